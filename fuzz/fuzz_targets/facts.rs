//! Any bytes as the index that another confed hands over, and as all that is drawn from it.
#![no_main]

use confed_index::{Rendering, Summary};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(summary) = serde_json::from_slice(bytes).ok().and_then(|facts| Summary::from_facts(&facts).ok()) else {
        return;
    };
    for (_, rendering) in Rendering::NAMED {
        summary
            .render("store", rendering, bytes.len().is_multiple_of(2), &Default::default(), &mut std::io::sink())
            .ok();
    }
    // This is how the data folder keeps it.
    let reopened = Summary::from_facts(&summary.facts(true)).unwrap();
    assert_eq!(reopened.pattern_count(), summary.pattern_count());
});
