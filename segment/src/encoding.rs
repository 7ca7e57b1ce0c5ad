//! Sealing: a value's arrays go into a segment, and the rest of it becomes a description that names them.
//!
//! Opening a folder decodes such a description, and sealing ends by decoding its own. So one pair of functions for each
//! type does both, and a value that has been sealed is just what a restart would find.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::files::{FileId, Files};
use crate::segment::{Segment, SegmentWriter};
use crate::{Array, DiskFault, Space};

/// With more segments than this, the small ones are gathered into one.
const FEW_SEGMENTS: usize = 16;
const SMALL_SEGMENT: usize = 4 << 20;

/// How much of an array is copied between two checks of whether to stop.
const COPY_BYTES: usize = 4 << 20;

/// What `save` writes is part of the format on disk.
pub trait Persistent: Sized {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault>;

    /// `None` unless the description is one of this type. It reads no array.
    fn load(input: &mut Decoder<'_>) -> Option<Self>;
}

/// The description of a sealed value, and the segments that it names.
#[derive(Debug, Default)]
pub struct Sealed {
    pub(crate) description: Vec<u8>,
    pub(crate) segments: Vec<Arc<Segment>>,
}

type SharedValue = Arc<dyn Any + Send + Sync>;

pub struct Encoder {
    space: Space,
    files: Files,
    description: Vec<u8>,
    writer: Option<SegmentWriter>,
    /// The number of each segment in the description, and how many of its bytes are in use.
    segments: BTreeMap<FileId, (usize, usize)>,
    /// By number. `None` stands for the one that is being written.
    numbered: Vec<Option<Arc<Segment>>>,
    /// Segments whose arrays are copied, so that they can go.
    evacuated: BTreeSet<FileId>,
    /// Each shared value, and whether it was sealed already. Holding it keeps its address from being used again.
    shared: Vec<(SharedValue, bool)>,
    addresses: HashMap<usize, usize>,
    arrays_written: usize,
}

impl Encoder {
    /// For a value that merges its parts as it is saved.
    pub fn space(&self) -> &Space {
        &self.space
    }

    pub fn value(&mut self, value: &impl Serialize) {
        postcard::to_io(value, &mut self.description).expect("numbers, strings and lists can be written to memory");
    }

    pub fn array<T: Pod>(&mut self, array: &Array<T>) -> Result<(), DiskFault> {
        self.value(&array.len());
        if array.is_empty() {
            return Ok(());
        }
        let (id, segment, offset) = match &array.extent {
            Some(extent) if !self.evacuated.contains(&extent.segment.id) => {
                (extent.segment.id, Some(&extent.segment), extent.offset as u64)
            }
            _ => self.copy(array).map(|(id, offset)| (id, None, offset))?,
        };
        let (number, used) = self.segments.entry(id).or_insert_with(|| {
            self.numbered.push(segment.cloned());
            (self.numbered.len() - 1, 0)
        });
        *used += array.len() * size_of::<T>();
        let place = (*number, offset);
        self.value(&place);
        Ok(())
    }

    fn copy<T: Pod>(&mut self, array: &Array<T>) -> Result<(FileId, u64), DiskFault> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(SegmentWriter::new(&self.files)?),
        };
        let (offset, step) = (writer.start_array(), COPY_BYTES / size_of::<T>());
        for start in (0..array.len()).step_by(step) {
            self.space.check()?;
            writer.write(bytemuck::cast_slice(array.get(start..array.len().min(start + step))))?;
        }
        self.arrays_written += 1;
        Ok((writer.id, offset))
    }

    /// Saves a value once, however many hold it. One that was sealed already keeps its identity.
    pub fn shared<T: Persistent + Send + Sync + 'static>(&mut self, value: &Arc<T>) -> Result<(), DiskFault> {
        let next = self.shared.len();
        let number = *self.addresses.entry(Arc::as_ptr(value).addr()).or_insert(next);
        self.value(&number);
        if number == next {
            let before = self.arrays_written;
            self.shared.push((value.clone(), false));
            value.save(self)?;
            self.shared[number].1 = self.arrays_written == before;
        }
        Ok(())
    }

    /// The segments that are mostly garbage, or too small to be worth a file.
    fn wasteful(&self) -> BTreeSet<FileId> {
        let old = self.numbered.iter().flatten();
        let is_small = |segment: &Segment| self.numbered.len() > FEW_SEGMENTS && segment.len < SMALL_SEGMENT;
        let wasteful = old.filter(|segment| self.segments[&segment.id].1 < segment.len / 2 || is_small(segment));
        wasteful.map(|segment| segment.id).collect()
    }
}

pub struct Decoder<'a> {
    rest: &'a [u8],
    segments: &'a [Arc<Segment>],
    shared: Vec<Option<SharedValue>>,
    /// What the encoder had, where it can stand for what is decoded.
    originals: Vec<(SharedValue, bool)>,
    space: &'a Space,
}

impl Decoder<'_> {
    pub fn space(&self) -> &Space {
        self.space
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn value<T: DeserializeOwned>(&mut self) -> Option<T> {
        let value;
        (value, self.rest) = postcard::take_from_bytes(self.rest).ok()?;
        Some(value)
    }

    pub fn array<T: Pod>(&mut self) -> Option<Array<T>> {
        let len: usize = self.value()?;
        if len == 0 {
            return Some(Vec::new().into());
        }
        let (number, offset): (usize, usize) = self.value()?;
        Array::in_segment(self.segments.get(number)?.clone(), offset, len)
    }

    pub fn shared<T: Persistent + Send + Sync + 'static>(&mut self) -> Option<Arc<T>> {
        let number: usize = self.value()?;
        if number == self.shared.len() {
            self.shared.push(None);
            let decoded = T::load(self)?;
            let original = self.originals.get(number).filter(|(_, was_sealed)| *was_sealed);
            self.shared[number] = Some(original.map_or_else(|| Arc::new(decoded) as _, |(value, _)| value.clone()));
        }
        self.shared.get(number)?.clone()?.downcast().ok()
    }
}

impl Sealed {
    /// Whether it is that of a new folder, which describes nothing.
    pub fn is_blank(&self) -> bool {
        self.description.is_empty()
    }

    pub fn description_bytes(&self) -> usize {
        self.description.len()
    }

    pub fn load<T: Persistent>(&self, space: &Space) -> Result<T, DiskFault> {
        self.load_with(Vec::new(), space)
    }

    fn load_with<T: Persistent>(&self, originals: Vec<(SharedValue, bool)>, space: &Space) -> Result<T, DiskFault> {
        let (rest, segments) = (&self.description[..], &self.segments[..]);
        let mut decoder = Decoder { rest, segments, shared: Vec::new(), originals, space };
        let value = T::load(&mut decoder).filter(|_| decoder.is_at_end());
        value.ok_or_else(|| DiskFault::Damaged("its manifest cannot be read".into()))
    }
}

impl Space {
    /// An equal value whose arrays are in segments. Without a folder it stays as it is.
    pub fn seal<T: Persistent>(&self, value: T) -> Result<T, DiskFault> {
        let Some(files) = &self.files else { return Ok(value) };
        self.seal_evacuating(&value, files, BTreeSet::new()).map(|(value, ..)| value)
    }

    /// As [`Self::seal`], for all that a folder holds. It also leaves the segments of which little is still in use.
    pub fn seal_all<T: Persistent>(&self, value: T) -> Result<(T, Sealed), DiskFault> {
        let Some(files) = &self.files else { return Ok((value, Sealed::default())) };
        let (value, sealed, wasteful) = self.seal_evacuating(&value, files, BTreeSet::new())?;
        if wasteful.is_empty() {
            return Ok((value, sealed));
        }
        self.seal_evacuating(&value, files, wasteful).map(|(value, sealed, _)| (value, sealed))
    }

    fn seal_evacuating<T: Persistent>(
        &self,
        value: &T,
        files: &Files,
        evacuated: BTreeSet<FileId>,
    ) -> Result<(T, Sealed, BTreeSet<FileId>), DiskFault> {
        let (description, writer, segments, numbered, shared, addresses, arrays_written) = Default::default();
        let (space, files) = (self.clone(), files.clone());
        let mut encoder = Encoder {
            space,
            files,
            description,
            writer,
            segments,
            numbered,
            evacuated,
            shared,
            addresses,
            arrays_written,
        };
        value.save(&mut encoder)?;
        let wasteful = encoder.wasteful();
        let mut new = encoder.writer.map(SegmentWriter::finish).transpose()?.map(Arc::new);
        let segments = encoder.numbered.into_iter().filter_map(|old| old.or_else(|| new.take())).collect();
        let sealed = Sealed { description: encoder.description, segments };
        Ok((sealed.load_with(encoder.shared, self)?, sealed, wasteful))
    }
}

impl<T: Persistent> Persistent for Vec<T> {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.len());
        self.iter().try_for_each(|item| item.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        (0..input.value::<usize>()?).map(|_| T::load(input)).collect()
    }
}

impl<T: Persistent> Persistent for Option<T> {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.is_some());
        self.iter().try_for_each(|item| item.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        if input.value()? { T::load(input).map(Some) } else { Some(None) }
    }
}

impl<A: Persistent, B: Persistent> Persistent for (A, B) {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        self.0.save(out).and_then(|()| self.1.save(out))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some((A::load(input)?, B::load(input)?))
    }
}
