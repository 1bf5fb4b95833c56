//! Rules and the steps of their paths.

use std::rc::Rc;

use super::layout::Layout;
use super::{
    Constant, Expr, Functor, Operator, Pattern, Relation, RelationId, Risk, Type, ViewKind,
};
use crate::diagnostic::Code;
use crate::source::Location;

/// The position of a variable in [`Rule::variables`].
pub type VarId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    /// `<-`
    IfNeeded,
    /// `->`
    IfAdded,
    /// `:-`
    Datalog,
}

#[derive(Clone)]
pub struct Rule {
    pub arrow: Arrow,
    /// Exactly one under `<-`: a rule with several is checked once for each.
    pub heads: Vec<Atom>,
    /// `#[drop]`: its one head is a proposition of its body, and is removed and not concluded.
    pub drops: bool,
    /// Under `<-` and `->`, in an order in which the steps can run.
    pub body: Vec<Step>,
    /// So many of the last steps are a reader's tests, which lowering has moved here. Proofs leave
    /// them out.
    pub filters: usize,
    pub variables: Vec<Variable>,
    /// The rule as the user wrote it, on one line.
    pub text: String,
    /// `file:line`, with the file's name alone so that output does not depend on the folder.
    pub origin: String,
    /// Warnings that `#[allow(…)]` turns off.
    pub allowed: Vec<Code>,
    /// How it stands in the source, if it is in the rule language. Lowering does not update it.
    pub layout: Option<Rc<Layout>>,
    pub at: Location,
}

#[derive(Clone)]
pub struct Variable {
    /// Unique in its rule, and what expressions call it. Variables that the compiler makes, and
    /// each `_`, get a name that occurs nowhere in the rule's text.
    pub name: syn::Ident,
    /// Written `_`.
    pub anonymous: bool,
    /// Unknown only if `let` or `for` binds it, and it is no [`Term`] of any step or head.
    pub ty: Option<Type>,
}

/// Two are equal if they are one variable, or constants that are written alike.
#[derive(Clone, PartialEq, Eq)]
pub enum Term {
    Var(VarId),
    Const(Constant),
}

#[derive(Clone)]
pub struct Atom {
    pub relation: RelationId,
    /// The position in [`super::Relation::views`] of the name that it is written under.
    pub view: Option<usize>,
    /// In the relation's own column order, whatever the view.
    pub terms: Vec<Term>,
    pub at: Location,
}

#[derive(Clone)]
pub enum Step {
    /// `r(…)`
    Query(Atom),
    /// `retrieve r(…)`
    Retrieve(Atom),
    /// `!r(…)` or `!(path)`
    Not(Nested),
    /// `result = function(with)(value) { path }`. The result's type is known, and `with` reads only
    /// variables from outside the path.
    Aggregate {
        result: Term,
        function: Function,
        with: Option<Expr>,
        value: Option<Expr>,
        path: Nested,
    },
    /// One way through an aggregate or a query with `|`. That path has only such steps, and the
    /// solutions of them all. Where solutions count, no two of the steps share one.
    Alternative(Nested),
    /// A comparison of two terms of one known type, at least one of them a variable.
    Compare(Term, Comparison, Term),
    /// `let x = term`, where the type is known: binds either side from the other, or compares.
    Same(VarId, Term),
    /// `if expr`, and any other comparison.
    Test(Expr),
    /// `let pattern = expr`. A variable of the pattern that is already bound is compared.
    Let(Pattern, Expr),
    /// `for pattern in expr`, likewise.
    For(Pattern, Expr),
    /// A pattern as an argument in a `:-` body, which lowering turns into a `let`: it takes
    /// `whole` apart or, given the pattern's variables, builds it with `build`.
    Unify { whole: VarId, pattern: Pattern, build: Option<Expr> },
}

/// A path whose own variables stay inside it.
#[derive(Clone)]
pub struct Nested {
    /// The variables that it reads from outside, all bound before it runs. Those of an
    /// aggregate's value count too.
    pub outer: Vec<VarId>,
    pub steps: Vec<Step>,
    pub at: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// The result is of any integer type, `usize` if nothing says which.
    Count,
    Sum,
    /// `wrapping_sum`: the sum of Soufflé's integers.
    WrappingSum,
    Min,
    Max,
    /// The result is an `f64`.
    Mean,
    /// The values, as a sorted `Vec`.
    Collect,
    /// So many of the greatest values as it is called with, greatest first.
    Top,
    /// Likewise the least.
    Bottom,
    Median,
    /// It is called with a percentage.
    Percentile,
    /// Its values are pairs. It gives the second half of the one whose first is least.
    ArgMin,
    ArgMax,
    /// The values as one text. It is called with a separator.
    Join,
    /// It is called with a value that implements `allog::Aggregate`.
    Own,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Function {
    /// Those that a rule calls by their names.
    pub const NAMED: [Self; 14] = {
        use Function::*;
        [
            Count,
            Sum,
            WrappingSum,
            Min,
            Max,
            Mean,
            Median,
            Percentile,
            ArgMin,
            ArgMax,
            Top,
            Bottom,
            Collect,
            Join,
        ]
    };

    /// Whether it needs all its values at once.
    pub fn takes_all(self) -> bool {
        use Function::{Count, Max, Mean, Min, Sum, WrappingSum};
        !matches!(self, Count | Sum | WrappingSum | Min | Max | Mean)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::WrappingSum => "wrapping_sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mean => "mean",
            Self::Collect => "collect",
            Self::Top => "top",
            Self::Bottom => "bottom",
            Self::Median => "median",
            Self::Percentile => "percentile",
            Self::ArgMin => "arg_min",
            Self::ArgMax => "arg_max",
            Self::Join => "join",
            Self::Own => "aggregate",
        }
    }
}

impl Comparison {
    pub fn operator(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }
}

impl Term {
    pub fn var(&self) -> Option<VarId> {
        match self {
            Self::Var(var) => Some(*var),
            Self::Const(_) => None,
        }
    }
}

impl Atom {
    /// Whether the two say the same, under whichever views.
    pub fn is(&self, other: &Self) -> bool {
        self.relation == other.relation && self.terms == other.terms
    }

    /// The column that a goal for it gives: the first as it is written.
    pub fn given_column(&self, relation: &Relation) -> usize {
        match self.view.map(|view| &relation.views[view].kind) {
            Some(ViewKind::Inverse(order)) => order[0],
            _ => 0,
        }
    }

    /// The variables in these columns, unless one holds a constant or two hold the same.
    pub fn distinct_vars(&self, columns: &[usize]) -> Option<Vec<VarId>> {
        let vars: Vec<VarId> =
            columns.iter().map(|&at| self.terms[at].var()).collect::<Option<_>>()?;
        (1..vars.len()).all(|at| !vars[..at].contains(&vars[at])).then_some(vars)
    }

    pub fn vars(&self) -> impl Iterator<Item = VarId> + '_ {
        self.terms.iter().filter_map(Term::var)
    }
}

impl Step {
    /// The proposition of a positive step.
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Self::Query(atom) | Self::Retrieve(atom) => Some(atom),
            _ => None,
        }
    }

    /// The path under a `!` or an aggregate, or that of an alternative.
    pub fn nested(&self) -> Option<&Nested> {
        match self {
            Self::Not(path) | Self::Aggregate { path, .. } | Self::Alternative(path) => Some(path),
            _ => None,
        }
    }

    pub fn nested_mut(&mut self) -> Option<&mut Nested> {
        match self {
            Self::Not(path) | Self::Aggregate { path, .. } | Self::Alternative(path) => Some(path),
            _ => None,
        }
    }

    /// What can go wrong in its own expression. That of a path inside it does not count.
    pub fn risk(&self) -> Risk {
        match self {
            Self::For(_, items) => match items.operator() {
                Some(Operator::Functor(Functor::Range)) => items.risk,
                // A `for` of the rule language may run the user's iterator, or go through a range
                // that only its guards keep short.
                _ => Risk::Panic,
            },
            Self::Aggregate { function: Function::Own, .. } => Risk::Panic,
            Self::Aggregate { with: Some(with), value: Some(value), .. } => {
                with.risk.max(value.risk)
            }
            Self::Aggregate { value: Some(value), .. }
            | Self::Test(value)
            | Self::Let(_, value) => value.risk,
            _ => Risk::None,
        }
    }

    /// Every variable that the step shares with its neighbours. All are bound once it has run.
    pub fn vars(&self) -> Vec<VarId> {
        match self {
            Self::Query(atom) | Self::Retrieve(atom) => atom.vars().collect(),
            Self::Not(path) | Self::Alternative(path) => path.outer.clone(),
            Self::Aggregate { result, path, .. } => {
                path.outer.iter().copied().chain(result.var()).collect()
            }
            Self::Compare(left, _, right) => left.var().into_iter().chain(right.var()).collect(),
            Self::Same(var, term) => [*var].into_iter().chain(term.var()).collect(),
            Self::Test(test) => test.uses.clone(),
            Self::Let(pattern, value) | Self::For(pattern, value) => {
                [&value.uses[..], &pattern.binds].concat()
            }
            Self::Unify { whole, pattern, .. } => [&[*whole], &pattern.binds[..]].concat(),
        }
    }

    /// Whether the step has the values that it computes with. Access paths are not considered, so
    /// a proposition always has.
    pub fn can_run(&self, is_bound: impl Fn(VarId) -> bool) -> bool {
        let all = |vars: &[VarId]| vars.iter().all(|&var| is_bound(var));
        match self {
            Self::Query(_) | Self::Retrieve(_) => true,
            Self::Not(path) | Self::Aggregate { path, .. } | Self::Alternative(path) => {
                all(&path.outer)
            }
            Self::Compare(..) => all(&self.vars()),
            Self::Same(var, term) => is_bound(*var) || term.var().is_none_or(&is_bound),
            Self::Test(value) | Self::Let(_, value) | Self::For(_, value) => all(&value.uses),
            Self::Unify { whole, build, .. } => {
                is_bound(*whole) || build.as_ref().is_some_and(|build| all(&build.uses))
            }
        }
    }
}

/// The steps of each alternative of a path, or else its own.
pub fn alternatives(steps: &[Step]) -> Vec<&[Step]> {
    match steps {
        [Step::Alternative(_), ..] => {
            steps.iter().filter_map(Step::nested).map(|path| &path.steps[..]).collect()
        }
        _ => vec![steps],
    }
}

/// Calls `visit` on each step of a path and of the paths inside it, saying whether the step lies
/// under a `!` or an aggregate.
pub fn walk<'a>(steps: &'a [Step], visit: &mut impl FnMut(&'a Step, bool)) {
    fn descend<'a>(steps: &'a [Step], inside: bool, visit: &mut impl FnMut(&'a Step, bool)) {
        for step in steps {
            visit(step, inside);
            if let Some(path) = step.nested() {
                descend(&path.steps, inside || !matches!(step, Step::Alternative(_)), visit);
            }
        }
    }
    descend(steps, false, visit);
}
