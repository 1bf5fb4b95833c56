//! Notices contradictions as facts come and go.

use super::justify::{Record, Scope};
use super::{Claim, Proof, Revision};
use crate::engine::Engine;
use crate::schema::{RelationId, RelationKind};
use crate::slots::SortedRows;
use crate::{Error, Flow, Frame};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::live) enum Cause {
    /// The fact, which is positive, and its opposite.
    Opposites,
    /// The fact is not the first in its functional slot.
    SecondValue,
    /// The fact is the head of a `false` rule.
    Falsum,
}

/// A contradiction.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::live) struct Clash {
    pub(super) cause: Cause,
    claim: Claim,
}

impl Clash {
    fn key(&self) -> Vec<Frame> {
        self.claim.key(&[self.cause as Frame])
    }

    fn from_key(key: &[Frame]) -> Self {
        let cause = [Cause::Opposites, Cause::SecondValue, Cause::Falsum][key[0] as usize];
        Self { cause, claim: Claim::from_key(&key[1..]) }
    }
}

/// A set, in the order of causes and then of facts.
#[derive(Clone, Default)]
pub(super) struct Clashes(SortedRows);

impl Clashes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, clash: &Clash) -> bool {
        self.0.contains(&clash.key())
    }

    pub fn insert(&mut self, clash: &Clash) {
        self.0.insert(clash.key());
    }

    pub fn remove(&mut self, clash: &Clash) {
        self.0.remove(&clash.key());
    }

    pub fn iter(&self) -> impl Iterator<Item = Clash> {
        self.0.iter().map(|key| Clash::from_key(key))
    }
}

impl Engine {
    /// Notes the contradictions that a fact may have made or mended.
    pub(in crate::live) fn look_for_clash(&mut self, id: RelationId, row: &[Frame], added: bool) {
        let relation = self.schema.relation(id);
        if !added && self.live.reason.standing.is_empty() {
            return;
        }
        let is_negative = relation.kind == RelationKind::Opposite;
        self.live.reason.is_wary |= is_negative;
        let clash = |cause, id| Clash { cause, claim: Claim::new(id, row) };
        if let Some(opposite) = relation.opposite.filter(|&it| self.tables.contains(it, row)) {
            let positive = if is_negative { opposite } else { id };
            self.live.reason.touched.push(clash(Cause::Opposites, positive));
        }
        if relation.kind == RelationKind::Falsum {
            self.live.reason.touched.push(clash(Cause::Falsum, id));
        }
        if relation.functional && !added {
            self.live.reason.touched.extend(self.second_values(id, row[0]));
        } else if relation.functional && self.values_in(id, row[0]) > 1 {
            self.live.reason.touched.push(clash(Cause::SecondValue, id));
        }
    }

    fn values_in(&self, id: RelationId, frame: Frame) -> usize {
        let index = self.tables.primary(id);
        index.at(frame).len() / index.stride()
    }

    /// The standing contradictions of a functional slot.
    fn second_values(&self, id: RelationId, frame: Frame) -> Vec<Clash> {
        let slot = Clash { cause: Cause::SecondValue, claim: Claim::new(id, &[frame]) }.key();
        let keys = self.live.reason.standing.0.range(slot.clone()..);
        keys.take_while(|key| key.starts_with(&slot)).map(|key| Clash::from_key(key)).collect()
    }

    /// Brings the standing contradictions up to date, and adds the new ones to the unreported.
    pub(super) fn update_clashes(&mut self) {
        let mut new = std::mem::take(&mut self.live.reason.unreported);
        for clash in std::mem::take(&mut self.live.reason.touched) {
            let (claim, stands) = (&clash.claim, self.live.reason.standing.contains(&clash));
            let holds = self.is_stored(claim)
                && match clash.cause {
                    Cause::Opposites => self.is_stored(&self.opposite(claim)),
                    Cause::Falsum => true,
                    // One value of the slot is no contradiction.
                    Cause::SecondValue => {
                        let (id, frame) = (claim.relation, claim.row[0]);
                        let others = self.second_values(id, frame).into_iter();
                        let others = others.filter(|it| *it != clash && self.is_stored(&it.claim));
                        others.count() + 1 < self.values_in(id, frame)
                    }
                };
            if holds != stands {
                new.extend(holds.then(|| clash.clone()));
                self.live.revise(Revision::Clash { clash, added: holds });
            }
        }
        new.retain(|clash| self.live.reason.standing.contains(clash));
        self.live.reason.unreported = new;
    }

    /// Finds the contradictions among facts that were loaded or derived in bulk.
    pub(in crate::live) fn find_all_clashes(&mut self) {
        let mut found = Clashes::default();
        for (id, relation) in self.schema.relations.iter().enumerate() {
            let facts = self.tables.primary(id);
            let mut note = |cause, id, row: &[Frame]| {
                found.insert(&Clash { cause, claim: Claim::new(id, row) });
            };
            match (relation.kind, relation.opposite) {
                (RelationKind::Falsum, _) => facts.for_each(|row| note(Cause::Falsum, id, row)),
                (RelationKind::Opposite, Some(positive)) => facts.for_each(|row| {
                    if self.tables.contains(positive, row) {
                        note(Cause::Opposites, positive, row);
                    }
                }),
                _ if relation.functional => {
                    let mut last = None;
                    facts.for_each(|row| {
                        if last.replace(row[0]) == Some(row[0]) {
                            note(Cause::SecondValue, id, row);
                        }
                    });
                }
                _ => {}
            }
            let can_hold = facts.any() || relation.asserted.is_some();
            self.live.reason.is_wary |=
                relation.functional || relation.kind == RelationKind::Opposite && can_hold;
        }
        self.live.reason.touched.clear();
        self.live.reason.unreported = found.iter().collect();
        self.live.reason.standing = found;
    }

    /// The facts that contradict each other.
    pub(super) fn parties(&self, clash: &Clash) -> Vec<Claim> {
        let claim = clash.claim.clone();
        match clash.cause {
            Cause::Opposites => vec![claim.clone(), self.opposite(&claim)],
            Cause::Falsum => vec![claim],
            Cause::SecondValue => {
                let mut cells = Vec::new();
                self.tables.primary(claim.relation).list_slot(claim.row[0], &mut cells);
                let other = cells.chunks(claim.row.len()).find(|row| **row != claim.row);
                other
                    .map(|row| Claim::new(claim.relation, row))
                    .into_iter()
                    .chain([claim])
                    .collect()
            }
        }
    }

    pub(super) fn report(&mut self, clash: &Clash) -> Flow<Proof> {
        let record = self.justify_clash(clash, &Scope::default())?;
        Ok(self.proof(&record.unwrap_or_else(|| self.unexplained(clash))))
    }

    pub(super) fn unexplained(&self, clash: &Clash) -> Record {
        Record::unexplained(self.parties(clash), Some(clash.cause))
    }

    /// A proof of each contradiction that the base holds, up to `most` of them.
    pub fn contradictions(&mut self, most: usize) -> Result<Vec<Proof>, Error> {
        if self.schema.live.is_none_or(|live| live.reasoning.is_none()) {
            return Ok(Vec::new());
        }
        self.operate(|engine| {
            engine.live.reason.unreported.clear();
            let clashes = Vec::from_iter(engine.live.reason.standing.iter().take(most));
            clashes.iter().map(|clash| engine.report(clash)).collect()
        })
    }
}
