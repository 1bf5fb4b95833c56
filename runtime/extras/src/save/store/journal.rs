//! The files of a store, and the order of the writes and syncs that keeps them whole.
//!
//! The *journal* is one file: a checkpoint, and then a record for each later commit. A new checkpoint
//! starts a new file, which is renamed over the old one. The *marker* is what a writer locks. It is
//! empty until the first journal is durable, which tells a new store from one that has lost its journal.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::disk::{Folder, FolderFile};
use super::error::StoreError;
use super::layout::{self, Contents, Flaw, HEADER, SEAL, Salt};
use crate::save::store_files::{DRAFT, JOURNAL, MARKER};

const MARK: &[u8] = b"This folder is an allog store. Its facts are in allog-journal.\n";

/// How many zeros are written ahead of the records. A write within a file's length is synced without
/// the file system's own journal, and so in much less time.
const ROOM: usize = 16 << 10;

/// The bytes of records that are never worth a checkpoint.
const FEW_RECORDS: u64 = 32 << 10;

/// A folder that no other writer has.
pub struct Claim {
    /// As the user gave it, for messages.
    pub path: PathBuf,
    folder: Box<dyn Folder>,
    marker: Box<dyn FolderFile>,
    is_marked: bool,
}

/// The journal that a folder holds.
pub struct Found {
    file: Box<dyn FolderFile>,
    pub contents: Contents,
}

impl Claim {
    /// Locks the folder and reads its journal, unless the store is new. It changes no file.
    pub fn take(path: &Path, folder: Box<dyn Folder>) -> Result<(Self, Option<Found>), StoreError> {
        let (marker_path, journal_path) = (path.join(MARKER), path.join(JOURNAL));
        let open = |name| folder.open(name).map_err(StoreError::at(&path.join(name)));
        let in_use = || StoreError::InUse { path: path.into() };
        let mut marker = match open(MARKER)? {
            Some(marker) => marker,
            None if open(JOURNAL)?.is_some() => {
                return Err(StoreError::Missing { path: marker_path });
            }
            None => folder.create(MARKER, JOURNAL).map_err(|error| match error.kind() {
                ErrorKind::AlreadyExists => in_use(),
                _ => StoreError::at(&marker_path)(error),
            })?,
        };
        if !marker.lock().map_err(StoreError::at(&marker_path))? {
            return Err(in_use());
        }
        let mut claim = Self { path: path.into(), folder, marker, is_marked: false };

        let mark = claim.marker.read().map_err(StoreError::at(&marker_path))?;
        // A crash may have kept only a part of the mark.
        let is_wrong = |&at: &usize| MARK.get(at).is_none_or(|&it| ![it, 0].contains(&mark[at]));
        if let Some(at) = (0..mark.len()).find(is_wrong) {
            return Err(StoreError::Damaged { path: marker_path, offset: at as u64 });
        }
        claim.is_marked = mark == MARK;
        let mut file = match claim.folder.open(JOURNAL).map_err(StoreError::at(&journal_path))? {
            Some(file) => file,
            None if mark.is_empty() => return Ok((claim, None)),
            None => return Err(StoreError::Missing { path: journal_path }),
        };
        let bytes = file.read().map_err(StoreError::at(&journal_path))?;
        let contents = Contents::parse(bytes).map_err(|flaw| claim.refusal(flaw))?;
        Ok((claim, Some(Found { file, contents })))
    }

    pub fn journal_path(&self) -> PathBuf {
        self.path.join(JOURNAL)
    }

    pub fn refusal(&self, flaw: Flaw) -> StoreError {
        let path = self.journal_path();
        match flaw {
            Flaw::At(offset) => StoreError::Damaged { path, offset: offset as u64 },
            Flaw::Version(version) => StoreError::Version { path, version },
        }
    }

    /// Puts a journal with this checkpoint in place, or else leaves the old one.
    fn publish(&self, checkpoint: &[u8]) -> io::Result<Tail> {
        _ = self.folder.remove(DRAFT);
        let mut file = self.folder.create(DRAFT, JOURNAL)?;
        let written = (file.write(0, &layout::header()))
            .and_then(|()| file.write(HEADER as u64, checkpoint))
            .and_then(|()| file.sync())
            .and_then(|()| self.folder.rename(DRAFT, JOURNAL));
        written.inspect_err(|_| _ = self.folder.remove(DRAFT))?;
        Ok(Tail::after(file, checkpoint))
    }
}

impl Drop for Claim {
    /// Closing the file is not enough: a child process has a copy of it until it starts its program.
    fn drop(&mut self) {
        self.marker.unlock();
    }
}

/// The journal's file, at the place of the next record.
struct Tail {
    file: Box<dyn FolderFile>,
    salt: Salt,
    /// Where the last commit ends.
    end: u64,
    /// How many commits the file has.
    commits: u64,
    /// Up to here, zeros follow it.
    room: u64,
    /// How many bytes of records are worth a checkpoint.
    allowance: u64,
    /// The `end` at which the next checkpoint is made.
    due: u64,
    /// A write that was not acknowledged may follow the last commit.
    has_debris: bool,
    /// A power cut may still bring back the file that this one has replaced.
    is_name_unsynced: bool,
}

impl Tail {
    fn after(file: Box<dyn FolderFile>, checkpoint: &[u8]) -> Self {
        let end = (HEADER + checkpoint.len()) as u64;
        // Half, so that the file also shrinks when most facts are retracted.
        let allowance = FEW_RECORDS.max(end / 2);
        Self {
            file,
            salt: Salt::of(checkpoint),
            end,
            commits: 0,
            room: end,
            allowance,
            due: end + allowance,
            has_debris: false,
            is_name_unsynced: true,
        }
    }

    fn append(&mut self, body: &[u8]) -> io::Result<()> {
        let record = self.salt.record(self.commits, body);
        let end = self.end + record.len() as u64;
        self.has_debris = true;
        self.file.write(self.end, &record)?;
        if end > self.room {
            // A disk that has no room for the zeros may still take some commits.
            let is_padded = self.file.write(end, &[0; ROOM]).is_ok();
            self.room = if is_padded { end + ROOM as u64 } else { end };
        }
        self.file.sync()?;
        (self.end, self.commits, self.has_debris) = (end, self.commits + 1, false);
        Ok(())
    }

    /// Cuts the file after the last commit. Syncing again would not do: after a failed sync the
    /// system may hold pages that it will never write.
    fn clear_debris(&mut self) -> io::Result<()> {
        if self.has_debris {
            self.room = self.end;
            self.file.cut(self.end)?;
            self.file.sync()?;
            self.has_debris = false;
        }
        Ok(())
    }
}

/// A journal that takes commits.
pub struct Journal {
    tail: Tail,
    pub claim: Claim,
}

impl Journal {
    /// Starts afresh from a checkpoint.
    pub fn begin(claim: Claim, checkpoint: &[u8]) -> Result<Self, StoreError> {
        if !claim.is_marked {
            // No crash may leave a journal without its marker.
            let synced = claim.folder.sync_parent().and_then(|()| claim.folder.sync());
            synced.map_err(StoreError::at(&claim.path))?;
        }
        let tail = claim.publish(checkpoint).map_err(StoreError::at(&claim.path.join(DRAFT)))?;
        Self { tail, claim }.settled()
    }

    /// Goes on after the last whole commit of a journal.
    pub fn resume(claim: Claim, Found { file, contents }: Found) -> Result<Self, StoreError> {
        _ = claim.folder.remove(DRAFT);
        let mut tail = Tail {
            end: contents.end() as u64,
            commits: contents.commits().count() as u64,
            has_debris: true,
            ..Tail::after(file, contents.checkpoint())
        };
        // A killed writer may not have synced its last commit. If it tried and failed, the system
        // still shows that commit, but will not make it durable unless it is written again.
        let unsure = contents.commits().next_back().filter(|_| !contents.is_sealed);
        let written = unsure.map_or(Ok(()), |(offset, body)| {
            tail.file.write(offset as u64, &tail.salt.record(tail.commits - 1, body))
        });
        written
            .and_then(|()| tail.clear_debris())
            .map_err(StoreError::at(&claim.journal_path()))?;
        Self { tail, claim }.settled()
    }

    /// Makes the journal's name durable, and then marks the folder as one that has a journal.
    fn settled(mut self) -> Result<Self, StoreError> {
        self.mend().map_err(StoreError::at(&self.claim.journal_path()))?;
        let Claim { path, marker, is_marked, .. } = &mut self.claim;
        if !*is_marked {
            let marked = marker.write(0, MARK).and_then(|()| marker.sync());
            marked.map_err(StoreError::at(&path.join(MARKER)))?;
        }
        Ok(self)
    }

    /// Finishes what has failed before, and must be done before another commit counts.
    fn mend(&mut self) -> io::Result<()> {
        self.tail.clear_debris()?;
        if self.tail.is_name_unsynced {
            self.claim.folder.sync()?;
            self.tail.is_name_unsynced = false;
        }
        Ok(())
    }

    /// Makes a commit durable, or else takes it out of the file again.
    pub fn append(&mut self, body: &[u8]) -> io::Result<()> {
        self.mend()?;
        let Err(error) = self.tail.append(body) else { return Ok(()) };
        Err(match self.tail.clear_debris() {
            Ok(()) => error,
            Err(_) => {
                let doubt = "it could not be erased either, so a crash may bring it back";
                io::Error::new(error.kind(), format!("{error}; {doubt}"))
            }
        })
    }

    /// Replaces the records by a checkpoint of the same facts, if they have grown long enough. If
    /// that fails, nothing is lost, and it is tried again after as many more.
    pub fn shorten(&mut self, checkpoint: impl FnOnce() -> Option<Vec<u8>>) {
        if self.tail.end >= self.tail.due {
            self.tail.due = self.tail.end + self.tail.allowance;
            if let Some(tail) = checkpoint().and_then(|bytes| self.claim.publish(&bytes).ok()) {
                self.tail = tail;
                _ = self.mend();
            }
        }
    }
}

impl Drop for Journal {
    /// Seals the file and drops its zeros. No commit depends on that, so it is not synced.
    fn drop(&mut self) {
        let tail = &mut self.tail;
        if tail.clear_debris().is_ok() && tail.commits > 0 {
            let seal = tail.salt.record(tail.commits, SEAL);
            let length = tail.file.write(tail.end, &seal).map_or(0, |()| seal.len());
            _ = tail.file.cut(tail.end + length as u64);
        }
    }
}
