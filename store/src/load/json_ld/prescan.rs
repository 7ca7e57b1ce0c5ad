//! A pre-scan of JSON, for what the JSON-LD parser would not tell: how much memory and stack it will take, and
//! whether it will drop a text direction.

use std::borrow::Cow;

use foldhash::HashSet;
use json_event_parser::{JsonEvent, SliceJsonParser};

use crate::load::Cause;

const MAX_DEPTH: usize = 512;

/// The parser's memory, as measured. It keeps an outermost object until its end, with all that is made of it.
const BYTES_PER_VALUE: usize = 400;
const BYTES_PER_KEY: usize = 100;
const BYTES_PER_BYTE: usize = 4;

#[derive(Default)]
pub(super) struct Prescan {
    pub memory: usize,
    pub directions: Directions,
    /// Whether it is whole, and an object with an `@context`.
    pub is_context: bool,
    /// Whether it names a context by a `file:` URL.
    pub names_file: bool,
}

/// What an outermost object holds.
#[derive(Default)]
struct Size {
    bytes: usize,
    /// Its keys and strings. Each may be expanded by the longest string of a context.
    names: usize,
    longest_in_context: usize,
}

#[derive(Default)]
pub(super) struct Directions {
    /// Whether a context gives one to all strings.
    has_default: bool,
    /// The terms whose definitions have one, and the other names for `@direction`.
    terms: HashSet<String>,
    aliases: HashSet<String>,
    /// The keys outside contexts, and those of them that have a direction for their value.
    keys: HashSet<String>,
    directed_keys: HashSet<String>,
}

/// Where the parser is.
#[derive(Clone, Default)]
struct ScanState<'a> {
    /// The key that the next value stands under, and the one that its object stands under.
    key: Cow<'a, str>,
    outer_key: Cow<'a, str>,
    is_in_object: bool,
    is_in_context: bool,
    /// Inside a literal of the type `@json`.
    is_opaque: bool,
}

impl Prescan {
    /// It ends at a syntax error, which is the parser's to report.
    pub fn of(json: &[u8]) -> Result<Self, Cause> {
        let (mut prescan, mut size, mut has_context) = (Self::default(), Size::default(), false);
        let (mut parser, mut at, mut open) = (SliceJsonParser::new(json), ScanState::default(), Vec::new());
        while let Ok(event) = parser.parse_next() {
            size.add(&event, &at);
            prescan.memory = prescan.memory.max(size.memory());
            match event {
                JsonEvent::StartObject | JsonEvent::StartArray if open.len() == MAX_DEPTH => {
                    return Err(Cause::TooDeep(MAX_DEPTH));
                }
                JsonEvent::StartArray => open.push(at.clone()),
                JsonEvent::StartObject => {
                    let inner = at.in_object();
                    open.push(std::mem::replace(&mut at, inner));
                }
                JsonEvent::EndObject | JsonEvent::EndArray => at = open.pop().unwrap_or_default(),
                JsonEvent::ObjectKey(key) => {
                    has_context |= open.len() == 1 && key == "@context";
                    if !at.is_in_context && !prescan.directions.keys.contains(&*key) {
                        prescan.directions.keys.insert(key.to_string());
                    }
                    at.key = key;
                }
                JsonEvent::String(value) if !at.is_opaque => {
                    prescan.names_file |= matches!(&*at.key, "@context" | "@import") && value.starts_with("file:");
                    prescan.directions.note(&value, &at);
                }
                JsonEvent::Eof => {
                    prescan.is_context = has_context;
                    break;
                }
                _ => {}
            }
            if !at.is_in_object {
                size = Size::default();
            }
        }
        prescan.memory = prescan.memory.saturating_add(BYTES_PER_BYTE * json.len());
        Ok(prescan)
    }
}

impl ScanState<'_> {
    fn in_object(&self) -> Self {
        Self {
            key: Cow::default(),
            outer_key: self.key.clone(),
            is_in_object: true,
            is_in_context: self.is_in_context || self.key == "@context",
            is_opaque: self.is_opaque || self.key == "@value",
        }
    }
}

impl Size {
    fn add(&mut self, event: &JsonEvent<'_>, at: &ScanState<'_>) {
        self.bytes += match event {
            JsonEvent::ObjectKey(_) | JsonEvent::StartArray => BYTES_PER_KEY,
            JsonEvent::EndObject | JsonEvent::EndArray | JsonEvent::Eof => 0,
            _ => BYTES_PER_VALUE,
        };
        if let JsonEvent::ObjectKey(text) | JsonEvent::String(text) = event {
            self.names += 1;
            self.longest_in_context = self.longest_in_context.max(if at.is_in_context { text.len() } else { 0 });
        }
    }

    fn memory(&self) -> usize {
        self.names.saturating_mul(self.longest_in_context).saturating_add(self.bytes)
    }
}

impl Directions {
    fn note(&mut self, value: &str, at: &ScanState<'_>) {
        match (value, &*at.key, at.is_in_context) {
            ("@direction", "@id", true) => self.aliases.extend([at.outer_key.to_string()]),
            ("@direction", key, true) => self.aliases.extend([key.to_owned()]),
            ("ltr" | "rtl", "@direction", true) if at.outer_key == "@context" => self.has_default = true,
            ("ltr" | "rtl", "@direction", true) => self.terms.extend([at.outer_key.to_string()]),
            ("ltr" | "rtl", key, false) => self.directed_keys.extend([key.to_owned()]),
            _ => {}
        }
    }

    pub fn add(&mut self, of_context: Self) {
        self.has_default |= of_context.has_default;
        self.terms.extend(of_context.terms);
        self.aliases.extend(of_context.aliases);
    }

    pub fn are_used(&self) -> bool {
        self.has_default
            || !self.terms.is_disjoint(&self.keys)
            || self.directed_keys.iter().any(|key| key == "@direction" || self.aliases.contains(key))
    }
}
