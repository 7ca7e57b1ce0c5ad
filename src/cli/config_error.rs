//! What is wrong with a configuration file. Any value may be a secret, so none is shown.

use std::path::Path;

use confed_http::settings_fault;

use super::failure::Failure;

/// The place, the line with a caret under it, and the cause.
pub fn explained(mut error: toml::de::Error, path: &Path, text: &str) -> Failure {
    error.set_input(Some(&text.split_inclusive('\n').map(masked).collect::<String>()));
    let report = error.to_string().replace(error.message(), &settings_fault(error.message()));
    let hint = error.span().and_then(|place| typing_hint(text, place.start)).unwrap_or_default();
    Failure::Usage(format!("{}: {report}{hint}", path.display()))
}

/// For the slips that the mask hides.
fn typing_hint(text: &str, place: usize) -> Option<&'static str> {
    let (before, after) = text.split_at_checked(place)?;
    let open_string = before.rsplit('\n').next()?.split('"').enumerate().last().filter(|(quotes, _)| quotes % 2 == 1);
    if after.starts_with(['“', '”', '„', '‘', '’']) {
        Some("this is a curly quote; write a straight one, \" or '")
    } else if open_string.is_some_and(|(_, string)| string.contains('\\')) {
        Some("between double quotes a backslash starts an escape; write a path as 'C:\\data\\a.ttl', in single ones")
    } else {
        None
    }
}

/// How much of the line is its opening `key =` or `[table`. The line need not be TOML.
fn opening_length(line: &str) -> usize {
    let after = line.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "_-.[ ".contains(c));
    let name = &line[..line.len() - after.len()];
    // A stray line of base64 ends in `=` too.
    if after.starts_with('=') && (name.ends_with(' ') || !name.contains(char::is_uppercase)) {
        name.len() + 1
    } else if name.trim_start().starts_with('[') && (after.starts_with(']') || after.trim().is_empty()) {
        name.len()
    } else {
        0
    }
}

/// Only the line's opening stays legible, and its quotes and brackets.
fn masked(line: &str) -> String {
    let (opening, rest) = line.split_at(opening_length(line));
    let mask = |c: char| match c {
        '\n' | '"' | '\'' | '[' | ']' | '{' | '}' => c,
        ' ' | '\t' | '\r' => ' ',
        // The error's place is counted in bytes, so a mask has as many as what it hides.
        _ => ['*', '·', '•', '🞄'][c.len_utf8() - 1],
    };
    opening.chars().chain(rest.chars().map(mask)).collect()
}
