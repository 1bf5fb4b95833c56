//! Relations that keep only some of their facts: the best, the join, the undropped, or a choice.
//!
//! A batch run filters what rules conclude, and takes the best first, as Dijkstra's algorithm does,
//! where [`monotone`] allows. A live base must also know the losers, since they may win after a
//! retraction, so there rules conclude into a helper of candidates. What depends on the order of
//! derivation cannot be kept current, and is refused in a live base.

use std::collections::{BTreeMap, BTreeSet};

use super::build::redirect;
use super::monotone::{self, Flow};
use super::{Filter, Ranking, Rewriter, dependencies, reads, strata};
use crate::diagnostic::{Code, Diagnostic};
use crate::graph::reachable;
use crate::options::Target;
use crate::program::{
    Arrow, Comparison, Extreme, Merge, PerRelation, RelationId, Rule, Step, Term,
};

impl Rewriter<'_> {
    /// Returns whether the program can run.
    pub(super) fn select(&mut self, found: &mut Vec<Diagnostic>) -> bool {
        let (known, edges) = (found.len(), dependencies(&self.program));
        let mut work = Vec::new();
        for (members, is_recursive) in strata(&self.program) {
            let mut ranked = BTreeMap::new();
            for &id in &members {
                ranked.extend(self.ranking(id).map(|ranking| (id, ranking)));
                let is_ranked = ranked.contains_key(&id);
                found.extend(self.refusal(id, &members, is_recursive, is_ranked, &edges));
            }
            work.push((members, is_recursive, ranked));
        }
        if found.len() > known {
            return false;
        }
        for (members, is_recursive, ranked) in work {
            for &id in &members {
                let choices = &self.program.relations[id].keeps.choices;
                if !choices.is_empty() {
                    self.notes[id].filter = Some(Filter::Choice(choices.clone()));
                } else if !is_recursive && !ranked.contains_key(&id) && self.drops(id).count() > 0 {
                    let all = self.divert(id, "candidates");
                    self.subtract(id, all, "keeps what no other fact subsumes");
                }
                if !is_recursive {
                    self.program.relations[id].keeps.limit = None;
                }
            }
            if !ranked.is_empty() {
                self.rank(&members, is_recursive, ranked, found);
            }
        }
        true
    }

    fn drops(&self, id: RelationId) -> impl Iterator<Item = &Rule> {
        self.program.rules.iter().filter(move |rule| rule.drops && rule.heads[0].relation == id)
    }

    /// The order of a relation that is declared with one, or whose one `#[drop]` rule is one.
    fn ranking(&self, id: RelationId) -> Option<Ranking> {
        let relation = &self.program.relations[id];
        let (group, column, merge) = match relation.keeps.merge.clone() {
            Some((merge, column)) => {
                ((0..relation.columns.len()).filter(|&at| at != column).collect(), column, merge)
            }
            None => {
                let [rule] = self.drops(id).collect::<Vec<_>>()[..] else { return None };
                let (group, column, extreme) =
                    order_of(rule).filter(|it| relation.columns[it.1].ty.is_ranked())?;
                (group, column, Merge::Extreme(extreme))
            }
        };
        Some(Ranking {
            group,
            column,
            merge: Some(merge),
            is_best_first: false,
            keeps_beaten: false,
            candidates: None,
        })
    }

    /// Why a relation cannot be kept, if it cannot.
    fn refusal(
        &self,
        id: RelationId,
        members: &[RelationId],
        is_recursive: bool,
        is_ranked: bool,
        edges: &PerRelation<Vec<RelationId>>,
    ) -> Option<Diagnostic> {
        let (relation, dropping) = (&self.program.relations[id], self.drops(id).next());
        let (name, keeps) = (&relation.name, &relation.keeps);
        let is_limited = keeps.limit.is_some() && is_recursive;
        if !self.is_live || !keeps.is_selective() && dropping.is_none() {
            return None;
        }
        let cannot = |at, what: &str, why: &str| {
            let message = format!("{what} cannot be live: {why}");
            Some(Diagnostic::new(Code::Unsupported, at, message).help(match self.target {
                Target::Batch => "this run is live because it has `<-` rules; write them with `:-`",
                _ => "it works in a batch run: `allog run` without a script, or `check --batch`",
            }))
        };
        let why = "its facts depend on the order in which they are derived";
        if !keeps.choices.is_empty() {
            return cannot(&relation.at, &format!("the choice in `{name}`"), why);
        } else if is_limited {
            return cannot(&relation.at, &format!("the limit on the size of `{name}`"), why);
        } else if let Some(rule) = dropping.filter(|_| is_recursive && !is_ranked) {
            let why = "in a recursion, only a least or greatest value can be kept current";
            return cannot(&rule.at, &format!("this subsumption in `{name}`"), why);
        }
        let is_backward = |rule: &&Rule| {
            rule.arrow == Arrow::IfNeeded && members.contains(&rule.heads[0].relation)
        };
        if let Some(rule) = self.program.rules.iter().find(is_backward) {
            let message =
                format!("`{name}` must see all its facts, but this rule cannot list them");
            return Some(Diagnostic::new(Code::Unsupported, &rule.at, message));
        }
        let needed = reachable(edges, [id]);
        let mut partitions = self.program.partitions.iter();
        let partition =
            partitions.find(|it| it.slots.iter().any(|slot| needed.contains(&slot.relation)))?;
        let message =
            format!("`{name}` must see all its facts, but a partition can hold some back");
        let found = Diagnostic::new(Code::Unsupported, &relation.at, message);
        Some(found.label(&partition.at, "this has the relation, or one that it depends on"))
    }

    /// Makes `id` the facts of `all` that no `#[drop]` rule with the head `all` concludes.
    fn subtract(&mut self, id: RelationId, all: RelationId, says: &str) {
        let dropped = self.helper(id, "dropped");
        self.notes[dropped].stands_for = None;
        for rule in &mut self.program.rules {
            if rule.drops && rule.heads[0].relation == all {
                (rule.drops, rule.heads[0].relation) = (false, dropped);
                redirect(&mut rule.body, &|read| if read == id { all } else { read });
            }
        }
        let mut draft = self.draft(id, says);
        let row = draft.row(&self.program.relations[id]);
        let body = vec![draft.has(all, &row), draft.lacks(dropped, &row)];
        self.program.rules.push(draft.rule(body, id, &row));
    }

    fn rank(
        &mut self,
        members: &[RelationId],
        is_recursive: bool,
        ranked: BTreeMap<RelationId, Ranking>,
        found: &mut Vec<Diagnostic>,
    ) {
        self.program.rules.retain(|it| !(it.drops && ranked.contains_key(&it.heads[0].relation)));
        let Flow { carriers, fault } = monotone::analyse(&self.program, members, &ranked);
        let relations = &self.program.relations;
        let counts_rounds = members.iter().any(|&id| {
            let keeps = &relations[id].keeps;
            keeps.limit.is_some() || !keeps.choices.is_empty() || self.drops(id).count() > 0
        });
        // A carrier is an unranked member that passes ranked values on. It also holds what came of
        // values that were beaten later, so if anything outside reads it, it must be derived again.
        let is_seen = |id: &RelationId| {
            let is_outside = |rule: &&Rule| !members.contains(&rule.heads[0].relation);
            let mut readers = self.program.rules.iter().filter(is_outside);
            relations[*id].is_reported() || readers.any(|rule| reads(rule).contains(id))
        };
        let shows_losers = carriers.iter().any(is_seen);
        let is_declared = ranked.keys().all(|&id| relations[id].keeps.merge.is_some());
        if !self.is_live && (counts_rounds || !shows_losers || !is_declared) {
            let is_best_first = is_recursive && fault.is_none() && !counts_rounds && !shows_losers;
            for (id, ranking) in ranked {
                self.notes[id].filter = Some(Filter::Best(Ranking { is_best_first, ..ranking }));
            }
            return;
        }
        found.extend(fault.filter(|_| self.is_live));
        self.layer(members, is_recursive, ranked, &carriers);
    }

    /// Runs a recursion on helpers, and derives its ranked members and `carriers` from the result.
    fn layer(
        &mut self,
        members: &[RelationId],
        is_recursive: bool,
        ranked: BTreeMap<RelationId, Ranking>,
        carriers: &[RelationId],
    ) {
        let hidden = ranked.keys().chain(carriers).filter(|_| is_recursive);
        let inner: BTreeMap<_, _> = hidden.map(|&id| (id, self.helper(id, "reached"))).collect();
        for mut rule in std::mem::take(&mut self.program.rules) {
            let head = rule.heads[0].relation;
            if carriers.contains(&head) {
                self.program.rules.push(rule.clone());
                rule.heads[0].relation = inner[&head];
            }
            if members.contains(&head) {
                redirect(&mut rule.body, &|read| inner.get(&read).copied().unwrap_or(read));
            }
            self.program.rules.push(rule);
        }
        for &id in carriers {
            let mirror = self.mirror(id);
            self.copy(self.draft(id, "has what is asserted"), mirror, inner[&id]);
        }
        for (id, ranking) in ranked {
            let (candidates, kept) =
                (self.divert(id, "candidates"), inner.get(&id).copied().unwrap_or(id));
            let is_min = ranking.merge == Some(Merge::Extreme(Extreme::Min));
            let says = match ranking.is_join() {
                true => "joins its values",
                false if is_min => "keeps the least value",
                false => "keeps the greatest value",
            };
            self.copy(self.draft(id, says), candidates, kept);
            let ty = &self.program.relations[id].columns[ranking.column].ty;
            if is_recursive && ranking.needs_code(ty) {
                // The values that the recursion has reached are candidates in their turn.
                self.copy(self.draft(id, says), kept, id);
                let last = Ranking { candidates: Some(kept), ..ranking.clone() };
                self.notes[id].filter = Some(Filter::Best(last));
            } else if is_recursive {
                let mut draft = self.draft(id, says);
                let [row, mut rival] = [(); 2].map(|()| draft.row(&self.program.relations[id]));
                ranking.group.iter().for_each(|&column| rival[column] = row[column]);
                let [own, other] = [&row, &rival].map(|it| Term::Var(it[ranking.column]));
                let comparison = if is_min { Comparison::Lt } else { Comparison::Gt };
                let beats = Step::Compare(other, comparison, own);
                let body = vec![draft.has(kept, &row), draft.has(kept, &rival), beats];
                self.program.rules.push(Rule { drops: true, ..draft.rule(body, kept, &row) });
                self.subtract(id, kept, says);
            }
            self.notes[kept].filter = Some(Filter::Best(Ranking {
                is_best_first: is_recursive,
                keeps_beaten: is_recursive,
                candidates: Some(candidates),
                ..ranking
            }));
        }
    }
}

/// The group, the column and the direction by which a `#[drop]` rule compares, if that is all it
/// does.
fn order_of(rule: &Rule) -> Option<(Vec<usize>, usize, Extreme)> {
    let loser = &rule.heads[0];
    let atoms: Vec<_> = rule.body.iter().filter_map(Step::atom).collect();
    let winner = atoms.iter().find(|atom| !atom.is(loser))?;
    let [lost, won] = [loser, winner].map(|atom| atom.vars().collect::<Vec<_>>());
    let arity = loser.terms.len();
    if atoms.len() != 2 || winner.relation != loser.relation || lost.len() + won.len() < 2 * arity {
        return None;
    }
    let group: Vec<usize> = (0..arity).filter(|&column| lost[column] == won[column]).collect();
    let distinct = BTreeSet::from_iter(lost.iter().chain(&won));
    let (mut compared, mut extreme, mut is_strict) = (None, None, false);
    for step in rule.body.iter().filter(|step| step.atom().is_none()) {
        let Step::Compare(Term::Var(left), comparison, Term::Var(right)) = step else {
            return None;
        };
        let is_pair =
            |&at: &usize| [(*left, *right), (*right, *left)].contains(&(lost[at], won[at]));
        let column = (0..arity).find(is_pair).filter(|column| !group.contains(column))?;
        let is_less = match comparison {
            Comparison::Eq => return None,
            Comparison::Ne => None,
            _ => Some(matches!(comparison, Comparison::Lt | Comparison::Le)),
        };
        let direction = is_less.map(|is_less| match is_less == (*left == won[column]) {
            true => Extreme::Min,
            false => Extreme::Max,
        });
        if *compared.get_or_insert(column) != column
            || direction.is_some_and(|it| *extreme.get_or_insert(it) != it)
        {
            return None;
        }
        is_strict |= !matches!(comparison, Comparison::Le | Comparison::Ge);
    }
    (is_strict && distinct.len() == 2 * arity - group.len()).then_some((group, compared?, extreme?))
}
