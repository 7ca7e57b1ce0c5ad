//! An array over all 32-bit numbers that threads share without locks, and that has only the pages in use.

use std::sync::OnceLock;

const FAN_OUT: usize = 256;

type Page<T> = OnceLock<Box<[T; FAN_OUT]>>;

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

    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        let [a, b, c, d] = index.to_be_bytes().map(usize::from);
        Some(&self.0.get()?[a].get()?[b].get()?[c].get()?[d])
    }

    /// Makes the pages that are missing, and adds their size to `bytes`.
    #[inline]
    pub fn slot(&self, index: u32, bytes: &mut usize) -> &T {
        let [a, b, c, d] = index.to_be_bytes().map(usize::from);
        &made(&made(&made(&made(&self.0, bytes)[a], bytes)[b], bytes)[c], bytes)[d]
    }
}

#[inline]
fn made<'a, T: Default>(page: &'a Page<T>, bytes: &mut usize) -> &'a [T; FAN_OUT] {
    page.get_or_init(|| {
        *bytes += size_of::<[T; FAN_OUT]>();
        Box::new(std::array::from_fn(|_| T::default()))
    })
}
