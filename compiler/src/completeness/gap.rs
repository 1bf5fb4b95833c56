//! The ways in which a step can miss a fact, and what to tell the user of each.

use super::regions::Home;
use crate::diagnostic::Diagnostic;
use crate::program::{Atom, Program, RelationId, Rule};

/// Why one proposition may not see all that follows.
pub struct Gap<'a> {
    pub atom: &'a Atom,
    pub cause: Cause<'a>,
}

pub enum Cause<'a> {
    /// It reads stored facts, and this `<-` rule stores its own only when asked.
    Unasked(Reading, &'a Rule),
    /// It asks for a slot once, and this `<-` rule may have more to say later.
    AskedOnce(&'a Rule),
    /// It can run where the `<-` rules of a relation that it needs do not.
    CutShort(Border<'a>),
    /// It can run where the `->` rules of a relation that it needs are still queued.
    Delayed(Border<'a>),
}

#[derive(Clone, Copy)]
pub enum Reading {
    Key,
    View(usize),
    Retrieve,
}

/// A relation that may lie outside the partition in which an operation runs.
pub struct Border<'a> {
    pub relation: RelationId,
    pub home: Home<'a>,
    /// The partition holds the relation, but not for every frame.
    pub by_frame: bool,
}

impl Gap<'_> {
    /// The cause, as a clause.
    pub fn reason(&self, program: &Program) -> String {
        let relation = &program.relations[self.atom.relation];
        let name = &relation.name;
        let outside = |border: &Border| {
            let part = if border.by_frame { "some frames of " } else { "" };
            let name = &program.relations[border.relation].name;
            (format!("{part}`{name}`"), border.home.describe())
        };
        match &self.cause {
            Cause::Unasked(reading, _) => {
                let reader = match reading {
                    Reading::Key => "a key".into(),
                    Reading::View(view) => format!("`{}`", relation.views[*view].name),
                    Reading::Retrieve => "`retrieve`".into(),
                };
                format!("{reader} sees only stored facts, and `{name}` is derived on demand")
            }
            Cause::AskedOnce(_) => format!("`{name}` is not asked for again when its answer grows"),
            Cause::CutShort(border) => {
                let (what, home) = outside(border);
                format!("an operation in {home} runs no rule for {what}")
            }
            Cause::Delayed(border) => {
                let (what, home) = outside(border);
                format!("an operation in {home} leaves the `->` rules on {what} waiting")
            }
        }
    }

    /// Adds where the cause lies and what to change.
    pub fn explain(&self, program: &Program, diagnostic: Diagnostic) -> Diagnostic {
        let name = &program.relations[self.atom.relation].name;
        let on_demand = format!("this derives `{name}` only when it is asked for");
        match &self.cause {
            Cause::Unasked(_, rule) => diagnostic
                .label(&rule.at, on_demand)
                .help(format!("mark `{name}` `#[eager]`, or write its rules with `:-` or `->`")),
            Cause::AskedOnce(rule) => diagnostic.label(&rule.at, on_demand).help(format!(
                "mark `{name}` `#[standing]` to keep the slots that were asked for current, or \
                 write its rules with `:-`"
            )),
            Cause::CutShort(border) | Cause::Delayed(border) => {
                let name = &program.relations[border.relation].name;
                let cure = match border.home.0 {
                    _ if border.by_frame => {
                        format!("keep all of `{name}` in one partition with what reads it")
                    }
                    Some(partition) => format!("add `{name}` to partition `{}`", partition.name),
                    None => format!("put the rule's relations in a partition with `{name}`"),
                };
                match border.home.0 {
                    Some(partition) => diagnostic.label(&partition.at, "the operation runs here"),
                    None => diagnostic,
                }
                .help(cure)
            }
        }
    }
}
