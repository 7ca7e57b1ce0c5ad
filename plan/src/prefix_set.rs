//! Sets of IRIs that are given by how they start.

/// All IRIs that start with one of some prefixes. The empty prefix stands for any IRI.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PrefixSet<'a>(
    /// Ascending, and none starts with another.
    Vec<&'a str>,
);

impl<'a> FromIterator<&'a str> for PrefixSet<'a> {
    fn from_iter<I: IntoIterator<Item = &'a str>>(prefixes: I) -> Self {
        let mut prefixes = Vec::from_iter(prefixes);
        prefixes.sort_unstable();
        prefixes.dedup_by(|next, kept| next.starts_with(*kept));
        Self(prefixes)
    }
}

impl<'a> PrefixSet<'a> {
    pub fn prefixes(&self) -> &[&'a str] {
        &self.0
    }

    pub fn contains(&self, iri: &str) -> bool {
        self.overlapping(iri).first().is_some_and(|own| iri.starts_with(own))
    }

    /// Its prefixes that share some IRI with `prefix`: the one that `prefix` starts with, or all that start with `prefix`.
    pub fn overlapping(&self, prefix: &str) -> &[&'a str] {
        let (before, from) = self.0.split_at(self.0.partition_point(|&own| own < prefix));
        match before.last() {
            Some(own) if prefix.starts_with(own) => std::slice::from_ref(own),
            _ => &from[..from.iter().take_while(|own| own.starts_with(prefix)).count()],
        }
    }

    /// Whether some IRI of it starts with one of `prefixes`.
    pub fn meets<'b>(&self, prefixes: impl IntoIterator<Item = &'b str>) -> bool {
        prefixes.into_iter().any(|prefix| !self.overlapping(prefix).is_empty())
    }

    pub fn intersection(&self, other: &Self) -> Self {
        // Of two prefixes that overlap, the longer one stands for the IRIs that they share.
        Self(other.0.iter().flat_map(|&their| self.overlapping(their).iter().map(move |&own| own.max(their))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::PrefixSet;

    /// All words of `a` and `b` with one of these lengths.
    fn words(lengths: std::ops::RangeInclusive<usize>) -> Vec<String> {
        let word = |length, bits: usize| (0..length).map(|at| if bits >> at & 1 == 0 { 'a' } else { 'b' }).collect();
        lengths.flat_map(|length| (0..1 << length).map(move |bits| word(length, bits))).collect()
    }

    #[test]
    fn prefix_sets_behave_as_the_sets_of_their_words() {
        let (prefixes, iris, mut rng) = (words(0..=3), words(0..=4), fastrand::Rng::with_seed(1));
        for _ in 0..500 {
            let [ours, theirs] = [(); 2].map(|()| {
                (0..rng.usize(..4)).map(|_| prefixes[rng.usize(..prefixes.len())].as_str()).collect::<Vec<_>>()
            });
            let has = |list: &[&str], iri: &str| list.iter().any(|prefix| iri.starts_with(prefix));
            let (a, b) = (PrefixSet::from_iter(ours.clone()), PrefixSet::from_iter(theirs.clone()));
            let shared = iris.iter().map(String::as_str).filter(|iri| has(&ours, iri) && has(&theirs, iri));
            assert!(iris.iter().all(|iri| a.contains(iri) == has(&ours, iri)), "{ours:?}");
            assert_eq!(a.meets(theirs.clone()), shared.clone().next().is_some(), "{ours:?} {theirs:?}");
            assert_eq!(a.intersection(&b), shared.collect(), "{ours:?} {theirs:?}");
        }
    }
}
