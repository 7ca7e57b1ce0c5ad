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

/// RDF/XML writes a predicate as an element, so it has to end in an XML name that the format has no use for itself.
pub(super) fn check_predicate(iri: &str) -> io::Result<()> {
    let reserved = ["li", "RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype", "Description"];
    let is_reserved =
        iri.strip_prefix("http://www.w3.org/1999/02/22-rdf-syntax-ns#").is_some_and(|name| reserved.contains(&name));
    let mut tail = iri.chars().rev().take_while(|&c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'));
    if is_reserved || !tail.any(|c| c.is_alphabetic() || c == '_') {
        let message = format!("RDF/XML cannot have <{iri}> for a predicate; ask for another format");
        return Err(io::Error::new(io::ErrorKind::InvalidData, message));
    }
    Ok(())
}
