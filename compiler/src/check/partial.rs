//! Refuses a use of a variable that only some alternatives bind.
//!
//! Each way through the path is checked later as well. That would not say which alternative is at
//! fault, and would take such a variable under a `!` for another one of the same name.

use std::collections::BTreeMap;

use super::Result;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::Arrow;
use crate::source::Location;
use crate::syntax::pattern;
use crate::syntax::tree::{self, Form, Mention, Step, StepKind, Term, all_steps};

pub fn rule(rule: &tree::Rule) -> Result<()> {
    let (arrow, path) = (rule.arrow, &rule.clause.path);
    let mut bound = Bound::default();
    match arrow {
        Arrow::IfNeeded => {
            let frames = rule.heads.atoms.iter().filter_map(|head| head.terms.first());
            bound.note(frames.flat_map(binders));
        }
        Arrow::IfAdded => {
            let key = path.iter().find(|step| step.has_key()).and_then(Step::atom);
            bound.note(key.iter().flat_map(|key| &key.terms).flat_map(binders));
        }
        Arrow::Datalog => {}
    }
    let bound = check(path, bound, arrow != Arrow::Datalog)?;
    bound.has(rule.heads.atoms.iter().flat_map(|head| &head.terms).flat_map(Term::mentions))
}

pub fn query(query: &tree::Query) -> Result<()> {
    let mut given = Bound::default();
    given.note(query.given.iter().map(|(mention, _)| mention));
    let bound = check(&query.clause.path, given, false)?;
    for &(mention, _) in bound.partly.values() {
        if let Some(found) = bound.refusal(mention).filter(|_| !mention.name.starts_with('_')) {
            let help = format!("or call it `_{}`, to leave it out of the rows", mention.name);
            return Err(found.help(help).into());
        }
    }
    Ok(())
}

/// The names that some steps bind.
#[derive(Clone, Default)]
struct Bound<'a> {
    always: BTreeMap<&'a str, &'a Mention>,
    /// Each with an alternative that does not bind it. Another step may, all the same.
    partly: BTreeMap<&'a str, (&'a Mention, &'a Location)>,
}

impl<'a> Bound<'a> {
    fn of(step: &'a Step, is_ordered: bool) -> Self {
        let mut bound = Self::default();
        match &step.kind {
            StepKind::Query(atom) | StepKind::Retrieve(atom) => {
                bound.note(atom.terms.iter().flat_map(binders));
            }
            StepKind::Aggregate(aggregate) => bound.note(aggregate.result.mentions()),
            StepKind::Let(it) | StepKind::For(it) => {
                bound.note(&it.pattern.mentions);
            }
            StepKind::Either(alternatives) => {
                let of_path = |it: &'a tree::Alternative| {
                    let mut bound = Self::default();
                    it.path.iter().for_each(|step| bound.add(&Self::of(step, is_ordered)));
                    (bound, &it.at)
                };
                let each: Vec<_> = alternatives.iter().map(of_path).collect();
                for (own, _) in &each {
                    bound.partly.extend(&own.partly);
                    for (&name, &mention) in &own.always {
                        match each.iter().find(|(other, _)| !other.always.contains_key(name)) {
                            Some((_, at)) => _ = bound.partly.entry(name).or_insert((mention, at)),
                            None => bound.note([mention]),
                        }
                    }
                }
            }
            StepKind::Not(_) | StepKind::Test(_) => {}
        }
        // Where order means nothing, `let x = y` binds either from the other.
        if let StepKind::Let(it) = &step.kind
            && matches!(*it.value.syntax, syn::Expr::Path(_))
            && pattern::variable(&it.pattern.syntax).is_some()
            && !is_ordered
        {
            bound.note(&it.value.mentions);
        }
        bound
    }

    fn note(&mut self, mentions: impl IntoIterator<Item = &'a Mention>) {
        self.always.extend(mentions.into_iter().map(|mention| (&*mention.name, mention)));
    }

    fn add(&mut self, other: &Self) {
        self.always.extend(&other.always);
        self.partly.extend(&other.partly);
    }

    fn has<'m>(&self, mentions: impl IntoIterator<Item = &'m Mention>) -> Result<()> {
        let found = mentions.into_iter().find_map(|mention| self.refusal(mention));
        found.map_or(Ok(()), |found| Err(found.into()))
    }

    fn refusal(&self, Mention { name, at, .. }: &Mention) -> Option<Diagnostic> {
        let (_, lacking) =
            self.partly.get(&**name).filter(|_| !self.always.contains_key(&**name))?;
        let message = format!("only some of the alternatives give `{name}` a value");
        let found = Diagnostic::new(Code::UnboundVariable, at, message)
            .label(lacking, format!("this one does not bind `{name}`"));
        Some(found.help("bind it in each alternative, or in a step outside them"))
    }
}

fn binders(term: &Term) -> &[Mention] {
    if matches!(term.form, Form::Expr(_)) { &[] } else { term.mentions() }
}

/// Returns what is bound after the path, where `around` is before it.
fn check<'a>(path: &'a [Step], mut around: Bound<'a>, is_ordered: bool) -> Result<Bound<'a>> {
    let binds: Vec<_> = path.iter().map(|step| Bound::of(step, is_ordered)).collect();
    for (position, step) in path.iter().enumerate() {
        let mut bound = around.clone();
        binds[..position].iter().for_each(|earlier| bound.add(earlier));
        binds[position + 1..].iter().filter(|_| !is_ordered).for_each(|later| bound.add(later));
        match &step.kind {
            StepKind::Query(atom) | StepKind::Retrieve(atom) => {
                bound
                    .has(atom.terms.first().filter(|_| is_ordered).into_iter().flat_map(binders))?;
                bound.add(&binds[position]);
                bound.has(atom.terms.iter().flat_map(Term::mentions))?;
            }
            StepKind::Either(alternatives) => {
                for alternative in alternatives {
                    check(&alternative.path, bound.clone(), is_ordered)?;
                }
            }
            StepKind::Not(_) | StepKind::Aggregate(_) => {
                let inner = step.paths()[0];
                bound.has(all_steps(inner).into_iter().flat_map(Step::mentions))?;
                check(inner, bound.clone(), is_ordered)?.has(step.aggregated())?;
                bound.add(&binds[position]);
                bound.has(step.mentions())?;
            }
            StepKind::Test(test) => bound.has(&test.mentions)?,
            StepKind::Let(it) | StepKind::For(it) => bound.has(&it.value.mentions)?,
        }
    }
    binds.iter().for_each(|bound| around.add(bound));
    Ok(around)
}
