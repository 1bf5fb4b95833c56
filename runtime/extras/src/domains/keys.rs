//! A *key* is a typed name for a domain, through which generated code turns values into frames and back.
//!
//! `find`, `intern` and `get` serve the typed API; `frame` and `value` serve rules.

use std::any::Any;
use std::hash::Hash;
use std::marker::PhantomData;

use allog_core::Frame;
use allog_core::meter::{EngineError, Flow};
use allog_core::store::frames::{Access, Frames, UNKNOWN};

use super::stored::{Stored, as_same, into_same};
use super::values::Values;

/// A domain of symbols, by its number.
#[derive(Clone, Copy)]
pub struct Text(pub usize);

#[allow(missing_docs, reason = "the module describes these")]
impl Text {
    pub fn find(self, frames: &Frames, text: &str) -> Result<Frame, EngineError> {
        Ok(frames.symbols(self.0).find(text))
    }

    pub fn intern(self, frames: &mut Frames, text: &str) -> Result<Frame, EngineError> {
        self.frame(&mut Access::Alone(frames), text).or(Ok(UNKNOWN))
    }

    pub fn get(self, frames: &Frames, frame: Frame) -> &str {
        frames.symbols(self.0).text(frame)
    }

    pub fn frame(self, frames: &mut Access<'_>, text: &str) -> Flow<Frame> {
        match frames.builtin().symbols[self.0].find(text) {
            UNKNOWN => Ok(frames.alone()?.symbols_mut(self.0).intern(text)),
            frame => Ok(frame),
        }
    }

    #[inline]
    pub fn value<'a>(self, frames: &'a Access<'_>, frame: Frame) -> &'a str {
        frames.builtin().symbols[self.0].text(frame)
    }

    /// Copies the result of an expression, which may borrow from the domain that it will join.
    pub fn own(text: impl AsRef<str>) -> String {
        text.as_ref().to_owned()
    }
}

/// A type whose values are kept as 64-bit words. Signed integers are sign-extended.
pub trait Word: Copy {
    /// The word of a value. Both zeros of `f64` have the same.
    fn to_word(self) -> u64;
    /// The value of a word.
    fn from_word(word: u64) -> Self;
    /// Whether it is NaN, which no column holds.
    #[inline]
    fn is_refused(self) -> bool {
        false
    }
}

macro_rules! words {
    ($($ty:ty: |$value:ident| $to:expr, |$word:ident| $from:expr $(, $refused:expr)?;)*) => {$(
        impl Word for $ty {
            #[inline]
            fn to_word(self) -> u64 {
                let $value = self;
                $to
            }
            #[inline]
            fn from_word($word: u64) -> Self {
                $from
            }
            $(#[inline]
            fn is_refused(self) -> bool {
                $refused(self)
            })?
        }
    )*};
    ($($ty:ty)*) => { words!($($ty: |value| value as u64, |word| word as $ty;)*); };
}

words!(i8 i16 i32 i64 isize u8 u16 u32 usize);
words! {
    u64: |value| value, |word| word;
    bool: |value| value.into(), |word| word != 0;
    char: |value| value.into(), |word| char::from_u32(word as u32).unwrap_or_default();
    f64: |value| (value + 0.0).to_bits(), |word| f64::from_bits(word), f64::is_nan;
}

/// A domain of numbers, characters or truth values, by its number.
#[derive(Clone, Copy)]
pub struct Numbers<T>(usize, PhantomData<T>);

#[allow(missing_docs, reason = "the module describes these")]
impl<T: Word> Numbers<T> {
    pub const fn new(number: usize) -> Self {
        Self(number, PhantomData)
    }

    #[inline]
    pub fn find(self, frames: &Frames, value: &T) -> Result<Frame, EngineError> {
        if value.is_refused() {
            return Err(EngineError::NotANumber);
        }
        Ok(frames.words(self.0).find(value.to_word()))
    }

    #[inline]
    pub fn intern(self, frames: &mut Frames, value: &T) -> Result<Frame, EngineError> {
        match self.find(frames, value)? {
            UNKNOWN => Ok(frames.words_mut(self.0).intern(value.to_word())),
            frame => Ok(frame),
        }
    }

    #[inline]
    pub fn get(self, frames: &Frames, frame: Frame) -> T {
        T::from_word(frames.words(self.0).word(frame))
    }

    #[inline(always)]
    pub fn frame(self, frames: &mut Access<'_>, value: &T) -> Flow<Frame> {
        match frames.builtin().words[self.0].find(value.to_word()) {
            UNKNOWN => new_word(frames, self.0, value.to_word()),
            frame => Ok(frame),
        }
    }

    #[inline]
    pub fn value(self, frames: &Access<'_>, frame: Frame) -> T {
        T::from_word(frames.builtin().words[self.0].word(frame))
    }
}

#[cold]
fn new_word(frames: &mut Access<'_>, domain: usize, word: u64) -> Flow<Frame> {
    Ok(frames.alone()?.words_mut(domain).intern(word))
}

/// A domain of another Rust type, by its number. See [`Stored`] for the flag.
pub struct Custom<T, const IS_HASHED: bool = true>(usize, PhantomData<fn() -> T>);

impl<T: Clone + Eq + Hash + 'static> Custom<T> {
    /// That of a type which is kept as it is.
    pub const fn new(number: usize) -> Self {
        Self::at(number)
    }
}

#[allow(missing_docs, reason = "the module describes these")]
impl<T: Stored<IS_HASHED>, const IS_HASHED: bool> Custom<T, IS_HASHED> {
    pub const fn at(number: usize) -> Self {
        Self(number, PhantomData)
    }

    fn values(self, frames: &Frames) -> &Values<T::As> {
        let values: &dyn Any = frames.values(self.0);
        values.downcast_ref().expect("the domain has this type")
    }

    /// Whether it is no NaN.
    pub fn admits(self, value: &T) -> bool {
        value.stored().is_ok()
    }

    pub fn find(self, frames: &Frames, value: &T) -> Result<Frame, EngineError> {
        Ok(self.values(frames).find(&*value.stored()?))
    }

    pub fn intern(self, frames: &mut Frames, value: &T) -> Result<Frame, EngineError> {
        let values: &mut dyn Any = frames.values_mut(self.0);
        let values: &mut Values<T::As> = values.downcast_mut().expect("the domain has this type");
        Ok(values.intern(&*value.stored()?))
    }

    pub fn get(self, frames: &Frames, frame: Frame) -> T {
        T::restored(self.values(frames).value(frame))
    }

    pub fn frame(self, frames: &mut Access<'_>, value: &T) -> Flow<Frame> {
        self.intern(frames.alone()?, value).or(Ok(UNKNOWN))
    }

    pub fn value(self, frames: &Access<'_>, frame: Frame) -> T {
        match frames {
            Access::Alone(frames) => self.get(frames, frame),
            Access::Shared(..) => unreachable!("rules that read the user's types run alone"),
        }
    }
}

/// The key `K` of a domain, for a column that calls its type `T`.
///
/// Nothing here needs the two to be one type. So if they are not, the user's calls add no errors to
/// the one that says so.
pub struct Aliased<T, K>(K, PhantomData<fn() -> T>);

impl<T, K> Aliased<T, K> {
    /// Wraps the domain's own key.
    pub const fn new(key: K) -> Self {
        Self(key, PhantomData)
    }
}

macro_rules! aliased {
    ($([$($generics:tt)*] $key:ty;)*) => {$(
        #[allow(missing_docs, reason = "the module describes these")]
        impl<T: 'static, $($generics)*> Aliased<T, $key> {
            pub fn find(self, frames: &Frames, value: &T) -> Result<Frame, EngineError> {
                self.0.find(frames, as_same(value))
            }

            pub fn intern(self, frames: &mut Frames, value: &T) -> Result<Frame, EngineError> {
                self.0.intern(frames, as_same(value))
            }

            pub fn get(self, frames: &Frames, frame: Frame) -> T {
                into_same(self.0.get(frames, frame))
            }
        }
    )*};
}

aliased! {
    [U: Word + 'static] Numbers<U>;
    [U: Stored<IS_HASHED>, const IS_HASHED: bool] Custom<U, IS_HASHED>;
}
