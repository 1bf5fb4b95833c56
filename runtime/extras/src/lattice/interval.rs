//! The lattice of ranges of integers.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use super::Lattice;

/// The integers from one bound to another, both included. It is never empty.
///
/// A lower bound of `i64::MIN` and an upper one of `i64::MAX` stand for no bound. `+`, `-` and `*`
/// give an interval around every result, and a bound that overflows is lost in that way.
///
/// A cycle of rules can make an interval grow almost without end, so it must pass through
/// [`Interval::widen`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    low: i64,
    high: i64,
}

impl Interval {
    /// Every integer.
    pub const ALL: Self = Self { low: i64::MIN, high: i64::MAX };

    /// The integers between two bounds, which may come in either order.
    #[inline]
    pub const fn new(one: i64, other: i64) -> Self {
        if one <= other { Self { low: one, high: other } } else { Self { low: other, high: one } }
    }

    /// One integer.
    #[inline]
    pub const fn point(value: i64) -> Self {
        Self { low: value, high: value }
    }

    /// The lower bound.
    #[inline]
    pub const fn low(self) -> i64 {
        self.low
    }

    /// The upper bound.
    #[inline]
    pub const fn high(self) -> i64 {
        self.high
    }

    /// Whether it has this integer.
    #[inline]
    pub const fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The integers that both have, unless there are none.
    #[inline]
    pub fn meet(self, other: Self) -> Option<Self> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Self { low, high })
    }

    /// Moves each bound outward to the nearest threshold, or drops it if there is none. A single
    /// integer stays as it is.
    ///
    /// An interval that is widened on each way round a cycle can grow only about once for each
    /// threshold. The result depends on no earlier value, and so not on the order of updates.
    #[inline]
    #[must_use]
    pub fn widen(self, thresholds: &[i64]) -> Self {
        if self.low == self.high {
            return self;
        }
        let all = || thresholds.iter().copied();
        Self {
            low: all().filter(|&it| it <= self.low).max().unwrap_or(i64::MIN),
            high: all().filter(|&it| it >= self.high).min().unwrap_or(i64::MAX),
        }
    }

    /// The bounds, with a missing one so far out that no other brings it back within an `i64`.
    #[inline]
    fn bounds(self) -> [i128; 2] {
        const FAR: i128 = 1 << 65;
        let low = if self.low == i64::MIN { -FAR } else { self.low.into() };
        [low, if self.high == i64::MAX { FAR } else { self.high.into() }]
    }

    /// The interval around an operation that is greatest and least at the bounds.
    #[inline]
    fn combine(self, other: Self, operation: impl Fn(i128, i128) -> i128) -> Self {
        let ([a, b], [c, d]) = (self.bounds(), other.bounds());
        let corners = [operation(a, c), operation(a, d), operation(b, c), operation(b, d)];
        let [a, b, c, d] = corners.map(|it| it.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        Self::new(a, b).join(&Self::new(c, d))
    }
}

impl Lattice for Interval {
    #[inline]
    fn join(self, other: &Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.combine(other, i128::saturating_add)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.combine(other, i128::saturating_sub)
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, i128::saturating_mul)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::point(0) - self
    }
}

/// As a range of Rust's: `1..=5`, `0..` or `..`.
impl fmt::Debug for Interval {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.low, self.high) {
            (i64::MIN, i64::MAX) => f.write_str(".."),
            (i64::MIN, high) => write!(f, "..={high}"),
            (low, i64::MAX) => write!(f, "{low}.."),
            (low, high) => write!(f, "{low}..={high}"),
        }
    }
}
