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
    /// If-added rules go round in its stratum, so its facts have heights.
    pub has_heights: bool,
    pub goal: Vec<TaskId>,
    pub holds: Vec<TaskId>,
    pub seeds: Vec<TaskId>,
    pub wanted: Option<TaskId>,
    /// The watches on it.
    pub watches: Vec<usize>,
    /// The watches by which its goals read a slot of their own frame.
    pub own_reads: Vec<usize>,
}

/// What is known of one task.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// That of its head.
    pub stratum: usize,
    /// Its work counts against the ceiling of that stratum.
    pub is_charged: bool,
    /// The next task is the same in another join order.
    pub has_second: bool,
    /// Its rule may have hidden relations, which only tasks can fill.
    pub computes: bool,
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
    pub tasks: Vec<Traits>,
    /// A rule may fail or never end.
    pub is_risky: bool,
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
                Role::Changed(read) => {
                    relations[read].added.push(id);
                    relations[read].removed.push(id);
                }
                Role::Vanished(read) => relations[read].vanished.push(id),
                Role::Removed(read) => relations[read].removed.push(id),
                Role::Appeared(read) => relations[read].appeared.push(id),
                Role::Ground => relations[head].plain_checks.push(id),
                Role::Check => relations[head].recursive_checks.push(id),
                Role::Goal => relations[head].goal.push(id),
                Role::Holds => relations[head].holds.push(id),
                Role::Seed => relations[head].seeds.push(id),
                Role::Wanted => relations[head].wanted = Some(id),
                Role::Start | Role::Otherwise | Role::Explain | Role::Resume(_) | Role::Query => {}
            }
        }
        let (mut recurs, mut computes) =
            (vec![false; relations.len()], vec![false; schema.rules.len()]);
        let stratum = |task: &Task| {
            if task.role == Role::Query { 0 } else { schema.relation(task.head).stratum }
        };
        for task in live.tasks {
            match task.role {
                Role::Check => recurs[stratum(task)] = true,
                Role::Start | Role::Key(_) => computes[task.rule] = true,
                _ => {}
            }
        }
        schema
            .all()
            .for_each(|(id, relation)| relations[id].has_heights = recurs[relation.stratum]);
        let traits = |(at, task): (usize, &Task)| Traits {
            stratum: stratum(task),
            is_charged: !matches!(task.role, Role::Explain | Role::Query),
            has_second: live.tasks.get(at + 1).is_some_and(|next| next.role == Role::Otherwise),
            computes: computes[task.rule],
        };
        let tasks = live.tasks.iter().enumerate().map(traits).collect();
        let is_risky = live.fallible || computes.contains(&true);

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
        Self { relations, tasks, is_risky, first_reads, readers, debts }
    }
}
