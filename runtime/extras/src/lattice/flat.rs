//! The lattice of constant propagation.

use std::hash::Hash;

use super::Lattice;

/// No value, one known value, or any. Two different values join to [`Flat::Top`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Flat<T> {
    /// No value yet.
    Bottom,
    /// Always this value.
    Value(T),
    /// Any value.
    Top,
}

impl<T> Flat<T> {
    /// Applies a function to the value, if that is known.
    pub fn map<U>(self, function: impl FnOnce(T) -> U) -> Flat<U> {
        self.zip_with(Flat::Value(()), |value, ()| function(value))
    }

    /// Applies a function to two values, if both are known. It gives `Bottom` if either is that.
    pub fn zip_with<U, R>(self, other: Flat<U>, function: impl FnOnce(T, U) -> R) -> Flat<R> {
        match (self, other) {
            (Self::Bottom, _) | (_, Flat::Bottom) => Flat::Bottom,
            (Self::Value(own), Flat::Value(other)) => Flat::Value(function(own, other)),
            _ => Flat::Top,
        }
    }

    /// Whether it is this value or `Top`. That stays true as it grows, so a recursion may test it.
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        matches!(self, Self::Top) || matches!(self, Self::Value(own) if own == value)
    }
}

impl<T: Clone + Eq + Hash> Lattice for Flat<T> {
    fn join(self, other: &Self) -> Self {
        match (&self, other) {
            (Self::Bottom, _) => other.clone(),
            (_, Self::Bottom) => self,
            _ if self == *other => self,
            _ => Self::Top,
        }
    }
}
