//! Files that are mapped into memory, so that the system keeps only those pages that are in use.
//!
//! Mapping is `unsafe` because the bytes behind a reference could change if the file did. confed writes a segment
//! once, before it maps it, and a scratch file has no name by which another process could open it. What no program can
//! prevent is that somebody else overwrites or truncates a segment; the manual says not to.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};

pub(crate) fn map(file: &File) -> io::Result<Arc<Mmap>> {
    // SAFETY: nothing writes to the file any more; see above.
    unsafe { Mmap::map(file) }.map(Arc::new)
}

/// Takes a file without a name, whose blocks have been allocated.
pub(crate) fn map_scratch(file: File) -> io::Result<MmapMut> {
    // SAFETY: the mapping is the only way to the file once this handle is closed.
    unsafe { MmapMut::map_mut(&file) }
}

/// A slice that keeps its memory alive. Reading it costs the same whether that is a vector or a mapping.
#[derive(Debug)]
pub(crate) struct OwnedSlice<T> {
    items: NonNull<[T]>,
    _vector: Vec<T>,
    _mapping: Option<Arc<Mmap>>,
}

// SAFETY: it gives shared access only, to memory that it owns or shares through an `Arc`.
unsafe impl<T: Send + Sync> Send for OwnedSlice<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for OwnedSlice<T> {}

impl<T: Pod> OwnedSlice<T> {
    pub fn of_vector(vector: Vec<T>) -> Self {
        Self { items: vector.as_slice().into(), _vector: vector, _mapping: None }
    }

    /// `None` unless these bytes are in the mapping, and are aligned and whole items.
    pub fn of_mapping(mapping: Arc<Mmap>, bytes: Range<usize>) -> Option<Self> {
        let items: &[T] = bytemuck::try_cast_slice(mapping.get(bytes)?).ok()?;
        Some(Self { items: items.into(), _vector: Vec::new(), _mapping: Some(mapping) })
    }
}

impl<T> Deref for OwnedSlice<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the pointer came from a slice of the vector or the mapping. Neither is ever changed, and neither
        // moves its memory when it is moved itself.
        unsafe { self.items.as_ref() }
    }
}
