//! `#[min]` and `#[max]` on a column whose order only Rust knows.

use std::any::Any;
use std::cmp::{Ordering, Reverse};

use allog_core::Frame;
use allog_core::evaluation::Queue;
use allog_core::store::frames::AnyValues;

use crate::domains::Values;

/// A type that `#[min]` and `#[max]` can compare.
#[diagnostic::on_unimplemented(
    message = "`#[min]` and `#[max]` cannot compare `{Self}`",
    label = "this column must be `Ord`",
    note = "derive `PartialOrd` and `Ord` for it"
)]
pub trait Compared: Clone + Ord + std::hash::Hash + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Clone + Ord + std::hash::Hash + 'static> Compared for T {}

/// Candidates that wait in the order of their values.
pub(crate) trait ValueQueue {
    /// Adds a row, whose value has this frame.
    fn push(&mut self, values: &dyn AnyValues, frame: Frame, row: &[Frame]);
    /// Visits the rows with the best value, and says whether there were any.
    fn pop_best(&mut self, visit: &mut dyn FnMut(&[Frame])) -> bool;
}

/// A queue, and what makes a key for it of a value.
struct Keyed<T, K>(Queue<K>, fn(T) -> K);

impl<T: Compared, K: Clone + Ord> ValueQueue for Keyed<T, K> {
    fn push(&mut self, values: &dyn AnyValues, frame: Frame, row: &[Frame]) {
        self.0.push(self.1(value::<T>(values, frame).clone()), 0, row);
    }

    fn pop_best(&mut self, visit: &mut dyn FnMut(&[Frame])) -> bool {
        while let Some((_, row)) = self.0.pop() {
            visit(row);
            if !self.0.has_tie() {
                return true;
            }
        }
        false
    }
}

/// The order of one type.
#[derive(Clone, Copy)]
pub struct Comparer {
    pub(crate) compare: fn(&dyn AnyValues, Frame, Frame) -> Ordering,
    /// A number that is less for a lesser value, if the type turns out to be a plain integer.
    pub(crate) key: fn(&dyn AnyValues, Frame) -> Option<u64>,
    /// Makes a queue, which gives the greatest first if it is told to.
    pub(crate) queue: fn(bool) -> Box<dyn ValueQueue>,
}

impl Comparer {
    /// That of `T`.
    pub fn of<T: Compared>() -> Self {
        Self {
            compare: |values, one, other| value::<T>(values, one).cmp(value(values, other)),
            key: |values, frame| integer_key(value::<T>(values, frame)),
            queue: |is_greatest| match is_greatest {
                true => Box::new(Keyed::<T, _>(Queue::default(), Reverse)),
                false => Box::new(Keyed::<T, _>(Queue::default(), |value| value)),
            },
        }
    }
}

fn value<T: Compared>(values: &dyn AnyValues, frame: Frame) -> &T {
    let values: &dyn Any = values;
    values.downcast_ref::<Values<T>>().expect("the domain has this type").value(frame)
}

#[inline]
fn integer_key(value: &dyn Any) -> Option<u64> {
    macro_rules! try_each {
        ($($ty:ty)*) => {$(
            if let Some(&value) = value.downcast_ref::<$ty>() {
                return Some(value.abs_diff(<$ty>::MIN) as u64);
            }
        )*};
    }
    try_each!(u32 u64 usize i32 i64 isize u8 u16 i8 i16);
    None
}
