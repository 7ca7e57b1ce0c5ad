//! `confed query`.

use std::io::Write;

use super::answer_format::{self, lacks_final_newline};
use super::arguments::Query;
use super::failure::Failure;
use super::search::copy_mirrors;
use super::setup::{NO_STORES, Setup};
use super::terminal::{Output, note, note_missing};
use super::{query_on_server, table};

pub fn run(arguments: &Query) -> Result<(), Failure> {
    if let Some(url) = &arguments.remote.server {
        return query_on_server::run(arguments, url);
    }
    let (setup, text) =
        (Setup::new(&arguments.federation)?.with_timeout(arguments.options.timeout), arguments.text.read()?);
    let federation = setup.open_existing()?;
    federation.with_stack_for(&text, || {
        let prepare =
            || federation.query(&text, &arguments.options.request()).map_err(|error| arguments.text.placed(error));
        let mut query = prepare()?;
        if copy_mirrors(&federation, |name| query.unsearched_stores().contains(&name)) {
            query = prepare()?;
        }
        let mut out = Output::new();
        if arguments.explain || arguments.analyze {
            let explanation = query.explain(arguments.analyze)?;
            match arguments.format.as_deref() {
                Some("json") => writeln!(out, "{:#}", serde_json::json!(explanation))?,
                _ => write!(out, "{explanation}")?,
            }
            return Ok(out.flush()?);
        }
        let format = answer_format::chosen(arguments.format.as_deref(), query.form(), out.is_terminal())?;
        let rows = match format {
            Some(format) => query.write(format, &mut out)?,
            None => table::write(&query, &mut out)?,
        };
        if format.is_some_and(|format| lacks_final_newline(format, query.form())) {
            writeln!(out)?;
        }
        out.flush()?;
        for store in query.missing_stores() {
            note_missing(store)?;
        }
        let hints = match (rows, federation.snapshot().members()) {
            (0, []) => vec![NO_STORES.to_owned()],
            _ => [query.hints_before(), query.hints_after(rows)].concat(),
        };
        Ok(hints.iter().try_for_each(|hint| note(hint))?)
    })
}
