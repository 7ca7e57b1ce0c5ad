//! Azimov and Grigorev, "Context-free path querying by matrix multiplication" (2018).
//!
//! The matrix of a nonterminal has (u, v) if and only if a path from u to v is known to derive from it.
//! Each production is applied to whole matrices until none changes.

use super::boolean::BoolMatrix;
use super::dense_graph::DenseGraph;
use crate::normal_form::{NormalForm, Production};
use crate::{Direction, Stopped};

pub(super) fn solve<'a>(
    form: &NormalForm,
    direction: Direction,
    graph: &mut DenseGraph<'a>,
) -> Result<BoolMatrix<'a>, Stopped> {
    let start = NormalForm::start(direction);
    let (used, identity) = (form.used_by(start), graph.identity()?);
    let mut matrices = vec![graph.matrix([])?; form.productions.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &head in used.iter().rev() {
            for &production in &form.productions[head] {
                graph.budget.check()?;
                let derived = match production {
                    Production::Empty => identity.clone(),
                    Production::Edge(label, direction) => graph.edges(label, direction)?,
                    Production::Unit(only) => matrices[only].clone(),
                    Production::Pair(left, right) => matrices[left].product(&matrices[right])?,
                    Production::Test(path, target) => graph.passing(&matrices[path], target)?,
                };
                changed |= matrices[head].add(&derived)?;
            }
        }
    }
    Ok(matrices.swap_remove(start))
}
