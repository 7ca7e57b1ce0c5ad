//! Runs a query for its answer: as terms, or written in a format as the rows arrive.

mod csv;
mod format;
mod graph;
mod json;
mod spelling;
mod xml;

use std::io::Write;

use confed_store::Term;
pub use format::Format;
use graph::QuadWriter;
use oxrdf::Variable;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use spelling::{Iris, spelled};

use crate::budget::Budget;
use crate::exec::Halt;
use crate::{Error, Form, Prepared};

impl Prepared {
    /// Whether there is any solution.
    pub fn ask(&self) -> Result<bool, Error> {
        let mut is_found = false;
        self.run(false, &mut |_| {
            is_found = true;
            Err(Halt::Enough)
        })?;
        Ok(is_found)
    }

    /// Calls `visit` with each solution: a term or nothing for each of [`Self::variables`].
    pub fn for_each_row(&self, mut visit: impl FnMut(&[Option<Term<'_>>]) -> Result<(), Error>) -> Result<(), Error> {
        let (width, mut cells) = (self.projection.len(), Vec::new());
        self.run(false, &mut |batch| {
            // Looking up a whole batch before writing any of it lets the cache misses overlap.
            cells.clear();
            cells.resize(width * batch.len(), None);
            for (place, column) in
                self.projection.iter().enumerate().filter_map(|(place, &var)| Some((place, batch.column(var)?)))
            {
                column.iter().enumerate().for_each(|(row, &id)| cells[row * width + place] = self.terms.get(id));
            }
            Ok((0..batch.len()).try_for_each(|row| visit(&cells[row * width..][..width]))?)
        })
    }

    /// Writes the answer, and gives the number of its rows or triples. `ASK` counts 1 if it holds.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<u64, Error> {
        let mut guard = xml::XmlText(out);
        let out = if format.is_xml() { &mut guard } else { &mut *guard.0 };
        match (format, self.form) {
            (Format::Solutions(format), Form::Ask) => {
                let holds = self.ask()?;
                QueryResultsSerializer::from_format(format).serialize_boolean_to_writer(out, holds)?;
                Ok(holds.into())
            }
            (Format::Solutions(QueryResultsFormat::Json), Form::Select) => json::write(self, out),
            (Format::Solutions(QueryResultsFormat::Csv), Form::Select) => csv::write(self, out),
            (Format::Solutions(format), Form::Select) => self.write_solutions(format, out),
            (Format::Graph(format), Form::Construct | Form::Describe) => {
                let (mut writer, mut count) =
                    (QuadWriter::new(format, &self.prefixes, self.snapshot.dictionary(), out), 0);
                self.for_each_triple(|triple| {
                    count += 1;
                    writer.write(triple, None)
                })?;
                writer.finish().map(|()| count)
            }
            (_, form) => {
                let names: Vec<_> = Format::for_form(form).iter().map(|format| format.name()).collect();
                Err(Error::Impossible(format!(
                    "this query's answer cannot be {}; choose one of {}",
                    format.name(),
                    names.join(", ")
                )))
            }
        }
    }

    /// As [`Self::write`], into memory that counts towards the query's limit.
    pub fn write_held(&self, format: Format, body: &mut Vec<u8>) -> Result<u64, Error> {
        struct Held<'a>(&'a mut Vec<u8>, &'a Budget);
        impl Write for Held<'_> {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.1.reserve(bytes.len()).map_err(std::io::Error::other)?;
                self.0.write(bytes)
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        self.write(format, &mut Held(body, &self.budget)).map_err(|error| self.budget.check().err().unwrap_or(error))
    }

    fn write_solutions(&self, format: QueryResultsFormat, out: &mut dyn Write) -> Result<u64, Error> {
        let variables: Vec<Variable> = self.variables().into_iter().map(Variable::new_unchecked).collect();
        let mut writer =
            QueryResultsSerializer::from_format(format).serialize_solutions_to_writer(out, variables.clone())?;
        let (mut terms, mut count) = (Vec::new(), 0);
        self.for_each_row(|row| {
            terms.clear();
            for (variable, term) in variables.iter().zip(row).filter_map(|(variable, term)| Some((variable, (*term)?)))
            {
                terms.push(match format {
                    QueryResultsFormat::Tsv => (variable, spelled(term, Iris::Bracketed, self.snapshot.dictionary())?),
                    _ => (variable, term.to_rdf()),
                });
            }
            count += 1;
            Ok(writer.serialize(terms.iter().map(|(variable, term)| (*variable, term)))?)
        })?;
        writer.finish()?;
        Ok(count)
    }
}
