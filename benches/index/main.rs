//! What the pattern index costs to build and to keep up, beside what its store costs to load.
//!
//! `cargo bench --bench index -- [FILE_OR_FOLDER]…` measures each RDF file as a store, or with none, generated stores.

mod generated;
mod updates;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;

use confed_index::{Index, Settings, Summary};
use confed_store::load::{LoadOptions, Loader, rdf_files};
use confed_store::{Change, Dataset, Dictionary, Graph};

const RUNS: usize = 5;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let paths: Vec<PathBuf> = std::env::args().skip(1).filter(|a| !a.starts_with("--")).map(PathBuf::from).collect();
    let folder = tempfile::tempdir()?;
    let files = if paths.is_empty() { generated::write_all(folder.path())? } else { rdf_files(&paths)? };
    println!(
        "| Store | Triples | Load | Index | Index of a tenth | Insert 10 | Delete 10 | Patterns (concise) by size |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|---|");
    files.iter().try_for_each(|file| measure(file))
}

fn measure(file: &Path) -> Outcome<()> {
    let (load_ms, loaded) = timed(|| load(file));
    let (graph, dictionary) = loaded?;
    let build = |graph: &Graph| Index::new(graph, &dictionary, Settings::default()).completed(graph, &dictionary);
    let (index_ms, index) = timed(|| build(&graph));
    let tenth = first_tenth(&graph);
    let (tenth_ms, _) = timed(|| build(&tenth));
    let [insert, delete] = updates::measure(&graph, &dictionary, &index)?;
    println!(
        "| {} | {} | {load_ms:.1} ms | {index_ms:.1} ms | {tenth_ms:.1} ms | {insert} | {delete} | {}{} |",
        file.file_stem().unwrap_or_default().display(),
        graph.len(),
        by_size(&Summary::new(index.clone(), dictionary)),
        if index.is_at_budget() { "; at its budget" } else { "" },
    );
    Ok(())
}

fn load(file: &Path) -> Outcome<(Graph, Dictionary)> {
    let loader = Loader::default();
    let loaded = loader.files(&[file.into()], &LoadOptions::default())?;
    let (quads, dictionary) = loader.into_quads(&loaded, &Dictionary::default())?;
    Ok((Dataset::default().changed(&Change::adding(quads)).union().clone(), dictionary))
}

/// The triples of the subjects that were read first.
fn first_tenth(graph: &Graph) -> Graph {
    let mut triples = Vec::from_iter(graph.triples());
    triples.sort_unstable();
    Graph::of(&triples.into_iter().take(graph.len() / 10).collect())
}

fn by_size(summary: &Summary) -> String {
    let patterns = summary.facts(true).patterns;
    let levels = patterns.chunk_by(|one, next| one.pattern.size() == next.pattern.size());
    let counts = levels.map(|level| format!("{} ({})", level.len(), level.iter().filter(|p| p.concise).count()));
    counts.collect::<Vec<_>>().join(", ")
}

/// The median time in milliseconds, and the last result.
fn timed<T>(mut run: impl FnMut() -> T) -> (f64, T) {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = run();
        times.push(start.elapsed().as_secs_f64() * 1e3);
        if times.len() == RUNS {
            return (quantile(&mut times, 0.5), result);
        }
    }
}

fn quantile(times: &mut [f64], share: f64) -> f64 {
    times.sort_by(f64::total_cmp);
    times[((times.len() - 1) as f64 * share) as usize]
}
