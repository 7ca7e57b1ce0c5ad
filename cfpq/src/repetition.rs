//! Rewrites `x{m,n}` so that unrolling what is left of it keeps a state machine small.
//!
//! A short repetition stays where it is. A long one becomes a rule, which is unrolled or, past a limit, built by doubling:
//! `x{12}` is `x⁸ x⁴`. Such a rule is listed as [`Counted`], so that a search can count its rounds instead.

use crate::{Path, RuleId};

/// Up to this many copies of a path of up to this many syntax nodes stay in place.
const FEW_COPIES: u64 = 8;
const SMALL_PATH: usize = 32;
/// The most copies that are unrolled for one repetition, and for all of a grammar's.
pub(crate) const MAX_UNROLLED: u64 = 1024;
const MAX_UNROLLED_IN_ALL: u64 = 16_384;

/// A rule that matches `body` from `min` to `max` times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counted<T> {
    pub body: T,
    pub min: u64,
    pub max: u64,
}

/// True only if [`lower`] moves no part of this repetition into a rule.
pub(crate) fn stays_in_place(repetition: &Path) -> bool {
    let Path::Repeat { path, min, max } = repetition else { return true };
    let is_nested = path.has(|part| matches!(part, Path::Repeat { .. }));
    !is_nested && max.unwrap_or(*min) <= FEW_COPIES && path.size() <= SMALL_PATH
}

/// Appends the rules that it needs, and gives those of them that are counted. Each repetition that is left has a `max`.
pub(crate) fn lower(bodies: &mut Vec<Path>) -> Vec<(RuleId, Counted<Path>)> {
    let mut lowering = Lowering { bodies: std::mem::take(bodies), counted: Vec::new(), room: MAX_UNROLLED_IN_ALL };
    for rule in 0..lowering.bodies.len() {
        let mut body = std::mem::take(&mut lowering.bodies[rule]);
        lowering.lower(&mut body);
        lowering.bodies[rule] = body;
    }
    *bodies = lowering.bodies;
    lowering.counted
}

/// `(x{a,b}){c,d}` as `x{ac,bd}`, if it leaves out no count between those.
fn flattened(outer: &mut Path) -> Option<Path> {
    let Path::Repeat { path: inner, min: c, max: Some(d) } = outer else { return None };
    let Path::Repeat { path, min: a, max: Some(b) } = &mut **inner else { return None };
    let (min, max) = (a.checked_mul(*c)?, b.checked_mul(*d)?);
    let has_no_gap = c == d || min.checked_add(*a)? <= b.checked_mul(*c)?.checked_add(1)?;
    (a <= b && c <= d && has_no_gap).then(|| Path::Repeat { path: std::mem::take(path), min, max: Some(max) })
}

struct Lowering {
    bodies: Vec<Path>,
    counted: Vec<(RuleId, Counted<Path>)>,
    /// The copies that may still be unrolled.
    room: u64,
}

impl Lowering {
    fn lower(&mut self, whole: &mut Path) {
        while let Some(flat) = flattened(whole) {
            *whole = flat;
        }
        whole.parts_mut().iter_mut().for_each(|part| self.lower(part));
        let Path::Repeat { path, min, max } = whole else { return };
        let (path, min) = (std::mem::take(path), *min);
        *whole = match (min, *max) {
            (0, None) => Path::Star(path),
            (1, None) => Path::Plus(path),
            (_, None) => {
                let path = self.small(*path);
                Path::Sequence(vec![self.bounded(path.clone(), min - 1, min - 1), Path::Plus(Box::new(path))])
            }
            (_, Some(max)) if max < min => Path::Either(Vec::new()),
            (_, Some(max)) => {
                let path = self.small(*path);
                self.bounded(path, min, max)
            }
        };
    }

    /// The path, or a rule for it if it is too large to copy.
    fn small(&mut self, path: Path) -> Path {
        if path.size() <= SMALL_PATH { path } else { Path::Rule(self.rule(path)) }
    }

    fn bounded(&mut self, path: Path, min: u64, max: u64) -> Path {
        if max <= FEW_COPIES {
            return Path::Repeat { path: Box::new(path), min, max: Some(max) };
        }
        let body = self.rule(path);
        let expansion = if max <= MAX_UNROLLED.min(self.room) {
            self.room -= max;
            Path::Repeat { path: Box::new(Path::Rule(body)), min, max: Some(max) }
        } else {
            let at_most_once = self.rule(Path::Optional(Box::new(Path::Rule(body))));
            Path::Sequence([self.power(body, min), self.power(at_most_once, max - min)].concat())
        };
        let rule = self.rule(expansion);
        self.counted.push((rule, Counted { body: Path::Rule(body), min, max }));
        // A bare mention could be taken for an alias, and rounds are counted only where the rule is called.
        Path::Sequence(vec![Path::Rule(rule), Path::Empty])
    }

    /// The factors of `rule` to this power, one for each bit.
    fn power(&mut self, mut rule: RuleId, mut exponent: u64) -> Vec<Path> {
        let mut factors = Vec::new();
        loop {
            factors.extend((exponent & 1 == 1).then_some(Path::Rule(rule)));
            exponent >>= 1;
            if exponent == 0 {
                return factors;
            }
            rule = self.rule(Path::Sequence(vec![Path::Rule(rule); 2]));
        }
    }

    fn rule(&mut self, body: Path) -> RuleId {
        if let Path::Rule(rule) = body {
            return rule;
        }
        self.bodies.push(body);
        RuleId(self.bodies.len() as u32 - 1)
    }
}
