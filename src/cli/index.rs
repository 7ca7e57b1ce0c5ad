//! `confed index`.

use std::io::Write;

use confed_explore::{Explorer, MapFormat};
use confed_index::Rendering;
use confed_index::render::Labels;
use confed_query::{Federation, Request};

use super::arguments::Index;
use super::failure::Failure;
use super::progress;
use super::setup::{NO_STORES, Setup};
use super::terminal::{Output, note};

pub fn run(arguments: &Index) -> Result<(), Failure> {
    let format = arguments.format.as_deref();
    let map_format = arguments.links.then(|| map_format(format, arguments.near)).transpose()?;
    let lists_patterns = (arguments.patterns || arguments.all).then_some(Rendering::Text);
    let rendering = format.map_or(lists_patterns, Rendering::named);

    let federation = Setup::new(&arguments.federation)?.without_time_limit().open_existing()?;
    let names = chosen(arguments.name.as_deref(), &federation)?;
    if names.len() > 1 && !arguments.links && rendering == Some(Rendering::Svg) {
        return Err(Failure::Usage(format!("a drawing shows one store; name one of {}", names.join(", "))));
    }
    federation.remotes().probe_due(&[]);
    let (mut explorer, mut out) = (Explorer::new(&federation, &Request::default()), Output::new());
    match (map_format, rendering) {
        (Some(format), _) => {
            let map = explorer.map(arguments.name.as_slice())?;
            map.write(format, &mut out)?;
            out.flush()?;
            map.hints_for(format).try_for_each(|hint| note(&hint))?;
        }
        (None, Some(rendering)) => write_patterns(&federation, &names, rendering, arguments, &mut out)?,
        (None, None) => {
            for (position, name) in names.iter().enumerate() {
                write!(out, "{}{}", if position > 0 { "\n\n" } else { "" }, explorer.profile(name)?)?;
                explorer = explorer.renewed(&Request::default());
            }
            if out.is_terminal() {
                writeln!(out, "\n--links shows how the stores are joined, and --patterns lists their graph patterns.")?;
            }
        }
    }
    Ok(out.flush()?)
}

fn write_patterns(
    federation: &Federation,
    names: &[String],
    rendering: Rendering,
    arguments: &Index,
    out: &mut Output,
) -> Result<(), Failure> {
    progress::finish_indexing(federation)?;
    let (snapshot, are_several) = (federation.snapshot(), names.len() > 1);
    for (position, name) in names.iter().enumerate() {
        match rendering {
            Rendering::Json if are_several => write!(out, "{}\"{name}\": ", if position == 0 { '{' } else { ',' })?,
            Rendering::Dfsr | Rendering::Rdf(_) | Rendering::Void(_) if are_several => writeln!(out, "# {name}")?,
            Rendering::Text if position > 0 => writeln!(out, "\n")?,
            _ => {}
        }
        let (summary, request) = (snapshot.summary_of(snapshot.member(name)?), &Request::default());
        // Programs may read the text that `--format` names, so that has no labels.
        let is_for_people = arguments.format.is_none() || rendering == Rendering::Svg;
        let labels = if is_for_people { Explorer::new(federation, request).labels_in(&summary) } else { Labels::new() };
        summary.render(name, rendering, arguments.all, &labels, out)?;
    }
    if rendering == Rendering::Json && are_several {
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

fn chosen(name: Option<&str>, federation: &Federation) -> Result<Vec<String>, Failure> {
    let snapshot = federation.snapshot();
    match name {
        Some(name) => Ok(vec![snapshot.member(name)?.name().to_owned()]),
        None if snapshot.members().is_empty() => Err(Failure::Usage(NO_STORES.into())),
        None => Ok(snapshot.members().iter().map(|member| member.name().to_owned()).collect()),
    }
}
