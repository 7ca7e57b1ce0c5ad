//! Rewrites a text on its way to a parser, a byte at a time.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::Cause;
use super::decode::Bytes;

pub(super) trait Filter {
    fn take(&mut self, byte: u8, out: &mut VecDeque<u8>);

    /// Called at the end of the text, perhaps more than once.
    fn end(&mut self, out: &mut VecDeque<u8>) -> Result<(), Cause>;
}

pub(super) struct Filtered<'a, F> {
    text: Bytes<'a>,
    filter: F,
    ready: VecDeque<u8>,
}

impl<'a, F: Filter + Send + 'a> Filtered<'a, F> {
    pub fn boxed(text: Bytes<'a>, filter: F) -> Bytes<'a> {
        Box::new(Self { text, filter, ready: VecDeque::new() })
    }
}

impl<F: Filter> Read for Filtered<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty() {
            let count = self.text.read(buffer)?;
            if count == 0 {
                self.filter.end(&mut self.ready).map_err(io::Error::other)?;
                break;
            }
            buffer[..count].iter().for_each(|&byte| self.filter.take(byte, &mut self.ready));
        }
        self.ready.read(buffer)
    }
}
