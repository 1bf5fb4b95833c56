//! Keeps a change from costing much more than a fresh evaluation.
//!
//! The work that one change causes is counted for each stratum, and compared with the *price* of
//! deriving the stratum in bulk. If it looks like passing that, the stratum's jobs are *waived*, and
//! the base *renews* it instead: it derives the stratum again, and passes on the difference.
//!
//! What is given up is wasted. A change of many facts is given up at an eighth of the price. One of a
//! few is likelier to end by itself, and gets half. Either goes sooner if it has very many open doubts.

use super::agenda::Job;
use super::evaluator::Evaluator;
use crate::store::Tables;
use crate::{IndexId, RelationId};

/// Less work than this, about a millisecond's, is never given up. The unit is one slot read.
const FLOOR: u64 = 1 << 15;

/// The most facts that count as a few.
const FEW: u64 = 8;

/// What an open doubt costs at least.
const DOUBT: u64 = 50;

/// An account is reviewed each time that it has spent one of so many parts of the price.
const PARTS: u64 = 32;

#[derive(Clone, Copy, Default)]
struct Account {
    spent: u64,
    /// Zero until the floor is passed. It then stands, however the stratum grows.
    price: u64,
    /// The work at which it is next reviewed.
    limit: u64,
    is_waived: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Ceiling {
    accounts: Vec<Account>,
    /// The facts that the change has put in or taken away.
    pub(super) updates: u64,
    /// Takes the place of the floor and of every price.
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
        self.updates = 0;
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
    let known = Some(ev.state.ceiling.accounts[stratum].price).filter(|&price| price > 0);
    let price = known.or_else(|| price(ev, stratum)).unwrap_or(u64::MAX);
    let allowed = price / if ev.state.ceiling.updates <= FEW { 2 } else { 8 };
    let expected = DOUBT * ev.state.agenda.doubts(stratum) as u64;
    let (account, part) = (&mut ev.state.ceiling.accounts[stratum], price / PARTS);
    account.is_waived = account.spent.max(expected) > allowed;
    account.price = price;
    account.limit = if account.is_waived { u64::MAX } else { account.spent.saturating_add(part) };
    if account.is_waived {
        ev.state.agenda.push(stratum, Job::Renew, &[]);
    }
}

/// What renewing a stratum costs, unless it cannot be renewed.
fn price(ev: &Evaluator<'_>, stratum: usize) -> Option<u64> {
    let bulk = ev.live.bulk.iter().position(|&it| it == stratum)?;
    let bulk = &ev.strata?[bulk];
    let relation = |&id: &IndexId| ev.schema.indexes[id].relation;
    let mut read = Vec::from_iter(bulk.walks.iter().chain(bulk.searches).map(relation));
    let members = ev.schema.all().filter(|(_, relation)| relation.stratum == stratum);
    read.extend(members.map(|(id, _)| id));
    read.sort_unstable();
    read.dedup();
    // Tasks read a relation of two columns without hashing, so more of them fit in the same time.
    let speed = |id| if ev.schema.relation(id).columns.len() <= 2 { 2 } else { 1 };
    let weight: u64 = read.into_iter().map(|id| speed(id) * weight(ev.tables, id)).sum();
    Some(ev.state.ceiling.fixed.unwrap_or(weight * bulk.method.effort()))
}
