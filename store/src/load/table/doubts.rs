//! Rows that may not be what they seem to be. Each kind gets one warning.

use super::header::Header;
use super::records::Record;

const TOTALS: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "totaal"];

/// The lines where they start.
#[derive(Default)]
pub(super) struct Doubts {
    pub repeated_header: Option<u64>,
    rows_in_a_cell: Option<u64>,
    comment: Option<u64>,
    /// The first of the totals and notes that the rows end with so far.
    footer: Option<u64>,
    has_rows: bool,
}

impl Doubts {
    pub fn examine(&mut self, row: &Record, header: &Header<'_>, separator: char) {
        let width = header.fields.len();
        // A stray quote in a file that quotes nothing makes one cell of all lines up to the next.
        let holds_rows = |cell: &str| {
            let breaks = cell.matches('\n').count();
            breaks > 0 && cell.matches(separator).count() == breaks * (width - 1)
        };
        if width > 1 && row.lines() > 1 && row.cells().any(holds_rows) {
            self.rows_in_a_cell.get_or_insert(row.line);
        }
        let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default().trim_end_matches(':');
        if row.len() < width && first.starts_with('#') {
            self.comment.get_or_insert(row.line);
        }
        let is_note = width > 1 && (row.len() == 1 || row.follows_gap && row.filled() == 1);
        let is_footer = is_note || TOTALS.iter().any(|total| first.eq_ignore_ascii_case(total));
        self.footer = is_footer.then(|| self.footer.unwrap_or(row.line));
        self.has_rows = true;
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let at_lines = [
            (self.repeated_header, "repeats the header, and is left out as any others are"),
            (self.rows_in_a_cell, "has a quoted cell that seems to hold further rows; if so, delete the stray quote"),
            (self.comment, "looks like a comment, but is read as a row; delete it if it is no data"),
            (self.footer, "looks like a total or a note, but is read as a row; delete it if it is no data"),
        ];
        let at_lines = at_lines.into_iter().filter_map(|(line, doubt)| Some(format!("line {} {doubt}", line?)));
        at_lines.chain((!self.has_rows).then(|| "the table has no rows".to_owned()))
    }
}
