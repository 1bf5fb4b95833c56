//! Using one entry of the cache, and making it if it is missing.
//!
//! A process that finds the entry whole keeps a shared lock on it. Otherwise it takes the exclusive
//! lock and looks again, since another may have made it meanwhile. The entry's path is safe to use
//! only while its [`Entry`] lives.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{io, thread};

use tempfile::TempDir;

use super::lock::Lock;
use super::{private_folder, unusable};
use crate::failure::{Context, Result};
use crate::report;

/// How long to wait before trying a lock again.
const PAUSE: Duration = Duration::from_millis(10);

/// A whole entry, which is not removed for as long as this lives.
pub struct Entry {
    path: PathBuf,
    /// `None` in a cache that cannot be written, which still serves what it holds.
    _lock: Option<Lock>,
}

pub enum Claim {
    Whole(Entry),
    /// This process is to make it.
    Missing(Draft),
}

impl Entry {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Waits while another process makes or removes the entry.
    ///
    /// It polls, because a wait for the exclusive lock would outlast the other process's build:
    /// that process goes on to hold the shared lock while it uses the entry.
    pub(super) fn claim(path: PathBuf, is_whole: impl Fn(&Path) -> bool) -> io::Result<Claim> {
        let mut has_waited = false;
        loop {
            match Lock::shared(&path) {
                Ok(None) => {}
                lock if is_whole(&path) => {
                    let lock = lock.ok().flatten().inspect(Lock::touch);
                    return Ok(Claim::Whole(Self { path, _lock: lock }));
                }
                lock => {
                    drop(lock?);
                    match Lock::exclusive(&path)? {
                        Some(_) if is_whole(&path) => continue,
                        Some(lock) => return Draft::new(path, lock).map(Claim::Missing),
                        None => {}
                    }
                }
            }
            if !std::mem::replace(&mut has_waited, true) {
                report::progress("Waiting", "for another allog that is building the same");
            }
            thread::sleep(PAUSE);
        }
    }
}

/// A place to make an entry in, which is removed when it is dropped.
pub struct Draft {
    entry: PathBuf,
    folder: TempDir,
    /// Last, so that it is held until the folder is gone.
    lock: Lock,
}

impl Draft {
    fn new(entry: PathBuf, lock: Lock) -> io::Result<Self> {
        lock.touch();
        if entry.exists() {
            // Something has removed a part of it.
            fs::remove_dir_all(&entry)?;
        }
        let name = entry.with_extension("draft-");
        let mut folder = tempfile::Builder::new();
        #[cfg(unix)]
        folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder =
            folder.prefix(name.file_name().unwrap_or_default()).tempdir_in(root(&entry))?;
        let draft = Self { entry, folder, lock };
        private_folder(&draft.product())?;
        Ok(draft)
    }

    pub fn scratch(&self) -> &Path {
        self.folder.path()
    }

    /// The folder that becomes the entry.
    pub fn product(&self) -> PathBuf {
        self.scratch().join("product")
    }

    /// Writes a file below [`Self::scratch`].
    pub fn write(&self, path: &str, text: &str) -> Result {
        let path = self.scratch().join(path);
        (fs::create_dir_all(path.parent().unwrap_or(&path)).and_then(|()| fs::write(&path, text)))
            .context(|| unusable(root(&self.entry)))
    }

    /// Makes the product the entry. A lock cannot change its kind in one step, so in between a
    /// sweep may remove the entry, which is then missing again.
    pub fn publish(self) -> Result<Claim> {
        let root = root(&self.entry).to_owned();
        let claim = self.rename().and_then(|()| {
            drop((self.folder, self.lock));
            Entry::claim(self.entry, Path::is_dir)
        });
        claim.context(|| unusable(&root))
    }

    /// The files reach the disk first. Otherwise a power cut could leave an entry that has all of
    /// its names, and so passes for whole, but not their contents.
    fn rename(&self) -> io::Result<()> {
        for file in fs::read_dir(self.product())? {
            // Windows syncs only a file that is open for writing.
            File::options().read(true).write(cfg!(windows)).open(file?.path())?.sync_all()?;
        }
        match fs::rename(self.product(), &self.entry) {
            // On a file system without locks, another process may come first.
            Err(_) if self.entry.is_dir() => Ok(()),
            renamed => renamed,
        }
    }
}

fn root(entry: &Path) -> &Path {
    entry.parent().unwrap_or(entry)
}
