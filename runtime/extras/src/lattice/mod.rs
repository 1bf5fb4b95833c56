//! Types for the last column of a `#[lattice]` relation.
//!
//! | Type | The join of two values |
//! |---|---|
//! | [`Min<T>`], [`Max<T>`] | The lesser, the greater |
//! | Integers, `bool` | The greater; so `true` if either is |
//! | [`Set<T>`], `BTreeSet<T>` | Their union |
//! | [`BoundedSet<T, N>`] | Their union, or "any value" once that has more than `N` |
//! | [`Intersection<T>`] | What they have in common |
//! | [`Flat<T>`] | The value if they agree, and otherwise "any value" |
//! | [`Interval`] | The least interval around both |
//! | Tuples and arrays of lattices | The join at each position |
//! | `BTreeMap<K, L>` | The entries of both, joined where they share a key |
//! | `Option<L>` | The join of those that are `Some` |
//!
//! The `Ord` of these types only sorts them for output. It is not the order of the lattice.

mod flat;
mod interval;
mod sets;

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

pub use flat::Flat;
pub use interval::Interval;
pub use sets::{BoundedSet, Intersection, Set};

/// A type whose values can be merged, as the last column of a `#[lattice]` relation.
///
/// ```
/// /// The signs that a number may have.
/// #[derive(Clone, PartialEq, Eq, Hash)]
/// struct Signs {
///     negative: bool,
///     positive: bool,
/// }
///
/// # use allog_extras::lattice::Lattice;
/// impl Lattice for Signs {
///     fn join(self, other: &Self) -> Self {
///         Self {
///             negative: self.negative || other.negative,
///             positive: self.positive || other.positive,
///         }
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the last column of a `#[lattice]` relation",
    label = "allog does not know how to join two of these",
    note = "implement `allog::Lattice` for it, or use a type from `allog::lattice`",
    note = "to keep the least or the greatest value, write `#[min]` or `#[max]` instead"
)]
pub trait Lattice: Clone + Eq + Hash {
    /// The least value that covers both.
    ///
    /// The result of joining several values must not depend on their order, on their grouping, or
    /// on whether one is repeated. Otherwise the facts depend on the order of updates.
    #[must_use]
    fn join(self, other: &Self) -> Self;
}

/// Joins to the lesser value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Min<T>(pub T);

/// Joins to the greater value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Max<T>(pub T);

impl<T: Clone + Ord + Hash> Lattice for Min<T> {
    fn join(self, other: &Self) -> Self {
        if *other < self { other.clone() } else { self }
    }
}

impl<T: Clone + Ord + Hash> Lattice for Max<T> {
    fn join(self, other: &Self) -> Self {
        if *other > self { other.clone() } else { self }
    }
}

macro_rules! greater {
    ($($ty:ty)*) => {$(
        impl Lattice for $ty {
            #[inline]
            fn join(self, other: &Self) -> Self {
                self.max(*other)
            }
        }
    )*};
}

greater!(bool i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

macro_rules! products {
    ($(($($ty:ident $at:tt),*))*) => {$(
        impl<$($ty: Lattice),*> Lattice for ($($ty,)*) {
            fn join(self, other: &Self) -> Self {
                ($(self.$at.join(&other.$at),)*)
            }
        }
    )*};
}

products! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}

impl<L: Lattice, const N: usize> Lattice for [L; N] {
    fn join(self, other: &Self) -> Self {
        let mut others = other.iter();
        self.map(|own| own.join(others.next().expect("both have one length")))
    }
}

impl<L: Lattice> Lattice for Option<L> {
    fn join(self, other: &Self) -> Self {
        match (self, other) {
            (Some(own), Some(other)) => Some(own.join(other)),
            (None, other) => other.clone(),
            (own, None) => own,
        }
    }
}

impl<T: Clone + Ord + Hash> Lattice for BTreeSet<T> {
    fn join(mut self, other: &Self) -> Self {
        self.extend(other.iter().cloned());
        self
    }
}

impl<K: Clone + Ord + Hash, L: Lattice> Lattice for BTreeMap<K, L> {
    fn join(mut self, other: &Self) -> Self {
        for (key, value) in other {
            let joined = self.remove(key).map_or_else(|| value.clone(), |own| own.join(value));
            self.insert(key.clone(), joined);
        }
        self
    }
}

#[cfg(test)]
mod tests;
