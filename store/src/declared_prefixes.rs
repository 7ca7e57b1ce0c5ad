//! The prefixes that documents declare.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::grammar::{is_name_char, is_name_start, is_plain_iri};

/// They are part of a store's header, which has to stay small.
const MAX_PREFIXES: usize = 5000;
const MAX_BYTES: usize = 250;

/// The namespaces that each prefix has been given. Two are enough to show a conflict.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeclaredPrefixes(BTreeMap<String, BTreeSet<String>>);

impl DeclaredPrefixes {
    /// Leaves out what SPARQL could not declare.
    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        let has_room = self.0.len() < MAX_PREFIXES || self.0.contains_key(prefix);
        if has_room && is_prefix(prefix) && is_plain_iri(namespace) && prefix.len().max(namespace.len()) <= MAX_BYTES {
            let namespaces = self.0.entry(prefix.to_owned()).or_default();
            namespaces.extend((namespaces.len() < 2).then(|| namespace.to_owned()));
        }
    }

    pub fn extend(&mut self, other: &Self) {
        other.iter().for_each(|(prefix, namespace)| self.declare(prefix, namespace));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().flat_map(|(prefix, all)| all.iter().map(move |namespace| (&**prefix, &**namespace)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Whether it is a [`PN_PREFIX`](https://www.w3.org/TR/turtle/#grammar-production-PN_PREFIX), or empty.
pub fn is_prefix(name: &str) -> bool {
    let starts_well = name.chars().next().is_none_or(|first| first != '_' && is_name_start(first));
    starts_well && name.chars().all(is_name_char) && !name.ends_with('.')
}
