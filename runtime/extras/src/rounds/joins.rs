//! Joins what a round has concluded for each key of a lattice.

use allog_core::store::Tables;
use allog_core::store::frames::{Frames, UNKNOWN};
use allog_core::store::slots::{Parcel, RowSet, Slot};
use allog_core::{Frame, IndexId};

use crate::joining::Joined;

/// Ends a list in [`Joins::links`].
const END: u32 = u32::MAX;

/// The conclusions that may wait as they came. Beyond that, they are merged to save memory.
const ROOM: usize = 1 << 20;

/// What is known of one key.
#[derive(Clone, Copy)]
struct Group {
    /// Its greatest stored value, or `UNKNOWN`.
    value: Frame,
    /// The last value that this round has brought it, as a position in [`Joins::links`].
    newest: u32,
}

/// A value is first *offered*, while a rule runs and no index may change. It is then *filed* under
/// the number that its key has in the relation's own index. At the end of the round, each key's values
/// are joined in one go, so only the result needs a frame.
pub(super) struct Joins {
    joined: Joined,
    /// A value stays when a greater one arrives.
    keeps_beaten: bool,
    /// The relation's other indexes.
    others: Vec<IndexId>,
    arity: usize,
    offered: Parcel,
    /// What one run of a rule has offered beyond [`ROOM`].
    overflow: RowSet,
    groups: Vec<Group>,
    /// The numbers of the keys that have links.
    touched: Vec<u32>,
    /// Each filed value, with the one before it for the same key.
    links: Vec<(Frame, u32)>,
    /// The number of links at which they are next joined early.
    limit: usize,
    values: Vec<Frame>,
}

impl Joins {
    /// `kept` are the stratum's indexes beside the homes.
    #[inline]
    pub fn new(tables: &Tables, joined: Joined, kept: &[IndexId]) -> Self {
        let layouts = tables.schema.indexes;
        let (relation, arity) = (layouts[joined.rivals].relation, layouts[joined.rivals].key + 1);
        Self {
            joined,
            keeps_beaten: joined.keeps_beaten && tables.arrivals.is_some(),
            others: kept.iter().copied().filter(|&id| layouts[id].relation == relation).collect(),
            arity,
            offered: Parcel::new(arity - 1),
            overflow: RowSet::new(arity),
            groups: Vec::new(),
            touched: Vec::new(),
            links: Vec::new(),
            limit: ROOM,
            values: Vec::new(),
        }
    }

    /// Takes a conclusion, and says whether a budget should count it before it is joined.
    #[inline]
    pub fn offer(&mut self, key: &[Frame], value: Frame) -> bool {
        if self.offered.len() < ROOM {
            self.offered.add(key, Slot::sorted(&[value]));
            return false;
        }
        self.overflow.insert(&[key, &[value]].concat()).1
    }

    /// Files what was offered. Doing so for many at once overlaps their cache misses.
    #[inline]
    pub fn file(&mut self, tables: &mut Tables, frames: &mut Frames) {
        if !self.overflow.is_empty() {
            let overflow = std::mem::replace(&mut self.overflow, RowSet::new(self.arity));
            for at in 0..overflow.len() as u32 {
                let (key, value) = overflow.row(at).split_at(self.arity - 1);
                self.offered.add(key, Slot::sorted(value));
            }
        }
        let index = tables.index_mut(self.joined.rivals);
        for some in Parcel::groups(0..self.offered.len()) {
            for (at, number) in some.clone().zip(index.numbers(&self.offered, some)) {
                let (key, slot) = self.offered.get(at);
                let is_known = key.len() > 1 && (number as usize) < self.groups.len();
                let (number, value) =
                    (if is_known { number } else { index.make(key) }, slot.cells[0]);
                while self.groups.len() <= number as usize {
                    self.groups.push(Group { value: UNKNOWN, newest: END });
                }
                let group = &mut self.groups[number as usize];
                if group.value == value {
                    continue;
                } else if group.newest == END {
                    self.touched.push(number);
                } else if self.links[group.newest as usize].0 == value {
                    continue;
                }
                self.links.push((value, group.newest));
                group.newest = self.links.len() as u32 - 1;
            }
        }
        self.offered.truncate(0);
        if self.links.len() > self.limit {
            let joined = (0..self.touched.len()).map(|at| (self.join(frames, at), END));
            self.links = joined.collect();
            for (at, &number) in (0..).zip(&self.touched) {
                self.groups[number as usize].newest = at;
            }
            self.limit = ROOM.max(2 * self.links.len());
        }
    }

    /// The join of all values of a touched key.
    #[inline]
    fn join(&mut self, frames: &mut Frames, at: usize) -> Frame {
        let Group { value, mut newest } = self.groups[self.touched[at] as usize];
        if let (UNKNOWN, (only, END)) = (value, self.links[newest as usize]) {
            return only;
        }
        self.values.clear();
        self.values.extend((value != UNKNOWN).then_some(value));
        while let Some(&(value, earlier)) = self.links.get(newest as usize) {
            self.values.push(value);
            newest = earlier;
        }
        self.joined.all(frames, &self.values).expect("it has a link")
    }

    /// Stores the values that have grown, and appends their rows to `fresh`.
    #[inline]
    pub fn store(&mut self, tables: &mut Tables, frames: &mut Frames, fresh: &mut Vec<Frame>) {
        self.file(tables, frames);
        for at in 0..self.touched.len() {
            let (value, number) = (self.join(frames, at), self.touched[at]);
            let group = Group { value, newest: END };
            let was = std::mem::replace(&mut self.groups[number as usize], group).value;
            if was == value {
                continue;
            }
            let (index, start) = (tables.index_mut(self.joined.rivals), fresh.len());
            let beaten = (was != UNKNOWN && !self.keeps_beaten).then_some(was);
            match beaten {
                Some(_) => index.replace_at(number, value),
                None => _ = index.insert_at(number, &[value]),
            }
            index.push_key(number, fresh);
            fresh.push(value);
            for &id in &self.others {
                let columns = tables.schema.indexes[id].columns;
                self.values.clear();
                self.values.extend(columns.iter().map(|&column| fresh[start + column]));
                tables.index_mut(id).insert(&self.values);
                if let Some(beaten) = beaten {
                    let place = columns.iter().position(|&column| column == self.arity - 1);
                    self.values[place.expect("it has all columns")] = beaten;
                    tables.index_mut(id).remove(&self.values);
                }
            }
        }
        self.touched.clear();
        self.links.clear();
    }
}

/// Fills a relation with a copy of its candidates, if no two of those have one key. Says whether it did.
#[inline]
pub(super) fn adopt(tables: &mut Tables, joined: &Joined) -> bool {
    let Some(id) = joined.candidates else { return false };
    let count = tables.count(tables.schema.indexes[id].relation);
    let is_joined = count > 0 && tables[id].frames().count() == count;
    if is_joined {
        tables.set(joined.rivals, tables[id].clone());
    }
    is_joined
}
