//! The RDF forms of the indexes, as a snapshot in which each store holds the index of the member of its name.

use std::sync::Arc;

use confed_catalog::{CatalogError, Snapshot, Transaction};
use confed_index::{Edition, store_graph};
use confed_limits::Budget;
use confed_store::{Change, Dataset, Quads, StoreOptions, Term};
use parking_lot::Mutex;

/// What a triple takes on its way into matrices and an index, with its share of the blank nodes.
const BYTES_PER_TRIPLE: usize = 80;

/// The last such snapshot, with the patterns that it was made from. Most writes change none.
#[derive(Default)]
pub(crate) struct IndexForms(Mutex<Cached>);

#[derive(Default)]
struct Cached {
    editions: Vec<(String, Edition)>,
    snapshot: Arc<Snapshot>,
}

impl IndexForms {
    pub fn of(&self, snapshot: &Snapshot, budget: &Budget) -> Result<Arc<Snapshot>, CatalogError> {
        let editions =
            snapshot.members().iter().map(|member| (member.name().to_owned(), snapshot.summary_of(member).edition()));
        let (editions, mut last) = (editions.collect::<Vec<_>>(), budget.lock(&self.0)?);
        if last.editions != editions || !Arc::ptr_eq(last.snapshot.rules(), snapshot.rules()) {
            *last = Cached::default();
            *last = Cached { editions, snapshot: Arc::new(rdf_forms(snapshot, budget)?) };
        }
        Ok(last.snapshot.clone())
    }
}

fn rdf_forms(snapshot: &Snapshot, budget: &Budget) -> Result<Snapshot, CatalogError> {
    let (mut held, mut triples) = (budget.hold(0)?, 0);
    let empty = snapshot.without_members();
    let mut forms = Transaction::new(&empty);
    for member in snapshot.members() {
        triples += snapshot.summary_of(member).rdf_form_len();
        held.resize(BYTES_PER_TRIPLE * triples)?;
        let change = forms.with_dictionary(|writer| {
            let (graph, mut added) = (writer.intern(Term::Iri(&store_graph(member.name())))?, Quads::default());
            added.add(Some(graph), snapshot.summary_of(member).rdf_form(writer)?);
            Ok::<_, CatalogError>(Change { added, created: vec![graph], ..Change::default() })
        })?;
        let options = StoreOptions { union_default_graph: true, ..StoreOptions::default() };
        let index = confed_index::Settings { max_size: 1, ..confed_index::Settings::default() };
        forms.create(member.name(), Dataset::default().changed(&change), options, index)?;
    }
    Ok(forms.into_snapshot())
}
