//! Gives each reader of a relation that may not end a copy of its own, if one demand cannot serve
//! them all. This stands for the adornments and the labels of magic sets.
//!
//! Copies repeat work, and those of one relation can call for copies of the next. So they are tried
//! a limited number of times, and kept only if they bring an endless recursion under demand.

use std::collections::{BTreeMap, BTreeSet};

use super::{Outcome, Unserved};
use crate::program::{Fact, RelationId, Rule};
use crate::rewrite::build::redirect;
use crate::rewrite::{Rewriter, reads};

const MOST_TRIALS: usize = 16;

impl Rewriter<'_> {
    /// Takes the outcome of a trial on the program, and returns that on what it has become.
    pub(super) fn separate(&mut self, mut best: Outcome) -> Outcome {
        let endless = |it: &[Unserved]| it.iter().filter(|group| group.may_not_end).count();
        let (mut current, mut unserved) = (self.clone(), best.unserved.clone());
        let (mut tried, mut trials) = (BTreeSet::new(), 0);
        while endless(&best.unserved) > 0
            && trials < MOST_TRIALS
            && let Some(group) = unserved.iter().find(|it| tried.insert(it.members[0]))
        {
            let mut next = current.clone();
            let Some(copies) = next.copy_for_readers(&group.members) else { continue };
            let outcome = next.trial();
            trials += 1;
            if outcome.unserved.iter().any(|it| copies.contains(&it.members[0])) {
                continue;
            }
            (current, unserved) = (next, outcome.unserved.clone());
            if endless(&unserved) < endless(&best.unserved) {
                (*self, best) = (current.clone(), outcome);
            }
        }
        best
    }

    /// The `members` and their copies, if they have several readers and no file to be read again.
    fn copy_for_readers(&mut self, members: &[RelationId]) -> Option<BTreeSet<RelationId>> {
        let program = &self.program;
        let head = |rule: &Rule| rule.heads[0].relation;
        let reads_any =
            |rule: &Rule, ids: &BTreeSet<_>| reads(rule).iter().any(|it| ids.contains(it));
        let mut copied = BTreeSet::from_iter(members.iter().copied());
        while let Some(fields) = program.rules.iter().find(|rule| {
            program.relations[head(rule)].holds_fields
                && !copied.contains(&head(rule))
                && reads_any(rule, &copied)
        }) {
            copied.insert(head(fields));
        }
        let (own, mut readers): (Vec<usize>, Vec<usize>) =
            (0..program.rules.len()).partition(|&at| copied.contains(&head(&program.rules[at])));
        readers.retain(|&at| reads_any(&program.rules[at], &copied));
        if readers.len() < 2 || members.iter().any(|&id| !program.relations[id].inputs.is_empty()) {
            return None;
        }
        let mut all = copied.clone();
        for (number, reader) in readers.into_iter().enumerate().skip(1) {
            let copies: BTreeMap<_, _> =
                copied.iter().map(|&id| (id, self.twin(id, number))).collect();
            let to = |id| copies.get(&id).copied().unwrap_or(id);
            redirect(&mut self.program.rules[reader].body, &to);
            for &at in &own {
                let mut rule = self.program.rules[at].clone();
                rule.heads[0].relation = to(head(&rule));
                redirect(&mut rule.body, &to);
                self.program.rules.push(rule);
            }
            all.extend(copies.into_values());
        }
        Some(all)
    }

    /// A helper with the facts that the program lists for `source`, and as yet no rules.
    fn twin(&mut self, source: RelationId, number: usize) -> RelationId {
        let twin = self.helper(source, &format!("copy {number}"));
        let relations = &mut self.program.relations;
        (relations[twin].magic, relations[twin].holds_fields) =
            (relations[source].magic, relations[source].holds_fields);
        let listed = self.program.facts.iter().filter(|fact| fact.relation == source);
        let listed: Vec<_> = listed.map(|fact| Fact { relation: twin, ..fact.clone() }).collect();
        self.program.facts.extend(listed);
        twin
    }
}
