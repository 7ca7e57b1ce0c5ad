//! UTF-16 surrogate pairs, which some programs write as two escapes where one for the character belongs.

/// The code point that `high` and `low` stand for, if they are a surrogate pair.
pub(super) fn join_surrogates(high: u32, low: u32) -> Option<u32> {
    matches!((high, low), (0xD800..0xDC00, 0xDC00..0xE000)).then(|| 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00))
}
