//! The parts of the typed API that every rule base shares.

use std::fmt;
use std::hash::Hash;
use std::ops::Deref;
#[cfg(feature = "save")]
use std::path::Path;

use allog_core::base::Program;
use allog_core::engine::{Engine, Supervisor};
use allog_core::meter::{Budget, Cost};
use allog_core::store::frames::{CustomDomains, Frames};
use allog_extras::about::about_value;
use allog_extras::error::Error;
use allog_extras::fact::Fact;
use allog_extras::proof::Proof;
#[cfg(feature = "store")]
use allog_extras::save::store::{Opening, StoreError};
#[cfg(feature = "save")]
use allog_extras::save::{self, Codecs, SaveError};
use allog_extras::{changes, reason, threads};

use crate::snapshot::{Reader, Snapshot};

/// Operations on a whole base. Every generated type has them.
///
/// Each takes `&mut self`, as the methods of relations do, so that a relation of the same name
/// always wins: `kb.cost()` is then the relation, and `Base::cost(&mut kb)` this trait's.
pub trait Base: Clone {
    #[doc(hidden)]
    type View: From<Reader<Self>> + Deref<Target = Reader<Self>>;

    #[doc(hidden)]
    fn engine_ref(base: &Self) -> &Engine;

    #[doc(hidden)]
    fn engine(base: &mut Self) -> &mut Engine;

    /// The base as it is now, for any number of threads to read while this one goes on changing.
    ///
    /// Like any read, it first evaluates what was loaded, and can fail there. It also fails inside a
    /// transaction.
    fn snapshot(&mut self) -> Result<Snapshot<Self>, Error> {
        Reader::of(self).map(Reader::into_snapshot)
    }

    /// Runs `changes`, and undoes all of it if it fails or panics. Transactions nest.
    fn transaction<T, E: From<Error>>(
        &mut self,
        changes: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        Self::engine(self).start().begin();
        let open = Open(self);
        let value = changes(open.0)?;
        std::mem::forget(open);
        Self::engine(self).commit().map_err(Error::from)?;
        Ok(value)
    }

    /// The facts in the slots and inverse slots of a frame, derived and negated ones too, in the
    /// order of their relations. The frame is text, as in `kb.about("Ann")`, or a reference to a
    /// value of any other type but `f64`.
    fn about<F>(&mut self, frame: &F) -> Result<Vec<Fact>, Error>
    where
        F: ToOwned<Owned: Clone + Eq + Hash + 'static> + ?Sized,
    {
        about_value(Self::engine(self), &frame.to_owned(), false)
    }

    /// As [`about`](Self::about), but every fact that has the frame in any column. It reads the
    /// whole of each relation that could hold one.
    fn scan_about<F>(&mut self, frame: &F) -> Result<Vec<Fact>, Error>
    where
        F: ToOwned<Owned: Clone + Eq + Hash + 'static> + ?Sized,
    {
        about_value(Self::engine(self), &frame.to_owned(), true)
    }

    /// Runs `trial`, and then undoes all of it, however it ends: its assumptions are popped, and
    /// its assertions, retractions and lemmas are gone.
    fn what_if<T>(&mut self, trial: impl FnOnce(&mut Self) -> T) -> T {
        Self::engine(self).start().begin();
        let open = Open(self);
        trial(open.0)
    }

    /// Drops the newest assumption with all that was done under it, and returns it.
    fn pop(&mut self) -> Result<Fact, Error> {
        reason::pop(Self::engine(self).start())
    }

    /// The open assumptions, oldest first.
    fn assumptions(&mut self) -> Vec<Fact> {
        reason::assumptions(Self::engine(self))
    }

    /// The assumptions that the last operation refuted, newest first.
    fn refuted(&mut self) -> Vec<Fact> {
        reason::news(Self::engine(self)).refuted.clone()
    }

    /// A proof of each contradiction that the base holds.
    fn contradictions(&mut self) -> Result<Vec<Proof>, Error> {
        reason::contradictions(Self::engine(self).ready()?, usize::MAX)
    }

    /// Writes the asserted facts to a file, which after a crash is the old one or the new, whole.
    ///
    /// It holds nothing derived, no lemma, and nothing that was done under an open assumption.
    #[cfg(feature = "save")]
    fn save(&mut self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        Self::save_with(self, path, &Codecs::new())
    }

    /// As [`save`](Self::save), for a base with columns of your own types.
    #[cfg(feature = "save")]
    fn save_with(&mut self, path: impl AsRef<Path>, codecs: &Codecs) -> Result<(), SaveError> {
        save::write(path.as_ref(), &save::encode_base(Self::engine(self), codecs)?)
    }

    /// Replaces the asserted facts of each relation that a saved file knows, as one operation.
    ///
    /// The rules may have changed since. Facts that no longer fit the program are an error.
    #[cfg(feature = "save")]
    fn load(&mut self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        Self::load_with(self, path, &Codecs::new())
    }

    /// As [`load`](Self::load), for a base with columns of your own types.
    #[cfg(feature = "save")]
    fn load_with(&mut self, path: impl AsRef<Path>, codecs: &Codecs) -> Result<(), SaveError> {
        save::load_file(Self::engine(self), &save::read(path.as_ref())?, codecs)
    }

    /// A base with the facts of the store in a folder, which is made if need be. Each of its commits
    /// is durable there before it returns, or else fails with [`Error::NotStored`].
    ///
    /// The rules may have changed since the last run, as for [`load`](Self::load). The store stays
    /// locked until the base is dropped. A clone of the base has none.
    #[cfg(feature = "store")]
    fn open(folder: impl AsRef<Path>) -> Result<Self, StoreError>
    where
        Self: Default,
    {
        <Self as Base>::open_with(folder, &Codecs::new())
    }

    /// As [`open`](Self::open), for a base with columns of your own types.
    #[cfg(feature = "store")]
    fn open_with(folder: impl AsRef<Path>, codecs: &Codecs) -> Result<Self, StoreError>
    where
        Self: Default,
    {
        <Self as Base>::open_into(Self::default(), folder, codecs)
    }

    /// As [`open_with`](Self::open_with), for a base that you have made, such as one with parameters.
    ///
    /// Each relation that the store knows gets the store's facts. The others keep theirs, which are
    /// stored. So a new store starts with all that the base has.
    #[cfg(feature = "store")]
    fn open_into(
        mut base: Self,
        folder: impl AsRef<Path>,
        codecs: &Codecs,
    ) -> Result<Self, StoreError> {
        let engine = Self::engine(&mut base);
        Opening::at(engine, folder.as_ref(), codecs)?.follow(engine)?;
        Ok(base)
    }

    /// The work of the last operation. The first evaluation of loaded facts is not part of it.
    fn cost(&mut self) -> Cost {
        Self::engine(self).cost()
    }

    /// The rules of a `.dl` program that have lost a row since the last call, such as to a division
    /// by zero. Each rule tells of each cause once.
    fn take_warnings(&mut self) -> Vec<String> {
        Self::engine(self).take_warnings()
    }

    /// Limits each later operation.
    fn set_budget(&mut self, budget: Budget) {
        Self::engine(self).set_budget(budget);
    }

    /// Sets the number of threads that evaluate loaded facts. The answers do not depend on it.
    fn set_threads(&mut self, threads: usize) {
        Self::engine(self).set_threads(threads::some(threads));
    }
}

/// [`Engine::new`], with the parts beside the core that no table of the program names.
pub fn new_engine<S: CustomDomains>(
    program: &'static Program,
    supervisor: Option<&'static dyn Supervisor>,
    custom: S,
    constants: fn(&mut Frames),
) -> Engine<S> {
    let mut engine = Engine::new(program, supervisor, custom, constants);
    changes::keep(&mut engine);
    if cfg!(feature = "threads") {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Engine::set_threads(&mut engine, threads::some(cores));
    }
    engine
}

/// Writes the number of stored facts in each relation.
pub fn describe(engine: &Engine, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (tables, mut fields) = (&engine.base().store.tables, f.debug_struct(engine.schema().name));
    for (id, relation) in engine.schema().visible() {
        let asserted = relation.asserted.map_or(0, |index| tables[index].len());
        let stored = tables.count(id).max(asserted) + engine.loaded().rows[id].count;
        fields.field(relation.name, &format_args!("{stored} stored"));
    }
    fields.finish()
}

/// A transaction, which is undone when it is dropped.
struct Open<'a, B: Base>(&'a mut B);

impl<B: Base> Drop for Open<'_, B> {
    fn drop(&mut self) {
        B::engine(self.0).roll_back();
    }
}
