//! `confed query`.

use std::io::{self, Read, Write};

use confed_query::{Error, Form, Format, Prepared, Request};
use confed_store::load::{decode_text, read_text};

use super::arguments::{Query, QueryText};
use super::setup::Setup;
use super::terminal::{Output, printable};
use super::{Failure, table};

pub fn run(arguments: &Query) -> Result<(), Failure> {
    let (setup, text) = (Setup::new(&arguments.federation)?, arguments.text.read()?);
    setup.settings.limits.with_stack(|| {
        let federation = setup.open_existing()?;
        let query = federation.query(&text, &Request::default()).map_err(|error| arguments.text.placed(error))?;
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
        // The serializers leave these without an end of line.
        if format
            .is_some_and(|format| query.form() == Form::Ask || matches!(format.name(), "xml" | "rdfxml" | "jsonld"))
        {
            writeln!(out)?;
        }
        out.flush()?;
        let hints = match (rows, federation.snapshot().members()) {
            (0, []) => vec!["there are no stores; name one with --store NAME=FILE".to_owned()],
            (0, _) => query.hints(),
            _ => Vec::new(),
        };
        Ok(hints.iter().try_for_each(|hint| writeln!(io::stderr(), "note: {}", printable(hint)))?)
    })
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
    match Format::named(&name.to_lowercase()) {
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

impl QueryText {
    pub fn read(&self) -> Result<String, Failure> {
        match (&self.file, &self.query) {
            (Some(file), _) if file.as_os_str() == "-" => {
                let mut bytes = Vec::new();
                io::stdin().read_to_end(&mut bytes)?;
                Ok(decode_text(&bytes, "standard input")?)
            }
            (Some(file), _) => Ok(read_text(file)?),
            (None, Some(query)) if std::path::Path::new(query).is_file() => {
                Err(Failure::Usage(format!("{query} is a file, not a query; say --file {query}")))
            }
            (None, query) => Ok(query.clone().unwrap_or_default()),
        }
    }

    /// Puts the file's name before a line number.
    pub fn placed(&self, error: Error) -> Failure {
        match (&self.file, &error) {
            (Some(file), Error::Syntax(_)) => Failure::Failed(format!("{}, {error}", file.display())),
            _ => error.into(),
        }
    }
}
