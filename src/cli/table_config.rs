//! The keys of the configuration that say how a store reads its tables.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use confed_store::grammar::is_plain_iri;
use confed_store::load::{Column, ColumnKind, TableSettings, column_name};
use encoding_rs::Encoding;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TableConfig {
    separator: Option<char>,
    header_line: Option<NonZeroU64>,
    encoding: Option<String>,
    decimal_comma: bool,
    missing: Vec<String>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = r#"{ datatype = "xsd:integer" }, { template = "http://…/{}" } or { prefixed = true }"#
)]
pub struct ColumnConfig {
    datatype: Option<String>,
    template: Option<String>,
    #[serde(default)]
    prefixed: bool,
    split: Option<String>,
}

impl TableConfig {
    /// `prefixes` are the configured and the well-known ones. The error names the key.
    pub fn resolved(
        &self,
        columns: &BTreeMap<String, ColumnConfig>,
        prefixes: &BTreeMap<String, String>,
    ) -> Result<TableSettings, String> {
        let encoding = |label: &String| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or("table.encoding is unknown; try a name such as \"windows-1250\" or \"shift_jis\"")
        };
        let column = |(header, column): (&String, &ColumnConfig)| {
            column
                .resolved(prefixes)
                .map(|own| (column_name(header), own))
                .map_err(|why| format!("columns.{header} {why}"))
        };
        if self.separator.is_some_and(|separator| "\"\r\n".contains(separator)) {
            return Err("table.separator cannot be a quote or a line break".to_owned());
        }
        Ok(TableSettings {
            separator: self.separator,
            header_line: self.header_line.map(Into::into),
            encoding: self.encoding.as_ref().map(encoding).transpose()?,
            decimal_comma: self.decimal_comma,
            missing: self.missing.clone(),
            // A change to them has the tables read again, so they are left out where no cell needs them.
            prefixes: if columns.values().any(|column| column.prefixed) { prefixes.clone() } else { BTreeMap::new() },
            columns: columns.iter().map(column).collect::<Result<_, _>>()?,
        })
    }
}

impl ColumnConfig {
    fn resolved(&self, prefixes: &BTreeMap<String, String>) -> Result<Column, &'static str> {
        let kind = match (&self.datatype, &self.template, self.prefixed) {
            (None, None, false) => ColumnKind::String,
            (None, None, true) => ColumnKind::Prefixed,
            (Some(datatype), None, false) => {
                let iri = expanded(datatype, prefixes).filter(|iri| iri != oxrdf::vocab::rdf::LANG_STRING.as_str());
                ColumnKind::typed(iri.ok_or("needs a datatype such as xsd:integer, or a whole IRI")?)
                    .ok_or("has a datatype that XML Schema lacks; the usual ones are xsd:integer, decimal, double, boolean and date")?
            }
            (None, Some(template), false) => {
                let parts =
                    template.split_once("{}").and_then(|(before, after)| Some((expanded(before, prefixes)?, after)));
                let (before, after) = parts.filter(|(before, after)| is_plain_iri(&format!("{before}{after}"))).ok_or(
                    "needs a template that is an IRI with one {} for the cell, such as \"http://example.org/gene/{}\"",
                )?;
                ColumnKind::Template(before, after.to_owned())
            }
            _ => return Err("can have only one of datatype, template and prefixed"),
        };
        if self.split.as_ref().is_some_and(String::is_empty) {
            Err("has an empty split")
        } else {
            Ok(Column { kind, split: self.split.clone() })
        }
    }
}

/// The IRI that a prefixed name or a whole IRI stands for. An unknown prefix does not pass for a scheme.
fn expanded(name: &str, prefixes: &BTreeMap<String, String>) -> Option<String> {
    let (prefix, local) = name.split_once(':')?;
    let is_whole = local.starts_with('/') || ["urn", "tag", "mailto"].contains(&prefix);
    let iri = if is_whole { name.to_owned() } else { format!("{}{local}", prefixes.get(prefix)?) };
    is_plain_iri(&iri).then_some(iri)
}
