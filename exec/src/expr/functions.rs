//! The built-in [functions](https://www.w3.org/TR/sparql11-query/#SparqlOps) on terms, numbers and times.

use confed_sparql::algebra::{Expr, Function};
use confed_store::grammar::{is_language_tag, is_plain_iri, resolve};
use oxrdf::vocab::{rdf, xsd};
use oxsdatatypes::{DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time, TimezoneOffset};

use super::cast::cast;
use super::evaluator::{Evaluator, Row};
use super::number::{Number, Rounding};
use super::times::{adjusted, moment, wanted_zone};
use super::value::Value;

impl Evaluator<'_> {
    pub(super) fn call(&self, function: &Function, arguments: &[Expr], row: Row<'_>) -> Option<Value<'_>> {
        let argument = |place: usize| self.value(arguments.get(place)?, row);
        let rounded = |rounding| Some(Value::Number(argument(0)?.number()?.rounded(rounding)));
        Some(match function {
            Function::Str => Value::plain(argument(0)?.into_text()?),
            Function::Lang => match argument(0).filter(Value::is_literal)? {
                Value::String(_, Some(language)) => Value::plain(language),
                _ => Value::plain(""),
            },
            Function::Datatype => match argument(0)? {
                Value::Typed(_, datatype) => Value::Iri(datatype),
                other => Value::Iri(other.with_term(|term| term.datatype().map(str::to_owned))?.into()),
            },
            Function::Iri => self.iri(argument(0)?)?,
            Function::BNode if arguments.is_empty() => Value::Blank(self.terms.fresh_blank()),
            Function::BNode => {
                let key = (row.number, argument(0)?.into_plain()?.into_owned());
                Value::Blank(*self.labelled.borrow_mut().entry(key).or_insert_with(|| self.terms.fresh_blank()))
            }
            Function::StrLang => {
                let language = argument(1)?.into_plain().filter(|tag| is_language_tag(tag))?.to_ascii_lowercase();
                Value::String(argument(0)?.into_plain()?, Some(language.into()))
            }
            Function::StrDt => match (argument(0)?.into_plain()?, argument(1)?) {
                (text, Value::Iri(datatype)) if datatype == xsd::STRING.as_str() => Value::plain(text),
                (text, Value::Iri(datatype)) if datatype != rdf::LANG_STRING.as_str() && !datatype.contains(' ') => {
                    Value::Typed(text, datatype)
                }
                _ => return None,
            },
            Function::IsIri => Value::Boolean(matches!(argument(0)?, Value::Iri(_))),
            Function::IsBlank => Value::Boolean(matches!(argument(0)?, Value::Blank(_))),
            Function::IsLiteral => Value::Boolean(argument(0)?.is_literal()),
            Function::IsNumeric => Value::Boolean(argument(0)?.number().is_some()),
            Function::Uuid => Value::Iri(format!("urn:uuid:{}", uuid()).into()),
            Function::StrUuid => Value::plain(uuid()),
            Function::Rand => Value::Number(Number::Double(fastrand::f64())),
            Function::Abs => Value::Number(argument(0)?.number()?.absolute()?),
            Function::Ceil => rounded(Rounding::Up)?,
            Function::Floor => rounded(Rounding::Down)?,
            Function::Round => rounded(Rounding::Nearest)?,
            Function::Now => Value::typed(self.now.get_or_init(DateTime::now).to_string(), xsd::DATE_TIME),
            Function::Year | Function::Month | Function::Day => date_part(function, &argument(0)?)?,
            Function::Hours | Function::Minutes | Function::Seconds => time_part(function, &argument(0)?)?,
            Function::Timezone | Function::Tz => zone(function, &argument(0)?)?,
            Function::Adjust if arguments.len() == 1 => adjusted(&argument(0)?, Some(TimezoneOffset::UTC))?,
            Function::Adjust => adjusted(&argument(0)?, wanted_zone(&argument(1)?)?)?,
            Function::XPath(function) => self.xpath(*function, arguments, row)?,
            Function::Cast(datatype) => cast(argument(0)?, datatype)?,
            Function::Concat => self.concat(arguments, row)?,
            Function::StrLen
            | Function::UCase
            | Function::LCase
            | Function::Contains
            | Function::StrStarts
            | Function::StrEnds
            | Function::StrBefore
            | Function::StrAfter
            | Function::SubStr
            | Function::EncodeForUri
            | Function::LangMatches
            | Function::Regex
            | Function::Replace
            | Function::Md5
            | Function::Sha1
            | Function::Sha256
            | Function::Sha384
            | Function::Sha512 => self.on_strings(function, arguments, row)?,
        })
    }

    fn iri<'a>(&self, value: Value<'a>) -> Option<Value<'a>> {
        if let Value::Iri(_) = value {
            return Some(value);
        }
        let text = value.into_plain()?;
        let iri = match self.base {
            Some(base) => resolve(base, &text).into(),
            None => text,
        };
        is_plain_iri(&iri).then_some(Value::Iri(iri))
    }
}

fn uuid() -> String {
    uuid::Uuid::new_v4().to_string()
}

fn time_of_day(value: &Value<'_>) -> Option<Time> {
    value.parsed(&["time"]).or_else(|| moment(value).map(Time::from))
}

fn date_part<'a>(function: &Function, value: &Value<'_>) -> Option<Value<'a>> {
    let year_month = || value.parsed::<GYearMonth>(&["gYearMonth"]);
    let month_day = || value.parsed::<GMonthDay>(&["gMonthDay"]);
    let Some(moment) = moment(value) else {
        return match function {
            Function::Year => {
                value.parsed(&["gYear"]).map(GYear::year).or(year_month().map(GYearMonth::year)).map(Value::integer)
            }
            Function::Month => {
                let alone = value.parsed(&["gMonth"]).map(|month: GMonth| month.month());
                alone.or(year_month().map(GYearMonth::month)).or(month_day().map(|own| own.month())).map(Value::integer)
            }
            _ => value
                .parsed(&["gDay"])
                .map(|day: GDay| day.day())
                .or(month_day().map(|own| own.day()))
                .map(Value::integer),
        };
    };
    Some(match function {
        Function::Year => Value::integer(moment.year()),
        Function::Month => Value::integer(moment.month()),
        _ => Value::integer(moment.day()),
    })
}

fn time_part<'a>(function: &Function, value: &Value<'_>) -> Option<Value<'a>> {
    let time = time_of_day(value)?;
    Some(match function {
        Function::Hours => Value::integer(time.hour()),
        Function::Minutes => Value::integer(time.minute()),
        _ => Value::typed(time.second().to_string(), xsd::DECIMAL),
    })
}

fn zone<'a>(function: &Function, value: &Value<'_>) -> Option<Value<'a>> {
    let time = time_of_day(value)?;
    Some(match function {
        Function::Timezone => Value::typed(time.timezone()?.to_string(), xsd::DAY_TIME_DURATION),
        _ => Value::plain(time.timezone_offset().map_or_else(String::new, |offset| offset.to_string())),
    })
}
