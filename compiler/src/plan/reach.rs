//! What each relation depends on and who can see it. From that follow the upkeep of its goals, and
//! what `socratic` and `scan` must ask first.
//!
//! A goal's answers can be seen without asking for it: by an if-added rule, an inverse slot or
//! `retrieve`. Such a relation is *observed*, and the engine may not put off or skip its work.
//! Taking one for unobserved would change answers; the opposite mistake only costs time.

use std::rc::Rc;

use quote::ToTokens;
use syn::Pat;
use syn::parse::Parser;

use super::clause::{Clause, Clauses};
use super::{Cell, Goals, Planner, Relation};
use crate::graph;
use crate::order::flow::{self, Vars};
use crate::program::{
    Expr, Operator, Pattern, PatternForm, PerRelation, Program, RelationId, Risk, Step, Term,
    VarId, walk,
};
use crate::syntax::pattern;

/// What happens to a goal when something that it read changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upkeep {
    /// Nothing, until it is asked for again.
    Lazy,
    /// Its answers can be read without asking, so it runs again at once if it had to withdraw them.
    Observed,
    /// It is run again at once.
    Standing,
}

/// A dependency that `socratic` and `scan` follow. The runtime's type of this name describes them.
#[derive(Clone, Copy)]
pub enum Via {
    SameFrame(RelationId),
    Frame(RelationId, Cell),
    Whole(RelationId),
    FramesIn(RelationId, usize),
    OnlyFrame(Cell),
    SeedReads(RelationId),
    Unlisted(usize),
}

impl Planner {
    /// The if-needed relations whose stored facts a path reads without running their rules.
    fn peeks(&self, body: &[Step], has_key: bool) -> Vec<RelationId> {
        let mut peeks = Vec::new();
        peeks.extend(body.first().filter(|_| has_key).and_then(Step::atom));
        walk(body, &mut |step, _| match step {
            Step::Query(atom) if atom.view.is_none() => {}
            _ => peeks.extend(step.atom()),
        });
        peeks.into_iter().map(|atom| atom.relation).filter(|&id| self.backward[id]).collect()
    }

    /// Fills in the goals and the completeness of each relation, and returns the leads.
    pub(super) fn reach(
        &mut self,
        program: &Program,
        clauses: &Clauses,
        relations: &mut PerRelation<Relation>,
    ) -> Vec<(RelationId, Via)> {
        let has_partitions = !program.partitions.is_empty();
        // A rule that a partition cuts short reads stored facts.
        let mut is_observed = meets_partition(program, clauses);
        is_observed.iter_mut().zip(&program.relations).for_each(|(seen, it)| *seen |= it.eager);
        let mut has_gap = relations.each_with(has_partitions);
        for query in &clauses.queries {
            self.peeks(&query.body, false).into_iter().for_each(|id| is_observed[id] = true);
        }
        for clause in clauses.all() {
            let head = clause.head.relation;
            for id in self.peeks(&clause.body, clause.is_forward) {
                (is_observed[id], has_gap[head]) = (true, true);
            }
            if clause.is_forward {
                is_observed[head] = true;
                for id in clause.body.iter().filter_map(Step::atom).map(|atom| atom.relation) {
                    is_observed[id] = true;
                    has_gap[head] |= self.backward[id] && !program.relations[id].standing;
                }
            }
        }

        let upkeep = |id: RelationId| match (program.relations[id].standing, is_observed[id]) {
            (true, _) => Upkeep::Standing,
            (_, true) => Upkeep::Observed,
            _ => Upkeep::Lazy,
        };
        for members in clauses.strata() {
            let rules = || members.iter().flat_map(|&id| clauses.of(id));
            let read = rules().flat_map(Clause::atoms).map(|atom| atom.relation);
            let below: Vec<&Relation> =
                read.filter(|id| !members.contains(id)).map(|id| &relations[id]).collect();
            let complete =
                members.iter().all(|&id| !has_gap[id]) && below.iter().all(|it| it.complete);
            let unseen = !has_partitions
                && members.iter().all(|&id| upkeep(id) == Upkeep::Lazy)
                && below.iter().all(|it| it.goals.is_none_or(|goals| goals.unseen));
            let computes = |step: &Step| {
                matches!(step, Step::Let(..) | Step::For(..) | Step::Aggregate { .. })
            };
            let invents = rules().any(|clause| clause.body.iter().any(computes))
                || below.iter().any(|it| it.invents);
            for &id in &members {
                let goals = Goals { upkeep: upkeep(id), recursive: false, unseen };
                relations[id].goals = self.backward[id].then_some(goals);
                relations[id].complete = complete;
                relations[id].invents = !complete || invents && self.backward[id];
            }
        }

        let mut leads = Vec::new();
        for clause in clauses.all() {
            let vias = match clause.is_forward {
                true if relations[clause.head.relation].complete => Vec::new(),
                true => self.forward_leads(clause),
                false => self.frame_leads(clause),
            };
            leads.extend(vias.into_iter().map(|via| (clause.head.relation, via)));
        }
        leads
    }

    fn forward_leads(&mut self, clause: &Clause) -> Vec<Via> {
        let frame = clause.head.terms.first().and_then(Term::var);
        let via = |atom: &crate::program::Atom| match atom.terms.first() {
            Some(Term::Var(var)) if frame == Some(*var) => Via::SameFrame(atom.relation),
            Some(Term::Const(value)) => Via::Frame(
                atom.relation,
                self.store.cell(self.store.columns[atom.relation][0], value),
            ),
            _ => Via::Whole(atom.relation),
        };
        clause.atoms().into_iter().map(via).collect()
    }

    /// Where to find the frames for which an if-needed rule can hold.
    fn frame_leads(&mut self, clause: &Clause) -> Vec<Via> {
        let head = clause.head.relation;
        let frame = match clause.head.terms.first() {
            None => return Vec::new(),
            Some(Term::Const(value)) => {
                return vec![Via::OnlyFrame(self.store.cell(self.store.columns[head][0], value))];
            }
            Some(term) => term.var(),
        };
        let mut copies = Vec::from_iter(frame);
        for step in clause.body.iter().cycle().take(clause.body.len().pow(2)) {
            if let Step::Same(var, Term::Var(other)) = step
                && copies.contains(var) != copies.contains(other)
            {
                copies.extend([*var, *other]);
            }
        }
        let is_frame = |term: &Term| term.var().is_some_and(|var| copies.contains(&var));
        let atoms = || clause.body.iter().filter_map(Step::atom);
        let places = atoms().flat_map(|atom| {
            let columns = (0..atom.terms.len()).filter(move |&at| is_frame(&atom.terms[at]));
            columns.map(|column| (atom.relation, column))
        });
        match places.min_by_key(|&(id, column)| (self.backward[id], column)) {
            Some((relation, column)) => vec![Via::FramesIn(relation, column)],
            None if seeding(clause).is_some() => {
                atoms().map(|atom| Via::SeedReads(atom.relation)).collect()
            }
            None => vec![Via::Unlisted(clause.rule)],
        }
    }
}

/// For each relation, whether rules connect it with one that a partition names.
fn meets_partition(program: &Program, clauses: &Clauses) -> PerRelation<bool> {
    let mut links = program.relations.each_with(Vec::new());
    for clause in clauses.all() {
        for atom in clause.atoms() {
            links[atom.relation].push(clause.head.relation);
            links[clause.head.relation].push(atom.relation);
        }
    }
    let slots = program.partitions.iter().flat_map(|partition| &partition.slots);
    let meeting = graph::reachable(&links, slots.map(|slot| slot.relation));
    links.ids().map(|id| meeting.contains(&id)).collect()
}

/// For an if-needed rule that computes the frame of its head, the rule as it runs without being
/// given that frame, if it can. Where it takes the frame apart, it then builds it, and the reverse.
pub fn seeding(clause: &Clause) -> Option<Clause> {
    let frame = clause.head.terms.first()?.var()?;
    let turned = |step: &Step| match step {
        Step::Let(pattern, value) if value.var() == Some(frame) => {
            match (&pattern.form, pattern.value(value.ty.as_ref())) {
                (_, Some(build)) => Some(Step::Let(Pattern::variable(frame), build)),
                // If lowering put this here, another step builds the record.
                (PatternForm::Record { .. }, _) if builds(clause, frame, pattern) => None,
                _ => Some(step.clone()),
            }
        }
        _ => Some(step.clone()),
    };
    let steps = Vec::from_iter(clause.body.iter().filter_map(turned));
    let is_read = |var| steps.iter().filter_map(Step::atom).any(|it| it.vars().any(|it| it == var));
    let opened = |step: &Step| match step {
        Step::Let(whole, built) if whole.var().is_some_and(is_read) => {
            let whole = Expr::variable(whole.binds[0], built.ty.clone());
            as_pattern(built).map_or_else(|| step.clone(), |parts| Step::Let(parts, whole))
        }
        _ => step.clone(),
    };
    [steps.clone(), steps.iter().map(opened).collect()].into_iter().find_map(|steps| {
        let body = flow::as_written(steps, Vars::new());
        (!is_read(frame) && flow::stands_alone(std::slice::from_ref(&clause.head), &body))
            .then(|| Clause { body, ..clause.clone() })
    })
}

/// The pattern that an argument such as `Some(x)` was written as, given what builds its value.
fn as_pattern(built: &Expr) -> Option<Pattern> {
    let tokens = built.written().filter(|_| built.risk == Risk::None)?.to_token_stream();
    let syntax = Pat::parse_single.parse2(tokens).ok().filter(pattern::is_argument)?;
    let has_no_repeats = pattern::bindings(&syntax).is_ok_and(|it| it.len() == built.uses.len());
    let form = PatternForm::Rust { syntax: Rc::new(syntax), value: None };
    has_no_repeats.then(|| Pattern { form, binds: built.uses.clone() })
}

/// Whether a step makes `whole` a record that the pattern is sure to match.
fn builds(clause: &Clause, whole: VarId, pattern: &Pattern) -> bool {
    let PatternForm::Record { branch, fields } = &pattern.form else { return false };
    clause.body.iter().any(|step| {
        let Step::Let(result, value) = step else { return false };
        let mut pairs = fields.iter().zip(value.operands());
        result.var() == Some(whole)
            && value.operator() == Some(&Operator::Record(branch.clone()))
            && pairs.all(|(field, it)| field.as_ref().is_none_or(|(var, _)| it.var() == Some(*var)))
    })
}

/// The rule as it tests one fact. It then knows every variable of its head, so it may have the
/// frame of a relation that its goals must read through a copy.
pub fn testing(clause: &Clause, relations: &PerRelation<Relation>) -> Clause {
    let mut clause = clause.clone();
    let is_given = |term: &Term| term.var().is_none() || clause.head.terms.contains(term);
    for step in &mut clause.body {
        if let Step::Query(atom) = step
            && relations[atom.relation].note.places.first().is_some_and(|&place| place > 0)
            && let Some(original) = relations[atom.relation].original(atom)
            && is_given(&original.terms[0])
            && relations[original.relation].goals.is_some_and(|goals| goals.unseen)
        {
            *atom = original;
        }
    }
    clause
}
