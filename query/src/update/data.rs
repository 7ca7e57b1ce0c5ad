//! `INSERT DATA` and `DELETE DATA`, which need no query.

use confed_store::{Change, Dictionary, DictionaryWriter, Quads, Term, TermId};
use foldhash::HashMap;
use oxrdf::{GraphName, Quad, TermRef};

use super::updater::storable;
use crate::Error;

pub(super) fn insert_data(data: &[Quad], dictionary: &mut DictionaryWriter) -> Result<Change, Error> {
    let (mut blanks, mut added) = (HashMap::default(), Quads::default());
    for quad in data {
        let mut id = |term: TermRef<'_>| -> Result<TermId, Error> {
            if let Some(term) = Term::from_rdf(term) {
                return Ok(dictionary.intern(storable(term)?)?);
            }
            let known = blanks.get(&term.to_string()).copied();
            let id = known.map_or_else(|| dictionary.fresh_blank(), Ok)?;
            Ok(*blanks.entry(term.to_string()).or_insert(id))
        };
        let triple = [id((&quad.subject).into())?, id((&quad.predicate).into())?, id(quad.object.as_ref())?];
        added.push(graph_iri(&quad.graph_name).map(&mut id).transpose()?, triple);
    }
    Ok(Change::adding(added))
}

pub(super) fn delete_data(data: &[Quad], dictionary: &Dictionary) -> Change {
    let id = |term: TermRef<'_>| dictionary.id(Term::from_rdf(term)?);
    let known = data.iter().filter_map(|quad| {
        let graph = graph_iri(&quad.graph_name).map_or(Some(None), |name| id(name).map(Some))?;
        Some((graph, [id((&quad.subject).into())?, id((&quad.predicate).into())?, id(quad.object.as_ref())?]))
    });
    Change { removed: known.collect(), ..Change::default() }
}

fn graph_iri(name: &GraphName) -> Option<TermRef<'_>> {
    if let GraphName::NamedNode(iri) = name { Some(iri.into()) } else { None }
}
