//! What lowering needs to know of the dependency graph.

use std::collections::BTreeSet;

use super::orient;
use crate::graph;
use crate::order::flow;
use crate::program::{
    Arrow, Expr, Functor, Operator, PerRelation, Program, RelationId, Rule, Step, walk,
};

/// A group of relations that depend on each other. A copy of a relation belongs to its group.
#[derive(Clone, Copy, Default)]
pub struct Group {
    /// Each group has its own, which is above those of the groups that it reads.
    pub number: Option<usize>,
    pub is_recursive: bool,
    /// One of its rules reads it twice.
    pub is_nonlinear: bool,
    /// It is a recursion, or one depends on it.
    pub feeds_recursion: bool,
    /// It gets no helpers: whoever cannot ask for its own slots has it stored whole.
    pub is_pinned: bool,
}

/// The written relations and what each reads.
pub struct Shape {
    reads: PerRelation<Vec<RelationId>>,
    pub groups: PerRelation<Group>,
}

impl Shape {
    pub fn new(program: &Program) -> Self {
        let mut reads = program.relations.each_with(Vec::new());
        for rule in &program.rules {
            for head in &rule.heads {
                walk(&rule.body, &mut |step, _| {
                    reads[head.relation].extend(step.atom().map(|atom| atom.relation));
                });
            }
        }
        let numbers = graph::component_numbers(&reads);
        let mut most_reads = vec![0; numbers.len()];
        for rule in &program.rules {
            for number in rule.heads.iter().map(|head| numbers[head.relation]) {
                let atoms = rule.body.iter().filter_map(Step::atom);
                let own = atoms.filter(|atom| numbers[atom.relation] == number).count();
                most_reads[number] = most_reads[number].max(own);
            }
        }
        let recursive = numbers.ids().filter(|&id| most_reads[numbers[id]] > 0);
        let feeding = graph::reachable(&reads, recursive);
        let group = |(id, &number): (RelationId, &usize)| Group {
            number: Some(number),
            is_recursive: most_reads[number] > 0,
            is_nonlinear: most_reads[number] > 1,
            feeds_recursion: feeding.contains(&id),
            is_pinned: true,
        };
        Self { groups: numbers.entries().map(group).collect(), reads }
    }

    /// Frees each relation of which no one can tell whether it, and what it reads, is stored or
    /// derived on demand. `is_peeked` says whether something reads a relation without asking.
    pub fn unpin(&mut self, program: &Program, is_peeked: impl Fn(RelationId) -> bool) {
        let has = |arrow: Arrow| -> BTreeSet<RelationId> {
            let rules = program.rules.iter().filter(|rule| rule.arrow == arrow);
            rules.flat_map(|rule| &rule.heads).map(|head| head.relation).collect()
        };
        let (forward, backward) = (has(Arrow::IfAdded), has(Arrow::IfNeeded));
        // A copy could not see what the `->` rules have concluded.
        let mut delicate = Vec::from_iter(&forward & &(&backward | &has(Arrow::Datalog)));
        delicate.extend(backward.into_iter().filter(|&id| is_peeked(id)));
        let heads = program.rules.iter().filter(|rule| !can_copy(rule)).flat_map(|it| &it.heads);
        delicate.extend(heads.map(|head| head.relation));

        let mut readers = self.reads.each_with(Vec::new());
        for (id, read) in self.reads.entries() {
            read.iter().for_each(|&read| readers[read].push(id));
        }
        let both = self.reads.iter().zip(&readers).map(|(down, up)| [&down[..], up].concat());
        let placed = program.partitions.iter().flat_map(|it| &it.slots).map(|slot| slot.relation);
        let pinned =
            &graph::reachable(&readers, delicate) | &graph::reachable(&both.collect(), placed);
        for id in self.groups.ids() {
            self.groups[id].is_pinned = pinned.contains(&id);
        }
    }

    /// Whether two written relations rest on none of the same facts.
    pub fn are_independent(&self, one: RelationId, other: RelationId) -> bool {
        let [one, other] = [one, other].map(|id| graph::reachable(&self.reads, [id]));
        one.is_disjoint(&other)
    }
}

/// Whether the rule means the same in any order of its steps, and however often it runs.
fn can_copy(rule: &Rule) -> bool {
    let has_effect = |value: &Expr| {
        matches!(
            value.operator(),
            Some(
                Operator::NewFrame(_)
                    | Operator::SeveralFrames
                    | Operator::Functor(Functor::Counter | Functor::NoteFiring)
            )
        )
    };
    let stands_alone = || {
        flow::stands_alone(&rule.heads, &Vec::from_iter(rule.body.iter().map(orient::reversible)))
    };
    !rule.body.iter().any(|step| matches!(step, Step::Let(_, it) if any_part(it, &has_effect)))
        && (rule.arrow != Arrow::IfNeeded || stands_alone())
}

fn any_part(value: &Expr, test: &impl Fn(&Expr) -> bool) -> bool {
    test(value) || value.operands().iter().any(|operand| any_part(operand, test))
}
