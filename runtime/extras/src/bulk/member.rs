//! One relation of a closure: its facts that wait for their turn, and the storing of a batch of them.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use allog_core::store::Tables;
use allog_core::store::slots::{Index, Parcel, Slot};
use allog_core::{Frame, IndexId};

use super::Gathered;
use super::pending::{HEAVY, Outbox};
use super::turns::Record;

/// How many rows a member stores at once, if it has so many.
const BATCH: RangeInclusive<usize> = 1 << 12..=1 << 15;

/// The delta of semi-naive evaluation: facts that are new, and whose rules have not yet run.
pub(super) struct Delta {
    pub slots: Index,
    /// The numbers of the slots that are not empty, oldest first.
    queue: VecDeque<u32>,
    key: Vec<Frame>,
    frames: Gathered,
}

impl Delta {
    fn of(slots: Index) -> Self {
        let queue = slots.frames().collect();
        Self { slots, queue, key: Vec::new(), frames: Gathered::default() }
    }

    /// An empty one with the layout of an index.
    pub fn like(index: &Index) -> Self {
        Self::of(Index::new(index.key_width(), index.width()))
    }

    /// Adds some slots of a parcel, and returns the number of rows that it lacked.
    pub fn absorb(&mut self, parcel: &Parcel, range: Range<usize>) -> usize {
        let before = self.slots.len();
        self.slots.unite_each(parcel, range, &mut |number| self.queue.push_back(number));
        self.slots.len() - before
    }

    /// The same for all of another delta.
    fn append(&mut self, mut other: Self) -> usize {
        if self.slots.is_empty() {
            *self = other;
            return self.slots.len();
        }
        let (mut parcel, mut new) = (Parcel::new(self.slots.key_width()), 0);
        while other.take(HEAVY, &mut parcel) > 0 {
            new += self.absorb(&parcel, 0..parcel.len());
            parcel.truncate(0);
        }
        new
    }

    /// Moves its oldest slots to `batch` until they have `most` rows, and returns their rows.
    pub fn take(&mut self, most: usize, batch: &mut Parcel) -> usize {
        let (mut rows, is_all) = (0, self.slots.len() <= most && self.slots.key_width() > 1);
        while rows < most
            && let Some(number) = self.queue.pop_front()
        {
            self.key.clear();
            self.slots.push_key(number, &mut self.key);
            let mut slot = self.slots.at(number);
            rows += self.slots.rows_of(slot);
            if self.slots.stride() == 1 && slot.len() >= 8 {
                self.frames.mark(slot);
                slot = self.frames.slot();
            }
            batch.add(&self.key, slot);
            if !is_all {
                self.slots.empty(number);
            }
        }
        if is_all {
            self.slots.clear();
        }
        rows
    }
}

/// An index that is out of the tables while a batch is stored, so that members can take a thread each.
struct Lent {
    id: IndexId,
    index: Arc<Index>,
    /// Its column `i` is column `places[i]` of the home index.
    places: Vec<usize>,
}

pub(super) struct Member {
    pub delta: Delta,
    /// The slots that were stored last, on which the rules run next, and the number of their rows.
    pub batch: Parcel,
    pub rows: usize,
    /// The home index, and then the others.
    indexes: Vec<Lent>,
    /// The turn of each row, if that is wanted.
    pub record: Option<Record>,
    /// For a profile, how many of the conclusions of a rule were new.
    pub credits: Vec<(usize, usize)>,
}

impl Member {
    /// With the asserted facts as its delta.
    pub fn new(tables: &Tables, home: IndexId, kept: &[IndexId]) -> Self {
        let (layouts, own) = (tables.schema.indexes, &tables.schema.indexes[home]);
        let place = |column| own.columns.iter().position(|it| it == column).unwrap_or(0);
        let lend = |&id: &IndexId| {
            let places = layouts[id].columns.iter().map(place).collect();
            Lent { id, index: Arc::new(tables.blank(id)), places }
        };
        let others = kept.iter().filter(|&&id| layouts[id].relation == own.relation);
        Self {
            delta: Delta::of(tables.asserted_as(home)),
            batch: Parcel::new(own.key),
            rows: 0,
            indexes: [&home].into_iter().chain(others).map(lend).collect(),
            record: None,
            credits: Vec::new(),
        }
    }

    /// An estimate of the work that waits for [`Self::absorb`] and [`Self::store`].
    pub fn backlog(&self, outboxes: &[&mut Outbox]) -> usize {
        let concluded = outboxes.iter().map(|it| it.new.len() + it.spans.len());
        (concluded.sum::<usize>() + self.delta.queue.len()) * self.indexes.len()
    }

    /// Takes in what the threads have concluded, in the order in which one thread would have.
    pub fn absorb(&mut self, outboxes: &mut [&mut Outbox]) {
        let mut spans = Vec::new();
        for Outbox { spans: own, new, .. } in outboxes.iter_mut().map(|it| &mut **it) {
            spans.extend(own.drain(..).map(|span| (span, &*new)));
        }
        spans.sort_by_key(|(span, _)| span.chunk);
        for (span, parcel) in spans {
            let spilt = span.spilt.map_or(0, |spilt| self.delta.append(*spilt));
            self.credits.push((span.rule, spilt + self.delta.absorb(parcel, span.slots)));
        }
        outboxes.iter_mut().for_each(|outbox| outbox.clear());
    }

    /// Borrows its indexes from the tables, or gives them back.
    pub fn exchange(&mut self, tables: &mut Tables) {
        self.indexes.iter_mut().for_each(|lent| tables.exchange(lent.id, &mut lent.index));
    }

    /// Moves the next batch from the delta to the borrowed indexes.
    pub fn store(&mut self) {
        let waiting = self.delta.slots.len();
        // Slots that wait collect more rows before their turn, which spares runs of the rules. Where
        // they have only a few each, it is cheaper to empty the whole delta at once.
        let is_sparse = self.delta.slots.key_width() > 1 && waiting < 4 * self.delta.queue.len();
        let most = if is_sparse {
            *BATCH.end()
        } else {
            (waiting / 8).clamp(*BATCH.start(), *BATCH.end())
        };
        self.rows = self.delta.take(most, &mut self.batch);
        self.record.iter_mut().for_each(|record| record.note_batch(&self.batch));
        let (home, others) = self.indexes.split_first_mut().expect("it has a home");
        let home = Arc::make_mut(&mut home.index);
        home.unite_each(&self.batch, 0..self.batch.len(), &mut |_| {});
        for Lent { index, places, .. } in others {
            insert_rearranged(Arc::make_mut(index), &self.batch, home.stride(), places);
        }
    }
}

/// Adds the rows of a batch whose slots have `stride` columns. Column `i` of the index is their cell `places[i]`.
fn insert_rearranged(index: &mut Index, batch: &Parcel, stride: usize, places: &[usize]) {
    let key_width = index.key_width();
    let (mut parcel, mut row) = (Parcel::new(key_width), Vec::new());
    for (key, slot) in (0..batch.len()).map(|at| batch.get(at)) {
        if let ([value], [1, 0], 1) = (key, places, key_width) {
            for frame in slot {
                let number = index.make(&[frame]);
                index.insert_at(number, &[*value]);
            }
            continue;
        }
        let mut add = |rest: &[Frame]| {
            let cell = |at: usize| key.get(at).copied().unwrap_or_else(|| rest[at - key.len()]);
            row.clear();
            row.extend(places.iter().map(|&place| cell(place)));
            let (key, rest) = row.split_at(key_width);
            parcel.add(key, Slot::sorted(if rest.is_empty() { &[0] } else { rest }));
            if parcel.len() == Index::GROUP {
                index.unite_each(&parcel, 0..Index::GROUP, &mut |_| {});
                parcel.truncate(0);
            }
        };
        match stride {
            1 => slot.into_iter().for_each(|frame| add(&[frame])),
            _ => slot.cells.chunks_exact(stride).for_each(add),
        }
    }
    index.unite_each(&parcel, 0..parcel.len(), &mut |_| {});
}
