//! `confed index`.

use std::io::Write;

use confed_index::Rendering;
use confed_query::Snapshot;

use super::arguments::Index;
use super::failure::Failure;
use super::progress;
use super::setup::{NO_STORES, Setup};
use super::terminal::Output;

pub fn run(arguments: &Index) -> Result<(), Failure> {
    let setup = Setup::new(&arguments.federation)?;
    let federation = setup.open_existing()?;
    let names = chosen(arguments, &federation.snapshot())?;
    federation.remotes().probe_due(&[]);
    progress::finish_indexing(&federation)?;

    let (snapshot, mut out) = (federation.snapshot(), Output::new());
    let (rendering, are_several) = (arguments.format, names.len() > 1);
    for (position, name) in names.iter().enumerate() {
        match rendering {
            Rendering::Json if are_several => write!(out, "{}\"{name}\": ", if position == 0 { '{' } else { ',' })?,
            Rendering::Dfsr | Rendering::Rdf(_) | Rendering::Void(_) if are_several => writeln!(out, "# {name}")?,
            Rendering::Text if position > 0 => writeln!(out, "\n")?,
            _ => {}
        }
        snapshot.summary_of(snapshot.member(name)?).render(name, rendering, arguments.all, &mut out)?;
    }
    if rendering == Rendering::Json && are_several {
        writeln!(out, "}}")?;
    }
    Ok(out.flush()?)
}

fn chosen(arguments: &Index, snapshot: &Snapshot) -> Result<Vec<String>, Failure> {
    let all: Vec<String> = snapshot.members().iter().map(|member| member.name().to_owned()).collect();
    match &arguments.name {
        Some(name) => Ok(vec![snapshot.member(name)?.name().to_owned()]),
        None if all.is_empty() => Err(Failure::Usage(NO_STORES.into())),
        None if all.len() > 1 && arguments.format == Rendering::Svg => {
            Err(Failure::Usage(format!("a drawing shows one store; name one of {}", all.join(", "))))
        }
        None => Ok(all),
    }
}
