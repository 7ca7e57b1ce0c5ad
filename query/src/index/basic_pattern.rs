//! Connected triple patterns whose only constants are predicates and classes: what an index speaks of.

use std::collections::BTreeSet;

use confed_index::{ANONYMOUS_CLASS, ANY_LITERAL, Place, Sketch, Summary};
use confed_sparql::Terms;
use confed_sparql::algebra::{Leaf, Pattern, Slot, TriplePattern, Var};
use confed_store::{DictionaryFull, DictionaryWriter, Term, TermId, Triples};

use crate::Prepared;

/// The most ways in which a query's `UNION`s and `OPTIONAL`s are combined.
const MAX_ALTERNATIVES: usize = 256;

/// The IRI of each [`Name::Variable`].
pub(super) type Names = Vec<String>;

/// A predicate or a class.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Name {
    Iri(String),
    Variable(usize),
}

/// Its nodes and its variable names are numbered from 0.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BasicPattern {
    edges: Vec<(usize, Name, usize)>,
    types: Vec<(usize, Name)>,
    /// The nodes that have to be literals.
    literals: Vec<usize>,
    nodes: usize,
    names: usize,
    /// The IRI after `GRAPH`.
    pub graph: Option<String>,
}

/// A triple pattern, and what follows the `GRAPH` around it.
type Placed = (TriplePattern, Option<TermId>);

impl BasicPattern {
    /// Those that some solution of a query over the indexes is made of. `None` if there are too many.
    pub fn all_in(query: &Prepared) -> Option<Vec<Self>> {
        let is_held =
            |slot: Slot| slot.term().is_none_or(|term| query.terms.get(term) == Some(Term::String(ANY_LITERAL)));
        let can_match = |&([subject, predicate, object], _): &Placed| {
            subject.var().is_some() && (is_typing(predicate) || is_held(object))
        };
        let components = alternatives(&query.query.pattern, None)?.into_iter().flat_map(components);
        let patterns = components.filter(|triples| triples.iter().all(can_match)).filter_map(|triples| {
            let graph = triples.iter().find_map(|(_, graph)| query.terms.iri((*graph)?)).map(str::to_owned);
            Some(Self { graph, ..Self::new(triples.into_iter().map(|(triple, _)| triple), &query.terms, true)? })
        });
        Some(BTreeSet::from_iter(patterns).into_iter().collect())
    }

    /// A constant subject or object becomes a node like any other. `None` for a path.
    pub fn of_leaves<'a>(leaves: impl Iterator<Item = &'a Leaf>, terms: &Terms) -> Option<Self> {
        Self::new(leaves.map(Leaf::triple).collect::<Option<Vec<_>>>()?.into_iter(), terms, false)
    }

    fn new(triples: impl Iterator<Item = TriplePattern>, terms: &Terms, constants_are_literals: bool) -> Option<Self> {
        let (mut pattern, mut nodes, mut names) = (Self::default(), Vec::new(), Vec::<Var>::new());
        for [subject, predicate, object] in triples {
            let mut name = |slot| match slot {
                Slot::Term(id) => terms.iri(id).map(|iri| Name::Iri(iri.to_owned())),
                Slot::Var(var) => Some(Name::Variable(number(&mut names, var))),
            };
            let from = number(&mut nodes, Some(subject));
            if is_typing(predicate) {
                pattern.types.push((from, name(object)?));
            } else if constants_are_literals && object.term().is_some() {
                pattern.literals.push(nodes.len());
                pattern.edges.push((from, name(predicate)?, nodes.len()));
                nodes.push(None);
            } else {
                pattern.edges.push((from, name(predicate)?, number(&mut nodes, Some(object))));
            }
        }
        Some(Self { nodes: nodes.len(), names: names.len(), ..pattern })
    }

    /// What `complete_to` has to be for an index to know of it.
    pub fn size(&self) -> usize {
        self.edges.len().max(1)
    }

    pub fn triple_count(&self) -> usize {
        self.edges.len() + self.types.len()
    }

    pub fn has_variable_names(&self) -> bool {
        self.names > 0
    }

    /// `None` unless a sketch can say all of it.
    pub fn sketch<'a>(&'a self) -> Option<Sketch<'a>> {
        let iri = |name: &'a Name| match name {
            Name::Iri(iri) if iri != ANONYMOUS_CLASS && self.literals.is_empty() => Some(iri.as_str()),
            _ => None,
        };
        Some(Sketch {
            edges: self.edges.iter().map(|(from, name, to)| Some((*from, iri(name)?, *to))).collect::<Option<_>>()?,
            types: self.types.iter().map(|(node, name)| Some((*node, iri(name)?))).collect::<Option<_>>()?,
        })
    }

    /// A query for the distinct [`Names`] with which it matches. With `in_any_graph`, each triple may be in a graph of its own.
    pub fn query(&self, in_any_graph: bool, is_for_index: bool) -> String {
        let spell = |name: &Name| match name {
            Name::Iri(iri) => Term::Iri(iri).to_string(),
            Name::Variable(number) => format!("?name{number}"),
        };
        let mut filters = Vec::from_iter(self.literals.iter().map(|node| format!("FILTER(isLiteral(?n{node}))")));
        let mut triples =
            Vec::from_iter(self.edges.iter().map(|(from, name, to)| format!("?n{from} {} ?n{to}", spell(name))));
        for (place, (node, class)) in self.types.iter().enumerate() {
            if matches!(class, Name::Iri(iri) if iri == ANONYMOUS_CLASS && !is_for_index) {
                triples.push(format!("?n{node} a ?class{place}"));
                filters.push(format!("FILTER(!isIRI(?class{place}))"));
            } else {
                triples.push(format!("?n{node} a {}", spell(class)));
            }
        }
        let placed = triples.iter().enumerate().map(|(place, triple)| match in_any_graph {
            true => format!("{{ {triple} }} UNION {{ GRAPH ?g{place} {{ {triple} }} }}"),
            false => format!("{triple} ."),
        });
        let group = Vec::from_iter(placed.chain(filters)).join(" ");
        match self.names {
            0 => format!("ASK {{ {group} }}"),
            names => format!(
                "SELECT DISTINCT {} {{ {group} }}",
                Vec::from_iter((0..names).map(|number| spell(&Name::Variable(number)))).join(" ")
            ),
        }
    }

    /// As [`Summary::rdf_form`] would have it.
    pub fn rdf_form(
        &self,
        names: &Names,
        summary: &Summary,
        writer: &mut DictionaryWriter,
    ) -> Result<Triples, DictionaryFull> {
        let iri = |name: &Name| match name {
            Name::Iri(iri) => iri.clone(),
            Name::Variable(number) => names[*number].clone(),
        };
        let has_only_literals = |predicate: &Name| {
            summary
                .terms(Place::ObjectOf(&iri(predicate)))
                .is_some_and(|terms| terms.prefixes().len() == 0 && !terms.has_blanks())
        };
        let mut nodes = Vec::new();
        for node in 0..self.nodes {
            let is_literal = self.literals.contains(&node)
                || self.edges.iter().any(|(_, name, to)| *to == node && has_only_literals(name));
            nodes.push(if is_literal { writer.intern(Term::String(ANY_LITERAL))? } else { writer.fresh_blank()? });
        }
        let mut triples = Triples::default();
        for (from, predicate, to) in &self.edges {
            triples.push([nodes[*from], writer.intern(Term::Iri(&iri(predicate)))?, nodes[*to]]);
        }
        for (node, class) in &self.types {
            triples.push([nodes[*node], TermId::TYPE, writer.intern(Term::Iri(&iri(class)))?]);
        }
        Ok(triples)
    }
}

fn is_typing(predicate: Slot) -> bool {
    predicate == Slot::Term(TermId::TYPE)
}

fn number<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|other| *other == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}

/// The sets of triple patterns that can make up a solution: the disjunctive normal form.
fn alternatives(pattern: &Pattern, graph: Option<TermId>) -> Option<Vec<Vec<Placed>>> {
    let product = |left: &[Vec<Placed>], right: &[Vec<Placed>]| {
        let pairs = left.iter().flat_map(|one| right.iter().map(move |other| [&one[..], other].concat()));
        (left.len() * right.len() <= MAX_ALTERNATIVES).then(|| Vec::from_iter(pairs))
    };
    let (mut all, dependent) = match pattern {
        Pattern::Leaf(leaf) => (vec![Vec::from_iter(leaf.triple().map(|triple| (triple, graph)))], None),
        Pattern::Graph { name, inner } => (alternatives(inner, name.term())?, None),
        Pattern::Union(parts) => {
            (parts.iter().map(|part| alternatives(part, graph)).collect::<Option<Vec<_>>>()?.concat(), None)
        }
        Pattern::LeftJoin { left, right, .. } | Pattern::Minus { left, right } => {
            (alternatives(left, graph)?, Some(&**right))
        }
        _ => (
            pattern.children().try_fold(vec![Vec::new()], |all, part| product(&all, &alternatives(part, graph)?))?,
            None,
        ),
    };
    for part in dependent.into_iter().chain(pattern.tested()) {
        all.extend(product(&all, &alternatives(part, graph)?)?);
    }
    Some(all)
}

/// The parts that share no node with each other.
fn components(triples: Vec<Placed>) -> Vec<Vec<Placed>> {
    let nodes =
        |&([subject, predicate, object], _): &Placed| [subject.var(), object.var().filter(|_| !is_typing(predicate))];
    let mut components: Vec<Vec<Placed>> = Vec::new();
    for triple in triples {
        let touches = |other: &Placed| nodes(other).iter().any(|node| node.is_some() && nodes(&triple).contains(node));
        let joined =
            components.extract_if(.., |component| component.iter().any(touches)).flatten().chain([triple]).collect();
        components.push(joined);
    }
    components
}
