//! Any bytes as a backup of either format, with right checksums.
#![no_main]

use confed_query::{Federation, Format, Request, Settings};
use confed_store::bulk::Progress;

fn with_checksums(bytes: &[u8]) -> Vec<u8> {
    const HEADING: &[u8] = b"confed backup 2\n";
    let Some(mut rest) = bytes.strip_prefix(HEADING) else {
        return [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    };
    let (mut backup, mut checksum) = (HEADING.to_vec(), crc32fast::Hasher::new());
    while let Some(&len) = rest.first_chunk()
        && let Some(frame) = rest.split_off(..(u64::from_le_bytes(len) as usize).saturating_add(8))
    {
        checksum.update(frame);
        backup.extend(frame.iter().chain(&checksum.clone().finalize().to_le_bytes()));
        rest = rest.get(4..).unwrap_or_default();
    }
    [&backup, rest].concat()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let federation = Federation::open(Settings::default()).unwrap();
    if federation.backups().restore(&mut &with_checksums(bytes)[..], &Progress::default()).is_err() {
        return;
    }
    federation.backups().write(&mut std::io::sink()).unwrap();
    // A remote store would be called.
    if federation.snapshot().members().iter().all(|member| member.store().is_some()) {
        let query = federation.query("SELECT * { ?s ?p ?o . ?o a ?class }", &Request::default());
        query.and_then(|query| query.write(Format::JSON, &mut std::io::sink())).ok();
    }
});
