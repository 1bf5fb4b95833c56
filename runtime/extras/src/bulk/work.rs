//! What a bulk rule works with.

use allog_core::Frame;
use allog_core::meter::Meter;
use allog_core::store::frames::Access;

use super::pending::Pending;
use super::{Gathered, GatheredRows, Memos};

/// One thread's share of a stratum. The fields are public so that a rule can borrow them apart.
pub struct Work<'a, T = ()> {
    /// The domains.
    pub frames: Access<'a>,
    /// The budget.
    pub meter: &'a mut Meter,
    /// The key of the current slot, if it has several frames.
    pub key: Vec<Frame>,
    /// The current frame's slot, if one column is left.
    pub found: Gathered,
    /// The current frame's slot, if more are.
    pub found_rows: GatheredRows,
    /// What a closure has concluded and not yet stored.
    pub pending: Pending,
    /// The same for a method that is not in this crate.
    pub offers: T,
    /// Sets for the rule's own use.
    pub sets: Sets,
    /// The results of aggregates.
    pub memos: Memos,
    /// The records that were built or taken apart. Only a rule that runs alone can add to them, but
    /// all can read them, and so need not touch the records themselves.
    pub records: Memos,
}

impl<'a, T: Default> Work<'a, T> {
    /// With nothing found yet.
    pub fn new(frames: Access<'a>, meter: &'a mut Meter) -> Self {
        Tools::default().at_work(frames, meter)
    }

    pub(super) fn into_tools(self) -> Tools {
        let Self { pending, sets, memos, records, .. } = self;
        Tools { pending, sets, memos, records }
    }
}

/// What a thread keeps of its [`Work`] while the domains are lent to another.
#[derive(Default)]
pub(super) struct Tools {
    pub pending: Pending,
    sets: Sets,
    memos: Memos,
    pub records: Memos,
}

impl Tools {
    pub fn new(pending: Pending) -> Self {
        Self { pending, ..Self::default() }
    }

    pub fn at_work<'a, T: Default>(self, frames: Access<'a>, meter: &'a mut Meter) -> Work<'a, T> {
        let Self { pending, sets, memos, records } = self;
        let (key, found, offers) = Default::default();
        let found_rows = GatheredRows::new(0, true);
        Work { frames, meter, key, found, found_rows, pending, offers, sets, memos, records }
    }
}

/// See [`Work::sets`].
#[derive(Default)]
pub struct Sets(Vec<Gathered>);

impl Sets {
    /// `N` sets with arbitrary contents.
    #[inline]
    pub fn take<const N: usize>(&mut self) -> &mut [Gathered; N] {
        if self.0.len() < N {
            self.grow(N);
        }
        self.0.first_chunk_mut().expect("there are enough")
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.0.resize_with(len, Gathered::default);
    }
}
