//! Spells an expression tree, with the parentheses and suffixes that it needs and few others.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::Speller;
use crate::program::{Arithmetic, Constant, Expr, Functor, Node, Operator, Overflow, Type};

/// How tightly a spelling holds together, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// `as`, shifts, bit operators and ranges, whose places in Rust's order few readers know. They
    /// get parentheses wherever they are an operand.
    Obscure,
    Logical,
    Comparison,
    Sum,
    Product,
    Prefix,
    Tight,
}

/// Whether the place of a number tells rustc its type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Typed {
    ByPlace,
    BySuffix,
}

/// The sign of an operator that stands between its operands.
fn infix(operator: &Operator, is_float: bool) -> Option<(&'static str, Precedence)> {
    Some(match operator {
        Operator::Arithmetic(operator, overflow) if is_float || *overflow == Overflow::Checked => {
            match operator {
                Arithmetic::Add => ("+", Precedence::Sum),
                Arithmetic::Subtract => ("-", Precedence::Sum),
                Arithmetic::Multiply => ("*", Precedence::Product),
                Arithmetic::Divide => ("/", Precedence::Product),
                Arithmetic::Remainder => ("%", Precedence::Product),
                Arithmetic::ShiftLeft => ("<<", Precedence::Obscure),
                Arithmetic::ShiftRight => (">>", Precedence::Obscure),
                Arithmetic::Negate | Arithmetic::Power => return None,
            }
        }
        Operator::BitAnd => ("&", Precedence::Obscure),
        Operator::BitOr => ("|", Precedence::Obscure),
        Operator::BitXor => ("^", Precedence::Obscure),
        Operator::And => ("&&", Precedence::Logical),
        Operator::Or => ("||", Precedence::Logical),
        Operator::Compare(comparison) => (comparison.operator(), Precedence::Comparison),
        Operator::Range { is_inclusive: false } => ("..", Precedence::Obscure),
        Operator::Range { is_inclusive: true } => ("..=", Precedence::Obscure),
        _ => return None,
    })
}

impl Speller<'_> {
    /// An expression that needs nothing from its place. One that can lose a row is an `Option` or a
    /// `Result`, and the macros of `some` and `the` have no path.
    pub fn expr(self, expr: &Expr) -> TokenStream {
        self.spell(expr, Typed::BySuffix).0
    }

    fn spell(self, expr: &Expr, typed: Typed) -> (TokenStream, Precedence) {
        if let Some(syntax) = expr.written() {
            use syn::Expr::{Call, Lit, MethodCall, Paren, Path};
            let is_tight = matches!(syntax, Call(_) | Lit(_) | MethodCall(_) | Paren(_) | Path(_));
            let precedence = if is_tight { Precedence::Tight } else { Precedence::Obscure };
            return (syntax.to_token_stream(), precedence);
        }
        match (&expr.node, &expr.ty) {
            (Node::Variable(var), _) => ((self.name)(*var).into_token_stream(), Precedence::Tight),
            (Node::Constant(value), Some(ty)) => self.literal(value, ty, typed),
            (Node::Apply(operator, operands), ty) => self.apply(operator, operands, ty.as_ref()),
            _ => unreachable!("a constant has a type, and the user's Rust is written"),
        }
    }

    fn literal(self, value: &Constant, ty: &Type, typed: Typed) -> (TokenStream, Precedence) {
        let digits = match *value {
            Constant::Integer { negative, magnitude } => {
                format!("{}{magnitude}", if negative { "-" } else { "" })
            }
            Constant::Float(value) if value.is_finite() => format!("{value:?}"),
            _ => return (self.constant(value), Precedence::Tight),
        };
        let text = if typed == Typed::BySuffix { format!("{digits}_{ty}") } else { digits };
        let precedence = if text.starts_with('-') { Precedence::Prefix } else { Precedence::Tight };
        (text.parse().expect("it is a literal"), precedence)
    }

    /// In parentheses unless it holds together more tightly than `above`.
    fn operand(self, expr: &Expr, typed: Typed, above: Precedence) -> TokenStream {
        match self.spell(expr, typed) {
            (tokens, own) if own > above => tokens,
            (tokens, _) => quote!((#tokens)),
        }
    }

    fn receiver(self, expr: &Expr) -> TokenStream {
        self.operand(expr, Typed::BySuffix, Precedence::Prefix)
    }

    fn argument(self, expr: &Expr) -> TokenStream {
        self.spell(expr, Typed::ByPlace).0
    }

    fn method(self, name: &str, operands: &[Expr]) -> TokenStream {
        let (receiver, name) = (self.receiver(&operands[0]), format_ident!("{name}"));
        let arguments = operands[1..].iter().map(|it| self.argument(it));
        quote!(#receiver.#name(#(#arguments),*))
    }

    fn apply(
        self,
        operator: &Operator,
        operands: &[Expr],
        ty: Option<&Type>,
    ) -> (TokenStream, Precedence) {
        let (runtime, is_float) = (self.runtime, matches!(ty, Some(Type::Float)));
        if let (Some((sign, own)), [left, right]) = (infix(operator, is_float), operands) {
            return (self.between(left, sign, own, right), own);
        }
        let first = || self.receiver(&operands[0]);
        let call = match operator {
            Operator::Not => {
                let operand = first();
                return (quote!(!#operand), Precedence::Prefix);
            }
            Operator::Arithmetic(Arithmetic::Negate, overflow)
                if is_float || *overflow == Overflow::Checked =>
            {
                let operand = first();
                return (quote!(-#operand), Precedence::Prefix);
            }
            Operator::Cast => {
                let (ty, value) = (ty.map(|ty| self.ty(ty)), self.expr(&operands[0]));
                if matches!(operands[0].ty, Some(Type::Bool)) {
                    quote!(#ty::from(#value))
                } else {
                    let value = first();
                    return (quote!(#value as #ty), Precedence::Obscure);
                }
            }
            Operator::Arithmetic(..) if is_float => self.method("powf", operands),
            Operator::Arithmetic(operator, overflow) => {
                let prefix = match overflow {
                    Overflow::Checked => "",
                    Overflow::Wrapping => "wrapping_",
                    Overflow::Saturating => "saturating_",
                };
                self.method(&format!("{prefix}{}", operator.method()), operands)
            }
            Operator::Min => self.method("min", operands),
            Operator::Max => self.method("max", operands),
            Operator::Join => {
                let (ty, other) = (ty.map(|ty| self.ty(ty)), self.receiver(&operands[1]));
                let own = self.argument(&operands[0]);
                quote!(<#ty as #runtime::Lattice>::join(#own, &#other))
            }
            Operator::Record(branch) => {
                let fields = operands.iter().zip(self.given_away(operands)).map(|(it, value)| {
                    self.field(it.ty.as_ref().expect("Soufflé types every value"), value)
                });
                match branch {
                    Some(name) => quote!(#runtime::Record::branch(#name, &[#(#fields),*])),
                    None => quote!(#runtime::Record::new(&[#(#fields),*])),
                }
            }
            Operator::Functor(functor) => self.functor(*functor, operands, ty),
            Operator::External(path) => {
                let path: TokenStream = path.parse().expect("the builder has checked the path");
                let arguments = self.given_away(operands).into_iter().zip(operands);
                // The function may be generic, so its parameters give no types.
                let arguments =
                    arguments.map(|(value, it)| it.value().map_or(value, |_| self.expr(it)));
                quote!(#path(#(#arguments),*))
            }
            Operator::NewFrame(label) => {
                let values = operands.iter().map(|it| self.expr(it));
                quote!(new_frame!(#label #(, #values)*))
            }
            Operator::SeveralFrames => {
                let frames = operands.iter().map(|it| self.expr(it));
                quote!(several_frames!(#(#frames),*))
            }
            _ => unreachable!("it stands between two operands"),
        };
        (call, Precedence::Tight)
    }

    fn between(self, left: &Expr, sign: &str, own: Precedence, right: &Expr) -> TokenStream {
        let is_shift = matches!(sign, "<<" | ">>");
        let typed =
            if is_shift || right.value().is_some() { Typed::BySuffix } else { Typed::ByPlace };
        let (before, after) = match own {
            Precedence::Obscure => (Precedence::Product, Precedence::Product),
            Precedence::Sum => (Precedence::Comparison, own),
            Precedence::Product => (Precedence::Sum, own),
            _ => (own, own),
        };
        let (left, right) =
            (self.operand(left, typed, before), self.operand(right, Typed::ByPlace, after));
        let sign: TokenStream = sign.parse().expect("it is an operator");
        quote!(#left #sign #right)
    }

    /// The operands as values to give away. A record that is needed again is cloned.
    fn given_away(self, operands: &[Expr]) -> Vec<TokenStream> {
        let value = |(at, operand): (usize, &Expr)| {
            let value = self.argument(operand);
            let recurs =
                matches!(operand.ty, Some(Type::Record)) && operands[at + 1..].contains(operand);
            if recurs { quote!(#value.clone()) } else { value }
        };
        operands.iter().enumerate().map(value).collect()
    }

    fn functor(self, functor: Functor, operands: &[Expr], ty: Option<&Type>) -> TokenStream {
        let runtime = self.runtime;
        let arguments: Vec<_> = operands.iter().map(|it| self.argument(it)).collect();
        let call = |name: &str, arguments: TokenStream| {
            let name = format_ident!("{name}");
            quote!(#runtime::souffle::#name(#arguments))
        };
        let (listed, from) =
            (quote!(#(#arguments),*), operands.first().and_then(|it| it.ty.as_ref()));
        let is_signed = ty.is_some_and(Type::is_signed);
        match (functor, from, ty) {
            (Functor::Divide, ..) => self.division(Arithmetic::Divide, operands),
            (Functor::Remainder, ..) => self.division(Arithmetic::Remainder, operands),
            (Functor::Power, ..) if is_signed => call("power", listed),
            (Functor::Power, ..) => call("unsigned_power", listed),
            (Functor::Reinterpret, ..) => self.reinterpreted(&operands[0], ty),
            (Functor::Truncate, ..) => call("float_to_unsigned", listed),
            (Functor::Parse, _, Some(Type::Float)) => call("to_float", listed),
            (Functor::Parse, ..) if is_signed => call("to_number", listed),
            (Functor::Parse, ..) => call("to_unsigned", listed),
            (Functor::ToString, Some(Type::Float), _) => call("float_to_string", listed),
            (Functor::ToString, ..) => self.method("to_string", operands),
            (Functor::Cat, ..) => call("cat", quote!(&[#listed])),
            (Functor::Strlen, ..) => call("strlen", listed),
            (Functor::Substr, ..) => call("substr", listed),
            (Functor::Contains, ..) => call("contains", listed),
            (Functor::Match, ..) => call("matches", listed),
            (Functor::Range, ..) => {
                let (start, others) = (self.expr(&operands[0]), &arguments[1..]);
                let name = if operands.len() == 2 { "range" } else { "range_by" };
                call(name, quote!(#start, #(#others),*))
            }
            (Functor::Ord, Some(Type::Symbol), _) => call("symbol_ord", listed),
            (Functor::Ord, ..) => call("record_ord", quote!(&#listed)),
            (Functor::NumberConstants, ..) => call("number_constants", quote!(&[#listed])),
            (Functor::NoteFiring, ..) => call("note_firing", quote!(&#listed)),
            (Functor::Counter, ..) => call("counter", quote!(&#listed)),
        }
    }

    /// An `Option` that is `None` if the divisor is zero.
    fn division(self, operator: Arithmetic, operands: &[Expr]) -> TokenStream {
        let (divisor, ty) = (&operands[1], operands[1].ty.as_ref());
        let result =
            || self.apply(&Operator::Arithmetic(operator, Overflow::Wrapping), operands, ty).0;
        let tested = self.operand(divisor, Typed::BySuffix, Precedence::Comparison);
        match ty {
            // The front end leaves no other constant here than zero.
            _ if divisor.value().is_some() => {
                let ty = ty.map(|ty| self.ty(ty));
                quote!(None::<#ty>)
            }
            Some(Type::Float) => {
                let result = result();
                quote!((#tested != 0.0).then_some(#result))
            }
            Some(ty) if ty.is_signed() => {
                let result = result();
                quote!((#tested != 0).then(|| #result))
            }
            _ => self.method(&format!("checked_{}", operator.method()), operands),
        }
    }

    /// The same bits as another numeric type, by way of `u64`.
    fn reinterpreted(self, value: &Expr, to: Option<&Type>) -> TokenStream {
        let receiver = self.receiver(value);
        let bits = match &value.ty {
            Some(Type::Float) => quote!(#receiver.to_bits()),
            Some(ty) if ty.is_signed() => quote!(#receiver.cast_unsigned()),
            _ if matches!(to, Some(Type::Float)) => self.argument(value),
            _ => receiver,
        };
        match to {
            Some(Type::Float) => quote!(f64::from_bits(#bits)),
            Some(ty) if ty.is_signed() => quote!(#bits.cast_signed()),
            _ => bits,
        }
    }
}
