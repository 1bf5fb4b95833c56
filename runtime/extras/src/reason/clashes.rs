//! Keeps the list of contradictions current.
//!
//! A change of a fact only notes the clashes that it *may* have made or mended. They are checked at the
//! end of the operation, because a retraction passes through states that mean nothing.

use allog_core::Frame;
use allog_core::store::Tables;
use allog_core::store::schema::{RelationKind, Schema};

use super::beliefs::{Beliefs, Clash, Clashes, Revision};
use super::claim::Claim;
use super::grounds::{Cause, Grounds};
use super::reasoner::Reasoner;

/// Brings the standing contradictions up to date, and adds the new ones to the unreported.
#[inline]
pub fn update_clashes(kb: &mut Reasoner<'_>) {
    let mut new = std::mem::take(&mut kb.beliefs_mut().unreported);
    for clash in std::mem::take(&mut kb.beliefs_mut().touched) {
        let (claim, stands) = (&clash.claim, kb.beliefs().standing.contains(&clash));
        let holds = kb.is_stored(claim)
            && match clash.cause {
                Cause::Opposites => kb.is_stored(&kb.opposite(claim)),
                Cause::Falsum => true,
                // One value of the slot is no contradiction.
                Cause::SecondValue => {
                    let (id, frame) = (claim.relation, claim.row[0]);
                    let others = kb.beliefs().standing.in_slot(id, frame).into_iter();
                    let others = others.filter(|it| *it != clash && kb.is_stored(&it.claim));
                    others.count() + 1 < kb.tables().primary(id).rows_in(frame)
                }
            };
        if holds != stands {
            new.extend(holds.then(|| clash.clone()));
            kb.revise(Revision::Clash { clash, added: holds });
        }
    }
    new.retain(|clash| kb.beliefs().standing.contains(clash));
    kb.beliefs_mut().unreported = new;
}

/// Finds the contradictions among facts that were loaded or derived in bulk.
#[inline]
pub fn find_all(schema: &Schema, tables: &Tables, beliefs: &mut Beliefs) {
    let mut found = Clashes::default();
    for (id, relation) in schema.visible() {
        let facts = tables.primary(id);
        let mut note = |cause, id, row: &[Frame]| {
            found.insert(&Clash { cause, claim: Claim::new(id, row) });
        };
        match (relation.kind, relation.opposite) {
            (RelationKind::Falsum, _) => facts.for_each(|row| note(Cause::Falsum, id, row)),
            (RelationKind::Opposite, Some(positive)) => facts.for_each(|row| {
                if tables.contains(positive, row) {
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
        beliefs.is_wary |=
            relation.functional || relation.kind == RelationKind::Opposite && can_hold;
    }
    beliefs.unreported = found.iter().collect();
    beliefs.standing = found;
}

/// The facts that contradict each other.
#[inline]
pub fn parties(kb: &Reasoner<'_>, clash: &Clash) -> Vec<Claim> {
    let claim = clash.claim.clone();
    match clash.cause {
        Cause::Opposites => vec![claim.clone(), kb.opposite(&claim)],
        Cause::Falsum => vec![claim],
        Cause::SecondValue => {
            let mut cells = Vec::new();
            kb.tables().primary(claim.relation).list_slot(claim.row[0], &mut cells);
            let other = cells.chunks(claim.row.len()).find(|row| **row != claim.row);
            other.map(|row| Claim::new(claim.relation, row)).into_iter().chain([claim]).collect()
        }
    }
}

/// The grounds of a contradiction for which none were found.
#[inline]
pub fn unexplained(kb: &Reasoner<'_>, clash: &Clash) -> Grounds {
    Grounds::unexplained(parties(kb, clash), Some(clash.cause))
}
