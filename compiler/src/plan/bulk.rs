//! Plans the first evaluation of the if-added rules, bottom-up and a stratum at a time.
//!
//! In general that is semi-naive evaluation: a recursive rule gets one routine for each recursive
//! step, which starts from the facts that are new there. If there is no recursion, or a linear one
//! that keeps one column fixed, the relation is instead derived a frame at a time, by a search from
//! that frame.
//!
//! An index is freed after the last stratum that reads it, so a read that is not recorded in
//! [`Stratum::reads`] would find it gone.

use std::collections::{BTreeMap, BTreeSet};

use super::clause::{Clause, Clauses};
use super::join::{JoinMode, Joiner};
use super::rounds::{self, Rounds};
use super::tune::Tuner;
use super::{
    DomainId, IndexId, Live, Op, Operand, Plan, Planner, Relation, Routine, RoutineId, Setting,
    Sink, Storage, flatten,
};
use crate::program::{Atom, Comparison, PerRelation, Program, RelationId, VarId};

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
        /// Threads may divide the frames, since no rule reads a value of the user's types.
        shareable: bool,
    },
    /// Semi-naive evaluation.
    Closure {
        /// For each member, the index whose key is all columns but the last.
        homes: Vec<IndexId>,
        /// The other indexes of members that its rules read, and that must grow along.
        kept: Vec<IndexId>,
        /// Each with the member whose new facts it starts from.
        rules: Vec<(RoutineId, Option<usize>)>,
        rounds: Option<Rounds>,
    },
}

/// The steps of a rule that read one of `members`, with their positions.
fn recursions<'a>(clause: &'a Clause, members: &[RelationId]) -> Vec<(usize, &'a Atom)> {
    let atoms = clause.body.iter().enumerate().filter_map(|(at, step)| Some((at, step.atom()?)));
    atoms.filter(|(_, atom)| members.contains(&atom.relation)).collect()
}

/// The key by which a relation can be derived a frame at a time: one column, or the root frame.
fn fixed_key(id: RelationId, arity: usize, clauses: &Clauses) -> Option<Vec<usize>> {
    if clauses.of(id).any(|clause| recursions(clause, &[id]).len() > 1) {
        return None;
    }
    let is_fixed = |column: usize, clause: &Clause| {
        let Some(var) = clause.head.terms[column].var() else { return false };
        match recursions(clause, &[id])[..] {
            [(_, atom)] => atom.terms[column].var() == Some(var),
            _ => clause
                .body
                .iter()
                .filter_map(|step| step.atom())
                .any(|it| it.vars().any(|v| v == var)),
        }
    };
    match arity {
        0 | 1 => Some(Vec::new()),
        _ => (0..arity).find(|&at| clauses.of(id).all(|it| is_fixed(at, it))).map(|at| vec![at]),
    }
}

/// What the routines of one stratum share.
struct Draft {
    members: Vec<RelationId>,
    at_hand: Vec<(RelationId, IndexId)>,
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
            let key = match members[..] {
                [id] if rounds.is_none() => fixed_key(id, self.store.arity(id), clauses),
                _ => None,
            };
            let mut method = match key {
                Some(key) => self.by_frame(members[0], &key, clauses, &mut draft),
                None => self.closure(&members, clauses, rounds, &mut draft),
            };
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
    fn bulk_routine(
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
        let frame = given.first().copied().filter(|_| matches!(setting, Setting::ByFrame { .. }));
        Tuner { locals: joiner.locals, is_bulk: true, frame }.tune(&mut ops);
        draft.memos = joiner.memos;
        let vars = joiner.vars;
        self.routines.push(Routine { name, rule: clause.rule, setting, vars, given, ops })
    }

    fn by_frame(
        &mut self,
        id: RelationId,
        key: &[usize],
        clauses: &Clauses,
        draft: &mut Draft,
    ) -> Method {
        let index = self.store.index(id, key);
        let rest = self.store.indexes[index].columns[key.len()..].to_vec();
        let setting = Setting::ByFrame { is_wide: rest.len() > 1 };
        let (mut exits, mut steps) = (Vec::new(), Vec::new());
        for clause in clauses.of(id) {
            let recursion = recursions(clause, &[id]).pop();
            let given: Vec<VarId> =
                key.iter().flat_map(|&at| clause.head.terms[at].var()).collect();
            let name = format!(
                "{} {}",
                if recursion.is_some() { "extend" } else { "derive" },
                clause.label
            );
            let routine = self.bulk_routine(name, clause, setting, draft, |joiner| {
                let row = joiner.arguments(&clause.head, rest.clone());
                let end = match row[..] {
                    [_, _, ..] => Op::PutRow(row),
                    _ => Op::Put { sink: Sink::Found, key: Vec::new(), last: row.first().copied() },
                };
                let (mut items, mut bound, mut ops) =
                    (joiner.free(&clause.body, 0), given.clone(), Vec::new());
                if let Some((at, atom)) = recursion {
                    items.remove(at);
                    let (into, tests) = joiner.take_row(atom, rest.clone(), &bound, |_| true);
                    bound.extend(&into);
                    ops.push(Op::Search { into, ahead: None });
                    ops.extend(tests);
                }
                ops.extend(joiner.solve(items, bound, end));
                (given.clone(), ops)
            });
            match recursion {
                Some(_) => steps.push(routine),
                None => exits
                    .push((routine, given.first().map(|&var| self.driver(clause, routine, var)))),
            }
        }
        let routines =
            || exits.iter().map(|exit| exit.0).chain(steps.clone()).map(|at| &self.routines[at]);
        let distinct = routines().count() == 1 && routines().all(derives_each_row_once);
        let shareable = !routines().any(|routine| self.may_read_custom_values(routine));
        Method::ByFrame { index, exits, steps, distinct, shareable }
    }

    /// An index in which `frame` must have a slot for the rule to give anything.
    fn driver(&mut self, clause: &Clause, routine: RoutineId, frame: VarId) -> IndexId {
        let ops = flatten(&self.routines[routine].ops);
        let reads = ops.into_iter().flat_map(Op::reads).map(|(read, _)| read);
        let used: Vec<_> =
            reads.filter(|read| read.key == [Operand::Var(frame)]).map(|it| it.index).collect();
        let entrances = clause.body.iter().filter_map(|step| step.atom()).flat_map(|atom| {
            let columns = (0..atom.terms.len()).filter(|&at| atom.terms[at].var() == Some(frame));
            columns.map(|column| (atom.relation, column))
        });
        let in_use = |relation, column| {
            let layouts = used.iter().map(|&id| (id, &self.store.indexes[id]));
            let mut fitting =
                layouts.filter(|(_, it)| (it.relation, it.columns[0]) == (relation, column));
            fitting.next().map(|(id, _)| id)
        };
        let best = entrances.min_by_key(|&(relation, column)| {
            (in_use(relation, column).is_none(), column, relation)
        });
        let (relation, column) = best.expect("the frame is in a proposition");
        in_use(relation, column).unwrap_or_else(|| self.store.index(relation, &[column]))
    }

    fn may_read_custom_values(&self, routine: &Routine) -> bool {
        let is_custom = |var: VarId| {
            routine.vars[var]
                .domain
                .is_some_and(|at| self.store.domains[at].storage == Storage::Values)
        };
        flatten(&routine.ops).into_iter().any(|op| match op {
            Op::Compare(_, Comparison::Eq | Comparison::Ne, _) => false,
            Op::Compare(..)
            | Op::Test(_)
            | Op::Let { .. }
            | Op::For { .. }
            | Op::Aggregate { .. }
            | Op::Accumulate(_) => op.uses().into_iter().chain(op.binds()).any(is_custom),
            _ => false,
        })
    }

    fn closure(
        &mut self,
        members: &[RelationId],
        clauses: &Clauses,
        mut rounds: Option<Rounds>,
        draft: &mut Draft,
    ) -> Method {
        let home_key = |arity: usize| 0..arity.saturating_sub(1);
        let homes: Vec<IndexId> = (members.iter())
            .map(|&id| self.store.index(id, &home_key(self.store.arity(id)).collect::<Vec<_>>()))
            .collect();
        draft.at_hand.extend(members.iter().copied().zip(homes.iter().copied()));
        let member = |atom: &Atom| members.iter().position(|&id| id == atom.relation);
        let (mut rules, setting) = (Vec::new(), Setting::Closure { is_filtered: rounds.is_some() });
        for clause in members.iter().flat_map(|&id| clauses.of(id)) {
            let starts: Vec<_> = recursions(clause, members).into_iter().map(Some).collect();
            for start in if starts.is_empty() { vec![None] } else { starts } {
                let from =
                    start.map(|(_, atom)| format!(" from {}", self.store.names[atom.relation]));
                let name = format!("derive {}{}", clause.label, from.unwrap_or_default());
                let routine = self.bulk_routine(name, clause, setting, draft, |joiner| {
                    let mut key = joiner.arguments(&clause.head, 0..clause.head.terms.len());
                    let first = if clause.drops { members.len() } else { 0 };
                    let (sink, last) =
                        (Sink::Pending(first + member(&clause.head).unwrap_or(0)), key.pop());
                    let mut items = joiner.free(&clause.body, 0);
                    let (mut given, mut ops) = (Vec::new(), Vec::new());
                    if let Some((at, atom)) = start {
                        let columns = home_key(atom.terms.len());
                        (given, ops) = joiner.take_row(atom, columns, &Vec::new(), |_| true);
                        items[at].is_new = true;
                        items.retain(|item| !(item.is_new && atom.terms.is_empty()));
                    }
                    ops.extend(joiner.solve(items, given.clone(), Op::Put { sink, key, last }));
                    (given, ops)
                });
                let list = match rounds.as_mut().filter(|_| clause.drops) {
                    Some(it) if start.is_some_and(|(_, atom)| atom.is(&clause.head)) => {
                        &mut it.rejects
                    }
                    Some(it) => &mut it.evicts,
                    None => &mut rules,
                };
                list.push((routine, start.and_then(|(_, atom)| member(atom))));
            }
        }
        Method::Closure { homes, kept: Vec::new(), rules, rounds }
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
                rules.iter().any(|(_, member)| member.is_some())
            }
            _ => false,
        };
        let members = self.strata.iter().filter(is_closure).flat_map(|stratum| &stratum.relations);
        members.flat_map(|&id| self.store.columns[id].iter().copied()).collect()
    }
}

/// Whether every variable that the routine loops over is in the row that it derives.
fn derives_each_row_once(routine: &Routine) -> bool {
    let Some(end @ Op::PutRow(_)) = routine.ops.last() else { return false };
    let is_shown = |op: &Op| match op {
        Op::For { .. } | Op::Search { .. } => false,
        _ => op.binds().iter().all(|var| end.uses().contains(var)),
    };
    routine.ops.iter().filter(|op| op.is_loop()).all(is_shown)
}
