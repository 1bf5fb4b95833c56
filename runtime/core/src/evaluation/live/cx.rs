//! What a running task sees, and what it leaves behind.

use std::sync::OnceLock;

use super::heights::Heights;
use super::hooks::Region;
use super::status::{Status, Statuses};
use super::support::Search;
use crate::meter::{Flow, Meter, Stop};
use crate::store::Tables;
use crate::store::frames::Access;
use crate::store::schema::{Schema, array};
use crate::store::slots::{Index, RowSet, Slot};
use crate::{Frame, IndexId, RelationId, TaskId};

/// The generated function of a task.
pub type Code = fn(&mut Cx<'_>) -> Flow;

/// What a task that explains a fact has found.
#[derive(Clone, Default)]
pub struct Trace {
    /// A frame for each variable of the rule, as far as it has got.
    pub bindings: Vec<Frame>,
    /// The number of the rule's steps.
    pub steps: usize,
    /// Without this, the task stops at its first solution.
    pub wants_all: bool,
    /// The bindings of each solution.
    pub solutions: Vec<Vec<Frame>>,
    /// The most steps that were passed, and the first bindings that did so.
    pub furthest: (usize, Vec<Frame>),
}

/// The results of the last task.
#[derive(Clone, Default)]
pub(crate) struct Notes {
    /// Rows of the head, end to end.
    pub conclusions: Vec<Frame>,
    pub concluded: usize,
    /// The rows of the slots that its loops went through, or would have.
    pub walked: u64,
    /// The indexes that it had to build.
    pub built: Vec<IndexId>,
    /// Each slot that it read, as a position in `Live::watches` and a frame.
    pub watches: Vec<(usize, Frame)>,
    /// For each wait: the task that resumes, the goal's frame, whether it may be a repeat, a
    /// count, and that many frames.
    pub waits: Vec<u32>,
    /// Goals that must be finished first, each a key and then its relation. This is a stack that
    /// outlives a task, since finishing one goal runs further tasks.
    pub needs: Vec<u32>,
    /// With partitions, the frame-slots that the running named query has asked for.
    pub asked: Option<RowSet>,
    pub trace: Trace,
}

/// The context of a running task.
pub struct Cx<'a> {
    /// The domains.
    pub frames: Access<'a>,
    /// The budget.
    pub meter: &'a mut Meter,
    /// The ranges that a goal has read.
    pub spans: &'a mut Option<Box<dyn super::Spans>>,
    pub(super) schema: &'static Schema,
    /// See [`prefetch`].
    pub(super) first_reads: &'a [Vec<IndexId>],
    pub(super) tables: &'a Tables,
    /// Where it builds an index that the tables lack.
    pub(super) unbuilt: &'a [OnceLock<Index>],
    /// It enters no loop that would take it beyond so many rows.
    pub(super) allowance: u64,
    pub(super) heights: &'a mut Heights,
    pub(super) search: &'a mut Search,
    pub(super) goals: &'a Statuses,
    pub(super) region: Option<&'a mut (dyn Region + 'static)>,
    pub(super) notes: &'a mut Notes,
    pub(super) given: &'a [Frame],
    pub(super) head: RelationId,
}

/// Starts loading the slots that a goal will read first, so that those cache misses overlap.
#[inline]
pub(crate) fn prefetch(tables: &Tables, first_reads: &[IndexId], frame: Frame) {
    first_reads.iter().for_each(|&index| tables[index].load_head(frame));
}

impl<'a> Cx<'a> {
    /// The frames that the task starts from.
    #[inline]
    pub fn given<const N: usize>(&self) -> [Frame; N] {
        array(self.given)
    }

    /// Reads a slot of frames.
    #[inline]
    pub fn slot<const K: usize>(&mut self, index: IndexId, key: [Frame; K]) -> Slot<'a> {
        self.read(index, &key)
    }

    /// The same for a loop.
    #[inline]
    pub fn each<const K: usize>(&mut self, index: IndexId, key: [Frame; K]) -> Slot<'a> {
        self.walk(index, &key, 1)
    }

    #[inline]
    fn open(&mut self, id: IndexId) -> &'a Index {
        self.meter.touch();
        self.tables.get(id).unwrap_or_else(|| self.build(id))
    }

    #[cold]
    fn build(&mut self, id: IndexId) -> &'a Index {
        self.unbuilt[id].get_or_init(|| {
            self.notes.built.push(id);
            let relation = self.schema.relation(self.schema.indexes[id].relation);
            self.tables.rearrange(relation.primary, id)
        })
    }

    fn walk(&mut self, index: IndexId, key: &[Frame], width: usize) -> Slot<'a> {
        let slot = self.read(index, key);
        self.notes.walked += u64::from(slot.len() as u32 / width as u32);
        if self.notes.walked > self.allowance { Slot::EMPTY } else { slot }
    }

    // One copy serves all rules: there are many tasks, and each runs only briefly.
    fn read(&mut self, index: IndexId, key: &[Frame]) -> Slot<'a> {
        let index = self.open(index);
        index.at(index.number(key))
    }

    /// Reads a slot for a range. See [`Index::locate`].
    pub fn locate<const K: usize>(
        &mut self,
        index: IndexId,
        key: [Frame; K],
    ) -> (&'a Index, u32, Slot<'a>) {
        self.open(index).locate(key)
    }

    /// Counts a row of a range, whose length is not known ahead, against the allowance.
    #[inline]
    pub fn may_go_on(&mut self) -> bool {
        self.notes.walked += 1;
        self.notes.walked <= self.allowance
    }

    /// Reads a slot of rows.
    #[inline]
    pub fn rows<const K: usize, const N: usize>(
        &mut self,
        index: IndexId,
        key: [Frame; K],
    ) -> &'a [[Frame; N]] {
        self.walk(index, &key, N).cells.as_chunks().0
    }

    /// Whether a slot holds anything.
    #[inline]
    pub fn has<const K: usize>(&mut self, index: IndexId, key: [Frame; K]) -> bool {
        let index = self.open(index);
        index.is_filled(index.number(&key))
    }

    /// Whether an index has a row.
    pub fn contains(&mut self, index: IndexId, row: &[Frame]) -> bool {
        self.open(index).contains(row)
    }

    /// Whether an index has any row.
    pub fn any(&mut self, index: IndexId) -> bool {
        self.open(index).any()
    }

    /// Records that the running goal depends on a slot.
    pub fn watch(&mut self, watch: usize, frame: Frame) {
        if self.notes.watches.last() != Some(&(watch, frame)) {
            self.notes.watches.push((watch, frame));
        }
    }

    /// Whether a slot can be read. If not, its goal is finished first and this task runs again.
    pub fn ask(&mut self, relation: RelationId, key: &[Frame]) -> bool {
        let frame = key.first().copied().unwrap_or(0);
        prefetch(self.tables, &self.first_reads[relation], frame);
        let can_read = if let Some(asked) = &self.notes.asked {
            asked.find(&[relation.0, frame]).is_some()
        } else {
            let number = self.tables[self.schema.relation(relation).primary].number(key);
            self.goals.get(relation, number) == Status::DONE
                || self
                    .region
                    .as_mut()
                    .is_some_and(|it| it.holds_back(self.tables, relation, frame))
        };
        if !can_read {
            self.notes.needs.extend_from_slice(key);
            self.notes.needs.push(relation.0);
        }
        can_read
    }

    /// Grows with each failed [`Self::ask`]. A `!` or an aggregate in which it grew has no verdict.
    #[inline]
    pub fn unanswered(&self) -> usize {
        self.notes.needs.len()
    }

    /// Has `task` run with `kept` and each answer of a goal in this stratum, now or later.
    pub fn wait(&mut self, task: TaskId, frame: Frame, kept: &[Frame], may_repeat: bool) {
        self.meter.touch();
        let (waits, head) =
            (&mut self.notes.waits, [task.0, frame, may_repeat.into(), kept.len() as u32]);
        // A task has one wait, so all entries are of one length. Equal ones tend to come in a row.
        let last = &waits[waits.len().saturating_sub(head.len() + kept.len())..];
        if last.get(1) != Some(&frame) || !last[head.len()..].iter().eq(kept) {
            waits.extend(head);
            waits.extend_from_slice(kept);
        }
    }

    /// Concludes a row of the head.
    pub fn conclude(&mut self, row: &[Frame]) -> Flow {
        self.notes.conclusions.extend_from_slice(row);
        self.notes.concluded += 1;
        if self.notes.concluded >= 1 << 16 && self.notes.concluded.is_power_of_two() {
            self.count_ahead(row.len())?;
        }
        self.meter.fired(1)
    }

    /// Tells of a derivation of the given fact, by those of its premises that are of the same
    /// recursion. It stops the task if that derivation will do.
    pub fn via(&mut self, premises: &[(RelationId, &[Frame])]) -> Flow {
        self.notes.concluded += 1;
        self.meter.fired(1)?;
        self.search.weigh(self.heights, premises)
    }

    /// A number that is less for a premise with which [`Self::via`] is likelier to be content.
    #[inline]
    pub fn rank(&mut self, relation: RelationId, row: &[Frame]) -> (bool, u64) {
        (self.search.has_visited(relation, row), self.heights.of(relation, row))
    }

    /// Tells an explanation that `count` steps hold, the last of which has bound these variables.
    pub fn passed(&mut self, count: usize, bound: &[(usize, Frame)]) -> Flow {
        self.meter.tick(0)?;
        let trace = &mut self.notes.trace;
        bound.iter().for_each(|&(var, frame)| trace.bindings[var] = frame);
        if count > trace.furthest.0 {
            trace.furthest = (count, trace.bindings.clone());
        }
        if count < trace.steps {
            return Ok(());
        }
        trace.solutions.push(trace.bindings.clone());
        if trace.wants_all { Ok(()) } else { Err(Stop::Enough) }
    }

    /// Checks the budget of facts before they are stored, since a `for` can conclude without end.
    #[cold]
    fn count_ahead(&mut self, arity: usize) -> Flow {
        if self.meter.budget.facts.is_none() || arity == 0 {
            return Ok(());
        }
        let is_stored = |row: &[Frame]| {
            self.head.position() < self.schema.relation_count()
                && self.schema.relation(self.head).columns.len() == arity
                && self.tables.contains(self.head, row)
        };
        let mut new = RowSet::new(arity);
        let rows = self.notes.conclusions.chunks_exact(arity);
        rows.filter(|row| !is_stored(row)).for_each(|row| _ = new.insert(row));
        self.meter.check(new.len())
    }
}
