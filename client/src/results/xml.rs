//! The [XML format](https://www.w3.org/TR/rdf-sparql-XMLres/). Entities of the document's own are never expanded.

use std::error::Error;

use confed_store::grammar::with_xml_line_ends;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::rows::{RawTerm, Rows};

type Outcome<T> = Result<T, Box<dyn Error>>;

pub fn read(text: &str, variables: &[String], rows: &mut Rows) -> Result<(), String> {
    let text = with_xml_line_ends(text);
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    read_document(&mut reader, variables, rows).map_err(|error| format!("{error} at byte {}", reader.buffer_position()))
}

fn read_document(reader: &mut Reader<&[u8]>, variables: &[String], rows: &mut Rows) -> Outcome<()> {
    let (mut depth, mut has_results, mut column) = (0, false, None);
    loop {
        match reader.read_event()? {
            Event::Start(element) => {
                match (depth, element.local_name().as_ref()) {
                    (0, b"sparql") | (1, b"head") | (2, b"variable" | b"link") => {}
                    (1, b"results") => has_results = true,
                    (2, b"result") => rows.start_row(),
                    (3, b"binding") if !rows.is_empty() => {
                        let name = attribute(&element, "name")?;
                        column = variables.iter().position(|variable| Some(variable) == name.as_ref());
                    }
                    (4, _) => {
                        read_term(reader, &element, column, rows)?;
                        continue;
                    }
                    _ => return Err("an element that SPARQL results do not have".into()),
                }
                depth += 1;
            }
            Event::End(_) => depth -= 1,
            Event::Text(text) if !text.trim_ascii().is_empty() => return Err("stray text".into()),
            Event::Eof if depth == 0 && has_results => return Ok(()),
            Event::Eof => return Err("the document ends early".into()),
            _ => {}
        }
    }
}

fn read_term(reader: &mut Reader<&[u8]>, element: &BytesStart, column: Option<usize>, rows: &mut Rows) -> Outcome<()> {
    if element.local_name().as_ref() == b"triple" {
        return Err(rows.refuse("a triple term").into());
    }
    let mut value = String::new();
    loop {
        match reader.read_event()? {
            Event::Text(text) => value.push_str(&text.unescape()?),
            Event::CData(text) => value.push_str(str::from_utf8(&text)?),
            Event::Comment(_) => {}
            Event::End(_) => break,
            _ => return Err("a term that does not end".into()),
        }
    }
    let name = element.local_name();
    let kind = str::from_utf8(name.as_ref())?;
    let Some(column) = column.filter(|_| kind != "unbound") else { return Ok(()) };
    let (language, datatype) = (attribute(element, "xml:lang")?, attribute(element, "datatype")?);
    let value = if kind == "literal" { &value } else { value.trim_ascii() };
    let has_direction = element.attributes().flatten().any(|attribute| attribute.key.local_name().as_ref() == b"dir");
    let (language, datatype) = (language.as_deref(), datatype.as_deref());
    Ok(rows.read(column, RawTerm { kind, value, language, datatype, has_direction })?)
}

fn attribute(element: &BytesStart, name: &str) -> Outcome<Option<String>> {
    let Some(attribute) = element.try_get_attribute(name)? else { return Ok(None) };
    Ok(Some(attribute.unescape_value()?.into_owned()))
}
