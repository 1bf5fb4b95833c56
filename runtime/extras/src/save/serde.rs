//! Codecs for the types that serde can write and read.
//!
//! A value is written as MessagePack with the names of its fields and variants. In a format without
//! them, reordering an enum would silently give every stored value another meaning.

use std::hash::Hash;

use ::serde::{Deserialize, Serialize};
use allog_core::Frame;
use allog_core::store::frames::Frames;

use super::Codecs;
use crate::domains::{Custom, Passage, Values};

// The bound is not `DeserializeOwned`, for which rustc would choose this method for a type that
// holds a `&'static str`, and then reject the program.
impl<T: Clone + Eq + Hash + Serialize + Deserialize<'static> + 'static> Values<T> {
    /// The same domain, whose values need no entry in [`Codecs`].
    pub fn with_serde(self) -> Self {
        self.with_passage(Passage { write: write::<T>, read: read::<T> })
    }
}

impl Codecs {
    /// Has serde write the type `T` under a `name` of your choice. That is needed only to read what
    /// was saved before the type was renamed, or for a type parameter of a generic base.
    pub fn with_serde<T>(self, name: &str) -> Self
    where
        T: Clone + Eq + Hash + Serialize + Deserialize<'static> + 'static,
    {
        let values = std::any::TypeId::of::<Values<T>>();
        self.with_passage(name, values, Passage { write: write::<T>, read: read::<T> })
    }
}

fn write<T>(frames: &Frames, domain: usize, frame: Frame) -> Result<Vec<u8>, String>
where
    T: Clone + Eq + Hash + Serialize + Deserialize<'static> + 'static,
{
    let (value, mut bytes): (T, _) = (Custom::new(domain).get(frames, frame), Vec::new());
    let mut writer = rmp_serde::Serializer::new(&mut bytes).with_struct_map().with_human_readable();
    value.serialize(&mut writer).map_err(|error| error.to_string())?;
    // `#[serde(skip)]` and `Some(None)` are two ways in which a value would come back as another.
    match parse::<T>(&bytes) {
        Some(copy) if copy == value => Ok(bytes),
        _ => Err("serde does not read it back as the same value".into()),
    }
}

fn read<T>(frames: &mut Frames, domain: usize, bytes: &[u8]) -> Option<Frame>
where
    T: Clone + Eq + Hash + Deserialize<'static> + 'static,
{
    Custom::new(domain).intern(frames, &parse::<T>(bytes)?).ok()
}

fn parse<T: Deserialize<'static>>(mut bytes: &[u8]) -> Option<T> {
    let value = T::deserialize(&mut rmp_serde::Deserializer::new(&mut bytes).with_human_readable());
    value.ok().filter(|_| bytes.is_empty())
}
