//! What a relation's handle reads: the base itself, or a snapshot of it.
//!
//! The reading methods are generic over this, so a program has each of them once.

use allog_core::engine::Engine;
use allog_core::store::frames::Frames;
use allog_core::{Frame, RelationId, TaskId};
use allog_extras::error::Error;
use allog_extras::socratic::{Preliminary, socratic};

use crate::rows::{Decode, Rows};

/// Facts that can be read for `'a`.
pub trait Source<'a> {
    /// One call, whose answer lasts for `'b`.
    type Visit<'b>: Visit<'b>
    where
        Self: 'b;

    /// The base, for what never changes in it.
    fn engine(&self) -> &Engine;

    /// Begins a call whose answer borrows nothing.
    fn visit(&mut self) -> Result<Self::Visit<'_>, Error>;

    /// Begins one that gives rows.
    fn into_visit(self) -> Result<Self::Visit<'a>, Error>
    where
        Self: 'a;
}

/// One call, from the lookup of its arguments to its answer. See [`Engine`] for the questions.
#[allow(missing_docs, reason = "the engine describes these")]
pub trait Visit<'a>: Sized {
    /// The domains, to find the arguments in.
    fn frames(&self) -> &Frames;

    /// A base in which rules can run, and frames can be made.
    fn engine(&mut self) -> &mut Engine;

    /// Must come before all else in a call of [`Self::socratic`].
    fn prepare_to_complete(&mut self, _: RelationId) {}

    fn socratic(self, id: RelationId, frame: Frame) -> Result<Vec<Preliminary>, Error>;

    fn holds(self, id: RelationId, row: &[Frame]) -> Result<bool, Error>;

    fn query<T>(
        self,
        id: RelationId,
        view: Option<usize>,
        frame: Frame,
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error>;

    fn scan<T>(self, id: RelationId, decode: Decode<'a, T>) -> Result<Rows<'a, T>, Error>;

    fn answer<T>(
        self,
        task: TaskId,
        given: &[Frame],
        columns: &'static [usize],
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error>;
}

impl<'a> Source<'a> for &'a mut Engine {
    type Visit<'b>
        = &'b mut Engine
    where
        Self: 'b;

    #[inline]
    fn engine(&self) -> &Engine {
        self
    }

    #[inline]
    fn visit(&mut self) -> Result<&mut Engine, Error> {
        Ok(self.ready()?)
    }

    #[inline]
    fn into_visit(self) -> Result<&'a mut Engine, Error> {
        Ok(self.ready()?)
    }
}

impl<'a> Visit<'a> for &'a mut Engine {
    #[inline]
    fn frames(&self) -> &Frames {
        Engine::frames(self)
    }

    #[inline]
    fn engine(&mut self) -> &mut Engine {
        self
    }

    #[inline]
    fn socratic(self, id: RelationId, frame: Frame) -> Result<Vec<Preliminary>, Error> {
        socratic(self, id, frame)
    }

    #[inline]
    fn holds(self, id: RelationId, row: &[Frame]) -> Result<bool, Error> {
        Ok(Engine::holds(self, id, row)?)
    }

    fn query<T>(
        self,
        id: RelationId,
        view: Option<usize>,
        frame: Frame,
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error> {
        Ok(Rows::new(Engine::query(self, id, view, frame)?, decode))
    }

    fn scan<T>(self, id: RelationId, decode: Decode<'a, T>) -> Result<Rows<'a, T>, Error> {
        Ok(Rows::new(Engine::scan(self, id)?, decode))
    }

    fn answer<T>(
        self,
        task: TaskId,
        given: &[Frame],
        columns: &'static [usize],
        decode: Decode<'a, T>,
    ) -> Result<Rows<'a, T>, Error> {
        Ok(Rows::new(Engine::answer(self, task, given, columns)?, decode))
    }
}
