//! Keeps literals whole in XML, where the serializers would let them be changed or make the document unreadable.

use std::io::{self, Write};

/// Escapes carriage returns, which a parser would turn into line feeds, and refuses what XML 1.0 cannot hold.
pub(super) struct XmlText<'a>(pub &'a mut dyn Write);

impl Write for XmlText<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.iter().position(|&byte| byte < b' ' && byte != b'\n' && byte != b'\t') {
            None => self.0.write(bytes),
            Some(0) if bytes[0] == b'\r' => self.0.write_all(b"&#13;").map(|()| 1),
            Some(0) => {
                let message = format!("a literal holds U+{:04X}, which XML cannot; ask for another format", bytes[0]);
                Err(io::Error::new(io::ErrorKind::InvalidData, message))
            }
            Some(plain) => self.0.write(&bytes[..plain]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
