//! A rule with its names resolved and its types known.

use crate::program::{Comparison, RelationId, VarId};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Binary, Fold, Unary};
use crate::source::Location;

pub struct Rule {
    pub head: Atom,
    pub body: Vec<Condition>,
    pub variables: Vec<(Variable, Primitive)>,
    pub constants: Vec<Scalar>,
}

pub struct Variable {
    pub role: Role,
    /// The number of aggregates around the scope that it belongs to.
    pub depth: usize,
    /// A `min` or `max` further in mentions its name.
    pub in_extremum: bool,
    /// Its first mention.
    pub at: Location,
}

#[derive(PartialEq, Eq)]
pub enum Role {
    Written(String),
    /// `_` as an argument.
    Wildcard,
    /// `_` as a side of `=`.
    Discard,
    /// The value of an aggregate.
    Result,
}

#[derive(Clone, PartialEq, PartialOrd)]
pub enum Scalar {
    Number(i64),
    Unsigned(u64),
    /// Finite.
    Float(f64),
    Symbol(String),
}

/// An operator's operands and its result all have one type.
#[derive(PartialEq, Eq, Hash)]
pub enum Value {
    Variable(VarId),
    /// A position in [`Rule::constants`]. Equal constants have the same one.
    Constant(usize),
    Unary(Unary, Box<Value>),
    Binary(Binary, Box<[Value; 2]>),
}

pub struct Atom {
    pub relation: RelationId,
    pub arguments: Vec<Value>,
    pub at: Location,
}

pub enum Condition {
    Atom(Atom),
    Negated(Atom),
    Compare([Value; 2], Comparison),
    Aggregate(Aggregate),
    False,
}

/// An aggregate, lifted out of the expression that it was written in.
pub struct Aggregate {
    pub result: VarId,
    pub fold: Fold,
    pub target: Option<Value>,
    pub body: Vec<Condition>,
    /// The variables that it reads from outside.
    pub outer: Vec<VarId>,
    /// Whether solutions that differ only at a `_` count as one.
    pub merges_wildcards: bool,
    pub at: Location,
}

impl Scalar {
    pub fn ty(&self) -> Primitive {
        match self {
            Self::Number(_) => Primitive::Number,
            Self::Unsigned(_) => Primitive::Unsigned,
            Self::Float(_) => Primitive::Float,
            Self::Symbol(_) => Primitive::Symbol,
        }
    }
}

impl Value {
    pub fn variable(&self) -> Option<VarId> {
        match self {
            Self::Variable(var) => Some(*var),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Variable(_) | Self::Constant(_) => &[],
            Self::Unary(_, operand) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => &operands[..],
        }
    }

    /// Adds its variables to `found`.
    pub fn collect(&self, found: &mut Vec<VarId>) {
        found.extend(self.variable());
        self.operands().iter().for_each(|operand| operand.collect(found));
    }

    /// Replaces each constant's position `n` by `positions[n]`.
    pub(super) fn renumber(&mut self, positions: &[usize]) {
        match self {
            Self::Variable(_) => {}
            Self::Constant(position) => *position = positions[*position],
            Self::Unary(_, operand) => operand.renumber(positions),
            Self::Binary(_, operands) => operands.iter_mut().for_each(|it| it.renumber(positions)),
        }
    }
}

impl Condition {
    /// The values that it computes in its own scope.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Atom(atom) | Self::Negated(atom) => &atom.arguments,
            Self::Compare(sides, _) => sides,
            Self::Aggregate(_) | Self::False => &[],
        }
    }

    pub(super) fn renumber(&mut self, positions: &[usize]) {
        let values = match self {
            Self::Atom(atom) | Self::Negated(atom) => &mut atom.arguments[..],
            Self::Compare(sides, _) => sides,
            Self::Aggregate(aggregate) => {
                aggregate.body.iter_mut().for_each(|condition| condition.renumber(positions));
                aggregate.target.as_mut_slice()
            }
            Self::False => &mut [],
        };
        values.iter_mut().for_each(|value| value.renumber(positions));
    }
}
