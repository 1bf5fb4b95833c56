//! The conclusions of a stratum that is derived in rounds, and the filter that each must pass
//! before it is stored: least or greatest value, a lattice's join, `#[choice]`, or the spanning
//! tree of an equivalence.

use allog_core::evaluation::Queue;
use allog_core::store::Tables;
use allog_core::store::frames::Access;
use allog_core::store::schema::Type;
use allog_core::store::slots::{RowSet, Slot};
use allog_core::{Frame, IndexId};

use super::bests::Bests;
use super::joins::Joins;
use crate::components::Components;
use crate::ranking::{Contest, Filter, Order, Scale};

/// What a relation with `#[choice]` has taken so far.
pub(super) struct Choices {
    /// Each list of columns, with the values that are taken.
    keys: Vec<(&'static [usize], RowSet)>,
    scales: Vec<Option<Scale>>,
    /// What the running rule has concluded.
    open: RowSet,
    key: Vec<Frame>,
}

impl Choices {
    /// Whether no row with the same values in any of the lists was taken. If so, it `takes` it.
    #[inline]
    fn is_free(&mut self, row: &[Frame], takes: bool) -> bool {
        let mut each = |visit: fn(&mut RowSet, &[Frame]) -> bool| {
            self.keys.iter_mut().all(|(columns, taken)| {
                self.key.clear();
                self.key.extend(columns.iter().map(|&column| row[column]));
                visit(taken, &self.key)
            })
        };
        each(|taken, key| taken.find(key).is_none())
            && (!takes || each(|taken, key| taken.insert(key).1))
    }

    /// Takes what it can of a rule's conclusions. They are sorted first, so that the choice does not
    /// depend on the plan: numbers by value, and other values by their first appearance.
    #[inline]
    fn settle(&mut self, domains: &Access<'_>, into: &mut RowSet) {
        let open = std::mem::replace(&mut self.open, RowSet::new(self.scales.len()));
        let mut rows: Vec<&[Frame]> = (0..open.len() as u32).map(|at| open.row(at)).collect();
        let key = |(&frame, scale): (&Frame, &Option<Scale>)| {
            scale.as_ref().map_or(frame.into(), |scale| scale.key(domains, frame))
        };
        rows.sort_unstable_by(|one, other| {
            let [one, other] = [one, other].map(|row| row.iter().zip(&self.scales).map(key));
            one.cmp(other)
        });
        rows.into_iter().filter(|row| self.is_free(row, true)).for_each(|row| _ = into.insert(row));
    }
}

/// The state of the filter that a relation's conclusions must pass.
pub(super) enum Sieve {
    None,
    Best(Bests),
    Joins(Joins),
    /// They are candidates that need not be stored, and go straight to this member.
    Passed(usize),
    Choice(Choices),
    /// The classes, and the frames that are in one.
    Spanning(Components, Vec<bool>),
}

pub(super) struct Member {
    pub home: IndexId,
    pub sieve: Sieve,
    /// What the next round stores.
    pub accepted: RowSet,
    /// What `#[drop]` rules have concluded.
    pub dropped: RowSet,
}

impl Member {
    /// `homes` and `kept` are the indexes of the stratum.
    #[inline]
    pub fn new(tables: &Tables, home: IndexId, homes: &[IndexId], kept: &[IndexId]) -> Self {
        let schema = tables.schema;
        let relation_of = |id: IndexId| schema.relation(schema.indexes[id].relation);
        let relation = relation_of(home);
        let joins_these = |&other: &IndexId| {
            Filter::joined(relation_of(other)).is_some_and(|it| it.candidates == Some(home))
        };
        let rows = || RowSet::new(relation.columns.len());
        let sieve = match Filter::of(relation) {
            // Only a live base needs to know what a join was made of.
            None if tables.arrivals.is_some() => Sieve::None,
            None => homes.iter().position(joins_these).map_or(Sieve::None, Sieve::Passed),
            Some(Filter::Joined(joined)) => Sieve::Joins(Joins::new(tables, *joined, kept)),
            Some(Filter::Best(ranking)) => Sieve::Best(Bests::new(Contest::new(schema, ranking))),
            Some(Filter::Choice(keys)) => Sieve::Choice(Choices {
                keys: keys.iter().map(|&columns| (columns, RowSet::new(columns.len()))).collect(),
                scales: (relation.columns.iter())
                    .map(|it| (it.ty != Type::Symbol).then(|| Scale::new(schema, it, Order::Least)))
                    .collect(),
                open: rows(),
                key: Vec::new(),
            }),
            Some(Filter::Spanning) => Sieve::Spanning(Components::default(), Vec::new()),
        };
        Self { home, sieve, accepted: rows(), dropped: rows() }
    }
}

/// Conclusions that are not yet stored. Rules name where one goes by a *sink*: with `n` members,
/// sink `i` is member `i`, and sink `n + i` takes the facts that a `#[drop]` rule removes from it.
#[derive(Default)]
pub struct Offers {
    pub(super) members: Vec<Member>,
    /// The candidates of the members that take the best first.
    pub(super) queue: Queue,
    /// How many conclusions it has been given since this was reset, and how many of them it holds.
    pub(super) offered: usize,
    pub(super) held: usize,
    row: Vec<Frame>,
}

impl Offers {
    /// Concludes one fact.
    #[inline]
    pub fn insert(
        &mut self,
        db: &Tables,
        frames: &Access<'_>,
        sink: usize,
        key: &[Frame],
        last: Frame,
    ) {
        if let Some(joins) = self.joins(sink) {
            self.held += usize::from(joins.offer(key, last));
            self.offered += 1;
            return;
        }
        let mut row = std::mem::take(&mut self.row);
        row.clear();
        row.extend(key.iter().chain([&last]));
        let count = self.members.len();
        row.truncate(db.schema.indexes[self.members[sink % count].home].columns.len());
        match sink.checked_sub(count) {
            Some(member) => _ = self.members[member].dropped.insert(&row),
            None => self.offer(db, frames, sink, &row),
        }
        self.row = row;
    }

    /// Concludes a fact for each of `lasts`.
    #[inline]
    pub fn insert_all(
        &mut self,
        db: &Tables,
        frames: &Access<'_>,
        sink: usize,
        key: &[Frame],
        lasts: Slot<'_>,
    ) {
        lasts.into_iter().for_each(|last| self.insert(db, frames, sink, key, last));
    }

    /// The number of conclusions that the running rule has added.
    #[inline]
    pub fn size(&self) -> usize {
        self.held
    }

    /// Where the conclusions for a sink are joined, if they are.
    #[inline]
    fn joins(&mut self, sink: usize) -> Option<&mut Joins> {
        let at = if let Sieve::Passed(to) = self.members.get(sink)?.sieve { to } else { sink };
        if let Sieve::Joins(joins) = &mut self.members[at].sieve { Some(joins) } else { None }
    }

    #[inline]
    pub(super) fn offer(&mut self, db: &Tables, domains: &Access<'_>, at: usize, row: &[Frame]) {
        self.offered += 1;
        if let (Some(joins), Some((&value, key))) = (self.joins(at), row.split_last()) {
            self.held += usize::from(joins.offer(key, value));
            return;
        }
        let Member { home, sieve, accepted, .. } = &mut self.members[at];
        let is_held = match sieve {
            Sieve::None => !db[*home].contains(row) && accepted.insert(row).1,
            Sieve::Best(bests) => {
                bests.offer(domains, row)
                    && if bests.contest.ranking.is_best_first {
                        match bests.contest.key(domains, row) {
                            Some(key) => self.queue.push(key, at, row),
                            None => bests.contest.enqueue(&mut bests.queue, domains, row),
                        }
                        true
                    } else {
                        accepted.insert(row).1
                    }
            }
            Sieve::Joins(_) | Sieve::Passed(_) => unreachable!("a lattice has a last column"),
            Sieve::Choice(choices) => choices.is_free(row, false) && choices.open.insert(row).1,
            Sieve::Spanning(classes, seen) => {
                let end = row[0].max(row[1]) as usize + 1;
                classes.grow(end);
                seen.resize(seen.len().max(end), false);
                let is_new = !std::mem::replace(&mut seen[row[0] as usize], true);
                seen[row[1] as usize] = true;
                (classes.join(row[0], row[1]) || is_new) && accepted.insert(row).1
            }
        };
        self.held += usize::from(is_held);
    }

    /// Makes the choices among what one rule has concluded.
    #[inline]
    pub(super) fn choose(&mut self, domains: &Access<'_>) {
        for member in &mut self.members {
            if let Sieve::Choice(choices) = &mut member.sieve {
                choices.settle(domains, &mut member.accepted);
            }
        }
    }
}
