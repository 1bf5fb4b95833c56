//! Results that a rule would otherwise compute again for the same frames.

use std::sync::Arc;

use allog_core::Frame;
use allog_core::store::schema::array;
use allog_core::store::slots::RowSet;

/// What one computation has given for each row of its inputs.
#[derive(Clone)]
struct Memo {
    inputs: RowSet,
    /// For each row, whether there was a result, and then its frames.
    results: Vec<Frame>,
}

/// The memos of a stratum, by number. Clones share them until one learns something.
#[derive(Clone, Default)]
pub struct Memos(Option<Arc<Vec<Option<Memo>>>>);

impl Memos {
    /// The result that was kept, which is `None` if the computation failed.
    #[inline(always)]
    pub fn find<const N: usize>(
        &self,
        memo: usize,
        inputs: &[Frame],
    ) -> Option<Option<[Frame; N]>> {
        let memo = self.0.as_ref()?.get(memo)?.as_ref()?;
        let kept = &memo.results[memo.inputs.find(inputs)? as usize * (N + 1)..];
        Some((kept[0] != 0).then(|| array(&kept[1..])))
    }

    /// Keeps a result that [`Self::find`] lacks, and returns it.
    pub fn keep<const N: usize>(
        &mut self,
        memo: usize,
        inputs: &[Frame],
        result: Option<[Frame; N]>,
    ) -> Option<[Frame; N]> {
        self.push(memo, inputs, result.is_some(), &result.unwrap_or([0; N]));
        result
    }

    fn push(&mut self, memo: usize, inputs: &[Frame], has_result: bool, result: &[Frame]) {
        let memos = Arc::make_mut(self.0.get_or_insert_default());
        memos.resize(memos.len().max(memo + 1), None);
        let empty = || Memo { inputs: RowSet::new(inputs.len()), results: Vec::new() };
        let memo = memos[memo].get_or_insert_with(empty);
        memo.inputs.insert(inputs);
        memo.results.push(has_result.into());
        memo.results.extend_from_slice(result);
    }
}
