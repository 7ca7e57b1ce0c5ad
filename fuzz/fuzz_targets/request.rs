//! Any bytes as a form and as an `Accept` header.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| confed_http::fuzz(bytes));
