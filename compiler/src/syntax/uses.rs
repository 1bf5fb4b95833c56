//! The variables that a Rust expression reads from its rule: its free variables.
//!
//! A macro's arguments have no known grammar, so every word in them counts as a possible variable.
//! A name that a macro makes up itself is not seen.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Expr, Ident};

use super::pattern::is_variable;
use crate::program::{is_parameter, is_self};

/// Methods whose last argument, if it is a bare name, is more likely a function than a variable.
pub const HIGHER_ORDER: [&str; 20] = [
    "all",
    "and_then",
    "any",
    "filter",
    "filter_map",
    "find",
    "find_map",
    "flat_map",
    "fold",
    "is_none_or",
    "is_ok_and",
    "is_some_and",
    "map",
    "map_or",
    "max_by_key",
    "min_by_key",
    "position",
    "reduce",
    "then",
    "unwrap_or_else",
];

/// Each occurrence, and whether it can only be a variable; or why a rule cannot hold `expr`.
pub fn of(expr: &Expr) -> Result<Vec<(Ident, bool)>, &'static str> {
    let mut uses = Uses::default();
    uses.visit_expr(expr);
    uses.fault.map_or(Ok(uses.found), Err)
}

#[derive(Default)]
struct Uses {
    found: Vec<(Ident, bool)>,
    /// What closures, blocks and arms around the current place have bound.
    locals: Vec<Ident>,
    in_closure: bool,
    in_loop: bool,
    in_condition: bool,
    fault: Option<&'static str>,
}

impl Uses {
    fn note(&mut self, ident: &Ident, certain: bool) {
        if is_variable(ident) && !self.locals.contains(ident) {
            self.found.push((ident.clone(), certain));
        }
    }

    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        let (locals, in_closure, in_loop) = (self.locals.len(), self.in_closure, self.in_loop);
        inside(self);
        self.locals.truncate(locals);
        (self.in_closure, self.in_loop) = (in_closure, in_loop);
    }

    fn condition(&mut self, condition: &Expr) {
        let around = std::mem::replace(&mut self.in_condition, true);
        self.visit_expr(condition);
        self.in_condition = around;
    }

    fn function(&mut self, function: &Expr) {
        match bare_name(function) {
            Some(name) => self.note(name, false),
            None => self.visit_expr(function),
        }
    }

    /// A macro's arguments have no known grammar, so any name in them may be a variable.
    fn scan(&mut self, tokens: TokenStream) {
        let (mut dots, mut tokens) = (0, tokens.into_iter().peekable());
        while let Some(token) = tokens.next() {
            let is_called = matches!(tokens.peek(), Some(TokenTree::Group(group))
                if group.delimiter() == Delimiter::Parenthesis);
            match &token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(name) if dots != 1 && !is_called => self.note(name, false),
                TokenTree::Literal(literal) => {
                    if let syn::Lit::Str(format) = syn::Lit::new(literal.clone()) {
                        self.captures(&format);
                    }
                }
                _ => {}
            }
            let is_dot = matches!(&token, TokenTree::Punct(sign) if sign.as_char() == '.');
            dots = if is_dot { dots + 1 } else { 0 };
        }
    }

    /// The names in `"{name:>width$}"`.
    fn captures(&mut self, format: &syn::LitStr) {
        let text = format.value().replace("{{", "");
        for hole in text.split('{').skip(1).filter_map(|part| Some(part.split_once('}')?.0)) {
            let (name, style) = hole.split_once(':').unwrap_or((hole, ""));
            let counts = style.rsplit('$').skip(1).filter_map(|part| {
                let word = part.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next();
                Some(word?.trim_start_matches('0'))
            });
            for word in counts.chain([name.trim()]) {
                if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_') {
                    let mut ident = crate::spelling::ident(word);
                    ident.set_span(format.span());
                    self.note(&ident, false);
                }
            }
        }
    }
}

fn bare_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Path(it) if it.qself.is_none() => it.path.get_ident(),
        _ => None,
    }
}

impl Visit<'_> for Uses {
    fn visit_expr(&mut self, expr: &Expr) {
        let fault = match expr {
            Expr::Try(_) if !self.in_closure => Some("`?` cannot leave a rule; use `let Some(…)`"),
            Expr::Return(_) if !self.in_closure => Some("`return` cannot leave a rule"),
            Expr::Break(syn::ExprBreak { label: None, .. }) | Expr::Continue(_)
                if !self.in_loop =>
            {
                Some("`break` and `continue` cannot leave a rule")
            }
            Expr::Await(_) | Expr::Yield(_) => Some("a rule cannot be suspended"),
            Expr::Let(_) if !self.in_condition => Some("`let` must be a step of its own"),
            Expr::Infer(_)
            | Expr::Struct(syn::ExprStruct { dot2_token: Some(_), rest: None, .. }) => {
                Some("this needs a value, but leaves a part of it open")
            }
            Expr::MethodCall(call) if is_self(&call.receiver) => Some(
                "a rule cannot call a method of its base; call a parameter as `(self.name)(…)`",
            ),
            Expr::Verbatim(_) => Some("this is not an expression of stable Rust"),
            _ => None,
        };
        self.fault = self.fault.or(fault);
        match expr {
            Expr::Path(_) => bare_name(expr).into_iter().for_each(|name| self.note(name, true)),
            _ if is_parameter(expr) => {}
            Expr::Call(call) => {
                // So `let len = len(x)` calls the function, as in Rust.
                if bare_name(&call.func).is_none() {
                    self.visit_expr(&call.func);
                }
                call.args.iter().for_each(|argument| self.visit_expr(argument));
            }
            Expr::MethodCall(call) if HIGHER_ORDER.iter().any(|name| call.method == name) => {
                self.visit_expr(&call.receiver);
                call.args.iter().rev().skip(1).rev().for_each(|it| self.visit_expr(it));
                call.args.last().into_iter().for_each(|function| self.function(function));
            }
            Expr::Closure(closure) => self.scoped(|this| {
                (this.in_closure, this.in_loop) = (true, false);
                visit::visit_expr_closure(this, closure);
            }),
            Expr::Let(test) => {
                self.visit_expr(&test.expr);
                self.visit_pat(&test.pat);
            }
            Expr::If(choice) => {
                self.scoped(|this| {
                    this.condition(&choice.cond);
                    this.visit_block(&choice.then_branch);
                });
                choice.else_branch.iter().for_each(|(_, branch)| self.visit_expr(branch));
            }
            Expr::While(it) => self.scoped(|this| {
                this.condition(&it.cond);
                this.in_loop = true;
                this.visit_block(&it.body);
            }),
            Expr::ForLoop(it) => self.scoped(|this| {
                this.visit_expr(&it.expr);
                this.visit_pat(&it.pat);
                this.in_loop = true;
                this.visit_block(&it.body);
            }),
            Expr::Loop(it) => self.scoped(|this| {
                this.in_loop = true;
                this.visit_block(&it.body);
            }),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|this| visit::visit_arm(this, arm));
    }

    fn visit_pat_guard(&mut self, guarded: &syn::PatGuard) {
        self.visit_pat(&guarded.pat);
        self.condition(&guarded.guard);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        self.visit_pat(&local.pat);
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.locals.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan(call.tokens.clone());
    }

    // Neither can see a variable.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_type(&mut self, _: &syn::Type) {}
}
