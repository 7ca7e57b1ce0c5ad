//! The [grammar of RDF/XML](https://www.w3.org/TR/rdf-syntax-grammar/#section-Infoset-Grammar), over `events`.
//!
//! Invariant: no text and no attribute is dropped or overwritten without a flaw that says so.
//!
//! oxrdfxml takes bytes and not events, and neither keeps that nor gives XML literals their canonical form. It is the
//! tests' oracle.

mod dtd;
mod element;
mod errors;
mod events;
mod literal;
mod namespaces;

use std::fmt::Display;

use confed_matrix::Stopped;
use element::{Element, RDF, Scope};
use events::{Event, Events};
use literal::XmlLiteral;
use namespaces::{Namespaces, split};
use oxrdf::vocab::rdf;

use super::error::Fault;
use super::flaws::Flaw;
use super::sink::{Locate, Node, Sink};
use super::stream::Bytes;
use crate::Term;
use crate::grammar::is_xml_name;

/// The memory of an open element: here, in the namespaces and in the XML reader.
const OPEN_ELEMENT_BYTES: usize = 200;

/// An attribute's IRI is kept in its element and in the chunk.
const COPIES_OF_A_NAME: usize = 2;

pub(super) fn parse(text: Bytes<'_>, sink: &mut Sink<'_>) -> Result<(), Fault> {
    let events = Events::new(text, sink.collector.options.max_entity_bytes);
    let mut parser = Parser { events, sink, namespaces: Namespaces::default(), open: Vec::new() };
    parser.run().map_err(|fault| parser.events.position().fault(fault.cause))
}

struct Parser<'a, 's> {
    events: Events<'a>,
    sink: &'a mut Sink<'s>,
    namespaces: Namespaces,
    open: Vec<(Frame, Scope)>,
}

/// An open element, by what it holds.
enum Frame {
    /// `rdf:RDF`, which holds nodes.
    Root,
    /// A node, which holds properties. `items` counts its `rdf:li`s.
    Node {
        subject: Node,
        items: u64,
    },
    /// A property, which holds text or one node.
    Property {
        pending: PendingTriple,
        text: String,
        datatype: Option<String>,
        object: Option<Node>,
    },
    /// `pending` leads to the rest of the collection.
    Collection {
        pending: PendingTriple,
    },
    Literal {
        pending: PendingTriple,
        literal: Box<XmlLiteral>,
    },
}

/// A triple that waits for its object.
#[derive(Clone, Copy)]
struct PendingTriple {
    subject: Node,
    predicate: Node,
    /// The name that `rdf:ID` gives to its reification.
    statement: Option<Node>,
}

impl Parser<'_, '_> {
    fn run(&mut self) -> Result<(), Fault> {
        self.events.read_prolog()?;
        while let Some(event) = self.events.next()? {
            if let Some(message) = self.events.dtd.repair.take() {
                self.note(Flaw::Repairable, message);
            }
            match (event, self.open.last_mut().map(|(frame, _)| frame)) {
                (Event::Start(name, attributes), _) => self.start(name, attributes)?,
                (Event::End, _) => self.end()?,
                (Event::Text(text), Some(Frame::Literal { literal, .. })) => literal.content(&text),
                (Event::CommentOrInstruction(text), Some(Frame::Literal { literal, .. })) => {
                    literal.text.push_str(&text)
                }
                (Event::Text(more), Some(Frame::Property { text, .. })) => text.push_str(&more),
                (Event::Text(text), _) => self.refuse_text(&text),
                (Event::CommentOrInstruction(_), _) => {}
            }
            self.reserve_memory(0)?;
        }
        Ok(())
    }

    /// Reserves the memory of the open elements, and `more` bytes.
    fn reserve_memory(&mut self, more: usize) -> Result<(), Stopped> {
        let (base, text) = match self.open.last() {
            Some((Frame::Literal { literal, .. }, scope)) => (&scope.base, literal.text.len()),
            Some((_, scope)) => (&scope.base, 0),
            None => (&None, 0),
        };
        let element = OPEN_ELEMENT_BYTES + base.as_deref().map_or(0, str::len);
        self.sink.reserve_memory(self.namespaces.depth() * element + text + more)
    }

    fn note(&mut self, flaw: Flaw, message: impl Display) {
        self.sink.note(flaw, self.events.position(), message);
    }

    fn refuse_text(&mut self, text: &str) {
        let text = text.trim_matches([' ', '\t', '\n', '\r', '\u{feff}']);
        if !text.is_empty() {
            self.note(Flaw::Broken, format_args!("text stands where no literal can: {text:?}"));
        }
    }

    fn start(&mut self, name: String, mut attributes: Vec<(String, String)>) -> Result<(), Fault> {
        self.namespaces.open();
        attributes.retain(|(name, value)| {
            let declared = if name == "xmlns" { Some("") } else { name.strip_prefix("xmlns:") };
            // The default namespace is no name that the author chose, and inner elements often declare theirs over and over.
            if let Some(prefix) = declared.filter(|prefix| !prefix.is_empty() && self.open.is_empty()) {
                self.sink.declare(prefix, value);
            }
            declared.inspect(|prefix| self.namespaces.declare(prefix, value)).is_none()
        });
        let scope = match self.open.last_mut() {
            Some((Frame::Literal { literal, .. }, _)) => {
                return Ok(literal.start(name, &attributes, &self.namespaces)?);
            }
            Some((_, scope)) => scope.clone(),
            None => Scope { base: self.sink.collector.document.base.as_deref().map(Into::into), language: None },
        };
        let namespace = |(name, _): &(String, _)| self.namespaces.get(split(name).0).map_or(0, str::len);
        self.reserve_memory(attributes.iter().map(namespace).sum::<usize>() * COPIES_OF_A_NAME)?;
        let element = Element::new(&name, attributes, &self.namespaces, scope)?;
        if let Some(name) = &element.stray {
            self.note(Flaw::Repairable, format_args!("the attribute `{name}` means nothing in RDF/XML"));
        }
        if let Some(name) = &element.unprefixed {
            self.note(Flaw::Repairable, format_args!("the attribute `{name}` lacks its prefix `rdf:`"));
        }
        let frame = match self.open.last_mut() {
            None if element.is_rdf("RDF") => self.root(&element),
            Some((Frame::Node { subject, items }, _)) => {
                *items += u64::from(element.is_rdf("li"));
                let (subject, items) = (*subject, *items);
                self.property(&element, subject, items)?
            }
            _ => {
                let subject = self.node(&element)?;
                self.attach_node(subject);
                Frame::Node { subject, items: 0 }
            }
        };
        self.open.push((frame, element.scope));
        Ok(())
    }

    /// Tools put such things as `xsi:schemaLocation` here. They say nothing about any resource.
    fn root(&mut self, element: &Element) -> Frame {
        let Element { about, id, node_id, resource, datatype, parse_type, .. } = element;
        if [about, id, node_id, resource, datatype, parse_type].iter().any(|value| value.is_some()) {
            self.note(Flaw::Repairable, "rdf:RDF has an attribute of a node or a property");
        }
        Frame::Root
    }

    fn iri(&mut self, iri: &str) -> Node {
        self.sink.raw_iri(iri, &mut self.events)
    }

    fn check_id(&mut self, id: &str) {
        if !is_xml_name(id) {
            self.note(Flaw::Repairable, format_args!("the ID {id:?} is no XML name"));
        }
    }

    fn identified(&mut self, id: &str, scope: &Scope) -> Node {
        self.check_id(id);
        self.iri(&scope.resolve(&format!("#{id}")))
    }

    /// The node that at most one of these names.
    fn named(&mut self, element: &Element, iri: Option<&str>, id: Option<&str>) -> Node {
        match (iri, id, &element.node_id) {
            (Some(iri), None, None) => self.iri(&element.scope.resolve(iri)),
            (None, Some(id), None) => self.identified(id, &element.scope),
            (None, None, Some(label)) => {
                self.check_id(label);
                self.sink.chunk.blank(label)
            }
            (None, None, None) => self.sink.chunk.anonymous(),
            _ => {
                self.note(Flaw::Broken, "a node has more than one of rdf:about, rdf:resource, rdf:ID and rdf:nodeID");
                None
            }
        }
    }

    fn node(&mut self, element: &Element) -> Result<Node, Fault> {
        element.check_name("li")?;
        let Element { about, id, resource, datatype, parse_type, .. } = element;
        // People mix up the two attributes that name a resource.
        if resource.is_some() {
            self.note(Flaw::Repairable, "a node has rdf:resource in place of rdf:about");
        }
        if datatype.is_some() || parse_type.is_some() {
            self.note(Flaw::Repairable, "rdf:datatype and rdf:parseType mean nothing on a node");
        }
        let subject = self.named(element, about.as_deref().or(resource.as_deref()), id.as_deref());
        if !element.is_rdf("Description") {
            let triple = [subject, self.sink.constant_iri(rdf::TYPE.as_str()), self.iri(&element.iri)];
            self.sink.push(triple, None);
        }
        self.property_attributes(subject, element).map(|()| subject)
    }

    fn property_attributes(&mut self, subject: Node, element: &Element) -> Result<(), Fault> {
        for (property, value) in &element.properties {
            let object = match property == rdf::TYPE.as_str() {
                true => self.iri(&element.scope.resolve(value)),
                false => self.literal(value, None, &element.scope)?,
            };
            let predicate = self.iri(property);
            self.sink.push([subject, predicate, object], None);
        }
        Ok(())
    }

    /// Hands a node to the element that it stands in.
    fn attach_node(&mut self, node: Node) {
        match self.open.last_mut().map(|(frame, _)| frame) {
            Some(Frame::Property { pending, object, .. }) => {
                let (pending, is_another) = (*pending, object.replace(node).is_some());
                if is_another {
                    self.note(Flaw::Repairable, "a property has more than one object");
                }
                self.complete(pending, node);
            }
            Some(Frame::Collection { pending }) => {
                let (cell, rest) = (self.sink.chunk.anonymous(), self.sink.constant_iri(rdf::REST.as_str()));
                let pending =
                    std::mem::replace(pending, PendingTriple { subject: cell, predicate: rest, statement: None });
                let first = self.sink.constant_iri(rdf::FIRST.as_str());
                self.sink.push([cell, first, node], None);
                self.complete(pending, cell);
            }
            _ => {}
        }
    }

    fn property(&mut self, element: &Element, subject: Node, item: u64) -> Result<Frame, Fault> {
        element.check_name("Description")?;
        let Element { scope, about, id, node_id, resource, datatype, parse_type, properties, .. } = element;
        let predicate = if element.is_rdf("li") { self.iri(&format!("{RDF}_{item}")) } else { self.iri(&element.iri) };
        let pending = PendingTriple { subject, predicate, statement: id.as_ref().map(|id| self.identified(id, scope)) };
        if about.is_some() {
            self.note(Flaw::Repairable, "a property has rdf:about in place of rdf:resource");
        }
        let resource = resource.as_deref().or(about.as_deref());
        let names_object = resource.is_some() || node_id.is_some() || !properties.is_empty();
        if datatype.is_some() && (names_object || parse_type.is_some()) {
            self.note(Flaw::Invalid, "rdf:datatype means nothing on a property that does not hold plain text");
        }
        let parse_type = parse_type.as_deref();
        if names_object && parse_type.is_some() {
            let flaw = if parse_type == Some("Resource") { Flaw::Repairable } else { Flaw::Broken };
            self.note(flaw, "a property with rdf:parseType can have no other attribute than rdf:ID");
        }
        let mut object = || -> Result<Node, Fault> {
            let object = self.named(element, resource, None);
            self.complete(pending, object);
            self.property_attributes(object, element).map(|()| object)
        };
        Ok(match parse_type {
            Some("Resource") => Frame::Node { subject: object()?, items: 0 },
            Some("Collection") => Frame::Collection { pending },
            Some(_) => Frame::Literal { pending, literal: Box::default() },
            None => Frame::Property {
                pending,
                text: String::new(),
                datatype: datatype.as_ref().map(|datatype| scope.resolve(datatype)),
                object: names_object.then(object).transpose()?,
            },
        })
    }

    fn literal(&mut self, value: &str, datatype: Option<&str>, scope: &Scope) -> Result<Node, Fault> {
        let at = &mut self.events;
        match (datatype, &scope.language) {
            (_, Some(tag)) if datatype.is_none_or(|iri| iri == rdf::LANG_STRING.as_str()) => {
                self.sink.tagged(value, tag, at)
            }
            (Some(iri), _) if self.sink.admits_raw(iri, at) => self.sink.typed(value, iri, at),
            (Some(_), _) => Ok(None),
            (None, _) => Ok(self.sink.term(Term::String(value), at)),
        }
    }

    fn complete(&mut self, PendingTriple { subject, predicate, statement }: PendingTriple, object: Node) {
        self.sink.push([subject, predicate, object], None);
        let Some(statement) = statement else { return };
        let class = self.sink.constant_iri(rdf::STATEMENT.as_str());
        let parts = [(rdf::TYPE, class), (rdf::SUBJECT, subject), (rdf::PREDICATE, predicate), (rdf::OBJECT, object)];
        for (property, value) in parts {
            let property = self.sink.constant_iri(property.as_str());
            self.sink.push([statement, property, value], None);
        }
    }

    fn end(&mut self) -> Result<(), Fault> {
        self.namespaces.close();
        if let Some((Frame::Literal { literal, .. }, _)) = self.open.last_mut()
            && literal.end()
        {
            return Ok(());
        }
        let Some((frame, scope)) = self.open.pop() else { return Ok(()) };
        let (pending, object) = match frame {
            Frame::Property { pending, text, datatype, object: None } => {
                (pending, self.literal(&text, datatype.as_deref(), &scope)?)
            }
            Frame::Literal { pending, literal } => {
                (pending, self.literal(&literal.text, Some(rdf::XML_LITERAL.as_str()), &scope)?)
            }
            Frame::Collection { pending } => (pending, self.sink.constant_iri(rdf::NIL.as_str())),
            Frame::Property { text, .. } => {
                self.refuse_text(&text);
                return Ok(());
            }
            // Only between the outermost nodes does no frame hold a number of the chunk.
            _ if self.sink.is_full() && matches!(self.open[..], [] | [(Frame::Root, _)]) => return self.sink.flush(),
            Frame::Root | Frame::Node { .. } => return Ok(()),
        };
        self.complete(pending, object);
        Ok(())
    }
}
