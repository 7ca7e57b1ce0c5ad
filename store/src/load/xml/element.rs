//! An element of RDF/XML: its name as an IRI, and its attributes by the role that the grammar gives them.

use std::rc::Rc;

use super::errors::{malformed, undeclared};
use super::namespaces::{Namespaces, XML, split};
use crate::grammar::{has_scheme, resolve};
use crate::load::Cause;

pub(super) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const ITS: &str = "http://www.w3.org/2005/11/its";

/// Names in RDF's namespace that belong to the syntax, now or in 1999, and so name no class and no property.
const SYNTAX: [&str; 10] =
    ["RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype", "bagID", "aboutEach", "aboutEachPrefix"];

/// What an element passes on to those in it.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub base: Option<Rc<str>>,
    pub language: Option<Rc<str>>,
}

impl Scope {
    pub fn resolve(&self, reference: &str) -> String {
        self.base.as_ref().map_or_else(|| reference.to_owned(), |base| resolve(base, reference))
    }
}

#[derive(Default)]
pub(super) struct Element {
    pub iri: String,
    pub scope: Scope,
    pub about: Option<String>,
    pub id: Option<String>,
    pub node_id: Option<String>,
    pub resource: Option<String>,
    pub datatype: Option<String>,
    pub parse_type: Option<String>,
    /// The IRIs and values of its property attributes.
    pub properties: Vec<(String, String)>,
    /// The name of an attribute that means nothing.
    pub stray: Option<String>,
    /// The name of one that is taken for RDF's although it has no prefix.
    pub unprefixed: Option<String>,
}

impl Element {
    /// `attributes` are without the declarations, which `namespaces` has.
    pub fn new(
        name: &str,
        attributes: Vec<(String, String)>,
        namespaces: &Namespaces,
        scope: Scope,
    ) -> Result<Self, Cause> {
        let (prefix, local) = split(name);
        let iri = [namespaces.get(prefix).ok_or_else(|| undeclared(prefix))?, local].concat();
        let mut element = Self { iri, scope, ..Self::default() };
        for (name, value) in attributes {
            let (namespace, local) = match split(&name) {
                // The first RDF specification let these five go without a prefix.
                ("", local @ ("ID" | "about" | "resource" | "parseType" | "type")) => (RDF, local),
                ("", local @ ("nodeID" | "datatype")) => {
                    element.unprefixed = Some(name.clone());
                    (RDF, local)
                }
                ("", local) => ("", local),
                (prefix, local) => (namespaces.get(prefix).ok_or_else(|| undeclared(prefix))?, local),
            };
            match (namespace, local) {
                (XML, "base") => {
                    element.scope.base =
                        Some(element.scope.resolve(&value).into()).filter(|base: &Rc<str>| has_scheme(base));
                }
                (XML, "lang") => element.scope.language = (!value.is_empty()).then(|| value.into()),
                _ if name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"))
                    && [XML, ""].contains(&namespace) => {}
                (RDF, "about") => element.about = Some(value),
                (RDF, "ID") => element.id = Some(value),
                (RDF, "nodeID") => element.node_id = Some(value),
                (RDF, "resource") => element.resource = Some(value),
                (RDF, "datatype") => element.datatype = Some(value),
                (RDF, "parseType") if value == "Triple" => return Err(Cause::Rdf12("a triple term")),
                (RDF, "parseType") => element.parse_type = Some(value),
                (RDF, "version") => return Err(Cause::Rdf12("an rdf:version")),
                (RDF, "annotation" | "annotationNodeID") => return Err(Cause::Rdf12("an annotation")),
                (ITS, "dir") => return Err(Cause::Rdf12("a text direction")),
                (RDF, "aboutEach" | "aboutEachPrefix") => {
                    return Err(malformed(format_args!("`{name}` is no longer RDF")));
                }
                (RDF, "li" | "Description" | "RDF" | "bagID") | ("", _) => element.stray = Some(name),
                _ => element.properties.push(([namespace, local].concat(), value)),
            }
        }
        Ok(element)
    }

    pub fn is_rdf(&self, local: &str) -> bool {
        self.iri.strip_prefix(RDF) == Some(local)
    }

    /// Refuses a name of the syntax. `rdf:li` and `rdf:Description` each have one place, so the other is `misplaced`.
    pub fn check_name(&self, misplaced: &str) -> Result<(), Cause> {
        match self.iri.strip_prefix(RDF).filter(|local| *local == misplaced || SYNTAX.contains(local)) {
            Some(local) => Err(malformed(format_args!("an element cannot be called rdf:{local} here"))),
            None => Ok(()),
        }
    }
}
