//! Decides which rules run forward, as a least fixed point over a worklist.
//!
//! Every relation starts out backward, and gets a [`Need`] when something reads it in a way that
//! runs no rule. Its rules then turn forward, which passes needs on to what they read. A need only
//! ever grows, so a body that was put in order stays valid, and each is ordered once for each
//! direction.
//!
//! A need that is missed loses answers. The completeness check would then report the lowered rule.

use std::collections::BTreeSet;

use super::entry::{Entry, Start, is_known, reads};
use super::orient;
use super::paths::Orderer;
use crate::graph;
use crate::order::flow::{self, Vars};
use crate::program::{
    Arrow, Atom, Operator, PerRelation, Program, Query, RelationId, RelationKind, Rule, Step, Term,
    VarId, ViewKind, walk,
};

pub struct Directions {
    /// For each rule of the program. Its propositions have no views yet.
    pub rules: Vec<Lowered>,
    /// The body of each query, likewise.
    pub queries: Vec<Vec<Step>>,
    /// Backward relations whose asked slots must be kept current.
    pub standing: BTreeSet<RelationId>,
    /// Relations whose `:-` rules stay backward.
    pub guarded: Vec<RelationId>,
}

/// What becomes of a rule.
pub enum Lowered {
    Unchanged,
    /// A `<-` rule that should run forward and cannot.
    Stuck,
    Into(Vec<Rule>),
}

/// How much of a relation must be stored before anything asks for it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Nothing,
    /// What its `:-` rules conclude. Its `<-` rules stay backward, as the user wrote them.
    Datalog,
    Whole,
}

pub fn choose(program: &Program, batch: bool) -> Directions {
    let mut state = State::new(program);
    for (id, relation) in program.relations.entries() {
        if relation.keeps.is_selective() {
            state.need(id, Need::Whole);
        }
        if relation.eager || batch && relation.is_reported() {
            state.need(id, Need::Whole);
        }
        // A contradiction must be found without being asked for.
        if let RelationKind::Opposite(declared) = relation.kind {
            state.need(declared, Need::Datalog);
            state.need(id, Need::Datalog);
        } else if relation.functional || relation.kind == RelationKind::Falsum {
            state.need(id, Need::Datalog);
        }
    }
    for rule in program.rules.iter().filter(|rule| rule.drops) {
        state.need(rule.heads[0].relation, Need::Whole);
    }
    for rule in &program.rules {
        if rule.arrow == Arrow::Datalog {
            for head in rule.heads.iter().filter(|head| computes_frame(head, &rule.body)) {
                state.need(head.relation, Need::Whole);
            }
            // The rules of `the` run forward, so that they find a second frame when it arrives.
            let fails = |step: &Step| matches!(step, Step::Let(_, it) if it.operator() == Some(&Operator::SeveralFrames));
            if rule.body.iter().any(fails) {
                rule.heads.iter().for_each(|head| state.need(head.relation, Need::Datalog));
            }
        } else {
            state.serve_written(rule);
        }
    }
    state.turn_forward();
    let backward: Vec<_> = program.rules.iter().map(|rule| state.order_backward(rule)).collect();
    let queries = program.queries.iter().map(|query| state.order_query(query)).collect();
    let rules = backward.into_iter().enumerate().map(|(id, bodies)| state.finish(id, bodies));
    let rules = rules.collect();
    let standing = state.asked_forward.iter().copied().filter(|&id| state.is_backward(id));
    let is_guarded = |&id: &RelationId| state.has_datalog(id) && !state.turns(Arrow::Datalog, id);
    let guarded = program.relations.ids().filter(is_guarded).collect();
    Directions { rules, queries, standing: standing.collect(), guarded }
}

struct State<'a> {
    program: &'a Program,
    /// For each relation, its `:-` and `<-` rules.
    rules_of: PerRelation<Vec<usize>>,
    /// Relations that are in a recursion with each other have the same number.
    recursion: PerRelation<usize>,
    needs: PerRelation<Need>,
    /// Relations whose need has grown since their rules were last looked at.
    raised: Vec<RelationId>,
    /// For each rule that was turned forward, its body.
    forward: Vec<Option<Vec<Step>>>,
    /// Relations that a later step of such a body asks for.
    asked_forward: BTreeSet<RelationId>,
    /// `<-` rules that could not be turned.
    stuck: BTreeSet<usize>,
}

impl<'a> State<'a> {
    fn new(program: &'a Program) -> Self {
        let mut rules_of = program.relations.each_with(Vec::new());
        let mut edges = program.relations.each_with(Vec::new());
        for (id, rule) in program.rules.iter().enumerate() {
            for head in &rule.heads {
                if rule.arrow != Arrow::IfAdded {
                    rules_of[head.relation].push(id);
                }
                walk(&rule.body, &mut |step, _| {
                    edges[head.relation].extend(step.atom().map(|atom| atom.relation));
                });
            }
        }
        Self {
            program,
            rules_of,
            recursion: graph::component_numbers(&edges),
            needs: edges.each_with(Need::Nothing),
            raised: Vec::new(),
            forward: vec![None; program.rules.len()],
            asked_forward: BTreeSet::new(),
            stuck: BTreeSet::new(),
        }
    }

    fn need(&mut self, relation: RelationId, need: Need) {
        if self.needs[relation] < need {
            self.needs[relation] = need;
            self.raised.push(relation);
        }
    }

    /// Whether a rule with this arrow must run forward for the sake of `relation`.
    fn turns(&self, arrow: Arrow, relation: RelationId) -> bool {
        self.needs[relation] >= if arrow == Arrow::Datalog { Need::Datalog } else { Need::Whole }
    }

    fn is_backward(&self, relation: RelationId) -> bool {
        let stays = |&id: &usize| {
            self.stuck.contains(&id) || !self.turns(self.program.rules[id].arrow, relation)
        };
        self.rules_of[relation].iter().any(stays)
    }

    fn has_datalog(&self, relation: RelationId) -> bool {
        self.rules_of[relation].iter().any(|&id| self.program.rules[id].arrow == Arrow::Datalog)
    }

    fn recurses(&self, rule: &Rule, relation: RelationId) -> bool {
        rule.heads.iter().any(|head| self.recursion[head.relation] == self.recursion[relation])
    }

    fn orderer<'r>(
        &self,
        rule: &'r Rule,
        is_backward: &'r dyn Fn(RelationId) -> bool,
    ) -> Orderer<'r> {
        let mut atoms = rule.body.iter().filter_map(Step::atom);
        let is_recursive = atoms.any(|atom| self.recurses(rule, atom.relation));
        Orderer { variables: &rule.variables, is_backward, is_recursive }
    }

    /// A written `<-` or `->` rule may read stored facts without asking for them. The `:-` rules of
    /// what it reads in that way must run forward, since `:-` may never lose an answer.
    fn serve_written(&mut self, rule: &Rule) {
        walk(&rule.body, &mut |step, nested| {
            let Some(atom) = step.atom() else { return };
            let stands = self.program.relations[atom.relation].standing
                && !std::ptr::eq(step, &rule.body[0])
                && !self.recurses(rule, atom.relation);
            let waits = rule.arrow == Arrow::IfAdded && !nested && !stands;
            if waits || atom.view.is_some() || matches!(step, Step::Retrieve(_)) {
                self.need(atom.relation, Need::Datalog);
            }
        });
    }

    /// Turns the rules of each relation whose need has grown, and all that those need in turn.
    fn turn_forward(&mut self) {
        while let Some(relation) = self.raised.pop() {
            for id in self.rules_of[relation].clone() {
                let rule = &self.program.rules[id];
                if self.forward[id].is_none() && self.turns(rule.arrow, relation) {
                    self.forward[id] = self.order_forward(rule);
                    if self.forward[id].is_none() {
                        self.stuck.insert(id);
                    }
                }
            }
        }
    }

    fn order_forward(&mut self, rule: &Rule) -> Option<Vec<Step>> {
        let mut steps = rule.body.clone();
        if rule.arrow == Arrow::IfNeeded {
            steps = steps.iter().map(orient::reversible).collect();
            if !flow::stands_alone(&rule.heads, &steps) {
                return None;
            }
        }
        // These turn wherever the rule reads them, so they cost nothing as a key or under a view.
        let is_forced = |id| self.has_datalog(id) || self.recurses(rule, id);
        let is_backward = &|id| self.is_backward(id) && !is_forced(id);
        let mut body = self.orderer(rule, is_backward).forward(&steps);
        for read in reads(&Start::Key, &mut body) {
            let id = read.atom.relation;
            if read.retrieve {
                self.need(id, Need::Datalog);
            } else if read.entry != Entry::Slot || self.has_datalog(id) || self.recurses(rule, id) {
                self.need(id, Need::Whole);
            }
            if read.entry == Entry::Slot && !read.nested && !read.retrieve {
                self.asked_forward.insert(id);
            }
        }
        // A key reads stored facts in any case.
        if let Some(Step::Retrieve(key)) = body.first() {
            body[0] = Step::Query(key.clone());
        }
        Some(body)
    }

    /// For each head of a `:-` rule, a body for its goals, unless it is forward already.
    fn order_backward(&mut self, rule: &Rule) -> Vec<Option<Vec<Step>>> {
        let order = |head: &Atom| {
            let stays = rule.arrow == Arrow::Datalog && !self.turns(rule.arrow, head.relation);
            stays.then(|| self.order_from(&Start::goal(head), rule, false))
        };
        rule.heads.iter().map(order).collect()
    }

    fn order_query(&mut self, query: &Query) -> Vec<Step> {
        let start = Start::Given(query.given.clone());
        let keep = is_path(self.program, &query.rule.body, start.bound());
        self.order_from(&start, &query.rule, keep)
    }

    fn order_from(&mut self, start: &Start, rule: &Rule, keep_order: bool) -> Vec<Step> {
        let is_backward = &|id| self.is_backward(id);
        let orderer = self.orderer(rule, is_backward);
        let mut body =
            if keep_order { rule.body.clone() } else { orderer.backward(&rule.body, start) };
        for read in reads(start, &mut body) {
            if read.retrieve {
                self.need(read.atom.relation, Need::Datalog);
            } else if read.entry.needs_view() {
                self.need(read.atom.relation, Need::Whole);
            }
        }
        self.turn_forward();
        body
    }

    fn finish(&mut self, id: usize, backward: Vec<Option<Vec<Step>>>) -> Lowered {
        let rule = &self.program.rules[id];
        if self.stuck.contains(&id) {
            return Lowered::Stuck;
        }
        let part = |arrow, heads, body| Rule { arrow, heads, body, ..rule.clone() };
        let (mut parts, mut forward_heads) = (Vec::new(), Vec::new());
        for (head, body) in rule.heads.iter().zip(backward) {
            let head = Atom { view: None, ..head.clone() };
            match body.filter(|_| !self.turns(rule.arrow, head.relation)) {
                Some(body) => parts.push(part(Arrow::IfNeeded, vec![head], body)),
                None => forward_heads.push(head),
            }
        }
        parts.extend(self.forward[id].take().map(|body| part(Arrow::IfAdded, forward_heads, body)));
        if parts.is_empty() { Lowered::Unchanged } else { Lowered::Into(parts) }
    }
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

/// Whether the frame of a head is the result of a computation. A goal could only compare with such
/// a frame, after finding every solution of the body.
fn computes_frame(head: &Atom, steps: &[Step]) -> bool {
    let Some(frame) = head.terms.first().and_then(Term::var) else { return false };
    // Giving the frame gives all that it is equal to or made of.
    let mut parts = Vars::from([frame]);
    flow::saturate(steps, &mut parts, |position, parts, _| match &steps[position] {
        Step::Same(_, Term::Var(_)) => true,
        Step::Unify { whole, .. } => parts.contains(whole),
        _ => false,
    });
    let has_part = |vars: &[VarId]| vars.iter().any(|var| parts.contains(var));
    let is_read = |step: &Step| match step {
        Step::Query(_) | Step::Retrieve(_) | Step::Same(_, Term::Const(_)) => {
            has_part(&step.vars())
        }
        _ => false,
    };
    let is_computed = |step: &Step| match step {
        Step::Let(pattern, _) | Step::For(pattern, _) => has_part(&pattern.binds),
        Step::Aggregate { result, .. } => has_part(result.var().as_slice()),
        _ => false,
    };
    steps.iter().any(is_computed) && !steps.iter().any(is_read)
}
