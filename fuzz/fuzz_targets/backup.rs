//! Any bytes as a backup with a right checksum, and so as the records of a data folder.
#![no_main]

use confed_query::{Federation, Format, Request, Settings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let federation = Federation::open(Settings::default()).unwrap();
    if federation.backups().restore(&[bytes, &crc32fast::hash(bytes).to_le_bytes()].concat()).is_err() {
        return;
    }
    federation.backups().write(&mut std::io::sink()).unwrap();
    // A remote store would be called.
    if federation.snapshot().members().iter().all(|member| member.store().is_some()) {
        let query = federation.query("SELECT * { ?s ?p ?o . ?o a ?class }", &Request::default());
        query.and_then(|query| query.write(Format::JSON, &mut std::io::sink())).ok();
    }
});
