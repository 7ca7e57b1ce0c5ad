//! The `rewrite` of a store: prefixes under which its IRIs are seen instead of their own.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::grammar::{has_scheme, is_plain_iri};

/// Maps a *stored* prefix to a *seen* one. Where several match, the longest counts, and nothing is rewritten twice.
///
/// Several stored IRIs can be seen as one: the IRI with the old prefix, and the one that had the new prefix all along.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct IriRewrite(BTreeMap<String, String>);

impl TryFrom<BTreeMap<String, String>> for IriRewrite {
    type Error = String;

    fn try_from(prefixes: BTreeMap<String, String>) -> Result<Self, String> {
        let is_faulty = |prefix: &&String| !has_scheme(prefix) || !is_plain_iri(prefix);
        if let Some(prefix) = prefixes.keys().chain(prefixes.values()).find(is_faulty) {
            return Err(format!("`rewrite` holds {prefix:?}, which is not how an IRI starts"));
        }
        Ok(Self(prefixes))
    }
}

impl IriRewrite {
    pub const NONE: &Self = &Self(BTreeMap::new());

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each stored prefix with the seen one.
    pub fn rules(&self) -> impl DoubleEndedIterator<Item = (&str, &str)> {
        self.0.iter().map(|(stored, seen)| (stored.as_str(), seen.as_str()))
    }

    /// The one that applies to a stored IRI.
    pub fn rule_for(&self, stored: &str) -> Option<(&str, &str)> {
        self.rules().rfind(|(prefix, _)| stored.starts_with(prefix))
    }

    pub fn seen<'a>(&self, stored: &'a str) -> Cow<'a, str> {
        self.rule_for(stored).map_or(stored.into(), |(old, new)| [new, &stored[old.len()..]].concat().into())
    }

    /// All IRIs that are seen as this one. There are none for an IRI that is always rewritten to another.
    pub fn stored<'a>(&self, seen: &'a str) -> Vec<Cow<'a, str>> {
        let undone = self.rules().filter_map(|(old, new)| Some(Cow::Owned([old, seen.strip_prefix(new)?].concat())));
        let mut stored: Vec<Cow<'a, str>> = undone.chain([seen.into()]).filter(|iri| self.seen(iri) == seen).collect();
        stored.sort_unstable();
        stored.dedup();
        stored
    }

    /// Whether this IRI, and no other, is seen as itself.
    pub fn leaves_alone(&self, iri: &str) -> bool {
        self.is_empty() || self.stored(iri) == [iri]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_gives_just_the_iris_that_are_seen_so() {
        let word = |length, bits: usize| (0..length).map(move |at| if bits >> at & 1 == 0 { 'a' } else { 'b' });
        let words = |most| (0..=most).flat_map(move |n| (0..1 << n).map(move |bits| "x:".chars().chain(word(n, bits))));
        let [prefixes, short, long] = [2, 3, 5].map(|most| Vec::from_iter(words(most).map(String::from_iter)));
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut prefix = || prefixes[rng.usize(..prefixes.len())].clone();
            let rewrite = IriRewrite((0..3).map(|_| (prefix(), prefix())).collect());
            for seen in &short {
                let mut expected =
                    Vec::from_iter(long.iter().map(String::as_str).filter(|iri| rewrite.seen(iri) == *seen));
                expected.sort_unstable();
                assert_eq!(rewrite.stored(seen), expected, "{rewrite:?}");
            }
        }
    }

    #[test]
    fn the_longest_prefix_counts_once() {
        let rules = [("x:a", "x:b"), ("x:aa", "x:c"), ("x:b", "x:d")];
        let rewrite = IriRewrite(rules.into_iter().map(|(old, new)| (old.into(), new.into())).collect());
        assert_eq!(["x:a1", "x:aa1", "x:z"].map(|iri| rewrite.seen(iri)), ["x:b1", "x:c1", "x:z"]);
    }
}
