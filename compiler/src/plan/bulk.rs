//! Plans the first evaluation of the if-added rules, bottom-up and a stratum at a time.
//!
//! A relation is derived [a frame at a time](super::by_frame) where it can be, and otherwise as a
//! [closure](super::closure).
//!
//! An index is freed after the last stratum that reads it, so a read that is not recorded in
//! [`Stratum::reads`] would find it gone.

use std::collections::{BTreeMap, BTreeSet};

use super::by_frame::fixed_keys;
use super::clause::{Clause, Clauses};
use super::closure::DeltaRule;
use super::join::{JoinMode, Joiner};
use super::records::remember_records;
use super::rounds::{self, Rounds};
use super::store::Layout;
use super::tune::Tuner;
use super::{
    DomainId, IndexId, Live, Op, Plan, Planner, Relation, Routine, RoutineId, Setting, Storage,
    flatten,
};
use crate::program::{
    Atom, Comparison, Expr, Functor, Operator, PerRelation, Program, RelationId, VarId,
};

pub struct Stratum {
    pub relations: Vec<RelationId>,
    /// The indexes of earlier relations that it reads, and whether each must be sorted.
    pub reads: BTreeMap<IndexId, bool>,
    /// Those of them whose keys it takes as a set.
    pub lists: BTreeSet<IndexId>,
    pub method: Method,
    /// Indexes that can go once it is derived.
    pub frees: Vec<IndexId>,
}

pub enum Method {
    /// Each frame's slot is finished before the next is begun.
    ByFrame {
        index: IndexId,
        /// The rules without recursion, each with an index that has a slot for every frame for
        /// which the rule can hold.
        exits: Vec<(RoutineId, Option<IndexId>)>,
        /// The recursive rules.
        steps: Vec<RoutineId>,
        /// No row is derived twice, so none needs to be looked for.
        distinct: bool,
        /// Threads may divide the frames.
        shareable: bool,
    },
    /// Semi-naive evaluation.
    Closure {
        /// For each member, the index in which its conclusions are looked for.
        homes: Vec<IndexId>,
        /// The other indexes of members that its rules read, and that must grow along.
        kept: Vec<IndexId>,
        rules: Vec<DeltaRule>,
        rounds: Option<Rounds>,
    },
}

/// The steps of a rule that read one of `members`, with their positions.
pub(super) fn recursions<'a>(clause: &'a Clause, members: &[RelationId]) -> Vec<(usize, &'a Atom)> {
    let atoms = clause.body.iter().enumerate().filter_map(|(at, step)| Some((at, step.atom()?)));
    atoms.filter(|(_, atom)| members.contains(&atom.relation)).collect()
}

/// Whether an expression hands out numbers in the order in which it is asked for them.
fn numbers(expr: &Expr) -> bool {
    use Functor::{Counter, NoteFiring, Ord};
    matches!(expr.operator(), Some(Operator::Functor(Ord | Counter | NoteFiring)))
        || expr.operands().iter().any(numbers)
}

/// What the routines of one stratum share.
#[derive(Clone)]
pub(super) struct Draft {
    pub members: Vec<RelationId>,
    pub at_hand: Vec<(RelationId, IndexId)>,
    memos: usize,
}

impl Planner {
    /// The strata, and for each relation whether they leave it finished.
    pub(super) fn bulk(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &PerRelation<Relation>,
    ) -> (Vec<Stratum>, PerRelation<bool>) {
        let (mut strata, mut is_bulk) = (Vec::new(), self.backward.each_with(false));
        let mut results = BTreeMap::new();
        for members in clauses.strata() {
            let rules = || members.iter().flat_map(|&id| clauses.of(id));
            let read: BTreeSet<_> =
                rules().flat_map(Clause::atoms).map(|atom| atom.relation).collect();
            if rules().any(|clause| !clause.is_forward)
                || read.iter().any(|id| !is_bulk[*id] && !members.contains(id))
            {
                continue;
            }
            members.iter().for_each(|&id| is_bulk[id] = true);
            let rounds = rounds::rounds(&members, program, relations, clauses);
            if rules().next().is_none() && rounds.is_none() {
                continue;
            }
            let at_hand = read.iter().filter_map(|id| Some((*id, *results.get(id)?))).collect();
            let (mut draft, first) =
                (Draft { members: members.clone(), at_hand, memos: 0 }, self.routines.len());
            let keys = match members[..] {
                [id] if rounds.is_none() => fixed_keys(id, self.store.arity(id), clauses),
                _ => Vec::new(),
            };
            let mut method = match keys.is_empty() {
                true => self.closure(clauses, rounds, &mut draft),
                false => self.by_frame(members[0], &keys, clauses, &mut draft),
            };
            let drivers: Vec<IndexId> = match &method {
                Method::ByFrame { exits, .. } => exits.iter().flat_map(|exit| exit.1).collect(),
                Method::Closure { rules, .. } => {
                    rules.iter().flat_map(|rule| rule.driver).collect()
                }
            };
            let held: Vec<_> = draft.at_hand.iter().map(|&(_, index)| index).collect();
            self.share_prefixes(first, &members, &[held, drivers].concat());
            if read.iter().any(|id| members.contains(id)) {
                self.store.large.extend(&members);
            }
            let mut reads = BTreeMap::new();
            let ops = self.routines.iter().skip(first).flat_map(|routine| flatten(&routine.ops));
            ops.flat_map(Op::indexes)
                .for_each(|(id, sorted)| *reads.entry(id).or_default() |= sorted);
            let lists = self
                .routines
                .iter()
                .skip(first)
                .flat_map(|it| flatten(&it.ops))
                .flat_map(Op::lists)
                .collect();
            match &mut method {
                Method::ByFrame { index, exits, .. } => {
                    exits
                        .iter()
                        .flat_map(|exit| exit.1)
                        .for_each(|id| _ = reads.entry(id).or_default());
                    results.insert(members[0], *index);
                }
                Method::Closure { homes, kept, .. } => {
                    let is_own = |id: &IndexId| members.contains(&self.store.indexes[*id].relation);
                    for rivals in members.iter().filter_map(|&id| relations[id].rivals) {
                        reads.entry(rivals.kept).or_default();
                    }
                    kept.extend(reads.keys().filter(|id| is_own(id) && !homes.contains(id)));
                    reads.retain(|id, _| !is_own(id));
                    results.extend(members.iter().copied().zip(homes.iter().copied()));
                }
            }
            strata.push(Stratum { relations: members, reads, lists, method, frees: Vec::new() });
        }
        (strata, is_bulk)
    }

    /// Adds the routine that `build` makes, which returns its given variables and its operations.
    pub(super) fn bulk_routine(
        &mut self,
        name: String,
        clause: &Clause,
        setting: Setting,
        draft: &mut Draft,
        build: impl FnOnce(&mut Joiner<'_>) -> (Vec<VarId>, Vec<Op>),
    ) -> RoutineId {
        let (growing, at_hand) = (draft.members.clone(), draft.at_hand.clone());
        let mode = JoinMode { is_bulk: true, growing, at_hand, ..JoinMode::default() };
        let (store, backward, vars) = (&mut self.store, &self.backward, clause.vars.clone());
        let mut joiner = Joiner { store, backward, vars, mode, locals: 0, memos: draft.memos };
        let (given, mut ops) = build(&mut joiner);
        Tuner { locals: joiner.locals, is_bulk: true, frame: joiner.mode.frame }.tune(&mut ops);
        remember_records(&mut ops, &joiner.vars, &mut BTreeSet::new(), &mut joiner.memos);
        draft.memos = joiner.memos;
        let vars = joiner.vars;
        self.routines.push(Routine { name, rule: clause.rule, setting, vars, given, ops })
    }

    /// Plans something only to learn the indexes that it would read, once for each use.
    pub(super) fn trial(
        &mut self,
        draft: &Draft,
        plan: impl FnOnce(&mut Self, &mut Draft),
    ) -> Vec<Layout> {
        let (routines, indexes) = (self.routines.len(), self.store.indexes.len());
        plan(self, &mut draft.clone());
        let ops = self.routines.iter().skip(routines).flat_map(|routine| flatten(&routine.ops));
        // Any index can test for a whole row.
        let keyed = ops.filter(|op| !matches!(op, Op::Contains { .. } | Op::Any { .. }));
        let read = keyed.flat_map(Op::indexes).map(|(id, _)| self.store.indexes[id].clone());
        let read = read.collect();
        self.routines.truncate(routines);
        self.store.truncate_indexes(indexes);
        read
    }

    /// Whether threads may run a routine: it reads no parameter and no value of the user's types, and
    /// what it computes does not depend on the order.
    pub(super) fn is_shareable(&self, routine: &Routine) -> bool {
        let is_custom = |var: VarId| {
            routine.vars[var]
                .domain
                .is_some_and(|at| self.store.domains[at].storage == Storage::Values)
        };
        !flatten(&routine.ops).into_iter().any(|op| match op {
            _ if op.range().is_some_and(|it| it.exprs().any(Expr::reads_parameter)) => true,
            Op::Aggregate { with: Some(with), .. } if with.reads_parameter() => true,
            Op::Compare(_, Comparison::Eq | Comparison::Ne, _) | Op::Let { memo: Some(_), .. } => {
                false
            }
            Op::Test(value)
            | Op::Let { value, .. }
            | Op::For { items: value, .. }
            | Op::Accumulate(Some(value))
            | Op::Aggregate { with: Some(value), .. }
                if numbers(value) || value.reads_parameter() =>
            {
                true
            }
            Op::Compare(..)
            | Op::Test(_)
            | Op::Let { .. }
            | Op::For { .. }
            | Op::Aggregate { .. }
            | Op::Accumulate(_) => op.uses().into_iter().chain(op.binds()).any(is_custom),
            _ => false,
        })
    }

    /// Decides which index takes a relation's loaded facts, and when each index can go.
    pub(super) fn schedule_indexes(
        &self,
        program: &Program,
        strata: &mut [Stratum],
        relations: &mut PerRelation<Relation>,
        live: Option<&Live>,
    ) {
        // For each index the last stratum that needs it, and for each relation its first index.
        let (mut last_use, mut sources) = (BTreeMap::new(), BTreeMap::new());
        for (at, stratum) in strata.iter().enumerate() {
            let own = match &stratum.method {
                Method::ByFrame { index, .. } => vec![*index],
                Method::Closure { homes, kept, .. } => [&homes[..], kept].concat(),
            };
            for &index in own.iter().chain(stratum.reads.keys()) {
                let id = self.store.indexes[index].relation;
                let whole =
                    if self.store.is_projection(index) { relations[id].primary } else { index };
                let source = *sources.entry(id).or_insert(whole);
                if last_use.insert(index, at).is_none() {
                    last_use.insert(source, at);
                }
            }
        }
        let counted: Vec<_> = relations.iter().filter_map(|it| it.note.counted_from).collect();
        for (&id, &source) in &sources {
            let relation = &mut relations[id];
            if relation.asserted.is_none() && source != relation.primary {
                relation.loads_into = Some(source);
            }
            if live.is_some() || program.relations[id].is_reported() || counted.contains(&id) {
                last_use.remove(&source);
            }
        }
        for (index, at) in last_use {
            if live.is_none_or(|live| !live.indexes.contains(&index)) {
                strata[at].frees.push(index);
            }
        }
    }
}

impl Plan {
    /// The domains of the relations of a closure. Its work grows faster than its input, so it
    /// repays a pass that brings connected frames together.
    pub fn clustered(&self) -> BTreeSet<DomainId> {
        let is_closure = |stratum: &&Stratum| match &stratum.method {
            Method::Closure { rules, rounds: None, .. } => {
                rules.iter().any(|rule| rule.member.is_some())
            }
            _ => false,
        };
        let members = self.strata.iter().filter(is_closure).flat_map(|stratum| &stratum.relations);
        members.flat_map(|&id| self.store.columns[id].iter().copied()).collect()
    }
}
