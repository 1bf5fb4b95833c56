//! Reads a literal or a path as a value of a known type, and checks its range.
//!
//! A path such as `Role::Admin` has no value until rustc evaluates it, so two that are spelt
//! differently may still be equal.

use syn::{Expr, Lit};

use super::types::{self, Structure};
use super::{Fault, Result};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{self, Constant, Integer, Risk, Type};
use crate::source::Location;
use crate::syntax::pattern;
use crate::syntax::tree::{self, Form};

/// Without parentheses around it.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

pub fn variable(expr: &Expr) -> Option<&syn::Ident> {
    match bare(expr) {
        Expr::Path(it) if it.qself.is_none() => {
            it.path.get_ident().filter(|it| pattern::is_variable(it))
        }
        _ => None,
    }
}

/// The literal, and whether a minus stands before it.
pub fn literal(expr: &Expr) -> Option<(&Lit, bool)> {
    match bare(expr) {
        Expr::Lit(it) => Some((&it.lit, false)),
        Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), expr, .. }) => match bare(expr) {
            Expr::Lit(it) if matches!(it.lit, Lit::Int(_) | Lit::Float(_)) => Some((&it.lit, true)),
            _ => None,
        },
        _ => None,
    }
}

/// The type that a literal has wherever it stands.
pub fn type_of(literal: &Lit) -> Option<Type> {
    match literal {
        Lit::Str(_) => Some(Type::Symbol),
        Lit::Bool(_) => Some(Type::Bool),
        Lit::Char(_) => Some(Type::Char),
        Lit::Byte(_) => Some(Type::Integer(Integer::U8)),
        Lit::Int(_) | Lit::Float(_) => types::builtin(literal.suffix()).filter(types::is_number),
        _ => None,
    }
}

/// `f64::NAN` as `("f64", "NAN")`.
pub fn associated(expr: &Expr) -> Option<(Type, String)> {
    let Expr::Path(path) = bare(expr) else { return None };
    let names: Vec<_> = path.path.segments.iter().map(|it| it.ident.to_string()).collect();
    match &names[..] {
        [.., ty, name] => Some((types::builtin(ty)?, name.clone())),
        _ => None,
    }
}

/// The value of a term that needs no step: a literal, a path, or a pattern that is all of those.
pub fn of_term(term: &tree::Term, ty: &Type) -> Result<Option<Constant>> {
    match &term.form {
        Form::Expr(expr) => of(&expr.syntax, ty, &term.at),
        Form::Pattern(pattern, Some(value)) if pattern.mentions.is_empty() => {
            Ok(Some(computed(&value.syntax, ty)))
        }
        _ => Ok(None),
    }
}

fn computed(syntax: &Expr, ty: &Type) -> Constant {
    let value = program::Expr::rust(syntax.clone(), Some(ty.clone()), Vec::new(), Risk::None);
    Constant::Computed(Box::new(value))
}

/// The value of a literal, a path or a parameter.
pub fn of(expr: &Expr, ty: &Type, at: &Location) -> Result<Option<Constant>> {
    let as_rust = || computed(bare(expr), ty);
    let Some((written, negative)) = literal(expr) else {
        refuse_misread(expr, ty, at)?;
        // A float may be NaN, which has no frame.
        if program::is_parameter(bare(expr)) {
            return Ok((*ty != Type::Float).then(as_rust));
        }
        return Ok(
            match associated(expr).as_ref().map(|(owner, name)| (owner, name.as_str(), ty)) {
                Some((Type::Float, "NAN", _)) => {
                    return Err(error(at, "NaN is not a value".into()).into());
                }
                Some((Type::Float, "INFINITY", Type::Float)) => {
                    Some(Constant::Float(f64::INFINITY))
                }
                Some((Type::Float, "NEG_INFINITY", Type::Float)) => {
                    Some(Constant::Float(-f64::INFINITY))
                }
                _ => {
                    (matches!(bare(expr), Expr::Path(_)) && variable(expr).is_none()).then(as_rust)
                }
            },
        );
    };
    let own = type_of(written);
    let is_plain = written.suffix().is_empty() || matches!(written, Lit::Int(_) | Lit::Float(_));
    let fits = is_plain && (written.suffix().is_empty() || own.as_ref() == Some(ty));
    Ok(Some(match (written, ty) {
        (Lit::Str(text), Type::Symbol) if fits => Constant::Symbol(text.value()),
        (Lit::Bool(value), Type::Bool) => Constant::Bool(value.value),
        (Lit::Char(value), Type::Char) if fits => Constant::Char(value.value()),
        (Lit::Byte(value), Type::Integer(Integer::U8)) if fits => {
            Constant::Integer { negative: false, magnitude: value.value().into() }
        }
        (Lit::Int(value), Type::Integer(kind)) if fits => integer(value, negative, *kind, at)?,
        (Lit::Float(value), Type::Float) if fits => float(value.base10_digits(), negative, at)?,
        (Lit::Int(value), Type::Float) if fits && own.is_some() => {
            float(value.base10_digits(), negative, at)?
        }
        _ if matches!(types::structure(ty), Structure::Unknown) => as_rust(),
        (Lit::ByteStr(_), Type::Rust(_)) => as_rust(),
        _ => return Err(mismatch(written, ty, at)),
    }))
}

/// `X` and `John` are Rust paths, but not what a constant of one of the language's types is called.
/// Whoever writes them means a variable or a symbol, as other Datalogs have it.
fn refuse_misread(expr: &Expr, ty: &Type, at: &Location) -> Result<()> {
    let Expr::Path(path) = bare(expr) else { return Ok(()) };
    let Some(name) = path.path.get_ident().filter(|name| !pattern::is_variable(name)) else {
        return Ok(());
    };
    let name = name.to_string();
    let is_letter = name.trim_end_matches(|c: char| c.is_ascii_digit()).chars().count() == 1;
    let is_misread = match ty {
        Type::Rust(_) => false,
        Type::Symbol if is_letter => true,
        _ => name.contains(char::is_lowercase),
    };
    if !is_misread || name == "None" {
        return Ok(());
    }
    let symbol =
        if *ty == Type::Symbol { format!(", and a symbol `\"{name}\"`") } else { String::new() };
    let found = error(at, format!("expected `{ty}`, found the Rust path `{name}`"));
    Err(found.help(format!("a variable is written `{}`{symbol}", name.to_lowercase())).into())
}

fn error(at: &Location, message: String) -> Diagnostic {
    Diagnostic::new(Code::Type, at, message)
}

fn mismatch(written: &Lit, ty: &Type, at: &Location) -> Fault {
    let found = match (written, written.suffix()) {
        (Lit::Int(_), "") => "an integer".into(),
        (Lit::Float(_), "") => "a float".into(),
        (Lit::Str(_), "") => "a string".into(),
        (_, "") => type_of(written).map_or("a byte string".into(), |ty| format!("`{ty}`")),
        (_, suffix) => format!("a literal with the suffix `{suffix}`"),
    };
    let found = error(at, format!("expected `{}`, found {found}", types::shown(ty)));
    Fault::from(match (written, ty) {
        (Lit::Int(value), Type::Float) => {
            found.help(format!("write `{}.0`", value.base10_digits()))
        }
        (Lit::Int(_) | Lit::Char(_), Type::Symbol) => found.help("a symbol goes in double quotes"),
        _ => found,
    })
}

fn integer(value: &syn::LitInt, minus: bool, kind: Integer, at: &Location) -> Result<Constant> {
    let digits = value.base10_digits();
    let negative = minus != digits.starts_with('-');
    let name = kind.name();
    let bits: u32 = name[1..].parse().unwrap_or(64);
    let all = u128::MAX >> (128 - bits);
    let (below, above) = if name.starts_with('i') { (all / 2 + 1, all / 2) } else { (0, all) };
    match digits.trim_start_matches('-').parse::<u128>() {
        Ok(magnitude) if magnitude <= if negative { below } else { above } => {
            Ok(Constant::Integer { negative: negative && magnitude > 0, magnitude })
        }
        _ => {
            let least = if below == 0 { "0".into() } else { format!("-{below}") };
            let found = error(at, format!("this number is out of range for `{name}`"));
            Err(found.help(format!("`{name}` goes from {least} to {above}")).into())
        }
    }
}

fn float(digits: &str, negative: bool, at: &Location) -> Result<Constant> {
    match digits.parse::<f64>() {
        // Adding zero turns -0.0 into 0.0.
        Ok(value) if value.is_finite() => {
            Ok(Constant::Float(if negative { -value } else { value } + 0.0))
        }
        _ => Err(error(at, "this number is out of range for `f64`".into()).into()),
    }
}
