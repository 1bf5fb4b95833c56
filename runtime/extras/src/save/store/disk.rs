//! All that a store asks of the file system. Tests put a disk here that fails and loses power.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::save::draft;

/// The folder of a store. A power cut may undo any change to its names since the last sync.
pub trait Folder: Send + Sync {
    /// Opens a file for reading and writing, if it is there.
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn FolderFile>>>;

    /// Makes a file that is not there yet, with the permissions of `like` if that is.
    fn create(&self, name: &str, like: &str) -> io::Result<Box<dyn FolderFile>>;

    /// Renames a file in one step, over any other.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// Makes the names durable.
    fn sync(&self) -> io::Result<()>;

    /// Makes the folder's own name durable.
    fn sync_parent(&self) -> io::Result<()>;
}

/// An open file. A power cut may undo any part of what was written since the last sync.
pub trait FolderFile: Send + Sync {
    /// Takes the file's lock, and says whether it was free.
    fn lock(&mut self) -> io::Result<bool>;

    /// Gives the lock up.
    fn unlock(&mut self);

    /// All of its bytes.
    fn read(&mut self) -> io::Result<Vec<u8>>;

    /// Writes at an offset. If it fails, it may have written a part.
    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Drops what lies beyond a length.
    fn cut(&mut self, length: u64) -> io::Result<()>;

    /// Makes its bytes and its length durable.
    fn sync(&mut self) -> io::Result<()>;
}

/// A folder of the file system, by a path that a change of the working folder does not affect.
pub(super) struct RealFolder(PathBuf);

impl RealFolder {
    /// Makes the folder, and those above it, if need be.
    pub fn make(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let missing = path.ancestors().take_while(|folder| !folder.exists()).count();
        fs::create_dir_all(&path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => ErrorKind::NotADirectory.into(),
            _ => error,
        })?;
        path.ancestors().skip(1).take(missing).try_for_each(sync_folder)?;
        path.canonicalize().map(Self)
    }
}

fn sync_folder(path: &Path) -> io::Result<()> {
    draft::open_folder(path)?.map_or(Ok(()), |folder| draft::excuse_unsyncable(folder.sync_all()))
}

impl Folder for RealFolder {
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn FolderFile>>> {
        match OpenOptions::new().read(true).write(true).open(self.0.join(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => Ok(Some(Box::new(file?))),
        }
    }

    fn create(&self, name: &str, like: &str) -> io::Result<Box<dyn FolderFile>> {
        let like = self.0.join(like).metadata().ok();
        Ok(Box::new(draft::create_like(&self.0.join(name), like.as_ref())?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        sync_folder(&self.0)
    }

    fn sync_parent(&self) -> io::Result<()> {
        self.0.parent().map_or(Ok(()), sync_folder)
    }
}

// Locks are why the feature `store` needs a later Rust than the rest of the library.
#[clippy::msrv = "1.89"]
impl FolderFile for File {
    fn lock(&mut self) -> io::Result<bool> {
        match self.try_lock() {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn unlock(&mut self) {
        _ = File::unlock(self);
    }

    fn read(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.rewind()?;
        self.read_to_end(&mut bytes).map(|_| bytes)
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        self.write_all(bytes)
    }

    fn cut(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
