//! An answer as a table for people, with prefixed names.

use std::io::{self, Write};

use confed_query::{Error, Form, Prefixes, Prepared};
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
    if query.form() == Form::Ask {
        let holds = query.ask()?;
        writeln!(out, "{holds}")?;
        return Ok(holds.into());
    }
    let mark = if query.form() == Form::Select { "?" } else { "" };
    let mut table =
        TablePrinter::new(query.columns().iter().map(|name| format!("{mark}{name}")), query.prefixes(), out);
    query.for_each_tuple(|row| {
        Ok(table.push(row.iter().map(|term| term.map(|term| table.spell(term)).unwrap_or_default()).collect())?)
    })?;
    Ok(table.finish()?)
}

/// Buffers rows, and prints them in aligned columns.
pub struct TablePrinter<'a> {
    prefixes: Prefixes,
    buffered: Vec<Vec<String>>,
    widths: Option<Vec<usize>>,
    rows: u64,
    out: &'a mut dyn Write,
}

impl<'a> TablePrinter<'a> {
    pub fn new(header: impl Iterator<Item = String>, prefixes: &Prefixes, out: &'a mut dyn Write) -> Self {
        Self { prefixes: prefixes.with_defaults(), buffered: vec![header.collect()], widths: None, rows: 0, out }
    }

    pub fn spell(&self, term: Term<'_>) -> String {
        self.prefixes.spell(term)
    }

    pub fn push(&mut self, row: Vec<String>) -> io::Result<()> {
        self.rows += 1;
        self.buffered.push(row.iter().map(|cell| printable(cell)).collect());
        if self.buffered.len() < MEASURED_ROWS { Ok(()) } else { self.print_buffered() }
    }

    /// Gives the number of rows.
    pub fn finish(mut self) -> io::Result<u64> {
        self.print_buffered()?;
        writeln!(self.out, "\n{}", counted(self.rows, "row")).map(|()| self.rows)
    }

    fn print_buffered(&mut self) -> io::Result<()> {
        let widths = self.widths.get_or_insert_with(|| {
            let width = |column: usize| {
                self.buffered
                    .iter()
                    .map(|row| row.get(column).map_or(0, |cell| cell.width()))
                    .max()
                    .unwrap_or(0)
                    .min(MAX_WIDTH)
            };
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
