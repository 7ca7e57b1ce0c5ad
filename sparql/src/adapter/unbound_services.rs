//! Which uses of `SERVICE ?variable` no other pattern gives a value. Each of those stands for all members.

use foldhash::HashSet;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, Variable};

use super::properties::Node;

/// Each by the address of its group.
pub(super) struct UnboundServices(HashSet<*const GraphPattern>);

/// What a node passes up.
#[derive(Default)]
struct Scope<'a> {
    bound: HashSet<&'a Variable>,
    /// The services that a pattern further out may still give a value.
    open: Vec<(&'a Variable, &'a GraphPattern)>,
}

impl<'a> Scope<'a> {
    fn given(mut self, bound: &HashSet<&'a Variable>) -> Self {
        self.open.retain(|(variable, _)| !bound.contains(variable));
        self
    }
}

impl UnboundServices {
    pub fn of(query: &GraphPattern) -> Self {
        let mut found = Self(HashSet::default());
        let scope = found.scope(Node::Pattern(query), false);
        found.add(scope.open);
        found
    }

    pub fn contains(&self, group: &GraphPattern) -> bool {
        self.0.contains(&std::ptr::from_ref(group))
    }

    fn add<'a>(&mut self, services: impl IntoIterator<Item = (&'a Variable, &'a GraphPattern)>) {
        self.0.extend(services.into_iter().map(|(_, group)| std::ptr::from_ref(group)));
    }

    fn scope<'a>(&mut self, node: Node<'a>, is_given_rows: bool) -> Scope<'a> {
        use GraphPattern as P;
        let pattern = if let Node::Pattern(pattern) = node { Some(pattern) } else { None };
        let (mut children, mut all) = (node.children(), Scope::default());
        let is_lateral = matches!(pattern, Some(P::Lateral { .. }));
        // Expressions see what the patterns beside them bind.
        children.sort_by_key(|child| !matches!(child, Node::Pattern(_)));
        for (position, child) in children.into_iter().enumerate() {
            let mut own = self.scope(child, is_given_rows || pattern.is_none() || is_lateral && position > 0);
            if !matches!(pattern, Some(P::Union { .. })) {
                own = own.given(&all.bound);
            }
            if matches!(pattern, Some(P::Join { .. })) {
                all = all.given(&own.bound);
            }
            all.open.append(&mut own.open);
            match pattern {
                None => {}
                Some(P::Minus { .. }) if position > 0 => {}
                Some(_) if all.bound.is_empty() => all.bound = own.bound,
                Some(_) => all.bound.extend(own.bound),
            }
        }
        match pattern {
            Some(leaf @ (P::Bgp { .. } | P::Path { .. } | P::Values { .. })) if !binds_nothing(leaf) => {
                leaf.on_in_scope_variable(|variable| all.bound.extend([variable]));
            }
            Some(P::Extend { variable, .. }) => all.bound.extend([variable]),
            Some(P::Graph { name: NamedNodePattern::Variable(variable), .. }) => {
                all.bound.insert(variable);
                all.open.retain(|(own, _)| *own != variable);
            }
            Some(P::Service { name: NamedNodePattern::Variable(variable), inner, .. }) => {
                all.open.push((variable, inner))
            }
            Some(P::Project { variables, .. }) => {
                all.bound.retain(|variable| variables.contains(variable));
                self.add(all.open.extract_if(.., |(variable, _)| !variables.contains(variable)));
            }
            // Only the row of an `EXISTS` or a `LATERAL` is passed into these.
            Some(P::Group { .. } | P::Distinct { .. } | P::Slice { .. }) if !is_given_rows => {
                self.add(all.open.drain(..))
            }
            _ => {}
        }
        all
    }
}

/// Whether it is a `VALUES` that only brings a variable into scope.
pub(super) fn binds_nothing(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Values { bindings, .. } if matches!(&bindings[..], [row] if matches!(row[..], [None])))
}
