//! The folder in which runtimes and programs are kept, and from which the least recently used go
//! first.
//!
//! An entry is a folder `KIND-KEY`, where the key is a hash of all that went into it. It is made
//! inside `KIND-KEY.draft-…` and renamed into place, so that it is whole or absent whenever a
//! process is killed. `KIND-KEY.lock` is held exclusively to make or remove the entry, and shared
//! to use it. That file's time of modification is the last use.
//!
//! Anything that changes a build and is left out of its key would serve a wrong executable. On a
//! file system without locks, two processes may do the same build.

pub mod command;
mod entry;
mod lock;
mod stock;

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io};

use siphasher::sip128::{Hasher128, SipHasher13};

pub use self::entry::{Claim, Draft, Entry};
use crate::failure::{Context, Failure, Result};

const KEEP_UNUSED: Duration = Duration::from_secs(30 * 24 * 60 * 60);
const MEGABYTE: u64 = 1_000_000;
const DEFAULT_LIMIT: u64 = 1000 * MEGABYTE;

pub fn key(contents: &impl Hash) -> u128 {
    let mut hasher = SipHasher13::new();
    contents.hash(&mut hasher);
    hasher.finish128().as_u128()
}

pub struct Cache {
    root: PathBuf,
    /// In bytes.
    limit: u64,
}

impl Cache {
    pub fn open() -> Result<Self> {
        let cache = Self::locate()?;
        let made = private_folder(&cache.root).and_then(|()| check_owner(&cache.root));
        made.context(|| unusable(&cache.root))?;
        Ok(cache)
    }

    /// The cache, which may not exist yet.
    fn locate() -> Result<Self> {
        let root = location().ok_or_else(|| {
            Failure::Message("there is no home folder to keep builds in; set ALLOG_CACHE".into())
        })?;
        Ok(Self { root: std::path::absolute(&root).context(|| unusable(&root))?, limit: limit()? })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The entry, or the right to make it.
    pub fn claim(&self, kind: &str, key: u128, is_whole: impl Fn(&Path) -> bool) -> Result<Claim> {
        let path = self.root.join(format!("{kind}-{key:032x}"));
        Entry::claim(path, is_whole).context(|| unusable(&self.root))
    }

    /// Removes what killed builds left, what has long been unused, and then the least recently used
    /// entries until the rest fit. What cannot be removed now can be another time.
    pub fn sweep(&self) {
        let mut items = stock::items(&self.root);
        items.sort_by_key(|item| item.used);
        let mut bytes: u64 = items.iter().map(stock::Item::bytes).sum();
        for item in items {
            let is_old = item.used.elapsed().is_ok_and(|unused| unused > KEEP_UNUSED);
            let freed = if is_old || bytes > self.limit || !item.is_built() {
                item.remove()
            } else {
                item.remove_drafts()
            };
            bytes -= freed.ok().flatten().unwrap_or(0);
        }
    }
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn location() -> Option<PathBuf> {
    variable("ALLOG_CACHE").map(PathBuf::from).or_else(|| {
        let caches = variable(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" });
        let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
        let caches = caches.map(PathBuf::from).filter(|path| path.is_absolute());
        Some(caches.or_else(|| Some(env::home_dir()?.join(in_home)))?.join("allog"))
    })
}

fn limit() -> Result<u64> {
    let Some(text) = variable("ALLOG_CACHE_MB") else { return Ok(DEFAULT_LIMIT) };
    let megabytes = text.to_string_lossy().parse::<u64>();
    let megabytes = megabytes.context(|| "ALLOG_CACHE_MB must be a whole number of megabytes")?;
    Ok(megabytes.saturating_mul(MEGABYTE))
}

/// An executable holds the facts of its program, which others have no business reading.
fn private_folder(path: &Path) -> io::Result<()> {
    let mut folder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    folder.recursive(true).create(path)
}

/// Whoever can write to the cache chooses what `allog run` executes.
#[cfg(unix)]
fn check_owner(root: &Path) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;

    let (folder, user) = (fs::metadata(root)?, rustix::process::geteuid().as_raw());
    // Many systems give each user a group of their own, with the same number.
    let others = if folder.gid() == user { 0o002 } else { 0o022 };
    if folder.uid() != user && folder.uid() != 0 {
        Err(io::Error::other("it belongs to another user"))
    } else if folder.mode() & others != 0 {
        Err(io::Error::other("other users can write to it"))
    } else {
        Ok(())
    }
}

#[cfg(not(unix))]
fn check_owner(_: &Path) -> io::Result<()> {
    Ok(())
}

fn unusable(root: &Path) -> String {
    format!("cannot use the cache `{}` (ALLOG_CACHE names another)", root.display())
}
