//! Recognizes quads as another version of what a store has, by their content: file names change with each release.

use confed_store::wording::{counted, grouped};
use confed_store::{Dataset, Dictionary, Reload, Term, TermId, TermKind, Triple};

const ONTOLOGY: &str = "http://www.w3.org/2002/07/owl#Ontology";
/// An upload of fewer triples is an edit, even if it repeats some.
const MIN_UPLOADED: usize = 20;
/// Pairing blank nodes reads all of a store, so those of an upload are paired only if the store is at most this many times as large.
const MAX_PAIRED_RATIO: usize = 16;

/// As [`sign_of_version`], for what programs send in small pieces and into graphs of their choice.
pub(crate) fn sign_of_uploaded_version(
    old: &Dataset,
    new: &Dataset,
    dictionary: &Dictionary,
    memory: usize,
) -> Option<String> {
    // Versions in graphs of their own are kept apart on purpose.
    let is_merged = || {
        new.quads().any(|(name, [subject, predicate, _])| match dictionary.kind(subject) {
            // The rows of a table are new nodes each time.
            TermKind::Blank => old.graph(name).matching([None, Some(predicate), None]).next().is_some(),
            _ => old.graph(name).has_node(subject),
        })
    };
    let memory = (old.len() <= MAX_PAIRED_RATIO * new.len()).then_some(memory);
    (new.len() >= MIN_UPLOADED && is_merged()).then(|| sign_of_version(old, new, dictionary, memory))?
}

/// Why `new` looks like a version of `old`, or of a part of it. Blank nodes are paired if there is `memory` for that.
pub(crate) fn sign_of_version(
    old: &Dataset,
    new: &Dataset,
    dictionary: &Dictionary,
    memory: Option<usize>,
) -> Option<String> {
    if old.is_empty() {
        return None;
    }
    let (had, has) = (old.union(), new.union());
    let ontologies =
        dictionary.id(Term::Iri(ONTOLOGY)).map(|class| has.matching([None, Some(TermId::TYPE), Some(class)]));
    if let Some([name, ..]) = ontologies.into_iter().flatten().find(|&triple| had.contains(triple)) {
        return Some(format!("it has the ontology {}", dictionary.term(name)));
    }
    let is_most = |count: usize| 2 * count >= has.len() && count > 0;
    let count = |is_counted: &dyn Fn(Triple) -> bool| has.triples().filter(|&triple| is_counted(triple)).count();
    let mut shared = count(&|triple| had.contains(triple));
    // Pairing reads all of the store, so it is tried only where it can decide.
    let has_blank = |triple: Triple| triple.iter().any(|&term| dictionary.kind(term) == TermKind::Blank);
    if let Some(memory) = memory
        && !is_most(shared)
        && is_most(shared + count(&has_blank))
    {
        shared = shared.max(has.len().saturating_sub(Reload::new(old, new, dictionary, memory).added().count()));
    }
    let all = counted(has.len() as u64, "triple");
    if is_most(shared) {
        return Some(format!("it has {} of these {all}", grouped(shared as u64)));
    }
    // Values of just one predicate, or in another language, are more likely further ones than new ones.
    if has.relations().len() < 2 {
        return None;
    }
    let language = |id| if let Term::Tagged { language, .. } = dictionary.term(id) { language } else { "" };
    let restated = count(&|[subject, predicate, object]| {
        had.matching([Some(subject), Some(predicate), None]).any(|[.., other]| language(other) == language(object))
    });
    is_most(restated)
        .then(|| format!("it has the subject and the predicate of {} of these {all}", grouped(restated as u64)))
}
