//! Keeps a change from costing much more than a fresh evaluation.
//!
//! The work that one change causes is counted for each stratum. Once that passes a part of what the
//! stratum would cost in bulk, its jobs are *waived*, and the base *renews* it instead: it derives
//! the stratum again in bulk, and passes on the difference.

use super::agenda::Job;
use super::evaluator::Evaluator;
use crate::store::Tables;
use crate::{IndexId, RelationId};

/// Less work than this, about a millisecond's, is never given up. The unit is one slot read.
const FLOOR: u64 = 1 << 15;

#[derive(Clone, Copy, Default)]
struct Account {
    spent: u64,
    /// Zero until the floor is passed.
    limit: u64,
    is_waived: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Ceiling {
    accounts: Vec<Account>,
    /// Takes the place of the floor and of every limit.
    pub fixed: Option<u64>,
}

impl Ceiling {
    /// The work below which nothing is given up.
    #[inline]
    pub fn floor(&self) -> u64 {
        self.fixed.unwrap_or(FLOOR)
    }

    /// Closes the accounts of a change.
    #[inline]
    pub fn reset(&mut self) {
        self.accounts.clear();
    }

    #[inline]
    pub(super) fn is_waived(&self, stratum: usize) -> bool {
        self.accounts.get(stratum).is_some_and(|account| account.is_waived)
    }
}

/// What bulk evaluation pays for a relation. It takes a word of a bitmap as fast as a row of a list.
pub(crate) fn weight(tables: &Tables, id: RelationId) -> u64 {
    let index = tables.primary(id);
    index.len().min(index.bytes() / 4) as u64
}

/// Counts work for a stratum.
#[inline]
pub(crate) fn charge(ev: &mut Evaluator<'_>, stratum: usize, work: u64) {
    let (floor, accounts) = (ev.state.ceiling.floor(), &mut ev.state.ceiling.accounts);
    if accounts.len() <= stratum {
        accounts.resize(stratum + 1, Account::default());
    }
    let account = &mut accounts[stratum];
    account.spent += work;
    if account.spent > account.limit.max(floor) {
        review(ev, stratum);
    }
}

#[cold]
fn review(ev: &mut Evaluator<'_>, stratum: usize) {
    let limit = limit(ev, stratum).unwrap_or(u64::MAX);
    let account = &mut ev.state.ceiling.accounts[stratum];
    // A limit that has been worked out stands, however the stratum has grown since.
    account.is_waived = account.limit > 0 || account.spent > limit;
    account.limit = if account.is_waived { u64::MAX } else { limit };
    if account.is_waived {
        ev.state.agenda.push(stratum, Job::Renew, &[]);
    }
}

/// The work after which a stratum is renewed, unless it cannot be.
fn limit(ev: &Evaluator<'_>, stratum: usize) -> Option<u64> {
    let bulk = ev.live.bulk.iter().position(|&it| it == stratum)?;
    let bulk = &ev.strata?[bulk];
    let relation = |&id: &IndexId| ev.schema.indexes[id].relation;
    let mut read = Vec::from_iter(bulk.walks.iter().chain(bulk.searches).map(relation));
    let members = ev.schema.all().filter(|(_, relation)| relation.stratum == stratum);
    read.extend(members.map(|(id, _)| id));
    read.sort_unstable();
    read.dedup();
    let weight: u64 = read.into_iter().map(|id| weight(ev.tables, id)).sum();
    Some(ev.state.ceiling.fixed.unwrap_or(weight))
}
