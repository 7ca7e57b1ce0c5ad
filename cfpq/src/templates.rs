//! Which part of a rule each name of a template governs, and that part spelled out for each text.
//!
//! The state machine has one register, which holds the text that is open. That serves every name whose uses lie on one
//! level of its scope. A name that also stands in a node test, a long repetition or another name's scope is *entangled*,
//! and is spelled out once the graph's texts are known.

use hashbrown::HashMap;

use crate::graph::Part;
use crate::{Graph, Label, Name, Path, repetition};

/// Puts the templates of a rule's body into the smallest scopes that keep its meaning.
pub(crate) fn add_scopes(body: &mut Path) {
    let mut names = Vec::new();
    body.walk(false, &mut |part, _| {
        if let Path::Template(_, name) = *part {
            names.push(name);
        }
    });
    names.sort_unstable();
    names.dedup();
    names.into_iter().for_each(|name| add_scope(body, name, true));
}

/// A choice of text distributes over all operators but the loops. So its scope enters a loop only if that `has_all` uses.
fn add_scope(path: &mut Path, name: Name, has_all: bool) {
    let users = Vec::from_iter((0..).zip(path.parts()).filter(|(_, part)| uses(part, name)).map(|(at, _)| at));
    match path {
        Path::Template(label, _) => *path = Path::Edge(*label),
        Path::Sequence(parts) if let [first, .., last] = users[..] => {
            let scope = Path::Scope(name, Box::new(Path::Sequence(parts.drain(first..=last).collect())));
            parts.insert(first, scope);
        }
        Path::Star(_) | Path::Plus(_) | Path::Repeat { .. } if !has_all => {
            *path = Path::Scope(name, Box::new(std::mem::take(path)));
        }
        _ => users.iter().for_each(|&at| add_scope(&mut path.parts_mut()[at], name, has_all && users.len() == 1)),
    }
}

fn uses(path: &Path, name: Name) -> bool {
    matches!(*path, Path::Template(_, own) if own == name) || path.parts().iter().any(|part| uses(part, name))
}

/// Whether this is the scope of an entangled name.
pub(crate) fn is_entangled(path: &Path) -> bool {
    fn hides(path: &Path, name: Name) -> bool {
        match path {
            Path::Test { .. } | Path::Scope(..) => uses(path, name),
            Path::Repeat { .. } if !repetition::stays_in_place(path) => uses(path, name),
            _ => path.parts().iter().any(|part| hides(part, name)),
        }
    }
    matches!(path, Path::Scope(name, body) if hides(body, *name))
}

/// Writes scopes out as alternatives, with a new label for each text of a template.
pub(crate) struct Speller<'a, F> {
    graph: &'a Graph,
    /// The graph's labels, and then the new ones.
    labels: Vec<Vec<Part>>,
    by_text: HashMap<(Label, u32), Label>,
    /// Is told the size of each alternative before that is written.
    allow: F,
}

impl<'a, E, F: FnMut(usize) -> Result<(), E>> Speller<'a, F> {
    /// The grammar has no label from `labels` on.
    pub fn new(graph: &'a Graph, labels: usize, allow: F) -> Self {
        let labels = (0..labels as u32).map(|label| graph.parts(Label(label)).to_vec()).collect();
        Self { graph, labels, by_text: HashMap::new(), allow }
    }

    /// Spells out the scopes that are `chosen`.
    pub fn spell_out(&mut self, path: &mut Path, chosen: fn(&Path) -> bool) -> Result<(), E> {
        if chosen(path)
            && let Path::Scope(name, body) = path
        {
            let (mut alternatives, mut size) = (Vec::new(), 0);
            body.walk(false, &mut |_, _| size += 1);
            for text in self.texts(body, *name) {
                (self.allow)(size)?;
                let mut alternative = Path::clone(body);
                self.substitute(&mut alternative, *name, text);
                alternatives.push(alternative);
            }
            *path = Path::Either(alternatives);
        }
        path.parts_mut().iter_mut().try_for_each(|part| self.spell_out(part, chosen))
    }

    /// Those that its templates have. If there is none, any text stands for them all.
    fn texts(&self, body: &Path, name: Name) -> Vec<u32> {
        let mut texts = Vec::new();
        body.walk(false, &mut |part, _| match *part {
            Path::Template(label, own) if own == name => {
                texts.extend(self.graph.parts(label).iter().map(|part| part.text));
            }
            _ => {}
        });
        texts.sort_unstable();
        texts.dedup();
        texts.resize(texts.len().max(1), 0);
        texts
    }

    fn substitute(&mut self, path: &mut Path, name: Name, text: u32) {
        match *path {
            Path::Template(label, own) if own == name => {
                *path = Path::Edge(*self.by_text.entry((label, text)).or_insert_with(|| {
                    self.labels.push(self.graph.parts_with_text(label, text).to_vec());
                    Label(self.labels.len() as u32 - 1)
                }));
            }
            _ => path.parts_mut().iter_mut().for_each(|part| self.substitute(part, name, text)),
        }
    }

    pub fn into_graph(self) -> Graph {
        Graph::of_parts(self.labels)
    }
}
