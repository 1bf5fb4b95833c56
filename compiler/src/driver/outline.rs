//! A lowered program without its variables: what a picture of it shows.

use super::Compilation;
use crate::completeness::{Survey, survey};
use crate::print::Text;
use crate::program::{self, Arrow, Atom, Program, RelationKind, Step, walk};
use crate::table::Id;

/// The relations of a program, and the rules between them.
pub struct Outline {
    /// The name of the generated type.
    pub name: String,
    /// Rules and partitions refer to these by position.
    pub relations: Vec<Relation>,
    /// The rules in the directions in which they run, then the named queries.
    pub rules: Vec<Rule>,
    /// Every partition but the main one.
    pub partitions: Vec<Partition>,
}

/// A relation of an [`Outline`].
pub struct Relation {
    /// As commands spell it.
    pub name: String,
    /// The type of each column.
    pub columns: Vec<String>,
    /// Whether the user declared it, and not the compiler.
    pub declared: bool,
    /// The attributes that say where its facts come from and go to, and when they are derived.
    pub attributes: Vec<&'static str>,
    /// Whether it depends on a rule that can miss a conclusion.
    pub doubtful: bool,
}

/// A rule or named query of an [`Outline`].
#[derive(PartialEq, Eq)]
pub struct Rule {
    /// As it was written.
    pub text: String,
    /// `file:line`
    pub origin: String,
    /// When it runs.
    pub direction: Direction,
    /// Its propositions, without repeats.
    pub reads: Vec<Read>,
    /// The relations that it concludes.
    pub heads: Vec<usize>,
}

/// When a rule runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// When its slot is asked for.
    IfNeeded,
    /// When a fact arrives.
    IfAdded,
    /// When the method of a named query is called.
    Query,
}

/// One way in which a rule reads a relation.
#[derive(PartialEq, Eq)]
pub struct Read {
    /// What it reads.
    pub relation: usize,
    /// `not` or the name of an aggregate, if it lies under one.
    pub under: Option<&'static str>,
    /// Whether it is a `retrieve` step.
    pub stored_only: bool,
    /// The inverse or root slot that it goes through.
    pub view: Option<String>,
    /// Why it may not see all that follows.
    pub gap: Option<String>,
}

/// A partition of an [`Outline`].
pub struct Partition {
    /// Its name, and what it is divided by.
    pub title: String,
    /// Its relations, each with its frames unless it holds all of them.
    pub slots: Vec<(usize, Option<Vec<String>>)>,
}

impl Compilation {
    /// What there is to draw of the program.
    pub fn outline(&self) -> Option<Outline> {
        let (program, _) = self.product.as_ref()?;
        let (survey, text) = (survey(program), Text::outside_rules(&self.runtime));
        let directed = program.rules.iter().map(|rule| match rule.arrow {
            Arrow::IfAdded => (rule, Direction::IfAdded),
            _ => (rule, Direction::IfNeeded),
        });
        let queries = program.queries.iter().map(|query| (&query.rule, Direction::Query));
        let mut rules: Vec<Rule> = (directed.chain(queries))
            .map(|(rule, direction)| Rule {
                text: rule.text.clone(),
                origin: rule.origin.clone(),
                direction,
                reads: reads(&rule.body, program, &survey),
                heads: rule.heads.iter().map(|head| head.relation.position()).collect(),
            })
            .collect();
        rules.dedup();
        Some(Outline {
            name: program.name.to_string(),
            relations: program
                .relations
                .iter()
                .zip(&survey.doubtful)
                .map(|it| relation(it, text))
                .collect(),
            rules,
            partitions: program.partitions.iter().map(|it| partition(it, program, text)).collect(),
        })
    }
}

fn relation((relation, &doubtful): (&program::Relation, &bool), text: Text) -> Relation {
    let attributes = [
        ("input", !relation.inputs.is_empty()),
        ("output", !relation.outputs.is_empty()),
        ("eager", relation.eager),
        ("standing", relation.standing),
        ("functional", relation.functional),
    ];
    Relation {
        name: if relation.kind == RelationKind::Falsum { "false" } else { &relation.name }.into(),
        columns: relation.columns.iter().map(|column| text.ty(&column.ty)).collect(),
        declared: relation.kind == RelationKind::Declared,
        attributes: attributes.iter().filter(|(_, set)| *set).map(|(name, _)| *name).collect(),
        doubtful,
    }
}

fn reads(body: &[Step], program: &Program, survey: &Survey) -> Vec<Read> {
    let gap = |atom: &Atom| survey.gaps.iter().find(|(at, _)| std::ptr::eq(*at, atom));
    let mut reads = Vec::new();
    for outer in program::alternatives(body).into_iter().flatten() {
        let under = match outer {
            Step::Not(_) => Some("not"),
            Step::Aggregate { function, .. } => Some(function.name()),
            _ => None,
        };
        walk(std::slice::from_ref(outer), &mut |step, _| {
            let Some(atom) = step.atom() else { return };
            let views = &program.relations[atom.relation].views;
            let read = Read {
                relation: atom.relation.position(),
                under,
                stored_only: matches!(step, Step::Retrieve(_)),
                view: atom.view.map(|view| views[view].name.clone()),
                gap: gap(atom).map(|(_, reason)| reason.clone()),
            };
            if !reads.contains(&read) {
                reads.push(read);
            }
        });
    }
    reads
}

fn partition(partition: &program::Partition, program: &Program, text: Text) -> Partition {
    let by = partition.by.map(|by| format!(" by {}", program.relations[by].name));
    let slots = partition.slots.iter().map(|slot| {
        (
            slot.relation.position(),
            slot.frames.as_ref().map(|it| it.iter().map(|frame| text.constant(frame)).collect()),
        )
    });
    Partition { title: partition.name.clone() + &by.unwrap_or_default(), slots: slots.collect() }
}
