//! The distinct values of a column, sorted and turned into text once, however many rows have them.
//!
//! A value's position in that order is its *rank*. Rows can then be sorted as small integers, and
//! written by copying text. Columns that share a domain share a dictionary.

use allog::__private::{Frame, Frames, Type};

use super::style::{Flaw, Form, Speller};
use crate::sort;
use crate::value::Codec;

/// The text of a value. Up to 15 bytes stand here, so that they cost no further cache miss, and the
/// last byte is their length.
///
/// For a longer text the last byte is [`LONG`], and the first are its index in
/// [`Dictionary::long`].
pub type Spelling = [u8; 16];

const LONG: u8 = u8::MAX;

pub struct Dictionary {
    /// The frames in the order of their values.
    pub sorted: Vec<Frame>,
    /// In the same order.
    pub spellings: Vec<Spelling>,
    long: Vec<Box<[u8]>>,
    /// The first value that would not read back, whatever else is on its line.
    pub flaw: Option<Flaw>,
    /// Whether a value has part of a delimiter or a line end, so that each line has to be checked.
    pub may_collide: bool,
}

impl Dictionary {
    pub fn new(speller: &Speller<'_>, frames: &Frames, used: Vec<Frame>) -> Self {
        let Speller { codec, style, record } = *speller;
        let sorted = sort(codec, frames, used);
        let (mut spellings, mut long) = (Vec::with_capacity(sorted.len()), Vec::new());
        let (mut text, mut flaw, mut may_collide) = (String::new(), None, false);
        let needs_care = style.form == Form::Plain && speller.needs_care();
        for block in sorted.chunks(64) {
            // Fetched apart from the spelling, so that the cache misses overlap.
            let fetch = |&frame| record.is_none().then(|| codec.value(frames, frame));
            let values: Vec<_> = block.iter().map(fetch).collect();
            for (&frame, value) in block.iter().zip(values) {
                text.clear();
                if let Some(found) = speller.spell(frames, frame, value, &mut text) {
                    flaw.get_or_insert(found);
                }
                may_collide |= needs_care && style.may_collide(&text);
                let text = text.as_bytes();
                let mut spelling = (long.len() as u128 | u128::from(LONG) << 120).to_le_bytes();
                if text.len() < spelling.len() {
                    spelling[..text.len()].copy_from_slice(text);
                    spelling[15] = text.len() as u8;
                } else {
                    long.push(text.into());
                }
                spellings.push(spelling);
            }
        }
        Self { sorted, spellings, long, flaw, may_collide }
    }

    pub fn text(&self, rank: u32) -> &str {
        let spelling = &self.spellings[rank as usize];
        let bytes = match spelling[15] {
            LONG => &self.long[u128::from_le_bytes(*spelling) as usize],
            length => &spelling[..length.into()],
        };
        str::from_utf8(bytes).expect("it was made of a string")
    }

    /// Appends the text of one of this dictionary's spellings.
    #[inline]
    pub fn append(&self, spelling: &Spelling, out: &mut Vec<u8>) {
        match spelling[15] {
            LONG => out.extend_from_slice(&self.long[u128::from_le_bytes(*spelling) as usize]),
            length => {
                // A copy of fixed size needs no call.
                let end = out.len() + usize::from(length);
                out.extend_from_slice(spelling);
                out.truncate(end);
            }
        }
    }
}

fn sort(codec: Codec, frames: &Frames, used: Vec<Frame>) -> Vec<Frame> {
    if codec.ty == Type::Symbol {
        let symbols = frames.symbols(codec.number);
        let mut keyed: Vec<_> = used.iter().map(|&frame| (symbols.text(frame), frame)).collect();
        keyed.sort_unstable_by_key(|&(text, _)| text);
        keyed.into_iter().map(|(_, frame)| frame).collect()
    } else if codec.holds_words() {
        let words = frames.words(codec.number);
        let key = |frame: Frame| (ordered(words.word(frame), codec.ty), frame);
        let mut keyed: Vec<_> = used.into_iter().map(key).collect();
        keyed.sort_unstable_by_key(|&(key, _)| key);
        keyed.into_iter().map(|(_, frame)| frame).collect()
    } else {
        let order = |left: usize, right: usize| codec.compare(frames, used[left], used[right]);
        sort::positions(used.len(), &order).into_iter().map(|at| used[at]).collect()
    }
}

/// A word whose unsigned order is the order of the values.
fn ordered(word: u64, ty: Type) -> u64 {
    const SIGN: u64 = 1 << 63;
    match ty {
        Type::F64 if word & SIGN != 0 => !word,
        Type::F64 | Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Isize => word ^ SIGN,
        _ => word,
    }
}
