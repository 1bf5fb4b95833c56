//! The syntax tree: a program as it is written, with names unresolved.

use crate::program::Comparison;
use crate::source::Location;

#[derive(Default)]
pub struct Tree {
    pub types: Vec<TypeDeclaration>,
    pub relations: Vec<RelationDeclaration>,
    pub marks: Vec<(Mark, Name)>,
    pub clauses: Vec<Clause>,
    /// Relations and component instances whose declarations have errors. Using one is no further
    /// error.
    pub broken: Vec<String>,
}

/// It may have dots in it.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub at: Location,
}

pub struct TypeDeclaration {
    pub name: Name,
    /// The one type of which it is an alias or a subtype, or the members of its union. Empty if the
    /// declaration has an error.
    pub members: Vec<Name>,
}

#[derive(Clone)]
pub struct RelationDeclaration {
    pub name: Name,
    pub columns: Vec<Column>,
}

#[derive(Clone)]
pub struct Column {
    pub name: Name,
    pub ty: Name,
}

#[derive(Clone, Copy)]
pub enum Mark {
    Input,
    Output,
    PrintSize,
    Inline,
}

/// A rule or, with an empty body, a fact.
pub struct Clause {
    pub heads: Vec<Atom>,
    pub body: Formula,
    /// On one line, without comments.
    pub text: String,
    /// `file:line`
    pub origin: String,
    pub at: Location,
}

#[derive(Clone)]
pub enum Formula {
    Literal(Literal),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

#[derive(Clone)]
pub enum Literal {
    Atom(Atom),
    Negated(Atom),
    Compare(Expression, Comparison, Expression),
    Truth(bool),
}

#[derive(Clone)]
pub struct Atom {
    pub relation: Name,
    pub arguments: Vec<Expression>,
    pub at: Location,
}

#[derive(Clone)]
pub struct Expression {
    pub form: Form,
    pub at: Location,
}

#[derive(Clone)]
pub enum Form {
    Variable(String),
    Wildcard,
    Constant(Constant),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone)]
pub enum Constant {
    /// Of whichever numeric type its place asks for.
    Integer(i128),
    /// With the suffix `u`.
    Unsigned(i128),
    Float(f64),
    Symbol(String),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    BitNot,
    Not,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    And,
    Or,
    Xor,
}

#[derive(Clone)]
pub struct Aggregate {
    pub fold: Fold,
    /// Absent for `count`.
    pub target: Option<Expression>,
    pub body: Vec<Literal>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    Count,
    Sum,
    Min,
    Max,
    Mean,
}

impl Formula {
    pub fn literals(&self) -> Vec<&Literal> {
        match self {
            Self::Literal(literal) => vec![literal],
            Self::Not(inner) => inner.literals(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::literals).collect(),
        }
    }
}

impl Literal {
    /// The arguments of an atom, or the sides of a comparison.
    pub fn operands(&self) -> Vec<&Expression> {
        match self {
            Self::Atom(atom) | Self::Negated(atom) => atom.arguments.iter().collect(),
            Self::Compare(left, _, right) => vec![left, right],
            Self::Truth(_) => Vec::new(),
        }
    }
}

impl Aggregate {
    /// The target and the operands of the body.
    pub fn operands(&self) -> impl Iterator<Item = &Expression> {
        self.target.iter().chain(self.body.iter().flat_map(Literal::operands))
    }
}

impl Expression {
    pub fn variable(&self) -> Option<&str> {
        match &self.form {
            Form::Variable(name) => Some(name),
            _ => None,
        }
    }
}

/// The expressions and all their parts, from left to right, without entering aggregates.
pub fn parts<'a>(roots: impl IntoIterator<Item = &'a Expression>) -> Vec<&'a Expression> {
    let mut waiting: Vec<_> = roots.into_iter().collect();
    waiting.reverse();
    let mut found = Vec::new();
    while let Some(expression) = waiting.pop() {
        found.push(expression);
        match &expression.form {
            Form::Unary(_, operand) => waiting.push(operand),
            Form::Binary(_, operands) => waiting.extend(operands.iter().rev()),
            _ => {}
        }
    }
    found
}
