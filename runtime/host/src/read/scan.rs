//! Finding the end of a field and reading an integer, eight bytes or more at a time.
//!
//! Both treat a `u64` as eight lanes of one byte, a technique known as SWAR ("SIMD within a
//! register"). They read past the field, so they give up near the end of the text, and the caller
//! must have a slower way.

/// A byte repeated through a word.
const fn each(byte: u8) -> u64 {
    byte as u64 * 0x0101_0101_0101_0101
}

fn word_at(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The position of the first `delimiter` or LF from `at`. `None` near the end of `bytes`.
#[inline(always)]
pub fn end(bytes: &[u8], mut at: usize, delimiter: u8) -> Option<usize> {
    const WINDOW: u8 = 64;
    // Sets the top bit of each zero byte. Bytes after the first zero may be marked wrongly, but
    // only the first mark is used.
    let zeros = |word: u64| word.wrapping_sub(each(1)) & !word & each(0x80);
    let word = word_at(bytes, at)?;
    let found = zeros(word ^ each(delimiter)) | zeros(word ^ each(b'\n'));
    if found != 0 {
        return Some(at + found.trailing_zeros() as usize / 8);
    }
    at += 8;
    loop {
        // The compiler turns this into vector instructions, with no branch on the field's length.
        let window: &[u8; WINDOW as usize] = bytes.get(at..)?.first_chunk()?;
        let mut first = WINDOW;
        for (place, &byte) in window.iter().enumerate() {
            first =
                first.min(if (byte == delimiter) | (byte == b'\n') { place as u8 } else { WINDOW });
        }
        at += usize::from(first);
        if first < WINDOW {
            return Some(at);
        }
    }
}

/// The number that 1 to 15 digits at `at` spell, and their end. `None` near the end of `bytes`.
#[inline(always)]
pub fn digits(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const POWERS: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];
    let window = bytes.get(at..at + 16)?;
    let (first, second) = (word_at(window, 0)? ^ each(b'0'), word_at(window, 8)? ^ each(b'0'));
    match leading_digits(first) {
        0 => None,
        8 => {
            // No branch on the length, which is unpredictable among scattered identifiers.
            let more = leading_digits(second);
            let number = spelt(first) * POWERS.get(more)? + spelt(keep(second, more));
            Some((number, at + 8 + more))
        }
        length => Some((spelt(keep(first, length)), at + length)),
    }
}

/// How many bytes of a word, from its low end, are below ten.
#[inline(always)]
fn leading_digits(word: u64) -> usize {
    ((word.wrapping_add(each(0x80 - 10)) | word) & each(0x80)).trailing_zeros() as usize / 8
}

/// Pads the first `length` digits of a word to eight, with leading zeros. `length` is under eight.
#[inline(always)]
fn keep(word: u64, length: usize) -> u64 {
    (word << 8) << (56 - 8 * length)
}

/// The value of eight digits, the first in the low byte. Each multiplication merges neighbours:
/// digits into pairs, pairs into fours, and those into the whole.
#[inline(always)]
fn spelt(word: u64) -> u64 {
    let twos = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}
