//! Azimov and Grigorev, "Context-free path querying by matrix multiplication" (2018).
//!
//! The matrix of a nonterminal has (u, v) if and only if a path from u to v is known to derive from it.
//! Each production is applied to whole matrices until none changes.

use confed_matrix::Matrix;

use super::Algebra;
use crate::normal_form::{NormalForm, Production};
use crate::{Direction, Stopped};

pub(super) fn solve(form: &NormalForm, direction: Direction, algebra: &mut Algebra) -> Result<Matrix, Stopped> {
    let start = NormalForm::start(direction);
    let used = form.used_by(start);
    let mut matrices = vec![Matrix::default(); form.productions.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &head in used.iter().rev() {
            for &production in &form.productions[head] {
                let derived = match production {
                    Production::Empty => algebra.identity.clone(),
                    Production::Edge(label, direction) => algebra.edges(label, direction),
                    Production::Unit(only) => matrices[only].clone(),
                    Production::Pair(left, right) => algebra.product(&matrices[left], &matrices[right])?,
                    Production::Test(path, target) => Algebra::passing(&matrices[path], target),
                };
                changed |= algebra.grow(&mut matrices[head], &derived)?;
            }
        }
    }
    Ok(matrices.swap_remove(start))
}
