//! The operators of expressions, and the kinds of what can be asked of a path.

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

/// What a pattern gives of all matching paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathDataKind {
    Support,
    Paths,
}

impl PathDataKind {
    pub fn named(iri: &str) -> Option<Self> {
        match iri {
            "urn:confed:support" => Some(Self::Support),
            "urn:confed:paths" => Some(Self::Paths),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Support => "confed:support",
            Self::Paths => "confed:paths",
        }
    }

    pub fn usage(self) -> &'static str {
        match self {
            Self::Support => "(?start :rule ?end) confed:support (?s ?p ?o), with the name of a rule or a predicate",
            Self::Paths => {
                "(?start :rule ?end 10) confed:paths (?rank ?length ?path), with the name of a rule or a predicate, and \
                 a whole number for the most paths to give"
            }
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
    /// The same with its operands swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::SameTerm | Self::Equal => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::SameTerm | Self::Equal)
    }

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
