//! Keeps literals whole in XML, where the serializers would let them be changed or make the document unreadable.

use std::io::{self, Write};

use confed_store::grammar::{is_name_char, is_name_start};

use super::spelling::unwritable;

/// Escapes carriage returns, which a parser would turn into line feeds, and refuses what XML 1.0 cannot hold.
pub(super) struct XmlText<'a>(pub &'a mut dyn Write);

impl Write for XmlText<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The serializers write a text in one piece, so no character is split between calls.
        let is_special = |&at: &usize| match bytes[at] {
            0xEF => matches!(bytes[at..], [_, 0xBF, 0xBE | 0xBF, ..]),
            byte => byte < b' ' && byte != b'\n' && byte != b'\t',
        };
        match (0..bytes.len()).find(is_special) {
            None => self.0.write(bytes),
            Some(0) if bytes[0] == b'\r' => self.0.write_all(b"&#13;").map(|()| 1),
            Some(0) => {
                let code = String::from_utf8_lossy(bytes).chars().next().map_or(0, u32::from);
                Err(unwritable(format!("a term holds U+{code:04X}, which XML cannot; ask for another format")))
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
    let mut tail = iri.chars().rev().take_while(|&c| is_name_char(c));
    if is_reserved || !tail.any(is_name_start) {
        return Err(unwritable(format!("RDF/XML cannot have <{iri}> for a predicate; ask for another format")));
    }
    Ok(())
}
