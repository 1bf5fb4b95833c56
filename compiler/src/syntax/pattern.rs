//! What a Rust pattern binds, and whether an argument is one.

use syn::ext::IdentExt;
use syn::{Ident, Pat};

/// Rust's, in the latest edition.
pub const KEYWORDS: [&str; 52] = [
    "Self", "abstract", "as", "async", "await", "become", "box", "break", "const", "continue",
    "crate", "do", "dyn", "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if",
    "impl", "in", "let", "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub",
    "ref", "return", "self", "static", "struct", "super", "trait", "true", "try", "type", "typeof",
    "unsafe", "unsized", "use", "virtual", "where", "while", "yield",
];

/// Constants and variants start with a capital.
pub fn is_variable(ident: &Ident) -> bool {
    !ident.unraw().to_string().starts_with(char::is_uppercase)
}

/// The variable that is the whole pattern.
pub fn variable(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(name) if name.subpat.is_none() && is_variable(&name.ident) => Some(&name.ident),
        _ => None,
    }
}

pub fn inside_some(pattern: &Pat) -> Option<&Pat> {
    match pattern {
        Pat::TupleStruct(it) if it.path.is_ident("Some") && it.elems.len() == 1 => it.elems.first(),
        _ => None,
    }
}

pub fn parts(pattern: &Pat) -> Vec<&Pat> {
    match pattern {
        Pat::Ident(it) => it.subpat.iter().map(|(_, part)| &**part).collect(),
        Pat::Or(it) => it.cases.iter().collect(),
        Pat::Paren(it) => vec![&it.pat],
        Pat::Reference(it) => vec![&it.pat],
        Pat::Slice(it) => it.elems.iter().collect(),
        Pat::Struct(it) => it.fields.iter().map(|field| &*field.pat).collect(),
        Pat::Tuple(it) => it.elems.iter().collect(),
        Pat::TupleStruct(it) => it.elems.iter().collect(),
        _ => Vec::new(),
    }
}

/// Spells out each field of a struct's pattern, such as `Point { x }`, that is no longer its name.
pub fn respell_fields(pattern: &mut Pat) {
    let Pat::Struct(it) = pattern else { return };
    for field in &mut it.fields {
        if !matches!(&field.member, syn::Member::Named(name) if variable(&field.pat) == Some(name))
        {
            field.colon_token.get_or_insert_default();
        }
    }
}

pub fn parts_mut(pattern: &mut Pat) -> Vec<&mut Pat> {
    match pattern {
        Pat::Ident(it) => it.subpat.iter_mut().map(|(_, part)| &mut **part).collect(),
        Pat::Or(it) => it.cases.iter_mut().collect(),
        Pat::Paren(it) => vec![&mut it.pat],
        Pat::Reference(it) => vec![&mut it.pat],
        Pat::Slice(it) => it.elems.iter_mut().collect(),
        Pat::Struct(it) => it.fields.iter_mut().map(|field| &mut *field.pat).collect(),
        Pat::Tuple(it) => it.elems.iter_mut().collect(),
        Pat::TupleStruct(it) => it.elems.iter_mut().collect(),
        _ => Vec::new(),
    }
}

/// Whether an argument that parses as this pattern is meant as one, and not as an expression.
pub fn is_argument(pattern: &Pat) -> bool {
    match pattern {
        Pat::Paren(inner) => is_argument(&inner.pat),
        Pat::Lit(_) | Pat::Path(_) | Pat::Wild(_) | Pat::Rest(_) => false,
        Pat::Ident(name) if name.subpat.is_none() => false,
        _ => has_no_computation(pattern),
    }
}

fn has_no_computation(pattern: &Pat) -> bool {
    let last = |path: &syn::Path| path.segments.last().map(|segment| segment.ident.clone());
    // `a | 1` and `READ | WRITE` are bit operations.
    let is_variant =
        |name: &Ident| !is_variable(name) && name.to_string().contains(char::is_lowercase);
    let is_case = |case: &Pat| match case {
        Pat::Ident(name) => name.subpat.is_some() || is_variant(&name.ident),
        Pat::Path(it) => last(&it.path).is_some_and(|name| is_variant(&name)),
        Pat::Lit(it) => matches!(it.lit, syn::Lit::Str(_) | syn::Lit::Char(_)),
        Pat::Paren(_) => false,
        _ => true,
    };
    let is_fixed = |bound: &Option<Box<syn::Expr>>| match bound.as_deref() {
        Some(syn::Expr::Path(it)) => !it.path.get_ident().is_some_and(is_variable),
        _ => true,
    };
    let own = match pattern {
        Pat::TupleStruct(it) => last(&it.path).is_some_and(|name| !is_variable(&name)),
        Pat::Or(it) => it.cases.iter().any(is_case),
        Pat::Range(it) => is_fixed(&it.start) && is_fixed(&it.end),
        Pat::Ident(_) | Pat::Lit(_) | Pat::Paren(_) | Pat::Path(_) | Pat::Rest(_) => true,
        Pat::Slice(_) | Pat::Struct(_) | Pat::Tuple(_) | Pat::Wild(_) => true,
        _ => false,
    };
    own && parts(pattern).into_iter().all(has_no_computation)
}

/// Whether the tokens of a pattern, read as an expression, make the one value that it matches.
pub fn names_one_value(pattern: &Pat) -> bool {
    let own = match pattern {
        Pat::Ident(it) => it.subpat.is_none() && it.by_ref.is_none() && it.mutability.is_none(),
        Pat::Struct(it) => it.rest.is_none(),
        Pat::Lit(_) | Pat::Paren(_) | Pat::Path(_) => true,
        Pat::Slice(_) | Pat::Tuple(_) | Pat::TupleStruct(_) => true,
        _ => false,
    };
    own && parts(pattern).into_iter().all(names_one_value)
}

/// Each occurrence of a variable, of which alternatives have one between them.
pub fn bindings(pattern: &Pat) -> Result<Vec<Ident>, &'static str> {
    let inner: Vec<_> = parts(pattern).into_iter().map(bindings).collect::<Result<_, _>>()?;
    match pattern {
        Pat::Ident(it) if it.by_ref.is_some() || it.mutability.is_some() => {
            Err("a rule's variables are neither `ref` nor `mut`")
        }
        Pat::Ident(it) if is_variable(&it.ident) => {
            Ok([vec![it.ident.clone()], inner.concat()].concat())
        }
        Pat::Or(_) => {
            let count = |case: &[Ident], name| case.iter().filter(|it| *it == name).count();
            let is_even =
                |name| inner.iter().all(|case| count(case, name) == count(&inner[0], name));
            match inner.iter().flatten().all(is_even) {
                true => Ok(inner.into_iter().next().unwrap_or_default()),
                false => Err("the alternatives of a pattern must have the same variables"),
            }
        }
        Pat::TupleStruct(it)
            if it.path.segments.last().is_some_and(|it| is_variable(&it.ident)) =>
        {
            Err("a pattern cannot call a function")
        }
        Pat::Guard(_) | Pat::Const(_) | Pat::Type(_) | Pat::Macro(_) | Pat::Verbatim(_) => {
            Err("a rule cannot have this kind of pattern")
        }
        _ => Ok(inner.concat()),
    }
}

/// Gives the occurrences that [`bindings`] lists the `names`, in that order.
pub fn rename(pattern: &mut Pat, names: &mut std::slice::Iter<Ident>) {
    match pattern {
        Pat::Ident(it) => {
            if is_variable(&it.ident)
                && let Some(name) = names.next().filter(|name| **name != it.ident)
            {
                it.ident = name.clone();
            }
            it.subpat.iter_mut().for_each(|(_, part)| rename(part, names));
        }
        Pat::Or(it) => {
            let first = it.cases.first().and_then(|case| bindings(case).ok()).unwrap_or_default();
            let new: Vec<_> = first.into_iter().zip(names.by_ref()).collect();
            for case in &mut it.cases {
                let mut left = new.clone();
                let renamed = |old: Ident| {
                    let position = left.iter().position(|(known, _)| *known == old);
                    position.map_or(old, |position| left.remove(position).1.clone())
                };
                let own: Vec<_> = bindings(case).into_iter().flatten().map(renamed).collect();
                rename(case, &mut own.iter());
            }
        }
        _ => parts_mut(pattern).into_iter().for_each(|part| rename(part, names)),
    }
    respell_fields(pattern);
}
