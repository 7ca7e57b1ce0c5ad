//! Which rules are written in place rather than called. No choice here makes a machine more than linear in size.

use crate::rules::Rules;
use crate::{Path, RuleId};

/// A rule of up to this many parts that names no other is written in place however often it is used.
const SMALL_RULE: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Inlined {
    Never,
    /// It leads to recursion through other rules. At the end of a rule that may become a loop;
    /// in the middle it stays a call, whose rows searches share.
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
        let (rule, mut size) = (RuleId(position as u32), 0);
        body.walk(false, &mut |_, _| size += 1);
        let recursions = rules.mentions[position].len() - others_named[position];
        let is_used_once = users[position].len() + usize::from(position == 0) == 1;
        let is_cheap = is_used_once || size <= SMALL_RULE && others_named[position] == 0;
        match is_cheap && recursions == recursions_at_ends(body, rule, true, true) {
            false => Inlined::Never,
            true if leads_to_cycle[position] => Inlined::AtEnds,
            true => Inlined::Always,
        }
    };
    rules.bodies.iter().enumerate().map(decide).collect()
}

/// Peels off the rules that name only rules which are peeled off, and says which are left.
fn leading_to_cycles(users: &[Vec<usize>], mut unpeeled: Vec<usize>) -> Vec<bool> {
    let mut pending: Vec<usize> = (0..users.len()).filter(|&rule| unpeeled[rule] == 0).collect();
    while let Some(rule) = pending.pop() {
        for &user in &users[rule] {
            unpeeled[user] -= 1;
            pending.extend((unpeeled[user] == 0).then_some(user));
        }
    }
    unpeeled.into_iter().map(|count| count > 0).collect()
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
