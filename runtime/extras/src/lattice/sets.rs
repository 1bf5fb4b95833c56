//! Lattices of sets.

use std::collections::BTreeSet;
use std::fmt;
use std::hash::Hash;
use std::ops::Deref;
use std::sync::Arc;

use super::Lattice;

/// A set that joins by union. It is read as a `BTreeSet`, but its clones share their items, so a
/// rule that uses one does not copy it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set<T>(Arc<BTreeSet<T>>);

impl<T: Ord> Set<T> {
    /// The set of one item.
    pub fn of(item: T) -> Self {
        Self::from_iter([item])
    }

    /// The same set with one more item.
    #[must_use]
    pub fn with(mut self, item: T) -> Self
    where
        T: Clone,
    {
        if !self.contains(&item) {
            Arc::make_mut(&mut self.0).insert(item);
        }
        self
    }
}

impl<T> Default for Set<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Deref for Set<T> {
    type Target = BTreeSet<T>;

    fn deref(&self) -> &BTreeSet<T> {
        &self.0
    }
}

impl<T: Ord> FromIterator<T> for Set<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self(Arc::new(items.into_iter().collect()))
    }
}

impl<T: Ord, const N: usize> From<[T; N]> for Set<T> {
    fn from(items: [T; N]) -> Self {
        Self::from_iter(items)
    }
}

impl<T: Clone> IntoIterator for Set<T> {
    type Item = T;
    type IntoIter = std::collections::btree_set::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        Arc::unwrap_or_clone(self.0).into_iter()
    }
}

impl<T: fmt::Debug> fmt::Debug for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: Clone + Ord + Hash> Lattice for Set<T> {
    fn join(mut self, other: &Self) -> Self {
        if Arc::ptr_eq(&self.0, &other.0) || other.is_subset(&self) {
            return self;
        } else if self.is_subset(other) {
            return other.clone();
        }
        Arc::make_mut(&mut self.0).extend(other.iter().cloned());
        self
    }
}

/// A set that joins by intersection, for what holds on every path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Intersection<T>(pub Set<T>);

impl<T: Clone + Ord + Hash> Lattice for Intersection<T> {
    fn join(self, other: &Self) -> Self {
        match self.0.is_subset(&other.0) {
            true => self,
            false => Self(self.0.intersection(&other.0).cloned().collect()),
        }
    }
}

/// A set of up to `N` items, or else "any value". It joins by union.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BoundedSet<T, const N: usize>(Option<Set<T>>);

impl<T: Ord, const N: usize> BoundedSet<T, N> {
    /// Any value.
    pub const TOP: Self = Self(None);

    /// The set of one item.
    pub fn of(item: T) -> Self {
        Self::from_iter([item])
    }

    /// Its items, unless it is [`Self::TOP`].
    pub fn items(&self) -> Option<&Set<T>> {
        self.0.as_ref()
    }

    /// Whether it has this item, as [`Self::TOP`] has every one.
    pub fn contains(&self, item: &T) -> bool {
        self.0.as_ref().is_none_or(|set| set.contains(item))
    }

    fn bounded(set: Set<T>) -> Self {
        Self((set.len() <= N).then_some(set))
    }
}

impl<T: Ord, const N: usize> FromIterator<T> for BoundedSet<T, N> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::bounded(items.into_iter().collect())
    }
}

impl<T: fmt::Debug, const N: usize> fmt::Debug for BoundedSet<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(set) => set.fmt(f),
            None => f.write_str("Top"),
        }
    }
}

impl<T: Clone + Ord + Hash, const N: usize> Lattice for BoundedSet<T, N> {
    fn join(self, other: &Self) -> Self {
        self.0
            .zip(other.0.as_ref())
            .map_or(Self::TOP, |(own, other)| Self::bounded(own.join(other)))
    }
}
