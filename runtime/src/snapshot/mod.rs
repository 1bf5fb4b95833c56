//! Snapshots: a base as it was at one moment, for any number of threads to read.

mod shared;
mod version;
mod view;
mod visit;

use std::fmt;
use std::hash::Hash;
use std::ops::Deref;
use std::sync::Arc;

use allog_core::meter::Budget;
use allog_extras::about::about_value;
use allog_extras::error::Error;
use allog_extras::fact::Fact;
use allog_extras::proof::Proof;
use allog_extras::reason;

use crate::Base;
use crate::base::describe;
use crate::source::Visit;
pub use shared::Shared;
use version::Version;

/// A base as it was when [`Base::snapshot`] was called. Later changes do not reach it.
///
/// It has a method for each relation and each named query, as the base has, but they take `&self`
/// and only read. It also has those of [`Reader`]. It is `Send + Sync` if the base is, and a clone
/// is one more reference to the same snapshot.
///
/// ```
/// use allog::Base;
///
/// allog::rules! {
///     struct Family;
///     relation parent(Symbol, Symbol);
///     relation sister(Symbol, Symbol);
///     relation aunt(Symbol, Symbol);
///     aunt(x, y) <- parent(x, p), sister(p, y);
/// }
///
/// let mut kb = Family::new();
/// kb.parent().assert("John", "Mary")?;
/// kb.sister().assert("Mary", "Sue")?;
/// let snapshot = kb.snapshot()?;
/// kb.sister().retract("Mary", "Sue")?;
///
/// let reader = std::thread::spawn(move || snapshot.aunt().holds("John", "Sue"));
/// assert!(reader.join().unwrap()?);
/// # Ok::<(), allog::Error>(())
/// ```
pub struct Snapshot<B: Base>(B::__View);

/// The operations on a whole [`Snapshot`], which dereferences to this.
///
/// A relation of the same name always wins: `snapshot.about()` is then the relation, and
/// `Reader::about(&snapshot, frame)` the operation.
#[derive(Clone)]
pub struct Reader<B> {
    version: Arc<Version<B>>,
    /// Without one, that of the base applies.
    budget: Option<Arc<Budget>>,
}

impl<B: Base> Reader<B> {
    pub(crate) fn of(base: &mut B) -> Result<Self, Error> {
        Ok(Self { version: Arc::new(Version::of(base)?), budget: None })
    }

    pub(crate) fn into_snapshot(self) -> Snapshot<B> {
        Snapshot(B::__View::from(self))
    }

    /// The same snapshot, with a budget for each call that is made through the result. A new
    /// snapshot has the budget of its base.
    pub fn with_budget(&self, budget: Budget) -> Snapshot<B> {
        Self { version: self.version.clone(), budget: Some(Arc::new(budget)) }.into_snapshot()
    }

    /// As [`Base::about`].
    pub fn about<F>(&self, frame: &F) -> Result<Vec<Fact>, Error>
    where
        F: ToOwned<Owned: Clone + Eq + Hash + 'static> + ?Sized,
    {
        about_value(self.call().engine(), &frame.to_owned(), false)
    }

    /// As [`Base::scan_about`].
    pub fn scan_about<F>(&self, frame: &F) -> Result<Vec<Fact>, Error>
    where
        F: ToOwned<Owned: Clone + Eq + Hash + 'static> + ?Sized,
    {
        about_value(self.call().engine(), &frame.to_owned(), true)
    }

    /// The assumptions that were open, oldest first.
    pub fn assumptions(&self) -> Vec<Fact> {
        reason::assumptions(self.version.engine())
    }

    /// As [`Base::contradictions`].
    pub fn contradictions(&self) -> Result<Vec<Proof>, Error> {
        reason::contradictions(self.call().engine(), usize::MAX)
    }
}

impl<B: Base> Deref for Snapshot<B> {
    type Target = B::__View;

    fn deref(&self) -> &B::__View {
        &self.0
    }
}

impl<B: Base> Clone for Snapshot<B> {
    fn clone(&self) -> Self {
        Reader::clone(&self.0).into_snapshot()
    }
}

impl<B: Base> fmt::Debug for Snapshot<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Reader::fmt(&self.0, f)
    }
}

impl<B: Base> fmt::Debug for Reader<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(self.version.engine(), f)
    }
}
