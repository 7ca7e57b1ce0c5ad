//! The operators of expressions.

/// What a path function gives of a shortest path.
#[derive(Clone, Copy, Debug)]
pub enum Measure {
    Length,
    Witness,
}

impl Measure {
    pub fn named(iri: &str) -> Option<Self> {
        match iri {
            "urn:confed:length" => Some(Self::Length),
            "urn:confed:witness" => Some(Self::Witness),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Length => "confed:length",
            Self::Witness => "confed:witness",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    SameTerm,
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// `None` for `sameTerm`, which is written as a function.
    pub fn operator(self) -> Option<&'static str> {
        match self {
            Self::SameTerm => None,
            Self::Equal => Some("="),
            Self::Less => Some("<"),
            Self::LessOrEqual => Some("<="),
            Self::Greater => Some(">"),
            Self::GreaterOrEqual => Some(">="),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    pub fn operator(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
        }
    }
}
