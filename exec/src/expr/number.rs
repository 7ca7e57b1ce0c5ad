//! The four numeric types, and their promotion to each other.
//!
//! Integers have 38 digits and decimals 28. A result that is too large is an error, and one with too many places is
//! rounded. A literal past that is read as a double.

use std::cmp::Ordering;
use std::fmt;

use confed_sparql::algebra::Arithmetic;
use confed_store::xsd::integer_range;
use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;
use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    Integer(i128),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
}

#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Down,
    Up,
    /// Halves go up, also below zero.
    Nearest,
    NearestEven,
}

fn exact_decimal(text: &str) -> Option<Decimal> {
    let trimmed = || text.contains('.').then(|| Decimal::from_str_exact(text.trim_end_matches('0')).ok())?;
    Decimal::from_str_exact(text).ok().or_else(trimmed)
}

impl Number {
    /// Takes a name within XML Schema.
    pub fn is_datatype(name: &str) -> bool {
        matches!(name, "decimal" | "float" | "double") || integer_range(name).is_some()
    }

    /// Takes the datatype's name within XML Schema.
    pub fn parse(text: &str, datatype: &str) -> Option<Self> {
        if let ("integer", Ok(short)) = (datatype, text.parse::<i64>()) {
            return Some(Self::Integer(short.into()));
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_made_of = |others: &[u8]| unsigned.bytes().all(|byte| byte.is_ascii_digit() || others.contains(&byte));
        let is_floating = || unsigned == "INF" || text == "NaN" || is_made_of(b".eE+-");
        let approximately = || text.parse().ok().map(Self::Double);
        match datatype {
            "double" => is_floating().then(approximately)?,
            "float" => is_floating().then(|| text.parse().ok().map(Self::Float))?,
            "decimal" => is_made_of(b".").then(|| exact_decimal(text).map(Self::Decimal).or_else(approximately))?,
            _ => match text.parse() {
                Ok(integer) => integer_range(datatype)?.contains(&integer).then_some(Self::Integer(integer)),
                Err(_) => (datatype == "integer" && is_made_of(b"")).then(approximately)?,
            },
        }
    }

    pub fn datatype(self) -> NamedNodeRef<'static> {
        match self {
            Self::Integer(_) => xsd::INTEGER,
            Self::Decimal(_) => xsd::DECIMAL,
            Self::Float(_) => xsd::FLOAT,
            Self::Double(_) => xsd::DOUBLE,
        }
    }

    pub fn is_true(self) -> bool {
        self.to_double().abs() > 0.0
    }

    pub fn to_double(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            // The quotient of two exact doubles is correctly rounded. A longer decimal is converted through its text.
            Self::Decimal(decimal) if decimal.mantissa().abs() < 1 << 53 && decimal.scale() <= 22 => {
                decimal.mantissa() as f64 / 10i128.pow(decimal.scale()) as f64
            }
            Self::Decimal(decimal) => decimal.to_string().parse().unwrap_or(f64::NAN),
            Self::Float(float) => float.into(),
            Self::Double(double) => double,
        }
    }

    pub fn to_decimal(self) -> Option<Decimal> {
        match self {
            Self::Integer(integer) => Decimal::try_from_i128_with_scale(integer, 0).ok(),
            Self::Decimal(decimal) => Some(decimal),
            Self::Float(float) => float.to_string().parse().ok(),
            Self::Double(double) => double.to_string().parse().ok(),
        }
    }

    /// Cuts off the fraction.
    pub fn to_integer(self) -> Option<i128> {
        match self {
            Self::Integer(integer) => Some(integer),
            Self::Decimal(decimal) => decimal.trunc().to_i128(),
            Self::Float(_) | Self::Double(_) => self.to_double().to_i128(),
        }
    }

    /// Both in the wider of their types.
    #[inline]
    fn promoted(self, other: Self) -> Option<(Self, Self)> {
        let float = |number: Self| Self::Float(number.to_double() as f32);
        Some(match (self, other) {
            (Self::Integer(_), Self::Integer(_)) => (self, other),
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                (Self::Double(self.to_double()), Self::Double(other.to_double()))
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => (float(self), float(other)),
            _ => (Self::Decimal(self.to_decimal()?), Self::Decimal(other.to_decimal()?)),
        })
    }

    /// `None` if either is NaN.
    #[inline]
    pub fn compared(self, other: Self) -> Option<Ordering> {
        if let (Self::Integer(a), Self::Integer(b)) = (self, other) {
            Some(a.cmp(&b))
        } else {
            self.compared_mixed(other)
        }
    }

    fn compared_mixed(self, other: Self) -> Option<Ordering> {
        match self.promoted(other).unwrap_or((self, other)) {
            (Self::Decimal(a), Self::Decimal(b)) => Some(a.cmp(&b)),
            (a, b) => a.to_double().partial_cmp(&b.to_double()),
        }
    }

    #[inline(always)]
    pub fn combined(self, operator: Arithmetic, other: Self) -> Option<Self> {
        match (self, other, operator) {
            (Self::Integer(a), Self::Integer(b), Arithmetic::Add) => a.checked_add(b).map(Self::Integer),
            (Self::Integer(a), Self::Integer(b), Arithmetic::Subtract) => a.checked_sub(b).map(Self::Integer),
            (Self::Integer(a), Self::Integer(b), Arithmetic::Multiply) => a.checked_mul(b).map(Self::Integer),
            _ => self.combined_mixed(operator, other),
        }
    }

    /// The sum of so many of it.
    #[inline]
    pub fn times(self, count: u64) -> Option<Self> {
        if count == 1 { Some(self) } else { self.combined(Arithmetic::Multiply, Self::Integer(count.into())) }
    }

    fn combined_mixed(self, operator: Arithmetic, other: Self) -> Option<Self> {
        use Arithmetic::{Add, Divide, Multiply, Subtract};
        let floating = |a: Self, b: Self| match operator {
            Add => a.to_double() + b.to_double(),
            Subtract => a.to_double() - b.to_double(),
            Multiply => a.to_double() * b.to_double(),
            Divide => a.to_double() / b.to_double(),
        };
        match (self.promoted(other)?, operator) {
            ((a @ Self::Double(_), b), _) => Some(Self::Double(floating(a, b))),
            ((a @ Self::Float(_), b), _) => Some(Self::Float(floating(a, b) as f32)),
            ((a, b), Add) => a.to_decimal()?.checked_add(b.to_decimal()?).map(Self::Decimal),
            ((a, b), Subtract) => a.to_decimal()?.checked_sub(b.to_decimal()?).map(Self::Decimal),
            ((a, b), Multiply) => a.to_decimal()?.checked_mul(b.to_decimal()?).map(Self::Decimal),
            ((a, b), Divide) => a.to_decimal()?.checked_div(b.to_decimal()?).map(Self::Decimal),
        }
    }

    pub fn negated(self) -> Option<Self> {
        Some(match self {
            Self::Integer(integer) => Self::Integer(integer.checked_neg()?),
            Self::Decimal(decimal) => Self::Decimal(-decimal),
            Self::Float(float) => Self::Float(-float),
            Self::Double(double) => Self::Double(-double),
        })
    }

    pub fn absolute(self) -> Option<Self> {
        if self.to_double().is_sign_negative() { self.negated() } else { Some(self) }
    }

    pub fn rounded(self, rounding: Rounding) -> Self {
        let floating = |double: f64| match rounding {
            Rounding::Down => double.floor(),
            Rounding::Up => double.ceil(),
            Rounding::Nearest if double - double.floor() == 0.5 => double.ceil(),
            Rounding::Nearest => double.round(),
            Rounding::NearestEven => double.round_ties_even(),
        };
        match self {
            Self::Integer(_) => self,
            Self::Decimal(decimal) => Self::Decimal(rounding.apply(decimal, 0)),
            Self::Float(float) => Self::Float(floating(float.into()) as f32),
            Self::Double(double) => Self::Double(floating(double)),
        }
    }

    /// To so many decimal places, or below 0 to tens, hundreds and so on. It keeps its type.
    pub fn rounded_to(self, places: i128, rounding: Rounding) -> Option<Self> {
        let exact = match self {
            _ if places == 0 => return Some(self.rounded(rounding)),
            Self::Integer(_) if places > 0 => return Some(self),
            Self::Integer(_) | Self::Decimal(_) => self.to_decimal()?,
            // A decimal cannot hold it, and so it has no digits near that place to round.
            _ => match Decimal::from_f64_retain(self.to_double()).filter(|_| places < Decimal::MAX_SCALE.into()) {
                Some(exact) => exact,
                None => return Some(self),
            },
        };
        let rounded = match u32::try_from(places.checked_neg()?) {
            Ok(digits) => {
                let unit = Decimal::try_from_i128_with_scale(10i128.checked_pow(digits)?, 0).ok()?;
                rounding.apply(exact.checked_div(unit)?, 0).checked_mul(unit)?
            }
            Err(_) => rounding.apply(exact, u32::try_from(places).ok()?),
        };
        Some(match self {
            Self::Integer(_) => Self::Integer(rounded.to_i128()?),
            Self::Decimal(_) => Self::Decimal(rounded),
            Self::Float(_) => Self::Float(Self::Decimal(rounded).to_double() as f32),
            Self::Double(_) => Self::Double(Self::Decimal(rounded).to_double()),
        })
    }
}

impl Rounding {
    fn apply(self, decimal: Decimal, places: u32) -> Decimal {
        let strategy = match self {
            Self::Down => RoundingStrategy::ToNegativeInfinity,
            Self::Up => RoundingStrategy::ToPositiveInfinity,
            Self::Nearest if decimal.is_sign_negative() => RoundingStrategy::MidpointTowardZero,
            Self::Nearest => RoundingStrategy::MidpointAwayFromZero,
            Self::NearestEven => RoundingStrategy::MidpointNearestEven,
        };
        decimal.round_dp_with_strategy(places, strategy)
    }
}

/// As XPath casts a number to a string.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(integer) => integer.fmt(f),
            Self::Decimal(decimal) => decimal.normalize().fmt(f),
            Self::Float(float) => write_floating(f, float, float.into()),
            Self::Double(double) => write_floating(f, double, double),
        }
    }
}

fn write_floating(f: &mut fmt::Formatter<'_>, number: impl fmt::Display + fmt::UpperExp, value: f64) -> fmt::Result {
    if value.is_infinite() {
        return f.write_str(if value < 0.0 { "-INF" } else { "INF" });
    }
    if value == 0.0 || value.is_nan() || (1e-6..1e6).contains(&value.abs()) {
        return write!(f, "{number}");
    }
    let text = format!("{number:E}");
    f.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
}
