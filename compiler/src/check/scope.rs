//! Decides which variable each name in a rule stands for.
//!
//! Under `<-` and `->`, a `!` or an aggregate keeps the variables that it is the first to bind.
//! Under `:-` and in a query order means nothing, so it keeps those that no step around it has.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::Span;

use super::schema::Schema;
use super::{Result, either};
use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::program::layout;
use crate::program::{Arrow, Type, VarId, Variable};
use crate::syntax::tree::{Atom, Clause, Form, Mention, Step, StepKind, Term};

/// The variables of one rule.
pub struct Variables {
    pub list: Vec<Variable>,
    pub mentions: Vec<layout::Mention>,
    /// How many `!` and aggregates enclose each.
    pub depths: Vec<usize>,
    /// How often each is written. Those that the compiler makes come later, and have no entry.
    counts: Vec<usize>,
    /// Those that are known before the first step.
    pub given: Vec<VarId>,
    /// Whether one name stands for two variables only because of the order of the steps.
    pub shadows: bool,
    /// Every word of the rule, and every name that was made up.
    taken: BTreeSet<String>,
    /// A query would show a made-up variable whose name does not start with `_`.
    is_query: bool,
}

impl Variables {
    /// A variable that stands for what is written at `mention`.
    pub fn fresh(
        &mut self,
        stem: &str,
        ty: Option<Type>,
        mention: layout::Mention,
        depth: usize,
    ) -> VarId {
        let name = self.fresh_name(stem, Span::call_site());
        self.add(Variable { name, anonymous: false, ty }, mention, depth)
    }

    fn add(&mut self, variable: Variable, mention: layout::Mention, depth: usize) -> VarId {
        self.list.push(variable);
        self.mentions.push(mention);
        self.depths.push(depth);
        self.list.len() - 1
    }

    fn fresh_name(&mut self, stem: &str, span: Span) -> syn::Ident {
        let hidden = if self.is_query && !stem.starts_with('_') { "_" } else { "" };
        let (mut name, mut number) = (format!("{hidden}{stem}"), 1);
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{hidden}{}_{number}", stem.trim_end_matches('_'));
        }
        syn::Ident::new(&name, span)
    }

    /// The written variables of the outermost path, in order of appearance.
    pub fn outermost(&self) -> impl Iterator<Item = VarId> {
        (0..self.counts.len()).filter(|&var| self.depths[var] == 0)
    }

    /// A warning for each variable that is written once, unless a query shows it.
    pub fn singletons(&self, shown: &[VarId]) -> Vec<Diagnostic> {
        let written = &self.mentions[..self.counts.len()];
        let warn = |(var, layout::Mention { name, at, .. }): (VarId, &layout::Mention)| {
            if self.counts[var] != 1 || name.starts_with('_') || shown.contains(&var) {
                return None;
            }
            let found = Diagnostic::new(
                Code::Singleton,
                at,
                format!("variable `{name}` is used only once"),
            );
            let is_outer = |other: &VarId| self.depths[*other] < self.depths[var];
            let twin =
                (0..written.len()).filter(is_outer).find(|&other| written[other].name == *name);
            Some(match twin {
                Some(twin) => found
                    .label(&written[twin].at, format!("this is another `{name}`"))
                    .help("a variable first bound under `!` or an aggregate stays there; to share it, bind it earlier"),
                None => suggest(found, name, written.iter().map(|other| other.name.as_str()))
                    .stranger(name)
                    .help(format!("if any value will do, write `_` or `_{name}`")),
            })
        };
        written.iter().enumerate().filter_map(warn).collect()
    }
}

/// The positions of the steps in the order of running: the key of a `->` rule comes first.
pub fn running_order(path: &[Step], keyed: bool) -> Vec<usize> {
    let key = path.iter().position(|step| keyed && step.atom().is_some());
    key.into_iter().chain((0..path.len()).filter(|&position| Some(position) != key)).collect()
}

/// Fills in every mention of `heads` and of `path`, which is the clause's or a way through that.
pub fn resolve<'a>(
    arrow: Arrow,
    heads: &'a [Atom],
    given: &[&'a Mention],
    (clause, path): (&Clause, &'a [Step]),
    schema: &'a Schema,
) -> Result<Variables> {
    // What a group stands for is not in the rule's own text.
    let texts = path.iter().map(|step| &step.text).chain([&clause.text]);
    let texts = texts.chain(heads.iter().flat_map(|head| &head.terms).map(|term| &term.text));
    let words = texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let variables = Variables {
        list: Vec::new(),
        mentions: Vec::new(),
        depths: Vec::new(),
        counts: Vec::new(),
        given: Vec::new(),
        shadows: false,
        taken: words.map(String::from).collect(),
        is_query: heads.is_empty(),
    };
    let in_heads = || heads.iter().flat_map(|head| &head.terms).flat_map(Term::mentions);
    let mut outermost = Scope::of(path);
    outermost.note(in_heads().chain(given.iter().copied()));
    let (scopes, named) = (vec![outermost], BTreeSet::new());
    let mut resolver =
        Resolver { schema, ordered: arrow != Arrow::Datalog, scopes, variables, named };

    let mut frames = Vec::new();
    for head in heads {
        let resolved = schema.resolve(head)?;
        let frame = resolved.terms.get(resolved.frame.unwrap_or(0)).map(|(term, _)| *term);
        frames.extend(
            frame.filter(|term| arrow == Arrow::IfNeeded && !matches!(term.form, Form::Expr(_))),
        );
    }
    for mention in given.iter().copied().chain(frames.iter().flat_map(|term| term.mentions())) {
        resolver.variable(mention, true);
        resolver.variables.given.extend(mention.var.get());
    }
    given.iter().for_each(|mention| resolver.count(mention, false));
    resolver.path(path, arrow == Arrow::IfAdded)?;
    for term in heads.iter().flat_map(|head| &head.terms) {
        resolver.term(term, true, true);
    }
    Ok(resolver.variables)
}

#[derive(Default)]
struct Scope<'a> {
    /// The names that the steps of this path have outside any nested one.
    written: BTreeSet<&'a str>,
    seen: BTreeMap<&'a str, VarId>,
}

impl<'a> Scope<'a> {
    fn of(path: &'a [Step]) -> Self {
        let mut scope = Self::default();
        scope.note(either::unnested(path).into_iter().flat_map(Step::mentions));
        scope
    }

    fn note(&mut self, mentions: impl IntoIterator<Item = &'a Mention>) {
        for mention in mentions {
            self.written.extend(mention.certain.then_some(mention.name.as_str()));
        }
    }
}

struct Resolver<'a> {
    schema: &'a Schema<'a>,
    /// Whether the steps run as they are written.
    ordered: bool,
    scopes: Vec<Scope<'a>>,
    variables: Variables,
    /// The names that some variable goes by.
    named: BTreeSet<&'a str>,
}

impl<'a> Resolver<'a> {
    fn path(&mut self, path: &'a [Step], keyed: bool) -> Result<()> {
        for position in running_order(path, keyed) {
            match &path[position].kind {
                StepKind::Query(atom) | StepKind::Retrieve(atom) => {
                    let resolved = self.schema.resolve(atom)?;
                    let frame = resolved.frame.map(|column| resolved.terms[column].0);
                    for term in &atom.terms {
                        self.term(
                            term,
                            !frame.is_some_and(|frame| std::ptr::eq(frame, term)),
                            false,
                        );
                    }
                }
                StepKind::Not(inner) => self.nested(inner, &[])?,
                StepKind::Either(alternatives) => {
                    alternatives.iter().try_for_each(|it| self.path(&it.path, false))?;
                }
                StepKind::Aggregate(aggregate) => {
                    aggregate.with.iter().for_each(|with| self.all(&with.mentions, false, false));
                    self.nested(&aggregate.path, path[position].aggregated())?;
                    self.term(&aggregate.result, true, false);
                }
                StepKind::Test(test) => self.all(&test.mentions, false, false),
                StepKind::Let(binding) | StepKind::For(binding) => {
                    self.all(&binding.value.mentions, false, false);
                    self.all(&binding.pattern.mentions, true, false);
                }
            }
        }
        Ok(())
    }

    fn nested(&mut self, path: &'a [Step], value: &'a [Mention]) -> Result<()> {
        self.scopes.push(Scope::of(path));
        self.path(path, false)?;
        self.all(value, false, false);
        self.scopes.pop();
        Ok(())
    }

    fn term(&mut self, term: &'a Term, can_bind: bool, in_head: bool) {
        self.all(term.mentions(), can_bind && !matches!(term.form, Form::Expr(_)), in_head);
        if let Form::Pattern(pattern, Some(value)) = &term.form {
            value.mentions.iter().for_each(|mention| mention.var.set(pattern.var(&mention.ident)));
        }
    }

    fn all(&mut self, mentions: &'a [Mention], binds: bool, in_head: bool) {
        for mention in mentions {
            self.variable(mention, binds);
            self.count(mention, in_head);
        }
    }

    fn count(&mut self, mention: &Mention, in_head: bool) {
        let Some(var) = mention.var.get() else { return };
        let (count, known) = (&mut self.variables.counts[var], &mut self.variables.mentions[var]);
        let at = &mention.at;
        if *count == 0 {
            known.at = at.clone();
        }
        if in_head {
            known.in_head.get_or_insert_with(|| at.clone());
        }
        *count += 1;
    }

    fn variable(&mut self, mention: &'a Mention, binds: bool) {
        let name = mention.name.as_str();
        if let Some(&var) = self.scopes.iter().rev().find_map(|scope| scope.seen.get(name)) {
            return mention.var.set(Some(var));
        }
        let (here, home) =
            (self.scopes.len() - 1, self.scopes.iter().position(|it| it.written.contains(name)));
        if home.is_none() && !mention.certain {
            return mention.var.set(None);
        }
        let depth = home.filter(|_| !(self.ordered && binds)).unwrap_or(here);
        let shadows = home.is_some_and(|home| home < depth);
        self.variables.shadows |= shadows;
        let ident = match !shadows && self.named.insert(name) {
            true => mention.ident.clone(),
            false => self.variables.fresh_name(name, mention.ident.span()),
        };
        let written = layout::Mention { name: name.into(), at: mention.at.clone(), in_head: None };
        let var = self.variables.add(
            Variable { name: ident, anonymous: false, ty: None },
            written,
            depth,
        );
        self.variables.counts.push(0);
        self.scopes[depth].seen.insert(name, var);
        mention.var.set(Some(var));
    }
}
