//! The syntax of a rule: a regular expression over edges, rules and node tests.

/// A kind of edge: a position in the [`Graph`](crate::Graph).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

/// A position among a grammar's rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// The body of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    Empty,
    Edge(Label),
    Rule(RuleId),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    Optional(Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
    /// A node test: stays on a vertex if `path` leads from it to `target`, or anywhere if there is none.
    /// Inverting a test does not invert its path.
    Test {
        path: Box<Path>,
        target: Option<u32>,
    },
}

/// Which way a path or an edge is walked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

impl Path {
    /// Visits this path and every part of it, saying whether that is inside a node test.
    pub(crate) fn walk(&self, in_test: bool, visit: &mut impl FnMut(&Path, bool)) {
        visit(self, in_test);
        match self {
            Self::Empty | Self::Edge(_) | Self::Rule(_) => {}
            Self::Inverse(path) | Self::Optional(path) | Self::Star(path) | Self::Plus(path) => {
                path.walk(in_test, visit)
            }
            Self::Sequence(paths) | Self::Either(paths) => paths.iter().for_each(|path| path.walk(in_test, visit)),
            Self::Test { path, .. } => path.walk(true, visit),
        }
    }

    /// The path inside any inverses and lists of one, and the direction that it is then walked in.
    pub(crate) fn oriented(&self, direction: Direction) -> (&Path, Direction) {
        match self {
            Self::Inverse(path) => path.oriented(direction.reversed()),
            Self::Sequence(paths) | Self::Either(paths) if paths.len() == 1 => paths[0].oriented(direction),
            _ => (self, direction),
        }
    }
}
