//! Opens a data folder, makes a new one, or migrates one of format 1.

use std::sync::Arc;

use confed_segment::{Access, Contents, DiskFault, FORMAT_VERSION, Folder, Generation, Sealed, Space};
use confed_store::bulk::Progress;
use confed_store::format_1::read_folder;

use super::format_1::from_format_1;
use super::image::{Image, sealed};
use crate::{CatalogError, Snapshot};

/// A folder that this process writes to.
pub(crate) struct Disk {
    /// It comes first, so that its files go while the folder is still locked.
    pub generation: Generation,
    pub folder: Arc<Folder>,
    /// The size of the manifest, which each merge writes anew.
    pub manifest_bytes: usize,
}

pub(super) fn into_snapshot(image: Image) -> Result<Snapshot, DiskFault> {
    image.into_snapshot().map_err(|what| DiskFault::Damaged(format!("{what} cannot be read")))
}

pub(super) fn snapshot_of(contents: &Contents, space: &Space) -> Result<Snapshot, DiskFault> {
    let image = if contents.sealed.is_blank() { Image::default() } else { contents.sealed.load(space)? };
    into_snapshot(image.replayed(&contents.records).ok_or_else(|| DiskFault::Damaged("its log cannot be read".into()))?)
}

/// There is a [`Disk`] only for a writer. Its large work keeps to `memory`.
pub(crate) fn open(
    mut folder: Folder,
    access: Access,
    memory: usize,
) -> Result<(Snapshot, Option<Disk>), CatalogError> {
    let space = folder.space().with_memory(memory);
    let (old_streams, contents) = (folder.format_1_file()?.map(read_folder).transpose()?, folder.read()?);
    let (mut snapshot, mut manifest_bytes) = (snapshot_of(&contents, &space)?, contents.sealed.description_bytes());
    let resumed = if access == Access::Write { folder.resume(contents)? } else { None };
    let (mut first, path) = (Sealed::default(), folder.path().display().to_string());
    let is_migrated = old_streams.is_some() && access == Access::Write;
    if let Some(streams) = old_streams {
        if is_migrated {
            tracing::warn!(
                "converting the data folder {path} from format 1 to {FORMAT_VERSION}, which older versions of confed cannot open; it stays as it is until that is done"
            );
        }
        (snapshot, first) = sealed(into_snapshot(from_format_1(streams, &space, &Progress::default())?)?, &space)?;
        manifest_bytes = first.description_bytes();
    }
    if access == Access::Read {
        return Ok((snapshot, None));
    }
    let generation = resumed.map_or_else(|| folder.start(first), Ok)?;
    if is_migrated {
        tracing::warn!("the data folder {path} now has format {FORMAT_VERSION}");
    }
    Ok((snapshot, Some(Disk { generation, folder: Arc::new(folder), manifest_bytes })))
}
