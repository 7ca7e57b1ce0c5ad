//! One SPARQL endpoint: its settings, and what its replies have shown of it.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use oxrdf::NamedNodeRef;
use parking_lot::Mutex;
use url::Url;

use crate::allow::is_http;
use crate::credentials::Credentials;
use crate::host::{Host, HostLimit};
use crate::{AllowList, Auth, Capabilities, Capability, Dialect, Health, RemoteError, Settings, SettingsError};

pub struct Endpoint {
    settings: Settings,
    pub(crate) url: Url,
    pub(crate) credentials: Credentials,
    /// Bounds the redirects of an external endpoint. A member has none, since the operator chose it.
    pub(crate) allowed: Option<Arc<AllowList>>,
    pub(crate) host: Arc<Host>,
    _limit: Option<HostLimit>,
    /// Why every request fails: see [`Self::restored`].
    pub(crate) unusable: Option<SettingsError>,
    pub(crate) state: Mutex<ServerState>,
    /// Lets the queries that need a check or a capability test share one.
    pub(crate) checking: tokio::sync::Mutex<()>,
    pub(crate) testing: tokio::sync::Mutex<()>,
}

/// What a server's replies have shown so far.
#[derive(Default)]
pub(crate) struct ServerState {
    pub dialect: Dialect,
    /// The capabilities whose tests have shown nothing, and when the first of those was.
    pub inconclusive: Option<(Capabilities, Instant)>,
    pub health: Health,
    /// The most rows in any one reply.
    pub max_rows: usize,
    pub is_confed: bool,
    /// A packed request has been in vain, so no more are sent.
    pub cannot_pack: bool,
    /// A count of rows has taken it too long.
    pub counts_slowly: bool,
    pub moved_to: Option<Url>,
}

impl Endpoint {
    /// A member of the federation. Makes no request.
    pub fn new(settings: Settings) -> Result<Self, SettingsError> {
        let endpoint = Self::without_limit(settings)?;
        Ok(Self { _limit: Some(endpoint.host.limit_to(endpoint.settings.requests_at_once)), ..endpoint })
    }

    fn without_limit(settings: Settings) -> Result<Self, SettingsError> {
        let mut url = Url::parse(&settings.endpoint.0).map_err(|error| SettingsError::Endpoint(error.to_string()))?;
        if !is_http(&url) {
            return Err(SettingsError::Endpoint("it has another scheme".into()));
        }
        if let Some(graph) = settings.graphs.iter().find(|graph| NamedNodeRef::new(graph).is_err()) {
            return Err(SettingsError::Graph(graph.clone()));
        }
        let zeros = [
            ("requests_at_once", settings.requests_at_once == 0),
            ("row_cap", settings.row_cap == Some(0)),
            ("timeout", settings.timeout.is_zero()),
            ("refresh", settings.refresh.is_zero()),
            ("cache", settings.cache.is_some_and(|time| time.is_zero())),
        ];
        if let Some((key, _)) = zeros.into_iter().find(|&(_, is_zero)| is_zero) {
            return Err(SettingsError::Zero(key));
        }
        let credentials = Credentials::new(&mut url, &settings.auth)?;
        if settings.extensions.iter().any(String::is_empty) {
            return Err(SettingsError::EmptyExtension);
        }
        let (host, (state, checking, testing)) = (Host::of(&url), Default::default());
        Ok(Self {
            settings,
            url,
            credentials,
            allowed: None,
            host,
            _limit: None,
            unusable: None,
            state,
            checking,
            testing,
        })
    }

    /// As [`Self::new`], but if a variable that `auth` names is not set, it is each request that fails.
    pub fn restored(settings: Settings) -> Result<Self, SettingsError> {
        match Self::new(settings.clone()) {
            Err(unset @ SettingsError::Unset(_)) => {
                let endpoint = Self::new(Settings { auth: Auth::default(), ..settings.clone() })?;
                Ok(Self { settings, unusable: Some(unset), ..endpoint })
            }
            other => other,
        }
    }

    /// An endpoint that a query names. It and its redirects must be `allowed`.
    pub fn external(url: &str, allowed: &Arc<AllowList>) -> Result<Self, RemoteError> {
        allowed.check(url)?;
        let endpoint = Self::without_limit(Settings::new(url)).map_err(|_| RemoteError::NotHttp(url.to_owned()))?;
        Ok(Self { allowed: Some(allowed.clone()), ..endpoint })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Its URL without a login or a query, either of which may be secret.
    pub fn address(&self) -> &str {
        &self.url[..url::Position::AfterPath]
    }

    /// Never to be shown, since its query may be secret.
    pub fn full_url(&self) -> &str {
        self.url.as_str()
    }

    /// Whether `iri` is its URL, in full or as [`Self::address`] shows it.
    pub fn is_at(&self, iri: &str) -> bool {
        iri == self.settings.endpoint.0
            || Url::parse(iri).is_ok_and(|url| url == self.url || url.as_str() == self.address())
    }

    pub fn dialect(&self) -> Dialect {
        self.state.lock().dialect
    }

    /// Sets its dialect without a test, such as the one that an earlier process has saved.
    pub fn assume(&self, dialect: Dialect) {
        self.state.lock().dialect = dialect;
    }

    /// Takes over what is known of the same server under its earlier settings.
    pub fn succeed(&self, earlier: &Self) {
        let (dialect, health) = (earlier.dialect(), earlier.health().without_outage());
        *self.state.lock() = ServerState { dialect, health, ..ServerState::default() };
    }

    pub fn health(&self) -> Health {
        self.state.lock().health.clone()
    }

    /// With `graphs` it has none, whatever its server has.
    pub fn may_have_named_graphs(&self) -> bool {
        self.settings.graphs.is_empty() && !self.dialect().has(Capability::OneGraph)
    }

    /// Matches a triple pattern in each of its graphs. The variable `graph` stays unbound for the default one.
    pub fn in_any_graph(&self, triple: &str, graph: &str) -> String {
        match self.may_have_named_graphs() {
            true => format!("{{ {triple} }} UNION {{ GRAPH ?{graph} {{ {triple} }} }}"),
            false => format!("{triple} ."),
        }
    }

    /// Whether its default graph may be a union of graphs, in which a triple matches once for each graph that holds it.
    pub fn may_repeat_matches(&self) -> bool {
        self.may_have_named_graphs() || self.settings.graphs.len() > 1
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Endpoint").field(&self.address()).finish()
    }
}
