//! Turns a path into a nested-loop join over indexes: a list of loops and tests.
//!
//! [`super::choose`] picks each next step, and [`super::sets`] takes out the groups of steps that
//! can work on a whole slot. A step that can panic, warn or ask for a goal waits for all that are
//! written before it; if it did not, it would meet values that its guards keep from it.

use std::collections::BTreeSet;

use super::clause::Var;
use super::store::Store;
use super::{IndexId, Local, Op, Operand, Walk};
use crate::order::Rank;
use crate::order::limits::mirror;
use crate::program::{
    Atom, Comparison, Expr, Function, Nested, Operator, PerRelation, RelationId, Risk, Step, Term,
    VarId, alternatives, walk,
};

/// The variables that have values, in the order in which they got them.
pub type Bound = Vec<VarId>;

/// A step that is still to be placed.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub position: usize,
    pub step: &'a Step,
    /// It is a proposition that runs the if-needed rules of its slot.
    pub asks: bool,
    has_asked: bool,
    /// It is the delta of a semi-naive rule: the new rows of one slot, whose key is bound.
    pub is_new: bool,
    /// It runs only when all steps written before it have.
    pub waits: bool,
    /// It is a test that does not run, and is there only to bound a range.
    pub only_bounds: bool,
}

/// The goal that a path runs for, which must hear of changes to what it reads.
#[derive(Clone)]
pub struct Reader {
    pub relation: RelationId,
    pub own_frame: Option<VarId>,
    pub computed: BTreeSet<VarId>,
}

/// What the routine that is being planned allows and needs.
#[derive(Clone, Default)]
pub struct JoinMode {
    /// Whole slots can be collected and combined, and no goal is ever asked.
    pub is_bulk: bool,
    /// Each solution counts, so no variable may be projected away.
    pub counts: bool,
    /// The path is under a `!` or an aggregate.
    pub is_nested: bool,
    /// The path is that of a `min` or a `max` of this value.
    pub extreme: Option<(Expr, Walk)>,
    /// The propositions of the path, if all its solutions are gone through one by one.
    pub enumerated: Vec<Atom>,
    /// Tests may move, but loops keep their order, so no more is read than a query would.
    pub follows_path: bool,
    /// Each step tells an explanation that it holds.
    pub explains: bool,
    pub reader: Option<Reader>,
    /// The relations of the stratum that is being derived.
    pub growing: Vec<RelationId>,
    /// The columns of the new rows that a closure's rule is given.
    pub new_columns: Vec<usize>,
    /// The one frame that the routine derives.
    pub frame: Option<VarId>,
    /// If the routine runs for one fact of a recursive rule in a live base, the relations of that
    /// rule that have rules themselves.
    pub derived: Vec<RelationId>,
    /// The step that may not be the first loop, by its position.
    pub barred: Option<usize>,
    /// The position of the first loop, once it is placed, if another step could have been.
    pub first_choice: Option<usize>,
    /// Relations that have an index at hand, for tests that any index can serve.
    pub at_hand: Vec<(RelationId, IndexId)>,
}

/// Plans one routine.
pub struct Joiner<'a> {
    pub store: &'a mut Store,
    pub backward: &'a PerRelation<bool>,
    pub vars: Vec<Var>,
    pub mode: JoinMode,
    pub locals: Local,
    /// The number of the next memo.
    pub memos: usize,
}

/// Whether a step could panic, overflow or warn on values that earlier steps would have ruled out.
fn is_risky(step: &Step) -> bool {
    let mut is_risky = false;
    walk(std::slice::from_ref(step), &mut |step, _| {
        is_risky |= step.risk() != Risk::None || matches!(step, Step::Aggregate { .. });
    });
    is_risky
}

impl Item<'_> {
    pub fn unbound(&self, bound: &Bound) -> Vec<VarId> {
        self.step.vars().into_iter().filter(|var| !bound.contains(var)).collect()
    }

    pub fn is_ready(&self, items: &[Item<'_>], bound: &Bound) -> bool {
        self.step.can_run(|var| bound.contains(&var))
            && !(self.waits && items.iter().any(|other| other.position < self.position))
            && !self.follows_unasked(items)
    }

    /// Whether an earlier step has yet to ask for its goal. In `a(x), b(x), c(x) -> …`, a later
    /// fact of `c` fires the rule without asking for `b(x)`. So `b(x)` must be asked for now, even
    /// though testing `c(x)` first would show that the rule fails.
    pub fn follows_unasked(&self, items: &[Item<'_>]) -> bool {
        items.iter().any(|other| other.position < self.position && other.asks && !other.has_asked)
    }
}

pub fn is_known(term: &Term, bound: &Bound) -> bool {
    term.var().is_none_or(|var| bound.contains(&var))
}

/// The variables that the items, but for the one at `except`, and the end still need.
pub fn needed(items: &[Item<'_>], except: Option<usize>, end: &Op) -> BTreeSet<VarId> {
    let others = items.iter().enumerate().filter(|(at, _)| Some(*at) != except);
    others.flat_map(|(_, item)| item.step.vars()).chain(end.uses()).collect()
}

impl Joiner<'_> {
    /// Whether a step is a query that runs if-needed rules.
    pub fn can_ask(&self, step: &Step) -> bool {
        matches!(step, Step::Query(atom) if atom.view.is_none() && self.backward[atom.relation])
    }

    /// Items that the join may reorder. Those that can fail or ask for a goal still wait their
    /// turn. The propositions from position `first_ask` on run if-needed rules.
    pub fn free<'s>(&self, steps: &'s [Step], first_ask: usize) -> Vec<Item<'s>> {
        let item = |(position, step): (usize, &'s Step)| {
            let mut asks_inside = false;
            let inner = step.nested().map_or(&[][..], |path| &path.steps);
            walk(inner, &mut |step, _| asks_inside |= self.can_ask(step));
            let asks = position >= first_ask && self.can_ask(step);
            Item {
                position,
                step,
                asks,
                has_asked: false,
                is_new: false,
                only_bounds: false,
                waits: asks || asks_inside || is_risky(step),
            }
        };
        steps.iter().enumerate().map(item).collect()
    }

    /// Steps that run as written.
    pub fn ordered<'s>(&self, steps: &'s [Step]) -> Vec<Item<'s>> {
        self.free(steps, 0).into_iter().map(|item| Item { waits: true, ..item }).collect()
    }

    /// Places all items, and then `end`.
    pub fn solve(&mut self, mut items: Vec<Item<'_>>, mut bound: Bound, mut end: Op) -> Vec<Op> {
        let (mut ops, given) = (Vec::new(), bound.len());
        let is_enumerated = !self.mode.is_nested && !matches!(end, Op::Found);
        let atoms = items.iter().filter_map(|item| item.step.atom()).filter(|_| is_enumerated);
        let around = std::mem::replace(&mut self.mode.enumerated, atoms.cloned().collect());
        loop {
            // A goal is asked for as soon as it may be, wherever its slot is then read.
            let first = items.iter_mut().min_by_key(|item| item.position);
            if let Some(item) = first.filter(|item| item.asks && !item.has_asked) {
                item.has_asked = true;
                item.step.atom().inspect(|atom| self.announce(atom, true, &mut ops));
            }
            self.drop_repeats(&mut items, &mut bound, &mut ops, &end);
            let Some((at, rank)) = self.choose(&items, &bound, given, &end) else { break };
            if !rank.is_test() && self.set_apart(&mut items, &bound, &mut ops, &mut end) {
                continue;
            }
            if !rank.is_test() && !self.mode.derived.is_empty() && bound.len() == given {
                self.note_first_loop(&items, &bound, at, &end);
            }
            if rank == Rank::Scan && self.mode.is_bulk {
                let (index, into) = self.frames_to_list(&items, &bound);
                bound.extend(&into);
                ops.push(Op::EachFrame { index, into });
                continue;
            }
            let wanted = needed(&items, Some(at), &end);
            if let Some(atom) = items[at].step.atom()
                && let Some(entrance) = self.entrance(atom, &items, &bound)
            {
                self.enter_range(
                    (items.remove(at), entrance),
                    &mut items,
                    &wanted,
                    &mut bound,
                    &mut ops,
                );
                continue;
            }
            let (item, known) = (items.remove(at), bound.len());
            let atom = item.step.atom().filter(|_| !item.is_new && !rank.is_test());
            if !atom.is_some_and(|atom| self.meet(atom, &items, &wanted, &mut bound, &mut ops)) {
                self.place(item, &wanted, &mut bound, &mut ops);
            }
            if self.mode.explains {
                // `explain` turns the position into a count, and numbers the variables.
                let bound = bound[known..].iter().map(|&var| (var, var)).collect();
                ops.push(Op::Passed { count: item.position, bound });
            }
        }
        self.mode.enumerated = around;
        ops.push(end);
        ops
    }

    /// Has `plan` place the steps of a path, or those of each of its alternatives.
    pub fn each_alternative(
        &mut self,
        steps: &[Step],
        mut plan: impl FnMut(&mut Self, &[Step]) -> Vec<Op>,
    ) -> Vec<Op> {
        match &alternatives(steps)[..] {
            [only] => plan(self, only),
            several => several.iter().map(|steps| Op::Alternative(plan(self, steps))).collect(),
        }
    }

    /// Whether a proposition only has to be tested, since nothing needs what it would bind.
    pub fn only_tests(&self, atom: &Atom, bound: &Bound, wanted: &BTreeSet<VarId>) -> bool {
        let free: Vec<VarId> = atom.vars().filter(|var| !bound.contains(var)).collect();
        let is_spare = |(at, var)| !wanted.contains(var) && !free[..at].contains(var);
        free.is_empty() || !self.mode.counts && free.iter().enumerate().all(is_spare)
    }

    fn place(
        &mut self,
        item: Item<'_>,
        wanted: &BTreeSet<VarId>,
        bound: &mut Bound,
        ops: &mut Vec<Op>,
    ) {
        let start = ops.len();
        let compared =
            |binds: &[VarId]| binds.iter().copied().filter(|it| bound.contains(it)).collect();
        match item.step {
            Step::Query(atom) | Step::Retrieve(atom) if item.is_new => {
                self.enter_new(atom, bound, wanted, ops);
            }
            Step::Query(atom) | Step::Retrieve(atom) => {
                if !item.asks {
                    self.announce(atom, false, ops);
                }
                self.enter(atom, bound, wanted, ops);
            }
            Step::Not(path) => self.negate(path, bound, ops),
            Step::Aggregate { result, function, with, value, path } => {
                let result = result.var().expect("a result is a variable");
                let own = if bound.contains(&result) { self.twin(result) } else { result };
                let end = Op::Accumulate(value.clone());
                let inner = self.nest(path, path.outer.clone(), Some(*function), end);
                let memo = self.memo(path, value.as_ref(), bound, ops);
                let (function, with) = (*function, with.clone());
                ops.push(Op::Aggregate { result: own, function, with, ops: inner, memo });
                if own != result {
                    ops.push(Op::Compare(own, Comparison::Eq, Operand::Var(result)));
                }
            }
            Step::Compare(Term::Var(var), comparison, other) => {
                ops.push(Op::Compare(*var, *comparison, self.beside(*var, other)));
            }
            Step::Compare(other, comparison, var) => {
                let var = var.var().expect("one side is a variable");
                ops.push(Op::Compare(var, mirror(*comparison), self.beside(var, other)));
            }
            Step::Same(var, term) => ops.push(match (bound.contains(var), term) {
                (true, Term::Var(other)) if !bound.contains(other) => {
                    Op::Copy(*other, Operand::Var(*var))
                }
                (true, _) => Op::Compare(*var, Comparison::Eq, self.beside(*var, term)),
                (false, _) => Op::Copy(*var, self.beside(*var, term)),
            }),
            Step::Test(_) if item.only_bounds => {}
            Step::Test(test) => ops.push(Op::Test(test.clone())),
            Step::Let(pattern, value) => {
                let compared = compared(&pattern.binds);
                ops.push(Op::Let {
                    pattern: pattern.clone(),
                    value: value.clone(),
                    compared,
                    memo: None,
                });
            }
            Step::For(pattern, items) => {
                let compared = compared(&pattern.binds);
                let distinct =
                    self.mode.counts && !matches!(items.operator(), Some(Operator::Range { .. }));
                ops.push(Op::For {
                    pattern: pattern.clone(),
                    items: items.clone(),
                    compared,
                    distinct,
                });
            }
            Step::Alternative(_) => unreachable!("it is planned as a path of its own"),
            Step::Unify { .. } => unreachable!("lowering has made it a `let`"),
        }
        bound.extend(ops[start..].iter().flat_map(Op::binds));
    }

    fn negate(&mut self, path: &Nested, bound: &Bound, ops: &mut Vec<Op>) {
        let outer = bound.iter().copied().filter(|var| path.outer.contains(var)).collect();
        let mut inner = self.nest(path, outer, None, Op::Found);
        // A single test needs no block of its own. A goal that is not finished skips either way.
        if let [lead @ .., test, Op::Found] = &mut inner[..]
            && lead.iter().all(|op| matches!(op, Op::Watch { .. } | Op::Ask { .. }))
            && let Op::Any { wanted, .. }
            | Op::Has { wanted, .. }
            | Op::Member { wanted, .. }
            | Op::Contains { wanted, .. }
            | Op::Exists { wanted, .. } = test
        {
            *wanted = !*wanted;
            inner.pop();
            ops.append(&mut inner);
        } else {
            ops.push(Op::Exists { ops: inner, wanted: false });
        }
    }

    /// The path of an aggregate or, without a `function`, of a `!`.
    fn nest(
        &mut self,
        path: &Nested,
        outer: Bound,
        function: Option<Function>,
        end: Op,
    ) -> Vec<Op> {
        let extreme = match (function, &end) {
            (Some(Function::Min), Op::Accumulate(Some(it))) => Some((it.clone(), Walk::ToLeast)),
            (Some(Function::Max), Op::Accumulate(Some(it))) => Some((it.clone(), Walk::ToGreatest)),
            _ => None,
        };
        let counts = function.is_some();
        let inside =
            JoinMode { counts, extreme, is_nested: true, explains: false, ..self.mode.clone() };
        let outside = std::mem::replace(&mut self.mode, inside);
        let ops = self.each_alternative(&path.steps, |joiner, steps| {
            let items = if outside.is_bulk { joiner.free(steps, 0) } else { joiner.ordered(steps) };
            joiner.solve(items, outer.clone(), end.clone())
        });
        self.mode = outside;
        ops
    }

    /// The number and the key of a table that remembers an aggregate's results. There is none if no
    /// key can come twice, or if the aggregate only counts one slot, which takes constant time.
    fn memo(
        &mut self,
        path: &Nested,
        value: Option<&Expr>,
        bound: &Bound,
        earlier: &[Op],
    ) -> Option<(usize, Bound)> {
        let is_typed = |var: &VarId| self.vars[*var].domain.is_some();
        // A variable that is computed from the others brings no new turn of a loop.
        let mut looped = earlier.iter().filter(|op| op.is_loop()).flat_map(Op::binds);
        let is_given = |var: &VarId| earlier.iter().all(|op| !op.binds().contains(var));
        let can_recur = self.mode.is_nested
            || looped.any(|var| !path.outer.contains(&var))
            || bound.iter().any(|var| is_given(var) && !path.outer.contains(var));
        let is_quick = match &path.steps[..] {
            [Step::Query(atom)] => {
                value.is_none() && atom.vars().any(|it| path.outer.contains(&it))
            }
            _ => false,
        };
        let is_wanted =
            self.mode.is_bulk && can_recur && !is_quick && path.outer.iter().all(is_typed);
        self.memos += usize::from(is_wanted);
        is_wanted.then(|| (self.memos - 1, path.outer.clone()))
    }

    /// A new variable with the domain of `var`.
    fn twin(&mut self, var: VarId) -> VarId {
        self.vars.push(Var { name: None, domain: self.vars[var].domain });
        self.vars.len() - 1
    }

    /// A term that is compared with `var`.
    fn beside(&mut self, var: VarId, term: &Term) -> Operand {
        self.operand(term, self.vars[var].domain.expect("what is compared has a type"))
    }
}
