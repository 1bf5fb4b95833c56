//! Rewrites a lowered program into one with the same answers that the engine runs better, or at
//! all.
//!
//! [`prune`] drops the relations that no output needs and `demand` the facts, [`select`] deals with
//! relations that keep only some of their facts, [`equivalence`] replaces pairs by the leaders of
//! their classes, and [`chain`] takes double recursion out of if-needed rules. Each adds helper
//! relations after the program's own, and rules keep their text and origin.
//!
//! The result is not checked again, so each pass must itself leave the program stratified, and each
//! body that may run live an access path.

mod associative;
mod build;
mod chain;
#[cfg(feature = "files")]
mod demand;
mod equivalence;
mod monotone;
mod prune;
mod select;

use crate::diagnostic::Diagnostic;
use crate::graph;
use crate::options::Target;
use crate::program::{Arrow, Merge, PerRelation, Program, Relation, RelationId, Rule, Type, walk};
use crate::source::Sources;

/// A program, and what the planner must know of each of its relations.
pub struct Rewritten {
    pub program: Program,
    pub notes: PerRelation<Note>,
}

#[derive(Clone, Default)]
pub struct Note {
    /// The user's relation whose facts this helper has.
    pub stands_for: Option<RelationId>,
    /// For each column of that relation, the helper's. It is empty if they are the same.
    pub places: Vec<usize>,
    /// The helper that takes its asserted facts in its place.
    pub inlet: Option<RelationId>,
    pub filter: Option<Filter>,
    /// It leads from each member of a class to its leader, so the other way is a long loop.
    pub has_leaders: bool,
    /// It is an equivalence whose pairs are only counted, from these leaders.
    pub counted_from: Option<RelationId>,
}

/// Which of the facts that rules conclude are stored.
#[derive(Clone)]
pub enum Filter {
    Best(Ranking),
    /// For each list of columns, the first of those that agree in them.
    Choice(Vec<Vec<usize>>),
    /// The pairs that earlier ones do not already connect.
    Spanning,
}

#[derive(Clone)]
pub struct Ranking {
    /// The columns in which rivals agree.
    pub group: Vec<usize>,
    pub column: usize,
    /// `None` ranks the leaders of classes, in an order of the engine's own.
    pub merge: Option<Merge>,
    /// The order of derivation cannot change the result, so the best facts may go first.
    pub is_best_first: bool,
    /// A fact stays when a better one arrives, which may rest on it.
    pub keeps_beaten: bool,
    /// In a live base, the relation of all candidates. It is all that this one's rule reads.
    pub candidates: Option<RelationId>,
}

impl Ranking {
    /// Whether what it stores may be none of the candidates.
    pub fn is_join(&self) -> bool {
        self.merge.as_ref().is_some_and(Merge::is_join)
    }

    /// Whether only generated code can merge its values, which are of this type.
    pub fn needs_code(&self, ty: &Type) -> bool {
        self.is_join() || self.merge.is_some() && !ty.is_ranked()
    }
}

/// What the passes share.
#[derive(Clone)]
struct Rewriter<'a> {
    program: Program,
    notes: PerRelation<Note>,
    sources: &'a Sources,
    target: Target,
    /// Whether rules will run a fact at a time, and not only in bulk.
    is_live: bool,
}

pub fn rewrite(
    lowered: &Program,
    target: Target,
    sources: &Sources,
    found: &mut Vec<Diagnostic>,
) -> Rewritten {
    let mut program = lowered.clone();
    if target == Target::Batch {
        prune::keep_what_outputs_need(&mut program);
    }
    let is_live = target != Target::Batch
        || program.rules.iter().any(|rule| rule.arrow == Arrow::IfNeeded)
        || program.relations.iter().any(|relation| relation.can_clash());
    let note = |relation: &Relation| match relation.rearranges.clone() {
        Some(copy) => Note { stands_for: Some(copy.of), places: copy.places, ..Note::default() },
        None => Note { stands_for: relation.part_of, ..Note::default() },
    };
    let notes = program.relations.iter().map(note).collect();
    let mut rewriter = Rewriter { program, notes, sources, target, is_live };
    rewriter.place_mirrors();
    #[cfg(feature = "files")]
    if !is_live {
        rewriter.demand();
    }
    let is_selective = rewriter.program.relations.iter().any(|it| it.keeps.is_selective());
    if is_selective || rewriter.program.rules.iter().any(|rule| rule.drops) {
        rewriter.split_heads();
        if rewriter.select(found) {
            rewriter.equivalences();
        }
    }
    rewriter.chain();
    Rewritten { program: rewriter.program, notes: rewriter.notes }
}

/// The relations of a rule's body, under `!` and aggregates too.
fn reads(rule: &Rule) -> Vec<RelationId> {
    let mut relations = Vec::new();
    walk(&rule.body, &mut |step, _| relations.extend(step.atom().map(|atom| atom.relation)));
    relations
}

/// For each relation, those that its rules read. Comparing its own facts does not count.
fn dependencies(program: &Program) -> PerRelation<Vec<RelationId>> {
    let mut edges = program.relations.each_with(Vec::new());
    for rule in &program.rules {
        for head in &rule.heads {
            let read = reads(rule).into_iter().filter(|&id| !rule.drops || id != head.relation);
            edges[head.relation].extend(read);
        }
    }
    edges
}

/// The groups of relations that depend on each other, each with whether it is a recursion.
fn strata(program: &Program) -> Vec<(Vec<RelationId>, bool)> {
    let edges = dependencies(program);
    let describe = |members: Vec<RelationId>| {
        let is_recursive = members.len() > 1 || edges[members[0]].contains(&members[0]);
        (members, is_recursive)
    };
    graph::components(&edges).into_iter().map(describe).collect()
}
