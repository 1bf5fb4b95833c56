//! What `added()` and `removed()` list: the net change of the last transaction, in each eager relation.
//!
//! Every fact that is stored or removed is noted here, also when a change is undone, so opposite
//! changes cancel out. An operation outside a transaction is a transaction of its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use allog_core::base::loading::Loaded;
use allog_core::base::{Base, Changes};
use allog_core::engine::Engine;
use allog_core::meter::{Budget, Stop};
use allog_core::store::frames::Marks;
use allog_core::store::schema::Schema;
use allog_core::store::slots::{Index, RowList};
use allog_core::store::{Listing, Tables};
use allog_core::{Frame, RelationId};

use crate::updates::without;

/// For some relations, the facts that were removed and those that were added.
type NetChange = Vec<(RelationId, [Index; 2])>;

#[derive(Clone)]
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
}

impl Lists {
    #[inline]
    fn of(base: &Base) -> &Self {
        let changes = base.changes().and_then(|changes| (changes as &dyn Any).downcast_ref());
        changes.expect("a base with an eager relation keeps lists")
    }

    /// The same for changing, with the last transaction closed.
    #[inline]
    fn closed(engine: &mut Engine) -> &mut Self {
        let changes = engine.changes_mut().as_deref_mut();
        let changes = changes.and_then(|changes| (changes as &mut dyn Any).downcast_mut());
        changes.expect("a base with an eager relation keeps lists")
    }
}

impl Changes for Lists {
    #[inline]
    fn duplicate(&self) -> Box<dyn Changes> {
        Box::new(self.clone())
    }

    #[inline]
    fn note(&mut self, id: RelationId, row: &[Frame], added: bool) {
        if self.schema.relation(id).eager {
            let at = self.open.iter().position(|(other, _)| *other == id).unwrap_or_else(|| {
                // Without a key, since a table of frames would cost what the base holds.
                self.open.push((id, [(); 2].map(|()| Index::new(0, row.len()))));
                self.open.len() - 1
            });
            let sides = &mut self.open[at].1;
            if !sides[usize::from(!added)].remove(row) {
                sides[usize::from(added)].insert(row);
            }
        }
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
        if self.is_update || self.open.iter().flat_map(|(_, sides)| sides).any(Index::any) {
            (self.last, self.is_update) = (std::mem::take(&mut self.open), false);
            self.before.clear();
        }
    }

    #[inline]
    fn mark_frames(&self, marks: &mut Marks) {
        let mut mark = |id, row: &[Frame]| marks.mark(self.schema.relation(id).columns, row);
        for (id, sides) in &self.last {
            sides.iter().for_each(|side| side.for_each(|row| mark(*id, row)));
        }
        for (id, rows) in &self.before {
            rows.iter().for_each(|row| mark(*id, row));
        }
    }
}

/// Has a new base keep lists of changes, if it has an eager relation.
#[inline]
pub fn keep(engine: &mut Engine) {
    let schema = engine.schema();
    if schema.relations.iter().any(|relation| relation.eager) {
        let (open, last, before) = Default::default();
        *engine.changes_mut() =
            Some(Box::new(Lists { schema, open, is_update: false, last, before }));
    }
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
    let schema = engine.schema();
    let columns = schema.indexes[schema.relation(id).primary].columns;
    let listed = Lists::of(engine.base()).last.iter().find(|(other, _)| *other == id);
    Listing::of(engine.frames(), listed.map(|(_, sides)| (&sides[usize::from(added)], columns)))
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
        last.iter_mut().for_each(|(_, sides)| sides.reverse());
        return last;
    }
    base.rewind(start);
    let eager = base.program.schema.visible().filter(|(_, relation)| relation.eager);
    eager.map(|(id, _)| (id, [Index::new(0, 0), base.store.tables.primary(id).clone()])).collect()
}
