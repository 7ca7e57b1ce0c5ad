//! The values of terms, and the [operators](https://www.w3.org/TR/sparql11-query/#OperatorMapping) on them.
//!
//! `None` is a type error.

use std::cmp::Ordering;

use super::algebra::Name;

/// Numbers are fixed-point, with this many decimal places.
const PLACES: usize = 12;
const ONE: i128 = 10_i128.pow(PLACES as u32);

/// In the order of `ORDER BY`. Different terms can have one value, as `1`, `01` and `1.0` do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Iri(String),
    Number(i128),
    Boolean(bool),
    /// Without its language tag.
    String(String),
}

impl Value {
    pub fn of(term: &str) -> Self {
        if let Some(local) = term.strip_prefix(':') {
            Self::Iri(format!("urn:x:{local}"))
        } else if term.starts_with('<') {
            Self::Iri(term.trim_matches(['<', '>']).to_owned())
        } else if let Ok(truth) = term.parse() {
            Self::Boolean(truth)
        } else if term.starts_with('"') && !is_decimal(term) {
            Self::String(term.split('"').nth(1).unwrap().to_owned())
        } else {
            let digits = term.trim_end_matches("^^xsd:decimal").trim_matches('"');
            let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
            Self::Number(format!("{whole}{fraction:0<PLACES$}").parse().unwrap())
        }
    }
}

/// Of a literal.
fn is_decimal(term: &str) -> bool {
    term.ends_with("^^xsd:decimal") || !term.starts_with('"') && term.contains('.')
}

fn is_tagged(term: &str) -> bool {
    term.contains("\"@")
}

/// The [effective Boolean value](https://www.w3.org/TR/sparql11-query/#ebv).
pub fn truth(term: &str) -> Option<bool> {
    match Value::of(term) {
        Value::Iri(_) => None,
        Value::Number(number) => Some(number != 0),
        Value::Boolean(truth) => Some(truth),
        Value::String(text) => Some(!text.is_empty()),
    }
}

/// Literals of different known types are unequal. The standard allows that in place of a type error.
pub fn compare(operator: &str, a: &str, b: &str) -> Option<bool> {
    let order = match (Value::of(a), Value::of(b)) {
        (Value::Number(x), Value::Number(y)) => Some(x.cmp(&y)),
        (Value::Boolean(x), Value::Boolean(y)) => Some(x.cmp(&y)),
        (Value::String(x), Value::String(y)) if !is_tagged(a) && !is_tagged(b) => Some(x.cmp(&y)),
        _ => None,
    };
    let is_equal = order.map_or(a == b, Ordering::is_eq);
    match operator {
        "=" => Some(is_equal),
        "!=" => Some(!is_equal),
        "<" => order.map(Ordering::is_lt),
        "<=" => order.map(Ordering::is_le),
        ">" => order.map(Ordering::is_gt),
        ">=" => order.map(Ordering::is_ge),
        _ => panic!("{operator} is no comparison"),
    }
}

/// The result is a decimal if an operand is, and is spelled as XPath casts it to a string.
pub fn calculate(operator: &str, a: &str, b: &str) -> Option<Name> {
    let (Value::Number(x), Value::Number(y)) = (Value::of(a), Value::of(b)) else { return None };
    let result = match operator {
        "+" => x + y,
        "-" => x - y,
        "*" => {
            assert_eq!(x * y % ONE, 0, "{a} * {b} needs more decimal places");
            x * y / ONE
        }
        _ => panic!("{operator} is no arithmetic operator"),
    };
    let (sign, whole, fraction) = (if result < 0 { "-" } else { "" }, result.abs() / ONE, result.abs() % ONE);
    Some(match fraction {
        0 if is_decimal(a) || is_decimal(b) => format!("\"{sign}{whole}\"^^xsd:decimal"),
        0 => format!("{sign}{whole}"),
        _ => format!("{sign}{whole}.{fraction:0PLACES$}").trim_end_matches('0').to_owned(),
    })
}

/// `||` in three-valued logic: one true operand outweighs errors.
pub fn any(operands: &[Option<bool>]) -> Option<bool> {
    if operands.contains(&Some(true)) { Some(true) } else { (!operands.contains(&None)).then_some(false) }
}

/// `&&` in three-valued logic: one false operand outweighs errors.
pub fn all(operands: &[Option<bool>]) -> Option<bool> {
    if operands.contains(&Some(false)) { Some(false) } else { (!operands.contains(&None)).then_some(true) }
}
