//! Chaining without double recursion, after section 5 of Sandewall's paper on property lists.
//!
//! A chaining rule is `q(x, z) <- r(x, y), p(y, z)`. If a set of them is associative, the second
//! step need only follow *links*: the asserted facts of `p`, and what its other rules conclude. All
//! goals are then at the frame `x`, and one search from left to right answers them.

use std::collections::{BTreeMap, BTreeSet};

use super::associative::{self, Chain};
use super::{Rewriter, dependencies};
use crate::graph::reachable;
use crate::program::{Arrow, Atom, RelationId, Rule, Step, opposite, walk};

impl Rewriter<'_> {
    pub(super) fn chain(&mut self) {
        let is_backward = |rule: &&Rule| rule.arrow == Arrow::IfNeeded;
        let backward: BTreeSet<RelationId> =
            self.program.rules.iter().filter(is_backward).map(|it| it.heads[0].relation).collect();
        let exposed = self.exposed(&backward);
        let rules = self.program.rules.iter().enumerate();
        let chains = rules.filter_map(|(position, rule)| Chain::new(position, rule, &backward));
        let chains = chains.filter(|chain| !exposed.contains(&chain.head().relation));
        let chains = associative::subset(chains.collect());

        let heads: BTreeSet<RelationId> = chains.iter().map(|it| it.head().relation).collect();
        let continued = chains.iter().map(|it| it.right().relation).filter(|it| heads.contains(it));
        let continued: BTreeSet<RelationId> = continued.collect();
        let steps: BTreeMap<usize, usize> =
            chains.iter().map(|it| (it.position, it.step)).collect();
        let mut links = BTreeMap::new();
        for id in continued {
            let rules = self.program.rules.iter().enumerate();
            let mut others = rules.filter(|(position, _)| !steps.contains_key(position));
            let has_others = others.any(|(_, rule)| rule.heads.iter().any(|it| it.relation == id));
            links.insert(id, (self.mirror(id), has_others.then(|| self.helper(id, "links"))));
        }
        for (position, mut rule) in std::mem::take(&mut self.program.rules).into_iter().enumerate()
        {
            let Some(&step) = steps.get(&position) else {
                let link = |head: &Atom| {
                    Some(Atom { relation: links.get(&head.relation)?.1?, ..head.clone() })
                };
                let heads: Vec<Atom> = rule.heads.iter().filter_map(link).collect();
                let copy = (!heads.is_empty()).then(|| Rule { heads, ..rule.clone() });
                self.program.rules.extend([rule].into_iter().chain(copy));
                continue;
            };
            let right = rule.body[step].atom().expect("it chains").clone();
            let (first, second) =
                links.get(&right.relation).copied().unwrap_or((right.relation, None));
            for relation in [first].into_iter().chain(second) {
                rule.body[step] = Step::Query(Atom { relation, ..right.clone() });
                self.program.rules.push(rule.clone());
            }
        }
    }

    /// The relations that must keep their rules. The rewrite asks for fewer goals and so stores
    /// fewer facts, which an if-added rule, a view, `retrieve` or a partition could notice.
    fn exposed(&self, backward: &BTreeSet<RelationId>) -> BTreeSet<RelationId> {
        let (program, relations) = (&self.program, &self.program.relations);
        let is_checked = |&id: &RelationId| {
            relations[id].functional || relations[id].eager || opposite(relations, id).is_some()
        };
        let mut seen: Vec<RelationId> = backward.iter().copied().filter(is_checked).collect();
        for rule in program.rules.iter().chain(program.queries.iter().map(|query| &query.rule)) {
            walk(&rule.body, &mut |step, is_nested| {
                let Some(atom) = step.atom().filter(|it| backward.contains(&it.relation)) else {
                    return;
                };
                let stands =
                    relations[atom.relation].standing && !std::ptr::eq(step, &rule.body[0]);
                let waits = rule.arrow == Arrow::IfAdded && !is_nested && !stands;
                if waits || atom.view.is_some() || matches!(step, Step::Retrieve(_)) {
                    seen.push(atom.relation);
                }
            });
        }
        let (mut readers, mut neighbours) =
            (relations.each_with(Vec::new()), dependencies(program));
        for (id, read) in neighbours.entries() {
            read.iter().for_each(|&read| readers[read].push(id));
        }
        neighbours.iter_mut().zip(&readers).for_each(|(all, readers)| all.extend(readers));
        let placed = program.partitions.iter().flat_map(|it| &it.slots).map(|slot| slot.relation);
        &reachable(&readers, seen) | &reachable(&neighbours, placed)
    }
}
