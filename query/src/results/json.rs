//! [JSON results](https://www.w3.org/TR/sparql11-results-json/), the format that nearly every client asks for.
//!
//! Written here and not by sparesults, because for most queries writing the answer takes longer than finding it.

use std::io::Write;

use confed_sparql::UNBOUND;
use confed_store::Term;

use crate::{Error, Prepared};

const FLUSH_AT: usize = 64 << 10;

pub(super) fn write(query: &Prepared, out: &mut dyn Write) -> Result<u64, Error> {
    let names: Vec<String> = query.variables().iter().map(|name| serde_json::Value::from(*name).to_string()).collect();
    let mut buffer = format!("{{\"head\":{{\"vars\":[{}]}},\"results\":{{\"bindings\":[", names.join(",")).into_bytes();
    // By variable: its last value, and where the buffer has that. Values repeat from row to row, and are then copied.
    let (mut count, mut last) = (0, vec![(UNBOUND, 0..0); names.len()]);
    query.blocks(|terms, rows, columns| {
        let mut keys = vec![""; rows * columns.len()];
        for (column, keys) in columns.iter().zip(keys.chunks_exact_mut(rows)) {
            terms.dictionary().read_keys(column, keys);
        }
        for row in 0..rows {
            buffer.extend_from_slice(if count == 0 { b"\n{" } else { b",\n{" });
            for (place, (column, last)) in columns.iter().zip(&mut last).enumerate() {
                let Some(&id) = column.get(row).filter(|&&id| id != UNBOUND) else { continue };
                if id == last.0 {
                    buffer.extend_from_within(last.1.clone());
                } else {
                    let (start, stored) =
                        (buffer.len(), terms.is_stored(id).then(|| Term::from_key(keys[place * rows + row], id)));
                    let Some(term) = stored.or_else(|| terms.get(id)) else { continue };
                    buffer.extend_from_slice(names[place].as_bytes());
                    write_term(term, &mut buffer);
                    *last = (id, start..buffer.len());
                }
                buffer.push(b',');
            }
            buffer.pop_if(|last| *last == b',');
            buffer.push(b'}');
            count += 1;
            if buffer.len() >= FLUSH_AT {
                out.write_all(&buffer)?;
                buffer.clear();
                last.fill((UNBOUND, 0..0));
            }
        }
        Ok::<_, Error>(())
    })?;
    buffer.extend_from_slice(b"\n]}}\n");
    out.write_all(&buffer)?;
    Ok(count)
}

/// Writes a binding's value, with the colon before it.
#[inline(always)]
fn write_term(term: Term<'_>, out: &mut Vec<u8>) {
    match term {
        Term::Iri(iri) => write_member(br#":{"type":"uri","value":""#, iri, out),
        Term::Blank(id) => write_member(br#":{"type":"bnode","value":""#, &format!("b{}", id.0), out),
        Term::String(value) | Term::Tagged { value, .. } | Term::Typed { value, .. } => {
            write_member(br#":{"type":"literal","value":""#, value, out)
        }
    }
    match term {
        Term::Tagged { language, .. } => write_member(br#"","xml:lang":""#, language, out),
        Term::Typed { datatype, .. } => write_member(br#"","datatype":""#, datatype, out),
        _ => {}
    }
    out.extend_from_slice(b"\"}");
}

/// `opening` ends with the quote before the text. The quote after it is left to what follows.
#[inline(always)]
fn write_member<const N: usize>(opening: &[u8; N], text: &str, out: &mut Vec<u8>) {
    out.extend_from_slice(opening);
    if needs_escapes(text.as_bytes()) {
        out.pop();
        serde_json::to_writer(&mut *out, text).expect("a vector takes any write");
        out.pop();
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}

/// It looks at blocks with no early exit, which become vector instructions. The last block overlaps the one before.
#[inline(always)]
fn needs_escapes(text: &[u8]) -> bool {
    #[inline(always)]
    fn within(bytes: &[u8]) -> bool {
        bytes.iter().fold(false, |found, &byte| found | (byte < b' ') | (byte == b'"') | (byte == b'\\'))
    }
    match text.last_chunk::<16>() {
        Some(last) => within(last) || text.as_chunks::<16>().0.iter().any(|block| within(block)),
        None => within(text),
    }
}
