//! Rules and named queries.

use super::path::Scope;
use super::{Generator, Style};
use crate::tree::{Arrow, Atom, Expr, Order, Query, REAL_FRAME, RelationId, Rule, Step, Term, Var};
use crate::value::Type;

/// How often to try for a rule. A try fails if, say, no variable fits a column of the head.
pub(super) const TRIES: usize = 40;

impl Generator {
    pub(super) fn add_rules(&mut self) {
        let style = self.style;
        let arrows = match style {
            Style::Backward => [Arrow::IfNeeded; 3],
            Style::Forward => [Arrow::IfAdded; 3],
            Style::Datalog | Style::Souffle => [Arrow::Datalog; 3],
            Style::Partitioned if self.chance(50) => {
                [self.one_of([Arrow::IfNeeded, Arrow::IfAdded, Arrow::Datalog]); 3]
            }
            _ => [Arrow::IfNeeded, Arrow::IfAdded, Arrow::Datalog],
        };
        for head in self.relations(|level| level > 0) {
            for number in 0..self.one_of([1, 2, 2, 3]) {
                let rule = (0..TRIES).find_map(|_| {
                    let arrow = self.one_of(arrows);
                    // The first rule gives a recursion something to start from.
                    self.rule(arrow, head, number > 0 && !self.is_sealed(head))
                });
                self.program.rules.extend(rule);
            }
        }
        self.add_topic_rules(arrows);
        self.rng.shuffle(&mut self.program.rules);
    }

    pub(super) fn add_queries(&mut self) {
        if self.style == Style::Souffle {
            return;
        }
        for _ in 0..self.rng.usize(..=2) {
            let all = self.relations(|_| true);
            let negatable = self.relations(|level| level <= self.highest_negated_level);
            let mut scope = Scope::new(false, all, negatable);
            let body = self.path(&mut scope, None);
            let (mut given, mut shown) = (Vec::new(), Vec::new());
            for (var, ty) in scope.bound_by_propositions() {
                if self.chance(if given.is_empty() { 70 } else { 15 }) {
                    given.push((var, ty));
                } else if self.chance(80) {
                    shown.push(var);
                }
            }
            let written = self.any_order();
            self.program.queries.push(Query { given, shown, body, written });
        }
    }

    fn any_order(&mut self) -> Order {
        if self.chance(70) { Order::Shuffled(self.rng.u64(..)) } else { Order::Unchanged }
    }

    pub(super) fn rule(&mut self, arrow: Arrow, head: RelationId, recursive: bool) -> Option<Rule> {
        let level = self.levels[head];
        if arrow == Arrow::IfNeeded && level < self.first_backward_level {
            return None;
        }
        let mut readable = self.relations(|other| other < level || recursive && other == level);
        if arrow == Arrow::IfAdded {
            readable.retain(|&relation| self.may_retrieve(relation));
        }
        let highest = self.highest_negated_level.min(level - 1);
        let negatable = readable.iter().copied().filter(|&other| self.levels[other] <= highest);
        let mut scope = Scope::new(arrow != Arrow::Datalog, readable.clone(), negatable.collect());
        if recursive {
            // Listed again, to be read more often.
            scope.readable.extend(readable.iter().filter(|&&other| self.levels[other] == level));
            scope.readable.extend(readable.iter().filter(|&&other| other == head));
        }

        let columns = self.columns(head);
        let mut rule = match columns.len() == 2 && self.chance(50) {
            true => self.chain(arrow, head, &mut scope)?,
            false => self.free_form(arrow, head, &mut scope)?,
        };
        if let Some(column) = self.program.relations[head].described {
            // The frame of a goal must stay.
            (column > 0 || arrow != Arrow::IfNeeded).then_some(())?;
            rule.heads[0].terms[column] = Term::Const(REAL_FRAME.into());
        }
        if self.chance(15) {
            let other = self.pick(self.relations(|other| other >= level));
            let other = other.filter(|&other| !self.is_sealed(other))?;
            let frame = rule.heads[0].terms.first().filter(|_| arrow == Arrow::IfNeeded);
            let mut second = self.head(arrow, other, &scope)?;
            if arrow == Arrow::IfNeeded {
                // Each head is checked on its own, so this one must give the same frame.
                self.columns(other).first().filter(|&ty| Some(ty) == columns.first())?;
                second.terms[0] = frame?.clone();
            }
            rule.heads.push(second);
        }
        rule.written = match arrow {
            Arrow::Datalog => self.any_order(),
            Arrow::IfNeeded => self.test_of_the_goal(&rule).map_or(rule.written, Order::Hoisted),
            Arrow::IfAdded => rule.written,
        };
        Some(rule)
    }

    /// A step that needs only the frame of the goal, and so may be written before what binds it.
    fn test_of_the_goal(&mut self, rule: &Rule) -> Option<usize> {
        let Some(&Term::Var(frame)) = rule.heads[0].terms.first() else { return None };
        let is_test = |step: &Step| {
            matches!(step, Step::Absent(_) | Step::Compare(..) | Step::If(..))
                && step.vars().iter().all(|&var| var == frame)
        };
        rule.body.iter().position(is_test).filter(|_| self.chance(50))
    }

    fn free_form(&mut self, arrow: Arrow, head: RelationId, scope: &mut Scope) -> Option<Rule> {
        let columns = self.columns(head);
        let mut frame = None;
        if let (Arrow::IfNeeded, Some(&ty)) = (arrow, columns.first()) {
            frame = Some(match self.chance(90) {
                true => Term::Var(scope.give(ty)),
                false => Term::Const(self.constant(ty)),
            });
        }
        scope.awaits_key = arrow == Arrow::IfAdded;
        let mut body = self.path(scope, None);
        // A proposition must bind the frame of the goal too.
        if scope.given.is_some() {
            return None;
        }
        let mut head = self.head(arrow, head, scope)?;
        let first_free = usize::from(frame.is_some());
        if let Some(frame) = frame {
            head.terms[0] = frame;
        }
        let numbers = (first_free..columns.len()).filter(|&at| columns[at] == Type::Signed);
        if let Some(column) = self.pick(numbers).filter(|_| self.chance(50)) {
            let result = scope.fresh();
            body.push(self.aggregate_into(result, scope)?);
            head.terms[column] = Term::Var(result);
        }
        Some(Rule { arrow, heads: vec![head], making: None, body, written: Order::Unchanged })
    }

    fn head(&mut self, arrow: Arrow, relation: RelationId, scope: &Scope) -> Option<Atom> {
        let mut terms = Vec::new();
        for ty in self.columns(relation) {
            let mut vars = scope.of_type(ty);
            if self.chance(90) && vars.iter().any(|&var| !terms.contains(&Term::Var(var))) {
                vars.retain(|&var| !terms.contains(&Term::Var(var)));
            }
            let computed = match ty {
                Type::Signed if self.chance(25) => self.remainder(scope),
                Type::Symbol if self.style != Style::Souffle && self.chance(10) => {
                    self.remainder(scope).map(|suffix| Expr::Name(suffix.into()))
                }
                _ => None,
            };
            terms.push(match (computed, self.pick(vars)) {
                (Some(expr), _) => Term::Computed(expr),
                (None, Some(var)) if self.chance(95) => Term::Var(var),
                (None, None) if self.chance(70) => return None,
                (None, _) => Term::Const(self.constant(ty)),
            });
        }
        let declared = &self.program.relations[relation];
        let inverse = (0..declared.views.len()).find(|&view| declared.frame(Some(view)).is_some());
        let view = inverse.filter(|_| arrow != Arrow::IfNeeded && self.chance(20));
        Some(Atom { relation, view, terms })
    }

    /// `h(x, z)` from `a(x, y), b(y, z)` and the like: the shapes of closures, same-generation and
    /// triangles, which the planner treats specially and free-form rules seldom hit.
    fn chain(&mut self, arrow: Arrow, head: RelationId, scope: &mut Scope) -> Option<Rule> {
        let columns = self.columns(head);
        let start = scope.bind(columns[0], true);
        let (mut body, mut end) = (Vec::new(), (start, columns[0]));
        for position in 0..self.one_of([1, 1, 2, 2, 2, 2, 3, 3, 4]) {
            let may_turn = arrow == Arrow::Datalog || arrow == Arrow::IfAdded && position == 0;
            let (relation, from) = self.link(end.1, may_turn, scope)?;
            let ty = self.columns(relation)[1 - from];
            let next = scope.bind(ty, true);
            body.push(binary(relation, from, end.0, next));
            end = (next, ty);
        }
        if self.chance(15) {
            let (relation, from) = self.link(columns[0], true, scope)?;
            (self.columns(relation)[1 - from] == end.1).then_some(())?;
            body.push(binary(relation, from, start, end.0));
        }
        if self.chance(25) {
            body.extend(self.other_steps(scope)?);
        }
        let terms = vec![Term::Var(start), Term::Var(end.0)];
        let heads = vec![Atom { relation: head, view: None, terms }];
        (end.1 == columns[1]).then_some(Rule {
            arrow,
            heads,
            making: None,
            body,
            written: Order::Unchanged,
        })
    }

    /// A binary relation, and a column of type `ty` by which to enter it.
    fn link(&mut self, ty: Type, may_turn: bool, scope: &Scope) -> Option<(RelationId, usize)> {
        let from = usize::from(may_turn && self.chance(25));
        let fits = |&&relation: &&RelationId| {
            let columns = self.columns(relation);
            columns.len() == 2 && columns[from] == ty
        };
        let relations = Vec::from_iter(scope.readable.iter().filter(fits).copied());
        Some((self.pick(relations)?, from))
    }
}

pub(super) fn binary(relation: RelationId, from: usize, source: Var, target: Var) -> Step {
    let mut terms = vec![Term::Var(source), Term::Var(target)];
    terms.rotate_left(from);
    Step::Query(Atom { relation, view: None, terms })
}
