//! A live rule engine: Datalog and Access-Limited Logic, compiled to Rust.
//!
//! [`rules!`] turns relations and rules into a type with one method for each relation. [`Base`]
//! has the operations on the base as a whole.
//!
//! | Feature | Gives |
//! |---|---|
//! | `macros` (default) | `rules!`. Without it, compile rule files from `build.rs` with `allog-compiler` |
//! | `regex` | `match` in a `.dl` program |
//! | `save` | `Base::save` and `Base::load` |
//! | `threads` | A new base evaluates loaded facts on every core |
//!
//! What this documentation hides is for generated code, and may change in any release.

mod aggregate;
mod base;
mod budget;
mod bulk;
mod engine;
mod error;
mod fact;
mod frames;
mod io;
mod live;
mod meter;
mod methods;
mod naming;
mod profile;
mod ranking;
mod record;
#[cfg(feature = "save")]
mod save;
mod schema;
mod slots;
#[doc(hidden)]
pub mod souffle;
mod threads;

pub use base::{Base, Rows};
pub use budget::{Budget, Cancel, Cost};
pub use error::{Error, Limit};
pub use fact::{Fact, Value};
pub use live::Preliminary;
pub use live::reason::{Attempt, Proof, Rule, Step, Truth, Verdict, WhyNot};
pub use record::{Field, ParseRecordError, Record};
#[cfg(feature = "save")]
pub use save::{Codecs, SaveError};

use __private::{Flow, Frame};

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
    pub use allog_macros::rules;

    pub use core::option::Option::{None, Some};
    pub use core::result::Result::Ok;

    pub use crate::aggregate::*;
    pub use crate::bulk::{ByFrame, Closure, DeltaRule, FrameRule, Method, Rounds, Stratum, Work};
    pub use crate::engine::Engine;
    pub use crate::error::Stop;
    pub use crate::fact::write_symbol;
    pub use crate::frames::*;
    pub use crate::io::*;
    pub use crate::live::reason::shape::{Part, Reasoning, Shape, Term};
    pub use crate::live::rules::*;
    pub use crate::live::{Cx, Seen};
    pub use crate::methods::parameter;
    pub use crate::profile::{Progress, RuleCost};
    pub use crate::ranking::{Filter, Order, Ranking};
    #[cfg(feature = "save")]
    pub use crate::save::Draft;
    pub use crate::schema::*;
    pub use crate::slots::kernels::reserve;
    pub use crate::slots::{Facts, Slot, Tables};
    pub use crate::{
        __methods as methods, __new_frame as new_frame, __several_frames as several_frames,
    };
    pub use crate::{Base, Budget, Cost, Error, Preliminary, Rows};

    /// What `new_frame!` imports.
    pub mod naming {
        pub use crate::naming::*;
    }

    /// The files of saved bases.
    #[cfg(feature = "save")]
    pub mod save {
        pub use crate::save::{read, seal, write};
    }

    /// Work on several threads.
    pub mod threads {
        pub use crate::threads::{beside, each};
    }

    /// The dense number that stands for a value in its domain.
    pub type Frame = u32;

    /// What a running rule returns.
    pub type Flow<T = ()> = Result<T, Stop>;
}
