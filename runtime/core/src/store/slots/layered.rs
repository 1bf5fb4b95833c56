//! An index as a [layer](super::layers), which has a copy of each slot that it changes.
//!
//! A layer has no array of heads. So the test that a number is within that array, which a flat index
//! makes anyway, is what sends a read here.

use std::sync::Arc;

use super::edited::Edited;
use super::index::Head;
use super::layers::Layered;
use super::patches::{Numbering, Patches};
use super::{Index, Slot, place};
use crate::Frame;

/// What a layer has besides the arena, the hashed slots and the long keys that are its own.
#[derive(Clone, Default)]
pub(super) struct Layer {
    pub heads: Patches<Head>,
    pub edited: Vec<Edited>,
    /// How many changes those have had.
    pub edits: usize,
    pub end: u32,
    /// The rows of the slots that it has no copy of.
    pub rows_below: usize,
    /// A layer frees no key. That is left until it is merged with the flat index.
    keys: Numbering,
}

impl Index {
    /// The topmost layer that has a slot, and its head there.
    #[inline(always)]
    pub(super) fn owner(&self, number: u32) -> Option<(&Self, &Head)> {
        let mut index = self;
        while let Some(below) = &index.below {
            if let Some(head) = index.layer.heads.get(number) {
                return Some((index, head));
            }
            index = below;
        }
        Some((index, index.heads.get(number as usize)?))
    }

    /// The same, with an edited slot put together.
    #[inline(always)]
    pub(super) fn resolve(&self, number: u32) -> Option<(&Self, &Head)> {
        let (owner, head) = self.owner(number)?;
        let whole = owner.edited(*head).map(|edited| owner.assemble(number, edited));
        Some(whole.map_or((owner, head), |whole| (whole, &whole.heads[0])))
    }

    #[cold]
    #[inline(never)]
    pub(super) fn layered_rows(&self, number: u32) -> usize {
        let Some((owner, head)) = self.owner(number) else { return 0 };
        owner.edited(*head).map_or_else(|| owner.rows_of(owner.slot_of(head)), |it| it.rows)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn layered_at(&self, number: u32) -> Slot<'_> {
        self.resolve(number).map_or(Slot::EMPTY, |(owner, head)| owner.slot_of(head))
    }

    #[inline(never)]
    pub(super) fn load_layered_head(&self, number: u32) {
        self.layer.heads.prefetch(number);
        self.below.iter().for_each(|below| below.load_head(number));
    }

    /// The head of a slot of this layer, which is copied from below if need be.
    #[cold]
    #[inline(never)]
    pub(super) fn own_head(&mut self, number: u32) -> &mut Head {
        let own = self.layer.heads.get(number).copied();
        if own.is_none_or(|head| head.shape == Head::EDITED) {
            let whole =
                own.and_then(|head| Some(self.assemble(number, self.edited(head)?).clone()));
            let below = self.below.take().expect("the slot was made");
            let source = whole.as_ref().map_or_else(|| below.resolve(number), |it| it.resolve(0));
            let head = source.map_or(Head::default(), |(owner, head)| {
                self.layer.rows_below -= owner.rows_of(owner.slot_of(head));
                self.copy(owner, *head)
            });
            self.below = Some(below);
            let own = self.layer.heads.get_or_insert(number, Head::default);
            *own = head;
            return own;
        }
        self.layer.heads.get_or_insert(number, Head::default)
    }

    /// Copies the cells of another index's slot, and gives their head here.
    pub(super) fn copy(&mut self, owner: &Self, head: Head) -> Head {
        if head.is(Head::HASHED) {
            let set = owner.hashed[head.at as usize].clone();
            return Head { at: place(&mut self.hashed, &mut self.vacant_hashed, set), ..head };
        } else if head.size() < 2 {
            return head;
        }
        let (at, cells) =
            (self.arena.allocate(head.size()), &owner.arena.cells[head.at as usize..]);
        self.arena.cells[at as usize..][..head.size()].copy_from_slice(&cells[..head.size()]);
        Head { at, shape: head.shape & !Head::PACKED }
    }

    /// Replaces a slot by one of `owner`. It counts only the rows that it has a copy of.
    fn replace(&mut self, number: u32, owner: &Self, head: Head) {
        let new = self.copy(owner, head);
        let place = match self.heads.get_mut(number as usize) {
            Some(place) => place,
            None => self.layer.heads.get_or_insert(number, Head::default),
        };
        let old = Some(std::mem::replace(place, new)).filter(|old| old.shape != Head::EDITED);
        let old = old.unwrap_or_default();
        self.len = self.len + self.rows_of(self.slot_of(&new)) - self.rows_of(self.slot_of(&old));
        self.release(old);
        if new.shape == 0 && !self.pinned {
            self.forget_key(number);
        }
    }

    pub(super) fn layered_number(&self, key: &[Frame]) -> Option<u32> {
        let hash = self.keys.hash(key);
        self.layers().find_map(|index| {
            let position = index.keys.search(hash, key).ok()?;
            Some(index.layer.keys.numbers.get(position as usize).map_or(position, |&it| it))
        })
    }

    #[cold]
    pub(super) fn layered_key(&self, number: u32) -> &[Frame] {
        match (&self.below, self.layer.keys.positions.get(number)) {
            (Some(below), None) => below.long_key(number),
            (_, position) => self.keys.row(position.map_or(number, |&it| it)),
        }
    }

    #[cold]
    pub(super) fn make_layered(&mut self, key: &[Frame]) -> u32 {
        let number = match key {
            [_, _, ..] => self.layered_number(key).unwrap_or_else(|| self.add_key(key)),
            _ => self.number(key),
        };
        self.layer.end = self.layer.end.max(number + 1);
        number
    }

    /// Numbers a long key that is new.
    fn add_key(&mut self, key: &[Frame]) -> u32 {
        let (position, _) = self.keys.insert(key);
        let flat = self.below.as_ref().and_then(|below| below.layers().last());
        flat.map_or(position, |flat| self.layer.keys.add(flat.keys.released()))
    }
}

impl Layered for Index {
    fn cover(&self) -> Self {
        let keys = match self.below {
            Some(_) => Numbering::new(self.layer.keys.free, self.layer.keys.end),
            None => Numbering::new(self.keys.released().len(), self.keys.len()),
        };
        let layer = Layer { end: self.end(), rows_below: self.len, keys, ..Layer::default() };
        let Self { len, loose, pinned, .. } = *self;
        let follower = self.follower.clone();
        Self { len, loose, pinned, follower, layer, ..Self::new(self.key_width, self.width) }
    }

    #[inline]
    fn below(&self) -> Option<&Arc<Self>> {
        self.below.as_ref()
    }

    fn below_mut(&mut self) -> &mut Option<Arc<Self>> {
        &mut self.below
    }

    fn weight(&self) -> usize {
        // There may be many hashed slots, so they count as if they held all its rows.
        let hashed = if self.hashed.is_empty() { 0 } else { self.len - self.layer.rows_below };
        size_of_val(&self.heads[..])
            + self.layer.heads.bytes()
            + self.keys.bytes()
            + size_of::<Frame>() * (4 + self.stride()) * self.layer.edits
            + size_of::<Frame>() * (self.arena.cells.len() + 2 * hashed * self.stride())
    }

    fn least_flat_weight(&self) -> usize {
        self.end() as usize * size_of::<Head>()
    }

    fn absorb(&mut self, upper: &Self) {
        (0..upper.keys.len() as u32).for_each(|at| _ = self.add_key(upper.keys.row(at)));
        match self.below {
            Some(_) => self.layer.end = upper.layer.end,
            None => self.heads.resize(upper.layer.end as usize, Head::default()),
        }
        (self.pinned, self.follower) = (upper.pinned, Default::default());
        for (number, head) in upper.layer.heads.iter() {
            match upper.edited(head) {
                Some(edited) => self.replay(number, edited),
                None => self.replace(number, upper, head),
            }
        }
        let own = self.len - self.layer.rows_below;
        (self.len, self.layer.rows_below) = (upper.len, upper.len - own);
        self.follower = upper.follower.clone();
    }
}

#[test]
fn each_clone_keeps_its_own_rows_in_a_few_layers() {
    use super::layers::{settle, writable};
    use std::collections::BTreeSet;

    let check = |index: &Index, model: &BTreeSet<Vec<Frame>>| {
        assert!(model.iter().all(|row| index.contains(row)) && index.len() == model.len());
        assert_eq!(index.frames().map(|it| index.rows_in(it)).sum::<usize>(), model.len());
        let mut rows = Vec::new();
        index.for_each(|row| rows.push(row.to_vec()));
        rows.sort();
        assert!(rows.iter().eq(model));
    };
    let mut random = fastrand::Rng::with_seed(8);
    // Small slots under short and long keys, and then large ones: lists, a bitmap, a hash set.
    let small = [(1, 1, 9000, 4), (1, 1, 40, 500), (1, 0, 9000, 1), (2, 1, 400, 2)];
    let large = [(0, 2, 1, 90), (2, 2, 2, 9000), (1, 1, 1, 40_000), (1, 1, 2, 9_000_000)];
    for (key_width, width, keys, spread) in small.into_iter().chain(large) {
        let any_row = |random: &mut fastrand::Rng| {
            let end = |column| if column < key_width { keys } else { spread };
            Vec::from_iter((0..key_width + width).map(|at| random.u32(..end(at))))
        };
        let loaded = Vec::from_iter((0..2500).map(|_| any_row(&mut random)));
        let (mut index, columns) =
            (Index::new(key_width, width), Vec::from_iter(0..key_width + width));
        index.fill(crate::threads::Threads::ONE, loaded.concat(), loaded.len(), &columns);
        let (mut index, mut model) = (Arc::new(index), BTreeSet::from_iter(loaded));
        let (mut held, mut deepest, mut most_rows) = (Vec::new(), 0, 0);
        for step in 0..12_000 {
            let is_shared = step % 4000 < 3900;
            if !is_shared {
                held.drain(..).for_each(|(index, model): (Arc<Index>, _)| check(&index, &model));
            } else if step % 1300 == 0 {
                held.push((index.clone(), model.clone()));
            }
            // As a snapshot after each commit does.
            let _latest = (is_shared && step % 3 == 0).then(|| index.clone());
            let mut row = any_row(&mut random);
            if random.u8(..100) < if (3000..8000).contains(&step) { 3 } else { 80 } {
                assert_eq!(writable(&mut index).insert(&row), model.insert(row));
            } else {
                row = model.range(row.clone()..).chain(&model).next().cloned().unwrap_or(row);
                assert_eq!(writable(&mut index).remove(&row), model.remove(&row));
            }
            if step % 4000 > 2000 {
                settle(&mut index);
            }
            (deepest, most_rows) =
                (deepest.max(index.layers().count()), most_rows.max(model.len()));
            assert!(is_shared || index.below.is_none(), "nothing else holds it");
        }
        check(&index, &model);
        assert!((2..10).contains(&deepest), "{deepest} layers");
        // The numbers of emptied slots are used again.
        assert!(key_width < 2 || index.end() as usize <= most_rows + 1000);
    }
}
