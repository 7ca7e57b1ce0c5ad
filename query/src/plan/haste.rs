//! Tells each step whether those after it may stop it early, as `ASK`, `EXISTS` and `LIMIT` do.

use super::{Op, Plan};

/// `enough` is how many of the pipeline's rows may do.
pub(crate) fn note_haste(plan: &Plan, enough: Option<usize>) {
    for step in plan {
        step.enough.set(enough);
        let inside = match &step.op {
            Op::Exists { .. } => Some(1),
            Op::Select { modifiers, .. } if modifiers.order.is_empty() => {
                modifiers.limit.or(enough).map(|limit| limit.saturating_add(modifiers.offset))
            }
            Op::Select { .. } | Op::Group { .. } | Op::Apart { .. } => None,
            _ => enough,
        };
        step.op.plans().iter().for_each(|plan| note_haste(plan, inside));
    }
}
