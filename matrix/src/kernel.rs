//! The innermost loops. Each is compiled for each set of instructions, and the processor at hand decides which copy runs.

#![allow(unsafe_code)]

use std::sync::LazyLock;

use crate::Entry;
use crate::directory::BorrowedRanks;

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Instructions);

/// Invariant: a [`Kernel`] holds only one for which [`Self::is_detected`] is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    /// The compiler still uses the vectors that the target always has, such as SSE2 or NEON.
    Portable,
    Avx2,
    /// With the vector population count, which the processors that slow down on wide vectors lack.
    Avx512,
}

impl Instructions {
    fn is_detected(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        return {
            use std::arch::is_x86_feature_detected as has;
            match self {
                Self::Portable => true,
                Self::Avx2 => has!("avx2") && has!("bmi1") && has!("popcnt"),
                Self::Avx512 => Self::Avx2.is_detected() && has!("avx512f") && has!("avx512vpopcntdq"),
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        return self == Self::Portable;
    }
}

impl Kernel {
    /// The fastest on this processor.
    #[inline]
    pub fn detect() -> Self {
        static FASTEST: LazyLock<Kernel> =
            LazyLock::new(|| Kernel::available().last().unwrap_or(Kernel(Instructions::Portable)));
        *FASTEST
    }

    /// All that run on this processor, the slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [Instructions::Portable, Instructions::Avx2, Instructions::Avx512];
        all.into_iter().filter(|instructions| instructions.is_detected()).map(Self)
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Portable => "portable",
            Instructions::Avx2 => "AVX2",
            Instructions::Avx512 => "AVX-512",
        }
    }
}

macro_rules! kernels {
    ($($(#[$doc:meta])* $visibility:vis fn $name:ident($($argument:ident: $type:ty),*) $(-> $output:ty)? $body:block)*) => {
        impl Kernel {$(
            $(#[$doc])*
            #[inline]
            $visibility fn $name(self, $($argument: $type),*) $(-> $output)? {
                #[cfg(target_arch = "x86_64")]
                {
                    #[target_feature(enable = "avx2,bmi1,popcnt")]
                    fn avx2($($argument: $type),*) $(-> $output)? $body
                    #[target_feature(enable = "avx2,bmi1,popcnt,avx512f,avx512vpopcntdq")]
                    fn avx512($($argument: $type),*) $(-> $output)? $body
                    // SAFETY: the body is safe code, and a kernel holds only instructions that the processor has.
                    match self.0 {
                        Instructions::Avx2 => return unsafe { avx2($($argument),*) },
                        Instructions::Avx512 => return unsafe { avx512($($argument),*) },
                        Instructions::Portable => {}
                    }
                }
                #[inline(never)]
                fn portable($($argument: $type),*) $(-> $output)? $body
                portable($($argument),*)
            }
        )*}
    };
}

kernels! {
    /// Sets in `words` the bits of `more`, as far as both reach.
    pub fn unite(words: &mut [u64], more: &[u64]) {
        for (word, more) in words.iter_mut().zip(more) {
            *word |= more;
        }
    }

    /// Whether `words` has every bit of `part`, as far as both reach.
    pub fn covers(words: &[u64], part: &[u64]) -> bool {
        let mut missing = 0;
        for (word, part) in words.iter().zip(part) {
            missing |= part & !word;
        }
        missing == 0
    }

    /// The number of bits that are set.
    pub fn count(words: &[u64]) -> usize {
        let mut count = 0;
        for word in words {
            count += word.count_ones() as usize;
        }
        count
    }

    /// The number of words that have a bit.
    pub fn count_filled(words: &[u64]) -> usize {
        let mut count = 0;
        for &word in words {
            count += usize::from(word != 0);
        }
        count
    }

    /// Appends the numbers of the set bits, ascending, where the first bit has the number `first`.
    pub fn list(words: &[u64], first: u32, numbers: &mut Vec<u32>) {
        // Writing four numbers and keeping those that exist avoids a branch that cannot be predicted.
        let mut buffer = [0; 16 * 64 + 4];
        let mut base = first;
        for words in words.chunks(16) {
            let mut len = 0;
            for &(mut word) in words {
                if word == 0 {
                    base = base.wrapping_add(64);
                    continue;
                }
                let end = len + word.count_ones() as usize;
                loop {
                    for number in &mut buffer[len..len + 4] {
                        *number = base.wrapping_add(word.trailing_zeros());
                        word &= word.wrapping_sub(1);
                    }
                    len += 4;
                    if len >= end {
                        break;
                    }
                }
                (len, base) = (end, base.wrapping_add(64));
            }
            numbers.extend_from_slice(&buffer[..len]);
        }
    }

    /// Appends the positions of the numbers that two strictly ascending lists share, comparing eight of one with eight of
    /// the other at once. It stops when either has no eight left, and gives how far it has come in each.
    pub(crate) fn merge_blocks(a: &[u32], b: &[u32], hits: &mut Vec<(u32, u32)>) -> [usize; 2] {
        let (mut i, mut j, mut buffer, mut len) = (0, 0, [(0, 0); 128], 0);
        while let (Some(ours), Some(theirs)) = (a[i..].first_chunk::<8>(), b[j..].first_chunk::<8>()) {
            // For each of ours, 1 more than the lane in which they have it, or 0.
            let mut lanes = [0; 8];
            for (lane, their) in theirs.iter().enumerate() {
                for (found, our) in lanes.iter_mut().zip(ours) {
                    *found |= u32::from(our == their).wrapping_neg() & (lane as u32 + 1);
                }
            }
            if lanes != [0; 8] {
                for (lane, found) in lanes.into_iter().enumerate() {
                    buffer[len % 128] = ((i + lane) as u32, (j as u32 + found).wrapping_sub(1));
                    len += usize::from(found != 0);
                }
                if len >= 120 {
                    hits.extend_from_slice(&buffer[..len]);
                    len = 0;
                }
            }
            (i, j) = (i + 8 * usize::from(ours[7] <= theirs[7]), j + 8 * usize::from(theirs[7] <= ours[7]));
        }
        hits.extend_from_slice(&buffer[..len]);
        [i, j]
    }

    /// Appends the position of each key that is a row, with its rank. It does not branch, so cache misses overlap.
    pub(crate) fn rank_all(ranks: &BorrowedRanks<'_>, keys: &[u32], hits: &mut Vec<(u32, u32)>) {
        let mut len = hits.len();
        hits.resize(len + keys.len(), (0, 0));
        for (position, &key) in keys.iter().enumerate() {
            let (is_there, rank) = ranks.find(key);
            hits[len] = (position as u32, rank);
            len += usize::from(is_there);
        }
        hits.truncate(len);
    }

    /// Appends the columns of each of `rows`, from the parts of a compressed matrix.
    pub(crate) fn gather(ranks: &BorrowedRanks<'_>, starts: &[u32], columns: &[u32], rows: &[u32], found: &mut Vec<u32>) {
        // Rows are first looked up without branching, so that their cache misses overlap.
        let mut positions = [0; 32];
        for rows in rows.chunks(32) {
            let mut len = 0;
            for &row in rows {
                let (is_there, position) = ranks.find(row);
                positions[len % 32] = position;
                len += usize::from(is_there);
            }
            // Where every row has one column, a row's position is that of its column.
            if starts.is_empty() {
                for position in &mut positions[..len] {
                    *position = columns[*position as usize];
                }
                found.extend_from_slice(&positions[..len]);
                continue;
            }
            for &position in &positions[..len] {
                let (start, end) = (starts[position as usize] as usize, starts[position as usize + 1] as usize);
                match columns[start..].first_chunk::<8>() {
                    // A copy of fixed size is one instruction.
                    Some(eight) if end - start <= 8 => {
                        found.extend_from_slice(eight);
                        found.truncate(found.len() - 8 + (end - start));
                    }
                    _ => found.extend_from_slice(&columns[start..end]),
                }
            }
        }
    }

    /// See [`crate::Matrix::rows_meeting`]. A row meets the bitset if the hits so far are more at its end than at its start.
    pub(crate) fn rows_meeting(parts: [&[u32]; 3], bitset: (usize, &[u64]), found: &mut Vec<u32>) {
        let ([rows, starts, columns], (first, words)) = (parts, bitset);
        let (mut hits, mut kept) = (Vec::new(), [0; 256]);
        for (chunk, rows) in rows.chunks(256).enumerate() {
            if starts.is_empty() {
                let mut len = 0;
                for (&row, &column) in rows.iter().zip(&columns[256 * chunk..]) {
                    kept[len % 256] = row;
                    len += bit(first, words, column) as usize;
                }
                found.extend_from_slice(&kept[..len]);
                continue;
            }
            let starts = &starts[256 * chunk..][..=rows.len()];
            let (base, mut so_far) = (starts[0], 0);
            let columns = &columns[base as usize..starts[rows.len()] as usize];
            hits.resize(hits.len().max(columns.len() + 1), 0u32);
            for (hits, &column) in hits[1..].iter_mut().zip(columns) {
                so_far += bit(first, words, column);
                *hits = so_far;
            }
            let (mut len, mut before) = (0, 0);
            for (&row, &end) in rows.iter().zip(&starts[1..]) {
                let after = hits[(end - base) as usize];
                kept[len % 256] = row;
                len += usize::from(after != before);
                before = after;
            }
            found.extend_from_slice(&kept[..len]);
        }
    }

    /// See [`crate::Matrix::multiply`]. It works as [`Self::gather`] does.
    pub(crate) fn multiply(
        ranks: &BorrowedRanks<'_>, body: [&[u32]; 2], entries: &[Entry], sizes: &mut [u32], limit: u32, product: &mut Vec<Entry>
    ) {
        let ([starts, columns], mut hits) = (body, [(0, 0); 64]);
        for entries in entries.chunks(64) {
            let mut len = 0;
            for &(row, middle) in entries {
                let (is_there, position) = ranks.find(middle);
                hits[len % 64] = (row, position);
                len += usize::from(is_there);
            }
            if starts.is_empty() {
                for hit in &mut hits[..len] {
                    hit.1 = columns[hit.1 as usize];
                }
                product.extend_from_slice(&hits[..len]);
                continue;
            }
            let mut spans = [(0, 0); 64];
            for (span, &(_, position)) in spans.iter_mut().zip(&hits[..len]) {
                *span = (starts[position as usize], starts[position as usize + 1]);
            }
            for (&(start, end), &(row, _)) in spans.iter().zip(&hits[..len]) {
                sizes[row as usize] = sizes[row as usize].saturating_add(end - start);
                let (start, len) = (start as usize, (end - start) as usize);
                match columns[start..].first_chunk::<4>() {
                    _ if sizes[row as usize] > limit => {}
                    Some(four) if len <= 4 => {
                        product.extend([(row, four[0]), (row, four[1]), (row, four[2]), (row, four[3])]);
                        product.truncate(product.len() - 4 + len);
                    }
                    _ => append_entries(row, &columns[start..start + len], product),
                }
            }
        }
    }
}

/// 1 if a bitset whose words start at the `first` has this number, and otherwise 0. It does not branch.
#[inline(always)]
fn bit(first: usize, words: &[u64], number: u32) -> u32 {
    let at = (number as usize / 64).wrapping_sub(first);
    (words[at.min(words.len() - 1)] >> (number % 64)) as u32 & u32::from(at < words.len())
}

/// Outside the kernel, because a closure in there inherits its target features and is then not inlined.
#[inline]
fn append_entries(row: u32, columns: &[u32], entries: &mut Vec<Entry>) {
    entries.extend(columns.iter().map(|&column| (row, column)));
}
