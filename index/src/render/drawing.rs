//! One pattern as SVG: a tree that grows to the right, so that no two lines cross and every label lies flat.
//!
//! An edge that closes a cycle leads to a dashed box that names the node it goes back to.

use std::fmt::Write;

use super::names::{Labels, Names};
use super::wording::node_name;
use crate::Pattern;

/// The width of a character in the monospace font of 12 pixels, and the height of a line.
pub(super) const CHARACTER: f64 = 7.25;
const LINE: f64 = 15.0;
const PADDING: f64 = 7.0;
/// How far an edge runs before it turns towards its row.
const STUB: f64 = 14.0;
const MAX_CHARACTERS: usize = 36;
const MAX_TYPES: usize = 3;

pub(super) struct Drawing {
    pub width: f64,
    pub height: f64,
    pub markup: String,
}

struct Branch {
    lines: Vec<String>,
    /// The CSS class of its box.
    style: &'static str,
    /// Each with its predicate, and whether its edge points back at this branch.
    children: Vec<(String, bool, Branch)>,
}

impl Drawing {
    pub fn of(pattern: &Pattern, names: &Names<'_>, labels: &Labels) -> Self {
        let degree = |node| pattern.edges.iter().filter(|edge| edge.touches(node)).count();
        let root = (0..pattern.nodes.len()).rev().max_by_key(|&node| degree(node)).unwrap_or(0);
        let mut tree = Tree {
            pattern,
            names,
            labels,
            is_drawn: vec![false; pattern.size()],
            is_placed: vec![false; pattern.nodes.len()],
        };
        tree.is_placed[root] = true;
        let mut drawing = Self { width: 0.0, height: 0.0, markup: String::new() };
        drawing.height = drawing.place(&tree.branch(root), 0.0, 0.0);
        drawing
    }

    /// Draws a branch from its top left corner, and returns where it ends below.
    fn place(&mut self, branch: &Branch, x: f64, y: f64) -> f64 {
        let width = text_width(branch.lines.iter()) + 2.0 * PADDING;
        let height = LINE * branch.lines.len() as f64 + PADDING;
        self.width = self.width.max(x + width);
        let (style, centre) = (branch.style, x + width / 2.0);
        let _ =
            write!(self.markup, r#"<rect class="{style}" x="{x}" y="{y}" width="{width}" height="{height}" rx="5"/>"#);
        for (line, text) in (1..).zip(&branch.lines) {
            let baseline = y + LINE * f64::from(line);
            let _ = write!(
                self.markup,
                r#"<text x="{centre}" y="{baseline}" text-anchor="middle">{}</text>"#,
                escaped(text)
            );
        }

        let (start, middle) = (x + width, |top: f64| top + (LINE + PADDING) / 2.0);
        let end = start + text_width(branch.children.iter().map(|child| &child.0)) + 4.0 * STUB;
        let mut top = y;
        for (predicate, points_back, child) in &branch.children {
            let (turn, from, row) = (start + STUB, middle(y), middle(top));
            let arrow = match points_back {
                true => format!("M{} {row}l8 -4v8z", turn + 3.0),
                false => format!("M{end} {row}l-8 -4v8z"),
            };
            let _ = write!(
                self.markup,
                r#"<path class="edge" d="M{start} {from}H{turn}V{row}H{end}"/><path class="arrow" d="{arrow}"/><text class="predicate" x="{}" y="{}">{}</text>"#,
                turn + STUB,
                row - 4.0,
                escaped(predicate),
            );
            top = self.place(child, end, top) + PADDING;
        }
        (top - PADDING).max(y + height)
    }
}

struct Tree<'a> {
    pattern: &'a Pattern,
    names: &'a Names<'a>,
    labels: &'a Labels,
    is_drawn: Vec<bool>,
    is_placed: Vec<bool>,
}

impl Tree<'_> {
    fn branch(&mut self, node: usize) -> Branch {
        let mut ends = Vec::new();
        for (edge, is_drawn) in self.pattern.edges.iter().zip(&mut self.is_drawn) {
            if edge.touches(node) && !std::mem::replace(is_drawn, true) {
                let far = if edge.subject == node { edge.object } else { Some(edge.subject) };
                ends.push((edge, far.map(|far| (far, std::mem::replace(&mut self.is_placed[far], true)))));
            }
        }
        let leaf = |text: String, style| Branch { lines: vec![text], style, children: Vec::new() };
        let children = ends.into_iter().map(|(edge, far)| {
            let child = match far {
                None => leaf("literal".into(), "literal"),
                Some((far, true)) => leaf(format!("?{} again", node_name(far)), "again"),
                Some((far, false)) => self.branch(far),
            };
            (self.name(&edge.predicate), edge.subject != node, child)
        });
        Branch { children: children.collect(), lines: self.label(node), style: "node" }
    }

    fn name(&self, iri: &str) -> String {
        shortened(self.names.short(iri), self.labels.get(iri), MAX_CHARACTERS)
    }

    fn label(&self, node: usize) -> Vec<String> {
        let types = &self.pattern.nodes[node];
        let mut lines: Vec<String> = types.iter().take(MAX_TYPES).map(|class| self.name(class)).collect();
        lines.extend((types.len() > MAX_TYPES).then(|| format!("and {} more", types.len() - MAX_TYPES)));
        lines.extend(types.is_empty().then(|| "untyped".into()));
        let has_cycle =
            self.pattern.edges.iter().filter(|edge| edge.object.is_some()).count() >= self.pattern.nodes.len();
        if has_cycle {
            lines[0] = format!("?{} {}", node_name(node), lines[0]);
        }
        lines
    }
}

pub fn text_width<'a>(lines: impl Iterator<Item = &'a String>) -> f64 {
    // Scripts from Hangul on are mostly twice as wide.
    let columns = |line: &String| line.chars().map(|c| if c >= '\u{1100}' { 2 } else { 1 }).sum::<u32>();
    (CHARACTER * f64::from(lines.map(columns).max().unwrap_or(0))).ceil()
}

/// A name and its label, each cut to `most` characters. The end of a name tells more than its start, and the start of a label.
pub fn shortened(name: String, label: Option<&String>, most: usize) -> String {
    let name = match name.char_indices().nth_back(most) {
        Some((cut, _)) => format!("…{}", name[cut..].chars().skip(2).collect::<String>()),
        None => name,
    };
    let Some(label) = label else { return name };
    match label.char_indices().nth(most) {
        Some((cut, _)) => format!("{name} “{}…”", &label[..cut]),
        None => format!("{name} “{label}”"),
    }
}

pub fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'), "\u{FFFD}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
