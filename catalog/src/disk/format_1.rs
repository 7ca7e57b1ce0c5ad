//! The image of a folder or a backup of format 1, built as a bulk load would build it.

use confed_index::Index;
use confed_segment::{DiskFault, Space};
use confed_store::bulk::{BuildError, Progress};
use confed_store::format_1::{self, Streams};
use serde::de::DeserializeOwned;

use super::image::{About, Header, Image};
use crate::snapshot::Garbage;

fn unreadable(what: &str) -> BuildError {
    DiskFault::Damaged(format!("{what} cannot be read")).into()
}

pub(crate) fn from_format_1(mut streams: Streams, space: &Space, progress: &Progress) -> Result<Image, BuildError> {
    let terms = format_1::terms(&streams.remove("terms").unwrap_or_default(), space, progress)?;
    let (mut dictionary, ids) = terms.ok_or_else(|| unreadable("the dictionary"))?;
    let garbage = Garbage { removed_quads: json(&streams, "removed")?, bytes_when_checked: json(&streams, "tidy")? };
    let mut image =
        Image { header: Header { rules: json(&streams, "rules")?, garbage, ..Header::default() }, ..Image::default() };
    let names = streams.keys().filter_map(|key| key.strip_prefix("store/")?.strip_suffix("/about"));
    for name in Vec::from_iter(names.map(str::to_owned)) {
        let [about, data, index] =
            ["about", "data", "index"].map(|part| streams.remove(&format!("store/{name}/{part}")).unwrap_or_default());
        let unreadable = || unreadable(&format!("store {name:?}"));
        let about: About = about.first().and_then(|about| serde_json::from_slice(about).ok()).ok_or_else(unreadable)?;
        if about.has_data() {
            let index = index.split_first().and_then(|(image, edits)| Index::from_bytes(image, edits, ids.old_count()));
            let index = index.ok_or_else(unreadable)?.renumbered(|id| ids.get(id));
            let written = format_1::dataset(&data, &ids, space, progress)?.ok_or_else(unreadable)?;
            drop(data);
            image.data.insert(name.clone(), about.derive(written, index, &mut dictionary, space)?);
        }
        image.header.members.insert(name, about);
    }
    Ok(Image { dictionary, ..image })
}

/// The default for a stream that is not there.
fn json<T: Default + DeserializeOwned>(streams: &Streams, name: &str) -> Result<T, BuildError> {
    let Some(record) = streams.get(name).and_then(|records| records.first()) else { return Ok(T::default()) };
    serde_json::from_slice(record).map_err(|_| unreadable(&format!("the stream {name:?}")))
}
