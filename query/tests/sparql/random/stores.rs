//! Three stores of random quads, as a federation and as the plain evaluator's dataset.

use std::fmt::{self, Display};

use confed_query::{Federation, Settings};
use fastrand::Rng;

use crate::plain::{Dataset, Name, Quad, term_text};
use crate::remote::{endpoint, with_member};
use crate::{federation, federation_with};

/// The last is the name that `with_member` gives.
const STORES: [&str; 3] = ["one", "two", "far"];
const QUADS: usize = 32;

pub const NODES: [&str; 5] = [":n0", ":n1", ":n2", ":n3", ":g"];
pub const NUMBERS: [&str; 10] = ["1", "1", "01", "1.0", "2", "2", "+2", "0", "-1", "1.5"];
pub const STRINGS: [&str; 6] = ["\"a\"", "\"a\"", "\"b\"", "\"1\"", "\"\"", "\"a\"@en"];

/// What the last store is. The others are always local members.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Deployment {
    LocalMember,
    RemoteMember,
    ExternalEndpoint,
}

impl Deployment {
    /// Rounds with a remote member take several times as long as the others.
    pub fn of_round(seed: u64) -> Self {
        match seed % 6 {
            1 => Self::RemoteMember,
            4 => Self::ExternalEndpoint,
            _ => Self::LocalMember,
        }
    }
}

pub struct Stores {
    pub deployment: Deployment,
    pub federation: Federation,
    pub dataset: Dataset,
    trig: [String; 3],
}

pub fn pick(rng: &mut Rng, names: &[&str]) -> Name {
    names[rng.usize(..names.len())].to_owned()
}

pub fn literal(rng: &mut Rng) -> Name {
    if rng.u8(..3) == 0 { pick(rng, &STRINGS) } else { pick(rng, &NUMBERS) }
}

/// Graph, subject, predicate and object. `:v` leads to literals, and `:p` and `:q` mostly to nodes.
fn statement(rng: &mut Rng) -> [Name; 4] {
    let predicate = pick(rng, &[":p", ":q", ":v"]);
    let object = if predicate == ":v" || rng.u8(..10) == 0 { literal(rng) } else { pick(rng, &NODES) };
    [pick(rng, &["", "", "", "", ":g", ":h"]), pick(rng, &NODES[..4]), predicate, object]
}

impl Stores {
    pub fn random(rng: &mut Rng, deployment: Deployment) -> Self {
        let statements: Vec<_> = (0..QUADS).map(|_| (rng.usize(..STORES.len()), statement(rng))).collect();
        let mut trig = [const { String::new() }; 3];
        for (store, [g, s, p, o]) in &statements {
            trig[*store] += &format!("{g} {{ {s} {p} {} }} ", term_text(o));
        }
        let stores = [0, 1, 2].map(|store| (STORES[store], trig[store].as_str()));
        let mut endpoints = STORES.map(|name| format!("<urn:confed:store:{name}>"));
        let serve_last = || endpoint(&trig[2], |_, json| json);
        let federation = match deployment {
            Deployment::LocalMember => federation(&stores),
            Deployment::RemoteMember => with_member(federation(&stores[..2]), &serve_last()),
            Deployment::ExternalEndpoint => {
                let address = serve_last();
                endpoints[2] = format!("<http://{address}/>");
                federation_with(Settings { allow_services: vec![address], ..Settings::default() }, &stores[..2])
            }
        };
        let quad = |(store, [g, s, p, o]): (usize, [Name; 4])| -> Quad { [endpoints[store].clone(), g, s, p, o] };
        let dataset = Dataset {
            quads: statements.into_iter().map(quad).collect(),
            external: (deployment == Deployment::ExternalEndpoint).then(|| endpoints[2].clone()),
            endpoints: endpoints.to_vec(),
        };
        Self { deployment, federation, dataset, trig }
    }
}

impl Display for Stores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [one, two, far] = &self.trig;
        write!(f, "one: {one}\ntwo: {two}\nfar ({:?}): {far}", self.deployment)
    }
}
