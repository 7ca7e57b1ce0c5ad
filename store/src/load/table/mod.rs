//! CSV and TSV, as spreadsheets save them. A row is a blank node, and each cell that is not empty is one of its values.
//!
//! Invariant: whatever is guessed beyond a plain table's layout, such as a title or a code page, is told in a warning.

mod cells;
mod doubts;
mod error;
mod header;
mod layout;
mod literals;
mod records;
mod sample;
mod settings;

use std::io::BufReader;

use doubts::Doubts;
pub use error::TableFault;
use header::Header;
pub use header::{COLUMN_NAMESPACE, column_name};
use layout::Layout;
use records::{Record, Records};
pub use settings::{Column, ColumnKind, TableSettings};

use super::chunk::{Chunk, Collector};
use super::error::{Fault, Position};
use super::flaws::Flaw;
use super::stream::Bytes;
use crate::Term;

/// `head` is the start of `text`, and `usual` the separator that the table's name suggests.
pub(super) fn parse(head: &[u8], text: Bytes<'_>, usual: char, collector: &Collector<'_>) -> Result<(), Fault> {
    let settings = &*collector.options.table;
    let Layout { separator, header_line, has_row_names, mut warnings } = Layout::of(head, usual, settings);
    let mut records = Records::new(BufReader::new(text), separator);
    records.skip_to(header_line)?;
    let header = Header::new(records.next().transpose()?.unwrap_or_default(), has_row_names, settings);
    let (mut table, mut doubts) = (Table { header, collector, chunk: Chunk::default() }, Doubts::default());
    for record in records.by_ref() {
        let record = record?;
        if table.header.is_repeated_by(&record) {
            doubts.repeated_header.get_or_insert(record.line);
            continue;
        }
        doubts.examine(&record, &table.header, separator);
        table.add(&record);
        if table.chunk.is_full() {
            collector.add(&std::mem::take(&mut table.chunk))?;
        }
    }
    collector.add(&table.chunk)?;

    warnings.extend(table.header.warnings().chain(doubts.warnings()));
    warnings.extend(records.legacy_line().map(|line| {
        format!("line {line} is not UTF-8, so the table is read as Windows-1252; if its letters come out wrong, save it as UTF-8")
    }));
    let mut found = collector.found.lock();
    found.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", collector.document.name)));
    found.columns.extend(table.header.fields.iter().map(|field| field.name().to_owned()));
    Ok(())
}

struct Table<'a> {
    header: Header<'a>,
    collector: &'a Collector<'a>,
    chunk: Chunk,
}

impl Table<'_> {
    fn add(&mut self, record: &Record) {
        let Self { header, collector, chunk } = self;
        let skip = |fault: TableFault| collector.flaws.note(Flaw::Broken, Position::line(record.line).fault(fault));
        if record.extent() > header.fields.len() {
            return skip(TableFault::TooManyCells { cells: record.extent(), columns: header.fields.len() });
        }
        let mut row = None;
        for (field, cell) in header.fields.iter_mut().zip(record.cells()).filter(|(_, cell)| !cell.is_empty()) {
            field.has_values = true;
            let predicate = chunk.intern_if(Term::Iri(&field.iri), || true);
            let mut push = |term: Term<'_>| {
                row = row.or_else(|| chunk.anonymous());
                if let (Some(row), Some(predicate), Some(value)) = (row, predicate, chunk.intern_if(term, || true)) {
                    chunk.quads.push(([row, predicate, value], None));
                }
            };
            for value in cells::values(cell, field.column, &collector.options.table) {
                if let Err(why) = cells::read(value, field.column, &collector.options.table, &mut push) {
                    skip(TableFault::Cell {
                        column: field.name().to_owned(),
                        value: value.chars().take(80).collect(),
                        why: why.into(),
                    });
                }
            }
        }
    }
}
