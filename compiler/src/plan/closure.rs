//! Plans a recursion for semi-naive evaluation.
//!
//! A recursive rule gets one routine for each recursive step, which starts from the rows that are
//! new in one slot there. The slots are those of the relation's *home*, the index in which its
//! conclusions are looked for. Each other index costs a second insertion of every fact, so a wide
//! relation makes its home in one that the rules read anyway.

use super::bulk::{Draft, Method, recursions};
use super::clause::Clauses;
use super::rounds::Rounds;
use super::store::Layout;
use super::{IndexId, Op, Operand, Planner, Routine, RoutineId, Setting, Sink, Source};
use crate::program::{Atom, RelationId};

/// A routine of a closure. Members go by their positions in it.
#[derive(Clone, Copy)]
pub struct DeltaRule {
    pub routine: RoutineId,
    /// The member whose new facts it starts from.
    pub member: Option<usize>,
    pub head: usize,
    /// Threads may run it side by side.
    pub shareable: bool,
    /// An index with a long key, in which the key of the new rows must have a slot.
    pub driver: Option<IndexId>,
}

/// Whether a rule passes a column of a relation on unchanged, while it changes one of `others`. The
/// column's values then travel as a set of their own.
fn travels_alone(id: RelationId, column: usize, others: &[usize], clauses: &Clauses) -> bool {
    clauses.of(id).any(|clause| {
        let keeps = |atom: &Atom, at: usize| atom.terms[at] == clause.head.terms[at];
        let mut atoms = recursions(clause, &[id]).into_iter();
        atoms.any(|(_, atom)| keeps(atom, column) && !others.iter().all(|&at| keeps(atom, at)))
    })
}

/// The key of a relation's home, given the indexes that the rules would read if it were `usual`.
fn home_key(usual: &Layout, read: &[Layout], clauses: &Clauses) -> Vec<usize> {
    let arity = usual.columns.len();
    let read: Vec<_> = read.iter().filter(|it| it.relation == usual.relation).collect();
    let suits = |key: &[usize]| {
        let rest: Vec<usize> = (0..arity).filter(|column| !key.contains(column)).collect();
        // Only a slot of single frames can be a bitmap.
        !key.is_empty()
            && !rest.is_empty()
            && !rest.iter().any(|&at| travels_alone(usual.relation, at, &rest, clauses))
    };
    let keys: Vec<&[usize]> = read.iter().map(|it| &it.columns[..it.key]).collect();
    let uses = |key: &[usize]| keys.iter().filter(|&&other| other == key).count();
    let best = keys.iter().rev().filter(|key| suits(key)).max_by_key(|key| (key.len(), uses(key)));
    match best {
        Some(key) if arity > 2 && !read.contains(&usual) => key.to_vec(),
        _ => usual.columns[..usual.key].to_vec(),
    }
}

/// See [`DeltaRule::driver`].
fn driver(routine: &Routine) -> Option<IndexId> {
    let key = Vec::from_iter(routine.given.iter().copied().map(Operand::Var));
    routine.ops.iter().find_map(|op| match op {
        Op::Each { source: Source::Slot(read), .. }
        | Op::PutAll { source: Source::Slot(read), .. }
        | Op::Has { read, wanted: true }
        | Op::Hold { read, is_required: true, .. } => {
            (key.len() > 1 && read.key == key).then_some(read.index)
        }
        _ => None,
    })
}

impl Planner {
    pub(super) fn closure(
        &mut self,
        clauses: &Clauses,
        rounds: Option<Rounds>,
        draft: &mut Draft,
    ) -> Method {
        let usual = |&relation: &RelationId| {
            let columns = Vec::from_iter(0..self.store.arity(relation));
            Layout { relation, key: columns.len().saturating_sub(1), columns, is_copy: false }
        };
        let usual: Vec<Layout> = draft.members.iter().map(usual).collect();
        let mut keys: Vec<_> = usual.iter().map(|it| it.columns[..it.key].to_vec()).collect();
        if rounds.is_none() && usual.iter().any(|it| it.columns.len() > 2) {
            let read = self.trial(draft, |planner, draft| {
                planner.with_homes(&keys, clauses, None, draft);
            });
            keys = usual.iter().map(|usual| home_key(usual, &read, clauses)).collect();
        }
        self.with_homes(&keys, clauses, rounds, draft)
    }

    fn with_homes(
        &mut self,
        keys: &[Vec<usize>],
        clauses: &Clauses,
        mut rounds: Option<Rounds>,
        draft: &mut Draft,
    ) -> Method {
        let members = draft.members.clone();
        let homes: Vec<IndexId> =
            members.iter().zip(keys).map(|(&id, key)| self.store.index(id, key)).collect();
        draft.at_hand.extend(members.iter().copied().zip(homes.iter().copied()));
        let member = |atom: &Atom| members.iter().position(|&id| id == atom.relation).unwrap_or(0);
        let (mut rules, setting) = (Vec::new(), Setting::Closure { is_filtered: rounds.is_some() });
        for clause in members.iter().flat_map(|&id| clauses.of(id)) {
            let head = member(&clause.head);
            let starts: Vec<_> = recursions(clause, &members).into_iter().map(Some).collect();
            for start in if starts.is_empty() { vec![None] } else { starts } {
                let from =
                    start.map(|(_, atom)| format!(" from {}", self.store.names[atom.relation]));
                let name = format!("derive {}{}", clause.label, from.unwrap_or_default());
                let routine = self.bulk_routine(name, clause, setting, draft, |joiner| {
                    let Layout { columns, key, .. } = joiner.store.indexes[homes[head]].clone();
                    let mut row = joiner.arguments(&clause.head, columns);
                    let sink = Sink::Pending(head + if clause.drops { members.len() } else { 0 });
                    let end = Op::put(sink, row.drain(..key).collect(), row);
                    let mut items = joiner.free(&clause.body, 0);
                    let (mut given, mut ops) = (Vec::new(), Vec::new());
                    if let Some((at, atom)) = start {
                        let home = joiner.store.indexes[homes[member(atom)]].clone();
                        let (key, rest) = home.columns.split_at(home.key);
                        (given, ops) = joiner.take_row(atom, key.to_vec(), &Vec::new(), |_| true);
                        (joiner.mode.new_columns, items[at].is_new) = (rest.to_vec(), true);
                        items.retain(|item| !(item.is_new && atom.terms.is_empty()));
                    }
                    ops.extend(joiner.solve(items, given.clone(), end));
                    (given, ops)
                });
                let list = match rounds.as_mut().filter(|_| clause.drops) {
                    Some(it) if start.is_some_and(|(_, atom)| atom.is(&clause.head)) => {
                        &mut it.rejects
                    }
                    Some(it) => &mut it.evicts,
                    None => &mut rules,
                };
                let shareable = self.is_shareable(&self.routines[routine]);
                let driver = driver(&self.routines[routine]);
                list.push(DeltaRule {
                    driver,
                    routine,
                    member: start.map(|it| member(it.1)),
                    head,
                    shareable,
                });
            }
        }
        Method::Closure { homes, kept: Vec::new(), rules, rounds }
    }
}
