//! [CSV results](https://www.w3.org/TR/sparql11-results-csv-tsv/#csv). sparesults quotes literals only.

use std::io::Write;

use confed_store::Term;

use crate::{Error, Prepared};

pub(super) fn write(query: &Prepared, out: &mut dyn Write) -> Result<u64, Error> {
    write!(out, "{}\r\n", query.variables().join(","))?;
    let (mut line, mut count) = (String::new(), 0);
    query.for_each_row(|row| {
        line.clear();
        for (position, cell) in row.iter().enumerate() {
            line.extend((position > 0).then_some(','));
            match *cell {
                Some(blank @ Term::Blank(_)) => line += &blank.to_string(),
                term => push_field(term.and_then(Term::text).unwrap_or_default(), &mut line),
            }
        }
        // CSV readers skip an empty line, so a row of one empty cell is quoted.
        line += if line.is_empty() && !row.is_empty() { "\"\"\r\n" } else { "\r\n" };
        count += 1;
        Ok(out.write_all(line.as_bytes())?)
    })?;
    Ok(count)
}

fn push_field(text: &str, line: &mut String) {
    if text.bytes().any(|byte| matches!(byte, b'"' | b',' | b'\n' | b'\r')) {
        line.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        line.push_str(text);
    }
}
