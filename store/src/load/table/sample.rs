//! The first rows of a table as one separator cuts them, and which of them is the header.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::records::{Record, Records};

const ROWS: usize = 200;
const MISSING: [&str; 9] = ["", "-", ".", "?", "NA", "N/A", "NaN", "null", "none"];

pub(super) struct Sample {
    pub separator: char,
    records: Vec<Record>,
    /// The position of the header among them.
    header: usize,
}

impl Sample {
    pub fn new(head: &[u8], separator: char, first_line: u64, may_have_title: bool) -> Self {
        let mut records = Records::new(head, separator);
        let sound = records.skip_to(first_line).is_ok().then(|| records.map_while(Result::ok));
        let mut records = Vec::from_iter(sound.into_iter().flatten());
        records.truncate(preamble(&records) + ROWS);
        let mut sample = Self { separator, records, header: 0 };
        // A title above two columns has the shape of a header above row names, and so has a note above three.
        let is_header = |first: &Record| first.filled() > 1 && !first.cells().any(is_number);
        if may_have_title && !(sample.has_row_names() && is_header(&sample.records[0])) {
            sample.header = header_among(&sample.records);
        }
        sample
    }

    pub fn header_line(&self) -> Option<u64> {
        self.records.get(self.header).map(|header| header.line)
    }

    pub fn has_title(&self) -> bool {
        self.header > 0
    }

    /// Whether the header could as well be a title or a note, or another header seems to follow.
    pub fn may_have_later_header(&self) -> bool {
        let (Some(header), rows) = (self.records.get(self.header), self.rows()) else { return false };
        let has_number = |record: &Record| record.cells().any(is_number);
        let starts_table = |[names, first]: &[Record; 2]| {
            names.follows_gap
                && !first.follows_gap
                && (names.line == rows[0].line || !has_number(names) && has_number(first))
        };
        // A word above a column of numbers.
        let is_name = |(column, cell): (usize, &str)| {
            !is_number(cell)
                && !MISSING.iter().any(|missing| cell.eq_ignore_ascii_case(missing))
                && rows[1..].iter().all(|row| row.cells().nth(column).is_some_and(is_number))
        };
        rows.array_windows().any(starts_table)
            || rows.len() > 2 && !has_number(&rows[0]) && rows[0].cells().enumerate().any(is_name)
            || self.width() == 1 && (comment(header).is_some() || rows.first().is_some_and(|first| first.follows_gap))
            || header.extent() + usize::from(self.has_row_names()) < usual(rows, Record::extent)
    }

    pub fn header_is_like_data(&self) -> bool {
        !self.rows().is_empty() && !self.has_row_names() && is_data(&self.records[self.header..])
    }

    /// Those below the header.
    pub fn rows(&self) -> &[Record] {
        self.records.get(self.header + 1..).unwrap_or_default()
    }

    /// R's `write.table` starts each row with a name of its own, and gives those no header. With `,`, `|` or a `;` that
    /// is not in the header, a cell too many is more likely a number or a list that lacks its quotes.
    pub fn has_row_names(&self) -> bool {
        let (rows, names) = (self.rows(), self.records.get(self.header).map_or(0, Record::len));
        (!matches!(self.separator, ',' | '|' | ';') || self.separator == ';' && names > 1)
            && rows.iter().all(|row| row.len() == names + 1 && !row.follows_gap)
            && rows.iter().any(|row| row.extent() > names)
            && rows.iter().map(|row| row.cells().next()).all_unique()
    }

    pub fn width(&self) -> usize {
        self.records.get(self.header).map_or(0, Record::len) + usize::from(self.has_row_names())
    }

    fn rows_of(&self, cells: RangeInclusive<usize>) -> impl Iterator<Item = &Record> {
        self.rows().iter().filter(move |record| cells.contains(&record.len()))
    }

    pub fn is_flawless(&self) -> bool {
        self.rows_of(self.width()..=self.width()).count() == self.rows().len()
            && (self.header == 0 || self.records[self.header].follows_gap || self.width() > 2)
    }

    /// How regular it is. A decimal comma makes regular rows too, but no header, and a row may lack its last cells. Lines are
    /// counted, since the wrong separator makes several rows of one with a line break in a cell.
    pub fn fit(&self) -> (usize, usize) {
        let lines = |least| self.rows_of(least..=self.width()).map(Record::lines).sum();
        (lines(2), lines(self.width()))
    }
}

/// The text after its `#`.
fn comment(record: &Record) -> Option<&str> {
    record.cells().next()?.strip_prefix('#')
}

/// How many of the first records say nothing of the table's width, however many they are: comments, or lines of text that
/// an empty row follows.
fn preamble(records: &[Record]) -> usize {
    let comments = records.iter().position(|record| comment(record).is_none()).unwrap_or(0);
    let texts = records.iter().position(|record| record.len() > 1).filter(|&first| records[first].follows_gap);
    comments.max(texts.unwrap_or(0))
}

/// The commonest size.
fn usual(records: &[Record], size: fn(&Record) -> usize) -> usize {
    records.iter().map(size).counts().into_iter().max_by_key(|&(size, count)| (count, size)).unwrap_or_default().0
}

/// The position of the first record that is no title, note or comment.
fn header_among(records: &[Record]) -> usize {
    let body = &records[preamble(records)..];
    let (usual_len, usual_extent) = (usual(body, Record::len), usual(body, Record::extent));
    let widest = records.iter().map(Record::extent).max().unwrap_or(0);
    // A header may start with `#` too, as `#id` does.
    let is_comment = |record: &Record| {
        comment(record).is_some_and(|text| record.len() != usual_len || usual_len > 1 && text.contains([' ', '#']))
    };
    // A title, a note such as `Date,2024-05-01`, or a header that lacks some of its names.
    let is_sparse = |record: &Record| match record.filled() {
        1 => usual_len > 1 && (widest > 2 || record.extent() < widest || record.len() == 1),
        filled => 2 * filled <= usual_extent || record.len() < usual_len && record.extent() < usual_extent,
    };
    // Numbers can be a header too, as on a plate of wells. Then the title above them tends to have several words.
    let is_title = |record: &Record| {
        let has_words = record.extent() == 1 && record.cells().any(|cell| cell.contains(' '));
        has_words || is_comment(record) && record.len() != usual_len
    };
    let mut header = records.iter().position(|record| !is_comment(record) && !is_sparse(record)).unwrap_or(0);
    while header > 0 && !is_title(&records[header - 1]) && !records[header].follows_gap && is_data(&records[header..]) {
        header -= 1;
    }
    header
}

/// Whether the first record has a number, or a cell that is like the one below it, as `HP:12` is like `HP:345`.
fn is_data(records: &[Record]) -> bool {
    let shape = |cell: &str| String::from_iter(cell.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).dedup());
    let is_like = |(cell, below): (&str, &str)| cell.contains(char::is_alphabetic) && shape(cell) == shape(below);
    let below = records.get(1).into_iter().flat_map(Record::cells);
    records[0].cells().any(is_number) || records[0].cells().zip(below).any(is_like)
}

/// A year is common in a header.
fn is_number(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && (cell.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c)) || cell.parse::<f64>().is_ok())
        && !cell.parse().is_ok_and(|year: u32| (1900..2100).contains(&year))
}
