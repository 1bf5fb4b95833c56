//! Plans a relation that is derived one frame at a time.
//!
//! That takes a column which every rule keeps fixed, as `x` is in
//! `path(x, z) :- path(x, y), edge(y, z)`. Without recursion most columns will do, and the one is
//! taken that spares a large relation another index.

use super::bulk::{Draft, Method, recursions};
use super::clause::{Clause, Clauses};
use super::{IndexId, Op, Operand, Planner, Routine, RoutineId, Setting, Sink, flatten};
use crate::program::{Atom, RelationId, VarId};

/// The most keys that are tried for one relation.
const MOST_TRIALS: usize = 8;

/// The propositions of a rule that have all of `vars`, each with the columns in which they stand.
fn entrances<'a>(
    clause: &'a Clause,
    vars: &'a [VarId],
) -> impl Iterator<Item = (&'a Atom, Vec<usize>)> {
    clause.body.iter().filter_map(|step| step.atom()).filter_map(|atom| {
        let column = |&var: &VarId| atom.terms.iter().position(|term| term.var() == Some(var));
        Some((atom, vars.iter().map(column).collect::<Option<_>>()?))
    })
}

/// The keys by which a relation can be derived a frame at a time. Without columns, one is the root
/// frame.
pub(super) fn fixed_keys(id: RelationId, arity: usize, clauses: &Clauses) -> Vec<Vec<usize>> {
    let most = clauses.of(id).map(|clause| recursions(clause, &[id]).len()).max();
    if most > Some(1) {
        return Vec::new();
    } else if arity < 2 {
        return vec![Vec::new()];
    }
    let is_fixed = |key: &[usize]| {
        clauses.of(id).all(|clause| {
            clause.head.distinct_vars(key).is_some_and(|vars| match recursions(clause, &[id])[..] {
                [(_, atom)] => key.iter().all(|&at| atom.terms[at] == clause.head.terms[at]),
                _ => entrances(clause, &vars).next().is_some(),
            })
        })
    };
    if most == Some(0) {
        return (0..arity)
            .map(|at| vec![at])
            .filter(|key| is_fixed(key))
            .take(MOST_TRIALS)
            .collect();
    }
    // The more columns are fixed, the smaller each search, and one of single frames is the fastest.
    let mut key = Vec::new();
    for column in 0..arity {
        key.push(column);
        if key.len() == arity || !is_fixed(&key) {
            key.pop();
        }
    }
    Vec::from_iter((!key.is_empty()).then_some(key))
}

impl Planner {
    /// Plans a relation by the best of `keys`.
    pub(super) fn by_frame(
        &mut self,
        id: RelationId,
        keys: &[Vec<usize>],
        clauses: &Clauses,
        draft: &mut Draft,
    ) -> Method {
        let mut best = (usize::MAX, &keys[0]);
        let reads_large = draft.at_hand.iter().any(|(read, _)| self.store.large.contains(read));
        for key in keys.iter().filter(|_| keys.len() > 1 && reads_large) {
            let layouts = self.trial(draft, |planner, draft| {
                planner.by_key(id, key, clauses, draft);
            });
            let is_costly = |it: &&super::store::Layout| {
                self.store.large.contains(&it.relation)
                    && !draft.at_hand.iter().any(|&(_, held)| self.store.indexes[held] == **it)
            };
            best = best.min((layouts.iter().filter(is_costly).count(), key));
        }
        self.by_key(id, best.1, clauses, draft)
    }

    fn by_key(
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
            let given = clause.head.distinct_vars(key).expect("the key is fixed");
            let name = format!(
                "{} {}",
                if recursion.is_some() { "extend" } else { "derive" },
                clause.label
            );
            let routine = self.bulk_routine(name, clause, setting, draft, |joiner| {
                joiner.mode.frame = given.first().copied().filter(|_| given.len() == 1);
                let end =
                    Op::put(Sink::Found, Vec::new(), joiner.arguments(&clause.head, rest.clone()));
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
                None => exits.push((routine, self.driver(clause, routine, &given))),
            }
        }
        let routines =
            || exits.iter().map(|exit| exit.0).chain(steps.clone()).map(|at| &self.routines[at]);
        let distinct = routines().count() == 1 && routines().all(derives_each_row_once);
        let shareable = routines().all(|routine| self.is_shareable(routine));
        Method::ByFrame { index, exits, steps, distinct, shareable }
    }

    /// An index in which `key` must have a slot for the rule to give anything.
    fn driver(&mut self, clause: &Clause, routine: RoutineId, key: &[VarId]) -> Option<IndexId> {
        let ops = flatten(&self.routines[routine].ops);
        let reads = ops.into_iter().flat_map(Op::reads).map(|(read, _)| read);
        let operands: Vec<_> = key.iter().map(|&var| Operand::Var(var)).collect();
        let used: Vec<_> = reads.filter(|read| read.key == operands).map(|it| it.index).collect();
        let in_use = |relation, columns: &[usize]| {
            let layouts = used.iter().map(|&id| (id, &self.store.indexes[id]));
            let mut fitting = layouts
                .filter(|(_, it)| it.relation == relation && it.columns.starts_with(columns));
            fitting.next().map(|(id, _)| id)
        };
        let (atom, columns) =
            entrances(clause, key).filter(|_| !key.is_empty()).min_by_key(|(atom, columns)| {
                let is_large = self.store.large.contains(&atom.relation);
                (
                    in_use(atom.relation, columns).is_none(),
                    is_large,
                    columns.clone(),
                    &self.store.names[atom.relation],
                )
            })?;
        Some(
            in_use(atom.relation, &columns)
                .unwrap_or_else(|| self.store.index(atom.relation, &columns)),
        )
    }
}

/// Whether every variable that the routine loops over is in the row that it derives.
fn derives_each_row_once(routine: &Routine) -> bool {
    let Some(end @ Op::PutRow { .. }) = routine.ops.last() else { return false };
    let is_shown = |op: &Op| match op {
        Op::For { .. } | Op::Search { .. } => false,
        _ => op.binds().iter().all(|var| end.uses().contains(var)),
    };
    routine.ops.iter().filter(|op| op.is_loop()).all(is_shown)
}
