//! The names and values of a query string or a form.

use confed_query::Parameter;
use percent_encoding::percent_decode;

use crate::problem::Problem;

/// What Virtuoso, Fuseki and others call the format of an answer.
pub(crate) const FORMAT_PARAMETERS: [&str; 3] = ["format", "output", "results"];

#[derive(Debug, Default, Hash)]
pub(crate) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn of(uri: &axum::http::Uri) -> Result<Self, Problem> {
        let mut parameters = Self::default();
        parameters.read(uri.query().unwrap_or_default().as_bytes()).map(|()| parameters)
    }

    /// Bytes that are not UTF-8 are refused: guessing at them would change someone's literal.
    pub fn read(&mut self, encoded: &[u8]) -> Result<(), Problem> {
        let decode = |part: &[u8]| {
            let spaced: Vec<u8> = part.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
            let mut decoded = Vec::with_capacity(spaced.len());
            decoded.extend(percent_decode(&spaced));
            String::from_utf8(decoded).map_err(|_| Problem::bad_request("a parameter is not UTF-8"))
        };
        for pair in encoded.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()) {
            let mut halves = pair.splitn(2, |&byte| byte == b'=');
            self.push(decode(halves.next().unwrap_or_default())?, decode(halves.next().unwrap_or_default())?);
        }
        Ok(())
    }

    pub fn push(&mut self, name: impl Into<String>, value: String) {
        self.0.push((name.into(), value));
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|pair| pair.0.as_str())
    }

    /// Each `$NAME=TERM`.
    pub fn of_query(&self) -> impl Iterator<Item = Parameter> {
        self.0.iter().filter(|(name, _)| name.starts_with('$')).map(|(name, term)| Parameter::new(name, term))
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    /// The values of a parameter that can be repeated, or list several with commas.
    pub fn listed(&self, name: &str) -> Vec<String> {
        self.all(name)
            .flat_map(|values| values.split(','))
            .filter(|value| !value.is_empty())
            .map(str::to_owned)
            .collect()
    }

    pub fn one(&self, name: &str) -> Result<Option<&str>, Problem> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (_, Some(_)) => Err(Problem::bad_request(format!("the request has more than one `{name}`"))),
            (value, None) => Ok(value),
        }
    }

    pub fn flag(&self, name: &str) -> Result<bool, Problem> {
        match self.one(name)? {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1") => Ok(true),
            Some(other) => Err(Problem::bad_request(format!("`{name}` is true or false, not {other:?}"))),
        }
    }
}
