//! The streams of bytes that the stages of a load pass to each other.

use std::io::Read;

pub(super) type Bytes<'a> = Box<dyn Read + Send + 'a>;
