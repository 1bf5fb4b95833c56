//! Decides which rules run forward, as a least fixed point over a worklist.
//!
//! Every relation starts out backward, and gets a [`Need`] when something reads it in a way that
//! runs no rule, and that no helper can serve. Its rules then turn forward, which passes needs on to
//! what they read. A need only ever grows, so a body that was put in order stays valid.
//!
//! A helper is wasted if its relation turns forward later. So the work starts again with the needs
//! that it has found, until it finds no more.
//!
//! A need that is missed loses answers. The completeness check would then report the lowered rule.

use std::collections::{BTreeMap, BTreeSet};

use super::computed::{Entrance, is_computed};
use super::copies::Copies;
use super::entry::{Entry, Read, Start, is_known, reads};
use super::narrow::Reading;
use super::orient;
use super::paths::Orderer;
use super::price::Reason;
use super::ranges::narrow_reads;
use super::shape::Shape;
use super::state::{Demand, Need, State};
use crate::diagnostic::Diagnostic;
use crate::options::Target;
use crate::order::flow::{self, Vars};
use crate::program::{
    Arrow, Atom, Operator, PerRelation, Program, Query, RelationId, RelationKind, Rule, Step,
    ViewKind, walk,
};

pub struct Directions {
    /// The written program, and then the helpers with their rules.
    pub program: Program,
    /// For each of those rules. Its propositions have no views yet.
    pub rules: Vec<Lowered>,
    /// The body of each query, likewise.
    pub queries: Vec<Vec<Step>>,
    /// They stand in for the views of relations that stay backward.
    pub copies: Copies,
    /// Backward relations whose asked slots must be kept current.
    pub standing: BTreeSet<RelationId>,
    /// Relations whose `:-` rules stay backward.
    pub guarded: Vec<RelationId>,
    pub notes: Vec<Diagnostic>,
}

/// What becomes of a rule.
pub enum Lowered {
    Unchanged,
    /// A `<-` rule that should run forward and cannot.
    Stuck,
    Into(Vec<Rule>),
}

pub fn choose(program: &Program, target: Target) -> Directions {
    let mut shape = Shape::new(program);
    let mut demands = declared_needs(program, &shape, target);
    // A batch run derives only what its outputs need, and those are whole.
    if target != Target::Batch {
        shape.unpin(program, |id| demands[id].need == Need::Datalog);
    }
    loop {
        let mut pass = Pass::new(State::new(program, &shape, demands.clone()), target);
        let queries = pass.run();
        let found = pass.state.demands.iter().take(demands.len());
        let has_grown = found.clone().zip(&demands).any(|(new, old)| new.need != old.need);
        if !has_grown || pass.state.demands.len() == demands.len() {
            return pass.finish(queries);
        }
        demands = found.cloned().collect();
    }
}

/// The needs that follow from declarations, and from the rules that the user gave a direction.
fn declared_needs(program: &Program, shape: &Shape, target: Target) -> PerRelation<Demand> {
    let mut state = State::new(program, shape, program.relations.each_with(Demand::default()));
    for (id, relation) in program.relations.entries() {
        let is_output = is_batch(target) && relation.is_reported();
        if relation.keeps.is_selective() || relation.eager || is_output {
            state.need(id, Need::Whole, None);
        }
        // A contradiction must be found without being asked for.
        if let RelationKind::Opposite(declared) = relation.kind {
            state.need(declared, Need::Datalog, None);
            state.need(id, Need::Datalog, None);
        } else if relation.functional || relation.kind == RelationKind::Falsum {
            state.need(id, Need::Datalog, None);
        }
    }
    for rule in program.rules.iter().filter(|rule| rule.drops) {
        state.need(rule.heads[0].relation, Need::Whole, None);
    }
    for rule in &program.rules {
        // The rules of `the` run forward, so that they find a second frame when it arrives.
        let fails = |step: &Step| matches!(step, Step::Let(_, it) if it.operator() == Some(&Operator::SeveralFrames));
        if rule.arrow != Arrow::Datalog {
            serve_written(&mut state, rule);
        } else if rule.body.iter().any(fails) {
            rule.heads.iter().for_each(|head| state.need(head.relation, Need::Datalog, None));
        }
    }
    state.demands
}

fn is_batch(target: Target) -> bool {
    matches!(target, Target::Batch | Target::Library { batch: true })
}

/// A written `<-` or `->` rule may read stored facts without asking for them. The `:-` rules of
/// what it reads in that way must run forward, since `:-` may never lose an answer.
fn serve_written(state: &mut State, rule: &Rule) {
    walk(&rule.body, &mut |step, nested| {
        let Some(atom) = step.atom() else { return };
        let stands = state.program.relations[atom.relation].standing
            && !std::ptr::eq(step, &rule.body[0])
            && !state.recurses(rule, atom.relation);
        let waits = rule.arrow == Arrow::IfAdded && !nested && !stands;
        if waits || atom.view.is_some() || matches!(step, Step::Retrieve(_)) {
            state.need(atom.relation, Need::Datalog, Some(state.cause(rule, atom, Reason::Peeks)));
        }
    });
}

/// One attempt at putting every body in order.
struct Pass<'a> {
    state: State<'a>,
    is_batch: bool,
    /// For each rule that was turned forward, its body.
    forward: BTreeMap<usize, Vec<Step>>,
    /// For a rule and one of its heads, the body for its goals.
    backward: BTreeMap<(usize, usize), Vec<Step>>,
    /// Relations that a later step of a forward body asks for.
    asked_forward: BTreeSet<RelationId>,
    /// Relations of fields that nothing asks for so far. Their rules are left out.
    unread: BTreeSet<RelationId>,
    notes: Vec<Diagnostic>,
}

impl<'a> Pass<'a> {
    fn new(state: State<'a>, target: Target) -> Self {
        let is_spare =
            |&id: &RelationId| state.program.relations[id].holds_fields && state.is_flexible(id);
        Self {
            unread: state.groups.ids().filter(is_spare).collect(),
            state,
            is_batch: is_batch(target),
            forward: BTreeMap::new(),
            backward: BTreeMap::new(),
            asked_forward: BTreeSet::new(),
            notes: Vec::new(),
        }
    }

    /// Returns the body of each query.
    fn run(&mut self) -> Vec<Vec<Step>> {
        let written = self.state.written;
        let needed = |&id: &RelationId| self.state.demands[id].need > Need::Nothing;
        self.state.raised = written.relations.ids().filter(needed).collect();
        self.turn_forward();
        // Whether a goal can enter a rule depends on what is stored below it.
        let mut relations = Vec::from_iter(written.relations.ids());
        relations.sort_by_key(|&id| self.state.groups[id].number);
        relations.into_iter().for_each(|id| self.check_frames(id));
        let is_read = |&id: &usize| {
            !written.rules[id].heads.iter().any(|head| self.unread.contains(&head.relation))
        };
        let rules = Vec::from_iter((0..written.rules.len()).filter(is_read));
        rules.into_iter().rev().for_each(|id| self.state.waiting.push_front(id));
        self.order_waiting();
        let queries = written.queries.iter().map(|query| self.order_query(query)).collect();
        self.order_waiting();
        queries
    }

    /// Turns a relation forward if one of its `:-` rules computes a frame that no goal can undo.
    fn check_frames(&mut self, relation: RelationId) {
        let state = &mut self.state;
        let causes = state.heads(relation).into_iter().filter_map(|(id, at)| {
            let (rule, head) = (&state.written.rules[id], &state.written.rules[id].heads[at]);
            let frame = head.terms.first()?.var()?;
            (rule.arrow == Arrow::Datalog && is_computed(frame, &rule.body)).then(|| {
                (state.entrance((id, at, 0)).is_some(), state.cause(rule, head, Reason::Computes))
            })
        });
        if let Some((can_enter, cause)) = causes.min_by_key(|(can_enter, _)| *can_enter)
            && (!can_enter || state.is_cheap(relation) || state.turns(Arrow::Datalog, relation))
        {
            state.need(relation, Need::Whole, Some(cause));
            self.turn_forward();
        }
    }

    /// Turns the rules of each relation whose need has grown, and all that those need in turn.
    fn turn_forward(&mut self) {
        while let Some(relation) = self.state.raised.pop() {
            for id in self.state.rules_of[relation].clone() {
                let arrow = self.state.program.rules[id].arrow;
                if !self.forward.contains_key(&id) && self.state.turns(arrow, relation) {
                    match self.order_forward(id, relation) {
                        Some(body) => _ = self.forward.insert(id, body),
                        None => _ = self.state.stuck.insert(id),
                    }
                }
            }
        }
    }

    /// The body of a rule that must run forward for the sake of `head`.
    fn order_forward(&mut self, id: usize, head: RelationId) -> Option<Vec<Step>> {
        let mut rule = self.state.program.rules[id].clone();
        if rule.arrow == Arrow::IfNeeded {
            rule.body = rule.body.iter().map(orient::reversible).collect();
            if !flow::stands_alone(&rule.heads, &rule.body) {
                return None;
            }
        }
        for position in 0..rule.body.len() {
            if let Step::Query(atom) = &rule.body[position]
                && let Some(relation) = self.state.narrow(&rule, atom, Reading::Forward)
            {
                rule.body[position] = Step::Query(Atom { relation, view: None, ..atom.clone() });
            }
        }
        let state = &mut self.state;
        // These turn wherever the rule reads them, so they cost nothing as a key or under a view.
        let is_forced = |state: &State, id| state.has_datalog(id) || state.recurses(&rule, id);
        let is_backward = &|id| state.is_backward(id) && !is_forced(state, id);
        let (steps, filters) = rule.body.split_at(rule.body.len() - rule.filters);
        let mut body = orderer(state, &rule, is_backward).forward(steps);
        body.extend_from_slice(filters);
        for Read { atom, entry, retrieve, nested } in reads(&Start::Key, &mut body) {
            let (id, inherited) = (atom.relation, state.demands[head].cause.clone());
            let cause = inherited
                .unwrap_or_else(|| state.cause(&rule, atom, Reason::Forward(state.name(head))));
            if retrieve {
                state.need(id, Need::Datalog, Some(cause));
            } else if entry != Entry::Slot || is_forced(state, id) {
                state.need(id, Need::Whole, Some(cause));
            } else if !nested {
                self.asked_forward.insert(id);
            }
        }
        // A key reads stored facts in any case.
        if let Some(Step::Retrieve(key)) = body.first() {
            body[0] = Step::Query(key.clone());
        }
        Some(body)
    }

    fn order_waiting(&mut self) {
        while let Some(id) = self.state.waiting.pop_front() {
            let rule = self.state.program.rules[id].clone();
            for (at, head) in rule.heads.iter().enumerate() {
                if rule.arrow == Arrow::Datalog && !self.state.turns(rule.arrow, head.relation) {
                    let body = self.order_backward(id, at);
                    self.backward.insert((id, at), body);
                }
            }
        }
    }

    /// The body for the goals of one head of a `:-` rule.
    fn order_backward(&mut self, id: usize, head: usize) -> Vec<Step> {
        let mut rule = self.state.program.rules[id].clone();
        let start = Start::goal(&rule.heads[head]);
        let mut lookup = None;
        match self.state.entrance((id, head, 0)) {
            Some(Entrance::Fields(step)) => rule.body.insert(0, *step),
            Some(Entrance::Table(table)) => lookup = Some(self.state.look_up(table)),
            Some(Entrance::Direct) | None => {}
        }
        // Like the frame of a goal, what a table gives may be in no fact.
        let given = lookup.as_ref().map(|lookup| Start::Goal(lookup.vars().collect()));
        let mut body = self.order_from(given.as_ref().unwrap_or(&start), &rule);
        body.splice(..0, lookup.map(Step::Query));
        self.serve(&start, &rule, &mut body, id < self.state.written.rules.len());
        body
    }

    fn order_query(&mut self, query: &Query) -> Vec<Step> {
        let start = Start::Given(query.given.clone());
        let mut body = match is_path(self.state.written, &query.rule.body, start.bound()) {
            true => query.rule.body.clone(),
            false => self.order_from(&start, &query.rule),
        };
        self.serve(&start, &query.rule, &mut body, false);
        body
    }

    /// Puts the steps in order, and takes known records apart where they were to be looked up.
    fn order_from(&self, start: &Start, rule: &Rule) -> Vec<Step> {
        let is_backward = &|id| self.state.is_backward(id);
        let orderer = orderer(&self.state, rule, is_backward);
        let (steps, filters) = rule.body.split_at(rule.body.len() - rule.filters);
        let mut body = orderer.backward(steps, start);
        let is_known = |read: &Read| {
            let id = read.atom.relation;
            read.entry == Entry::Slot
                && self.state.program.relations[id].holds_fields
                && self.state.is_flexible(id)
        };
        let known = reads(start, &mut body).into_iter().filter(is_known);
        let known = Vec::from_iter(known.map(|read| read.atom.clone()));
        if !known.is_empty() {
            let mut steps = steps.to_vec();
            self.state.unpack(&mut steps, &known, &rule.variables);
            body = orderer.backward(&steps, start);
        }
        body.extend_from_slice(filters);
        body
    }

    /// Sees to it that each step of a backward body finds all its facts.
    fn serve(&mut self, start: &Start, reader: &Rule, body: &mut [Step], is_written: bool) {
        let ranges = narrow_reads(body, Vec::from_iter(start.bound()), &reader.variables, None);
        for (read, is_range) in reads(start, body).into_iter().zip(ranges) {
            let Read { atom, entry, retrieve, nested } = read;
            let given = match &entry {
                Entry::Slot => &[0][..],
                Entry::Inverse(columns) => columns,
                Entry::Key | Entry::Root => &[],
            };
            if !retrieve
                && !nested
                && let Some(copy) = self.state.narrow(reader, atom, Reading::Goal(given))
            {
                (atom.relation, atom.view) = (copy, None);
            }
            let unserved = if retrieve {
                Some((Need::Datalog, Reason::Peeks))
            } else if !entry.needs_view() {
                if self.unread.remove(&atom.relation) {
                    self.state.waiting.extend(&self.state.rules_of[atom.relation]);
                }
                None
            } else if is_range && is_written && entry == Entry::Root {
                // A whole copy would be derived again after each change, and lose its order.
                Some((Need::Whole, Reason::Range))
            } else {
                self.copy_for(reader, atom, given, is_written).err().map(|it| (Need::Whole, it))
            };
            if let Some((need, reason)) = unserved {
                self.state.need(atom.relation, need, Some(self.state.cause(reader, atom, reason)));
            }
        }
        self.turn_forward();
    }

    /// Makes the copy that serves a step which knows only the `given` columns, or says why its
    /// relation must be stored. The program's own rules are expected to run again and again, so they
    /// get no copy that would be derived nearly whole each time.
    fn copy_for(
        &mut self,
        reader: &Rule,
        atom: &Atom,
        given: &[usize],
        is_written: bool,
    ) -> Result<(), Reason> {
        let (state, id) = (&mut self.state, atom.relation);
        let recurs = reader.heads.iter().any(|head| state.groups[head.relation].is_recursive);
        if !state.is_flexible(id) {
            return Err(Reason::Pinned);
        } else if is_written && recurs && state.groups[id].is_nonlinear {
            return Err(Reason::Recursion);
        }
        let mut columns = given.iter().copied();
        let known = columns.clone().find(|&it| state.copies.contains_key(&(id, Some(it))));
        let frame = known.or_else(|| columns.find(|&it| state.can_enter(id, it)));
        if frame.is_none() && !given.is_empty() {
            if is_written || state.is_cheap(id) {
                return Err(Reason::ComputedColumn);
            }
            let cause = state.cause(reader, atom, Reason::ComputedColumn);
            self.notes.push(state.price_of_asking(&cause));
        }
        state.copy(id, frame);
        Ok(())
    }

    fn finish(mut self, queries: Vec<Vec<Step>>) -> Directions {
        let rules = (0..self.state.program.rules.len()).map(|id| self.lowered(id)).collect();
        let Self { mut state, mut notes, .. } = self;
        // A batch is expected to derive its outputs whole.
        notes.extend(state.prices());
        notes.retain(|_| !self.is_batch);
        let standing = self.asked_forward.into_iter().filter(|&id| state.is_backward(id)).collect();
        let is_guarded =
            |&id: &RelationId| state.has_datalog(id) && !state.turns(Arrow::Datalog, id);
        let guarded = state.written.relations.ids().filter(is_guarded).collect();
        let mut copies = std::mem::take(&mut state.copies);
        copies.retain(|&(id, _), _| state.is_backward(id));
        Directions { program: state.program, rules, queries, copies, standing, guarded, notes }
    }

    fn lowered(&mut self, id: usize) -> Lowered {
        let rule = &self.state.program.rules[id];
        if self.state.stuck.contains(&id) {
            return Lowered::Stuck;
        }
        let part = |arrow, heads, body| Rule { arrow, heads, body, ..rule.clone() };
        let (mut parts, mut forward_heads) = (Vec::new(), Vec::new());
        for (at, head) in rule.heads.iter().enumerate() {
            let head = Atom { view: None, ..head.clone() };
            let body = self.backward.remove(&(id, at));
            match body.filter(|_| !self.state.turns(rule.arrow, head.relation)) {
                Some(body) => parts.push(part(Arrow::IfNeeded, vec![head], body)),
                None => forward_heads.push(head),
            }
        }
        parts
            .extend(self.forward.remove(&id).map(|body| part(Arrow::IfAdded, forward_heads, body)));
        match parts.is_empty() && rule.arrow != Arrow::Datalog {
            true => Lowered::Unchanged,
            false => Lowered::Into(parts),
        }
    }
}

fn orderer<'r>(
    state: &State,
    rule: &'r Rule,
    is_backward: &'r dyn Fn(RelationId) -> bool,
) -> Orderer<'r> {
    let mut atoms = rule.body.iter().filter_map(Step::atom);
    let is_recursive = atoms.any(|atom| state.recurses(rule, atom.relation));
    Orderer { variables: &rule.variables, is_backward, is_recursive }
}

/// Whether steps are an access path as they are written.
fn is_path(program: &Program, steps: &[Step], mut bound: Vars) -> bool {
    steps.iter().all(|step| {
        let enters = |atom: &Atom| {
            let column =
                match atom.view.map(|view| &program.relations[atom.relation].views[view].kind) {
                    Some(ViewKind::Root) => return true,
                    Some(ViewKind::Inverse(order)) => order[0],
                    None => 0,
                };
            atom.terms.get(column).is_none_or(|frame| is_known(frame, &bound))
        };
        let legal = flow::can_run(step, &bound)
            && !matches!(step, Step::Unify { .. })
            && !matches!(step, Step::Same(_, value) if !is_known(value, &bound))
            && step.atom().is_none_or(enters)
            && step.nested().is_none_or(|path| is_path(program, &path.steps, bound.clone()));
        bound.extend(step.vars());
        legal
    })
}
