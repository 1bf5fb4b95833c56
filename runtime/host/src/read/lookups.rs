//! Looks up many values in a domain, a batch at a time so that their cache misses overlap.

use allog::__private::{Frame, Interner, Symbols, UNKNOWN, Words};

/// Writes the frame of each word, or [`UNKNOWN`], to `frames`.
pub fn find_words(domain: &Words, words: &[u64], frames: &mut [Frame]) {
    let mut left = [0; Words::BATCH];
    for (words, frames) in words.chunks(Words::BATCH).zip(frames.chunks_mut(Words::BATCH)) {
        for &at in domain.glance(words, frames, &mut left) {
            frames[usize::from(at)] = domain.find(words[usize::from(at)]);
        }
    }
}

/// Interns the words in order, and writes their frames to `frames`.
pub fn intern_words(domain: &mut Words, words: &[u64], frames: &mut [Frame]) {
    let mut left = [0; Words::BATCH];
    for (words, frames) in words.chunks(Words::BATCH).zip(frames.chunks_mut(Words::BATCH)) {
        for &at in domain.glance(words, frames, &mut left) {
            frames[usize::from(at)] = domain.intern(words[usize::from(at)]);
        }
    }
}

/// As [`find_words`].
pub fn find_symbols(domain: &Symbols, texts: &[&str], frames: &mut [Frame]) {
    for (texts, frames) in texts.chunks(Symbols::BATCH).zip(frames.chunks_mut(Symbols::BATCH)) {
        for ((text, frame), hash) in texts.iter().zip(frames).zip(domain.prepare(texts)) {
            *frame = domain.search(hash, text).unwrap_or(UNKNOWN);
        }
    }
}

/// As [`intern_words`].
pub fn intern_symbols(domain: &mut Symbols, texts: &[&str], frames: &mut [Frame]) {
    for (texts, frames) in texts.chunks(Symbols::BATCH).zip(frames.chunks_mut(Symbols::BATCH)) {
        for ((text, frame), hash) in texts.iter().zip(frames).zip(domain.prepare(texts)) {
            *frame = domain.intern_hashed(hash, text);
        }
    }
}
