//! `confed compact`.

use std::io::{self, Write};

use confed_query::{Federation, Settings};
use confed_store::bulk::Progress;
use confed_store::wording::counted;

use super::arguments::Compact;
use super::failure::Failure;
use super::progress;
use super::setup::require_data_folder;

pub fn run(Compact { data, memory }: &Compact) -> Result<(), Failure> {
    require_data_folder(data)?;
    let federation = Federation::open(memory.applied_to(Settings { data: Some(data.clone()), ..Settings::default() }))?;
    let (terms, progress) = (|| u64::from(federation.snapshot().dictionary().next_id().0), Progress::default());
    let before = terms();
    progress::show_load(&progress, || federation.catalog().compact(&progress))?;
    let (dropped, kept) = (counted(before.saturating_sub(terms()), "unused term"), counted(terms(), "term"));
    Ok(writeln!(io::stderr(), "dropped {dropped}, and put {kept} in order")?)
}
