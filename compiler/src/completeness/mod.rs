//! Finds the rules of a lowered program that can miss a conclusion, and refuses a `!` or an
//! aggregate that would turn a missed conclusion into a wrong one.
//!
//! A step has a *gap* if it reads only stored facts of a relation that is derived on demand, or if
//! it reaches across the border of a partition. Doubt then spreads along the dependency graph,
//! breadth first, so that each relation blames the nearest gap. The analysis knows no facts, so it
//! may warn of a gap that nothing ever falls into.

mod endless;
mod gap;
mod regions;
#[cfg(feature = "files")]
mod survey;

use std::collections::{BTreeSet, VecDeque};

use crate::diagnostic::{Code, Diagnostic};
use crate::program::{
    Arrow, Atom, PerRelation, Program, RelationId, Rule, Step, alternatives, walk,
};
use gap::{Border, Cause, Gap, Reading};
use regions::Regions;
#[cfg(feature = "files")]
pub use survey::{Survey, survey};

pub fn check(lowered: &Program, found: &mut Vec<Diagnostic>) {
    endless::check(lowered, found);
    let analysis = Analysis::new(lowered);
    let queries = lowered.queries.iter().map(|query| &query.rule);
    let rules: Vec<(&Rule, Vec<Gap>)> =
        lowered.rules.iter().chain(queries).map(|rule| (rule, analysis.gaps(rule))).collect();
    let culprits = analysis.culprits(&rules);
    for (rule, gaps) in &rules {
        let what = if rule.heads.is_empty() {
            "query can miss an answer"
        } else {
            "rule can miss a conclusion"
        };
        for gap in gaps {
            let message = format!("this {what}: {}", gap.reason(lowered));
            let warning = Diagnostic::new(Code::Incomplete, &rule.at, message)
                .label(&gap.atom.at, "may not see all that follows");
            found.push(gap.explain(lowered, warning));
        }
        let steps = alternatives(&rule.body).into_iter().flatten();
        for step in steps.filter(|step| step.nested().is_some()) {
            found.extend(analysis.refuse(rule, step, &culprits));
        }
    }
}

/// A rule that can miss a conclusion, and the first reason why.
type Culprit<'a> = (&'a Rule, &'a Gap<'a>);

struct Analysis<'a> {
    program: &'a Program,
    regions: Regions<'a>,
    /// For each relation, the rules that conclude it.
    rules_of: PerRelation<Vec<&'a Rule>>,
}

impl<'a> Analysis<'a> {
    fn new(program: &'a Program) -> Self {
        let mut rules_of = program.relations.each_with(Vec::new());
        for rule in &program.rules {
            rule.heads.iter().for_each(|head| rules_of[head.relation].push(rule));
        }
        Self { program, regions: Regions::new(program), rules_of }
    }

    fn rules(&self, relation: RelationId, arrow: Arrow) -> impl Iterator<Item = &'a Rule> {
        self.rules_of[relation].iter().copied().filter(move |rule| rule.arrow == arrow)
    }

    /// The positive steps of a rule that can miss a fact although every other rule is complete.
    fn gaps(&self, rule: &'a Rule) -> Vec<Gap<'a>> {
        let forward = rule.arrow == Arrow::IfAdded;
        let gap = |(position, step): (usize, &'a Step)| {
            let atom = step.atom()?;
            let standing = self.program.relations[atom.relation].standing;
            let backward = self.rules(atom.relation, Arrow::IfNeeded).next();
            let reading =
                if forward && position == 0 { Some(Reading::Key) } else { stored_only(step) };
            let cause = match (backward, reading) {
                (Some(backward), Some(reading)) => Cause::Unasked(reading, backward),
                (Some(backward), None) if forward && !standing => Cause::AskedOnce(backward),
                _ => self.partition_gap(rule, atom, backward.is_some())?,
            };
            Some(Gap { atom, cause })
        };
        alternatives(&rule.body).into_iter().flatten().enumerate().filter_map(gap).collect()
    }

    fn partition_gap(&self, rule: &Rule, atom: &Atom, backward: bool) -> Option<Cause<'a>> {
        // Each proposition of a query is an operation of its own.
        if self.program.partitions.is_empty() || rule.heads.is_empty() {
            return None;
        }
        let forward = rule.arrow == Arrow::IfAdded;
        let runs_at = if forward { reads(&rule.body) } else { heads(rule) };
        if backward && let Some(border) = self.border(&runs_at, atom.relation) {
            return Some(Cause::CutShort(border));
        }
        let mut triggers = self.sources(atom.relation, |rule| rule.arrow == Arrow::IfAdded);
        triggers.extend(forward.then_some(atom.relation));
        let mut queued = triggers.into_iter().filter(|&trigger| self.can_queue(trigger));
        queued.find_map(|trigger| self.border(&heads(rule), trigger)).map(Cause::Delayed)
    }

    /// Whether a fact of the relation can be concluded from outside its partitions.
    fn can_queue(&self, relation: RelationId) -> bool {
        let sends = |rule: &Rule| self.border(&reads(&rule.body), relation).is_some();
        self.rules(relation, Arrow::IfAdded).any(sends)
    }

    fn border(&self, readers: &[RelationId], relation: RelationId) -> Option<Border<'a>> {
        let home = self.regions.separating(readers, relation)?;
        Some(Border { relation, home, by_frame: self.regions.holds_part(home, relation) })
    }

    /// All that a relation depends on through the rules that `follows` accepts.
    fn sources(&self, of: RelationId, follows: impl Fn(&Rule) -> bool) -> BTreeSet<RelationId> {
        let (mut sources, mut open) = (BTreeSet::new(), vec![of]);
        while let Some(relation) = open.pop() {
            for rule in self.rules_of[relation].iter().filter(|rule| follows(rule)) {
                open.extend(reads(&rule.body).into_iter().filter(|&read| sources.insert(read)));
            }
        }
        sources
    }

    /// For each relation that may be incomplete, the nearest rule to blame.
    fn culprits<'g>(
        &self,
        rules: &'g [(&'g Rule, Vec<Gap<'g>>)],
    ) -> PerRelation<Option<Culprit<'g>>> {
        let mut feeds = self.rules_of.each_with(Vec::new());
        let mut open = VecDeque::new();
        for (rule, gaps) in rules {
            reads(&rule.body).into_iter().for_each(|read| feeds[read].extend(heads(rule)));
            if let Some(gap) = gaps.first() {
                open.extend(heads(rule).into_iter().map(|head| (head, (*rule, gap))));
            }
        }
        let mut culprits = feeds.each_with(None);
        while let Some((relation, culprit)) = open.pop_front() {
            if culprits[relation].is_none() {
                culprits[relation] = Some(culprit);
                open.extend(feeds[relation].iter().map(|&fed| (fed, culprit)));
            }
        }
        culprits
    }

    /// The error, if any, of a `!` or an aggregate.
    fn refuse(
        &self,
        rule: &Rule,
        outer: &'a Step,
        culprits: &PerRelation<Option<Culprit>>,
    ) -> Option<Diagnostic> {
        let path = outer.nested()?;
        let mut steps = Vec::new();
        walk(&path.steps, &mut |step, _| steps.push(step));
        steps.into_iter().find_map(|step| {
            let atom = step.atom()?;
            let reader = if matches!(outer, Step::Not(_)) { "`!`" } else { "an aggregate" };
            let name = &self.program.relations[atom.relation].name;
            let message = format!("{reader} reads `{name}`, which may be incomplete here");
            let error = Diagnostic::new(Code::IncompleteNegation, &path.at, message);
            if let Some(cause) = self.nested_gap(rule, step, atom) {
                let gap = Gap { atom, cause };
                return Some(
                    gap.explain(self.program, error.label(&atom.at, gap.reason(self.program))),
                );
            }
            let (culprit, gap) = culprits[atom.relation]?;
            let blame = format!("this can miss a conclusion: {}", gap.reason(self.program));
            Some(gap.explain(self.program, error.label(&culprit.at, blame)))
        })
    }

    /// Under `!`, a late fact is as bad as a missing one, so every derived relation that the step
    /// depends on must be in the region, wherever the rule runs.
    fn nested_gap(&self, rule: &Rule, step: &Step, atom: &Atom) -> Option<Cause<'a>> {
        if let Some(reading) = stored_only(step)
            && let Some(backward) = self.rules(atom.relation, Arrow::IfNeeded).next()
        {
            return Some(Cause::Unasked(reading, backward));
        }
        if self.program.partitions.is_empty() {
            return None;
        }
        let (runs_at, itself) = match rule.arrow {
            _ if rule.heads.is_empty() => (vec![atom.relation], None),
            Arrow::IfAdded => ([heads(rule), reads(&rule.body)].concat(), Some(atom.relation)),
            _ => (heads(rule), Some(atom.relation)),
        };
        let needed = itself.into_iter().chain(self.sources(atom.relation, |_| true));
        let mut derived = needed.filter(|&relation| !self.rules_of[relation].is_empty());
        derived.find_map(|relation| self.border(&runs_at, relation)).map(Cause::CutShort)
    }
}

/// Why a step runs no rule, if it does not.
fn stored_only(step: &Step) -> Option<Reading> {
    match step {
        Step::Retrieve(_) => Some(Reading::Retrieve),
        _ => step.atom()?.view.map(Reading::View),
    }
}

fn heads(rule: &Rule) -> Vec<RelationId> {
    rule.heads.iter().map(|head| head.relation).collect()
}

/// The relations of a path, under `!` and aggregates too.
fn reads(steps: &[Step]) -> Vec<RelationId> {
    let mut relations = Vec::new();
    walk(steps, &mut |step, _| relations.extend(step.atom().map(|atom| atom.relation)));
    relations
}
