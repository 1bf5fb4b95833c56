//! Finds the comparisons that bound the rows of a proposition.
//!
//! One side must be a *measure*, which reads only the row, and the other must not read the row's
//! unknown columns. A variable of a `let` that is still to run stands for its expression.
//!
//! Both sides are computed ahead of the steps that guard them, so neither may panic or warn. The one
//! exception is integer arithmetic, which emission checks: where it overflows there is no bound,
//! and the comparison itself, which then stays in the rule, fails as it would have.

use crate::program::{
    Arithmetic, Atom, Comparison, Expr, Functor, Node, Operator, Overflow, Risk, Step, Term, Type,
    VarId,
};

/// `measure comparison value`, which holds in every solution.
#[derive(Clone)]
pub struct Limit {
    pub measure: Expr,
    pub comparison: Comparison,
    pub value: Expr,
    /// The position in [`Limits::steps`] of the step that it comes from, if that says no more than this.
    pub settles: Option<usize>,
}

impl Limit {
    pub fn is_lower(&self) -> bool {
        matches!(self.comparison, Comparison::Gt | Comparison::Ge)
    }
}

/// Looks for the limits of a proposition.
pub struct Limits<'a> {
    pub atom: &'a Atom,
    /// Steps that hold in every solution, in their written order.
    pub steps: Vec<&'a Step>,
    pub bound: &'a [VarId],
    /// The type of a variable, if it is known.
    pub ty: Box<dyn Fn(VarId) -> Option<Type> + 'a>,
}

/// The same comparison with its sides exchanged.
pub fn mirror(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Lt => Comparison::Gt,
        Comparison::Le => Comparison::Ge,
        Comparison::Gt => Comparison::Lt,
        Comparison::Ge => Comparison::Le,
        symmetric => symmetric,
    }
}

/// The comparisons that must hold for a test to.
fn conjuncts(test: &Expr) -> Vec<(Expr, Comparison, Expr)> {
    match (test.operator(), test.operands()) {
        (Some(Operator::And), operands) => operands.iter().flat_map(conjuncts).collect(),
        (Some(Operator::Compare(comparison)), [left, right]) => {
            vec![(left.clone(), *comparison, right.clone())]
        }
        _ => Vec::new(),
    }
}

/// Whether a test may give a limit.
pub fn compares_by_order(test: &Expr) -> bool {
    conjuncts(test).iter().any(|it| !matches!(it.1, Comparison::Eq | Comparison::Ne))
}

/// An operation in the form in which it can run early, if there is one.
fn harmless(operator: &Operator, operands: Vec<Expr>, ty: &Type) -> Option<Expr> {
    use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
    let operator = match operator {
        Operator::Arithmetic(it, _) if *ty == Type::Float => {
            Operator::Arithmetic(*it, Overflow::Wrapping)
        }
        Operator::Arithmetic(Add | Subtract | Multiply | Divide | Remainder, Overflow::Checked) => {
            let is_uniform = operands.iter().all(|operand| operand.ty.as_ref() == Some(ty));
            return is_uniform.then(|| Expr::apply(operator.clone(), operands, Some(ty.clone())));
        }
        Operator::Arithmetic(..)
        | Operator::BitAnd
        | Operator::BitOr
        | Operator::BitXor
        | Operator::Min
        | Operator::Max
        | Operator::Cast
        | Operator::Functor(Functor::Cat | Functor::Strlen | Functor::Reinterpret) => {
            operator.clone()
        }
        _ => return None,
    };
    Some(Expr::apply(operator, operands, Some(ty.clone()))).filter(|it| it.risk == Risk::None)
}

/// A Rust constant or a parameter beside integers. Only rustc knows if it has their type, so it may
/// give no bound.
fn named(expr: &Expr, ty: &Type) -> Option<Expr> {
    let syntax =
        expr.written().filter(|it| matches!(it, syn::Expr::Path(_)) || expr.is_parameter())?;
    let is_constant = expr.uses.is_empty() && matches!(ty, Type::Integer(_));
    is_constant.then(|| Expr::rust(syntax.clone(), Some(ty.clone()), Vec::new(), Risk::Panic))
}

impl Limits<'_> {
    /// Every limit, whether or not its value is known yet.
    pub fn all(&self) -> Vec<Limit> {
        let mut limits = Vec::new();
        for (position, step) in self.steps.iter().enumerate() {
            for (left, comparison, right) in self.comparisons(step) {
                if !matches!(comparison, Comparison::Eq | Comparison::Ne) {
                    limits.extend(self.limit(position, &left, comparison, &right));
                    limits.extend(self.limit(position, &right, mirror(comparison), &left));
                }
            }
        }
        limits
    }

    /// An expression as a measure of the rows, if it is one.
    pub fn measure(&self, expr: &Expr) -> Option<Expr> {
        let measure = self.expand(expr, usize::MAX)?;
        let is_own = measure.uses.iter().all(|&var| self.is_column(var));
        // New text would have to be kept somewhere.
        let is_held = measure.ty != Some(Type::Symbol) || measure.var().is_some();
        (is_own && is_held && self.reads_row(&measure)).then_some(measure)
    }

    fn limit(
        &self,
        position: usize,
        left: &Expr,
        comparison: Comparison,
        right: &Expr,
    ) -> Option<Limit> {
        let (measure, value) = (self.measure(left)?, self.expand(right, usize::MAX)?);
        let step = self.steps[position];
        let is_whole = measure.risk.max(value.risk).max(step.risk()) == Risk::None
            && !matches!(step, Step::Test(test) if test.operator() == Some(&Operator::And));
        let settles = is_whole.then_some(position);
        let is_limit = measure.ty == value.ty && !self.reads_row(&value);
        is_limit.then_some(Limit { measure, comparison, value, settles })
    }

    fn is_column(&self, var: VarId) -> bool {
        self.atom.vars().any(|own| own == var)
    }

    fn reads_row(&self, expr: &Expr) -> bool {
        expr.uses.iter().any(|var| self.is_column(*var) && !self.bound.contains(var))
    }

    /// A term that has the type of `var`.
    fn beside(&self, var: VarId, term: &Term) -> Option<Expr> {
        Some(match term {
            Term::Var(var) => Expr::variable(*var, (self.ty)(*var)),
            Term::Const(value) => Expr::constant(value.clone(), (self.ty)(var)?),
        })
    }

    fn comparisons(&self, step: &Step) -> Vec<(Expr, Comparison, Expr)> {
        match step {
            Step::Compare(left, comparison, right) => {
                let side = |term| self.beside(left.var().or(right.var())?, term);
                Vec::from_iter(side(left).zip(side(right)).map(|it| (it.0, *comparison, it.1)))
            }
            Step::Test(test) => conjuncts(test),
            _ => Vec::new(),
        }
    }

    /// An expression that can run early, with the `let`s before position `end` written out.
    fn expand(&self, expr: &Expr, end: usize) -> Option<Expr> {
        // The user's own types may have no total order.
        let ty = expr.ty.as_ref().filter(|ty| !ty.is_custom())?;
        match &expr.node {
            Node::Variable(var) => {
                let is_open = !self.bound.contains(var) && !self.is_column(*var);
                let earlier = self.steps.iter().enumerate().take(if is_open { end } else { 0 });
                let mut values = earlier.filter_map(|(position, step)| match step {
                    Step::Let(pattern, value) if pattern.var() == Some(*var) => {
                        self.expand(value, position)
                    }
                    Step::Same(own, term) if own == var => {
                        self.expand(&self.beside(*var, term)?, position)
                    }
                    _ => None,
                });
                let value = values.find(|value| value.ty == expr.ty);
                value.or_else(|| Some(Expr::variable(*var, Some((self.ty)(*var)?))))
            }
            Node::Constant(value) => Some(Expr::constant(value.clone(), ty.clone())),
            Node::Apply(operator, operands) => {
                let expand = |operand| self.expand(operand, end).or_else(|| named(operand, ty));
                let operands = operands.iter().map(expand);
                harmless(operator, operands.collect::<Option<_>>()?, ty)
            }
            Node::Rust(_) => None,
        }
    }
}
