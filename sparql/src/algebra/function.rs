//! The functions and aggregates that confed knows. `exec/src/expr/` evaluates them.

use std::fmt;

use super::xpath::{FN, XPathFunction};

/// The datatypes of XML Schema that can be called as functions, such as `xsd:integer(?x)`.
pub const CAST_TYPES: [&str; 31] = [
    "string",
    "boolean",
    "anyURI",
    "dateTime",
    "dateTimeStamp",
    "date",
    "gYear",
    "gYearMonth",
    "gMonth",
    "gMonthDay",
    "gDay",
    "time",
    "duration",
    "dayTimeDuration",
    "yearMonthDuration",
    "decimal",
    "float",
    "double",
    "integer",
    "long",
    "int",
    "short",
    "byte",
    "unsignedLong",
    "unsignedInt",
    "unsignedShort",
    "unsignedByte",
    "nonNegativeInteger",
    "positiveInteger",
    "nonPositiveInteger",
    "negativeInteger",
];

/// How far two evaluations on the same data agree. These are PostgreSQL's three categories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Volatility {
    Deterministic,
    /// They agree within one query, but two requests to a server may differ: `NOW()`, `SAMPLE`, `LIMIT`.
    Stable,
    /// Each gives a value of its own: `RAND()`.
    Volatile,
}

macro_rules! functions {
    ($($function:ident = $name:literal,)*) => {
        /// A [function](https://www.w3.org/TR/sparql11-query/#SparqlOps) whose arguments are all evaluated first.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub enum Function {
            $($function,)*
            /// To the datatype with this IRI.
            Cast(String),
            XPath(XPathFunction),
        }

        /// Its name in SPARQL: a keyword, or an IRI in angle brackets.
        impl fmt::Display for Function {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$function => f.write_str($name),)*
                    Self::Cast(datatype) => write!(f, "<{datatype}>"),
                    Self::XPath(function) => write!(f, "<{}>", function.iri()),
                }
            }
        }
    };
}

functions! {
    Str = "STR", Lang = "LANG", LangMatches = "LANGMATCHES", Datatype = "DATATYPE", Iri = "IRI", BNode = "BNODE",
    Rand = "RAND", Abs = "ABS", Ceil = "CEIL", Floor = "FLOOR", Round = "ROUND", Concat = "CONCAT", SubStr = "SUBSTR",
    StrLen = "STRLEN", Replace = "REPLACE", UCase = "UCASE", LCase = "LCASE", EncodeForUri = "ENCODE_FOR_URI",
    Contains = "CONTAINS", StrStarts = "STRSTARTS", StrEnds = "STRENDS", StrBefore = "STRBEFORE",
    StrAfter = "STRAFTER", Year = "YEAR", Month = "MONTH", Day = "DAY", Hours = "HOURS", Minutes = "MINUTES",
    Seconds = "SECONDS", Timezone = "TIMEZONE", Tz = "TZ", Now = "NOW", Uuid = "UUID", StrUuid = "STRUUID",
    Md5 = "MD5", Sha1 = "SHA1", Sha256 = "SHA256", Sha384 = "SHA384", Sha512 = "SHA512", StrLang = "STRLANG",
    StrDt = "STRDT", IsIri = "isIRI", IsBlank = "isBLANK", IsLiteral = "isLITERAL", IsNumeric = "isNUMERIC",
    Regex = "REGEX", Adjust = "ADJUST",
}

impl Function {
    /// The function that a query calls by this IRI, with this number of arguments.
    pub(crate) fn by_iri(iri: &str, arguments: usize) -> Option<Self> {
        let is_cast =
            iri.strip_prefix("http://www.w3.org/2001/XMLSchema#").is_some_and(|name| CAST_TYPES.contains(&name));
        match (iri, arguments) {
            (_, 1) if is_cast => Some(Self::Cast(iri.to_owned())),
            _ => XPathFunction::by_iri(iri, arguments)
                .map(Self::XPath)
                .or_else(|| Self::by_xpath_name(iri.strip_prefix(FN)?, arguments)),
        }
    }

    /// The function of SPARQL that does what this one of XPath does.
    fn by_xpath_name(name: &str, arguments: usize) -> Option<Self> {
        Some(match (name, arguments) {
            ("string", 1) => Self::Str,
            ("abs", 1) => Self::Abs,
            ("ceiling", 1) => Self::Ceil,
            ("floor", 1) => Self::Floor,
            ("substring", 2 | 3) => Self::SubStr,
            ("string-length", 1) => Self::StrLen,
            ("upper-case", 1) => Self::UCase,
            ("lower-case", 1) => Self::LCase,
            ("encode-for-uri", 1) => Self::EncodeForUri,
            ("contains", 2) => Self::Contains,
            ("starts-with", 2) => Self::StrStarts,
            ("ends-with", 2) => Self::StrEnds,
            ("substring-before", 2) => Self::StrBefore,
            ("substring-after", 2) => Self::StrAfter,
            ("matches", 2 | 3) => Self::Regex,
            ("replace", 3 | 4) => Self::Replace,
            ("current-dateTime", 0) => Self::Now,
            ("year-from-dateTime" | "year-from-date", 1) => Self::Year,
            ("month-from-dateTime" | "month-from-date", 1) => Self::Month,
            ("day-from-dateTime" | "day-from-date", 1) => Self::Day,
            ("hours-from-dateTime" | "hours-from-time", 1) => Self::Hours,
            ("minutes-from-dateTime" | "minutes-from-time", 1) => Self::Minutes,
            ("seconds-from-dateTime" | "seconds-from-time", 1) => Self::Seconds,
            ("timezone-from-dateTime" | "timezone-from-date" | "timezone-from-time", 1) => Self::Timezone,
            ("adjust-dateTime-to-timezone" | "adjust-date-to-timezone" | "adjust-time-to-timezone", 1 | 2) => {
                Self::Adjust
            }
            _ => return None,
        })
    }

    pub fn volatility(&self) -> Volatility {
        match self {
            Self::Rand | Self::BNode | Self::Uuid | Self::StrUuid => Volatility::Volatile,
            Self::Now | Self::XPath(XPathFunction::CurrentDate | XPathFunction::CurrentTime) => Volatility::Stable,
            _ => Volatility::Deterministic,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AggregateFunction {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    GroupConcat { separator: Option<String> },
    Sample,
}

impl AggregateFunction {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Count => "COUNT",
            Self::Sum => "SUM",
            Self::Avg => "AVG",
            Self::Min => "MIN",
            Self::Max => "MAX",
            Self::GroupConcat { .. } => "GROUP_CONCAT",
            Self::Sample => "SAMPLE",
        }
    }

    /// Two of them depend on the order of their rows.
    pub fn volatility(&self) -> Volatility {
        match self {
            Self::GroupConcat { .. } | Self::Sample => Volatility::Stable,
            _ => Volatility::Deterministic,
        }
    }
}
