//! Everything that a federation holds as one stream, and back.
//!
//! After the terms, a backup has the header of an image, and then the quads and the index of each store that has any.

use std::io::{self, Read, Write};

use confed_index::Index;
use confed_limits::Held;
use confed_segment::{DiskFault, Space};
use confed_store::archive::{Archive, ArchiveError, ArchiveReader, ArchiveWriter};
use confed_store::bulk::{BuildError, Progress};

use crate::compaction::used_terms;
use crate::disk::{Header, Image, from_format_1};
use crate::snapshot::Garbage;
use crate::transaction::check_name;
use crate::{Catalog, CatalogError};

/// What a byte of a backup takes once it is restored, where there is no folder for it.
const RESTORED_BYTES: usize = 8;

pub struct Backups(pub Catalog);

impl Backups {
    /// Reserves all the memory that it needs before it writes anything.
    ///
    /// Unused terms are left out: they are text that was deleted.
    pub fn write(&self, out: &mut dyn Write) -> Result<(), CatalogError> {
        let snapshot = self.0.snapshot();
        let locals = || snapshot.members.iter().filter_map(|member| member.local());
        let largest_index = locals().map(|local| local.index.bytes_to_copy()).max().unwrap_or(0);
        let bytes = snapshot.dictionary.next_id().0 as usize / 2 + largest_index;
        let _held = self.0.budget().map(|budget| budget.hold(bytes)).transpose()?;
        let used = used_terms(&snapshot);
        let mut archive = ArchiveWriter::new(out, &snapshot.dictionary, &used)?;
        archive.frame(&Header { garbage: Garbage::default(), ..Header::of(&snapshot) }.to_bytes())?;
        for local in locals() {
            archive.dataset(local.written())?;
            archive.frame(&local.index.renumbered(|id| used.position(id)).to_bytes())?;
        }
        Ok(archive.finish()?)
    }

    /// Replaces all stores and rules by those of a backup.
    pub fn restore(&self, backup: &mut dyn Read, progress: &Progress) -> Result<(), CatalogError> {
        self.0.rebuild(|rebuild| {
            let held = self.0.budget().map(|budget| budget.hold(0)).transpose()?;
            let mut backup = Charged { backup, held: held.filter(|_| !rebuild.space.has_folder()), bytes: 0 };
            let image = match Archive::open(&mut backup)? {
                Archive::Current(archive) => read(archive, &rebuild.space, progress)?,
                Archive::Format1(streams) => {
                    from_format_1(streams, &rebuild.space, progress).map_err(|error| match error {
                        BuildError::Disk(DiskFault::Damaged(_)) => ArchiveError::Damaged,
                        other => other.into(),
                    })?
                }
            };
            let mut restored = image.into_snapshot().map_err(|_| ArchiveError::Damaged)?;
            restored.members.iter().try_for_each(|member| check_name(member.name()))?;
            restored.garbage = Garbage::none(&restored.dictionary);
            rebuild.install_instead(restored)
        })
    }
}

/// Reserves the memory for what is made of the bytes as they are read.
struct Charged<'a> {
    backup: &'a mut dyn Read,
    held: Option<Held<'a>>,
    bytes: usize,
}

impl Read for Charged<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.backup.read(buffer)?;
        self.bytes += RESTORED_BYTES * count;
        self.held.iter_mut().try_for_each(|held| held.resize(self.bytes)).map_err(io::Error::other)?;
        Ok(count)
    }
}

fn read(mut archive: ArchiveReader<'_>, space: &Space, progress: &Progress) -> Result<Image, ArchiveError> {
    let (dictionary, ids) = archive.terms(space, progress)?;
    let header: Header = serde_json::from_slice(&archive.frame()?).map_err(|_| ArchiveError::Damaged)?;
    let mut image = Image { dictionary, ..Image::default() };
    for (name, about) in header.members.iter().filter(|(_, about)| about.has_data()) {
        let written = archive.dataset(&ids, space, progress)?;
        let index = Index::from_bytes(&archive.frame()?, &[], ids.old_count()).ok_or(ArchiveError::Damaged)?;
        let data = about.derive(written, index.renumbered(|id| ids.get(id)), &mut image.dictionary, space)?;
        image.data.insert(name.clone(), data);
    }
    archive.finish()?;
    Ok(Image { header, ..image })
}
