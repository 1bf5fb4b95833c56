//! What can be known, before any fact is, of the region in which an operation runs.

use std::collections::BTreeSet;

use crate::program::{Partition, PerRelation, Program, RelationId};

/// A partition, or `None` for the main one.
#[derive(Clone, Copy)]
pub struct Home<'a>(pub Option<&'a Partition>);

impl Home<'_> {
    pub fn describe(self) -> String {
        match self.0 {
            Some(partition) => format!("partition `{}`", partition.name),
            None => "the main partition".into(),
        }
    }
}

pub struct Regions<'a> {
    partitions: &'a [Partition],
    /// For each relation, the partitions that hold its slot of some frame.
    some_frames: PerRelation<BTreeSet<usize>>,
    /// For each relation, the partitions that hold its slot of every frame.
    all_frames: PerRelation<BTreeSet<usize>>,
}

impl<'a> Regions<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut some_frames = program.relations.each_with(BTreeSet::new());
        let mut all_frames = some_frames.clone();
        for (id, partition) in program.partitions.iter().enumerate() {
            for slot in &partition.slots {
                some_frames[slot.relation].insert(id);
                if partition.by.is_none() && slot.frames.is_none() {
                    all_frames[slot.relation].insert(id);
                }
            }
        }
        Self { partitions: &program.partitions, some_frames, all_frames }
    }

    /// A partition that can hold a slot of one of the `readers` and lack one of `relation`.
    pub fn separating(&self, readers: &[RelationId], relation: RelationId) -> Option<Home<'a>> {
        let mut homes = readers.iter().flat_map(|&reader| &self.some_frames[reader]);
        if let Some(&home) = homes.find(|home| !self.all_frames[relation].contains(home)) {
            return Some(Home(Some(&self.partitions[home])));
        }
        let in_main = readers.iter().any(|&reader| self.all_frames[reader].is_empty());
        (in_main && !self.some_frames[relation].is_empty()).then_some(Home(None))
    }

    /// Whether `home` holds the relation's slot of some frames. If it also separates the relation
    /// from a reader, it is the frames that it divides.
    pub fn holds_part(&self, home: Home, relation: RelationId) -> bool {
        match home.0 {
            Some(partition) => partition.slots.iter().any(|slot| slot.relation == relation),
            None => self.all_frames[relation].is_empty(),
        }
    }
}
