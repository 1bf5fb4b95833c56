//! A subscriber's end of a subscription, and the bounded queue behind it.

use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::topics::Ticket;
use crate::error::Error;

/// See [`Feed::set_capacity`].
const CAPACITY: usize = 1 << 16;

/// What one commit did to the rows of a subscription. No row is in both lists, and they have no order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change<T> {
    /// The rows that hold now and did not before.
    pub added: Vec<T>,
    /// The rows that held before and no longer do.
    pub removed: Vec<T>,
}

/// Why a [`Feed`] has ended. It comes after all the changes that the feed had taken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeedError {
    /// A change came while the feed was [full](Feed::set_capacity). Subscribe again to catch up.
    Lagged,
    /// The base has been dropped.
    Closed,
    /// A commit was made, but the rows could not be derived after it.
    Failed(Error),
    /// The same, because an expression in a rule panicked.
    Panicked,
}

impl fmt::Display for FeedError {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lagged => f.write_str("the subscriber has fallen too far behind"),
            Self::Closed => f.write_str("the base has been dropped"),
            Self::Failed(error) => write!(f, "the subscribed rows cannot be derived: {error}"),
            Self::Panicked => f.write_str("a rule panicked while deriving the subscribed rows"),
        }
    }
}

impl std::error::Error for FeedError {}

/// A [`Change`] of any type of row, which all the subscribers of a topic share.
#[derive(Clone)]
pub(super) struct Message {
    pub change: Arc<dyn Any + Send + Sync>,
    pub rows: usize,
}

struct Queue {
    messages: VecDeque<Message>,
    /// Of all messages but the first.
    backlog: usize,
    capacity: usize,
    end: Option<FeedError>,
    waker: Option<Waker>,
    /// A notification is a system call, even if no thread waits.
    is_awaited: bool,
}

impl Queue {
    #[inline]
    fn push(&mut self, message: Message) {
        let is_first = self.messages.is_empty();
        if !is_first && self.backlog >= self.capacity {
            self.end.get_or_insert(FeedError::Lagged);
        }
        if self.end.is_none() {
            self.backlog += if is_first { 0 } else { message.rows };
            self.messages.push_back(message);
        }
    }
}

struct Channel {
    queue: Mutex<Queue>,
    has_news: Condvar,
}

impl Channel {
    #[inline]
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn wake(&self, mut queue: MutexGuard<'_, Queue>) {
        let (waker, is_awaited) = (queue.waker.take(), std::mem::take(&mut queue.is_awaited));
        drop(queue);
        waker.into_iter().for_each(Waker::wake);
        if is_awaited {
            self.has_news.notify_one();
        }
    }
}

/// The base's end of a subscription.
pub(super) struct Sender(Arc<Channel>);

impl Sender {
    /// Adds a message to the post, and says whether the feed goes on.
    #[inline]
    pub fn send(&self, message: &Message, post: &mut Post) -> bool {
        let goes_on = self.0.lock().end.is_none();
        post.0.extend(goes_on.then(|| (self.0.clone(), Some(message.clone()))));
        goes_on
    }

    #[inline]
    pub fn end(&self, cause: FeedError) {
        let mut queue = self.0.lock();
        queue.end.get_or_insert(cause);
        self.0.wake(queue);
    }
}

impl Drop for Sender {
    #[inline]
    fn drop(&mut self) {
        self.end(FeedError::Closed);
    }
}

/// The messages of one commit. Dropping it delivers them, and wakes their subscribers.
#[derive(Default)]
pub struct Post(Vec<(Arc<Channel>, Option<Message>)>);

impl Post {
    /// Lets subscribers find their messages, but wakes no one yet. It never waits for room.
    #[inline]
    pub fn deliver(&mut self) {
        for (channel, message) in &mut self.0 {
            message.take().into_iter().for_each(|message| channel.lock().push(message));
        }
    }
}

impl Drop for Post {
    #[inline]
    fn drop(&mut self) {
        self.deliver();
        self.0.iter().for_each(|(channel, _)| channel.wake(channel.lock()));
    }
}

/// The changes to a relation or to one of its slots, one for each commit that changed it, in order.
///
/// The first [`Change`] adds all the rows that the subscription starts from, and comes even if there
/// are none. A feed does not borrow its base, and can be sent to another thread. Dropping it ends
/// the subscription.
pub struct Feed<T> {
    channel: Arc<Channel>,
    _ticket: Ticket,
    row: PhantomData<fn() -> T>,
}

impl<T: Clone + Send + Sync + 'static> Feed<T> {
    pub(super) fn new(ticket: Ticket) -> (Sender, Self) {
        let (messages, end, waker) = Default::default();
        let queue =
            Queue { messages, backlog: 0, capacity: CAPACITY, end, waker, is_awaited: false };
        let channel = Arc::new(Channel { queue: Mutex::new(queue), has_news: Condvar::new() });
        (Sender(channel.clone()), Self { channel, _ticket: ticket, row: PhantomData })
    }

    /// Sets how far the subscriber may fall behind. The default is 65,536 rows.
    ///
    /// Beside its oldest unread change, of any size, a feed takes others until they have this many
    /// rows. One more then ends it with [`FeedError::Lagged`].
    pub fn set_capacity(&mut self, rows: usize) {
        self.channel.lock().capacity = rows;
    }

    /// The next change, if it has come.
    pub fn try_recv(&mut self) -> Result<Option<Change<T>>, FeedError> {
        Self::next(self.channel.lock())
    }

    /// Blocks the thread until the next change comes.
    pub fn recv(&mut self) -> Result<Change<T>, FeedError> {
        let queue = self.channel.has_news.wait_while(self.channel.lock(), Self::must_wait);
        let change = Self::next(queue.unwrap_or_else(PoisonError::into_inner))?;
        Ok(change.expect("it has waited for one"))
    }

    /// The same, but gives `None` once the time has passed.
    pub fn recv_timeout(&mut self, time: Duration) -> Result<Option<Change<T>>, FeedError> {
        let waited =
            self.channel.has_news.wait_timeout_while(self.channel.lock(), time, Self::must_wait);
        Self::next(waited.unwrap_or_else(PoisonError::into_inner).0)
    }

    /// Waits for the next change in async code, under any executor. Dropping the future loses nothing.
    pub async fn recv_async(&mut self) -> Result<Change<T>, FeedError> {
        std::future::poll_fn(|context| self.poll_recv(context)).await
    }

    /// Polls for the next change, as an implementation of `Stream` needs to.
    pub fn poll_recv(&mut self, context: &mut Context<'_>) -> Poll<Result<Change<T>, FeedError>> {
        let mut queue = self.channel.lock();
        if queue.messages.is_empty() {
            queue.waker = Some(context.waker().clone());
        }
        Self::next(queue).transpose().map_or(Poll::Pending, Poll::Ready)
    }

    fn must_wait(queue: &mut Queue) -> bool {
        queue.is_awaited = queue.messages.is_empty() && queue.end.is_none();
        queue.is_awaited
    }

    fn next(mut queue: MutexGuard<'_, Queue>) -> Result<Option<Change<T>>, FeedError> {
        let Some(message) = queue.messages.pop_front() else {
            return queue.end.clone().map_or(Ok(None), Err);
        };
        queue.backlog -= queue.messages.front().map_or(0, |next| next.rows);
        // Copying the rows must not hold up the writer.
        drop(queue);
        let change = message.change.downcast().expect("a topic has one type of row");
        Ok(Some(Arc::unwrap_or_clone(change)))
    }
}

impl<T> Drop for Feed<T> {
    /// Frees what is unread now. The base may not notice for a long time that the feed is gone.
    fn drop(&mut self) {
        let mut queue = self.channel.lock();
        let unread = std::mem::take(&mut queue.messages);
        queue.end.get_or_insert(FeedError::Closed);
        drop((queue, unread));
    }
}

impl<T> fmt::Debug for Feed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unread = self.channel.lock().messages.len();
        f.debug_struct("Feed").field("unread", &unread).finish_non_exhaustive()
    }
}
