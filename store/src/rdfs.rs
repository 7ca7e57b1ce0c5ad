//! [RDFS entailment](https://www.w3.org/TR/rdf11-mt/#patterns-of-rdfs-entailment-informative): rules 2, 3, 5, 7, 9
//! and 11, without the axioms and without what holds of every resource.
//!
//! Each rule joins a data premise with a schema premise. The schema premise may be in any graph, and the conclusion
//! lands in the graph of the data premise. A conclusion that would be no RDF triple is not drawn.
//!
//! A deletion first takes out all that was derived through it, and then puts back what has another derivation
//! (Gupta, Mumick and Subrahmanian's "delete and rederive", DRed).

use confed_matrix::Relation;
use confed_segment::{DiskFault, Space};
use foldhash::HashSet;
use oxrdf::NamedNodeRef;
use oxrdf::vocab::rdfs;

use crate::bulk::slices;
use crate::{Change, Dataset, Dictionary, Graph, GraphName, Quads, Term, TermId, TermKind, Triple};

/// What a schema triple `(x, predicate, y)` says.
#[derive(Clone, Copy)]
enum Rule {
    /// `s x o` gives `s y o`.
    SubProperty,
    /// `s x o` gives `s a y`.
    Domain,
    /// `s x o` gives `o a y`.
    Range,
    /// `s p x` gives `s p y`, for this `p`.
    Inherit(TermId),
}

pub(crate) struct Rules<'a> {
    /// Each with the predicate of its schema premise.
    rules: Vec<(TermId, Rule)>,
    dictionary: &'a Dictionary,
}

impl<'a> Rules<'a> {
    pub fn new(dictionary: &'a Dictionary) -> Self {
        let id = |iri: NamedNodeRef<'_>| dictionary.id(Term::Iri(iri.as_str()));
        let mut rules = Vec::new();
        rules.extend(id(rdfs::DOMAIN).map(|domain| (domain, Rule::Domain)));
        rules.extend(id(rdfs::RANGE).map(|range| (range, Rule::Range)));
        if let Some(subclass) = id(rdfs::SUB_CLASS_OF) {
            rules.extend([(subclass, Rule::Inherit(TermId::TYPE)), (subclass, Rule::Inherit(subclass))]);
        }
        if let Some(subproperty) = id(rdfs::SUB_PROPERTY_OF) {
            rules.extend([(subproperty, Rule::SubProperty), (subproperty, Rule::Inherit(subproperty))]);
        }
        Self { rules, dictionary }
    }

    /// Takes the quads a slice at a time as data premises, so that it needs little memory where it has a folder.
    pub fn closure(&self, asserted: &Dataset, space: &Space) -> Result<Dataset, DiskFault> {
        let mut closure = asserted.clone();
        loop {
            let premises = closure.clone();
            for mut new in slices(premises.quads(), space) {
                space.check()?;
                let len = closure.len();
                while !new.is_empty() {
                    let mut found = Conclusions::unless(|graph, triple| closure.contains((graph, triple)));
                    new.iter().for_each(|(graph, triple)| self.follow_data(&closure, graph, triple, &mut found));
                    let change = Change::adding(found.quads);
                    (closure, new) = (closure.changed(&change), change.added);
                }
                if closure.len() > len {
                    closure = space.seal(closure)?;
                }
            }
            if self.schema_size(closure.union()) == self.schema_size(premises.union()) {
                return Ok(closure);
            }
        }
    }

    /// Grows whenever a conclusion is a schema premise from which more may follow. A subclass that is only inherited
    /// is none: what it gives also follows in two steps.
    fn schema_size(&self, graph: &Graph) -> usize {
        let subproperty = self.rules.iter().find(|(_, rule)| matches!(rule, Rule::SubProperty));
        let has_subproperty =
            |predicate| subproperty.is_some_and(|rule| subjects(graph, rule.0, predicate).next().is_some());
        let counted =
            self.rules.iter().filter(|&&(own, rule)| !matches!(rule, Rule::Inherit(_)) || has_subproperty(own));
        counted.filter_map(|&(predicate, _)| graph.relation(predicate)).map(Relation::len).sum()
    }

    /// The closure of `asserted` from the `closure` before the `net` change, and the quads that were touched.
    pub fn changed(&self, closure: &Dataset, asserted: &Dataset, net: Change) -> (Dataset, Change) {
        let overdeleted = self.derived_through(net.removed, closure, asserted);
        let mut touched = Change { removed: overdeleted, created: net.created, ..Change::default() };
        let rest = closure.changed(&touched);

        let mut new = net.added.only_in(asserted, &rest);
        for (graph, triples) in touched.removed.by_graph() {
            let data = &rest.graph(graph).matrices();
            new.add(graph, triples.iter().filter(|&triple| self.derives(data, rest.union(), triple)).collect());
        }
        let closure = self.saturated(rest, new, &mut touched);
        (closure.changed(&Change { dropped: net.dropped, ..Change::default() }), touched)
    }

    /// `dataset` with the `new` quads and all that follows, by semi-naive evaluation. `dataset` is closed otherwise.
    fn saturated(&self, mut dataset: Dataset, mut new: Quads, touched: &mut Change) -> Dataset {
        while !new.is_empty() {
            let change = Change::adding(new);
            dataset = dataset.changed(&change);
            let mut found = Conclusions::unless(|graph, triple| dataset.contains((graph, triple)));
            self.follow(&dataset, &change.added, &mut found);
            new = found.quads;
            touched.absorb(change);
        }
        dataset
    }

    /// The `removed` quads, and those of `closure` that have a derivation through them and are not asserted.
    fn derived_through(&self, removed: Quads, closure: &Dataset, asserted: &Dataset) -> Quads {
        let mut found = Conclusions::unless(|graph, triple| asserted.contains((graph, triple)));
        removed.by_graph().for_each(|(graph, triples)| triples.iter().for_each(|triple| found.offer(graph, triple)));
        let mut all = Quads::default();
        while !found.quads.is_empty() {
            let last = std::mem::take(&mut found.quads);
            self.follow(closure, &last, &mut found);
            all.append(last);
        }
        all
    }

    /// Draws every conclusion in `dataset` that has one of the `premises`.
    fn follow(&self, dataset: &Dataset, premises: &Quads, found: &mut Conclusions<impl Fn(GraphName, Triple) -> bool>) {
        for (graph, triples) in premises.by_graph() {
            for triple in triples.iter() {
                self.follow_data(dataset, graph, triple, found);
                self.follow_schema(dataset, triple, found);
            }
        }
    }

    fn follow_data(
        &self,
        dataset: &Dataset,
        graph: GraphName,
        data: Triple,
        found: &mut Conclusions<impl Fn(GraphName, Triple) -> bool>,
    ) {
        for &(predicate, rule) in &self.rules {
            let x = match rule {
                Rule::Inherit(inherited) if inherited == data[1] => data[2],
                Rule::Inherit(_) => continue,
                _ => data[1],
            };
            let conclusions = objects(dataset.union(), x, predicate).filter_map(|y| self.conclusion(rule, data, y));
            conclusions.for_each(|conclusion| found.offer(graph, conclusion));
        }
    }

    fn follow_schema(
        &self,
        dataset: &Dataset,
        [x, predicate, y]: Triple,
        found: &mut Conclusions<impl Fn(GraphName, Triple) -> bool>,
    ) {
        for &(_, rule) in self.rules.iter().filter(|rule| rule.0 == predicate) {
            let apply = |data| {
                if let Some(conclusion) = self.conclusion(rule, data, y) {
                    dataset.graphs_with(data).for_each(|graph| found.offer(graph, conclusion));
                }
            };
            if let Rule::Inherit(inherited) = rule {
                subjects(dataset.union(), inherited, x).map(|subject| [subject, inherited, x]).for_each(apply);
            } else if let Some(relation) = dataset.union().relation(x) {
                relation.forward().entries().map(|(s, o)| [TermId(s), x, TermId(o)]).for_each(apply);
            }
        }
    }

    fn conclusion(&self, rule: Rule, [subject, predicate, object]: Triple, y: TermId) -> Option<Triple> {
        match rule {
            Rule::SubProperty => (self.dictionary.kind(y) == TermKind::Iri).then_some([subject, y, object]),
            Rule::Domain => Some([subject, TermId::TYPE, y]),
            Rule::Range => (self.dictionary.kind(object) != TermKind::Literal).then_some([object, TermId::TYPE, y]),
            Rule::Inherit(_) => Some([subject, predicate, y]),
        }
    }

    /// Whether one rule gives this triple.
    fn derives(&self, data: &Graph, schema: &Graph, [subject, predicate, object]: Triple) -> bool {
        self.rules.iter().any(|&(schema_predicate, rule)| match rule {
            Rule::SubProperty => {
                subjects(schema, schema_predicate, predicate).any(|x| data.contains([subject, x, object]))
            }
            Rule::Domain | Rule::Range if predicate != TermId::TYPE => false,
            Rule::Domain => data.outgoing(subject).any(|(x, _)| schema.contains([x, schema_predicate, object])),
            Rule::Range => data.incoming(subject).any(|(x, _)| schema.contains([x, schema_predicate, object])),
            Rule::Inherit(inherited) => {
                inherited == predicate
                    && objects(data, subject, inherited).any(|x| schema.contains([x, schema_predicate, object]))
            }
        })
    }
}

/// Conclusions, each once.
struct Conclusions<F> {
    quads: Quads,
    seen: HashSet<(GraphName, Triple)>,
    is_known: F,
}

impl<F: Fn(GraphName, Triple) -> bool> Conclusions<F> {
    fn unless(is_known: F) -> Self {
        Self { quads: Quads::default(), seen: HashSet::default(), is_known }
    }

    fn offer(&mut self, graph: GraphName, triple: Triple) {
        if !(self.is_known)(graph, triple) && self.seen.insert((graph, triple)) {
            self.quads.push(graph, triple);
        }
    }
}

fn objects(graph: &Graph, subject: TermId, predicate: TermId) -> impl Iterator<Item = TermId> {
    graph.relation(predicate).map(Relation::forward).into_iter().flat_map(move |m| m.columns(subject.0)).map(TermId)
}

fn subjects(graph: &Graph, predicate: TermId, object: TermId) -> impl Iterator<Item = TermId> {
    graph.relation(predicate).map(Relation::backward).into_iter().flat_map(move |m| m.columns(object.0)).map(TermId)
}
