//! `GRAPH ?g { … }` becomes its pattern with `?g` as one more column of each triple pattern and path. A join then goes
//! from any part to any other, and nothing is done once for each graph.
//!
//! That gives the same solutions if each of them has matched something in the graph before anything else depends on which
//! graph it is. Any other pattern, such as a count of no rows, is still evaluated graph by graph.

use confed_sparql::algebra::{Leaf, Pattern, Slot, Var, VarSet};

use super::Setting;

pub(super) fn apply(pattern: &mut Pattern, setting: &Setting<'_>) {
    match pattern {
        Pattern::Join(parts) if parts.iter().any(|part| matches!(part, Pattern::Graph { .. })) => {
            parts.iter_mut().for_each(|part| replace(part, setting));
            *pattern = Pattern::join(std::mem::take(parts));
        }
        _ => replace(pattern, setting),
    }
}

fn replace(pattern: &mut Pattern, setting: &Setting<'_>) {
    let Pattern::Graph { name: Slot::Var(name), inner } = pattern else { return };
    let (name, is_local) =
        (*name, |leaf: &Leaf| setting.routes.of(leaf).iter().all(|&own| !setting.statistics.is_remote(own)));
    let is_basic = inner.join_parts().iter().all(is_triple);
    // The empty path also matches at the nodes of a remote store that has none of its edges.
    let may_read_remote = |leaf: &&Leaf| !is_local(leaf) || leaf.path().is_some() && setting.statistics.has_remote();
    if matches!(graph_use(inner), Some(Use::Binds))
        && (is_basic || !inner.mentioned().contains(name))
        && !inner.leaves().iter().any(may_read_remote)
        && !has_cycle_in_large_graph(inner, setting)
    {
        add_column(inner, name);
        *pattern = std::mem::take(&mut **inner);
    }
}

/// Rows are intersected only within one graph, and a cycle in a large graph needs that.
fn has_cycle_in_large_graph(pattern: &Pattern, setting: &Setting<'_>) -> bool {
    let (leaves, mut trees) = (pattern.leaves(), Vec::<VarSet>::new());
    let mut edges = Vec::from_iter(leaves.iter().filter_map(|leaf| leaf.subject.var().zip(leaf.object.var())));
    edges.iter_mut().for_each(|edge| *edge = (edge.0.min(edge.1), edge.0.max(edge.1)));
    edges.sort_unstable();
    edges.dedup();
    let has_cycle = edges.into_iter().filter(|edge| edge.0 != edge.1).any(|(from, to)| {
        let ends = VarSet::from_iter([from, to]);
        let met = Vec::from_iter(trees.extract_if(.., |tree| tree.meets(&ends)));
        trees.push(met.iter().fold(ends.clone(), |all, tree| all.union(tree)));
        met.iter().any(|tree| ends.is_subset(tree))
    });
    let mut stores =
        leaves.iter().flat_map(|leaf| setting.routes.of(leaf)).flat_map(|&own| setting.snapshot[own].store());
    has_cycle && stores.any(|store| store.visible().named_graphs().large_names().next().is_some())
}

fn is_triple(pattern: &Pattern) -> bool {
    pattern.as_leaf().is_some_and(|leaf| leaf.triple().is_some())
}

#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// It reads no graph.
    Nothing,
    /// Each solution has a match in the graph.
    Binds,
}

/// `None` if it cannot take the column.
fn graph_use(pattern: &Pattern) -> Option<Use> {
    let tested = Vec::from_iter(pattern.tested().map(graph_use));
    let mut has_path_call = false;
    pattern.expressions().into_iter().for_each(|expr| expr.walk(&mut |part| has_path_call |= part.is_path_call()));
    let own = match pattern {
        Pattern::Leaf(leaf) => leaf.path().is_none_or(|path| !path.grammar.names_a_vertex()).then_some(Use::Binds)?,
        Pattern::Values(_) | Pattern::Graph { .. } => Use::Nothing,
        Pattern::Join(parts) => {
            let uses = parts.iter().map(graph_use).collect::<Option<Vec<_>>>()?;
            if uses.contains(&Use::Binds) { Use::Binds } else { Use::Nothing }
        }
        Pattern::Union(parts) => parts.iter().map(graph_use).reduce(|a, b| a.filter(|_| a == b))??,
        Pattern::LeftJoin { left, right, .. } => {
            graph_use(right).and(graph_use(left)).filter(|own| *own == Use::Binds)?
        }
        // Sides that share no variable must not come to share this one.
        Pattern::Minus { left, right } => graph_use(right)
            .and(graph_use(left))
            .filter(|own| *own == Use::Binds && left.certain().meets(&right.certain()))?,
        Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => graph_use(inner)?,
        Pattern::Select { inner, modifiers } if !modifiers.is_sliced() => {
            graph_use(inner).filter(|own| *own == Use::Binds)?
        }
        Pattern::Group { inner, keys, .. } if !keys.is_empty() => graph_use(inner).filter(|own| *own == Use::Binds)?,
        _ => return None,
    };
    let is_fit = |tested: Option<Use>| tested == Some(Use::Nothing) || tested.is_some() && own == Use::Binds;
    let is_chance = own == Use::Nothing && pattern.is_volatile();
    (!has_path_call && !is_chance && tested.into_iter().all(is_fit)).then_some(own)
}

fn add_column(pattern: &mut Pattern, name: Var) {
    match pattern {
        Pattern::Graph { .. } => return,
        Pattern::Leaf(leaf) => leaf.graph = Some(name),
        Pattern::Select { modifiers, .. } => modifiers.vars.push(name),
        Pattern::Group { keys, .. } => keys.push(name),
        _ => {}
    }
    pattern.inner_mut().into_iter().for_each(|inner| add_column(inner, name));
}
