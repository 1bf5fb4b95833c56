//! Plans what a program that reasons needs: the opposite of each relation, and for each rule a
//! task that runs it backward from a fact, with a description of its steps.

use std::collections::BTreeSet;

use super::clause::{Clause, Clauses, Var};
use super::join::{Joiner, Rules};
use super::live::Task;
use super::{IndexId, Live, Op, Operand, Planner, Relation, Role, Routine, Setting, flatten};
use crate::options::Target;
use crate::print::{Printer, relation_names};
use crate::program::{self, Atom, Program, RelationId, RelationKind, Step, VarId, intrinsic, walk};

/// A rule with one head, as explanations and the proof search read it.
pub struct Shape {
    pub task: usize,
    pub indexes: BTreeSet<IndexId>,
    /// The variables that have frames. Operands count among these.
    pub variables: Vec<Var>,
    pub head: Vec<Operand>,
    /// In the order in which they run, each with its position in the rule.
    pub steps: Vec<(usize, Part)>,
}

pub enum Part {
    Fact(RelationId, Vec<Operand>),
    /// Text and names of variables by turns, and the relations that it reads.
    Condition(Vec<String>, Vec<RelationId>),
}

/// Whether a program without contradictions gets assumptions, proofs and explanations all the same.
/// Commands can ask for any of them.
pub fn is_asked_for(program: &Program, target: Target) -> bool {
    let asks = program.explains || program.backtracks_by_dependency;
    target == Target::Live || asks && target != Target::Batch
}

/// Gives each declared relation an opposite, since any fact can be assumed and refuted.
pub fn add_opposites(program: &mut Program) {
    let mut has_one = vec![false; program.relations.len()];
    for relation in &program.relations {
        if let RelationKind::Opposite(declared) = relation.kind {
            has_one[declared] = true;
        }
    }
    for id in (0..has_one.len()).filter(|&id| !has_one[id]) {
        let declared = &program.relations[id];
        if declared.kind != RelationKind::Declared {
            continue;
        }
        let (name, columns) = (format!("~{}", declared.name), declared.columns.clone());
        let plain =
            program::Relation::plain(name, RelationKind::Opposite(id), columns, &declared.at);
        let opposite = program.relations.len();
        let (views, eager) = (declared.views.clone(), declared.eager);
        program.relations.push(program::Relation { views, eager, ..plain });
        for partition in &mut program.partitions {
            let slots = partition.slots.iter().filter(|slot| slot.relation == id).cloned();
            let slots = slots.map(|slot| program::PartitionSlot { relation: opposite, ..slot });
            partition.slots.extend(slots.collect::<Vec<_>>());
        }
    }
}

/// Cuts the text of a step at the variables in `names`.
fn cut_at_variables(text: &str, names: &[String]) -> Vec<String> {
    let (mut pieces, mut rest) = (vec![String::new()], text);
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => {
                let mut is_escaped = false;
                let closes = |c: char| {
                    let is_plain = !is_escaped;
                    is_escaped = is_plain && c == '\\';
                    is_plain && c == first
                };
                rest[1..].find(closes).map_or(1, |at| at + 2)
            }
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        let before = pieces.last_mut().expect("there is a first");
        let lead = before.trim_end();
        let is_member = lead.ends_with('.') && !lead.ends_with("..") || lead.ends_with("::");
        if names.iter().any(|name| name == token)
            && !is_member
            && !rest.trim_start().starts_with('(')
        {
            pieces.extend([token.to_owned(), String::new()]);
        } else {
            before.push_str(token);
        }
    }
    pieces
}

/// Drops the views that only lowering knows, which the user would not recognise.
fn as_written(step: &mut Step, relations: &[Relation]) {
    match step {
        Step::Query(atom) | Step::Retrieve(atom) => {
            atom.view = atom.view.filter(|&view| view < relations[atom.relation].views.len());
        }
        Step::Not(path) | Step::Aggregate { path, .. } => {
            path.steps.iter_mut().for_each(|step| as_written(step, relations));
        }
        _ => {}
    }
}

impl Planner {
    /// Adds the tasks to `live`. The clauses are those from before their computations were hidden.
    pub(super) fn explain(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &[Relation],
        live: &mut Live,
    ) -> Vec<Shape> {
        let (own, mut shapes) = (relation_names(program), Vec::new());
        let name = |id: RelationId| own[relations[id].note.stands_for.unwrap_or(id)].clone();
        let names = Vec::from_iter((0..own.len()).map(name));
        for members in clauses.strata() {
            for clause in members.iter().flat_map(|&id| clauses.of(id)) {
                let printer = Printer::new(program, &names, &program.rules[clause.source]);
                let mut routine = self.backward_run(clause, &members, relations);
                let shape = self.shape(program, clause, &mut routine, |step| match step {
                    Step::Let(frame, value) if value.calls(intrinsic::NEW_FRAME) => {
                        let variables = &program.rules[clause.source].variables;
                        format!("{} is a new frame", variables[frame.binds[0]].name)
                    }
                    _ => {
                        let mut step = step.clone();
                        as_written(&mut step, relations);
                        let text = printer.step(&step);
                        text.strip_prefix("let ").map_or(text.clone(), str::to_owned)
                    }
                });
                shapes.push(Shape { task: live.tasks.len(), ..shape });
                let (head, routine) = (Some(clause.head.relation), self.add(routine));
                live.tasks.push(Task { role: Role::Explain, head, routine });
            }
        }
        shapes
    }

    fn backward_run(
        &mut self,
        clause: &Clause,
        members: &[RelationId],
        relations: &[Relation],
    ) -> Routine {
        let atoms = clause.atoms().into_iter();
        let at_hand = atoms.map(|it| (it.relation, relations[it.relation].primary)).collect();
        let growing = members.to_vec();
        let rules = Rules { at_hand, growing, counts: true, explains: true, ..Rules::default() };
        let Self { store, backward, .. } = self;
        let vars = clause.vars.clone();
        let mut joiner = Joiner { store, backward, vars, rules, locals: 0, memos: 0 };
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
    fn shape(
        &mut self,
        program: &Program,
        clause: &Clause,
        routine: &mut Routine,
        text: impl Fn(&Step) -> String,
    ) -> Shape {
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
        // To the user, the copy of a relation's asserted facts is that relation.
        let known_as = |id: RelationId| program.relations[id].keeps.asserted_of.unwrap_or(id);
        let mut steps = Vec::new();
        for op in &mut routine.ops {
            let Op::Passed { count, bound } = op else { continue };
            let (position, Some(step)) = (*count, clause.body.get(*count)) else { continue };
            *bound = bound.iter().filter_map(|&(_, var)| Some((number(var)?, var))).collect();
            let part = step.atom().map(|atom| Part::Fact(known_as(atom.relation), arguments(atom)));
            let part = part.unwrap_or_else(|| {
                let vars = step.vars().into_iter().filter_map(|var| clause.vars[var].name.as_ref());
                let (names, mut reads) =
                    (Vec::from_iter(vars.map(ToString::to_string)), Vec::new());
                walk(std::slice::from_ref(step), &mut |step, _| {
                    reads.extend(step.atom().map(|atom| known_as(atom.relation)));
                });
                Part::Condition(cut_at_variables(&text(step), &names), reads)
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
        Shape { task: 0, indexes, variables, head: arguments(&clause.head), steps }
    }
}
