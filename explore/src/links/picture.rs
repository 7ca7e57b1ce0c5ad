//! A map as SVG: the stores that point on the left, those that describe on the right, and a row between for each link.
//!
//! A ring of stores would put the predicates on top of each other. Here every text lies flat and has its own row.

use std::cmp::Reverse;
use std::fmt::Write;

use confed_index::render::{Names, escaped, shortened, svg_document, text_width};
use confed_store::wording::grouped;
use itertools::Itertools;

use super::types::Map;
use crate::spelling::figure;

/// The most links that are drawn.
const DRAWN: usize = 80;
const MARGIN: f64 = 20.0;
const TOP: f64 = 76.0;
const ROW: f64 = 26.0;
/// The room for the curves on either side of the rows.
const CURVES: [f64; 2] = [70.0, 190.0];
const PADDING: f64 = 10.0;
/// A longer name or label is cut.
const CHARACTERS: usize = 48;
/// In the order of the stores' names. A page that shows the picture can set its own, by `data-store`.
const COLOURS: [&str; 12] = [
    "#2f66d8", "#0b8363", "#b85f0a", "#8a48cf", "#c93672", "#0a7d99", "#6b7a0c", "#8d5b45", "#c0261d", "#27348b",
    "#a1289c", "#56606b",
];

struct Row<'a> {
    ends: [&'a str; 2],
    text: String,
    triples: u64,
    is_near_miss: bool,
}

pub(super) fn draw(map: &Map) -> String {
    let names = Names::for_iris(map.predicates(), &[]);
    let rows = rows(map, &names);
    let boxed = text_width(map.stores.iter()) + 2.0 * PADDING;
    let start = MARGIN + boxed + CURVES[0];
    let end = start + text_width(rows.iter().map(|row| &row.text)) + 2.0 * PADDING;
    let (columns, sides) = ([MARGIN, end + CURVES[1]], [0, 1].map(|side| stores_at(&rows, side)));
    let colour = |store: &str| {
        let position = map.stores.iter().position(|own| own == store).unwrap_or(0);
        format!(r#"data-store="{}" color="{}""#, escaped(store), COLOURS[position % COLOURS.len()])
    };

    let mut markup = String::new();
    let line = |markup: &mut String, style: &str, x: f64, y: f64, text: &str| {
        let _ = writeln!(markup, r#"<text class="{style}" x="{x}" y="{y}">{}</text>"#, escaped(text));
    };
    line(&mut markup, "title", MARGIN, 40.0, "The links between the stores");
    line(
        &mut markup,
        "note",
        MARGIN,
        60.0,
        "A store on the left points to what one on the right describes, in so many triples.",
    );
    for (position, row) in rows.iter().enumerate() {
        let [from, to] =
            [0, 1].map(|side| sides[side].iter().find(|own| own.0 == row.ends[side]).map_or(0.0, |own| own.1));
        let (y, left, right) = (height_of(position as f64), columns[0] + boxed, columns[1]);
        let (bend, turn, width) =
            (left.midpoint(start), end.midpoint(right), 1.0 + (row.triples.max(1) as f64).log10() / 2.0);
        let _ = writeln!(
            markup,
            r#"<path fill="none" {} stroke="currentColor" stroke-width="{width:.1}" stroke-dasharray="{}" opacity=".75" d="M{left} {from}C{bend} {from} {bend} {y} {start} {y}H{end}C{turn} {y} {turn} {to} {} {to}"/>"#,
            colour(row.ends[1]),
            if row.is_near_miss { "5 4" } else { "none" },
            right - 8.0,
        );
        line(&mut markup, "predicate", start + PADDING, y - 6.0, &row.text);
    }
    for (side, (x, stores)) in columns.into_iter().zip(&sides).enumerate() {
        for &(store, y) in stores {
            let (colour, top) = (colour(store), y - 11.0);
            let _ = write!(
                markup,
                r##"<rect x="{x}" y="{top}" width="{boxed}" height="22" rx="5" fill="#fff" {colour} stroke="currentColor" stroke-width="2"/>"##
            );
            if side == 1 {
                let _ = write!(markup, r#"<path {colour} fill="currentColor" d="M{x} {y}l-10 -5v10z"/>"#);
            }
            line(&mut markup, "store", x + PADDING, y + 4.0, store);
        }
    }
    let (notes, mut y) = (notes(map, &rows, &names), height_of(rows.len() as f64) + PADDING);
    for note in &notes {
        line(&mut markup, "note", MARGIN, y, note);
        y += 16.0;
    }
    let width = (columns[1] + boxed).max(text_width(notes.iter())).max(560.0) + MARGIN;
    svg_document("The links between the stores", [width, y + PADDING], &markup)
}

fn height_of(row: f64) -> f64 {
    TOP + ROW * (row + 1.0)
}

/// The largest links and the near misses, by the stores at their ends.
fn rows<'a>(map: &'a Map, names: &Names<'_>) -> Vec<Row<'a>> {
    let links = map.links.iter().filter(|link| !link.echo).sorted_by_key(|link| Reverse(link.triples)).take(DRAWN).map(
        |link| Row {
            ends: [&link.from, &link.to],
            text: format!(
                "{} · {}",
                shortened(names.short(&link.predicate), link.label.as_ref(), CHARACTERS),
                figure(Some(link.triples), link.estimate)
            ),
            triples: link.triples,
            is_near_miss: false,
        },
    );
    let near_misses = (1..).zip(&map.near_misses).map(|(number, miss)| Row {
        ends: [&miss.from, &miss.to],
        text: format!("near miss {number} · {}", miss.gain()),
        triples: miss.triples + miss.resources,
        is_near_miss: true,
    });
    let mut rows = Vec::from_iter(links.chain(near_misses).sorted_by_key(|row| row.ends));
    // Curves from one store do not cross if they leave in the order in which they arrive.
    let targets = stores_at(&rows, 1);
    rows.sort_by_key(|row| (row.ends[0], targets.iter().position(|own| own.0 == row.ends[1])));
    rows
}

/// The stores at one end of the rows, each as near to the middle of its own as the others let it be.
fn stores_at<'a>(rows: &[Row<'a>], side: usize) -> Vec<(&'a str, f64)> {
    let own_rows = rows.iter().enumerate().map(|(position, row)| (row.ends[side], position as f64)).into_group_map();
    let middles = own_rows.into_iter().map(|(store, own)| (store, own.iter().sum::<f64>() / own.len() as f64));
    let mut stores = Vec::from_iter(middles.sorted_by(|one, other| one.1.total_cmp(&other.1).then(one.0.cmp(other.0))));
    let (count, mut least) = (stores.len(), 0.0);
    for (position, (_, at)) in stores.iter_mut().enumerate() {
        let row = at.max(least).min((rows.len() + position - count) as f64);
        (*at, least) = (height_of(row), row + 1.0);
    }
    stores
}

fn notes(map: &Map, rows: &[Row<'_>], names: &Names<'_>) -> Vec<String> {
    let mut notes = Vec::from_iter(rows.is_empty().then(|| "No store points to what another describes.".to_owned()));
    let echoes = map.links.iter().filter(|link| link.echo).count();
    let left_out = [
        ("Smaller links", (map.links.len() - echoes).saturating_sub(DRAWN)),
        ("Links to a store that only repeats labels or types", echoes),
    ];
    let left_out = left_out.into_iter().filter(|own| own.1 > 0);
    notes.extend(left_out.map(|(kind, count)| format!("{kind}, which are not drawn: {}", grouped(count as u64))));
    notes.extend(
        map.links.iter().any(|link| link.estimate).then(|| "~ marks an estimate, for a remote store.".to_owned()),
    );
    notes.extend(map.hints.iter().map(|hint| format!("Note: {hint}")));
    let apart =
        map.stores.iter().filter(|&store| !rows.iter().any(|row| row.ends.contains(&&**store))).take(20).join(", ");
    notes.extend((!apart.is_empty() && !rows.is_empty()).then(|| format!("With no link here: {apart}")));
    notes.extend((1..).zip(&map.near_misses).map(|(number, miss)| format!("Near miss {number}: {}", miss.advice())));
    notes.extend(names.declarations().map(|(prefix, namespace)| format!("{prefix}: {namespace}")));
    notes
}
