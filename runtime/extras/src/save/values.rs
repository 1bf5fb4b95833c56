//! The bytes that stand for a value in a saved base.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::fmt::{self, Debug};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;

use super::words::{WORDS, WordType, word_type};
use crate::domains::{Custom, Kind, Passage, Values};
use crate::record::Record;
use crate::souffle::RecordTypes;
use allog_core::Frame;
use allog_core::engine::Engine;
use allog_core::store::frames::Frames;
use allog_core::store::schema::{Domain, Relation, Schema, Type};

type Write = dyn Fn(&Frames, usize, Frame) -> Result<Vec<u8>, String> + Send + Sync;
type Read = dyn Fn(&mut Frames, usize, &[u8]) -> Option<Frame> + Send + Sync;
type ReadWord = dyn Fn(&[u8]) -> Option<u64> + Send + Sync;

#[derive(Clone)]
struct Codec {
    /// As the file has it.
    name: String,
    /// That of the [`Values`] that hold the type.
    values: TypeId,
    write: Arc<Write>,
    read: Arc<Read>,
    /// Reads the word of a number, for a column that has since lost the alias for its type.
    read_word: Option<Arc<ReadWord>>,
}

/// Says how columns of your own types are saved. `String`, [`Record`] and the aliases of built-in
/// types need no entry, and with the feature `serde` neither does a type that is `Serialize` and `Deserialize`.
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

impl Codec {
    /// For a domain of the user's that holds one of the types that are otherwise kept as words.
    fn of_alias(ty: Type) -> Self {
        let WordType { name, values, show, parse, of_any, intern } = word_type(ty);
        let write = move |frames: &Frames, at, frame| {
            let word = of_any(frames.values(at).any(frame)).expect("the domain has this type");
            Ok(show(word).into_bytes())
        };
        let read = move |frames: &mut Frames, at, bytes: &[u8]| {
            intern(frames.values_mut(at), parse(str::from_utf8(bytes).ok()?)?)
        };
        let (write, read) = (Arc::new(write), Arc::new(read));
        Self { name: name.into(), values, write, read, read_word: None }
    }
}

impl Default for Codecs {
    fn default() -> Self {
        let aliases = WORDS.iter().map(|&ty| Codec::of_alias(ty));
        Self(aliases.collect())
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
        let read = Arc::new(read);
        let word =
            WORDS.iter().map(|&ty| word_type(ty)).find(|it| it.values == TypeId::of::<Values<T>>());
        let read_word = word.map(|WordType { of_any, .. }| {
            let read = Arc::clone(&read);
            Arc::new(move |bytes: &[u8]| of_any(&read(bytes)?)) as Arc<ReadWord>
        });
        self.0.push(Codec {
            name,
            read_word,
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
        self.0.push(Codec {
            name: format!("{OWN}serde:{name}"),
            values,
            write,
            read,
            read_word: None,
        });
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

    /// How to read a column that a file calls `saved`. One type may have several codecs.
    pub(super) fn reading<'a>(&'a self, own: Spelling<'a>, saved: &str) -> Spelling<'a> {
        let codec = |values| {
            self.0.iter().rfind(|it| it.values == values && it.name == saved).map(CodecRef)
        };
        let other = match own {
            _ if own.name() == saved => None,
            Spelling::Values(number, it) => {
                codec(it.0.values).map(|it| Spelling::Values(number, it))
            }
            Spelling::Words(number, ty) => {
                codec(word_type(ty).values).map(|it| Spelling::CodedWords(number, it))
            }
            _ => None,
        };
        other.unwrap_or(own)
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
    /// Numbers that a codec of the user's wrote. They are only ever read so.
    CodedWords(usize, CodecRef<'a>),
    /// A type of the user's that has no codec, with its name.
    Unknown(&'static str),
}

impl<'a> Spelling<'a> {
    /// The name of the type.
    pub fn name(self) -> &'a str {
        match self {
            Self::Symbols(_) => "Symbol",
            Self::Words(_, ty) => word_type(ty).name,
            Self::Values(_, codec) | Self::CodedWords(_, codec) => &codec.0.name,
            Self::Unknown(_) => OWN,
        }
    }

    pub fn write(self, frames: &Frames, frame: Frame) -> Result<Cow<'_, [u8]>, Unwritten> {
        Ok(match self {
            Self::Symbols(number) => frames.symbols(number).text(frame).as_bytes().into(),
            Self::Words(number, ty) => {
                (word_type(ty).show)(frames.words(number).word(frame)).into_bytes().into()
            }
            Self::Values(number, codec) => {
                (codec.0.write)(frames, number, frame).map_err(Unwritten::Refused)?.into()
            }
            Self::CodedWords(..) => unreachable!("it is only read"),
            Self::Unknown(ty) => return Err(Unwritten::NoCodec(ty)),
        })
    }

    /// The frame of a value, new if need be, unless the bytes are no value of the type.
    pub fn read(self, frames: &mut Frames, bytes: &[u8]) -> Option<Frame> {
        let text = || str::from_utf8(bytes).ok();
        match self {
            Self::Symbols(number) => Some(frames.symbols_mut(number).intern(text()?)),
            Self::Words(number, ty) => {
                Some(frames.words_mut(number).intern((word_type(ty).parse)(text()?)?))
            }
            Self::Values(number, codec) => (codec.0.read)(frames, number, bytes),
            Self::CodedWords(number, codec) => {
                Some(frames.words_mut(number).intern(codec.0.read_word.as_ref()?(bytes)?))
            }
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
