//! What the prefixes of XML names stand for, element by element.

use std::rc::Rc;

use foldhash::HashMap;

pub(super) const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// The default namespace has the empty prefix.
#[derive(Default)]
pub(super) struct Namespaces {
    /// The innermost is last.
    by_prefix: HashMap<String, Vec<Rc<str>>>,
    /// The prefixes that each open element declared.
    scopes: Vec<Vec<String>>,
}

impl Namespaces {
    pub fn open(&mut self) {
        self.scopes.push(Vec::new());
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.scopes.len()
    }

    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        self.by_prefix.entry(prefix.to_owned()).or_default().push(namespace.into());
        self.scopes.last_mut().into_iter().for_each(|scope| scope.push(prefix.to_owned()));
    }

    pub fn close(&mut self) {
        for prefix in self.scopes.pop().into_iter().flatten() {
            self.by_prefix.get_mut(&prefix).and_then(Vec::pop);
        }
    }

    /// The default namespace is empty until it is declared.
    pub fn get(&self, prefix: &str) -> Option<&str> {
        match self.by_prefix.get(prefix).and_then(|namespaces| namespaces.last()) {
            Some(namespace) => Some(namespace),
            None if prefix == "xml" => Some(XML),
            None => prefix.is_empty().then_some(""),
        }
    }
}

/// The prefix and the local name.
pub(super) fn split(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}
