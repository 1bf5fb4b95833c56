//! Whether a better value in a recursion always leads to conclusions that are at least as good.
//!
//! If so, no fact that loses is needed, and the result is the same in any order of derivation. The
//! method is abstract interpretation: each variable and column gets a [`Trend`], up to a fixed
//! point.
//!
//! It reads only the nodes of an expression tree, so the user's Rust has an unknown trend, whatever
//! it is called, and some monotone rules are not recognised. It assumes that nothing overflows.

use std::collections::{BTreeMap, BTreeSet};

use super::Ranking;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{
    Arithmetic, Comparison, Constant, Expr, Extreme, Merge, Operator, Program, RelationId, Rule,
    Step, Term, VarId,
};

/// How a value changes when a ranked fact that it comes from is beaten.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trend {
    Steady,
    Falls,
    Rises,
    Unknown,
}

impl Trend {
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Steady, it) | (it, Self::Steady) => it,
            _ if self == other => self,
            _ => Self::Unknown,
        }
    }

    fn reversed(self) -> Self {
        match self {
            Self::Falls => Self::Rises,
            Self::Rises => Self::Falls,
            _ => self,
        }
    }

    /// After it is multiplied or divided by `factor`. Only a literal has a known sign.
    fn scaled(self, factor: &Expr) -> Self {
        match factor.value() {
            Some(Constant::Integer { negative: true, .. }) => self.reversed(),
            Some(Constant::Float(factor)) if *factor < 0.0 => self.reversed(),
            Some(Constant::Integer { .. } | Constant::Float(_)) => self,
            _ => Self::Unknown,
        }
    }

    /// Whether `self < other` stays true.
    fn stays_below(self, other: Self) -> bool {
        matches!(self.and(other.reversed()), Self::Steady | Self::Falls)
    }
}

pub struct Flow {
    /// The members without a ranking that hold values which come from ranked ones.
    pub carriers: Vec<RelationId>,
    /// A warning at the first rule that may not be monotone.
    pub fault: Option<Diagnostic>,
}

/// The rules of `members` have one head each.
pub fn analyse(
    program: &Program,
    members: &[RelationId],
    ranked: &BTreeMap<RelationId, Ranking>,
) -> Flow {
    let mut columns = BTreeMap::new();
    for (&id, ranking) in ranked {
        let outside =
            (0..program.relations[id].columns.len()).filter(|it| !ranking.group.contains(it));
        columns.extend(outside.map(|column| ((id, column), Trend::Unknown)));
        if let Some(Merge::Extreme(extreme)) = ranking.merge {
            let trend = if extreme == Extreme::Min { Trend::Falls } else { Trend::Rises };
            columns.insert((id, ranking.column), trend);
        }
    }
    let rules = || program.rules.iter().filter(|rule| members.contains(&rule.heads[0].relation));
    let (mut faulty, mut has_grown) = (None, true);
    while std::mem::take(&mut has_grown) {
        for rule in rules() {
            let (trace, head) = (Trace::new(rule, &columns), &rule.heads[0]);
            let mut is_monotone = trace.is_monotone;
            for (column, term) in head.terms.iter().enumerate() {
                let (trend, place) = (trace.term(term), (head.relation, column));
                let held = columns.get(&place).copied().unwrap_or(Trend::Steady);
                if ranked.contains_key(&head.relation) {
                    is_monotone &=
                        trend == Trend::Steady || trend == held && held != Trend::Unknown;
                } else if program.relations[head.relation].keeps.is_selective() {
                    is_monotone &= trend == Trend::Steady;
                } else if held.and(trend) != held {
                    columns.insert(place, held.and(trend));
                    has_grown = true;
                }
            }
            faulty = faulty.or((!is_monotone).then_some(rule));
        }
    }
    let carriers = columns.keys().map(|place| place.0).filter(|id| !ranked.contains_key(id));
    let mut carriers = BTreeSet::from_iter(carriers);
    let is_users = |(&id, ranking): (&RelationId, &Ranking)| {
        ranking.needs_code(&program.relations[id].columns[ranking.column].ty)
    };
    // Nothing can be shown of the user's own types, so we take their word. Any plain member may then
    // have a fact that only a beaten value gave.
    if ranked.iter().any(is_users) && faulty.take().is_some() {
        let is_plain = |id: &&RelationId| {
            !ranked.contains_key(id) && !program.relations[**id].keeps.is_selective()
        };
        carriers.extend(members.iter().filter(is_plain));
    }
    let fault = faulty.zip(ranked.keys().next()).map(|(rule, &id)| {
        let name = &program.relations[id].name;
        let message = format!(
            "this rule can miss a conclusion: it does not see every value that `{name}` discards"
        );
        Diagnostic::new(Code::Incomplete, &rule.at, message)
            .help("the answers can then depend on the order of updates")
            .help("if a better value always gives a result at least as good, allow `incomplete`")
    });
    Flow { carriers: carriers.into_iter().collect(), fault }
}

/// The trend of each variable of one rule.
struct Trace {
    trends: BTreeMap<VarId, Trend>,
    /// No step that holds can fail for a better value.
    is_monotone: bool,
}

impl Trace {
    fn new(rule: &Rule, columns: &BTreeMap<(RelationId, usize), Trend>) -> Self {
        let mut trace = Self { trends: BTreeMap::new(), is_monotone: true };
        for step in &rule.body {
            match step {
                Step::Query(atom) | Step::Retrieve(atom) => {
                    for (column, term) in atom.terms.iter().enumerate() {
                        let trend = columns.get(&(atom.relation, column));
                        trace.bind(term, trend.copied().unwrap_or(Trend::Steady));
                    }
                }
                Step::Compare(left, comparison, right) => {
                    trace.is_monotone &= holds_on(trace.term(left), *comparison, trace.term(right));
                }
                Step::Same(var, term) => trace.bind(&Term::Var(*var), trace.term(term)),
                Step::Test(test) => trace.is_monotone &= trace.stays_true(test),
                Step::Let(pattern, value) if pattern.var().is_some() && value.loss().is_none() => {
                    trace.bind(&Term::Var(pattern.binds[0]), trace.expr(value));
                }
                _ => {
                    let is_steady = trace.are_steady(&step.vars());
                    trace.is_monotone &= is_steady;
                    let trend = if is_steady { Trend::Steady } else { Trend::Unknown };
                    step.vars()
                        .into_iter()
                        .for_each(|var| _ = trace.trends.entry(var).or_insert(trend));
                }
            }
        }
        trace
    }

    /// Gives a term its value or, if it has one, compares the two.
    fn bind(&mut self, term: &Term, trend: Trend) {
        match term.var().filter(|var| !self.trends.contains_key(var)) {
            Some(var) => _ = self.trends.insert(var, trend),
            None => self.is_monotone &= self.term(term).and(trend) == Trend::Steady,
        }
    }

    fn term(&self, term: &Term) -> Trend {
        term.var().and_then(|var| self.trends.get(&var)).copied().unwrap_or(Trend::Steady)
    }

    fn are_steady(&self, vars: &[VarId]) -> bool {
        vars.iter().all(|&var| self.term(&Term::Var(var)) == Trend::Steady)
    }

    fn expr(&self, expr: &Expr) -> Trend {
        use Arithmetic::{Add, Divide, Multiply, Negate, Subtract};
        if let Some(var) = expr.var() {
            return self.term(&Term::Var(var));
        }
        match (expr.operator(), expr.operands()) {
            _ if self.are_steady(&expr.uses) => Trend::Steady,
            (Some(Operator::Min | Operator::Max | Operator::Arithmetic(Add, _)), [a, b]) => {
                self.expr(a).and(self.expr(b))
            }
            (Some(Operator::Arithmetic(Subtract, _)), [a, b]) => {
                self.expr(a).and(self.expr(b).reversed())
            }
            (Some(Operator::Arithmetic(Negate, _)), [a]) => self.expr(a).reversed(),
            (Some(Operator::Arithmetic(Multiply, _)), [factor, a]) if factor.value().is_some() => {
                self.expr(a).scaled(factor)
            }
            (Some(Operator::Arithmetic(Multiply | Divide, _)), [a, factor]) => {
                self.expr(a).scaled(factor)
            }
            _ => Trend::Unknown,
        }
    }

    fn stays_true(&self, test: &Expr) -> bool {
        match (test.operator(), test.operands()) {
            _ if self.are_steady(&test.uses) => true,
            (Some(Operator::And | Operator::Or), [a, b]) => {
                self.stays_true(a) && self.stays_true(b)
            }
            (Some(Operator::Compare(comparison)), [a, b]) => {
                holds_on(self.expr(a), *comparison, self.expr(b))
            }
            _ => false,
        }
    }
}

fn holds_on(left: Trend, comparison: Comparison, right: Trend) -> bool {
    match comparison {
        Comparison::Lt | Comparison::Le => left.stays_below(right),
        Comparison::Gt | Comparison::Ge => right.stays_below(left),
        Comparison::Eq | Comparison::Ne => left.and(right) == Trend::Steady,
    }
}
