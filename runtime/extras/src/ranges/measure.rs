//! The values that rows are sorted by, and the bounds on them.

use std::any::Any;
use std::cmp::Ordering;

/// A value that rows can be sorted by.
pub trait Measure: PartialOrd {
    /// Whether values with one key are equal.
    const IS_EXACT: bool = true;
    /// No value has a greater key, but NaN.
    const LAST_KEY: u64 = u64::MAX;
    /// The number of cells that [`Self::spell`] fills.
    const CELLS: usize = 2;

    /// A number that is no less for a greater value, and the same for an equal one. A search reads
    /// these side by side, and looks a value up only where they tie.
    fn key(&self) -> u64;

    /// A longer key, for a span, which has no frame by which to look its bounds up.
    #[inline]
    fn spell(&self, cells: &mut [u32]) {
        spell_number(self.key().into(), cells);
    }
}

const SIGN: u64 = 1 << 63;

/// Puts the most significant cell first.
#[inline]
fn spell_number(number: u128, cells: &mut [u32]) {
    cells.iter_mut().rev().zip(0..).for_each(|(cell, at)| *cell = (number >> (32 * at)) as u32);
}

macro_rules! measures {
    ($($($ty:ty),*: $cells:literal, |$value:ident| $key:expr;)*) => {$($(
        impl Measure for $ty {
            const CELLS: usize = $cells;

            #[inline]
            fn key(&self) -> u64 {
                let $value = *self;
                $key
            }
        }
    )*)*};
}

measures! {
    bool, char, u8, u16, u32: 1, |value| value as u64;
    i8, i16, i32: 1, |value| (value as u32 ^ 1 << 31).into();
    u64, usize: 2, |value| value as u64;
    i64, isize: 2, |value| value as u64 ^ SIGN;
}

impl Measure for f64 {
    const LAST_KEY: u64 = u64::MAX - 1;

    #[inline]
    fn key(&self) -> u64 {
        match self.partial_cmp(&0.0) {
            Some(Ordering::Less) => !self.to_bits(),
            Some(_) => self.to_bits() | SIGN,
            None => u64::MAX,
        }
    }
}

impl Measure for u128 {
    const IS_EXACT: bool = false;
    const CELLS: usize = 4;

    #[inline]
    fn key(&self) -> u64 {
        (*self).min(u64::MAX.into()) as u64
    }

    #[inline]
    fn spell(&self, cells: &mut [u32]) {
        spell_number(*self, cells);
    }
}

impl Measure for i128 {
    const IS_EXACT: bool = false;
    const CELLS: usize = 4;

    #[inline]
    fn key(&self) -> u64 {
        ((*self).clamp(i64::MIN.into(), i64::MAX.into()) as i64).key()
    }

    #[inline]
    fn spell(&self, cells: &mut [u32]) {
        spell_number(*self as u128 ^ 1 << 127, cells);
    }
}

impl Measure for &str {
    const IS_EXACT: bool = false;
    const CELLS: usize = 8;

    #[inline]
    fn key(&self) -> u64 {
        self.bytes().chain([0; 8]).take(8).fold(0, |key, byte| key << 8 | u64::from(byte))
    }

    #[inline]
    fn spell(&self, cells: &mut [u32]) {
        let mut bytes = self.bytes();
        cells.fill_with(|| u32::from_be_bytes([(); 4].map(|()| bytes.next().unwrap_or(0))));
    }
}

/// How a measure is compared with a value. As with the operators, no comparison with NaN holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    /// `>`
    Above,
    /// `>=`
    AtLeast,
    /// `<`
    Below,
    /// `<=`
    AtMost,
}

impl Bound {
    #[inline(always)]
    pub(super) fn holds<T: Measure>(self, measure: &T, value: &T) -> bool {
        match self {
            Self::Above => measure > value,
            Self::AtLeast => measure >= value,
            Self::Below => measure < value,
            Self::AtMost => measure <= value,
        }
    }

    #[inline(always)]
    pub(super) fn is_lower(self) -> bool {
        matches!(self, Self::Above | Self::AtLeast)
    }

    #[inline(always)]
    pub(super) fn is_strict(self) -> bool {
        matches!(self, Self::Above | Self::Below)
    }
}

#[inline(always)]
pub(super) fn is_nan<T: Measure>(value: &T) -> bool {
    T::LAST_KEY < u64::MAX && value.key() > T::LAST_KEY
}

/// A constant of the user's in a bound, unless it has another type and an operator of its own.
#[inline]
pub fn if_of_type<T: Any + Copy>(constant: &dyn Any) -> Option<T> {
    constant.downcast_ref().copied()
}
