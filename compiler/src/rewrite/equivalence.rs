//! Keeps an equivalence in near-linear space: each value is stored with the leader of its class,
//! and two are equivalent if they have the same.
//!
//! Leaders spread along the asserted and concluded pairs, and the best one wins. The engine ranks
//! them in a shuffled order, so a value changes its leader about log n times however classes grow.

use std::collections::BTreeSet;

use super::build::new_variable;
use super::{Filter, Ranking, Rewriter, strata};
use crate::options::Target;
use crate::program::{
    Arrow, Atom, Comparison, RelationId, Rule, Step, Term, Type, VarId, View, ViewKind, opposite,
    walk,
};

/// The views of a relation of leaders.
const MEMBERS: usize = 0;
const WHOLE: usize = 1;

impl Rewriter<'_> {
    pub(super) fn equivalences(&mut self) {
        for id in self.program.relations.ids() {
            if self.program.relations[id].keeps.equivalence {
                self.equivalence(id);
            }
        }
    }

    fn equivalence(&mut self, id: RelationId) {
        let ty = self.program.relations[id].columns[0].ty.clone();
        let recursion = strata(&self.program).into_iter().find(|it| it.0.contains(&id));
        let mut recursion = recursion.map(|it| it.0).unwrap_or_default();
        let links = self.divert(id, "links");
        recursion.push(links);
        let leaders = self.leaders(id, "leaders");
        // In a live base the leaders that were overtaken stay, since later ones may rest on them.
        let (candidates, reached) = match self.is_live {
            true => (self.helper(id, "candidates"), self.leaders(id, "reached")),
            false => (leaders, leaders),
        };
        for rule in &mut self.program.rules {
            let head = rule.heads[0].relation;
            let (leaders, given) = match rule.arrow {
                Arrow::IfNeeded => (leaders, rule.heads[0].terms.first().and_then(Term::var)),
                _ => (if recursion.contains(&head) { reached } else { leaders }, None),
            };
            let spare = if head == links { spare_variables(rule) } else { Vec::new() };
            Expansion { id, leaders, ty: &ty, spare }.apply(rule, given.into_iter().collect());
        }
        for query in &mut self.program.queries {
            let given = query.given.iter().copied().collect();
            Expansion { id, leaders, ty: &ty, spare: Vec::new() }.apply(&mut query.rule, given);
        }

        let mut draft = self.draft(id, "is an equivalence");
        let [x, y, leader] = [(); 3].map(|()| draft.variable(&ty));
        let mut rules = Vec::new();
        for (one, other) in [(x, y), (y, x)] {
            let link = draft.has(links, &[x, y]);
            rules.push(draft.rule(vec![link.clone()], candidates, &[one, one]));
            let body = vec![draft.has(reached, &[one, leader]), link];
            rules.push(draft.rule(body, candidates, &[other, leader]));
        }
        if self.is_live {
            let followers = self.helper(id, "followers");
            self.program.relations[followers].columns.pop();
            (self.program.relations[followers].views, self.notes[followers]) = Default::default();
            rules.push(draft.rule(vec![draft.has(candidates, &[x, y])], reached, &[x, y]));
            let differ = Step::Compare(Term::Var(x), Comparison::Ne, Term::Var(y));
            rules.push(draft.rule(vec![draft.has(reached, &[x, y]), differ], followers, &[x]));
            let body = vec![draft.has(reached, &[x, y]), draft.lacks(followers, &[y])];
            rules.push(draft.rule(body, leaders, &[x, y]));
        } else {
            self.notes[links].filter = Some(Filter::Spanning);
        }
        self.notes[reached].filter = Some(Filter::Best(Ranking {
            group: vec![0],
            column: 1,
            merge: None,
            is_best_first: true,
            keeps_beaten: self.is_live,
            candidates: self.is_live.then_some(candidates),
        }));

        // No rule reads the pairs any more. They are derived only for those who ask.
        let relation = &self.program.relations[id];
        let members = Atom { view: Some(MEMBERS), ..draft.atom(leaders, &[y, leader]) };
        let body = vec![draft.has(leaders, &[x, leader]), Step::Query(members)];
        let is_checked = relation.functional || opposite(&self.program.relations, id).is_some();
        if self.target != Target::Batch && !relation.eager && !is_checked {
            rules.push(Rule { arrow: Arrow::IfNeeded, ..draft.rule(body, id, &[x, y]) });
        } else if self.target != Target::Batch || !relation.outputs.is_empty() || is_checked {
            rules.push(draft.rule(body, id, &[x, y]));
        } else {
            self.notes[id].counted_from = Some(leaders);
        }
        self.program.rules.extend(rules);
    }

    fn leaders(&mut self, id: RelationId, role: &str) -> RelationId {
        let leaders = self.helper(id, role);
        let view = |kind| View { name: String::new(), kind };
        self.program.relations[leaders].views =
            vec![view(ViewKind::Inverse(vec![1, 0])), view(ViewKind::Root)];
        self.notes[leaders].has_leaders = true;
        leaders
    }
}

/// The variables that a rule for an equivalence only passes from one proposition to its head. If
/// that proposition is of the same equivalence, one member of the class serves as well as all.
fn spare_variables(rule: &Rule) -> Vec<VarId> {
    let mut uses: Vec<VarId> = rule.heads[0].vars().collect();
    walk(&rule.body, &mut |step, _| uses.extend(step.vars()));
    let count = |var: VarId| uses.iter().filter(|&&used| used == var).count();
    let head = &rule.heads[0];
    head.vars().filter(|&var| count(var) == 2 && head.terms[0] != head.terms[1]).collect()
}

/// Replaces the propositions of one equivalence in one rule.
struct Expansion<'a> {
    id: RelationId,
    leaders: RelationId,
    ty: &'a Type,
    spare: Vec<VarId>,
}

impl Expansion<'_> {
    fn apply(&self, rule: &mut Rule, given: BTreeSet<VarId>) {
        let steps = std::mem::take(&mut rule.body);
        rule.body = self.path(steps, given, rule);
    }

    fn path(&self, steps: Vec<Step>, mut bound: BTreeSet<VarId>, rule: &mut Rule) -> Vec<Step> {
        let mut expanded = Vec::new();
        for mut step in steps {
            let vars = step.vars();
            if let Some(path) = step.nested_mut() {
                path.steps = self.path(std::mem::take(&mut path.steps), bound.clone(), rule);
            }
            match step.atom().filter(|atom| atom.relation == self.id) {
                Some(atom) => expanded.extend(self.pair(atom, &bound, rule).map(Step::Query)),
                None => expanded.push(step),
            }
            bound.extend(vars);
        }
        expanded
    }

    fn pair(
        &self,
        atom: &Atom,
        bound: &BTreeSet<VarId>,
        rule: &mut Rule,
    ) -> impl Iterator<Item = Atom> + use<> {
        let is_known = |term: &Term| term.var().is_none_or(|var| bound.contains(&var));
        let is_spare = |term: &Term| term.var().is_some_and(|var| self.spare.contains(&var));
        let (mut first, mut second) = (&atom.terms[0], &atom.terms[1]);
        if is_spare(first) || !is_known(first) && is_known(second) {
            (first, second) = (second, first);
        }
        let leader = match second.var().filter(|_| is_spare(second)) {
            Some(var) => var,
            None => new_variable(&mut rule.variables, &rule.text, "leader", self.ty.clone()),
        };
        let led = |term: &Term, otherwise| Atom {
            relation: self.leaders,
            view: (!is_known(term)).then_some(otherwise),
            terms: vec![term.clone(), Term::Var(leader)],
            at: atom.at.clone(),
        };
        let is_one_step = is_spare(second) || first == second;
        [Some(led(first, WHOLE)), (!is_one_step).then(|| led(second, MEMBERS))]
            .into_iter()
            .flatten()
    }
}
