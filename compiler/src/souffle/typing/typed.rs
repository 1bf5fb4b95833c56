//! A rule with its names resolved and its types known.
//!
//! A variable belongs to the outermost body that mentions it outside any nested one.

use std::collections::{BTreeMap, BTreeSet};

use crate::program::{Comparison, RelationId, Scalar, VarId};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Binary, Fold, Functor, TextTest, Unary};
use crate::source::Location;

pub type Vars = BTreeSet<VarId>;

#[derive(Clone)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Condition>,
    pub variables: Variables,
}

#[derive(Clone, Default)]
pub struct Variables(pub Vec<Variable>);

#[derive(Clone)]
pub struct Variable {
    pub role: Role,
    pub ty: Primitive,
    /// Its first mention.
    pub at: Location,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Role {
    Written(String),
    /// Written in an `inline` rule, and copied from there.
    Inlined(String),
    /// `_` as an argument of an atom, or in a record there.
    Wildcard,
    /// `_` on a side of `=`.
    Discard,
    /// The value of an aggregate, a range or a part of a pattern.
    Result,
}

/// An operator's operands and its result all have one type.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    Variable(VarId),
    Constant(Scalar),
    Unary(Unary, Box<Value>),
    Binary(Binary, Box<[Value; 2]>),
    /// With the type of its result.
    Call(Callee, Vec<Value>, Primitive),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Callee {
    /// Never `range`, which is a condition.
    Functor(Functor),
    /// The path of a Rust function.
    User(String),
    /// Makes a record, or the branch of this name.
    Record(Option<String>),
    /// `as` from one numeric type to another, which keeps the bits.
    Reinterpret,
    /// Tells the counter of a firing that it will be asked for.
    NoteFiring,
}

#[derive(Clone)]
pub struct Atom {
    pub relation: RelationId,
    pub arguments: Vec<Value>,
    pub at: Location,
}

#[derive(Clone)]
pub enum Condition {
    Atom(Atom),
    Negated(Atom),
    Compare([Value; 2], Comparison),
    Text(TextTest, [Value; 2], bool),
    /// A variable, and the arguments of the `range` that it goes through.
    Range(VarId, Vec<Value>),
    Pattern(Pattern),
    Aggregate(Aggregate),
    /// A body that has no solution.
    Not(Vec<Condition>, Location),
    /// Alternatives, which are no scopes. None is left once a rule is rewritten.
    Any(Vec<Vec<Condition>>),
    False,
}

/// `whole = [fields]` or `whole = $branch(fields)`, in which no variable occurs twice.
#[derive(Clone)]
pub struct Pattern {
    pub whole: VarId,
    pub branch: Option<String>,
    pub fields: Vec<VarId>,
    /// Whether it makes the whole from the fields, rather than taking it apart.
    pub builds: bool,
}

/// An aggregate, lifted out of the expression that it was written in.
#[derive(Clone)]
pub struct Aggregate {
    pub result: VarId,
    pub fold: Fold,
    pub target: Option<Value>,
    pub body: Vec<Condition>,
    /// Each outer variable that a variable of the target hides, and that one.
    pub hides: Vec<[VarId; 2]>,
    /// Whether solutions that differ only at a `_` count as one.
    pub merges_wildcards: bool,
    pub at: Location,
}

impl Rule {
    /// How often each variable occurs.
    pub fn mentions(&self) -> Vec<usize> {
        let mut counts = vec![0; self.variables.0.len()];
        let in_body = self.body.iter().flat_map(|it| [it.own_variables(), it.inner_variables()]);
        in_body
            .flatten()
            .chain(variables_of(&self.head.arguments))
            .for_each(|var| counts[var] += 1);
        counts
    }
}

impl std::ops::Index<VarId> for Variables {
    type Output = Variable;

    fn index(&self, var: VarId) -> &Variable {
        &self.0[var]
    }
}

impl Variables {
    pub fn add(&mut self, role: Role, ty: Primitive, at: &Location) -> VarId {
        self.0.push(Variable { role, ty, at: at.clone() });
        self.0.len() - 1
    }

    pub fn ty(&self, value: &Value) -> Primitive {
        match value {
            Value::Variable(var) => self[*var].ty,
            Value::Constant(constant) => Primitive::of(constant),
            Value::Call(.., ty) => *ty,
            Value::Unary(..) | Value::Binary(..) => self.ty(&value.operands()[0]),
        }
    }

    /// Gives the conditions a new variable for each one that `is_replaced`, unless `renamed` has
    /// one for it.
    pub fn refresh(
        &mut self,
        conditions: &mut [Condition],
        mut renamed: BTreeMap<VarId, VarId>,
        is_replaced: impl Fn(VarId) -> bool,
    ) {
        let mut rename = |var: &mut VarId| {
            if is_replaced(*var) {
                *var = *renamed.entry(*var).or_insert_with(|| {
                    self.0.push(self.0[*var].clone());
                    self.0.len() - 1
                });
            }
        };
        conditions.iter_mut().for_each(|condition| condition.rename(&mut rename));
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
            Self::Call(_, operands, _) => operands,
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Variable(_) | Self::Constant(_) => &mut [],
            Self::Unary(_, operand) => std::slice::from_mut(operand),
            Self::Binary(_, operands) => &mut operands[..],
            Self::Call(_, operands, _) => operands,
        }
    }

    fn collect(&self, found: &mut Vec<VarId>) {
        found.extend(self.variable());
        self.operands().iter().for_each(|operand| operand.collect(found));
    }

    pub fn rename(&mut self, rename: &mut dyn FnMut(&mut VarId)) {
        match self {
            Self::Variable(var) => rename(var),
            _ => self.operands_mut().iter_mut().for_each(|operand| operand.rename(rename)),
        }
    }
}

/// The variables of the values, as often as they occur.
pub fn variables_of<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<VarId> {
    let mut found = Vec::new();
    values.into_iter().for_each(|value| value.collect(&mut found));
    found
}

impl Condition {
    pub fn equal(left: Value, right: Value) -> Self {
        Self::Compare([left, right], Comparison::Eq)
    }

    /// The values that it computes in its own scope.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Atom(atom) | Self::Negated(atom) => &atom.arguments,
            Self::Compare(sides, _) | Self::Text(_, sides, _) => sides,
            Self::Range(_, bounds) => bounds,
            _ => &[],
        }
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Atom(atom) | Self::Negated(atom) => &mut atom.arguments,
            Self::Compare(sides, _) | Self::Text(_, sides, _) => sides,
            Self::Range(_, bounds) => bounds,
            _ => &mut [],
        }
    }

    /// The bodies directly inside it.
    pub fn bodies(&self) -> &[Vec<Condition>] {
        match self {
            Self::Aggregate(Aggregate { body, .. }) | Self::Not(body, _) => {
                std::slice::from_ref(body)
            }
            Self::Any(bodies) => bodies,
            _ => &[],
        }
    }

    pub fn bodies_mut(&mut self) -> &mut [Vec<Condition>] {
        match self {
            Self::Aggregate(Aggregate { body, .. }) | Self::Not(body, _) => {
                std::slice::from_mut(body)
            }
            Self::Any(bodies) => bodies,
            _ => &mut [],
        }
    }

    /// What is computed from the solutions of its body.
    pub fn results(&self) -> &[Value] {
        match self {
            Self::Aggregate(aggregate) => aggregate.target.as_slice(),
            _ => &[],
        }
    }

    /// The variables that it mentions outside its bodies, as often as it does.
    pub fn own_variables(&self) -> Vec<VarId> {
        let mut found = variables_of(self.values());
        match self {
            Self::Range(result, _) | Self::Aggregate(Aggregate { result, .. }) => {
                found.push(*result)
            }
            Self::Pattern(it) => found.extend(it.fields.iter().chain([&it.whole])),
            _ => {}
        }
        found
    }

    /// Those that it mentions inside them, at any depth.
    pub fn inner_variables(&self) -> Vec<VarId> {
        let inner = self.bodies().iter().flatten();
        let inner = inner.flat_map(|it| [it.own_variables(), it.inner_variables()].concat());
        inner.chain(variables_of(self.results())).collect()
    }

    pub fn rename(&mut self, rename: &mut dyn FnMut(&mut VarId)) {
        self.values_mut().iter_mut().for_each(|value| value.rename(rename));
        self.bodies_mut().iter_mut().flatten().for_each(|inner| inner.rename(rename));
        match self {
            Self::Range(result, _) => rename(result),
            Self::Pattern(it) => it.fields.iter_mut().chain([&mut it.whole]).for_each(rename),
            Self::Aggregate(it) => {
                it.target.iter_mut().for_each(|target| target.rename(rename));
                it.hides.iter_mut().flatten().chain([&mut it.result]).for_each(rename);
            }
            _ => {}
        }
    }
}

/// The number of conditions at every depth.
pub fn size(body: &[Condition]) -> usize {
    body.iter().flat_map(Condition::bodies).map(|inner| size(inner)).sum::<usize>() + body.len()
}

impl Aggregate {
    pub fn is_extremum(&self) -> bool {
        matches!(self.fold, Fold::Min | Fold::Max)
    }
}
