//! Which relations can matter to a proof search.
//!
//! An assumption is worth making only if something can come of it, and if the lemma that refutes it
//! would be of use. Leaving out the others changes no verdict on a consistent base.

use allog_core::RelationId;
use allog_core::store::schema::RelationKind;

use crate::complete::{Leads, Via};
use crate::error::{Error, Obstacle};
use crate::ranking::{Filter, Order};
use crate::reason::outline::RuleOutline;
use crate::reason::reasoner::Reasoner;

/// Each list has a flag for each relation.
pub struct Relevance {
    /// The rules that lead to the goal or to a contradiction, each with its head.
    pub rules: Vec<(RelationId, &'static RuleOutline)>,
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
#[inline]
fn raise(flags: &mut [bool], at: RelationId) -> bool {
    !std::mem::replace(&mut flags[at], true)
}

/// What the user wrote that makes a rule non-monotone. The compiler adds rules with `!` for
/// relations that keep only some facts, and for `the`.
#[inline]
fn obstacle(kb: &Reasoner<'_>, head: RelationId, rule: &RuleOutline) -> Obstacle {
    let (relations, owner) = (kb.schema.relations, kb.known_as(head));
    let is_equivalence = |id: RelationId| {
        kb.known_as(id) == owner
            && matches!(Filter::of(&relations[id]), Some(Filter::Best(it)) if it.order == Order::Leader)
    };
    match relations[owner].inlet {
        Some(_) if kb.schema.visible().any(|(id, _)| is_equivalence(id)) => Obstacle::Equivalence,
        Some(_) => Obstacle::Selection,
        None if rule.describes => Obstacle::Description,
        None => Obstacle::Step,
    }
}

/// Fails if the search would reach a `!` or an aggregate.
#[inline]
pub fn relevance(kb: &Reasoner<'_>, goal: RelationId, depth: usize) -> Result<Relevance, Error> {
    let relations = kb.schema.relations;
    let (all, none) = (kb.schema.visible().map(|(id, _)| id), vec![false; relations.len()]);
    let pair = |id: RelationId| [id].into_iter().chain(relations[id].opposite);
    let has_rules = |id: RelationId| !kb.rules_of(id).is_empty();
    let can_clash = |&id: &RelationId| {
        let can_hold = |id| has_rules(id) || kb.tables().count(id) > 0;
        let relation = &relations[id];
        relation.functional
            || relation.kind == RelationKind::Falsum
            || relation.opposite.is_some_and(can_hold)
    };

    let (mut rules, mut is_needed) = (Vec::new(), none.clone());
    let mut is_read: Vec<bool> = relations.iter().map(|it| it.functional).collect();
    let mut unvisited: Vec<_> = all.clone().filter(can_clash).chain(pair(goal)).collect();
    while let Some(id) = unvisited.pop() {
        for rule in kb.rules_of(id).iter().filter(|_| !is_needed[id]) {
            rules.push((id, rule));
            rule.reads().for_each(|read| is_read[read] = true);
            unvisited.extend(rule.reads().flat_map(pair));
        }
        is_needed[id] = true;
    }

    let (mut assumable, mut open, mut derivable) = (none.clone(), none.clone(), none.clone());
    pair(goal).for_each(|id| open[id] = true);
    // What cannot be listed must be asked for slot by slot, like what changes.
    let leads = Leads::of(kb.base.program).iter();
    leads.filter(|lead| matches!(lead.1, Via::Unlisted(_))).for_each(|lead| open[lead.0] = true);
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (id, opposite) in all.clone().filter_map(|id| Some((id, relations[id].opposite?))) {
            let has_effect = is_read[id] || depth > 1 && has_rules(opposite);
            if has_effect && (is_read[opposite] || depth > 1 && derivable[id]) {
                has_grown |= raise(&mut assumable, id);
                (open[id], open[opposite]) = (true, true);
            }
        }
        for &(head, rule) in &rules {
            if rule.reads().any(|read| open[read]) {
                has_grown |= raise(&mut derivable, head);
                open[head] = true;
            }
        }
    }

    let (mut reached, mut has_grown) = (none, true);
    pair(goal).for_each(|id| reached[id] = true);
    while std::mem::take(&mut has_grown) {
        for &(head, rule) in &rules {
            if reached[head] || rule.reads().any(|read| reached[read] && open[read]) {
                if rule.nested().next().is_some() || relations[head].filter.is_some() {
                    let text = kb.schema.rules[kb.position_of(rule)].to_owned();
                    return Err(Error::Unsound { rule: text, obstacle: obstacle(kb, head, rule) });
                }
                for id in rule.reads().chain([head]) {
                    has_grown |= raise(&mut reached, id);
                    pair(id).filter(|_| open[id]).for_each(|id| reached[id] = true);
                }
            }
        }
    }
    rules.retain(|&(head, _)| reached[head] && open[head]);
    Ok(Relevance { rules, assumable, open, derivable, reached })
}
