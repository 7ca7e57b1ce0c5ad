//! The streams of bytes that the stages of a load pass to each other.

use std::io::{self, Read};

use super::error::Cause;

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// Tells `on_read` the number of bytes that each read gave. If that fails, so does the read.
pub(super) struct Metered<R, F> {
    pub source: R,
    pub on_read: F,
}

impl<R: Read, F: FnMut(usize) -> Result<(), Cause>> Read for Metered<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        (self.on_read)(count).map_err(io::Error::other)?;
        Ok(count)
    }
}
