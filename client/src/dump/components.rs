//! Copies blank nodes through a row cap, although their labels mean nothing from one page to the next.
//!
//! Blank nodes that are joined by triples form a *component*, which has to come in one reply. A request names some
//! *anchors*, terms that stand in a triple with a blank node, and asks for the components around them.
//!
//! Invariant: no component is kept twice, since one that touches an anchor of an earlier reply came in that reply. So the
//! copy is whole if it has as many quads as the server counts.

use confed_store::{IriRewrite, Term};
use foldhash::{HashMap, HashSet};

use super::collector::{Collector, QUAD};
use crate::results::key_of;
use crate::{Cell, Endpoint, KEYS_IN_A_REQUEST, RemoteError, Rows, Select, syntax};

/// How many steps a request goes from the blank nodes beside its anchors: at first, and at most.
const FIRST_DEPTH: usize = 1;
const MAX_DEPTH: usize = 32;
/// The anchors whose components do not fit in a reply, before the copy is given up.
const MAX_HUBS: usize = 8;
/// The column after [`QUAD`]: the blank node whose triples the row is one of.
const CENTRE: usize = 4;

/// Where an anchor stands in its triples.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Subject,
    Object,
}

struct Anchor {
    key: String,
    spellings: Vec<String>,
}

impl Endpoint {
    /// `counted` quads have a blank node, and a reply holds fewer than `cap` unless it is cut.
    pub(super) async fn add_components(
        &self,
        collector: &mut Collector,
        cap: usize,
        counted: usize,
    ) -> Result<(), RemoteError> {
        let (mut copied, mut hubs, mut done) = (0, 0, HashSet::default());
        for role in [Role::Subject, Role::Object] {
            let anchors = if copied < counted { self.anchors(role).await? } else { Vec::new() };
            let (mut rest, mut size, mut depth) = (&anchors[..], cap / 8 + 1, FIRST_DEPTH);
            while !rest.is_empty() && copied < counted && hubs < MAX_HUBS {
                let (batch, after) = rest.split_at(size.min(KEYS_IN_A_REQUEST).min(rest.len()));
                let reply = self.around(role, batch, depth, cap).await?;
                match reply.as_ref().map(|rows| (rows, whole_components(rows))) {
                    Some((rows, Some(components))) => {
                        let is_new = |quads: &Vec<usize>| {
                            !quads.iter().any(|&row| anchor_of(rows, row).is_some_and(|anchor| done.contains(&anchor)))
                        };
                        let new = Vec::from_iter(components.into_iter().filter(is_new).flatten());
                        copied += new.len();
                        collector.add(rows, new)?;
                        done.extend(batch.iter().map(|anchor| (role, anchor.key.clone())));
                        (rest, size) = (after, if rows.len() < cap / 3 { 2 * batch.len() } else { batch.len() });
                    }
                    Some(_) if depth < MAX_DEPTH => depth *= 2,
                    _ if batch.len() > 1 => size = batch.len() / 2,
                    _ => (rest, hubs) = (after, hubs + 1),
                }
            }
        }
        if copied == counted {
            return Ok(());
        }
        Err(RemoteError::Uncopyable(format!(
            "it caps its replies at {cap} rows, and only {copied} of its {counted} triples with blank nodes come whole under that; raise the cap"
        )))
    }

    /// Those with the fewest triples first, since the components of the others have mostly come by their turn.
    async fn anchors(&self, role: Role) -> Result<Vec<Anchor>, RemoteError> {
        let triples = format!("{} FILTER(isBlank(?b) && !isBlank(?a))", self.beside_anchor(role, "?b"));
        let counts = Select::new(&["a", "n"], format!("{{ SELECT ?a (COUNT(*) AS ?n) {{ {triples} }} GROUP BY ?a }}"));
        let rows = self.counted_rows(&Select { distinct: true, ..counts }, u64::MAX).await?;
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by_key(|&row| rows.number::<u64>(row, 1));
        let anchor = |row| {
            let Cell::Term(term) = rows.cell(row, 0) else { return None };
            let spellings = syntax::key_spellings(term, self.dialect(), IriRewrite::NONE)?;
            Some(Anchor { key: key_of(term), spellings: spellings.into_iter().map(|key| key.text).collect() })
        };
        Ok(order.into_iter().filter_map(anchor).collect())
    }

    fn beside_anchor(&self, role: Role, node: &str) -> String {
        self.in_any_graph(&if role == Role::Subject { format!("?a ?q {node}") } else { format!("{node} ?q ?a") }, "h")
    }

    /// All quads of the blank nodes within `depth` steps of those beside the anchors. `None` if they may not all fit.
    async fn around(
        &self,
        role: Role,
        anchors: &[Anchor],
        depth: usize,
        cap: usize,
    ) -> Result<Option<Rows>, RemoteError> {
        let anchors = Vec::from_iter(anchors.iter().flat_map(|anchor| &anchor.spellings).map(String::as_str)).join(" ");
        let first = self.beside_anchor(role, "?n0");
        let mut nodes = format!("SELECT DISTINCT ?n0 {{ VALUES ?a {{ {anchors} }} {first} FILTER(isBlank(?n0)) }}");
        for (near, far) in (0..depth).zip(1..) {
            let [out, back] =
                [format!("?n{near} ?q ?m"), format!("?m ?q ?n{near}")].map(|triple| self.in_any_graph(&triple, "h"));
            nodes = format!(
                "SELECT DISTINCT ?n{far} {{ {{ {nodes} }} OPTIONAL {{ {{ {out} }} UNION {{ {back} }} FILTER(isBlank(?m)) }} \
                 VALUES ?stays {{ 'yes' 'no' }} BIND(IF(?stays = 'yes', ?n{near}, ?m) AS ?n{far}) FILTER(BOUND(?n{far})) }}"
            );
        }
        let [out, back] =
            [format!("?n{depth} ?p ?to"), format!("?from ?p ?n{depth}")].map(|triple| self.in_any_graph(&triple, "g"));
        let pattern = format!(
            "{{ {nodes} }} {{ {out} }} UNION {{ {back} }} BIND(COALESCE(?from, ?n{depth}) AS ?s) BIND(COALESCE(?to, ?n{depth}) AS ?o)"
        );
        let centre = format!("n{depth}");
        let select =
            Select { distinct: true, limit: Some(cap), ..Select::new(&[&QUAD[..], &[&centre]].concat(), pattern) };
        let context = self.dump_context();
        match self.raw_rows(&select, &context).await {
            Ok(rows) if rows.len() < cap => self.with_true_numbers(&select, rows, &context).await.map(Some),
            Err(error) if !error.is_for_length() => Err(error),
            _ => Ok(None),
        }
    }
}

/// The anchor of a quad that has a blank node at one end only.
fn anchor_of(rows: &Rows, row: usize) -> Option<(Role, String)> {
    let anchor = |role, term: Term<'_>| Some((role, key_of(term)));
    match (rows.cell(row, 0), rows.cell(row, 2)) {
        (Cell::Term(subject), _) => anchor(Role::Subject, subject),
        (_, Cell::Term(object)) => anchor(Role::Object, object),
        _ => None,
    }
}

/// The rows of each component, with each quad once. `None` if the reply shows a blank node without all its quads.
fn whole_components(rows: &Rows) -> Option<Vec<Vec<usize>>> {
    let mut around = HashMap::<Cell<'_>, Vec<usize>>::default();
    (0..rows.len()).for_each(|row| around.entry(rows.cell(row, CENTRE)).or_default().push(row));
    let (mut components, mut seen) = (Vec::new(), HashSet::default());
    for first in (0..rows.len()).map(|row| rows.cell(row, CENTRE)) {
        let (mut pending, mut quads) = (Vec::from_iter(seen.insert(first).then_some(first)), Vec::new());
        while let Some(node) = pending.pop() {
            for &row in around.get(&node)? {
                let [subject, object, graph] = [0, 2, 3].map(|column| rows.cell(row, column));
                let is_blank = |cell: &Cell<'_>| matches!(cell, Cell::Blank(_));
                // The name of a graph joins components in a way that no request follows.
                (!is_blank(&graph)).then_some(())?;
                pending.extend([subject, object].into_iter().filter(is_blank).filter(|&end| seen.insert(end)));
                // A quad between two blank nodes comes for each of them.
                quads.extend((node == subject || !is_blank(&subject)).then_some(row));
            }
        }
        components.push(quads);
    }
    Some(components)
}
