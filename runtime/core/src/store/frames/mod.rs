//! Frames: the dense numbers that stand for values.
//!
//! Columns that rules join share a *domain*, and each domain numbers its values from zero.

mod custom;
mod dictionary;
mod symbols;
mod words;

use std::sync::Arc;

pub use custom::{AnyValues, CustomDomains};
pub use dictionary::{Dictionary, Interner};
pub use symbols::Symbols;
pub use words::Words;

use crate::Frame;
use crate::meter::{EngineError, Flow, Stop};
use crate::store::schema::{Column, Constant, Domain, RUST, Schema};
use crate::store::slots::layers::{settle, writable};

/// Stands for a value that the base has never seen. No slot holds it.
pub const UNKNOWN: Frame = Frame::MAX;

/// The domains whose types the runtime knows. Threads can share them.
#[derive(Clone)]
pub struct Builtin {
    /// Those of symbols, by number.
    pub symbols: Vec<Arc<Dictionary<Symbols>>>,
    /// Those of numbers, characters and truth values.
    pub words: Vec<Arc<Dictionary<Words>>>,
}

/// All domains of a base. `S` holds those of the user's types, and decides whether it is `Send`.
#[derive(Clone)]
pub struct Frames<S: ?Sized = dyn CustomDomains> {
    pub(crate) builtin: Builtin,
    /// The frames of the program's constants that only Rust can evaluate.
    pub(crate) constants: Vec<Frame>,
    /// The frames of the Rust constants, each after its position in [`Schema::domains`].
    pub rooted: Vec<(usize, Frame)>,
    custom: S,
}

impl<S> Frames<S> {
    pub(crate) fn new(schema: &Schema, custom: S) -> Self {
        let mut builtin = Builtin { symbols: Vec::new(), words: Vec::new() };
        for domain in schema.domains {
            match domain {
                Domain::Symbols { constants, .. } => {
                    let mut symbols = Dictionary::<Symbols>::default();
                    constants.iter().for_each(|text| _ = symbols.intern(text));
                    builtin.symbols.push(Arc::new(symbols));
                }
                Domain::Words { constants, .. } => {
                    let mut words = Dictionary::<Words>::default();
                    constants.iter().for_each(|&word| _ = words.intern(word));
                    builtin.words.push(Arc::new(words));
                }
                Domain::Values { .. } => {}
            }
        }
        Self { builtin, constants: Vec::new(), rooted: Vec::new(), custom }
    }
}

impl Frames {
    /// The domain [`Domain::Symbols`] with this `number`.
    #[inline]
    pub fn symbols(&self, number: usize) -> &Dictionary<Symbols> {
        &self.builtin.symbols[number]
    }

    /// The same, for interning.
    pub fn symbols_mut(&mut self, number: usize) -> &mut Dictionary<Symbols> {
        writable(&mut self.builtin.symbols[number])
    }

    /// The domain [`Domain::Words`] with this `number`.
    #[inline]
    pub fn words(&self, number: usize) -> &Dictionary<Words> {
        &self.builtin.words[number]
    }

    /// The same, for interning.
    pub fn words_mut(&mut self, number: usize) -> &mut Dictionary<Words> {
        writable(&mut self.builtin.words[number])
    }

    /// The domain [`Domain::Values`] with this `number`.
    pub fn values(&self, number: usize) -> &dyn AnyValues {
        self.custom.domain(number)
    }

    /// The same, for interning.
    pub fn values_mut(&mut self, number: usize) -> &mut dyn AnyValues {
        self.custom.domain_mut(number)
    }

    /// Keeps the frame of the program's next Rust constant.
    pub fn push_constant(&mut self, domain: usize, frame: Result<Frame, EngineError>) {
        let frame = frame.expect("a constant in the rules is NaN");
        self.constants.push(frame);
        self.rooted.push((domain, frame));
    }

    /// What [`Access::Shared`] holds.
    pub fn shared(&self) -> (&Builtin, &[Frame]) {
        (&self.builtin, &self.constants)
    }

    /// The frame of a Rust constant.
    pub fn constant(&self, number: usize) -> Frame {
        self.constants[number]
    }

    /// The frame of a constant in the schema.
    pub fn resolve(&self, constant: Constant) -> Frame {
        constant.checked_sub(RUST).map_or(constant, |number| self.constant(number as usize))
    }

    /// No frame of the domain has this number or a higher one.
    pub fn end(&self, domain: &Domain) -> usize {
        match *domain {
            Domain::Symbols { number, .. } => self.symbols(number).end(),
            Domain::Words { number, .. } => self.words(number).end(),
            Domain::Values { number, .. } => self.values(number).end(),
        }
    }

    /// The number of frames in use.
    pub(crate) fn len(&self) -> usize {
        let symbols = self.builtin.symbols.iter().map(|symbols| symbols.in_use());
        let words = self.builtin.words.iter().map(|words| words.in_use());
        symbols.chain(words).sum::<usize>() + self.custom.frames_in_use()
    }

    /// Gives each frame of a built-in domain, at position `id` in the schema, a new number.
    pub fn renumber(&mut self, id: usize, domain: &Domain, numbers: &[Frame]) {
        match *domain {
            Domain::Symbols { number, .. } => self.symbols_mut(number).whole().renumber(numbers),
            Domain::Words { number, .. } => self.words_mut(number).whole().renumber(numbers),
            Domain::Values { .. } => unreachable!("the user's types keep their frames"),
        }
        for (constant, (domain, frame)) in self.constants.iter_mut().zip(&mut self.rooted) {
            if *domain == id {
                *frame = numbers[*frame as usize];
                *constant = *frame;
            }
        }
    }

    #[inline]
    pub(crate) fn settle(&mut self, schema: &Schema) {
        for domain in schema.domains {
            match *domain {
                Domain::Symbols { number, .. } => settle(&mut self.builtin.symbols[number]),
                Domain::Words { number, .. } => settle(&mut self.builtin.words[number]),
                Domain::Values { number, .. } => self.values_mut(number).settle(),
            }
        }
    }

    /// Frees the frames that are not marked, for later values to take.
    pub(crate) fn sweep(&mut self, schema: &Schema, marks: &Marks) {
        for (domain, marked) in schema.domains.iter().zip(&marks.0) {
            match *domain {
                Domain::Symbols { number, .. } => self.symbols_mut(number).whole().sweep(marked),
                Domain::Words { number, .. } => self.words_mut(number).whole().sweep(marked),
                Domain::Values { number, .. } => self.values_mut(number).sweep(marked),
            }
        }
    }
}

/// The domains, as a running rule has them.
pub enum Access<'a> {
    /// The rule runs alone and can make frames.
    Alone(&'a mut Frames),
    /// It runs beside others. If it needs a new frame, it stops and is run again alone.
    Shared(&'a Builtin, &'a [Frame]),
}

impl Access<'_> {
    /// The domains that every rule can read.
    #[inline]
    pub fn builtin(&self) -> &Builtin {
        match self {
            Self::Alone(frames) => &frames.builtin,
            Self::Shared(builtin, _) => builtin,
        }
    }

    /// All domains, for making a frame.
    pub fn alone(&mut self) -> Flow<&mut Frames> {
        match self {
            Self::Alone(frames) => Ok(frames),
            Self::Shared(..) => Err(Stop::NeedsFrames),
        }
    }

    /// The frame of a Rust constant.
    #[inline]
    pub fn constant(&self, number: usize) -> Frame {
        match self {
            Self::Alone(frames) => frames.constants[number],
            Self::Shared(_, constants) => constants[number],
        }
    }
}

/// For each domain, the frames that are in use.
pub struct Marks(Vec<Vec<bool>>);

impl Marks {
    /// With the frames of the program's constants marked.
    pub(crate) fn new(schema: &Schema, frames: &Frames) -> Self {
        let literals = |domain: &Domain| {
            let mut marked = vec![false; frames.end(domain)];
            marked[..domain.literals()].fill(true);
            marked
        };
        let mut marks = Self(schema.domains.iter().map(literals).collect());
        frames.rooted.iter().for_each(|&(domain, frame)| marks.0[domain][frame as usize] = true);
        marks
    }

    /// Marks the frames of a row. One that is [`UNKNOWN`] is passed over.
    pub fn mark(&mut self, columns: &[Column], row: &[Frame]) {
        for (column, &frame) in columns.iter().zip(row).filter(|(_, frame)| **frame != UNKNOWN) {
            self.0[column.domain][frame as usize] = true;
        }
    }

    pub(crate) fn has(&self, columns: &[Column], row: &[Frame]) -> bool {
        let mut cells = columns.iter().zip(row);
        cells.all(|(column, &frame)| self.0[column.domain].get(frame as usize) == Some(&true))
    }
}

/// Moves each value to the place that `numbers` gives it.
fn permute<T: Clone>(values: &mut [T], numbers: &[Frame]) {
    let old = values.to_vec();
    old.into_iter().zip(numbers).for_each(|(value, &number)| values[number as usize] = value);
}

/// The frames that are neither marked nor free already.
pub fn unused(marked: &[bool], free: &[Frame]) -> Vec<Frame> {
    let mut spared = marked.to_vec();
    free.iter().for_each(|&frame| spared[frame as usize] = true);
    (0..spared.len() as Frame).rev().filter(|&frame| !spared[frame as usize]).collect()
}
