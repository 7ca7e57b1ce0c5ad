//! The text of an XML literal: its [exclusive canonical form](https://www.w3.org/TR/xml-exc-c14n/), with comments.

use super::errors::undeclared;
use super::namespaces::{Namespaces, split};
use crate::load::Cause;

#[derive(Default)]
pub(super) struct XmlLiteral {
    pub text: String,
    /// The names of its open elements.
    open: Vec<String>,
    /// The declarations in its text that are in force.
    written: Namespaces,
}

impl XmlLiteral {
    /// `attributes` are without the declarations, which `namespaces` has.
    pub fn start(
        &mut self,
        name: String,
        attributes: &[(String, String)],
        namespaces: &Namespaces,
    ) -> Result<(), Cause> {
        let mut prefixes: Vec<&str> =
            attributes.iter().map(|(name, _)| split(name).0).filter(|p| !p.is_empty()).collect();
        prefixes.push(split(&name).0);
        prefixes.sort_unstable();
        self.text.extend(["<", &name]);
        self.written.open();
        for prefix in prefixes {
            let namespace = namespaces.get(prefix).ok_or_else(|| undeclared(prefix))?;
            if self.written.get(prefix) != Some(namespace) {
                self.written.declare(prefix, namespace);
                self.attribute(&["xmlns", if prefix.is_empty() { "" } else { ":" }, prefix].concat(), namespace);
            }
        }
        let mut attributes: Vec<_> = attributes.iter().collect();
        attributes.sort_by_key(|(name, _)| match split(name) {
            ("", local) => (None, local),
            (prefix, local) => (namespaces.get(prefix), local),
        });
        attributes.into_iter().for_each(|(name, value)| self.attribute(name, value));
        self.text.push('>');
        self.open.push(name);
        Ok(())
    }

    /// Whether it had an element to end. If not, this is the end of the literal.
    pub fn end(&mut self) -> bool {
        let Some(name) = self.open.pop() else { return false };
        self.text.extend(["</", &name, ">"]);
        self.written.close();
        true
    }

    pub fn content(&mut self, text: &str) {
        self.escaped(text, &['&', '<', '>', '\r']);
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.text.extend([" ", name, "=\""]);
        self.escaped(value, &['&', '<', '"', '\t', '\n', '\r']);
        self.text.push('"');
    }

    fn escaped(&mut self, text: &str, special: &[char]) {
        for c in text.chars() {
            match c {
                _ if !special.contains(&c) => self.text.push(c),
                '&' => self.text.push_str("&amp;"),
                '<' => self.text.push_str("&lt;"),
                '>' => self.text.push_str("&gt;"),
                '"' => self.text.push_str("&quot;"),
                _ => self.text.push_str(&format!("&#x{:X};", u32::from(c))),
            }
        }
    }
}
