//! Items that threads borrow one at a time, and never wait for.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::shelf::Shelf;

thread_local! {
    /// The position at which this thread last found a free item, in any pool. Threads that run side
    /// by side come to differ in it, so each keeps meeting the item that its own cache holds.
    static USUAL: Cell<usize> = const { Cell::new(0) };
}

/// About as many items as were ever borrowed at once.
pub struct Pool<T>(Shelf<Box<Mutex<T>>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Shelf::default())
    }
}

impl<T> Pool<T> {
    /// A free item. `new` makes one if there is none, or if its last borrower has panicked.
    #[inline]
    pub fn borrow(&self, new: impl Fn() -> T) -> MutexGuard<'_, T> {
        let (mut at, mut next) = (USUAL.get(), 0);
        loop {
            let item = self.0.get_or_init(at, || Box::new(Mutex::new(new())));
            match item.try_lock() {
                Ok(guard) => {
                    USUAL.set(at);
                    return guard;
                }
                Err(TryLockError::Poisoned(poisoned)) => {
                    *poisoned.into_inner() = new();
                    item.clear_poison();
                }
                Err(TryLockError::WouldBlock) => (at, next) = (next, next + 1),
            }
        }
    }
}

#[test]
fn a_borrower_gets_an_item_that_is_free_and_whole() {
    let pool = Pool::default();
    *pool.borrow(|| 0) += 1;
    let (first, second) = (pool.borrow(|| 10), pool.borrow(|| 20));
    assert_eq!((*first, *second), (1, 20));
    drop(second);
    let panics = || {
        let _borrowed = pool.borrow(|| 30);
        panic!("while it is borrowed");
    };
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(panics)).is_err());
    assert_eq!(*pool.borrow(|| 40), 40);
}
