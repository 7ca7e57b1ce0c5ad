//! Keeps a variable shared between the sides of a `MINUS` when a parameter or a `LATERAL` makes a constant of it.
//!
//! `MINUS` removes a row only for one that has a variable in common with it. So wherever the variable would be bound, a
//! *stand-in* is bound to `true`.

use foldhash::{HashMap, HashSet};
use oxrdf::{BlankNode, Literal};
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, Variable};

use super::visit::{Visit, Visitor};

/// `is_parameter` takes a variable's name.
pub(super) fn keep_shared(tree: &mut impl Visit, is_parameter: &dyn Fn(&str) -> bool) {
    tree.visit(&mut Laterals);
    tree.visit(&mut Sides { is_given: is_parameter, stand_ins: HashMap::default() });
}

/// How their names start. The rest is random, as in the names that spargebra makes up.
const STAND_IN: &str = "standin0";

struct Laterals;

impl Visitor for Laterals {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        if let GraphPattern::Lateral { left, right } = pattern {
            let given = in_scope(left);
            right.visit(&mut Sides { is_given: &|name| given.contains(name), stand_ins: HashMap::default() });
        }
    }
}

struct Sides<'a> {
    is_given: &'a dyn Fn(&str) -> bool,
    stand_ins: HashMap<String, Variable>,
}

impl Visitor for Sides<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        let GraphPattern::Minus { left, right } = pattern else { return };
        let mut given = in_scope(right);
        given.retain(|name| (self.is_given)(name) && !name.starts_with(STAND_IN));
        if given.is_empty() {
            return;
        }
        for name in given.intersection(&in_scope(left)) {
            let fresh = || Variable::new_unchecked(format!("{STAND_IN}{}", BlankNode::default().as_str()));
            let stand_in = self.stand_ins.entry(name.clone()).or_insert_with(fresh);
            for side in [&mut *left, &mut *right] {
                accompany(side, &Variable::new_unchecked(name), stand_in);
            }
        }
    }
}

fn in_scope(pattern: &GraphPattern) -> HashSet<String> {
    let mut names = HashSet::default();
    pattern.on_in_scope_variable(|variable| names.extend([variable.as_str().to_owned()]));
    names
}

/// Binds the stand-in in just those rows that bind the variable. A second call changes nothing.
fn accompany(pattern: &mut GraphPattern, variable: &Variable, stand_in: &Variable) {
    use GraphPattern as P;
    let binding =
        || P::Values { variables: vec![stand_in.clone()], bindings: vec![vec![Some(Literal::from(true).into())]] };
    let binds = match pattern {
        P::Bgp { .. } | P::Path { .. } => in_scope(pattern).contains(variable.as_str()),
        P::Graph { name, .. } | P::Service { name, .. } => *name == NamedNodePattern::Variable(variable.clone()),
        P::Join { right, .. } if **right == binding() => return,
        _ => false,
    };
    match pattern {
        _ if binds => *pattern = P::Join { left: Box::new(std::mem::take(pattern)), right: Box::new(binding()) },
        P::Join { left, right }
        | P::Union { left, right }
        | P::LeftJoin { left, right, .. }
        | P::Lateral { left, right } => {
            accompany(left, variable, stand_in);
            accompany(right, variable, stand_in);
        }
        P::Project { inner, variables } | P::Group { inner, variables, .. } => {
            if variables.contains(variable) && !variables.contains(stand_in) {
                variables.push(stand_in.clone());
                accompany(inner, variable, stand_in);
            }
        }
        P::Minus { left: inner, .. }
        | P::Filter { inner, .. }
        | P::Extend { inner, .. }
        | P::Graph { inner, .. }
        | P::Service { inner, .. }
        | P::OrderBy { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Slice { inner, .. } => accompany(inner, variable, stand_in),
        // Neither `VALUES` nor `AS` may set a variable that is given.
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } => {}
    }
}
