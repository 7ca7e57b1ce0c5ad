//! Chooses the writer for a query's form and a format.

use std::io::Write;

use confed_limits::Budget;
use confed_sparql::Form;
use oxrdf::Variable;
use sparesults::{QueryResultsFormat, QueryResultsSerializer};

use super::graph::QuadWriter;
use super::held_back::HeldBack;
use super::spelling::{Iris, spelled};
use super::{Format, csv, json, xml};
use crate::{Error, Prepared};

impl Prepared {
    /// Writes the answer, and gives the number of its rows or triples. `ASK` counts 1 if it holds.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<u64, Error> {
        if self.plan.fragments.is_empty() {
            return self.write_at_once(format, out);
        }
        let mut out = HeldBack::new(self, out)?;
        let rows = self.write_at_once(format, &mut out).map_err(|error| out.error.take().unwrap_or(error))?;
        Ok(out.release().map(|()| rows)?)
    }

    fn write_at_once(&self, format: Format, out: &mut dyn Write) -> Result<u64, Error> {
        let mut guard = xml::XmlText(out);
        let out = if format.is_xml() { &mut guard } else { &mut *guard.0 };
        match (format, self.form()) {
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
                let possible = Format::for_form(form).iter().map(|format| format.name()).collect();
                Err(Error::WrongFormat { asked: format.name(), possible })
            }
        }
    }

    /// As [`Self::write`], into memory that counts towards the query's limit.
    pub fn write_held(&self, format: Format, body: &mut Vec<u8>) -> Result<u64, Error> {
        struct CountedBuffer<'a>(&'a mut Vec<u8>, &'a Budget);
        impl Write for CountedBuffer<'_> {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.1.reserve(bytes.len()).map_err(std::io::Error::other)?;
                self.0.write(bytes)
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        let budget = &self.setting.budget;
        self.write_at_once(format, &mut CountedBuffer(body, budget))
            .map_err(|error| budget.check().err().map_or(error, Error::from))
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
