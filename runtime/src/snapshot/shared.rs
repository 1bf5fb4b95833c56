//! One writer at a time, and any number of readers.

use std::fmt;
use std::sync::{Arc, Mutex};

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
}

impl<B: Base> Shared<B> {
    /// Takes a base over, and publishes it as it is. It fails as [`Base::snapshot`] does.
    pub fn new(mut base: B) -> Result<Self, Error> {
        let latest = Reader::of(&mut base)?.into();
        Ok(Self(Arc::new(Both { base: base.into(), latest })))
    }

    /// The base as of the last commit. This does not wait for a write that is under way.
    pub fn snapshot(&self) -> Snapshot<B> {
        Reader::clone(&lock(&self.0.latest)).into_snapshot()
    }

    /// Runs `changes` as one [transaction](Base::transaction), and publishes the result. If it fails
    /// or panics, nothing changes.
    ///
    /// Writers take turns, so `changes` must not call this method of the same base.
    pub fn write<T, E: From<Error>>(
        &self,
        changes: impl FnOnce(&mut B) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut base = lock(&self.0.base);
        let outcome =
            B::transaction(&mut base, |base| changes(base).inspect(|_| hold_post(B::engine(base))));
        let mut post = take_post(B::engine(&mut base));
        let (value, mut reader) = (outcome?, Reader::of(&mut *base)?);
        // Under one lock, so that a subscriber who has heard of the commit cannot get an older snapshot.
        let mut latest = lock(&self.0.latest);
        post.iter_mut().for_each(|post| post.deliver());
        std::mem::swap(&mut *latest, &mut reader);
        drop((latest, post));
        // No one should wait while the old snapshot is freed.
        drop(base);
        Ok(value)
    }
}

impl<B: Base> fmt::Debug for Shared<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shared").field(&self.snapshot()).finish()
    }
}
