//! The blocks of one part that have been decoded.
//!
//! Terms borrow their text from here, so nothing can be evicted from under a reader. Instead, once a cache is too large,
//! later readers get an empty one, and the old one goes with its last reader.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::blocks::{Block, Blocks};

/// Slots come a page at a time, so an empty cache is small however many blocks there are.
const PAGE: usize = 256;

type Page = [OnceLock<Block>; PAGE];

#[derive(Debug)]
pub(crate) struct Cache {
    pages: Box<[OnceLock<Box<Page>>]>,
    bytes: AtomicUsize,
}

impl Cache {
    pub fn for_blocks(blocks: &Blocks) -> Self {
        let pages = std::iter::repeat_with(OnceLock::new).take(blocks.count().div_ceil(PAGE)).collect();
        Self { pages, bytes: AtomicUsize::new(0) }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    #[inline]
    pub fn get(&self, number: usize, blocks: &Blocks) -> &Block {
        let page = self.pages[number / PAGE].get_or_init(|| {
            self.bytes.fetch_add(size_of::<Page>(), Relaxed);
            Box::new([const { OnceLock::new() }; PAGE])
        });
        page[number % PAGE].get_or_init(|| {
            let block = blocks.decode(number);
            self.bytes.fetch_add(block.bytes(), Relaxed);
            block
        })
    }
}
