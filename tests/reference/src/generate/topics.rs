//! New frames, chaining rules and relations that keep some facts. Each takes a shape of rule that
//! chance alone would seldom give.

use super::rule::{TRIES, binary};
use super::{Generator, Style};
use crate::tree::{Arrow, Atom, Expr, Keeps, Making, Order, RelationId, Rule, Step, Term, Var};
use crate::value::Type;

/// What a program has beside plain rules.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    Frames,
    Chaining,
    Keeping,
}

impl Topic {
    /// Five turns, which share no factor with those of the styles.
    pub fn of(seed: u64) -> &'static [Self] {
        match seed % 5 {
            _ if Style::of(seed) == Style::Souffle => &[],
            0 => &[Self::Keeping],
            1 => &[Self::Frames],
            2 => &[Self::Keeping, Self::Frames],
            3 => &[Self::Chaining],
            _ => &[Self::Chaining, Self::Frames],
        }
    }
}

/// The name of a frame shows so many values in full, whatever they are.
const MOST_SHOWN: usize = 3;
/// Variables from here on stand for new frames, each in one rule of the program.
const FIRST_MADE: Var = 200;

impl Generator {
    pub(super) fn declare_topics(&mut self, common: Type, top: usize) {
        if self.topics.contains(&Topic::Frames) {
            self.making_level = self.rng.usize(1..=top);
            // Looking for a frame is a `!`, and it runs forward.
            if self.style != Style::Backward && self.highest_negated_level > 0 {
                let columns = self.one_of([vec![common; 2], vec![common, Type::Signed, common]]);
                let id = self.add_relation(self.making_level, columns.clone());
                self.program.relations[id].described = Some(self.one_of([0, columns.len() - 1]));
            }
        }
        if self.topics.contains(&Topic::Chaining) {
            let columns = self.one_of([vec![common; 2], vec![common, Type::Bool, common]]);
            for _ in 0..self.one_of([1, 2, 2]) {
                let id = self.add_relation(top, columns.clone());
                // Either would keep its rules from being rewritten.
                self.program.relations[id].views.clear();
                self.program.relations[id].eager = false;
                self.chained.push(id);
            }
        }
        let forward_levels = 1..self.first_backward_level;
        if self.topics.contains(&Topic::Keeping) && !forward_levels.is_empty() {
            for keeps in [self.one_of([Keeps::Least, Keeps::Greatest]), Keeps::Equivalence] {
                let value = (keeps != Keeps::Equivalence).then_some(Type::Signed);
                let level = self.rng.usize(forward_levels.clone());
                let id = self.add_relation(level, [common; 2].into_iter().chain(value).collect());
                self.program.relations[id].keeps = keeps;
            }
        }
    }

    /// Whether the rules for a relation may read only lower levels, but for those added here.
    pub(super) fn is_sealed(&self, id: RelationId) -> bool {
        let relation = &self.program.relations[id];
        relation.described.is_some() || matches!(relation.keeps, Keeps::Least | Keeps::Greatest)
    }

    pub(super) fn add_topic_rules(&mut self, arrows: [Arrow; 3]) {
        if self.topics.contains(&Topic::Frames) {
            for _ in 0..2 {
                let rule = (0..TRIES).find_map(|_| self.some_rule(arrows));
                self.program.rules.extend(rule);
            }
        }
        self.add_chaining_rules(arrows);
        for id in 0..self.levels.len() {
            let relation = self.program.relations[id].clone();
            if let Some(column) = relation.described {
                for _ in 0..self.one_of([1, 1, 2]) {
                    let rule = (0..TRIES).find_map(|_| self.the_rule(arrows, id, column));
                    self.program.rules.extend(rule);
                }
            } else if self.is_sealed(id) && self.chance(80) {
                let arrow =
                    if arrows[0] == Arrow::Datalog { Arrow::Datalog } else { Arrow::IfAdded };
                let rule = self.route(arrow, id);
                self.program.rules.push(rule);
            }
        }
    }

    /// A plain rule, with a new frame in place of some symbols of its heads.
    fn some_rule(&mut self, arrows: [Arrow; 3]) -> Option<Rule> {
        let level = self.making_level;
        let head = self.pick(self.relations(|it| it == level)).filter(|&it| !self.is_sealed(it))?;
        let (arrow, recursive) = (self.one_of(arrows), self.chance(30));
        let mut rule = self.rule(arrow, head, recursive)?;
        let var = FIRST_MADE + self.program.rules.len();
        for head in &mut rule.heads {
            self.place(var, head, usize::from(arrow == Arrow::IfNeeded));
        }
        // In a recursion a symbol may be a new frame itself, and so without end.
        let can_name = |ty| ty != Type::Tag && !(recursive && ty == Type::Symbol);
        rule.making = Some(Making::Some(var));
        let others = self.program.naming_vars(&rule);
        let is_named = others.len() <= MOST_SHOWN
            && others.iter().all(|&other| can_name(self.type_of(other, &rule)));
        (is_named && rule.heads[0].vars().contains(&var)).then_some(rule)
    }

    fn the_rule(&mut self, arrows: [Arrow; 3], head: RelationId, column: usize) -> Option<Rule> {
        let arrow = Some(self.one_of(arrows)).filter(|&it| it != Arrow::IfNeeded)?;
        let mut rule = self.rule(arrow, head, false)?;
        let var = FIRST_MADE + self.program.rules.len();
        rule.heads[0].terms[column] = Term::Var(var);
        rule.making = Some(Making::The(var));
        if let Some(second) = rule.heads.get_mut(1) {
            self.place(var, second, 0);
        }
        (rule.heads.len() > 1 || self.chance(10)).then_some(rule)
    }

    /// Puts `var` in one column of symbols from `first` on, if there is one.
    fn place(&mut self, var: Var, head: &mut Atom, first: usize) {
        let columns = self.columns(head.relation);
        if let Some(at) =
            self.pick((first..columns.len()).filter(|&at| columns[at] == Type::Symbol))
        {
            head.terms[at] = Term::Var(var);
        }
    }

    /// What no proposition binds is a number.
    fn type_of(&self, var: Var, rule: &Rule) -> Type {
        let column = |atom: &Atom| {
            let at = atom.terms.iter().position(|term| *term == Term::Var(var))?;
            Some(self.columns(atom.relation)[at])
        };
        rule.body.iter().flat_map(Step::atoms).find_map(column).unwrap_or(Type::Signed)
    }

    /// The table of a semigroup, which is associative unless chance leaves a rule out.
    fn add_chaining_rules(&mut self, arrows: [Arrow; 3]) {
        let (members, arrow) = (self.chained.clone(), self.one_of([arrows[0], arrows[2]]));
        let products: [fn(usize, usize) -> usize; 4] =
            [usize::max, |left, _| left, |_, right| right, |left, right| left ^ right];
        let product = self.one_of(products);
        for (left, right) in (0..members.len().pow(2)).map(|at| (at / 2, at % 2)) {
            let atom = |member: usize, from, to| {
                let middle = (self.columns(members[member]).len() == 3).then_some(3);
                let terms = [from].into_iter().chain(middle).chain([to]).map(Term::Var).collect();
                Atom { relation: members[member], view: None, terms }
            };
            let body = [atom(left, 0, 1), atom(right, 1, 2)].map(Step::Query).into();
            let rule = plain(arrow, atom(product(left, right), 0, 2), body);
            if members.len() == 1 || self.chance(90) {
                self.program.rules.push(rule);
            }
        }
    }

    /// Paths along `r0`, whose value gets no better with each step.
    fn route(&mut self, arrow: Arrow, id: RelationId) -> Rule {
        let sign = if self.program.relations[id].keeps == Keeps::Least { '+' } else { '-' };
        let value =
            Expr::Binary(Expr::Var(3).into(), sign, Expr::Number(self.rng.i64(1..3)).into());
        let atom = |end, value| Atom {
            relation: id,
            view: None,
            terms: vec![Term::Var(0), Term::Var(end), value],
        };
        let body = vec![Step::Query(atom(1, Term::Var(3))), binary(0, 0, 1, 2)];
        plain(arrow, atom(2, Term::Computed(value)), body)
    }
}

fn plain(arrow: Arrow, head: Atom, body: Vec<Step>) -> Rule {
    Rule { arrow, heads: vec![head], making: None, body, written: Order::Unchanged }
}
