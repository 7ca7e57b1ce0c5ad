//! The conditions that may go to a store, as SPARQL text.
//!
//! Invariant: the store keeps at least the rows that confed would keep. If it has standard literals, it keeps just those.

use confed_client::{Capability, syntax};
use confed_sparql::algebra::{Arithmetic, Comparison, Expr, Function};
use confed_sparql::regex;
use confed_store::Term;
use oxrdf::vocab::xsd;

use super::needs;
use super::writer::{MAX_LISTED, Writer, all};

impl Writer<'_> {
    /// Servers differ on the effective Boolean value of other terms, so it has to be a Boolean itself.
    pub fn condition(self, expr: &Expr) -> Option<String> {
        let is_boolean = match expr {
            Expr::Var(_)
            | Expr::Arithmetic(..)
            | Expr::Call(Function::Str | Function::Lang | Function::LCase | Function::UCase, _) => false,
            Expr::Term(_) => self.constant(expr)?.datatype() == Some(xsd::BOOLEAN.as_str()),
            _ => true,
        };
        self.expr(expr).filter(|_| is_boolean)
    }

    fn expr(self, expr: &Expr) -> Option<String> {
        let has = |capability| self.dialect.has(capability);
        if !self.dialect.has_standard_literals() && !self.survives_odd_literals(expr)
            || !self.rewrite.is_empty() && !self.survives_rewrite(expr)
        {
            return None;
        }
        let each = |operands: &[Expr], separator: &str| {
            Some(format!("({})", all(operands, separator, |operand| self.expr(operand))?))
        };
        let connected = |operands: &[Expr], connective: &str| {
            Some(format!("({})", all(operands, connective, |operand| self.condition(operand))?))
        };
        match expr {
            Expr::Var(var) => Some(self.var(*var)),
            Expr::Term(id) => match self.constant(expr)? {
                Term::Tagged { .. } => self.term(*id),
                other => syntax::term(other),
            },
            Expr::Bound(var) => Some(format!("BOUND({})", self.var(*var))),
            Expr::Or(operands) if operands.len() <= MAX_LISTED => connected(operands, " || "),
            Expr::And(operands) if operands.len() <= MAX_LISTED => connected(operands, " && "),
            Expr::Not(operand) => Some(format!("(!{})", self.condition(operand)?)),
            _ if needs::may_order_tagged(expr, self.terms) && !has(Capability::TaggedOrder) => None,
            Expr::Compare(comparison, operands) => match comparison.operator() {
                Some(operator) => each(&operands[..], &format!(" {operator} ")),
                None if has(Capability::SameTerm) => {
                    Some(format!("sameTerm({})", all(&operands[..], ", ", |term| self.exact_term(term))?))
                }
                None => None,
            },
            Expr::In(needle, choices) if (1..=MAX_LISTED).contains(&choices.len()) => {
                Some(format!("({} IN {})", self.expr(needle)?, each(choices, ", ")?))
            }
            Expr::Arithmetic(operation, operands) if *operation != Arithmetic::Divide && has(Capability::Numbers) => {
                each(&operands[..], &format!(" {} ", operation.operator()))
            }
            // A server may give a tag in the case that it was written in.
            Expr::Call(Function::Lang, arguments) if !has(Capability::LowerCaseLang) => {
                has(Capability::CaseMapping).then_some(format!("LCASE(LANG{})", each(arguments, ", ")?))
            }
            Expr::Call(function, arguments) if self.is_portable(function, arguments) => {
                Some(format!("{function}{}", each(arguments, ", ")?))
            }
            _ => None,
        }
    }

    fn constant(&self, expr: &Expr) -> Option<Term<'_>> {
        if let Expr::Term(id) = expr { self.terms.get(*id) } else { None }
    }

    fn is_portable(self, function: &Function, arguments: &[Expr]) -> bool {
        let is_string =
            |expr, test: fn(&str) -> bool| matches!(self.constant(expr), Some(Term::String(text)) if test(text));
        let is_known =
            needs::for_function(function).is_some_and(|needs| needs.iter().any(|&need| self.dialect.has(need)));
        is_known
            && match function {
                Function::Str => matches!(arguments, [Expr::Var(_)]),
                // Engines have dialects of their own, which agree on this much. An invalid pattern stays here, to get its hint.
                Function::Regex => {
                    is_string(&arguments[1], |pattern| {
                        !["\\", "-[", "--", "(?", "&&", "[:"].iter().any(|part| pattern.contains(part))
                            && regex::is_valid(pattern)
                    }) && arguments.get(2).is_none_or(|flags| is_string(flags, |flags| matches!(flags, "" | "i")))
                }
                _ => true,
            }
    }

    /// Whether a server that compares literals in its own way keeps at least the rows that this operator keeps.
    fn survives_odd_literals(self, expr: &Expr) -> bool {
        let is_iri = |expr: &Expr| matches!(self.constant(expr), Some(Term::Iri(_)));
        let is_number = |expr: &Expr| {
            self.dialect.has(Capability::Numbers)
                && match self.constant(expr).and_then(Term::datatype) {
                    Some(datatype) => [xsd::INTEGER, xsd::DECIMAL].iter().any(|number| number.as_str() == datatype),
                    None => matches!(expr, Expr::Arithmetic(..)),
                }
        };
        let is_language = |expr: &Expr| matches!(expr, Expr::Call(Function::Lang, _));
        match expr {
            Expr::Term(_) => self.constant(expr).and_then(Term::text).is_some_and(str::is_ascii),
            Expr::Not(operand) => {
                matches!(&**operand, Expr::Compare(Comparison::Equal, sides) if sides.iter().any(is_iri))
            }
            Expr::Compare(Comparison::Equal, sides) => {
                sides.iter().any(|side| is_iri(side) || is_number(side) || is_language(side))
            }
            Expr::Compare(Comparison::SameTerm, _) | Expr::In(..) => false,
            Expr::Compare(_, sides) => sides.iter().any(is_number),
            _ => true,
        }
    }

    /// Whether its value is the same for an IRI as it is stored and as it is seen.
    fn survives_rewrite(self, expr: &Expr) -> bool {
        let is_variable = |expr: &Expr| matches!(expr, Expr::Var(_));
        match expr {
            Expr::Term(_) => !matches!(self.constant(expr), Some(Term::Iri(iri)) if !self.rewrite.leaves_alone(iri)),
            Expr::Call(Function::Str, _) => false,
            Expr::Compare(..) | Expr::In(..) => {
                !self.merges_iris || expr.operands().filter(|side| is_variable(side)).count() < 2
            }
            _ => true,
        }
    }
}
