//! What a server is known to do as confed does, and what it is known to do otherwise.
//!
//! Invariant: where a [`Capability`] is not known, confed takes the course that is right either way.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

macro_rules! capabilities {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// One way in which servers differ. `probe/capabilities.rs` has the test for each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Capability {
            $($(#[$doc])* $variant,)*
        }

        impl Capability {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// In `/stores` and in the data folder.
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

capabilities! {
    /// It takes a query by `POST`. The first request shows that.
    Post = "post",
    /// `"a"` and `"a"^^xsd:string` are one term.
    PlainStrings = "plain_strings",
    /// A literal matches itself, and not others of the same value.
    TermMatching = "term_matching",
    /// `"a"@en-GB` and `"a"@en-gb` are one term.
    CaselessTags = "caseless_tags",
    LowerCaseLang = "lower_case_lang",
    /// An `xsd:integer` comes back as one, and not as an `xsd:int`.
    IntegerType = "integer_type",
    /// A decimal comes back without an exponent.
    DecimalForm = "decimal_form",
    /// A double comes back with all its digits.
    DoubleDigits = "double_digits",
    /// A decimal comes back with as many digits as its `STR` has.
    DecimalDigits = "decimal_digits",
    Datatype = "datatype",
    SameTerm = "same_term",
    /// `isIRI`, `isBlank` and `isLiteral`.
    KindTests = "kind_tests",
    /// Comparisons and arithmetic on numbers.
    Numbers = "numbers",
    /// Comparisons of any two terms, with their errors.
    Comparisons = "comparisons",
    /// `<` orders two strings of one language, which the standard leaves open.
    TaggedOrder = "tagged_order",
    /// `STR`, `CONTAINS`, `STRSTARTS` and `STRENDS`.
    Substrings = "substrings",
    /// `LCASE` and `UCASE`.
    CaseMapping = "case_mapping",
    LangMatches = "lang_matches",
    Regex = "regex",
    Replace = "replace",
    /// A `UNION` of subqueries, so that several can travel in one request.
    Subqueries = "subqueries",
    /// `GROUP_CONCAT`, so that the subjects of an object can travel in one row.
    GroupConcat = "group_concat",
    /// A path with `+` or `*` whose start comes from `VALUES`.
    Closures = "closures",
    /// It has no named graphs. Otherwise its default graph may be their union, with a match for each that has a triple.
    OneGraph = "one_graph",
    /// `COUNT` with `GROUP BY`.
    Counting = "counting",
}

/// A set of capabilities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capabilities(u32);

impl Capabilities {
    pub fn contains(self, capability: Capability) -> bool {
        self.0 >> capability as u32 & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Capability> {
        Capability::ALL.iter().copied().filter(move |&capability| self.contains(capability))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl Extend<Capability> for Capabilities {
    fn extend<I: IntoIterator<Item = Capability>>(&mut self, capabilities: I) {
        self.0 = capabilities.into_iter().fold(self.0, |bits, capability| bits | 1 << capability as u32);
    }
}

impl FromIterator<Capability> for Capabilities {
    fn from_iter<I: IntoIterator<Item = Capability>>(capabilities: I) -> Self {
        let mut set = Self::default();
        set.extend(capabilities);
        set
    }
}

/// The default one knows nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<String, Option<bool>>", into = "BTreeMap<String, Option<bool>>")]
pub struct Dialect {
    present: Capabilities,
    absent: Capabilities,
}

impl Dialect {
    /// Those without which a server cannot be trusted to evaluate a whole pattern.
    pub const STANDARD_LITERALS: [Capability; 3] =
        [Capability::PlainStrings, Capability::TermMatching, Capability::Comparisons];

    pub fn has(self, capability: Capability) -> bool {
        self.present.contains(capability)
    }

    /// Not the opposite of [`Self::has`]: both are false for what is not known.
    pub fn lacks(self, capability: Capability) -> bool {
        self.absent.contains(capability)
    }

    pub fn knows(self, capability: Capability) -> bool {
        self.has(capability) || self.lacks(capability)
    }

    pub fn has_standard_literals(self) -> bool {
        Self::STANDARD_LITERALS.into_iter().all(|capability| self.has(capability))
    }

    pub fn with(mut self, capability: Capability, is_present: bool) -> Self {
        let bit = 1 << capability as u32;
        let (gains, loses) =
            if is_present { (&mut self.present, &mut self.absent) } else { (&mut self.absent, &mut self.present) };
        (gains.0, loses.0) = (gains.0 | bit, loses.0 & !bit);
        self
    }
}

impl From<BTreeMap<String, Option<bool>>> for Dialect {
    fn from(by_name: BTreeMap<String, Option<bool>>) -> Self {
        let known =
            Capability::ALL.iter().filter_map(|&capability| Some((capability, (*by_name.get(capability.name())?)?)));
        known.fold(Self::default(), |dialect, (capability, is_present)| dialect.with(capability, is_present))
    }
}

impl From<Dialect> for BTreeMap<String, Option<bool>> {
    fn from(dialect: Dialect) -> Self {
        let entry = |&capability: &Capability| {
            (capability.name().to_owned(), dialect.knows(capability).then(|| dialect.has(capability)))
        };
        Capability::ALL.iter().map(entry).collect()
    }
}
