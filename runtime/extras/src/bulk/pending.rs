//! What the rules of a closure conclude on one thread, less what is stored already.
//!
//! Rules only read the indexes, so their conclusions wait here until [`super::member`] takes them.

use std::ops::Range;

use allog_core::store::Tables;
use allog_core::store::slots::{Index, Parcel, Slot};
use allog_core::{Frame, IndexId};

use super::member::Delta;

/// The cells that conclusions may fill before their repeats are dropped.
pub(super) const HEAVY: usize = 1 << 18;

/// The conclusions of one rule from one chunk of a batch.
pub(super) struct Span {
    pub chunk: usize,
    pub rule: usize,
    pub slots: Range<usize>,
    /// Those that came before `slots`, if there were too many to list.
    pub spilt: Option<Box<Delta>>,
}

/// The conclusions for one member.
pub(super) struct Outbox {
    home: IndexId,
    /// Those that have yet to be looked for in the home index, which is faster for many at once.
    unchecked: Parcel,
    pub new: Parcel,
    pub spans: Vec<Span>,
    /// The weight at which the running rule's conclusions are moved to `spilt`.
    limit: usize,
    spilt: Option<Box<Delta>>,
    missing: Vec<u32>,
}

impl Outbox {
    fn open_span(&self) -> Range<usize> {
        self.spans.last().map_or(0, |span| span.slots.end)..self.new.len()
    }

    #[inline(always)]
    fn add(&mut self, db: &Tables, key: &[Frame], rows: Slot<'_>) {
        if key.len() < 2 || rows.cells.len() > 8 {
            return self.check(&db[self.home], key, rows);
        }
        self.unchecked.add(key, rows);
        if self.unchecked.len() == Index::GROUP {
            self.check_all(&db[self.home]);
        }
    }

    fn check_all(&mut self, home: &Index) {
        let mut unchecked = std::mem::take(&mut self.unchecked);
        let numbers = home.numbers(&unchecked, 0..unchecked.len());
        for (at, &number) in numbers[..unchecked.len()].iter().enumerate() {
            let (key, rows) = unchecked.get(at);
            self.keep_new(home, number, key, rows);
        }
        unchecked.truncate(0);
        self.unchecked = unchecked;
    }

    fn check(&mut self, home: &Index, key: &[Frame], rows: Slot<'_>) {
        self.keep_new(home, home.number(key), key, rows);
    }

    #[inline(always)]
    fn keep_new(&mut self, home: &Index, number: u32, key: &[Frame], rows: Slot<'_>) {
        let new = rows.without(home.at(number), home.stride(), &mut self.missing);
        if !new.is_empty() {
            self.new.add(key, new);
            if self.new.weight() > self.limit {
                self.spill(home);
            }
        }
    }

    /// One run of a rule can conclude the same facts over and over, and must not keep them all.
    #[cold]
    fn spill(&mut self, home: &Index) {
        let span = self.open_span();
        self.spilt
            .get_or_insert_with(|| Box::new(Delta::like(home)))
            .absorb(&self.new, span.clone());
        self.new.truncate(span.start);
    }

    /// Forgets what the member has taken.
    pub fn clear(&mut self) {
        self.new.truncate(0);
        self.spans.clear();
        self.limit = HEAVY;
    }
}

/// Conclusions that are not yet stored.
#[derive(Default)]
pub struct Pending {
    pub(super) outboxes: Vec<Outbox>,
    /// How many conclusions it has been given, repeats included.
    pub(super) offered: usize,
    /// How many of those came in whole slots.
    pub(super) carried: usize,
}

impl Pending {
    pub(super) fn new(db: &Tables, homes: &[IndexId]) -> Self {
        let outbox = |&home: &IndexId| {
            let [unchecked, new] = [(); 2].map(|()| Parcel::new(db[home].key_width()));
            let (spans, missing) = Default::default();
            Outbox { home, unchecked, new, spans, limit: HEAVY, spilt: None, missing }
        };
        Self { outboxes: homes.iter().map(outbox).collect(), ..Self::default() }
    }

    /// Concludes one fact of a member whose slots hold single frames.
    #[inline(always)]
    pub fn insert(&mut self, db: &Tables, member: usize, key: &[Frame], frame: Frame) {
        self.offered += 1;
        let outbox = &mut self.outboxes[member];
        if key.len() > 1 || !db[outbox.home].at(db[outbox.home].number(key)).contains(frame) {
            outbox.add(db, key, Slot::sorted(&[frame]));
        }
    }

    /// The same for a member whose slots have several columns.
    #[inline(always)]
    pub fn insert_row(&mut self, db: &Tables, member: usize, key: &[Frame], row: &[Frame]) {
        self.offered += 1;
        self.outboxes[member].add(db, key, Slot::sorted(row));
    }

    /// Concludes a fact for each row of a slot.
    pub fn insert_all(&mut self, db: &Tables, member: usize, key: &[Frame], rows: Slot<'_>) {
        let outbox = &mut self.outboxes[member];
        let count = db[outbox.home].rows_of(rows);
        (self.offered, self.carried) = (self.offered + count, self.carried + count);
        outbox.add(db, key, rows);
    }

    /// A lower bound on the running rule's new facts, which grows without end if they do.
    #[inline]
    pub fn size(&self) -> usize {
        self.outboxes.iter().flat_map(|outbox| &outbox.spilt).map(|it| it.slots.len()).sum()
    }

    /// Ends the conclusions of a rule for `member`, and returns the weight of all that it has.
    pub(super) fn close(&mut self, db: &Tables, member: usize, chunk: usize, rule: usize) -> usize {
        let outbox = &mut self.outboxes[member];
        if outbox.unchecked.len() > 0 {
            outbox.check_all(&db[outbox.home]);
        }
        let (slots, spilt) = (outbox.open_span(), outbox.spilt.take());
        let weight = outbox.new.weight() + if spilt.is_some() { HEAVY } else { 0 };
        if spilt.is_some() || !slots.is_empty() {
            outbox.spans.push(Span { chunk, rule, slots, spilt });
        }
        outbox.limit = outbox.new.weight() + HEAVY;
        weight
    }
}
