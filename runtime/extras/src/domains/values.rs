//! Domains of any other Rust type.

use std::any::Any;
use std::cmp::Ordering;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use allog_core::Frame;
use allog_core::store::frames::{AnyValues, Dictionary, Frames, Interner, UNKNOWN, unused};
use allog_core::store::slots::layers::{settle, writable};
use allog_core::store::slots::{Positions, hasher, place};

#[derive(Clone)]
struct Table<T> {
    values: Vec<Option<T>>,
    positions: Positions,
    free: Vec<Frame>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { values: Vec::new(), positions: Positions::default(), free: Vec::new() }
    }
}

/// What saving needs to know of a domain's type.
#[derive(Clone, Copy)]
pub struct Kind {
    /// As rustc spells it.
    pub name: &'static str,
    /// Its own codec, if it has one.
    pub passage: Option<Passage>,
}

impl Kind {
    /// That of a domain.
    #[inline]
    pub fn of(values: &dyn AnyValues) -> Self {
        *values.annex().downcast_ref().expect("a column draws on a `Values`")
    }
}

/// How the values of the domain with a given number become bytes, and come back.
#[derive(Clone, Copy)]
pub struct Passage {
    /// The bytes of a value, or why it has none.
    pub write: fn(&Frames, usize, Frame) -> Result<Vec<u8>, String>,
    /// The frame of a value, new if need be, unless the bytes are none.
    pub read: fn(&mut Frames, usize, &[u8]) -> Option<Frame>,
}

/// Values of one type.
#[derive(Clone)]
pub struct Values<T> {
    table: Arc<Dictionary<Table<T>>>,
    show: Option<fn(&T) -> String>,
    /// Only an executable orders values.
    compare: Option<fn(&T, &T) -> Ordering>,
    kind: Kind,
}

impl<T> Default for Values<T> {
    fn default() -> Self {
        let kind = Kind { name: std::any::type_name::<T>(), passage: None };
        Self { table: Arc::default(), show: None, compare: None, kind }
    }
}

#[cfg(feature = "serde")]
impl<T> Values<T> {
    pub(crate) fn with_passage(self, passage: Passage) -> Self {
        Self { kind: Kind { passage: Some(passage), ..self.kind }, ..self }
    }
}

impl<T: Debug + Ord> Values<T> {
    /// A domain whose values an executable can write.
    pub fn printable() -> Self {
        Self { compare: Some(T::cmp), ..Self::shown() }
    }
}

impl<T: Debug> Values<T> {
    /// A domain whose values explanations can show.
    pub fn shown() -> Self {
        Self { show: Some(|value| format!("{value:?}")), ..Self::default() }
    }
}

/// What the methods of [`Values`] of these names come to when `T` lacks the traits that they need.
pub trait Unshown: Default {
    /// A domain whose values are shown as `_`.
    fn shown() -> Self {
        Self::default()
    }

    /// A domain whose values are saved only with a codec of the user's.
    fn with_serde(self) -> Self {
        self
    }
}

impl<T> Unshown for Values<T> {}

fn hash(value: &impl Hash) -> u32 {
    (hasher().hash_one(value).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

impl<T: Clone + Eq + Hash + 'static> Interner for Table<T> {
    type Value<'a> = &'a T;

    fn find(&self, value: &T) -> Frame {
        self.positions.search(hash(value), |frame| self.value(frame) == value).unwrap_or(UNKNOWN)
    }

    fn intern(&mut self, value: &T) -> Frame {
        let hash = hash(value);
        self.positions.search(hash, |frame| self.value(frame) == value).unwrap_or_else(|vacant| {
            let frame = place(&mut self.values, &mut self.free, Some(value.clone()));
            self.positions.fill(vacant, hash, frame);
            frame
        })
    }

    fn value(&self, frame: Frame) -> &T {
        self.values[frame as usize].as_ref().expect("a frame in use")
    }

    fn end(&self) -> usize {
        self.values.len()
    }

    fn free(&self) -> &[Frame] {
        &self.free
    }

    /// To clone a value may cost much more than its size tells.
    fn bytes(&self) -> usize {
        self.values.len() * (size_of::<T>() + 128)
    }
}

impl<T: Clone + Eq + Hash + 'static> Values<T> {
    /// The frame of a value, or [`UNKNOWN`].
    pub fn find(&self, value: &T) -> Frame {
        self.table.find(value)
    }

    /// The frame of a value, new if need be.
    pub fn intern(&mut self, value: &T) -> Frame {
        match self.find(value) {
            UNKNOWN => writable(&mut self.table).intern(value),
            frame => frame,
        }
    }

    /// The value of a frame.
    pub fn value(&self, frame: Frame) -> &T {
        self.table.value(frame)
    }
}

impl<T: Clone + Eq + Hash + 'static> AnyValues for Values<T> {
    fn end(&self) -> usize {
        self.table.end()
    }

    fn in_use(&self) -> usize {
        self.table.in_use()
    }

    fn settle(&mut self) {
        settle(&mut self.table);
    }

    fn any(&self, frame: Frame) -> &dyn std::any::Any {
        self.value(frame)
    }

    fn intern_any(&mut self, value: &dyn std::any::Any) -> Option<Frame> {
        Some(self.intern(value.downcast_ref()?))
    }

    fn show(&self, frame: Frame) -> String {
        self.show.map_or("_".into(), |show| show(self.value(frame)))
    }

    fn compare(&self, left: Frame, right: Frame) -> Ordering {
        let [left, right] = [left, right].map(|frame| self.table.place(frame));
        match (self.compare, &left.0.values[left.1 as usize], &right.0.values[right.1 as usize]) {
            (Some(compare), Some(left), Some(right)) => compare(left, right),
            (_, left, right) => left.is_some().cmp(&right.is_some()),
        }
    }

    fn annex(&self) -> &dyn Any {
        &self.kind
    }

    fn sweep(&mut self, marked: &[bool]) {
        let table = writable(&mut self.table).whole();
        for frame in unused(marked, &table.free) {
            let value = table.values[frame as usize].take().expect("a frame in use");
            table.positions.remove(hash(&value), frame);
            table.free.push(frame);
        }
    }
}
