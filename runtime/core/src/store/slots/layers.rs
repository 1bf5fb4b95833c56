//! How clones of a base share a large structure, and yet each can change it.
//!
//! A structure that nothing else holds is *flat*, and changes in place. A change to a shared one goes
//! to a *layer* on top of it, which has only what differs. A read tries the layers from the top down.
//! Layers are merged as in a log-structured merge tree, so there are few of them, and each byte that
//! is written pays for a bounded amount of copying.

use std::sync::Arc;

/// A shared layer of up to so many bytes is copied, and a larger one gets another on top.
const THIN: usize = 2 << 10;

/// A settled layer is at least so many times lighter than the one below it.
const RATIO: usize = 32;

/// Layers that were never [settled](settle) are, once there are so many.
const MOST_LAYERS: usize = 6;

/// A structure that is flat, or else a layer on another of its kind.
pub trait Layered: Clone {
    /// An empty layer. The caller sets what is below it.
    fn cover(&self) -> Self;

    /// What it lies on, unless it is flat.
    fn below(&self) -> Option<&Arc<Self>>;

    /// The same, for changing.
    fn below_mut(&mut self) -> &mut Option<Arc<Self>>;

    /// About the bytes of this layer alone.
    fn weight(&self) -> usize;

    /// The bytes that it would take at least if it were flat.
    fn least_flat_weight(&self) -> usize {
        0
    }

    /// Makes the changes of a layer that lay directly on this one.
    fn absorb(&mut self, upper: &Self);

    /// This one, and all below it.
    #[inline]
    fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |layer| layer.below().map(|below| &**below))
    }

    /// Merges it with the one below it. Says whether there was one.
    #[inline(never)]
    fn sink(&mut self) -> bool {
        let Some(below) = self.below_mut().take() else { return false };
        let upper = std::mem::replace(self, Arc::unwrap_or_clone(below));
        self.absorb(&upper);
        true
    }

    /// Merges all its layers.
    fn flatten(&mut self) -> &mut Self {
        while self.sink() {}
        self
    }
}

/// Whether a layer has become so heavy that a flat copy of the whole is worth its price.
fn outweighs<T: Layered>(top: &T) -> bool {
    let weight = 2 * top.weight();
    weight > top.least_flat_weight().max(RATIO * THIN)
        && weight > top.layers().skip(1).map(T::weight).sum()
}

/// Takes the place of [`Arc::make_mut`].
#[inline]
pub fn writable<T: Layered>(top: &mut Arc<T>) -> &mut T {
    if Arc::strong_count(top) > 1 || top.below().is_some() {
        prepare(top);
    }
    Arc::make_mut(top)
}

#[inline(never)]
fn prepare<T: Layered>(top: &mut Arc<T>) {
    if Arc::strong_count(top) == 1 {
        while top.below().is_some_and(|below| Arc::strong_count(below) == 1 || outweighs(&**top)) {
            Arc::make_mut(top).sink();
        }
    } else if top.below().is_none() || top.weight() > THIN {
        if top.layers().count() > MOST_LAYERS {
            settle(top);
        }
        let mut layer = top.cover();
        *layer.below_mut() = Some(top.clone());
        *top = Arc::new(layer);
    }
}

/// Does the merging that is due. If that were left to the next change, each clone would repeat it.
pub fn settle<T: Layered>(top: &mut Arc<T>) {
    while let Some(below) = top.below()
        && let weight @ THIN.. = top.weight()
        && (below.below().is_some() && RATIO * weight > below.weight() || outweighs(&**top))
    {
        Arc::make_mut(top).sink();
    }
}
