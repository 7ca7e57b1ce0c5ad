//! Finding and opening the files of a store.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use oxrdfio::RdfFormat;
use url::Url;

use super::LoadOptions;
use super::error::Fault;
use super::stream::Metered;
use super::{Cause, Context, Document, Format, LoadError, read_text};

/// The paths, with each folder replaced by the RDF files in and below it, by name. A file comes once.
pub fn rdf_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, LoadError> {
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        walk(path, &mut files).map_err(|error| failure(path, error))?;
        if files.len() == before {
            return Err(failure(path, Cause::NoFiles));
        }
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
    Ok(files)
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries.into_iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            walk(&path, files)?;
        } else if matches!(format_by_name(&path), Format::Likely(_)) && path.is_file() {
            files.push(path);
        }
    }
    Ok(())
}

fn format_by_name(path: &Path) -> Format {
    Format::by_name(&path.file_name().unwrap_or_default().to_string_lossy())
}

pub(super) fn open<'a>(path: &Path, options: &'a LoadOptions) -> Result<(Document, impl Read + 'a), LoadError> {
    let file = File::open(path).map_err(|error| failure(path, error))?;
    let format = format_by_name(path);
    // JSON-LD also finds its contexts by its base.
    let moved = options.moved.as_ref().filter(|_| !matches!(format, Format::Likely(RdfFormat::JsonLd { .. })));
    let moved = moved.and_then(|[from, to]| Some(PathBuf::from_iter(to.iter().chain(path.strip_prefix(from).ok()?))));
    let document = Document {
        name: path.display().to_string(),
        format,
        base: file_url(moved.as_deref().unwrap_or(path)),
        only_graph: None,
        is_on_disk: true,
    };
    let on_read = |count| {
        options.progress.advance(count as u64);
        Ok(())
    };
    Ok((document, Metered { source: file, on_read }))
}

/// The JSON-LD context that a file names by a `file:` URL, or by a relative one.
pub(super) fn context(url: &str) -> Result<Context, String> {
    let path = Url::parse(url).ok().and_then(|url| url.to_file_path().ok());
    // A device or a pipe might never end.
    let path = path.filter(|path| path.is_file()).ok_or("there is no such file")?;
    Ok(Context { url: url.to_owned(), json: read_text(&path).map_err(|error| error.to_string())?.into_bytes() })
}

/// What relative IRIs in a file resolve against.
pub fn file_url(path: &Path) -> Option<String> {
    let url = Url::parse(Url::from_file_path(std::path::absolute(path).ok()?).ok()?.as_str()).ok()?;
    // A URL may hold these in its path, and an IRI may not.
    let escape = |url: String, c: char| url.replace(c, &format!("%{:02X}", u32::from(c)));
    Some(['[', ']', '|', '^'].into_iter().fold(url.into(), escape))
}

fn failure(path: &Path, cause: impl Into<Cause>) -> LoadError {
    Fault::from(cause).of(&path.display().to_string())
}
