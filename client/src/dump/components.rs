//! Copies blank nodes through a row cap, although their labels mean nothing from one page to the next.
//!
//! Blank nodes that are joined by triples form a *component*, which has to come in one reply. A request names some
//! *anchors*, terms that stand in a triple with a blank node, and asks for the components around them. Those around a *hub*,
//! an anchor with too many for one reply, come in slices of its neighbours as the server sorts them.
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

/// The column after [`QUAD`]: the blank node whose triples the row is one of.
const CENTRE: usize = 4;
/// The last column. In a slice, a row that binds only this gives one of the hub's neighbours that are in it.
const SEED: usize = 5;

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

struct Copier<'a> {
    endpoint: &'a Endpoint,
    collector: &'a mut Collector,
    /// A reply holds fewer rows unless it is cut.
    cap: usize,
    depth: usize,
    missing: usize,
    /// The anchors whose components are all copied.
    done: HashSet<(Role, String)>,
}

/// The rows of each component, with each quad once.
type Components = Vec<Vec<usize>>;

impl Copier<'_> {
    /// Gives whether the components around all of them are copied, or else all that there are.
    async fn add_anchors(&mut self, role: Role, mut anchors: &[Anchor]) -> Result<bool, RemoteError> {
        let mut size = self.cap / 8 + 1;
        while !anchors.is_empty() && self.missing > 0 {
            let (batch, rest) = anchors.split_at(size.min(KEYS_IN_A_REQUEST).min(anchors.len()));
            match self.components(role, batch, None).await? {
                Some((rows, components)) => {
                    self.keep_new(&rows, components)?;
                    size = if rows.len() < self.cap / 3 { 2 * batch.len() } else { batch.len() };
                }
                None if batch.len() > 1 => {
                    size = batch.len() / 2;
                    continue;
                }
                None if self.add_hub(role, batch).await? => {}
                None => return Ok(false),
            }
            self.done.extend(batch.iter().map(|anchor| (role, anchor.key.clone())));
            anchors = rest;
        }
        Ok(true)
    }

    /// Gives whether each of its components lay within one slice.
    async fn add_hub(&mut self, role: Role, hub: &[Anchor]) -> Result<bool, RemoteError> {
        let (mut offset, mut size, anchor) = (0, self.cap / 4 + 1, Some((role, hub[0].key.clone())));
        while size > 0 {
            let Some((rows, components)) = self.components(role, hub, Some([offset, size])).await? else {
                size /= 2;
                continue;
            };
            let seeds = HashSet::from_iter(
                (0..rows.len()).map(|row| rows.cell(row, SEED)).filter(|&seed| seed != Cell::Unbound),
            );
            let is_outside = |&row: &usize| anchor_of(&rows, row) == anchor && !seeds.contains(&rows.cell(row, CENTRE));
            if components.iter().any(|quads| self.is_new(&rows, quads) && quads.iter().any(is_outside)) {
                return Ok(false);
            }
            self.keep_new(&rows, components)?;
            if seeds.len() < size {
                return Ok(true);
            }
            offset += size;
        }
        Ok(false)
    }

    /// `None` if they do not fit in a reply, or are too deep.
    async fn components(
        &mut self,
        role: Role,
        anchors: &[Anchor],
        slice: Option<[usize; 2]>,
    ) -> Result<Option<(Rows, Components)>, RemoteError> {
        while let Some(rows) = self.endpoint.around(role, anchors, slice, self.depth, self.cap).await? {
            match whole_components(&rows) {
                Some(components) => return Ok(Some((rows, components))),
                None if self.depth < MAX_DEPTH => self.depth *= 2,
                None => break,
            }
        }
        Ok(None)
    }

    fn is_new(&self, rows: &Rows, quads: &[usize]) -> bool {
        !quads.iter().any(|&row| anchor_of(rows, row).is_some_and(|anchor| self.done.contains(&anchor)))
    }

    fn keep_new(&mut self, rows: &Rows, components: Components) -> Result<(), RemoteError> {
        let new = Vec::from_iter(components.into_iter().filter(|quads| self.is_new(rows, quads)).flatten());
        let changed = || RemoteError::Malformed("it has more triples than it has just counted".into());
        self.missing = self.missing.checked_sub(new.len()).ok_or_else(changed)?;
        self.collector.add(rows, new)
    }
}

impl Endpoint {
    /// `counted` quads have a blank node.
    pub(super) async fn add_components(
        &self,
        collector: &mut Collector,
        cap: usize,
        counted: usize,
    ) -> Result<(), RemoteError> {
        let mut copier =
            Copier { endpoint: self, collector, cap, depth: FIRST_DEPTH, missing: counted, done: HashSet::default() };
        for role in [Role::Subject, Role::Object] {
            if copier.missing == 0 || !copier.add_anchors(role, &self.anchors(role).await?).await? {
                break;
            }
        }
        match copier.missing {
            0 => Ok(()),
            missing => Err(RemoteError::Uncopyable(format!(
                "it caps its replies at {cap} rows, and {missing} of its {counted} triples with blank nodes do not come whole under that; raise the cap"
            ))),
        }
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
        slice: Option<[usize; 2]>,
        depth: usize,
        cap: usize,
    ) -> Result<Option<Rows>, RemoteError> {
        let anchors = Vec::from_iter(anchors.iter().flat_map(|anchor| &anchor.spellings).map(String::as_str)).join(" ");
        let first = self.beside_anchor(role, "?n0");
        let mut nodes = format!("SELECT DISTINCT ?n0 {{ VALUES ?a {{ {anchors} }} {first} FILTER(isBlank(?n0)) }}");
        if let Some([offset, limit]) = slice {
            nodes += &format!(" ORDER BY ?n0 OFFSET {offset} LIMIT {limit}");
        }
        let seeds = slice.map_or(String::new(), |_| format!(" UNION {{ {{ {nodes} }} BIND(?n0 AS ?seed) }}"));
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
            "{{ {{ {nodes} }} {{ {out} }} UNION {{ {back} }} BIND(COALESCE(?from, ?n{depth}) AS ?s) BIND(COALESCE(?to, ?n{depth}) AS ?o) }}{seeds}"
        );
        let centre = format!("n{depth}");
        let select = Select {
            distinct: true,
            limit: Some(cap),
            ..Select::new(&[&QUAD[..], &[&centre, "seed"]].concat(), pattern)
        };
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

/// `None` if the reply shows a blank node without all its quads.
fn whole_components(rows: &Rows) -> Option<Components> {
    let mut around = HashMap::<Cell<'_>, Vec<usize>>::default();
    (0..rows.len()).for_each(|row| around.entry(rows.cell(row, CENTRE)).or_default().push(row));
    let (mut components, mut seen) = (Vec::new(), HashSet::default());
    for first in (0..rows.len()).map(|row| rows.cell(row, CENTRE)).filter(|&centre| centre != Cell::Unbound) {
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
