//! A radix tree of pages: an array over all 32-bit numbers that threads share without locks, allocated as it is used.

use std::sync::OnceLock;

pub(super) const PAGE: usize = 256;

type Page<T> = OnceLock<Box<[T; PAGE]>>;

pub(super) struct Radix<T>(Page<Page<Page<Page<T>>>>);

impl<T> Default for Radix<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T: Default> Radix<T> {
    /// True until [`Self::slot`] is first called.
    #[inline]
    pub fn is_untouched(&self) -> bool {
        self.0.get().is_none()
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&T> {
        self.rest_of_page(index)?.first()
    }

    #[inline(always)]
    pub fn rest_of_page(&self, index: u32) -> Option<&[T]> {
        let [a, b, c, d] = index.to_be_bytes();
        Some(&self.0.get()?[a as usize].get()?[b as usize].get()?[c as usize].get()?[d as usize..])
    }

    /// Makes the pages that are missing, and adds their size to `bytes`.
    #[inline(always)]
    pub fn slot(&self, index: u32, bytes: &mut usize) -> &T {
        self.get(index).unwrap_or_else(|| self.new_slot(index, bytes))
    }

    #[cold]
    fn new_slot(&self, index: u32, bytes: &mut usize) -> &T {
        let [a, b, c, d] = index.to_be_bytes().map(usize::from);
        &get_or_allocate(
            &get_or_allocate(&get_or_allocate(&get_or_allocate(&self.0, bytes)[a], bytes)[b], bytes)[c],
            bytes,
        )[d]
    }
}

fn get_or_allocate<'a, T: Default>(page: &'a Page<T>, bytes: &mut usize) -> &'a [T; PAGE] {
    page.get_or_init(|| {
        *bytes += size_of::<[T; PAGE]>();
        Box::new(std::array::from_fn(|_| T::default()))
    })
}
