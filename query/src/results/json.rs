//! [JSON results](https://www.w3.org/TR/sparql11-results-json/), the format that nearly every client asks for.
//!
//! Written here and not by sparesults, because for most queries writing the answer takes longer than finding it.

use std::io::Write;

use confed_store::Term;

use crate::{Error, Prepared};

const FLUSH_AT: usize = 64 << 10;

pub(super) fn write(query: &Prepared, out: &mut dyn Write) -> Result<u64, Error> {
    let names: Vec<String> = query.variables().iter().map(|name| serde_json::Value::from(*name).to_string()).collect();
    let mut buffer = format!("{{\"head\":{{\"vars\":[{}]}},\"results\":{{\"bindings\":[", names.join(",")).into_bytes();
    let mut count = 0;
    query.for_each_row(|row| {
        buffer.extend_from_slice(if count == 0 { b"\n{" } else { b",\n{" });
        for (name, term) in names.iter().zip(row).filter_map(|(name, term)| Some((name, (*term)?))) {
            buffer.extend_from_slice(name.as_bytes());
            write_term(term, &mut buffer);
        }
        buffer.pop_if(|last| *last == b',');
        buffer.push(b'}');
        count += 1;
        if buffer.len() >= FLUSH_AT {
            out.write_all(&buffer)?;
            buffer.clear();
        }
        Ok(())
    })?;
    buffer.extend_from_slice(b"\n]}}\n");
    out.write_all(&buffer)?;
    Ok(count)
}

/// Writes a binding's value, with the colon before it and a comma after it.
#[inline]
fn write_term(term: Term<'_>, out: &mut Vec<u8>) {
    let mut member = |opening: &str, text: &str| {
        out.extend_from_slice(opening.as_bytes());
        write_string(text, out);
    };
    match term {
        Term::Iri(iri) => member(r#":{"type":"uri","value":"#, iri),
        Term::Blank(id) => member(r#":{"type":"bnode","value":"#, &format!("b{}", id.0)),
        Term::String(value) => member(r#":{"type":"literal","value":"#, value),
        Term::Tagged { value, language } => {
            member(r#":{"type":"literal","value":"#, value);
            member(r#","xml:lang":"#, language);
        }
        Term::Typed { value, datatype } => {
            member(r#":{"type":"literal","value":"#, value);
            member(r#","datatype":"#, datatype);
        }
    }
    out.extend_from_slice(b"},");
}

#[inline]
fn write_string(text: &str, out: &mut Vec<u8>) {
    // With no early exit, this loop becomes vector instructions.
    if text.bytes().fold(false, |needs_escape, byte| needs_escape | (byte < b' ') | (byte == b'"') | (byte == b'\\')) {
        serde_json::to_writer(out, text).expect("a vector takes any write");
    } else {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
    }
}
