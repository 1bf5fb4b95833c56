//! Tells the user which rule or query has a costly relation derived whole.

use std::rc::Rc;

use super::state::State;
use crate::diagnostic::{Code, Diagnostic};
use crate::order::flow::{self, Vars};
use crate::program::{Atom, Relation, RelationId, RelationKind, Rule, Step};
use crate::source::Location;

/// A note names no more relations.
const MOST_NAMED: usize = 4;

/// A rule or a query that cannot ask for what it needs. It is also to blame for all that the rules
/// of that need in turn.
pub struct Cause {
    reader: Location,
    is_query: bool,
    /// The relation of its head or proposition, and where that stands. A cause outlasts the helpers
    /// of its pass, so it has no ids.
    name: String,
    at: Location,
    reason: Reason,
}

pub enum Reason {
    /// The rule computes the frame of this head.
    Computes,
    /// The rule runs forward because of the declaration of this relation.
    Forward(String),
    /// A written `->` rule, a view or `retrieve` reads stored facts.
    Peeks,
    /// A recursion enters a non-linear one by another column than its first.
    Recursion,
    /// The columns that the reader knows are computed.
    ComputedColumn,
    /// The reader knows only bounds of a column.
    Range,
    /// The reader does not know the frame, and the relation can have no copy.
    Pinned,
}

impl State<'_> {
    pub fn cause(&self, reader: &Rule, atom: &Atom, reason: Reason) -> Rc<Cause> {
        let (name, at) = (self.name(atom.relation), atom.at.clone());
        let is_query = reader.heads.is_empty();
        Rc::new(Cause { reader: reader.at.clone(), is_query, name, at, reason })
    }

    /// A note for each reader that has costly relations stored.
    pub fn prices(&self) -> Vec<Diagnostic> {
        let mut blamed: Vec<(&Rc<Cause>, Vec<RelationId>)> = Vec::new();
        for id in self.program.relations.ids().filter(|&id| self.is_costly(id)) {
            let Some(cause) = &self.demands[id].cause else { continue };
            let is_same = |other: &Rc<Cause>| other.reader.extent() == cause.reader.extent();
            match blamed.iter_mut().find(|(other, _)| is_same(other)) {
                Some((_, relations)) => relations.push(id),
                None => blamed.push((cause, vec![id])),
            }
        }
        let note = |(cause, relations): (&Rc<Cause>, Vec<RelationId>)| {
            let what = format!("has {} stored, and kept up by every update", self.list(&relations));
            self.note(cause, &what)
        };
        blamed.into_iter().map(note).collect()
    }

    /// The note for a reader that knows a column, and yet asks for a whole copy.
    pub fn price_of_asking(&self, cause: &Cause) -> Diagnostic {
        self.note(cause, &format!("derives all of {} when it runs", cause.name))
    }

    fn note(&self, cause: &Cause, what: &str) -> Diagnostic {
        let name = &cause.name;
        let (label, cure): (String, String) = match &cause.reason {
            Reason::Computes => (
                "its first argument is computed, and a goal cannot undo that".into(),
                "put first a column that a proposition gives".into(),
            ),
            Reason::Forward(head) => (
                format!("this is read forward, since {head} is always kept derived"),
                format!("let {head} be derived on demand"),
            ),
            Reason::Peeks => (
                "this sees only stored facts".into(),
                "write the rule with `:-` and without `retrieve`".into(),
            ),
            Reason::Recursion => (
                format!("a recursion enters {name}, a non-linear one, without its first argument"),
                format!("put first the column by which rules look {name} up"),
            ),
            Reason::ComputedColumn => (
                format!("the rules of {name} compute the arguments that are known here"),
                "give it an argument that its rules take from a proposition".into(),
            ),
            Reason::Range => (
                "a goal cannot ask for a range".into(),
                "join it to the other steps by a variable too".into(),
            ),
            Reason::Pinned => (
                format!("its first argument is not known here, and {name} can have no copy"),
                format!("put first the column by which rules and queries look {name} up"),
            ),
        };
        let reader = if cause.is_query { "query" } else { "rule" };
        Diagnostic::new(Code::DerivedWhole, &cause.reader, format!("this {reader} {what}"))
            .label(&cause.at, label)
            .help(format!(
                "{cure}, or accept the cost with `#[allow(derived_whole)]` in a `.all` file, or \
                 with `--allow derived-whole`"
            ))
    }

    /// Whether a user's relation or its copy is stored, and [multiplies](Self::multiplies).
    fn is_costly(&self, relation: RelationId) -> bool {
        let Relation { kind, rearranges, .. } = &self.program.relations[relation];
        (*kind == RelationKind::Declared || rearranges.is_some())
            && self.rules(relation).any(|rule| self.turns(rule.arrow, relation))
            && self.multiplies(relation)
    }

    /// Whether a relation is recursive, or has a rule that can give many facts for one.
    pub fn multiplies(&self, relation: RelationId) -> bool {
        let joins = |rule: Rule| {
            let mut atoms = rule.body.iter().filter_map(Step::atom).peekable();
            let gives_head = |atom: &Atom| {
                let mut bound = Vars::from_iter(atom.vars());
                flow::saturate(&rule.body, &mut bound, |at, bound, _| match &rule.body[at] {
                    Step::Query(atom) => {
                        self.program.relations[atom.relation].holds_fields
                            && atom.vars().take(1).all(|whole| bound.contains(&whole))
                    }
                    step => !matches!(step, Step::Retrieve(_) | Step::For(..)),
                });
                rule.heads[0].vars().all(|var| bound.contains(&var))
            };
            atoms.peek().is_some() && !atoms.any(gives_head)
        };
        self.groups[relation].is_recursive
            || self.heads(relation).into_iter().any(|head| joins(self.part(head)))
    }

    /// As the user knows it.
    pub fn name(&self, id: RelationId) -> String {
        let relations = &self.program.relations;
        match &relations[relations[id].rearranges.as_ref().map_or(id, |copy| copy.of)] {
            relation if relation.kind == RelationKind::Falsum => "`false`".into(),
            relation => format!("`{}`", relation.name),
        }
    }

    fn list(&self, relations: &[RelationId]) -> String {
        let name = |&id: &RelationId| match self.program.relations[id].rearranges {
            Some(_) => format!("part of {}", self.name(id)),
            None => self.name(id),
        };
        let mut names = Vec::from_iter(relations.iter().take(MOST_NAMED).map(name));
        if relations.len() > MOST_NAMED {
            names.push(format!("{} more", relations.len() - MOST_NAMED));
        }
        match names.split_last() {
            Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
            _ => names.concat(),
        }
    }
}
