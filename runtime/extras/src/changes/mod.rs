//! The net change of a transaction: what `added()` and `removed()` list, and what a [`Feed`] is sent.
//!
//! Every fact that is stored or removed is noted here, also when a change is undone, so opposite
//! changes cancel out. An operation outside a transaction is a transaction of its own.
//!
//! The lists pass all that they hear on to the subscribed `topics`. Those can be of relations that
//! run backward, whose goals `upkeep` has run again before `publish` sends what has changed.

mod feed;
mod publish;
mod topics;
mod upkeep;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use allog_core::base::loading::Loaded;
use allog_core::base::{Base, Changes};
use allog_core::engine::Engine;
use allog_core::meter::{Budget, Stop};
use allog_core::store::frames::Marks;
use allog_core::store::schema::{Column, Schema};
use allog_core::store::slots::{Index, RowList};
use allog_core::store::{Listing, Tables};
use allog_core::{Frame, RelationId};

use crate::updates::without;
pub use feed::{Change, Feed, FeedError, Post};
pub use publish::subscribe;

/// The facts of one relation that were removed, and those that were added.
#[derive(Clone)]
struct Net([Index; 2]);

impl Net {
    #[inline]
    fn new(columns: usize) -> Self {
        // Without a key, since a table of frames would cost what the base holds.
        Self([(); 2].map(|()| Index::new(0, columns)))
    }

    #[inline]
    fn note(&mut self, row: &[Frame], added: bool) {
        if !self.0[usize::from(!added)].remove(row) {
            self.0[usize::from(added)].insert(row);
        }
    }

    #[inline]
    fn is_empty(&self) -> bool {
        !self.0.iter().any(Index::any)
    }

    #[inline]
    fn list<'a>(&'a self, engine: &'a Engine, id: RelationId, added: bool) -> Listing<'a> {
        let schema = engine.schema();
        let columns = schema.indexes[schema.relation(id).primary].columns;
        Listing::of(engine.frames(), Some((&self.0[usize::from(added)], columns)))
    }

    #[inline]
    fn mark(&self, marks: &mut Marks, columns: &[Column]) {
        self.0.iter().for_each(|side| side.for_each(|row| marks.mark(columns, row)));
    }
}

type NetChange = Vec<(RelationId, Net)>;

/// The subscriptions, as the lists see them. So only a crate that subscribes compiles those.
trait Listener: Any + Send + Sync {
    fn note(&mut self, id: RelationId, row: &[Frame], added: bool);
    fn note_goal(&mut self, id: RelationId, number: u32);
    fn hold_post(&mut self);
    fn take_post(&mut self) -> Option<Post>;
    fn mark_frames(&self, marks: &mut Marks);
}

struct Lists {
    schema: &'static Schema,
    /// Of the transaction or the operation that is running, or that has just ended.
    open: NetChange,
    /// Whether that is an update, which counts as the last transaction even if it changes no eager
    /// relation. A query counts only if it does.
    is_update: bool,
    last: NetChange,
    /// If the last transaction ran no rules, what was asserted before it in the relations that it
    /// changed. Its effect is worked out only if someone asks for it.
    before: Vec<(RelationId, Arc<RowList>)>,
    listener: Option<Box<dyn Listener>>,
}

impl Lists {
    #[inline]
    fn new(schema: &'static Schema) -> Self {
        let (open, last, before, listener) = Default::default();
        Self { schema, open, is_update: false, last, before, listener }
    }

    /// Whether a base needs them even while no one subscribes.
    #[inline]
    fn are_needed(schema: &Schema) -> bool {
        schema.relations.iter().any(|relation| relation.eager)
    }

    #[inline]
    fn within(changes: &mut dyn Changes) -> &mut Self {
        (changes as &mut dyn Any).downcast_mut().expect("nothing else hears of changes")
    }

    #[inline]
    fn of(base: &Base) -> &Self {
        let changes = base.changes().and_then(|changes| (changes as &dyn Any).downcast_ref());
        changes.expect("a base with an eager relation keeps lists")
    }

    /// The same for changing, with the last transaction closed.
    #[inline]
    fn closed(engine: &mut Engine) -> &mut Self {
        engine.close_changes();
        let changes = engine.changes_mut().as_deref_mut();
        Self::within(changes.expect("a base with an eager relation keeps lists"))
    }
}

impl Changes for Lists {
    #[inline]
    fn duplicate(&self) -> Box<dyn Changes> {
        let (open, last, before) = (self.open.clone(), self.last.clone(), self.before.clone());
        Box::new(Self { open, last, before, listener: None, ..*self })
    }

    #[inline]
    fn note(&mut self, id: RelationId, row: &[Frame], added: bool) {
        if self.schema.relation(id).eager {
            let at = self.open.iter().position(|(other, _)| *other == id).unwrap_or_else(|| {
                self.open.push((id, Net::new(row.len())));
                self.open.len() - 1
            });
            self.open[at].1.note(row, added);
        }
        self.listener.iter_mut().for_each(|listener| listener.note(id, row, added));
    }

    #[inline]
    fn note_goal(&mut self, id: RelationId, number: u32) {
        self.listener.iter_mut().for_each(|listener| listener.note_goal(id, number));
    }

    #[inline]
    fn note_update(&mut self) {
        self.is_update = true;
    }

    #[inline]
    fn note_load(&mut self, tables: &Tables, loaded: &Loaded) {
        for &(id, count, ref gone) in &loaded.last {
            let older = &loaded.rows[id].cells[..count * self.schema.relation(id).columns.len()];
            let mut before = gone.clone();
            before.append(RowList { cells: older.to_vec(), count });
            before.append(tables.given(id));
            self.before.push((id, before.into()));
        }
    }

    #[inline]
    fn note_unload(&mut self, tables: &Tables, id: RelationId) {
        self.before.push((id, tables.given(id).into()));
    }

    /// Makes what has ended the last transaction, if it counts as one.
    #[inline]
    fn close(&mut self) {
        if self.is_update || self.open.iter().any(|(_, net)| !net.is_empty()) {
            (self.last, self.is_update) = (std::mem::take(&mut self.open), false);
            self.before.clear();
        }
    }

    #[inline]
    fn mark_frames(&self, marks: &mut Marks) {
        let columns = |id: &RelationId| self.schema.relation(*id).columns;
        self.last.iter().for_each(|(id, net)| net.mark(marks, columns(id)));
        for (id, rows) in &self.before {
            rows.iter().for_each(|row| marks.mark(columns(id), row));
        }
        self.listener.iter().for_each(|listener| listener.mark_frames(marks));
    }
}

/// Has a new base keep lists of changes, if it has an eager relation.
#[inline]
pub fn keep(engine: &mut Engine) {
    let schema = engine.schema();
    if Lists::are_needed(schema) {
        *engine.changes_mut() = Some(Box::new(Lists::new(schema)));
    }
}

#[inline]
fn listener(engine: &mut Engine) -> Option<&mut Box<dyn Listener>> {
    Lists::within(engine.changes_mut().as_deref_mut()?).listener.as_mut()
}

/// Has the messages about the open transaction wait for [`take_post`].
#[inline]
pub fn hold_post(engine: &mut Engine) {
    listener(engine).into_iter().for_each(|listener| listener.hold_post());
}

/// The messages that are waiting.
#[inline]
pub fn take_post(engine: &mut Engine) -> Option<Post> {
    listener(engine)?.take_post()
}

/// The facts of an eager relation that the last transaction added, or removed.
#[inline]
pub fn changes(engine: &mut Engine, id: RelationId, added: bool) -> Listing<'_> {
    if !Lists::closed(engine).before.is_empty() || !engine.loaded().last.is_empty() {
        let (cost, budget) = (engine.cost(), engine.base().meter.budget.clone());
        if engine.ready().and_then(Engine::make_live).is_ok() {
            list_last_load(engine);
        }
        engine.set_budget(budget);
        engine.meter_mut().cost = cost;
    }
    let listed = Lists::of(engine.base()).last.iter().find(|(other, _)| *other == id);
    listed.map_or(Listing::of(engine.frames(), None), |(_, net)| net.list(engine, id, added))
}

/// Loaded rows are evaluated all together, so nothing shows what the last of them changed. This
/// takes them back to see. The user never had that base, so its rules may fail or never end, and
/// then every fact counts as added.
#[cold]
#[inline]
fn list_last_load(engine: &mut Engine) {
    let tables = &engine.base().store.tables;
    let stored: usize = engine.schema().all().map(|(id, _)| tables.count(id)).sum();
    engine.set_budget(Budget::new().facts(4 * stored as u64 + 100_000));
    let mut last = NetChange::new();
    // It stops, so that all of it is undone.
    _ = engine.operate(|base| {
        last = take_back(base);
        Err::<(), _>(Stop::Enough)
    });
    let lists = Lists::closed(engine);
    (lists.last, lists.before) = (last, Vec::new());
}

/// Takes back the last load, and gives what that load had changed.
#[inline]
fn take_back(base: &mut Base) -> NetChange {
    base.trail.committed().into_iter().for_each(|mark| base.rewind(mark));
    let (start, before) = (base.trail.mark(), Lists::of(base).before.clone());
    let undone = catch_unwind(AssertUnwindSafe(|| {
        for (id, before) in &before {
            let now = base.store.tables.given(*id);
            for (rows, added) in [(without(&now, before), false), (without(before, &now), true)] {
                rows.iter().try_for_each(|row| base.update(*id, row, added).map(drop))?;
            }
        }
        base.finish()
    }));
    if matches!(undone, Ok(Ok(()))) {
        let mut last = Lists::of(base).open.clone();
        last.iter_mut().for_each(|(_, net)| net.0.reverse());
        return last;
    }
    base.rewind(start);
    let eager = base.program.schema.visible().filter(|(_, relation)| relation.eager);
    let all = |id| Net([Index::new(0, 0), base.store.tables.primary(id).clone()]);
    eager.map(|(id, _)| (id, all(id))).collect()
}
