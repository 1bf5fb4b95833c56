//! What a [layer](super::layers) has in place of an array.

use super::kernels::prefetch;
use super::{seeds, sort_rows};

/// A hash table from numbers to small items. A lookup reads one cache line, as in an array.
#[derive(Clone, Default)]
pub struct Patches<T> {
    /// Open addressing with linear probing. Each number is stored plus one, and zero is vacant.
    entries: Vec<(u32, T)>,
    len: u32,
    seed: u32,
}

impl<T: Copy + Default> Patches<T> {
    #[inline(always)]
    fn home(&self, number: u32) -> usize {
        let hash = u64::from(number ^ self.seed).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash * self.entries.len() as u64) >> 32) as usize
    }

    /// The entry of a number, or else the vacant one where it would go.
    #[inline(always)]
    fn search(&self, number: u32) -> Result<usize, usize> {
        let mut at = self.home(number);
        while let Some(&(after @ 1.., _)) = self.entries.get(at) {
            if after - 1 == number {
                return Ok(at);
            }
            at = (at + 1) & (self.entries.len() - 1);
        }
        Err(at)
    }

    /// The item of a number.
    #[inline(always)]
    pub fn get(&self, number: u32) -> Option<&T> {
        self.search(number).ok().map(|at| &self.entries[at].1)
    }

    /// The same for changing. `new` makes it if need be.
    #[inline(always)]
    pub fn get_or_insert(&mut self, number: u32, new: impl FnOnce() -> T) -> &mut T {
        if 2 * self.len as usize >= self.entries.len() {
            self.grow();
        }
        let at = self.search(number).unwrap_or_else(|vacant| {
            (self.entries[vacant], self.len) = ((number + 1, new()), self.len + 1);
            vacant
        });
        &mut self.entries[at].1
    }

    #[inline(never)]
    fn grow(&mut self) {
        let larger = vec![Default::default(); (2 * self.entries.len()).max(16)];
        self.seed = seeds()[1] as u32;
        for entry in std::mem::replace(&mut self.entries, larger) {
            if let Some(Err(vacant)) = entry.0.checked_sub(1).map(|number| self.search(number)) {
                self.entries[vacant] = entry;
            }
        }
    }

    /// Each number with its item, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, T)> {
        let mut numbers = Vec::from_iter(self.entries.iter().filter_map(|it| it.0.checked_sub(1)));
        sort_rows(&mut numbers, 1);
        numbers.into_iter().filter_map(|number| Some((number, *self.get(number)?)))
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    #[inline]
    pub(super) fn prefetch(&self, number: u32) {
        prefetch(&self.entries, self.home(number));
    }
}

/// The numbers of the values that a layer has added to a set. Each gets the one that the flat set
/// would have given it, so that no number changes when they are merged.
#[derive(Clone, Default)]
pub(crate) struct Numbering {
    /// By the position of the value in this layer.
    pub numbers: Vec<u32>,
    pub positions: Patches<u32>,
    /// How many of the flat set's free numbers are left.
    pub free: usize,
    /// No value has this number or a higher one.
    pub end: usize,
}

impl Numbering {
    pub fn new(free: usize, end: usize) -> Self {
        Self { free, end, ..Self::default() }
    }

    /// Numbers the layer's next value. `free` is the flat set's stack of free numbers.
    pub fn add(&mut self, free: &[u32]) -> u32 {
        let number = free[..self.free].last().copied().unwrap_or(self.end as u32);
        (self.free, self.end) = (self.free.saturating_sub(1), self.end.max(number as usize + 1));
        self.positions.get_or_insert(number, || self.numbers.len() as u32);
        self.numbers.push(number);
        number
    }
}
