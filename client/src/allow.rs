//! The hosts that a query or a document may make confed call.

use url::{Host, Url};

use crate::{RemoteError, SettingsError};

/// Empty by default. Hosts are compared by name, as the URL standard spells them, and never resolved.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AllowList(Vec<(Host, Option<u16>)>);

impl AllowList {
    /// Each entry is `HOST`, for all of its ports, or `HOST:PORT`.
    pub fn new(entries: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, SettingsError> {
        let parsed = |entry: &str| parse(entry).ok_or_else(|| SettingsError::Host(entry.to_owned()));
        entries.into_iter().map(|entry| parsed(entry.as_ref())).collect::<Result<_, _>>().map(Self)
    }

    /// Makes no request.
    pub fn check(&self, url: &str) -> Result<(), RemoteError> {
        self.admit(&Url::parse(url).map_err(|_| RemoteError::NotHttp(url.to_owned()))?)
    }

    pub(crate) fn admit(&self, url: &Url) -> Result<(), RemoteError> {
        let Some(host) = url.host().filter(|_| is_http(url)).map(|host| host.to_owned()) else {
            return Err(RemoteError::NotHttp(url.to_string()));
        };
        let port = url.port_or_known_default();
        if self.0.iter().any(|(allowed, only)| *allowed == host && (only.is_none() || *only == port)) {
            return Ok(());
        }
        Err(RemoteError::NotAllowed { host: url.port().map_or(host.to_string(), |port| format!("{host}:{port}")) })
    }
}

pub(crate) fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

fn parse(entry: &str) -> Option<(Host, Option<u16>)> {
    if let Ok(address) = entry.parse() {
        return Some((Host::Ipv6(address), None));
    }
    match entry.rsplit_once(':').filter(|_| !entry.ends_with(']')) {
        Some((host, port)) => Some((Host::parse(host).ok()?, Some(port.parse().ok()?))),
        None => Some((Host::parse(entry).ok()?, None)),
    }
}
