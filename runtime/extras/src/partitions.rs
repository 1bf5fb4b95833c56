//! Partitions limit how far one operation reasons.
//!
//! An operation runs in a *region*: the partitions that hold its own frame-slot. Outside it, stored
//! facts are read but no goal runs, and a new fact is stored but its if-added rules wait for an
//! operation there. So answers can be missing, though never wrong.

use std::sync::Arc;

use allog_core::base::{Partitioning, Regions};
use allog_core::evaluation::live::{Log, Region};
use allog_core::store::schema::Constant;
use allog_core::store::slots::RowList;
use allog_core::store::{Store, Tables};
use allog_core::{Frame, IndexId, RelationId};

/// The partitions of a program.
pub struct Partitions(pub &'static [Partition]);

/// A partition, or one for each value of a relation.
pub struct Partition {
    /// The relation from frames to those values.
    pub by: Option<RelationId>,
    /// The slots that it holds, of the listed frames or of all.
    pub slots: &'static [(RelationId, Option<&'static [Constant]>)],
}

/// The position of a partition in the program, and the value that it stands for if it has a `by`.
type Place = [u32; 2];

/// The partition of the frame-slots that no other holds.
const MAIN: Place = [u32::MAX, 0];

/// A partition that holds slots of some relation.
struct Holder {
    number: u32,
    by: Option<RelationId>,
    /// The frames whose slots it holds, unless it holds all.
    frames: Option<Vec<Frame>>,
}

/// How one relation is partitioned.
#[derive(Default)]
struct Placement {
    holders: Vec<Holder>,
    /// The relations whose slots its facts assign to partitions, as a `by`.
    assigns: Vec<RelationId>,
    /// Its facts whose if-added rules are waiting.
    unfired: Option<IndexId>,
}

#[derive(Clone)]
struct Placed {
    relations: Arc<Vec<Placement>>,
    /// From a place to the frame-slots in it that have unfired facts.
    waiting: IndexId,
    /// Empty if rules run everywhere.
    region: Vec<Place>,
    is_lifted: bool,
    /// Once a goal has been held back, the goals that have finished since.
    cut: Option<Vec<(RelationId, u32)>>,
}

impl Partitioning for Partitions {
    #[inline]
    fn start(&self, store: &mut Store, fires: &dyn Fn(RelationId) -> bool) -> Box<dyn Regions> {
        let mut relations = Vec::new();
        relations.resize_with(store.tables.schema.relation_count(), Placement::default);
        for (number, partition) in (0..).zip(self.0) {
            for &(id, frames) in partition.slots {
                let frames =
                    frames.map(|it| it.iter().map(|&it| store.frames.resolve(it)).collect());
                relations[id].holders.push(Holder { number, by: partition.by, frames });
                partition.by.iter().for_each(|&by| relations[by].assigns.push(id));
            }
        }
        for (id, relation) in store.tables.schema.visible() {
            if fires(id) {
                let key = relation.columns.len().min(1);
                relations[id].unfired =
                    Some(store.tables.add_own(key, relation.columns.len() - key));
            }
        }
        let (relations, waiting) = (Arc::new(relations), store.tables.add_own(2, 2));
        Box::new(Placed { relations, waiting, region: Vec::new(), is_lifted: false, cut: None })
    }
}

impl Placed {
    /// The partitions that hold a frame-slot.
    #[inline]
    fn places(&self, tables: &Tables, id: RelationId, frame: Frame) -> Vec<Place> {
        let mut places = Vec::new();
        for Holder { number, by, frames } in &self.relations[id].holders {
            match by {
                _ if frames.as_ref().is_some_and(|frames| !frames.contains(&frame)) => {}
                None => places.push([*number, 0]),
                Some(by) => places
                    .extend(tables.primary(*by).slot([frame]).into_iter().map(|it| [*number, it])),
            }
        }
        if places.is_empty() { vec![MAIN] } else { places }
    }

    #[inline]
    fn is_outside(&self, tables: &Tables, id: RelationId, frame: Frame) -> bool {
        !self.region.is_empty()
            && !self.is_lifted
            && self.places(tables, id, frame).iter().all(|place| !self.region.contains(place))
    }

    /// Files a frame-slot with the partitions that hold it now, if it has unfired facts.
    #[inline]
    fn file(&self, tables: &mut Tables, log: &mut Log, id: RelationId, frame: Frame) {
        if self.unfired(id).is_some_and(|index| tables[index].has([frame])) {
            for [partition, value] in self.places(tables, id, frame) {
                log.change_row(tables, self.waiting, &[partition, value, id.0, frame], true);
            }
        }
    }

    /// A fact of a `by` relation has come or gone, which moves the slots of its frame.
    #[inline]
    fn refile(&self, tables: &mut Tables, log: &mut Log, by: RelationId, row: &[Frame]) {
        self.relations[by].assigns.iter().for_each(|&id| self.file(tables, log, id, row[0]));
    }
}

impl Regions for Placed {
    #[inline]
    fn duplicate(&self) -> Box<dyn Regions> {
        Box::new(self.clone())
    }

    #[inline]
    fn enter(
        &mut self,
        tables: &mut Tables,
        log: &mut Log,
        id: RelationId,
        frame: Frame,
    ) -> Vec<(RelationId, RowList)> {
        self.region = self.places(tables, id, frame);
        let mut woken = Vec::new();
        for place in &self.region {
            let number = tables[self.waiting].number(place);
            let slots = tables[self.waiting].rows::<2, 2>(*place).to_vec();
            if !slots.is_empty() {
                log.empty_slot(tables, self.waiting, number);
            }
            for (id, frame) in slots.into_iter().map(|[id, frame]| (RelationId(id), frame)) {
                let (unfired, mut cells) =
                    (self.relations[id].unfired.expect("its facts wait"), Vec::new());
                let count = tables[unfired].list_slot(frame, &mut cells);
                // The slot may have moved to another partition, and then it is filed there too.
                if count > 0 && self.places(tables, id, frame).contains(place) {
                    log.empty_slot(tables, unfired, frame);
                    woken.push((id, RowList { cells, count }));
                }
            }
        }
        woken
    }

    #[inline]
    fn leave(&mut self) -> Vec<(RelationId, u32)> {
        self.region.clear();
        self.cut.take().unwrap_or_default()
    }

    #[inline]
    fn abandon(&mut self) {
        (self.region, self.is_lifted, self.cut) = Default::default();
    }

    #[inline]
    fn unfired(&self, id: RelationId) -> Option<IndexId> {
        self.relations[id].unfired
    }

    /// Forgets the filings that no longer hold, since they may name frames that are about to be freed.
    #[inline]
    fn tidy(&self, tables: &mut Tables) {
        tables.retain(self.waiting, &|tables, row| {
            let (id, frame) = (RelationId(row[2]), row[3]);
            self.unfired(id).is_some_and(|index| tables[index].has([frame]))
                && self.places(tables, id, frame).contains(&[row[0], row[1]])
        });
    }
}

impl Region for Placed {
    #[inline]
    fn holds_back(&mut self, tables: &Tables, id: RelationId, frame: Frame) -> bool {
        // A hidden relation is part of the rule that asks for it.
        let is_visible = id.position() < tables.schema.relations.len();
        let is_held_back = is_visible && self.is_outside(tables, id, frame);
        if is_held_back {
            self.cut.get_or_insert_default();
        }
        is_held_back
    }

    #[inline]
    fn goal_finished(&mut self, id: RelationId, number: u32) {
        self.cut.iter_mut().for_each(|goals| goals.push((id, number)));
    }

    #[inline]
    fn fact_added(
        &mut self,
        tables: &mut Tables,
        log: &mut Log,
        id: RelationId,
        row: &[Frame],
    ) -> bool {
        let frame = row.first().copied().unwrap_or(0);
        let unfired = self.unfired(id).filter(|_| self.is_outside(tables, id, frame));
        if let Some(unfired) = unfired {
            log.change_row(tables, unfired, row, true);
            self.file(tables, log, id, frame);
        }
        self.refile(tables, log, id, row);
        unfired.is_none()
    }

    #[inline]
    fn fact_removed(&mut self, tables: &mut Tables, log: &mut Log, id: RelationId, row: &[Frame]) {
        self.unfired(id)
            .into_iter()
            .for_each(|index| _ = log.change_row(tables, index, row, false));
        self.refile(tables, log, id, row);
    }

    #[inline]
    fn set_lifted(&mut self, is_lifted: bool) {
        self.is_lifted = is_lifted;
    }
}
