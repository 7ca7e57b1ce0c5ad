//! The built-in [functions on strings](https://www.w3.org/TR/sparql11-query/#func-strings), and the hashes.

use std::borrow::Cow;
use std::ops::Range;

use confed_sparql::algebra::{Expr, Function};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::Digest;

use super::evaluator::{Evaluator, Row};
use super::number::Rounding;
use super::value::{Text, Value};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

impl Evaluator<'_> {
    /// The functions whose first argument is a string.
    pub(super) fn on_strings(&self, function: &Function, arguments: &[Expr], row: Row<'_>) -> Option<Value<'_>> {
        let argument = |place: usize| self.value(arguments.get(place)?, row);
        let plain = |place| argument(place)?.into_plain();
        let flags = |place| if place < arguments.len() { plain(place) } else { Some("".into()) };
        let (text, language) = argument(0)?.into_string()?;
        let needle =
            || argument(1)?.into_string().filter(|(_, own)| own.is_none() || *own == language).map(|(text, _)| text);
        let untagged = || language.is_none().then_some(text.as_bytes());
        Some(match function {
            Function::StrLen => Value::integer(text.chars().count() as u64),
            Function::UCase => Value::String(text.to_uppercase().into(), language),
            Function::LCase => Value::String(text.to_lowercase().into(), language),
            Function::Contains => Value::Boolean(find(&text, &needle()?).is_some()),
            Function::StrStarts => Value::Boolean(text.starts_with(&*needle()?)),
            Function::StrEnds => Value::Boolean(text.ends_with(&*needle()?)),
            Function::StrBefore | Function::StrAfter => {
                let needle = needle()?;
                let Some(start) = find(&text, &needle) else { return Some(Value::plain("")) };
                let range = if *function == Function::StrBefore { 0..start } else { start + needle.len()..text.len() };
                Value::String(part(text, range), language)
            }
            Function::SubStr => {
                let position = |place| Some(argument(place)?.number()?.rounded(Rounding::Nearest).to_double());
                let (start, length) = (position(1)?, if arguments.len() > 2 { position(2)? } else { f64::INFINITY });
                let offset =
                    |position: f64| text.char_indices().nth((position - 1.0) as usize).map_or(text.len(), |c| c.0);
                let range = offset(start)..offset(start + length).max(offset(start));
                Value::String(part(text, range), language)
            }
            Function::EncodeForUri => Value::plain(
                self.budget.has_room_for(3 * text.len()).then(|| utf8_percent_encode(&text, RESERVED).to_string())?,
            ),
            Function::LangMatches => Value::Boolean(language_matches(untagged()?, plain(1)?.as_bytes())),
            Function::Regex => Value::Boolean(self.regexes.get(&plain(1)?, &flags(2)?)?.is_match(&text, self.budget)),
            Function::Replace => Value::String(
                self.regexes.get(&plain(1)?, &flags(3)?)?.replace(text, &plain(2)?, self.budget)?,
                language,
            ),
            Function::Md5 => hexadecimal(&md5::Md5::digest(untagged()?)),
            Function::Sha1 => hexadecimal(&sha1::Sha1::digest(untagged()?)),
            Function::Sha256 => hexadecimal(&sha2::Sha256::digest(untagged()?)),
            Function::Sha384 => hexadecimal(&sha2::Sha384::digest(untagged()?)),
            Function::Sha512 => hexadecimal(&sha2::Sha512::digest(untagged()?)),
            _ => return None,
        })
    }

    /// The result keeps a language only if all the parts have it.
    pub(super) fn concat(&self, arguments: &[Expr], row: Row<'_>) -> Option<Value<'_>> {
        let (mut joined, mut shared) = (String::new(), None);
        for (place, argument) in arguments.iter().enumerate() {
            let (text, language) = self.value(argument, row)?.into_string()?;
            self.budget.has_room_for(2 * (joined.len() + text.len())).then(|| joined += &text)?;
            shared = language.filter(|language| place == 0 || shared.as_ref() == Some(language));
        }
        Some(Value::String(joined.into(), shared))
    }
}

/// Quicker than `str::find`, which prepares a search that pays only on long texts.
#[inline]
pub(super) fn find(text: &str, needle: &str) -> Option<usize> {
    match *needle.as_bytes() {
        [byte] => memchr::memchr(byte, text.as_bytes()),
        _ => memchr::memmem::find(text.as_bytes(), needle.as_bytes()),
    }
}

fn part(text: Text<'_>, range: Range<usize>) -> Text<'_> {
    match text {
        Cow::Borrowed(text) => text[range].into(),
        Cow::Owned(text) => text[range].to_owned().into(),
    }
}

pub(super) fn language_matches(tag: &[u8], range: &[u8]) -> bool {
    let has_prefix =
        |(start, rest): (&[u8], &[u8])| start.eq_ignore_ascii_case(range) && matches!(rest, [] | [b'-', ..]);
    if range == b"*" { !tag.is_empty() } else { tag.split_at_checked(range.len()).is_some_and(has_prefix) }
}

fn hexadecimal<'a>(bytes: &[u8]) -> Value<'a> {
    let digits =
        bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).filter_map(|digit| char::from_digit(digit.into(), 16));
    Value::plain(digits.collect::<String>())
}
