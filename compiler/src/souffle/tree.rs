//! The syntax tree: a program as it is written, with names unresolved.

use crate::directive::Setting;
use crate::program::{Comparison, Magic};
use crate::source::Location;

/// The items of the program, or of one component.
#[derive(Default)]
pub struct Tree {
    pub types: Vec<TypeDeclaration>,
    pub relations: Vec<RelationDeclaration>,
    pub functors: Vec<FunctorDeclaration>,
    pub directives: Vec<Directive>,
    pub clauses: Vec<Clause>,
    pub components: Vec<Component>,
    pub instances: Vec<Instance>,
    /// The relations whose inherited clauses `.override` drops.
    pub overrides: Vec<Name>,
    /// It has `.pragma "legacy"`.
    pub is_legacy: bool,
    /// The relations that its pragmas on magic sets name. `*` stands for all.
    pub magic: Vec<(String, Magic)>,
    /// Relations, functors and instances whose declarations have errors. Using one is no further
    /// error.
    pub broken: Vec<String>,
}

/// It may have dots in it.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub at: Location,
}

#[derive(Clone)]
pub struct TypeDeclaration {
    pub name: Name,
    pub definition: Definition,
}

#[derive(Clone)]
pub enum Definition {
    Subtype(Name),
    /// With one member it is an alias.
    Union(Vec<Name>),
    Record(Vec<Column>),
    /// An algebraic data type: the name and the fields of each branch.
    Sum(Vec<(Name, Vec<Column>)>),
    /// It has a syntax error.
    Broken,
}

#[derive(Clone)]
pub struct RelationDeclaration {
    pub name: Name,
    pub columns: Vec<Column>,
    pub qualifiers: Qualifiers,
}

#[derive(Clone, Default)]
pub struct Qualifiers {
    pub inline: bool,
    pub overridable: bool,
    pub equivalence: bool,
    pub magic: Magic,
    /// The columns of each `choice-domain`.
    pub choices: Vec<Vec<Name>>,
}

/// A column of a relation, or a field.
#[derive(Clone)]
pub struct Column {
    pub name: Name,
    pub ty: Name,
}

#[derive(Clone)]
pub struct FunctorDeclaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub result: Name,
}

/// `.input r(key = value, …)` and its like, for one relation.
#[derive(Clone)]
pub struct Directive {
    pub mark: Mark,
    pub relation: Name,
    pub settings: Vec<Setting>,
}

#[derive(Clone, Copy)]
pub enum Mark {
    Input,
    Output,
    PrintSize,
    LimitSize,
}

pub struct Component {
    /// Its name and its parameters.
    pub header: Application,
    pub bases: Vec<Application>,
    pub body: Tree,
}

/// `Name<A, B>`
pub struct Application {
    pub name: Name,
    pub arguments: Vec<Name>,
}

/// `.init name = component`
pub struct Instance {
    pub name: Name,
    pub component: Application,
}

/// A rule or, with an empty body, a fact.
#[derive(Clone)]
pub struct Clause {
    pub heads: Vec<Atom>,
    pub body: Formula,
    /// `a <= b :- …`. Its body starts with `a` and `b`, and its one head has no arguments.
    pub is_subsumption: bool,
    /// On one line, without comments.
    pub text: String,
    /// `file:line`
    pub origin: String,
    pub at: Location,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "most formulas are literals")]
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
    /// `match` or `contains`, and whether it must hold or must not.
    Text(TextTest, [Expression; 2], bool),
    Truth(bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextTest {
    Match,
    Contains,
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
    Call(Functor, Vec<Expression>),
    /// `@name(…)`
    UserCall(Name, Vec<Expression>),
    /// `[…]`, or `$name(…)`.
    Record(Option<Name>, Vec<Expression>),
    /// `as(value, type)`
    Cast(Box<Expression>, Name),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Functor {
    Cat,
    Strlen,
    Substr,
    Ord,
    ToNumber,
    ToUnsigned,
    ToFloat,
    ToString,
    Min,
    Max,
    Range,
    Counter,
}

#[derive(Clone)]
pub enum Constant {
    /// Of whichever numeric type its place asks for.
    Integer(i128),
    /// With the suffix `u`.
    Unsigned(i128),
    Float(f64),
    Symbol(String),
    Nil,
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
    /// Several if the body has a `;`.
    pub alternatives: Vec<Vec<Literal>>,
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
            Self::Text(_, operands, _) => operands.iter().collect(),
            Self::Truth(_) => Vec::new(),
        }
    }
}

impl Clause {
    /// Every expression and every part of one, those of aggregates included.
    pub fn expressions(&self) -> Vec<&Expression> {
        let heads = self.heads.iter().flat_map(|head| &head.arguments);
        let mut found =
            parts(heads.chain(self.body.literals().into_iter().flat_map(Literal::operands)));
        let mut next = 0;
        while let Some(expression) = found.get(next).copied() {
            if let Form::Aggregate(aggregate) = &expression.form {
                found.extend(parts(aggregate.operands()));
            }
            next += 1;
        }
        found
    }
}

impl Aggregate {
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.alternatives.iter().flatten()
    }

    /// The target and the operands of the body.
    pub fn operands(&self) -> impl Iterator<Item = &Expression> {
        self.target.iter().chain(self.literals().flat_map(Literal::operands))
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
            Form::Unary(_, operand) | Form::Cast(operand, _) => waiting.push(operand),
            Form::Call(_, operands) | Form::UserCall(_, operands) | Form::Record(_, operands) => {
                waiting.extend(operands.iter().rev());
            }
            Form::Binary(_, operands) => waiting.extend(operands.iter().rev()),
            _ => {}
        }
    }
    found
}
