//! Which capabilities a server needs for which parts of a query.

use confed_client::{Capabilities, Capability, Dialect};
use confed_sparql::Terms;
use confed_sparql::algebra::{Algebra, Comparison, Edges, Expr, Function, Leaf, Pattern, Slot, VarSet};
use confed_store::Term;

/// What it takes to find a literal in a store.
const FOR_LITERALS: [Capability; 4] =
    [Capability::PlainStrings, Capability::TermMatching, Capability::CaselessTags, Capability::Datatype];

/// `None` for a function that is never sent.
pub(super) fn for_function(function: &Function) -> Option<&'static [Capability]> {
    use Function as F;
    Some(match function {
        F::Str | F::Contains | F::StrStarts | F::StrEnds => &[Capability::Substrings],
        F::LCase | F::UCase => &[Capability::CaseMapping],
        F::IsIri | F::IsBlank | F::IsLiteral => &[Capability::KindTests],
        F::LangMatches => &[Capability::LangMatches],
        F::Regex => &[Capability::Regex],
        // One of these will do.
        F::Lang => &[Capability::LowerCaseLang, Capability::CaseMapping],
        _ => return None,
    })
}

/// Those that decide how this query is sent. A store that has had no probe is tested for no others.
pub(crate) fn for_query(query: &Algebra, terms: &Terms) -> Capabilities {
    let mut needs = Capabilities::from_iter([Capability::OneGraph]);
    let subjects: VarSet = query.leaves.iter().filter_map(|leaf| leaf.subject.var()).collect();
    let (mut objects, mut listed) = (VarSet::default(), VarSet::default());
    query.pattern.walk(&mut |pattern| match pattern {
        Pattern::Leaf(Leaf { object, .. }) => {
            needs.extend(pattern.as_leaf().and_then(Leaf::path).map(|_| Capability::Closures));
            let labels = pattern.as_leaf().and_then(Leaf::path).into_iter().flat_map(|path| &path.labels);
            needs.extend(labels.filter(|edges| matches!(edges, Edges::Template(_))).map(|_| Capability::Substrings));
            let may_be_literal_key = match *object {
                Slot::Term(id) => terms.get(id).is_some_and(|term| term.is_literal()),
                Slot::Var(var) => !subjects.contains(var) && objects.contains(var),
            };
            needs.extend(FOR_LITERALS.into_iter().filter(|_| may_be_literal_key));
            objects.extend(object.var());
        }
        Pattern::Values(_) | Pattern::Service { .. } => listed = listed.union(&pattern.possible()),
        Pattern::PathData(_) => {}
        Pattern::Join(_) => needs.extend([Capability::Subqueries]),
        Pattern::Select { modifiers, .. } if modifiers.order.is_empty() && !modifiers.is_sliced() => {}
        _ => {
            needs.extend(Dialect::STANDARD_LITERALS.into_iter().chain(FOR_LITERALS).chain([Capability::Subqueries]));
            needs.extend(matches!(pattern, Pattern::Group { .. }).then_some(Capability::Counting));
            pattern.expressions().into_iter().for_each(|expr| {
                expr.walk(&mut |part| {
                    needs.extend(for_operator(part).iter().copied());
                    needs.extend(may_order_tagged(part, terms).then_some(Capability::TaggedOrder));
                })
            });
        }
    });
    if !listed.intersection(&objects).without(&subjects).is_empty() {
        needs.extend(FOR_LITERALS);
    }
    needs
}

/// Whether it is a `<` or the like whose two sides can both be strings with a language.
pub(super) fn may_order_tagged(expr: &Expr, terms: &Terms) -> bool {
    let may_be_tagged = |side: &Expr| match side {
        Expr::Term(id) => matches!(terms.get(*id), Some(Term::Tagged { .. })),
        other => !matches!(other, Expr::Arithmetic(..) | Expr::Call(Function::Str | Function::Lang, _)),
    };
    matches!(expr, Expr::Compare(comparison, sides) if !comparison.is_equality() && sides.iter().all(may_be_tagged))
}

fn for_operator(expr: &Expr) -> &'static [Capability] {
    match expr {
        Expr::Compare(Comparison::SameTerm, _) => &[Capability::SameTerm],
        Expr::Compare(..) | Expr::Arithmetic(..) | Expr::In(..) => &[Capability::Numbers],
        Expr::Call(function, _) => for_function(function).unwrap_or_default(),
        _ => &[],
    }
}
