//! Compressed files, whole and damaged.

use std::io::Write;

use confed_store::load::{Cause, Format, LoadOptions};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::{CAFE, load, load_with};

/// As gzip, bzip2, xz and zstd.
fn compressed(text: &str) -> [Vec<u8>; 4] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    for encoder in [&mut gzip as &mut dyn Write, &mut bzip2, &mut xz] {
        encoder.write_all(text.as_bytes()).unwrap();
    }
    let zstd = compress_to_vec(text.as_bytes(), CompressionLevel::Fastest);
    [gzip.finish().unwrap(), bzip2.finish().unwrap(), xz.finish().unwrap(), zstd]
}

fn text() -> String {
    (0..8).map(|n| format!("<urn:s{n}> <urn:p> \"value {}\" .\n", n * 7919)).collect()
}

#[test]
fn a_flipped_bit_is_refused_or_changes_nothing() {
    let (wanted, mut rng) = (load(text()).unwrap(), fastrand::Rng::with_seed(1));
    for whole in compressed(&text()) {
        let mut named = 0;
        for at in 0..whole.len() {
            let mut bytes = whole.clone();
            bytes[at] ^= 1 << rng.u8(..8);
            match load(bytes) {
                Ok(triples) => assert_eq!(triples, wanted, "byte {at} of {whole:?}"),
                Err(error) => named += usize::from(matches!(error.cause, Cause::Damaged { .. })),
            }
        }
        assert!(named > whole.len() * 3 / 4, "{named} of {whole:?}");
    }
}

#[test]
fn a_file_that_ends_early_is_refused() {
    for whole in compressed(&text()) {
        for length in 1..whole.len() {
            assert!(load(&whole[..length]).is_err(), "{length} bytes of {whole:?}");
        }
    }
}

#[test]
fn all_members_are_read_and_zeros_after_them_are_padding() {
    for (one, other) in compressed(&text()).into_iter().zip(compressed(&format!("{CAFE} ."))) {
        assert_eq!(load([&one[..], &other, &[0; 70_000]].concat()).unwrap().len(), 9);
        assert!(matches!(load([&one[..], b"something else"].concat()).unwrap_err().cause, Cause::Damaged { .. }));
    }
}

#[test]
fn zstd_may_ask_for_the_longest_window_and_have_frames_to_skip() {
    let text = format!("{CAFE} .");
    let (skippable, header) = ([0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 7], [0x28, 0xb5, 0x2f, 0xfd, 0, (31 - 10) << 3]);
    let last_raw_block = ((text.len() as u32) << 3 | 1).to_le_bytes();
    let bytes = [&skippable[..], &header, &last_raw_block[..3], text.as_bytes(), &skippable].concat();
    assert_eq!(load(bytes).unwrap(), [CAFE.to_owned()].into());
}

#[test]
fn a_lenient_load_does_not_take_a_damaged_signature_for_broken_text() {
    for mut bytes in compressed(&text()) {
        bytes[0] ^= 1;
        let error = load_with(&bytes, Format::Unknown, &LoadOptions { lenient: true, ..LoadOptions::default() });
        assert!(error.unwrap_err().to_string().contains("binary data"));
    }
}
