//! An immutable, compressed set of tuples that is read by prefix, and is cheap to clone and to change a little.

use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};

use crate::layers::{Layers, Run};
use crate::packed::Packed;
use crate::sum::Sum;

/// Changes are folded into a base in memory once they make up this part of it.
const FOLD_DIVISOR: usize = 4;

#[derive(Clone, Debug)]
pub struct TupleSet<const N: usize>(Layers<Packed<N>>);

impl<const N: usize> Default for TupleSet<N> {
    fn default() -> Self {
        Self(Layers::new(Packed::in_memory(std::iter::empty())))
    }
}

impl<const N: usize> TupleSet<N> {
    /// Takes tuples that ascend strictly, and builds it in bounded memory.
    pub fn from_sorted(tuples: impl Iterator<Item = [u32; N]>, space: &Space) -> Result<Self, DiskFault> {
        Packed::build(tuples, space).map(Layers::new).map(Self)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, tuple: [u32; N]) -> bool {
        self.0.contains(tuple)
    }

    /// Ascending.
    pub fn iter(&self) -> impl Iterator<Item = [u32; N]> + '_ {
        self.0.items()
    }

    /// Those between the two, which are included, ascending.
    pub fn range(&self, least: [u32; N], most: [u32; N]) -> impl Iterator<Item = [u32; N]> + '_ {
        Sum::new(self.0.runs().map(|(run, sign)| (run.from(least).take_while(move |tuple| *tuple <= most), sign)))
    }

    /// Those whose first fields are these, ascending.
    pub fn starting_with<const P: usize>(&self, prefix: [u32; P]) -> impl Iterator<Item = [u32; N]> + '_ {
        let filled = |rest| std::array::from_fn(|field| prefix.get(field).copied().unwrap_or(rest));
        self.range(filled(0), filled(u32::MAX))
    }

    /// The tuples that `other` lacks, ascending. What the two share costs nothing.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = [u32; N]> + 'a {
        self.0.without(&other.0)
    }

    /// This set without `removed`, and then with `added`. Either may hold tuples that change nothing.
    pub fn changed(&self, added: &[[u32; N]], removed: &[[u32; N]]) -> Self {
        Self(self.0.changed(self.0.net(added, removed), self.0.base.len() / FOLD_DIVISOR))
    }
}

impl<const N: usize> Persistent for TupleSet<N> {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.0.save(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Layers::load(input).map(Self)
    }
}
