//! Makes a slot or a whole relation complete, for `socratic` and `scan`.
//!
//! A plain query can miss an answer when a partition cuts it short, or when an if-added rule reads a
//! slot that no one has asked for. This asks for each slot that the wanted one depends on, in its own
//! region, and repeats that until nothing is new.
//!
//! For `a(x, y) -> b(x, y)`, completing `b("k", _)` needs only `a("k", _)`. For `a(x, y) -> b(y, x)`
//! it needs all of `a`, and fails if the frames of `a` cannot be listed.

use std::any::Any;

use allog_core::base::questions::{self, Completion, Queries, progress};
use allog_core::base::{Base, Program};
use allog_core::meter::{Flow, Stop};
use allog_core::store::frames::UNKNOWN;
use allog_core::store::schema::Constant;
use allog_core::store::slots::RowSet;
use allog_core::{Frame, RelationId};

/// What must be complete before each relation is, in the order of the relations.
pub struct Leads(pub &'static [Lead]);

impl Leads {
    #[inline]
    pub(crate) fn of(program: &Program) -> &'static [Lead] {
        let leads = program.completion.and_then(|it| (it as &dyn Any).downcast_ref::<Self>());
        leads.map_or(&[], |leads| leads.0)
    }
}

/// A dependency of a relation that `socratic` and `scan` follow.
#[derive(Clone, Copy)]
pub struct Lead(pub RelationId, pub Via);

/// See [`Lead`].
#[derive(Clone, Copy)]
pub enum Via {
    /// An if-added rule reads this relation at the frame of its head.
    SameFrame(RelationId),
    /// It reads it at a constant frame.
    Frame(RelationId, Constant),
    /// It reads it anywhere.
    Whole(RelationId),
    /// An if-needed rule has answers only for the frames in this column.
    FramesIn(RelationId, usize),
    /// It has answers only for this frame.
    OnlyFrame(Constant),
    /// The task that computes its frames reads this relation.
    SeedReads(RelationId),
    /// This rule only tests the frame that it is given, so its frames cannot be listed.
    Unlisted(usize),
}

/// In place of a frame: every slot of the relation.
const WHOLE: Frame = UNKNOWN;

struct Inquiry {
    /// Relations and frames, in the order in which they were found to matter.
    wanted: RowSet,
    /// The queries that made progress.
    useful: Queries,
    leads: &'static [Lead],
}

impl Inquiry {
    #[inline]
    fn leads_of(&self, id: RelationId) -> impl Iterator<Item = Via> + use<> {
        let leads = &self.leads[self.leads.partition_point(|lead| lead.0 < id)..];
        leads.iter().take_while(move |lead| lead.0 == id).map(|lead| lead.1)
    }
}

impl Completion for Leads {
    #[inline]
    fn complete(&self, base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow<Queries> {
        if frame == Some(UNKNOWN) {
            return Ok(Vec::new());
        }
        let mut inquiry = Inquiry { wanted: RowSet::new(2), useful: Vec::new(), leads: self.0 };
        want(base, &mut inquiry, id, frame.unwrap_or(WHOLE));
        let mut visited = 0;
        loop {
            let before = progress(base);
            // What was found last is depended on by what was found before, so it goes first.
            for at in (0..visited).rev() {
                visit(base, &mut inquiry, at)?;
            }
            let known = visited;
            while (visited as usize) < inquiry.wanted.len() {
                visit(base, &mut inquiry, visited)?;
                visited += 1;
            }
            if progress(base) == before && visited == known {
                break;
            }
        }
        let Some(frame) = frame else { return Ok(Vec::new()) };
        while inquiry.useful.pop_if(|last| *last == (id, frame)).is_some() {}
        Ok(inquiry.useful)
    }
}

#[inline]
fn want(base: &Base, inquiry: &mut Inquiry, id: RelationId, frame: Frame) {
    let relation = base.program.schema.relation(id);
    if !relation.complete || relation.goals.is_some() {
        inquiry.wanted.insert(&[id.0, if relation.columns.is_empty() { 0 } else { frame }]);
    }
}

#[inline]
fn visit(base: &mut Base, inquiry: &mut Inquiry, at: u32) -> Flow {
    let (id, frame) = (RelationId(inquiry.wanted.row(at)[0]), inquiry.wanted.row(at)[1]);
    base.meter.tick(0)?;
    for via in inquiry.leads_of(id) {
        match via {
            Via::SameFrame(read) => want(base, inquiry, read, frame),
            Via::Frame(read, cell) => want(base, inquiry, read, base.store.frames.resolve(cell)),
            Via::Whole(read) => want(base, inquiry, read, WHOLE),
            _ => {}
        }
    }
    if frame == WHOLE {
        return want_each_frame(base, inquiry, id);
    }
    let before = progress(base);
    let reads = match base.program.schema.relation(id).complete {
        true => base.ask(id, frame).map(|()| Vec::new())?,
        // Only a goal that runs shows what it reads.
        false => questions::reads(base, id, frame)?,
    };
    if progress(base) != before {
        inquiry.useful.push((id, frame));
    }
    reads.into_iter().for_each(|(id, frame)| want(base, inquiry, id, frame.unwrap_or(WHOLE)));
    Ok(())
}

/// Wants each slot of a relation that can hold a fact or has rules waiting.
#[inline]
fn want_each_frame(base: &mut Base, inquiry: &mut Inquiry, id: RelationId) -> Flow {
    let mut frames = questions::unfired(base, id);
    if base.program.schema.relation(id).goals.is_some() {
        frames.extend(base.store.tables.primary(id).frames());
    }
    for via in inquiry.leads_of(id) {
        match via {
            Via::FramesIn(read, column) => {
                want(base, inquiry, read, WHOLE);
                match column {
                    0 => frames.extend(base.store.tables.primary(read).frames()),
                    _ => base.store.tables.primary(read).for_each(|row| frames.push(row[column])),
                }
            }
            Via::OnlyFrame(cell) => frames.push(base.store.frames.resolve(cell)),
            Via::Unlisted(rule) => {
                base.meter.enter(rule);
                return Err(Stop::Unlisted);
            }
            Via::SeedReads(read) => want(base, inquiry, read, WHOLE),
            _ => {}
        }
    }
    questions::seed(base, id, &mut frames)?;
    frames.into_iter().for_each(|frame| want(base, inquiry, id, frame));
    Ok(())
}
