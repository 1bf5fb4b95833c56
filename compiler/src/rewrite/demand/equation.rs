//! Steps that can be undone, so that demand passes from a value to what it is made of, and back.
//!
//! Only one-to-one steps qualify: building a record, taking one apart, and adding a constant with
//! wrapping. Undoing any other would find one of several sources, and lose the rest.

use crate::program::{
    Arithmetic, Atom, Comparison, Expr, Operator, Overflow, Pattern, PatternForm, Step, Term, Type,
    VarId,
};

/// A step that holds whenever `step` does, and computes in the other direction.
pub fn inverse(step: &Step) -> Option<Step> {
    match step {
        Step::Compare(Term::Var(var), Comparison::Eq, other)
        | Step::Compare(other, Comparison::Eq, Term::Var(var)) => {
            Some(Step::Same(*var, other.clone()))
        }
        Step::Let(pattern, value) => match &pattern.form {
            PatternForm::Variable(result) => unpacking(*result, value).or_else(|| undo(step)),
            PatternForm::Record { branch, fields } => {
                let field = |it: &Option<(VarId, Type)>| {
                    it.clone().map(|(var, ty)| Expr::variable(var, Some(ty)))
                };
                let operands = fields.iter().map(field).collect::<Option<_>>()?;
                let record =
                    Expr::apply(Operator::Record(branch.clone()), operands, Some(Type::Record));
                Some(Step::Let(Pattern::variable(value.var()?), record))
            }
            _ => None,
        },
        _ => None,
    }
}

/// Takes `whole` apart into the variables of which `value` builds a record.
fn unpacking(whole: VarId, value: &Expr) -> Option<Step> {
    let Operator::Record(branch) = value.operator()? else { return None };
    let fields = value.operands().iter().map(|it| it.var().zip(it.ty.clone()));
    unpack(whole, branch, fields)
}

fn unpack(
    whole: VarId,
    branch: &Option<String>,
    fields: impl Iterator<Item = Option<(VarId, Type)>>,
) -> Option<Step> {
    let mut binds = Vec::new();
    let mut is_first = |(var, _): &(VarId, Type)| {
        let is_new = *var != whole && !binds.contains(var);
        binds.extend(is_new.then_some(*var));
        is_new
    };
    let fields = fields.map(|field| field.filter(&mut is_first)).collect();
    let form = PatternForm::Record { branch: branch.clone(), fields };
    let value = Expr::variable(whole, Some(Type::Record));
    (!binds.is_empty()).then(|| Step::Let(Pattern { form, binds }, value))
}

/// The pattern that `atom` stands for. `definition` is the body of the rule of its relation, which
/// holds the fields of records.
pub fn as_pattern(atom: &Atom, definition: &[Step]) -> Option<Step> {
    definition.iter().find_map(|step| {
        let Step::Let(Pattern { form: PatternForm::Record { branch, fields }, .. }, _) = step
        else {
            return None;
        };
        let fields = atom.terms[1..].iter().zip(fields);
        let fields = fields.map(|(term, it)| term.var().zip(it.clone().map(|(_, ty)| ty)));
        unpack(atom.terms[0].var()?, branch, fields)
    })
}

/// `result = source + amount`, with wrapping.
pub struct Offset {
    pub result: VarId,
    pub source: VarId,
    pub amount: i128,
}

impl Offset {
    pub fn of(step: &Step) -> Option<Self> {
        let (result, value) = match step {
            Step::Same(result, Term::Var(source)) => {
                return Some(Self { result: *result, source: *source, amount: 0 });
            }
            Step::Let(pattern, value) => (pattern.var()?, value),
            _ => return None,
        };
        let Operator::Arithmetic(operator, Overflow::Wrapping) = value.operator()? else {
            return None;
        };
        let (source, constant, sign) = match (operator, value.operands()) {
            (Arithmetic::Add, [constant, source]) if source.var().is_some() => {
                (source, constant, 1)
            }
            (Arithmetic::Add, [source, constant]) => (source, constant, 1),
            (Arithmetic::Subtract, [source, constant]) => (source, constant, -1),
            _ => return None,
        };
        let amount = i64::try_from(constant.value()?.integer()?).ok()?;
        Some(Self { result, source: source.var()?, amount: sign * i128::from(amount) })
    }
}

/// Computes the source of an [`Offset`] from its result.
fn undo(step: &Step) -> Option<Step> {
    let (Offset { result, source, .. }, Step::Let(_, value)) = (Offset::of(step)?, step) else {
        return None;
    };
    let opposite = match value.operator()? {
        Operator::Arithmetic(Arithmetic::Add, _) => Arithmetic::Subtract,
        _ => Arithmetic::Add,
    };
    let constant = value.operands().iter().find(|it| it.value().is_some())?;
    let operands = vec![Expr::variable(result, value.ty.clone()), constant.clone()];
    let operator = Operator::Arithmetic(opposite, Overflow::Wrapping);
    Some(Step::Let(Pattern::variable(source), Expr::apply(operator, operands, value.ty.clone())))
}

/// Whether a step can give a variable a value that is no part of the values that it reads.
pub fn makes_values(step: &Step) -> bool {
    match step {
        Step::Let(_, value) => value.var().is_none(),
        _ => matches!(step, Step::For(..) | Step::Aggregate { .. }),
    }
}
