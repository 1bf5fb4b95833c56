//! The steps that compute: comparisons and the user's expressions.
//!
//! A variable that a slot binds is a frame, and one that an expression binds is a value. Each is
//! turned into the other only where that is needed.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::body::{Place, Writer};
use super::range::Stop;
use crate::plan::{Cell, DomainId, Op, Operand, uses};
use crate::program::{
    Comparison, Constant, Expr, Loss, Operator, Pattern, PatternForm, Type, VarId,
};
use crate::rust::{Speller, needed_allowance};

/// The Rust variables that hold each variable's frame and value.
#[derive(Clone, Default)]
pub(super) struct Scope {
    frames: BTreeMap<VarId, Ident>,
    values: BTreeMap<VarId, Ident>,
    /// The values that are [read once](is_read_once).
    read_once: BTreeSet<VarId>,
    /// That of the innermost walk, if a goal watches it.
    pub stop: Option<Stop>,
}

impl Scope {
    pub fn bind_frame(&mut self, var: VarId, name: Ident) {
        self.frames.insert(var, name);
        self.values.remove(&var);
    }

    fn bind_value(&mut self, var: VarId, name: Ident) {
        self.values.insert(var, name);
        self.frames.remove(&var);
    }
}

/// Whether just one of the operations reads the variable, and runs at most once.
fn is_read_once(var: VarId, ops: &[Op]) -> bool {
    let reads = |op: &Op| uses(std::slice::from_ref(op)).contains(&var);
    let Some(first) = ops.iter().position(reads) else { return false };
    let computes = match &ops[first] {
        Op::Let { compared, .. } | Op::For { compared, .. } => !compared.contains(&var),
        other => matches!(other, Op::Test(_)),
    };
    computes && !ops[..first].iter().any(Op::is_loop) && !ops[first + 1..].iter().any(reads)
}

fn always_matches(pattern: &syn::Pat) -> bool {
    match pattern {
        syn::Pat::Ident(it) => {
            it.subpat.is_none() && !it.ident.to_string().starts_with(char::is_uppercase)
        }
        syn::Pat::Tuple(tuple) => tuple.elems.iter().all(always_matches),
        syn::Pat::Reference(reference) => always_matches(&reference.pat),
        other => matches!(other, syn::Pat::Wild(_) | syn::Pat::Rest(_)),
    }
}

/// Whether matching `value` against `pattern` cannot fail.
fn is_irrefutable(pattern: &Pattern, value: &Expr) -> bool {
    match &pattern.form {
        PatternForm::Variable(_) | PatternForm::Unit => value.loss().is_none(),
        PatternForm::Bool(_) | PatternForm::Record { .. } => false,
        PatternForm::Rust { syntax, .. } => always_matches(syntax),
    }
}

/// An expression without the parentheses around it, which would draw a warning where it goes.
fn bare(expr: &syn::Expr) -> &syn::Expr {
    match expr {
        syn::Expr::Paren(inner) if inner.attrs.is_empty() => bare(&inner.expr),
        _ => expr,
    }
}

/// Whether `else` may not follow an expression in a `let`.
fn clashes_with_else(expr: &syn::Expr) -> bool {
    let is_lazy = |op| matches!(op, syn::BinOp::And(_) | syn::BinOp::Or(_));
    let last = expr.to_token_stream().into_iter().last();
    matches!(expr, syn::Expr::Binary(binary) if is_lazy(binary.op))
        || matches!(last, Some(TokenTree::Group(it)) if it.delimiter() == Delimiter::Brace)
}

impl Writer<'_> {
    pub fn stem(&self, var: VarId) -> String {
        self.name(var).to_string().trim_start_matches("r#").trim_matches('_').to_owned()
    }

    fn derived_name(&self, var: VarId, suffix: &str) -> Ident {
        // Two variables may have one stem.
        let is_alone =
            (0..self.routine.vars.len()).all(|it| it == var || self.stem(it) != self.stem(var));
        let number = if is_alone { String::new() } else { var.to_string() };
        self.emitter.local(&super::names::snake(&format!("{} {suffix}{number}", self.stem(var))))
    }

    pub fn domain(&self, var: VarId) -> Option<DomainId> {
        self.routine.vars[var].domain
    }

    pub fn is_symbol(&self, var: VarId) -> bool {
        self.domain(var).is_some_and(|domain| self.emitter.is_symbol(domain))
    }

    fn is_copy(&self, var: VarId) -> bool {
        self.domain(var).is_some_and(|it| {
            !matches!(self.emitter.ty(it), Type::Symbol | Type::Record | Type::Rust(_))
        })
    }

    /// The frame of an operand. A value gets one by a statement in `out`.
    pub fn frame(
        &mut self,
        operand: Operand,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let var = match operand {
            Operand::Var(var) => var,
            Operand::Literal(id) => return self.emitter.literal_frame(id),
        };
        if !scope.frames.contains_key(&var) {
            let key =
                self.emitter.domain(self.domain(var).expect("what fills a column has a type"));
            let (name, value, cx) =
                (self.derived_name(var, "frame"), &scope.values[&var], &self.cx);
            out.extend(quote!(let #name = #key.frame(&mut #cx.frames, &#value)?;));
            scope.frames.insert(var, name);
        }
        scope.frames[&var].to_token_stream()
    }

    fn value_of_frame(&self, domain: DomainId, frame: impl ToTokens) -> TokenStream {
        let (key, cx) = (self.emitter.domain(domain), &self.cx);
        quote!(#key.value(&#cx.frames, #frame))
    }

    /// The value of an operand, to be read and not moved. A symbol is a `&str`.
    pub fn value(&self, operand: Operand, scope: &Scope) -> TokenStream {
        match operand {
            Operand::Var(var) => match (scope.values.get(&var), self.domain(var)) {
                (Some(value), _) if self.is_symbol(var) => quote!(#value.as_str()),
                (Some(value), _) => quote!(#value),
                (None, domain) => {
                    self.value_of_frame(domain.expect("a frame has a domain"), &scope.frames[&var])
                }
            },
            Operand::Literal(id) => {
                let literal = &self.emitter.plan.store.literals[id];
                match literal.cell {
                    Cell::Frame(_) => self.emitter.constant(&literal.value),
                    Cell::Evaluated(_) => {
                        self.value_of_frame(literal.domain, self.emitter.literal_frame(id))
                    }
                }
            }
        }
    }

    /// Statements that give each variable of an expression its own value under its own name.
    pub fn inputs(&self, expr: &Expr, scope: &Scope) -> TokenStream {
        let input = |&var: &VarId| {
            let (name, value) = (self.name(var), self.value(Operand::Var(var), scope));
            match scope.values.get(&var) {
                Some(held) if *held == name => TokenStream::new(),
                // What no column holds may be an iterator, or anything else that has no `Clone`.
                Some(held) if scope.read_once.contains(&var) => quote!(let #name = #held;),
                Some(held) if self.domain(var).is_none() => {
                    let rt = &self.emitter.rt;
                    quote!(let #name = { #[allow(unused_imports)] use #rt::Lend as _; #rt::Kept(&#held).input() };)
                }
                Some(held) if !self.is_copy(var) && !self.is_symbol(var) => {
                    quote!(let #name = ::core::clone::Clone::clone(&#held);)
                }
                _ => quote!(let #name = #value;),
            }
        };
        let inputs = expr.uses.iter().map(input);
        quote!(#(#inputs)*)
    }

    /// An expression whose result borrows nothing. With `owns`, that result is copied text.
    pub fn closed(&self, expr: &Expr, owns: bool, scope: &Scope) -> TokenStream {
        let inputs = self.inputs(expr, scope);
        let result = self.emitter.owned(self.rust(expr), owns, expr.is_parameter());
        if inputs.is_empty() {
            return result;
        }
        // An expression that is one variable needs no block.
        match expr.var() {
            Some(var)
                if !owns
                    && (self.is_copy(var)
                        || scope.frames.contains_key(&var) && !scope.values.contains_key(&var)) =>
            {
                self.value(Operand::Var(var), scope)
            }
            _ => quote!({ #inputs #result }),
        }
    }

    /// Moves what is held under a variable's own name out of the way of a new binding.
    fn set_aside(&self, var: VarId, scope: &mut Scope, out: &mut TokenStream) {
        let name = self.name(var);
        for (held, suffix) in
            [(scope.frames.get_mut(&var), "frame"), (scope.values.get_mut(&var), "value")]
        {
            if let Some(held) = held.filter(|held| **held == name) {
                *held = self.derived_name(var, suffix);
                out.extend(quote!(let #held = #name;));
            }
        }
    }

    /// The two sides of a `let` or a `for`. The value may borrow from its inputs, which therefore
    /// go to `out`.
    fn open(
        &self,
        (pattern, expr): (&Pattern, &Expr),
        compared: &[VarId],
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> (TokenStream, TokenStream) {
        for &var in expr.uses.iter().chain(compared) {
            if compared.contains(&var) || !scope.values.contains_key(&var) {
                self.set_aside(var, scope, out);
            }
        }
        for &var in &expr.uses {
            // The rule may intern while the result is in use, so that cannot borrow from a domain.
            if self.is_symbol(var) && !scope.values.contains_key(&var) {
                let (text, value) =
                    (self.derived_name(var, "value"), self.value(Operand::Var(var), scope));
                let rt = &self.emitter.rt;
                out.extend(quote!(let #text = #rt::Text::own(#value);));
                scope.values.insert(var, text);
            }
        }
        out.extend(self.inputs(expr, scope));
        let subject = self.rust(expr);
        self.spell(|speller| speller.binding(pattern, expr.loss(), subject))
    }

    pub fn spell<T>(&self, with: impl FnOnce(Speller) -> T) -> T {
        with(Speller { runtime: self.emitter.crate_path(), name: &|var| self.name(var) })
    }

    /// An expression over variables that hold their values under their own names.
    pub fn rust(&self, expr: &Expr) -> TokenStream {
        let spelt = match expr.written() {
            Some(syntax) => bare(syntax).to_token_stream(),
            None => self.spell(|speller| speller.expr(expr)),
        };
        let rt = &self.emitter.rt;
        match expr.operator() {
            // They are macros of the runtime.
            Some(Operator::NewFrame(_) | Operator::SeveralFrames) => quote!(#rt::#spelt),
            _ => spelt,
        }
    }

    /// Binds a variable to `value`, which is owned text if the variable is a symbol.
    pub fn keep(
        &self,
        var: VarId,
        value: TokenStream,
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
    ) -> TokenStream {
        let name = if self.is_copy(var) { self.name(var) } else { self.derived_name(var, "value") };
        scope.bind_value(var, name.clone());
        match self.domain(var).is_none() && is_read_once(var, rest) {
            true => scope.read_once.insert(var),
            false => scope.read_once.remove(&var),
        };
        let pattern = if uses(rest).contains(&var) { quote!(#name) } else { quote!(_) };
        let (cx, skip, some) = (&self.cx, &place.skip, &self.emitter.prelude.some);
        match self
            .domain(var)
            .map(|domain| (self.emitter.ty(domain), self.emitter.owned_type(domain)))
        {
            Some((Type::Float, _)) if uses(rest).contains(&var) => {
                quote!(let #some(#name) = #cx.meter.number(#value) else { #skip };)
            }
            Some((Type::Float, _)) => quote!(if #cx.meter.number(#value).is_none() { #skip }),
            Some((Type::Symbol, _)) | None => quote!(let #pattern = #value;),
            Some((_, ty)) => match self.refusing_nan(var) {
                Some(key) => quote!(let #name: #ty = #value; if !#key.admits(&#name) { #skip }),
                None => quote!(let #pattern: #ty = #value;),
            },
        }
    }

    /// The key of a variable's domain, if its type has a name that may be an alias of `f64`.
    pub fn refusing_nan(&self, var: VarId) -> Option<TokenStream> {
        let domain = self.domain(var).filter(|&it| self.emitter.is_probed(it))?;
        let is_name = matches!(self.emitter.ty(domain), Type::Rust(ty)
            if matches!(**ty, syn::Type::Path(_) | syn::Type::Macro(_)));
        is_name.then(|| self.emitter.domain(domain))
    }

    /// Takes over the variables that a pattern has just bound.
    fn after_pattern(
        &self,
        pattern: &Pattern,
        compared: &[VarId],
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
    ) -> TokenStream {
        let (rt, skip, mut out) = (&self.emitter.rt, &place.skip, TokenStream::new());
        for &var in &pattern.binds {
            let name = self.name(var);
            let value =
                if self.is_symbol(var) { quote!(#rt::Text::own(#name)) } else { quote!(#name) };
            out.extend(match compared.contains(&var) {
                true => {
                    let earlier = self.value(Operand::Var(var), scope);
                    quote!(if #value != #earlier { #skip })
                }
                false => self.keep(var, value, rest, scope, place),
            });
        }
        out
    }

    /// Matches `subject` against the `spelt` pattern, and does `otherwise` if that fails.
    fn destructure(
        (pattern, value): (&Pattern, &Expr),
        (spelt, subject): (TokenStream, TokenStream),
        otherwise: TokenStream,
    ) -> TokenStream {
        if is_irrefutable(pattern, value) {
            return quote!(let #spelt = #subject;);
        }
        let PatternForm::Rust { syntax, .. } = &pattern.form else {
            return quote!(let #spelt = #subject else { #otherwise };);
        };
        let spelt = if matches!(**syntax, syn::Pat::Or(_)) { quote!((#spelt)) } else { spelt };
        let can_fail = matches!(&**syntax, syn::Pat::TupleStruct(it)
            if it.path.is_ident("Some") || it.path.is_ident("Ok"));
        let allowance = (!can_fail).then(|| quote!(#[allow(irrefutable_let_patterns)]));
        quote!(#allowance let #spelt = #subject else { #otherwise };)
    }

    /// The head of the user's `for`. `first` gets what opens its body.
    pub fn for_loop(
        &mut self,
        op: &Op,
        rest: &[Op],
        scope: &mut Scope,
        inside: &Place,
        out: &mut TokenStream,
        first: &mut TokenStream,
    ) -> TokenStream {
        let Op::For { pattern, items, compared, distinct } = op else {
            unreachable!("it is a loop")
        };
        let (rt, item, step) = (&self.emitter.rt, self.emitter.local("item"), (pattern, items));
        let allowance = needed_allowance(items);
        let (spelt, mut items) = self.open(step, compared, scope, out);
        if *distinct {
            items = quote!({ #[allow(unused_imports)] use #rt::Unhashed as _; #rt::Items(#items).distinct() });
        }
        let head = if is_irrefutable(pattern, step.1) {
            quote!(#allowance for #spelt in #items)
        } else {
            first.extend(Self::destructure(step, (spelt, quote!(#item)), inside.skip.clone()));
            quote!(for #item in #items)
        };
        first.extend(self.after_pattern(pattern, compared, rest, scope, inside));
        head
    }

    pub fn computation(
        &mut self,
        op: &Op,
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
        out: &mut TokenStream,
    ) -> TokenStream {
        let (cx, skip) = (self.cx.clone(), &place.skip);
        match op {
            Op::Compare(var, comparison, other) => {
                let fails = self.fails(*var, *comparison, *other, scope, out);
                quote!(if #fails { #skip })
            }
            Op::Copy(var, other) => {
                let frame = self.frame(*other, scope, out);
                let pattern = self.take(&[*var], rest, scope);
                quote!(let #(#pattern)* = #frame;)
            }
            Op::Test(test) => {
                let allowance = needed_allowance(test);
                let (passes, test) =
                    (self.emitter.local("passes"), self.closed(test, false, scope));
                quote!(#allowance let #passes: bool = #test; if !#passes { #skip })
            }
            Op::Let { pattern, value, compared, .. } => {
                let allowance = needed_allowance(value);
                let is_plain = compared.is_empty() && value.loss().is_none();
                if let Some(var) =
                    pattern.var().filter(|&var| is_plain && self.domain(var).is_some())
                {
                    let value = self.closed(value, self.is_symbol(var), scope);
                    let kept = self.keep(var, value, rest, scope, place);
                    return quote!(#allowance #kept);
                }
                let (spelt, mut subject) = self.open((pattern, value), compared, scope, out);
                let clashes = value.written().is_some_and(|it| clashes_with_else(bare(it)));
                if clashes && !is_irrefutable(pattern, value) {
                    subject = quote!((#subject));
                }
                let mut otherwise = skip.clone();
                match value.loss() {
                    Some(Loss::DivisionByZero) => {
                        otherwise = quote!(#cx.meter.divided_by_zero(); #skip)
                    }
                    Some(Loss::Explained) => {
                        let cause = self.emitter.local("cause");
                        subject = quote!(#subject.map_err(|#cause| #cx.meter.lost_row(#cause)));
                    }
                    None => {}
                }
                let matching = Self::destructure((pattern, value), (spelt, subject), otherwise);
                let kept = self.after_pattern(pattern, compared, rest, scope, place);
                quote!(#allowance #matching #kept)
            }
            Op::Aggregate { .. } => self.aggregate(op, rest, scope, place, out),
            Op::Accumulate(value) => {
                let (total, intake) = place.total.clone().expect("it is inside an aggregate");
                let allowance = value.as_ref().map(needed_allowance);
                let value =
                    value.as_ref().map_or(quote!(1), |value| self.solution(value, intake, scope));
                let stop = self.end_walk(scope, place);
                quote!(#allowance #total.add(#value); #stop)
            }
            _ => unreachable!("it reads slots"),
        }
    }

    /// An expression that is true if a comparison fails.
    fn fails(
        &mut self,
        var: VarId,
        comparison: Comparison,
        other: Operand,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let (operator, method) = match comparison {
            Comparison::Eq => (quote!(!=), quote!(ne)),
            Comparison::Ne => (quote!(==), quote!(eq)),
            Comparison::Lt => (quote!(>=), quote!(ge)),
            Comparison::Le => (quote!(>), quote!(gt)),
            Comparison::Gt => (quote!(<=), quote!(le)),
            Comparison::Ge => (quote!(<), quote!(lt)),
        };
        let sides = [Operand::Var(var), other];
        let by_frames = matches!(comparison, Comparison::Eq | Comparison::Ne)
            && sides
                .iter()
                .all(|side| side.var().is_none_or(|var| scope.frames.contains_key(&var)));
        let [left, right] = match by_frames {
            true => sides.map(|side| self.frame(side, scope, out)),
            false => sides.map(|side| self.value(side, scope)),
        };
        // The lints know operators, and object to some that a rule may well use.
        let is_plain = match other {
            Operand::Var(other) => {
                other != var
                    && (by_frames
                        || self
                            .domain(var)
                            .is_some_and(|it| !matches!(self.emitter.ty(it), Type::Bool)))
            }
            Operand::Literal(id) => {
                by_frames
                    || match self.emitter.plan.store.literals[id].value {
                        Constant::Integer { magnitude, .. } => {
                            (1..127).contains(&magnitude)
                                || magnitude > 128
                                    && !magnitude.is_power_of_two()
                                    && !magnitude.wrapping_add(1).is_power_of_two()
                                    && magnitude < u128::MAX
                        }
                        _ => false,
                    }
            }
        };
        if is_plain {
            quote!(#left #operator #right)
        } else if self.is_symbol(var) && !by_frames {
            quote!(#left.#method(#right))
        } else {
            quote!(#left.#method(&#right))
        }
    }
}
