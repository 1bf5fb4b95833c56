//! Checks written types, and takes compound ones apart.
//!
//! Types are known only by their spelling, so any name but the language's own may be an alias. What
//! depends on that is left to rustc.

use syn::visit::{self, Visit};

use super::Result;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Integer, Type};
use crate::syntax::tree;

const INTEGERS: [Integer; 12] = {
    use Integer::*;
    [I8, I16, I32, I64, I128, Isize, U8, U16, U32, U64, U128, Usize]
};

pub fn builtin(name: &str) -> Option<Type> {
    match name {
        "Symbol" => Some(Type::Symbol),
        "bool" => Some(Type::Bool),
        "char" => Some(Type::Char),
        "f64" => Some(Type::Float),
        _ => INTEGERS.into_iter().find(|integer| integer.name() == name).map(Type::Integer),
    }
}

pub fn is_builtin(ty: &Type) -> bool {
    !matches!(ty, Type::Rust(_))
}

pub fn is_number(ty: &Type) -> bool {
    matches!(ty, Type::Integer(_) | Type::Float)
}

pub fn of(ty: &syn::Type) -> Type {
    match ty {
        syn::Type::Group(inner) => of(&inner.elem),
        syn::Type::Paren(inner) => of(&inner.elem),
        _ => bare_name(ty).and_then(|name| builtin(&name)).unwrap_or(Type::Rust(ty.clone().into())),
    }
}

fn bare_name(ty: &syn::Type) -> Option<String> {
    match ty {
        syn::Type::Path(it) if it.qself.is_none() => it.path.get_ident().map(ToString::to_string),
        _ => None,
    }
}

/// The type of a column or an annotation, unless it plainly cannot be one.
pub fn written(written: &tree::Type) -> Result<Type> {
    let ty = of(&written.syntax);
    let Type::Rust(syntax) = &ty else { return Ok(ty) };
    let foreign = |name: &str, ours| (format!("there is no type `{name}`"), ours);
    let unsuitable = |help| (format!("`{}` cannot be the type of a column", shown(&ty)), help);
    let (message, help) = match (bare_name(syntax).as_deref(), &**syntax) {
        (Some(name @ ("symbol" | "string")), _) => foreign(name, "write `Symbol`"),
        (Some(name @ ("number" | "int")), _) => foreign(name, "write `i64`"),
        (Some(name @ "unsigned"), _) => foreign(name, "write `u64`"),
        (Some(name @ "float"), _) => foreign(name, "write `f64`"),
        (Some("str"), _) => unsuitable("write `Symbol`"),
        (Some("f32"), _) => unsuitable("write `f64`"),
        (_, syn::Type::Reference(it))
            if it.lifetime.is_none() && bare_name(&it.elem).is_some_and(|name| name == "str") =>
        {
            unsuitable("write `Symbol`")
        }
        (_, syn::Type::Slice(_) | syn::Type::TraitObject(_)) => unsuitable("it has no fixed size"),
        _ => {
            let mut flaw = Flaw(None);
            flaw.visit_type(syntax);
            let Some(help) = flaw.0 else { return Ok(ty) };
            unsuitable(help)
        }
    };
    Err(Diagnostic::new(Code::Type, &written.at, message).help(help).into())
}

/// Refuses a type that plainly cannot be that of a parameter.
pub fn of_parameter(written: &tree::Type) -> Result<()> {
    let help = match &written.syntax {
        syn::Type::Reference(it) if it.lifetime.as_ref().is_none_or(|it| it.ident != "static") => {
            match bare_name(&it.elem).as_deref() {
                Some("str") => "write `Symbol`",
                _ => "a base owns its parameters; share a value through an `Rc` or an `Arc`",
            }
        }
        syn::Type::ImplTrait(_) => "make the base generic over the type",
        syn::Type::Infer(_) => "name the type in full",
        _ => return Ok(()),
    };
    let message = format!("`{}` cannot be the type of a parameter", shown(&of(&written.syntax)));
    Err(Diagnostic::new(Code::Type, &written.at, message).help(help).into())
}

/// Why no type with this inside it can be stored.
struct Flaw(Option<&'static str>);

impl Visit<'_> for Flaw {
    fn visit_type(&mut self, ty: &syn::Type) {
        let is_static = |lifetime: &syn::Lifetime| lifetime.ident == "static";
        self.0 = self.0.or(match ty {
            _ if bare_name(ty).is_some_and(|name| name == "Symbol") => {
                Some("`Symbol` cannot be part of another type; give it a column, or use `String`")
            }
            syn::Type::Reference(it) if !it.lifetime.as_ref().is_some_and(is_static) => {
                Some("a base owns its values, so a reference must be `&'static`")
            }
            syn::Type::Infer(_) | syn::Type::ImplTrait(_) | syn::Type::Never(_) => {
                Some("name the type in full")
            }
            syn::Type::Verbatim(_) => Some("this is not a type of stable Rust"),
            _ if parts(&of(ty)).iter().any(|part| matches!(&*part.to_string(), "f32" | "f64")) => {
                Some("a float is neither `Eq` nor `Hash`; give it a column of its own")
            }
            _ => None,
        });
        if !matches!(ty, syn::Type::FnPtr(_)) {
            visit::visit_type(self, ty);
        }
    }
}

/// What a type is made of, where its spelling shows that.
pub enum Structure {
    Tuple(Vec<Type>),
    Array(Type),
    Option(Type),
    /// One of the language's own types.
    Plain,
    Unknown,
}

pub fn structure(ty: &Type) -> Structure {
    let Type::Rust(syntax) = ty else { return Structure::Plain };
    match &**syntax {
        syn::Type::Tuple(tuple) => Structure::Tuple(tuple.elems.iter().map(of).collect()),
        syn::Type::Array(array) => Structure::Array(of(&array.elem)),
        syn::Type::Path(it)
            if it.path.segments.len() == 1 && it.path.segments[0].ident == "Option" =>
        {
            match &it.path.segments[0].arguments {
                syn::PathArguments::AngleBracketed(list) => match list.args.first() {
                    Some(syn::GenericArgument::Type(inner)) => Structure::Option(of(inner)),
                    _ => Structure::Unknown,
                },
                _ => Structure::Unknown,
            }
        }
        _ => Structure::Unknown,
    }
}

fn parts(ty: &Type) -> Vec<Type> {
    match structure(ty) {
        Structure::Tuple(parts) => parts,
        Structure::Array(part) | Structure::Option(part) => vec![part],
        Structure::Plain | Structure::Unknown => Vec::new(),
    }
}

/// Whether two types differ for certain. A name that is not the language's may be an alias.
pub fn differ(a: &Type, b: &Type) -> bool {
    let is_known = |ty: &Type| !matches!(structure(ty), Structure::Unknown);
    (is_builtin(a) || is_builtin(b)) && is_known(a) && is_known(b) && a != b
}

/// Whether it is a number, or has a name that may be an alias of one.
pub fn may_be_number(ty: &Type) -> bool {
    is_number(ty) || matches!(structure(ty), Structure::Unknown)
}

/// Whether two spellings may name one type. `Symbol` is no type of Rust, so it has no alias.
pub fn may_be_same(a: &Type, b: &Type) -> bool {
    match (structure(a), structure(b)) {
        _ if *a == Type::Symbol || *b == Type::Symbol => a == b,
        (Structure::Unknown, _) | (_, Structure::Unknown) => true,
        (Structure::Tuple(a), Structure::Tuple(b)) => {
            a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| may_be_same(a, b))
        }
        (Structure::Array(a), Structure::Array(b))
        | (Structure::Option(a), Structure::Option(b)) => may_be_same(&a, &b),
        _ => a == b,
    }
}

/// Without the spaces that tokens are printed with.
pub fn shown(ty: &Type) -> String {
    let gaps = [(" <", "<"), ("< ", "<"), (" >", ">"), (" ,", ","), (" ;", ";"), ("& ", "&")];
    let gaps = gaps.into_iter().chain([(" ::", "::"), (":: ", "::")]);
    gaps.fold(ty.to_string(), |text, (loose, tight)| text.replace(loose, tight))
}
