//! Whether a better value in a recursion always leads to conclusions that are at least as good.
//!
//! If so, no fact that loses is needed, and the result is the same in any order of derivation.
//! Overflow is not considered.

use std::collections::{BTreeMap, BTreeSet};

use syn::{BinOp, Expr, UnOp};

use super::Ranking;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Comparison, Extreme, Program, RelationId, Rule, Step, Term, Type, VarId};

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
        let is_min = ranking.extreme == Some(Extreme::Min);
        columns.insert((id, ranking.column), if is_min { Trend::Falls } else { Trend::Rises });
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
    let fault = faulty.zip(ranked.keys().next()).map(|(rule, &id)| {
        let name = &program.relations[id].name;
        let message = format!(
            "this rule can miss a conclusion: it does not see every value that `{name}` discards"
        );
        Diagnostic::new(Code::Incomplete, &rule.at, message)
            .help("the answers can then depend on the order of updates")
            .help("if a better value always gives a result at least as good, allow `incomplete`")
    });
    Flow { carriers: BTreeSet::from_iter(carriers).into_iter().collect(), fault }
}

/// The trend of each variable of one rule.
struct Trace<'a> {
    rule: &'a Rule,
    trends: BTreeMap<VarId, Trend>,
    /// The variables that a `let` has given a number, whether or not they have a type.
    numbers: BTreeSet<VarId>,
    /// No step that holds can fail for a better value.
    is_monotone: bool,
}

impl<'a> Trace<'a> {
    fn new(rule: &'a Rule, columns: &BTreeMap<(RelationId, usize), Trend>) -> Self {
        let mut trace =
            Self { rule, trends: BTreeMap::new(), numbers: BTreeSet::new(), is_monotone: true };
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
                Step::Test(test) => trace.is_monotone &= trace.stays_true(&test.syntax, &test.uses),
                Step::Let(pattern, value) if is_name(&pattern.syntax) => {
                    if trace.is_number(&value.syntax) {
                        trace.numbers.extend(&pattern.binds);
                    }
                    let trend = trace.expr(&value.syntax, &value.uses);
                    trace.is_monotone &= !pattern.binds.is_empty() || trend == Trend::Steady;
                    pattern.binds.iter().for_each(|&var| trace.bind(&Term::Var(var), trend));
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

    /// `uses` are the variables of the whole expression that this is a part of.
    fn expr(&self, expr: &Expr, uses: &[VarId]) -> Trend {
        let of = |expr: &Expr| self.expr(expr, uses);
        if self.are_steady(uses) {
            return Trend::Steady;
        }
        match expr {
            Expr::Lit(_) => Trend::Steady,
            Expr::Path(path) => {
                let var =
                    uses.iter().find(|&&var| path.path.is_ident(&self.rule.variables[var].name));
                var.map_or(Trend::Steady, |&var| self.term(&Term::Var(var)))
            }
            Expr::Paren(inner) => of(&inner.expr),
            Expr::Group(inner) => of(&inner.expr),
            Expr::Reference(inner) => of(&inner.expr),
            Expr::Unary(it) if matches!(it.op, UnOp::Neg(_)) => of(&it.expr).reversed(),
            Expr::Cast(it) if of(&it.expr) == Trend::Steady => Trend::Steady,
            _ => {
                let Some((name, operands)) = self.operation(expr) else { return Trend::Unknown };
                let trends: Vec<Trend> = operands.iter().map(|operand| of(operand)).collect();
                let is_literal = |at: usize| matches!(operands[at], Expr::Lit(_));
                let name = name.rsplit('_').next().unwrap_or_default();
                match (name, &trends[..]) {
                    _ if trends.iter().all(|&trend| trend == Trend::Steady) => Trend::Steady,
                    ("add" | "min" | "max", &[left, right]) => left.and(right),
                    ("sub", &[left, right]) => left.and(right.reversed()),
                    ("neg", &[only]) => only.reversed(),
                    ("mul" | "div", &[left, _]) if is_literal(1) => left,
                    ("mul", &[_, right]) if is_literal(0) => right,
                    _ => Trend::Unknown,
                }
            }
        }
    }

    fn stays_true(&self, test: &Expr, uses: &[VarId]) -> bool {
        if let Expr::Paren(inner) = test {
            return self.stays_true(&inner.expr, uses);
        }
        let is_steady = self.expr(test, uses) == Trend::Steady;
        let Some((name, operands)) = self.operation(test).filter(|_| !is_steady) else {
            return is_steady;
        };
        let [left, right] = operands[..] else { return false };
        let comparison = match &*name {
            "&&" | "||" => return self.stays_true(left, uses) && self.stays_true(right, uses),
            "lt" | "le" => Comparison::Lt,
            "gt" | "ge" => Comparison::Gt,
            _ => return false,
        };
        holds_on(self.expr(left, uses), comparison, self.expr(right, uses))
    }

    fn variable(&self, expr: &Expr) -> Option<VarId> {
        let Expr::Path(it) = expr else { return None };
        self.rule.variables.iter().position(|variable| it.path.is_ident(&variable.name))
    }

    /// Whether it has one of the language's own types, whose methods the user cannot replace.
    fn is_number(&self, expr: &Expr) -> bool {
        if let Some(var) = self.variable(expr) {
            let ty = self.rule.variables[var].ty.as_ref();
            return ty.map_or(self.numbers.contains(&var), |ty| !matches!(ty, Type::Rust(_)));
        }
        match expr {
            Expr::Lit(_) | Expr::Cast(_) => true,
            Expr::Paren(it) => self.is_number(&it.expr),
            Expr::Group(it) => self.is_number(&it.expr),
            Expr::Unary(it) => self.is_number(&it.expr),
            _ => self.operation(expr).is_some_and(|(name, operands)| {
                !name.is_empty() && operands.iter().any(|it| self.is_number(it))
            }),
        }
    }

    /// Whether it has a type of the user's, for which an operator can mean anything.
    fn is_users(&self, expr: &Expr) -> bool {
        let is_variant = |path: &syn::Path| {
            let name = path.segments.last().map(|it| it.ident.to_string()).unwrap_or_default();
            name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
        };
        match (self.variable(expr), expr) {
            (Some(var), _) => matches!(self.rule.variables[var].ty, Some(Type::Rust(_))),
            (_, Expr::Paren(it)) => self.is_users(&it.expr),
            (_, Expr::Path(it)) => is_variant(&it.path),
            (_, Expr::Call(it)) => self.is_users(&it.func),
            _ => matches!(expr, Expr::Struct(_)),
        }
    }

    /// The name of an operation, which is empty unless it is Rust's own, and what it is applied to.
    fn operation<'e>(&self, expr: &'e Expr) -> Option<(String, Vec<&'e Expr>)> {
        let is_inherent = |name: &str| {
            let is_arithmetic = name.starts_with("wrapping_") || name.starts_with("saturating_");
            let last = name.split_once('_').map_or(name, |it| it.1);
            matches!(name, "min" | "max")
                || is_arithmetic && matches!(last, "add" | "sub" | "mul" | "div" | "neg")
        };
        let (name, operands): (String, Vec<&Expr>) = match expr {
            Expr::Binary(it) => (operator(&it.op).into(), vec![&it.left, &it.right]),
            Expr::MethodCall(it) => {
                let name = it.method.to_string();
                let is_known = is_inherent(&name) && self.is_number(&it.receiver);
                let name = if is_known { name } else { String::new() };
                (name, [&*it.receiver].into_iter().chain(&it.args).collect())
            }
            Expr::Call(it) => {
                let Expr::Path(path) = &*it.func else { return None };
                let names =
                    Vec::from_iter(path.path.segments.iter().map(|it| it.ident.to_string()));
                let name = match Vec::from_iter(names.iter().map(String::as_str))[..] {
                    ["std" | "core", "cmp", name @ ("min" | "max")] => name,
                    ["core", "ops", _, name] | ["core", "cmp", "PartialOrd", name] => name,
                    [ty, name] if NUMBERS.contains(&ty) && is_inherent(name) => name,
                    _ => "",
                };
                (name.into(), it.args.iter().collect())
            }
            _ => return None,
        };
        let is_users = operands.iter().any(|it| self.is_users(it));
        Some((if is_users { String::new() } else { name }, operands))
    }
}

fn holds_on(left: Trend, comparison: Comparison, right: Trend) -> bool {
    match comparison {
        Comparison::Lt | Comparison::Le => left.stays_below(right),
        Comparison::Gt | Comparison::Ge => right.stays_below(left),
        Comparison::Eq | Comparison::Ne => left.and(right) == Trend::Steady,
    }
}

const NUMBERS: [&str; 13] =
    ["i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize", "f64"];

fn is_name(pattern: &syn::Pat) -> bool {
    matches!(pattern, syn::Pat::Ident(it) if it.subpat.is_none())
}

fn operator(operator: &BinOp) -> &'static str {
    match operator {
        BinOp::Add(_) => "add",
        BinOp::Sub(_) => "sub",
        BinOp::Mul(_) => "mul",
        BinOp::Div(_) => "div",
        BinOp::Lt(_) | BinOp::Le(_) => "lt",
        BinOp::Gt(_) | BinOp::Ge(_) => "gt",
        BinOp::And(_) => "&&",
        BinOp::Or(_) => "||",
        _ => "",
    }
}
