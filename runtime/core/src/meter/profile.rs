//! How an executable hears where time goes, and how far an evaluation has got.

use std::any::Any;
use std::sync::Arc;

/// What a loop goes through.
pub trait Rows: Copy {
    /// The number of its turns.
    fn count(self) -> usize;
}

impl<T> Rows for &[T] {
    #[inline(always)]
    fn count(self) -> usize {
        self.len()
    }
}

/// Keeps the costs of rules apart.
pub trait Profile: Any + Send + Sync {
    /// One that has recorded nothing, for another thread or a clone of the base.
    fn fork(&self) -> Box<dyn Profile>;

    /// Takes over what a fork has recorded.
    fn absorb(&mut self, fork: &dyn Profile);

    /// The running rule has `looked` at further rows, and another runs now, or none.
    fn switch_to(&mut self, rule: Option<usize>, looked: u64);

    /// Counts firings and new facts for a rule, or else for the running one.
    fn count(&mut self, rule: Option<usize>, firings: usize, facts: usize);
}

impl Clone for Box<dyn Profile> {
    fn clone(&self) -> Self {
        self.fork()
    }
}

/// Is told now and then of further facts, and of a rule that is running.
pub type Progress = Arc<dyn Fn(u64, usize) + Send + Sync>;
