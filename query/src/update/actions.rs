//! The change that each action makes, and the actions on whole graphs.

use confed_catalog::GraphSelection;
use confed_sparql::update::{Action, GraphTarget, Operation, SourceGraph};
use confed_store::Change;

use super::data::{delete_data, insert_data};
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
            Action::InsertData(quads) => (self.transaction.with_dictionary(|terms| insert_data(quads, terms)), false),
            Action::DeleteData(quads) => (Ok(delete_data(quads, self.transaction.snapshot().dictionary())), false),
            Action::Modify(query) => (self.modify(query), false),
            Action::Add { from, to } => (self.add(from.clone(), to.as_deref()), false),
            Action::Load { into, silent, .. } => (self.load(into.as_deref()), *silent),
            Action::Create { graph, silent } => (self.create(graph), *silent),
            Action::Clear { graphs, silent } => return self.clear(graphs, true, *silent),
            Action::Drop { graphs, silent } => return self.clear(graphs, false, *silent),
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

    fn clear(&mut self, graphs: &GraphTarget, keeps_graphs: bool, silent: bool) -> Result<(), Error> {
        let selection = match graphs {
            GraphTarget::Graph(name) => GraphSelection::Named(name.clone()),
            GraphTarget::Default => GraphSelection::Default,
            GraphTarget::All => GraphSelection::Dataset,
            GraphTarget::AllNamed => {
                let named = self.transaction.snapshot().store(self.store)?.asserted().named_graphs();
                let removed = named.quads().map(|(name, triple)| (Some(name), triple)).collect();
                let dropped = named.names().filter(|_| !keeps_graphs).collect();
                return Ok(self.transaction.change(self.store, &Change { removed, dropped, ..Change::default() })?);
            }
        };
        if silent && self.transaction.snapshot().graph(self.store, &selection).is_err() {
            return Ok(());
        }
        Ok(self.transaction.clear(self.store, &selection, keeps_graphs)?)
    }
}
