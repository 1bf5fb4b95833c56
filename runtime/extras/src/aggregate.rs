//! The accumulators of aggregates. No result depends on the order of the solutions.
//!
//! Each has `add` for one solution, and `finish`, which gives `None` where the step fails.
#![allow(missing_docs, reason = "the module describes these")]

use std::any::Any;
use std::collections::HashSet;
use std::hash::Hash;

use allog_core::meter::{Flow, Stop};

#[derive(Default)]
pub struct Count(u64);

impl Count {
    #[inline]
    pub fn add(&mut self, solutions: usize) {
        self.0 += solutions as u64;
    }

    pub fn finish<T: TryFrom<u64>>(self) -> Flow<Option<T>> {
        T::try_from(self.0).map(Some).or(Err(Stop::Overflow))
    }
}

/// A built-in number.
#[diagnostic::on_unimplemented(message = "`mean` takes numbers, not `{Self}`")]
pub trait Number: Copy {
    fn to_float(self) -> f64;
}

/// A built-in integer.
pub trait Integer: Number + Default + PartialOrd {
    fn overflowing_add(self, other: Self) -> (Self, bool);
}

macro_rules! numbers {
    ($($integer:ty)*; $($float:ty)*) => {
        $(impl Integer for $integer {
            #[inline]
            fn overflowing_add(self, other: Self) -> (Self, bool) {
                self.overflowing_add(other)
            }
        })*
        numbers!($($integer)* $($float)*);
    };
    ($($ty:ty)*) => {$(
        impl Number for $ty {
            #[inline]
            fn to_float(self) -> f64 {
                self as f64
            }
        }
    )*};
}

numbers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize; f32 f64);

/// A sum of integers. It counts the wraps each way, so only the final sum can overflow.
#[derive(Default)]
pub struct Sum<T> {
    wrapped: T,
    wraps: i64,
}

impl<T: Integer> Sum<T> {
    #[inline]
    pub fn add(&mut self, value: T) {
        let (sum, wraps) = self.wrapped.overflowing_add(value);
        self.wrapped = sum;
        self.wraps += i64::from(wraps) * if value < T::default() { -1 } else { 1 };
    }

    pub fn finish(self) -> Flow<Option<T>> {
        if self.wraps == 0 { Ok(Some(self.wrapped)) } else { Err(Stop::Overflow) }
    }
}

#[derive(Default)]
pub struct WrappingSum<T>(T);

impl<T: Integer> WrappingSum<T> {
    #[inline]
    pub fn add(&mut self, value: T) {
        self.0 = self.0.overflowing_add(value).0;
    }

    pub fn finish(self) -> Flow<Option<T>> {
        Ok(Some(self.0))
    }
}

/// A sum of floats, added in sorted order since their addition is not associative.
#[derive(Default)]
pub struct FloatSum(Vec<f64>);

impl FloatSum {
    #[inline]
    pub fn add(&mut self, value: f64) {
        self.0.push(value);
    }

    pub fn finish(mut self) -> Flow<Option<f64>> {
        self.0.sort_unstable_by(f64::total_cmp);
        Ok(Some(self.0.iter().fold(0.0, |sum, value| sum + value)))
    }
}

/// A sum of a type that the compiler knows only by name: `Duration`, or an alias of a number.
pub struct CustomSum<T>(Vec<T>);

/// A type that `sum` can add.
#[diagnostic::on_unimplemented(
    message = "`sum` cannot add `{Self}`",
    label = "this must be a number, or implement `std::iter::Sum`"
)]
pub trait Summed: std::iter::Sum + 'static {}

#[diagnostic::do_not_recommend]
impl<T: std::iter::Sum + 'static> Summed for T {}

impl<T> Default for CustomSum<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> CustomSum<T> {
    pub fn add(&mut self, value: T) {
        self.0.push(value);
    }

    /// A number is added up as it would be under its own name.
    pub fn finish(mut self) -> Flow<Option<T>>
    where
        T: Summed,
    {
        macro_rules! try_each {
            ($($ty:ty: $sum:ty),*) => {$(
                if let Some(values) = (&mut self.0 as &mut dyn Any).downcast_mut::<Vec<$ty>>() {
                    let mut sum = <$sum>::default();
                    for &value in &*values {
                        sum.add(value);
                    }
                    *values = Vec::from_iter(sum.finish()?);
                    return Ok(self.0.pop());
                }
            )*};
            ($($ty:ty)*) => { try_each!($($ty: Sum<$ty>),*) };
        }
        try_each!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
        try_each!(f64: FloatSum);
        Ok(Some(self.0.into_iter().sum()))
    }
}

#[derive(Default)]
pub struct Mean(FloatSum);

impl Mean {
    #[inline]
    pub fn add(&mut self, value: impl Number) {
        self.0.add(value.to_float());
    }

    pub fn finish(self) -> Flow<Option<f64>> {
        let count = self.0.0.len();
        Ok(self.0.finish()?.filter(|_| count > 0).map(|sum| sum / count as f64))
    }
}

/// The least or the greatest value. NaN is passed over.
pub struct Extreme<T, const GREATEST: bool>(Option<T>);

pub type Min<T> = Extreme<T, false>;
pub type Max<T> = Extreme<T, true>;

impl<T, const GREATEST: bool> Default for Extreme<T, GREATEST> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: PartialOrd, const GREATEST: bool> Extreme<T, GREATEST> {
    #[inline]
    pub fn add(&mut self, value: T) {
        let is_better = match &self.0 {
            Some(best) if GREATEST => value > *best,
            Some(best) => value < *best,
            None => value.partial_cmp(&value).is_some(),
        };
        if is_better {
            self.0 = Some(value);
        }
    }

    pub fn finish(self) -> Flow<Option<T>> {
        Ok(self.0)
    }
}

/// The items of a `for` inside an aggregate, where a repeated one is the same solution.
pub struct Items<I>(pub I);

impl<I: IntoIterator<Item: Clone + Eq + Hash>> Items<I> {
    pub fn distinct(self) -> impl Iterator<Item = I::Item> {
        let mut seen = HashSet::new();
        self.0.into_iter().filter(move |item| seen.insert(item.clone()))
    }
}

/// What `Items::distinct` falls back to for items without a hash, such as floats.
pub trait Unhashed<T> {
    fn distinct(self) -> Vec<T>;
}

impl<I: IntoIterator<Item: PartialEq>> Unhashed<I::Item> for Items<I> {
    fn distinct(self) -> Vec<I::Item> {
        let mut seen = Vec::new();
        for item in self.0 {
            if !seen.contains(&item) {
                seen.push(item);
            }
        }
        seen
    }
}

#[test]
fn a_sum_overflows_only_if_its_result_does() {
    let sum = |values: &[i8]| {
        let mut sum = Sum::default();
        values.iter().for_each(|&value| sum.add(value));
        sum.finish()
    };
    assert_eq!(sum(&[100, 100, -100]), Ok(Some(100)));
    assert_eq!(sum(&[-100, -100]), Err(Stop::Overflow));
    assert_eq!(Items([1, 2, 1]).distinct().count(), 2);
    assert_eq!(Items([0.5, 0.5]).distinct(), [0.5]);
}
