//! Parts of a query, written for people: in plans, routing reports and hints. The text is not meant to be parsed.
//!
//! Invariant: it shows no name that the query's author did not write. A blank node without a label, the middle of a
//! sequence path and any other variable that was generated on the way is `[]`, or `[1]`, `[2]`… if patterns join on it.

use confed_store::TermId;
use foldhash::HashMap;

use crate::algebra::{
    Aggregate, Algebra, Expr, Leaf, LeafId, Modifiers, PathCall, PathData, PathDataKind, Pattern, Slot, TriplePattern,
    Var, Variable, Variables, Verb,
};
use crate::{IriTemplate, Path, Prefixes, Terms};

pub struct PrettyPrinter<'a> {
    terms: &'a Terms,
    variables: &'a Variables,
    prefixes: &'a Prefixes,
    /// By the variable that was generated for each.
    aggregates: HashMap<Var, &'a Aggregate>,
    /// By the id of the leaf that was generated for each.
    path_calls: HashMap<LeafId, &'a PathCall>,
    /// A number for each nameless variable that patterns join on.
    join_numbers: HashMap<Var, usize>,
}

impl<'a> PrettyPrinter<'a> {
    /// Walks the whole query.
    pub fn new(query: &'a Algebra, terms: &'a Terms, prefixes: &'a Prefixes) -> Self {
        let (mut aggregates, mut path_calls) = (HashMap::default(), HashMap::default());
        query.pattern.walk(&mut |pattern| {
            if let Pattern::Group { aggregates: own, .. } = pattern {
                aggregates.extend(own.iter().map(|(var, aggregate)| (*var, aggregate)));
            }
            for expr in pattern.expressions() {
                expr.walk(&mut |part| {
                    if let Expr::Shortest(call) = part {
                        path_calls.insert(call.leaf().0.id, &**call);
                    }
                });
            }
        });
        Self { terms, variables: &query.variables, prefixes, aggregates, path_calls, join_numbers: join_numbers(query) }
    }

    pub fn modifiers(&self, Modifiers { order, vars, distinct, offset, limit }: &Modifiers) -> String {
        let key = |(expr, descends): &(Expr, bool)| {
            if *descends { format!("DESC({})", self.expr(expr)) } else { self.expr(expr) }
        };
        let parts = [
            distinct.then(|| "DISTINCT".to_owned()),
            Some(list(vars, " ", |var| self.var(*var))),
            (!order.is_empty()).then(|| format!("ORDER BY {}", list(order, " ", key))),
            (*offset > 0).then(|| format!("OFFSET {offset}")),
            limit.map(|limit| format!("LIMIT {limit}")),
        ];
        list(parts.into_iter().flatten(), " ", |part| part)
    }

    fn aggregate(&self, aggregate: &Aggregate) -> String {
        match aggregate {
            Aggregate::Rows => "COUNT(*)".to_owned(),
            Aggregate::DistinctRows(_) => "COUNT(DISTINCT *)".to_owned(),
            Aggregate::Of { function, argument, distinct } => {
                format!("{}({}{})", function.name(), if *distinct { "DISTINCT " } else { "" }, self.expr(argument))
            }
        }
    }

    pub fn is_aggregate(&self, var: Var) -> bool {
        self.aggregates.contains_key(&var)
    }

    pub fn var(&self, var: Var) -> String {
        match (self.aggregates.get(&var), self.variables.get(var)) {
            (Some(aggregate), _) => self.aggregate(aggregate),
            (None, Variable::Named(name)) => format!("?{name}"),
            (None, Variable::Blank(label)) => format!("_:{label}"),
            (None, Variable::Generated) => format!("[{}]", list(self.join_numbers.get(&var), "", usize::to_string)),
        }
    }

    pub fn iri(&self, iri: &str) -> String {
        self.prefixes.shorten(iri)
    }

    pub fn term(&self, id: TermId) -> String {
        self.terms.get(id).map_or_else(|| "UNDEF".to_owned(), |term| self.prefixes.spell(term))
    }

    pub fn slot(&self, slot: Slot) -> String {
        match slot {
            Slot::Var(var) => self.var(var),
            Slot::Term(id) => self.term(id),
        }
    }

    pub fn leaf(&self, leaf: &Leaf) -> String {
        if let Some(call) = self.path_calls.get(&leaf.id) {
            return self.path_call(call);
        }
        match &leaf.verb {
            Verb::Predicate(predicate) => self.triple([leaf.subject, *predicate, leaf.object]),
            Verb::Path(path) => {
                format!("{} {} {}", self.slot(leaf.subject), self.path(&path.source), self.slot(leaf.object))
            }
        }
    }

    pub fn triple(&self, [subject, predicate, object]: TriplePattern) -> String {
        let verb = if predicate == Slot::Term(TermId::TYPE) { "a".to_owned() } else { self.slot(predicate) };
        format!("{} {verb} {}", self.slot(subject), self.slot(object))
    }

    pub fn path_call(&self, call: &PathCall) -> String {
        let [start, end] = call.ends.each_ref().map(|end| self.expr(end));
        format!("{}({start}, {}, {end})", call.measure.name(), self.path(&call.leaf().1.source))
    }

    pub fn path_data(&self, PathData { kind, leaf, count, outputs }: &PathData) -> String {
        let count = if *kind == PathDataKind::Paths { format!(" {count}") } else { String::new() };
        format!("({}{count}) {} ({})", self.leaf(leaf), kind.name(), list(*outputs, " ", |slot| self.slot(slot)))
    }

    fn path(&self, path: &Path) -> String {
        match path {
            Path::Empty => "()".to_owned(),
            Path::Name(iri) => self.iri(iri),
            Path::Template(IriTemplate { prefix, suffix }, name) => format!("<{prefix}{{{name}}}{suffix}>"),
            Path::Repeat(path, times) => format!("{}{times}", self.path(path)),
            Path::Not(iris) => format!("!({})", list(iris, "|", |iri| self.iri(iri))),
            Path::Inverse(path) => format!("(^{})", self.path(path)),
            Path::Sequence(paths) => format!("({})", list(paths, "/", |path| self.path(path))),
            Path::Either(paths) => format!("({})", list(paths, "|", |path| self.path(path))),
            Path::Optional(path) => self.path(path) + "?",
            Path::Star(path) => self.path(path) + "*",
            Path::Plus(path) => self.path(path) + "+",
            Path::Test(path, None) => format!("[ {} ]", self.path(path)),
            Path::Test(path, Some(target)) => format!("[ {} {target} ]", self.path(path)),
        }
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let all = |operands: &[Expr], separator: &str| {
            format!("({})", list(operands, separator, |operand| self.expr(operand)))
        };
        match expr {
            Expr::Var(var) => self.var(*var),
            Expr::Exists { .. } => "EXISTS {…}".to_owned(),
            Expr::Shortest(call) => self.path_call(call),
            Expr::Term(id) => self.term(*id),
            Expr::Bound(var) => format!("BOUND({})", self.var(*var)),
            Expr::Or(operands) => all(operands, " || "),
            Expr::And(operands) => all(operands, " && "),
            Expr::Not(operand) => format!("!{}", self.expr(operand)),
            Expr::Compare(comparison, operands) => match comparison.operator() {
                Some(operator) => all(&operands[..], &format!(" {operator} ")),
                None => format!("sameTerm{}", all(&operands[..], ", ")),
            },
            Expr::In(needle, choices) => format!("({} IN {})", self.expr(needle), all(choices, ", ")),
            Expr::Arithmetic(operation, operands) => all(&operands[..], &format!(" {} ", operation.operator())),
            Expr::Sign(is_minus, operand) => format!("{}{}", if *is_minus { "-" } else { "+" }, self.expr(operand)),
            Expr::If(operands) => format!("IF{}", all(&operands[..], ", ")),
            Expr::Coalesce(choices) => format!("COALESCE{}", all(choices, ", ")),
            Expr::Call(function, arguments) => format!("{function}{}", all(arguments, ", ")),
        }
    }
}

/// The items, each as `spell` writes it, with the separator between them.
pub fn list<T>(items: impl IntoIterator<Item = T>, separator: &str, spell: impl Fn(T) -> String) -> String {
    items.into_iter().map(spell).collect::<Vec<_>>().join(separator)
}

fn join_numbers(query: &Algebra) -> HashMap<Var, usize> {
    let is_nameless = |&var: &Var| *query.variables.get(var) == Variable::Generated;
    let ends = query.leaves.iter().flat_map(|leaf| [leaf.subject, leaf.object]);
    let mut nameless: Vec<Var> = ends.filter_map(Slot::var).filter(is_nameless).collect();
    nameless.sort_unstable();
    nameless.chunk_by(Var::eq).filter(|uses| uses.len() > 1).map(|uses| uses[0]).zip(1..).collect()
}
