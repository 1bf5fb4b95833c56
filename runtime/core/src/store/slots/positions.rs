//! A hash table of positions in some other vector.
//!
//! It is not hashbrown because loading is bound by cache misses: here a lookup reads one line, which
//! can be prefetched, and growing never visits the values.

use std::hint::select_unpredictable;

use super::kernels::{filled, prefetch};

#[derive(Clone, Copy, Default)]
struct Entry {
    hash: u32,
    /// The position plus one; zero in a vacant entry.
    after: u32,
}

/// Open addressing with linear probing, by the top bits of the hash.
#[derive(Clone, Default)]
pub struct Positions {
    entries: Vec<Entry>,
    len: usize,
}

impl Positions {
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.entries.len() as u64) >> 32) as usize
    }

    #[inline]
    fn after(&self, at: usize) -> usize {
        (at + 1) & (self.entries.len() - 1)
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: u32) {
        prefetch(&self.entries, self.home(hash));
    }

    /// A position with this hash, if one is at its home or just after; else `u32::MAX`.
    #[inline(always)]
    pub fn glance(&self, hash: u32) -> u32 {
        let near = self.entries.get(self.home(hash)..).and_then(|entries| entries.first_chunk());
        let Some([first, second]) = near else { return u32::MAX };
        let after = select_unpredictable(second.hash == hash, second.after, 0);
        select_unpredictable(first.hash == hash, first.after, after).wrapping_sub(1)
    }

    /// The position that `is_it` accepts, or else the vacant entry where it would go.
    #[inline(always)]
    pub fn search(&self, hash: u32, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut at = self.home(hash);
        loop {
            match self.entries.get(at) {
                None | Some(Entry { after: 0, .. }) => return Err(at),
                Some(entry) if entry.hash == hash && is_it(entry.after - 1) => {
                    return Ok(entry.after - 1);
                }
                Some(_) => at = self.after(at),
            }
        }
    }

    /// Fills the entry that a failed search returned.
    #[inline]
    pub fn fill(&mut self, vacant: usize, hash: u32, position: u32) {
        let entry = Entry { hash, after: position.checked_add(1).expect("over 2^32 values") };
        self.len += 1;
        if self.len * 8 > self.entries.len() * 5 {
            self.grow(entry);
        } else {
            self.entries[vacant] = entry;
        }
    }

    #[cold]
    fn grow(&mut self, extra: Entry) {
        let larger = filled(Entry::default(), (self.entries.len() * 2).max(8));
        let (mut old, mut taken) = (std::mem::replace(&mut self.entries, larger), 0);
        // Whether an entry is vacant cannot be predicted, so those are dropped without a branch.
        for at in 0..old.len() {
            old[taken] = old[at];
            taken += usize::from(old[at].after != 0);
        }
        for &entry in old[..taken].iter().chain([&extra]) {
            let mut at = self.home(entry.hash);
            while self.entries[at].after != 0 {
                at = self.after(at);
            }
            self.entries[at] = entry;
        }
    }

    /// Notes that every value has moved.
    pub fn renumber(&mut self, numbers: &[u32]) {
        let taken = self.entries.iter_mut().filter(|entry| entry.after != 0);
        taken.for_each(|entry| entry.after = numbers[entry.after as usize - 1] + 1);
    }

    /// Removes a position that is present, and closes the gap so that no search stops at it.
    pub fn remove(&mut self, hash: u32, position: u32) {
        let mask = self.entries.len() - 1;
        let mut gap = self.home(hash);
        while self.entries[gap].after != position + 1 {
            gap = self.after(gap);
        }
        let mut at = self.after(gap);
        while self.entries[at].after != 0 {
            let home = self.home(self.entries[at].hash);
            if at.wrapping_sub(home) & mask >= at.wrapping_sub(gap) & mask {
                self.entries[gap] = self.entries[at];
                gap = at;
            }
            at = self.after(at);
        }
        self.entries[gap] = Entry::default();
        self.len -= 1;
    }
}

/// Stores `value` at a free position, or else at a new one.
pub fn place<T>(values: &mut Vec<T>, free: &mut Vec<u32>, value: T) -> u32 {
    if let Some(position) = free.pop() {
        values[position as usize] = value;
        return position;
    }
    values.push(value);
    (values.len() - 1) as u32
}
