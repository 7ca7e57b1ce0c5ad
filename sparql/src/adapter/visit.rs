//! Walks all of spargebra's tree, and lets a [`Visitor`] change each node before the nodes inside it.

use spargebra::algebra::{
    AggregateExpression, Expression, GraphPattern, GraphTarget, OrderExpression, PropertyPathExpression, QueryDataset,
};
use spargebra::term::{
    GraphName, GraphNamePattern, GroundQuad, GroundQuadPattern, GroundTerm, GroundTermPattern, Literal, NamedNode,
    NamedNodePattern, NamedOrBlankNode, Quad, QuadPattern, Term, TermPattern, TriplePattern,
};
use spargebra::{GraphUpdateOperation, Query};

pub(super) trait Visitor {
    fn iri(&mut self, _: &mut NamedNode) {}
    fn literal(&mut self, _: &mut Literal) {}
    fn term(&mut self, _: &mut TermPattern) {}
    fn ground_term(&mut self, _: &mut GroundTermPattern) {}
    /// A predicate, or the name in `GRAPH` or `SERVICE`.
    fn name(&mut self, _: &mut NamedNodePattern) {}
    /// The graph of a quad in a template.
    fn graph_name(&mut self, _: &mut GraphNamePattern) {}
    fn path(&mut self, _: &mut PropertyPathExpression) {}
    /// The IRI of a function is no node of its own.
    fn expression(&mut self, _: &mut Expression) {}
    fn pattern(&mut self, _: &mut GraphPattern) {}
}

pub(super) trait Visit {
    fn visit(&mut self, visitor: &mut impl Visitor);
}

/// Each arm names the parts of a variant, and all other variants have none. After `as` comes the type's method of the visitor.
macro_rules! visit_parts {
    ($($type:ty $(as $method:ident)? { $($pattern:pat => [$($part:ident),+]),+ $(,)? })+) => {$(
        impl Visit for $type {
            fn visit(&mut self, visitor: &mut impl Visitor) {
                $(visitor.$method(self);)?
                #[allow(unreachable_patterns)]
                match self {
                    $($pattern => { $($part.visit(visitor);)+ })+
                    _ => {}
                }
            }
        }
    )+};
}

visit_parts! {
    PropertyPathExpression as path {
        Self::NamedNode(iri) => [iri],
        Self::Reverse(path) | Self::ZeroOrMore(path) | Self::OneOrMore(path) | Self::ZeroOrOne(path) => [path],
        Self::Sequence(a, b) | Self::Alternative(a, b) => [a, b],
        Self::NegatedPropertySet(iris) => [iris],
    }
    Expression as expression {
        Self::NamedNode(iri) => [iri],
        Self::Literal(literal) => [literal],
        Self::UnaryPlus(a) | Self::UnaryMinus(a) | Self::Not(a) => [a],
        Self::Or(a, b) | Self::And(a, b) | Self::Equal(a, b) | Self::SameTerm(a, b) => [a, b],
        Self::Greater(a, b) | Self::GreaterOrEqual(a, b) | Self::Less(a, b) | Self::LessOrEqual(a, b) => [a, b],
        Self::Add(a, b) | Self::Subtract(a, b) | Self::Multiply(a, b) | Self::Divide(a, b) => [a, b],
        Self::If(a, b, c) => [a, b, c],
        Self::In(needle, choices) => [needle, choices],
        Self::Coalesce(operands) | Self::FunctionCall(_, operands) => [operands],
        Self::Exists(pattern) => [pattern],
    }
    Term { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    TermPattern as term { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    GroundTerm { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    GroundTermPattern as ground_term { Self::NamedNode(iri) => [iri], Self::Literal(literal) => [literal] }
    NamedOrBlankNode { Self::NamedNode(iri) => [iri] }
    NamedNodePattern as name { Self::NamedNode(iri) => [iri] }
    GraphName { Self::NamedNode(iri) => [iri] }
    GraphNamePattern as graph_name { Self::NamedNode(iri) => [iri] }
    GraphTarget { Self::NamedNode(iri) => [iri] }
    TriplePattern { Self { subject, predicate, object } => [subject, predicate, object] }
    Quad { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    GroundQuad { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    QuadPattern { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    GroundQuadPattern { Self { subject, predicate, object, graph_name } => [subject, predicate, object, graph_name] }
    QueryDataset { Self { default, named } => [default, named] }
    OrderExpression { Self::Asc(key) | Self::Desc(key) => [key] }
    (spargebra::term::Variable, AggregateExpression) { (_, AggregateExpression::FunctionCall { expr, .. }) => [expr] }
    GraphPattern as pattern {
        Self::Lateral { left, right } => [left, right],
        Self::Bgp { patterns } => [patterns],
        Self::Path { subject, path, object } => [subject, path, object],
        Self::Join { left, right } | Self::Union { left, right } | Self::Minus { left, right } => [left, right],
        Self::LeftJoin { left, right, expression } => [left, right, expression],
        Self::Filter { inner, expr: expression } | Self::Extend { inner, expression, .. } => [inner, expression],
        Self::Graph { name, inner } | Self::Service { name, inner, .. } => [name, inner],
        Self::Values { bindings, .. } => [bindings],
        Self::OrderBy { inner, expression } => [inner, expression],
        Self::Group { inner, aggregates, .. } => [inner, aggregates],
        Self::Project { inner, .. } | Self::Distinct { inner } | Self::Reduced { inner } | Self::Slice { inner, .. } => [inner],
    }
    Query {
        Self::Construct { template, dataset, pattern, .. } => [template, dataset, pattern],
        Self::Select { dataset, pattern, .. } | Self::Describe { dataset, pattern, .. } | Self::Ask { dataset, pattern, .. } => [dataset, pattern],
    }
    GraphUpdateOperation {
        Self::InsertData { data } => [data],
        Self::DeleteData { data } => [data],
        Self::DeleteInsert { delete, insert, using, pattern } => [delete, insert, using, pattern],
        Self::Load { source, destination, .. } => [source, destination],
        Self::Clear { graph, .. } | Self::Drop { graph, .. } => [graph],
        Self::Create { graph, .. } => [graph],
    }
}

impl<T: Visit> Visit for Vec<T> {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        self.iter_mut().for_each(|part| part.visit(visitor));
    }
}

impl<T: Visit> Visit for Option<T> {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        self.iter_mut().for_each(|part| part.visit(visitor));
    }
}

impl Visit for NamedNode {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        visitor.iri(self);
    }
}

impl Visit for Literal {
    fn visit(&mut self, visitor: &mut impl Visitor) {
        visitor.literal(self);
    }
}
