//! The authentication headers of an endpoint, and where they may be sent.
//!
//! Invariant: they go to the endpoint's own origin only, and are redacted from whatever a server says back.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http_auth::{DigestClient, PasswordParams};
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue, WWW_AUTHENTICATE};
use reqwest::{Method, StatusCode};
use url::{Position, Url};

use crate::network::Reply;
use crate::{Auth, Secret, SettingsError};

/// A shorter value in a URL's query is taken for an option, such as `infer=true`, and not for a key.
const SHORTEST_KEY: usize = 8;

pub(crate) struct Credentials {
    endpoint: Url,
    headers: HeaderMap,
    secrets: Vec<String>,
    /// The user and the password, for a server that asks for Digest authentication.
    login: Option<(String, String)>,
    /// Its last challenge.
    digest: Mutex<Option<DigestClient>>,
}

impl Credentials {
    /// Takes a user and a password out of `url`.
    pub fn new(url: &mut Url, auth: &Auth) -> Result<Self, SettingsError> {
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut login = (!url.username().is_empty() || url.password().is_some())
            .then(|| (decoded(url.username()), decoded(url.password().unwrap_or(""))));
        let _ = (url.set_username(""), url.set_password(None));
        if let Some(own) = auth.digest.as_ref().or(auth.basic.as_ref()) {
            login = Some((own.user.clone(), given(&own.password, &own.password_env)?.unwrap_or_default()));
        }

        // A server may quote a key as it was sent, or decoded.
        let as_sent = url.query().unwrap_or("").split('&').filter_map(|pair| Some(pair.split_once('=')?.1.to_owned()));
        let values = as_sent.chain(url.query_pairs().map(|(_, value)| value.into_owned()));
        let keys = values.filter(|value| value.len() >= SHORTEST_KEY);
        let mut credentials = Self {
            endpoint: url.clone(),
            headers: HeaderMap::new(),
            secrets: keys.collect(),
            login: login.clone(),
            digest: Mutex::default(),
        };
        if let Some((user, password)) = login {
            if auth.digest.is_none() || auth.basic.is_some() {
                credentials.add(
                    AUTHORIZATION.as_str(),
                    "Basic ",
                    BASE64_STANDARD.encode(format!("{user}:{password}")),
                )?;
            }
            credentials.secrets.push(password);
        }
        if let Some(token) = given(&auth.bearer, &auth.bearer_env)? {
            credentials.add(AUTHORIZATION.as_str(), "Bearer ", token)?;
        }
        for (name, value) in &auth.headers {
            credentials.add(name, "", value.0.clone())?;
        }
        for (name, variable) in &auth.headers_env {
            credentials.add(name, "", from_environment(variable)?)?;
        }
        if auth.digest.is_some() && credentials.headers.contains_key(AUTHORIZATION) {
            return Err(SettingsError::Ambiguous);
        }
        credentials.secrets.retain(|secret| !secret.is_empty());
        Ok(credentials)
    }

    fn add(&mut self, name: &str, scheme: &str, secret: String) -> Result<(), SettingsError> {
        let invalid = || SettingsError::Header(name.to_owned());
        let name = HeaderName::try_from(name).map_err(|_| invalid())?;
        let mut value = HeaderValue::try_from(format!("{scheme}{secret}")).map_err(|_| invalid())?;
        value.set_sensitive(true);
        if name == AUTHORIZATION && self.headers.contains_key(AUTHORIZATION) {
            return Err(SettingsError::Ambiguous);
        }
        self.headers.insert(name, value);
        self.secrets.push(secret);
        Ok(())
    }

    /// Whether `url` has the endpoint's origin, or its host over HTTPS.
    fn may_go_to(&self, url: &Url) -> bool {
        let on_default_ports = url.port().is_none() && self.endpoint.port().is_none();
        let is_upgrade = url.scheme() == "https" && url.host() == self.endpoint.host() && on_default_ports;
        is_upgrade || url.origin() == self.endpoint.origin()
    }

    pub fn headers_for(&self, method: &Method, url: &Url) -> HeaderMap {
        if !self.may_go_to(url) {
            return HeaderMap::new();
        }
        let mut headers = self.headers.clone();
        if let Some(response) = self.digest_response(method, url) {
            headers.insert(AUTHORIZATION, response);
        }
        headers
    }

    fn digest_response(&self, method: &Method, url: &Url) -> Option<HeaderValue> {
        let ((username, password), uri) = (self.login.as_ref()?, &url[Position::BeforePath..Position::AfterQuery]);
        let request = PasswordParams { username, password, uri, method: method.as_str(), body: None };
        let mut response = HeaderValue::try_from(self.digest.lock().as_mut()?.respond(&request).ok()?).ok()?;
        response.set_sensitive(true);
        Some(response)
    }

    /// Whether the reply is a Digest challenge that the next request will answer. After the first, only one that
    /// says that the last has expired is.
    pub fn accepts_challenge(&self, reply: &Reply, is_first: bool) -> bool {
        if reply.status != StatusCode::UNAUTHORIZED || self.login.is_none() || !self.may_go_to(&reply.url) {
            return false;
        }
        let headers = reply.headers.get_all(WWW_AUTHENTICATE).into_iter().filter_map(|header| header.to_str().ok());
        let mut challenges = headers.flat_map(|header| http_auth::parse_challenges(header).unwrap_or_default());
        let client = challenges.find_map(|challenge| DigestClient::try_from(&challenge).ok());
        client.filter(|client| is_first || client.stale()).map(|client| *self.digest.lock() = Some(client)).is_some()
    }

    pub fn redact(&self, text: &str) -> String {
        self.secrets.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "[hidden]"))
    }
}

fn given(value: &Option<Secret>, variable: &Option<String>) -> Result<Option<String>, SettingsError> {
    match (value, variable) {
        (Some(_), Some(_)) => Err(SettingsError::Ambiguous),
        (Some(value), None) => Ok(Some(value.0.clone())),
        (None, variable) => variable.as_deref().map(from_environment).transpose(),
    }
}

fn from_environment(variable: &str) -> Result<String, SettingsError> {
    std::env::var(variable).map_err(|_| SettingsError::Unset(variable.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_in_the_url_is_redacted_in_both_spellings() {
        let mut url = Url::parse("http://example.org/?infer=true&key=open%2Fsesame").unwrap();
        let credentials = Credentials::new(&mut url, &Auth::default()).unwrap();
        assert_eq!(credentials.redact("open%2Fsesame open/sesame true"), "[hidden] [hidden] true");
    }
}
