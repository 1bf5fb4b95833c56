//! An index: a map from some columns of a relation, the *key*, to a *slot* with the other columns.
//!
//! For `edge(1, 2)` and `edge(1, 3)`, the index by the first column has the slot `{2, 3}` at the
//! key `1`. Bulk evaluation may leave slots unsorted, and membership must not be tested until they
//! are sorted.

use std::cmp::Ordering;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::arena::Arena;
use super::kernels::prefetch;
use super::layered::Layer;
use super::layers::Layered;
use super::{Form, Parcel, RowSet, Slot};
use crate::Frame;

/// Where a slot is. A single cell stands in `at` itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    pub at: u32,
    /// The number of cells, and the flags below.
    pub shape: u32,
}

impl Head {
    /// The block is the first word's number, the number of frames, and a bitmap.
    pub const BITS: u32 = 1 << 31;
    /// `at` is a position in [`Index::hashed`].
    pub const HASHED: u32 = 1 << 30;
    /// The whole shape, if `at` is the position of an [edited](super::edited) slot in a layer.
    pub const EDITED: u32 = Self::BITS | Self::HASHED;
    /// The block has no room to grow.
    pub const PACKED: u32 = 1 << 29;

    #[inline]
    pub fn size(self) -> usize {
        (self.shape % Self::PACKED) as usize
    }

    #[inline]
    pub fn is(self, flags: u32) -> bool {
        self.shape & flags != 0
    }
}

/// Slots by key. A row here is the key followed by the other columns.
///
/// A key of one frame is the slot's number; a longer key is hashed to one. Where no columns are
/// left, a slot holds the frame 0 or nothing.
#[derive(Clone)]
pub struct Index {
    pub(super) key_width: usize,
    pub(super) width: usize,
    pub(super) keys: RowSet,
    pub(super) heads: Vec<Head>,
    pub(super) arena: Arena,
    pub(super) hashed: Vec<RowSet>,
    pub(super) vacant_hashed: Vec<u32>,
    pub(super) len: usize,
    /// Memory for merging two lists.
    pub(super) room: Vec<Frame>,
    /// A bitmap of the frames that have slots, as of [`Self::list_keys`].
    pub(super) filled: Vec<u32>,
    pub(super) filled_count: u32,
    /// Some slot is not sorted.
    pub(super) loose: bool,
    /// The numbers of slots name goals too, so an empty slot keeps its number.
    pub(super) pinned: bool,
    /// Whatever changes a row must tell it.
    pub(crate) follower: std::sync::OnceLock<Box<dyn super::Follower>>,
    /// What it lies on, if it is a [layer](super::layered).
    pub(super) below: Option<std::sync::Arc<Self>>,
    pub(super) layer: Layer,
}

impl Index {
    /// How many keys are looked up together.
    pub const GROUP: usize = 32;

    /// The longest slot that is copied whole in one move.
    pub const SHORT: usize = 8;

    /// An empty one, with these widths of key and slot.
    pub fn new(key_width: usize, width: usize) -> Self {
        Self {
            key_width,
            width,
            keys: RowSet::new(key_width),
            heads: Vec::new(),
            arena: Arena::default(),
            hashed: Vec::new(),
            vacant_hashed: Vec::new(),
            len: 0,
            room: Vec::new(),
            filled: Vec::new(),
            filled_count: 0,
            loose: false,
            pinned: false,
            follower: Default::default(),
            below: None,
            layer: Layer::default(),
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let sets = self.hashed.iter().chain([&self.keys]).map(RowSet::bytes);
        size_of_val(&self.heads[..])
            + size_of_val(&self.arena.cells[..])
            + sets.sum::<usize>()
            + self.below.as_ref().map_or(0, |below| below.bytes())
    }

    /// The number of columns in the key.
    pub fn key_width(&self) -> usize {
        self.key_width
    }

    /// The number of columns after the key.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The cells that a row takes in a slot.
    #[inline]
    pub fn stride(&self) -> usize {
        self.width.max(1)
    }

    /// No slot has this number or a higher one.
    pub fn end(&self) -> u32 {
        (self.heads.len() as u32).max(self.layer.end)
    }

    /// The number of the key's slot, which may be beyond the end.
    #[inline(always)]
    pub fn number(&self, key: &[Frame]) -> u32 {
        match key {
            [] => 0,
            [frame] => *frame,
            _ => self.hashed_number(key),
        }
    }

    fn hashed_number(&self, key: &[Frame]) -> u32 {
        if self.below.is_some() { self.layered_number(key) } else { self.keys.find(key) }
            .unwrap_or(u32::MAX)
    }

    /// The numbers of a group of keys in a parcel. Their slots are on the way from memory afterwards.
    ///
    /// A lookup is a chain of cache misses. Taking one link at a time for all keys overlaps them.
    pub fn numbers(&self, parcel: &Parcel, group: Range<usize>) -> [u32; Self::GROUP] {
        let mut numbers = [0; Self::GROUP];
        let keys = || group.clone().map(|at| parcel.key(at));
        if self.key_width < 2 || self.below.is_some() {
            numbers.iter_mut().zip(keys()).for_each(|(number, key)| *number = self.number(key));
        } else {
            let hashes = self.load_keys(parcel, group.clone());
            for ((number, key), hash) in numbers.iter_mut().zip(keys()).zip(hashes) {
                *number = self.keys.search(hash, key).unwrap_or(u32::MAX);
            }
        }
        numbers[..group.len()].iter().for_each(|&number| self.load_block(number));
        numbers
    }

    /// The hashes of a group of long keys. Starts loading what a search for each will read.
    pub(super) fn load_keys(&self, parcel: &Parcel, group: Range<usize>) -> [u32; Self::GROUP] {
        let mut hashes = [0; Self::GROUP];
        for (hash, at) in hashes.iter_mut().zip(group.clone()) {
            *hash = self.keys.hash(parcel.key(at));
            self.keys.prefetch(*hash);
        }
        // A small table is in the cache already.
        for &hash in hashes[..group.len()].iter().filter(|_| self.keys.len() >= 1 << 14) {
            let number = self.keys.glance(hash);
            prefetch(self.keys.cells(), number as usize * self.key_width);
            self.load_head(number);
        }
        hashes
    }

    /// Starts loading the cells of a slot.
    #[inline(always)]
    pub(super) fn load_block(&self, number: u32) {
        let head = self.head(number);
        prefetch(&self.arena.cells, select_unpredictable(head.size() > 1, head.at, 0) as usize);
    }

    /// The key of a slot, if keys have two frames or more.
    #[inline]
    pub fn long_key(&self, number: u32) -> &[Frame] {
        if self.below.is_some() { self.layered_key(number) } else { self.keys.row(number) }
    }

    /// Appends the key of a slot to `row`.
    #[inline]
    pub fn push_key(&self, number: u32, row: &mut Vec<Frame>) {
        match self.key_width {
            0 => {}
            1 => row.push(number),
            _ => super::parcel::append(row, self.long_key(number)),
        }
    }

    /// Whether a slot has any row.
    #[inline]
    pub fn is_filled(&self, number: u32) -> bool {
        match self.heads.get(number as usize) {
            Some(head) => head.shape != 0,
            None => self.below.is_some() && self.layered_rows(number) > 0,
        }
    }

    /// The cells of a slot, which are frames or whole rows by the width.
    #[inline(always)]
    pub fn at(&self, number: u32) -> Slot<'_> {
        match self.heads.get(number as usize) {
            Some(head) => self.slot_of(head),
            None if self.below.is_none() => Slot::EMPTY,
            None => self.layered_at(number),
        }
    }

    #[inline(always)]
    pub(super) fn slot_of<'a>(&'a self, head: &'a Head) -> Slot<'a> {
        if head.is(Head::BITS | Head::HASHED) {
            return self.large(*head);
        }
        // Whether a slot is inline cannot be predicted, so this is a choice and not a branch.
        let (size, inline) = (head.size(), std::slice::from_ref(&head.at));
        let (cells, start) =
            select_unpredictable(size > 1, (&self.arena.cells[..], head.at as usize), (inline, 0));
        let cells = &cells[start..start + size];
        Slot { cells, form: if self.loose { Form::Loose } else { Form::Sorted } }
    }

    /// The head of a slot in a flat index, which may be beyond the end.
    #[inline(always)]
    pub(super) fn head(&self, number: u32) -> Head {
        self.heads.get(number as usize).copied().unwrap_or_default()
    }

    /// Copies the short lists of up to 64 frames to `room`, end to end, with no branch on their lengths.
    /// Returns the cells that they fill, and a bit for each frame whose slot it has left out.
    #[inline(always)]
    pub fn copy_short(&self, frames: &[Frame], room: &mut [Frame]) -> (usize, u64) {
        if self.below.is_some() {
            return (0, u64::MAX.unbounded_shr(64 - frames.len() as u32));
        }
        let (mut heads, mut longs, mut end) = ([Head::default(); 64], 0, 0);
        heads.iter_mut().zip(frames).for_each(|(head, &frame)| *head = self.head(frame));
        for (at, head) in heads[..frames.len()].iter().enumerate() {
            let size = (head.shape & !Head::PACKED) as usize;
            let start = select_unpredictable(size > 1, head.at, 0) as usize;
            match self.arena.cells.get(start..).and_then(|cells| cells.get(..Self::SHORT)) {
                Some(cells) if size <= Self::SHORT => {
                    room[end..][..Self::SHORT].copy_from_slice(cells);
                    room[end] = select_unpredictable(size > 1, cells[0], head.at);
                    end += size;
                }
                _ => longs |= 1 << at,
            }
        }
        (end, longs)
    }

    #[inline(always)]
    fn large(&self, head: Head) -> Slot<'_> {
        if head.is(Head::HASHED) {
            let set = &self.hashed[head.at as usize];
            return Slot { cells: set.cells(), form: Form::Hashed(set) };
        }
        let block = &self.arena.cells[head.at as usize..][..head.size()];
        Slot { cells: &block[2..], form: Form::Bits { first: block[0], len: block[1] } }
    }

    /// The slot of an index with one column left.
    #[inline(always)]
    pub fn slot<const K: usize>(&self, key: [Frame; K]) -> Slot<'_> {
        self.at(self.number(&key))
    }

    /// The slot of an index with `N` columns left, two or more.
    #[inline(always)]
    pub fn rows<const K: usize, const N: usize>(&self, key: [Frame; K]) -> &[[Frame; N]] {
        self.slot(key).rows()
    }

    /// Whether any row has this key.
    #[inline]
    pub fn has<const K: usize>(&self, key: [Frame; K]) -> bool {
        self.is_filled(self.number(&key))
    }

    /// Whether it has any row.
    #[inline]
    pub fn any(&self) -> bool {
        self.len > 0
    }

    /// The frames whose slots are not empty.
    pub fn frames(&self) -> impl Iterator<Item = Frame> {
        (0..self.end()).filter(|&number| self.is_filled(number))
    }

    /// The same for keys of two frames or more.
    pub fn long_keys<const K: usize>(&self) -> impl Iterator<Item = [Frame; K]> {
        self.frames().map(|number| self.long_key(number).as_chunks().0[0])
    }

    /// Takes over the long keys of an index whose slots have the same numbers.
    pub fn take_keys(&mut self, mut other: Self) {
        self.keys = std::mem::replace(&mut other.flatten().keys, RowSet::new(0));
    }

    /// Prepares [`Self::keys`].
    pub(crate) fn list_keys(&mut self) {
        self.flatten();
        let word =
            |heads: &[Head]| heads.iter().rfold(0, |word, it| word << 1 | u32::from(it.shape != 0));
        self.filled = self.heads.chunks(32).map(word).collect();
        self.filled_count = super::kernels::count(&self.filled);
    }

    /// The same frames as one slot, in a stratum that lists this index.
    #[inline]
    pub fn keys(&self) -> Slot<'_> {
        let form = Form::Bits { first: 0, len: self.filled_count };
        if self.filled_count == 0 { Slot::EMPTY } else { Slot { cells: &self.filled, form } }
    }

    /// Whether the row is here.
    pub fn contains(&self, row: &[Frame]) -> bool {
        let (key, rest) = row.split_at(self.key_width);
        self.slot_has(self.number(key), rest)
    }

    #[inline(always)]
    pub(super) fn slot_has(&self, number: u32, rest: &[Frame]) -> bool {
        if self.below.is_some() {
            self.layered_contains(number, rest)
        } else {
            self.at(number).has(rest)
        }
    }

    /// Visits the rows of a slot, without their key.
    pub fn for_each_in(&self, number: u32, mut visit: impl FnMut(&[Frame])) {
        let slot = self.at(number);
        match self.width {
            0 | 1 => slot.into_iter().for_each(|frame| visit(&[frame][..self.width])),
            _ => slot.cells.chunks_exact(self.width).for_each(visit),
        }
    }

    /// Visits each row.
    pub fn for_each(&self, mut visit: impl FnMut(&[Frame])) {
        let mut row = Vec::new();
        for number in self.frames() {
            row.clear();
            self.push_key(number, &mut row);
            self.for_each_in(number, |rest| {
                row.truncate(self.key_width);
                rest.iter().for_each(|&frame| row.push(frame));
                visit(&row);
            });
        }
    }

    /// Appends the whole rows of a slot to `cells`, and returns their number.
    pub fn list_slot(&self, number: u32, cells: &mut Vec<Frame>) -> usize {
        self.for_each_in(number, |rest| {
            self.push_key(number, cells);
            cells.extend_from_slice(rest);
        });
        self.rows_in(number)
    }

    /// The number of rows in a slot.
    #[inline]
    pub fn rows_in(&self, number: u32) -> usize {
        if self.below.is_some() { self.layered_rows(number) } else { self.rows_of(self.at(number)) }
    }

    /// The number of rows in a slot that is as wide as its own.
    #[inline]
    pub fn rows_of(&self, slot: Slot<'_>) -> usize {
        match self.width {
            0 | 1 => slot.len(),
            2 => slot.cells.len() / 2,
            width => (slot.cells.len() as u32 / width as u32) as usize,
        }
    }

    /// Starts loading the head of a slot.
    #[inline]
    pub(crate) fn load_head(&self, number: u32) {
        match self.below {
            None => prefetch(&self.heads, number as usize),
            Some(_) => self.load_layered_head(number),
        }
    }

    /// Starts loading the slots of the first of `frames`, unless the index fits in the cache.
    #[inline]
    pub fn load_slots(&self, frames: Slot<'_>) {
        if self.arena.cells.len() > 1 << 17 && frames.window().is_none() {
            frames.cells.iter().take(32).for_each(|&frame| self.load_block(frame));
        }
    }

    /// Starts loading what [`Self::slot`] will read for frames that are a little further on in a
    /// search: the head of one, and the block of a nearer one, whose head has arrived by now.
    #[inline]
    pub fn look_ahead(&self, frames: &[Frame]) {
        if let Some(&[.., near, _, _, _, _, _, _, _, far]) = frames.first_chunk::<16>() {
            prefetch(&self.heads, far as usize);
            if let Some(head) = self.heads.get(near as usize) {
                prefetch(&self.arena.cells, if head.size() > 1 { head.at as usize } else { 0 });
            }
        }
    }
}

/// The cell at which `row` is among sorted rows, or else at which it belongs.
pub(super) fn search(cells: &[Frame], row: &[Frame]) -> Result<usize, usize> {
    if let [frame] = row {
        return cells.binary_search(frame);
    }
    let (mut low, mut high) = (0, cells.len() / row.len());
    while low < high {
        let middle = low.midpoint(high);
        match cells[middle * row.len()..][..row.len()].cmp(row) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Ok(middle * row.len()),
            Ordering::Greater => high = middle,
        }
    }
    Err(low * row.len())
}
