//! Every format has the same rules for odd terms, for repairs and for RDF 1.2.

use confed_store::load::{Cause, Document, Leniency, LoadOptions, Loader};
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use crate::{CAFE, load, load_leniently, xml};

/// Two triples, the second with this subject and this language tag, in each format.
fn documents(subject: &str, tag: &str) -> [(String, RdfFormat); 4] {
    let node = format!("<rdf:Description rdf:about='{subject}'><x:p xml:lang='{tag}'>a</x:p></rdf:Description>");
    let object = format!(r#"{{"@id": "{subject}", "urn:x:p": {{"@value": "a", "@language": "{tag}"}}}}"#);
    [
        (format!("{CAFE} .\n<{subject}> <urn:x:p> \"a\"@{tag} .\n"), RdfFormat::NTriples),
        (format!("PREFIX : <urn:x:> {CAFE} .\n<{subject}> :p 'a'@{tag} ."), RdfFormat::Turtle),
        (xml("", "café").replace("</rdf:RDF>", &format!("{node}</rdf:RDF>")), RdfFormat::RdfXml),
        (
            format!(r#"[{{"@id": "urn:x:s", "urn:x:p": "café"}}, {object}]"#),
            RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
        ),
    ]
}

#[test]
fn what_the_grammar_allows_loads_as_written_with_one_warning() {
    let odd = [("urn:a", "zh-classical"), ("http://x/a[1]", "en"), ("http://x/#a#b", "e"), ("http://x/100%", "en")];
    for (subject, tag) in odd {
        for (text, _) in documents(subject, tag) {
            assert_eq!(load(&text).unwrap(), [CAFE.into(), format!("<{subject}> <urn:x:p> \"a\"@{tag}")].into());
            let loader = Loader::default();
            let loaded = loader.document(&Document::default(), text.as_bytes(), &LoadOptions::default()).unwrap();
            assert!(matches!(&loaded.warnings[..], [one] if one.contains("loaded as written")), "{text}");
        }
    }
}

#[test]
fn a_lenient_load_takes_the_plain_reading_and_is_suggested_for_it() {
    let pair = "<urn:x:s> <urn:x:p> \"😀\"";
    let in_xml = |old, new| (xml("", "café").replace(old, new), RdfFormat::RdfXml);
    let mut cases = vec![
        (in_xml("<x:p>", "<x:p class='wide'>"), CAFE),
        (in_xml("rdf:about=\"urn:x:s\"", "xml:base='urn:x:s' rdf:ID='1a'"), "<urn:x:s#1a> <urn:x:p> \"café\""),
        (in_xml("café", "&#xD83D;&#xDE00;"), pair),
        (in_xml("<x:p>", "<x:p datatype='urn:t'>"), "<urn:x:s> <urn:x:p> \"café\"^^<urn:t>"),
        (in_xml("café", "R & D"), "<urn:x:s> <urn:x:p> \"R & D\""),
        ((format!("@prefix : <urn:x:>\n{CAFE}\n:a :b :c ."), RdfFormat::Turtle), CAFE),
    ];
    for format in [RdfFormat::NTriples, RdfFormat::Turtle] {
        cases.push((("<urn:x:s> <urn:x:p> \"\\uD83D\\uDE00\" .".into(), format), pair));
        cases.push(((format!("{CAFE}\n<urn:a> <urn:b> <urn:c> ."), format), CAFE));
    }
    cases.extend(documents("urn:a", "en_US").map(|document| (document, "<urn:a> <urn:x:p> \"a\"@en-us")));
    for ((text, format), wanted) in cases {
        assert_eq!(load(&text).unwrap_err().leniency, Some(Leniency::Repair), "{text}");
        let (triples, skipped) = load_leniently(&text, format).unwrap();
        assert!(triples.contains(wanted) && skipped == 0, "{text}: {triples:?}");
    }
}

#[test]
fn a_lenient_load_skips_a_broken_term_and_is_not_suggested_where_it_would_fail() {
    for (text, format) in documents("urn:a b", "en").into_iter().chain(documents("urn:a", "1")) {
        assert_eq!(load(&text).unwrap_err().leniency, Some(Leniency::Skip), "{text}");
        assert_eq!(load_leniently(&text, format).unwrap(), ([CAFE.to_owned()].into(), 1), "{text}");
    }
    let stray = xml("", "a").replace("<x:p>", "<x:p class='wide'>");
    for hopeless in [&stray[..stray.len() - 5], &xml("", "</x:q>"), "{\"@id\": \"urn:a\", }", "just some words"] {
        assert_eq!(load(hopeless).unwrap_err().leniency, None, "{hopeless}");
    }
}

#[test]
fn rdf_12_is_refused_by_that_name_also_in_a_lenient_load() {
    let turtle = [
        "<urn:a> <urn:p> <<( <urn:a> <urn:p> <urn:b> )>> .",
        "<< <urn:a> <urn:p> <urn:b> >> <urn:p> 1 .",
        "<urn:a> <urn:p> <urn:b> {| <urn:q> 1 |} .",
        "<urn:a> <urn:p> <urn:b> ~ <urn:r> .",
        "VERSION \"1.2\"",
    ];
    let mut cases = Vec::from(turtle.map(|text| (format!("{CAFE} .\n{text}"), RdfFormat::Turtle)));
    cases.push((format!("{CAFE} .\n{}", turtle[0]), RdfFormat::NQuads));
    cases.push((xml("", "").replace("<x:p>", "<x:p rdf:parseType='Triple'>"), RdfFormat::RdfXml));
    cases.extend(documents("urn:a", "ar--rtl"));
    let [.., (json, format)] = documents("urn:a", "ar");
    cases.push((json.replace("\"@value\"", "\"@direction\": \"rtl\", \"@value\""), format));
    let aliased = r#"{"urn:p": {"dir": "rtl", "@value": "a"}, "@context": {"dir": "@direction"}}"#;
    cases.push((aliased.into(), format));
    for context in [r#"{"@direction": "rtl", "p": "urn:p"}"#, r#"[{"p": {"@id": "urn:p", "@direction": "rtl"}}]"#] {
        cases.push((format!(r#"{{"@context": {context}, "p": "a"}}"#), format));
    }
    for (text, format) in cases {
        for error in [load(&text).unwrap_err(), load_leniently(&text, format).unwrap_err()] {
            assert!(matches!(error.cause, Cause::Rdf12(_)) && error.to_string().contains("RDF 1.2"), "{text}: {error}");
        }
    }
}
