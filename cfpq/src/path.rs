//! The syntax of a rule: a regular expression over edges, rules and node tests.

/// A kind of edge: a position in the [`Graph`](crate::Graph).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

/// A position among a grammar's rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u32);

/// The `{name}` of a template, within one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(pub u8);

/// The body of a rule.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Path {
    #[default]
    Empty,
    Edge(Label),
    /// An edge of this label whose [text](crate::Part::text) is that of the name. The smallest part of the body that
    /// holds all uses of a name stands for the alternatives that each possible text gives.
    Template(Label, Name),
    /// One text for all templates of this name in the path. [`Grammar::new`](crate::Grammar::new) places these.
    Scope(Name, Box<Path>),
    Rule(RuleId),
    Inverse(Box<Path>),
    Sequence(Vec<Path>),
    Either(Vec<Path>),
    Optional(Box<Path>),
    Star(Box<Path>),
    Plus(Box<Path>),
    /// From `min` to `max` times, or without end.
    Repeat {
        path: Box<Path>,
        min: u64,
        max: Option<u64>,
    },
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

/// Gives the paths directly inside one, by shared or by mutable reference.
macro_rules! parts {
    ($path:expr, $none:expr, $one:path) => {
        match $path {
            Path::Empty | Path::Edge(_) | Path::Template(..) | Path::Rule(_) => $none,
            Path::Inverse(path) | Path::Optional(path) | Path::Star(path) | Path::Plus(path) => $one(path),
            Path::Scope(_, path) | Path::Repeat { path, .. } | Path::Test { path, .. } => $one(path),
            Path::Sequence(paths) | Path::Either(paths) => paths,
        }
    };
}

impl Path {
    pub(crate) fn parts(&self) -> &[Path] {
        parts!(self, &[], std::slice::from_ref)
    }

    pub(crate) fn parts_mut(&mut self) -> &mut [Path] {
        parts!(self, &mut [], std::slice::from_mut)
    }

    /// Visits this path and every part of it, saying whether that is inside a node test.
    pub(crate) fn walk(&self, in_test: bool, visit: &mut impl FnMut(&Path, bool)) {
        visit(self, in_test);
        self.parts().iter().for_each(|part| part.walk(in_test || matches!(self, Self::Test { .. }), visit));
    }

    /// Whether this path or any part of it passes the test.
    pub(crate) fn has(&self, test: fn(&Path) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.has(test))
    }

    /// Its syntax nodes, once repetitions are unrolled.
    pub(crate) fn size(&self) -> usize {
        let copies = if let Self::Repeat { min, max, .. } = self { max.unwrap_or(*min).max(1) } else { 1 };
        let inside = self.parts().iter().map(Self::size).fold(0, usize::saturating_add);
        inside.saturating_mul(copies.try_into().unwrap_or(usize::MAX)).saturating_add(1)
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
