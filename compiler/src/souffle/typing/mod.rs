//! Resolves the relations and variables of a rule, and infers its types by unification.
//!
//! A rule is read twice: to find its types, and then to build it with them. A number that nothing
//! constrains is a `number`, as in Soufflé.

mod classes;
mod subtypes;
mod typed;
mod values;

use std::collections::{BTreeMap, BTreeSet};

pub use typed::*;

use super::Result;
use super::schema::{Primitive, Schema};
use super::tree::{self, Clause, Expression, Fold, Form, Literal};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Comparison, VarId};
use crate::source::Location;
use classes::{Choice, Class, Classes};
use subtypes::Subtypes;

/// The rule itself, or an aggregate in it.
#[derive(Default)]
struct Scope<'a> {
    names: BTreeMap<&'a str, VarId>,
    conditions: Vec<Condition>,
}

struct Typing<'a> {
    schema: &'a Schema<'a>,
    classes: Classes<'a>,
    /// The type of each class, in the second reading.
    solution: Option<Vec<Primitive>>,
    variables: Variables,
    /// The class of each variable.
    variable_classes: Vec<Class>,
    subtypes: Subtypes<'a>,
    later: values::Later<'a>,
    scope: Scope<'a>,
    enclosing: Vec<Scope<'a>>,
}

/// Where an atom stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stance {
    Head,
    Positive,
    Negated,
}

/// One of the rules that `clause` stands for.
pub fn rule(head: &tree::Atom, body: &[Literal], clause: &Clause, schema: &Schema) -> Result<Rule> {
    let mut first = Typing::new(schema, None);
    first.rule(head, body, clause)?;
    first.settle()?;
    if !schema.is_legacy {
        first.subtypes.check(first.variables.0.len(), &schema.types)?;
    }
    let mut second = Typing::new(schema, Some(first.classes.solution()));
    let head = second.rule(head, body, clause)?;
    Ok(Rule { head, body: second.scope.conditions, variables: second.variables })
}

pub fn wrong_arity(name: &str, wanted: usize, given: usize, at: &Location) -> Diagnostic {
    let s = if wanted == 1 { "" } else { "s" };
    Diagnostic::new(Code::Arity, at, format!("`{name}` takes {wanted} argument{s}, not {given}"))
}

impl<'a> Typing<'a> {
    fn new(schema: &'a Schema<'a>, solution: Option<Vec<Primitive>>) -> Self {
        Self {
            schema,
            classes: Classes::new(&schema.types),
            solution,
            variables: Variables::default(),
            variable_classes: Vec::new(),
            subtypes: Subtypes::default(),
            later: values::Later::default(),
            scope: Scope::default(),
            enclosing: Vec::new(),
        }
    }

    fn rule(&mut self, head: &'a tree::Atom, body: &'a [Literal], clause: &Clause) -> Result<Atom> {
        self.declare(head.arguments.iter().chain(body.iter().flat_map(Literal::operands)));
        let head = match body {
            [Literal::Atom(loser), Literal::Atom(winner), ..] if clause.is_subsumption => {
                self.subsumed(loser, winner)?
            }
            _ => self.atom(head, Stance::Head)?,
        };
        body.iter().try_for_each(|literal| self.literal(literal)).map(|()| head)
    }

    /// The head of a subsumption, which has no arguments.
    fn subsumed(&self, loser: &tree::Atom, winner: &tree::Atom) -> Result<Atom> {
        let signature = self.schema.relations.get(&loser.relation)?;
        let (at, message) = match self.schema.relations.get(&winner.relation)? {
            other if other.id != signature.id => {
                (&winner.at, "`<=` compares facts of one relation")
            }
            _ if signature.columns.is_empty() => (&loser.at, "`<=` needs a relation with columns"),
            _ => {
                return Ok(Atom {
                    relation: signature.id,
                    arguments: Vec::new(),
                    at: loser.at.clone(),
                });
            }
        };
        Err(Diagnostic::new(Code::Type, at, message).into())
    }

    /// In the first reading it means nothing.
    fn ty(&self, class: Class) -> Primitive {
        self.solution.as_ref().map_or(Primitive::Number, |types| types[class])
    }

    fn add_variable(&mut self, role: Role, class: Class, at: &Location) -> VarId {
        self.variable_classes.push(class);
        self.variables.add(role, self.ty(class), at)
    }

    fn find(&self, name: &str) -> Option<VarId> {
        let mut scopes = self.enclosing.iter().chain([&self.scope]).rev();
        scopes.find_map(|scope| scope.names.get(name).copied())
    }

    fn add_name(&mut self, name: &'a str, at: &Location) -> VarId {
        let class = self.classes.add(Choice::ANY);
        let var = self.add_variable(Role::Written(name.into()), class, at);
        self.scope.names.insert(name, var);
        var
    }

    /// A variable belongs to the outermost scope that mentions it outside any aggregate, so each
    /// scope claims its names before its aggregates are read.
    fn declare(&mut self, roots: impl Iterator<Item = &'a Expression>) {
        for part in tree::parts(roots) {
            if let Some(name) = part.variable().filter(|name| self.find(name).is_none()) {
                self.add_name(name, &part.at);
            }
        }
    }

    /// The variable that the expression is, once it has been read.
    fn var(&self, expression: &Expression) -> Option<VarId> {
        self.find(expression.variable()?)
    }

    fn literal(&mut self, literal: &'a Literal) -> Result<()> {
        let condition = match literal {
            Literal::Atom(atom) => Condition::Atom(self.atom(atom, Stance::Positive)?),
            Literal::Negated(atom) => Condition::Negated(self.atom(atom, Stance::Negated)?),
            Literal::Truth(true) => return Ok(()),
            Literal::Truth(false) => Condition::False,
            Literal::Compare(left, test, right) => self.compare([left, right], *test)?,
            Literal::Text(test, [left, right], holds) => {
                let class = self.classes.add(Choice::only(Primitive::Symbol));
                let operands = [self.value(left, class, None)?, self.value(right, class, None)?];
                if let [Some(left), Some(right)] = [left, right].map(|it| self.var(it)) {
                    self.subtypes.unchecked.extend([left, right]);
                }
                Condition::Text(*test, operands, *holds)
            }
        };
        self.scope.conditions.push(condition);
        Ok(())
    }

    fn compare(&mut self, sides: [&'a Expression; 2], test: Comparison) -> Result<Condition> {
        let is_identity = matches!(test, Comparison::Eq | Comparison::Ne);
        let class = self.classes.add(if is_identity { Choice::ANY } else { Choice::ORDERED });
        let mut side = |it: &'a Expression| {
            let wildcard = match test {
                Comparison::Eq => Some(Role::Discard),
                Comparison::Ne if !matches!(it.form, Form::Wildcard) => Some(Role::Wildcard),
                _ => None,
            };
            self.value(it, class, wildcard)
        };
        let values = [side(sides[0])?, side(sides[1])?];
        for [one, other] in [sides, [sides[1], sides[0]]] {
            let Some(var) = self.var(one) else { continue };
            match &other.form {
                Form::Variable(_) => {
                    self.subtypes.links.extend(self.var(other).map(|it| [var, it]))
                }
                Form::Cast(_, ty) => {
                    self.subtypes.sources.push((var, self.schema.types.named(ty)?, &other.at));
                }
                Form::Aggregate(_) | Form::UserCall(..) => self.subtypes.unchecked.push(var),
                _ => {}
            }
        }
        Ok(Condition::Compare(values, test))
    }

    fn atom(&mut self, atom: &'a tree::Atom, stance: Stance) -> Result<Atom> {
        let (signature, types) = (self.schema.relations.get(&atom.relation)?, &self.schema.types);
        let (wanted, given) = (signature.columns.len(), atom.arguments.len());
        if wanted != given {
            let error = wrong_arity(&atom.relation.text, wanted, given, &atom.at);
            return Err(error.label(&signature.at, "declared here").into());
        }
        let mut arguments = Vec::new();
        for (argument, &ty) in atom.arguments.iter().zip(&signature.columns) {
            let class = self.classes.of_type(ty);
            arguments.push(self.value(
                argument,
                class,
                (stance != Stance::Head).then_some(Role::Wildcard),
            )?);
            let found = self.var(argument).map(|var| (var, ty, &argument.at));
            match (stance, &argument.form) {
                (Stance::Head, Form::Cast(_, cast)) if !self.schema.is_legacy => {
                    let cast = types.named(cast)?;
                    if !types.is_subtype(cast, ty) {
                        return Err(subtypes::no_subtype(cast, ty, &argument.at, types).into());
                    }
                }
                (Stance::Head, _) => self.subtypes.sinks.extend(found),
                (Stance::Positive, _) => self.subtypes.sources.extend(found),
                (Stance::Negated, _) => {}
            }
        }
        Ok(Atom { relation: signature.id, arguments, at: atom.at.clone() })
    }

    fn aggregate(
        &mut self,
        it: &'a tree::Aggregate,
        class: Class,
        at: &'a Location,
    ) -> Result<VarId> {
        let is_extremum = matches!(it.fold, Fold::Min | Fold::Max);
        self.enclosing.push(std::mem::take(&mut self.scope));
        // What is aggregated hides a variable of the same name outside.
        let mut hides = Vec::new();
        for part in tree::parts(&it.target) {
            let Some(name) = part.variable() else { continue };
            if !self.scope.names.contains_key(name) && it.literals().any(|it| may_bind(it, name)) {
                let (outer, inner) = (self.find(name), self.add_name(name, &part.at));
                hides.extend(outer.filter(|_| is_extremum).map(|outer| [outer, inner]));
            }
        }
        self.later.hidden.extend(hides.iter().map(|&pair| (pair, at)));
        self.declare(it.operands());
        let mut alternatives = Vec::new();
        for literals in &it.alternatives {
            literals.iter().try_for_each(|literal| self.literal(literal))?;
            alternatives.push(std::mem::take(&mut self.scope.conditions));
        }
        self.scope.conditions = match alternatives.len() {
            1 => alternatives.remove(0),
            _ => vec![Condition::Any(alternatives)],
        };
        let summed = if it.fold == Fold::Mean { self.classes.add(Choice::NUMERIC) } else { class };
        let target =
            it.target.as_ref().map(|target| self.value(target, summed, None)).transpose()?;
        let around = self.enclosing.pop().unwrap_or_default();
        let body = std::mem::replace(&mut self.scope, around).conditions;
        let result = self.add_variable(Role::Result, class, at);
        let merges_wildcards = !is_extremum && merges_wildcards(it);
        let (fold, at) = (it.fold, at.clone());
        let lifted = Aggregate { result, fold, target, body, hides, merges_wildcards, at };
        self.scope.conditions.push(Condition::Aggregate(lifted));
        Ok(result)
    }
}

fn may_bind(literal: &Literal, name: &str) -> bool {
    fn exposes(expression: &Expression, name: &str) -> bool {
        match &expression.form {
            Form::Record(_, fields) => fields.iter().any(|field| exposes(field, name)),
            Form::Cast(value, _) => exposes(value, name),
            _ => expression.variable() == Some(name),
        }
    }
    matches!(literal, Literal::Atom(_) | Literal::Compare(_, Comparison::Eq, _))
        && literal.operands().iter().any(|operand| exposes(operand, name))
}

/// Soufflé goes through the rows of a body that is one simple atom. Any other body it first reduces
/// to the distinct values of its named variables.
fn merges_wildcards(aggregate: &tree::Aggregate) -> bool {
    let atoms: Vec<_> = aggregate.literals().filter(|it| matches!(it, Literal::Atom(_))).collect();
    let mut seen = BTreeSet::new();
    let in_atoms = tree::parts(atoms.iter().flat_map(|atom| atom.operands()));
    atoms.len() > 1
        || in_atoms.iter().filter_map(|part| part.variable()).any(|name| !seen.insert(name))
        || tree::parts(aggregate.operands()).iter().any(|it| matches!(it.form, Form::Aggregate(_)))
}
