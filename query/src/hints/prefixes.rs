//! Joins that are empty because their sides' IRIs start differently.
//!
//! A *near miss*, such as `https:` against `http:`, is told for any answer. Other prefixes differ in many sound
//! queries, as in a `UNION` over all kinds of things, so they are told only for an empty one.

use confed_index::{Place, Summary, prefix_of};
use confed_plan::PrefixSet;
use confed_sparql::algebra::{Comparison, Edges, Expr, Leaf, Pattern, Slot, Target, Var, Verb};
use confed_store::{MemberId, Term, TermId};

use crate::Prepared;

/// The comparisons are quadratic in the ends and in their prefixes, so none are made beyond these.
const MAX_LEAVES: usize = 64;
const MAX_PREFIXES: usize = 500;

/// What one end of a pattern, or a column of `VALUES`, can be.
struct EndTerms<'a> {
    slot: Slot,
    /// `None` for `VALUES`.
    leaf: Option<&'a Leaf>,
    /// The prefixes of its IRIs.
    prefixes: Vec<&'a str>,
    has_blanks: bool,
    has_literals: bool,
}

struct Mismatch<'a> {
    /// `None` for a constant, which is then the first side.
    var: Option<Var>,
    sides: [(Option<&'a Leaf>, &'a str); 2],
    is_near: bool,
}

struct MismatchSearch<'a> {
    query: &'a Prepared,
    summaries: &'a [Summary],
    found: Vec<Mismatch<'a>>,
}

impl Prepared {
    pub(super) fn near_misses(&self) -> Vec<String> {
        if self.may_have_near_miss() { self.mismatches(|mismatch| mismatch.is_near) } else { Vec::new() }
    }

    /// For an empty answer: all that [`Self::near_misses`] has not told.
    pub(super) fn disjoint_joins(&self) -> Vec<String> {
        let are_near_told = self.may_have_near_miss();
        self.mismatches(|mismatch| !(mismatch.is_near && are_near_told))
    }

    /// Routing compares the same prefixes and leaves such a pattern with no store, so most queries need no search.
    fn may_have_near_miss(&self) -> bool {
        self.query.leaves.iter().any(|leaf| self.plan.routes.of(leaf).is_empty())
    }

    fn mismatches(&self, is_wanted: impl Fn(&Mismatch<'_>) -> bool) -> Vec<String> {
        if self.query.leaves.len() > MAX_LEAVES {
            return Vec::new();
        }
        let summaries: Vec<_> = self.snapshot.members().iter().map(|member| self.snapshot.summary_of(member)).collect();
        let (mut search, printer) =
            (MismatchSearch { query: self, summaries: &summaries, found: Vec::new() }, self.printer());
        search.ends(&self.query.pattern, &self.members);
        let hint = |Mismatch { var, sides, .. }: Mismatch<'_>| {
            let [(one, ours), (other, theirs)] =
                sides.map(|(leaf, prefix)| (leaf.map_or("VALUES".to_owned(), |leaf| printer.leaf(leaf)), prefix));
            match var.map(|var| printer.var(var)) {
                Some(var) => format!(
                    "the join on {var} is empty because the IRI prefixes differ: {one} gives <{ours}…> but {other} gives <{theirs}…>"
                ),
                None => format!(
                    "{one} matches nothing because the IRI prefixes differ: it names <{ours}…> but the stores have <{theirs}…> there"
                ),
            }
        };
        search.found.into_iter().filter(is_wanted).map(hint).collect()
    }
}

impl<'a> MismatchSearch<'a> {
    /// The ends that the pattern offers to what it is joined with. It notes the mismatches inside it.
    fn ends(&mut self, pattern: &'a Pattern, members: &[MemberId]) -> Vec<EndTerms<'a>> {
        let members = match pattern {
            Pattern::Leaf(leaf) => return self.ends_of_leaf(leaf, members),
            Pattern::Values(values) => {
                return values.columns.iter().filter_map(|(var, ids)| self.listed(*var, ids)).collect();
            }
            Pattern::Service { named_by: Some(_), .. } => return Vec::new(),
            Pattern::Service { target: Target::Member(member), .. } => std::slice::from_ref(member),
            _ => members,
        };
        let (mut all, children) = (Vec::new(), pattern.children().count());
        for (position, part) in pattern.children().chain(pattern.tested()).enumerate() {
            let ends = self.ends(part, members);
            if !matches!(pattern, Pattern::Union(_)) {
                let pairs = all.iter().flat_map(|one: &EndTerms<'a>| ends.iter().map(move |other| (one, other)));
                self.found.extend(pairs.filter(|(one, other)| one.slot == other.slot).filter_map(mismatch));
            }
            let is_hidden = position >= children || position > 0 && matches!(pattern, Pattern::Minus { .. });
            all.extend(ends.into_iter().filter(|_| !is_hidden));
        }
        if let Pattern::Filter { conditions, .. } | Pattern::LeftJoin { conditions, .. } = pattern {
            for [ours, theirs] in conditions.iter().filter_map(equated) {
                let at = |var| all.iter().filter(move |end| end.slot == Slot::Var(var));
                let pairs = at(ours).flat_map(|one| at(theirs).map(move |other| (one, other)));
                self.found.extend(pairs.filter_map(mismatch));
            }
        }
        all
    }

    fn listed(&self, var: Var, ids: &[TermId]) -> Option<EndTerms<'a>> {
        let mut prefixes = ids.iter().map(|&id| self.query.terms.iri(id).map(prefix_of)).collect::<Option<Vec<_>>>()?;
        prefixes.sort_unstable();
        prefixes.dedup();
        prefixes.truncate(MAX_LEAVES);
        Some(EndTerms { slot: Slot::Var(var), leaf: None, prefixes, has_blanks: false, has_literals: false })
    }

    /// The ends of every predicate, if all are known.
    fn all_places(&self, members: &[MemberId]) -> Option<Vec<[Place<&'a str>; 2]>> {
        let mut predicates = Vec::new();
        for summary in members.iter().map(|&member| &self.summaries[member.0]) {
            summary.all_ends().map(drop)?;
            predicates.extend(
                summary.places().filter_map(|place| if let Place::SubjectOf(iri) = place { Some(iri) } else { None }),
            );
        }
        predicates.sort_unstable();
        predicates.dedup();
        Some(predicates.into_iter().map(|iri| [Place::SubjectOf(iri), Place::ObjectOf(iri)]).collect())
    }

    fn ends_of_leaf(&mut self, leaf: &'a Leaf, members: &[MemberId]) -> Vec<EndTerms<'a>> {
        let terms = &self.query.terms;
        let places: Option<Vec<[Place<&'a str>; 2]>> = match &leaf.verb {
            Verb::Predicate(Slot::Term(TermId::TYPE))
                if let Some(class) = leaf.object.term().and_then(|id| terms.iri(id)) =>
            {
                Some(vec![[Place::InstanceOf(class), Place::ObjectOf(oxrdf::vocab::rdf::TYPE.as_str())]])
            }
            Verb::Predicate(Slot::Var(_)) => self.all_places(members),
            Verb::Predicate(predicate) => predicate
                .term()
                .and_then(|id| terms.iri(id))
                .map(|iri| vec![[Place::SubjectOf(iri), Place::ObjectOf(iri)]]),
            // A path can start or end at either end of any of its edges.
            Verb::Path(path) => (path.labels.iter().map(|edges| terms.iri(Edges::predicate(edges)?)))
                .flat_map(|iri| [iri.map(|iri| [Place::SubjectOf(iri); 2]), iri.map(|iri| [Place::ObjectOf(iri); 2])])
                .collect::<Option<_>>()
                .filter(|_| !path.grammar.may_match_empty()),
        };
        let Some(places) = places else { return Vec::new() };
        let mut ends = Vec::new();
        for (position, slot) in [leaf.subject, leaf.object].into_iter().enumerate() {
            let mut end =
                EndTerms { slot, leaf: Some(leaf), prefixes: Vec::new(), has_blanks: false, has_literals: false };
            let summaries = members.iter().map(|&member| &self.summaries[member.0]);
            for known in
                summaries.flat_map(|summary| places.iter().filter_map(move |pair| summary.terms(pair[position])))
            {
                end.prefixes.extend(known.prefixes());
                (end.has_blanks, end.has_literals) =
                    (end.has_blanks || known.has_blanks(), end.has_literals || known.has_literals());
            }
            end.prefixes.sort_unstable();
            end.prefixes.dedup();
            match slot.term().and_then(|id| terms.get(id)) {
                Some(Term::Iri(iri)) if !end.prefixes.iter().any(|prefix| iri.starts_with(prefix)) => {
                    let near = end.prefixes.iter().find(|prefix| normalized(iri).starts_with(&normalized(prefix)));
                    let sides = near.map(|&prefix| [(Some(leaf), prefix_of(iri)), (None, prefix)]);
                    self.found.extend(sides.map(|sides| Mismatch { var: None, sides, is_near: true }));
                }
                Some(_) => {}
                None => ends.extend((end.prefixes.len() <= MAX_PREFIXES).then_some(end)),
            }
        }
        ends
    }
}

/// The variables of `?a = ?b`.
fn equated(condition: &Expr) -> Option<[Var; 2]> {
    let Expr::Compare(Comparison::Equal | Comparison::SameTerm, operands) = condition else { return None };
    if let [Expr::Var(one), Expr::Var(other)] = **operands { Some([one, other]) } else { None }
}

fn mismatch<'a>((one, other): (&EndTerms<'a>, &EndTerms<'a>)) -> Option<Mismatch<'a>> {
    let is_met = PrefixSet::from_iter(other.prefixes.iter().copied()).meets(one.prefixes.iter().copied());
    if is_met || one.has_blanks && other.has_blanks || one.has_literals && other.has_literals {
        return None;
    }
    let loose: Vec<String> = other.prefixes.iter().map(|prefix| normalized(prefix)).collect();
    let loose_set: PrefixSet<'_> = loose.iter().map(String::as_str).collect();
    let near = one.prefixes.iter().enumerate().find_map(|(ours, prefix)| {
        let met = loose_set.overlapping(&normalized(prefix)).first().copied()?;
        Some((ours, loose.iter().position(|theirs| theirs == met)?))
    });
    let (ours, theirs) = near.unwrap_or_default();
    let sides = [(one.leaf, *one.prefixes.get(ours)?), (other.leaf, *other.prefixes.get(theirs)?)];
    Some(Mismatch { var: one.slot.var(), sides, is_near: near.is_some() })
}

/// Without what people get wrong in a namespace: `https`, `www.`, letter case, and `#` for `/`.
fn normalized(iri: &str) -> String {
    let iri = iri.to_lowercase().replace('#', "/");
    let rest = iri.strip_prefix("https://").or(iri.strip_prefix("http://"));
    rest.map_or(iri.clone(), |rest| format!("http://{}", rest.strip_prefix("www.").unwrap_or(rest)))
}
