//! Replacing a file in one step.
//!
//! The new contents go to a temporary file in the same folder, which is then renamed over the old
//! one. A reader sees either file whole. A process that is killed before the rename leaves a
//! `.allog-*.tmp` behind.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::{SaveError, store_files};

/// A file under a temporary name, which is removed unless it is published.
pub struct Draft {
    /// `None` for a device or a pipe, which cannot be replaced and is written as it is.
    temporary: Option<PathBuf>,
    target: PathBuf,
}

impl Draft {
    /// The file that writing to `path` would change: links are followed, so that they stay.
    /// `None` if that is no regular file.
    pub fn target(path: &Path) -> Option<PathBuf> {
        /// As many as Linux follows.
        const MOST_LINKS: usize = 40;
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            // `/dev/stdout` leads through one of these, to a file that is open already.
            if path.starts_with("/proc") || path.starts_with("/dev/fd") {
                break;
            }
            match fs::read_link(&path) {
                Ok(link) => path = folder(&path).join(link),
                Err(_) => {
                    let is_special = path.metadata().is_ok_and(|it| !it.is_file());
                    let whole = folder(&path).canonicalize().ok().zip(path.file_name());
                    let whole = whole.map(|(folder, name)| folder.join(name));
                    return (!is_special).then(|| whole.unwrap_or(path));
                }
            }
        }
        None
    }

    /// Starts a file that is to take the place and the permissions of `path`.
    pub fn create(path: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let Some(target) = Self::target(path) else {
            let file = OpenOptions::new().append(true).open(path)?;
            return Ok((Self { temporary: None, target: path.to_owned() }, file));
        };
        if store_files::include(&target) {
            return Err(io::Error::new(ErrorKind::InvalidInput, "the file belongs to a store"));
        }
        let old = target.metadata().ok();
        let (temporary, file) = loop {
            let count = COUNT.fetch_add(1, Ordering::Relaxed);
            let name = folder(&target).join(format!(".allog-{}-{count}.tmp", std::process::id()));
            match create_like(&name, old.as_ref()) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => break (name, file?),
            }
        };
        Ok((Self { temporary: Some(temporary), target }, file))
    }

    /// Where the file is until it is published.
    pub fn path(&self) -> &Path {
        self.temporary.as_ref().unwrap_or(&self.target)
    }

    /// Gives the file its name.
    pub fn publish(mut self) -> io::Result<()> {
        self.temporary.iter().try_for_each(|temporary| fs::rename(temporary, &self.target))?;
        self.temporary = None;
        Ok(())
    }

    /// The same, but the contents reach the disk before the name, and the name before this returns.
    /// `sync` is [`File::sync_all`], except in a test.
    pub(super) fn publish_synced(
        self,
        file: File,
        mut sync: impl FnMut(&File) -> io::Result<()>,
    ) -> Result<(), SaveError> {
        if self.temporary.is_none() {
            return Ok(());
        }
        sync(&file)?;
        drop(file);
        // Opened before the rename, so that a failure still leaves the old file.
        let folder = open_folder(folder(&self.target))?;
        self.publish()?;
        folder
            .map_or(Ok(()), |folder| excuse_unsyncable(sync(&folder)).map_err(SaveError::Unsynced))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = self.temporary.as_ref().map(fs::remove_file);
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opens a folder to sync it. Windows opens none, and Unix none that may only be written.
pub(super) fn open_folder(path: &Path) -> io::Result<Option<File>> {
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(None),
        folder => folder.map(Some),
    }
}

/// Some file systems cannot sync a folder.
pub(super) fn excuse_unsyncable(synced: io::Result<()>) -> io::Result<()> {
    match synced {
        Err(it) if matches!(it.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Makes a file with the permissions of the one that it is to replace, if there is one.
pub(super) fn create_like(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let file = create_new(path, old.is_some())?;
    // A file system that has no permissions refuses, and the file is no more open for it.
    _ = old.map(|old| copy_access(old, &file));
    Ok(file)
}

/// Permissions are checked when a file is opened, so whoever opened a draft before it was
/// restricted could read all that is written later. A private one is restricted from the start.
fn create_new(path: &Path, is_private: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    if is_private {
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    options.read(true).write(true).create_new(true).open(path)
}

/// Opens `file` to those who could use the old one.
#[cfg(unix)]
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    let mut mode = old.mode();
    if fchown(file, None, Some(old.gid())).is_err() {
        // The file has another group now, whose members get no more than everyone did.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    file.set_permissions(fs::Permissions::from_mode(mode))
}

#[cfg(not(unix))]
fn copy_access(old: &Metadata, file: &File) -> io::Result<()> {
    file.set_permissions(old.permissions())
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};

    use super::*;

    #[test]
    fn a_draft_is_never_more_open_than_the_file_it_replaces() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let mode = |file: &File| file.metadata().unwrap().mode() & 0o777;
        assert_eq!(mode(&create_new(&path, true).unwrap()) & 0o077, 0);

        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        // Only root may choose any group. For anyone else, the file keeps the one that it has.
        _ = std::os::unix::fs::chown(&path, None, Some(4321));
        let (_draft, file) = Draft::create(&path).unwrap();
        assert_eq!(mode(&file), 0o640);
        assert_eq!(file.metadata().unwrap().gid(), path.metadata().unwrap().gid());
    }

    #[test]
    fn a_failed_sync_says_which_file_is_in_place() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        fs::write(&path, "old").unwrap();
        let save = |folder_fails: bool| {
            let (draft, mut file) = Draft::create(&path).unwrap();
            file.write_all(b"new").unwrap();
            let sync = |file: &File| match file.metadata()?.is_dir() == folder_fails {
                true => Err(ErrorKind::StorageFull.into()),
                false => Ok(()),
            };
            (draft.publish_synced(file, sync), fs::read_to_string(&path).unwrap())
        };
        assert!(matches!(save(false), (Err(SaveError::Io(_)), text) if text == "old"));
        assert!(matches!(save(true), (Err(SaveError::Unsynced(_)), text) if text == "new"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
