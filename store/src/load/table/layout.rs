//! Finds a table's separator and its header, from its first rows.

use std::cmp::Reverse;

use itertools::Itertools;

use super::TableSettings;
use super::sample::Sample;
use crate::load::decode::HEAD;

const SEPARATORS: [char; 4] = ['\t', ';', ',', '|'];

pub(super) struct Layout {
    pub separator: char,
    /// The header is the first record from this line on.
    pub header_line: u64,
    pub has_row_names: bool,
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
        let sample = settings.separator.or(declared).map_or_else(|| best(head, usual, sample, &mut warnings), sample);
        let (header_line, has_row_names) = (sample.header_line().unwrap_or(first_line), sample.has_row_names());
        let doubt = if settings.header_line.is_some() {
            None
        } else if sample.may_have_later_header() {
            Some("; if it is a title, delete it or set `header_line`")
        } else if sample.header_is_like_data() {
            Some(", although it looks like data; if it is, put a header above it")
        } else {
            sample.has_title().then_some("; `header_line` can name another")
        };
        let above = if sample.has_title() { " and all above it is left out" } else { "" };
        warnings.extend(doubt.map(|doubt| format!("line {header_line} is taken for the header{above}{doubt}")));
        if has_row_names {
            warnings
                .push("the header is one cell short, so the first column is taken for row names: col:column_1".into());
        }
        Self { separator: sample.separator, header_line, has_row_names, warnings }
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
fn best(head: &[u8], usual: char, sample: impl Fn(char) -> Sample, warnings: &mut Vec<String>) -> Sample {
    // Cells that hold another separator are quoted in CSV, but not in TSV. So there it has to be on every line.
    let is_possible = |own: &Sample| own.width() > 1 && (own.separator == usual || usual != '\t' || own.is_flawless());
    // A header seldom holds a tab or a `;` as text.
    let rank = |own: &Sample| Reverse((own.fit(), own.separator == '\t', own.separator == ';', own.width()));
    let mut ranked = SEPARATORS.map(&sample).into_iter().filter(is_possible).sorted_by_key(rank);
    let Some(first) = ranked.next() else { return one_column(head, usual, sample, warnings) };
    if let Some(second) = ranked.next().filter(|second| second.fit() == first.fit() && first.separator != '\t') {
        warnings.push(format!(
            "both {:?} and {:?} could separate its cells, and the first is used",
            first.separator, second.separator
        ));
    }
    first
}

/// For a header that has no separator. A program that would have used `;` does not quote the commas below it.
fn one_column(head: &[u8], usual: char, sample: impl Fn(char) -> Sample, warnings: &mut Vec<String>) -> Sample {
    let spaced = sample(' ');
    if spaced.width() > 1 && spaced.is_flawless() && spaced.rows().len() > 1 {
        // `name` above `Ada Lovelace` is one column. But R separates by spaces unless it is told otherwise, and quotes its names.
        if spaced.has_row_names() && head.starts_with(b"\"") {
            return spaced;
        }
        warnings.push("it is read as one column; if spaces separate its cells, save it with commas or tabs".into());
    }
    let whole = [usual, ';'].map(&sample).into_iter().find(Sample::is_flawless).unwrap_or_else(|| sample(usual));
    if whole.separator != usual {
        warnings.push(format!("it is read as one column, since its header has no {usual:?}"));
    }
    whole
}
