//! The lock of one entry: an advisory lock on the file `KIND-KEY.lock`.
//!
//! Removing an entry also removes that file, which another process may have opened already. That
//! process would then lock a file that no one else can see. So a lock counts only if its file still
//! has its name once it is held.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use same_file::Handle;

/// It is released when it is dropped, and when the process ends or becomes another program.
pub struct Lock {
    file: Handle,
    path: PathBuf,
    /// False on a file system without locks, where every attempt succeeds.
    pub is_enforced: bool,
}

impl Lock {
    /// For using the entry. `None` while another process makes or removes it.
    pub fn shared(entry: &Path) -> io::Result<Option<Self>> {
        Self::take(entry, File::try_lock_shared)
    }

    /// For making or removing the entry. `None` while another process holds either kind of lock.
    pub fn exclusive(entry: &Path) -> io::Result<Option<Self>> {
        Self::take(entry, File::try_lock)
    }

    fn take(
        entry: &Path,
        mut attempt: impl FnMut(&File) -> Result<(), TryLockError>,
    ) -> io::Result<Option<Self>> {
        let path = entry.with_extension("lock");
        loop {
            let file = File::options().create(true).read(true).append(true).open(&path)?;
            let is_enforced = match attempt(&file) {
                Err(TryLockError::WouldBlock) => return Ok(None),
                outcome => outcome.is_ok(),
            };
            let file = Handle::from_file(file)?;
            match Handle::from_path(&path) {
                Ok(named) if named == file => return Ok(Some(Self { file, path, is_enforced })),
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
    }

    /// Records that the entry is used now.
    pub fn touch(&self) {
        _ = self.file.as_file().set_modified(SystemTime::now());
    }

    /// When the entry was last used.
    pub fn touched(entry: &Path) -> Option<SystemTime> {
        fs::metadata(entry.with_extension("lock")).and_then(|file| file.modified()).ok()
    }

    /// Removes the file of an exclusive lock.
    pub fn remove(self) -> io::Result<()> {
        fs::remove_file(&self.path)
    }
}

#[test]
fn a_lock_that_is_swept_away_as_it_is_taken_still_keeps_others_out() {
    let folder = tempfile::tempdir().unwrap();
    let entry = folder.path().join("entry");
    let mut sweep = Lock::exclusive(&entry).unwrap();
    let held = Lock::take(&entry, |file| {
        sweep.take().map(Lock::remove).transpose().unwrap();
        file.try_lock_shared()
    });
    assert!(matches!(held, Ok(Some(_))));
    assert!(Lock::exclusive(&entry).unwrap().is_none());
}
