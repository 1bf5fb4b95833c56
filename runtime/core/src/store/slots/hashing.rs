//! Hashes that outsiders cannot guess, so that they cannot choose values that collide. Nothing is
//! ever listed in hash order.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use foldhash::SharedSeed;
use foldhash::fast::SeedableRandomState;

struct Secrets {
    numbers: [u64; 2],
    /// A value that held this would make a factor of foldhash zero, and the rest would not count.
    shared: SharedSeed,
}

static SECRETS: LazyLock<Secrets> = LazyLock::new(|| {
    let [first, second, third] = [0, 1, 2].map(|it: u8| RandomState::new().hash_one(it));
    Secrets { numbers: [first, second], shared: SharedSeed::from_u64(third) }
});

/// Two unrelated numbers, the same throughout a process.
pub(crate) fn seeds() -> [u64; 2] {
    SECRETS.numbers
}

/// A hash of any value, the same throughout a process.
pub fn hasher() -> SeedableRandomState {
    let Secrets { numbers: [seed, _], shared } = &*SECRETS;
    SeedableRandomState::with_seed(*seed, shared)
}

#[test]
fn foldhashs_published_seeds_make_no_collisions() {
    let published = [0xc0ac_29b7_c97c_50dd_u64, 0x3f84_d5b5_b547_0917];
    let [of_numbers, of_bytes] =
        published.map(|seed| move |it| u128::from(seed) << 64 | u128::from(it));
    let hash_bytes = |bytes: &[u8]| {
        let mut hasher = hasher().build_hasher();
        std::hash::Hasher::write(&mut hasher, bytes);
        std::hash::Hasher::finish(&hasher)
    };
    let top = |hash: u64| (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
    assert_spread(|it| top(hasher().hash_one(of_numbers(it))));
    assert_spread(|it| top(hash_bytes(&of_bytes(it).to_le_bytes())));
}

/// Fails if many of 4,096 values would start their search at one place. By chance, a few do.
#[cfg(test)]
#[track_caller]
pub(crate) fn assert_spread(hash: impl Fn(u64) -> u32) {
    let mut homes = [0; 1 << 12];
    (0..1 << 12).for_each(|value| homes[hash(value) as usize >> 20] += 1);
    assert!(homes.iter().all(|&count| count < 100), "{:?} share a home", homes.iter().max());
}
