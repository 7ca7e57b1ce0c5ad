//! Any bytes as an endpoint's reply, in JSON and in XML.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| confed_client::fuzz(bytes));
