//! Plans a stratum in which some relation keeps only part of what its rules conclude.

use super::clause::Clauses;
use super::{DeltaRule, IndexId, Relation, RoutineId, Store};
use crate::program::{PerRelation, Program, RelationId};
use crate::rewrite::{Filter, Note};

/// What such a stratum has beside the parts of a closure.
#[derive(Default)]
pub struct Rounds {
    /// The `#[drop]` rules, from a new fact of this member that may lose.
    pub rejects: Vec<DeltaRule>,
    /// The same rules, from a new fact that may make others lose.
    pub evicts: Vec<DeltaRule>,
    /// Members, each with the size at which the recursion stops.
    pub limits: Vec<(usize, u64)>,
}

/// The indexes of a ranked relation and of its candidates, both by the columns of the group.
#[derive(Clone, Copy)]
pub struct Rivals {
    pub kept: IndexId,
    pub candidates: Option<IndexId>,
    /// What merges two of its values, unless the runtime can.
    pub merge: Option<RoutineId>,
}

impl Rivals {
    pub(super) fn new(id: RelationId, note: &Note, store: &mut Store) -> Option<Self> {
        let Some(Filter::Best(ranking)) = &note.filter else { return None };
        let candidates = ranking.candidates.map(|it| store.index(it, &ranking.group));
        Some(Self { kept: store.index(id, &ranking.group), candidates, merge: None })
    }
}

/// The start of the plan for `members`, if they must be derived in rounds.
pub fn rounds(
    members: &[RelationId],
    program: &Program,
    relations: &PerRelation<Relation>,
    clauses: &Clauses,
) -> Option<Rounds> {
    let limit = |(at, &id): (usize, &RelationId)| Some((at, program.relations[id].keeps.limit?));
    let limits: Vec<_> = members.iter().enumerate().filter_map(limit).collect();
    let selects = |&id: &RelationId| {
        relations[id].note.filter.is_some() || clauses.of(id).any(|clause| clause.drops)
    };
    (!limits.is_empty() || members.iter().any(selects))
        .then(|| Rounds { limits, ..Rounds::default() })
}
