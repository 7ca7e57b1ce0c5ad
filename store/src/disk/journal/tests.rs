use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use redb::BackendError;
use redb::backends::InMemoryBackend;

use super::*;
use crate::disk::deferred::FileOperation;
use crate::disk::records::{CHUNK_BYTES, initialize};

/// A disk that records every operation, and can be full.
#[derive(Clone, Debug, Default)]
struct Disk {
    bytes: Arc<InMemoryBackend>,
    steps: Arc<Mutex<Vec<FileOperation>>>,
    is_full: Arc<AtomicBool>,
}

impl Disk {
    fn take(&self, step: FileOperation) -> Result<(), BackendError> {
        if self.is_full.load(Ordering::Relaxed) {
            return Err(io::Error::from(io::ErrorKind::StorageFull).into());
        }
        step.apply(&*self.bytes)?;
        self.steps.lock().push(step);
        Ok(())
    }

    fn with_journal() -> (Self, Journal) {
        let disk = Self::default();
        initialize(disk.clone()).unwrap();
        (disk.clone(), Journal::on(Arc::new(disk), Ok).unwrap().0)
    }
}

impl StorageBackend for Disk {
    fn len(&self) -> Result<u64, BackendError> {
        self.bytes.len()
    }
    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.bytes.read(offset, out)
    }
    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.take(FileOperation::Resize(len))
    }
    fn sync_data(&self) -> Result<(), BackendError> {
        self.take(FileOperation::Sync)
    }
    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.take(FileOperation::Write(offset, data.to_vec()))
    }
}

fn streams_after<'a>(steps: impl Iterator<Item = &'a FileOperation>) -> Streams {
    let file = InMemoryBackend::new();
    steps.for_each(|step| step.apply(&file).unwrap());
    Journal::on(Arc::new(file), Ok).unwrap().1
}

fn edited(mut streams: Streams, edits: &[(String, Edit)]) -> Streams {
    for (name, edit) in edits.iter().cloned() {
        match edit {
            Edit::Append(record) => streams.entry(name).or_default().push(record),
            Edit::Replace(record) => drop(streams.insert(name, vec![record])),
            Edit::Remove => drop(streams.remove(&name)),
        }
    }
    streams
}

#[test]
fn a_crash_at_any_step_of_a_commit_leaves_all_of_it_or_none() {
    let (disk, mut journal) = Disk::with_journal();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut before = Streams::new();
    for round in 0..6 {
        let mut record = || vec![rng.u8(..); if round == 2 { CHUNK_BYTES + 9 } else { rng.usize(..3000) }];
        let last = if round % 3 == 2 { Edit::Remove } else { Edit::Append(record()) };
        let edits = [("a".into(), Edit::Append(record())), ("b".into(), Edit::Replace(record())), ("c".into(), last)];
        let after = edited(before.clone(), &edits);
        let start = disk.steps.lock().len();
        journal.commit(&edits).unwrap();
        let steps = disk.steps.lock();
        for end in start..steps.len() {
            let killed = streams_after(steps[..end].iter());
            assert!(killed == before || killed == after, "round {round}, step {end}");
            // A power cut may lose any of the writes since the last sync.
            let synced = steps[..end].iter().rposition(|step| matches!(step, FileOperation::Sync)).unwrap();
            let landed =
                steps[synced..end].iter().filter(|step| matches!(step, FileOperation::Resize(_)) || rng.bool());
            let cut = streams_after(steps[..synced].iter().chain(landed));
            assert!(cut == before || cut == after, "round {round}, power cut at step {end}");
        }
        assert!(streams_after(steps.iter()) == after);
        before = after;
    }
}

#[test]
fn a_full_disk_fails_one_commit_and_not_the_next() {
    let (disk, mut journal) = Disk::with_journal();
    let append = |byte| [("a".to_owned(), Edit::Append(vec![byte]))];
    journal.commit(&append(1)).unwrap();
    disk.is_full.store(true, Ordering::Relaxed);
    for _ in 0..2 {
        assert!(matches!(journal.commit(&append(2)).unwrap_err().fault, DiskFault::Full));
    }
    disk.is_full.store(false, Ordering::Relaxed);
    journal.commit(&append(3)).unwrap();
    assert_eq!(streams_after(disk.steps.lock().iter())["a"], [[1], [3]]);
}

#[test]
fn a_flipped_bit_after_a_kill_is_refused_or_harmless() {
    let (disk, mut journal) = Disk::with_journal();
    let mut acknowledged = Streams::new();
    for text in ["first", "second", "last"] {
        let edits = [("a".to_owned(), Edit::Append(text.repeat(300).into_bytes()))];
        journal.commit(&edits).unwrap();
        acknowledged = edited(acknowledged, &edits);
    }
    let mut image = vec![0; disk.bytes.len().unwrap() as usize];
    disk.bytes.read(0, &mut image).unwrap();
    // All of the header, in which one bit chooses between two commits, and a sample of what else is in use.
    let header = (0..320 * 8).filter(|bit| bit / 8 == 9 || bit % 13 == 0);
    let rest = (320..image.len()).filter(|&at| image[at] != 0).step_by(61).map(|at| 8 * at + at % 8);
    let mut refused = 0;
    for bit in header.chain(rest) {
        let damaged = Disk::default();
        damaged.bytes.set_len(image.len() as u64).unwrap();
        damaged.bytes.write(0, &image).unwrap();
        damaged.bytes.write(bit as u64 / 8, &[image[bit / 8] ^ 1 << (bit % 8)]).unwrap();
        match Journal::on(Arc::new(damaged.clone()), Ok) {
            Ok((_, streams)) => assert!(streams == acknowledged, "bit {bit} lost a write"),
            Err(_) => {
                assert!(damaged.steps.lock().is_empty(), "bit {bit} had the file changed");
                refused += 1;
            }
        }
    }
    assert!(refused > 50, "{refused}");
}
