//! Subscribing, and telling subscribers of each commit once it has been made.
//!
//! Subscribed goals run only then. So whatever goes wrong in them ends their own feeds, and can
//! neither undo the commit nor keep it from other subscribers.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use allog_core::base::trail::Deed;
use allog_core::base::{Base, Changes, questions};
use allog_core::engine::{Engine, Witness};
use allog_core::meter::{EngineError, Flow};
use allog_core::store::frames::Frames;
use allog_core::{Frame, RelationId};

use super::Lists;
use super::feed::{Feed, FeedError};
use super::topics::{Topic, Topics};
use crate::complete::{WHOLE, needs_asking, visit};
use crate::error::Error;

/// A feed of a relation or of its view, whole or at a frame, in a base that is [ready](Engine::ready).
pub fn subscribe<T: Clone + Send + Sync + 'static>(
    engine: &mut Engine,
    relation: RelationId,
    view: Option<usize>,
    frame: Option<Frame>,
    decode: fn(&Frames, &[Frame]) -> T,
) -> Result<Feed<T>, Error> {
    // A relation without columns has the root frame's slot alone.
    let all = if engine.schema().relation(relation).columns.is_empty() { 0 } else { WHOLE };
    let topic = Topic { relation, view, frame: frame.unwrap_or(all) };
    engine.operate(|base| complete(base, topic))?;
    let program = engine.base().program;
    let lists = engine.changes_mut().get_or_insert_with(|| Box::new(Lists::new(&program.schema)));
    let listener = &mut Lists::within(&mut **lists).listener;
    listener.get_or_insert_with(|| Box::new(Topics::new(program)));
    let feed = topics(engine.changes_mut()).join(topic, decode);
    if !engine.witnesses().iter().any(|it| (&**it as &dyn Any).is::<Publisher>()) {
        engine.witnesses().push(Box::new(Publisher));
    }
    engine.rest(false);
    Ok(feed)
}

#[inline]
fn complete(base: &mut Base, topic: Topic) -> Flow {
    let (id, frame) = topic.slot();
    questions::complete(base, id, Some(frame).filter(|&frame| frame != WHOLE)).map(drop)
}

#[inline]
fn lists(changes: &mut Option<Box<dyn Changes>>) -> &mut Lists {
    Lists::within(changes.as_deref_mut().expect("a base with feeds keeps lists"))
}

#[inline]
fn topics(changes: &mut Option<Box<dyn Changes>>) -> &mut Topics {
    let listener = lists(changes).listener.as_deref_mut();
    listener.and_then(|it| (it as &mut dyn Any).downcast_mut()).expect("the base has feeds")
}

struct Publisher;

impl Witness for Publisher {
    #[inline]
    fn needs_rules(&self) -> bool {
        true
    }

    #[inline]
    fn prepare(&mut self, _: &mut Engine, _: &[Deed]) -> Result<(), EngineError> {
        Ok(())
    }

    #[inline]
    fn finish(&mut self, _: &mut Engine, _: bool) {}

    /// Not only commits change rows: a query can refute an assumption, and `prove` can add a lemma.
    #[inline]
    fn rest(&mut self, engine: &mut Engine, is_undone: bool) -> bool {
        // The user's `Clone` runs here too. If that panics, the feeds are closed.
        let goes_on =
            catch_unwind(AssertUnwindSafe(|| publish(engine, is_undone))).unwrap_or(false);
        if !goes_on {
            lists(engine.changes_mut()).listener = None;
            if !Lists::are_needed(engine.schema()) {
                *engine.changes_mut() = None;
            }
        }
        goes_on
    }
}

/// Says whether anyone is still subscribed.
#[inline]
fn publish(engine: &mut Engine, is_undone: bool) -> bool {
    let all = topics(engine.changes_mut());
    all.forget_dropped();
    if is_undone {
        all.upkeep.forget_due();
    }
    if !is_undone || !all.joined.is_empty() {
        all.joined.iter().for_each(|topic| all.upkeep.begin(topic.slot()));
        if catch_up(engine).is_err() {
            end_failing(engine);
        }
    }
    let mut listener = lists(engine.changes_mut()).listener.take().expect("the base has feeds");
    let all: &mut Topics = (&mut *listener as &mut dyn Any).downcast_mut().expect("it is this");
    all.tell(engine);
    let goes_on = !all.is_empty();
    lists(engine.changes_mut()).listener = Some(listener);
    goes_on
}

/// Visits the slots that are due, until none is.
#[inline]
fn catch_up(engine: &mut Engine) -> Result<(), FeedError> {
    // The end of an operation can refute an assumption, and so make more due.
    while is_due(engine) {
        attempt(engine, &|base| {
            let mut wanted = Vec::new();
            loop {
                let due = topics(base.changes_mut()).upkeep.take_due();
                if due.is_empty() {
                    return Ok(());
                }
                for (id, frame) in due {
                    visit(base, id, frame, &mut wanted)?;
                    topics(base.changes_mut()).upkeep.found((id, frame), wanted.drain(..));
                }
            }
        })?;
    }
    Ok(())
}

#[inline]
fn is_due(engine: &mut Engine) -> bool {
    let (version, is_assuming) =
        (engine.base().version(), !engine.base().trail.levels().is_empty());
    topics(engine.changes_mut()).upkeep.prepare(version, is_assuming)
}

/// Tries each topic alone, and ends those that fail.
#[cold]
#[inline]
fn end_failing(engine: &mut Engine) {
    let (program, mut asked) = (engine.base().program, topics(engine.changes_mut()).all());
    asked.retain(|topic| needs_asking(program, topic.relation));
    for &topic in &asked {
        if let Err(cause) = attempt(engine, &|base| complete(base, topic)) {
            topics(engine.changes_mut()).end(topic, &cause);
        }
    }
    // The others are complete now, but together they may need more than one budget.
    let budget = std::mem::take(&mut engine.meter_mut().budget);
    topics(engine.changes_mut()).upkeep.start_over();
    if let Err(cause) = catch_up(engine) {
        asked.iter().for_each(|&topic| topics(engine.changes_mut()).end(topic, &cause));
    }
    engine.set_budget(budget);
}

/// Runs an operation with a budget of its own, and adds its cost to that of the last.
#[inline]
fn attempt(engine: &mut Engine, body: &dyn Fn(&mut Base) -> Flow) -> Result<(), FeedError> {
    let before = engine.cost();
    engine.meter_mut().start();
    let outcome = catch_unwind(AssertUnwindSafe(|| engine.operate(body)));
    if outcome.is_err() {
        // What a panic leaves half done is undone when the next transaction begins.
        engine.begin();
        engine.roll_back();
    }
    let cost = &mut engine.meter_mut().cost;
    cost.frame_slots += before.frame_slots;
    cost.firings += before.firings;
    match outcome {
        // The facts of a contradiction stay.
        Ok(Ok(()) | Err(EngineError::Objection(_))) => Ok(()),
        Ok(Err(error)) => Err(FeedError::Failed(error.into())),
        Err(_) => Err(FeedError::Panicked),
    }
}
