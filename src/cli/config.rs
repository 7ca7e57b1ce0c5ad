//! The configuration file. `config/confed.toml` explains each key.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;
use confed_client::{Auth, Routing, Secret};
use confed_http::Access;
use confed_query::{DefaultPrefixes, FileStore, Limits};
use confed_store::load::{TableSettings, read_text};
use confed_store::{IriRewrite, StoreOptions};
use serde::Deserialize;

use super::config_error::describe_error;
use super::failure::Failure;
use super::process;
use super::table_config::{ColumnConfig, TableConfig};

/// With less, a load would make more scratch files than a process can map.
pub const LEAST_LOAD_MEMORY: usize = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub bind: Option<String>,
    pub data: Option<PathBuf>,
    pub paths: Vec<PathBuf>,
    pub lenient: bool,
    pub contact: Option<String>,
    pub slow_query: Option<Time>,
    pub prefixes: BTreeMap<String, String>,
    pub index: IndexConfig,
    pub limits: LimitsConfig,
    pub access: AccessConfig,
    pub stores: BTreeMap<String, StoreConfig>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct IndexConfig {
    max_size: Option<PatternSize>,
    max_patterns: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LimitsConfig {
    query_time: Option<Time>,
    transfer_time: Option<Time>,
    query_memory: Option<Size>,
    total_memory: Option<Size>,
    load_memory: Option<Size>,
    query_size: Option<Size>,
    query_depth: Option<usize>,
    query_parts: Option<usize>,
    upload_size: Option<Size>,
    xml_entities: Option<Size>,
    witness_edges: Option<u64>,
    path_cache: Option<Size>,
    reply_cache: Option<Size>,
    queries_at_once: Option<std::num::NonZeroUsize>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AccessConfig {
    admin_token_env: Option<String>,
    token_env: Option<String>,
    read_token_env: Option<String>,
    cors: Vec<String>,
    hosts: Vec<String>,
    read_only: bool,
    pub allow_services: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoreConfig {
    pub files: Vec<PathBuf>,
    watch: bool,
    pub endpoint: Option<Secret>,
    graphs: Option<Vec<String>>,
    refresh: Option<Time>,
    routing: Option<Routing>,
    timeout: Option<Time>,
    auth: Option<Auth>,
    row_cap: Option<usize>,
    requests_at_once: Option<usize>,
    max_reply: Option<Size>,
    probe: Option<bool>,
    cache: Option<Time>,
    mirror: bool,
    extensions: Vec<String>,
    rewrite: IriRewrite,
    table: TableConfig,
    columns: BTreeMap<String, ColumnConfig>,
    union_default_graph: bool,
    entailment: confed_store::Entailment,
    max_size: Option<PatternSize>,
    max_patterns: Option<usize>,
}

/// Such as `"90s"`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Time(pub Duration);

/// Such as `"4GiB"`, or a number of bytes.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
struct Size(u64);

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "usize")]
struct PatternSize(usize);

impl TryFrom<toml::Value> for Time {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let time = value.as_str().and_then(|text| humantime::parse_duration(text).ok()).filter(|time| !time.is_zero());
        time.map(Self).ok_or("expected a time with its unit, such as \"500ms\", \"90s\" or \"1h\"")
    }
}

impl TryFrom<toml::Value> for Size {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        let spelled = value.as_str().and_then(|text| text.parse::<ByteSize>().ok()).map(|size| size.0);
        let bytes = spelled.or(value.as_integer().and_then(|bytes| bytes.try_into().ok()));
        bytes.map(Self).ok_or("expected a size, such as \"512MiB\" or \"4GB\"")
    }
}

impl TryFrom<usize> for PatternSize {
    type Error = String;

    fn try_from(size: usize) -> Result<Self, String> {
        let most = confed_index::MAX_SIZE;
        if (1..=most).contains(&size) { Ok(Self(size)) } else { Err(format!("a pattern has from 1 to {most} edges")) }
    }
}

impl Config {
    /// Relative paths in the file are resolved against its folder.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let text = read_text(path).map_err(|error| Failure::Usage(error.to_string()))?;
        let mut config: Self = toml::from_str(&text).map_err(|error| describe_error(error, path, &text))?;
        let files = config.stores.values_mut().flat_map(|store| &mut store.files);
        for file in config.data.iter_mut().chain(&mut config.paths).chain(files) {
            *file = path.parent().unwrap_or(Path::new("")).join(&*file);
        }
        Ok(config)
    }

    /// How the store of this name reads its tables.
    pub fn table_settings(&self, name: &str) -> Result<Arc<TableSettings>, Failure> {
        let Some(store) = self.stores.get(name) else { return Ok(Arc::default()) };
        let settings = store.table.resolved(&store.columns, DefaultPrefixes::new(&self.prefixes, []).namespaces());
        match settings.map_err(|why| Failure::Usage(format!("stores.{name}.{why}")))? {
            own if store.endpoint.is_none() || own.is_default() => Ok(own.into()),
            _ => {
                Err(Failure::Usage(format!("store {name:?} has an `endpoint`, so it can have no settings for tables")))
            }
        }
    }
}

impl IndexConfig {
    pub fn with_defaults(self, defaults: confed_index::Settings) -> confed_index::Settings {
        confed_index::Settings {
            max_size: self.max_size.map_or(defaults.max_size, |size| size.0),
            max_patterns: self.max_patterns.unwrap_or(defaults.max_patterns),
        }
    }
}

impl LimitsConfig {
    pub fn resolved(&self) -> Limits {
        let defaults = Limits::default();
        let bytes = |size: Option<Size>, default| size.map_or(default, |size| size.0.try_into().unwrap_or(usize::MAX));
        Limits {
            query_time: self.query_time.map_or(defaults.query_time, |time| time.0),
            transfer_time: self.transfer_time.or(self.query_time).map_or(defaults.transfer_time, |time| time.0),
            query_memory: bytes(self.query_memory, defaults.query_memory),
            total_memory: bytes(self.total_memory, defaults.total_memory).min(process::memory_for_requests()),
            load_memory: bytes(self.load_memory, defaults.load_memory)
                .min(process::memory_for_requests())
                .max(LEAST_LOAD_MEMORY),
            query_size: bytes(self.query_size, defaults.query_size),
            query_depth: self.query_depth.unwrap_or(defaults.query_depth),
            query_parts: self.query_parts.unwrap_or(defaults.query_parts),
            upload_size: self.upload_size.map_or(defaults.upload_size, |size| size.0),
            witness_edges: self.witness_edges.unwrap_or(defaults.witness_edges),
            path_cache: bytes(self.path_cache, defaults.path_cache),
            reply_cache: bytes(self.reply_cache, defaults.reply_cache),
            xml_entities: self.xml_entities.map_or(defaults.xml_entities, |size| size.0),
            queries_at_once: self.queries_at_once.map_or(defaults.queries_at_once, Into::into),
        }
    }
}

impl AccessConfig {
    /// A token that is named but not set is an error: going on would leave the server open.
    pub fn resolved(&self) -> Result<Access, Failure> {
        let token = |key: &str, variable: &String| {
            let token =
                std::env::var(variable).ok().map(|token| token.trim().to_owned()).filter(|token| !token.is_empty());
            token.ok_or_else(|| Failure::Usage(format!("access.{key} names the variable {variable}, which is not set")))
        };
        Ok(Access {
            admin_token: self
                .admin_token_env
                .as_ref()
                .map(|variable| token("admin_token_env", variable))
                .transpose()?,
            token: self.token_env.as_ref().map(|variable| token("token_env", variable)).transpose()?,
            read_token: self.read_token_env.as_ref().map(|variable| token("read_token_env", variable)).transpose()?,
            cors: self.cors.clone(),
            hosts: self.hosts.clone(),
            read_only: self.read_only,
        })
    }
}

impl StoreConfig {
    /// `None` for a local store. A key that is for the other kind of store is an error.
    pub fn remote(&self, name: &str) -> Result<Option<confed_client::Settings>, Failure> {
        let defaults = confed_client::Settings::new("");
        let settings = confed_client::Settings {
            endpoint: self.endpoint.clone().unwrap_or(defaults.endpoint.clone()),
            graphs: self.graphs.clone().unwrap_or_default(),
            refresh: self.refresh.map_or(defaults.refresh, |time| time.0),
            routing: self.routing.unwrap_or_default(),
            timeout: self.timeout.map_or(defaults.timeout, |time| time.0),
            auth: self.auth.clone().unwrap_or_default(),
            row_cap: self.row_cap,
            requests_at_once: self.requests_at_once.unwrap_or(defaults.requests_at_once),
            max_reply: self.max_reply.map_or(defaults.max_reply, |size| size.0),
            max_size: self.endpoint.as_ref().and(self.max_size).map(|size| size.0),
            probe: self.probe.unwrap_or(defaults.probe),
            cache: self.cache.map(|time| time.0),
            mirror: self.mirror,
            rewrite: self.endpoint.as_ref().map(|_| self.rewrite.clone()).unwrap_or_default(),
            extensions: self.extensions.clone(),
        };
        let local = self.resolved(name, confed_index::Settings::default());
        let fault = match self.endpoint {
            None if settings == defaults => return Ok(None),
            None => "has settings for an endpoint, but no `endpoint`",
            Some(_) if local.files.is_empty() && local.options == StoreOptions::default() => return Ok(Some(settings)),
            Some(_) => "has an `endpoint`, so it can have no files, and no settings for them",
        };
        Err(Failure::Usage(format!("store {name:?} {fault}")))
    }

    pub fn resolved(&self, name: &str, index: confed_index::Settings) -> FileStore {
        FileStore {
            name: name.to_owned(),
            files: self.files.clone(),
            table: Arc::default(),
            watch: self.watch,
            rewrite: self.rewrite.clone(),
            options: StoreOptions { union_default_graph: self.union_default_graph, entailment: self.entailment },
            index: IndexConfig { max_size: self.max_size, max_patterns: self.max_patterns }.with_defaults(index),
        }
    }
}
