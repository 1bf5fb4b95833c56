//! Resolves the relations and variables of a rule, and infers its types.

mod bound;
mod classes;
mod typed;

use std::collections::{BTreeMap, BTreeSet};

pub use typed::*;

use super::Result;
use super::schema::{Primitive, Schema};
use super::tree::{self, Binary, Constant, Expression, Fold, Form, Literal, Unary};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Comparison, VarId};
use crate::source::Location;
use classes::{Choice, Class, Classes};

/// The rule itself, or an aggregate in it.
#[derive(Default)]
struct Scope<'a> {
    names: BTreeMap<&'a str, VarId>,
    outer: Vec<VarId>,
    is_extremum: bool,
    conditions: Vec<Condition>,
}

struct Typing<'a> {
    schema: &'a Schema<'a>,
    classes: Classes,
    variables: Vec<(Variable, Class)>,
    constants: Vec<(&'a Constant, Class, &'a Location)>,
    /// Where each `+` is, which has another meaning for symbols.
    sums: Vec<(Class, &'a Location)>,
    scope: Scope<'a>,
    enclosing: Vec<Scope<'a>>,
}

pub fn rule(head: &tree::Atom, body: &[Literal], schema: &Schema) -> Result<Rule> {
    let mut typing = Typing {
        schema,
        classes: Classes::default(),
        variables: Vec::new(),
        constants: Vec::new(),
        sums: Vec::new(),
        scope: Scope::default(),
        enclosing: Vec::new(),
    };
    typing.declare(head.arguments.iter().chain(body.iter().flat_map(Literal::operands)));
    let head = typing.atom(head, false)?;
    body.iter().try_for_each(|literal| typing.literal(literal))?;
    let rule = typing.finish(head)?;
    bound::check(&rule, schema.is_inline(rule.head.relation))?;
    Ok(rule)
}

impl<'a> Typing<'a> {
    fn add_variable(&mut self, role: Role, class: Class, at: &Location) -> VarId {
        let depth = self.enclosing.len();
        self.variables.push((Variable { role, depth, in_extremum: false, at: at.clone() }, class));
        self.variables.len() - 1
    }

    fn find(&self, name: &str) -> Option<VarId> {
        let mut scopes = self.enclosing.iter().chain([&self.scope]);
        scopes.rfind(|scope| scope.names.contains_key(name)).map(|scope| scope.names[name])
    }

    fn add_name(&mut self, name: &'a str, at: &Location) -> VarId {
        let class = self.classes.add(Choice::ANY);
        let var = self.add_variable(Role::Written(name.into()), class, at);
        self.scope.names.insert(name, var);
        var
    }

    /// A variable belongs to the outermost scope that mentions it outside any aggregate, so each
    /// scope claims its names before its aggregates are read.
    fn declare(&mut self, roots: impl Iterator<Item = &'a Expression>) {
        for part in tree::parts(roots) {
            if let Some(name) = part.variable().filter(|name| self.find(name).is_none()) {
                self.add_name(name, &part.at);
            }
        }
    }

    fn mention(&mut self, name: &'a str, at: &Location) -> VarId {
        let var = self.find(name).unwrap_or_else(|| self.add_name(name, at));
        let variable = &mut self.variables[var].0;
        for scope in self.enclosing.iter_mut().chain([&mut self.scope]).skip(variable.depth + 1) {
            variable.in_extremum |= scope.is_extremum;
            if !scope.outer.contains(&var) {
                scope.outer.push(var);
            }
        }
        var
    }

    fn literal(&mut self, literal: &'a Literal) -> Result<()> {
        let condition = match literal {
            Literal::Atom(atom) => Condition::Atom(self.atom(atom, true)?),
            Literal::Negated(atom) => Condition::Negated(self.atom(atom, true)?),
            Literal::Truth(true) => return Ok(()),
            Literal::Truth(false) => Condition::False,
            Literal::Compare(left, test, right) => {
                let class = self.classes.add(Choice::ANY);
                let mut side = |side| {
                    self.argument(side, class, (*test == Comparison::Eq).then_some(Role::Discard))
                };
                Condition::Compare([side(left)?, side(right)?], *test)
            }
        };
        self.scope.conditions.push(condition);
        Ok(())
    }

    fn atom(&mut self, atom: &'a tree::Atom, in_body: bool) -> Result<Atom> {
        let signature = self.schema.relation(&atom.relation)?;
        let (wanted, given) = (signature.columns.len(), atom.arguments.len());
        if wanted != given {
            let (name, s) = (&atom.relation.text, if wanted == 1 { "" } else { "s" });
            let message = format!("`{name}` takes {wanted} argument{s}, not {given}");
            let error = Diagnostic::new(Code::Arity, &atom.at, message);
            return Err(error.label(&signature.at, "declared here").into());
        }
        let mut arguments = Vec::new();
        for (argument, &ty) in atom.arguments.iter().zip(&signature.columns) {
            let class = self.classes.add(Choice::only(ty));
            arguments.push(self.argument(argument, class, in_body.then_some(Role::Wildcard))?);
        }
        Ok(Atom { relation: signature.id, arguments, at: atom.at.clone() })
    }

    /// `wildcard` is what `_` means here, if it is allowed.
    fn argument(
        &mut self,
        it: &'a Expression,
        class: Class,
        wildcard: Option<Role>,
    ) -> Result<Value> {
        match (&it.form, wildcard) {
            (Form::Wildcard, Some(role)) => {
                Ok(Value::Variable(self.add_variable(role, class, &it.at)))
            }
            _ => self.value(it, class),
        }
    }

    fn value(&mut self, expression: &'a Expression, class: Class) -> Result<Value> {
        let at = &expression.at;
        self.classes.narrow(class, choice(&expression.form), at)?;
        Ok(match &expression.form {
            Form::Wildcard => {
                let message = "`_` has no value to use here";
                return Err(Diagnostic::new(Code::UnboundVariable, at, message).into());
            }
            Form::Variable(name) => {
                let var = self.mention(name, at);
                self.classes.merge(class, self.variables[var].1, at)?;
                Value::Variable(var)
            }
            Form::Constant(constant) => {
                self.constants.push((constant, class, at));
                Value::Constant(self.constants.len() - 1)
            }
            Form::Unary(operator, operand) => {
                Value::Unary(*operator, Box::new(self.value(operand, class)?))
            }
            Form::Binary(operator, operands) => {
                match operator {
                    Binary::Add => self.sums.push((class, at)),
                    Binary::And | Binary::Or => refuse_guarded_division(&operands[1])?,
                    _ => {}
                }
                let left = self.value(&operands[0], class)?;
                Value::Binary(*operator, Box::new([left, self.value(&operands[1], class)?]))
            }
            Form::Aggregate(aggregate) => Value::Variable(self.aggregate(aggregate, class, at)?),
        })
    }

    fn aggregate(&mut self, it: &'a tree::Aggregate, class: Class, at: &Location) -> Result<VarId> {
        let is_extremum = matches!(it.fold, Fold::Min | Fold::Max);
        let scope = Scope { is_extremum, ..Scope::default() };
        self.enclosing.push(std::mem::replace(&mut self.scope, scope));
        // What is aggregated hides a variable of the same name outside.
        for part in tree::parts(&it.target) {
            let Some(name) = part.variable() else { continue };
            if !self.scope.names.contains_key(name) && it.body.iter().any(|it| may_bind(it, name)) {
                if let Some(hidden) = self.find(name) {
                    self.variables[hidden].0.in_extremum |= is_extremum;
                }
                self.add_name(name, &part.at);
            }
        }
        self.declare(it.operands());
        it.body.iter().try_for_each(|literal| self.literal(literal))?;
        let summed = if it.fold == Fold::Mean { self.classes.add(Choice::NUMERIC) } else { class };
        let target = it.target.as_ref().map(|target| self.value(target, summed)).transpose()?;
        let around = self.enclosing.pop().unwrap_or_default();
        let Scope { outer, conditions: body, .. } = std::mem::replace(&mut self.scope, around);
        let result = self.add_variable(Role::Result, class, at);
        let merges_wildcards = !is_extremum && merges_wildcards(it);
        let (fold, at) = (it.fold, at.clone());
        let lifted = Aggregate { result, fold, target, body, outer, merges_wildcards, at };
        self.scope.conditions.push(Condition::Aggregate(lifted));
        Ok(result)
    }

    fn finish(self, mut head: Atom) -> Result<Rule> {
        let ty = |class| self.classes.ty(class);
        if let Some((_, at)) = self.sums.iter().find(|(class, _)| ty(*class) == Primitive::Symbol) {
            let message = "joining symbols with `+` is not supported";
            return Err(Diagnostic::new(Code::Unsupported, at, message).into());
        }
        let (mut constants, mut positions) = (Vec::new(), Vec::new());
        for &(constant, class, at) in &self.constants {
            let value = scalar(constant, ty(class), at)?;
            positions.push(constants.iter().position(|it| *it == value).unwrap_or(constants.len()));
            constants.push(value);
        }
        let mut body = self.scope.conditions;
        head.arguments.iter_mut().for_each(|value| value.renumber(&positions));
        body.iter_mut().for_each(|condition| condition.renumber(&positions));
        let variables = self.variables.into_iter().map(|(it, class)| (it, ty(class))).collect();
        Ok(Rule { head, body, variables, constants })
    }
}

/// The types that an expression can have, judging by its outermost form.
fn choice(form: &Form) -> Choice {
    use Binary::{Add, Divide, Multiply, Power, Subtract};
    match form {
        Form::Variable(_) | Form::Wildcard | Form::Binary(Add, _) => Choice::ANY,
        Form::Constant(Constant::Integer(_)) => Choice::NUMERIC,
        Form::Constant(Constant::Unsigned(_)) => Choice::only(Primitive::Unsigned),
        Form::Constant(Constant::Float(_)) => Choice::only(Primitive::Float),
        Form::Constant(Constant::Symbol(_)) => Choice::only(Primitive::Symbol),
        Form::Unary(Unary::Negate, _) => Choice::SIGNED,
        Form::Binary(Subtract | Multiply | Divide | Power, _) => Choice::NUMERIC,
        Form::Unary(..) | Form::Binary(..) => Choice::INTEGER,
        Form::Aggregate(aggregate) => match aggregate.fold {
            Fold::Count => Choice::only(Primitive::Number),
            Fold::Mean => Choice::only(Primitive::Float),
            Fold::Sum | Fold::Min | Fold::Max => Choice::NUMERIC,
        },
    }
}

fn scalar(constant: &Constant, ty: Primitive, at: &Location) -> Result<Scalar> {
    let integer = match constant {
        Constant::Symbol(text) => return Ok(Scalar::Symbol(text.clone())),
        Constant::Float(value) => return Ok(Scalar::Float(*value)),
        Constant::Integer(integer) | Constant::Unsigned(integer) => *integer,
    };
    let value = match ty {
        Primitive::Float => Ok(Scalar::Float(integer as f64)),
        Primitive::Unsigned => integer.try_into().map(Scalar::Unsigned),
        _ => integer.try_into().map(Scalar::Number),
    };
    let message = || format!("{integer} is out of range for `{}`", ty.name());
    value.map_err(|_| Diagnostic::new(Code::Type, at, message()).into())
}

/// `land` and `lor` may skip their right operand, but a division is a step that always runs.
fn refuse_guarded_division(right: &Expression) -> Result<()> {
    for part in tree::parts([right]) {
        if let Form::Binary(Binary::Divide | Binary::Remainder | Binary::Power, both) = &part.form
            && !matches!(
                both[1].form,
                Form::Constant(Constant::Integer(1..) | Constant::Unsigned(1..))
            )
        {
            let message =
                "`/`, `%` or `^` by a variable on the right of `land` or `lor` is not supported";
            return Err(Diagnostic::new(Code::Unsupported, &part.at, message).into());
        }
    }
    Ok(())
}

fn may_bind(literal: &Literal, name: &str) -> bool {
    matches!(literal, Literal::Atom(_) | Literal::Compare(_, Comparison::Eq, _))
        && literal.operands().iter().any(|operand| operand.variable() == Some(name))
}

/// Soufflé goes through the rows of a body that is one simple atom. Any other body it first reduces
/// to the distinct values of its named variables.
fn merges_wildcards(aggregate: &tree::Aggregate) -> bool {
    let atoms: Vec<_> = aggregate.body.iter().filter(|it| matches!(it, Literal::Atom(_))).collect();
    let mut seen = BTreeSet::new();
    let in_atoms = tree::parts(atoms.iter().flat_map(|atom| atom.operands()));
    atoms.len() > 1
        || in_atoms.iter().filter_map(|part| part.variable()).any(|name| !seen.insert(name))
        || tree::parts(aggregate.operands()).iter().any(|it| matches!(it.form, Form::Aggregate(_)))
}
