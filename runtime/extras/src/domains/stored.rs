//! How a domain keeps the values of a type that the compiler knows only by its name.
//!
//! One that is `Clone + Eq + Hash` is kept as it is. Any other is taken for an alias of `f64`. If it
//! is none, a check of its own in generated code gives the one error, since all here still compiles.

use std::any::Any;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;

use allog_core::meter::EngineError;

use super::keys::Word;

/// The key of a domain of this type, which must not be generic.
#[doc(hidden)]
#[macro_export]
macro_rules! __key {
    ($ty:ty) => { $crate::domains::Custom<$ty, { $crate::__is_hashed!($ty) }> };
}

/// The type that such a domain holds.
#[doc(hidden)]
#[macro_export]
macro_rules! __stored {
    ($ty:ty) => {
        <$ty as $crate::domains::Stored<{ $crate::__is_hashed!($ty) }>>::As
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __is_hashed {
    ($ty:ty) => {{
        #[allow(unused_imports)]
        use $crate::domains::Unhashable as _;
        $crate::domains::Traits::<$ty>::IS_HASHED
    }};
}

/// Tells which traits `T` has: its own constant, where that applies, hides the one of [`Unhashable`].
pub struct Traits<T>(PhantomData<T>);

impl<T: Clone + Eq + Hash> Traits<T> {
    /// It has all that a column needs.
    pub const IS_HASHED: bool = true;
}

/// See [`Traits`].
pub trait Unhashable {
    /// It lacks something.
    const IS_HASHED: bool = false;
}

impl<T> Unhashable for Traits<T> {}

/// The passage between a value and what its domain holds.
pub trait Stored<const IS_HASHED: bool>: Sized + 'static {
    /// What the domain holds.
    type As: Clone + Eq + Hash + 'static;
    /// Fails for NaN.
    fn stored(&self) -> Result<Cow<'_, Self::As>, EngineError>;
    /// The reverse.
    fn restored(stored: &Self::As) -> Self;
}

impl<T: Clone + Eq + Hash + 'static> Stored<true> for T {
    type As = T;

    #[inline(always)]
    fn stored(&self) -> Result<Cow<'_, T>, EngineError> {
        Ok(Cow::Borrowed(self))
    }

    #[inline(always)]
    fn restored(stored: &T) -> T {
        stored.clone()
    }
}

impl<T: 'static> Stored<false> for T {
    type As = Float;

    fn stored(&self) -> Result<Cow<'_, Float>, EngineError> {
        Float::new(*as_same(self)).map(Cow::Owned).ok_or(EngineError::NotANumber)
    }

    fn restored(stored: &Float) -> T {
        into_same(stored.get())
    }
}

/// A value under another name of its type.
pub(super) fn as_same<A: 'static, B: 'static>(value: &A) -> &B {
    (value as &dyn Any).downcast_ref().expect("rustc has checked that they are one type")
}

pub(super) fn into_same<A: 'static, B: 'static>(value: A) -> B {
    let slot: &mut dyn Any = &mut Some(value);
    slot.downcast_mut().and_then(Option::take).expect("rustc has checked that they are one type")
}

/// An `f64` that is neither NaN nor -0.0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Float(u64);

impl Float {
    #[inline]
    pub(crate) fn new(value: f64) -> Option<Self> {
        (!value.is_refused()).then(|| Self(value.to_word()))
    }

    #[inline]
    pub(crate) fn get(self) -> f64 {
        f64::from_word(self.0)
    }
}

impl Word for Float {
    #[inline]
    fn to_word(self) -> u64 {
        self.0
    }

    #[inline]
    fn from_word(word: u64) -> Self {
        Self(word)
    }
}

impl Ord for Float {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().total_cmp(&other.get())
    }
}

impl PartialOrd for Float {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Float {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
