//! The format in which `confed query` prints an answer.

use confed_query::{Form, Format};

use super::failure::Failure;

pub fn lacks_final_newline(format: Format, form: Form) -> bool {
    form == Form::Ask || matches!(format.name(), "xml" | "rdfxml" | "jsonld")
}

/// `None` is the table.
pub fn chosen(name: Option<&str>, form: Form, is_terminal: bool) -> Result<Option<Format>, Failure> {
    let fitting = Format::for_form(form);
    let Some(name) = name else {
        return Ok(match form {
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
