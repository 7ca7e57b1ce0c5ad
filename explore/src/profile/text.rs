//! A profile to read in a terminal.

use std::fmt;

use confed_store::wording::{counted, grouped};
use itertools::Itertools;

use super::types::{Class, Kind, Profile, Property, Target};
use crate::spelling::{Spelling, figure, write_columns};
use crate::stem::stem_of;

const INDENT: usize = 11;
/// The most predicates that are named as the way to some blank nodes.
const MAX_LEADING: usize = 3;

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.triples.map_or("of unknown size".to_owned(), |count| counted(count, "triple"));
        let estimates = if self.estimate { "; it is remote, and ~ marks an estimate" } else { "" };
        writeln!(f, "{}: {size}{estimates}", self.store)?;
        self.hint.iter().try_for_each(|hint| writeln!(f, "{hint}"))?;
        if self.classes.is_empty() {
            return Ok(());
        }
        writeln!(f, "Under each class: how many instances have a property, what it leads to, and an example.\n")?;
        let spelling = &Spelling { names: self.names(), labels: &self.labels };
        spelling.write_prefixes(f)?;
        for class in &self.classes {
            writeln!(f, "\n{}", self.heading(class, spelling))?;
            let rows = class.properties.iter().flat_map(|property| self.rows(property, spelling));
            write_columns(&Vec::from_iter(rows), INDENT, f)?;
            if class.more_properties > 0 {
                writeln!(f, "{:INDENT$}  and {} more", "", grouped(class.more_properties as u64))?;
            }
        }
        if self.more_classes > 0 {
            writeln!(f, "\nSmaller classes that are not shown: {}", grouped(self.more_classes as u64))?;
        }
        Ok(())
    }
}

impl Profile {
    /// One for each target.
    fn rows(&self, property: &Property, spelling: &Spelling<'_>) -> Vec<[String; 4]> {
        let more = (property.more_targets > 0).then(|| format!("  and {} more", grouped(property.more_targets as u64)));
        let words = |target: &Target| {
            let is_described = |other: &Target| other.prefix == target.prefix && !other.stores.is_empty();
            let is_rest =
                target.prefix.is_some() && target.stores.is_empty() && property.targets.iter().any(is_described);
            format!("→ {}{}", self.target(target, spelling), if is_rest { " that no store describes" } else { "" })
        };
        let targets = property.targets.iter().map(words).chain(more);
        let mut rows = Vec::from_iter(targets.map(|target| [String::new(), String::new(), target, String::new()]));
        if let Some([count, name, ..]) = rows.first_mut() {
            (*count, *name) = (figure(property.instances, self.estimate), spelling.iri(&property.predicate));
        }
        // A blank node has nothing to show.
        if let Some(example) = property.example.as_ref().filter(|example| !example.is_blank() && !rows.is_empty()) {
            let traits = [example.iri().map(stem_of), example.datatype()];
            let is_its = |target: &Target| [target.prefix.as_deref(), target.datatype.as_deref()] == traits;
            let rest = if property.more_targets > 0 { property.targets.len() } else { 0 };
            rows[property.targets.iter().position(is_its).unwrap_or(rest)][3] = spelling.example(example);
        }
        rows
    }

    fn target(
        &self,
        Target { kind, classes, prefix, datatype, stores, .. }: &Target,
        spelling: &Spelling<'_>,
    ) -> String {
        let terms = match kind {
            Kind::Literal => datatype.as_ref().map_or("literal".to_owned(), |datatype| spelling.iri(datatype)),
            Kind::Blank => "blank node".to_owned(),
            Kind::Iri => prefix.as_ref().map_or("resource".to_owned(), |prefix| spelling.prefix(prefix)),
        };
        let classes =
            (!classes.is_empty()).then(|| format!("a {}", classes.iter().map(|class| spelling.iri(class)).join(", ")));
        let is_elsewhere = stores.iter().any(|store| *store != self.store);
        [Some(terms), classes, is_elsewhere.then(|| format!("in {}", stores.join(", ")))]
            .into_iter()
            .flatten()
            .join(" ")
    }

    fn heading(&self, Class { subjects, instances, example, .. }: &Class, spelling: &Spelling<'_>) -> String {
        let name = match (&subjects.class, &subjects.prefix) {
            (Some(class), _) => spelling.iri(class),
            (None, Some(prefix)) => format!("{} without a class", spelling.prefix(prefix)),
            (None, None) if subjects.blank => {
                let is_them = |target: &Target| target.kind == Kind::Blank && target.classes.is_empty();
                let leading = self.properties().filter(|own| own.targets.iter().any(is_them)).map(|own| &own.predicate);
                let names = leading.unique().take(MAX_LEADING).map(|predicate| spelling.iri(predicate)).join(", ");
                format!("Blank nodes without a class{}{names}", if names.is_empty() { "" } else { ", reached by " })
            }
            (None, None) => "Other resources".to_owned(),
        };
        let example =
            example.as_ref().map(|own| if own.is_blank() { "a blank node".to_owned() } else { spelling.example(own) });
        let example = example.filter(|_| !subjects.blank).map(|example| format!("such as {example}"));
        let about = [instances.map(|count| counted(count, "instance")), example].into_iter().flatten().join(", ");
        if about.is_empty() { name } else { format!("{name}: {about}") }
    }
}
