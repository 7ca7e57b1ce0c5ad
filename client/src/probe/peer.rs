//! The index of a store behind another confed, which serves it ready-made.

use confed_index::Facts;

use super::prober::Prober;
use crate::exchange::RequestContext;
use crate::network::wait;

impl Prober<'_> {
    /// The index of the one store behind another confed's endpoint.
    pub(super) fn peer_index(&self) -> Option<Facts> {
        if !self.endpoint.state.lock().is_confed || !self.endpoint.settings().graphs.is_empty() {
            return None;
        }
        let get = |path: &str| {
            let (url, context) = (self.endpoint.url.join(path).ok()?, RequestContext::default());
            let reply = self.endpoint.document(&url, "application/json", &context);
            Some(wait(reply, self.keep_going).ok()?.ok()?.body)
        };
        let index = match self.endpoint.url.path_segments()?.rev().collect::<Vec<_>>()[..] {
            ["sparql", _, "stores", ..] => get("index")?,
            ["sparql", ref rest @ ..] if rest.first() != Some(&"index") => {
                let [store]: [serde_json::Value; 1] = serde_json::from_slice(&get("stores")?).ok()?;
                get(&format!("stores/{}/index", store["name"].as_str()?))?
            }
            _ => return None,
        };
        serde_json::from_slice(&index).ok().filter(|facts: &Facts| facts.all_predicates)
    }
}
