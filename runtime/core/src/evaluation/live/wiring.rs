//! The tasks and watches of a program, sorted by the relation that sets them off.

use super::rules::{Live, Origin, Role, Task};
use crate::store::Tables;
use crate::{IndexId, RelationId, TaskId};

/// What is attached to one relation. Each list of tasks has those of one [`Role`].
#[derive(Default)]
pub(crate) struct Wires {
    pub added: Vec<TaskId>,
    pub vanished: Vec<TaskId>,
    pub removed: Vec<TaskId>,
    pub appeared: Vec<TaskId>,
    pub plain_checks: Vec<TaskId>,
    pub recursive_checks: Vec<TaskId>,
    pub goal: Vec<TaskId>,
    pub holds: Vec<TaskId>,
    pub seeds: Vec<TaskId>,
    /// The watches on it.
    pub watches: Vec<usize>,
    /// The watches by which its goals read a slot of their own frame.
    pub own_reads: Vec<usize>,
}

/// For one watch, two indexes from a frame to the goals that have read its slot.
#[derive(Clone, Copy)]
pub(crate) struct Readers {
    /// Those that must hear of any change.
    pub current: IndexId,
    /// Those that a new fact has made stale already, so that only a loss concerns them.
    pub stale: IndexId,
}

#[derive(Default)]
pub(crate) struct Wiring {
    pub relations: Vec<Wires>,
    /// For each relation, the indexes in which a goal looks up its own frame.
    pub first_reads: Vec<Vec<IndexId>>,
    /// For each watch, unless it reads the goal's own frame, which needs no record.
    pub readers: Vec<Option<Readers>>,
    /// With commands, the goals that a fuller effort would have finished by now, which `retrieve`
    /// must make up for: those that `holds` left unfinished, and those that were withdrawn. Each
    /// is an index from a relation to frames.
    pub debts: Option<[IndexId; 2]>,
}

impl Wiring {
    /// Also adds the indexes that it names to `tables`.
    pub fn new(live: &Live, tables: &mut Tables) -> Self {
        let schema = tables.schema;
        let mut relations = Vec::from_iter(schema.all().map(|_| Wires::default()));
        for (id, &Task { role, head, .. }) in (0..).map(TaskId).zip(live.tasks) {
            match role {
                Role::Added(read) | Role::Key(read) => relations[read].added.push(id),
                Role::Vanished(read) => relations[read].vanished.push(id),
                Role::Removed(read) => relations[read].removed.push(id),
                Role::Appeared(read) => relations[read].appeared.push(id),
                Role::Ground => relations[head].plain_checks.push(id),
                Role::Check => relations[head].recursive_checks.push(id),
                Role::Goal => relations[head].goal.push(id),
                Role::Holds => relations[head].holds.push(id),
                Role::Seed => relations[head].seeds.push(id),
                Role::Start | Role::Explain | Role::Resume(_) | Role::Query => {}
            }
        }

        let (mut first_reads, mut readers) = (vec![Vec::new(); relations.len()], Vec::new());
        for (number, watch) in live.watches.iter().enumerate() {
            relations[watch.relation].watches.push(number);
            if watch.origin != Origin::Own {
                readers.push(Some(Readers {
                    current: tables.add_own(1, 1),
                    stale: tables.add_own(1, 1),
                }));
                continue;
            }
            readers.push(None);
            relations[watch.reader].own_reads.push(number);
            let primary = |id: RelationId| schema.relation(id).primary;
            for index in [watch.reader, watch.relation].map(primary) {
                if watch.column == Some(0) && !first_reads[watch.reader].contains(&index) {
                    first_reads[watch.reader].push(index);
                }
            }
        }
        let debts = live.takes_commands.then(|| [(); 2].map(|()| tables.add_own(1, 1)));
        Self { relations, first_reads, readers, debts }
    }
}
