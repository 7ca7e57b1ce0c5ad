//! From tokens to a [`Query`], or to the [`Operation`]s of an update.

use std::sync::Arc;

use confed_limits::Limits;
use foldhash::{HashMap, HashSet};
use spargebra::GraphUpdateOperation as Parsed;
use spargebra::algebra::{self, GraphPattern, QueryDataset};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuad, GroundQuadPattern, NamedNode, Quad, QuadPattern, TriplePattern,
};

use super::parameters::Substitution;
use super::placeholders::Restorer;
use super::visit::Visit;
use super::workarounds::Respelled;
use super::{diagnose, service_order};
use crate::syntax::{Cursor, Namespaces, Prologue};
use crate::update::{Action, GraphTarget, Operation, SourceGraph};
use crate::{DatasetClause, Form, Parameter, Prefixes, Query, Scanned, StoredRules, SyntaxError};

/// The `stored` rules apply beside the query's own.
pub fn parse_query(text: &Scanned<'_>, stored: &StoredRules, limits: &Limits) -> Result<Query, SyntaxError> {
    let (mut cursor, mut prologue) = (text.cursor(), Prologue::of(text));
    prologue.read(&mut cursor, stored.rules(), limits)?;
    let mut substitution = Substitution::new(text.parameters, &prologue.namespaces, cursor)?;
    let mut body = Respelled::new(cursor, &prologue, &substitution, stored.rules(), limits)?;
    let mut parsed = diagnose::parse(&body, &prologue.namespaces, |parser, text| parser.parse_query(text))?;
    if body.has_placeholders {
        parsed.visit(&mut Restorer(&mut body.lifted));
    }
    substitution.apply(&mut parsed)?;
    let (form, template, dataset, mut pattern) = match parsed {
        spargebra::Query::Select { dataset, pattern, .. } => (Form::Select, Vec::new(), dataset, pattern),
        spargebra::Query::Ask { dataset, pattern, .. } => (Form::Ask, Vec::new(), dataset, pattern),
        spargebra::Query::Construct { template, dataset, pattern, .. } => (Form::Construct, template, dataset, pattern),
        spargebra::Query::Describe { dataset, pattern, .. } => (Form::Describe, Vec::new(), dataset, pattern),
    };
    substitution.bind_projected(&mut pattern);
    let in_default_graph = |TriplePattern { subject, predicate, object }| QuadPattern {
        subject,
        predicate,
        object,
        graph_name: GraphNamePattern::DefaultGraph,
    };
    let mut query = query(form, pattern, dataset, &body, &prologue);
    query.insert = template.into_iter().map(in_default_graph).collect();
    if form == Form::Select {
        service_order::keep(&mut query.pattern, &query.written.variables);
    }
    query.star_order = body.star_order();
    query.prefixes = Prefixes::new(prologue.namespaces.prefixes, prologue.namespaces.defaults);
    Ok(query)
}

pub fn parse_update(text: &Scanned<'_>, stored: &StoredRules, limits: &Limits) -> Result<Vec<Operation>, SyntaxError> {
    let (mut cursor, mut prologue) = (text.cursor(), Prologue::of(text));
    let (mut operations, mut inserted_labels) = (Vec::new(), HashSet::default());
    loop {
        prologue.read(&mut cursor, stored.rules(), limits)?;
        if cursor.is_at_end() {
            return Ok(operations);
        }
        let tokens = cursor.take_until_outer(";");
        if tokens.is_at_end() {
            return Err(tokens.error("an operation is missing before this `;`"));
        }
        let operation = parse_operation(tokens, text.parameters, &prologue, stored, limits)?;
        if let [Action::InsertData(_)] = operation.actions[..] {
            let own: HashMap<_, _> = tokens.blank_labels().collect();
            if let Some((label, at)) = own.into_iter().find(|(label, _)| !inserted_labels.insert(*label)) {
                let message = format!("{label} is used by an earlier INSERT DATA; rename it");
                return Err(SyntaxError::at(cursor.text, at, message));
            }
        }
        operations.push(operation);
    }
}

fn parse_operation(
    mut tokens: Cursor<'_>,
    parameters: &[Parameter],
    prologue: &Prologue,
    stored: &StoredRules,
    limits: &Limits,
) -> Result<Operation, SyntaxError> {
    let mut substitution = Substitution::new(parameters, &prologue.namespaces, tokens)?;
    let mut body = Respelled::new(tokens, prologue, &substitution, stored.rules(), limits)?;
    let mut update = diagnose::parse(&body, &prologue.namespaces, |parser, text| parser.parse_update(text))?;
    if body.has_placeholders {
        update.operations.visit(&mut Restorer(&mut body.lifted));
    }
    substitution.apply(&mut update.operations)?;
    // spargebra turns these three into `INSERT … WHERE`, which would take in inferred triples and miss no absent graph.
    let is_transfer = tokens.next_if(|token| token.is_any(&["ADD", "COPY", "MOVE"])).is_some();
    let source = is_transfer.then(|| source_graph(tokens, &prologue.namespaces)).flatten();
    let action = |parsed| match parsed {
        Parsed::InsertData { data } => Action::InsertData(data.into_iter().map(quad).collect()),
        Parsed::DeleteData { data } => Action::DeleteData(data.into_iter().map(ground_quad).collect()),
        Parsed::DeleteInsert { insert, .. } if is_transfer => Action::Add {
            from: source.as_ref().map(|source| source.graph.clone()),
            to: match insert.first().map(|quad| &quad.graph_name) {
                Some(GraphNamePattern::NamedNode(graph)) => Some(graph.as_str().to_owned()),
                _ => None,
            },
        },
        Parsed::DeleteInsert { delete, insert, using, pattern } => Action::Modify(Box::new(Query {
            delete: delete.into_iter().map(quad_pattern).collect(),
            insert,
            ..query(Form::Construct, *pattern, using, &body, prologue)
        })),
        Parsed::Load { silent, source, destination } => {
            Action::Load { url: source.into_string(), into: named(destination).map(NamedNode::into_string), silent }
        }
        Parsed::Create { silent, graph } => Action::Create { graph: graph.into_string(), silent },
        Parsed::Clear { silent, graph } => Action::Clear { graphs: target(graph), silent },
        Parsed::Drop { silent, graph } => Action::Drop { graphs: target(graph), silent },
    };
    Ok(Operation { actions: update.operations.into_iter().map(action).collect(), source })
}

/// With no templates and no prefixes.
fn query(
    form: Form,
    pattern: GraphPattern,
    dataset: Option<QueryDataset>,
    body: &Respelled<'_>,
    prologue: &Prologue,
) -> Query {
    let iris = |graphs: Vec<NamedNode>| graphs.into_iter().map(NamedNode::into_string).collect();

    Query {
        form,
        dataset: dataset
            .map(|dataset| DatasetClause { default: iris(dataset.default), named: dataset.named.map(iris) }),
        base: prologue.namespaces.base.clone(),
        prefixes: Prefixes::default(),
        rules: prologue.rules.clone(),
        pattern,
        delete: Vec::new(),
        insert: Vec::new(),
        written: Arc::new(body.written_names()),
        star_order: None,
        is_service_group: false,
    }
}

fn source_graph(mut cursor: Cursor<'_>, namespaces: &Namespaces) -> Option<SourceGraph> {
    let silent = cursor.eat("SILENT");
    cursor.eat("GRAPH");
    Some(SourceGraph { graph: namespaces.iri(&mut cursor).ok()?, silent })
}

fn named(graph: GraphName) -> Option<NamedNode> {
    if let GraphName::NamedNode(iri) = graph { Some(iri) } else { None }
}

fn quad(Quad { subject, predicate, object, graph_name }: Quad) -> oxrdf::Quad {
    oxrdf::Quad::new(subject, predicate, object, named(graph_name).map_or(oxrdf::GraphName::DefaultGraph, Into::into))
}

fn ground_quad(GroundQuad { subject, predicate, object, graph_name }: GroundQuad) -> oxrdf::Quad {
    quad(Quad { subject: subject.into(), predicate, object: object.into(), graph_name })
}

fn quad_pattern(GroundQuadPattern { subject, predicate, object, graph_name }: GroundQuadPattern) -> QuadPattern {
    QuadPattern { subject: subject.into(), predicate, object: object.into(), graph_name }
}

fn target(graphs: algebra::GraphTarget) -> GraphTarget {
    match graphs {
        algebra::GraphTarget::NamedNode(graph) => GraphTarget::Graph(graph.into_string()),
        algebra::GraphTarget::DefaultGraph => GraphTarget::Default,
        algebra::GraphTarget::NamedGraphs => GraphTarget::AllNamed,
        algebra::GraphTarget::AllGraphs => GraphTarget::All,
    }
}
