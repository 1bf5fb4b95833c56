//! Semi-naive evaluation in rounds, for relations that keep only some of what their rules conclude.
//!
//! A round stores what has passed the filters, removes what that beats, and runs the rules on what is
//! left. When nothing else waits, the next round is the best of the ranked candidates.

mod bests;
mod gate;
mod joins;
mod offers;

use allog_core::evaluation::bulk::Method;
use allog_core::meter::Flow;
use allog_core::meter::Meter;
use allog_core::store::frames::Access;
use allog_core::store::slots::{RowSet, Slot};
use allog_core::store::{Arrivals, Store, Tables};
use allog_core::{Frame, IndexId, RelationId};

use crate::bulk::{Closure, DeltaRule, Work, turns};
use crate::ranking::Filter;
use gate::Gate;
pub use offers::Offers;
use offers::{Member, Sieve};

/// The conclusions after which those for lattices are filed.
const BATCH: usize = 1 << 9;

/// How to derive the members of one stratum.
pub struct Rounds {
    /// Its indexes and rules.
    pub closure: Closure<Offers>,
    /// Rules that are given a new fact, and drop it if it loses.
    pub rejects: &'static [DeltaRule<Offers>],
    /// Rules that are given a new fact, and drop those that lose because of it.
    pub evicts: &'static [DeltaRule<Offers>],
    /// Members, each with the size at which the recursion stops.
    pub limits: &'static [(usize, u64)],
}

/// The facts that a round has added to one member.
struct Fresh {
    relation: RelationId,
    arity: usize,
    /// A fact without columns has one cell all the same.
    cells: Vec<Frame>,
}

struct Job<'a> {
    tables: &'a mut Tables,
    work: Work<'a, Offers>,
    fresh: Vec<Fresh>,
    /// The asserted facts that are still to be stored, which no budget counts.
    asserted: usize,
    /// For each member of a recursion with a lattice, the round of each fact, if that is wanted.
    arrivals: Vec<Arrivals>,
    round: u32,
}

impl Fresh {
    /// Stores a fact unless a better one was offered since, and removes those that it beats.
    #[inline]
    fn store(
        &mut self,
        domains: &Access<'_>,
        tables: &mut Tables,
        sieve: &mut Sieve,
        row: &[Frame],
    ) {
        if let Sieve::Best(bests) = sieve {
            let admitted =
                bests.still_leads(row).then(|| bests.contest.admit(tables, domains, row));
            let Some(beaten) = admitted.flatten() else { return };
            beaten
                .chunks_exact(row.len())
                .for_each(|row| _ = tables.change(self.relation, row, false));
        }
        if tables.change(self.relation, row, true) {
            self.cells.extend_from_slice(if row.is_empty() { &[0] } else { row });
        }
    }
}

impl Job<'_> {
    /// Begins a round, and says whether there was anything left to store.
    #[inline]
    fn store(&mut self) -> Flow<bool> {
        let (offers, domains) = (&mut self.work.offers, &mut self.work.frames);
        let mut has_any = false;
        for (member, fresh) in offers.members.iter_mut().zip(&mut self.fresh) {
            fresh.cells.clear();
            if let Sieve::Joins(joins) = &mut member.sieve {
                joins.store(self.tables, domains.alone()?, &mut fresh.cells);
                has_any |= !fresh.cells.is_empty();
            } else if !member.accepted.is_empty() {
                for at in 0..member.accepted.len() as u32 {
                    fresh.store(domains, self.tables, &mut member.sieve, member.accepted.row(at));
                }
                // Clearing costs what the set has ever held.
                match member.accepted.len() {
                    ..64 => member.accepted.clear(),
                    _ => member.accepted = RowSet::new(fresh.arity),
                }
                has_any = true;
            }
        }
        let mut is_due = !has_any;
        while is_due && let Some((at, row)) = offers.queue.pop() {
            self.fresh[at].store(domains, self.tables, &mut offers.members[at].sieve, row);
            (has_any, is_due) = (true, offers.queue.has_tie());
        }
        for (member, fresh) in offers.members.iter_mut().zip(&mut self.fresh) {
            if !has_any
                && let Sieve::Best(bests) = &mut member.sieve
                && let Some(queue) = &mut bests.queue
            {
                let mut best = Vec::new();
                has_any = queue.pop_best(&mut |row| best.extend_from_slice(row));
                for row in best.chunks_exact(fresh.arity) {
                    fresh.store(domains, self.tables, &mut member.sieve, row);
                }
            }
        }
        for (record, fresh) in self.arrivals.iter_mut().zip(&self.fresh) {
            for row in fresh.cells.chunks_exact(fresh.arity.max(1)) {
                record.cells.extend(row[..fresh.arity].iter().chain([&self.round]));
            }
        }
        self.round = self.round.saturating_add(1);
        let stored: usize = self.fresh.iter().map(|it| it.cells.len() / it.arity.max(1)).sum();
        let given = self.asserted.min(stored);
        self.asserted -= given;
        self.work.meter.stored(stored - given)?;
        self.work.meter.tick(0).map(|()| has_any)
    }

    #[inline]
    fn run(&mut self, rule: &DeltaRule<Offers>, gate: Option<&Gate>) -> Flow {
        let work = &mut self.work;
        (work.offers.offered, work.offers.held) = (0, 0);
        match rule.member.map(|member| &self.fresh[member]) {
            Some(fresh) if fresh.cells.is_empty() => return Ok(()),
            Some(fresh) => {
                work.meter.enter(rule.rule);
                let mut filed = 0;
                for row in fresh.cells.chunks_exact(fresh.arity.max(1)) {
                    let (key, cells) = row.split_at(row.len() - 1);
                    if gate.is_some_and(|gate| !gate.admits(key)) {
                        continue;
                    }
                    (rule.run)(self.tables, work, key, Slot::sorted(cells))?;
                    work.meter.tick(work.offers.held)?;
                    if work.offers.offered > filed + BATCH {
                        filed = work.offers.offered;
                        for member in &mut work.offers.members {
                            if let Sieve::Joins(joins) = &mut member.sieve {
                                joins.file(self.tables, work.frames.alone()?);
                            }
                        }
                    }
                }
            }
            None => {
                work.meter.enter(rule.rule);
                (rule.run)(self.tables, work, &[], Slot::sorted(&[]))?;
            }
        }
        work.offers.choose(&work.frames);
        work.meter.credit(|| work.offers.held);
        work.meter.fired(work.offers.offered)
    }

    /// Runs `#[drop]` rules, and only then removes what they conclude.
    #[inline]
    fn drop(&mut self, rules: &[DeltaRule<Offers>]) -> Flow {
        rules.iter().try_for_each(|rule| self.run(rule, None))?;
        for (member, fresh) in self.work.offers.members.iter_mut().zip(&mut self.fresh) {
            if !member.dropped.is_empty() {
                let dropped = std::mem::replace(&mut member.dropped, RowSet::new(fresh.arity));
                for at in 0..dropped.len() as u32 {
                    self.tables.change(fresh.relation, dropped.row(at), false);
                }
                let rows = fresh.cells.chunks_exact(fresh.arity.max(1));
                let left = rows.filter(|row| dropped.find(&row[..fresh.arity]).is_none());
                fresh.cells = left.flatten().copied().collect();
            }
        }
        Ok(())
    }
}

impl Method for Rounds {
    #[inline]
    fn derive(&self, store: &mut Store, meter: &mut Meter) -> Flow {
        let (schema, tables) = (store.tables.schema, &mut store.tables);
        let Closure { homes, kept, rules } = self.closure;
        let joined =
            |&home: &IndexId| Filter::joined(schema.relation(schema.indexes[home].relation));
        if let [home] = homes
            && let Some(joined) = joined(home)
            && joins::adopt(tables, joined)
        {
            return meter.stored(tables[*home].len());
        }
        let mut work = Work::<Offers>::new(Access::Alone(&mut store.frames), meter);
        homes.iter().chain(kept).for_each(|&id| tables.clear(id));
        let mut fresh = Vec::new();
        for &home in homes {
            let relation = schema.indexes[home].relation;
            fresh.push(Fresh {
                relation,
                arity: schema.indexes[home].columns.len(),
                cells: Vec::new(),
            });
            work.offers.members.push(Member::new(tables, home, homes, kept));
        }
        for (at, fresh) in fresh.iter().enumerate() {
            let asserted = schema.relation(fresh.relation).asserted.map(|id| &tables[id]);
            let offer = |row: &[Frame]| work.offers.offer(tables, &work.frames, at, row);
            if let Some(asserted) = asserted {
                asserted.for_each(offer);
            }
        }
        work.offers.choose(&work.frames);
        let has_chains = homes.iter().filter_map(joined).any(|joined| joined.keeps_beaten);
        let arrivals = homes.iter().filter(|_| has_chains).flat_map(|&id| turns::start(tables, id));
        let (arrivals, asserted) = (arrivals.collect(), work.offers.offered);
        let mut job = Job { tables, asserted, work, fresh, arrivals, round: 0 };
        rules
            .iter()
            .filter(|rule| rule.member.is_none())
            .try_for_each(|rule| job.run(rule, None))?;
        let is_fixed = |id: &IndexId| !homes.contains(id) && !kept.contains(id);
        let steps = rules.iter().filter(|rule| rule.member.is_some());
        let gate =
            |rule: &DeltaRule<Offers>| Some(Gate::new(&job.tables[rule.driver.filter(is_fixed)?]));
        let steps = Vec::from_iter(steps.map(|rule| (rule, gate(rule))));
        while job.store()? {
            job.drop(self.rejects)?;
            job.drop(self.evicts)?;
            let size = |member: usize| job.tables[homes[member]].len() as u64;
            if self.limits.iter().any(|&(member, limit)| size(member) >= limit) {
                break;
            }
            steps.iter().try_for_each(|(rule, gate)| job.run(rule, gate.as_ref()))?;
        }
        turns::keep(job.tables, job.arrivals);
        Ok(())
    }
}
