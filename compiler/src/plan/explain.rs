//! Plans what a program that reasons needs: the opposite of each relation, and for each rule a
//! task that runs it backward from a fact, with a description of its steps.
//!
//! No provenance is stored. `why` recomputes it with these tasks, and reads the [`Description`] to
//! tell which step each [`Op::Passed`] stands for, so the two must number steps and variables
//! alike.

use std::collections::BTreeSet;

use super::clause::{Clause, Clauses, Var};
use super::join::{JoinMode, Joiner};
use super::live::Task;
use super::{
    IndexId, Live, Op, Operand, Planner, Relation, Role, Routine, Setting, TaskId, flatten,
};
use crate::options::Target;
use crate::program::{
    self, Atom, PerRelation, Program, RelationId, RelationKind, Step, VarId, walk,
};

/// A rule with one head, as explanations and the proof search read it.
pub struct Description {
    pub task: TaskId,
    pub indexes: BTreeSet<IndexId>,
    /// The variables that have frames. Operands count among these.
    pub variables: Vec<Var>,
    pub head: Vec<Operand>,
    /// It was made for a `the`.
    pub describes: bool,
    /// In the order in which they run, each with its position in the rule.
    pub steps: Vec<(usize, Part)>,
}

pub enum Part {
    Fact(RelationId, Vec<Operand>),
    /// With the relations that it reads.
    Condition(Box<Condition>, Vec<RelationId>),
}

/// A step that is no proposition.
pub struct Condition {
    /// A position in [`Program::rules`].
    pub rule: usize,
    pub step: Step,
}

/// Whether a program without contradictions gets assumptions, proofs and explanations all the same.
/// Commands can ask for any of them.
pub fn is_asked_for(program: &Program, target: Target) -> bool {
    let asks = program.explains || program.backtracks_by_dependency;
    target == Target::Live || asks && target != Target::Batch
}

/// Gives each declared relation an opposite, since any fact can be assumed and refuted.
pub fn add_opposites(program: &mut Program) {
    let mut has_one = program.relations.each_with(false);
    for relation in &program.relations {
        if let RelationKind::Opposite(declared) = relation.kind {
            has_one[declared] = true;
        }
    }
    for id in has_one.ids().filter(|&id| !has_one[id]) {
        let declared = &program.relations[id];
        if declared.kind != RelationKind::Declared {
            continue;
        }
        let (name, columns) = (format!("~{}", declared.name), declared.columns.clone());
        let plain =
            program::Relation::plain(name, RelationKind::Opposite(id), columns, &declared.at);
        let opposite = program.relations.next_id();
        let (views, eager, derived) = (declared.views.clone(), declared.eager, declared.derived);
        program.relations.push(program::Relation { views, eager, derived, ..plain });
        for partition in &mut program.partitions {
            let slots = partition.slots.iter().filter(|slot| slot.relation == id).cloned();
            let slots = slots.map(|slot| program::PartitionSlot { relation: opposite, ..slot });
            partition.slots.extend(slots.collect::<Vec<_>>());
        }
    }
}

/// Drops the views and copies that only lowering knows, which the user would not recognise.
fn as_written(step: &mut Step, relations: &PerRelation<Relation>) {
    match step {
        Step::Query(atom) | Step::Retrieve(atom) => {
            if let Some(original) = relations[atom.relation].original(atom) {
                *atom = original;
            }
            atom.view = atom.view.filter(|&view| view < relations[atom.relation].views.len());
        }
        Step::Not(path) | Step::Aggregate { path, .. } | Step::Alternative(path) => {
            path.steps.iter_mut().for_each(|step| as_written(step, relations));
        }
        _ => {}
    }
}

/// Keeps an explanation from hearing of the steps that lowering added to spare work. What they
/// bind is told with the next step.
fn leave_out_aids(program: &Program, clause: &Clause, ops: &mut Vec<Op>) {
    let own = clause.body.len() - program.rules[clause.source].filters;
    let is_aid = |position: usize| {
        let is_table = |atom: &Atom| program.relations[atom.relation].lists_frames;
        let step = clause.body.get(position);
        step.is_some_and(|step| position >= own || step.atom().is_some_and(is_table))
    };
    let mut untold = Vec::new();
    ops.retain_mut(|op| {
        let Op::Passed { count, bound } = op else { return true };
        untold.append(bound);
        if !is_aid(*count) {
            bound.append(&mut untold);
        }
        !is_aid(*count)
    });
}

impl Planner {
    /// Adds the tasks to `live`. The clauses are those from before their computations were hidden.
    pub(super) fn explain(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &PerRelation<Relation>,
        live: &mut Live,
    ) -> Vec<Description> {
        let mut descriptions = Vec::new();
        for members in clauses.strata() {
            for clause in members.iter().flat_map(|&id| clauses.of(id)) {
                let mut routine = self.backward_run(clause, &members, relations);
                let description = self.describe(program, clause, &mut routine, relations);
                descriptions.push(Description { task: live.tasks.next_id(), ..description });
                let (head, routine) = (Some(clause.head.relation), self.routines.push(routine));
                live.tasks.push(Task { role: Role::Explain, head, routine });
            }
        }
        descriptions
    }

    fn backward_run(
        &mut self,
        clause: &Clause,
        members: &[RelationId],
        relations: &PerRelation<Relation>,
    ) -> Routine {
        let atoms = clause.atoms().into_iter();
        let at_hand = atoms.map(|it| (it.relation, relations[it.relation].primary)).collect();
        let growing = members.to_vec();
        let mode =
            JoinMode { at_hand, growing, counts: true, explains: true, ..JoinMode::default() };
        let Self { store, backward, .. } = self;
        let vars = clause.vars.clone();
        let mut joiner = Joiner { store, backward, vars, mode, locals: 0, memos: 0 };
        // The runtime has matched the head already.
        let columns = 0..clause.head.terms.len();
        let (given, _) = joiner.take_row(&clause.head, columns, &Vec::new(), |_| true);
        // The key of an if-added rule is not asked for.
        let items = joiner.free(&clause.body, usize::from(clause.is_forward));
        let mut ops = joiner.solve(items, given.clone(), Op::Found);
        ops.pop();
        if ops.is_empty() {
            ops.push(Op::Passed { count: 0, bound: Vec::new() });
        }
        let (name, vars) = (format!("explain {}", clause.label), joiner.vars);
        Routine { name, rule: clause.rule, setting: Setting::Live, vars, given, ops }
    }

    /// Describes a rule, and has its routine speak of steps and variables as the description does.
    fn describe(
        &mut self,
        program: &Program,
        clause: &Clause,
        routine: &mut Routine,
        relations: &PerRelation<Relation>,
    ) -> Description {
        let shared = clause.body.iter().flat_map(Step::vars).chain(clause.head.vars());
        let typed = Vec::from_iter(BTreeSet::from_iter(shared.filter(|&var| clause.is_typed(var))));
        let number = |var: VarId| typed.iter().position(|&other| other == var);
        let mut arguments = |atom: &Atom| {
            let argument = |(column, term): (usize, &program::Term)| match term {
                program::Term::Var(var) => Operand::Var(number(*var).expect("it has a column")),
                program::Term::Const(value) => {
                    let domain = self.store.columns[atom.relation][column];
                    Operand::Literal(self.store.literal(domain, value))
                }
            };
            atom.terms.iter().enumerate().map(argument).collect::<Vec<_>>()
        };
        // To the user, a copy of all that is put in a relation is that relation.
        let known_as = |id: RelationId| {
            let keeps = &program.relations[id].keeps;
            keeps.asserted_of.filter(|_| keeps.with_lemmas).unwrap_or(id)
        };
        // `the` looks for a frame in a helper, which no `!` of the user's can name.
        let is_helper = |step: &Step| {
            step.atom().is_some_and(|it| program.relations[it.relation].part_of.is_some())
        };
        let describes = (clause.body.iter())
            .any(|step| matches!(step, Step::Not(path) if path.steps.iter().any(is_helper)));
        leave_out_aids(program, clause, &mut routine.ops);
        let mut steps = Vec::new();
        for op in &mut routine.ops {
            let Op::Passed { count, bound } = op else { continue };
            let (position, Some(step)) = (*count, clause.body.get(*count)) else { continue };
            *bound = bound.iter().filter_map(|&(_, var)| Some((number(var)?, var))).collect();
            let part = step.atom().map(|atom| Part::Fact(known_as(atom.relation), arguments(atom)));
            let part = part.unwrap_or_else(|| {
                let mut reads = Vec::new();
                walk(std::slice::from_ref(step), &mut |step, _| {
                    reads.extend(step.atom().map(|atom| known_as(atom.relation)));
                });
                let mut step = step.clone();
                as_written(&mut step, relations);
                Part::Condition(Box::new(Condition { rule: clause.source, step }), reads)
            });
            steps.push((position, part));
            *count = steps.len();
        }
        let rule = &program.rules[clause.source];
        let variable = |&var: &VarId| match rule.variables.get(var) {
            Some(written) if written.anonymous => Var { name: None, ..clause.vars[var] },
            _ => clause.vars[var].clone(),
        };
        let indexes = flatten(&routine.ops).into_iter().flat_map(Op::indexes).map(|(id, _)| id);
        let (indexes, variables) = (indexes.collect(), typed.iter().map(variable).collect());
        Description {
            task: TaskId::default(),
            indexes,
            variables,
            head: arguments(&clause.head),
            describes,
            steps,
        }
    }
}
