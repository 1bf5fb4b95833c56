//! Heads with `the`, as plain rules.
//!
//! `path -> the y: a, b` reads the facts of `a` that no `the` has made, here `real`:
//!
//! ```text
//! path, real(y) -> b;
//! path, !real(_), let y = new_frame!(…) -> a, b;
//! path, real(y), real(z), y != z, let () = several_frames!(y, z) -> a;
//! ```

use std::collections::{BTreeMap, BTreeSet};

use super::Result;
use super::schema::Schema;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{
    Arrow, Atom, Comparison, Expr, Nested, Operator, PartitionSlot, Pattern, PatternForm, Program,
    Relation, RelationId, RelationKind, Rule, Step, Term, Type, VarId, Variable, View, ViewKind,
};
use crate::spelling;

/// A checked rule with `the`.
pub struct Description {
    /// Its body is the path, with what the heads compute without the frame.
    pub rule: Rule,
    /// The pattern that is the frame.
    frame: Pattern,
    /// What the heads compute from the frame.
    after: Vec<Step>,
}

impl Description {
    /// `making` is the position of the frame's `let`.
    pub fn new(mut rule: Rule, making: usize, schema: &Schema) -> Result<Self> {
        let mut rest = rule.body.split_off(making).into_iter();
        let Some(Step::Let(frame, _)) = rest.next() else { return Err(super::Fault::Reported) };
        let (var, head) = (frame.binds[0], &rule.heads[0]);
        let (after, before): (Vec<_>, _) = rest.partition(|step| step.vars().contains(&var));
        rule.body.extend(before);
        let name = &rule.variables[var].name;
        let is_computed = |other| {
            other != var
                && after.iter().any(|it| it.vars().contains(&other))
                && !rule.body.iter().any(|it| it.vars().contains(&other))
        };
        if !head.vars().any(|other| other == var) || head.vars().any(is_computed) {
            let message = format!("the first head must have `{name}` as a plain argument");
            let found = Diagnostic::new(Code::Syntax, &head.at, message);
            return Err(found.help(format!("it says which frame `{name}` is")).into());
        }
        let relation = &schema.relations[head.relation];
        if matches!(relation.kind, RelationKind::Opposite(_)) || relation.keeps.is_selective() {
            let message = format!("`the` cannot look for its frame in `{}`", relation.name);
            let found = Diagnostic::new(Code::Unsupported, &head.at, message);
            return Err(found.help("put a head of a plain relation first").into());
        }
        Ok(Self { rule, frame, after })
    }

    fn relation(&self) -> RelationId {
        self.rule.heads[0].relation
    }

    fn rules(self, program: &mut Program, real: RelationId) -> Vec<Rule> {
        let Self { mut rule, frame, after } = self;
        let (var, head) = (frame.binds[0], rule.heads[0].clone());
        let other = add_variable(&mut rule);
        let view = entry(program, real, &head, var);
        let read = |value: VarId| {
            let term =
                |it: &Term| if it.var() == Some(var) { Term::Var(value) } else { it.clone() };
            let terms = head.terms.iter().map(term).collect();
            Step::Query(Atom { relation: real, view, terms, at: head.at.clone() })
        };
        let outer: Vec<_> =
            BTreeSet::from_iter(head.vars()).into_iter().filter(|&it| it != var).collect();
        let make = Step::Let(frame, new_frame(&program.relations[head.relation], &rule, var));
        let absent = Step::Not(Nested { outer, steps: vec![read(other)], at: head.at.clone() });
        let differ = Step::Compare(Term::Var(var), Comparison::Ne, Term::Var(other));
        let both = [var, other].map(|frame| Expr::variable(frame, Some(Type::Symbol)));
        let fail = Step::Let(
            Pattern { form: PatternForm::Unit, binds: Vec::new() },
            Expr::apply(Operator::SeveralFrames, both.into(), None),
        );

        let has_key = rule.body.iter().any(|step| step.atom().is_some());
        let with = |steps: Vec<Step>, heads: &[Atom]| {
            let is_key = !has_key && steps[0].atom().is_some();
            let mut body = [&rule.body[..], &steps, &after].concat();
            body[..=rule.body.len()].rotate_right(usize::from(is_key));
            Rule { heads: heads.to_vec(), body, ..rule.clone() }
        };
        // Lowering turns every head of this one forward.
        let guarded = if rule.arrow == Arrow::Datalog { rule.heads.len() } else { 1 };
        let rules = [
            with(vec![read(var)], &rule.heads[1..]),
            with(vec![absent, make], &rule.heads),
            with(vec![read(var), read(other), differ, fail], &rule.heads[..guarded]),
        ];
        rules.into_iter().filter(|rule| !rule.heads.is_empty()).collect()
    }
}

/// The frame depends on the first head alone, so that two rules which describe it alike share it.
fn new_frame(relation: &Relation, rule: &Rule, frame: VarId) -> Expr {
    let (mut identity, mut values) = (format!("the {}", relation.name), Vec::new());
    for (column, term) in rule.heads[0].terms.iter().enumerate() {
        let ty = relation.columns[column].ty.clone();
        match term {
            Term::Var(var) if *var == frame => identity += &format!(" {column}"),
            Term::Var(var) => values.push(Expr::variable(*var, Some(ty))),
            Term::Const(constant) => values.push(Expr::constant(constant.clone(), ty)),
        }
    }
    let stem = syn::ext::IdentExt::unraw(&spelling::ident(&relation.name)).to_string();
    let label = Operator::frame_label(&stem, &identity);
    Expr::apply(Operator::NewFrame(label), values, Some(Type::Symbol))
}

fn add_variable(rule: &mut Rule) -> VarId {
    let words = rule.text.split(|c: char| !c.is_alphanumeric() && c != '_').map(String::from);
    let mut taken = words.chain(rule.variables.iter().map(|it| it.name.to_string())).collect();
    let name = spelling::ident(&spelling::fresh("other", &mut taken));
    rule.variables.push(Variable { name, anonymous: false, ty: Some(Type::Symbol) });
    rule.variables.len() - 1
}

/// The view by which `real` is read where `frame` is the only unknown of `head`.
fn entry(program: &mut Program, real: RelationId, head: &Atom, frame: VarId) -> Option<usize> {
    let columns = 0..head.terms.len();
    let (suffix, kind) = match head.terms.iter().position(|term| term.var() != Some(frame)) {
        Some(0) => return None,
        Some(known) => {
            let order = [known].into_iter().chain(columns.filter(|&column| column != known));
            (format!("by_{known}"), ViewKind::Inverse(order.collect()))
        }
        None => ("all".into(), ViewKind::Root),
    };
    program.relations[real].views.iter().position(|view| view.kind == kind).or_else(|| {
        let name = unused_name(program, &format!("{}_{suffix}", program.relations[real].name));
        program.relations[real].views.push(View { name, kind });
        Some(program.relations[real].views.len() - 1)
    })
}

fn unused_name(program: &Program, wanted: &str) -> String {
    let views = program.relations.iter().flat_map(|it| &it.views).map(|view| &view.name);
    let queries = program.queries.iter().map(|query| &query.name);
    let names = program.relations.iter().map(|it| &it.name).chain(views).chain(queries);
    spelling::fresh(wanted, &mut names.cloned().collect())
}

/// A hidden relation with the columns and the partitions of another.
fn add_helper(program: &mut Program, of: RelationId, prefix: &str) -> RelationId {
    let (source, id) = (&program.relations[of], program.relations.next_id());
    let name = unused_name(program, &format!("{prefix}_{}", source.name));
    let helper = Relation::plain(name, RelationKind::Helper, source.columns.clone(), &source.at);
    program.relations.push(Relation { part_of: Some(of), ..helper });
    for partition in &mut program.partitions {
        let slots = partition.slots.iter().filter(|slot| slot.relation == of);
        let twins: Vec<_> = slots.map(|it| PartitionSlot { relation: id, ..it.clone() }).collect();
        partition.slots.extend(twins);
    }
    id
}

fn asserted(program: &mut Program, of: RelationId) -> RelationId {
    program.relations.find(|it| it.keeps.copies(of, true)).unwrap_or_else(|| {
        let id = add_helper(program, of, "asserted");
        program.relations[id].keeps = crate::program::Keeping::copy_of(of);
        id
    })
}

/// The rule that copies every fact of `from` to `to`, under the name of `like`.
fn copying(program: &Program, from: RelationId, to: RelationId, like: &Rule) -> Rule {
    let columns = program.relations[from].columns.iter().enumerate();
    let variable = |(number, column): (usize, &crate::program::Column)| Variable {
        name: quote::format_ident!("c{number}"),
        anonymous: false,
        ty: Some(column.ty.clone()),
    };
    let variables: Vec<_> = columns.map(variable).collect();
    let (terms, at) = ((0..variables.len()).map(Term::Var).collect(), like.heads[0].at.clone());
    let head = Atom { relation: to, view: None, terms, at };
    let body = vec![Step::Query(Atom { relation: from, ..head.clone() })];
    Rule { arrow: Arrow::IfAdded, heads: vec![head], body, variables, layout: None, ..like.clone() }
}

/// `rule` as it concludes `real` in place of `of`, and reads that too, if it concludes `of`.
fn redirected(rule: &Rule, of: RelationId, real: RelationId) -> Option<Rule> {
    let heads = rule.heads.iter().filter(|head| head.relation == of);
    let heads: Vec<_> = heads.map(|head| Atom { relation: real, ..head.clone() }).collect();
    let mut rule = (!heads.is_empty()).then(|| Rule { heads, ..rule.clone() })?;
    for step in &mut rule.body {
        if let Step::Query(atom) | Step::Retrieve(atom) = step
            && atom.relation == of
        {
            atom.relation = real;
        }
    }
    Some(rule)
}

/// Adds the rules of the descriptions, and the relations that they read.
pub fn expand(program: &mut Program, descriptions: Vec<Description>) {
    let mut reals = BTreeMap::new();
    let mut added = Vec::new();
    for description in &descriptions {
        let of = description.relation();
        if reals.contains_key(&of) {
            continue;
        }
        let later_heads = descriptions.iter().flat_map(|it| &it.rule.heads[1..]);
        let mut heads = program.rules.iter().flat_map(|rule| &rule.heads).chain(later_heads);
        let is_derived = heads.any(|head| head.relation == of);
        let mut real = asserted(program, of);
        if is_derived {
            let stated = std::mem::replace(&mut real, add_helper(program, of, "real"));
            added.push(copying(program, stated, real, &description.rule));
            // The copies of rules use the views of the relation, by their positions.
            for View { name, kind } in program.relations[of].views.clone() {
                let name = unused_name(program, &format!("real_{name}"));
                program.relations[real].views.push(View { name, kind });
            }
            let is_backward =
                |rule: &Rule| rule.arrow == Arrow::IfNeeded && rule.heads[0].relation == of;
            program.relations[real].standing = program.rules.iter().any(is_backward);
        }
        reals.insert(of, (real, is_derived));
    }
    // Each with the relation in which it makes frames, if any: those facts are not real.
    let mut made: Vec<(Rule, Option<RelationId>)> = Vec::new();
    for description in descriptions {
        let (of, has_others) = (description.relation(), description.rule.heads.len() > 1);
        let rules = description.rules(program, reals[&of].0).into_iter().enumerate();
        made.extend(rules.map(|(at, rule)| (rule, (at > 0 || !has_others).then_some(of))));
    }
    for (&of, &(real, _)) in reals.iter().filter(|(_, (_, is_derived))| *is_derived) {
        let others = made.iter().filter(|(_, makes)| *makes != Some(of)).map(|(rule, _)| rule);
        added.extend(program.rules.iter().chain(others).filter_map(|it| redirected(it, of, real)));
    }
    program.rules.extend(made.into_iter().map(|(rule, _)| rule).chain(added));
}
