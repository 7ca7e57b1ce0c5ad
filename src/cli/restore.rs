//! `confed restore`.

use std::fs::File;
use std::io::{self, Read, Write};

use confed_query::{Federation, FolderUse, Settings};
use confed_store::bulk::Progress;

use super::arguments::Restore;
use super::failure::Failure;
use super::progress;

pub fn run(Restore { data, backup, memory }: &Restore) -> Result<(), Failure> {
    let mut input: Box<dyn Read> = match backup.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(backup).map_err(|error| Failure::Failed(format!("{}: {error}", backup.display())))?),
    };
    let open_empty = |folder_use| {
        let settings = Settings { data: Some(data.clone()), folder_use, ..Settings::default() };
        let refusal = || Failure::Failed(format!("{} holds stores already; restore into a new folder", data.display()));
        Some(Federation::open(memory.applied_to(settings))?)
            .filter(|own| own.snapshot().members().is_empty())
            .ok_or_else(refusal)
    };
    // Opening a folder of format 1 to write would convert it, even if it is then refused.
    open_empty(FolderUse::Read)?;
    let federation = open_empty(FolderUse::Write)?;
    let progress = Progress::default();
    progress::show_load(&progress, || federation.backups().restore(&mut input, &progress))?;
    let names: Vec<_> = federation.snapshot().members().iter().map(|member| member.name().to_owned()).collect();
    Ok(writeln!(io::stderr(), "restored {}", if names.is_empty() { "no store".to_owned() } else { names.join(", ") })?)
}
