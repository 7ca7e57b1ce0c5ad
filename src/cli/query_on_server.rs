//! `confed query --server`.

use std::io::{self, BufRead, BufReader, Write};

use confed_query::{Form, Format, Prefixes, TRIPLE_COLUMNS, outline};
use confed_store::Term;

use super::answer_format::{self, lacks_final_newline};
use super::arguments::Query;
use super::failure::Failure;
use super::server::{self, JSON, Server};
use super::table::TablePrinter;
use super::terminal::{Output, note, note_missing};

pub fn run(arguments: &Query, url: &str) -> Result<(), Failure> {
    let (text, server, mut out) = (arguments.text.read()?, Server::connect(url)?, Output::new());
    let mut fields = arguments.options.fields(&text);
    let post = |route, accept, fields: &[_]| {
        server.post(route, accept, fields).map_err(|error| arguments.text.placed_remote(error))
    };
    if arguments.explain || arguments.analyze {
        let is_json = arguments.format.as_deref() == Some("json");
        fields.push(("analyze".to_owned(), arguments.analyze.to_string()));
        return server::copy_report(
            &mut post("explain", if is_json { JSON } else { "text/plain" }, &fields)?,
            is_json,
            &mut out,
        );
    }
    // If the text does not parse, the server says why.
    let (form, prefixes) = outline(&text, &server.prefixes).unwrap_or((Form::Select, Prefixes::default()));
    let format = answer_format::chosen(arguments.format.as_deref(), form, out.is_terminal())?;
    let sent = format.unwrap_or(if matches!(form, Form::Select | Form::Ask) { Format::TSV } else { Format::N_TRIPLES });
    let mut reply = post("sparql", sent.media_types()[0], &fields)?;
    let mut hints = server::hints(&reply);
    let lines = Lines { source: BufReader::new(&mut reply), hints: &mut hints };
    match format {
        None if form != Form::Ask => print_table(lines, form, &prefixes, &mut out)?,
        None | Some(Format::TSV | Format::N_TRIPLES) => lines.each(|line| writeln!(out, "{line}"))?,
        Some(format) => {
            io::copy(&mut reply, &mut out)?;
            out.write_all(if lacks_final_newline(format, form) { b"\n" } else { b"" })?;
        }
    }
    out.flush()?;
    reply.headers("confed-missing-stores").flat_map(|names| names.split(", ")).try_for_each(note_missing)?;
    Ok(hints.iter().try_for_each(|hint| note(hint))?)
}

/// An answer in TSV or N-Triples, whose epilogue may bring more hints, or an error.
struct Lines<'a, R> {
    source: R,
    hints: &'a mut Vec<String>,
}

impl<R: BufRead> Lines<'_, R> {
    fn each(self, mut visit: impl FnMut(&str) -> io::Result<()>) -> Result<(), Failure> {
        let json = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap_or_default();
        // The line before an error may be cut off, so each waits for the next.
        let mut waiting = None::<String>;
        for line in self.source.lines() {
            let line = line?;
            match line.split_once(' ') {
                Some(("#hint", hint)) => self.hints.extend(json(hint).as_str().map(str::to_owned)),
                Some(("#problem", problem)) => {
                    return Err(Failure::Failed(json(problem)["detail"].as_str().unwrap_or(problem).to_owned()));
                }
                _ => waiting.replace(line).map_or(Ok(()), |earlier| visit(&earlier))?,
            }
        }
        Ok(waiting.map_or(Ok(()), |last| visit(&last))?)
    }
}

fn print_table(
    lines: Lines<'_, impl BufRead>,
    form: Form,
    prefixes: &Prefixes,
    out: &mut Output,
) -> Result<(), Failure> {
    let (mut lines, mut header) = (lines, TRIPLE_COLUMNS.join("\t"));
    if form == Form::Select {
        header.clear();
        lines.source.read_line(&mut header)?;
    }
    let mut table = TablePrinter::new(header.trim_end().split('\t').map(str::to_owned), prefixes, out);
    lines.each(|line| {
        let cells = match form {
            Form::Select => Vec::from_iter(line.split('\t')),
            _ => Vec::from_iter(line.strip_suffix(" .").unwrap_or(line).splitn(3, ' ')),
        };
        let shortened = |cell: &str| Some(table.spell(Term::from_rdf(&cell.parse::<oxrdf::Term>().ok()?)?));
        table.push(cells.iter().map(|&cell| shortened(cell).unwrap_or_else(|| cell.to_owned())).collect())
    })?;
    Ok(table.finish().map(drop)?)
}
