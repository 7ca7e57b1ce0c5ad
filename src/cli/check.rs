//! `confed check`.

use std::io::{self, Write};
use std::sync::Mutex;

use confed_query::{CheckReport, check_folder};
use confed_store::wording::counted;

use super::arguments::Check;
use super::failure::Failure;
use super::progress;
use super::setup::require_data_folder;

/// More damaged blocks than this are only counted.
const LISTED: usize = 20;

pub fn run(Check { data }: &Check) -> Result<(), Failure> {
    require_data_folder(data)?;
    let read = Mutex::new(0.0);
    let on_block = |done, total| _ = read.lock().map(|mut read| *read = done as f64 / total as f64);
    let measure = || ("checking", read.lock().map_or(0.0, |read| *read));
    let CheckReport { format, damaged, snapshot } = progress::show(measure, || check_folder(data, on_block))?;
    if !damaged.is_empty() {
        damaged.iter().take(LISTED).try_for_each(|place| writeln!(io::stdout(), "{place}"))?;
        let blocks = counted(damaged.len() as u64, "damaged block");
        return Err(Failure::Failed(format!(
            "the data folder {} has {blocks}; restore it from a backup",
            data.display()
        )));
    }
    let triples: usize =
        snapshot.members().iter().filter_map(|member| member.store()).map(|own| own.asserted().len()).sum();
    let (stores, triples) = (counted(snapshot.members().len() as u64, "store"), counted(triples as u64, "triple"));
    Ok(writeln!(io::stdout(), "{} is whole: format {format}, {stores}, {triples}", data.display())?)
}
