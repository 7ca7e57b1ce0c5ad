//! What the grammars of Turtle, SPARQL and XML allow in IRIs, language tags and names.
//!
//! They allow more than RFC 3987 and BCP 47 do, and real data relies on it. A term that they can spell is *spellable*
//! and may be stored. One that the RFCs accept too is *valid*.

use std::borrow::Cow;
use std::fmt::Write;

use oxiri::Iri;

/// The datatype that RDF 1.2 gives to text with a direction.
pub const DIRECTIONAL_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString";

/// Whether `c` may stand in an [`IRIREF`](https://www.w3.org/TR/turtle/#grammar-production-IRIREF) without an escape.
#[inline]
pub fn is_iri_char(c: char) -> bool {
    !matches!(c, '\0'..=' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\')
}

pub fn has_scheme(iri: &str) -> bool {
    let length = iri.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
    iri.starts_with(|c: char| c.is_ascii_alphabetic()) && iri[length..].starts_with(':')
}

/// Whether it is absolute, and can stand between `<` and `>` as it is.
pub fn is_plain_iri(iri: &str) -> bool {
    // With no early exit, this loop becomes vector instructions.
    has_scheme(iri) && iri.bytes().fold(true, |is_plain, byte| is_plain & is_iri_char(byte.into()))
}

/// True only for an IRI that RFC 3987 accepts, and for most of those that are in use. It is quicker than parsing one.
#[inline]
pub fn is_simple_iri(iri: &str) -> bool {
    let (mut is_simple, mut colons, mut hashes) = (iri.len() < 256, 0u8, 0u8);
    // With no early exit, this loop becomes vector instructions.
    for byte in iri.bytes() {
        let is_letter = (byte | 0x20).wrapping_sub(b'a') < 26;
        is_simple &= is_letter | (byte.wrapping_sub(b'-') <= b':' - b'-') | (byte == b'_') | (byte == b'#');
        (colons, hashes) = (colons.wrapping_add(u8::from(byte == b':')), hashes.wrapping_add(u8::from(byte == b'#')));
    }
    // A later colon could start a port.
    let has_host = || iri.split_once(':').is_some_and(|(_, rest)| rest.starts_with('/'));
    is_simple && hashes <= 1 && has_scheme(iri) && (colons == 1 || !has_host())
}

/// The text to put between `<` and `>`.
pub fn escape_iri(iri: &str) -> Cow<'_, str> {
    if iri.bytes().all(|byte| is_iri_char(byte.into())) {
        return iri.into();
    }
    let mut escaped = String::new();
    for c in iri.chars() {
        let _ = if is_iri_char(c) { escaped.write_char(c) } else { write!(escaped, "\\u{:04X}", u32::from(c)) };
    }
    escaped.into()
}

/// An absolute `reference` stays as it was written.
pub fn resolve(base: &str, reference: &str) -> String {
    match has_scheme(reference) {
        true => reference.to_owned(),
        false => Iri::parse_unchecked(base).resolve_unchecked(reference).into_inner(),
    }
}

/// Whether it is a [`LANGTAG`](https://www.w3.org/TR/turtle/#grammar-production-LANGTAG), without its `@`.
pub fn is_language_tag(tag: &str) -> bool {
    let is_subtag = |(position, subtag): (usize, &str)| {
        let is_allowed = |byte: u8| byte.is_ascii_alphabetic() || position > 0 && byte.is_ascii_digit();
        !subtag.is_empty() && subtag.bytes().all(is_allowed)
    };
    tag.split('-').enumerate().all(is_subtag)
}

/// Whether it ends in the text direction of RDF 1.2, as `ar--rtl` does.
pub fn has_direction(tag: &str) -> bool {
    tag.split_once("--").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case("ltr") || rest.eq_ignore_ascii_case("rtl"))
}

/// Turtle's `PN_CHARS_U`, which is XML's `NameStartChar` without the colon.
#[inline]
pub fn is_name_start(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// XML's `NameChar` without the colon, which is Turtle's `PN_CHARS` and the full stop.
#[inline]
pub fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether it is an XML [`NCName`](https://www.w3.org/TR/xml-names/#NT-NCName).
pub fn is_xml_name(name: &str) -> bool {
    name.starts_with(is_name_start) && name.chars().all(is_name_char)
}

/// Whether a backslash may stand before `c` in the local part of a prefixed name.
pub fn is_local_escape(c: char) -> bool {
    "_~.-!$&'()*+,;=/?#@%".contains(c)
}

/// XML reads [every line end](https://www.w3.org/TR/xml/#sec-line-ends) as a line feed, and quick-xml does not.
pub fn with_xml_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() }
}

/// A string literal that every SPARQL server reads as `value`.
pub fn quoted(value: &str) -> String {
    let mut text = String::with_capacity(value.len() + 2);
    text.push('"');
    for character in value.chars() {
        match character {
            '"' => text.push_str("\\\""),
            '\\' => text.push_str("\\\\"),
            '\n' => text.push_str("\\n"),
            '\r' => text.push_str("\\r"),
            '\t' => text.push_str("\\t"),
            // Some servers replace `\u…` before they parse, even behind an escaped backslash.
            'u' | 'U' if text.ends_with('\\') => text.push_str(if character == 'u' { "\\u0075" } else { "\\u0055" }),
            other => text.push(other),
        }
    }
    text.push('"');
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_simple_iri_is_valid() {
        let (mut rng, mut simple) = (fastrand::Rng::with_seed(1), 0);
        let pieces = ["http:", "x:", "//", "/", "#", ":", "a", "Z", "80", "_", "-", ".", "@", "%", "[", "`", "é", " "];
        for _ in 0..100_000 {
            let iri: String = (0..rng.usize(..7)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            assert!(!is_simple_iri(&iri) || oxiri::Iri::parse(&*iri).is_ok(), "{iri}");
            simple += usize::from(is_simple_iri(&iri));
        }
        assert!(simple > 2000 && is_simple_iri("http://purl.obolibrary.org/obo/GO_0008150#a"));
    }
}
