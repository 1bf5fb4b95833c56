//! What can be told of a Rust expression's type without rustc.
//!
//! It knows variables, literals, casts, operators and a few methods of numbers. It must answer only
//! where rustc would agree, since a wrong type here refuses a correct program.

use syn::{BinOp, Expr};

use crate::check::constant::{self, bare};
use crate::check::types::{self, Structure, differ, is_builtin, is_number, may_be_number, shown};
use crate::check::{Fault, Result};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Comparison, Integer, Type, VarId, Variable};
use crate::source::Location;
use crate::syntax::tree;

/// Methods of numbers whose result has the type of their receiver.
const KEEPING_TYPE: [&str; 5] = ["abs", "pow", "min", "max", "clone"];

pub fn comparison(operator: &BinOp) -> Option<Comparison> {
    Some(match operator {
        BinOp::Eq(_) => Comparison::Eq,
        BinOp::Ne(_) => Comparison::Ne,
        BinOp::Lt(_) => Comparison::Lt,
        BinOp::Le(_) => Comparison::Le,
        BinOp::Gt(_) => Comparison::Gt,
        BinOp::Ge(_) => Comparison::Ge,
        _ => return None,
    })
}

/// Whether, on the language's own types, the operands and the result are of one type.
fn is_uniform(operator: &BinOp) -> bool {
    use BinOp::*;
    is_arithmetic(operator) || matches!(operator, BitAnd(_) | BitOr(_) | BitXor(_))
}

fn is_arithmetic(operator: &BinOp) -> bool {
    use BinOp::*;
    matches!(operator, Add(_) | Sub(_) | Mul(_) | Div(_) | Rem(_))
}

fn is_logical(operator: &BinOp) -> bool {
    matches!(operator, BinOp::And(_) | BinOp::Or(_))
}

/// The argument of `Some(…)`.
fn inside_some(expr: &Expr) -> Option<&Expr> {
    let Expr::Call(call) = expr else { return None };
    let is_some = matches!(&*call.func, Expr::Path(it) if it.path.is_ident("Some"));
    call.args.first().filter(|_| is_some && call.args.len() == 1)
}

pub fn mismatch(expected: &Type, found: &str, at: &Location) -> Fault {
    Diagnostic::new(Code::Type, at, format!("expected `{}`, found {found}", shown(expected))).into()
}

/// The parts of one written expression, given the types of its variables.
#[derive(Clone, Copy)]
pub struct Typer<'a> {
    pub whole: &'a tree::Expr,
    pub variables: &'a [Variable],
}

impl Typer<'_> {
    pub fn var(&self, expr: &Expr) -> Option<VarId> {
        self.whole.var(constant::variable(expr)?)
    }

    /// The type, if it is certain.
    pub fn type_of(&self, expr: &Expr) -> Option<Type> {
        if let Some((literal, _)) = constant::literal(expr) {
            return constant::type_of(literal);
        }
        match bare(expr) {
            Expr::Path(_) => match constant::associated(expr) {
                Some((ty, name)) => {
                    let own = ["MIN", "MAX", "INFINITY", "NEG_INFINITY", "NAN", "EPSILON"];
                    own.contains(&name.as_str()).then_some(ty)
                }
                None => self.variables[self.var(expr)?].ty.clone(),
            },
            Expr::Cast(cast) => Some(types::of(&cast.ty)).filter(is_builtin),
            Expr::Unary(it) if !matches!(it.op, syn::UnOp::Deref(_)) => {
                self.type_of(&it.expr).filter(is_builtin)
            }
            Expr::Binary(it) if comparison(&it.op).is_some() || is_logical(&it.op) => {
                Some(Type::Bool)
            }
            Expr::Binary(it) if is_uniform(&it.op) => {
                let (left, right) = (self.type_of(&it.left), self.type_of(&it.right));
                let is_plain =
                    |side, ty: &Option<Type>| ty.as_ref().map_or(is_numeral(side), is_builtin);
                let is_plain = is_plain(&it.left, &left) && is_plain(&it.right, &right);
                left.or(right).filter(|_| is_plain)
            }
            Expr::Binary(it) if matches!(it.op, BinOp::Shl(_) | BinOp::Shr(_)) => {
                self.type_of(&it.left).filter(is_number)
            }
            Expr::MethodCall(call) => {
                match (self.type_of(&call.receiver)?, &*call.method.to_string()) {
                    (Type::Symbol, "len") => Some(Type::Integer(Integer::Usize)),
                    (ty, name) if KEEPING_TYPE.contains(&name) && is_number(&ty) => Some(ty),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The most likely type, for where one is needed and rustc will check it.
    pub fn guess(&self, expr: &Expr) -> Option<Type> {
        self.type_of(expr).or_else(|| match bare(expr) {
            Expr::Lit(it) if matches!(it.lit, syn::Lit::Int(_)) => {
                Some(Type::Integer(Integer::I64))
            }
            Expr::Lit(it) if matches!(it.lit, syn::Lit::Float(_)) => Some(Type::Float),
            Expr::Unary(it) => self.guess(&it.expr),
            Expr::Binary(it) if is_uniform(&it.op) => {
                let [first, second] = if is_numeral(&it.left) {
                    [&it.right, &it.left]
                } else {
                    [&it.left, &it.right]
                };
                let other = || (!is_numeral(second)).then(|| self.guess(second))?;
                self.guess(first).or_else(other).filter(may_be_number)
            }
            Expr::Cast(cast) => Some(types::of(&cast.ty)).filter(|ty| ty.to_string() != "_"),
            Expr::MethodCall(call) if KEEPING_TYPE.iter().any(|name| call.method == name) => {
                self.guess(&call.receiver).filter(|ty| !is_builtin(ty))
            }
            _ => None,
        })
    }

    /// The variable without a type that is one side of a comparison, and the other side.
    pub fn compared<'e>(&self, expr: &'e Expr) -> Option<(VarId, &'e Expr)> {
        let Expr::Binary(it) = bare(expr) else { return None };
        let sides = [(&*it.left, &*it.right), (&*it.right, &*it.left)];
        comparison(&it.op).and(sides.into_iter().find_map(|(own, other)| {
            self.var(own).filter(|&var| self.variables[var].ty.is_none()).zip(Some(other))
        }))
    }

    /// What the place of each variable suggests for its type, if `expr` should be a `wanted`.
    pub fn hints(&self, expr: &Expr, wanted: Option<&Type>, into: &mut Vec<(VarId, Type)>) {
        match bare(expr) {
            Expr::Path(_) => into.extend(self.var(expr).zip(wanted.cloned())),
            Expr::Unary(it) => self.hints(&it.expr, wanted, into),
            Expr::Binary(it) if is_uniform(&it.op) || comparison(&it.op).is_some() => {
                let own = self.type_of(&it.left).or_else(|| self.type_of(&it.right));
                let wanted = own.as_ref().or(wanted.filter(|_| is_uniform(&it.op)));
                let wanted = wanted.filter(|ty| is_builtin(ty) || !is_uniform(&it.op));
                [&it.left, &it.right].into_iter().for_each(|side| self.hints(side, wanted, into));
            }
            Expr::Binary(it) if is_logical(&it.op) => {
                for side in [&it.left, &it.right] {
                    self.hints(side, Some(&Type::Bool), into);
                }
            }
            _ => {}
        }
    }

    /// Refuses an expression that cannot be a `wanted`.
    pub fn fits(&self, expr: &Expr, wanted: &Type) -> Result<()> {
        let at = &self.whole.at;
        constant::of(expr, wanted, at)?;
        self.verify(expr)?;
        if let Some(found) = self.type_of(expr).filter(|found| differ(found, wanted)) {
            return Err(mismatch(wanted, &format!("`{}`", shown(&found)), at));
        }
        let all = |parts: Vec<(&Expr, &Type)>| {
            parts.into_iter().try_for_each(|(part, ty)| self.fits(part, ty))
        };
        let found = match (bare(expr), &types::structure(wanted)) {
            (_, Structure::Unknown) => return Ok(()),
            (Expr::Tuple(it), Structure::Tuple(types)) if it.elems.len() == types.len() => {
                return all(it.elems.iter().zip(types).collect());
            }
            (Expr::Array(it), Structure::Array(ty)) => {
                return all(it.elems.iter().map(|it| (it, ty)).collect());
            }
            (expr, Structure::Option(ty)) if inside_some(expr).is_some() => {
                return all(inside_some(expr).map(|part| (part, ty)).into_iter().collect());
            }
            (Expr::Tuple(it), _) => format!("a tuple of {}", it.elems.len()),
            (Expr::Array(_), _) => "an array".into(),
            (Expr::Struct(_), _) => "a struct".into(),
            (Expr::Range(_), _) => "a range".into(),
            (expr, _) if inside_some(expr).is_some() => "an `Option`".into(),
            (Expr::Path(it), Structure::Plain) if it.path.is_ident("None") => "an `Option`".into(),
            (expr, _) if is_numeral(expr) && !is_number(wanted) => "a number".into(),
            _ => return Ok(()),
        };
        Err(mismatch(wanted, &found, at))
    }

    /// Refuses operators whose operands cannot go together.
    pub fn verify(&self, expr: &Expr) -> Result<()> {
        let it = match bare(expr) {
            Expr::Binary(it) => it,
            Expr::Unary(it) => return self.verify(&it.expr),
            _ => return Ok(()),
        };
        let sides = [&*it.left, &*it.right];
        if is_logical(&it.op) {
            return sides.into_iter().try_for_each(|side| self.fits(side, &Type::Bool));
        }
        sides.into_iter().try_for_each(|side| self.verify(side))?;
        if !is_uniform(&it.op) && comparison(&it.op).is_none() {
            return Ok(());
        }
        let sign = quote::ToTokens::to_token_stream(&it.op);
        let refuse = |what: String| {
            Err(Diagnostic::new(Code::Type, &self.whole.at, format!("`{sign}` cannot take {what}"))
                .into())
        };
        let types = sides.map(|side| self.type_of(side));
        if !types.iter().flatten().all(is_builtin) {
            return Ok(());
        }
        match types {
            [Some(left), Some(right)] if left != right => refuse(format!("`{left}` and `{right}`")),
            [Some(left), _] if is_arithmetic(&it.op) && !is_number(&left) => {
                refuse(format!("a `{left}`"))
            }
            [Some(ty), _] | [_, Some(ty)] => (sides.into_iter())
                .try_for_each(|side| constant::of(side, &ty, &self.whole.at).map(drop)),
            _ => Ok(()),
        }
    }
}

/// Whether it is arithmetic on number literals alone, which take the type of their surroundings.
fn is_numeral(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(it) => matches!(it.lit, syn::Lit::Int(_) | syn::Lit::Float(_)),
        Expr::Unary(it) => is_numeral(&it.expr),
        Expr::Binary(it) => is_uniform(&it.op) && is_numeral(&it.left) && is_numeral(&it.right),
        _ => false,
    }
}
