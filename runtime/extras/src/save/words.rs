//! The types that are kept as words, as a saved base has them. A file does not tell whether a column
//! had such a type under its own name or under an alias.

use std::any::{Any, TypeId};

use allog_core::Frame;
use allog_core::store::frames::AnyValues;
use allog_core::store::schema::Type;

use crate::domains::{Float, Values, Word};

#[derive(Clone, Copy)]
pub(super) struct WordType {
    pub name: &'static str,
    pub show: fn(u64) -> String,
    pub parse: fn(&str) -> Option<u64>,
    /// That of the [`Values`] that hold an alias of it.
    pub values: TypeId,
    /// The word of a value of those.
    pub of_any: fn(&dyn Any) -> Option<u64>,
    /// The frame of a word among those.
    pub intern: fn(&mut dyn AnyValues, u64) -> Option<Frame>,
}

macro_rules! words {
    ($($variant:ident $ty:ident $(as $held:ident)?,)*) => {
        pub(super) const WORDS: &[Type] = &[$(Type::$variant),*];

        pub(super) fn word_type(ty: Type) -> WordType {
            match ty {
                $(Type::$variant => words!(@one $ty $($held)? $ty),)*
                Type::Symbol | Type::I128 | Type::U128 | Type::Rust => unreachable!("it has no words"),
            }
        }
    };
    (@one $ty:ident $held:ident $($unused:ident)?) => {
        WordType {
            name: stringify!($ty),
            show: |word| $ty::from_word(word).to_string(),
            parse: |text| text.parse().ok().filter(|it: &$ty| !it.is_refused()).map(Word::to_word),
            values: TypeId::of::<Values<$held>>(),
            of_any: |value| value.downcast_ref::<$held>().map(|it| it.to_word()),
            intern: |values, word| values.intern_any(&$held::from_word(word)),
        }
    };
}

words! {
    Bool bool, Char char, F64 f64 as Float,
    I8 i8, I16 i16, I32 i32, I64 i64, Isize isize,
    U8 u8, U16 u16, U32 u32, U64 u64, Usize usize,
}
