//! Regions: the partitions in which an operation runs.

use super::agenda::Kind;
use super::goals::Status;
use super::wiring::Wiring;
use crate::Frame;
use crate::engine::Engine;
use crate::frames::Access;
use crate::schema::{RUST, RelationId};
use crate::slots::Tables;

/// The position of a partition in the program, and the value that it stands for if it has a `by`.
type Place = [u32; 2];

/// The partition of the frame-slots that no other holds.
const MAIN: Place = [u32::MAX, 0];

#[derive(Clone, Default)]
pub(super) struct Region {
    /// Empty if the operation runs everywhere.
    places: Vec<Place>,
    /// Facts have been removed, so partitions are set aside until the base has settled.
    pub is_lifted: bool,
    /// Once a partition has kept a goal from running, the goals that have finished since.
    cut: Option<Vec<(RelationId, u32)>>,
}

fn places_of(
    wiring: &Wiring,
    tables: &Tables,
    frames: &Access<'_>,
    relation: RelationId,
    frame: Frame,
) -> Vec<Place> {
    let resolve =
        |cell: u32| cell.checked_sub(RUST).map_or(cell, |at| frames.constant(at as usize));
    let mut places = Vec::new();
    for &(number, listed) in &wiring.relations[relation].partitions {
        if listed.is_some_and(|listed| listed.iter().all(|&cell| resolve(cell) != frame)) {
            continue;
        }
        match wiring.live.partitions[number].by {
            None => places.push([number as u32, 0]),
            Some(by) => {
                let values = tables.primary(by).at(frame).into_iter();
                places.extend(values.map(|value| [number as u32, value]));
            }
        }
    }
    if places.is_empty() {
        places.push(MAIN);
    }
    places
}

impl Region {
    fn excludes(&self, places: impl FnOnce() -> Vec<Place>) -> bool {
        !self.places.is_empty()
            && !self.is_lifted
            && places().iter().all(|place| !self.places.contains(place))
    }

    /// Whether an unfinished goal may not run, which is then remembered.
    #[inline]
    pub fn cuts(
        &mut self,
        wiring: &Wiring,
        tables: &Tables,
        frames: &Access<'_>,
        relation: RelationId,
        frame: Frame,
    ) -> bool {
        // A hidden relation is part of the rule that asks for it.
        let is_cut = relation < wiring.visible
            && self.excludes(|| places_of(wiring, tables, frames, relation, frame));
        if is_cut {
            self.cut.get_or_insert_default();
        }
        is_cut
    }

    #[inline]
    pub fn note_finished(&mut self, relation: RelationId, number: u32) {
        self.cut.iter_mut().for_each(|goals| goals.push((relation, number)));
    }
}

impl Engine {
    pub(super) fn places(&self, relation: RelationId, frame: Frame) -> Vec<Place> {
        let frames = Access::Shared(&self.frames.builtin, &self.frames.constants);
        places_of(self.live.wiring(), &self.tables, &frames, relation, frame)
    }

    pub(super) fn is_cut_off(&mut self, relation: RelationId, frame: Frame) -> bool {
        let frames = Access::Shared(&self.frames.builtin, &self.frames.constants);
        let wiring = self.live.wiring();
        self.live.region.cuts(wiring, &self.tables, &frames, relation, frame)
    }

    /// Starts an operation on a frame-slot, and schedules the rules that were waiting for one there.
    #[inline]
    pub(super) fn enter_region(&mut self, relation: RelationId, frame: Frame) {
        if self.live.wiring().has_partitions() {
            self.live.region.places = self.places(relation, frame);
            self.live.region.places.clone().iter().for_each(|place| self.wake(place));
        }
    }

    fn wake(&mut self, place: &Place) {
        let (wiring, mut slots) = (self.live.wiring(), Vec::new());
        let waiting = self.tables.index(wiring.waiting);
        let number = waiting.number(place);
        waiting.for_each_in(number, |slot| slots.push((slot[0] as usize, slot[1])));
        if !slots.is_empty() {
            self.empty_slot(wiring.waiting, number);
        }
        for (id, frame) in slots {
            let (wires, mut cells) = (&wiring.relations[id], Vec::new());
            let unfired = wires.unfired.expect("its facts were put off");
            let rows = self.tables.index(unfired).list_slot(frame, &mut cells);
            // The slot may have moved to another partition, and then it is filed there too.
            if rows > 0 && self.places(id, frame).contains(place) {
                self.empty_slot(unfired, frame);
                self.live.progress += 1;
                let arity = cells.len() / rows;
                for row in 0..rows {
                    self.schedule(&wires.added, Kind::Fire, &cells[row * arity..][..arity]);
                }
            }
        }
    }

    /// Ends an operation. A goal that a partition may have cut short is not left as done.
    #[inline]
    pub(super) fn leave_region(&mut self) {
        self.live.region.places.clear();
        for (relation, number) in self.live.region.cut.take().into_iter().flatten() {
            if self.live.goals.get(relation, number) == Status::DONE {
                self.set_status(relation, number, Status::CUT);
            }
        }
    }

    /// Whether a new fact lies outside the region, in which case its if-added rules now wait.
    #[inline]
    pub(super) fn puts_off(&mut self, id: RelationId, row: &[Frame]) -> bool {
        let Some(unfired) = self.live.wiring().relations[id].unfired else { return false };
        let frame = row.first().copied().unwrap_or(0);
        let is_outside = self.live.region.excludes(|| self.places(id, frame));
        if is_outside {
            self.change_index(unfired, row, true);
            self.file_unfired(id, frame);
        }
        is_outside
    }

    /// Files a frame-slot with the partitions that hold it now, if it has unfired facts.
    pub(super) fn file_unfired(&mut self, id: RelationId, frame: Frame) {
        let wiring = self.live.wiring();
        if wiring.relations[id].unfired.is_some_and(|at| self.tables.index(at).is_filled(frame)) {
            for [partition, value] in self.places(id, frame) {
                self.change_index(wiring.waiting, &[partition, value, id as u32, frame], true);
            }
        }
    }
}
