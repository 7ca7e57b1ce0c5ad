//! An index as a [VoID](https://www.w3.org/TR/void/) description, made from its patterns of size 1.
//!
//! It can be far larger than the index, since an edge counts for every pair of its ends' classes. So it is worked out
//! and written one class at a time.

use std::io::{self, Write};

use confed_matrix::{Budget, Reservation, Stopped};
use foldhash::HashMap;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{BlankNode, Literal, NamedOrBlankNode, Term, TripleRef};
use oxrdfio::{RdfFormat, WriterQuadSerializer};

use super::names::{Names, VOID, VOID_EXT};
use super::rdf::{blank, iri, serializer, store_graph};
use crate::labels::{self, ANONYMOUS, Label};
use crate::shape::EdgeKind;
use crate::{Facts, Summary};

/// The memory of an entry in a hash table, and in the sorted list that is made of that.
const ENTRY_BYTES: usize = 112;

/// Which of a predicate's triples are counted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Objects<Class> {
    All,
    Literals,
    Of(Class),
}

/// A predicate, its objects, and the number of such triples unless a remote store has not told.
type Usage<'a> = (&'a str, Objects<&'a str>, Option<u64>);

/// The patterns of size 1, by the classes of their subjects.
struct Edges<'a> {
    summary: &'a Summary,
    /// Sorted by subject.
    kinds: Vec<(EdgeKind, u64)>,
    labels: HashMap<u32, Vec<Label>>,
}

impl<'a> Edges<'a> {
    fn of(summary: &'a Summary, budget: &dyn Budget) -> Result<Self, Stopped> {
        let (index, mut labels) = (&summary.index, HashMap::<u32, Vec<Label>>::default());
        let types: usize = index.labels.sets.iter().map(|(_, set)| set.types.len()).sum();
        budget.reserve(size_of::<(EdgeKind, u64)>() * index.kinds.len() + 2 * size_of::<Label>() * types)?;
        for (&label, set) in index.labels.sets.iter() {
            set.types.iter().for_each(|&class| labels.entry(class).or_default().push(label));
        }
        let mut kinds = Vec::with_capacity(index.kinds.len());
        kinds.extend(index.kinds.iter().map(|(&kind, &count)| (kind, count)));
        kinds.sort_unstable();
        Ok(Self { summary, kinds, labels })
    }

    /// The predicates that the instances of a class use, sorted by IRI.
    fn usages(
        &self,
        class: &str,
        reservation: &mut Reservation,
        budget: &dyn Budget,
    ) -> Result<Vec<Usage<'a>>, Stopped> {
        let mut counts = HashMap::<(u32, Objects<u32>), Option<u64>>::default();
        for &label in self.summary.id(class).and_then(|class| self.labels.get(&class.0)).into_iter().flatten() {
            let start = self.kinds.partition_point(|(kind, _)| kind.subject < label);
            for &(kind, count) in self.kinds[start..].iter().take_while(|(kind, _)| kind.subject == label) {
                let types =
                    self.summary.index.labels.types(if kind.object == Label::SELF { label } else { kind.object });
                let classes = types.iter().filter(|&&class| class != ANONYMOUS).map(|&class| Objects::Of(class));
                for objects in
                    classes.chain((kind.object == Label::LITERAL).then_some(Objects::Literals)).chain([Objects::All])
                {
                    let sum = counts.entry((kind.predicate, objects)).or_insert(Some(0));
                    *sum = sum.filter(|_| count > 0).and_then(|sum| sum.checked_add(count));
                }
            }
            reservation.resize(ENTRY_BYTES * counts.len(), budget)?;
        }
        let name = |term| labels::iri(&self.summary.dictionary, term);
        let named = counts.into_iter().map(|((predicate, objects), triples)| match objects {
            Objects::All => (name(predicate), Objects::All, triples),
            Objects::Literals => (name(predicate), Objects::Literals, triples),
            Objects::Of(class) => (name(predicate), Objects::Of(name(class)), triples),
        });
        let mut usages: Vec<_> = named.collect();
        usages.sort_unstable();
        Ok(usages)
    }
}

/// Writes the statements about one resource after those about another.
struct Description<'a, W: Write> {
    out: WriterQuadSerializer<W>,
    format: RdfFormat,
    store: &'a str,
    subject: NamedOrBlankNode,
    /// The number of blank nodes that have been named.
    partitions: usize,
}

impl<W: Write> Description<'_, W> {
    fn write_triple(&mut self, namespace: &str, property: &str, value: impl Into<Term>) -> io::Result<()> {
        let property = iri(&[namespace, property].concat(), self.format);
        self.out.serialize_triple(TripleRef::new(&self.subject, &property, &value.into()))
    }

    fn name(&mut self, property: &str, name: &str) -> io::Result<()> {
        self.write_triple(VOID, property, iri(name, self.format))
    }

    fn count(&mut self, property: &str, count: Option<u64>) -> io::Result<()> {
        count.map_or(Ok(()), |count| self.write_triple(VOID, property, Literal::from(count)))
    }

    /// Links the subject to this many new blank nodes, one for each partition.
    fn partitions(&mut self, namespace: &str, property: &str, count: usize) -> io::Result<Vec<BlankNode>> {
        let partitions: Vec<_> =
            (1..=count).map(|number| blank(self.store, &(self.partitions + number).to_string())).collect();
        self.partitions += count;
        partitions
            .iter()
            .try_for_each(|partition| self.write_triple(namespace, property, partition.clone()))
            .map(|()| partitions)
    }

    /// Takes all usages of one predicate.
    fn property_partition(&mut self, usages: &[Usage<'_>]) -> io::Result<()> {
        let ((predicate, _, triples), objects) = (usages[0], &usages[1..]);
        self.name("property", predicate)?;
        self.count("triples", triples)?;
        let literals = objects.partition_point(|usage| usage.1 == Objects::Literals);
        let mut partitions = self.partitions(VOID_EXT, "datatypePartition", literals)?;
        partitions.extend(self.partitions(VOID, "classPartition", objects.len() - literals)?);
        for (partition, &(_, objects, triples)) in partitions.into_iter().zip(objects) {
            self.subject = partition.into();
            match objects {
                Objects::Of(class) => self.name("class", class)?,
                _ => self.write_triple(VOID_EXT, "datatype", rdfs::LITERAL)?,
            }
            self.count("triples", triples)?;
        }
        Ok(())
    }
}

/// `facts` need no patterns.
pub(super) fn write(
    store: &str,
    (summary, facts): (&Summary, &Facts),
    format: RdfFormat,
    budget: &dyn Budget,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (edges, mut reservation) = (Edges::of(summary, budget).map_err(io::Error::other)?, Reservation::default());
    let out = serializer(&Names::of(facts, &[VOID, VOID_EXT]), format, out)?;
    let mut void = Description { out, format, store, subject: iri(&store_graph(store), format).into(), partitions: 0 };
    void.write_triple(rdf::TYPE.as_str(), "", iri(&format!("{VOID}Dataset"), format))?;
    void.count("triples", facts.triples())?;
    void.count("classes", facts.all_classes.then_some(facts.classes.len() as u64))?;
    void.count("properties", facts.all_predicates.then_some(facts.predicates.len() as u64))?;
    let classes = void.partitions(VOID, "classPartition", facts.classes.len())?;
    let predicates = void.partitions(VOID, "propertyPartition", facts.predicates.len())?;
    for (partition, class) in classes.into_iter().zip(&facts.classes) {
        void.subject = partition.into();
        void.name("class", &class.iri)?;
        void.count("entities", class.instances.distinct)?;
        let usages = edges.usages(&class.iri, &mut reservation, budget).map_err(io::Error::other)?;
        let by_predicate = || usages.chunk_by(|one, next| one.0 == next.0);
        for (partition, usages) in
            void.partitions(VOID, "propertyPartition", by_predicate().count())?.into_iter().zip(by_predicate())
        {
            void.subject = partition.into();
            void.property_partition(usages)?;
        }
    }
    for (partition, predicate) in predicates.into_iter().zip(&facts.predicates) {
        void.subject = partition.into();
        void.name("property", &predicate.iri)?;
        void.count("triples", predicate.triples)?;
        void.count("distinctSubjects", predicate.subjects.distinct)?;
        void.count("distinctObjects", predicate.objects.distinct)?;
    }
    void.out.finish().map(drop)
}
