//! Makes helper relations and their rules.

use super::{Note, Rewriter};
use crate::program::{
    Arrow, Atom, Nested, PartitionSlot, Relation, RelationId, RelationKind, Rule, Step, Term, Type,
    VarId, Variable,
};
use crate::spelling;

/// A variable that no other in the rule is named like, nor anything in its text.
pub fn new_variable(variables: &mut Vec<Variable>, text: &str, stem: &str, ty: Type) -> VarId {
    let is_free = |name: &String| {
        !text.contains(name) && variables.iter().all(|variable| variable.name != name)
    };
    let name = (1..).map(|number| format!("{stem}_{number}")).find(is_free);
    let name = spelling::ident(&name.expect("the numbers do not end"));
    variables.push(Variable { name, anonymous: false, ty: Some(ty) });
    variables.len() - 1
}

/// Has a rule read other relations, with the same columns and views.
pub fn redirect(steps: &mut [Step], to: &impl Fn(RelationId) -> RelationId) {
    for step in steps {
        match step {
            Step::Query(atom) | Step::Retrieve(atom) => atom.relation = to(atom.relation),
            Step::Not(path) | Step::Aggregate { path, .. } | Step::Alternative(path) => {
                redirect(&mut path.steps, to)
            }
            _ => {}
        }
    }
}

/// An if-added rule that a declaration stands for, as it is put together.
pub struct Draft(Rule);

impl Draft {
    pub fn variable(&mut self, ty: &Type) -> VarId {
        new_variable(&mut self.0.variables, "", "value", ty.clone())
    }

    /// A variable for each column.
    pub fn row(&mut self, relation: &Relation) -> Vec<VarId> {
        relation.columns.iter().map(|column| self.variable(&column.ty)).collect()
    }

    pub fn atom(&self, relation: RelationId, vars: &[VarId]) -> Atom {
        let terms = vars.iter().copied().map(Term::Var).collect();
        Atom { relation, view: None, terms, at: self.0.at.clone() }
    }

    pub fn has(&self, relation: RelationId, vars: &[VarId]) -> Step {
        Step::Query(self.atom(relation, vars))
    }

    pub fn lacks(&self, relation: RelationId, vars: &[VarId]) -> Step {
        let (outer, steps) = (vars.to_vec(), vec![self.has(relation, vars)]);
        Step::Not(Nested { outer, steps, at: self.0.at.clone() })
    }

    pub fn rule(&self, body: Vec<Step>, head: RelationId, vars: &[VarId]) -> Rule {
        Rule { heads: vec![self.atom(head, vars)], body, ..self.0.clone() }
    }
}

impl Rewriter<'_> {
    /// A new relation with the columns and views of `source`.
    pub(super) fn helper(&mut self, source: RelationId, role: &str) -> RelationId {
        let Relation { name, columns, views, at, .. } = &self.program.relations[source];
        let plain =
            Relation::plain(format!("{name} {role}"), RelationKind::Helper, columns.clone(), at);
        self.program.relations.push(Relation { views: views.clone(), ..plain });
        let stands_for = self.notes[source].stands_for.or(Some(source));
        let places = self.notes[source].places.clone();
        self.notes.push(Note { stands_for, places, ..Note::default() })
    }

    /// The relation of the facts that were asserted into `source`, and of its lemmas.
    pub(super) fn mirror(&mut self, source: RelationId) -> RelationId {
        let relations = &self.program.relations;
        relations.find(|it| it.keeps.copies(source, true)).unwrap_or_else(|| {
            let mirror = self.helper(source, "asserted");
            self.program.relations[mirror].keeps = crate::program::Keeping::copy_of(source);
            mirror
        })
    }

    /// A declared mirror changes in the same operations as its source, so it shares its partitions.
    pub(super) fn place_mirrors(&mut self) {
        for (mirror, relation) in self.program.relations.entries() {
            let Some(source) = relation.keeps.asserted_of else { continue };
            self.notes[mirror].stands_for = Some(source);
            for partition in &mut self.program.partitions {
                let shared = partition.slots.iter().filter(|slot| slot.relation == source);
                let shared = shared.map(|slot| PartitionSlot { relation: mirror, ..slot.clone() });
                partition.slots.extend(shared.collect::<Vec<_>>());
            }
        }
    }

    /// The start of a rule whose text is the name of `about`, and then `says`.
    pub(super) fn draft(&self, about: RelationId, says: &str) -> Draft {
        let Relation { name, at, .. } = &self.program.relations[about];
        Draft(Rule {
            arrow: Arrow::IfAdded,
            heads: Vec::new(),
            drops: false,
            body: Vec::new(),
            variables: Vec::new(),
            text: format!("{name} {says}"),
            origin: self.sources.origin(at),
            allowed: Vec::new(),
            layout: None,
            filters: 0,
            at: at.clone(),
        })
    }

    /// Adds the rule that concludes each fact of `from` into `to`.
    pub(super) fn copy(&mut self, mut draft: Draft, from: RelationId, to: RelationId) {
        let row = draft.row(&self.program.relations[to]);
        self.program.rules.push(draft.rule(vec![draft.has(from, &row)], to, &row));
    }

    /// Sends all that is asserted or concluded into `id` to a new helper.
    pub(super) fn divert(&mut self, id: RelationId, role: &str) -> RelationId {
        let inlet = self.helper(id, role);
        self.notes[id].inlet = Some(inlet);
        let heads = self.program.rules.iter_mut().flat_map(|rule| &mut rule.heads);
        heads.filter(|head| head.relation == id).for_each(|head| head.relation = inlet);
        inlet
    }

    /// Leaves each rule one head, so that heads can be treated apart.
    pub(super) fn split_heads(&mut self) {
        for rule in std::mem::take(&mut self.program.rules) {
            let part = |head: &Atom| Rule { heads: vec![head.clone()], ..rule.clone() };
            self.program.rules.extend(rule.heads.iter().map(part));
        }
    }
}
