//! The scratch set in which a rule collects the frames of one slot. In a recursion it is also the
//! queue of a breadth-first search. Its bitmap is as long as the greatest frame that it has seen.

use std::ops::Range;

use allog_core::Frame;
use allog_core::meter::{Flow, Meter};
use allog_core::store::slots::{Form, Index, Slot, bit_of, kernels, packs_as_bits, word_of};

/// How many slots are copied before their frames are tested against the set.
const BATCH: usize = 64;

/// A set of frames: a bitmap of all frames, and a note of where it is set, so that reading and
/// clearing cost what it holds.
#[derive(Default)]
pub struct Gathered {
    marks: Vec<u32>,
    /// The first `listed` are frames that arrived singly. The rest is room to write ahead.
    list: Vec<Frame>,
    listed: usize,
    /// The words into which whole bitmaps were merged.
    merged: Range<usize>,
    /// It is the queue of a search too, so every frame is listed.
    searching: bool,
    next: usize,
    /// How many frames it has been given, repeats included.
    pub(super) offered: usize,
}

impl Gathered {
    #[cold]
    fn cover(&mut self, words: usize) {
        self.marks.resize(words.max(self.marks.len() * 2), 0);
    }

    #[inline]
    fn make_room(&mut self, frames: usize) {
        #[cold]
        fn grow(list: &mut Vec<Frame>, len: usize) {
            list.resize(len + len / 2, 0);
        }
        if self.list.len() < self.listed + frames {
            grow(&mut self.list, self.listed + frames);
        }
    }

    /// Adds a frame. Whether it is new cannot be predicted, so nothing branches on it.
    #[inline(always)]
    pub fn insert(&mut self, frame: Frame) {
        self.offered += 1;
        self.make_room(1);
        if word_of(frame) >= self.marks.len() {
            self.cover(word_of(frame) + 1);
        }
        let word = &mut self.marks[word_of(frame)];
        self.list[self.listed] = frame;
        self.listed += usize::from(*word & bit_of(frame) == 0);
        *word |= bit_of(frame);
    }

    /// Adds every frame of a slot.
    #[inline]
    pub fn insert_all(&mut self, slot: Slot<'_>) {
        self.offered += slot.len();
        if let Some(window) = slot.window() {
            return self.merge(window, slot);
        }
        self.make_room(slot.cells.len());
        let (marks, list, mut listed) = (&mut self.marks[..], &mut self.list[..], self.listed);
        for (done, &frame) in slot.cells.iter().enumerate() {
            let Some(word) = marks.get_mut(word_of(frame)) else {
                self.listed = listed;
                return self.insert_each(&slot.cells[done..]);
            };
            list[listed] = frame;
            listed += usize::from(*word & bit_of(frame) == 0);
            *word |= bit_of(frame);
        }
        self.listed = listed;
    }

    /// Adds the slots that `frames` have in an index.
    pub fn insert_slots(&mut self, index: &Index, frames: Slot<'_>, meter: &mut Meter) {
        let before = self.offered;
        if frames.window().is_none() {
            frames.cells.chunks(BATCH).for_each(|batch| self.insert_batch(index, batch));
        } else {
            let (mut batch, mut len) = ([0; BATCH], 0);
            for frame in frames {
                batch[len] = frame;
                len += 1;
                if len == BATCH {
                    self.insert_batch(index, &batch[..std::mem::take(&mut len)]);
                }
            }
            self.insert_batch(index, &batch[..len]);
        }
        meter.look(frames.len() + self.offered - before);
    }

    /// Adds the slot of each frame that the running rule has not seen, and so on for what that adds.
    pub fn follow(&mut self, index: &Index, meter: &mut Meter) -> Flow {
        let (mut batch, before) = ([0; BATCH], self.offered);
        while self.next < self.listed {
            let len = self.upcoming().len().min(BATCH);
            if len < 4 {
                self.insert_all(index.at(self.list[self.next]));
                self.next += 1;
            } else {
                batch[..len].copy_from_slice(&self.upcoming()[..len]);
                self.insert_batch(index, &batch[..len]);
                self.next += len;
            }
            meter.tick(self.listed)?;
        }
        meter.look(self.offered - before);
        Ok(())
    }

    /// A loop over each slot would be mispredicted at every end, and would wait for each cache miss
    /// in turn. So short slots are first copied end to end, and then tested in one loop.
    fn insert_batch(&mut self, index: &Index, frames: &[Frame]) {
        self.make_room((frames.len() + 1) * Index::SHORT);
        let (copied, mut longs) = index.copy_short(frames, &mut self.list[self.listed..]);
        let end = self.listed + copied;
        self.offered += end - self.listed;
        let (list, mut listed) = (&mut self.list[..end], self.listed);
        let (_, highest) = kernels::bounds(&list[listed..]);
        if word_of(highest) >= self.marks.len() {
            self.marks.resize((word_of(highest) + 1).max(self.marks.len() * 2), 0);
        }
        for at in self.listed..end {
            let frame = list[at];
            let word = &mut self.marks[word_of(frame)];
            list[listed] = frame;
            listed += usize::from(*word & bit_of(frame) == 0);
            *word |= bit_of(frame);
        }
        self.listed = listed;
        while longs != 0 {
            self.insert_all(index.at(frames[longs.trailing_zeros() as usize]));
            longs &= longs - 1;
        }
    }

    #[cold]
    fn insert_each(&mut self, frames: &[Frame]) {
        self.offered -= frames.len();
        frames.iter().for_each(|&frame| self.insert(frame));
    }

    fn merge(&mut self, window: Range<usize>, slot: Slot<'_>) {
        if window.end > self.marks.len() {
            self.cover(window.end);
        }
        let hull = match self.merged.is_empty() {
            true => window.clone(),
            false => self.merged.start.min(window.start)..self.merged.end.max(window.end),
        };
        // A far bitmap would make each later pass cover the empty words between.
        if self.searching || hull.len() > self.merged.len() + 8 * slot.len() {
            self.make_room(slot.len());
            for (number, &word) in window.zip(slot.cells) {
                let mut new = word & !self.marks[number];
                self.marks[number] |= word;
                while new != 0 {
                    self.list[self.listed] = number as u32 * 32 + new.trailing_zeros();
                    self.listed += 1;
                    new &= new - 1;
                }
            }
        } else {
            kernels::unite(&mut self.marks[window], slot.cells);
            self.merged = hull;
        }
    }

    /// Whether it holds `frame`.
    #[inline]
    pub fn contains(&self, frame: Frame) -> bool {
        self.marks.get(word_of(frame)).is_some_and(|word| word & bit_of(frame) != 0)
    }

    /// Makes it hold the frames of a slot and no others.
    #[inline]
    pub fn mark(&mut self, slot: Slot<'_>) {
        self.clear();
        self.insert_all(slot);
    }

    /// The frames that are in both `slot` and `marked`, which holds those of `same`. This set only
    /// provides the memory for the result.
    #[inline]
    pub fn common(&mut self, slot: Slot<'_>, marked: &Gathered, same: Slot<'_>) -> Slot<'_> {
        self.clear();
        self.make_room(slot.len().min(same.len()) + 1);
        let mut len = 0;
        let mut keep_if = |frame: Frame, is_common: bool| {
            self.list[len] = frame;
            len += usize::from(is_common);
        };
        if slot.len() > 16 * same.len() {
            same.into_iter().for_each(|frame| keep_if(frame, slot.contains(frame)));
        } else if let Some(window) = slot.window() {
            let marks = marked.marks.get(window.start..).unwrap_or(&[]);
            for ((number, ours), theirs) in window.zip(slot.cells).zip(marks) {
                let mut both = ours & theirs;
                while both != 0 {
                    keep_if(number as u32 * 32 + both.trailing_zeros(), true);
                    both &= both - 1;
                }
            }
        } else {
            slot.cells.iter().for_each(|&frame| keep_if(frame, marked.contains(frame)));
        }
        Slot { cells: &self.list[..len], form: Form::Loose }
    }

    /// The rows of `slot`, `N` frames each, or only those that start with a frame of `other` if they are
    /// quicker to find than to pass over. This set only provides the memory for the result.
    #[inline(always)]
    pub fn meet<'a, const N: usize>(&'a mut self, slot: Slot<'a>, other: Slot<'_>) -> Slot<'a> {
        if slot.len() <= 8 * N { slot } else { self.meet_long::<N>(slot, other) }
    }

    fn meet_long<'a, const N: usize>(&'a mut self, slot: Slot<'a>, other: Slot<'_>) -> Slot<'a> {
        self.clear();
        self.make_room(slot.len() + N);
        let (rows, room) = (slot.rows::<N>(), self.list.as_chunks_mut::<N>().0);
        let mut len = 0;
        let mut keep_if = |row: [Frame; N], is_kept: bool| {
            room[len] = row;
            len += usize::from(is_kept);
        };
        let is_shorter = |factor: usize| other.len() * factor < slot.len() / N;
        match slot.form {
            Form::Sorted if is_shorter(if other.window().is_some() { 12 } else { 2 }) => {
                for frame in other {
                    let from = rows[rows.partition_point(|row| row[0] < frame)..].iter();
                    from.take_while(|row| row[0] == frame).for_each(|&row| keep_if(row, true));
                }
            }
            Form::Bits { .. } | Form::Hashed(_) if N == 1 && is_shorter(1) => {
                other.into_iter().for_each(|frame| keep_if([frame; N], slot.contains(frame)));
            }
            _ if other.window().is_none() => return slot,
            Form::Bits { .. } => {
                slot.into_iter().for_each(|frame| keep_if([frame; N], other.contains(frame)));
            }
            _ => rows.iter().for_each(|&row| keep_if(row, other.contains(row[0]))),
        }
        Slot { cells: &self.list[..len * N], form: Form::Loose }
    }

    /// Takes out the frames of a slot.
    pub fn remove_all(&mut self, slot: Slot<'_>) {
        if !slot.is_empty() {
            self.filter(slot, false);
        }
    }

    /// Takes out all but the frames of a slot.
    pub fn keep_only(&mut self, slot: Slot<'_>) {
        self.filter(slot, true);
    }

    fn filter(&mut self, slot: Slot<'_>, keep: bool) {
        let merged = self.merged.clone();
        if let Some(window) = slot.window() {
            let start = window.start.clamp(merged.start, merged.end);
            let end = window.end.clamp(start, merged.end);
            let theirs = slot.cells.get(start.saturating_sub(window.start)..).unwrap_or(&[]);
            if keep {
                kernels::intersect(&mut self.marks[start..end], theirs);
                self.marks[merged.start..start].fill(0);
                self.marks[end..merged.end].fill(0);
            } else {
                kernels::subtract(&mut self.marks[start..end], theirs);
            }
        } else if !keep && slot.len() <= 32 * merged.len() {
            for &frame in slot.cells.iter().filter(|&&frame| merged.contains(&word_of(frame))) {
                self.marks[word_of(frame)] &= !bit_of(frame);
            }
        } else {
            self.list_all();
        }
        let mut kept = 0;
        for at in 0..self.listed {
            let frame = self.list[at];
            if slot.contains(frame) == keep {
                self.list[kept] = frame;
                kept += 1;
            } else {
                self.marks[word_of(frame)] &= !bit_of(frame);
            }
        }
        self.listed = kept;
    }

    /// Lists the frames that are only in the merged words.
    fn list_all(&mut self) {
        let merged = std::mem::take(&mut self.merged);
        if merged.is_empty() {
            return;
        }
        self.list.truncate(self.listed);
        self.list.retain(|&frame| !merged.contains(&word_of(frame)));
        self.list.extend(Slot::of_bits(&self.marks[merged.clone()], merged.start));
        self.listed = self.list.len();
    }

    /// The frames so far, as a bitmap where that is faster to combine than the list.
    #[inline]
    pub fn slot(&mut self) -> Slot<'_> {
        self.view(|len, words| len >= 8 && words <= 8 * len)
    }

    /// The same, as a bitmap where that is smaller.
    #[inline]
    pub(super) fn packed(&mut self) -> Slot<'_> {
        self.view(packs_as_bits)
    }

    #[inline]
    fn view(&mut self, suits_bits: fn(usize, usize) -> bool) -> Slot<'_> {
        if self.listed < 8 && self.merged.is_empty() {
            return Slot { cells: &self.list[..self.listed], form: Form::Loose };
        }
        self.larger_view(suits_bits)
    }

    fn larger_view(&mut self, suits_bits: fn(usize, usize) -> bool) -> Slot<'_> {
        let (low, high) = kernels::bounds(&self.list[..self.listed]);
        let mut window = word_of(low)..word_of(high) + 1;
        let mut most = self.listed;
        if !self.merged.is_empty() {
            window = window.start.min(self.merged.start)..window.end.max(self.merged.end);
            most += kernels::count(&self.marks[self.merged.clone()]) as usize;
        }
        if suits_bits(most, window.len()) {
            self.merged = window.clone();
            self.listed = 0;
            return Slot::of_bits(&self.marks[window.clone()], window.start);
        }
        self.list_all();
        Slot { cells: &self.list[..self.listed], form: Form::Loose }
    }

    /// Empties the set.
    #[inline]
    pub fn clear(&mut self) {
        for &frame in &self.list[..self.listed] {
            self.marks[word_of(frame)] = 0;
        }
        if !self.merged.is_empty() {
            self.marks[std::mem::take(&mut self.merged)].fill(0);
        }
        (self.listed, self.next) = (0, 0);
    }

    pub(super) fn for_search(searching: bool) -> Self {
        Self { searching, ..Self::default() }
    }

    /// A lower bound on the number of frames, exact in a search.
    #[inline]
    pub fn size(&self) -> usize {
        self.listed
    }

    /// The number of frames.
    pub(super) fn count(&self) -> usize {
        let listed = self.list[..self.listed].iter();
        listed.filter(|&&frame| !self.merged.contains(&word_of(frame))).count()
            + kernels::count(&self.marks[self.merged.clone()]) as usize
    }

    pub(super) fn resume_at(&mut self, next: usize) {
        self.next = next;
    }

    /// The next frame that the running rule has not seen.
    #[inline(always)]
    pub fn next(&mut self, meter: &mut Meter) -> Flow<Option<Frame>> {
        if self.next % 1024 == 1023 {
            meter.check(self.listed)?;
        }
        let frame = self.list[..self.listed].get(self.next).copied();
        self.next += 1;
        Ok(frame)
    }

    /// The frames that [`Self::next`] will give.
    #[inline]
    pub fn upcoming(&self) -> &[Frame] {
        self.list.get(self.next..self.listed).unwrap_or(&[])
    }
}

#[test]
fn gathered_frames_are_a_set_however_they_arrive() {
    use std::collections::BTreeSet;
    let mut random = fastrand::Rng::with_seed(3);
    let mut gathered = Gathered::default();
    for _ in 0..2000 {
        let mut model = BTreeSet::new();
        for _ in 0..random.usize(..6) {
            let (low, spread) = (random.u32(..3) * random.u32(..900), random.u32(1..400));
            let frames: Vec<_> = (0..random.u8(..)).map(|_| low + random.u32(..spread)).collect();
            let frames = &frames[..frames.len() >> random.u8(..6)];
            let mut index = Index::new(0, 1);
            index.fill(allog_core::threads::Threads::ONE, frames.to_vec(), frames.len(), &[0]);
            match random.u8(..7) {
                6 => {
                    let pairs: Vec<_> =
                        frames.iter().flat_map(|&it| [it % 90 * it % 101, it]).collect();
                    let (mut slots, mut keys) = (Index::new(1, 1), Gathered::default());
                    slots.fill(
                        allog_core::threads::Threads::ONE,
                        pairs.clone(),
                        frames.len(),
                        &[0, 1],
                    );
                    (0..120).filter(|_| random.bool()).for_each(|key| keys.insert(key));
                    let rows = pairs.chunks(2).filter(|row| keys.contains(row[0]));
                    model.extend(rows.map(|row| row[1]));
                    gathered.insert_slots(&slots, keys.slot(), &mut Meter::default());
                }
                0 => {
                    gathered.remove_all(index.at(0));
                    model.retain(|frame| !frames.contains(frame));
                }
                1 => {
                    gathered.keep_only(index.at(0));
                    model.retain(|frame| frames.contains(frame));
                }
                _ => {
                    gathered.insert_all(index.at(0));
                    model.extend(frames);
                }
            }
        }
        let mut frames: Vec<Frame> = gathered.slot().into_iter().collect();
        frames.sort_unstable();
        assert!(frames.iter().eq(&model) && gathered.slot().len() == model.len());
        gathered.clear();
        assert!(gathered.marks.iter().all(|&word| word == 0));
    }
}

#[test]
fn a_meeting_loses_no_row_that_matches_and_passes_over_a_long_slot() {
    fn check<const N: usize>(random: &mut fastrand::Rng) {
        let mut slot = |width: usize, rows: usize| {
            let (mut index, spread) = (Index::new(0, width), 50 << random.u8(..8));
            for _ in 0..rows {
                index.insert(&Vec::from_iter((0..width).map(|_| random.u32(..spread))));
            }
            index
        };
        for (ours, theirs) in [(60, 1), (60, 20), (600, 3), (600, 900), (3, 200)] {
            let (index, other, mut room) = (slot(N, ours), slot(1, theirs), Gathered::default());
            let matching = |slot: Slot<'_>| {
                let cells = Vec::from_iter(slot);
                let rows = cells.chunks(N).filter(|row| other.at(0).contains(row[0]));
                std::collections::BTreeSet::from_iter(rows.map(<[Frame]>::to_vec))
            };
            let met = room.meet::<N>(index.at(0), other.at(0));
            assert_eq!(matching(met), matching(index.at(0)));
            assert!(theirs > 1 || met.len() == N * matching(met).len());
        }
    }
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..40 {
        check::<1>(&mut random);
        check::<3>(&mut random);
    }
}
