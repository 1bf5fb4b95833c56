//! Flattens the expressions of one rule into steps.
//!
//! A part gets a step and a variable of its own if it occurs twice, can lose the row, or makes a
//! value that must be owned before the next operator can borrow it.

use super::operators::{self, primitive};
use super::steps::Translation;
use crate::program::{Constant, Expr, Node, Operator, Pattern, Step, Term, VarId, Variable};
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Binary, Functor};
use crate::souffle::typing::{Callee, Value};

/// A deeper expression is cut into several steps, since syn and rustc recurse over it.
const MAX_HEIGHT: usize = 4;

fn height(expr: &Expr) -> usize {
    expr.operands().iter().map(|operand| height(operand) + 1).max().unwrap_or(0)
}

/// The expression as the argument of a proposition, if it needs no step.
pub fn term(expr: &Expr) -> Option<Term> {
    expr.var().map(Term::Var).or_else(|| expr.value().cloned().map(Term::Const))
}

/// The step that gives `var` a value, or compares the two.
pub fn assign(var: VarId, value: Expr) -> Step {
    match term(&value) {
        Some(term) => Step::Same(var, term),
        None => Step::Let(Pattern::variable(var), value),
    }
}

impl<'a> Translation<'a> {
    /// If the value needs a variable, it gets `into`, which is known to equal it.
    pub fn value(&mut self, value: &'a Value, into: Option<VarId>) -> Expr {
        if let Some(known) = self.path.computed.get(value) {
            return known.clone();
        }
        let mut expr = match value {
            Value::Variable(var) => return self.written(*var),
            Value::Constant(constant) => return operators::constant(constant.clone()),
            Value::Unary(operator, operand) => operators::unary(*operator, self.operand(operand)),
            Value::Binary(Binary::Add, _) if self.rule.variables.ty(value) == Primitive::Symbol => {
                self.call(&Callee::Functor(Functor::Cat), value.operands(), Primitive::Symbol)
            }
            Value::Binary(operator, operands) => {
                operators::binary(*operator, self.operand(&operands[0]), self.operand(&operands[1]))
            }
            Value::Call(callee, operands, ty) => self.call(callee, operands, *ty),
        };
        let repeats = self.path.occurrences.get(value).is_some_and(|&count| count > 1);
        if expr.value().is_none()
            && (repeats || expr.loss().is_some() || height(&expr) >= MAX_HEIGHT)
        {
            expr = self.stored(expr, into);
            self.path.computed.insert(value, expr.clone());
        }
        expr
    }

    /// The value as a part of an expression.
    pub fn operand(&mut self, value: &'a Value) -> Expr {
        let expr = self.value(value, None);
        self.usable(expr)
    }

    /// The expression if it can be an operand, and else a variable that holds it.
    pub fn usable(&mut self, expr: Expr) -> Expr {
        let stands_alone = match &expr.node {
            Node::Constant(value) => matches!(value, Constant::Record(_)),
            // Clippy would take an extremum of another for a clamp with its bounds swapped.
            Node::Apply(Operator::Min | Operator::Max | Operator::External(_), _) => true,
            _ => !primitive(&expr).is_numeric(),
        };
        if stands_alone { self.stored(expr, None) } else { expr }
    }

    fn call(&mut self, callee: &Callee, operands: &'a [Value], ty: Primitive) -> Expr {
        let operands: Vec<Expr> =
            operands.iter().map(|operand| self.value(operand, None)).collect();
        if let Some(constant) = operators::folded_call(callee, &operands, ty) {
            return constant;
        }
        let operands: Vec<Expr> =
            operands.into_iter().map(|operand| self.usable(operand)).collect();
        match (callee, &operands[..]) {
            (Callee::Functor(Functor::Min | Functor::Max), [first, others @ ..]) => {
                return others.iter().fold(first.clone(), |best, next| {
                    operators::call(callee, vec![self.usable(best), next.clone()], ty)
                });
            }
            (Callee::Functor(Functor::Ord), [a]) if !primitive(a).is_numeric() => {
                self.output.uses.ordinals.push(self.clause.at.clone());
            }
            (Callee::Functor(Functor::Counter), _) => self.counts = true,
            _ => {}
        }
        operators::call(callee, operands, ty)
    }

    /// A variable of the typed rule.
    pub fn written(&self, var: VarId) -> Expr {
        Expr::variable(var, Some(self.rule.variables[var].ty.ty()))
    }

    pub fn fresh(&mut self, stem: &str, ty: Primitive) -> VarId {
        let name = self.names.fresh(stem);
        self.variables.push(Variable { name, anonymous: false, ty: Some(ty.ty()) });
        self.depths.push(self.path.depth);
        self.variables.len() - 1
    }

    /// A variable that holds the value.
    fn stored(&mut self, expr: Expr, into: Option<VarId>) -> Expr {
        if expr.var().is_some() {
            return expr;
        }
        let ty = expr.ty.clone();
        Expr::variable(self.bind(expr, into), ty)
    }

    pub fn bind(&mut self, expr: Expr, into: Option<VarId>) -> VarId {
        let into = into.filter(|var| !expr.uses.contains(var));
        let var = into.unwrap_or_else(|| self.fresh("value", primitive(&expr)));
        self.path.steps.push(assign(var, expr));
        var
    }
}
