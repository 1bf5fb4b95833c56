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
pub(crate) const WHOLE: Frame = UNKNOWN;

struct Inquiry {
    /// Relations and frames, in the order in which they were found to matter.
    wanted: RowSet,
    /// The queries that made progress.
    useful: Queries,
    /// What the last visit has found.
    found: Queries,
}

impl Inquiry {
    #[inline]
    fn visit(&mut self, base: &mut Base, at: u32) -> Flow {
        let (id, frame) = (RelationId(self.wanted.row(at)[0]), self.wanted.row(at)[1]);
        let before = progress(base);
        visit(base, id, frame, &mut self.found)?;
        if frame != WHOLE && progress(base) != before {
            self.useful.push((id, frame));
        }
        self.want_found();
        Ok(())
    }

    #[inline]
    fn want_found(&mut self) {
        self.found.drain(..).for_each(|(id, frame)| _ = self.wanted.insert(&[id.0, frame]));
    }
}

#[inline]
pub(crate) fn leads_of(program: &Program, id: RelationId) -> impl Iterator<Item = Via> + use<> {
    let leads = Leads::of(program);
    let leads = &leads[leads.partition_point(|lead| lead.0 < id)..];
    leads.iter().take_while(move |lead| lead.0 == id).map(|lead| lead.1)
}

/// Whether a relation can lack facts that follow until someone asks.
#[inline]
pub(crate) fn needs_asking(program: &Program, id: RelationId) -> bool {
    let relation = program.schema.relation(id);
    // The goals of a hidden copy are complete, and a frame does not name one.
    let is_hidden = id.position() >= program.schema.relations.len();
    !is_hidden && (!relation.complete || relation.goals.is_some())
}

impl Completion for Leads {
    #[inline]
    fn complete(&self, base: &mut Base, id: RelationId, frame: Option<Frame>) -> Flow<Queries> {
        if frame == Some(UNKNOWN) {
            return Ok(Vec::new());
        }
        let mut inquiry = Inquiry { wanted: RowSet::new(2), useful: Vec::new(), found: Vec::new() };
        want(base, &mut inquiry.found, id, frame.unwrap_or(WHOLE));
        inquiry.want_found();
        let mut visited = 0;
        loop {
            let before = progress(base);
            // What was found last is depended on by what was found before, so it goes first.
            for at in (0..visited).rev() {
                inquiry.visit(base, at)?;
            }
            let known = visited;
            while (visited as usize) < inquiry.wanted.len() {
                inquiry.visit(base, visited)?;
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
fn want(base: &Base, wanted: &mut Queries, id: RelationId, frame: Frame) {
    if needs_asking(base.program, id) {
        let has_frames = !base.program.schema.relation(id).columns.is_empty();
        wanted.push((id, if has_frames { frame } else { 0 }));
    }
}

/// Asks for a slot, unless it is [`WHOLE`], and appends those that it depends on to `wanted`.
#[inline]
pub(crate) fn visit(base: &mut Base, id: RelationId, frame: Frame, wanted: &mut Queries) -> Flow {
    base.meter.tick(0)?;
    for via in leads_of(base.program, id) {
        match via {
            Via::SameFrame(read) => want(base, wanted, read, frame),
            Via::Frame(read, cell) => want(base, wanted, read, base.store.frames.resolve(cell)),
            Via::Whole(read) => want(base, wanted, read, WHOLE),
            _ => {}
        }
    }
    if frame == WHOLE {
        return want_each_frame(base, wanted, id);
    }
    let reads = match base.program.schema.relation(id).complete {
        true => base.ask(id, frame).map(|()| Vec::new())?,
        // Only a goal that runs shows what it reads.
        false => questions::reads(base, id, frame)?,
    };
    reads.into_iter().for_each(|(id, frame)| want(base, wanted, id, frame.unwrap_or(WHOLE)));
    Ok(())
}

/// Wants each slot of a relation that can hold a fact or has rules waiting.
#[inline]
fn want_each_frame(base: &mut Base, wanted: &mut Queries, id: RelationId) -> Flow {
    let mut frames = questions::unfired(base, id);
    if base.program.schema.relation(id).goals.is_some() {
        frames.extend(base.store.tables.primary(id).frames());
    }
    for via in leads_of(base.program, id) {
        match via {
            Via::FramesIn(read, column) => {
                want(base, wanted, read, WHOLE);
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
            Via::SeedReads(read) => want(base, wanted, read, WHOLE),
            _ => {}
        }
    }
    questions::seed(base, id, &mut frames)?;
    frames.into_iter().for_each(|frame| want(base, wanted, id, frame));
    Ok(())
}
