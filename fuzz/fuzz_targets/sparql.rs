//! Any text as a query, an update and rules: the scanner, `PATH`, and all that reads a literal or a pattern.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use confed_query::{Federation, Format, Limits, Request, Settings};

const DATA: &str =
    "PREFIX : <urn:x:> INSERT DATA { :a :p :b, 1, 'é'@fr . :b a :c ; :p :a, [] . GRAPH :g { :a :q 1.5 } }";

fn federation() -> Federation {
    // Small enough for the main thread's stack.
    let limits = Limits {
        query_time: Duration::from_millis(200),
        query_memory: 32 << 20,
        query_depth: 32,
        query_parts: 200,
        ..Limits::default()
    };
    let federation = Federation::open(Settings { limits, ..Settings::default() }).unwrap();
    federation.catalog().create_store("one").unwrap();
    federation.update(DATA, &Request::default()).ok();
    federation
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    static READ: LazyLock<Federation> = LazyLock::new(federation);
    let (text, request) =
        (format!("PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {text}"), Request::default());
    match READ.query(&text, &request) {
        Ok(query) => {
            query.write(Format::for_form(query.form())[0], &mut std::io::sink()).ok();
            query.explain(false).map(|plan| plan.to_string()).ok();
        }
        Err(error) => {
            assert!(!error.to_string().is_empty());
            let written = federation();
            written.update(&text, &request).or_else(|_| written.catalog().set_rules(&text)).ok();
        }
    }
});
