//! Infers the types of a rule's variables, and refuses what rustc certainly would.
//!
//! Columns and annotations decide first. What they leave open follows from the value that a
//! variable is given, where that is certain. Only a variable that must have a type gets a guess.

mod aggregate;
pub mod expr;

use std::collections::BTreeSet;

use syn::Pat;

use super::aliases::Aliases;
use super::schema::Schema;
use super::scope::Variables;
use super::types::{self, Structure, differ, is_builtin, may_be_number, shown};
use super::{Result, constant};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Function, Integer, Type, VarId};
use crate::source::Location;
use crate::syntax::pattern;
use crate::syntax::tree::{self, Aggregate, Atom, Binding, Form, Mention, Step, StepKind, Term};
use expr::{Typer, mismatch};

/// Sets the type of each variable that has a certain one, or needs one.
pub fn infer<'a>(
    heads: &'a [Atom],
    given: &'a [(Mention, Option<tree::Type>)],
    path: &'a [Step],
    variables: &'a mut Variables,
    schema: &'a Schema,
) -> Result<()> {
    let steps = tree::all_steps(path);
    let mut terms = Vec::new();
    for atom in heads.iter().chain(steps.iter().filter_map(|step| step.atom())) {
        terms.extend(schema.resolve(atom)?.terms);
    }
    let reasons = vec![None; variables.list.len()];
    let open = given.iter().filter_map(|(mention, _)| mention.var.get()).collect();
    let mut typing = Typing { steps, terms, variables, reasons, open, aliases: schema.aliases };
    for (mention, ty) in given {
        typing.annotate(mention, ty)?;
    }
    typing.declared()?;
    typing.spread();
    typing.guess();
    if heads.is_empty() {
        typing.guess_for_query();
    }
    typing.verify()
}

struct Typing<'a> {
    /// Those of nested paths too.
    steps: Vec<&'a Step>,
    /// Each argument of a proposition, and the type of its column.
    terms: Vec<(&'a Term, &'a Type)>,
    variables: &'a mut Variables,
    /// Where each variable was declared to have its type.
    reasons: Vec<Option<&'a Location>>,
    /// Variables that may take their type from how they are used.
    open: BTreeSet<VarId>,
    aliases: &'a Aliases,
}

fn result(aggregate: &Aggregate) -> Option<VarId> {
    match &aggregate.result.form {
        Form::Variable(mention) => mention.var.get(),
        _ => None,
    }
}

impl<'a> Typing<'a> {
    fn typer<'t>(&'t self, whole: &'t tree::Expr) -> Typer<'t> {
        Typer { whole, variables: &self.variables.list }
    }

    fn type_of(&self, expr: &tree::Expr) -> Option<Type> {
        self.typer(expr).type_of(&expr.syntax)
    }

    fn ty(&self, var: VarId) -> Option<&Type> {
        self.variables.list[var].ty.as_ref()
    }

    fn aggregates(&self) -> Vec<&'a Aggregate> {
        let aggregate = |step: &&'a Step| match &step.kind {
            StepKind::Aggregate(aggregate) => Some(&**aggregate),
            _ => None,
        };
        self.steps.iter().filter_map(aggregate).collect()
    }

    fn declare(&mut self, mention: &'a Mention, ty: &Type) -> Result<()> {
        let Some(var) = mention.var.get() else { return Ok(()) };
        match (self.ty(var), self.reasons[var]) {
            (Some(known), Some(reason)) => self.aliases.equate([known, ty], || {
                let (name, known, ty) = (&mention.name, shown(known), shown(ty));
                let message = format!("`{name}` cannot be both `{known}` and `{ty}`");
                Diagnostic::new(Code::Type, &mention.at, message)
                    .label(&mention.at, format!("`{ty}` here"))
                    .label(reason, format!("`{known}` here"))
            }),
            (Some(_), _) => Ok(()),
            (None, _) => {
                (self.variables.list[var].ty, self.reasons[var]) =
                    (Some(ty.clone()), Some(&mention.at));
                Ok(())
            }
        }
    }

    fn annotate(&mut self, mention: &'a Mention, ty: &Option<tree::Type>) -> Result<()> {
        ty.iter()
            .try_for_each(|ty| self.declare(mention, &self.aliases.resolve(types::written(ty)?)))
    }

    fn declared(&mut self) -> Result<()> {
        let mut terms = self.terms.clone();
        terms.sort_by_cached_key(|(term, _)| term.at.extent().start);
        for (term, ty) in terms {
            if let Form::Variable(mention) = &term.form {
                self.declare(mention, ty)?;
            }
        }
        for step in self.steps.clone() {
            match &step.kind {
                StepKind::Let(it) | StepKind::For(it) if it.ty.is_some() => {
                    it.pattern.mentions.iter().try_for_each(|only| self.annotate(only, &it.ty))?;
                }
                StepKind::Aggregate(it) => {
                    let Form::Variable(mention) = &it.result.form else {
                        let message = "the result of an aggregate goes in a variable";
                        let found = Diagnostic::new(Code::Syntax, &it.result.at, message);
                        return Err(found
                            .help("name the result, and test it in the next step")
                            .into());
                    };
                    self.annotate(mention, &it.ty)?;
                    if it.function == Function::Mean {
                        self.declare(mention, &Type::Float)?;
                    }
                    self.open.extend(result(it));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives types to variables that have none, and says whether it did.
    fn adopt(&mut self, found: impl IntoIterator<Item = (VarId, Type)>) -> bool {
        let mut changed = false;
        for (var, ty) in found {
            changed |= self.ty(var).is_none();
            self.variables.list[var].ty.get_or_insert(ty);
        }
        changed
    }

    /// Until nothing more follows.
    fn spread(&mut self) {
        while self.adopt(self.certain()) || self.adopt(self.hinted()) {}
    }

    fn certain(&self) -> Vec<(VarId, Type)> {
        let mut found = Vec::new();
        let mut take = |whole: &tree::Pattern, ty: Option<Type>| {
            let parts = ty.and_then(|ty| parts(&whole.syntax, ty, &whole.at).ok());
            let parts = parts.into_iter().flatten();
            found.extend(parts.filter_map(|(name, ty)| Some((whole.var(name)?, ty))));
        };
        for (term, ty) in &self.terms {
            if let Form::Pattern(pattern, _) = &term.form {
                take(pattern, Some((*ty).clone()));
            }
        }
        for step in &self.steps {
            match &step.kind {
                StepKind::Let(it) => take(&it.pattern, self.type_of(&it.value)),
                StepKind::For(it) => take(&it.pattern, self.element(it)),
                _ => {}
            }
        }
        for aggregate in self.aggregates().into_iter().filter(|it| !it.function.takes_all()) {
            found.extend(
                result(aggregate).zip(aggregate.value.as_ref().and_then(|it| self.type_of(it))),
            );
        }
        found
    }

    /// The type of what a `for` goes through.
    fn element(&self, binding: &Binding) -> Option<Type> {
        let typer = self.typer(&binding.value);
        match constant::bare(&binding.value.syntax) {
            syn::Expr::Range(it) => {
                it.start.iter().chain(&it.end).find_map(|end| typer.type_of(end))
            }
            syn::Expr::Array(it) => it.elems.iter().find_map(|element| typer.type_of(element)),
            _ => None,
        }
    }

    /// The variable that is the whole pattern.
    fn target(&self, binding: &Binding) -> Option<VarId> {
        binding.pattern.var(pattern::variable(&binding.pattern.syntax)?)
    }

    fn hinted(&self) -> Vec<(VarId, Type)> {
        let mut hints = Vec::new();
        let mut take =
            |expr: &tree::Expr, wanted| self.typer(expr).hints(&expr.syntax, wanted, &mut hints);
        for (term, ty) in &self.terms {
            term.value().into_iter().for_each(|value| take(value, Some(ty)));
        }
        for step in &self.steps {
            match &step.kind {
                StepKind::Test(test) => take(test, Some(&Type::Bool)),
                StepKind::Let(it) => take(&it.value, self.target(it).and_then(|var| self.ty(var))),
                _ => {}
            }
        }
        hints.retain(|(var, _)| self.open.contains(var));
        hints
    }

    fn guess(&mut self) {
        for aggregate in self.aggregates() {
            let guess = match &aggregate.value {
                Some(value) if aggregate.function.takes_all() => {
                    aggregate::guess(aggregate.function, self.typer(value))
                }
                Some(value) => self.typer(value).guess(&value.syntax),
                None => Some(Type::Integer(Integer::Usize)),
            };
            if self.adopt(result(aggregate).zip(guess)) {
                self.spread();
            }
        }
    }

    /// Types what a query takes or shows by arithmetic on a type that may be an alias of a number.
    fn guess_for_query(&mut self) {
        for step in self.steps.clone() {
            let (var, value, typer) = match &step.kind {
                StepKind::Let(it) => (self.target(it), &*it.value.syntax, self.typer(&it.value)),
                StepKind::Test(test) => {
                    let typer = self.typer(test);
                    let Some((var, value)) = typer.compared(&test.syntax) else { continue };
                    (Some(var).filter(|var| self.open.contains(var)), value, typer)
                }
                _ => continue,
            };
            let needs_type = |&var: &VarId| {
                let is_shown = self.variables.depths[var] == 0
                    && !self.variables.mentions[var].name.starts_with('_');
                is_shown || self.open.contains(&var)
            };
            let guess = typer.guess(value).filter(|ty| !is_builtin(ty));
            if self.adopt(var.filter(needs_type).zip(guess)) {
                self.spread();
            }
        }
    }

    fn verify(&self) -> Result<()> {
        for (term, ty) in &self.terms {
            match &term.form {
                Form::Expr(value) => self.typer(value).fits(&value.syntax, ty)?,
                Form::Pattern(pattern, _) => self.matches(pattern, (*ty).clone())?,
                Form::Wildcard | Form::Variable(_) => {}
            }
        }
        self.steps.iter().try_for_each(|step| match &step.kind {
            StepKind::Test(test) => self.typer(test).fits(&test.syntax, &Type::Bool),
            StepKind::Let(it) => match self.target(it).and_then(|var| self.ty(var)) {
                Some(ty) => self.typer(&it.value).fits(&it.value.syntax, ty),
                None => {
                    self.typer(&it.value).verify(&it.value.syntax)?;
                    self.type_of(&it.value).map_or(Ok(()), |ty| self.matches(&it.pattern, ty))
                }
            },
            StepKind::For(it) => match self.type_of(&it.value).filter(is_builtin) {
                Some(ty) => {
                    let message = format!("`for` cannot go through a `{ty}`");
                    Err(Diagnostic::new(Code::Type, &it.value.at, message).into())
                }
                None => self.element(it).map_or(Ok(()), |ty| self.matches(&it.pattern, ty)),
            },
            StepKind::Aggregate(aggregate) => self.verify_aggregate(aggregate),
            _ => Ok(()),
        })
    }

    fn matches(&self, whole: &tree::Pattern, ty: Type) -> Result<()> {
        for (name, wanted) in parts(&whole.syntax, ty, &whole.at)? {
            if let Some(own) = whole.var(name).and_then(|var| self.ty(var))
                && differ(own, &wanted)
            {
                let message =
                    format!("`{name}` cannot be both `{}` and `{}`", shown(own), shown(&wanted));
                return Err(Diagnostic::new(Code::Type, &whole.at, message).into());
            }
        }
        Ok(())
    }

    fn verify_aggregate(&self, aggregate: &Aggregate) -> Result<()> {
        let Term { text: name, at, .. } = &aggregate.result;
        let Some(ty) = result(aggregate).and_then(|var| self.ty(var)) else {
            let found =
                Diagnostic::new(Code::Type, at, format!("the type of `{name}` is not known"));
            return Err(found.help(format!("state it, as in `{name}: i64 = …`")).into());
        };
        let refuse = |at, needed: &str, ty: &Type| {
            Err(Diagnostic::new(Code::Type, at, format!("{needed}, not `{}`", shown(ty))).into())
        };
        let is_integer = may_be_number(ty) && *ty != Type::Float;
        match (aggregate.function, &aggregate.value) {
            (function, Some(value)) if function.takes_all() => {
                let with = aggregate.with.as_ref().map(|with| self.typer(with));
                aggregate::verify(function, self.typer(value), with, ty)
            }
            (Function::Count, _) if !is_integer => refuse(at, "a count is an integer", ty),
            (Function::WrappingSum, _) if !is_integer => {
                refuse(at, "`wrapping_sum` adds integers", ty)
            }
            (Function::Sum, _) if !may_be_number(ty) => refuse(at, "`sum` adds numbers", ty),
            (Function::Mean, Some(value)) => match self.type_of(value) {
                Some(ty) if !may_be_number(&ty) => refuse(&value.at, "`mean` takes numbers", &ty),
                _ => self.typer(value).verify(&value.syntax),
            },
            (_, Some(value)) => self.typer(value).fits(&value.syntax, ty),
            (_, None) => Ok(()),
        }
    }
}

/// The variables of a pattern whose types follow from that of the whole.
fn parts<'p>(whole: &'p Pat, ty: Type, at: &Location) -> Result<Vec<(&'p syn::Ident, Type)>> {
    let is_open = |list: &syn::punctuated::Punctuated<Pat, _>| {
        list.iter().any(|part| match part {
            Pat::Ident(it) => {
                it.subpat.as_ref().is_some_and(|(_, it)| matches!(**it, Pat::Rest(_)))
            }
            _ => matches!(part, Pat::Rest(_)),
        })
    };
    let mut found = Vec::new();
    let inner: Vec<(&Pat, Type)> = match (whole, types::structure(&ty)) {
        (Pat::Ident(it), _) if pattern::is_variable(&it.ident) => {
            found.push((&it.ident, ty.clone()));
            it.subpat.iter().map(|(_, part)| (&**part, ty.clone())).collect()
        }
        (Pat::Paren(it), _) => vec![(&it.pat, ty)],
        (Pat::Or(it), _) => it.cases.iter().map(|case| (case, ty.clone())).collect(),
        (Pat::Lit(it), _) => {
            constant::of(&syn::Expr::Lit(it.clone()), &ty, at).map(|_| Vec::new())?
        }
        (Pat::Range(_), Structure::Plain) if matches!(ty, Type::Symbol | Type::Bool) => {
            return Err(mismatch(&ty, "a range", at));
        }
        (Pat::Range(it), _) => {
            let mut ends = it.start.iter().chain(&it.end);
            ends.try_for_each(|end| constant::of(end, &ty, at).map(drop)).map(|()| Vec::new())?
        }
        (_, Structure::Unknown) => Vec::new(),
        (Pat::Tuple(it), Structure::Tuple(_)) if is_open(&it.elems) => Vec::new(),
        (Pat::Slice(it), Structure::Array(_)) if is_open(&it.elems) => Vec::new(),
        (Pat::Tuple(it), Structure::Tuple(types)) if it.elems.len() == types.len() => {
            it.elems.iter().zip(types).collect()
        }
        (Pat::Slice(it), Structure::Array(ty)) => {
            it.elems.iter().map(|it| (it, ty.clone())).collect()
        }
        (Pat::TupleStruct(_), Structure::Option(ty)) => {
            pattern::inside_some(whole).map(|part| (part, ty)).into_iter().collect()
        }
        (Pat::Tuple(it), _) => {
            return Err(mismatch(&ty, &format!("a tuple of {}", it.elems.len()), at));
        }
        (Pat::Slice(_), _) => return Err(mismatch(&ty, "an array", at)),
        (Pat::TupleStruct(_) | Pat::Struct(_), _) => {
            return Err(mismatch(&ty, "the pattern of a struct or an enum", at));
        }
        _ => Vec::new(),
    };
    for (part, ty) in inner {
        found.extend(parts(part, ty, at)?);
    }
    Ok(found)
}
