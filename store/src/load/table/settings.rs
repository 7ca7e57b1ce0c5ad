//! How a store reads its tables. The default works everything out from the content, and keeps all cells as strings.

use std::collections::BTreeMap;

use encoding_rs::{Encoding, UTF_8};
use serde::{Deserialize, Serialize};

use super::error::TableFault;
use crate::load::Loaded;
use crate::xsd::XSD;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TableSettings {
    pub separator: Option<char>,
    /// From 1.
    pub header_line: Option<u64>,
    /// For a table that has no byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// Whether numbers are written as in `1,5`.
    pub decimal_comma: bool,
    /// The cells that count as empty, such as `NA`.
    pub missing: Vec<String>,
    /// By [`column_name`](crate::load::column_name).
    pub columns: BTreeMap<String, Column>,
    /// For [`ColumnKind::Prefixed`].
    pub prefixes: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    pub kind: ColumnKind,
    /// What stands between the values of a cell that has several.
    pub split: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColumnKind {
    #[default]
    String,
    /// Literals of the datatype with this IRI.
    Typed(String),
    /// IRIs that have the cell between these two texts.
    Template(String, String),
    /// IRIs that are written as `HP:0001250` is, or in full.
    Prefixed,
}

impl ColumnKind {
    /// `None` for a name in XML Schema's namespace that is no datatype of RDF, and so most likely misspelled.
    pub fn typed(datatype: String) -> Option<Self> {
        const NAMES: &str = "string boolean decimal integer double float date time dateTime dateTimeStamp gYear gMonth gDay gYearMonth \
            gMonthDay duration yearMonthDuration dayTimeDuration byte short int long unsignedByte unsignedShort unsignedInt unsignedLong \
            positiveInteger nonNegativeInteger negativeInteger nonPositiveInteger hexBinary base64Binary anyURI language \
            normalizedString token NMTOKEN Name NCName";
        let is_known = datatype.strip_prefix(XSD).is_none_or(|name| NAMES.split(' ').any(|known| known == name));
        is_known.then_some(Self::Typed(datatype))
    }
}

impl TableSettings {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// With the `charset` that a request names. Many clients name UTF-8 whatever they send, so that changes nothing.
    pub fn with_charset(&self, label: &str) -> Self {
        let named = Encoding::for_label_no_replacement(label.as_bytes()).filter(|&named| named != UTF_8);
        Self { encoding: named.or(self.encoding), ..self.clone() }
    }

    /// A misspelled column would keep its strings in silence.
    pub fn check_columns(&self, loaded: &Loaded) -> Result<(), TableFault> {
        let absent = self.columns.keys().find(|name| !loaded.columns.is_empty() && !loaded.columns.contains(*name));
        absent.map_or(Ok(()), |name| {
            Err(TableFault::NoSuchColumn {
                name: name.clone(),
                columns: loaded.columns.iter().take(50).cloned().collect(),
            })
        })
    }
}
