//! Any bytes as a file: decompression, encodings, telling the format, the parsers and the guards.
#![no_main]

use confed_store::Dictionary;
use confed_store::load::{Document, Format, LoadOptions, Loader};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let format = match bytes.len() % 4 {
        0 => Format::Likely(oxrdfio::RdfFormat::NQuads),
        1 => Format::Table(','),
        _ => Format::Unknown,
    };
    let document = Document { format, base: Some("http://example.org/".into()), ..Document::default() };
    let options = LoadOptions {
        lenient: bytes.len().is_multiple_of(3),
        max_bytes: 1 << 20,
        max_entity_bytes: 1 << 20,
        ..LoadOptions::default()
    };
    let loader = Loader::default();
    if let Ok(loaded) = loader.document(&document, bytes, &options) {
        let (quads, dictionary) = loader.into_quads(&loaded, &Dictionary::default()).unwrap();
        for id in quads.iter().flat_map(|quad| quad.1) {
            assert_eq!(dictionary.id(dictionary.term(id)), Some(id));
        }
    }
});
