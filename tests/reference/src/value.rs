//! Column types and their values.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Mutex;

/// The type of a column. There is one for each way in which allog stores values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// `Symbol`
    Symbol,
    /// `i64`, the type of all arithmetic.
    Signed,
    /// `u64`
    Unsigned,
    /// `u32`
    Narrow,
    /// `i128`
    Wide,
    /// `bool`
    Bool,
    /// [`Tag`]
    Tag,
}

/// A type of the user's own.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub i64);

/// What a column or a variable holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// Text, which is interned for good so that values can be copied.
    Symbol(&'static str),
    /// An integer of any type.
    Number(i64),
    /// A `bool`.
    Bool(bool),
    /// The content of a [`Tag`].
    Tag(i64),
    /// The bits of a mean, which no column holds.
    Float(u64),
}

impl Type {
    /// The value at `index` in a list of distinct values of this type. That of `bool` repeats.
    ///
    /// The first few are the constants of programs. Some numbers are negative and some need more
    /// than 32 bits, so that neither can pass for the index of a frame.
    pub fn value(self, index: usize) -> Value {
        let number = index as i64;
        match self {
            Self::Symbol => Value::from(format!("s{index}").as_str()),
            Self::Bool => Value::Bool(index % 2 == 1),
            Self::Tag => Value::Tag(number),
            Self::Narrow if index % 7 == 4 => Value::Number(i64::from(u32::MAX) + 4 - number),
            _ if index % 7 == 4 => Value::Number((1 << 32) + number - 4),
            Self::Signed | Self::Wide if index % 7 == 3 => Value::Number(2 - number),
            _ => Value::Number(number),
        }
    }
}

impl Value {
    /// The text of a symbol.
    pub fn text(&self) -> &str {
        let Self::Symbol(text) = self else { panic!("{self:?} is no symbol") };
        text
    }

    /// The value of an integer.
    pub fn integer<T: TryFrom<i64>>(&self) -> T {
        let Self::Number(number) = self else { panic!("{self:?} is no integer") };
        T::try_from(*number).unwrap_or_else(|_| panic!("{number} does not fit its column"))
    }

    /// The value of a `bool`.
    pub fn truth(&self) -> bool {
        let Self::Bool(truth) = self else { panic!("{self:?} is no bool") };
        *truth
    }

    /// The value of a [`Tag`].
    pub fn tag(&self) -> Tag {
        let Self::Tag(number) = self else { panic!("{self:?} is no tag") };
        Tag(*number)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        static INTERNED: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let mut interned = INTERNED.lock().expect("nothing here panics");
        let kept = interned.get(text).copied().unwrap_or_else(|| text.to_owned().leak());
        interned.insert(kept);
        Self::Symbol(kept)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<&Tag> for Value {
    fn from(tag: &Tag) -> Self {
        Self::Tag(tag.0)
    }
}

impl From<Tag> for Value {
    fn from(tag: Tag) -> Self {
        Self::Tag(tag.0)
    }
}

macro_rules! from_integers {
    ($($ty:ty),*) => {$(
        impl From<$ty> for Value {
            fn from(number: $ty) -> Self {
                let number = i128::from(number).try_into();
                Self::Number(number.expect("no program makes so large a number"))
            }
        }
    )*};
}
from_integers!(i64, u64, u32, i128);

/// The value as a literal.
impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Symbol(_) => write!(f, "{:?}", self.text()),
            Self::Number(number) => write!(f, "{number}"),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Tag(number) => write!(f, "Tag({number})"),
            Self::Float(bits) => write!(f, "{:?}", f64::from_bits(*bits)),
        }
    }
}
