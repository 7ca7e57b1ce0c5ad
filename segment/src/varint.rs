//! Numbers in seven bits a byte, the lowest first (LEB128).

#[inline(always)]
pub fn write(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Takes a number off the front of `bytes`.
#[inline(always)]
pub fn read(bytes: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0u64, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f).checked_shl(shift)?;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

/// The bytes after their length.
#[inline]
pub fn write_sized(bytes: &[u8], out: &mut Vec<u8>) {
    write(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

#[inline]
pub fn read_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = read(bytes)?.try_into().ok()?;
    bytes.split_off(..len)
}

/// The step from `previous` to `number`, which is short if they are near each other (zigzag encoding).
#[inline]
pub fn write_step(previous: u32, number: u32, out: &mut Vec<u8>) {
    let step = number.wrapping_sub(previous) as i32;
    write(u64::from((step << 1 ^ step >> 31) as u32), out);
}

#[inline(always)]
pub fn read_step(previous: u32, bytes: &mut &[u8]) -> Option<u32> {
    let zigzag = read(bytes)? as u32;
    Some(previous.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg()))
}
