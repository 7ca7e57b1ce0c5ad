//! The start that an IRI shares with the others of its collection.
//!
//! The index cuts an IRI at its last separator. That gives each of `doi.org/10.1000/x`, `geonames.org/1234/` and
//! `people/u17/card#me` a prefix of its own, so here an IRI is cut before its first part that looks like an identifier.

use confed_index::prefix_of;

pub(crate) fn stem_of(iri: &str) -> &str {
    let prefix = prefix_of(iri.strip_suffix('/').unwrap_or(iri));
    if prefix.ends_with("//") { iri } else { stem_of_prefix(prefix) }
}

/// That of the IRIs with a prefix of the index.
pub(crate) fn stem_of_prefix(prefix: &str) -> &str {
    let Some((_, rest)) = prefix.split_once("//") else { return prefix };
    let mut parts = rest.split_inclusive(['/', '#']);
    let host_end = prefix.len() - rest.len() + parts.next().map_or(0, str::len);
    let kept = parts.take_while(|part| !part.strip_suffix(['/', '#']).is_some_and(is_identifier));
    &prefix[..host_end + kept.map(str::len).sum::<usize>()]
}

/// Versions and dates, such as `v2`, `1.1` and `2002`, are part of a collection's name.
fn is_identifier(part: &str) -> bool {
    let digits = part.bytes().filter(u8::is_ascii_digit).count();
    let is_small = |number: &str| matches!(number.parse::<u16>(), Ok(0..100 | 1900..2100));
    (digits >= 4 || part.ends_with(|c: char| c.is_ascii_digit()))
        && !part.trim_start_matches('v').split(['.', '-']).all(is_small)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stem_ends_before_the_identifier() {
        for marked in [
            "http://purl.obolibrary.org/obo/GO_|0008150",
            "http://www.w3.org/1999/02/22-rdf-syntax-ns#|type",
            "https://w3id.org/biolink/v2/|Gene",
            "https://doi.org/|10.1000/182",
            "https://sws.geonames.org/|12/",
            "https://example.org/people/|u17/card#me",
            "https://example.org/|",
            "urn:site2:|page",
        ] {
            assert_eq!(stem_of(&marked.replace('|', "")), marked.split('|').next().unwrap());
        }
    }
}
