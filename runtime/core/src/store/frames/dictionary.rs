//! The values of one domain, as clones of a base share them.

use std::sync::Arc;

use super::{Symbols, UNKNOWN, Words};
use crate::Frame;
use crate::store::slots::Numbering;
use crate::store::slots::layers::Layered;

/// Distinct values, each with a frame. A new one gets the last free frame, or else the next.
pub trait Interner: Clone + Default {
    /// A value, or a reference to one.
    type Value<'a>: Copy
    where
        Self: 'a;

    /// The frame of a value, or [`UNKNOWN`].
    fn find(&self, value: Self::Value<'_>) -> Frame;
    /// The frame of a value, new if need be.
    fn intern(&mut self, value: Self::Value<'_>) -> Frame;
    /// The value of a frame.
    fn value(&self, frame: Frame) -> Self::Value<'_>;
    /// No frame has this number or a higher one.
    fn end(&self) -> usize;
    /// The frames that are free.
    fn free(&self) -> &[Frame];
    /// About the memory that it takes.
    fn bytes(&self) -> usize;
}

/// An interner that is flat, or a [layer](Layered) with the values that were added to another.
#[derive(Clone, Default)]
pub struct Dictionary<T> {
    own: T,
    below: Option<Arc<Self>>,
    numbering: Numbering,
}

impl<T: Interner> Dictionary<T> {
    /// The frame of a value, or [`UNKNOWN`].
    #[inline(always)]
    pub fn find(&self, value: T::Value<'_>) -> Frame {
        if self.below.is_none() { self.own.find(value) } else { self.find_in_layers(value) }
    }

    /// A value is in only one layer, and most are in the lowest.
    #[cold]
    #[inline(never)]
    fn find_in_layers(&self, value: T::Value<'_>) -> Frame {
        let older = self.below.as_ref().map(|below| below.find(value)).filter(|&it| it != UNKNOWN);
        let added = || self.numbering.numbers.get(self.own.find(value) as usize).copied();
        older.or_else(added).unwrap_or(UNKNOWN)
    }

    /// The frame of a value, new if need be.
    pub fn intern(&mut self, value: T::Value<'_>) -> Frame {
        match self.below.as_ref().map(|_| self.find_in_layers(value)) {
            None | Some(UNKNOWN) => self.add(value),
            Some(frame) => frame,
        }
    }

    fn add(&mut self, value: T::Value<'_>) -> Frame {
        let position = self.own.intern(value);
        let flat = self.below.as_ref().and_then(|below| below.layers().last());
        flat.map_or(position, |flat| self.numbering.add(flat.own.free()))
    }

    /// The value of a frame.
    #[inline(always)]
    pub fn value(&self, frame: Frame) -> T::Value<'_> {
        let (own, position) = self.place(frame);
        own.value(position)
    }

    /// The interner that has a frame, and its number there.
    #[inline(always)]
    pub fn place(&self, frame: Frame) -> (&T, Frame) {
        self.below.as_ref().map_or((&self.own, frame), |below| self.place_above(below, frame))
    }

    #[cold]
    #[inline(never)]
    fn place_above<'a>(&'a self, below: &'a Self, frame: Frame) -> (&'a T, Frame) {
        let position = self.numbering.positions.get(frame);
        position.map_or_else(|| below.place(frame), |&position| (&self.own, position))
    }

    /// No frame has this number or a higher one.
    #[inline]
    pub fn end(&self) -> usize {
        if self.below.is_none() { self.own.end() } else { self.numbering.end }
    }

    /// The number of frames in use.
    #[inline]
    pub fn in_use(&self) -> usize {
        self.end() - if self.below.is_none() { self.own.free().len() } else { self.numbering.free }
    }

    /// All its values in one interner, for work on the whole.
    pub fn whole(&mut self) -> &mut T {
        &mut self.flatten().own
    }
}

impl Dictionary<Symbols> {
    /// The text of a frame.
    #[inline]
    pub fn text(&self, frame: Frame) -> &str {
        self.value(frame)
    }
}

impl Dictionary<Words> {
    /// The word of a frame.
    #[inline]
    pub fn word(&self, frame: Frame) -> u64 {
        self.value(frame)
    }
}

impl<T: Interner> Layered for Dictionary<T> {
    fn cover(&self) -> Self {
        Self {
            numbering: Numbering::new(self.end() - self.in_use(), self.end()),
            ..Self::default()
        }
    }

    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    fn weight(&self) -> usize {
        self.own.bytes() + self.numbering.positions.bytes()
    }

    fn absorb(&mut self, upper: &Self) {
        (0..upper.own.end() as Frame).for_each(|at| _ = self.add(upper.own.value(at)));
    }
}

#[test]
fn a_value_keeps_its_frame_as_layers_come_and_go() {
    use crate::store::slots::layers::{settle, writable};

    let (mut flat, mut shared) = (Symbols::default(), Arc::new(Dictionary::<Symbols>::default()));
    let (mut random, mut held) = (fastrand::Rng::with_seed(9), Vec::new());
    for step in 0..20_000 {
        let text = random.u32(..9000).to_string();
        held.extend((step % 5 == 0).then(|| (shared.clone(), text.clone(), flat.find(&text))));
        let frame = flat.intern(&text);
        assert_eq!(writable(&mut shared).intern(&text), frame);
        assert_eq!((shared.text(frame), shared.in_use()), (&*text, flat.end() - flat.free().len()));
        settle(&mut shared);
        if step % 6000 == 5999 {
            let marked = Vec::from_iter((0..flat.end()).map(|_| random.bool()));
            flat.sweep(&marked);
            writable(&mut shared).whole().sweep(&marked);
        }
    }
    assert!(held.iter().all(|(old, text, frame)| old.find(text) == *frame));
}
