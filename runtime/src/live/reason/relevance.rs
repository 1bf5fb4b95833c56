//! Which relations can matter to a proof search.
//!
//! An assumption is worth making only if something can come of it, and if the lemma that refutes it
//! would be of use. Leaving out the others changes no verdict on a consistent base.

use super::shape::Shape;
use crate::Flow;
use crate::engine::Engine;
use crate::error::{Obstacle, Stop};
use crate::live::rules::Via;
use crate::ranking::{Filter, Order};
use crate::schema::{RelationId, RelationKind};

/// Each list has a flag for each relation.
pub(super) struct Relevance {
    /// The rules that lead to the goal or to a contradiction, each with its head.
    pub rules: Vec<(RelationId, &'static Shape)>,
    /// Its facts are worth assuming.
    pub assumable: Vec<bool>,
    /// It can gain facts during the search.
    pub open: Vec<bool>,
    /// Rules can give it facts during the search, so its opposite is a useful lemma at depth 2.
    pub derivable: Vec<bool>,
    /// Rules connect it with the goal.
    pub reached: Vec<bool>,
}

/// Raises a flag, and says whether it was down.
fn raise(flags: &mut [bool], at: usize) -> bool {
    !std::mem::replace(&mut flags[at], true)
}

impl Engine {
    /// What the user wrote that makes a rule non-monotone. The compiler adds rules with `!` for
    /// relations that keep only some facts, and for `the`.
    fn obstacle(&self, head: RelationId, shape: &Shape) -> Obstacle {
        let (relations, owner) = (self.schema.relations, self.known_as(head));
        let is_equivalence = |id: RelationId| {
            self.known_as(id) == owner
                && matches!(relations[id].filter, Some(Filter::Best(it)) if it.order == Order::Leader)
        };
        match relations[owner].inlet {
            Some(_) if (0..relations.len()).any(is_equivalence) => Obstacle::Equivalence,
            Some(_) => Obstacle::Selection,
            None if shape.nested().all(|id| relations[id].kind == RelationKind::Helper) => {
                Obstacle::Description
            }
            None => Obstacle::Step,
        }
    }

    /// Fails if the search would reach a `!` or an aggregate.
    pub(super) fn relevance(&mut self, goal: RelationId, depth: usize) -> Flow<Relevance> {
        let (relations, wires) = (self.schema.relations, &self.live.wiring().relations);
        let (all, none) = (0..relations.len(), vec![false; relations.len()]);
        let pair = |id: RelationId| [id].into_iter().chain(relations[id].opposite);
        let has_rules = |id: RelationId| !wires[id].shapes.is_empty();
        let can_clash = |&id: &RelationId| {
            let can_hold = |id| has_rules(id) || self.tables.count(id) > 0;
            let relation = &relations[id];
            relation.functional
                || relation.kind == RelationKind::Falsum
                || relation.opposite.is_some_and(can_hold)
        };

        let (mut rules, mut is_needed) = (Vec::new(), none.clone());
        let mut is_read: Vec<bool> = relations.iter().map(|it| it.functional).collect();
        let mut unvisited: Vec<_> = all.clone().filter(can_clash).chain(pair(goal)).collect();
        while let Some(id) = unvisited.pop() {
            for &shape in wires[id].shapes.iter().filter(|_| !is_needed[id]) {
                rules.push((id, shape));
                shape.reads().for_each(|read| is_read[read] = true);
                unvisited.extend(shape.reads().flat_map(pair));
            }
            is_needed[id] = true;
        }

        let (mut assumable, mut open, mut derivable) = (none.clone(), none.clone(), none.clone());
        pair(goal).for_each(|id| open[id] = true);
        // What cannot be listed must be asked for slot by slot, like what changes.
        let is_unlisted = |via: &Via| matches!(via, Via::Unlisted(_));
        all.clone().for_each(|id| open[id] |= wires[id].leads.iter().any(is_unlisted));
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (id, opposite) in all.clone().filter_map(|id| Some((id, relations[id].opposite?))) {
                let has_effect = is_read[id] || depth > 1 && has_rules(opposite);
                if has_effect && (is_read[opposite] || depth > 1 && derivable[id]) {
                    has_grown |= raise(&mut assumable, id);
                    (open[id], open[opposite]) = (true, true);
                }
            }
            for &(head, shape) in &rules {
                if shape.reads().any(|read| open[read]) {
                    has_grown |= raise(&mut derivable, head);
                    open[head] = true;
                }
            }
        }

        let (mut reached, mut has_grown) = (none, true);
        pair(goal).for_each(|id| reached[id] = true);
        while std::mem::take(&mut has_grown) {
            for &(head, shape) in &rules {
                if reached[head] || shape.reads().any(|read| reached[read] && open[read]) {
                    if shape.nested().next().is_some() || relations[head].filter.is_some() {
                        self.meter.rule = self.live.wiring().live.tasks[shape.task].rule;
                        return Err(Stop::Unsound(self.obstacle(head, shape)));
                    }
                    for id in shape.reads().chain([head]) {
                        has_grown |= raise(&mut reached, id);
                        pair(id).filter(|_| open[id]).for_each(|id| reached[id] = true);
                    }
                }
            }
        }
        rules.retain(|&(head, _)| reached[head] && open[head]);
        Ok(Relevance { rules, assumable, open, derivable, reached })
    }
}
