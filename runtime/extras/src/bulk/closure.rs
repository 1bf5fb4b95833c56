//! Semi-naive evaluation of any recursion. The relations of the recursion are its *members*.
//!
//! Each slot collects its new rows in one pending set, and the rules run once for the whole set.
//! Slots take turns in the order in which they gained something, a *batch* at a time:
//!
//! 1. Each member stores a batch of its pending slots. Members can do so side by side.
//! 2. The rules run on those slots. No index changes meanwhile, so threads divide the batch in *chunks*.
//! 3. A run that needs a frame for a new value is repeated alone, once the others have ended.
//!
//! Batches and chunks do not depend on the number of threads, and conclusions are taken in the order
//! of their chunks. So facts and frames come in the same order on any number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use allog_core::evaluation::bulk::Method;
use allog_core::meter::{Flow, Meter, Stop};
use allog_core::store::frames::Access;
use allog_core::store::slots::{Parcel, Slot};
use allog_core::store::{Store, Tables};
use allog_core::{Frame, IndexId};

use super::Work;
use super::member::Member;
use super::pending::{HEAVY, Pending};
use super::turns::{self, Record};
use super::work::Tools;

/// The rows of a chunk.
const CHUNK: usize = 128;

/// With fewer rows or slots than this, a step is not worth a thread.
const SMALL: usize = 256;

/// How to derive the members of one recursion.
pub struct Closure<T: 'static = ()> {
    /// For each member, the index in which conclusions are looked for.
    pub homes: &'static [IndexId],
    /// Other indexes of the members, which the rules read.
    pub kept: &'static [IndexId],
    /// The rules, once for each member that they read.
    pub rules: &'static [DeltaRule<T>],
}

/// A rule that starts from the new rows of one slot.
pub struct DeltaRule<T = ()> {
    /// Its position in [`allog_core::store::schema::Schema::rules`].
    pub rule: usize,
    /// Whose slot it is given. A rule that reads no member runs once, at the start.
    pub member: Option<usize>,
    /// The member that it concludes.
    head: usize,
    shareable: bool,
    pub(crate) driver: Option<IndexId>,
    /// Its code, which takes the key of the slot and its new rows.
    pub run: DeltaCode<T>,
}

type DeltaCode<T> = fn(&Tables, &mut Work<'_, T>, &[Frame], Slot<'_>) -> Flow;

impl<T> DeltaRule<T> {
    /// A rule that threads may run side by side.
    pub const fn new(rule: usize, member: Option<usize>, head: usize, run: DeltaCode<T>) -> Self {
        Self { rule, member, head, shareable: true, driver: None, run }
    }

    /// One that they may not, such as one that reads a value of the user's types.
    pub const fn alone(self) -> Self {
        Self { shareable: false, ..self }
    }

    /// One that gives nothing for a key without a slot in this index.
    pub const fn driven_by(self, index: IndexId) -> Self {
        Self { driver: Some(index), ..self }
    }
}

/// Some slots of a member's batch, and the rules to run on them.
#[derive(Clone)]
struct Chunk<'a> {
    rules: &'a [&'static DeltaRule],
    slots: Range<usize>,
}

/// Runs the rules of chunk `number`, and adds to `left` what must be done alone.
fn fire<'a>(
    (db, members): (&Tables, &[Member]),
    (number, chunk): (usize, &Chunk<'a>),
    work: &mut Work<'_>,
    left: &mut Vec<(usize, Chunk<'a>)>,
) -> Flow<usize> {
    let mut weight = 0;
    for rules in chunk.rules.chunks(1) {
        let rule = rules[0];
        if !rule.shareable && work.frames.alone().is_err() {
            left.push((number, Chunk { rules, slots: chunk.slots.clone() }));
            continue;
        }
        work.meter.enter(rule.rule);
        let batch = rule.member.map(|member| &members[member].batch);
        let is_driven = |group: Range<usize>| {
            let driver = rule.driver.map(|id| &db[id]);
            let numbers =
                driver.zip(batch).map(|(it, batch)| (it, it.numbers(batch, group.clone())));
            let start = group.start;
            group.filter(move |at| {
                numbers.is_none_or(|(it, numbers)| it.is_filled(numbers[at - start]))
            })
        };
        for at in Parcel::groups(chunk.slots.clone()).flat_map(is_driven) {
            let (key, new) = batch.map_or((&[][..], Slot::EMPTY), |batch| batch.get(at));
            let offered = work.pending.offered;
            match (rule.run)(db, work, key, new) {
                Err(Stop::NeedsFrames) => {
                    work.pending.offered = offered;
                    left.push((number, Chunk { rules, slots: at..at + 1 }));
                }
                outcome => outcome.and_then(|()| work.meter.tick(0))?,
            }
        }
        weight = weight.max(work.pending.close(db, rule.head, number, rule.rule));
        work.meter.look(std::mem::take(&mut work.pending.carried));
        work.meter.fired(std::mem::take(&mut work.pending.offered))?;
    }
    Ok(weight)
}

struct Job<'a> {
    store: &'a mut Store,
    meter: &'a mut Meter,
    members: Vec<Member>,
    /// Those of each thread, and last those for running alone.
    tools: Vec<Tools>,
}

impl Job<'_> {
    /// Runs chunks on this thread, where rules can make frames.
    fn fire_alone(&mut self, mut chunks: &[Chunk<'_>]) -> Flow {
        while !chunks.is_empty() {
            let tools = self.tools.pop().expect("there is a set for this");
            let mut work = tools.at_work(Access::Alone(&mut self.store.frames), self.meter);
            let (world, mut weight) = ((&self.store.tables, &self.members[..]), 0);
            while weight < HEAVY
                && let Some(chunk) = chunks.split_off_first()
            {
                weight = fire(world, (usize::MAX, chunk), &mut work, &mut Vec::new())?;
            }
            self.tools.push(work.into_tools());
            if !chunks.is_empty() {
                self.advance(false);
            }
        }
        Ok(())
    }

    /// Divides chunks among the threads, and returns what must be done alone.
    fn fire_shared<'a>(&mut self, chunks: &[Chunk<'a>]) -> Flow<Vec<Chunk<'a>>> {
        let (next, mut left) = (AtomicUsize::new(0), Vec::new());
        loop {
            let alone = self.tools.pop().expect("there is a set for that");
            let (Store { tables, frames }, members) = (&*self.store, &self.members[..]);
            let (builtin, constants) = frames.shared();
            let records = &alone.records;
            let run = |tools: Tools, meter: &mut Meter| {
                let mut work = tools.at_work(Access::Shared(builtin, constants), meter);
                let (mut left, mut weight) = (Vec::new(), 0);
                work.records = records.clone();
                while weight < HEAVY
                    && let number = next.fetch_add(1, Ordering::Relaxed)
                    && let Some(chunk) = chunks.get(number)
                {
                    let fired = fire((tables, members), (number, chunk), &mut work, &mut left);
                    weight = fired.inspect_err(|_| next.store(chunks.len(), Ordering::Relaxed))?;
                }
                work.records = Default::default();
                Ok((work.into_tools(), left))
            };
            for (tools, more) in
                crate::threads::share(self.meter, std::mem::take(&mut self.tools), run)?
            {
                self.tools.push(tools);
                left.extend(more);
            }
            self.tools.push(alone);
            if next.load(Ordering::Relaxed) >= chunks.len() {
                left.sort_by_key(|&(number, _)| number);
                return Ok(left.into_iter().map(|(_, chunk)| chunk).collect());
            }
            self.advance(false);
        }
    }

    /// Has the members take in the conclusions so far, and then, if it `stores`, their next batches.
    fn advance(&mut self, stores: bool) {
        let (tables, mut busy) = (&mut self.store.tables, Vec::new());
        let mut all: Vec<_> =
            self.tools.iter_mut().map(|it| it.pending.outboxes.iter_mut()).collect();
        for member in &mut self.members {
            if stores {
                member.batch.truncate(0);
                member.rows = 0;
            }
            let own = all.iter_mut().filter_map(Iterator::next);
            let outboxes: Vec<_> = own.filter(|outbox| !outbox.spans.is_empty()).collect();
            if let backlog @ 1.. = member.backlog(&outboxes) {
                member.exchange(tables);
                busy.push((backlog, member, outboxes));
            }
        }
        // The longest job goes first, and threads pay only for the work beside it.
        busy.sort_by_key(|&(backlog, ..)| std::cmp::Reverse(backlog));
        let beside: usize = busy.iter().skip(1).map(|&(backlog, ..)| backlog).sum();
        self.meter.pause();
        let threads = tables.threads.count.min(1 + beside / SMALL);
        let done = crate::threads::some(threads).each(busy, |(_, member, mut outboxes)| {
            member.absorb(&mut outboxes);
            if stores {
                member.store();
            }
            member
        });
        for member in done {
            member.exchange(tables);
            member.credits.drain(..).for_each(|(rule, facts)| self.meter.credit_to(rule, facts));
        }
    }
}

impl Method for Closure {
    fn derive(&self, store: &mut Store, meter: &mut Meter) -> Flow {
        let tables = &mut store.tables;
        let members =
            Vec::from_iter(self.homes.iter().map(|&it| Member::new(tables, it, self.kept)));
        let mut asserted: usize = members.iter().map(|member| member.delta.slots.len()).sum();
        self.homes.iter().chain(self.kept).for_each(|&id| tables.clear(id));
        let threads = if meter.can_share() { tables.threads.count } else { 1 };
        let tools = (0..=threads).map(|_| Tools::new(Pending::new(tables, self.homes))).collect();
        let mut job = Job { store, meter, members, tools };

        let reading = |member| Vec::from_iter(self.rules.iter().filter(|it| it.member == member));
        let exits = reading(None);
        job.fire_alone(&Vec::from_iter(exits.chunks(1).map(|rules| Chunk { rules, slots: 0..1 })))?;
        if exits.len() == self.rules.len() {
            job.advance(false);
            let facts: usize = job.members.iter().map(|member| member.delta.slots.len()).sum();
            let results = self.homes.iter().zip(job.members);
            results.for_each(|(&home, member)| job.store.tables.set(home, member.delta.slots));
            return job.meter.stored(facts - asserted);
        }
        let readers: Vec<_> = (0..self.homes.len()).map(|member| reading(Some(member))).collect();
        for (member, &home) in job.members.iter_mut().zip(self.homes) {
            member.record = Record::start(&job.store.tables, home);
        }
        let mut chunks = Vec::new();
        loop {
            turns::pass(job.members.iter_mut().flat_map(|it| &mut it.record).collect());
            job.advance(true);
            let rows: usize = job.members.iter().map(|member| member.rows).sum();
            if rows == 0 {
                let records = job.members.into_iter().flat_map(|member| member.record);
                turns::keep(&mut job.store.tables, records.map(|it| it.arrivals).collect());
                return Ok(());
            }
            let given = asserted.min(rows);
            asserted -= given;
            job.meter.stored(rows - given)?;
            chunks.clear();
            for (member, rules) in job.members.iter().zip(&readers).filter(|it| it.0.rows > 0) {
                let (len, size) = (member.batch.len(), CHUNK * member.batch.len() / member.rows);
                let starts = (0..len).step_by(size.max(1));
                chunks
                    .extend(starts.map(|at| Chunk { rules, slots: at..len.min(at + size.max(1)) }));
            }
            if rows >= SMALL {
                chunks = job.fire_shared(&chunks)?;
            }
            job.fire_alone(&chunks)?;
        }
    }
}
