//! Which rules are inlined rather than called. No choice here makes a machine more than linear in size.

use crate::rules::Rules;
use crate::{Mention, Path, RuleId};

/// A rule of up to this many syntax nodes that mentions no other is inlined however often it is used.
const SMALL_RULE: usize = 16;
/// A rule that mentions more rules than this is a list of alternatives, whose calls nobody would share.
const MANY_MENTIONS: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Inlined {
    Never,
    /// Only at the start or end of another rule, or of a loop. It leads to mutual recursion, which may become a loop there.
    /// In the middle it stays a call, whose rows searches share.
    AtEnds,
    Always,
}

pub(super) fn by_rule(rules: &Rules) -> Vec<Inlined> {
    let mut users = vec![Vec::new(); rules.mentions.len()];
    let mut others_named = vec![0; rules.mentions.len()];
    for (user, mentions) in rules.mentions.iter().enumerate() {
        for used in mentions.iter().map(|mention| mention.rule.0 as usize).filter(|&used| used != user) {
            users[used].push(user);
            others_named[user] += 1;
        }
    }
    let leads_to_cycle = leading_to_cycles(&users, others_named.clone());
    let decide = |(position, body): (usize, &Path)| {
        let (rule, size) = (RuleId(position as u32), body.size());
        let recursions = rules.mentions[position].len() - others_named[position];
        let is_used_once = users[position].len() + usize::from(position == 0) == 1;
        let is_cheap = is_used_once || size <= SMALL_RULE && others_named[position] == 0;
        let is_one_of_many = users[position].first().is_some_and(|&user| others_named[user] > MANY_MENTIONS);
        match is_cheap && rules.counted(rule).is_none() && recursions == recursions_at_ends(body, rule, true, true) {
            false => Inlined::Never,
            true if leads_to_cycle[position] && !is_one_of_many => Inlined::AtEnds,
            true => Inlined::Always,
        }
    };
    let mut inlined = Vec::from_iter(rules.bodies.iter().enumerate().map(decide));
    // A small loop around calls is inlined too, if those stay calls: a caller would have to go on from each of its ends.
    let is_small_loop = |rule: usize| {
        let body = &rules.bodies[rule];
        let has_loop = body.has(|part| matches!(part, Path::Star(_) | Path::Plus(_)));
        matches!(inlined[rule], Inlined::Never) && has_loop && body.size() <= SMALL_RULE
    };
    let stays_call = |mention: &Mention| {
        matches!(inlined[mention.rule.0 as usize], Inlined::Never) && !is_small_loop(mention.rule.0 as usize)
    };
    let loops = Vec::from_iter(
        (0..inlined.len()).filter(|&rule| is_small_loop(rule) && rules.mentions[rule].iter().all(stays_call)),
    );
    loops.into_iter().for_each(|rule| inlined[rule] = Inlined::AtEnds);
    inlined
}

/// By rule: whether it leads to mutual recursion. Those are the rules that Kahn's topological sort leaves over.
fn leading_to_cycles(users: &[Vec<usize>], mut out_degrees: Vec<usize>) -> Vec<bool> {
    let mut pending: Vec<usize> = (0..users.len()).filter(|&rule| out_degrees[rule] == 0).collect();
    while let Some(rule) = pending.pop() {
        for &user in &users[rule] {
            out_degrees[user] -= 1;
            pending.extend((out_degrees[user] == 0).then_some(user));
        }
    }
    out_degrees.into_iter().map(|count| count > 0).collect()
}

fn recursions_at_ends(path: &Path, rule: RuleId, first: bool, last: bool) -> usize {
    match path {
        Path::Rule(named) => usize::from(*named == rule && (first || last)),
        Path::Optional(path) => recursions_at_ends(path, rule, first, last),
        Path::Either(paths) => paths.iter().map(|path| recursions_at_ends(path, rule, first, last)).sum(),
        Path::Sequence(paths) => {
            let count = |(at, path)| recursions_at_ends(path, rule, first && at == 0, last && at + 1 == paths.len());
            paths.iter().enumerate().map(count).sum()
        }
        _ => 0,
    }
}
