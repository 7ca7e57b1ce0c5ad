//! Whether two IRI prefixes may stand for the same collection.
//!
//! Numbers as identifiers match under any two prefixes: `GO_0001250` is not `HP_0001250`. So there the prefixes
//! themselves have to be alike.

/// Words that many prefixes have, and that name no collection.
const GENERIC: [&str; 21] = [
    "http",
    "https",
    "urn",
    "www",
    "org",
    "com",
    "net",
    "gov",
    "edu",
    "purl",
    "obolibrary",
    "obo",
    "identifiers",
    "id",
    "ids",
    "entry",
    "entity",
    "resource",
    "item",
    "data",
    "rdf",
];

/// `NCBITaxon` and `taxonomy` share this many letters.
const SHARED_LETTERS: usize = 5;
/// A shorter word must be all of the other. `mim` need not, in `omim`.
const CONTAINED_LETTERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    /// They differ only in such things as `https`, `www.`, case and `#`.
    Same,
    Alike,
    Unlike,
}

/// The telling words of a prefix, in lower case.
pub(super) struct PrefixWords(Vec<String>);

impl PrefixWords {
    pub fn of(prefix: &str) -> Self {
        let words = prefix.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase);
        Self(words.filter(|word| !word.is_empty() && !GENERIC.contains(&word.as_str())).collect())
    }

    /// The last word names the collection, so that of one prefix has to be in the other. If one prefix only goes on
    /// where the other ends, as `product/review/` does, it names another collection of the same site.
    pub fn likeness(&self, other: &Self) -> Likeness {
        let has_last_of = |one: &Self, other: &Self| {
            !one.0.starts_with(&other.0)
                && other.0.last().is_some_and(|last| one.0.iter().any(|word| are_alike(word, last)))
        };
        match self.0 == other.0 {
            true => Likeness::Same,
            false if has_last_of(self, other) || has_last_of(other, self) => Likeness::Alike,
            false => Likeness::Unlike,
        }
    }
}

fn are_alike(one: &str, other: &str) -> bool {
    let [short, long] = if one.len() <= other.len() { [one, other] } else { [other, one] };
    let shares = |piece: &[u8]| long.as_bytes().windows(piece.len()).any(|own| own == piece);
    // `site1` is not `site2`, nor `site12`.
    let is_lettered = |word: &str| word.chars().all(char::is_alphabetic);
    short == long
        || is_lettered(short)
            && is_lettered(long)
            && short.len() >= CONTAINED_LETTERS
            && short.as_bytes().windows(short.len().min(SHARED_LETTERS)).any(shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_are_alike_if_they_name_one_collection() {
        let are_like = |one, other| PrefixWords::of(one).likeness(&PrefixWords::of(other)) != Likeness::Unlike;
        assert!(are_like("https://identifiers.org/mim/", "http://identifiers.org/mim/"));
        assert!(are_like("https://omim.org/entry/", "http://identifiers.org/mim/"));
        assert!(are_like("http://purl.uniprot.org/taxonomy/", "http://purl.obolibrary.org/obo/NCBITaxon_"));
        assert!(are_like("http://identifiers.org/go/GO:", "http://purl.obolibrary.org/obo/GO_"));
        assert!(!are_like("http://purl.obolibrary.org/obo/HP_", "http://purl.obolibrary.org/obo/GO_"));
        assert!(!are_like("http://example.org/gene/", "http://example.org/disease/"));
        assert!(!are_like("http://example.org/product/", "http://example.org/product/review/"));
        assert!(!are_like("http://example.org/site1/", "http://example.org/site2/"));
    }
}
