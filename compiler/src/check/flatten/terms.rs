//! Flattens the arguments of propositions and heads.
//!
//! `r(x + 1)` becomes `let v = x + 1, r(v)` if `x` is known by then, and else
//! `r(v), let v = x + 1`, in which the `let` compares. Putting a `let` too early would make a legal
//! path illegal.

use super::Flattener;
use crate::check::{Result, constant};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::layout::{self, Mention, Proposition};
use crate::program::{Arrow, Atom, Expr, Pattern, Risk, Step, Term, Type, VarId};
use crate::syntax::tree::{self, Form};

impl Flattener<'_> {
    /// A variable for the whole of `term`. Errors name the first of its variables that is unknown.
    fn stand_in(&mut self, term: &tree::Term, ty: &Type) -> VarId {
        if let Some(&known) = self.stand_ins.get(&std::ptr::from_ref(term)) {
            return known;
        }
        let is_unknown =
            |it: &&tree::Mention| it.var.get().is_some_and(|var| !self.bound.contains(&var));
        let (name, at) = match term.mentions().iter().find(is_unknown) {
            Some(unknown) => (unknown.name.clone(), unknown.at.clone()),
            None => (term.text.clone(), term.at.clone()),
        };
        let anonymous = matches!(term.form, Form::Wildcard);
        let (stem, mention) =
            (if anonymous { "_any" } else { "value" }, Mention { name, at, in_head: None });
        let var = self.variables.fresh(stem, Some(ty.clone()), mention, self.depth);
        self.variables.list[var].anonymous = anonymous;
        self.stand_ins.insert(term, var);
        var
    }

    /// The term, if it needs no step.
    fn plain(&self, term: &tree::Term, ty: &Type) -> Result<Option<Term>> {
        match &term.form {
            Form::Variable(mention) => Ok(mention.var.get().map(Term::Var)),
            _ => Ok(constant::of_term(term, ty)?.map(Term::Const)),
        }
    }

    /// A `&str` that is borrowed from the base cannot go into a value that the base keeps.
    fn symbol_in<'t>(&self, term: &'t tree::Term) -> Option<&'t tree::Mention> {
        let is_symbol =
            |it: &&tree::Mention| it.var.get().and_then(|var| self.ty(var)) == Some(&Type::Symbol);
        term.mentions().iter().find(is_symbol).filter(|_| matches!(term.form, Form::Pattern(..)))
    }

    /// What computes the term from its variables.
    fn value(&self, term: &tree::Term, ty: &Type) -> Option<Expr> {
        let value = term.value().filter(|_| self.symbol_in(term).is_none())?;
        Some(match term.form {
            Form::Expr(_) => self.expr(value, Some(ty)),
            // It only puts a tuple, a struct or a variant together.
            _ => self.reader(value).opaque(&value.syntax, Risk::None),
        })
    }

    /// The steps that relate `whole` to the variables of a pattern. Only lowering turns them round.
    fn take_apart(
        &mut self,
        whole: VarId,
        term: &tree::Term,
        written: &tree::Pattern,
    ) -> Vec<Step> {
        let (pattern, repeats) = self.pattern(written);
        let step = if self.arrow == Arrow::Datalog {
            let can_build = term.value().is_some() && self.symbol_in(term).is_none();
            let build = pattern.value(self.ty(whole)).filter(|_| can_build);
            Step::Unify { whole, pattern, build }
        } else {
            Step::Let(pattern, self.lone_expr(whole))
        };
        [step].into_iter().chain(repeats).collect()
    }

    /// Returns what the written step needs and binds, and its form.
    pub(super) fn proposition(
        &mut self,
        written: &tree::Atom,
        retrieve: bool,
        is_key: bool,
    ) -> Result<(Vec<VarId>, Vec<VarId>, layout::Form)> {
        let resolved = self.schema.resolve(written)?;
        let (mut terms, mut patterns, mut expressions) = (Vec::new(), Vec::new(), Vec::new());
        for &(term, ty) in &resolved.terms {
            if let Some(plain) = self.plain(term, ty)? {
                terms.push(plain);
                continue;
            }
            let whole = self.stand_in(term, ty);
            terms.push(Term::Var(whole));
            // What is known beforehand narrows the query; the rest is checked on its answers.
            let is_early = match self.arrow {
                Arrow::Datalog => matches!(term.form, Form::Expr(_)),
                _ => !is_key && term.vars().iter().all(|var| self.bound.contains(var)),
            };
            match (self.value(term, ty), &term.form) {
                (Some(value), _) if is_early => {
                    self.push(Step::Let(Pattern::variable(whole), value))
                }
                (_, Form::Pattern(pattern, _)) => {
                    patterns.extend(self.take_apart(whole, term, pattern))
                }
                (value, _) => {
                    expressions.extend(value.map(|it| Step::Let(Pattern::variable(whole), it)))
                }
            }
        }
        let (relation, frame) = (resolved.relation, resolved.frame);
        let atom = Atom { relation, view: resolved.view, terms, at: written.at.clone() };
        // A key reads stored facts in any case.
        self.push(if retrieve && !is_key { Step::Retrieve(atom) } else { Step::Query(atom) });
        // A pattern may bind what an expression reads.
        patterns.into_iter().chain(expressions).for_each(|step| self.push(step));

        let vars = |computed: bool| -> Vec<VarId> {
            let terms =
                written.terms.iter().filter(|it| matches!(it.form, Form::Expr(_)) == computed);
            terms.flat_map(tree::Term::vars).collect()
        };
        let (mut needs, binds) = (vars(true), vars(false));
        needs.retain(|var| !binds.contains(var));
        let argument = |(term, _): &(&tree::Term, _)| {
            let is_fixed = matches!(term.form, Form::Variable(_))
                || term.value().is_some() && self.symbol_in(term).is_none();
            (term.text.clone(), is_fixed.then(|| term.vars()))
        };
        let arguments = resolved.terms.iter().map(argument).collect();
        let form = layout::Form::Proposition(Proposition { relation, frame, retrieve, arguments });
        Ok((needs, binds, form))
    }

    /// Starts a `<-` rule from the frame of its head. If that is a pattern, returns its variable.
    pub(super) fn given_frame(&mut self, head: &tree::Atom) -> Result<Option<VarId>> {
        let resolved = self.schema.resolve(head)?;
        let frame = resolved.terms.get(resolved.frame.unwrap_or(0));
        let frame = frame.filter(|_| self.arrow == Arrow::IfNeeded);
        let Some(&(term, ty)) = frame else { return Ok(None) };
        match &term.form {
            Form::Variable(mention) => self.bound.extend(mention.var.get()),
            Form::Pattern(pattern, _) if !pattern.mentions.is_empty() => {
                let whole = self.stand_in(term, ty);
                self.take_apart(whole, term, pattern).into_iter().for_each(|step| self.push(step));
                return Ok(Some(whole));
            }
            _ => {}
        }
        Ok(None)
    }

    pub(super) fn head(&mut self, written: &tree::Atom, frame: Option<VarId>) -> Result<Atom> {
        let resolved = self.schema.resolve(written)?;
        let mut terms = Vec::new();
        for (column, &(term, ty)) in resolved.terms.iter().enumerate() {
            if let Some(tree::Mention { name, at, .. }) = self.symbol_in(term) {
                let message =
                    format!("`{name}` is a `Symbol`, which cannot be part of another value");
                let help = format!("write `{name}.to_owned()` for a `String`");
                return Err(Diagnostic::new(Code::Type, at, message).help(help).into());
            }
            let given = frame.filter(|_| column == resolved.frame.unwrap_or(0)).map(Term::Var);
            if let Some(plain) = given.or(self.plain(term, ty)?) {
                terms.push(plain);
                continue;
            }
            let Some(value) = self.value(term, ty) else {
                let message = "a head needs a value here, but `_` has none";
                return Err(Diagnostic::new(Code::UnboundVariable, &term.at, message).into());
            };
            let whole = self.stand_in(term, ty);
            terms.push(Term::Var(whole));
            let steps = match &term.form {
                Form::Pattern(pattern, _) if column == 0 && self.arrow == Arrow::Datalog => {
                    self.take_apart(whole, term, pattern)
                }
                _ => vec![Step::Let(Pattern::variable(whole), value)],
            };
            steps.into_iter().for_each(|step| self.push(step));
        }
        Ok(Atom { relation: resolved.relation, view: resolved.view, terms, at: written.at.clone() })
    }
}
