//! Backward copies of a relation, for readers that do not know its frame: the adornments of magic
//! sets.
//!
//! A goal is a slot of the first column. To ask `may(u, i)` by `i`, lowering declares
//! `may_by_item(i, u)`, with the rules of `may` and what is asserted into it. A reader that knows no
//! column asks `whole_may(true, u, i)`, which has a single goal. A copy costs nothing until it is
//! asked.

use std::collections::BTreeMap;

use super::orient;
use super::state::State;
use super::views::name_by;
use crate::program::{Arrow, Atom, Constant, Rearranged, RelationId, Rule, Term, Type};

/// The copies, by their relation and the column that is their frame. A whole copy has none.
pub type Copies = BTreeMap<(RelationId, Option<usize>), RelationId>;

/// The proposition of a copy with this `frame` that says the same as `atom`.
pub fn redirect(atom: &Atom, copy: RelationId, frame: Option<usize>) -> Atom {
    let mut terms = atom.terms.clone();
    let first = frame.map_or(Term::Const(Constant::Bool(true)), |column| terms.remove(column));
    terms.insert(0, first);
    Atom { relation: copy, view: None, terms, at: atom.at.clone() }
}

impl State<'_> {
    /// Sees to it that a relation has a copy with this frame.
    pub fn copy(&mut self, source: RelationId, frame: Option<usize>) {
        if self.copies.contains_key(&(source, frame)) {
            return;
        }
        let relation = &self.program.relations[source];
        let name = match frame {
            Some(column) => name_by(relation, column),
            None => format!("whole_{}", relation.name),
        };
        let copy = self.declare_copy(source, &name, frame);
        self.groups[copy] = self.groups[source];
        self.copies.insert((source, frame), copy);
        for rule in self.all_rules(source) {
            self.add_rule(Rule { heads: vec![redirect(&rule.heads[0], copy, frame)], ..rule });
        }
    }

    /// A helper without rules, for facts of `source` with the column `frame` first.
    pub fn declare_copy(
        &mut self,
        source: RelationId,
        name: &str,
        frame: Option<usize>,
    ) -> RelationId {
        let mut types = self.types(source);
        let Rearranged { of, mut places } = (self.program.relations[source].rearranges.clone())
            .unwrap_or_else(|| Rearranged { of: source, places: (0..types.len()).collect() });
        for place in &mut places {
            *place = match frame {
                Some(column) if *place == column => 0,
                Some(column) if *place > column => *place,
                _ => *place + 1,
            };
        }
        let first = frame.map_or(Type::Bool, |column| types.remove(column));
        types.insert(0, first);
        let copy = self.declare(source, name, types);
        self.program.relations[copy].rearranges = Some(Rearranged { of, places });
        copy
    }

    /// Rules with one head each, and steps for any order, that give every fact of a relation.
    pub fn all_rules(&mut self, source: RelationId) -> Vec<Rule> {
        let mut rules = Vec::from_iter(self.heads(source).into_iter().map(|it| self.part(it)));
        if self.takes_facts(source) {
            let asserted = self.asserted(source);
            rules.push(self.passing_on(asserted, source, "has what is asserted"));
        }
        rules
    }

    /// A rule with only one of its heads, as a `:-` rule.
    pub fn part(&self, (id, head): (usize, usize)) -> Rule {
        let rule = &self.program.rules[id];
        let body = match rule.arrow {
            Arrow::IfNeeded => rule.body.iter().map(orient::reversible).collect(),
            _ => rule.body.clone(),
        };
        Rule { arrow: Arrow::Datalog, heads: vec![rule.heads[head].clone()], body, ..rule.clone() }
    }
}
