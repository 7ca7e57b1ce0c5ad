//! Chooses among media types by the [`Accept` header](https://www.rfc-editor.org/rfc/rfc9110#name-accept).

use axum::http::{HeaderMap, StatusCode, header};
use confed_query::Format;
use oxrdfio::RdfFormat;

use crate::headers::items;
use crate::problem::Problem;

/// The format that the client prefers, and which of that format's media types it asked for.
pub(crate) fn format(headers: &HeaderMap, formats: &[Format]) -> Result<(Format, &'static str), Problem> {
    let registered = formats.iter().map(|&format| (format, format.media_types()[0]));
    let others = formats.iter().flat_map(|&format| format.media_types()[1..].iter().map(move |&media| (format, media)));
    choose(headers, &registered.chain(others).collect::<Vec<_>>())
}

/// The format with this name, file extension or media type. A `+` in a URL arrives as a space.
pub(crate) fn named(name: &str, formats: &[Format]) -> Option<(Format, &'static str)> {
    let name = name.replace(' ', "+").to_lowercase();
    let by_media = |&format: &Format| Some((format, *format.media_types().iter().find(|media| **media == name)?));
    let is_called = |format: &&Format| match format {
        _ if format.name() == name => true,
        Format::Solutions(syntax) => syntax.file_extension() == name,
        Format::Graph(RdfFormat::RdfXml) => ["xml", "rdf", "rdf+xml"].contains(&&*name),
        Format::Graph(RdfFormat::JsonLd { .. }) => ["json", "json-ld"].contains(&&*name),
        Format::Graph(syntax) => syntax.file_extension() == name || syntax.name().eq_ignore_ascii_case(&name),
    };
    let by_name = formats.iter().find(is_called).map(|&format| (format, format.media_types()[0]));
    by_name.or_else(|| formats.iter().find_map(by_media))
}

/// Each with its media type.
pub(crate) fn rdf_syntaxes() -> impl Iterator<Item = (RdfFormat, &'static str)> {
    Format::FOR_GRAPHS.iter().filter_map(|&format| match format {
        Format::Graph(syntax) => Some((syntax, format.media_types()[0])),
        Format::Solutions(_) => None,
    })
}

/// The two forms of a report, such as the plan of a query.
#[derive(Clone, Copy)]
pub(crate) enum Report {
    Json,
    Text,
}

pub(crate) fn report(headers: &HeaderMap) -> Result<Report, Problem> {
    Ok(choose(headers, &[(Report::Json, "application/json"), (Report::Text, "text/plain")])?.0)
}

/// The offer of the highest quality. Ties go to the more specific range, then to the client's order, then to ours.
pub(crate) fn choose<T: Copy>(headers: &HeaderMap, offers: &[(T, &'static str)]) -> Result<(T, &'static str), Problem> {
    let mut ranges: Vec<_> = items(headers, header::ACCEPT).filter_map(range).collect();
    if ranges.is_empty() {
        ranges.push(("*/*", 1000));
    }
    let rank = |media: &str| {
        let fits = ranges
            .iter()
            .enumerate()
            .filter_map(|(place, &(range, quality))| Some((specificity(range, media)?, quality, place)));
        let (specificity, quality, place) = fits.max()?;
        (quality > 0).then_some((quality, specificity, usize::MAX - place))
    };
    let best = offers.iter().rev().filter_map(|offer| Some((rank(offer.1)?, *offer))).max_by_key(|(rank, _)| *rank);
    best.map(|(_, offer)| offer).ok_or_else(|| {
        let names: Vec<_> = offers.iter().map(|offer| offer.1).collect();
        Problem::new(
            StatusCode::NOT_ACCEPTABLE,
            format!("this answer has no form that Accept allows; it can be {}", names.join(", ")),
        )
    })
}

/// Those of `Accept-Language`, best first.
pub(crate) fn languages(headers: &HeaderMap) -> Vec<String> {
    let mut ranges = Vec::from_iter(items(headers, header::ACCEPT_LANGUAGE).filter_map(range).filter(|own| own.1 > 0));
    ranges.sort_by_key(|own| std::cmp::Reverse(own.1));
    ranges.into_iter().map(|own| own.0.to_owned()).collect()
}

/// The range of media types or languages, and its quality in thousandths.
fn range(item: &str) -> Option<(&str, u32)> {
    let mut parts = item.split(';').map(str::trim);
    let range = parts.next().filter(|range| !range.is_empty())?;
    let quality = parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse::<f32>().ok());
    Some((range, quality.map_or(1000, |quality| (quality.clamp(0.0, 1.0) * 1000.0).ceil() as u32)))
}

fn specificity(range: &str, media: &str) -> Option<u8> {
    match range.strip_suffix('*') {
        Some("*/" | "") => Some(0),
        Some(kind) => media.starts_with(&kind.to_lowercase()).then_some(1),
        None => range.eq_ignore_ascii_case(media).then_some(2),
    }
}
