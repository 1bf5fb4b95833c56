//! The folder in which runtimes and programs are kept.
//!
//! An entry is a folder `KIND-KEY`. It is made inside `KIND-KEY.draft-…` and renamed into place, so
//! that it is whole or absent whenever a process is killed. The lock `KIND-KEY.lock` only saves
//! two processes from doing the same work, and its time of modification is the entry's last use.

use std::fs::{self, File, TryLockError};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{env, io};

use siphasher::sip128::{Hasher128, SipHasher13};
use tempfile::TempDir;

use crate::failure::{Context, Failure, Result};
use crate::report;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const KEEP_ENTRIES: Duration = DAY.saturating_mul(30);
/// A compiler can outlive the process that started it, and go on writing to its draft.
const KEEP_DRAFTS: Duration = DAY;

pub fn key(contents: &impl Hash) -> u128 {
    let mut hasher = SipHasher13::new();
    contents.hash(&mut hasher);
    hasher.finish128().as_u128()
}

pub struct Cache {
    root: PathBuf,
}

impl Cache {
    pub fn open() -> Result<Self> {
        let root = location().ok_or_else(|| {
            Failure::Message("there is no home folder to keep builds in; set ALLOG_CACHE".into())
        })?;
        let mut folder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        let made = folder.recursive(true).create(&root).and_then(|()| std::path::absolute(&root));
        Ok(Self { root: made.context(|| unusable(&root))? })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn entry(&self, kind: &str, key: u128) -> Entry<'_> {
        Entry { root: &self.root, path: self.root.join(format!("{kind}-{key:032x}")) }
    }

    /// Removes what has long been unused. What cannot be removed now can be another time.
    pub fn sweep(&self) {
        let older_than = |path: &Path, age| {
            let modified = fs::metadata(path).and_then(|metadata| metadata.modified());
            modified.is_ok_and(|time| time.elapsed().is_ok_and(|elapsed| elapsed > age))
        };
        for path in fs::read_dir(&self.root).into_iter().flatten().flatten().map(|it| it.path()) {
            // The user may have named a folder that holds other things too.
            if !path.file_stem().and_then(|stem| stem.to_str()).is_some_and(is_entry_name) {
                continue;
            }
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            if extension.starts_with("draft-") && older_than(&path, KEEP_DRAFTS) {
                let _ = fs::remove_dir_all(&path);
            } else if extension == "lock" && older_than(&path, KEEP_ENTRIES) {
                let _ = fs::remove_dir_all(path.with_extension(""));
                let _ = fs::remove_file(&path);
            }
        }
    }
}

fn is_entry_name(name: &str) -> bool {
    name.split_once('-').is_some_and(|(kind, key)| {
        ["runtime", "program"].contains(&kind)
            && key.len() == 32
            && key.bytes().all(|digit| digit.is_ascii_hexdigit())
    })
}

fn location() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable("ALLOG_CACHE").or_else(|| {
        let caches = variable(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" });
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        let caches = caches.filter(|path| path.is_absolute());
        Some(caches.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("allog"))
    })
}

fn unusable(root: &Path) -> String {
    format!("cannot use the cache `{}` (ALLOG_CACHE names another)", root.display())
}

pub struct Entry<'a> {
    root: &'a Path,
    path: PathBuf,
}

impl Entry<'_> {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A draft to make the entry in, unless it is whole or another process makes it meanwhile.
    pub fn claim(&self, is_whole: impl Fn(&Path) -> bool) -> Result<Option<Draft<'_>>> {
        let lock = File::options().create(true).append(true).open(self.path.with_extension("lock"));
        if let Ok(lock) = &lock {
            let _ = lock.set_modified(SystemTime::now());
        }
        // A cache that cannot be written still serves what it holds.
        if is_whole(&self.path) {
            return Ok(None);
        }
        let lock = lock.context(|| unusable(self.root))?;
        // On a file system without locks the work is merely repeated.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            report::progress("Waiting", "for another allog that is building the same");
            lock.lock().context(|| unusable(self.root))?;
        }
        if is_whole(&self.path) {
            return Ok(None);
        }
        self.draft(lock).map(Some).context(|| unusable(self.root))
    }

    fn draft(&self, lock: File) -> io::Result<Draft<'_>> {
        if self.path.exists() {
            // Something has removed a part of it.
            fs::remove_dir_all(&self.path)?;
        }
        let name = self.path.with_extension("draft-");
        let prefix = name.file_name().unwrap_or_default();
        let folder = tempfile::Builder::new().prefix(prefix).tempdir_in(self.root)?;
        let draft = Draft { entry: self, folder, _lock: lock };
        fs::create_dir(draft.product())?;
        Ok(draft)
    }
}

/// A place to work in, which is removed when it is dropped.
pub struct Draft<'a> {
    entry: &'a Entry<'a>,
    folder: TempDir,
    _lock: File,
}

impl Draft<'_> {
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
            .context(|| unusable(self.entry.root))
    }

    pub fn publish(self) -> Result {
        match fs::rename(self.product(), &self.entry.path) {
            // Another process, which had no lock to wait for, came first.
            Err(_) if self.entry.path.is_dir() => Ok(()),
            renamed => renamed.context(|| unusable(self.entry.root)),
        }
    }
}
