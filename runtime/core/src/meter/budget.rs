//! What an operation may spend, and what it has spent.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Limits on each operation. One that exceeds a limit is undone and returns an error.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Budget {
    pub(crate) facts: Option<u64>,
    pub(crate) firings: Option<u64>,
    pub(crate) time: Option<Duration>,
    pub(crate) cancel: Option<Cancel>,
}

impl Budget {
    /// A budget without limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits the facts that an operation adds, asserted or derived.
    pub fn facts(self, most: u64) -> Self {
        Self { facts: Some(most), ..self }
    }

    /// Limits an operation's rule firings, as [`Cost`] counts them.
    pub fn firings(self, most: u64) -> Self {
        Self { firings: Some(most), ..self }
    }

    /// Limits an operation's time. A single call of your own code is never interrupted.
    /// It is missing on `wasm32-unknown-unknown`, which has no clock.
    #[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
    pub fn time(self, most: Duration) -> Self {
        Self { time: Some(most), ..self }
    }

    /// Lets `token` stop operations.
    pub fn cancel(self, token: &Cancel) -> Self {
        Self { cancel: Some(token.clone()), ..self }
    }

    pub(crate) fn counts(&self) -> bool {
        self.facts.is_some() || self.firings.is_some()
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.counts() || self.time.is_some() || self.cancel.is_some()
    }
}

/// Stops operations from another thread. Clones share one switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the running operation, and each later one that has work to do, until [`Self::reset`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets operations run again.
    pub fn reset(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether it was cancelled, and not reset since.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The work of one operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// How many times it read or wrote a frame-slot.
    pub frame_slots: u64,
    /// How many times a rule reached its head, whether or not the fact was new.
    pub firings: u64,
}
