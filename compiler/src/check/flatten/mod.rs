//! Turns typed steps into those of a [`crate::program::Rule`], whose arguments are plain terms.
//!
//! An expression or a pattern in an argument gets a variable, and a step next to its proposition.

mod alternatives;
mod at_patterns;
pub mod expr;
mod rename;
mod terms;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use quote::ToTokens;

use self::expr::Reader;
use super::schema::Schema;
use super::scope::{Variables, running_order};
use super::typing::expr::{Typer, comparison};
use super::{Result, constant, types};
use crate::program::layout::{Form, Written};
use crate::program::{
    Arrow, Atom, Comparison, Expr, Function, Loss, Nested, Operator, Pattern, PatternForm, Risk,
    Step, Term, Type, VarId,
};
use crate::syntax::pattern;
use crate::syntax::tree::{self, Binding, StepKind};

pub struct Flat {
    pub heads: Vec<Atom>,
    pub body: Vec<Step>,
    pub written: Vec<Written>,
}

pub fn flatten(
    arrow: Arrow,
    heads: &[tree::Atom],
    path: &[tree::Step],
    variables: &mut Variables,
    schema: &Schema,
) -> Result<Flat> {
    let (steps, bound, computed, stand_ins) = Default::default();
    let mut flattener =
        Flattener { arrow, schema, variables, depth: 0, steps, bound, computed, stand_ins };
    let frame = heads.first().map(|head| flattener.given_frame(head)).transpose()?.flatten();
    let written = flattener.path(path, arrow == Arrow::IfAdded, false)?;
    let heads = heads.iter().map(|head| flattener.head(head, frame)).collect::<Result<_>>()?;
    Ok(Flat { heads, body: flattener.steps, written })
}

struct Flattener<'a> {
    arrow: Arrow,
    schema: &'a Schema<'a>,
    variables: &'a mut Variables,
    /// How many `!` and aggregates enclose the current path.
    depth: usize,
    /// Those of the current path so far.
    steps: Vec<Step>,
    bound: BTreeSet<VarId>,
    /// The types of variables that have none in the rule, but whose `let` shows it.
    computed: BTreeMap<VarId, Type>,
    /// The variable for each term that needs one, which is the same on each way through a path.
    stand_ins: BTreeMap<*const tree::Term, VarId>,
}

impl Flattener<'_> {
    fn push(&mut self, step: Step) {
        self.bound.extend(step.vars());
        self.steps.push(step);
    }

    fn ty(&self, var: VarId) -> Option<&Type> {
        self.variables.list[var].ty.as_ref()
    }

    /// With `counts`, it matters how often a solution is found.
    fn path(&mut self, path: &[tree::Step], keyed: bool, counts: bool) -> Result<Vec<Written>> {
        if path.iter().any(|step| matches!(step.kind, StepKind::Either(_))) {
            return self.alternatives(path, counts).map(|()| Vec::new());
        }
        let mut written = Vec::new();
        for (turn, position) in running_order(path, keyed).into_iter().enumerate() {
            // Only the key runs out of its turn, and those before it push it back to its place.
            let step = self.step(&path[position], keyed && turn == 0)?;
            written.insert(position.min(written.len()), step);
        }
        Ok(written)
    }

    fn step(&mut self, step: &tree::Step, is_first_of_forward: bool) -> Result<Written> {
        let (needs, binds, form) = match &step.kind {
            StepKind::Query(atom) => self.proposition(atom, false, is_first_of_forward)?,
            StepKind::Retrieve(atom) => self.proposition(atom, true, is_first_of_forward)?,
            StepKind::Not(inner) => {
                let (path, written) = self.nested(inner, &[], step)?;
                let needs = path.outer.clone();
                self.push(Step::Not(path));
                let is_single = matches!(&inner[..], [only] if only.atom().is_some());
                let (open, close) = if is_single { ("!", "") } else { ("!(", ")") };
                (needs, Vec::new(), Form::Nested(open.into(), written, close))
            }
            StepKind::Aggregate(it) => {
                let ty = it.result.vars().first().and_then(|&result| self.ty(result));
                let ty = ty.filter(|_| !it.function.takes_all());
                let value = it.value.as_ref().map(|value| self.expr(value, ty));
                let with = it.with.as_ref().map(|with| self.expr(with, None));
                let uses = Vec::from_iter(value.iter().chain(&with).flat_map(|it| it.uses.clone()));
                let (path, written) = self.nested(&it.path, &uses, step)?;
                let (needs, binds) = (path.outer.clone(), it.result.vars());
                let result = Term::Var(binds[0]);
                self.push(Step::Aggregate { result, function: it.function, with, value, path });
                (needs, binds, Form::Nested(format!("{} {{ ", it.opening), written, " }"))
            }
            StepKind::Either(_) => unreachable!("a way through a path has no alternatives"),
            StepKind::Test(test) => {
                let step = self.test(test)?;
                self.push(step);
                (test.vars(), Vec::new(), Form::Other)
            }
            StepKind::Let(it) | StepKind::For(it) => {
                self.binding(it, matches!(step.kind, StepKind::Let(_)))?;
                (it.value.vars(), it.pattern.vars(), Form::Other)
            }
        };
        Ok(Written { text: step.text.clone(), at: step.at.clone(), needs, binds, form })
    }

    /// `value` is what an aggregate reads of each solution.
    fn nested(
        &mut self,
        path: &[tree::Step],
        value: &[VarId],
        step: &tree::Step,
    ) -> Result<(Nested, Vec<Written>)> {
        let (around, bound) = (std::mem::take(&mut self.steps), self.bound.clone());
        self.depth += 1;
        let counts = matches!(&step.kind, StepKind::Aggregate(it)
            if !matches!(it.function, Function::Min | Function::Max));
        let written = self.path(path, false, counts)?;
        self.depth -= 1;
        let steps = std::mem::replace(&mut self.steps, around);
        self.bound = bound;
        let read = steps.iter().flat_map(Step::vars).chain(value.iter().copied());
        let outer: BTreeSet<_> =
            read.filter(|&var| self.variables.depths[var] <= self.depth).collect();
        Ok((Nested { outer: outer.into_iter().collect(), steps, at: step.at.clone() }, written))
    }

    fn reader<'r>(&'r self, whole: &'r tree::Expr) -> Reader<'r> {
        Reader { typer: Typer { whole, variables: &self.variables.list }, computed: &self.computed }
    }

    fn expr(&self, whole: &tree::Expr, wanted: Option<&Type>) -> Expr {
        self.reader(whole).tree(&whole.syntax, wanted)
    }

    /// A variable or a constant of type `ty`, if `part` of `whole` is one.
    fn operand(&self, whole: &tree::Expr, part: &syn::Expr, ty: &Type) -> Result<Option<Term>> {
        match (Typer { whole, variables: &self.variables.list }).var(part) {
            Some(var) => Ok((self.ty(var) == Some(ty)).then_some(Term::Var(var))),
            None => Ok(constant::of(part, ty, &whole.at)?.map(Term::Const)),
        }
    }

    fn test(&self, test: &tree::Expr) -> Result<Step> {
        let as_written = || Ok(Step::Test(self.expr(test, Some(&Type::Bool))));
        let syn::Expr::Binary(it) = constant::bare(&test.syntax) else {
            return as_written();
        };
        let typer = Typer { whole: test, variables: &self.variables.list };
        let sides = [&*it.left, &*it.right];
        let ty = sides.iter().find_map(|side| self.ty(typer.var(side)?));
        let (Some(comparison), Some(ty)) = (comparison(&it.op), ty) else {
            return as_written();
        };
        let [left, right] = sides.map(|side| self.operand(test, side, ty));
        let (Some(left), Some(right)) = (left?, right?) else { return as_written() };
        // A Rust type may have no order, and may be comparable with a constant of another type.
        let is_identity = matches!(comparison, Comparison::Eq | Comparison::Ne)
            && left.var().and(right.var()).is_some();
        match types::is_builtin(ty) || is_identity {
            true => Ok(Step::Compare(left, comparison, right)),
            false => Ok(Step::Test(self.reader(test).opaque(&test.syntax, Risk::None))),
        }
    }

    fn binding(&mut self, binding: &Binding, is_let: bool) -> Result<()> {
        let Binding { pattern: written, value, division, .. } = binding;
        if is_let
            && let Some(var) = pattern::variable(&written.syntax).and_then(|it| written.var(it))
            && let Some(ty) = self.ty(var)
            && let Some(term) = self.operand(value, &value.syntax, ty)?
            && term.var() != Some(var)
        {
            self.push(Step::Same(var, term));
            return Ok(());
        }
        let (pattern, repeats) = self.pattern(written);
        let value = if *division {
            let has_some = pattern::inside_some(&written.syntax).is_some();
            let loss = if has_some { Loss::DivisionByZero } else { Loss::Explained };
            self.reader(value).opaque(&value.syntax, Risk::LosesRow(loss))
        } else {
            self.expr(value, pattern.var().and_then(|var| self.ty(var)))
        };
        let is_range = matches!(value.operator(), Some(Operator::Range { .. }));
        if is_let != is_range {
            self.computed.extend(pattern.var().zip(value.ty.clone()));
        }
        self.push(if is_let { Step::Let(pattern, value) } else { Step::For(pattern, value) });
        repeats.into_iter().for_each(|step| self.push(step));
        Ok(())
    }

    /// The pattern with a new variable wherever it repeats one or binds a value twice over, and the
    /// steps that make up for that.
    fn pattern(&mut self, written: &tree::Pattern) -> (Pattern, Vec<Step>) {
        let (mut binds, mut repeats) = (Vec::new(), Vec::new());
        for var in written.mentions.iter().filter_map(|mention| mention.var.get()) {
            if !binds.contains(&var) {
                binds.push(var);
                continue;
            }
            let (ty, mention) = (self.ty(var).cloned(), self.variables.mentions[var].clone());
            let copy = self.variables.fresh(&mention.name.clone(), ty, mention, self.depth);
            binds.push(copy);
            repeats.push(match self.ty(var) {
                Some(_) => Step::Same(copy, Term::Var(var)),
                None => Step::Let(Pattern::variable(copy), self.lone_expr(var)),
            });
        }
        if let (&[var], Some(_)) = (&binds[..], pattern::variable(&written.syntax)) {
            return (Pattern::variable(var), repeats);
        }
        let names: Vec<_> =
            binds.iter().map(|&var| self.variables.list[var].name.clone()).collect();
        let mut syntax = (*written.syntax).clone();
        pattern::rename(&mut syntax, &mut names.iter());
        let parts = self.split_at_patterns(&mut syntax, &mut binds, &written.at);
        repeats.splice(..0, parts);
        if let (&[var], Some(_)) = (&binds[..], pattern::variable(&syntax)) {
            return (Pattern::variable(var), repeats);
        }
        let value =
            pattern::names_one_value(&syntax).then(|| syn::parse2(syntax.to_token_stream()));
        let value = value.and_then(syn::Result::ok);
        let value = value.map(|it| Box::new(Expr::rust(it, None, binds.clone(), Risk::None)));
        (Pattern { form: PatternForm::Rust { syntax: Rc::new(syntax), value }, binds }, repeats)
    }

    fn lone_expr(&self, var: VarId) -> Expr {
        Expr::variable(var, self.ty(var).cloned())
    }
}
