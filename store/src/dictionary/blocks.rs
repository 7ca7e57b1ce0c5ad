//! Keys in compressed blocks. Each key is written as what it adds to the one before (front coding), and that is
//! compressed with FSST (Boncz, Neumann and Leis, 2020), which is quick to decode in pieces this small.
//!
//! A block is the number of its symbol table, its first key as it is, and then the others. So a binary search decodes
//! only the block at which it ends.

use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

use confed_segment::{Array, Decoder, DiskFault, Encoder, Persistent, Space, Spool, varint};
use fsst::{Compressor, CompressorParts, Decompressor, Symbol};
use parking_lot::Mutex;

pub(crate) const BLOCK_KEYS: usize = 32;

/// A symbol table is trained for about this many bytes, so that it suits the kind of text that is there.
const GROUP_BYTES: usize = 1 << 20;
const GROUPS_AT_ONCE: usize = 4;

/// The symbols of a table, eight bytes each, and their lengths.
const SYMBOLS: usize = 255;
const TABLE_BYTES: usize = 9 * SYMBOLS;

type Table = ([Symbol; SYMBOLS], [u8; SYMBOLS]);

#[derive(Debug)]
pub(crate) struct Blocks {
    /// Where each block starts in `bytes`, and where the last ends.
    starts: Array<u64>,
    bytes: Array<u8>,
    tables: Array<u8>,
    decoded_tables: Box<[OnceLock<Box<Table>>]>,
}

/// The keys of one block, end to end.
#[derive(Debug, Default)]
pub(crate) struct Block {
    text: String,
    starts: Vec<usize>,
}

impl Block {
    #[inline]
    pub fn key(&self, position: usize) -> &str {
        &self.text[self.starts[position]..self.starts[position + 1]]
    }

    /// Text that has the key, and where.
    #[inline]
    pub fn place(&self, position: usize) -> (&str, Range<usize>) {
        (&self.text, self.starts[position]..self.starts[position + 1])
    }

    pub fn position(&self, key: &str) -> Option<usize> {
        self.starts.windows(2).position(|span| self.text.as_bytes()[span[0]..span[1]] == *key.as_bytes())
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.capacity() + size_of::<usize>() * self.starts.capacity()
    }
}

/// Appends `key` as the length that it shares with `previous`, and the rest of it.
#[inline]
pub(crate) fn write_front_coded(previous: &[u8], key: &[u8], out: &mut Vec<u8>) {
    let words = previous.as_chunks::<8>().0.iter().zip(key.as_chunks().0);
    let alike = 8 * words.take_while(|(old, new)| old == new).count();
    let shared = alike + previous[alike..].iter().zip(&key[alike..]).take_while(|(old, new)| old == new).count();
    varint::write(shared as u64, out);
    varint::write_sized(&key[shared..], out);
}

/// The length that a key shares with the one before, and the rest of it.
#[inline]
pub(crate) fn read_front_coded<'a>(bytes: &mut &'a [u8]) -> Option<(usize, &'a [u8])> {
    Some((varint::read(bytes)?.try_into().ok()?, varint::read_sized(bytes)?))
}

impl Blocks {
    fn new(starts: Array<u64>, bytes: Array<u8>, tables: Array<u8>) -> Self {
        let decoded_tables = std::iter::repeat_with(OnceLock::new).take(tables.len() / TABLE_BYTES).collect();
        Self { starts, bytes, tables, decoded_tables }
    }

    pub fn count(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// A block's table, its first key, and its other keys.
    #[inline]
    fn split(&self, block: usize) -> (usize, &[u8], &[u8]) {
        let starts = self.starts.get(block..block + 2);
        let mut rest = self.bytes.get(starts[0] as usize..starts[1] as usize);
        let head = varint::read(&mut rest).zip(varint::read_sized(&mut rest));
        head.map_or_else(|| self.bytes.fail(), |(table, first)| (table as usize, first, rest))
    }

    #[inline]
    pub fn first_key(&self, block: usize) -> &[u8] {
        self.split(block).1
    }

    fn table(&self, number: usize) -> Option<&Table> {
        Some(self.decoded_tables.get(number)?.get_or_init(|| {
            let bytes = self.tables.get(number * TABLE_BYTES..(number + 1) * TABLE_BYTES);
            let symbols = std::array::from_fn(|code| Symbol::from_slice(&bytes.as_chunks().0[code]));
            Box::new((symbols, std::array::from_fn(|code| bytes[8 * SYMBOLS + code].min(8))))
        }))
    }

    pub fn decode(&self, block: usize) -> Block {
        let (table, first, others) = self.split(block);
        let decoded = self.table(table).and_then(|(symbols, lengths)| {
            let coded = Decompressor::new(symbols, lengths).decompress(others);
            // The first pass finds where each key starts, so that the text takes one allocation.
            let (mut starts, mut rest) = (Vec::with_capacity(BLOCK_KEYS + 1), &coded[..]);
            starts.extend([0, first.len()]);
            while !rest.is_empty() {
                let (shared, own) = read_front_coded(&mut rest)?;
                let [before, end] = *starts.last_chunk()?;
                starts.push((shared <= end - before).then_some(end + shared + own.len())?);
            }
            let (mut text, mut rest) = (Vec::with_capacity(*starts.last()?), &coded[..]);
            text.extend_from_slice(first);
            for &before in &starts[..starts.len() - 2] {
                let (shared, own) = read_front_coded(&mut rest)?;
                text.extend_from_within(before..before + shared);
                text.extend_from_slice(own);
            }
            Some(Block { text: String::from_utf8(text).ok()?, starts })
        });
        decoded.unwrap_or_else(|| self.bytes.fail())
    }
}

impl Persistent for Blocks {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.array(&self.starts)?;
        out.array(&self.bytes)?;
        out.array(&self.tables)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        Some(Self::new(input.array()?, input.array()?, input.array()?))
    }
}

/// A block's first key, and its other keys, front coded.
type PlainBlock = (Vec<u8>, Vec<u8>);

type CompressedGroup = (CompressorParts, Vec<PlainBlock>);

fn compressed(mut blocks: Vec<PlainBlock>) -> CompressedGroup {
    let texts = blocks.iter().map(|block| &block.1[..]).filter(|others| !others.is_empty());
    let compressor = Compressor::train(&texts.collect());
    blocks.iter_mut().for_each(|block| block.1 = compressor.compress(&block.1));
    (compressor.into_parts(), blocks)
}

type Compressed = Mutex<Vec<CompressedGroup>>;

/// Groups that a thread of the pool compresses, unless they are needed before one is free.
struct Compressing(Arc<LazyLock<Compressed, Box<dyn FnOnce() -> Compressed + Send>>>);

impl Compressing {
    fn start(groups: Vec<Vec<PlainBlock>>) -> Self {
        let own = Self(Arc::new(LazyLock::new(Box::new(|| Mutex::new(groups.into_iter().map(compressed).collect())))));
        let shared = own.0.clone();
        rayon::spawn(move || _ = LazyLock::force(&shared));
        own
    }

    fn finish(self) -> Vec<CompressedGroup> {
        std::mem::take(&mut self.0.lock())
    }
}

pub(crate) struct BlocksWriter {
    starts: Spool<u64>,
    bytes: Spool<u8>,
    tables: Spool<u8>,
    /// The blocks that wait to be compressed, by their table.
    groups: Vec<Vec<PlainBlock>>,
    group_bytes: usize,
    compressing: Option<Compressing>,
    block: PlainBlock,
    block_keys: usize,
    previous: Vec<u8>,
}

impl BlocksWriter {
    pub fn new(space: &Space) -> Self {
        let (starts, bytes, tables) = (Spool::new(space), Spool::new(space), Spool::new(space));
        let (groups, group_bytes, compressing, block, block_keys, previous) = Default::default();
        Self { starts, bytes, tables, groups, group_bytes, compressing, block, block_keys, previous }
    }

    pub fn push(&mut self, key: &[u8]) -> Result<(), DiskFault> {
        match self.block_keys {
            0 => self.block.0.extend_from_slice(key),
            _ => write_front_coded(&self.previous, key, &mut self.block.1),
        }
        key.clone_into(&mut self.previous);
        self.block_keys += 1;
        if self.block_keys < BLOCK_KEYS { Ok(()) } else { self.end_block() }
    }

    fn end_block(&mut self) -> Result<(), DiskFault> {
        if self.groups.is_empty() || self.group_bytes >= GROUP_BYTES {
            if self.groups.len() == GROUPS_AT_ONCE {
                self.compress()?;
            }
            self.groups.push(Vec::new());
            self.group_bytes = 0;
        }
        // Blocks are mostly alike in size.
        let next = (Vec::new(), Vec::with_capacity(self.block.1.len().min(GROUP_BYTES)));
        let block = std::mem::replace(&mut self.block, next);
        (self.group_bytes, self.block_keys) = (self.group_bytes + block.0.len() + block.1.len(), 0);
        self.groups.last_mut().expect("a group was just started").push(block);
        Ok(())
    }

    /// Hands the groups to another thread, and writes those that were handed over before.
    fn compress(&mut self) -> Result<(), DiskFault> {
        let groups = std::mem::take(&mut self.groups);
        let before = self.compressing.replace(Compressing::start(groups));
        before.map_or(Ok(()), |before| self.write(before.finish()))
    }

    fn write(&mut self, groups: Vec<CompressedGroup>) -> Result<(), DiskFault> {
        let mut head = Vec::new();
        for (CompressorParts { symbols, lengths, .. }, blocks) in groups {
            for (first, others) in blocks {
                head.clear();
                varint::write((self.tables.len() / TABLE_BYTES) as u64, &mut head);
                varint::write_sized(&first, &mut head);
                self.starts.push(self.bytes.len() as u64)?;
                self.bytes.extend(&head)?;
                self.bytes.extend(&others)?;
            }
            symbols.iter().try_for_each(|symbol| self.tables.extend(&symbol.to_u64().to_le_bytes()))?;
            self.tables.extend(&lengths)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Blocks, DiskFault> {
        if self.block_keys > 0 {
            self.end_block()?;
        }
        let last = std::mem::take(&mut self.groups).into_iter().map(compressed).collect();
        self.compressing.take().map_or(Ok(()), |before| self.write(before.finish()))?;
        self.write(last)?;
        self.starts.push(self.bytes.len() as u64)?;
        Ok(Blocks::new(self.starts.finish()?, self.bytes.finish()?, self.tables.finish()?))
    }
}
