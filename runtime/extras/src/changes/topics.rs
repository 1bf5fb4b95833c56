//! Who has subscribed to what, and what each is yet to be told.
//!
//! A *topic* is a relation or a view, whole or at one frame. Its subscribers share the work of
//! finding its changes and of turning those into values.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use allog_core::base::Program;
use allog_core::engine::Engine;
use allog_core::store::Listing;
use allog_core::store::frames::{Frames, Marks};
use allog_core::store::schema::Schema;
use allog_core::{Frame, RelationId};

use super::feed::{Change, Feed, FeedError, Message, Post, Sender};
use super::upkeep::{Slot, Upkeep};
use super::{Listener, Net};
use crate::complete::WHOLE;
use crate::cursor::Facts;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Topic {
    pub relation: RelationId,
    pub view: Option<usize>,
    /// Or [`WHOLE`].
    pub frame: Frame,
}

impl Topic {
    /// What must be complete for it. Any slot may hold the frame of a view.
    #[inline]
    pub fn slot(self) -> Slot {
        (self.relation, if self.view.is_some() { WHOLE } else { self.frame })
    }

    /// The column that holds its frame.
    #[inline]
    fn column(self, schema: &Schema) -> usize {
        let order = self.view.and_then(|at| schema.relation(self.relation).views[at].order);
        order.map_or(0, |order| order[0])
    }

    #[inline]
    fn rows(self, engine: &mut Engine) -> Listing<'_> {
        if self.frame != WHOLE {
            return engine.slot(self.relation, self.view, self.frame);
        }
        let (schema, store) = (engine.schema(), &engine.base().store);
        let columns = schema.indexes[schema.relation(self.relation).primary].columns;
        Listing::of(&store.frames, Some((store.tables.primary(self.relation), columns)))
    }
}

/// A topic, and the number of one of its subscribers.
type Subscriber = (Topic, u64);

/// Tells the base when a feed is dropped, so that it need not look through all of them.
pub(super) struct Ticket(Subscriber, Weak<Mutex<Vec<Subscriber>>>);

impl Drop for Ticket {
    #[inline]
    fn drop(&mut self) {
        if let Some(dropped) = self.1.upgrade() {
            dropped.lock().unwrap_or_else(PoisonError::into_inner).push(self.0);
        }
    }
}

/// Makes a message of the rows that were removed and those that were added.
type Compose = Box<dyn Fn([Listing<'_>; 2]) -> Message + Send + Sync>;

struct Audience {
    compose: Compose,
    members: BTreeMap<u64, Sender>,
    /// Those who have yet to be given the rows to start from.
    newcomers: BTreeMap<u64, Sender>,
}

/// The subscriptions of one base.
pub(super) struct Topics {
    schema: &'static Schema,
    audiences: BTreeMap<Topic, Audience>,
    /// For each relation, the number of its topics.
    counts: Vec<usize>,
    /// The net change of each topic since its members were last told.
    untold: BTreeMap<Topic, Net>,
    /// The topics that have newcomers.
    pub joined: Vec<Topic>,
    dropped: Arc<Mutex<Vec<Subscriber>>>,
    next_number: u64,
    pub upkeep: Upkeep,
    /// See [`super::hold_post`].
    holds_post: bool,
    post: Option<Post>,
}

impl Topics {
    #[inline]
    pub fn new(program: &'static Program) -> Self {
        let (audiences, untold, joined, dropped, next_number, holds_post, post) =
            Default::default();
        let (schema, upkeep) = (&program.schema, Upkeep::new(program));
        let counts = vec![0; schema.relation_count()];
        Self {
            schema,
            audiences,
            counts,
            untold,
            joined,
            dropped,
            next_number,
            upkeep,
            holds_post,
            post,
        }
    }

    #[inline]
    pub fn all(&self) -> Vec<Topic> {
        self.audiences.keys().copied().collect()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.audiences.is_empty()
    }

    pub fn join<T: Clone + Send + Sync + 'static>(
        &mut self,
        topic: Topic,
        decode: fn(&Frames, &[Frame]) -> T,
    ) -> Feed<T> {
        let compose = move |sides: [Listing<'_>; 2]| {
            let [removed, added] = sides.map(|side| {
                let mut facts = Facts::new(side);
                let mut rows = Vec::with_capacity(facts.remaining());
                rows.extend(std::iter::from_fn(|| Some(decode(side.frames, facts.next_row()?))));
                rows
            });
            let rows = removed.len() + added.len();
            Message { change: Arc::new(Change { added, removed }), rows }
        };
        let audience = self.audiences.entry(topic).or_insert_with(|| {
            self.counts[topic.relation] += 1;
            self.upkeep.hold(topic.slot());
            let (members, newcomers) = Default::default();
            Audience { compose: Box::new(compose), members, newcomers }
        });
        self.next_number += 1;
        let ticket = Ticket((topic, self.next_number), Arc::downgrade(&self.dropped));
        let (sender, feed) = Feed::new(ticket);
        audience.newcomers.insert(self.next_number, sender);
        self.joined.push(topic);
        feed
    }

    #[inline]
    pub fn forget_dropped(&mut self) {
        let mut guard = self.dropped.lock().unwrap_or_else(PoisonError::into_inner);
        let dropped = std::mem::take(&mut *guard);
        drop(guard);
        for (topic, number) in dropped {
            if let Some(audience) = self.audiences.get_mut(&topic) {
                audience.members.remove(&number);
                audience.newcomers.remove(&number);
                self.forget_if_deserted(topic);
            }
        }
    }

    /// Ends all the feeds of a topic.
    #[inline]
    pub fn end(&mut self, topic: Topic, cause: &FeedError) {
        if let Some(Audience { members, newcomers, .. }) = self.audiences.remove(&topic) {
            members.values().chain(newcomers.values()).for_each(|it| it.end(cause.clone()));
            self.counts[topic.relation] -= 1;
            self.untold.remove(&topic);
            self.upkeep.release(topic.slot());
        }
    }

    #[inline]
    fn forget_if_deserted(&mut self, topic: Topic) {
        let Audience { members, newcomers, .. } = &self.audiences[&topic];
        if members.is_empty() && newcomers.is_empty() {
            self.end(topic, &FeedError::Closed);
        }
    }

    /// Sends members what has changed, and newcomers all rows. Every topic must be complete.
    #[inline]
    pub fn tell(&mut self, engine: &mut Engine) {
        // If no one came for the last post, it is delivered now.
        self.post = None;
        let mut post = Post::default();
        while let Some((topic, net)) = self.untold.pop_first() {
            let audience = self.audiences.get_mut(&topic).expect("it has heard of a change");
            if !net.is_empty() && !audience.members.is_empty() {
                let sides = [false, true].map(|added| net.list(engine, topic.relation, added));
                let message = (audience.compose)(sides);
                audience.members.retain(|_, member| member.send(&message, &mut post));
                self.forget_if_deserted(topic);
            }
        }
        for topic in std::mem::take(&mut self.joined) {
            if let Some(audience) = self.audiences.get_mut(&topic)
                && !audience.newcomers.is_empty()
            {
                let rows = topic.rows(engine);
                let message = (audience.compose)([Listing::of(rows.frames, None), rows]);
                while let Some((number, newcomer)) = audience.newcomers.pop_first() {
                    newcomer.send(&message, &mut post);
                    audience.members.insert(number, newcomer);
                }
            }
        }
        self.post = std::mem::take(&mut self.holds_post).then_some(post);
    }
}

impl Listener for Topics {
    #[inline]
    fn note(&mut self, relation: RelationId, row: &[Frame], added: bool) {
        self.upkeep.note(relation, row);
        if self.counts[relation] == 0 {
            return;
        }
        let views = 0..self.schema.relation(relation).views.len();
        for view in [None].into_iter().chain(views.map(Some)) {
            let whole = Topic { relation, view, frame: WHOLE };
            let frame = row.get(whole.column(self.schema)).copied().unwrap_or(0);
            for topic in [whole, Topic { frame, ..whole }] {
                if self.audiences.contains_key(&topic) {
                    self.untold
                        .entry(topic)
                        .or_insert_with(|| Net::new(row.len()))
                        .note(row, added);
                }
            }
        }
    }

    #[inline]
    fn note_goal(&mut self, id: RelationId, number: u32) {
        self.upkeep.revisit((id, number));
    }

    #[inline]
    fn hold_post(&mut self) {
        self.holds_post = true;
    }

    #[inline]
    fn take_post(&mut self) -> Option<Post> {
        self.post.take()
    }

    #[inline]
    fn mark_frames(&self, marks: &mut Marks) {
        let columns = |id| self.schema.relation(id).columns;
        for topic in self.audiences.keys() {
            marks.mark(&columns(topic.relation)[topic.column(self.schema)..], &[topic.frame]);
        }
        self.untold.iter().for_each(|(topic, net)| net.mark(marks, columns(topic.relation)));
        self.upkeep.slots().for_each(|(id, frame)| marks.mark(columns(id), &[frame]));
    }
}
