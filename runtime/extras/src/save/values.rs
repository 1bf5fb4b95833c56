//! The bytes that stand for a value in a saved base.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;

use crate::domains::{Custom, Kind, Passage, Values, Word};
use crate::record::Record;
use crate::souffle::RecordTypes;
use allog_core::Frame;
use allog_core::engine::Engine;
use allog_core::store::frames::Frames;
use allog_core::store::schema::{Domain, Relation, Schema, Type};

type Write = dyn Fn(&Frames, usize, Frame) -> Result<Vec<u8>, String> + Send + Sync;
type Read = dyn Fn(&mut Frames, usize, &[u8]) -> Option<Frame> + Send + Sync;

#[derive(Clone)]
struct Codec {
    /// As the file has it.
    name: String,
    /// That of the [`Values`] that hold the type.
    values: TypeId,
    write: Arc<Write>,
    read: Arc<Read>,
}

/// Says how columns of your own types are saved. `String` and [`Record`] need no entry, and with
/// the feature `serde` neither does a type that is `Serialize` and `Deserialize`.
///
/// ```
/// # use allog::{Base, Codecs};
/// # use std::net::Ipv4Addr;
/// allog::rules! {
///     struct Network;
///     relation address(Symbol, Ipv4Addr);
/// }
///
/// let codecs = Codecs::new().with(
///     "Ipv4Addr",
///     |address: &Ipv4Addr| address.octets().to_vec(),
///     |bytes| <[u8; 4]>::try_from(bytes).ok().map(Ipv4Addr::from),
/// );
/// # let path = std::env::temp_dir().join(format!("allog-codecs-{}", std::process::id()));
/// let (mut old, mut new) = (Network::new(), Network::new());
/// old.address().assert("home", Ipv4Addr::LOCALHOST)?;
/// old.save_with(&path, &codecs)?;
/// new.load_with(&path, &codecs)?;
/// assert!(new.address().holds("home", Ipv4Addr::LOCALHOST)?);
/// # std::fs::remove_file(path)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Codecs(Vec<Codec>);

impl Default for Codecs {
    fn default() -> Self {
        Self(Vec::new())
            .with_text::<i128>("i128", i128::to_string)
            .with_text::<u128>("u128", u128::to_string)
            .with_text::<String>("String", String::clone)
            .with_text::<Record>("Record", |record| format!("{record:?}"))
    }
}

impl Debug for Codecs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|codec| &codec.name)).finish()
    }
}

impl Codecs {
    /// Those of the types that allog knows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the type `T`. Its `name` goes into the file, and must be the same when that is loaded.
    ///
    /// `read` is given what `write` made, and returns `None` for what is no longer a `T`.
    pub fn with<T: Clone + Eq + Hash + 'static>(
        self,
        name: &str,
        write: impl Fn(&T) -> Vec<u8> + Send + Sync + 'static,
        read: impl Fn(&[u8]) -> Option<T> + Send + Sync + 'static,
    ) -> Self {
        self.with_saved_name(format!("{OWN}{name}"), write, read)
    }

    fn with_text<T: Clone + Eq + Hash + FromStr + 'static>(
        self,
        name: &str,
        write: fn(&T) -> String,
    ) -> Self {
        let read = |bytes: &[u8]| str::from_utf8(bytes).ok()?.parse().ok();
        self.with_saved_name(name.into(), move |value| write(value).into_bytes(), read)
    }

    fn with_saved_name<T: Clone + Eq + Hash + 'static>(
        mut self,
        name: String,
        write: impl Fn(&T) -> Vec<u8> + Send + Sync + 'static,
        read: impl Fn(&[u8]) -> Option<T> + Send + Sync + 'static,
    ) -> Self {
        self.0.push(Codec {
            name,
            values: TypeId::of::<Values<T>>(),
            write: Arc::new(move |frames, at, frame| {
                Ok(write(&Custom::new(at).get(frames, frame)))
            }),
            read: Arc::new(move |frames, at, bytes| {
                Custom::new(at).intern(frames, &read(bytes)?).ok()
            }),
        });
        self
    }

    /// Adds a type that serde writes, by the type of its [`Values`].
    pub(super) fn with_passage(mut self, name: &str, values: TypeId, passage: Passage) -> Self {
        let (write, read) = (Arc::new(passage.write), Arc::new(passage.read));
        self.0.push(Codec { name: format!("{OWN}serde:{name}"), values, write, read });
        self
    }

    /// With those of a base's types that bring their own codec, and have none here.
    pub(super) fn completed(&self, engine: &Engine) -> Self {
        let mut all = self.clone();
        for domain in engine.schema().domains {
            let &Domain::Values { number } = domain else { continue };
            let values = engine.frames().values(number);
            let (Kind { name, passage }, id) = (Kind::of(values), (values as &dyn Any).type_id());
            if let Some(passage) = passage.filter(|_| all.0.iter().all(|it| it.values != id)) {
                all = all.with_passage(&without_paths(name), id, passage);
            }
        }
        all
    }

    /// How each column of a relation is saved.
    pub(super) fn columns(
        &self,
        schema: &Schema,
        relation: &Relation,
        frames: &Frames,
    ) -> Vec<Spelling<'_>> {
        let spelling =
            |column: &allog_core::store::schema::Column| match schema.domains[column.domain] {
                Domain::Symbols { number, .. } => Spelling::Symbols(number),
                Domain::Words { number, .. } => Spelling::Words(number, column.ty),
                Domain::Values { number } => {
                    let values: &dyn Any = frames.values(number);
                    let codec = self.0.iter().rfind(|codec| codec.values == values.type_id());
                    let unknown = Spelling::Unknown(Kind::of(frames.values(number)).name);
                    codec.map_or(unknown, |codec| Spelling::Values(number, CodecRef(codec)))
                }
            };
        relation.columns.iter().map(spelling).collect()
    }
}

/// Starts the names of the user's types, so that none is taken for one of ours.
const OWN: &str = "@";

/// `Vec<Role>` for `alloc::vec::Vec<app::Role>`, so that a type may move to another module.
fn without_paths(name: &str) -> String {
    let mut short = String::new();
    for part in name.split("::") {
        // A type may be declared in a function or a closure.
        let in_name = |it: char| it.is_alphanumeric() || "_{}".contains(it);
        short.truncate(short.trim_end_matches(in_name).len());
        short += part;
    }
    short
}

/// Why a value has no bytes.
pub(super) enum Unwritten {
    /// The type of this name has no codec.
    NoCodec(&'static str),
    Refused(String),
}

#[derive(Clone, Copy)]
pub(super) struct CodecRef<'a>(&'a Codec);

/// How one column is saved, with the number of its domain.
#[derive(Clone, Copy)]
pub(super) enum Spelling<'a> {
    Symbols(usize),
    Words(usize, Type),
    Values(usize, CodecRef<'a>),
    /// A type of the user's that has no codec, with its name.
    Unknown(&'static str),
}

/// Spells out, for each type that is kept as words, its name and its passage to and from text.
macro_rules! words {
    ($($variant:ident $ty:ident)*) => {
        fn word_type(ty: Type) -> (&'static str, fn(u64) -> String, fn(&str) -> Option<u64>) {
            match ty {
                $(Type::$variant => (
                    stringify!($ty),
                    |word| $ty::from_word(word).to_string(),
                    |text| text.parse().ok().filter(|it: &$ty| !it.is_refused()).map(Word::to_word),
                ),)*
                Type::Symbol | Type::I128 | Type::U128 | Type::Rust => unreachable!("it has no words"),
            }
        }
    };
}

words!(Bool bool Char char F64 f64 I8 i8 I16 i16 I32 i32 I64 i64 Isize isize U8 u8 U16 u16 U32 u32 U64 u64 Usize usize);

impl<'a> Spelling<'a> {
    /// The name of the type.
    pub fn name(self) -> &'a str {
        match self {
            Self::Symbols(_) => "Symbol",
            Self::Words(_, ty) => word_type(ty).0,
            Self::Values(_, codec) => &codec.0.name,
            Self::Unknown(_) => OWN,
        }
    }

    pub fn write(self, frames: &Frames, frame: Frame) -> Result<Cow<'_, [u8]>, Unwritten> {
        Ok(match self {
            Self::Symbols(number) => frames.symbols(number).text(frame).as_bytes().into(),
            Self::Words(number, ty) => {
                word_type(ty).1(frames.words(number).word(frame)).into_bytes().into()
            }
            Self::Values(number, codec) => {
                (codec.0.write)(frames, number, frame).map_err(Unwritten::Refused)?.into()
            }
            Self::Unknown(ty) => return Err(Unwritten::NoCodec(ty)),
        })
    }

    /// The frame of a value, new if need be, unless the bytes are no value of the type.
    pub fn read(self, frames: &mut Frames, bytes: &[u8]) -> Option<Frame> {
        let text = || str::from_utf8(bytes).ok();
        match self {
            Self::Symbols(number) => Some(frames.symbols_mut(number).intern(text()?)),
            Self::Words(number, ty) => {
                Some(frames.words_mut(number).intern(word_type(ty).2(text()?)?))
            }
            Self::Values(number, codec) => (codec.0.read)(frames, number, bytes),
            Self::Unknown(_) => None,
        }
    }

    /// Whether a value is of the record type that the program now gives its column, if it has one.
    pub fn has_type(
        self,
        frames: &Frames,
        frame: Frame,
        types: &RecordTypes,
        column: usize,
    ) -> bool {
        let Self::Values(number, codec) = self else { return true };
        codec.0.values != TypeId::of::<Values<Record>>()
            || types.admits(column, Custom::new(number).get(frames, frame))
    }
}
