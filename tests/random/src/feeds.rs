//! Replays the feeds of a base, which must give the rows of the reference evaluator.

use std::collections::BTreeSet;

use allog::{Error, Feed, FeedError};
use allog_reference::model::Model;
use allog_reference::tree::{Program, RelationId, Row};

/// A relation, a view, and a row that holds just the frame or, for the whole relation, nothing.
#[derive(Clone, Debug)]
pub struct Topic(pub RelationId, pub Option<usize>, pub Row);

/// Gives the rows that the next change removes and those that it adds, if it has come.
pub type Receive = Box<dyn FnMut() -> Result<Option<[Vec<Row>; 2]>, FeedError>>;

pub fn receive<T: Clone + Send + Sync + 'static>(mut feed: Feed<T>, row: fn(T) -> Row) -> Receive {
    Box::new(move || {
        let Some(change) = feed.try_recv()? else { return Ok(None) };
        let mut sides = [Vec::new(), Vec::new()];
        for (side, items) in sides.iter_mut().zip([change.removed, change.added]) {
            for item in items {
                side.push(row(item));
            }
        }
        Ok(Some(sides))
    })
}

pub struct Replica {
    topic: Topic,
    receive: Receive,
    /// Once the first change has come.
    rows: Option<BTreeSet<Row>>,
}

impl Replica {
    pub fn new(topic: Topic, receive: Receive) -> Self {
        Self { topic, receive, rows: None }
    }

    /// Checks that nothing has come, as within a transaction.
    pub fn is_silent(&mut self) -> Result<(), String> {
        match (self.receive)() {
            Ok(None) => Ok(()),
            news => Err(format!("the feed of {:?} gave {news:?} before a commit", self.topic)),
        }
    }

    /// Applies the change that one operation may have sent, and says whether the feed goes on.
    pub fn follow(
        &mut self,
        is_limited: bool,
        program: &Program,
        model: &Model,
    ) -> Result<bool, String> {
        let Topic(id, view, frame) = self.topic.clone();
        let fault = |what: String| Err(format!("the feed of {:?} {what}", (id, view, &frame)));
        match (self.receive)() {
            Err(FeedError::Failed(Error::Exceeded { .. })) if is_limited => return Ok(false),
            Err(error) => return fault(format!("has ended: {error}")),
            Ok(None) => {}
            Ok(Some([removed, added])) => {
                let is_needless = self.rows.is_some() && removed.is_empty() && added.is_empty();
                let rows = self.rows.get_or_insert_default();
                let is_net = added.iter().all(|row| rows.insert(row.clone()))
                    && removed.iter().all(|row| !added.contains(row) && rows.remove(row));
                if is_needless || !is_net {
                    return fault(format!("removed {removed:?} and added {added:?}"));
                }
            }
        }
        let order = program.relations[id].order(view);
        let turned =
            model.rows(id).iter().map(|row| Vec::from_iter(order.iter().map(|&at| row[at])));
        let expected =
            turned.filter_map(|row| Some(row.strip_prefix(&frame[..])?.to_vec())).collect();
        match &self.rows {
            Some(rows) if *rows == expected => Ok(true),
            rows => fault(format!("adds up to {rows:?}, not {expected:?}")),
        }
    }
}
