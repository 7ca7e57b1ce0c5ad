//! What a profile holds, which is also its form in JSON. A count is `None` where a remote store has not told.

use std::collections::BTreeMap;

use confed_index::render::{Labels, Names};
use serde::Serialize;

use crate::spelling::Example;

/// The most that are listed. A store whose instances are typed by an ontology's terms has thousands of classes.
pub(super) const MAX_CLASSES: usize = 50;

#[derive(Debug, Default, Serialize)]
pub struct Profile {
    pub store: String,
    pub triples: Option<u64>,
    /// Whether the instances that have a property were counted in a sample.
    pub estimate: bool,
    /// About a remote store that has not given all its samples.
    pub hint: Option<String>,
    pub prefixes: BTreeMap<String, String>,
    pub labels: Labels,
    /// The largest first, and then the subjects without a class.
    pub classes: Vec<Class>,
    pub more_classes: usize,
}

/// Which subjects a [`Class`] has. The default is any that no other has.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Subjects {
    pub class: Option<String>,
    /// That of IRIs without a class.
    pub prefix: Option<String>,
    /// Blank nodes without a class.
    pub blank: bool,
}

#[derive(Debug, Default, Serialize)]
pub struct Class {
    #[serde(flatten)]
    pub subjects: Subjects,
    pub instances: Option<u64>,
    pub example: Option<Example>,
    pub properties: Vec<Property>,
    pub more_properties: usize,
}

#[derive(Debug, Default, Serialize)]
pub struct Property {
    pub predicate: String,
    /// Those of the class that have it.
    pub instances: Option<u64>,
    pub triples: Option<u64>,
    /// An object.
    pub example: Option<Example>,
    pub targets: Vec<Target>,
    pub more_targets: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    #[default]
    Iri,
    Blank,
    Literal,
}

/// Some objects that are alike.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Target {
    pub kind: Kind,
    /// Their types in any store.
    pub classes: Vec<String>,
    pub prefix: Option<String>,
    pub datatype: Option<String>,
    /// Those that describe some of them. A remote one is judged by the prefixes of its subjects.
    pub stores: Vec<String>,
    pub triples: Option<u64>,
}

impl Profile {
    pub(super) fn properties(&self) -> impl Iterator<Item = &Property> {
        self.classes.iter().flat_map(|class| &class.properties)
    }

    fn targets(&self) -> impl Iterator<Item = &Target> {
        self.properties().flat_map(|property| &property.targets)
    }

    /// Those that may have a label.
    pub(super) fn iris(&self) -> impl Iterator<Item = &str> {
        let examples = self.classes.iter().map(|class| &class.example).chain(self.properties().map(|own| &own.example));
        let classes = self.classes.iter().flat_map(|class| &class.subjects.class);
        let terms = classes
            .chain(self.properties().map(|own| &own.predicate))
            .chain(self.targets().flat_map(|own| &own.classes));
        terms.map(String::as_str).chain(examples.flatten().filter_map(Example::iri))
    }

    pub(super) fn names(&self) -> Names<'_> {
        let of_targets = self.targets().flat_map(|target| [&target.prefix, &target.datatype]);
        let others = self.classes.iter().map(|class| &class.subjects.prefix).chain(of_targets);
        Names::for_iris(self.iris().chain(others.flatten().map(String::as_str)), &[])
    }
}
