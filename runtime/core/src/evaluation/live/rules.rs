//! The static description of the live rules, which generated code fills in.

use super::cx::Code;
use crate::evaluation::Rivalry;
use crate::store::schema::Relation;
use crate::{IndexId, RelationId};

/// The rules, as they run on one fact or one goal at a time.
pub struct Live {
    /// Every entry point of every rule.
    pub tasks: &'static [Task],
    /// The indexes that are built at once, like the primary ones. Any other is built when it is read.
    pub indexes: &'static [IndexId],
    /// For each stratum of bulk evaluation, the [`Relation::stratum`] of its relations.
    pub bulk: &'static [usize],
    /// What goals depend on.
    pub watches: &'static [Watch],
    /// The judge of a relation that keeps only its best facts.
    pub rivalry: fn(&Relation) -> Option<&'static dyn Rivalry>,
    /// A rule can panic or overflow, so each operation must be ready to be undone.
    pub fallible: bool,
    /// Bulk evaluation leaves some if-added rules to these tasks.
    pub finishes_evaluation: bool,
    /// Bulk evaluation leaves out facts that these tasks need, unless it records arrivals.
    pub needs_arrivals: bool,
    /// The program runs commands, among which `retrieve` can see what is stored.
    pub takes_commands: bool,
}

/// One entry point of a rule.
pub struct Task {
    /// When it runs.
    pub role: Role,
    /// The relation that it concludes.
    pub head: RelationId,
    /// Its rule's position in [`crate::store::schema::Schema::rules`].
    pub rule: usize,
    /// Its code.
    pub run: Code,
}

/// A task, in few enough characters for one line of a generated table.
pub const fn task(role: Role, head: RelationId, rule: usize, run: Code) -> Task {
    Task { role, head, rule, run }
}

/// When a task runs, and what it is given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Once, when the base warms: an if-added rule without a key.
    Start,
    /// Given a new fact of the relation.
    Added(RelationId),
    /// The same, and for each fact that is there when the base warms.
    Key(RelationId),
    /// Given a fact that a `!` no longer meets.
    Vanished(RelationId),
    /// Given a fact that is about to go. It concludes what may rest on it.
    Removed(RelationId),
    /// Both [`Self::Added`] and [`Self::Removed`].
    Changed(RelationId),
    /// Given a fact that a `!` now meets. It concludes what may rest on its absence.
    Appeared(RelationId),
    /// Given a fact in doubt, which it concludes if earlier strata still support it.
    Ground,
    /// The same for a recursive rule, which tells of the premises of each derivation.
    Check,
    /// The task before it, in another join order.
    Otherwise,
    /// Given the key of a goal.
    Goal,
    /// Given the variables that a goal's rule kept, and an answer from a goal of the relation.
    Resume(RelationId),
    /// Given a whole fact, which it concludes if the if-needed rule gives it.
    Holds,
    /// Concludes each frame that an if-needed rule can compute for its head.
    Seed,
    /// Given the key of a hidden goal. Unless it concludes something, no rule needs that goal now.
    Wanted,
    /// Given a whole fact, for which it tells of each step that it passes.
    Explain,
    /// Given the arguments of a named query.
    Query,
}

/// A step by which the goals of one relation read the slots of another.
pub struct Watch {
    /// Whose goals they are.
    pub reader: RelationId,
    /// What they read.
    pub relation: RelationId,
    /// The column by which they enter it, unless they read it whole.
    pub column: Option<usize>,
    /// Where the frame in that column comes from.
    pub origin: Origin,
    /// It is not under a `!` or an aggregate.
    pub monotone: bool,
    /// The step runs the slot's if-needed rules first.
    pub asks: bool,
}

/// See [`Watch::origin`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// It is the goal's own frame, so the reading need not be recorded.
    Own,
    /// A stored fact or a constant.
    Stored,
    /// An expression, so it may be in no fact.
    Computed,
}
