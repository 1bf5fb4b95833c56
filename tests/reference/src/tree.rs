//! The syntax tree of random programs. It shares nothing with the compiler's.

use std::collections::BTreeMap;

use crate::value::{Type, Value};

/// A position in [`Program::relations`].
pub type RelationId = usize;
/// A variable of one rule. Those inside a nested path never reuse a number from outside it.
pub type Var = usize;
/// The arguments of a fact.
pub type Row = Vec<Value>;

/// One fact of one relation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact(pub RelationId, pub Row);

/// A whole rule base.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Called `r0`, `r1` and so on.
    pub relations: Vec<Relation>,
    /// Called `p0`, `p1` and so on.
    pub partitions: Vec<Partition>,
    /// Asserted into every new base.
    pub facts: Vec<Fact>,
    /// Stratified.
    pub rules: Vec<Rule>,
    /// Called `q0`, `q1` and so on.
    pub queries: Vec<Query>,
    /// What follows the `#` in the names of new frames, by their stem. Only the compiler can tell.
    pub digests: BTreeMap<String, String>,
}

/// The declaration of a relation.
#[derive(Clone, Debug, Default)]
pub struct Relation {
    /// The first is the frame.
    pub columns: Vec<Type>,
    /// `#[eager]`
    pub eager: bool,
    /// `#[output]`
    pub output: bool,
    /// Called `r0_0`, `r0_1` and so on.
    pub views: Vec<View>,
    /// Which of its facts it holds.
    pub keeps: Keeps,
    /// The column in which `the` looks for a frame. Any real frame there is [`REAL_FRAME`].
    pub described: Option<usize>,
    /// It belongs to the range joins.
    pub ranged: bool,
}

/// With only one real frame, `the` never finds several.
pub const REAL_FRAME: &str = "s1";

/// Which facts a relation holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Keeps {
    /// Those that are asserted or concluded.
    #[default]
    All,
    /// `#[min]`
    Least,
    /// `#[max]`
    Greatest,
    /// `#[equivalence]`
    Equivalence,
}

/// The variable of a rule that stands for a new frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Making {
    /// `some y:`
    Some(Var),
    /// `the y:`
    The(Var),
}

/// Another name for the facts of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    /// `#[inverse(…)]`, with the column of each argument.
    Inverse(Vec<usize>),
    /// `#[root(…)]`
    Root,
}

/// The declaration of a partition.
#[derive(Clone, Debug)]
pub struct Partition {
    /// The relation from frames to the partitions that hold them.
    pub by: Option<RelationId>,
    /// Each slot with its frames. An empty list stands for every frame.
    pub slots: Vec<(RelationId, Vec<Value>)>,
}

/// The direction of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    /// `<-`
    IfNeeded,
    /// `->`
    IfAdded,
    /// `:-`
    Datalog,
}

/// A rule.
#[derive(Clone, Debug)]
pub struct Rule {
    /// It has no bearing on the model.
    pub arrow: Arrow,
    /// All are concluded.
    pub heads: Vec<Atom>,
    /// What stands before them.
    pub making: Option<Making>,
    /// In an order in which each step has the values that it computes with.
    pub body: Vec<Step>,
    /// How the text of the body departs from that order.
    pub written: Order,
}

/// The order in which the steps of a body are written.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    /// As they are held.
    Unchanged,
    /// With this step first.
    Hoisted(usize),
    /// Shuffled by this seed, nested paths too.
    Shuffled(u64),
}

/// A named query.
#[derive(Clone, Debug)]
pub struct Query {
    /// The parameters.
    pub given: Vec<(Var, Type)>,
    /// The fields of a row.
    pub shown: Vec<Var>,
    /// As [`Rule::body`].
    pub body: Vec<Step>,
    /// As [`Rule::written`].
    pub written: Order,
}

/// A proposition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Atom {
    /// The slot.
    pub relation: RelationId,
    /// The view under whose name it is written, which has no bearing on the model.
    pub view: Option<usize>,
    /// One for each column, in the relation's own order.
    pub terms: Vec<Term>,
}

/// An argument of a proposition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    /// A variable.
    Var(Var),
    /// A literal.
    Const(Value),
    /// `_`
    Wildcard,
    /// An expression over bound variables.
    Computed(Expr),
}

/// A step of a path. A step that would bind a bound variable compares with it instead.
#[derive(Clone, Debug)]
pub enum Step {
    /// `r(…)`
    Query(Atom),
    /// `retrieve r(…)`, which in the model is the same as a query.
    Retrieve(Atom),
    /// `!r(…)`
    Absent(Atom),
    /// `!(path)`
    Not(Vec<Step>),
    /// `a < b`
    Compare(Term, Comparison, Term),
    /// `if a < b`
    If(Expr, Comparison, Expr),
    /// `let x = a`
    Let(Var, Expr),
    /// `for x in a..b`
    Range(Var, Expr, Expr),
    /// `for x in [a, b]`
    Among(Var, Vec<Expr>),
    /// `x = function(a) { path }`. Only `count` has no expression.
    Aggregate(Var, Function, Option<Expr>, Vec<Step>),
}

/// An aggregate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is the keyword of that name")]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
    Mean,
}

/// A comparison operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is the operator of that name")]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

/// An expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    /// A variable.
    Var(Var),
    /// A number whose type its neighbours decide.
    Number(i64),
    /// A number with its type written out.
    Typed(i64),
    /// Arithmetic with `+`, `-`, `*` or `%`.
    Binary(Box<Expr>, char, Box<Expr>),
    /// The length of a symbol.
    Length(Var),
    /// A count that is a `usize`, as an `i64`.
    Cast(Var),
    /// A mean as a whole number of quarters.
    Quarters(Var),
    /// The symbol made of `s` and a number.
    Name(Box<Expr>),
}

impl Term {
    /// Each occurrence of a variable.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Self::Var(var) => vec![*var],
            Self::Computed(expr) => expr.vars(),
            Self::Const(_) | Self::Wildcard => Vec::new(),
        }
    }
}

impl Atom {
    /// Each occurrence of a variable.
    pub fn vars(&self) -> Vec<Var> {
        self.terms.iter().flat_map(Term::vars).collect()
    }
}

impl Expr {
    /// Each occurrence of a variable.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Self::Var(var) | Self::Length(var) | Self::Cast(var) | Self::Quarters(var) => {
                vec![*var]
            }
            Self::Number(_) | Self::Typed(_) => Vec::new(),
            Self::Binary(left, _, right) => [left.vars(), right.vars()].concat(),
            Self::Name(number) => number.vars(),
        }
    }
}

impl Step {
    /// Each occurrence of a variable, in nested paths too.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = match self {
            Self::Query(atom) | Self::Retrieve(atom) | Self::Absent(atom) => atom.vars(),
            Self::Not(_) => Vec::new(),
            Self::Compare(left, _, right) => [left.vars(), right.vars()].concat(),
            Self::If(left, _, right) => [left.vars(), right.vars()].concat(),
            Self::Let(var, value) => [vec![*var], value.vars()].concat(),
            Self::Range(var, from, to) => [vec![*var], from.vars(), to.vars()].concat(),
            Self::Among(var, items) => items.iter().flat_map(Expr::vars).chain([*var]).collect(),
            Self::Aggregate(var, _, of, _) => {
                of.iter().flat_map(Expr::vars).chain([*var]).collect()
            }
        };
        vars.extend(self.nested().iter().flat_map(Self::vars));
        vars
    }

    /// The path inside the step, which is empty if it has none.
    pub fn nested(&self) -> &[Step] {
        match self {
            Self::Not(path) | Self::Aggregate(.., path) => path,
            _ => &[],
        }
    }

    /// Each proposition that the step reads, in nested paths too.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Self::Query(atom) | Self::Retrieve(atom) | Self::Absent(atom) => vec![atom],
            _ => self.nested().iter().flat_map(Self::atoms).collect(),
        }
    }

    /// Whether more facts can only give the step more solutions.
    pub fn is_monotone(&self) -> bool {
        !matches!(self, Self::Absent(_) | Self::Not(_) | Self::Aggregate(..))
    }
}

impl Relation {
    /// Makes a row one that may be asserted.
    pub fn realize(&self, mut row: Row) -> Row {
        if let Some(column) = self.described {
            row[column] = REAL_FRAME.into();
        }
        row
    }

    /// The column of each argument under a view. A root view has `()` before them.
    pub fn order(&self, view: Option<usize>) -> Vec<usize> {
        match view.map(|view| &self.views[view]) {
            Some(View::Inverse(order)) => order.clone(),
            _ => (0..self.columns.len()).collect(),
        }
    }

    /// The column that must be known to read it under a view.
    pub fn frame(&self, view: Option<usize>) -> Option<usize> {
        let is_root = view.is_some_and(|view| self.views[view] == View::Root);
        self.order(view).first().copied().filter(|_| !is_root)
    }
}

impl Program {
    /// The variables of the heads but the one after `some`, as they first occur in the text.
    pub fn naming_vars(&self, rule: &Rule) -> Vec<Var> {
        let mut vars = Vec::new();
        for head in &rule.heads {
            let written = self.relations[head.relation].order(head.view);
            for var in written.into_iter().flat_map(|column| head.terms[column].vars()) {
                if !vars.contains(&var) && rule.making != Some(Making::Some(var)) {
                    vars.push(var);
                }
            }
        }
        vars
    }

    /// The rules that conclude facts of `relation`.
    pub fn rules_of(&self, relation: RelationId) -> impl Iterator<Item = &Rule> {
        let concludes = move |rule: &&Rule| rule.heads.iter().any(|head| head.relation == relation);
        self.rules.iter().filter(concludes)
    }

    /// Whether some rule concludes facts of `relation`.
    pub fn is_derived(&self, relation: RelationId) -> bool {
        self.rules_of(relation).next().is_some()
    }
}
