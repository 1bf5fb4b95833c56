//! One writer at a time, and any number of readers.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, ThreadId};

use allog_extras::changes::{hold_post, take_post};
use allog_extras::error::Error;

use super::version::lock;
use super::{Reader, Snapshot};
use crate::Base;

/// A base that threads share. Each commit is published as a [`Snapshot`], and any thread can take
/// the latest. A clone is one more handle to the same base.
///
/// ```
/// allog::rules! {
///     struct Staff;
///     relation member(Symbol, Symbol);
/// }
///
/// let shared = allog::Shared::new(Staff::new())?;
/// let before = shared.snapshot();
/// shared.write(|kb| kb.member().assert("Ann", "sales"))?;
/// assert!(shared.snapshot().member().holds("Ann", "sales")?);
/// assert!(!before.member().holds("Ann", "sales")?);
/// # Ok::<(), allog::Error>(())
/// ```
#[derive(Clone)]
pub struct Shared<B>(Arc<Both<B>>);

struct Both<B> {
    base: Mutex<B>,
    /// This is only ever locked to copy pointers.
    latest: Mutex<Reader<B>>,
    /// The thread that has locked `base`.
    writer: Mutex<Option<ThreadId>>,
}

/// One writer's hold on the base.
struct Turn<'a, B> {
    base: MutexGuard<'a, B>,
    writer: &'a Mutex<Option<ThreadId>>,
}

impl<B> Both<B> {
    #[track_caller]
    fn turn(&self) -> Turn<'_, B> {
        let this = Some(thread::current().id());
        let is_nested = *lock(&self.writer) == this;
        assert!(!is_nested, "`Shared::write` inside a write to the same base would wait for ever");
        let base = lock(&self.base);
        *lock(&self.writer) = this;
        Turn { base, writer: &self.writer }
    }
}

impl<B> Drop for Turn<'_, B> {
    fn drop(&mut self) {
        *lock(self.writer) = None;
    }
}

/// A snapshot to publish. The facts of a contradiction stay, so finding one is no reason to have none.
fn reader<B: Base>(base: &mut B) -> Result<Reader<B>, Error> {
    match Reader::of(base) {
        Err(Error::Contradiction(_)) => Reader::of(base),
        outcome => outcome,
    }
}

impl<B: Base> Shared<B> {
    /// Takes a base over, and publishes it as it is. It fails as [`Base::snapshot`] does, but not
    /// for a contradiction among loaded facts, which the snapshot lists and a write can mend.
    pub fn new(mut base: B) -> Result<Self, Error> {
        let latest = reader(&mut base)?.into();
        Ok(Self(Arc::new(Both { base: base.into(), latest, writer: None.into() })))
    }

    /// The base as of the last commit. This does not wait for a write that is under way.
    pub fn snapshot(&self) -> Snapshot<B> {
        Reader::clone(&lock(&self.0.latest)).into_snapshot()
    }

    /// Runs `changes` as one [transaction](Base::transaction), and publishes the result. If it fails
    /// or panics, nothing changes.
    ///
    /// # Panics
    ///
    /// If `changes` calls this method of the same base, since writers take turns.
    #[track_caller]
    pub fn write<T, E: From<Error>>(
        &self,
        changes: impl FnOnce(&mut B) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut turn = self.0.turn();
        let base = &mut *turn.base;
        let outcome =
            B::transaction(base, |base| changes(base).inspect(|_| hold_post(B::engine(base))));
        let mut post = take_post(B::engine(base));
        let (value, mut reader) = (outcome?, reader(base)?);
        // Under one lock, so that a subscriber who has heard of the commit cannot get an older snapshot.
        let mut latest = lock(&self.0.latest);
        post.iter_mut().for_each(|post| post.deliver());
        std::mem::swap(&mut *latest, &mut reader);
        drop((latest, post));
        // No one should wait while the old snapshot is freed.
        drop(turn);
        Ok(value)
    }
}

impl<B: Base> fmt::Debug for Shared<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shared").field(&self.snapshot()).finish()
    }
}
