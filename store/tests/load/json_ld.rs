//! JSON-LD and its contexts.

use std::fs;
use std::sync::Arc;

use confed_store::load::{Context, Document, LoadOptions, Loader};

use crate::{CAFE, load};

#[test]
fn json_is_never_read_as_less_than_it_says() {
    assert!(load(r#"{"error": "not found"}"#).unwrap_err().to_string().contains("plain JSON"));
    assert!(load(r#"{"@id": "urn:a b", "urn:p": 1}"#).unwrap_err().to_string().contains("urn:a b"));
    assert!(load(r#"{"@graph": []}"#).unwrap().is_empty());
    assert_eq!(
        load(r#"{"@context": {"p": "urn:x:p"}, "@id": "urn:x:s", "p": "café", "other": {"p": 1}}"#).unwrap(),
        [CAFE.to_owned()].into()
    );
}

#[test]
fn a_context_may_lie_beside_a_file_but_not_beside_an_upload() {
    let (folder, loader) = (tempfile::tempdir().unwrap(), Loader::default());
    let (path, text) = (folder.path().join("my data.jsonld"), r#"{"@context": "c/one.json", "@id": "urn:s", "p": 1}"#);
    fs::create_dir(folder.path().join("c")).unwrap();
    fs::write(folder.path().join("c/one.json"), "\u{feff}{\"@context\": [\"two.json\"]}").unwrap();
    fs::write(&path, text).unwrap();
    let from_disk = || loader.files(std::slice::from_ref(&path), &LoadOptions::default());
    assert!(from_disk().unwrap_err().to_string().contains("two.json"));
    for unusable in ["", "{", "[]", r#"{"p": {"@context": {}}}"#, r#"{"@context": "one.json"}"#, r#"{"@context": 1}"#] {
        fs::write(folder.path().join("c/two.json"), unusable).unwrap();
        let error = from_disk().unwrap_err().to_string();
        assert!(error.contains("context") && !error.contains("gave up"), "{unusable}: {error}");
    }
    fs::write(folder.path().join("c/two.json"), r#"{"@context": {"p": "urn:p"}}"#).unwrap();
    assert_eq!(from_disk().unwrap().quad_count, 1);

    let upload = Document { base: Some(url::Url::from_file_path(&path).unwrap().into()), ..Document::default() };
    assert!(loader.document(&upload, text.as_bytes(), &LoadOptions::default()).is_err());
}

#[test]
fn an_invalid_term_brings_in_nothing_that_the_context_leaves_out() {
    let text =
        r#"{"@context": {"p": "urn:p"}, "@id": "urn:a#b#c", "p": "kept", "other": {"@id": "urn:d", "p": "not"}}"#;
    assert_eq!(load(text).unwrap(), [r#"<urn:a#b#c> <urn:p> "kept""#.to_owned()].into());
}

#[test]
fn a_direction_that_no_string_has_is_no_rdf_12() {
    let unused = r#"{"@context": {"q": {"@id": "urn:q", "@direction": "rtl"}, "dir": "@direction"}, "urn:p": "rtl"}"#;
    let opaque = r#"{"urn:p": {"@value": {"@direction": "ltr"}, "@type": "@json"}}"#;
    assert_eq!([unused, opaque].map(|text| load(text).unwrap().len()), [1, 1]);
}

#[test]
fn a_context_from_a_server_cannot_name_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let [path, private] = ["data.jsonld", "private.json"].map(|name| folder.path().join(name));
    fs::write(&path, r#"{"@context": "http://example.org/context", "p": 1}"#).unwrap();
    fs::write(&private, r#"{"@context": {"p": "urn:p"}}"#).unwrap();
    let json = format!(r#"{{"@context": ["{}"]}}"#, url::Url::from_file_path(private).unwrap());
    let fetch = move |url: &str| Ok(Context { url: url.into(), json: json.clone().into() });
    let options = LoadOptions { contexts: Some(Arc::new(fetch)), ..LoadOptions::default() };
    let error = Loader::default().files(&[path], &options).unwrap_err();
    assert!(error.to_string().contains("names a file"), "{error}");
}
