//! `confed restore`.

use std::fs::File;
use std::io::{self, Read, Write};

use confed_query::{Federation, Settings};
use confed_store::bulk::Progress;

use super::arguments::Restore;
use super::failure::Failure;
use super::progress;

pub fn run(Restore { data, backup, memory }: &Restore) -> Result<(), Failure> {
    let mut input: Box<dyn Read> = match backup.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(backup).map_err(|error| Failure::Failed(format!("{}: {error}", backup.display())))?),
    };
    let federation = Federation::open(memory.applied_to(Settings { data: Some(data.clone()), ..Settings::default() }))?;
    if !federation.snapshot().members().is_empty() {
        return Err(Failure::Failed(format!("{} holds stores already; restore into a new folder", data.display())));
    }
    let progress = Progress::default();
    progress::show_load(&progress, || federation.backups().restore(&mut input, &progress))?;
    let names: Vec<_> = federation.snapshot().members().iter().map(|member| member.name().to_owned()).collect();
    Ok(writeln!(io::stderr(), "restored {}", if names.is_empty() { "no store".to_owned() } else { names.join(", ") })?)
}
