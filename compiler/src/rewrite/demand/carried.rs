//! Finds the columns that a recursion carries from its premises to its conclusions: unchanged, or
//! counted in one direction.
//!
//! A column of one member is followed back through every rule, by constant offsets, to a column of
//! each other member. Where a value is in two columns the first is taken, which may miss the other.

use std::collections::BTreeMap;

use super::equation::Offset;
use crate::program::{Atom, Extreme, RelationId, Rule, Step, Term, VarId};

/// A counter that takes longer steps could wrap round within a run.
const LONGEST_STEP: i128 = 1 << 16;

pub struct Carried {
    /// One for each member of the recursion.
    pub columns: BTreeMap<RelationId, usize>,
    /// The end towards which the rules count. Without one they leave the value as it is.
    pub towards: Option<Extreme>,
}

impl Carried {
    /// How `rules`, which conclude the `members`, carry this column of the first of them.
    pub fn find(column: usize, members: &[RelationId], rules: &[&Rule]) -> Option<Self> {
        let mut it = Self { columns: BTreeMap::from([(members[0], column)]), towards: None };
        let mut open = vec![members[0]];
        while let Some(id) = open.pop() {
            for rule in rules.iter().filter(|rule| rule.heads[0].relation == id) {
                let concluded = &rule.heads[0].terms[it.columns[&id]];
                let offsets = concluded.var().map(|var| offsets(var, &rule.body));
                let growth = |term: &Term| match term == concluded {
                    true => Some(0),
                    false => offsets.as_ref()?.get(&term.var()?).copied(),
                };
                for premise in premises(rule, members) {
                    let column = it.columns.get(&premise.relation).copied().or_else(|| {
                        open.push(premise.relation);
                        premise.terms.iter().position(|term| growth(term).is_some())
                    })?;
                    it.columns.insert(premise.relation, column);
                    it.count(growth(&premise.terms[column])?)?;
                }
            }
        }
        (it.columns.len() == members.len()).then_some(it)
    }

    /// Fails if a step of this length does not fit those so far.
    fn count(&mut self, growth: i128) -> Option<()> {
        let towards = if growth > 0 { Extreme::Max } else { Extreme::Min };
        let fits = growth == 0 || *self.towards.get_or_insert(towards) == towards;
        (fits && growth.abs() <= LONGEST_STEP).then_some(())
    }
}

/// The propositions of a rule that read one of `members`.
pub fn premises<'a>(rule: &'a Rule, members: &[RelationId]) -> impl Iterator<Item = &'a Atom> {
    rule.body.iter().filter_map(Step::atom).filter(|atom| members.contains(&atom.relation))
}

/// By how much `var` exceeds each variable from which it differs by a constant.
fn offsets(var: VarId, body: &[Step]) -> BTreeMap<VarId, i128> {
    let mut known = BTreeMap::from([(var, 0)]);
    let equations: Vec<Offset> = body.iter().filter_map(Offset::of).collect();
    loop {
        let next =
            equations.iter().find_map(|it| match (known.get(&it.result), known.get(&it.source)) {
                (Some(excess), None) => Some((it.source, excess + it.amount)),
                (None, Some(excess)) => Some((it.result, excess - it.amount)),
                _ => None,
            });
        let Some((var, excess)) = next else { return known };
        known.insert(var, excess);
    }
}
