//! `range`

/// A type that `range` counts in.
pub trait Counted: Copy + PartialOrd + Default {
    /// The step of a range that names none.
    const ONE: Self;
    /// The sum, unless it overflows.
    fn plus(self, step: Self) -> Option<Self>;
    /// The difference, likewise.
    fn minus(self, step: Self) -> Option<Self>;
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Counted for $ty {
            const ONE: Self = 1;
            #[inline]
            fn plus(self, step: Self) -> Option<Self> {
                self.checked_add(step)
            }
            #[inline]
            fn minus(self, step: Self) -> Option<Self> {
                self.checked_sub(step)
            }
        }
    )*};
}

integers!(i64 u64);

impl Counted for f64 {
    const ONE: Self = 1.0;
    fn plus(self, step: Self) -> Option<Self> {
        Some(self + step)
    }
    fn minus(self, step: Self) -> Option<Self> {
        Some(self - step)
    }
}

/// From `start` towards `end`, which is left out, in steps of one.
pub fn range<T: Counted>(start: T, end: T) -> impl Iterator<Item = T> {
    let rises = start < end;
    walk(start, end, rises, move |at| if rises { at.plus(T::ONE) } else { at.minus(T::ONE) })
}

/// The same with a step, which may lead away from `end`. One of zero gives `start` alone.
pub fn range_by<T: Counted>(start: T, end: T, step: T) -> impl Iterator<Item = T> {
    let rises = if step == T::default() { start < end } else { step > T::default() };
    walk(start, end, rises, move |at| at.plus(step))
}

fn walk<T: Counted>(
    start: T,
    end: T,
    rises: bool,
    next: impl Fn(T) -> Option<T>,
) -> impl Iterator<Item = T> {
    // A small step may not move a large float at all.
    std::iter::successors(Some(start), move |&at| next(at).filter(|&next| next != at))
        .take_while(move |&at| if rises { at < end } else { at > end })
}

#[test]
fn ranges_end() {
    assert!(range(3_u64, 0).eq([3, 2, 1]));
    assert!(range_by(i64::MAX - 1, i64::MAX, 5).eq([i64::MAX - 1]));
    assert!(range_by(5_i64, 1, 0).eq([5]));
    assert!(range_by(1_i64, 5, -1).chain(range_by(1, 1, 0)).eq([0; 0]));
    assert!(range(1e30, 2e30).eq([1e30]));
}
