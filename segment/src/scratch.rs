//! Lists for work in bounded memory. A large one lies in a file without a name, which goes when it is dropped.

use std::fs::File;
use std::io::Write;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::mapping::{self, OwnedSlice};
use crate::{Array, DiskFault, Space};

/// A list that is only appended to, and then becomes an [`Array`].
#[derive(Debug)]
pub struct Spool<T> {
    space: Space,
    buffer: Vec<T>,
    /// The number of items at which the buffer is written, or the space is asked whether to go on.
    limit: usize,
    file: Option<File>,
    written: usize,
}

impl<T: Pod> Spool<T> {
    pub fn new(space: &Space) -> Self {
        Self { space: space.clone(), buffer: Vec::new(), limit: Self::step(space), file: None, written: 0 }
    }

    fn step(space: &Space) -> usize {
        space.spool_bytes().div_ceil(size_of::<T>())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.written + self.buffer.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<(), DiskFault> {
        self.buffer.push(item);
        if self.buffer.len() < self.limit { Ok(()) } else { self.flush(&[]) }
    }

    #[inline]
    pub fn extend(&mut self, items: &[T]) -> Result<(), DiskFault> {
        if self.buffer.len() + items.len() >= self.limit {
            return self.flush(items);
        }
        self.buffer.extend_from_slice(items);
        Ok(())
    }

    /// Takes more items after those in the buffer.
    fn flush(&mut self, more: &[T]) -> Result<(), DiskFault> {
        self.space.check()?;
        if self.file.is_none() {
            self.file = self.space.scratch_file()?;
        }
        match &mut self.file {
            Some(file) => {
                [&self.buffer, more].into_iter().try_for_each(|items| file.write_all(bytemuck::cast_slice(items)))?;
                self.written += self.buffer.len() + more.len();
                self.buffer.clear();
            }
            None => {
                self.buffer.extend_from_slice(more);
                self.limit = self.buffer.len() + Self::step(&self.space);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Array<T>, DiskFault> {
        let Some(mut file) = self.file.take() else { return Ok(self.buffer.into()) };
        file.write_all(bytemuck::cast_slice(&self.buffer))?;
        let items = OwnedSlice::of_mapping(mapping::map(&file)?, 0..self.len() * size_of::<T>());
        Ok(Array::unsealed(items.expect("a mapping starts at a page, and has what was written")))
    }
}

/// A list of fixed length that is read and written in any order.
#[derive(Debug)]
pub struct Zeroed<T>(Backing<T>);

#[derive(Debug)]
enum Backing<T> {
    Heap(Vec<T>),
    File(MmapMut),
}

impl<T: Pod> Zeroed<T> {
    pub fn on_heap(len: usize) -> Self {
        Self(Backing::Heap(bytemuck::zeroed_vec(len)))
    }

    pub fn new(len: usize, space: &Space) -> Result<Self, DiskFault> {
        let mut bytes = len * size_of::<T>();
        let file = if bytes > space.memory() / 16 { space.scratch_file()? } else { None };
        let Some(mut file) = file else { return Ok(Self::on_heap(len)) };
        // Written, not just sized: a full disk has to fail here, and not with a signal when a page is first changed.
        let zeros = vec![0; 1 << 20];
        while bytes > 0 {
            space.check()?;
            let some = &zeros[..bytes.min(zeros.len())];
            file.write_all(some)?;
            bytes -= some.len();
        }
        Ok(Self(Backing::File(mapping::map_scratch(file)?)))
    }
}

impl<T: Pod> Deref for Zeroed<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Backing::Heap(items) => items,
            Backing::File(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

impl<T: Pod> DerefMut for Zeroed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Backing::Heap(items) => items,
            Backing::File(bytes) => bytemuck::cast_slice_mut(bytes),
        }
    }
}
