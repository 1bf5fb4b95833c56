//! The collections that grow with a base's lemmas and contradictions. Clones of the base share them,
//! and change them in [layers](allog_core::store::slots::layers).

use std::collections::HashMap;
use std::ops::Bound;
use std::sync::Arc;

use allog_core::Frame;
use allog_core::store::slots::layers::Layered;

use super::claim::{Claim, SortedRows};
use super::grounds::Lemma;

/// What an entry counts as, in bytes. To clone one takes an allocation.
const ENTRY: usize = 128;

/// A sorted set of rows.
#[derive(Clone, Default)]
pub struct Keys {
    added: SortedRows,
    /// The rows that it hides below. It has none of them itself.
    removed: SortedRows,
    below: Option<Arc<Self>>,
}

impl Keys {
    #[inline]
    pub fn contains(&self, key: &[Frame]) -> bool {
        let is_below = |below: &Arc<Self>| !self.removed.contains(key) && below.contains(key);
        self.added.contains(key) || self.below.as_ref().is_some_and(is_below)
    }

    #[inline]
    pub fn set(&mut self, key: Vec<Frame>, is_in: bool) {
        if is_in {
            self.removed.remove(&key);
            self.added.insert(key);
        } else {
            self.added.remove(&key);
            if self.below.as_ref().is_some_and(|below| below.contains(&key)) {
                self.removed.insert(key);
            }
        }
    }

    /// The least row beyond a bound.
    #[inline]
    fn first(&self, bound: Bound<&[Frame]>) -> Option<&[Frame]> {
        let own = self.added.range::<[Frame], _>((bound, Bound::Unbounded)).next();
        let own = own.map(Vec::as_slice);
        let Some(below) = &self.below else { return own };
        let mut older = below.first(bound);
        while let Some(hidden) = older.filter(|&key| self.removed.contains(key)) {
            older = below.first(Bound::Excluded(hidden));
        }
        own.into_iter().chain(older).min()
    }

    /// The rows that start with a prefix, in order.
    #[inline]
    pub fn starting_with(&self, prefix: Vec<Frame>) -> impl Iterator<Item = &[Frame]> {
        let first = self.first(Bound::Included(&prefix));
        std::iter::successors(first, |&key| self.first(Bound::Excluded(key)))
            .take_while(move |key| key.starts_with(&prefix))
    }
}

impl Layered for Keys {
    #[inline]
    fn cover(&self) -> Self {
        Self::default()
    }

    #[inline]
    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    #[inline]
    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    #[inline]
    fn weight(&self) -> usize {
        ENTRY * (self.added.len() + self.removed.len())
    }

    #[inline]
    fn absorb(&mut self, upper: &Self) {
        upper.added.iter().for_each(|key| self.set(key.clone(), true));
        upper.removed.iter().for_each(|key| self.set(key.clone(), false));
    }
}

/// Lemmas, by their facts.
#[derive(Clone, Default)]
pub struct ByClaim {
    /// An entry without a lemma hides the one below.
    own: HashMap<Claim, Option<Arc<Lemma>>>,
    below: Option<Arc<Self>>,
}

impl ByClaim {
    #[inline]
    pub fn get(&self, claim: &Claim) -> Option<&Arc<Lemma>> {
        self.layers().find_map(|layer| layer.own.get(claim))?.as_ref()
    }

    #[inline]
    pub fn set(&mut self, claim: &Claim, lemma: Option<&Arc<Lemma>>) {
        if lemma.or_else(|| self.below.as_ref()?.get(claim)).is_some() {
            self.own.insert(claim.clone(), lemma.cloned());
        } else {
            self.own.remove(claim);
        }
    }

    /// In no order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Arc<Lemma>> {
        let all = self.layers().flat_map(|layer| layer.own.values().flatten());
        // A lemma that was withdrawn and came back is in two layers.
        all.filter(|&it| self.get(&it.claim).is_some_and(|top| std::ptr::eq(top, it)))
    }
}

impl Layered for ByClaim {
    #[inline]
    fn cover(&self) -> Self {
        Self::default()
    }

    #[inline]
    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    #[inline]
    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    #[inline]
    fn weight(&self) -> usize {
        ENTRY * self.own.len()
    }

    #[inline]
    fn absorb(&mut self, upper: &Self) {
        upper.own.iter().for_each(|(claim, lemma)| self.set(claim, lemma.as_ref()));
    }
}

#[test]
fn keys_are_a_sorted_set_in_every_clone() {
    let (mut keys, mut model) = (Arc::new(Keys::default()), SortedRows::new());
    let (mut random, mut held) = (fastrand::Rng::with_seed(4), Vec::new());
    for step in 0..6000 {
        let (key, is_in) = (vec![random.u32(..8), random.u32(..200)], random.u8(..3) > 0);
        _ = if is_in { model.insert(key.clone()) } else { model.remove(&key) };
        allog_core::store::slots::layers::writable(&mut keys).set(key, is_in);
        held.extend((step % 50 == 0).then(|| (keys.clone(), model.clone())));
    }
    assert!(held.iter().any(|(keys, _)| keys.layers().count() > 2));
    for (keys, model) in held {
        assert!(keys.starting_with(vec![3]).eq(model.iter().filter(|key| key[0] == 3)));
        assert!((0..200).all(|last| keys.contains(&[5, last]) == model.contains(&[5, last][..])));
    }
}
