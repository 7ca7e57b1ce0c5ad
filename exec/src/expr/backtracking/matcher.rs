//! Runs a program on a text.

use std::ops::Range;

use confed_limits::{Budget, Held, LimitError};
use regex_automata::util::look::LookMatcher;

use super::program::{Instruction, Program};

const STEPS_PER_CHECK: usize = 1 << 12;
const UNSET: usize = usize::MAX;

/// What a failure goes back over.
enum Frame {
    /// An instruction, and a position in the text.
    Choice(usize, usize),
    /// A slot, and what it held before.
    Slot(usize, usize),
}

pub(crate) struct Matcher<'a> {
    program: &'a Program,
    text: &'a str,
    slots: Vec<usize>,
    stack: Vec<Frame>,
    /// Since the last check of the budget.
    steps: usize,
    held: Held<'a>,
}

impl<'a> Matcher<'a> {
    pub fn new(program: &'a Program, text: &'a str, budget: &'a Budget) -> Result<Self, LimitError> {
        Ok(Self {
            program,
            text,
            slots: vec![UNSET; program.slots],
            stack: Vec::new(),
            steps: 0,
            held: budget.hold(0)?,
        })
    }

    /// The first match that starts at `from` or later.
    pub fn find(&mut self, from: usize) -> Result<Option<Range<usize>>, LimitError> {
        self.undo_to(0);
        for start in (from..=self.text.len()).filter(|&start| self.text.is_char_boundary(start)) {
            if let Some(end) = self.run(0, start, false)? {
                self.set(0, start);
                self.set(1, end);
                return Ok(Some(start..end));
            }
        }
        Ok(None)
    }

    /// In the last match. Empty for a group that took no part in it.
    pub fn group(&self, number: usize) -> &'a str {
        let ends = self.slots.get(2 * number..2 * number + 2).filter(|_| number < self.program.groups);
        ends.and_then(|ends| self.text.get(ends[0]..ends[1])).unwrap_or_default()
    }

    fn set(&mut self, slot: usize, position: usize) {
        self.stack.push(Frame::Slot(slot, std::mem::replace(&mut self.slots[slot], position)));
    }

    fn undo_to(&mut self, height: usize) {
        while self.back(height).is_some() {}
    }

    /// The latest choice above this height, with the slots as they were then.
    fn back(&mut self, height: usize) -> Option<(usize, usize)> {
        while self.stack.len() > height {
            match self.stack.pop()? {
                Frame::Choice(next, at) => return Some((next, at)),
                Frame::Slot(slot, old) => self.slots[slot] = old,
            }
        }
        None
    }

    /// Where the match from this instruction and position ends. It recurses once for each look-around inside another.
    fn run(&mut self, mut next: usize, mut at: usize, is_backward: bool) -> Result<Option<usize>, LimitError> {
        let (program, height) = (self.program, self.stack.len());
        loop {
            self.steps += 1;
            if self.steps >= STEPS_PER_CHECK {
                self.steps = 0;
                self.held.resize(2 * size_of::<Frame>() * self.stack.capacity())?;
            }
            let instruction = &program.instructions[next];
            next += 1;
            let reached = match *instruction {
                Instruction::Match => return Ok(Some(at)),
                Instruction::LookAround { is_behind, is_negated, end } => {
                    let holds = self.look_around(std::mem::replace(&mut next, end), at, is_behind)?;
                    (holds != is_negated).then_some(at)
                }
                _ => self.step(instruction, &mut next, at, is_backward),
            };
            let Some(state) = reached.map(|at| (next, at)).or_else(|| self.back(height)) else { return Ok(None) };
            (next, at) = state;
        }
    }

    /// Its groups stay set, and nothing backtracks into it.
    fn look_around(&mut self, first: usize, at: usize, is_behind: bool) -> Result<bool, LimitError> {
        let height = self.stack.len();
        let holds = self.run(first, at, is_behind)?.is_some();
        self.stack.extract_if(height.., |frame| matches!(frame, Frame::Choice(..))).for_each(drop);
        Ok(holds)
    }

    /// The position after the instruction, unless it fails.
    fn step(&mut self, instruction: &Instruction, next: &mut usize, at: usize, is_backward: bool) -> Option<usize> {
        let rest = if is_backward { &self.text[..at] } else { &self.text[at..] };
        let past = |length: usize| if is_backward { at - length } else { at + length };
        match *instruction {
            Instruction::Text(ref text) => {
                self.steps += text.len() / 16;
                let is_there =
                    if is_backward { rest.as_bytes().ends_with(text) } else { rest.as_bytes().starts_with(text) };
                return is_there.then(|| past(text.len()));
            }
            Instruction::Class(ref class) => {
                let c = take(&mut rest.chars(), is_backward)?;
                let range = class.ranges().get(class.ranges().partition_point(|range| range.end() < c))?;
                return (range.start() <= c).then(|| past(c.len_utf8()));
            }
            Instruction::BackReference { group, ignores_case } => {
                let (mut wanted, mut found) = (self.group(group).chars(), rest.chars());
                while let Some(c) = take(&mut wanted, is_backward) {
                    self.steps += 1;
                    take(&mut found, is_backward)
                        .filter(|&own| own == c || ignores_case && own.to_lowercase().eq(c.to_lowercase()))?;
                }
                return Some(past(rest.len() - found.as_str().len()));
            }
            Instruction::Look(look) => return LookMatcher::new().matches(look, self.text.as_bytes(), at).then_some(at),
            Instruction::Split(first, second) => {
                self.stack.push(Frame::Choice(second, at));
                *next = first;
            }
            Instruction::Jump(target) => *next = target,
            Instruction::Save(slot) => self.set(slot, at),
            Instruction::Close { group, opened } => {
                let opened = self.slots[opened];
                self.set(2 * group, opened.min(at));
                self.set(2 * group + 1, opened.max(at));
            }
            Instruction::Repeat { began, start } if self.slots[began] != at => *next = start,
            Instruction::Repeat { .. } | Instruction::LookAround { .. } | Instruction::Match => {}
        }
        Some(at)
    }
}

fn take(text: &mut std::str::Chars<'_>, is_backward: bool) -> Option<char> {
    if is_backward { text.next_back() } else { text.next() }
}
