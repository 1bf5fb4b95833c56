//! Plans what a relation needs if only generated code can merge its values.
//!
//! Its one rule copies its candidates, and has the usual tasks. Those know only of a stored value that
//! is itself a candidate, so a lattice gets two more for a value that is the join of several.

use super::clause::{Clause, Clauses, Var};
use super::live::Task;
use super::{Live, Op, Operand, Planner, Read, Relation, Rivals, Role, Routine, Setting, Source};
use crate::program::{Pattern, PerRelation, Program};
use crate::rewrite::{Filter, Ranking};
use crate::spelling;

impl Planner {
    /// Gives each such relation the routine that merges two values.
    pub(super) fn merges(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &mut PerRelation<Relation>,
    ) {
        for id in program.relations.ids() {
            let Some(Filter::Best(ranking @ Ranking { merge: Some(merge), column, .. })) =
                &relations[id].note.filter
            else {
                continue;
            };
            let ty = &program.relations[id].columns[*column].ty;
            if !ranking.needs_code(ty) {
                continue;
            }
            let (is_join, value) = (merge.is_join(), merge.expr(ty));
            // The helper of a recursion comes after the relation that it stands for.
            let shared = relations[id].note.stands_for.and_then(|it| relations[it].rivals?.merge);
            let routine = shared.unwrap_or_else(|| {
                let domain = Some(self.store.columns[id][*column]);
                let var = |name| Var { name: Some(spelling::ident(name)), domain };
                let verb = if is_join { "join" } else { "compare" };
                let pattern = Pattern::variable(2);
                self.routines.push(Routine {
                    name: format!("{verb} {}", self.store.names[id]),
                    rule: clauses.of(id).next().map_or(0, |clause| clause.rule),
                    setting: Setting::Merge { is_join },
                    vars: ["one", "other", "merged"].map(var).into(),
                    given: vec![0, 1],
                    ops: vec![Op::Let { pattern, value, compared: Vec::new(), memo: None }],
                })
            });
            relations[id].rivals.iter_mut().for_each(|rivals| rivals.merge = Some(routine));
        }
    }

    /// Adds the tasks that put a join in doubt, and that check it.
    pub(super) fn merge_tasks(
        &mut self,
        clauses: &Clauses,
        relations: &PerRelation<Relation>,
        live: &mut Live,
    ) {
        for (id, relation) in relations.entries() {
            let Some(Rivals { kept, candidates: Some(candidates), merge: Some(join) }) =
                relation.rivals
            else {
                continue;
            };
            // The user's join, or their order, can panic.
            live.fallible = true;
            if self.routines[join].setting != (Setting::Merge { is_join: true }) {
                continue;
            }
            let Clause { label, rule, vars, .. } = clauses.of(id).next().expect("it has one rule");
            let source = self.store.indexes[candidates].relation;
            let is_recursive = relations[source].stratum == relation.stratum;
            live.needs_arrivals |= is_recursive;
            let (value, row) = (vars.len() - 1, Vec::from_iter((0..vars.len()).map(Operand::Var)));
            let read = |index| Read { index, key: row[..value].to_vec() };
            let doubt = vec![
                Op::Each { source: Source::Slot(read(kept)), into: vec![value] },
                Op::Conclude { row: row.clone(), is_enough: false },
            ];
            let check =
                vec![Op::JoinOf { candidates: read(candidates), value, join, is_recursive }];
            let check_role = if is_recursive { Role::Check } else { Role::Ground };
            for (role, verb, given, ops) in [
                (Role::Removed(source), "doubt", value, doubt),
                (check_role, "check", value + 1, check),
            ] {
                let routine = self.routines.push(Routine {
                    name: format!("{verb} join of {label}"),
                    rule: *rule,
                    setting: Setting::Live,
                    vars: vars.clone(),
                    given: (0..given).collect(),
                    ops,
                });
                live.tasks.push(Task { role, head: Some(id), routine });
            }
        }
    }
}
