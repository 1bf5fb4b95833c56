//! The types of the aggregates that see all their values at once.

use syn::Expr;

use super::expr::{Typer, mismatch};
use crate::check::Result;
use crate::check::constant::{self, bare};
use crate::check::types::{self, is_builtin, is_number, shown};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Function, Integer, Type};

/// The type of a value as part of a tuple or a list, where a symbol is a `String`.
fn stored(typer: Typer, value: &Expr) -> Option<String> {
    if let Expr::Tuple(tuple) = bare(value) {
        let parts = tuple.elems.iter().map(|part| Some(stored(typer, part)? + ","));
        let parts = parts.collect::<Option<String>>()?;
        let parts = if tuple.elems.len() > 1 { parts.trim_end_matches(',') } else { &parts };
        return Some(format!("({parts})"));
    }
    match typer.guess(value)? {
        Type::Symbol => Some("::std::string::String".into()),
        Type::Float => None,
        ty => Some(ty.to_string()),
    }
}

fn parsed(text: String) -> Option<Type> {
    Some(types::of(&syn::parse_str(&text).ok()?))
}

/// The type of the result, for where nothing else says it.
pub fn guess(function: Function, typer: Typer) -> Option<Type> {
    let one = |value: &Expr| match bare(value) {
        Expr::Tuple(_) => parsed(stored(typer, value)?),
        _ => typer.guess(value),
    };
    match (function, &*typer.whole.syntax) {
        (Function::Join, _) => Some(Type::Symbol),
        (Function::Median | Function::Percentile, value) => one(value),
        (Function::ArgMin | Function::ArgMax, Expr::Tuple(pair)) => one(&pair.elems[1]),
        (Function::Collect | Function::Top | Function::Bottom, value) => {
            parsed(format!("::std::vec::Vec<{}>", stored(typer, value)?))
        }
        _ => None,
    }
}

/// Refuses a result of type `ty`, or an argument, that the function certainly cannot have.
pub fn verify(function: Function, value: Typer, with: Option<Typer>, ty: &Type) -> Result<()> {
    let (whole, at) = (&*value.whole.syntax, &value.whole.at);
    let refuse = |gives: &str| {
        let message = format!("`{}` gives {gives}, not `{}`", function.name(), shown(ty));
        Err(Diagnostic::new(Code::Type, at, message).into())
    };
    value.verify(whole)?;
    match (function, whole) {
        (Function::Collect | Function::Top | Function::Bottom, _) if is_builtin(ty) => {
            return refuse("a `Vec`");
        }
        (Function::Join, _) if is_builtin(ty) && *ty != Type::Symbol => return refuse("text"),
        (Function::Median | Function::Percentile, _) if is_builtin(ty) => value.fits(whole, ty)?,
        (Function::ArgMin | Function::ArgMax, Expr::Tuple(pair)) if is_builtin(ty) => {
            value.fits(&pair.elems[1], ty)?;
        }
        _ => {}
    }
    let Some(with) = with else { return Ok(()) };
    let (argument, at) = (&*with.whole.syntax, &with.whole.at);
    let (wanted, range) = match function {
        Function::Top | Function::Bottom => (Type::Integer(Integer::Usize), 0.0..=f64::MAX),
        Function::Percentile => (Type::Float, 0.0..=100.0),
        _ => return with.verify(argument),
    };
    let is_wrong = |own: &Type| !is_number(own) || *own == Type::Float && wanted != Type::Float;
    if let Some(own) = with.guess(argument).filter(is_builtin).filter(is_wrong) {
        return Err(mismatch(&wanted, &format!("`{}`", shown(&own)), at));
    }
    let number = constant::literal(argument).and_then(|(literal, is_negative)| {
        let size: f64 = match literal {
            syn::Lit::Int(it) => it.base10_parse().ok()?,
            syn::Lit::Float(it) => it.base10_parse().ok()?,
            _ => return None,
        };
        Some(if is_negative { -size } else { size })
    });
    if number.is_some_and(|number| !range.contains(&number)) {
        let message = match function {
            Function::Percentile => "a percentage must be from 0 to 100",
            _ => "the number of values to keep cannot be negative",
        };
        return Err(Diagnostic::new(Code::Type, at, message).into());
    }
    with.verify(argument)
}
