//! The *height* of each fact of a recursion.
//!
//! A stored fact that is not in doubt has a proof in which no fact is higher than itself. So it
//! cannot rest on a higher fact, and a derivation from lower facts cannot lead back to it.
//!
//! A fact that bulk evaluation derived has its turn among the [arrivals](crate::store::Arrivals) as its height, or else
//! one that all unrecorded facts share. A fact that is stored later is higher than all before it.

use std::sync::{Arc, LazyLock};

use crate::store::Tables;
use crate::store::schema::Layout;
use crate::store::slots::layers::{Layered, writable};
use crate::store::slots::{Index, RowSet};
use crate::{Frame, RelationId};

/// See the [module](self).
pub(crate) type Height = u64;

/// The room between two heights that are handed out, for facts that are moved down later.
const GAP: Height = 1 << 24;

/// Above every turn.
const UNRECORDED: Height = GAP << 33;

/// Above every fact.
pub(super) const SKY: Height = Height::MAX;

/// A height for a fact that follows from those up to `premise`, if there is one below `limit`. It
/// leaves room for a chain of some 30,000 more.
pub(super) fn between(premise: Height, limit: Height) -> Option<Height> {
    let floor = premise.max(limit.saturating_sub(GAP));
    Some(floor + ((limit - floor) >> 12).max(1)).filter(|&height| height < limit)
}

/// Rows with their turn as a last column. They are only sorted when one is first looked up.
type Turns = LazyLock<Index, Box<dyn FnOnce() -> Index + Send>>;

/// Facts, each with a height. In a layer, zero hides the height that a fact has below.
#[derive(Clone)]
struct Changed {
    rows: RowSet,
    heights: Vec<Height>,
    below: Option<Arc<Self>>,
}

impl Changed {
    fn new(width: usize) -> Self {
        Self { rows: RowSet::new(width), heights: Vec::new(), below: None }
    }

    fn get(&self, row: &[Frame]) -> Height {
        self.layers().find_map(|it| Some(it.heights[it.rows.find(row)? as usize])).unwrap_or(0)
    }

    /// Returns the height that the fact had in this layer, if it was there.
    fn set(&mut self, row: &[Frame], height: Height) -> Option<Height> {
        if height == 0 && self.below.is_none() {
            let position = self.rows.find(row)?;
            self.rows.remove(row);
            return Some(self.heights.swap_remove(position as usize));
        }
        let (position, is_new) = self.rows.insert(row);
        self.heights.resize(self.rows.len(), 0);
        Some(std::mem::replace(&mut self.heights[position as usize], height)).filter(|_| !is_new)
    }
}

impl Layered for Changed {
    fn cover(&self) -> Self {
        Self::new(self.rows.width())
    }

    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    fn weight(&self) -> usize {
        self.rows.bytes() + size_of_val(&self.heights[..])
    }

    fn absorb(&mut self, upper: &Self) {
        (0..)
            .zip(&upper.heights)
            .for_each(|(at, &height)| _ = self.set(upper.rows.row(at), height));
    }
}

/// The heights of one relation's facts.
#[derive(Clone, Default)]
pub(crate) struct Ladder {
    recorded: Option<(&'static Layout, Arc<Turns>)>,
    /// The facts that were stored or moved since, and the height of each.
    changed: Option<Arc<Changed>>,
}

impl Ladder {
    /// Takes over what bulk evaluation has recorded.
    pub fn new(tables: &mut Tables, id: RelationId) -> Self {
        let Some(arrivals) = tables.take_arrivals(id) else { return Self::default() };
        let (layout, threads) = (arrivals.layout, tables.threads);
        let sort = move || {
            let width = layout.columns.len() + 1;
            let (mut index, rows) =
                (Index::new(layout.key, width - layout.key), arrivals.cells.len() / width);
            index.fill(threads, arrivals.cells, rows, &Vec::from_iter(0..width));
            index
        };
        let recorded = Some((layout, Arc::new(Turns::new(Box::new(sort)))));
        Self { recorded, changed: None }
    }

    /// Does now what the first lookup would.
    pub fn prepare(&self) {
        self.recorded.iter().for_each(|(_, turns)| _ = LazyLock::force(turns));
    }

    fn turn(&self, row: &[Frame], key: &mut Vec<Frame>) -> Option<u32> {
        let (layout, turns) = self.recorded.as_ref()?;
        key.clear();
        key.extend(layout.columns.iter().map(|&column| row[column]));
        let (key, rest) = key.split_at(layout.key);
        let (cells, width) = (turns.at(turns.number(key)).cells, rest.len() + 1);
        let (mut low, mut high) = (0, cells.len() / width);
        while low < high {
            let middle = low.midpoint(high);
            let stored = &cells[middle * width..][..width];
            match stored.iter().zip(rest).find(|(stored, wanted)| stored != wanted) {
                None => return stored.last().copied(),
                Some((stored, wanted)) if stored < wanted => low = middle + 1,
                Some(_) => high = middle,
            }
        }
        None
    }
}

#[derive(Clone, Default)]
pub(crate) struct Heights {
    pub ladders: Vec<Ladder>,
    /// How far the last new fact is above the unrecorded ones.
    top: Height,
    key: Vec<Frame>,
}

impl Heights {
    /// The height of a stored fact.
    pub fn of(&mut self, id: RelationId, row: &[Frame]) -> Height {
        let ladder = &self.ladders[id];
        if let Some(height @ 1..) = ladder.changed.as_ref().map(|changed| changed.get(row)) {
            return height;
        }
        ladder.turn(row, &mut self.key).map_or(UNRECORDED, |turn| (Height::from(turn) + 1) * GAP)
    }

    /// The height for a new fact. After 2^39 of them all get the same, which only costs time.
    pub fn next(&mut self) -> Height {
        self.top = (self.top + GAP).min(SKY / 2);
        UNRECORDED + self.top
    }

    /// Gives a fact a height of its own, and returns the one that it had. Zero stands for none.
    pub fn replace(&mut self, id: RelationId, row: &[Frame], height: Height) -> Height {
        let empty = || Arc::new(Changed::new(row.len()));
        let changed = writable(self.ladders[id].changed.get_or_insert_with(empty));
        changed.set(row, height).or_else(|| Some(changed.below()?.get(row))).unwrap_or(0)
    }
}
