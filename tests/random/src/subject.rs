//! One face for the typed APIs of all programs.

use std::ops::Range;

use allog::__private::Engine;
use allog::{Base, Budget, Cost, Error, Snapshot};
use allog_reference::tree::{Fact, RelationId, Row};

use crate::feeds::{Receive, Topic};

/// A call of a method that the compiler generates.
#[derive(Clone, Debug)]
pub enum Call {
    Assert(Fact),
    Retract(Fact),
    Extend(RelationId, Vec<Row>),
    /// Gives frames to these values, in order, by loading a relation that changes no answer.
    Pad(Range<usize>),
    Holds(Fact),
    /// A relation of two columns or more, a view, and a row that holds just the frame.
    Of(RelationId, Option<usize>, Row),
    Scan(RelationId),
    /// The row holds the frame, if the relation has any column.
    Socratic(RelationId, Row),
    Added(RelationId),
    Removed(RelationId),
    /// A named query, and its given values.
    Named(usize, Row),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Reply {
    Nothing,
    Bool(bool),
    /// Sorted, with any duplicates left in.
    Rows(Vec<Row>),
}

/// Why a transaction ends early.
pub enum Abort {
    Deliberate,
    Error(Error),
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// What the build script writes for each program.
pub trait Typed: Base + Clone + Send + Sync + 'static {
    fn call(&mut self, call: &Call) -> Result<Reply, Error>;
    fn feed(&mut self, topic: &Topic) -> Result<Receive, Error>;
    fn read(snapshot: &Snapshot<Self>, call: &Call) -> Result<Reply, Error>;
}

/// Answers calls from a snapshot of any program.
pub type Reader = Box<dyn Fn(&Call) -> Result<Reply, Error>>;

pub type Body<'a> = dyn FnMut(&mut dyn Subject) -> Result<(), Abort> + 'a;

/// A base of any program, at the level of frames.
pub trait Untyped {
    fn untyped(&mut self) -> &mut Engine;
    fn copy(&self) -> Box<dyn Untyped>;
}

impl<T: Base + Clone + 'static> Untyped for T {
    fn untyped(&mut self) -> &mut Engine {
        T::engine(self)
    }

    fn copy(&self) -> Box<dyn Untyped> {
        Box::new(self.clone())
    }
}

/// A base of any program.
pub trait Subject: Untyped {
    fn run(&mut self, call: &Call) -> Result<Reply, Error>;
    fn subscribe(&mut self, topic: &Topic) -> Result<Receive, Error>;
    fn within_transaction(&mut self, body: &mut Body) -> Result<(), Abort>;
    fn limit(&mut self, budget: Budget);
    fn use_threads(&mut self, threads: usize);
    fn last_cost(&mut self) -> Cost;
    fn duplicate(&self) -> Box<dyn Subject>;
    fn reader(&mut self) -> Result<Reader, Error>;
}

impl<T: Typed> Subject for T {
    fn run(&mut self, call: &Call) -> Result<Reply, Error> {
        self.call(call)
    }

    fn subscribe(&mut self, topic: &Topic) -> Result<Receive, Error> {
        self.feed(topic)
    }

    fn within_transaction(&mut self, body: &mut Body) -> Result<(), Abort> {
        self.transaction(|base| body(base))
    }

    fn limit(&mut self, budget: Budget) {
        self.set_budget(budget);
    }

    fn use_threads(&mut self, threads: usize) {
        self.set_threads(threads);
    }

    fn last_cost(&mut self) -> Cost {
        self.cost()
    }

    fn duplicate(&self) -> Box<dyn Subject> {
        Box::new(self.clone())
    }

    fn reader(&mut self) -> Result<Reader, Error> {
        let snapshot = self.snapshot()?;
        Ok(Box::new(move |call| T::read(&snapshot, call)))
    }
}

pub fn rows<T>(items: impl ExactSizeIterator<Item = T>, row: fn(T) -> Row) -> Reply {
    let promised = items.len();
    let mut rows = Vec::new();
    for item in items {
        rows.push(row(item));
    }
    sorted(rows, promised)
}

/// Not generic, so that it is compiled once for all programs.
fn sorted(mut rows: Vec<Row>, promised: usize) -> Reply {
    assert_eq!(rows.len(), promised, "an iterator misstates its length");
    rows.sort_unstable();
    Reply::Rows(rows)
}
