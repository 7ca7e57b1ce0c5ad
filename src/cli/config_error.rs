//! What is wrong with a configuration file. Any value may be a secret, so none is shown.

use std::path::Path;

use confed_http::settings_fault;

use super::failure::Failure;

/// The position, the masked line with a caret under it, and the cause.
pub fn describe_error(mut error: toml::de::Error, path: &Path, text: &str) -> Failure {
    error.set_input(Some(&text.split_inclusive('\n').map(masked).collect::<String>()));
    let report = error.to_string().replace(error.message(), &settings_fault(error.message()));
    let hint = error.span().and_then(|span| typing_hint(text, span.start)).unwrap_or_default();
    Failure::Usage(format!("{}: {report}{hint}", path.display()))
}

/// Names the typing errors that masking the line would hide.
fn typing_hint(text: &str, offset: usize) -> Option<&'static str> {
    let (before, after) = text.split_at_checked(offset)?;
    let open_string = before.rsplit('\n').next()?.split('"').enumerate().last().filter(|(quotes, _)| quotes % 2 == 1);
    if after.starts_with(['“', '”', '„', '‘', '’']) {
        Some("this is a curly quote; write a straight one, \" or '")
    } else if open_string.is_some_and(|(_, string)| string.contains('\\')) {
        Some("between double quotes a backslash starts an escape; write a path as 'C:\\data\\a.ttl', in single ones")
    } else {
        None
    }
}

/// The length of the `key =` or `[table` that the line starts with, or 0. The line need not be valid TOML.
fn key_length(line: &str) -> usize {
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

/// Hides all of the line but its key, quotes and brackets.
fn masked(line: &str) -> String {
    let (key, rest) = line.split_at(key_length(line));
    let mask = |c: char| match c {
        '\n' | '"' | '\'' | '[' | ']' | '{' | '}' => c,
        ' ' | '\t' | '\r' => ' ',
        // The error's span is in bytes, so each mask is as long in UTF-8 as the character that it hides.
        _ => ['*', '·', '•', '🞄'][c.len_utf8() - 1],
    };
    key.chars().chain(rest.chars().map(mask)).collect()
}
