//! A live rule engine: Datalog and Access-Limited Logic, compiled to Rust.
//!
//! [`rules!`] turns relations and rules into a type with one method for each relation. [`Base`]
//! has the operations on the base as a whole. Threads read one through a [`Snapshot`], and [`Shared`]
//! hands those out.
//!
//! | Feature | Gives |
//! |---|---|
//! | `macros` (default) | `rules!`. Without it, compile rule files from `build.rs` with `allog-compiler` |
//! | `regex` | `match` in a `.dl` program |
//! | `save` | `Base::save` and `Base::load` |
//! | `serde` | `save`, and codecs for the types that are `Serialize` and `Deserialize` |
//! | `store` | `save`, and `Base::open`, which makes each commit durable in a folder |
//! | `threads` | A new base evaluates loaded facts on every core |
//!
//! What this documentation hides is for generated code, and may change in any release.

// This crate is compiled after the macro, so a user's first build waits for all that is in it. The
// work is in `allog-core` and `allog-extras`, which are compiled beside the macro.

mod base;
mod methods;
mod rows;
mod snapshot;
mod source;

use std::hash::Hash;
use std::ops::Deref;
#[cfg(feature = "save")]
use std::path::Path;

use allog_core::engine::Engine;
use allog_extras::about::about_value;
#[cfg(feature = "save")]
use allog_extras::save;
#[cfg(feature = "store")]
use allog_extras::save::store::Opening;
use allog_extras::{reason, threads};

pub use allog_core::meter::{Budget, Cancel, Cost, Limit};
pub use allog_extras::changes::{Change, Feed, FeedError};
pub use allog_extras::error::Error;
pub use allog_extras::fact::{Fact, Value};
pub use allog_extras::lattice::{self, Lattice};
pub use allog_extras::proof::{Proof, Rule, Step};
pub use allog_extras::reason::{Attempt, Truth, Verdict, WhyNot};
pub use allog_extras::record::{Field, ParseRecordError, Record};
pub use allog_extras::reducing::Aggregate;
#[cfg(feature = "store")]
pub use allog_extras::save::store::StoreError;
#[cfg(feature = "save")]
pub use allog_extras::save::{Codecs, SaveError};
pub use allog_extras::socratic::Preliminary;
#[doc(hidden)]
pub use allog_extras::souffle;
pub use rows::Rows;
pub use snapshot::{Reader, Shared, Snapshot};

/// Declares a rule base.
///
/// ```
/// allog::rules! {
///     pub struct Family;
///     relation parent(Symbol, Symbol);
///     relation sister(Symbol, Symbol);
///     relation aunt(Symbol, Symbol);
///     aunt(x, y) <- parent(x, p), sister(p, y);
/// }
///
/// let mut kb = Family::new();
/// kb.parent().assert("John", "Mary")?;
/// kb.sister().extend([("Mary", "Sue"), ("Mary", "Ann")])?;
/// assert!(kb.aunt().holds("John", "Sue")?);
/// assert_eq!(kb.aunt().of("John")?.count(), 2);
/// kb.parent().retract("John", "Mary")?;
/// assert_eq!(kb.aunt().of("John")?.count(), 0);
/// # Ok::<(), allog::Error>(())
/// ```
#[cfg(feature = "macros")]
#[macro_export]
macro_rules! rules {
    ($($tokens:tt)*) => {
        $crate::__private::rules! { $crate; $($tokens)* }
    };
}

/// Names some relations, rules or groups, which any [`rules!`] can then `include` by their path.
///
/// A source is scoped and imported as other items are. It is checked only where it is included, and
/// the Rust names in it mean what they do there.
///
/// ```
/// mod graphs {
///     allog::source! {
///         pub(crate) paths {
///             relation edge(Node, Node);
///             relation path(Node, Node);
///             path(x, y) :- edge(x, y);
///             path(x, z) :- path(x, y), edge(y, z);
///         }
///     }
/// }
///
/// type Node = char;
///
/// allog::rules! {
///     struct Letters;
///     include graphs::paths;
///     edge('a', 'b'), edge('b', 'c');
/// }
///
/// # fn main() -> Result<(), allog::Error> {
/// assert!(Letters::new().path().holds('a', 'c')?);
/// # Ok(())
/// # }
/// ```
#[cfg(feature = "macros")]
#[macro_export]
macro_rules! source {
    ($($tokens:tt)*) => {
        $crate::__private::source! { $($tokens)* }
    };
}

// In a crate that has not yet named `allog`, rustc suggests a trait by the path of its definition.
// So this one must be defined here, and not in a private module.
/// Operations on a whole base. Every generated type has them.
///
/// Each takes `&mut self`, as the methods of relations do, so that a relation of the same name
/// always wins: `kb.cost()` is then the relation, and `Base::cost(&mut kb)` this trait's.
pub trait Base: Clone {
    // With a plain name, the `B::View` of a user's trait would be ambiguous beside this one.
    #[doc(hidden)]
    type __View: From<Reader<Self>> + Deref<Target = Reader<Self>>;

    #[doc(hidden)]
    fn __engine_ref(base: &Self) -> &Engine;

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

/// A transaction, which is undone when it is dropped.
struct Open<'a, B: Base>(&'a mut B);

impl<B: Base> Drop for Open<'_, B> {
    fn drop(&mut self) {
        B::engine(self.0).roll_back();
    }
}

/// Includes a rule base that `allog_compiler::build` compiled, by its file's name without the
/// extension.
#[macro_export]
macro_rules! include_rules {
    ($name:literal) => {
        ::core::include!(::core::concat!(::core::env!("OUT_DIR"), "/", $name, ".rs"));
    };
}

/// What generated code and the host need. It may change in any release.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "macros")]
    pub use allog_macros::{rules, source};

    pub use core::option::Option::{None, Some};
    pub use core::result::Result::Ok;

    pub use allog_core::base::Program;
    pub use allog_core::base::questions::progress;
    pub use allog_core::base::trail::Deed;
    pub use allog_core::engine::{Engine, Supervisor, Witness};
    pub use allog_core::evaluation::bulk::Stratum;
    pub use allog_core::evaluation::live::rules::*;
    pub use allog_core::evaluation::live::{Cx, Seen};
    pub use allog_core::meter::{EngineError, Flow, Profile, Stop};
    pub use allog_core::store::Tables;
    pub use allog_core::store::frames::*;
    pub use allog_core::store::schema::*;
    pub use allog_core::store::slots::kernels::{reserve, return_large_blocks};
    pub use allog_core::store::slots::{Slot, sort_rows};
    pub use allog_core::{Frame, IndexId, RelationId, TaskId};
    pub use allog_extras::about::about;
    pub use allog_extras::aggregate::*;
    pub use allog_extras::bulk::*;
    pub use allog_extras::changes::{changes, subscribe};
    pub use allog_extras::cluster::Clusters;
    pub use allog_extras::comparing::Comparer;
    pub use allog_extras::complete::{Lead, Leads, Via};
    pub use allog_extras::cursor::Facts;
    pub use allog_extras::debts::retrieve;
    pub use allog_extras::domains::*;
    pub use allog_extras::fact::write_symbol;
    pub use allog_extras::files::*;
    pub use allog_extras::joining::{Joined, Joining, check_join, ground_join};
    pub use allog_extras::lending::{Kept, Lend};
    pub use allog_extras::partitions::{Partition, Partitions};
    pub use allog_extras::ranges::{Bound, Point, RangeStep, Ranged, if_of_type, noted, stop_span};
    pub use allog_extras::ranking::{Filter, Order, Ranking};
    pub use allog_extras::reason::{self, NamedQuery, Part, Reasoning, RuleOutline, Term};
    pub use allog_extras::reducing::{Lent, Solutions, Unborrowed};
    pub use allog_extras::rounds::{Offers, Rounds};
    #[cfg(feature = "save")]
    pub use allog_extras::save::{self, Draft};
    pub use allog_extras::socratic::socratic;
    pub use allog_extras::souffle::{self, Branch, Definition, FieldType, RecordTypes};
    pub use allog_extras::threads;
    pub use allog_extras::updates::update_all;
    pub use allog_extras::{__key as key, __stored as stored};
    pub use allog_extras::{__new_frame as new_frame, __several_frames as several_frames};

    pub use crate::base::{describe, new_engine};
    pub use crate::methods::{Assertable, parameter};
    pub use crate::source::{Source, Visit};
    pub use crate::{__methods as methods, __view as view};
    pub use crate::{Base, Budget, Cost, Error, Field, Lattice, Preliminary, Record, Rows};
}
