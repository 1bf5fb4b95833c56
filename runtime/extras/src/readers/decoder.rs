//! Turns the frames of an answer into values that outlive the base in which it was found.

use std::sync::{Mutex, PoisonError};

use allog_core::Frame;
use allog_core::store::frames::{Frames, Interner, Symbols};

use super::shelf::Shelf;
use crate::domains::Text;

/// The symbols in readers' answers that their snapshot lacks, each once.
#[derive(Default)]
pub struct Texts {
    positions: Mutex<Option<Box<Symbols>>>,
    kept: Shelf<Box<str>>,
}

impl Texts {
    #[inline]
    fn keep(&self, text: &str) -> &str {
        let mut positions = self.positions.lock().unwrap_or_else(PoisonError::into_inner);
        let at = positions.get_or_insert_default().intern(text);
        self.kept.get_or_init(at as usize, || text.into())
    }
}

/// The domains of an answer, which last for `'b`, and a home for its symbols that lasts for `'a`.
pub struct Decoder<'a, 'b> {
    /// The domains.
    pub frames: &'b Frames,
    lasting: &'a Frames,
    /// Only if those two differ.
    texts: Option<&'a Texts>,
}

impl<'a, 'b> Decoder<'a, 'b> {
    /// For an answer that is read where it is stored.
    #[inline]
    pub fn direct(frames: &'a Frames) -> Decoder<'a, 'a> {
        Decoder { frames, lasting: frames, texts: None }
    }

    /// For one from a reader's clone of the snapshot that has the `lasting` domains.
    #[inline]
    pub fn of_reader(frames: &'b Frames, lasting: &'a Frames, texts: &'a Texts) -> Self {
        Self { frames, lasting, texts: Some(texts) }
    }

    /// The symbol of a frame.
    #[inline]
    pub fn text(&self, key: Text, frame: Frame) -> &'a str {
        let lasting = self.lasting.symbols(key.0);
        let Some(texts) = self.texts else { return lasting.text(frame) };
        let text = key.get(self.frames, frame);
        // A clone may have given the frame, if it was free, to a symbol of its own.
        let known = ((frame as usize) < lasting.end()).then(|| lasting.text(frame));
        known.filter(|&known| known == text).unwrap_or_else(|| texts.keep(text))
    }
}
