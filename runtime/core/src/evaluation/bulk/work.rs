//! What a bulk rule works with.

use std::any::Any;

use super::pending::Pending;
use crate::Frame;
use crate::meter::Flow;
use crate::meter::Meter;
use crate::store::frames::Access;
use crate::store::slots::{Gathered, GatheredRows, RowSet};

/// One thread's share of a stratum. The fields are public so that a rule can borrow them apart.
pub struct Work<'a, T = ()> {
    /// The domains.
    pub frames: Access<'a>,
    /// The budget.
    pub meter: &'a mut Meter,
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
    /// What a part beside the core keeps between runs of the rules.
    pub annex: Annex,
}

impl<'a, T: Default> Work<'a, T> {
    /// With nothing found yet.
    pub fn new(frames: Access<'a>, meter: &'a mut Meter) -> Self {
        Self {
            frames,
            meter,
            found: Gathered::default(),
            found_rows: GatheredRows::new(0, true),
            pending: Pending::default(),
            offers: T::default(),
            sets: Sets(Vec::new()),
            memos: Memos(Vec::new()),
            annex: Annex::default(),
        }
    }
}

/// See [`Work::annex`].
#[derive(Default)]
pub struct Annex(Option<Box<dyn Any + Send>>);

impl Annex {
    /// What it holds, which is made at the first call.
    pub fn get<T: Any + Default + Send>(&mut self) -> &mut T {
        let held = self.0.get_or_insert_with(|| Box::new(T::default()));
        held.downcast_mut().expect("one part uses it")
    }
}

/// See [`Work::sets`].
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

/// For each aggregate of a stratum, its result by the values that it reads from outside.
pub struct Memos(Vec<Option<(RowSet, Vec<Option<Frame>>)>>);

impl Memos {
    /// The result that was kept, which is `None` if the aggregate failed.
    pub fn find(&self, memo: usize, outer: &[Frame]) -> Option<Option<Frame>> {
        let (keys, results) = self.0.get(memo)?.as_ref()?;
        keys.find(outer).map(|position| results[position as usize])
    }

    /// Keeps a result that [`Self::find`] lacks, and returns it.
    pub fn keep(
        &mut self,
        memo: usize,
        outer: &[Frame],
        result: Option<Flow<Frame>>,
    ) -> Flow<Option<Frame>> {
        let result = result.transpose()?;
        if self.0.len() <= memo {
            self.0.resize(memo + 1, None);
        }
        let (keys, results) =
            self.0[memo].get_or_insert_with(|| (RowSet::new(outer.len()), Vec::new()));
        keys.insert(outer);
        results.push(result);
        Ok(result)
    }
}
