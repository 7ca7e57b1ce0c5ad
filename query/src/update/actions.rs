//! The change that each action makes, and the actions on whole graphs.

use confed_catalog::GraphSelection;
use confed_sparql::update::{Action, GraphTarget, Operation, SourceGraph};
use confed_store::Change;

use super::updater::Updater;
use crate::{Error, UpdateError};

impl Updater<'_, '_> {
    pub(super) fn operation(&mut self, operation: &Operation) -> Result<(), Error> {
        self.budget.check()?;
        if let Some(SourceGraph { graph, silent }) = &operation.source
            && let Err(error) = self.transaction.snapshot().graph(self.store, &GraphSelection::Named(graph.clone()))
        {
            return if *silent { Ok(()) } else { Err(error.into()) };
        }
        operation.actions.iter().try_for_each(|action| self.action(action))
    }

    fn action(&mut self, action: &Action) -> Result<(), Error> {
        let (change, silent) = match action {
            Action::InsertData(quads) => (self.insert_data(quads), false),
            Action::DeleteData(quads) => (Ok(self.delete_data(quads)), false),
            Action::Modify(query) => (self.modify(query), false),
            Action::Add { from, to } => (self.add(from.clone(), to.as_deref()), false),
            Action::Load { into, silent, .. } => (self.load(into.as_deref()), *silent),
            Action::Create { graph, silent } => (self.create(graph), *silent),
            Action::Clear { graphs, silent } => {
                (self.dropping(graphs).map(|change| Change { dropped: Vec::new(), ..change }), *silent)
            }
            Action::Drop { graphs, silent } => (self.dropping(graphs), *silent),
        };
        match change {
            Ok(change) => Ok(self.transaction.change(self.store, &change)?),
            Err(_) if silent => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// The copying step of `ADD`, `COPY` and `MOVE`. It takes what was written, and not what a query would see.
    fn add(&mut self, from: Option<String>, to: Option<&str>) -> Result<Change, Error> {
        let source = from.map_or(GraphSelection::Default, GraphSelection::Named);
        let triples = self.transaction.snapshot().graph(self.store, &source)?.triples().collect();
        let mut change = self.creating(to)?;
        change.added.add(change.created.first().copied(), triples);
        Ok(change)
    }

    fn create(&mut self, graph: &str) -> Result<Change, Error> {
        if self.transaction.snapshot().graph(self.store, &GraphSelection::Named(graph.to_owned())).is_ok() {
            return Err(UpdateError::GraphExists(graph.to_owned()).into());
        }
        self.creating(Some(graph))
    }

    fn dropping(&self, graphs: &GraphTarget) -> Result<Change, Error> {
        let snapshot = self.transaction.snapshot();
        Ok(match graphs {
            GraphTarget::Graph(name) => snapshot.dropping(self.store, &GraphSelection::Named(name.clone()))?,
            GraphTarget::Default => snapshot.dropping(self.store, &GraphSelection::Default)?,
            GraphTarget::All => snapshot.dropping(self.store, &GraphSelection::Dataset)?,
            GraphTarget::AllNamed => Change::dropping(snapshot.store(self.store)?.asserted().graphs().skip(1)),
        })
    }
}
