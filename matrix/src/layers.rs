//! A set as a large base and a few patches of decreasing size, as in an LSM tree. Its versions share what they can.
//!
//! Invariant: a patch adds only what the layers below it lack, and removes only what they have.
//!
//! A change merges layers in memory only, so it never waits for one that is sealed. Those are merged when the set is
//! saved, and then only with layers of about their own size, so that each item is copied a logarithmic number of times.

use std::sync::{Arc, Weak};

use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};

use crate::sum::Sum;

/// Each patch is at least this many times as large as the next.
const RATIO: usize = 8;
/// A patch in memory, and a layer in a segment, that is cheaper to copy than to read past.
const SMALL_PATCH: usize = 256;
const SMALL_SEALED: usize = 1 << 13;

/// An immutable ascending list.
pub(crate) trait Run: Persistent + Send + Sync + 'static {
    type Item: Copy + Ord;

    /// Takes items that ascend strictly.
    fn build(items: impl Iterator<Item = Self::Item>, space: &Space) -> Result<Self, DiskFault>;
    fn len(&self) -> usize;
    fn contains(&self, item: Self::Item) -> bool;
    fn items(&self) -> impl Iterator<Item = Self::Item>;
    fn is_sealed(&self) -> bool;
    /// With `added`, which it lacks, and without `removed`, which it has. Both ascend.
    fn patched(&self, added: &[Self::Item], removed: &[Self::Item]) -> Self;

    fn in_memory(items: impl Iterator<Item = Self::Item>) -> Self {
        Self::build(items, &Space::default()).expect("only files can fail")
    }
}

#[derive(Debug)]
pub(crate) struct Layers<R> {
    pub base: Arc<R>,
    patches: Option<Arc<[Patch<R>]>>,
}

#[derive(Debug)]
pub(crate) struct Patch<R> {
    pub added: Arc<R>,
    pub removed: Option<Arc<R>>,
}

/// Recognises the clones of a set without keeping its items in memory.
#[derive(Debug)]
pub(crate) struct WeakLayers<R>(Weak<R>, Option<Weak<[Patch<R>]>>);

/// What a change does to a set: the items that it adds and removes, ascending.
pub(crate) struct Net<T> {
    pub added: Vec<T>,
    pub removed: Vec<T>,
}

impl<R> Clone for Layers<R> {
    fn clone(&self) -> Self {
        Self { base: self.base.clone(), patches: self.patches.clone() }
    }
}

impl<R> Clone for Patch<R> {
    fn clone(&self) -> Self {
        Self { added: self.added.clone(), removed: self.removed.clone() }
    }
}

impl<R> Clone for WeakLayers<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1.clone())
    }
}

impl<R> WeakLayers<R> {
    pub fn of(layers: &Layers<R>) -> Self {
        Self(Arc::downgrade(&layers.base), layers.patches.as_ref().map(Arc::downgrade))
    }

    pub fn is(&self, layers: &Layers<R>) -> bool {
        self.0.as_ptr() == Arc::as_ptr(&layers.base)
            && self.1.as_ref().map(|own| own.as_ptr().addr()) == layers.patches.as_ref().map(|own| own.as_ptr().addr())
    }

    pub fn is_gone(&self) -> bool {
        self.1.as_ref().map_or(self.0.strong_count(), Weak::strong_count) == 0
    }
}

impl<R: Run> Patch<R> {
    fn new(added: R, removed: Option<R>) -> Self {
        Self { added: Arc::new(added), removed: removed.filter(|removed| removed.len() > 0).map(Arc::new) }
    }

    fn runs(&self) -> impl Iterator<Item = (&R, i32)> + Clone {
        [(&*self.added, 1)].into_iter().chain(self.removed.as_deref().map(|removed| (removed, -1)))
    }

    fn len(&self) -> usize {
        self.runs().map(|(run, _)| run.len()).sum()
    }

    fn is_sealed(&self) -> bool {
        self.runs().any(|(run, _)| run.is_sealed())
    }

    fn net(&self) -> Net<R::Item> {
        Net { added: self.added.items().collect(), removed: self.removed.iter().flat_map(|run| run.items()).collect() }
    }

    /// One patch for this one and the change that follows it.
    fn followed_by(&self, Net { added, removed }: Net<R::Item>) -> Self {
        let was_removed = |&item: &R::Item| self.removed.as_ref().is_some_and(|run| run.contains(item));
        let (restored, new): (Vec<_>, Vec<_>) = added.into_iter().partition(was_removed);
        let (withdrawn, hidden): (Vec<_>, Vec<_>) = removed.into_iter().partition(|&item| self.added.contains(item));
        let removed = match &self.removed {
            Some(run) => Some(run.patched(&hidden, &restored)),
            None => (!hidden.is_empty()).then(|| R::in_memory(hidden.into_iter())),
        };
        Self::new(self.added.patched(&new, &withdrawn), removed)
    }
}

fn sum<'a, R: Run>(runs: impl Iterator<Item = (&'a R, i32)>) -> impl Iterator<Item = R::Item> {
    Sum::new(runs.map(|(run, sign)| (run.items(), sign)))
}

impl<R: Run> Layers<R> {
    pub fn new(base: R) -> Self {
        Self { base: Arc::new(base), patches: None }
    }

    fn with_patches(base: Arc<R>, mut patches: Vec<Patch<R>>) -> Self {
        patches.retain(|patch| patch.len() > 0);
        Self { base, patches: (!patches.is_empty()).then(|| patches.into()) }
    }

    #[inline(always)]
    pub fn patches(&self) -> &[Patch<R>] {
        self.patches.as_deref().unwrap_or_default()
    }

    /// Each with 1 if it adds its items, and -1 if it removes them.
    #[inline]
    pub fn runs(&self) -> impl Iterator<Item = (&R, i32)> + Clone {
        [(&*self.base, 1)].into_iter().chain(self.patches().iter().flat_map(Patch::runs))
    }

    #[inline]
    pub fn len(&self) -> usize {
        let removed = |patch: &Patch<R>| patch.removed.as_ref().map_or(0, |run| run.len());
        self.patches().iter().fold(self.base.len(), |len, patch| len + patch.added.len() - removed(patch))
    }

    #[inline]
    pub fn contains(&self, item: R::Item) -> bool {
        for patch in self.patches().iter().rev() {
            if patch.added.contains(item) {
                return true;
            } else if patch.removed.as_ref().is_some_and(|run| run.contains(item)) {
                return false;
            }
        }
        self.base.contains(item)
    }

    pub fn items(&self) -> impl Iterator<Item = R::Item> {
        sum(self.runs())
    }

    /// The items that `other` lacks. The layers that the two share cost nothing.
    pub fn without<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = R::Item> {
        let unshared = |one: &'a Self, other: &'a Self| {
            one.runs().filter(move |&(run, sign)| !other.runs().any(|own| std::ptr::eq(own.0, run) && own.1 == sign))
        };
        sum(unshared(self, other).chain(unshared(other, self).map(|(run, sign)| (run, -sign))))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let patches = |layers: &Self| layers.patches.as_ref().map(|patches| patches.as_ptr());
        Arc::ptr_eq(&self.base, &other.base) && patches(self) == patches(other)
    }

    pub fn is_sealed(&self) -> bool {
        self.runs().any(|(run, _)| run.is_sealed())
    }

    /// What removing and then adding these items does. They may come in any order and more than once.
    pub fn net(&self, added: &[R::Item], removed: &[R::Item]) -> Net<R::Item> {
        let [mut added, mut removed] = [added, removed].map(|items| {
            let mut items = items.to_vec();
            items.sort_unstable();
            items.dedup();
            items
        });
        removed.retain(|&item| self.contains(item) && added.binary_search(&item).is_err());
        added.retain(|&item| !self.contains(item));
        Net { added, removed }
    }

    /// Takes what [`Self::net`] gave. A base in memory takes in the patches once they have more than `most` items.
    pub fn changed(&self, net: Net<R::Item>, most: usize) -> Self {
        let (mut patches, len) = (self.patches().to_vec(), net.added.len() + net.removed.len());
        if len == 0 {
            return self.clone();
        }
        let folds = !self.is_sealed() && len + patches.iter().map(Patch::len).sum::<usize>() > most;
        if folds && patches.is_empty() {
            return Self::new(self.base.patched(&net.added, &net.removed));
        }
        let takes =
            |below: &Patch<R>, len: usize| !below.is_sealed() && (folds || below.len() < SMALL_PATCH.max(RATIO * len));
        let mut top = match patches.pop_if(|below| takes(below, len)) {
            Some(below) => below.followed_by(net),
            None => {
                let removed = (!net.removed.is_empty()).then(|| R::in_memory(net.removed.into_iter()));
                Patch::new(R::in_memory(net.added.into_iter()), removed)
            }
        };
        while let Some(below) = patches.pop_if(|below| takes(below, top.len())) {
            top = below.followed_by(top.net());
        }
        if folds {
            let Net { added, removed } = top.net();
            return Self::new(self.base.patched(&added, &removed));
        }
        patches.push(top);
        Self::with_patches(self.base.clone(), patches)
    }

    /// The same set in the layers that a segment should have.
    fn merged(&self, space: &Space) -> Result<Self, DiskFault> {
        let patches = self.patches();
        let Some(mut kept) = patches.len().checked_sub(1).filter(|&top| !patches[top].is_sealed()) else {
            return Ok(self.clone());
        };
        let takes = |len: usize, is_sealed: bool, above: &[Patch<R>]| {
            !is_sealed || len < SMALL_SEALED.max(RATIO * above.iter().map(Patch::len).sum::<usize>())
        };
        while kept > 0 && takes(patches[kept - 1].len(), patches[kept - 1].is_sealed(), &patches[kept..]) {
            kept -= 1;
        }
        if kept == 0 && takes(self.base.len(), self.base.is_sealed(), patches) {
            return R::build(self.items(), space).map(Self::new);
        }
        let merged = |sign| {
            R::build(sum(patches[kept..].iter().flat_map(Patch::runs).map(|(run, own)| (run, own * sign))), space)
        };
        let top = Patch::new(merged(1)?, Some(merged(-1)?));
        Ok(Self::with_patches(self.base.clone(), patches[..kept].iter().cloned().chain([top]).collect()))
    }
}

impl<R: Run> Persistent for Layers<R> {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        let merged = self.merged(out.space())?;
        out.shared(&merged.base)?;
        out.value(&merged.patches().len());
        merged.patches().iter().try_for_each(|patch| {
            out.shared(&patch.added)?;
            out.value(&patch.removed.is_some());
            patch.removed.iter().try_for_each(|removed| out.shared(removed))
        })
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let base = input.shared()?;
        let patches = (0..input.value::<usize>()?).map(|_| {
            let added = input.shared()?;
            Some(Patch { added, removed: if input.value()? { Some(input.shared()?) } else { None } })
        });
        Some(Self::with_patches(base, patches.collect::<Option<_>>()?))
    }
}
