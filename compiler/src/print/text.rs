//! The Rust inside a program as text: constants, expressions, patterns and types.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::program::{Constant, Expr, Function, Pattern, Type};
use crate::rust::Speller;

/// Lays out what a speller spells.
#[derive(Clone, Copy)]
pub struct Text<'a>(pub Speller<'a>);

impl<'a> Text<'a> {
    /// For what has no variables.
    pub fn outside_rules(runtime: &'a TokenStream) -> Self {
        Self(Speller::outside_rules(runtime))
    }

    pub fn constant(self, constant: &Constant) -> String {
        let tokens = self.0.constant(constant);
        match constant {
            Constant::Record(_) | Constant::Computed(_) => expression(tokens),
            _ => plain(&tokens),
        }
    }

    /// What stands before the value of an aggregate.
    pub fn aggregate(self, function: Function, with: Option<&Expr>) -> String {
        match with.map(|with| self.expr(with)) {
            Some(own) if function == Function::Own => own,
            Some(argument) => format!("{}({argument})", function.name()),
            None => function.name().into(),
        }
    }

    pub fn expr(self, expr: &Expr) -> String {
        expression(self.0.expr(expr))
    }

    /// The two sides of a `let` or a `for`.
    pub fn binding(self, pattern: &Pattern, value: &Expr) -> (String, String) {
        let (pattern, value) = self.0.binding(pattern, value.loss(), self.0.expr(value));
        let text = formatted(quote!(const _: () = let #pattern = 0;), "const _: () = let", "= 0;");
        (text.unwrap_or_else(|| plain(&pattern)), expression(value))
    }

    pub fn ty(self, ty: &Type) -> String {
        let tokens = self.0.ty(ty);
        let text = ty.is_custom().then(|| formatted(quote!(type T = #tokens;), "type T =", ";"));
        text.flatten().unwrap_or_else(|| plain(&tokens))
    }
}

/// An item, on as many lines as it needs.
#[cfg(feature = "files")]
pub fn item(tokens: TokenStream) -> String {
    formatted(tokens.clone(), "", "")
        .map_or_else(|| plain(&tokens), |it| it.replace("\n    ", "\n"))
}

fn expression(expr: TokenStream) -> String {
    formatted(quote!(const _: () = #expr;), "const _: () =", ";").unwrap_or_else(|| plain(&expr))
}

/// One line, spaced as most code is. The macro has no formatter, and explanations show this text.
fn plain(tokens: &impl ToTokens) -> String {
    let (mut line, mut is_glued, mut after_value) = (String::new(), true, false);
    let mut tokens = tokens.to_token_stream().into_iter();
    while let Some(token) = tokens.next() {
        let mut text = match &token {
            TokenTree::Group(group) => match (group.delimiter(), plain(&group.stream())) {
                (Delimiter::Parenthesis, inner) => format!("({inner})"),
                (Delimiter::Bracket, inner) => format!("[{inner}]"),
                (Delimiter::Brace, inner) => format!("{{ {inner} }}"),
                (Delimiter::None, inner) => inner,
            },
            other => other.to_string(),
        };
        let mut last = token.clone();
        while matches!(&last, TokenTree::Punct(sign) if sign.spacing() == Spacing::Joint)
            && let Some(next) = tokens.next()
        {
            text += &next.to_string();
            last = next;
        }
        let is_suffix =
            matches!(&*text, "." | "::" | "?" | "!" | ":") || text.starts_with(['(', '[']);
        if !(is_glued || matches!(&*text, "," | ";") || after_value && is_suffix) {
            line.push(' ');
        }
        line += &text;
        is_glued =
            matches!(&*text, "." | "::" | "!") || !after_value && matches!(&*text, "-" | "*" | "&");
        after_value = !matches!(token, TokenTree::Punct(_)) || text == "?";
    }
    line
}

#[test]
fn without_a_formatter_an_expression_still_reads_well() {
    let texts = ["r >= Role::Editor", "!a.f(-1, &b[0]) && n - 1 != m?", r#"format!("a . b {x}")"#];
    for text in texts {
        assert_eq!(plain(&syn::parse_str::<syn::Expr>(text).unwrap()), text);
    }
}

/// prettyplease prints only whole files, so a fragment is cut out of an item that holds it.
#[cfg(feature = "files")]
fn formatted(item: TokenStream, before: &str, after: &str) -> Option<String> {
    // Further lines belong under their step, but indenting would change a literal that spans them.
    let line_break = if item.to_string().contains('\n') { "\n" } else { "\n    " };
    let text = prettyplease::unparse(&syn::parse2(item).ok()?);
    let fragment = text.trim_end().strip_prefix(before)?.strip_suffix(after)?;
    Some(fragment.trim().replace('\n', line_break))
}

#[cfg(not(feature = "files"))]
fn formatted(_item: TokenStream, _before: &str, _after: &str) -> Option<String> {
    None
}
