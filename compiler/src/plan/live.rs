//! Plans the tasks of a live base: a routine for each way in which a rule can be set off.
//!
//! An if-added rule gets delta rules. For each step there is one that fires when a fact arrives
//! there and one that finds what may have rested on a lost fact, and a last one checks whether a
//! fact of the head still follows. The second sort may find too much, but never too little. Where
//! the delta rule of a recursion could start from either of two steps, it is planned both ways.
//!
//! An if-needed rule is evaluated by tabling. It is cut at each step that waits for a goal of its
//! own recursion, and the part after the cut is a task that resumes with each answer.

use std::collections::BTreeSet;
use std::ops::Range;

use super::clause::{Clause, Clauses, Var};
use super::join::{Item, JoinMode, Joiner, Reader};
use super::reach::{seeding, testing};
use super::repeats::skip_repeats;
use super::tune::Tuner;
use super::{
    Cell, IndexId, Op, Operand, Planner, Relation, Routine, RoutineId, Setting, Via, flatten,
};
use crate::program::{Atom, PerRelation, Program, RelationId, Risk, Step, Term, VarId, walk};
use crate::table::{Id, Table, id};

/// Ends the name of a routine that is the one before it in another join order.
pub const OTHERWISE: &str = " otherwise";

#[derive(Default)]
pub struct Live {
    pub tasks: Table<TaskId, Task>,
    /// The indexes that are built when the base turns live. Any other waits until it is read.
    pub indexes: BTreeSet<IndexId>,
    pub partitions: Vec<Partition>,
    /// For a relation, what must be asked for before all its facts can be found.
    pub leads: Vec<(RelationId, Via)>,
    /// The task of each named query.
    pub queries: Vec<TaskId>,
    /// A rule can panic or overflow, so every operation must be able to roll back.
    pub fallible: bool,
    /// Bulk evaluation leaves work that only the live tasks can do.
    pub finishes_evaluation: bool,
    /// A recursion has a lattice, whose earlier values bulk evaluation stores only if it is told to.
    pub needs_arrivals: bool,
    /// Present if the program reasons.
    pub descriptions: Option<Vec<super::Description>>,
}

id! {
/// A task of [`Live::tasks`].
TaskId
}

/// A routine, and when the live engine runs it. One routine may serve several tasks.
pub struct Task {
    pub role: Role,
    /// A named query has none.
    pub head: Option<RelationId>,
    pub routine: RoutineId,
}

/// When a task runs. The runtime's type of this name describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Start,
    Added(RelationId),
    Key(RelationId),
    Vanished(RelationId),
    Removed(RelationId),
    Changed(RelationId),
    Appeared(RelationId),
    Ground,
    Check,
    Otherwise,
    Goal,
    Resume(RelationId),
    Holds,
    Seed,
    Wanted,
    Explain,
    Query,
}

pub struct Partition {
    pub by: Option<RelationId>,
    pub slots: Vec<(RelationId, Option<Vec<Cell>>)>,
}

struct Tasks<'a> {
    planner: &'a mut Planner,
    relations: &'a PerRelation<Relation>,
    is_pure: &'a PerRelation<bool>,
    is_bulk: &'a PerRelation<bool>,
    first_hidden: RelationId,
    live: Live,
}

impl Planner {
    pub(super) fn live(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &mut PerRelation<Relation>,
        leads: Vec<(RelationId, Via)>,
        is_bulk: &PerRelation<bool>,
        is_pure: &PerRelation<bool>,
    ) -> Live {
        for (rank, members) in clauses.strata().into_iter().enumerate() {
            let rules = members.iter().flat_map(|&id| clauses.of(id));
            let recursive =
                rules.flat_map(Clause::atoms).any(|atom| members.contains(&atom.relation));
            for &id in &members {
                relations[id].stratum = rank;
                relations[id].goals.iter_mut().for_each(|goals| goals.recursive = recursive);
            }
        }
        let rivals = relations.iter().filter_map(|relation| relation.rivals);
        let indexes = rivals.flat_map(|it| it.candidates.into_iter().chain([it.kept]));
        let indexes = indexes.chain(relations.iter().flat_map(|it| it.views.clone())).collect();
        let live = Live { leads, indexes, partitions: self.partitions(program), ..Live::default() };
        let mut tasks = Tasks {
            planner: self,
            relations,
            is_pure,
            is_bulk,
            first_hidden: is_bulk.next_id(),
            live,
        };
        for clause in clauses.all() {
            if clause.is_forward {
                let is_derived = is_bulk[clause.head.relation];
                let hides = clause.atoms().iter().any(|atom| atom.relation >= tasks.first_hidden);
                tasks.live.finishes_evaluation |= !is_derived;
                tasks.forward(clause, hides || !is_derived);
            } else {
                tasks.backward(clause);
            }
        }
        clauses.all().filter(|clause| clause.is_forward).for_each(|clause| tasks.wanted(clause));
        for (query, planned) in program.queries.iter().zip(&clauses.queries) {
            let name = format!("query {}", query.name);
            let routine =
                tasks.routine(name, planned.rule, &planned.vars, &planned.body, |joiner| {
                    let ops = joiner.each_alternative(&planned.body, |joiner, steps| {
                        let mut items = joiner.ordered(steps);
                        // With partitions, each proposition is an operation that may fire waiting
                        // rules.
                        for item in items.iter_mut().filter(|_| !program.partitions.is_empty()) {
                            item.asks =
                                matches!(item.step, Step::Query(atom) if atom.view.is_none());
                        }
                        let row = query.shown.iter().map(|&var| Operand::Var(var)).collect();
                        let end = Op::Conclude { row, is_enough: false };
                        joiner.solve(items, query.given.clone(), end)
                    });
                    (query.given.clone(), ops)
                });
            tasks.prepare_indexes(routine, false);
            let task = tasks.live.tasks.push(Task { role: Role::Query, head: None, routine });
            tasks.live.queries.push(task);
        }
        tasks.live
    }

    fn partitions(&mut self, program: &Program) -> Vec<Partition> {
        let mut partitions = Vec::new();
        for partition in &program.partitions {
            let mut slots = Vec::new();
            for slot in &partition.slots {
                let cell = |frame| self.store.cell(self.store.columns[slot.relation][0], frame);
                slots.push((
                    slot.relation,
                    slot.frames.as_ref().map(|it| it.iter().map(cell).collect()),
                ));
            }
            partitions.push(Partition { by: partition.by, slots });
        }
        partitions
    }
}

fn conclude(joiner: &mut Joiner<'_>, head: &Atom, is_enough: bool) -> Op {
    Op::Conclude { row: joiner.arguments(head, 0..head.terms.len()), is_enough }
}

/// A routine that is given a row of `atom` and then solves `items`.
fn from_row(
    joiner: &mut Joiner<'_>,
    atom: &Atom,
    is_shared: impl Fn(VarId) -> bool,
    items: Vec<Item<'_>>,
    end: Op,
) -> (Vec<VarId>, Vec<Op>) {
    let (given, mut ops) = joiner.take_row(atom, 0..atom.terms.len(), &Vec::new(), is_shared);
    ops.extend(joiner.solve(items, given.clone(), end));
    (given, ops)
}

impl Tasks<'_> {
    fn routine(
        &mut self,
        name: String,
        rule: usize,
        vars: &[Var],
        body: &[Step],
        build: impl FnOnce(&mut Joiner<'_>) -> (Vec<VarId>, Vec<Op>),
    ) -> RoutineId {
        let mut at_hand = Vec::new();
        walk(body, &mut |step, _| {
            at_hand
                .extend(step.atom().map(|it| (it.relation, self.relations[it.relation].primary)));
            self.live.fallible |=
                step.risk() == Risk::Panic || matches!(step, Step::Aggregate { .. });
        });
        let Planner { store, backward, .. } = self.planner;
        let mode = JoinMode { at_hand, ..JoinMode::default() };
        let mut joiner = Joiner { store, backward, vars: vars.to_vec(), mode, locals: 0, memos: 0 };
        let (given, mut ops) = build(&mut joiner);
        skip_repeats(&mut ops, &mut joiner.locals);
        Tuner { locals: joiner.locals, is_bulk: false, frame: None }.tune(&mut ops);
        let vars = joiner.vars;
        self.planner.routines.push(Routine { name, rule, setting: Setting::Live, vars, given, ops })
    }

    fn task(
        &mut self,
        role: Role,
        name: String,
        clause: &Clause,
        build: impl FnOnce(&mut Joiner<'_>) -> (Vec<VarId>, Vec<Op>),
    ) {
        let routine = self.routine(name, clause.rule, &clause.vars, &clause.body, build);
        self.prepare_indexes(routine, false);
        self.list(role, clause, &[routine]);
    }

    /// Has the indexes of a routine built at once. One that may never run waits for those of derived
    /// relations, which are the large ones.
    fn prepare_indexes(&mut self, routine: RoutineId, is_rare: bool) {
        let (store, ops) = (&self.planner.store, flatten(&self.planner.routines[routine].ops));
        let is_derived = |id: RelationId| {
            self.is_bulk.get(id) == Some(&true) && self.relations[id].asserted.is_some()
        };
        let indexes = ops.into_iter().flat_map(Op::indexes).map(|(id, _)| id);
        let is_due = |&id: &IndexId| !is_rare || !is_derived(store.indexes[id].relation);
        self.live.indexes.extend(indexes.filter(is_due));
    }

    /// Adds a task, with the same in other join orders.
    fn list(&mut self, role: Role, clause: &Clause, routines: &[RoutineId]) {
        for (role, &routine) in [role, Role::Otherwise].into_iter().zip(routines) {
            self.live.tasks.push(Task { role, head: Some(clause.head.relation), routine });
        }
    }

    /// Plans a delta rule. One that a recursion does not set off again and again `is_rare`, and gets
    /// no second join order.
    fn delta(
        &mut self,
        name: String,
        clause: &Clause,
        is_rare: bool,
        mut build: impl FnMut(&mut Joiner<'_>) -> (Vec<VarId>, Vec<Op>),
    ) -> Vec<RoutineId> {
        let recurs = !self.premises(clause).is_empty();
        let mut derived = Vec::from_iter(clause.atoms().iter().map(|atom| atom.relation));
        derived.retain(|&id| recurs && self.relations[id].asserted.is_some());
        let (mut routines, mut barred) = (Vec::new(), None);
        for name in [name.clone(), name + OTHERWISE] {
            routines.push(self.routine(name, clause.rule, &clause.vars, &clause.body, |joiner| {
                (joiner.mode.derived, joiner.mode.barred) = (derived.clone(), barred);
                let built = build(joiner);
                // A race cuts loops short, which under a `!` would let too much through.
                let is_absence = |op: &&Op| matches!(op, Op::Exists { wanted: false, .. });
                barred =
                    joiner.mode.first_choice.filter(|_| !flatten(&built.1).iter().any(is_absence));
                built
            }));
            if barred.is_none() || is_rare {
                break;
            }
        }
        self.prepare_indexes(routines[0], is_rare);
        routines
    }

    /// The steps of a rule that are of its own recursion.
    fn premises<'c>(&self, clause: &'c Clause) -> Vec<&'c Atom> {
        let atoms = clause.body.iter().filter_map(Step::atom);
        atoms.filter(|atom| self.is_recursion(clause, atom)).collect()
    }

    fn is_recursion(&self, clause: &Clause, atom: &Atom) -> bool {
        self.relations[atom.relation].stratum == self.relations[clause.head.relation].stratum
    }

    /// Plans an if-added rule. `starts` says that bulk evaluation has not run it, so it must first
    /// run on the facts that are there when the base turns live.
    fn forward(&mut self, clause: &Clause, starts: bool) {
        let Clause { label, head, body, .. } = clause;
        let has_key =
            matches!(body.first(), Some(Step::Query(key)) if key.relation < self.first_hidden);
        if starts && !has_key {
            self.task(Role::Start, format!("start {label}"), clause, |joiner| {
                let end = conclude(joiner, head, false);
                (Vec::new(), joiner.solve(joiner.free(body, 0), Vec::new(), end))
            });
        }
        for (at, step) in body.iter().enumerate() {
            let (atom, outer) = match step {
                Step::Not(path) => (path.steps[0].atom(), Some(&path.outer)),
                _ => (step.atom(), None),
            };
            let Some(atom) = atom.filter(|atom| !self.is_pure[atom.relation]) else { continue };
            let (id, read) = (atom.relation, self.planner.store.names[atom.relation].clone());
            let is_shared = |var| outer.is_none_or(|outer| outer.contains(&var));
            let (gain, loss, gained, lost) = match outer {
                Some(_) => (Role::Vanished(id), Role::Appeared(id), "without", "with"),
                None if at == 0 && has_key && starts => {
                    (Role::Key(id), Role::Removed(id), "with", "without")
                }
                None => (Role::Added(id), Role::Removed(id), "with", "without"),
            };
            // The search for what rested on a lost fact may find too much, so it skips the tests.
            let is_doubtful = |item: &Item<'_>| matches!(item.step, Step::Not(_) | Step::Test(_));
            let (mut is_plain, is_rare) = (true, !self.is_recursion(clause, atom));
            let name = format!("fire {label} {gained} {read}");
            let mut routines = self.delta(name, clause, is_rare, |joiner| {
                let mut items = joiner.free(body, at + 1);
                items.retain(|item| item.position != at || outer.is_some());
                is_plain = !items.iter().any(|item| item.asks || is_doubtful(item));
                let end = conclude(joiner, head, false);
                from_row(joiner, atom, is_shared, items, end)
            });
            if is_plain && gain == Role::Added(id) {
                self.list(Role::Changed(id), clause, &routines);
                continue;
            }
            self.list(gain, clause, &routines);
            if !is_plain {
                let name = format!("doubt {label} {lost} {read}");
                routines = self.delta(name, clause, is_rare, |joiner| {
                    let mut items = joiner.free(body, body.len());
                    items.iter_mut().for_each(Item::keep_only_bounds);
                    items.retain(|it| it.position != at && (it.only_bounds || !is_doubtful(it)));
                    let end = conclude(joiner, head, false);
                    from_row(joiner, atom, is_shared, items, end)
                });
            }
            self.list(loss, clause, &routines);
        }
        let premises = self.premises(clause);
        let routines = self.delta(format!("check {label}"), clause, false, |joiner| {
            let row = |atom: &&Atom| (atom.relation, joiner.arguments(atom, 0..atom.terms.len()));
            let end = match premises.is_empty() {
                true => conclude(joiner, head, true),
                false => Op::RestsOn(premises.iter().map(row).collect()),
            };
            from_row(joiner, head, |_| true, joiner.free(body, body.len()), end)
        });
        self.list(if premises.is_empty() { Role::Ground } else { Role::Check }, clause, &routines);
    }

    fn backward(&mut self, clause: &Clause) {
        let Clause { label, head, .. } = clause;
        self.goal(clause);
        let goals = self.relations[head.relation].goals.expect("it has this rule");
        if goals.unseen && !goals.recursive && head.terms.len() > 1 {
            let clause @ Clause { body, .. } = &testing(clause, self.relations);
            self.task(Role::Holds, format!("holds {label}"), clause, |joiner| {
                joiner.mode.follows_path = true;
                let (items, end) = (joiner.free(body, 0), conclude(joiner, head, true));
                from_row(joiner, head, |_| true, items, end)
            });
        }
        if head.relation < self.first_hidden
            && let Some(clause @ Clause { body, .. }) = &seeding(clause)
        {
            self.task(Role::Seed, format!("frames of {label}"), clause, |joiner| {
                let end = Op::Conclude { row: joiner.arguments(head, 0..1), is_enough: false };
                (Vec::new(), joiner.solve(joiner.free(body, body.len()), Vec::new(), end))
            });
        }
    }

    /// For each hidden relation of a rule that reads a range, a task that tells whether the steps
    /// before it still lead to a goal. As a window slides, the goals that it has left behind would
    /// otherwise all run again for each row that goes.
    fn wanted(&mut self, clause: &Clause) {
        for (at, step) in clause.body.iter().enumerate() {
            let Some(head) = step.atom().filter(|it| it.relation >= self.first_hidden) else {
                continue;
            };
            let goals = self.live.tasks.iter().filter(|task| task.head == Some(head.relation));
            let mut ops = goals.flat_map(|task| flatten(&self.planner.routines[task.routine].ops));
            if at == 0 || !ops.any(|op| op.range().is_some_and(|range| range.watch.is_some())) {
                continue;
            }
            let name = format!("want {}", self.planner.store.names[head.relation]);
            let key = self.planner.store.indexes[self.relations[head.relation].primary].key;
            self.task(
                Role::Wanted,
                name,
                &Clause { head: head.clone(), ..clause.clone() },
                |joiner| {
                    let mut items = joiner.free(&clause.body[..at], at);
                    items.retain(|item| !matches!(item.step, Step::Not(_) | Step::Test(_)));
                    let (given, _) = joiner.take_row(head, 0..key, &Vec::new(), |_| true);
                    let end = Op::Conclude { row: Vec::new(), is_enough: true };
                    (given.clone(), joiner.solve(items, given, end))
                },
            );
        }
    }

    /// A task for the rule's start, and one after each step that waits for a goal of its stratum.
    fn goal(&mut self, clause: &Clause) {
        let Clause { label, head, body, .. } = clause;
        let key = self.planner.store.indexes[self.relations[head.relation].primary].key;
        let mut computed = BTreeSet::new();
        walk(body, &mut |step, _| match step {
            Step::Let(pattern, _) | Step::For(pattern, _) => computed.extend(&pattern.binds),
            Step::Aggregate { result, .. } => computed.extend(result.var()),
            Step::Same(..) => computed.extend(step.vars()),
            _ => {}
        });
        let own_frame = head.terms.first().and_then(|term| term.var()).filter(|_| key == 1);
        let reader = Reader { relation: head.relation, own_frame, computed };
        let awaited = |at: usize| match &body[at] {
            Step::Query(atom) if atom.view.is_none() && self.planner.backward[atom.relation] => {
                self.is_recursion(clause, atom).then_some((at, atom))
            }
            _ => None,
        };
        let waits: Vec<(usize, &Atom)> = (0..body.len()).filter_map(awaited).collect();
        let across = |part: usize| {
            let since = part.checked_sub(1).map_or(0, |it| waits[it].0 + 1);
            kept_across(clause, key, since..waits[part].0, &self.planner.backward)
        };
        let across = Vec::from_iter((0..waits.len()).map(across));
        for part in 0..=waits.len() {
            let (resumed, next) =
                (part.checked_sub(1).map(|it| waits[it]), waits.get(part).copied());
            let (role, name) = match resumed {
                Some((_, it)) => (
                    Role::Resume(it.relation),
                    format!("resume {label} after {}", self.planner.store.names[it.relation]),
                ),
                None => (Role::Goal, format!("answer {label}")),
            };
            let following = TaskId::at(self.live.tasks.len() + 1);
            self.task(role, name, clause, |joiner| {
                joiner.mode.reader = Some(reader.clone());
                let (mut given, mut replayed) = (Vec::new(), Vec::new());
                let (taken, mut ops) = match resumed {
                    Some((_, atom)) => {
                        (given, replayed) = across[part - 1].clone();
                        joiner.take_row(atom, key.max(1)..atom.terms.len(), &given, |_| true)
                    }
                    None => joiner.take_row(head, 0..key, &given, |_| true),
                };
                given.extend(taken);
                let steps =
                    resumed.map_or(0, |(at, _)| at + 1)..next.map_or(body.len(), |(at, _)| at);
                let mut items = joiner.ordered(body);
                items.retain(|item| {
                    steps.contains(&item.position) || replayed.contains(&item.position)
                });
                let end = match next {
                    Some((at, atom)) => {
                        let (watch, frame) = joiner.watch(atom, true);
                        let kept = across[part].0.clone();
                        let goal = head.terms[..key].iter().filter_map(|term| term.var());
                        let told: Vec<VarId> = goal.chain(frame.and_then(Operand::var)).collect();
                        // Only the steps since the last wait can repeat a row: that wait merged the
                        // rest.
                        let since = &body[resumed.map_or(0, |(at, _)| at)..at];
                        let may_repeat = (since.iter().flat_map(Step::vars))
                            .chain(given.iter().copied())
                            .any(|var| !kept.contains(&var) && !told.contains(&var));
                        Op::Wait { task: following, watch, frame, kept, may_repeat }
                    }
                    None => conclude(joiner, head, false),
                };
                ops.extend(joiner.solve(items, given.clone(), end));
                (given, ops)
            });
        }
    }
}

/// The variables that a rule keeps while the step after `part` waits, and the steps that it runs
/// again afterwards. Only frames can be kept, so a variable without a column type is computed anew.
fn kept_across(
    clause: &Clause,
    key: usize,
    part: Range<usize>,
    backward: &PerRelation<bool>,
) -> (Vec<VarId>, Vec<usize>) {
    let at = part.end;
    let (earlier, later) = (&clause.body[..at], &clause.body[at + 1..]);
    let given = clause.head.terms[..key].iter().filter_map(|term| term.var());
    let bound: BTreeSet<VarId> = earlier.iter().flat_map(Step::vars).chain(given).collect();
    let answered = clause.body[at].atom().into_iter().flat_map(|atom| atom.terms.iter().skip(1));
    let mut wanted: BTreeSet<VarId> =
        later.iter().flat_map(Step::vars).chain(clause.head.vars()).collect();
    wanted.extend(answered.filter_map(|term| term.var()));
    let is_untyped = |var: &VarId| !clause.is_typed(*var);
    let mut replayed = Vec::new();
    if wanted.intersection(&bound).any(is_untyped) {
        replayed.extend((0..at).filter(|&step| earlier[step].vars().iter().any(is_untyped)));
        wanted.extend(replayed.iter().flat_map(|&step| earlier[step].vars()));
    }
    // In `s(x, y, p), r(y, z, p)`, keeping `p` would compare each of its values with each answer. It
    // is taken from the answer instead, and `s` becomes a test.
    let (frame, answers) = clause.body[at].atom().and_then(|it| it.terms.split_first()).unzip();
    let frame = frame.and_then(Term::var);
    for var in answers.into_iter().flatten().filter_map(Term::var) {
        let readers = Vec::from_iter((0..at).filter(|&step| earlier[step].vars().contains(&var)));
        let is_known = |it: VarId| wanted.contains(&it) || frame == Some(it);
        let becomes_test = |step: &usize| {
            let atom = earlier[*step].atom().filter(|_| part.contains(step));
            atom.is_some_and(|atom| !backward[atom.relation] && atom.vars().all(is_known))
        };
        let is_given = clause.head.terms[..key].iter().any(|term| term.var() == Some(var));
        if replayed.is_empty()
            && !is_given
            && frame != Some(var)
            && readers.iter().all(becomes_test)
        {
            wanted.extend(readers.iter().flat_map(|&step| earlier[step].vars()));
            wanted.remove(&var);
            replayed = readers;
        }
    }
    (wanted.intersection(&bound).copied().filter(|var| !is_untyped(var)).collect(), replayed)
}
