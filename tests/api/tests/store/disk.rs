//! A disk in memory, which keeps apart what is durable and what a power cut may lose.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use allog::__private::save::store::{Folder, FolderFile, Opening};
use allog::{Base, Codecs, StoreError};

#[derive(Clone)]
enum Edit {
    Write(usize, Vec<u8>),
    Length(usize),
}

impl Edit {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Length(length) => file.resize(*length, 0),
            Self::Write(offset, bytes) => {
                file.resize(file.len().max(offset + bytes.len()), 0);
                file[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
    }

    /// Applies all of it, nothing, or some pieces in place of which others are left as they were.
    fn apply_by_chance(&self, file: &mut Vec<u8>, chance: &mut fastrand::Rng) {
        match (self, chance.u8(..3)) {
            (_, 0) => {}
            (Self::Write(offset, bytes), 1) => {
                let size = bytes.len().div_ceil(chance.usize(2..6)).max(1);
                for (at, piece) in bytes.chunks(size).enumerate().filter(|_| chance.bool()) {
                    Self::Write(offset + at * size, piece.into()).apply(file);
                }
            }
            _ => self.apply(file),
        }
    }
}

#[derive(Clone, Default)]
struct Inode {
    /// What a reader sees.
    cached: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Edit>,
}

type Names = BTreeMap<String, usize>;

/// A folder at one moment. Opening it as it is, is what follows `kill -9`.
#[derive(Clone, Default)]
pub struct Image {
    inodes: Vec<Inode>,
    names: Names,
    durable_names: Names,
    /// Each step gives some names an inode or none.
    unsynced_names: Vec<Vec<(String, Option<usize>)>>,
    is_folder_durable: bool,
}

fn rename(names: &mut Names, step: &[(String, Option<usize>)]) {
    for (name, inode) in step {
        _ = match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}

impl Image {
    /// After a power cut that loses all that was not synced or, by chance, any part of that.
    pub fn after_power_cut(&self, mut chance: Option<&mut fastrand::Rng>) -> Self {
        let mut image = self.clone();
        let mut survives = || chance.as_mut().is_some_and(|it| it.bool());
        if !self.is_folder_durable && !survives() {
            return Self::default();
        }
        for step in std::mem::take(&mut image.unsynced_names).iter().filter(|_| survives()) {
            rename(&mut image.durable_names, step);
        }
        for inode in &mut image.inodes {
            for edit in std::mem::take(&mut inode.unsynced) {
                chance.iter_mut().for_each(|it| edit.apply_by_chance(&mut inode.durable, it));
            }
            inode.cached = inode.durable.clone();
        }
        Self { names: image.durable_names.clone(), is_folder_durable: true, ..image }
    }

    fn change_names(&mut self, step: Vec<(String, Option<usize>)>) {
        rename(&mut self.names, &step);
        self.unsynced_names.push(step);
    }

    fn edit(&mut self, inode: usize, edit: Edit) {
        edit.apply(&mut self.inodes[inode].cached);
        self.inodes[inode].unsynced.push(edit);
    }
}

#[derive(Default)]
pub struct State {
    pub image: Image,
    /// How many calls have changed or synced something, or have tried to.
    pub steps: usize,
    /// Those of them that fail.
    pub failing: Range<usize>,
    /// The image after each of the steps that are `watched`.
    pub history: Vec<Image>,
    pub watched: Range<usize>,
    pub bytes_written: usize,
}

#[derive(Clone, Default)]
pub struct Disk(Arc<Mutex<State>>);

impl Disk {
    pub fn of(image: Image) -> Self {
        Self(Arc::new(Mutex::new(State { image, ..State::default() })))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub fn open<B: Base + Default>(&self) -> Result<B, StoreError> {
        let (mut base, folder) = (B::default(), Box::new(self.clone()));
        let engine = B::engine(&mut base);
        Opening::in_folder(engine, "disk".as_ref(), folder, &Codecs::new())?.follow(engine)?;
        Ok(base)
    }

    /// Takes a step, which is told whether it is to fail.
    fn step(&self, step: impl FnOnce(&mut Image, bool)) -> io::Result<()> {
        let state = &mut *self.state();
        let fails = state.failing.contains(&state.steps);
        step(&mut state.image, fails);
        if state.watched.contains(&state.steps) {
            state.history.push(state.image.clone());
        }
        state.steps += 1;
        if fails { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    /// A step that does nothing if it fails.
    fn whole_step(&self, step: impl FnOnce(&mut Image)) -> io::Result<()> {
        self.step(|image, fails| _ = (!fails).then(|| step(image)))
    }
}

impl Folder for Disk {
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn FolderFile>>> {
        let inode = self.state().image.names.get(name).copied();
        Ok(inode.map(|inode| Box::new(File(self.clone(), inode)) as _))
    }

    fn create(&self, name: &str, _: &str) -> io::Result<Box<dyn FolderFile>> {
        if self.state().image.names.contains_key(name) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let inode = self.state().image.inodes.len();
        self.whole_step(|image| {
            image.inodes.push(Inode::default());
            image.change_names(vec![(name.into(), Some(inode))]);
        })?;
        Ok(Box::new(File(self.clone(), inode)))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.whole_step(|image| {
            image.change_names(vec![(from.into(), None), (to.into(), Some(image.names[from]))]);
        })
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        if !self.state().image.names.contains_key(name) {
            return Err(ErrorKind::NotFound.into());
        }
        self.whole_step(|image| image.change_names(vec![(name.into(), None)]))
    }

    fn sync(&self) -> io::Result<()> {
        self.whole_step(|image| {
            image.durable_names = image.names.clone();
            image.unsynced_names.clear();
        })
    }

    fn sync_parent(&self) -> io::Result<()> {
        self.whole_step(|image| image.is_folder_durable = true)
    }
}

struct File(Disk, usize);

impl FolderFile for File {
    fn lock(&mut self) -> io::Result<bool> {
        Ok(true)
    }

    fn unlock(&mut self) {}

    fn read(&mut self) -> io::Result<Vec<u8>> {
        Ok(self.0.state().image.inodes[self.1].cached.clone())
    }

    /// One that fails writes a half.
    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.state().bytes_written += bytes.len();
        self.0.step(|image, fails| {
            let written = if fails { &bytes[..bytes.len() / 2] } else { bytes };
            image.edit(self.1, Edit::Write(offset as usize, written.into()));
        })
    }

    fn cut(&mut self, length: u64) -> io::Result<()> {
        self.0.whole_step(|image| image.edit(self.1, Edit::Length(length as usize)))
    }

    /// One that fails makes some writes durable. As on Linux, it gives the others up, though they can
    /// still be read.
    fn sync(&mut self) -> io::Result<()> {
        let mut chance = fastrand::Rng::with_seed(self.0.state().steps as u64);
        self.0.step(|image, fails| {
            let inode = &mut image.inodes[self.1];
            for edit in std::mem::take(&mut inode.unsynced) {
                match edit {
                    _ if !fails => edit.apply(&mut inode.durable),
                    Edit::Length(_) => inode.unsynced.push(edit),
                    Edit::Write(..) => edit.apply_by_chance(&mut inode.durable, &mut chance),
                }
            }
        })
    }
}
