//! Spares a rule the new facts that cannot match its first step.

use allog_core::Frame;
use allog_core::store::slots::Index;

/// A Bloom filter of the long keys of an index that no longer changes.
///
/// Many rules of an analysis each concern a few of the facts, and a lookup that fails costs as much
/// as one that succeeds. The hash is weak on purpose: keys that start alike, and so tend to be new
/// together, share a cache line. Keys that collide only lose the benefit.
pub(super) struct Gate(Vec<u64>);

impl Gate {
    #[inline]
    pub fn new(index: &Index) -> Self {
        let mut gate = Self(vec![0; (index.end() as usize / 2).next_power_of_two()]);
        for number in index.frames() {
            let (word, bit) = gate.place(index.long_key(number));
            gate.0[word] |= bit;
        }
        gate
    }

    #[inline]
    fn place(&self, key: &[Frame]) -> (usize, u64) {
        let hash =
            key.iter().fold(0_usize, |hash, &it| hash.wrapping_mul(37).wrapping_add(it as usize));
        ((hash / 64) & (self.0.len() - 1), 1 << (hash % 64))
    }

    /// Whether the index may have this key.
    #[inline]
    pub fn admits(&self, key: &[Frame]) -> bool {
        let (word, bit) = self.place(key);
        self.0[word] & bit != 0
    }
}
