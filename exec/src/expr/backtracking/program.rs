//! From the tree of a regular expression to instructions.

use std::rc::Rc;

use confed_sparql::regex::{Extension, Translation};
use foldhash::HashMap;
use regex_automata::util::look::Look;
use regex_syntax::hir::{Capture, Class, ClassUnicode, Hir, HirKind, Repetition};

/// Counted repetitions are spelled out, up to this many instructions.
const MAX_INSTRUCTIONS: usize = 1 << 15;

/// Slots `2n` and `2n + 1` hold the start and the end of group `n`. Later ones hold where a group or a round of a loop began.
pub(crate) struct Program {
    pub(super) instructions: Vec<Instruction>,
    /// With the whole match, which is group 0.
    pub groups: usize,
    pub(super) slots: usize,
}

pub(super) enum Instruction {
    Text(Rc<[u8]>),
    Class(Rc<ClassUnicode>),
    Look(Look),
    /// Goes on at the first, and if that fails at the second.
    Split(usize, usize),
    Jump(usize),
    Save(usize),
    /// Sets both ends of a group at once, so that a reference from inside it sees its last match.
    Close {
        group: usize,
        opened: usize,
    },
    /// Goes on at `start` unless the round has matched nothing, which would repeat for ever.
    Repeat {
        began: usize,
        start: usize,
    },
    BackReference {
        group: usize,
        ignores_case: bool,
    },
    /// Its own instructions follow, up to `end`.
    LookAround {
        is_behind: bool,
        is_negated: bool,
        end: usize,
    },
    Match,
}

impl Program {
    /// `hir` is that of the translation's text. `None` if it is too large.
    pub fn new(hir: &Hir, translation: &Translation) -> Option<Self> {
        let groups = 1 + translation.groups.iter().filter(|extension| extension.is_none()).count();
        let numbers = translation.groups.iter().scan(0, |number, extension| {
            *number += usize::from(extension.is_none());
            Some((*number, *extension))
        });
        let program = Self { instructions: Vec::new(), groups, slots: 2 * groups };
        let mut compiler =
            Compiler { program, groups: numbers.collect(), texts: HashMap::default(), classes: HashMap::default() };
        compiler.compile(hir, false)?;
        compiler.emit(Instruction::Match).map(|_| compiler.program)
    }
}

struct Compiler {
    program: Program,
    /// For each group of the tree: its number as the user counts, or else what it stands for.
    groups: Vec<(usize, Option<Extension>)>,
    /// By their nodes, so that the copies in a repetition share them.
    texts: HashMap<*const Hir, Rc<[u8]>>,
    classes: HashMap<*const Hir, Rc<ClassUnicode>>,
}

impl Compiler {
    fn here(&self) -> usize {
        self.program.instructions.len()
    }

    /// Gives its position.
    fn emit(&mut self, instruction: Instruction) -> Option<usize> {
        self.program.instructions.push(instruction);
        Some(self.here() - 1).filter(|&position| position < MAX_INSTRUCTIONS)
    }

    /// For an instruction whose targets are not known yet.
    fn reserve(&mut self) -> Option<usize> {
        self.emit(Instruction::Match)
    }

    fn save(&mut self) -> Option<usize> {
        self.program.slots += 1;
        self.emit(Instruction::Save(self.program.slots - 1)).map(|_| self.program.slots - 1)
    }

    /// Inside a look-behind the text is read backward.
    fn compile(&mut self, hir: &Hir, is_backward: bool) -> Option<()> {
        let instruction = match hir.kind() {
            HirKind::Empty => return Some(()),
            HirKind::Literal(text) => {
                Instruction::Text(self.texts.entry(hir).or_insert_with(|| text.0.clone().into()).clone())
            }
            HirKind::Class(class) => {
                let characters = || match class {
                    Class::Unicode(class) => class.clone(),
                    Class::Bytes(class) => class.to_unicode_class().unwrap_or_else(ClassUnicode::empty),
                };
                Instruction::Class(self.classes.entry(hir).or_insert_with(|| characters().into()).clone())
            }
            HirKind::Look(look) => Instruction::Look(Look::from_repr(look.as_repr())?),
            HirKind::Concat(parts) if is_backward => {
                return parts.iter().rev().try_for_each(|part| self.compile(part, true));
            }
            HirKind::Concat(parts) => return parts.iter().try_for_each(|part| self.compile(part, false)),
            HirKind::Alternation(choices) => return self.alternation(choices, is_backward),
            HirKind::Repetition(repetition) => return self.repetition(repetition, is_backward),
            HirKind::Capture(group) => return self.group(group, is_backward),
        };
        self.emit(instruction).map(drop)
    }

    fn alternation(&mut self, choices: &[Hir], is_backward: bool) -> Option<()> {
        let ((last, others), mut jumps) = (choices.split_last()?, Vec::new());
        for choice in others {
            let split = self.reserve()?;
            self.compile(choice, is_backward)?;
            jumps.push(self.reserve()?);
            self.program.instructions[split] = Instruction::Split(split + 1, self.here());
        }
        self.compile(last, is_backward)?;
        jumps.into_iter().for_each(|jump| self.program.instructions[jump] = Instruction::Jump(self.here()));
        Some(())
    }

    fn repetition(&mut self, Repetition { min, max, greedy, sub }: &Repetition, is_backward: bool) -> Option<()> {
        (0..*min).try_for_each(|_| self.compile(sub, is_backward))?;
        let mut splits = Vec::new();
        for _ in *min..max.unwrap_or(min.checked_add(1)?) {
            let start = self.reserve()?;
            let began = if max.is_none() { Some(self.save()?) } else { None };
            self.compile(sub, is_backward)?;
            began.map_or(Some(0), |began| self.emit(Instruction::Repeat { began, start }))?;
            splits.push(start);
        }
        for split in splits {
            let (more, done) = (split + 1, self.here());
            self.program.instructions[split] =
                if *greedy { Instruction::Split(more, done) } else { Instruction::Split(done, more) };
        }
        Some(())
    }

    fn group(&mut self, Capture { index, sub, .. }: &Capture, is_backward: bool) -> Option<()> {
        let last = match *self.groups.get(*index as usize - 1)? {
            (group, None) => {
                let opened = self.save()?;
                self.compile(sub, is_backward)?;
                Instruction::Close { group, opened }
            }
            (_, Some(Extension::BackReference(group))) => {
                Instruction::BackReference { group, ignores_case: matches!(sub.kind(), HirKind::Class(_)) }
            }
            (_, Some(Extension::LookAround { is_behind, is_negated })) => {
                let start = self.reserve()?;
                self.compile(sub, is_behind)?;
                self.program.instructions[start] =
                    Instruction::LookAround { is_behind, is_negated, end: self.here() + 1 };
                Instruction::Match
            }
        };
        self.emit(last).map(drop)
    }
}
