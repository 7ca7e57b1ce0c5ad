//! The steps of planning, in their order.

use confed_catalog::Snapshot;
use confed_limits::{Budget, LimitError};
use confed_sparql::algebra::{Algebra, QueryDataset};
use confed_sparql::{Form, Terms};
use confed_store::MemberId;

use crate::anchors::Anchors;
use crate::build::{PlanBuilder, Site};
use crate::conjunction::Conjunction;
use crate::estimate::{Estimator, GraphScope};
use crate::rewrite::{Rewrites, Setting};
use crate::routing::SourceSelection;
use crate::{Graphs, PassingValues, Plan, Rewrite, Routing, SourceStatistics, rewrite};

pub struct Planner<'a> {
    pub snapshot: &'a Snapshot,
    /// Those that the query is over. `SERVICE` may name others.
    pub members: &'a [MemberId],
    pub dataset: Option<&'a QueryDataset>,
    pub terms: &'a Terms,
    pub budget: &'a Budget,
    pub routing: Routing,
    pub disabled_rewrites: &'a [Rewrite],
    pub passing_values: PassingValues<'a>,
}

impl Planner<'_> {
    pub fn plan(&self, query: &Algebra) -> Result<Plan, LimitError> {
        let Self { snapshot, members, dataset, terms, budget, routing, disabled_rewrites, passing_values } = *self;
        let rewrites = Rewrites::without(disabled_rewrites);

        // Sources are selected for the query as it was written, so that the reasons can be told in its author's terms.
        let conjunction = &Conjunction::of(&query.pattern);
        let anchors = &Anchors::new(conjunction, &query.leaves);
        let routes = SourceSelection { query, conjunction, anchors, snapshot, terms }.routes(members, routing);

        let (mut pattern, statistics) = (query.pattern.clone(), SourceStatistics::new(snapshot));
        rewrite::rewrite_algebra(
            &mut pattern,
            &Setting { snapshot, terms, routes: &routes, statistics: &statistics },
            rewrites,
            budget,
        )?;

        let graphs = dataset.map_or(GraphScope::Default, |dataset| GraphScope::Merge(&dataset.default));
        let estimator = Estimator { snapshot, routes: &routes, statistics: &statistics, terms, graphs, passing_values };
        let graphs = dataset.map_or(Graphs::Default, |dataset| Graphs::Merge(dataset.default.clone()));
        let site = Site { members: members.to_vec(), graphs: Some(graphs) };
        let mut builder = PlanBuilder::new(estimator, anchors, site, query, budget, rewrites);
        let mut steps = builder.outermost_pipeline(&pattern, query.form == Form::Ask)?;
        let description = if query.form == Form::Describe { builder.description_fragment() } else { None };
        let (step_count, fragments) = builder.finish(&mut steps);

        let mut plan = Plan { steps, step_count, fragments, description, routes, statistics };
        rewrite::rewrite_plan(&mut plan, query, rewrites);
        Ok(plan)
    }
}
