//! The [word indexes](crate::words) of a dictionary's parts, together.

use std::ops::Range;

use confed_matrix::{Budget, Stopped};
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};

use super::Dictionary;
use crate::words::{Built, FEW_TERMS, Words};
use crate::{Term, TermId, TermKind};

impl Dictionary {
    /// The index of all literals. It builds what is missing, in the space's folder if it has one.
    pub fn words(&self, space: &Space, budget: &dyn Budget) -> Result<Words, Stopped> {
        let literals = |ids: Range<u32>, visit: &mut dyn FnMut(TermId, Term<'_>)| {
            let mut reader = self.reader();
            for id in ids.map(TermId) {
                if reader.kind(id) == TermKind::Literal {
                    visit(id, reader.term(id));
                }
            }
        };
        for part in self.parts.iter() {
            part.words.complete(part.first..part.first + part.len, &literals, space, budget)?;
        }
        Ok(Words::new(self, self.parts.iter().map(|part| part.words.built()).collect()))
    }

    /// What earlier searches have built of the parts in order, and the ranges of literals that this covers.
    pub fn words_so_far(&self) -> (Words, Vec<Range<u32>>) {
        let (mut parts, mut covered) = (Vec::new(), Vec::new());
        for (part, counts) in self.parts.iter().filter_map(|part| Some((part, part.ordered?))) {
            let built = part.words.built();
            if built.terms == part.len {
                covered.push(part.first + counts.iris..part.first + counts.iris + counts.literals);
                parts.push(built);
            }
        }
        (Words::new(self, parts), covered)
    }

    /// Whether [`Self::words`] would build enough to be worth saving.
    pub fn lacks_many_words(&self) -> bool {
        self.parts.iter().any(|part| part.len - part.words.built().terms >= FEW_TERMS)
    }

    /// Writes nothing at all if nobody has searched, so this has to be the last thing in a description.
    pub fn save_words(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        for (part, built) in self.parts.iter().map(|part| (part, part.words.built())).filter(|own| own.1.terms > 0) {
            out.value(&(part.first, part.len));
            built.save(out)?;
        }
        Ok(())
    }

    /// The index of a part that was merged with another as it was saved is dropped.
    pub fn load_words(&self, input: &mut Decoder<'_>) -> Option<()> {
        while !input.is_at_end() {
            let (ids, built): ((u32, u32), _) = (input.value()?, Built::load(input)?);
            if let Some(part) = self.parts.iter().find(|part| (part.first, part.len) == ids) {
                part.words.offer(built);
            }
        }
        Some(())
    }
}
