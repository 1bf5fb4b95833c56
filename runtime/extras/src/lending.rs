//! How an expression gets a variable whose type only rustc knows, and which need not be `Clone`.

/// A value that later steps, or later turns of a loop, read too.
pub struct Kept<'a, T>(pub &'a T);

impl<T: Clone> Kept<'_, T> {
    /// A clone of it.
    #[inline]
    pub fn input(self) -> T {
        self.0.clone()
    }
}

/// What `Kept::input` falls back to.
pub trait Lend<'a, T> {
    /// The reference itself.
    fn input(self) -> &'a T;
}

impl<'a, T> Lend<'a, T> for Kept<'a, T> {
    #[inline]
    fn input(self) -> &'a T {
        self.0
    }
}
