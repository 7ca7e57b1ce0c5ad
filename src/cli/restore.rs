//! `confed restore`.

use std::io::{self, Write};

use confed_query::{Federation, Settings};

use super::arguments::Restore;
use super::failure::Failure;

pub fn run(Restore { data, backup }: &Restore) -> Result<(), Failure> {
    let bytes = std::fs::read(backup).map_err(|error| Failure::Failed(format!("{}: {error}", backup.display())))?;
    let federation = Federation::open(Settings { data: Some(data.clone()), ..Settings::default() })?;
    if !federation.snapshot().members().is_empty() {
        return Err(Failure::Failed(format!("{} holds stores already; restore into a new folder", data.display())));
    }
    federation.backups().restore(&bytes)?;
    let names: Vec<_> = federation.snapshot().members().iter().map(|member| member.name().to_owned()).collect();
    Ok(writeln!(io::stderr(), "restored {}", if names.is_empty() { "no store".to_owned() } else { names.join(", ") })?)
}
