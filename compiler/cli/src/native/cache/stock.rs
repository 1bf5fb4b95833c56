//! What the cache holds, and removing it.
//!
//! There is no index: the folder is listed, and names say what each thing is. The list may be out
//! of date by the time it is used, so nothing is removed without its lock.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use super::lock::Lock;

pub const KINDS: [&str; 2] = ["runtime", "program"];

/// An entry, with whatever exists of its folder, its lock and its drafts.
pub struct Item {
    pub kind: &'static str,
    pub used: SystemTime,
    path: PathBuf,
    built_bytes: u64,
    drafts: Vec<(PathBuf, u64)>,
}

/// The user may have named a folder that holds other things too, and those are left out.
pub fn items(root: &Path) -> Vec<Item> {
    let mut items = BTreeMap::new();
    for path in children(root) {
        let Some(kind) = path.file_stem().and_then(|stem| kind(stem.to_str()?)) else { continue };
        let entry = path.with_extension("");
        let item = items.entry(entry.clone()).or_insert_with(|| Item::new(kind, entry));
        if path.extension().is_some_and(|it| it.to_string_lossy().starts_with("draft-")) {
            let bytes = bytes_under(&path);
            item.drafts.push((path, bytes));
        }
    }
    items.into_values().collect()
}

fn kind(name: &str) -> Option<&'static str> {
    let (kind, key) = name.split_once('-')?;
    let is_key = key.len() == 32 && key.bytes().all(|digit| digit.is_ascii_hexdigit());
    KINDS.into_iter().find(|known| is_key && *known == kind)
}

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|child| child.path())
}

fn bytes_under(path: &Path) -> u64 {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => children(path).map(|child| bytes_under(&child)).sum(),
        found => found.map_or(0, |file| file.len()),
    }
}

fn unless_gone(removed: io::Result<()>) -> io::Result<()> {
    removed
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

impl Item {
    fn new(kind: &'static str, path: PathBuf) -> Self {
        let used = Lock::touched(&path).unwrap_or(SystemTime::UNIX_EPOCH);
        Self { kind, used, built_bytes: bytes_under(&path), path, drafts: Vec::new() }
    }

    pub fn is_built(&self) -> bool {
        self.path.is_dir()
    }

    pub fn bytes(&self) -> u64 {
        self.built_bytes + self.draft_bytes()
    }

    fn draft_bytes(&self) -> u64 {
        self.drafts.iter().map(|(_, bytes)| bytes).sum()
    }

    /// Gives the bytes freed, or `None` if the entry is being used or made.
    pub fn remove(&self) -> io::Result<Option<u64>> {
        let Some(lock) = self.lock(Lock::exclusive)? else { return Ok(None) };
        self.delete_drafts()?;
        unless_gone(fs::remove_dir_all(&self.path))?;
        unless_gone(lock.remove())?;
        Ok(Some(self.bytes()))
    }

    /// Likewise, for drafts whose maker was killed and so holds no lock.
    pub fn remove_drafts(&self) -> io::Result<Option<u64>> {
        if self.drafts.is_empty() {
            return Ok(Some(0));
        }
        let Some(_lock) = self.lock(Lock::shared)? else { return Ok(None) };
        self.delete_drafts().map(|()| Some(self.draft_bytes()))
    }

    fn delete_drafts(&self) -> io::Result<()> {
        self.drafts.iter().try_for_each(|(draft, _)| unless_gone(fs::remove_dir_all(draft)))
    }

    fn lock(&self, take: fn(&Path) -> io::Result<Option<Lock>>) -> io::Result<Option<Lock>> {
        // Without locks, only its age tells that no build is under way.
        let is_idle = self.used.elapsed().is_ok_and(|unused| unused.as_secs() > 3600);
        Ok(take(&self.path)?.filter(|lock| lock.is_enforced || is_idle))
    }
}
