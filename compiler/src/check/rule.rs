//! Checks one fact, rule or query, and gives the plain rules that it stands for.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::descriptions::Description;
use super::flatten::expr::Reader;
use super::flatten::{Flat, flatten};
use super::schema::Schema;
use super::scope::{self, Variables};
use super::typing::expr::Typer;
use super::{
    Fault, Result, alternatives, constant, duplicate, either, limits, negation, new_frames,
    partial, report, typing,
};
use crate::diagnostic::{Code, Diagnostic};
use crate::order::flow;
use crate::program::layout::Layout;
use crate::program::{Arrow, Constant, Fact, Query, Relation, Rule, Type, VarId};
use crate::syntax::tree::{self, Clause, Connective, Heads};

pub fn fact(written: &tree::Atom, schema: &Schema) -> Result<Fact> {
    let resolved = schema.resolve(written)?;
    let values = resolved.terms.iter().map(|(term, ty)| ground(term, ty)).collect::<Result<_>>()?;
    Ok(Fact { relation: resolved.relation, values, at: written.at.clone() })
}

/// The value of a term outside any rule.
pub fn ground(term: &tree::Term, ty: &Type) -> Result<Constant> {
    let unbound = |at, name: &str| {
        let found =
            Diagnostic::new(Code::UnboundVariable, at, format!("`{name}` has no value here"));
        let found = if name == "_" { found } else { found.stranger(name) };
        Fault::from(match ty {
            Type::Symbol if name != "_" => {
                found.help(format!("a symbol goes in double quotes: `\"{name}\"`"))
            }
            _ => found.help("only a rule or a query has variables"),
        })
    };
    if let Some(mention) = term.mentions().iter().find(|mention| mention.certain) {
        return Err(unbound(&mention.at, &mention.name));
    }
    let value = term.value().ok_or_else(|| unbound(&term.at, "_"))?;
    let typer = Typer { whole: value, variables: &[] };
    typer.fits(&value.syntax, ty)?;
    let tree = || Reader { typer, computed: &BTreeMap::new() }.tree(&value.syntax, Some(ty));
    Ok(constant::of_term(term, ty)?.unwrap_or_else(|| Constant::Computed(Box::new(tree()))))
}

/// The plain rules that a written one stands for. The relations that they need go to `made`, which
/// come after those of the schema. A rule with `the` goes to `descriptions` instead.
pub fn rules(
    written: &tree::Rule,
    schema: &Schema,
    made: &mut Vec<Relation>,
    descriptions: &mut Vec<Description>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Rule>> {
    let tree::Rule { arrow, heads: Heads { connective, atoms, at, .. }, clause, .. } = written;
    let is_chained = alternatives::are_chained(atoms.len(), schema);
    let multiplies = clause.attributes.contrapositive.is_some()
        || *connective == Connective::Any && !is_chained && atoms.len() > alternatives::FEW;
    limits::clause(clause, atoms.len(), multiplies)?;
    new_frames::refuse_attributes(written)?;
    let whole = (clause, &clause.path[..]);
    let mut singletons = scope::resolve(*arrow, atoms, &[], whole, schema)?.singletons(&[]);
    if either::occurs_in(&clause.path) {
        limits::alternatives(&clause.path, &clause.at)?;
        partial::rule(written)?;
    }
    // Other rules may use a variable of a `when` that this one does not.
    singletons.retain(|found| {
        !clause.conditions.iter().any(|path| path.extent().contains(&found.at.extent().start))
    });
    let groups =
        if *arrow == Arrow::IfNeeded { atoms.chunks(1).collect() } else { vec![&atoms[..]] };
    let (paths, mut rules) = (either::paths(&clause.path), Vec::new());
    for (heads, path) in groups.into_iter().flat_map(|it| paths.iter().map(move |path| (it, path)))
    {
        let (mut rule, named) = check(written, heads, path, schema)?;
        let making = new_frames::making_steps(written, &mut rule)?;
        let contrapositives = match clause.attributes.contrapositive {
            Some(_) => negation::contrapositives(&rule, *connective, schema, warnings),
            None => Vec::new(),
        };
        match connective {
            Connective::All if written.heads.is_definite => {
                descriptions.push(Description::new(rule, making[0], schema)?);
            }
            Connective::All => rules.push(rule),
            Connective::Any if is_chained => {
                rules.extend(alternatives::chained(&rule, schema, made))
            }
            Connective::Any => rules.extend(alternatives::direct(&rule, schema)),
            Connective::False => {
                let id = schema.id_after(made);
                let (relation, head) = negation::falsum(&rule, &named, id, at);
                made.push(relation);
                rule.heads.push(head);
                rules.push(rule);
            }
        }
        rules.extend(contrapositives);
    }
    warnings.extend(singletons);
    Ok(rules)
}

/// The rule for some of the written heads and one way through the path, and the typed variables
/// that its outermost path names.
fn check(
    written: &tree::Rule,
    heads: &[tree::Atom],
    path: &[tree::Step],
    schema: &Schema,
) -> Result<(Rule, Vec<VarId>)> {
    let tree::Rule { arrow, arrow_at, heads: all, clause } = written;
    let mut variables = scope::resolve(*arrow, heads, &[], (clause, path), schema)?;
    typing::infer(heads, &[], path, &mut variables, schema)?;
    let Flat { heads, body, mut written } = flatten(*arrow, heads, path, &mut variables, schema)?;
    written.truncate(written.len() - all.made.len());
    let is_named = |&var: &VarId| {
        variables.list[var].ty.is_some() && !variables.mentions[var].name.starts_with('_')
    };
    let named = variables.outermost().filter(is_named).collect();
    let layout = Layout {
        mentions: variables.mentions,
        conclusion: Some((arrow_at.clone(), all.at.clone(), all.text.clone())),
        path: written,
        given: variables.given,
        shadows: variables.shadows,
        shared: heads.len() < all.atoms.len() || either::occurs_in(path),
        is_assembled: clause.is_assembled || either::occurs_in(&clause.path),
    };
    let (variables, layout) = (variables.list, Some(Rc::new(layout)));
    Ok((Rule { arrow: *arrow, heads, body, variables, layout, ..empty(clause) }, named))
}

fn empty(clause: &Clause) -> Rule {
    Rule {
        arrow: Arrow::Datalog,
        heads: Vec::new(),
        drops: clause.attributes.drops,
        body: Vec::new(),
        variables: Vec::new(),
        text: clause.text.clone(),
        origin: clause.origin.clone(),
        allowed: clause.attributes.allowed.clone(),
        layout: None,
        filters: 0,
        at: clause.at.clone(),
    }
}

/// A query with an error keeps its name, and has no variables and no steps.
pub fn query(written: &tree::Query, schema: &Schema, errors: &mut Vec<Diagnostic>) -> Query {
    let mut query = Query {
        name: written.name.text.clone(),
        docs: written.clause.attributes.docs.clone(),
        given: Vec::new(),
        shown: Vec::new(),
        rule: empty(&written.clause),
    };
    if !written.clause.path.is_empty() {
        let singletons = report(fill(&mut query, written, schema), errors);
        errors.extend(singletons.into_iter().flatten());
    }
    query
}

/// Returns the warnings.
fn fill(query: &mut Query, written: &tree::Query, schema: &Schema) -> Result<Vec<Diagnostic>> {
    let clause = &written.clause;
    limits::clause(clause, 0, false)?;
    let mentions: Vec<_> = written.given.iter().map(|(mention, _)| mention).collect();
    for (position, again) in mentions.iter().enumerate() {
        if let Some(first) = mentions[..position].iter().find(|first| first.name == again.name) {
            return Err(duplicate(&format!("`{}`", again.name), &again.at, &first.at).into());
        }
    }
    if either::occurs_in(&clause.path) {
        limits::alternatives(&clause.path, &clause.at)?;
        partial::query(written)?;
    }
    let resolve = |path| scope::resolve(Arrow::Datalog, &[], &mentions, (clause, path), schema);
    let (as_written, path) = (resolve(&clause.path)?, either::distributed(&clause.path));
    // What a query shows need not be written twice.
    let singletons =
        as_written.singletons(&Vec::from_iter(as_written.outermost().skip(mentions.len())));
    let mut variables = resolve(&path)?;
    typing::infer(&[], &written.given, &path, &mut variables, schema)?;
    let given: Vec<_> = mentions.iter().filter_map(|mention| mention.var.get()).collect();
    let is_shown =
        |var: &VarId| !given.contains(var) && !variables.mentions[*var].name.starts_with('_');
    let shown: Vec<_> = variables.outermost().filter(is_shown).collect();
    let flat = flatten(Arrow::Datalog, &[], &path, &mut variables, schema)?;
    given.iter().try_for_each(|&var| typed(var, &variables, "state it, as in `$: i64`"))?;
    // A variable that nothing binds has no type either, and that is the fault to report.
    if flow::first_unbound(&[], &flat.body, given.iter().copied().collect()).is_none() {
        let help = "state it, as in `let $: i64 = …`, or call it `_$` to leave it out of the rows";
        shown.iter().try_for_each(|&var| typed(var, &variables, help))?;
    }
    let layout = Layout { mentions: variables.mentions, ..Layout::default() };
    (query.rule.body, query.rule.variables) = (flat.body, variables.list);
    (query.rule.layout, query.given, query.shown) = (Some(Rc::new(layout)), given, shown);
    Ok(singletons)
}

/// In `help`, `$` stands for the variable.
fn typed(var: VarId, variables: &Variables, help: &str) -> Result<()> {
    if variables.list[var].ty.is_some() {
        return Ok(());
    }
    let (name, at) = (&variables.mentions[var].name, &variables.mentions[var].at);
    let found = Diagnostic::new(Code::Type, at, format!("the type of `{name}` is not known"));
    Err(found.help(help.replace('$', name)).into())
}
