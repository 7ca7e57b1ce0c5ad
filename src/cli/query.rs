//! `confed query`.

use std::io::Write;

use confed_query::{Form, Format, Prepared};

use super::arguments::Query;
use super::failure::Failure;
use super::search::copy_mirrors;
use super::setup::{NO_STORES, Setup};
use super::table;
use super::terminal::{Output, note};

pub fn run(arguments: &Query) -> Result<(), Failure> {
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
        let format = format(arguments.format.as_deref(), &query, out.is_terminal())?;
        let rows = match format {
            Some(format) => query.write(format, &mut out)?,
            None => table::write(&query, &mut out)?,
        };
        if format.is_some_and(|format| lacks_final_newline(format, query.form())) {
            writeln!(out)?;
        }
        out.flush()?;
        for store in query.missing_stores() {
            note(&format!("store {store:?} failed, and the answer lacks it"))?;
        }
        let hints = match (rows, federation.snapshot().members()) {
            (0, []) => vec![NO_STORES.to_owned()],
            _ => [query.hints_before(), query.hints_after(rows)].concat(),
        };
        Ok(hints.iter().try_for_each(|hint| note(hint))?)
    })
}

fn lacks_final_newline(format: Format, form: Form) -> bool {
    form == Form::Ask || matches!(format.name(), "xml" | "rdfxml" | "jsonld")
}

/// `None` is the table.
fn format(name: Option<&str>, query: &Prepared, is_terminal: bool) -> Result<Option<Format>, Failure> {
    let fitting = Format::for_form(query.form());
    let Some(name) = name else {
        return Ok(match query.form() {
            Form::Select | Form::Ask => (!is_terminal).then_some(Format::TSV),
            Form::Construct | Form::Describe => Some(if is_terminal { Format::TURTLE } else { Format::N_TRIPLES }),
        });
    };
    match Format::named(name) {
        Some(format) if !fitting.contains(&format) => {
            let names: Vec<_> = fitting.iter().map(|format| format.name()).collect();
            Err(Failure::Usage(format!(
                "this query's answer cannot be {name}; --format takes table, {}",
                names.join(", ")
            )))
        }
        format => Ok(format),
    }
}
