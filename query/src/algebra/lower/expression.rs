//! From spargebra's expressions and aggregates to ours.

use std::sync::Arc;

use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};

use super::Lowering;
use crate::Error;
use crate::algebra::{Aggregate, Arithmetic, Comparison, Expr, Measure};
use crate::expr::is_cast;

impl Lowering<'_> {
    /// The parts of a conjunction, which a filter may test apart.
    pub(super) fn conditions(&mut self, expression: &Expression) -> Result<Vec<Expr>, Error> {
        Ok(conjuncts(self.expression(expression)?))
    }

    pub(super) fn expression(&mut self, expression: &Expression) -> Result<Expr, Error> {
        Ok(match expression {
            Expression::NamedNode(iri) => Expr::Term(self.terms.intern_rdf(iri)),
            Expression::Literal(literal) => Expr::Term(self.terms.intern_rdf(literal)),
            Expression::Variable(variable) => Expr::Var(self.var(variable)),
            Expression::Bound(variable) => Expr::Bound(self.var(variable)),
            Expression::Or(a, b) => {
                let mut operands = match self.expression(a)? {
                    Expr::Or(operands) => operands,
                    operand => vec![operand],
                };
                operands.push(self.expression(b)?);
                Expr::Or(operands)
            }
            Expression::And(a, b) => {
                let mut operands = self.conditions(a)?;
                operands.extend(self.conditions(b)?);
                Expr::And(operands)
            }
            Expression::Not(a) => Expr::Not(Box::new(self.expression(a)?)),
            Expression::SameTerm(a, b) => Expr::Compare(Comparison::SameTerm, self.pair(a, b)?),
            Expression::Equal(a, b) => Expr::Compare(Comparison::Equal, self.pair(a, b)?),
            Expression::Less(a, b) => Expr::Compare(Comparison::Less, self.pair(a, b)?),
            Expression::LessOrEqual(a, b) => Expr::Compare(Comparison::LessOrEqual, self.pair(a, b)?),
            Expression::Greater(a, b) => Expr::Compare(Comparison::Greater, self.pair(a, b)?),
            Expression::GreaterOrEqual(a, b) => Expr::Compare(Comparison::GreaterOrEqual, self.pair(a, b)?),
            Expression::In(needle, choices) => Expr::In(Box::new(self.expression(needle)?), self.list(choices)?),
            Expression::Add(a, b) => Expr::Arithmetic(Arithmetic::Add, self.pair(a, b)?),
            Expression::Subtract(a, b) => Expr::Arithmetic(Arithmetic::Subtract, self.pair(a, b)?),
            Expression::Multiply(a, b) => Expr::Arithmetic(Arithmetic::Multiply, self.pair(a, b)?),
            Expression::Divide(a, b) => Expr::Arithmetic(Arithmetic::Divide, self.pair(a, b)?),
            Expression::UnaryPlus(a) => Expr::Sign(false, Box::new(self.expression(a)?)),
            Expression::UnaryMinus(a) => Expr::Sign(true, Box::new(self.expression(a)?)),
            Expression::If(a, b, c) => {
                Expr::If(Box::new([self.expression(a)?, self.expression(b)?, self.expression(c)?]))
            }
            Expression::Coalesce(choices) if choices.len() == 1 => self.expression(&choices[0])?,
            Expression::Coalesce(choices) => Expr::Coalesce(self.list(choices)?),
            Expression::Exists(pattern) => {
                Expr::Exists { pattern: Arc::new(self.pattern(pattern)?), outcome: self.fresh("") }
            }
            Expression::FunctionCall(function, arguments) => self.call(function, arguments)?,
        })
    }

    fn pair(&mut self, a: &Expression, b: &Expression) -> Result<Box<[Expr; 2]>, Error> {
        Ok(Box::new([self.expression(a)?, self.expression(b)?]))
    }

    fn list(&mut self, expressions: &[Expression]) -> Result<Vec<Expr>, Error> {
        expressions.iter().map(|expression| self.expression(expression)).collect()
    }

    fn call(&mut self, function: &Function, arguments: &[Expression]) -> Result<Expr, Error> {
        if let (Function::Custom(iri), [start, path, end]) = (function, arguments)
            && let Some(measure) = Measure::named(iri.as_str())
        {
            return self.path_call(measure, start, path, end);
        }
        match function {
            Function::Custom(iri) if !is_cast(iri.as_str()) || arguments.len() != 1 => {
                Err(Error::UnknownFunction { iri: iri.as_str().to_owned(), arguments: arguments.len() })
            }
            _ => Ok(Expr::Call(function.clone(), self.list(arguments)?)),
        }
    }

    pub(super) fn aggregate(
        &mut self,
        aggregate: &AggregateExpression,
        rows: &GraphPattern,
    ) -> Result<Aggregate, Error> {
        Ok(match aggregate {
            AggregateExpression::CountSolutions { distinct: false } => Aggregate::Rows,
            AggregateExpression::CountSolutions { distinct: true } => {
                let mut vars = Vec::new();
                rows.on_in_scope_variable(|variable| vars.push(self.var(variable)));
                vars.sort_unstable();
                vars.dedup();
                Aggregate::DistinctRows(vars)
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => {
                Aggregate::Of { function: name.clone(), argument: self.expression(expr)?, distinct: *distinct }
            }
        })
    }
}

fn conjuncts(expr: Expr) -> Vec<Expr> {
    if let Expr::And(operands) = expr { operands } else { vec![expr] }
}
