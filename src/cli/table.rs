//! An answer as a table for people, with prefixed names.

use std::io::{self, Write};

use confed_query::{Error, Form, Prepared};
use confed_store::Term;
use confed_store::wording::counted;
use unicode_width::UnicodeWidthStr;

use super::terminal::printable;

/// The columns are as wide as the first rows need. The rest is printed as it comes.
const MEASURED_ROWS: usize = 1000;

/// A longer cell is printed whole, and pushes only its own row out of line.
const MAX_WIDTH: usize = 60;

/// Returns the number of rows.
pub fn write(query: &Prepared, out: &mut dyn Write) -> Result<u64, Error> {
    let cell = |term: Option<Term<'_>>| term.map_or_else(String::new, |term| printable(&query.prefixes().spell(term)));
    let header = match query.form() {
        Form::Ask => {
            let holds = query.ask()?;
            writeln!(out, "{holds}")?;
            return Ok(holds.into());
        }
        Form::Select => query.variables().iter().map(|name| format!("?{name}")).collect(),
        Form::Construct | Form::Describe => ["subject", "predicate", "object"].map(str::to_owned).to_vec(),
    };
    let mut table = TablePrinter { buffered: vec![header], widths: None, rows: 0, out };
    if query.form() == Form::Select {
        query.for_each_row(|row| Ok(table.push(row.iter().copied().map(cell).collect())?))?;
    } else {
        query.for_each_triple(|triple| Ok(table.push(triple.map(Some).map(cell).to_vec())?))?;
    }
    table.print_buffered()?;
    writeln!(table.out, "\n{}", counted(table.rows, "row"))?;
    Ok(table.rows)
}

/// Buffers rows, and prints them in aligned columns.
struct TablePrinter<'a> {
    buffered: Vec<Vec<String>>,
    widths: Option<Vec<usize>>,
    rows: u64,
    out: &'a mut dyn Write,
}

impl TablePrinter<'_> {
    fn push(&mut self, row: Vec<String>) -> io::Result<()> {
        self.rows += 1;
        self.buffered.push(row);
        if self.buffered.len() < MEASURED_ROWS { Ok(()) } else { self.print_buffered() }
    }

    fn print_buffered(&mut self) -> io::Result<()> {
        let widths = self.widths.get_or_insert_with(|| {
            let width =
                |column: usize| self.buffered.iter().map(|row| row[column].width()).max().unwrap_or(0).min(MAX_WIDTH);
            let widths: Vec<usize> = (0..self.buffered[0].len()).map(width).collect();
            self.buffered.insert(1, widths.iter().map(|&width| "─".repeat(width)).collect());
            widths
        });
        for row in self.buffered.drain(..) {
            let padded = row
                .iter()
                .zip(&*widths)
                .map(|(cell, width)| format!("{cell}{:1$}", "", width.saturating_sub(cell.width())));
            writeln!(self.out, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
