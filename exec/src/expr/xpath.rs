//! The `math:` and `fn:` functions of [XPath](https://www.w3.org/TR/xpath-functions-31/) that SPARQL has no keyword for.

use confed_sparql::algebra::{Expr, XPathFunction as F};
use foldhash::HashMap;
use oxrdf::vocab::xsd;
use oxsdatatypes::{Date, DateTime, Duration, Time};
use unicode_normalization::UnicodeNormalization;

use super::cast::cast;
use super::evaluator::{Evaluator, Row};
use super::number::{Number, Rounding};
use super::times::DURATIONS;
use super::value::Value;

/// How many times as long a text can become by a Unicode normal form.
const MAX_EXPANSION: usize = 12;

impl Evaluator<'_> {
    pub(super) fn xpath(&self, function: F, arguments: &[Expr], row: Row<'_>) -> Option<Value<'_>> {
        let argument = |place: usize| self.value(arguments.get(place)?, row);
        let double = |place| Some(argument(place)?.number()?.to_double());
        let of_double = |work: fn(f64) -> f64| Some(Value::Number(Number::Double(work(double(0)?))));
        let text = |place| Some(argument(place)?.into_string()?.0);
        let duration = || argument(0)?.parsed::<Duration>(DURATIONS);
        let rounded = |rounding| {
            let Number::Integer(places) =
                arguments.get(1).map_or(Some(Number::Integer(0)), |_| argument(1)?.number())?
            else {
                return None;
            };
            argument(0)?.number()?.rounded_to(places, rounding).map(Value::Number)
        };
        let now = || *self.now.get_or_init(DateTime::now);
        Some(match function {
            F::Pi => Value::Number(Number::Double(std::f64::consts::PI)),
            F::Exp => of_double(f64::exp)?,
            F::Exp10 => of_double(|power| 10f64.powf(power))?,
            F::Log => of_double(f64::ln)?,
            F::Log10 => of_double(f64::log10)?,
            F::Pow => Value::Number(Number::Double(double(0)?.powf(double(1)?))),
            F::Sqrt => of_double(f64::sqrt)?,
            F::Sin => of_double(f64::sin)?,
            F::Cos => of_double(f64::cos)?,
            F::Tan => of_double(f64::tan)?,
            F::Asin => of_double(f64::asin)?,
            F::Acos => of_double(f64::acos)?,
            F::Atan => of_double(f64::atan)?,
            F::Atan2 => Value::Number(Number::Double(double(0)?.atan2(double(1)?))),
            F::Round => rounded(Rounding::Nearest)?,
            F::RoundHalfToEven => rounded(Rounding::NearestEven)?,
            F::Number => cast(argument(0)?, xsd::DOUBLE.as_str()).unwrap_or(Value::Number(Number::Double(f64::NAN))),
            F::True | F::False => Value::Boolean(function == F::True),
            F::Boolean | F::Not => Value::Boolean(argument(0)?.truth()? == (function == F::Boolean)),
            F::Concat => {
                let mut joined = String::new();
                for part in (0..arguments.len()).map(|place| argument(place)?.into_text()) {
                    let part = part.filter(|part| self.budget.has_room_for(2 * (joined.len() + part.len())))?;
                    joined += &part;
                }
                Value::plain(joined)
            }
            F::Compare => Value::integer(text(0)?.cmp(&text(1)?) as i8),
            F::CodepointEqual => Value::Boolean(text(0)? == text(1)?),
            F::NormalizeSpace | F::NormalizeUnicode | F::Translate => {
                let (old, language) = argument(0)?.into_string()?;
                self.budget.has_room_for(MAX_EXPANSION * old.len()).then_some(())?;
                let new = match (function, arguments.len()) {
                    (F::NormalizeSpace, _) => with_single_spaces(&old),
                    (F::Translate, _) => translated(&old, &text(1)?, &text(2)?),
                    (_, 1) => old.nfc().collect(),
                    _ => normalized(&old, &text(1)?)?,
                };
                Value::String(new.into(), language)
            }
            F::DateTime => date_time(argument(0)?.parsed(&["date"])?, argument(1)?.parsed(&["time"])?)?,
            F::CurrentDate => Value::typed(Date::try_from(now()).ok()?.to_string(), xsd::DATE),
            F::CurrentTime => Value::typed(Time::from(now()).to_string(), xsd::TIME),
            F::ImplicitTimezone => Value::typed("PT0S", xsd::DAY_TIME_DURATION),
            F::Years => Value::integer(duration()?.years()),
            F::Months => Value::integer(duration()?.months()),
            F::Days => Value::integer(duration()?.days()),
            F::Hours => Value::integer(duration()?.hours()),
            F::Minutes => Value::integer(duration()?.minutes()),
            F::Seconds => Value::typed(duration()?.seconds().to_string(), xsd::DECIMAL),
        })
    }
}

fn with_single_spaces(text: &str) -> String {
    Vec::from_iter(text.split([' ', '\t', '\r', '\n']).filter(|word| !word.is_empty())).join(" ")
}

/// Each character of `from` becomes the one at its first place in `to`, or goes if `to` is too short.
fn translated(text: &str, from: &str, to: &str) -> String {
    let (mut replacements, mut to) = (HashMap::default(), to.chars());
    from.chars().for_each(|c| _ = replacements.entry(c).or_insert(to.next()));
    text.chars().filter_map(|c| replacements.get(&c).copied().unwrap_or(Some(c))).collect()
}

fn normalized(text: &str, form: &str) -> Option<String> {
    Some(match &*form.trim().to_ascii_uppercase() {
        "" => text.to_owned(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => return None,
    })
}

/// The two must not be in different time zones.
fn date_time<'a>(date: Date, time: Time) -> Option<Value<'a>> {
    let zones = [date.timezone_offset(), time.timezone_offset()];
    let zone = zones[0].or(zones[1]);
    zones.into_iter().flatten().all(|own| Some(own) == zone).then_some(())?;
    let moment: DateTime = format!("{}T{}", date.adjust(None)?, time.adjust(None)?).parse().ok()?;
    Some(Value::typed(moment.adjust(zone)?.to_string(), xsd::DATE_TIME))
}
