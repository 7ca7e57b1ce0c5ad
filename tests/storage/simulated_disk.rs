//! What a folder would hold if the steps that were taken on it had been cut short.

use std::collections::BTreeMap;

use confed_segment::Step;
use fastrand::Rng;

/// A disk writes each sector whole or not at all.
const SECTOR: usize = 512;

#[derive(Default)]
struct File {
    synced: Vec<u8>,
    since: Vec<Step>,
}

#[derive(Default)]
pub struct SimulatedDisk {
    files: Vec<File>,
    /// As programs see them, and as of the last sync of the folder.
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    /// The changes of names since.
    renamings: Vec<Renaming>,
}

/// An old name that goes, and a new one with its file.
type Renaming = (Option<String>, Option<(String, usize)>);

impl File {
    fn content(&self, mut lands: impl FnMut() -> bool) -> Vec<u8> {
        let mut content = self.synced.clone();
        for step in &self.since {
            match step {
                Step::Resize(_, len) if lands() => content.resize(*len as usize, 0),
                Step::Write(_, offset, bytes) => {
                    let (start, end) = (*offset as usize, *offset as usize + bytes.len());
                    for sector in (start / SECTOR..end.div_ceil(SECTOR)).filter(|_| lands()) {
                        let (from, to) = (start.max(sector * SECTOR), end.min((sector + 1) * SECTOR));
                        content.resize(content.len().max(to), 0);
                        content[from..to].copy_from_slice(&bytes[from - start..to - start]);
                    }
                }
                _ => {}
            }
        }
        content
    }
}

fn rename(names: &mut BTreeMap<String, usize>, (old, new): &(Option<String>, Option<(String, usize)>)) {
    old.iter().for_each(|old| _ = names.remove(old));
    names.extend(new.clone());
}

impl SimulatedDisk {
    pub fn holding(files: &BTreeMap<String, Vec<u8>>) -> Self {
        let names: BTreeMap<_, _> = files.keys().cloned().zip(0..).collect();
        let files = files.values().map(|bytes| File { synced: bytes.clone(), since: Vec::new() }).collect();
        Self { files, synced_names: names.clone(), names, renamings: Vec::new() }
    }

    pub fn take(&mut self, step: &Step) {
        let renaming = match step {
            Step::Create(name) if self.names.contains_key(name) => return,
            Step::Create(name) => {
                self.files.push(File::default());
                (None, Some((name.clone(), self.files.len() - 1)))
            }
            Step::Rename(old, new) => (Some(old.clone()), Some((new.clone(), self.names[old]))),
            Step::Remove(name) => (Some(name.clone()), None),
            Step::Write(name, ..) | Step::Resize(name, _) => {
                return self.files[self.names[name]].since.push(step.clone());
            }
            Step::Sync(name) => {
                let file = &mut self.files[self.names[name]];
                return *file = File { synced: file.content(|| true), since: Vec::new() };
            }
            Step::SyncFolder => return (self.synced_names, self.renamings) = (self.names.clone(), Vec::new()),
        };
        rename(&mut self.names, &renaming);
        self.renamings.push(renaming);
    }

    /// A killed process loses nothing that it has written.
    pub fn after_a_kill(&self) -> BTreeMap<String, Vec<u8>> {
        self.names.iter().map(|(name, &file)| (name.clone(), self.files[file].content(|| true))).collect()
    }

    /// Of what was not synced, any sectors and any changes of names may have reached the disk.
    pub fn after_a_power_cut(&self, rng: &mut Rng) -> BTreeMap<String, Vec<u8>> {
        let mut names = self.synced_names.clone();
        self.renamings.iter().filter(|_| rng.bool()).for_each(|renaming| rename(&mut names, renaming));
        names.into_iter().map(|(name, file)| (name, self.files[file].content(|| rng.bool()))).collect()
    }
}
