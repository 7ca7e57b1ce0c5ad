//! The [service description](https://www.w3.org/TR/sparql11-service-description/) that a bare `GET` is answered with.

use std::io;

use axum::http::header;
use axum::http::request::Parts;
use confed_query::{Error, Format};
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, NamedNode, TripleRef};
use oxrdfio::RdfSerializer;

use crate::headers::text;
use crate::negotiate;
use crate::problem::Problem;
use crate::protocol::Call;
use crate::server::Server;
use crate::work::Reply;

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";

pub(crate) fn write(server: &Server, store: Option<&str>, call: &Call, reply: &mut Reply) -> Result<(), Problem> {
    let snapshot = server.federation.snapshot();
    let members = match store {
        Some(name) => vec![snapshot.member(name)?],
        None => snapshot.members().iter().map(|member| &**member).collect(),
    };
    let sd = |name: &str| NamedNode::new_unchecked(format!("{SD}{name}"));
    let mut facts = vec![(rdf::TYPE.into_owned(), sd("Service")), (sd("supportedLanguage"), sd("SPARQL11Query"))];
    facts.extend(own_url(server, &call.head).map(|url| (sd("endpoint"), url)));
    if members.iter().filter(|member| member.store().is_some()).count() == 1 && !server.options.access.read_only {
        facts.push((sd("supportedLanguage"), sd("SPARQL11Update")));
    }
    facts.extend([sd("BasicFederatedQuery"), sd("EmptyGraphs")].map(|feature| (sd("feature"), feature)));
    facts.push((sd("feature"), NamedNode::new_unchecked("urn:confed:ContextFreePaths")));
    for format in Format::FOR_SOLUTIONS.iter().chain(Format::FOR_GRAPHS) {
        let iri = match *format {
            Format::Solutions(format) => format.iri(),
            Format::Graph(oxrdfio::RdfFormat::JsonLd { .. }) => "http://www.w3.org/ns/formats/JSON-LD",
            Format::Graph(format) => format.iri(),
        };
        facts.push((sd("resultFormat"), NamedNode::new_unchecked(iri)));
    }

    // A browser gets Turtle too, though it does not ask for it.
    let (format, media) =
        negotiate::format(call.headers(), Format::FOR_GRAPHS).unwrap_or((Format::TURTLE, "text/turtle"));
    let Format::Graph(format) = format else { return Ok(()) };
    reply.media(media);
    let serializer = RdfSerializer::from_format(format);
    let mut writer = serializer.clone().with_prefix("sd", SD).unwrap_or(serializer).for_writer(reply);
    let service = BlankNode::new_unchecked("service");
    let written: io::Result<()> =
        facts.iter().try_for_each(|(p, o)| writer.serialize_triple(TripleRef::new(&service, p, o)));
    Ok(written.and_then(|()| writer.finish().map(drop)).map_err(Error::from)?)
}

/// The URL that the client used, without its query string.
pub(crate) fn own_url(server: &Server, head: &Parts) -> Option<NamedNode> {
    let host = text(&head.headers, header::HOST).map_or_else(|| server.address.to_string(), str::to_owned);
    let scheme = if text(&head.headers, "x-forwarded-proto") == Some("https") { "https" } else { "http" };
    NamedNode::new(format!("{scheme}://{host}{}", head.uri.path())).ok()
}
