//! A command that is known to be right, as `check` makes it and `evaluate` runs it.
//!
//! Its names are resolved and its types agree. Its path is an *access path*: the first argument of
//! each step is known when the step runs, unless the command is a `scan`. A solution is a row with
//! one *cell* for each variable.

use allog::__private::{Frame, Frames, NamedQuery, RelationId, Schema, Type};

use super::lexer::Span;
use super::syntax::{Comparison, Function};
use crate::value::{Codec, Value};

pub enum Plan {
    About(super::about::About),
    Change(Facts),
    /// Does what the verb says with one fact, and a depth if it is `prove`.
    Consider(Fact, usize),
    Ask(Question),
    /// Saves or loads, as the verb says.
    File(String),
    Pop,
    Cost,
    Unwatch,
}

pub struct Fact {
    pub relation: RelationId,
    /// In the relation's column order. Each fits its column.
    pub values: Vec<(Codec, Value<'static>)>,
    pub span: Span,
}

impl Fact {
    pub fn row(&self, frames: &mut Frames) -> Vec<Frame> {
        let frames = self.values.iter().map(|(codec, value)| codec.intern(frames, value));
        frames.map(|frame| frame.expect("the value was checked")).collect()
    }
}

/// The facts of one update, with their values end to end.
#[derive(Default)]
pub struct Facts {
    pub heads: Vec<(RelationId, Span)>,
    values: Vec<Value<'static>>,
}

impl Facts {
    pub fn push(&mut self, fact: Fact) {
        self.heads.push((fact.relation, fact.span));
        self.values.extend(fact.values.into_iter().map(|(_, value)| value));
    }

    /// Their rows, end to end.
    pub fn cells(&self, schema: &Schema, frames: &mut Frames) -> Vec<Frame> {
        let columns = self.heads.iter().flat_map(|(id, _)| schema.relations[*id].columns);
        let intern = |(column, value)| Codec::new(schema, column).intern(frames, value);
        columns.zip(&self.values).map(intern).map(|it| it.expect("the value was checked")).collect()
    }
}

pub struct Question {
    /// The width of a solution: one cell for each variable.
    pub variables: usize,
    pub shown: Vec<(String, Variable)>,
    pub path: Vec<Step>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    /// Its cell in a solution.
    pub cell: usize,
    pub home: Home,
}

/// What the cell of a variable refers to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// A frame of the column that bound it.
    Column(Codec),
    /// One of the values that aggregates have computed.
    Computed(Type),
}

impl Home {
    pub fn ty(self) -> Type {
        match self {
            Self::Column(Codec { ty, .. }) | Self::Computed(ty) => ty,
        }
    }
}

pub enum Operand {
    Variable(Variable),
    Constant(Value<'static>),
}

impl Operand {
    pub fn home(&self) -> Home {
        Home::Computed(match self {
            Self::Variable(variable) => return variable.home,
            Self::Constant(Value::Symbol(_)) => Type::Symbol,
            Self::Constant(Value::Bool(_)) => Type::Bool,
            Self::Constant(Value::Char(_)) => Type::Char,
            Self::Constant(Value::Integer(_)) => Type::I128,
            Self::Constant(Value::Huge(_)) => Type::U128,
            Self::Constant(Value::Float(_)) => Type::F64,
            Self::Constant(Value::Rust(_) | Value::Record(_)) => Type::Rust,
        })
    }
}

pub enum Step {
    Read(Read),
    Call(Call),
    Not(Vec<Step>),
    Compare(Operand, Comparison, Operand),
    Aggregate {
        result: Variable,
        function: Function,
        argument: Option<Operand>,
        path: Vec<Step>,
    },
    /// Clears cells that are neither shown nor read again, and merges solutions that become equal.
    Forget(Vec<usize>),
}

pub struct Read {
    pub relation: RelationId,
    pub view: Option<usize>,
    /// The known column that the facts are looked up by. `None` for the root frame, and for a scan.
    pub entry: Option<usize>,
    pub access: Access,
    /// In the relation's column order.
    pub arguments: Vec<(Codec, Argument)>,
}

/// A named query.
pub struct Call {
    pub query: &'static NamedQuery,
    pub given: Vec<(Codec, Operand)>,
    /// The cell that each variable of its answers fills.
    pub cells: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Query,
    Retrieve,
    /// A query that misses no answer: it first runs the other queries that derive what it needs.
    Socratic,
    Scan,
}

pub enum Argument {
    Known(Operand),
    /// Fills this cell.
    Bind(usize),
    /// Repeats the variable that this other column binds.
    Same(usize),
    Any,
}
