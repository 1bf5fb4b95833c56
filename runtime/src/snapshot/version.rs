//! What the clones of one snapshot share.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use allog_core::engine::Engine;
use allog_core::meter::Budget;
use allog_extras::error::Error;
use allog_extras::readers::{Pool, Texts};

use crate::Base;

/// Whoever panics under one of these locks leaves what it guards whole.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A clone of the snapshot in which one reader at a time runs rules. It keeps what they derive.
#[derive(Clone)]
pub(super) struct Scratch<B> {
    pub base: B,
    budget: Option<Arc<Budget>>,
    /// See [`Version::completions`].
    completions: usize,
}

pub(super) struct Version<B> {
    frozen: B,
    pool: Pool<Scratch<B>>,
    pub texts: Texts,
    /// After `socratic`, a query must be complete on any thread. So those calls take turns, each
    /// leaves its scratch base for all others to start again from, and they are counted.
    pub turn: Mutex<()>,
    completed: Mutex<Option<Box<Scratch<B>>>>,
    completions: AtomicUsize,
}

impl<B: Base> Version<B> {
    pub fn of(base: &mut B) -> Result<Self, Error> {
        if B::engine(base).base().trail.committed().is_some() {
            return Err(Error::InTransaction);
        }
        B::engine(base).prepare_for_readers()?;
        // The lists of changes can be long, and no reader sees them.
        let changes = B::engine(base).changes_mut().take();
        let mut frozen = base.clone();
        *B::engine(base).changes_mut() = changes;
        B::engine(&mut frozen).become_reader();
        let (pool, texts, turn, completed, completions) = Default::default();
        Ok(Self { frozen, pool, texts, turn, completed, completions })
    }

    pub fn engine(&self) -> &Engine {
        B::__engine_ref(&self.frozen)
    }

    #[cold]
    fn new_scratch(&self) -> Scratch<B> {
        let completed = lock(&self.completed).as_deref().cloned();
        completed.unwrap_or_else(|| Scratch {
            base: self.frozen.clone(),
            budget: None,
            completions: 0,
        })
    }

    /// A scratch base in which a call has begun.
    pub fn borrow(&self, budget: &Option<Arc<Budget>>) -> MutexGuard<'_, Scratch<B>> {
        let mut scratch = self.pool.borrow(|| self.new_scratch());
        if scratch.completions != self.completions.load(Ordering::Acquire)
            || B::__engine_ref(&scratch.base).is_worn_out()
        {
            *scratch = self.new_scratch();
        }
        if scratch.budget.as_ref().map(Arc::as_ptr) != budget.as_ref().map(Arc::as_ptr) {
            let limits = budget.as_deref().unwrap_or(&self.engine().base().meter.budget);
            B::engine(&mut scratch.base).set_budget(limits.clone());
            scratch.budget.clone_from(budget);
        }
        B::engine(&mut scratch.base).start();
        scratch
    }

    /// Has every later call start from what this scratch base has derived. It must be its turn.
    pub fn publish(&self, scratch: &mut Scratch<B>) {
        scratch.completions += 1;
        B::engine(&mut scratch.base).become_reader();
        *lock(&self.completed) = Some(Box::new(scratch.clone()));
        self.completions.store(scratch.completions, Ordering::Release);
    }
}
