//! From spargebra's expressions and aggregates to ours.

use std::sync::Arc;

use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};

use super::lowering::Lowering;
use crate::SemanticError;
use crate::adapter::functions::{aggregate_function, function};
use crate::algebra::{Aggregate, Arithmetic, Comparison, Expr, Measure};

impl Lowering<'_> {
    /// The parts of a conjunction, which a filter may test separately.
    pub(super) fn conditions(&mut self, expression: &Expression) -> Result<Vec<Expr>, SemanticError> {
        Ok(conjuncts(self.expression(expression)?))
    }

    /// Chains such as `a + b + c` nest to the left, so that side is a loop and no recursion.
    pub(super) fn expression(&mut self, mut expression: &Expression) -> Result<Expr, SemanticError> {
        let mut outer = Vec::new();
        while let Some((left, connective, right)) = chained(expression) {
            outer.push((connective, right));
            expression = left;
        }
        let mut first = self.operand(expression)?;
        self.ignore_case_of_language(&mut first);
        outer
            .into_iter()
            .rev()
            .try_fold(first, |left, (connective, right)| Ok(connective.apply(left, self.expression(right)?)))
    }

    fn operand(&mut self, expression: &Expression) -> Result<Expr, SemanticError> {
        Ok(match expression {
            Expression::NamedNode(iri) => Expr::Term(self.terms.intern_rdf(iri)),
            Expression::Literal(literal) => Expr::Term(self.terms.intern_rdf(literal)),
            Expression::Variable(variable) => Expr::Var(self.var(variable)),
            Expression::Bound(variable) => Expr::Bound(self.var(variable)),

            Expression::Not(a) => Expr::Not(Box::new(self.expression(a)?)),
            Expression::SameTerm(a, b) => Expr::Compare(Comparison::SameTerm, self.pair(a, b)?),
            Expression::Equal(a, b) => Expr::Compare(Comparison::Equal, self.pair(a, b)?),
            Expression::Less(a, b) => Expr::Compare(Comparison::Less, self.pair(a, b)?),
            Expression::LessOrEqual(a, b) => Expr::Compare(Comparison::LessOrEqual, self.pair(a, b)?),
            Expression::Greater(a, b) => Expr::Compare(Comparison::Greater, self.pair(a, b)?),
            Expression::GreaterOrEqual(a, b) => Expr::Compare(Comparison::GreaterOrEqual, self.pair(a, b)?),
            Expression::In(needle, choices) => Expr::In(Box::new(self.expression(needle)?), self.list(choices)?),

            Expression::UnaryPlus(a) => Expr::Sign(false, Box::new(self.expression(a)?)),
            Expression::UnaryMinus(a) => Expr::Sign(true, Box::new(self.expression(a)?)),
            Expression::If(a, b, c) => {
                Expr::If(Box::new([self.expression(a)?, self.expression(b)?, self.expression(c)?]))
            }
            Expression::Coalesce(choices) if choices.len() == 1 => self.expression(&choices[0])?,
            Expression::Coalesce(choices) => Expr::Coalesce(self.list(choices)?),
            Expression::Exists(pattern) => {
                Expr::Exists { pattern: Arc::new(self.pattern(pattern)?), outcome: self.fresh() }
            }
            Expression::FunctionCall(function, arguments) => self.call(function, arguments)?,
            Expression::Or(..)
            | Expression::And(..)
            | Expression::Add(..)
            | Expression::Subtract(..)
            | Expression::Multiply(..)
            | Expression::Divide(..) => self.expression(expression)?,
        })
    }

    fn pair(&mut self, a: &Expression, b: &Expression) -> Result<Box<[Expr; 2]>, SemanticError> {
        Ok(Box::new([self.expression(a)?, self.expression(b)?]))
    }

    fn list(&mut self, expressions: &[Expression]) -> Result<Vec<Expr>, SemanticError> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn call(&mut self, called: &Function, arguments: &[Expression]) -> Result<Expr, SemanticError> {
        if let (Function::Custom(iri), [start, path, end]) = (called, arguments)
            && let Some(measure) = Measure::named(iri.as_str())
        {
            return self.path_call(measure, start, path, end);
        }
        Ok(Expr::Call(function(called, arguments.len())?, self.list(arguments)?))
    }

    pub(super) fn aggregate(
        &mut self,
        aggregate: &AggregateExpression,
        rows: &GraphPattern,
    ) -> Result<Aggregate, SemanticError> {
        Ok(match aggregate {
            AggregateExpression::CountSolutions { distinct: false } => Aggregate::Rows,
            AggregateExpression::CountSolutions { distinct: true } => {
                let mut vars = Vec::new();
                rows.on_in_scope_variable(|variable| vars.push(self.var(variable)));
                vars.sort_unstable();
                vars.dedup();
                Aggregate::DistinctRows(vars)
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => Aggregate::Of {
                function: aggregate_function(name)?,
                argument: self.expression(expr)?,
                distinct: *distinct,
            },
        })
    }
}

fn conjuncts(expr: Expr) -> Vec<Expr> {
    if let Expr::And(operands) = expr { operands } else { vec![expr] }
}

/// An operator that can be written in a chain without brackets.
#[derive(Clone, Copy)]
enum Connective {
    Or,
    And,
    Arithmetic(Arithmetic),
}

impl Connective {
    fn apply(self, left: Expr, right: Expr) -> Expr {
        match self {
            Self::Or => {
                let mut operands = if let Expr::Or(operands) = left { operands } else { vec![left] };
                operands.push(right);
                Expr::Or(operands)
            }
            Self::And => {
                let mut operands = conjuncts(left);
                operands.extend(conjuncts(right));
                Expr::And(operands)
            }
            Self::Arithmetic(operator) => Expr::Arithmetic(operator, Box::new([left, right])),
        }
    }
}

fn chained(expression: &Expression) -> Option<(&Expression, Connective, &Expression)> {
    Some(match expression {
        Expression::Or(a, b) => (a, Connective::Or, b),
        Expression::And(a, b) => (a, Connective::And, b),
        Expression::Add(a, b) => (a, Connective::Arithmetic(Arithmetic::Add), b),
        Expression::Subtract(a, b) => (a, Connective::Arithmetic(Arithmetic::Subtract), b),
        Expression::Multiply(a, b) => (a, Connective::Arithmetic(Arithmetic::Multiply), b),
        Expression::Divide(a, b) => (a, Connective::Arithmetic(Arithmetic::Divide), b),
        _ => return None,
    })
}
