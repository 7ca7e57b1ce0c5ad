//! The map of the federation: which store points, by which predicate and how often, to what another describes.
//!
//! Between local stores that is counted (`counts`). Anything else is tried on samples (`groups`, `trials`): the links of remote
//! stores, and *near misses*, where two stores have the same identifiers under two prefixes.

mod counts;
mod groups;
mod likeness;
mod near_misses;
mod picture;
mod rewrites;
mod text;
mod trials;
mod types;
mod void;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io::{self, Write};

use confed_query::{Error, LimitError};
use confed_store::TermId;
use itertools::Itertools;
use oxrdfio::RdfFormat;
use rewrites::Joins;
use types::Overlap;
pub use types::{Link, Map, NearMiss};

use crate::Explorer;
use crate::spelling::Example;

const MAX_OVERLAPS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapFormat {
    Text,
    /// The links alone.
    Json,
    /// The near misses alone.
    NearMisses,
    /// The links, the near misses and the picture, in one JSON object.
    Whole,
    /// [VoID](https://www.w3.org/TR/void/) linksets.
    Void(RdfFormat),
    Svg,
}

impl MapFormat {
    /// As the command line and the `format` parameter have them.
    pub const NAMED: [(&str, Self); 5] = [
        ("text", Self::Text),
        ("json", Self::Json),
        ("void", Self::Void(RdfFormat::Turtle)),
        ("turtle", Self::Void(RdfFormat::Turtle)),
        ("svg", Self::Svg),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.into_iter().find(|named| named.0.eq_ignore_ascii_case(name)).map(|named| named.1)
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Text => "text/plain",
            Self::Json | Self::NearMisses | Self::Whole => "application/json",
            Self::Void(format) => format.media_type(),
            Self::Svg => "image/svg+xml",
        }
    }
}

impl Map {
    pub fn write(&self, format: MapFormat, out: &mut dyn Write) -> io::Result<()> {
        match format {
            MapFormat::Text => return write!(out, "{self}"),
            MapFormat::Void(syntax) => return void::write(self, syntax, out),
            MapFormat::Svg => return out.write_all(picture::draw(self).as_bytes()),
            MapFormat::Json => serde_json::to_writer(&mut *out, &self.links)?,
            MapFormat::NearMisses => serde_json::to_writer(&mut *out, &self.near_misses)?,
            MapFormat::Whole => {
                let svg = picture::draw(self);
                write!(
                    out,
                    "{}",
                    serde_json::json!({ "links": self.links, "near_misses": self.near_misses, "svg": svg })
                )?
            }
        }
        writeln!(out)
    }

    /// With one for each near miss, if the format has no place for them.
    pub fn hints_for(&self, format: MapFormat) -> impl Iterator<Item = String> {
        let near_misses = self.near_misses.iter().filter(move |_| format == MapFormat::Json);
        self.hints.iter().cloned().chain(near_misses.map(NearMiss::to_string))
    }
}

impl Explorer<'_> {
    /// With some stores' names, only what starts or ends at one of those.
    pub fn map(&self, stores: &[String]) -> Result<Map, Error> {
        let names = |chosen: Vec<_>| BTreeSet::from_iter(chosen.into_iter().map(|member| self.name(member)));
        let (named, all) = (names(self.chosen(stores)?), names(self.chosen(&[])?));
        let is_shown =
            |ends: &[&String]| ends.iter().any(|&end| named.contains(end)) && ends.iter().all(|&end| all.contains(end));
        let (mut links, mut near_misses) = self.sampled_links()?;
        links.extend(self.counted_links()?);
        links.retain(|link| is_shown(&[&link.from, &link.to]));
        links.sort_by_cached_key(|link| {
            (link.echo, link.from.clone(), Reverse(link.triples), link.to.clone(), link.predicate.clone())
        });
        near_misses.retain(|miss| is_shown(&[&miss.from, &miss.to]));
        let overlaps =
            self.overlaps()?.filter(|own| is_shown(&Vec::from_iter(&own.stores))).take(MAX_OVERLAPS).collect();

        let unasked =
            self.snapshot.member_ids().filter(|&member| self.graph(member).is_none() && !self.may_ask(member));
        let unasked = unasked.map(|member| self.name(member)).join(", ");
        let hint = format!(
            "these stores gave no sample, so their links are guessed from IRI prefixes, or are missing: {unasked}"
        );
        let (stores, hints) = (all.into_iter().collect(), Vec::from_iter((!unasked.is_empty()).then_some(hint)));
        let mut map = Map { stores, links, near_misses, hints, overlaps, labels: Default::default() };
        map.labels = self.labels(map.iris());
        map.links.iter_mut().for_each(|link| link.label = map.labels.get(&link.predicate).cloned());
        Ok(map)
    }

    /// The links that have a remote store at an end, and the near misses among all stores.
    fn sampled_links(&self) -> Result<(Vec<Link>, Vec<NearMiss>), LimitError> {
        let (groups, facts) = self.groups()?;
        let subjects = trials::subject_prefixes(&groups, &facts);
        let (links, near) = (self.link_trials(&groups, &subjects), near_misses::near_trials(&groups, &subjects));
        let answers = self.ask_about(links.iter().chain(&near));
        let joins = || Joins::new(self, &groups, &facts, &subjects, &answers);
        Ok((self.estimated_links(&links, &answers)?, self.near_misses(&near, &answers, joins)?))
    }

    /// The largest first.
    fn overlaps(&self) -> Result<impl Iterator<Item = Overlap>, LimitError> {
        let shared = self.describers()?.shared().sorted_by_key(|&(stores, count, _)| (Reverse(count), stores));
        Ok(shared.map(|(stores, resources, first)| Overlap {
            stores: stores.iter().map(|&store| self.name(store)).collect(),
            resources,
            example: Example::of(self.snapshot.dictionary().term(TermId(first))),
        }))
    }
}
