//! One call on a snapshot. It reads the snapshot itself if the answer is stored there, and otherwise
//! borrows a scratch base.

use std::sync::MutexGuard;

use allog_core::engine::Engine;
use allog_core::meter::EngineError;
use allog_core::store::Listing;
use allog_core::store::frames::Frames;
use allog_core::{Frame, RelationId, TaskId};
use allog_extras::error::Error;
use allog_extras::readers::Decoder;
use allog_extras::socratic::{Preliminary, socratic};

use super::Reader;
use super::version::{Scratch, lock};
use crate::Base;
use crate::rows::{Decode, Rows};
use crate::source::{Source, Visit};

pub struct Call<'a, B> {
    reader: &'a Reader<B>,
    scratch: Option<MutexGuard<'a, Scratch<B>>>,
    turn: Option<MutexGuard<'a, ()>>,
}

impl<B: Base> Reader<B> {
    pub(super) fn call(&self) -> Call<'_, B> {
        Call { reader: self, scratch: None, turn: None }
    }
}

impl<'a, B: Base> Source<'a> for &'a Reader<B> {
    type Visit<'b>
        = Call<'b, B>
    where
        Self: 'b;

    fn engine(&self) -> &Engine {
        self.version.engine()
    }

    fn visit(&mut self) -> Result<Call<'_, B>, Error> {
        Ok(self.call())
    }

    fn into_visit(self) -> Result<Call<'a, B>, Error> {
        Ok(self.call())
    }
}

impl<'a, B: Base> Call<'a, B> {
    /// The snapshot, if it has all facts of a relation or of one slot. A frame that a scratch base
    /// has made is in none of them.
    fn stored(&self, id: RelationId, frame: Option<Frame>) -> Option<&'a Engine> {
        Some(self.reader.version.engine()).filter(|engine| engine.is_final(id, frame))
    }

    fn derived<T>(
        mut self,
        decode: Decode<'a, T>,
        ask: impl FnOnce(&mut Engine) -> Result<Listing<'_>, EngineError>,
    ) -> Result<Rows<'a, T>, Error> {
        let version = &*self.reader.version;
        let facts = ask(self.engine())?;
        let decoder = Decoder::of_reader(facts.frames, version.engine().frames(), &version.texts);
        Ok(Rows::copied(facts, &decoder, decode))
    }
}

impl<'a, B: Base> Visit<'a> for Call<'a, B> {
    fn frames(&self) -> &Frames {
        match &self.scratch {
            Some(scratch) => B::__engine_ref(&scratch.base).frames(),
            None => self.reader.version.engine().frames(),
        }
    }

    fn engine(&mut self) -> &mut Engine {
        let Reader { version, budget } = self.reader;
        B::engine(&mut self.scratch.get_or_insert_with(|| version.borrow(budget)).base)
    }

    fn prepare_to_complete(&mut self, id: RelationId) {
        let version = &*self.reader.version;
        self.turn = (!version.engine().schema().relation(id).complete).then(|| lock(&version.turn));
    }

    fn socratic(mut self, id: RelationId, frame: Frame) -> Result<Vec<Preliminary>, Error> {
        let preliminaries = socratic(self.engine(), id, frame)?;
        if let (Some(scratch), Some(_)) = (&mut self.scratch, &self.turn) {
            self.reader.version.publish(scratch);
        }
        Ok(preliminaries)
    }

    fn holds(mut self, id: RelationId, row: &[Frame]) -> Result<bool, Error> {
        match self.stored(id, Some(row.first().copied().unwrap_or(0))) {
            Some(engine) => Ok(engine.base().store.tables.contains(id, row)),
            None => Ok(self.engine().holds(id, row)?),
        }
    }

    fn query<T>(
        self,
        id: RelationId,
        view: Option<usize>,
        frame: Frame,
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error> {
        match self.stored(id, view.is_none().then_some(frame)) {
            Some(engine) => Ok(Rows::new(engine.stored_slot(id, view, frame), decode)),
            None => self.derived(decode, |engine| engine.query(id, view, frame)),
        }
    }

    fn scan<T>(self, id: RelationId, decode: Decode<'a, T>) -> Result<Rows<'a, T>, Error> {
        match self.stored(id, None) {
            Some(engine) => {
                Ok(Rows::new(engine.stored(engine.schema().relation(id).primary), decode))
            }
            None => self.derived(decode, |engine| engine.scan(id)),
        }
    }

    fn answer<T>(
        self,
        task: TaskId,
        given: &[Frame],
        columns: &'static [usize],
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error> {
        self.derived(decode, |engine| engine.answer(task, given, columns))
    }
}
