//! `confed index`.

use std::io::Write;

use confed_explore::MapFormat;
use confed_index::Rendering;

use super::arguments::Index;
use super::failure::Failure;
use super::indexes::{Indexes, Patterns};
use super::server::Server;
use super::setup::{NO_STORES, Setup};
use super::terminal::{Output, note};

pub fn run(arguments: &Index) -> Result<(), Failure> {
    let map_format = arguments.links.then(|| map_format(arguments.format.as_deref(), arguments.near)).transpose()?;
    match &arguments.remote.server {
        Some(url) => show(&Server::connect(url)?, arguments, map_format),
        None => show(&Setup::new(&arguments.federation)?.without_time_limit().open_existing()?, arguments, map_format),
    }
}

fn show(indexes: &impl Indexes, arguments: &Index, map_format: Option<MapFormat>) -> Result<(), Failure> {
    let lists_patterns = (arguments.patterns || arguments.all).then_some(Rendering::Text);
    let rendering = arguments.format.as_deref().map_or(lists_patterns, Rendering::named);
    let (names, mut out) = (indexes.names(arguments.name.as_deref())?, Output::new());
    if names.is_empty() {
        return Err(Failure::Usage(NO_STORES.into()));
    } else if names.len() > 1 && !arguments.links && rendering == Some(Rendering::Svg) {
        return Err(Failure::Usage(format!("a drawing shows one store; name one of {}", names.join(", "))));
    }
    indexes.prepare(map_format.is_none() && rendering.is_some())?;
    match (map_format, rendering) {
        (Some(format), _) => {
            let hints = indexes.write_map(arguments.name.as_deref(), format, &mut out)?;
            out.flush()?;
            hints.iter().try_for_each(|hint| note(hint))?;
        }
        (None, Some(rendering)) => {
            // Programs may read the text that `--format` names, so that has no labels.
            let has_labels = arguments.format.is_none() || rendering == Rendering::Svg;
            write_patterns(indexes, &names, Patterns { rendering, all: arguments.all, has_labels }, &mut out)?
        }
        (None, None) => {
            indexes.write_summaries(&names, &mut out)?;
            if out.is_terminal() {
                writeln!(out, "\n--links shows how the stores are joined, and --patterns lists their graph patterns.")?;
            }
        }
    }
    Ok(out.flush()?)
}

fn write_patterns(
    indexes: &impl Indexes,
    names: &[String],
    patterns: Patterns,
    out: &mut Output,
) -> Result<(), Failure> {
    let are_several = names.len() > 1;
    for (position, name) in names.iter().enumerate() {
        match patterns.rendering {
            Rendering::Json if are_several => write!(out, "{}\"{name}\": ", if position == 0 { '{' } else { ',' })?,
            Rendering::Dfsr | Rendering::Rdf(_) | Rendering::Void(_) if are_several => writeln!(out, "# {name}")?,
            Rendering::Text if position > 0 => writeln!(out, "\n")?,
            _ => {}
        }
        indexes.write_patterns(name, patterns, out)?;
    }
    if patterns.rendering == Rendering::Json && are_several {
        writeln!(out, "}}")?;
    }
    Ok(())
}

fn map_format(name: Option<&str>, near: bool) -> Result<MapFormat, Failure> {
    match name.map_or(Some(MapFormat::Text), MapFormat::named) {
        Some(MapFormat::Json) if near => Ok(MapFormat::NearMisses),
        Some(format) => Ok(format),
        None => Err(Failure::Usage(format!("the links can be {}", MapFormat::NAMED.map(|(name, _)| name).join(", ")))),
    }
}
