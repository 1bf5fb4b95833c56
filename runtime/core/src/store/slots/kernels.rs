//! Loops over bitmaps, compiled once for any processor and once for AVX2, and hints about memory.
//!
//! This is the only `unsafe` in the core. Calling a function that was compiled for AVX2 is sound
//! once the processor has been seen to have it, and no hint faults or changes any memory.
#![allow(unsafe_code)]

macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $ty:ty),*) -> $out:ty $body:block)*) => {
        mod portable {
            $(#[inline(always)] pub fn $name($($arg: $ty),*) -> $out $body)*
        }
        $(
            $(#[$doc])*
            #[inline]
            pub fn $name($($arg: $ty),*) -> $out {
                #[cfg(all(target_arch = "x86_64", not(allog_portable)))]
                if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
                    // AVX2 does not imply POPCNT, without which a count takes 15 instructions.
                    #[target_feature(enable = "avx2,popcnt")]
                    fn wide($($arg: $ty),*) -> $out {
                        portable::$name($($arg),*)
                    }
                    // SAFETY: the processor has both.
                    return unsafe { wide($($arg),*) };
                }
                portable::$name($($arg),*)
            }
        )*
    };
}

kernels! {
    /// The number of set bits.
    fn count(words: &[u32]) -> u32 {
        words.iter().map(|word| word.count_ones()).sum()
    }

    /// Adds `theirs` to `ours`.
    fn unite(ours: &mut [u32], theirs: &[u32]) -> () {
        ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours |= theirs);
    }

    /// Adds `theirs` to `ours`, and counts the bits that are new.
    fn unite_counting(ours: &mut [u32], theirs: &[u32]) -> u32 {
        let unite = |(ours, theirs): (&mut u32, &u32)| {
            let new = theirs & !*ours;
            *ours |= new;
            new.count_ones()
        };
        ours.iter_mut().zip(theirs).map(unite).sum()
    }

    /// Takes `theirs` out of `ours`.
    fn subtract(ours: &mut [u32], theirs: &[u32]) -> () {
        ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours &= !theirs);
    }

    /// Keeps of `ours` what is in `theirs`.
    fn intersect(ours: &mut [u32], theirs: &[u32]) -> () {
        ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours &= theirs);
    }

    /// Whether `ours` has every bit of `theirs`.
    fn covers(ours: &[u32], theirs: &[u32]) -> bool {
        ours.iter().zip(theirs).fold(0, |missing, (ours, theirs)| missing | theirs & !ours) == 0
    }

    /// The least and the greatest frame.
    fn bounds(frames: &[u32]) -> (u32, u32) {
        frames.iter().fold((u32::MAX, 0), |(low, high), &frame| (low.min(frame), high.max(frame)))
    }
}

/// Starts loading `items[at]`, so that several cache misses can overlap.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch may name any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, at);
}

/// Makes room for `more` items. A large vector asks for huge pages: it is read at random, and with
/// small ones most of the time goes on translating addresses.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        items.reserve(more);
        prefer_huge_pages(items.as_ptr().addr(), items.capacity() * size_of::<T>());
    }
}

/// `len` times `item`, in memory from [`reserve`].
pub(crate) fn filled<T: Clone>(item: T, len: usize) -> Vec<T> {
    let mut items = Vec::new();
    reserve(&mut items, len);
    items.resize(len, item);
    items
}

/// The same for zeros, which cost nothing until a thread first writes there.
pub(crate) fn zeroed(len: usize) -> Vec<u32> {
    let cells = vec![0; len];
    prefer_huge_pages(cells.as_ptr().addr(), size_of_val(&cells[..]));
    cells
}

/// Has the whole process give large blocks back to the system when it frees them. Left alone, glibc
/// comes to keep those of up to 32 MB in its heaps, where the gaps between them add to the peak.
pub fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu", not(miri)))]
    {
        const M_TRIM_THRESHOLD: i32 = -1;
        const M_MMAP_THRESHOLD: i32 = -3;
        unsafe extern "C" {
            /// It only sets a number in the allocator, under its lock.
            safe fn mallopt(parameter: i32, value: i32) -> i32;
        }
        mallopt(M_MMAP_THRESHOLD, 1 << 20);
        mallopt(M_TRIM_THRESHOLD, 2 << 20);
    }
}

#[cold]
fn prefer_huge_pages(address: usize, bytes: usize) {
    #[cfg(all(target_os = "linux", target_arch = "x86_64", not(miri)))]
    if bytes >= 4 << 20 {
        const PAGE: usize = 4096;
        const MADV_HUGEPAGE: i32 = 14;
        unsafe extern "C" {
            fn madvise(address: usize, bytes: usize, advice: i32) -> i32;
        }
        // SAFETY: the pages are those of a live allocation, and this advice keeps their contents.
        unsafe { madvise(address - address % PAGE, bytes + address % PAGE, MADV_HUGEPAGE) };
    }
    let _ = (address, bytes);
}

#[test]
fn the_chosen_kernels_agree_with_the_portable_ones() {
    let mut random = fastrand::Rng::with_seed(1);
    for len in 0..100 {
        let mut words = || (0..len).map(|_| random.u32(..) & random.u32(..)).collect::<Vec<_>>();
        let (ours, theirs) = (words(), words());
        let changed = |kernel: &dyn Fn(&mut [u32], &[u32]) -> u32| {
            let mut ours = ours.clone();
            (kernel(&mut ours, &theirs), covers(&ours, &theirs), ours)
        };
        let plain = |kernel: fn(&mut [u32], &[u32])| {
            changed(&|ours, theirs| {
                kernel(ours, theirs);
                0
            })
        };
        assert_eq!(count(&ours), portable::count(&ours));
        assert_eq!(bounds(&ours), portable::bounds(&ours));
        assert_eq!(covers(&ours, &theirs), portable::covers(&ours, &theirs));
        assert_eq!(changed(&unite_counting), changed(&portable::unite_counting));
        assert_eq!(plain(unite), plain(portable::unite));
        assert_eq!(plain(subtract), plain(portable::subtract));
        assert_eq!(plain(intersect), plain(portable::intersect));
        assert!(plain(unite).1);
    }
}
