//! Expressions and patterns, as typed trees.
//!
//! Both languages build these. Whatever the compiler cannot vouch for is one opaque leaf,
//! [`Node::Rust`], so a stage that reads a tree never has to guess what a name means. A tree
//! without such a leaf can be evaluated without rustc.

use std::cmp::Ordering;
use std::rc::Rc;

use quote::ToTokens;

use super::operator::{Loss, Operator, Risk};
use super::{Constant, Type, VarId};

/// A value that a rule computes. In it a `Symbol` is a `&str`, and any other variable is owned.
///
/// The fields after `node` follow from it, so a stage that changes a tree builds a new one.
#[derive(Clone)]
pub struct Expr {
    pub node: Node,
    /// Unknown where only rustc can tell. For a range, it is the type of the items.
    pub ty: Option<Type>,
    /// The variables that it reads, each once, from left to right.
    pub uses: Vec<VarId>,
    /// The worst that can happen in it or in its operands.
    pub risk: Risk,
    /// How the user wrote this very tree. Generated code repeats that, so that rustc's messages
    /// point at the user's own tokens.
    spelling: Option<Written>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Variable(VarId),
    Constant(Constant),
    Apply(Operator, Vec<Expr>),
    /// The user's Rust.
    Rust(Written),
}

/// A Rust expression as the user wrote it. Two are equal if they have the same tokens.
#[derive(Clone)]
pub struct Written(Rc<syn::Expr>);

/// What a `let` or a `for` matches a value against. No variable occurs in it twice.
#[derive(Clone)]
pub struct Pattern {
    pub form: PatternForm,
    pub binds: Vec<VarId>,
}

#[derive(Clone)]
pub enum PatternForm {
    Variable(VarId),
    /// `()`
    Unit,
    Bool(bool),
    /// A record that is not `nil`, or a branch. `None` is a field that nothing reads.
    Record {
        branch: Option<String>,
        fields: Vec<Option<(VarId, Type)>>,
    },
    /// The user's Rust. If it matches only one value, `value` builds that from the variables.
    Rust {
        syntax: Rc<syn::Pat>,
        value: Option<Box<Expr>>,
    },
}

impl Expr {
    pub fn variable(var: VarId, ty: Option<Type>) -> Self {
        Self { node: Node::Variable(var), ty, uses: vec![var], risk: Risk::None, spelling: None }
    }

    pub fn constant(value: Constant, ty: Type) -> Self {
        let node = Node::Constant(value);
        Self { node, ty: Some(ty), uses: Vec::new(), risk: Risk::None, spelling: None }
    }

    /// `ty` is the type of the result.
    pub fn apply(operator: Operator, operands: Vec<Self>, ty: Option<Type>) -> Self {
        let mut uses = Vec::new();
        for var in operands.iter().flat_map(|operand| &operand.uses) {
            if !uses.contains(var) {
                uses.push(*var);
            }
        }
        let risk = operands.iter().map(|it| it.risk).fold(operator.risk(&operands), Risk::max);
        Self { node: Node::Apply(operator, operands), ty, uses, risk, spelling: None }
    }

    pub fn rust(syntax: syn::Expr, ty: Option<Type>, uses: Vec<VarId>, risk: Risk) -> Self {
        Self { node: Node::Rust(Written(Rc::new(syntax))), ty, uses, risk, spelling: None }
    }

    /// The same tree, which the user wrote as `syntax`.
    pub fn spelt(self, syntax: syn::Expr) -> Self {
        Self { spelling: Some(Written(Rc::new(syntax))), ..self }
    }

    /// The user's tokens for it, unless the compiler made it.
    pub fn written(&self) -> Option<&syn::Expr> {
        match (&self.spelling, &self.node) {
            (Some(written), _) | (_, Node::Rust(written)) => Some(&written.0),
            _ => None,
        }
    }

    /// The variable, if it is nothing else.
    pub fn var(&self) -> Option<VarId> {
        match self.node {
            Node::Variable(var) => Some(var),
            _ => None,
        }
    }

    /// The constant, if it is nothing else.
    pub fn value(&self) -> Option<&Constant> {
        match &self.node {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn operator(&self) -> Option<&Operator> {
        match &self.node {
            Node::Apply(operator, _) => Some(operator),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Self] {
        match &self.node {
            Node::Apply(_, operands) => operands,
            _ => &[],
        }
    }

    /// Whether it makes the frame of a `some` or a `the`.
    pub fn makes_frame(&self) -> bool {
        matches!(self.operator(), Some(Operator::NewFrame(_)))
    }

    /// How it tells that it has no value, if it may have none.
    pub fn loss(&self) -> Option<Loss> {
        match self.risk {
            Risk::LosesRow(loss) => Some(loss),
            Risk::None | Risk::Panic => None,
        }
    }
}

impl Pattern {
    pub fn variable(var: VarId) -> Self {
        Self { form: PatternForm::Variable(var), binds: vec![var] }
    }

    /// The variable, if it is nothing else.
    pub fn var(&self) -> Option<VarId> {
        match self.form {
            PatternForm::Variable(var) => Some(var),
            _ => None,
        }
    }

    /// What builds the one value that it matches from its variables, if a rule can be turned round.
    pub fn value(&self, ty: Option<&Type>) -> Option<Expr> {
        match &self.form {
            PatternForm::Variable(var) => Some(Expr::variable(*var, ty.cloned())),
            PatternForm::Rust { value, .. } => value.as_deref().cloned(),
            _ => None,
        }
    }
}

impl Ord for Expr {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.node, &self.ty).cmp(&(&other.node, &other.ty))
    }
}

impl Ord for Written {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.to_token_stream().to_string().cmp(&other.0.to_token_stream().to_string())
    }
}

super::equal_by_order!(Expr, Written);
