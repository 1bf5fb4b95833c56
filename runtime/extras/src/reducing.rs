//! Aggregates that see all their values at once: the user's own, and those that come with allog.

use std::cmp::Ordering;
use std::fmt::{Display, Write};

use crate::aggregate::Number;

/// Makes one value of the solutions of a path.
///
/// In `g = Gcd(n) { size(x, n) }`, `Gcd` is a value of a type that implements this, and `T` is the
/// type of `n`. A function from `Vec<T>` to an `Option` is an aggregate too.
///
/// ```
/// /// The value that has so many before it. It is written `m = Nth(2)(n) { … }`.
/// struct Nth(usize);
///
/// # use allog_extras::reducing::Aggregate;
/// impl<T> Aggregate<T> for Nth {
///     type Output = T;
///
///     fn aggregate(self, values: Vec<T>) -> Option<T> {
///         values.into_iter().nth(self.0)
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an aggregate of `{T}`",
    note = "implement `allog::Aggregate<{T}>` for it, or give a `fn(Vec<{T}>) -> Option<_>`"
)]
pub trait Aggregate<T> {
    /// The type of the result.
    type Output;

    /// The result, or `None` if the step fails.
    ///
    /// `values` has one item for each solution, and may be empty. It is sorted, least first, so the
    /// result cannot depend on the order in which facts arrived. A `Symbol` comes as a `String`.
    fn aggregate(self, values: Vec<T>) -> Option<Self::Output>;
}

#[diagnostic::do_not_recommend]
impl<T, R, F: FnOnce(Vec<T>) -> Option<R>> Aggregate<T> for F {
    type Output = R;

    fn aggregate(self, values: Vec<T>) -> Option<R> {
        self(values)
    }
}

/// The accumulator of these aggregates. Each method but `add` finishes it as the one of that name.
pub struct Solutions<T>(Vec<T>);

impl<T> Default for Solutions<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

fn order<T: PartialOrd>(one: &T, other: &T) -> Ordering {
    one.partial_cmp(other).unwrap_or(Ordering::Equal)
}

#[allow(missing_docs, reason = "the manual describes these")]
impl<T: PartialOrd> Solutions<T> {
    /// NaN is passed over.
    pub fn add(&mut self, value: T) {
        if value.partial_cmp(&value).is_some() {
            self.0.push(value);
        }
    }

    /// Finishes it as one of the user's.
    pub fn by<A: Aggregate<T>>(self, aggregate: A) -> Option<A::Output> {
        aggregate.aggregate(self.collect()?)
    }

    pub fn collect(mut self) -> Option<Vec<T>> {
        self.0.sort_unstable_by(order);
        Some(self.0)
    }

    pub fn top(self, count: impl TryInto<usize>) -> Option<Vec<T>> {
        self.first(count.try_into().ok()?, |one, other| order(other, one))
    }

    pub fn bottom(self, count: impl TryInto<usize>) -> Option<Vec<T>> {
        self.first(count.try_into().ok()?, order)
    }

    fn first(mut self, count: usize, order: impl Fn(&T, &T) -> Ordering) -> Option<Vec<T>> {
        if count < self.0.len() {
            self.0.select_nth_unstable_by(count, &order);
            self.0.truncate(count);
        }
        self.0.sort_unstable_by(order);
        Some(self.0)
    }

    pub fn median(self) -> Option<T> {
        self.percentile(50)
    }

    /// By the nearest rank: the least value that so many percent of the values do not exceed.
    pub fn percentile(mut self, percent: impl Number) -> Option<T> {
        let percent = Some(percent.to_float()).filter(|it| (0.0..=100.0).contains(it))?;
        let (count, last) = (self.0.len() as f64, self.0.len().checked_sub(1)?);
        let at = ((percent * count / 100.0).ceil() as usize).saturating_sub(1).min(last);
        self.0.select_nth_unstable_by(at, order);
        Some(self.0.swap_remove(at))
    }

    pub fn join(self, separator: impl Display) -> Option<String>
    where
        T: Display,
    {
        let mut text = String::new();
        for (at, value) in self.collect()?.iter().enumerate() {
            if at > 0 {
                write!(text, "{separator}").ok()?;
            }
            write!(text, "{value}").ok()?;
        }
        Some(text)
    }
}

#[allow(missing_docs, reason = "the manual describes these")]
impl<K: PartialOrd, T: PartialOrd> Solutions<(K, T)> {
    pub fn arg_min(self) -> Option<T> {
        self.0.into_iter().min_by(order).map(|(_, row)| row)
    }

    pub fn arg_max(self) -> Option<T> {
        let better = |one: &(K, T), other: &(K, T)| order(&other.0, &one.0).then(order(one, other));
        self.0.into_iter().min_by(better).map(|(_, row)| row)
    }
}

/// A part of a solution's value. Text may be borrowed from the base, so it must be copied.
pub struct Lent<T>(pub T);

impl Lent<&str> {
    /// A copy.
    #[inline]
    pub fn own(self) -> String {
        self.0.to_owned()
    }
}

/// What [`Lent::own`] comes to for anything but text.
pub trait Unborrowed<T> {
    /// The value itself.
    fn own(self) -> T;
}

impl<T> Unborrowed<T> for Lent<T> {
    fn own(self) -> T {
        self.0
    }
}

#[test]
fn ranks_are_counted_from_the_nearest_value() {
    let of = |values: &[u8]| Solutions(values.to_vec());
    let percentiles = [0, 25, 26, 50, 75, 100, 101].map(|it| of(&[4, 2, 3, 1]).percentile(it));
    assert_eq!(percentiles, [Some(1), Some(1), Some(2), Some(2), Some(3), Some(4), None]);
    assert_eq!([of(&[]).median(), of(&[9, 1, 5]).median()], [None, Some(5)]);
    assert_eq!([of(&[1, 3, 2, 3]).top(3), of(&[1]).top(-1)], [Some(vec![3, 3, 2]), None]);
    assert_eq!([of(&[2, 1]).bottom(5), of(&[2, 1]).bottom(0)], [Some(vec![1, 2]), Some(vec![])]);
}
