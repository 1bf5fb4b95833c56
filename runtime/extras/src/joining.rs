//! Lattices: which facts a `#[lattice]` relation keeps.
//!
//! Its conclusions are *candidates*, as for a [least value](crate::ranking), but what is stored for
//! a key is the join of its candidates, and that may be none of them. So a stored value *follows*
//! while it is the join of some candidates, its *parts*.
//!
//! In a recursion, a live base keeps each value that a key has had, since the later ones may rest on
//! it. They form a chain, because each was the join of all candidates of its time.

use allog_core::evaluation::Rivalry;
use allog_core::evaluation::live::Cx;
use allog_core::meter::{EngineError, Flow};
use allog_core::store::Tables;
use allog_core::store::frames::{Frames, UNKNOWN};
use allog_core::store::slots::Slot;
use allog_core::{Frame, IndexId, RelationId};

/// The generated function that joins the values of one relation.
pub type Join = fn(Joining<'_>) -> Option<Frame>;

/// What is asked of a [`Join`]. It goes through many values at once, so that the joins on the way
/// need no frames.
pub struct Joining<'a> {
    frames: &'a mut Frames,
    values: &'a [Frame],
    /// A value that is to be made from those of `values` that it covers, and where to list them.
    whole: Option<(Frame, &'a mut Vec<Frame>)>,
}

impl Joining<'_> {
    /// Answers it, given the way between values and frames, and the join of two values.
    #[inline]
    pub fn run<T: Clone + PartialEq>(
        self,
        get: impl Fn(&Frames, Frame) -> T,
        intern: impl Fn(&mut Frames, &T) -> Result<Frame, EngineError>,
        join: impl Fn(T, T) -> T,
    ) -> Option<Frame> {
        let value = |&frame: &Frame| get(self.frames, frame);
        let Some((frame, parts)) = self.whole else {
            let joined = self.values.iter().map(value).reduce(join)?;
            return Some(intern(self.frames, &joined).unwrap_or(UNKNOWN));
        };
        let (whole, mut joined) = (value(&frame), None);
        for part in self.values.iter().filter(|it| join(whole.clone(), value(it)) == whole) {
            parts.push(*part);
            let next = joined.map_or_else(|| value(part), |earlier| join(earlier, value(part)));
            if next == whole {
                return Some(frame);
            }
            joined = Some(next);
        }
        None
    }
}

/// How the facts of a relation are joined. Its last column has the values, and the others the key.
#[derive(Clone, Copy)]
pub struct Joined {
    /// Joins its values.
    pub join: Join,
    /// Its index by the key.
    pub rivals: IndexId,
    /// In a live base, the same index of the relation that has all candidates.
    pub candidates: Option<IndexId>,
    /// In a live base, a value stays when a greater one arrives.
    pub keeps_beaten: bool,
}

impl Joined {
    /// The join of some values, unless there are none.
    #[inline]
    pub(crate) fn all(&self, frames: &mut Frames, values: &[Frame]) -> Option<Frame> {
        match values {
            [only] => Some(*only),
            _ => (self.join)(Joining { frames, values, whole: None }),
        }
    }

    /// The index of the candidates, in a live base.
    #[inline]
    pub(crate) fn candidates(&self) -> IndexId {
        self.candidates.expect("a live base keeps them")
    }
}

/// The values that an index by the key has for the key of `row`.
#[inline]
pub(crate) fn values_of(tables: &Tables, index: IndexId, row: &[Frame]) -> Vec<Frame> {
    tables[index].at(tables[index].number(&row[..row.len() - 1])).into_iter().collect()
}

/// The row with another value.
#[inline]
pub(crate) fn with_value(row: &[Frame], value: Frame) -> Vec<Frame> {
    [&row[..row.len() - 1], &[value]].concat()
}

/// The first of `values` that together make up the value of `row`, if any do.
#[inline]
pub(crate) fn parts(
    join: Join,
    frames: &mut Frames,
    values: &[Frame],
    row: &[Frame],
) -> Option<Vec<Frame>> {
    let mut parts = Vec::new();
    join(Joining { frames, values, whole: Some((*row.last()?, &mut parts)) }).map(|_| parts)
}

/// The task that concludes a fact in doubt if some of the candidates for its key still make it up.
#[inline]
pub fn ground_join(cx: &mut Cx<'_>, join: Join, candidates: Slot<'_>, row: &[Frame]) -> Flow {
    match parts(join, cx.frames.alone()?, &Vec::from_iter(candidates), row) {
        Some(_) => cx.conclude(row),
        None => Ok(()),
    }
}

/// The same in a recursion, where the candidates are facts of `relation`. It tells of one derivation.
/// That has the lowest candidates that will do, so if it is not low enough, no other is.
#[inline]
pub fn check_join(
    cx: &mut Cx<'_>,
    join: Join,
    relation: RelationId,
    candidates: Slot<'_>,
    row: &[Frame],
) -> Flow {
    let mut values = Vec::from_iter(candidates);
    values.sort_by_cached_key(|&value| cx.rank(relation, &with_value(row, value)));
    let Some(parts) = parts(join, cx.frames.alone()?, &values, row) else { return Ok(()) };
    let rows = Vec::from_iter(parts.into_iter().map(|part| with_value(row, part)));
    cx.via(&Vec::from_iter(rows.iter().map(|row| (relation, &row[..]))))
}

impl Rivalry for Joined {
    #[inline]
    fn key(&self, _: &Tables, _: &mut Frames, _: &[Frame]) -> Option<u64> {
        Some(0)
    }

    #[inline]
    fn admit(&self, tables: &Tables, frames: &mut Frames, row: &mut [Frame]) -> Option<Vec<Frame>> {
        let (stored, last) = (values_of(tables, self.rivals, row), row.len() - 1);
        let mut joined = self.all(frames, &[&stored, &row[last..]].concat())?;
        if stored.contains(&joined) {
            return None;
        }
        // Taking all candidates at once keeps a chain short.
        if self.keeps_beaten || stored.is_empty() || !tables[self.candidates()].contains(row) {
            let candidates = values_of(tables, self.candidates(), row);
            joined = self.all(frames, &candidates).filter(|it| !stored.contains(it))?;
        }
        row[last] = joined;
        let beaten = stored.into_iter().filter(|_| !self.keeps_beaten);
        Some(beaten.flat_map(|value| with_value(row, value)).collect())
    }

    #[inline]
    fn indexes(&self) -> Vec<IndexId> {
        self.candidates.into_iter().chain([self.rivals]).collect()
    }

    /// The lost fact stands for what is left of its key, which [`Self::admit`] joins.
    #[inline]
    fn best(&self, _: &Tables, _: &mut Frames, row: &[Frame]) -> Vec<Frame> {
        row.to_vec()
    }
}
