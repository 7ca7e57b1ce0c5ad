//! Finds a table's separator and its header, from its first rows.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use itertools::Itertools;

use super::TableSettings;
use super::records::{Record, Records};
use crate::load::decode::HEAD;

const SEPARATORS: [char; 4] = ['\t', ';', ',', '|'];
const SAMPLE_ROWS: usize = 200;

pub(super) struct Layout {
    pub separator: char,
    /// The header is the first record from this line on.
    pub header_line: u64,
    pub warnings: Vec<String>,
}

impl Layout {
    /// `usual` is the separator that the table's name suggests.
    pub fn of(head: &[u8], usual: char, settings: &TableSettings) -> Self {
        let last_end = memchr::memrchr2(b'\n', b'\r', head).filter(|_| head.len() as u64 == HEAD);
        let (head, declared) = (&head[..last_end.unwrap_or(head.len())], declared_separator(head));
        let first_line = settings.header_line.unwrap_or(1 + u64::from(declared.is_some()));
        let sample = |separator| Sample::new(head, separator, first_line, settings.header_line.is_none());
        let mut warnings = Vec::new();
        let sample = settings.separator.or(declared).map_or_else(|| best(usual, sample, &mut warnings), sample);
        let header_line = sample.records.get(sample.header).map_or(first_line, |header| header.line);
        if sample.header > 0 {
            warnings.push(format!("line {header_line} is taken for the header, and the text above it is left out"));
        } else if settings.header_line.is_none() && sample.may_start_with_title() {
            warnings.push(format!("line {header_line} is taken for the header; if it is a title, delete it"));
        }
        Self { separator: sample.separator, header_line, warnings }
    }
}

/// Excel takes a first line such as `sep=;`, and so some programs write one.
fn declared_separator(head: &[u8]) -> Option<char> {
    let line = head.split(|byte| b"\r\n".contains(byte)).next()?;
    let ([b's', b'e', b'p', b'=', separator] | [b'"', b's', b'e', b'p', b'=', separator, b'"']) = line else {
        return None;
    };
    separator.is_ascii().then_some(char::from(*separator))
}

/// The sample whose separator makes the most regular table.
fn best(usual: char, sample: impl Fn(char) -> Sample, warnings: &mut Vec<String>) -> Sample {
    // Cells that hold another separator are quoted in CSV, but not in TSV. So there it has to be on every line.
    let is_possible = |own: &Sample| own.width() > 1 && (own.separator == usual || usual != '\t' || own.is_flawless());
    let mut ranked = SEPARATORS.map(&sample).into_iter().filter(is_possible).sorted_by_key(|own| Reverse(own.rank()));
    let Some(first) = ranked.next() else { return sample(usual) };
    if let Some(second) = ranked.next().filter(|second| second.rank() == first.rank() && first.separator != '\t') {
        warnings.push(format!(
            "both {:?} and {:?} could separate its cells, and the first is used",
            first.separator, second.separator
        ));
    }
    first
}

/// The first records, as one separator cuts them.
struct Sample {
    separator: char,
    records: Vec<Record>,
    /// The position of the header among them.
    header: usize,
}

impl Sample {
    fn new(head: &[u8], separator: char, first_line: u64, may_have_title: bool) -> Self {
        let mut records = Records::new(head, separator);
        let sound = records.skip_to(first_line).is_ok().then(|| records.map_while(Result::ok).take(SAMPLE_ROWS));
        let records = Vec::from_iter(sound.into_iter().flatten());
        Self { separator, header: if may_have_title { header_among(&records) } else { 0 }, records }
    }

    fn width(&self) -> usize {
        self.records.get(self.header).map_or(0, Record::len)
    }

    /// The header and the rows that have a number of cells in this range.
    fn rows_of(&self, cells: RangeInclusive<usize>) -> impl Iterator<Item = &Record> {
        self.records[self.header..].iter().filter(move |record| cells.contains(&record.len()))
    }

    fn is_flawless(&self) -> bool {
        self.rows_of(self.width()..=self.width()).count() == self.records.len() - self.header
            && (self.header == 0 || self.records[self.header].follows_gap || self.width() > 2)
    }

    /// A decimal comma makes regular rows too, but no header, and a row may lack its last cells. Lines are counted, since
    /// the wrong separator makes several rows of one with a line break in a cell.
    fn rank(&self) -> (usize, usize, usize) {
        let lines = |least| self.rows_of(least..=self.width()).map(Record::lines).sum();
        (lines(2), lines(self.width()), self.width())
    }

    /// With one column, a title looks just like a header.
    fn may_start_with_title(&self) -> bool {
        self.width() == 1 && self.records.get(1).is_some_and(|second| second.follows_gap)
    }
}

/// The position of the first record that is no title, note or comment.
fn header_among(records: &[Record]) -> usize {
    let usual_len = records.iter().map(Record::len).counts().into_iter().max_by_key(|&(len, count)| (count, len));
    let (usual_len, width) = (usual_len.unwrap_or_default().0, records.iter().map(Record::extent).max().unwrap_or(0));
    let is_title = |record: &Record| {
        let is_comment = record.cells().next().is_some_and(|first| first.starts_with('#')) && record.len() != usual_len;
        is_comment || usual_len > 1 && record.filled() == 1 && (record.len() == 1 || width > 2)
    };
    // Either a note such as `Date,2024-05-01`, or a header that lacks its last names.
    let is_short = |record: &Record| {
        usual_len > 1 && (record.len() < usual_len && record.extent() < width || 2 * record.extent() <= width)
    };
    let Some(first) = records.iter().position(|record| !is_title(record) && !is_short(record)) else { return 0 };
    let is_data = !records[first].follows_gap && records[first].cells().any(is_number);
    if first > 0 && is_data && !is_title(&records[first - 1]) { first - 1 } else { first }
}

/// A year is common in a header.
fn is_number(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && cell.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c))
        && !cell.parse().is_ok_and(|year: u32| (1900..2100).contains(&year))
}
