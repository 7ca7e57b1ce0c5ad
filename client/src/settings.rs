//! What the operator says about an endpoint, in the configuration file or in `PUT /stores/{name}`.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use confed_store::IriRewrite;
use serde::{Deserialize, Serialize};

pub(crate) const REQUESTS_AT_ONCE: usize = 4;
pub(crate) const TIMEOUT: Duration = Duration::from_secs(60);

/// Keeps sums with the present time from overflowing.
pub const LONGEST_TIME: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Where the makers of servers name the services and the predicates that they have built in.
const KNOWN_EXTENSIONS: [&str; 12] = [
    "http://wikiba.se/ontology#label",
    "http://wikiba.se/ontology#around",
    "http://wikiba.se/ontology#box",
    "http://wikiba.se/ontology#mwapi",
    "http://www.bigdata.com/",
    "http://www.ontotext.com/",
    "http://jena.apache.org/text#",
    "http://jena.apache.org/ARQ/",
    "http://qlever.cs.uni-freiburg.de/",
    "https://qlever.cs.uni-freiburg.de/",
    "http://www.openlinksw.com/schemas/bif#",
    "bif:",
];

/// Serializing it writes its secrets too: that is for the data folder alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// A secret, since a URL can hold a password or a key.
    pub endpoint: Secret,
    /// If there are any, the store is their merge, as its default graph, and nothing else.
    #[serde(default)]
    pub graphs: Vec<String>,
    /// How long an index is used before the store is probed again.
    #[serde(default = "default_refresh", with = "duration")]
    pub refresh: Duration,
    #[serde(default)]
    pub routing: Routing,
    /// For one request of a query.
    #[serde(default = "default_timeout", with = "duration")]
    pub timeout: Duration,
    #[serde(default)]
    pub auth: Auth,
    /// The most rows that the server puts in a reply, if it cuts at an odd number and does not say so.
    #[serde(default)]
    pub row_cap: Option<usize>,
    #[serde(default = "default_requests_at_once")]
    pub requests_at_once: usize,
    /// The most bytes in one reply, decompressed.
    #[serde(default = "default_max_reply", with = "size")]
    pub max_reply: u64,
    /// The edges in the largest pattern of its index.
    #[serde(default)]
    pub max_size: Option<usize>,
    /// Whether it may be sent more than queries need.
    #[serde(default = "default_probe", skip_serializing_if = "Clone::clone")]
    pub probe: bool,
    /// How long its replies are reused.
    #[serde(default, with = "optional_duration", skip_serializing_if = "Option::is_none")]
    pub cache: Option<Duration>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mirror: bool,
    #[serde(default, skip_serializing_if = "IriRewrite::is_empty")]
    pub rewrite: IriRewrite,
    /// How the IRIs start of the services and predicates that it has built in, beside the well-known ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<String>,
}

impl Settings {
    pub fn new(endpoint: impl Into<String>) -> Self {
        Self {
            endpoint: Secret(endpoint.into()),
            graphs: Vec::new(),
            refresh: default_refresh(),
            routing: Routing::default(),
            timeout: default_timeout(),
            auth: Auth::default(),
            row_cap: None,
            requests_at_once: default_requests_at_once(),
            max_reply: default_max_reply(),
            max_size: None,
            probe: default_probe(),
            cache: None,
            mirror: false,
            rewrite: IriRewrite::default(),
            extensions: Vec::new(),
        }
    }

    /// Whether both name the same triples on the same server, so that an index or a copy holds for both.
    pub fn has_same_source(&self, other: &Self) -> bool {
        self.endpoint == other.endpoint && self.graphs == other.graphs
    }

    /// Whether the IRI may name a service or a predicate that the server has built in.
    pub fn is_extension(&self, iri: &str) -> bool {
        self.extensions.iter().map(String::as_str).chain(KNOWN_EXTENSIONS).any(|prefix| iri.starts_with(prefix))
    }
}

/// How confed learns whether the store can match a pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Routing {
    #[default]
    Index,
    /// By asking at every query, for data that changes all the time.
    Ask,
}

/// A key that ends in `_env` names the environment variable that holds the value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Auth {
    pub bearer: Option<Secret>,
    pub bearer_env: Option<String>,
    pub basic: Option<Login>,
    /// As `basic`, but the password itself is never sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<Login>,
    pub headers: BTreeMap<String, Secret>,
    pub headers_env: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Login {
    #[serde(alias = "username")]
    pub user: String,
    #[serde(default)]
    pub password: Option<Secret>,
    #[serde(default)]
    pub password_env: Option<String>,
}

/// Text that is never shown: it has no `Display`, and `Debug` hides it.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Secret(pub(crate) String);

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[hidden]")
    }
}

fn default_refresh() -> Duration {
    Duration::from_secs(3600)
}

fn default_timeout() -> Duration {
    TIMEOUT
}

fn default_requests_at_once() -> usize {
    REQUESTS_AT_ONCE
}

fn default_probe() -> bool {
    true
}

fn default_max_reply() -> u64 {
    1 << 30
}

/// Such as `"30s"` and `"1h"`.
mod duration {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Duration, LONGEST_TIME};

    pub fn serialize<S: Serializer>(duration: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(*duration))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        let text = String::deserialize(deserializer)?;
        let duration = humantime::parse_duration(&text);
        Ok(duration
            .map_err(|_| Error::custom(format!("{text:?} is no duration such as \"30s\" or \"1h\"")))?
            .min(LONGEST_TIME))
    }
}

mod optional_duration {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Duration, duration};

    #[derive(Serialize, Deserialize)]
    struct Present(#[serde(with = "duration")] Duration);

    pub fn serialize<S: Serializer>(duration: &Option<Duration>, serializer: S) -> Result<S::Ok, S::Error> {
        duration.map(Present).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
        Ok(Option::deserialize(deserializer)?.map(|Present(duration)| duration))
    }
}

/// Such as `"64MiB"`.
mod size {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(bytes)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        let text = String::deserialize(deserializer)?;
        let size = text.parse::<bytesize::ByteSize>();
        Ok(size.map_err(|_| Error::custom(format!("{text:?} is no size such as \"64MiB\"")))?.0)
    }
}
