//! The operations that routines are made of: a nested-loop join, written flat.
//!
//! They form a list. A loop runs the rest of the list for each of its rows, and a test that fails
//! skips the rest. The planner's passes and emission all go by [`Op::uses`] and [`Op::binds`], so a
//! new operation must be entered there.

use std::collections::BTreeSet;

use super::{IndexId, RoutineId, TaskId};
use crate::program::{Comparison, Expr, Function, Pattern, RelationId, VarId};

/// A set in which a routine collects frames, or a slot that it holds on to, by its number.
pub type Local = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Var(VarId),
    /// A position in the literals of the [`super::Store`].
    Literal(usize),
}

/// One slot of an index.
#[derive(Clone, PartialEq, Eq)]
pub struct Read {
    pub index: IndexId,
    pub key: Vec<Operand>,
}

/// Frames or rows.
#[derive(Clone, PartialEq, Eq)]
pub enum Source {
    Slot(Read),
    /// The frames that have slots in an index of an earlier stratum.
    Keys(IndexId),
    /// The new frames or rows that a closure's rule is given.
    New,
    /// What [`Op::Gather`] or [`Op::Hold`] left.
    Local(Local),
    /// The marks of a held slot.
    Marks(Local),
    /// What a slot has in common with a marked one. `buffer` lends the memory.
    Common {
        read: Read,
        marked: Local,
        buffer: Local,
    },
    /// The rows of a slot that start with these frames.
    Part {
        read: Read,
        prefix: Vec<Operand>,
    },
    /// A slot, perhaps without the rows whose first frame the held slot `other` lacks.
    Meeting {
        read: Read,
        other: Local,
        buffer: Local,
    },
}

/// The rows of a slot that lie within bounds. A *measure* is an expression over a row.
///
/// An expression here that could panic is integer arithmetic, and bounds nothing if it overflows.
#[derive(Clone)]
pub struct Range {
    pub read: Read,
    pub row: Vec<VarId>,
    /// The number under which the sorted slots are kept.
    pub order: usize,
    /// By this watch, a goal hears of changes within the range.
    pub watch: Option<usize>,
    /// The measure that they are sorted by, and what that is compared with.
    pub by: Expr,
    pub limits: Vec<(Comparison, Expr)>,
    /// A second measure, and what that is compared with.
    pub also: Option<(Expr, Comparison, Expr)>,
}

/// How a loop goes through a [`Range`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Walk {
    All,
    /// Upward, until a row reaches [`Op::Accumulate`].
    ToLeast,
    /// The same downward.
    ToGreatest,
}

/// Where a bulk rule puts frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    /// The slot of the frame that is being derived.
    Found,
    /// The pending facts of this member of the closure or, counted on from there, its losers.
    Pending(usize),
    Local(Local),
}

#[derive(Clone)]
pub enum Op {
    Each {
        source: Source,
        into: Vec<VarId>,
    },
    EachWithin(Box<Range>, Walk),
    /// Loops over the keys that have slots.
    EachFrame {
        index: IndexId,
        into: Vec<VarId>,
    },
    /// Loops over the slot that is being derived, as it grows. `ahead` is read next.
    Search {
        into: Vec<VarId>,
        ahead: Option<IndexId>,
    },
    /// Tests whether an index has any row.
    Any {
        index: IndexId,
        wanted: bool,
    },
    /// Tests whether a slot has any.
    Has {
        read: Read,
        wanted: bool,
    },
    Member {
        source: Source,
        value: Operand,
        wanted: bool,
    },
    /// Tests for a whole row, in the order of the index.
    Contains {
        index: IndexId,
        row: Vec<Operand>,
        wanted: bool,
    },
    /// Tests whether `ops` reach [`Op::Found`].
    Exists {
        ops: Vec<Op>,
        wanted: bool,
    },
    Compare(VarId, Comparison, Operand),
    Copy(VarId, Operand),
    Test(Expr),
    /// The pattern's variables in `compared` are bound already. With a memo, it runs once for each
    /// row of the variables that it reads.
    Let {
        pattern: Pattern,
        value: Expr,
        compared: Vec<VarId>,
        memo: Option<usize>,
    },
    For {
        pattern: Pattern,
        items: Expr,
        compared: Vec<VarId>,
        distinct: bool,
    },
    /// With a memo, it runs once for each row of the variables that it reads from outside.
    Aggregate {
        result: VarId,
        function: Function,
        with: Option<Expr>,
        ops: Vec<Op>,
        memo: Option<(usize, Vec<VarId>)>,
    },
    /// Runs a list to its own end, and then goes on with the next alternative, if there is one.
    Alternative(Vec<Op>),
    /// Fills a set by `ops`, then keeps or removes the frames of slots. It fails if none is left.
    Gather {
        set: Local,
        var: VarId,
        ops: Vec<Op>,
        filters: Vec<(Source, bool)>,
        /// The set is still good if these variables are as [`Op::Forget`]'s local last saw them.
        depends: Option<(Local, Vec<VarId>)>,
    },
    /// Starts a note of what a set was last gathered for.
    Forget(Local),
    /// Looks a slot up once, ahead of a loop that reads it. One that is required fails if it is empty.
    Hold {
        local: Local,
        read: Read,
        marks: bool,
        is_required: bool,
    },
    /// Starts loading the slots that the next loop will read.
    Prefetch {
        index: IndexId,
        frames: Source,
    },
    /// Starts an empty set for [`Op::Unseen`].
    Remember {
        set: Local,
    },
    /// Fails if the variables are known to have had the same values before.
    Unseen {
        set: Local,
        vars: Vec<VarId>,
    },
    /// Records that the goal reads a slot.
    Watch {
        watch: usize,
        frame: Option<Operand>,
    },
    /// Tests whether a goal is finished, and has it finished if not.
    Ask {
        relation: RelationId,
        key: Vec<Operand>,
    },
    /// Tells an explanation how many steps hold, and the number and variable of each new binding.
    Passed {
        count: usize,
        bound: Vec<(usize, VarId)>,
    },

    // Each list ends in one of these, unless it has only alternatives.
    Found,
    /// Adds a solution to the aggregate.
    Accumulate(Option<Expr>),
    CountAll(Source),
    CountWithin(Box<Range>),
    /// A relation without columns has no `last`.
    Put {
        sink: Sink,
        key: Vec<Operand>,
        last: Option<Operand>,
    },
    PutAll {
        sink: Sink,
        key: Vec<Operand>,
        source: Source,
    },
    /// Adds the slots that some frames have in an index. Without `frames` it is a search: it goes
    /// on with the frames that it adds.
    PutSlots {
        sink: Sink,
        index: IndexId,
        frames: Option<Source>,
    },
    /// As [`Op::Put`], for a slot with several columns.
    PutRow {
        sink: Sink,
        key: Vec<Operand>,
        row: Vec<Operand>,
    },
    Conclude {
        row: Vec<Operand>,
        is_enough: bool,
    },
    /// Tells of a derivation of the given fact, by the premises that are of its recursion.
    RestsOn(Vec<(RelationId, Vec<Operand>)>),
    /// Concludes the given fact of a lattice if it is the join of some of the candidates in a slot.
    /// In a recursion it tells of those instead, as [`Op::RestsOn`] does.
    JoinOf {
        candidates: Read,
        value: VarId,
        join: RoutineId,
        is_recursive: bool,
    },
    /// Leaves the rest of the rule to a task, which runs for each answer of a goal.
    Wait {
        task: TaskId,
        watch: Option<usize>,
        frame: Option<Operand>,
        kept: Vec<VarId>,
        /// Several ways through the earlier steps can lead to the same frame and variables.
        may_repeat: bool,
    },
}

impl Operand {
    pub fn var(self) -> Option<VarId> {
        match self {
            Self::Var(var) => Some(var),
            Self::Literal(_) => None,
        }
    }
}

impl Source {
    pub fn read(&self) -> Option<&Read> {
        match self {
            Self::Slot(read)
            | Self::Part { read, .. }
            | Self::Common { read, .. }
            | Self::Meeting { read, .. } => Some(read),
            _ => None,
        }
    }
}

impl Range {
    /// Its measures and its bounds.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let also = self.also.iter().flat_map(|(measure, _, value)| [measure, value]);
        self.limits.iter().map(|(_, value)| value).chain([&self.by]).chain(also)
    }
}

impl Op {
    /// What adds a row of any width to a slot.
    pub fn put(sink: Sink, key: Vec<Operand>, row: Vec<Operand>) -> Self {
        match row[..] {
            [_, _, ..] => Self::PutRow { sink, key, row },
            _ => Self::Put { sink, key, last: row.first().copied() },
        }
    }

    pub fn range(&self) -> Option<&Range> {
        match self {
            Self::EachWithin(range, _) | Self::CountWithin(range) => Some(range),
            _ => None,
        }
    }

    pub fn is_loop(&self) -> bool {
        matches!(
            self,
            Self::Each { .. }
                | Self::EachWithin(..)
                | Self::EachFrame { .. }
                | Self::Search { .. }
                | Self::For { .. }
        )
    }

    /// The list inside it.
    pub fn inner(&self) -> &[Op] {
        match self {
            Self::Exists { ops, .. }
            | Self::Aggregate { ops, .. }
            | Self::Gather { ops, .. }
            | Self::Alternative(ops) => ops,
            _ => &[],
        }
    }

    pub fn inner_mut(&mut self) -> Option<&mut Vec<Op>> {
        match self {
            Self::Exists { ops, .. }
            | Self::Aggregate { ops, .. }
            | Self::Gather { ops, .. }
            | Self::Alternative(ops) => Some(ops),
            _ => None,
        }
    }

    /// The slots that it reads itself, each with whether it is searched and so must be sorted.
    pub fn reads(&self) -> Vec<(&Read, bool)> {
        match self {
            Self::Each { source, .. }
            | Self::PutSlots { frames: Some(source), .. }
            | Self::PutAll { source, .. }
            | Self::CountAll(source) => {
                let is_wide = matches!(self, Self::Each { into, .. } if into.len() > 1);
                let is_searched = matches!(source, Source::Common { .. } | Source::Part { .. })
                    || is_wide && matches!(source, Source::Meeting { .. });
                source.read().map(|read| (read, is_searched)).into_iter().collect()
            }
            Self::Member { source, .. } => {
                source.read().map(|read| (read, true)).into_iter().collect()
            }
            Self::EachWithin(range, _) | Self::CountWithin(range) => vec![(&range.read, false)],
            Self::Has { read, .. } | Self::JoinOf { candidates: read, .. } => vec![(read, false)],
            Self::Hold { read, marks, is_required, .. } => vec![(read, !marks && !is_required)],
            Self::Gather { filters, .. } => {
                filters.iter().flat_map(|it| it.0.read()).map(|read| (read, true)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The same for indexes.
    pub fn indexes(&self) -> Vec<(IndexId, bool)> {
        let own = match self {
            Self::EachFrame { index, .. }
            | Self::Any { index, .. }
            | Self::PutSlots { index, .. } => Some((*index, false)),
            Self::Contains { index, .. } => Some((*index, true)),
            _ => None,
        };
        let slots = self.reads().into_iter().map(|(read, sorted)| (read.index, sorted));
        slots.chain(self.lists().into_iter().map(|index| (index, false))).chain(own).collect()
    }

    /// The indexes whose keys it takes as a set.
    pub fn lists(&self) -> Vec<IndexId> {
        let Self::Gather { filters, .. } = self else { return Vec::new() };
        let keys = |(source, _): &(Source, bool)| match source {
            Source::Keys(index) => Some(*index),
            _ => None,
        };
        filters.iter().filter_map(keys).collect()
    }

    /// The variables that it reads itself.
    pub fn uses(&self) -> Vec<VarId> {
        let keys = self.reads().into_iter().flat_map(|(read, _)| read.key.clone());
        let mut operands: Vec<Operand> = keys.collect();
        let mut vars = Vec::new();
        match self {
            Self::Member { value, .. } | Self::Copy(_, value) => operands.push(*value),
            Self::Compare(var, _, value) => operands.extend([Operand::Var(*var), *value]),
            Self::Contains { row, .. }
            | Self::Conclude { row, .. }
            | Self::Ask { key: row, .. }
            | Self::PutAll { key: row, .. } => operands.extend(row),
            Self::Put { key, last, .. } => operands.extend(key.iter().chain(last)),
            Self::PutRow { key, row, .. } => operands.extend(key.iter().chain(row)),
            Self::Each { source: Source::Part { prefix, .. }, .. } => operands.extend(prefix),
            Self::Passed { bound, .. } => vars.extend(bound.iter().map(|&(_, var)| var)),
            Self::EachWithin(range, _) | Self::CountWithin(range) => {
                let read = range.exprs().flat_map(|expr| &expr.uses);
                vars.extend(read.filter(|var| !range.row.contains(var)));
            }
            Self::RestsOn(premises) => operands.extend(premises.iter().flat_map(|it| &it.1)),
            Self::JoinOf { value, .. } => vars.push(*value),
            Self::Watch { frame, .. } => operands.extend(frame),
            Self::Wait { frame, kept, .. } => {
                operands.extend(frame);
                vars.extend(kept);
            }
            Self::Test(value) | Self::Accumulate(Some(value)) => vars.extend(&value.uses),
            Self::Let { value, compared, .. } | Self::For { items: value, compared, .. } => {
                vars.extend(value.uses.iter().chain(compared));
            }
            Self::Aggregate { with, memo, .. } => {
                vars.extend(with.iter().flat_map(|with| &with.uses));
                vars.extend(memo.iter().flat_map(|(_, outer)| outer));
            }
            Self::Gather { depends: Some((_, outer)), .. } | Self::Unseen { vars: outer, .. } => {
                vars.extend(outer)
            }
            _ => {}
        }
        vars.extend(operands.into_iter().filter_map(Operand::var));
        vars
    }

    /// The variables that it binds for the rest of the list.
    pub fn binds(&self) -> Vec<VarId> {
        match self {
            Self::Each { into, .. } | Self::Search { into, .. } | Self::EachFrame { into, .. } => {
                into.clone()
            }
            Self::EachWithin(range, _) => range.row.clone(),
            Self::Copy(var, _) => vec![*var],
            Self::Aggregate { result, .. } => vec![*result],
            Self::Let { pattern, compared, .. } | Self::For { pattern, compared, .. } => {
                pattern.binds.iter().copied().filter(|var| !compared.contains(var)).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Each operation of a list and of the lists inside it.
pub fn flatten(ops: &[Op]) -> Vec<&Op> {
    ops.iter().flat_map(|op| [op].into_iter().chain(flatten(op.inner()))).collect()
}

/// Every variable that a list reads.
pub fn uses(ops: &[Op]) -> BTreeSet<VarId> {
    flatten(ops).into_iter().flat_map(Op::uses).collect()
}
