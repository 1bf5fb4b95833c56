//! The types of expressions.

use super::classes::{Choice, Class};
use super::{Callee, Condition, Role, Typing, Value, wrong_arity};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Scalar, VarId};
use crate::souffle::Result;
use crate::souffle::schema::{Primitive, TypeId};
use crate::souffle::tree::{self, Binary, Constant, Expression, Fold, Form, Functor, Name, Unary};
use crate::source::Location;

/// What waits until the whole rule has been read.
#[derive(Default)]
pub struct Later<'a> {
    /// The class of an operand, and the type that it is cast to.
    casts: Vec<(Class, TypeId, &'a Location)>,
    /// The class of a record, the position of a field, and the variable in it.
    fields: Vec<(Class, usize, VarId, &'a Location)>,
    nils: Vec<(Class, &'a Location)>,
    /// An outer variable and the one that hides it, which may turn out to be its witness.
    pub hidden: Vec<([VarId; 2], &'a Location)>,
}

impl<'a> Typing<'a> {
    /// `wildcard` is what `_` means here and in the fields of a record here, if it is allowed.
    pub(super) fn value(
        &mut self,
        it: &'a Expression,
        class: Class,
        wildcard: Option<Role>,
    ) -> Result<Value> {
        let at = &it.at;
        self.classes.narrow(class, choice(&it.form), at)?;
        Ok(match &it.form {
            Form::Wildcard => {
                let unusable =
                    || Diagnostic::new(Code::UnboundVariable, at, "`_` has no value to use here");
                Value::Variable(self.add_variable(wildcard.ok_or_else(unusable)?, class, at))
            }
            Form::Variable(name) => {
                let var = self.find(name).unwrap_or_else(|| self.add_name(name, at));
                self.classes.merge(class, self.variable_classes[var], at)?;
                Value::Variable(var)
            }
            Form::Constant(constant) => Value::Constant(self.constant(constant, class, at)?),
            Form::Unary(operator, operand) => {
                Value::Unary(*operator, Box::new(self.value(operand, class, None)?))
            }
            Form::Binary(operator, operands) => {
                if matches!(operator, Binary::And | Binary::Or) {
                    refuse_guarded_division(&operands[1])?;
                }
                let left = self.value(&operands[0], class, None)?;
                Value::Binary(*operator, Box::new([left, self.value(&operands[1], class, None)?]))
            }
            Form::Call(functor, arguments) => self.call(*functor, arguments, class, at)?,
            Form::UserCall(name, arguments) => self.user_call(name, arguments, class, at)?,
            Form::Record(branch, fields) => {
                self.record(branch.as_ref(), fields, class, wildcard, at)?
            }
            Form::Cast(operand, ty) => self.cast(operand, ty, class, at)?,
            Form::Aggregate(aggregate) => Value::Variable(self.aggregate(aggregate, class, at)?),
        })
    }

    fn constant(&mut self, constant: &Constant, class: Class, at: &'a Location) -> Result<Scalar> {
        let integer = match constant {
            Constant::Symbol(text) => return Ok(Scalar::Symbol(text.clone())),
            Constant::Float(value) => return Ok(Scalar::Float(*value)),
            Constant::Nil => {
                self.later.nils.push((class, at));
                return Ok(Primitive::Record.zero());
            }
            Constant::Integer(_) | Constant::Unsigned(_) if self.solution.is_none() => 0,
            Constant::Integer(integer) | Constant::Unsigned(integer) => *integer,
        };
        let ty = self.ty(class);
        let value = match ty {
            Primitive::Float => Ok(Scalar::Float(integer as f64)),
            Primitive::Unsigned => integer.try_into().map(Scalar::Unsigned),
            _ => integer.try_into().map(Scalar::Number),
        };
        let message = || format!("{integer} is out of range for `{}`", ty.name());
        value.map_err(|_| Diagnostic::new(Code::Type, at, message()).into())
    }

    fn call(
        &mut self,
        functor: Functor,
        arguments: &'a [Expression],
        class: Class,
        at: &Location,
    ) -> Result<Value> {
        let mut values = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            let class = match functor {
                Functor::Cat | Functor::Min | Functor::Max | Functor::Range => class,
                Functor::Substr if position > 0 => {
                    self.classes.add(Choice::only(Primitive::Number))
                }
                Functor::Substr | Functor::Strlen => {
                    self.classes.add(Choice::only(Primitive::Symbol))
                }
                Functor::Ord => self.classes.add(Choice::ANY),
                _ => self.classes.add(Choice::ORDERED),
            };
            values.push(self.value(argument, class, None)?);
        }
        if functor == Functor::Counter && !self.enclosing.is_empty() {
            let message = "the counter inside an aggregate is not supported";
            return Err(Diagnostic::new(Code::Unsupported, at, message).into());
        }
        if !matches!(functor, Functor::Range | Functor::Counter) {
            return Ok(Value::Call(Callee::Functor(functor), values, self.ty(class)));
        }
        // These have several values for the same arguments, so each use gets a variable.
        let result = self.add_variable(Role::Result, class, at);
        self.scope.conditions.push(match functor {
            Functor::Range => Condition::Range(result, values),
            _ => {
                let call = Value::Call(Callee::Functor(functor), values, Primitive::Number);
                Condition::equal(Value::Variable(result), call)
            }
        });
        Ok(Value::Variable(result))
    }

    /// The expression `at` is of a declared type.
    fn declared(&mut self, class: Class, ty: TypeId, at: &Location) -> Result<Primitive> {
        let found = self.classes.of_type(ty);
        self.classes.merge(class, found, at).map(|()| self.schema.types.primitive(ty))
    }

    /// The arguments of `name`, which takes `types`.
    fn arguments(
        &mut self,
        (name, types): (&Name, &[TypeId]),
        arguments: &'a [Expression],
        wildcard: Option<Role>,
        at: &Location,
    ) -> Result<Vec<Value>> {
        if types.len() != arguments.len() {
            return Err(wrong_arity(&name.text, types.len(), arguments.len(), at).into());
        }
        let typed = |(argument, &ty)| {
            let class = self.classes.of_type(ty);
            self.value(argument, class, wildcard.clone())
        };
        arguments.iter().zip(types).map(typed).collect()
    }

    fn user_call(
        &mut self,
        name: &Name,
        arguments: &'a [Expression],
        class: Class,
        at: &Location,
    ) -> Result<Value> {
        let functor = self.schema.functors.get(name)?;
        let ty = self.declared(class, functor.result, at)?;
        let values = self.arguments((name, &functor.parameters), arguments, None, at)?;
        self.subtypes.unchecked.extend(values.iter().filter_map(Value::variable));
        let Some(path) = functor.path else {
            let Name { text, at } = name;
            let message = format!("the user-defined functor `{text}` has no Rust function");
            let help =
                format!("give it one in build.rs: `Builder::functor(\"{text}\", \"crate::…\")`");
            return Err(Diagnostic::new(Code::Unsupported, at, message).help(help).into());
        };
        Ok(Value::Call(Callee::User(path.into()), values, ty))
    }

    fn record(
        &mut self,
        branch: Option<&Name>,
        fields: &'a [Expression],
        class: Class,
        wildcard: Option<Role>,
        at: &Location,
    ) -> Result<Value> {
        let mut values = Vec::new();
        if let Some(name) = branch {
            let (ty, types) = self.schema.types.branch(name)?;
            self.declared(class, ty, at)?;
            values = self.arguments((name, &types), fields, wildcard, at)?;
            for (field, ty) in fields.iter().zip(types) {
                self.subtypes.sources.extend(self.var(field).map(|var| (var, ty, &field.at)));
            }
        } else {
            let classes = self.classes.fields(class, fields.len(), at)?;
            for (position, (field, own)) in fields.iter().zip(classes).enumerate() {
                values.push(self.value(field, own, wildcard.clone())?);
                self.later
                    .fields
                    .extend(self.var(field).map(|var| (class, position, var, &field.at)));
            }
        }
        Ok(Value::Call(
            Callee::Record(branch.map(|name| name.text.clone())),
            values,
            Primitive::Record,
        ))
    }

    fn cast(
        &mut self,
        operand: &'a Expression,
        ty: &Name,
        class: Class,
        at: &'a Location,
    ) -> Result<Value> {
        let ty = self.schema.types.named(ty)?;
        let to = self.declared(class, ty, at)?;
        // A constant has no type but the one that it is given.
        let is_constant = matches!(operand.form, Form::Constant(_) | Form::Record(..));
        let own =
            if is_constant { self.classes.of_type(ty) } else { self.classes.add(Choice::ANY) };
        let value = self.value(operand, own, None)?;
        self.later.casts.push((own, ty, at));
        let callee = match (self.ty(own), to) {
            (from, _) if from == to || self.solution.is_none() => return Ok(value),
            (Primitive::Symbol | Primitive::Record, Primitive::Number) => {
                Callee::Functor(Functor::Ord)
            }
            (from, _) if [from, to].into_iter().all(|ty| Choice::NUMERIC.allows(ty)) => {
                Callee::Reinterpret
            }
            (from, _) => {
                let message =
                    format!("a cast from `{}` to `{}` is not supported", from.name(), to.name());
                let help = "`to_string`, `to_number`, `to_unsigned` and `to_float` convert values";
                return Err(Diagnostic::new(Code::Unsupported, at, message).help(help).into());
            }
        };
        Ok(Value::Call(callee, vec![value], to))
    }

    /// Draws the conclusions that had to wait for all others.
    pub(super) fn settle(&mut self) -> Result<()> {
        let (later, types) = (std::mem::take(&mut self.later), &self.schema.types);
        for (class, ty, at) in later.casts {
            if self.classes.choice(class).allows(types.primitive(ty)) {
                let wanted = self.classes.of_type(ty);
                self.classes.merge(wanted, class, at)?;
            }
        }
        for (pair, at) in later.hidden {
            let [outer, inner] = pair.map(|var| self.variable_classes[var]);
            if [Choice::ANY, Choice::ORDERED].contains(&self.classes.choice(outer)) {
                self.classes.merge(outer, inner, at)?;
            }
        }
        for (class, position, var, at) in later.fields {
            let fields = self.classes.named(class).and_then(|ty| types.fields(ty)).transpose()?;
            self.subtypes.sources.extend(fields.map(|fields| (var, fields[position], at)));
        }
        for (class, at) in later.nils {
            if let Some(ty) = self.classes.named(class).filter(|&ty| types.fields(ty).is_none()) {
                let message =
                    format!("`{}` is an algebraic data type, and has no `nil`", types.name(ty));
                return Err(Diagnostic::new(Code::Type, at, message).into());
            }
        }
        Ok(())
    }
}

/// The types that an expression can have, judging by its outermost form.
fn choice(form: &Form) -> Choice {
    use Binary::{Add, Divide, Multiply, Power, Subtract};
    match form {
        Form::Variable(_) | Form::Wildcard => Choice::ANY,
        Form::UserCall(..) | Form::Record(..) | Form::Cast(..) => Choice::ANY,
        Form::Constant(Constant::Integer(_)) => Choice::NUMERIC,
        Form::Constant(Constant::Unsigned(_)) => Choice::only(Primitive::Unsigned),
        Form::Constant(Constant::Float(_)) => Choice::only(Primitive::Float),
        Form::Constant(Constant::Symbol(_)) => Choice::only(Primitive::Symbol),
        Form::Constant(Constant::Nil) => Choice::only(Primitive::Record),
        Form::Unary(Unary::Negate, _) => Choice::SIGNED,
        Form::Binary(Add, _) => Choice::ORDERED,
        Form::Binary(Subtract | Multiply | Divide | Power, _) => Choice::NUMERIC,
        Form::Unary(..) | Form::Binary(..) => Choice::INTEGER,
        Form::Call(functor, _) => match functor {
            Functor::Min | Functor::Max => Choice::ORDERED,
            Functor::Range => Choice::NUMERIC,
            Functor::Cat | Functor::Substr | Functor::ToString => Choice::only(Primitive::Symbol),
            Functor::ToUnsigned => Choice::only(Primitive::Unsigned),
            Functor::ToFloat => Choice::only(Primitive::Float),
            Functor::Strlen | Functor::Ord | Functor::ToNumber | Functor::Counter => {
                Choice::only(Primitive::Number)
            }
        },
        Form::Aggregate(aggregate) => match aggregate.fold {
            Fold::Count => Choice::only(Primitive::Number),
            Fold::Mean => Choice::only(Primitive::Float),
            Fold::Sum | Fold::Min | Fold::Max => Choice::NUMERIC,
        },
    }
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
