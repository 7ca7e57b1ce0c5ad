//! A graph written as text, with an index that follows its changes.

use std::collections::{BTreeSet, HashMap};

use confed_index::{Facts, Index, Settings, Summary};
use confed_segment::Space;
use confed_store::bulk::Progress;
use confed_store::{Change, Dataset, Dictionary, Graph, Term, TermId, Triples, UsedTerms};
use fastrand::Rng;

pub const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// A term is a literal if it starts with `"`, a blank node with `_`, and otherwise an IRI.
pub type Triple = [String; 3];

pub fn triple(subject: impl ToString, predicate: &str, object: impl ToString) -> Triple {
    [subject.to_string(), predicate.into(), object.to_string()]
}

pub fn random_triple(rng: &mut Rng, nodes: usize) -> Triple {
    let mut node = || match rng.usize(..nodes) {
        2 => "_2".to_string(),
        number => format!("n:{}/{number}", number % 2),
    };
    let (subject, object) = (node(), node());
    let predicate = ["p:c", "p:a", "p:b"][rng.usize(..3)];
    match rng.u8(..20) {
        0 => triple(subject, TYPE, ["_class", "\"class"][rng.usize(..2)]),
        1..5 => triple(subject, TYPE, ["c:B", "c:A"][rng.usize(..2)]),
        5..16 => triple(subject, predicate, object),
        _ => triple(subject, predicate, format!("\"{}", rng.u8(..3))),
    }
}

pub fn random_graph(rng: &mut Rng, nodes: usize, triples: usize) -> Vec<Triple> {
    (0..triples).map(|_| random_triple(rng, nodes)).collect()
}

pub fn up_to(max_size: usize) -> Settings {
    Settings { max_size, ..Settings::default() }
}

pub struct World {
    pub triples: BTreeSet<Triple>,
    pub graph: Graph,
    pub dictionary: Dictionary,
    pub index: Index,
    blanks: HashMap<String, TermId>,
}

impl World {
    pub fn new(triples: impl IntoIterator<Item = Triple>, settings: Settings) -> Self {
        let (graph, dictionary) = (Graph::default(), Dictionary::default());
        let index = Index::new(&graph, &dictionary, settings);
        let mut world = Self { triples: BTreeSet::new(), graph, dictionary, index, blanks: HashMap::new() };
        let triples: Vec<Triple> = triples.into_iter().collect();
        world.graph = Graph::default().changed(&world.number(&triples), &Triples::default());
        world.triples.extend(triples);
        world.index = Index::new(&world.graph, &world.dictionary, settings);
        world.finish();
        world
    }

    fn number(&mut self, triples: &[Triple]) -> Triples {
        let mut writer = self.dictionary.writer();
        let mut number = |text: &String| match text.split_at(1) {
            ("_", _) => *self.blanks.entry(text.clone()).or_insert_with(|| writer.fresh_blank().unwrap()),
            ("\"", value) => writer.intern(Term::String(value)).unwrap(),
            _ => writer.intern(Term::Iri(text)).unwrap(),
        };
        let triples = triples.iter().map(|triple| triple.each_ref().map(&mut number)).collect();
        self.dictionary = writer.finish();
        triples
    }

    pub fn write(&mut self, added: &[Triple], removed: &[Triple]) {
        for triple in removed {
            self.triples.remove(triple);
        }
        self.triples.extend(added.iter().cloned());
        let (added, removed, before) = (self.number(added), self.number(removed), self.graph.clone());
        self.graph = before.changed(&added, &removed);
        let (added, removed) = (added.only_in(&self.graph, &before), removed.only_in(&before, &self.graph));
        self.index = self.index.updated(&before, &self.graph, &added, &removed, &self.dictionary);
    }

    /// Drops the terms that the graph does not use.
    pub fn renumber(&mut self) {
        let dataset = Dataset::default().changed(&Change::adding(self.graph.triples().map(|t| (None, t)).collect()));
        let (used, space, progress) =
            (UsedTerms::by([&dataset], &self.dictionary), Space::default(), Progress::default());
        let ids;
        (self.dictionary, ids) = used.compacted(&self.dictionary, &space, &progress).unwrap();
        self.blanks.retain(|_, id| ids.get(*id).map(|new| *id = new).is_some());
        self.graph = ids.dataset([].into_iter(), dataset.quads(), &space, &progress).unwrap().unwrap().union().clone();
        self.index = self.index.renumbered(|id| ids.get(id));
    }

    pub fn finish(&mut self) {
        self.index = self.index.clone().completed(&self.graph, &self.dictionary);
    }

    pub fn summary(&self) -> Summary {
        Summary::new(self.index.clone(), self.dictionary.clone())
    }

    pub fn facts(&self) -> Facts {
        self.summary().facts(true)
    }

    /// Made from nothing, so that its terms have other numbers.
    pub fn rebuilt(&self) -> Self {
        Self::new(self.triples.iter().rev().cloned(), self.index.settings())
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.facts().patterns.chunk_by(|a, b| a.pattern.size() == b.pattern.size()).map(<[_]>::len).collect()
    }
}
