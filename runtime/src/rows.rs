//! The answers to a query, as values.

use std::fmt;
use std::iter::FusedIterator;

use allog_core::Frame;
use allog_core::store::Listing;
use allog_extras::cursor::Facts;
use allog_extras::readers::Decoder;

/// Makes the values of a row.
pub type Decode<'a, T> = fn(&Decoder<'a, '_>, &[Frame]) -> T;

/// The answers to a query, each once and in no particular order. Counting them takes no time.
pub struct Rows<'a, T>(Place<'a, T>);

enum Place<'a, T> {
    Stored(Facts<'a>, Decode<'a, T>),
    /// They were found in a base that only lasts for one call.
    Copied(std::vec::IntoIter<T>),
}

impl<'a, T> Rows<'a, T> {
    #[doc(hidden)]
    pub fn new(facts: Listing<'a>, decode: Decode<'a, T>) -> Self {
        Self(Place::Stored(Facts::new(facts), decode))
    }

    pub(crate) fn copied(facts: Listing, decoder: &Decoder<'a, '_>, decode: Decode<'a, T>) -> Self {
        let mut facts = Facts::new(facts);
        let mut rows = Vec::with_capacity(facts.remaining());
        while let Some(row) = facts.next_row() {
            rows.push(decode(decoder, row));
        }
        Self(Place::Copied(rows.into_iter()))
    }
}

impl<T> Iterator for Rows<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        match &mut self.0 {
            Place::Stored(facts, decode) => {
                let decoder = Decoder::direct(facts.frames());
                Some(decode(&decoder, facts.next_row()?))
            }
            Place::Copied(rows) => rows.next(),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        match &self.0 {
            Place::Stored(facts, _) => (facts.remaining(), Some(facts.remaining())),
            Place::Copied(rows) => rows.size_hint(),
        }
    }

    fn count(self) -> usize {
        self.len()
    }
}

impl<T> ExactSizeIterator for Rows<'_, T> {}

impl<T> FusedIterator for Rows<'_, T> {}

// No row is ever pinned.
impl<T> Unpin for Rows<'_, T> {}

impl<T> fmt::Debug for Rows<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("len", &self.len()).finish_non_exhaustive()
    }
}
