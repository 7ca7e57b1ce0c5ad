//! A page of the most frequent patterns of an index.
//!
//! Only patterns of sizes 0 and 1 are counted. A larger one ranks by its rarest edge. Where a remote store has not
//! counted its edges, they are estimated from the numbers of its predicates and classes.

use std::cmp::Reverse;
use std::fmt::Write;

use confed_store::wording::{counted, grouped};
use foldhash::HashMap;

use super::drawing::{CHARACTER, Drawing, escaped};
use super::names::{Labels, Names};
use super::totals::Totals;
use super::wording::coverage;
use crate::{Edge, Facts, Iri, Pattern, PatternFacts};

/// The most patterns that are drawn in a section.
const DRAWN: usize = 12;
const PAGE_WIDTH: f64 = 1200.0;
const MARGIN: f64 = 20.0;
const GAP: f64 = 12.0;

const STYLE: &str = "text{font:12px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#1c2733}\
    .title{font:bold 20px sans-serif}.heading{font:bold 14px sans-serif}.note{font:12px sans-serif;fill:#55626f}\
    .card{fill:#f8fafc;stroke:#dde3ea}.node{fill:#dcebfb;stroke:#3b74b0}.literal{fill:#fdf1d6;stroke:#b98a1e}\
    .again{fill:#fff;stroke:#3b74b0;stroke-dasharray:4 3}.edge{fill:none;stroke:#55626f}.arrow{fill:#55626f}";

pub(super) fn draw(name: &str, facts: &Facts, all: bool, labels: &Labels) -> String {
    let mut page = Page { markup: String::new(), width: PAGE_WIDTH, y: MARGIN, names: Names::of(facts, &[]), labels };
    page.line("title", name, 20.0);
    page.line("note", &coverage(facts), 20.0);

    let of_size = |size| facts.patterns.iter().filter(move |facts| facts.pattern.size() == size);
    let totals = Totals::of(facts);
    let by_count = |facts: &PatternFacts, noun| {
        let rank = facts.count.unwrap_or_else(|| totals.estimate(&facts.pattern));
        (rank, facts.count.map(|count| counted(count, noun)).unwrap_or_default())
    };
    page.section("Type sets", of_size(0).map(|facts| (by_count(facts, "resource"), &facts.pattern)));
    page.section("Edges", of_size(1).map(|facts| (by_count(facts, "triple"), &facts.pattern)));

    let counts: HashMap<_, _> =
        of_size(1).map(|f| (kind(&f.pattern, &f.pattern.edges[0]), by_count(f, "triple"))).collect();
    let larger = facts.patterns.iter().filter(|facts| facts.pattern.size() > 1 && (all || facts.concise));
    let heading = if all { "Larger patterns" } else { "Larger concise patterns" };
    page.section(heading, larger.map(|facts| (by_rarest_edge(&facts.pattern, &counts), &facts.pattern)));
    page.legend();

    let Page { markup, width, y, .. } = page;
    svg_document(&format!("The index of {name}"), [width, y + MARGIN], &markup)
}

/// A page with the styles that all pictures share.
pub fn svg_document(title: &str, [width, height]: [f64; 2], markup: &str) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <title>{}</title><style>{STYLE}</style><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{markup}</svg>\n",
        escaped(title),
    )
}

/// The types of the subject, the predicate, the types of an object that is no literal, and whether it is a loop.
type Kind<'a> = (&'a [Iri], &'a str, Option<&'a [Iri]>, bool);

fn kind<'a>(pattern: &'a Pattern, edge: &'a Edge) -> Kind<'a> {
    let object = edge.object.map(|object| &pattern.nodes[object][..]);
    (&pattern.nodes[edge.subject], &edge.predicate, object, edge.object == Some(edge.subject))
}

/// A pattern that repeats an edge ranks lower, or the commonest edge would fill the page with itself.
fn by_rarest_edge(pattern: &Pattern, counts: &HashMap<Kind<'_>, (u64, String)>) -> (u64, String) {
    let kinds = crate::pattern::sorted(pattern.edges.iter().map(|edge| kind(pattern, edge)));
    let Some((rarest, caption)) = kinds.iter().filter_map(|kind| counts.get(kind)).min() else {
        return (0, String::new());
    };
    let repeats = (pattern.size() - kinds.len()).min(20);
    (rarest >> (2 * repeats), if caption.is_empty() { String::new() } else { format!("rarest edge: {caption}") })
}

struct Page<'a> {
    markup: String,
    width: f64,
    /// Where the page is filled to.
    y: f64,
    names: Names<'a>,
    labels: &'a Labels,
}

impl Page<'_> {
    fn line(&mut self, style: &str, text: &str, height: f64) {
        self.y += height;
        let _ = writeln!(self.markup, r#"<text class="{style}" x="{MARGIN}" y="{}">{}</text>"#, self.y, escaped(text));
    }

    /// Each pattern comes with its rank and its caption.
    fn section<'p>(&mut self, heading: &str, patterns: impl Iterator<Item = ((u64, String), &'p Pattern)>) {
        let mut patterns: Vec<_> = patterns.collect();
        if patterns.is_empty() {
            return;
        }
        patterns.sort_by_key(|((rank, _), _)| Reverse(*rank));
        self.line("heading", heading, 34.0);
        let (mut x, mut top) = (MARGIN, self.y + GAP);
        for ((_, caption), pattern) in patterns.iter().take(DRAWN) {
            let drawing = Drawing::of(pattern, &self.names, self.labels);
            let width = drawing.width.max((CHARACTER * caption.len() as f64).ceil()) + 2.0 * GAP;
            let height = drawing.height + 2.0 * GAP + if caption.is_empty() { 0.0 } else { 16.0 };
            if x > MARGIN && x + width + MARGIN > PAGE_WIDTH {
                (x, top) = (MARGIN, self.y + GAP);
            }
            let _ = writeln!(
                self.markup,
                r#"<g transform="translate({x} {top})"><rect class="card" width="{width}" height="{height}" rx="6"/><g transform="translate({GAP} {GAP})">{}</g><text class="note" x="{GAP}" y="{}">{caption}</text></g>"#,
                drawing.markup,
                height - 9.0,
            );
            (self.width, self.y) = (self.width.max(x + width + MARGIN), self.y.max(top + height));
            x += width + GAP;
        }
        if patterns.len() > DRAWN {
            self.line("note", &format!("and {} more", grouped((patterns.len() - DRAWN) as u64)), 20.0);
        }
    }

    /// Spells out the prefixes that the page uses.
    fn legend(&mut self) {
        let is_used = |prefix| [">", " "].iter().any(|before| self.markup.contains(&format!("{before}{prefix}:")));
        let used = self.names.declarations().filter(|&(prefix, _)| is_used(prefix));
        let lines: Vec<String> = used.map(|(prefix, namespace)| format!("{prefix}: {namespace}")).collect();
        self.y += GAP;
        lines.iter().for_each(|line| self.line("note", line, 16.0));
    }
}
