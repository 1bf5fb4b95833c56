//! Turns a Rust expression of a rule into a typed tree.
//!
//! Types are worked out from the leaves up, and a number without a suffix then takes its type from
//! above (bidirectional typing). Only operations of Rust itself become nodes, and only on built-in
//! types; all else is the opaque leaf. Every node keeps the user's tokens, so rustc sees what was
//! written.
//!
//! The one thing that is taken on trust: beside an operand of a built-in type, a constant or a call
//! whose type only rustc knows has that type too. Its operator still counts as able to panic.

use std::collections::BTreeMap;

use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::{BinOp, UnOp};

use super::rename::rename;
use crate::check::constant::{self, bare};
use crate::check::types::{self, is_builtin, is_number};
use crate::check::typing::expr::{Typer, comparison};
use crate::program::{
    Arithmetic, Expr, Integer, Operator, Overflow, Risk, Type, VarId, is_parameter,
};
use crate::syntax::uses;

/// What is known of the type of an expression before its surroundings are.
enum Typed {
    Builtin(Type),
    /// Numbers without a suffix, and the type that Rust gives them if nothing else does.
    Numeral(Type),
    /// A type of the user's, for which an operator or a method can mean anything.
    Users,
    Unknown,
}

impl Typed {
    /// The type of two operands that must have the same.
    fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Users, _) | (_, Self::Users) => Self::Users,
            (it @ Self::Builtin(_), _) | (_, it @ Self::Builtin(_)) => it,
            (it @ Self::Numeral(_), Self::Numeral(_)) => it,
            _ => Self::Unknown,
        }
    }

    /// The built-in type that it has where a `wanted` is expected.
    fn settle(self, wanted: Option<&Type>) -> Option<Type> {
        match self {
            Self::Builtin(ty) => Some(ty),
            Self::Numeral(_) => wanted.filter(|ty| is_number(ty)).cloned(),
            Self::Users | Self::Unknown => None,
        }
    }

    /// The same where nothing is expected.
    fn or_default(self) -> Option<Type> {
        match self {
            Self::Builtin(ty) | Self::Numeral(ty) => Some(ty),
            Self::Users | Self::Unknown => None,
        }
    }
}

/// One of Rust's own operations, and its operands.
struct Operation<'e> {
    operator: Operator,
    operands: Vec<&'e syn::Expr>,
    /// Of the operands; for a shift, of the first.
    typed: Typed,
}

/// Reads the parts of one written expression.
pub struct Reader<'a> {
    pub typer: Typer<'a>,
    /// The types of variables that have none in the rule, but whose `let` shows it.
    pub computed: &'a BTreeMap<VarId, Type>,
}

impl Reader<'_> {
    /// The tree of `syntax`, where a value of type `wanted` is expected.
    pub fn tree(&self, syntax: &syn::Expr, wanted: Option<&Type>) -> Expr {
        match self.understood(bare(syntax), wanted) {
            Some(tree) => {
                let spelling = self.renamed(syntax, &tree.uses);
                tree.spelt(spelling)
            }
            None => {
                let is_inert = matches!(bare(syntax), syn::Expr::Path(_) | syn::Expr::Lit(_))
                    || is_parameter(bare(syntax));
                self.opaque(syntax, if is_inert { Risk::None } else { Risk::Panic })
            }
        }
    }

    pub fn opaque(&self, syntax: &syn::Expr, risk: Risk) -> Expr {
        let mut vars = Vec::new();
        for (name, _) in uses::of(syntax).unwrap_or_default() {
            let var = self.typer.whole.var(&name).filter(|var| !vars.contains(var));
            vars.extend(var);
        }
        Expr::rust(self.renamed(syntax, &vars), self.typer.type_of(syntax), vars, risk)
    }

    /// With the names that its variables ended up with.
    fn renamed(&self, syntax: &syn::Expr, vars: &[VarId]) -> syn::Expr {
        let Typer { whole, variables } = self.typer;
        let names = vars.iter().filter_map(|&var| {
            let mention = whole.mentions.iter().find(|mention| mention.var.get() == Some(var))?;
            let used = &variables[var].name;
            (used.unraw() != mention.name).then_some((&mention.ident, used))
        });
        rename(syntax, &names.collect::<Vec<_>>())
    }

    fn understood(&self, syntax: &syn::Expr, wanted: Option<&Type>) -> Option<Expr> {
        if let Some(var) = self.typer.var(syntax) {
            return Some(Expr::variable(var, self.type_of_variable(var).cloned()));
        }
        if constant::literal(syntax).is_some() {
            let ty = self.typed(syntax).settle(wanted)?;
            let value = constant::of(syntax, &ty, &self.typer.whole.at).ok()??;
            return Some(Expr::constant(value, ty));
        }
        match syntax {
            syn::Expr::Cast(cast) => self.cast(cast),
            syn::Expr::Macro(call) => self.frame_macro(&call.mac),
            syn::Expr::Range(range) => {
                let ends = [&**range.start.as_ref()?, &**range.end.as_ref()?];
                let ty = self.typed(ends[0]).and(self.typed(ends[1])).settle(wanted);
                let is_inclusive = matches!(range.limits, syn::RangeLimits::Closed(_));
                let ends = ends.map(|end| self.tree(end, ty.as_ref()));
                Some(Expr::apply(Operator::Range { is_inclusive }, ends.into(), ty))
            }
            _ => self.applied(self.operation(syntax)?, wanted),
        }
    }

    fn applied(&self, operation: Operation, wanted: Option<&Type>) -> Option<Expr> {
        let Operation { operator, operands, typed } = operation;
        let is_comparison = matches!(operator, Operator::Compare(_));
        let ty = if is_comparison { typed.or_default()? } else { typed.settle(wanted)? };
        let fits = match operator {
            Operator::Arithmetic(_, Overflow::Checked) => is_number(&ty),
            Operator::Arithmetic(..) => matches!(ty, Type::Integer(_)),
            Operator::Compare(_) | Operator::Min | Operator::Max => true,
            _ => matches!(ty, Type::Integer(_) | Type::Bool),
        };
        let distance = Type::Integer(Integer::U32);
        let operand = |(at, syntax): (usize, &&syn::Expr)| {
            self.tree(syntax, Some(if at == 1 && is_shift(&operator) { &distance } else { &ty }))
        };
        let operands = fits.then(|| operands.iter().enumerate().map(operand).collect())?;
        Some(Expr::apply(operator, operands, Some(if is_comparison { Type::Bool } else { ty })))
    }

    fn cast(&self, cast: &syn::ExprCast) -> Option<Expr> {
        let to = Some(types::of(&cast.ty)).filter(is_builtin)?;
        // A lone literal takes the type that it is cast to, if it can have it.
        let is_like = |own: &Type| is_number(&to) && (*own == Type::Float) == (to == Type::Float);
        let from = match self.typed(&cast.expr) {
            Typed::Users => return None,
            Typed::Numeral(own) if is_like(&own) && constant::literal(&cast.expr).is_some() => {
                Some(to.clone())
            }
            typed => typed.or_default(),
        };
        Some(Expr::apply(Operator::Cast, vec![self.tree(&cast.expr, from.as_ref())], Some(to)))
    }

    /// The macros that `some` and `the` become, which a lowered program spells out.
    fn frame_macro(&self, call: &syn::Macro) -> Option<Expr> {
        let is_new = call.path.is_ident("new_frame");
        (is_new || call.path.is_ident("several_frames")).then_some(())?;
        let parser = Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
        let arguments = call.parse_body_with(parser).ok()?;
        let mut arguments = arguments.iter();
        let (operator, ty) = match is_new.then(|| arguments.next().and_then(constant::literal)) {
            None => (Operator::SeveralFrames, None),
            Some(Some((syn::Lit::Str(label), _))) => {
                (Operator::NewFrame(label.value()), Some(Type::Symbol))
            }
            Some(_) => return None,
        };
        Some(Expr::apply(operator, arguments.map(|it| self.tree(it, None)).collect(), ty))
    }

    fn type_of_variable(&self, var: VarId) -> Option<&Type> {
        self.typer.variables[var].ty.as_ref().or(self.computed.get(&var))
    }

    fn typed(&self, syntax: &syn::Expr) -> Typed {
        let syntax = bare(syntax);
        let certain = match (self.typer.var(syntax), constant::literal(syntax)) {
            (Some(var), _) => self.type_of_variable(var).cloned(),
            (_, Some((literal, _))) => match (constant::type_of(literal), literal) {
                (None, syn::Lit::Int(_)) => return Typed::Numeral(Type::Integer(Integer::I32)),
                (None, syn::Lit::Float(_)) => return Typed::Numeral(Type::Float),
                (ty, _) => ty,
            },
            _ if is_constructed(syntax) => return Typed::Users,
            _ => match self.operation(syntax) {
                Some(Operation { operator: Operator::Compare(_), .. }) => Some(Type::Bool),
                Some(operation) => return operation.typed,
                None => self.typer.type_of(syntax),
            },
        };
        certain.map_or(Typed::Unknown, |ty| {
            if is_builtin(&ty) { Typed::Builtin(ty) } else { Typed::Users }
        })
    }

    /// The operation that `syntax` is on built-in types. Whether it has those is left to the
    /// caller.
    fn operation<'e>(&self, syntax: &'e syn::Expr) -> Option<Operation<'e>> {
        let (operator, operands, typed) = match syntax {
            syn::Expr::Unary(it) => {
                let operator = match it.op {
                    UnOp::Neg(_) => Operator::Arithmetic(Arithmetic::Negate, Overflow::Checked),
                    UnOp::Not(_) => Operator::Not,
                    _ => return None,
                };
                (operator, vec![&*it.expr], self.typed(&it.expr))
            }
            syn::Expr::Binary(it) => {
                let (operator, left) = (binary(&it.op)?, self.typed(&it.left));
                let typed = match self.typed(&it.right) {
                    _ if matches!(operator, Operator::And | Operator::Or) => {
                        Typed::Builtin(Type::Bool)
                    }
                    Typed::Users => Typed::Users,
                    _ if is_shift(&operator) => left,
                    right => left.and(right),
                };
                (operator, vec![&*it.left, &*it.right], typed)
            }
            // A built-in type's own methods come before those of any trait of the user's.
            syn::Expr::MethodCall(it) => {
                let operator = method(&it.method.to_string(), it.args.len() + 1)?;
                let operands = [&*it.receiver].into_iter().chain(&it.args).collect();
                let typed = match self.typed(&it.receiver) {
                    numeral @ Typed::Numeral(_) => numeral.and(self.typed(it.args.first()?)),
                    typed => typed,
                };
                (operator, operands, typed)
            }
            syn::Expr::Call(it) => {
                let syn::Expr::Path(syn::ExprPath { qself: None, path, .. }) = &*it.func else {
                    return None;
                };
                let names = Vec::from_iter(path.segments.iter().map(|it| it.ident.to_string()));
                let operator = method(names.last()?, it.args.len())?;
                let typed = match Vec::from_iter(names.iter().map(String::as_str))[..] {
                    ["std" | "core", "cmp", "min" | "max"] => {
                        it.args.iter().map(|it| self.typed(it)).reduce(Typed::and)?
                    }
                    [ty, _] => Typed::Builtin(types::builtin(ty).filter(is_number)?),
                    _ => return None,
                };
                (operator, it.args.iter().collect(), typed)
            }
            _ => return None,
        };
        Some(Operation { operator, operands, typed })
    }
}

/// Whether it is a struct or a variant, as its spelling shows: `Rebate(w)`, but not `LIMIT`.
fn is_constructed(syntax: &syn::Expr) -> bool {
    match syntax {
        syn::Expr::Path(it) => it.path.segments.last().is_some_and(|last| {
            let name = last.ident.to_string();
            name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
        }),
        syn::Expr::Call(call) => is_constructed(&call.func),
        _ => matches!(syntax, syn::Expr::Struct(_)),
    }
}

fn is_shift(operator: &Operator) -> bool {
    matches!(operator, Operator::Arithmetic(Arithmetic::ShiftLeft | Arithmetic::ShiftRight, _))
}

fn binary(sign: &BinOp) -> Option<Operator> {
    let checked = |operator| Operator::Arithmetic(operator, Overflow::Checked);
    Some(match sign {
        BinOp::Add(_) => checked(Arithmetic::Add),
        BinOp::Sub(_) => checked(Arithmetic::Subtract),
        BinOp::Mul(_) => checked(Arithmetic::Multiply),
        BinOp::Div(_) => checked(Arithmetic::Divide),
        BinOp::Rem(_) => checked(Arithmetic::Remainder),
        BinOp::Shl(_) => checked(Arithmetic::ShiftLeft),
        BinOp::Shr(_) => checked(Arithmetic::ShiftRight),
        BinOp::BitAnd(_) => Operator::BitAnd,
        BinOp::BitOr(_) => Operator::BitOr,
        BinOp::BitXor(_) => Operator::BitXor,
        BinOp::And(_) => Operator::And,
        BinOp::Or(_) => Operator::Or,
        _ => Operator::Compare(comparison(sign)?),
    })
}

/// The method of the built-in types with this name and this many operands.
fn method(name: &str, operands: usize) -> Option<Operator> {
    use Arithmetic::{Add, Divide, Multiply, Negate, Remainder, ShiftLeft, ShiftRight, Subtract};
    let (overflow, operation, known) = match name.split_once('_') {
        None if name == "min" && operands == 2 => return Some(Operator::Min),
        None if name == "max" && operands == 2 => return Some(Operator::Max),
        Some(("wrapping", operation)) => (
            Overflow::Wrapping,
            operation,
            &[Negate, Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight][..],
        ),
        Some(("saturating", operation)) => {
            (Overflow::Saturating, operation, &[Negate, Add, Subtract, Multiply, Divide][..])
        }
        _ => return None,
    };
    let operator = *known.iter().find(|it| it.method() == operation)?;
    let wanted = if operator == Negate { 1 } else { 2 };
    (operands == wanted).then_some(Operator::Arithmetic(operator, overflow))
}
