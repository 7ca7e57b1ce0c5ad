//! The settings of a remote store.

use std::collections::BTreeMap;
use std::time::Duration;

use confed_client::{LONGEST_TIME, Login, Settings, SettingsError};
use confed_query::CatalogError;

use super::error::Error;

/// A SPARQL endpoint, with the settings that it needs as a store. Each is the key of its name in the configuration file.
///
/// A data folder keeps them, secrets included.
#[derive(Clone, Debug)]
#[must_use]
pub struct Endpoint {
    settings: Settings,
    rewrite: BTreeMap<String, String>,
}

impl Endpoint {
    /// The URL is checked when the store is added.
    pub fn new(url: impl Into<String>) -> Self {
        Self { settings: Settings::new(url), rewrite: BTreeMap::new() }
    }

    /// Adds a named graph. With any, the store is their merge and nothing else.
    pub fn graph(mut self, iri: impl Into<String>) -> Self {
        self.settings.graphs.push(iri.into());
        self
    }

    /// Sends this bearer token.
    pub fn bearer(mut self, token: impl Into<String>) -> Self {
        self.settings.auth.bearer = Some(token.into().into());
        self
    }

    /// Logs in by HTTP's basic authentication.
    pub fn basic(mut self, user: impl Into<String>, password: impl Into<String>) -> Self {
        self.settings.auth.basic =
            Some(Login { user: user.into(), password: Some(password.into().into()), password_env: None });
        self
    }

    /// The time limit for one request.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.settings.timeout = time.min(LONGEST_TIME);
        self
    }

    /// Reuses its replies for this long.
    pub fn cache(mut self, time: Duration) -> Self {
        self.settings.cache = Some(time.min(LONGEST_TIME));
        self
    }

    /// With `false`, it is sent nothing but what queries need.
    pub fn probe(mut self, is_probed: bool) -> Self {
        self.settings.probe = is_probed;
        self
    }

    /// With `true`, it is copied in the background, and then the copy is queried.
    pub fn mirror(mut self, is_copied: bool) -> Self {
        self.settings.mirror = is_copied;
        self
    }

    /// Its IRIs that start with `stored` are seen with `seen` in that place.
    pub fn rewrite(mut self, stored: impl Into<String>, seen: impl Into<String>) -> Self {
        self.rewrite.insert(stored.into(), seen.into());
        self
    }

    pub(crate) fn settings(self, name: &str) -> Result<Settings, Error> {
        let rewrite = self.rewrite.try_into().map_err(|cause| {
            Error::new(CatalogError::BadSettings {
                place: format!("store {name:?}"),
                cause: SettingsError::Rewrite(cause),
            })
        })?;
        Ok(Settings { rewrite, ..self.settings })
    }
}

impl From<&str> for Endpoint {
    fn from(url: &str) -> Self {
        Self::new(url)
    }
}
