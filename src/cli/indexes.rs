//! Where `confed index` gets what it shows: from stores that it has opened, or from a server.

use std::io::{self, Write};

use confed_explore::{Explorer, MapFormat};
use confed_index::Rendering;
use confed_index::render::Labels;
use confed_query::{Federation, Request, check_name};
use serde_json::Value;

use super::failure::Failure;
use super::progress;
use super::server::{self, Server};
use super::terminal::note;

#[derive(Clone, Copy)]
pub struct Patterns {
    pub rendering: Rendering,
    pub all: bool,
    pub has_labels: bool,
}

pub trait Indexes {
    /// That of the `chosen` store, or else those of all.
    fn names(&self, chosen: Option<&str>) -> Result<Vec<String>, Failure>;

    fn prepare(&self, needs_patterns: bool) -> Result<(), Failure>;

    /// Gives the hints.
    fn write_map(&self, store: Option<&str>, format: MapFormat, out: &mut dyn Write) -> Result<Vec<String>, Failure>;

    fn write_summaries(&self, stores: &[String], out: &mut dyn Write) -> Result<(), Failure>;

    fn write_patterns(&self, store: &str, patterns: Patterns, out: &mut dyn Write) -> Result<(), Failure>;
}

/// Each store after what separates its summary from the one before.
fn with_gaps(stores: &[String]) -> impl Iterator<Item = (&'static str, &String)> {
    [""].into_iter().chain(std::iter::repeat("\n\n")).zip(stores)
}

impl Indexes for Federation {
    fn names(&self, chosen: Option<&str>) -> Result<Vec<String>, Failure> {
        let snapshot = self.snapshot();
        Ok(match chosen {
            Some(name) => vec![snapshot.member(name)?.name().to_owned()],
            None => snapshot.members().iter().map(|member| member.name().to_owned()).collect(),
        })
    }

    fn prepare(&self, needs_patterns: bool) -> Result<(), Failure> {
        self.remotes().probe_due(&[]);
        if needs_patterns {
            progress::finish_indexing(self)?;
        }
        Ok(())
    }

    fn write_map(&self, store: Option<&str>, format: MapFormat, out: &mut dyn Write) -> Result<Vec<String>, Failure> {
        let map = Explorer::new(self, &Request::default()).map(store.map(str::to_owned).as_slice())?;
        map.write(format, out)?;
        Ok(map.hints_for(format).collect())
    }

    fn write_summaries(&self, stores: &[String], out: &mut dyn Write) -> Result<(), Failure> {
        let mut explorer = Explorer::new(self, &Request::default());
        for (gap, store) in with_gaps(stores) {
            write!(out, "{gap}{}", explorer.profile(store)?)?;
            explorer = explorer.renewed(&Request::default());
        }
        Ok(())
    }

    fn write_patterns(&self, store: &str, patterns: Patterns, out: &mut dyn Write) -> Result<(), Failure> {
        let (snapshot, Patterns { rendering, all, has_labels }) = (self.snapshot(), patterns);
        let summary = snapshot.summary_of(snapshot.member(store)?);
        let labels =
            if has_labels { Explorer::new(self, &Request::default()).labels_in(&summary) } else { Labels::new() };
        Ok(summary.render(store, rendering, all, &labels, out)?)
    }
}

impl Indexes for Server {
    fn names(&self, chosen: Option<&str>) -> Result<Vec<String>, Failure> {
        if let Some(name) = chosen {
            check_name(name)?;
            return Ok(self.get(&format!("stores/{name}"), &[]).map(|_| vec![name.to_owned()])?);
        }
        let stores: Vec<Value> = server::json(&mut self.get("stores", &[])?)?;
        Ok(stores.iter().filter_map(|store| store["name"].as_str()).map(str::to_owned).collect())
    }

    fn prepare(&self, _: bool) -> Result<(), Failure> {
        Ok(())
    }

    fn write_map(&self, store: Option<&str>, format: MapFormat, out: &mut dyn Write) -> Result<Vec<String>, Failure> {
        let name = MapFormat::NAMED.iter().find(|named| named.1 == format).map_or("json", |named| named.0);
        let near = (format == MapFormat::NearMisses).to_string();
        let mut reply =
            self.get("links", &[("format", name), ("near", &near), ("store", store.unwrap_or_default())])?;
        io::copy(&mut reply, out)?;
        Ok(server::hints(&reply))
    }

    fn write_summaries(&self, stores: &[String], out: &mut dyn Write) -> Result<(), Failure> {
        for (gap, store) in with_gaps(stores) {
            write!(out, "{gap}")?;
            io::copy(&mut self.get(&format!("stores/{store}/index"), &[("format", "summary")])?, out)?;
        }
        Ok(())
    }

    fn write_patterns(&self, store: &str, patterns: Patterns, out: &mut dyn Write) -> Result<(), Failure> {
        if server::json::<Value>(&mut self.get(&format!("stores/{store}"), &[])?)?["index"]["state"] == "building" {
            note(&format!("the index of {store} is still being built, so it lacks its larger patterns"))?;
        }
        let name = Rendering::NAMED.iter().find(|named| named.1 == patterns.rendering).map_or("text", |named| named.0);
        let [all, labels] = [patterns.all, patterns.has_labels].map(|flag| flag.to_string());
        io::copy(
            &mut self.get(&format!("stores/{store}/index"), &[("format", name), ("all", &all), ("labels", &labels)])?,
            out,
        )?;
        Ok(())
    }
}
