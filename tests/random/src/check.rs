//! Runs a script on a base, and compares every reply with the reference evaluator's.

use allog::__private::reason;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use allog::{Budget, Cancel, Error};
use allog_reference::generate::CONSTANTS;
use allog_reference::model::Model;
use allog_reference::tree::{Fact, Program, RelationId, Row};

use crate::feeds::Replica;
use crate::script::{Ending, Limit, Operation, show_call};
use crate::subject::{Abort, Call, Reader, Reply, Subject};

/// How many rows the reference evaluator may look at for one model.
const EFFORT: usize = 1_000_000;
/// How many slots of a relation an audit asks for one by one, before it scans.
const SLOTS_ASKED: usize = 12;

/// Only a base with fewer asserted facts is asked why, or what each update has changed.
const MOST_EXPLAINED: usize = 100;

/// Why a script did not run to its end.
#[derive(Debug)]
pub enum Stop {
    /// The base is wrong.
    Fault(String),
    /// The reference evaluator cannot say what is right, or the changes take too long.
    TooLarge,
}

/// The payload of a panic that a script asks for.
struct Deliberate;

#[derive(Clone)]
pub struct Checker<'a> {
    program: &'a Program,
    /// Whether every query must be complete, and not only sound.
    complete: bool,
    /// Whether the program was compiled from the text that `allog lower` prints.
    is_lowered: bool,
    asserted: BTreeSet<Fact>,
    /// Of `asserted`, if it has been computed since that changed.
    model: Option<Rc<Model>>,
    /// How many transactions are open.
    depth: usize,
    /// The firings of the changes so far.
    firings: u64,
    /// The script has lowered the ceiling, which a budget would lift.
    has_ceiling: bool,
    /// Of the feeds of the base. No rollback ends one.
    replicas: Rc<RefCell<Vec<Replica>>>,
}

impl<'a> Checker<'a> {
    pub fn new(program: &'a Program, complete: bool, is_lowered: bool) -> Self {
        let asserted = program.facts.iter().cloned().collect();
        Self {
            program,
            complete,
            is_lowered,
            asserted,
            model: None,
            depth: 0,
            firings: 0,
            has_ceiling: false,
            replicas: Rc::default(),
        }
    }

    pub fn script(mut self, mut base: Box<dyn Subject>, script: &[Operation]) -> Result<(), Stop> {
        let (mut originals, mut snapshots) = (Vec::new(), Vec::new());
        for operation in script {
            if let Operation::Clone = operation {
                let clone = base.duplicate();
                originals.push((self.clone(), std::mem::replace(&mut base, clone)));
                self.replicas = Rc::default();
            } else if let Operation::Snapshot = operation {
                self.model()?;
                let failed = |error| Stop::Fault(format!("a snapshot failed: {error}"));
                let reader = base.reader().map_err(failed)?;
                self.audit_snapshot(&reader, 7)?;
                snapshots.push((self.clone(), reader));
                // Some go early, so that the base comes to be alone with what they shared.
                if snapshots.len() > 2 {
                    snapshots
                        .drain(..2)
                        .try_for_each(|(mut then, old)| then.audit_snapshot(&old, 1))?;
                }
            }
            self.operation(&mut *base, operation)?;
        }
        snapshots.into_iter().try_for_each(|(mut then, old)| then.audit_snapshot(&old, 1))?;
        originals.push((self, base));
        originals.into_iter().try_for_each(|(mut checker, mut base)| checker.audit(&mut *base))
    }

    fn operation(&mut self, base: &mut dyn Subject, operation: &Operation) -> Result<(), Stop> {
        self.apply(base, operation)?;
        self.follow_feeds(matches!(operation, Operation::Limited(..)))
    }

    fn follow_feeds(&mut self, is_limited: bool) -> Result<(), Stop> {
        for mut replica in self.replicas.take() {
            let goes_on = match self.depth {
                0 => replica.follow(is_limited, self.program, &*self.model()?),
                _ => replica.is_silent().map(|()| true),
            };
            self.replicas.borrow_mut().extend(goes_on.map_err(Stop::Fault)?.then_some(replica));
        }
        Ok(())
    }

    fn apply(&mut self, base: &mut dyn Subject, operation: &Operation) -> Result<(), Stop> {
        match operation {
            Operation::Subscribe(topic) => {
                self.model()?;
                let failed =
                    |error| Stop::Fault(format!("subscribing to {topic:?} failed: {error}"));
                let receive = base.subscribe(topic).map_err(failed)?;
                self.replicas.borrow_mut().push(Replica::new(topic.clone(), receive));
                Ok(())
            }
            Operation::Unsubscribe => {
                let mut replicas = self.replicas.borrow_mut();
                let oldest = replicas.len().min(1);
                replicas.drain(..oldest);
                Ok(())
            }
            Operation::Call(call) => self.call(base, call),
            Operation::Limited(limit, call) => self.limited(base, *limit, call),
            Operation::Transaction(body, Ending::Pop) => self.level(base, body),
            Operation::Transaction(body, ending) => self.transaction(base, body, *ending),
            Operation::Audit => self.audit(&mut *base.duplicate()),
            Operation::Threads(threads) => {
                base.use_threads(*threads);
                Ok(())
            }
            Operation::Ceiling(work) => {
                base.untyped().set_ceiling(Some(*work));
                self.has_ceiling = true;
                Ok(())
            }
            Operation::Clone | Operation::Snapshot => Ok(()),
        }
    }

    fn model(&mut self) -> Result<Rc<Model>, Stop> {
        if self.model.is_none() {
            self.model = Model::new(self.program, &self.asserted, EFFORT).ok().map(Rc::new);
        }
        self.model.clone().ok_or(Stop::TooLarge)
    }

    fn call(&mut self, base: &mut dyn Subject, call: &Call) -> Result<(), Stop> {
        let reply = self.run(base, call)?;
        if matches!(call, Call::Assert(_) | Call::Retract(_)) {
            self.firings += base.last_cost().firings;
        }
        // Each retraction from a dense recursion can cost as much as the whole model.
        if self.firings > EFFORT as u64 {
            return Err(Stop::TooLarge);
        }
        let is_update = matches!(call, Call::Assert(_) | Call::Retract(_) | Call::Extend(..));
        let is_listed = is_update && self.asserted.len() < MOST_EXPLAINED;
        let before = is_listed.then(|| self.clone());
        self.judge(base, call, reply)?;
        // On a clone, since asking would end the loading. No rows make no call of a nullary relation.
        match before.filter(|_| !matches!(call, Call::Extend(_, rows) if rows.is_empty())) {
            Some(mut before) => self.net_change(&mut *base.duplicate(), &mut before),
            None => Ok(()),
        }
    }

    fn run(&mut self, base: &mut dyn Subject, call: &Call) -> Result<Reply, Stop> {
        // One fact can make the model far too large, and a transaction may hold many changes.
        if self.depth > 0 && self.has_ceiling {
            self.foresee(call)?;
        } else if self.depth > 0 {
            base.limit(Budget::new().firings(EFFORT as u64));
            let outcome = base.run(call);
            base.limit(Budget::new());
            if !matches!(outcome, Err(Error::Exceeded { .. })) {
                return outcome.map_err(|error| fault(call, format!("failed: {error}")));
            }
            self.foresee(call)?;
        } else if let Call::Extend(id, _) | Call::Assert(Fact(id, _)) = call
            && self.program.relations[*id].columns.is_empty()
        {
            // Such a fact switches whole rules on, and ends the loading.
            self.foresee(call)?;
        }
        base.run(call).map_err(|error| fault(call, format!("failed: {error}")))
    }

    /// Fails if the model is too large before the call or after it.
    fn foresee(&mut self, call: &Call) -> Result<(), Stop> {
        self.model()?;
        let mut after = self.clone();
        after.expect(call).and_then(|_| after.model()).map(drop)
    }

    fn limited(&mut self, base: &mut dyn Subject, limit: Limit, call: &Call) -> Result<(), Stop> {
        let token = Cancel::new();
        token.cancel();
        base.limit(match limit {
            Limit::Facts(facts) => Budget::new().facts(facts.into()),
            Limit::Firings(firings) => Budget::new().firings(firings.into()),
            Limit::Cancelled => Budget::new().cancel(&token),
        });
        let outcome = base.run(call);
        let firings = base.last_cost().firings;
        base.limit(Budget::new());
        match (outcome, limit) {
            // The next audit shows whether the base is as it was.
            (Err(Error::Exceeded { .. }), _) => Ok(()),
            (Err(error), _) => Err(fault(call, format!("failed: {error}"))),
            // Keeping feeds current has a budget of its own.
            (Ok(_), Limit::Firings(most))
                if firings > most.into() && self.replicas.borrow().is_empty() =>
            {
                Err(fault(call, format!("succeeded after {firings} firings under {limit:?}")))
            }
            (Ok(reply), _) => self.judge(base, call, reply),
        }
    }

    fn transaction(
        &mut self,
        base: &mut dyn Subject,
        body: &[Operation],
        ending: Ending,
    ) -> Result<(), Stop> {
        let mut before = self.clone();
        let mut verdict = Ok(());
        self.depth += 1;
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            base.within_transaction(&mut |base| {
                verdict = body.iter().try_for_each(|operation| self.operation(base, operation));
                match ending {
                    Ending::Commit => Ok(()),
                    Ending::Fail | Ending::Pop => Err(Abort::Deliberate),
                    Ending::Panic => panic::resume_unwind(Box::new(Deliberate)),
                }
            })
        }));
        self.depth -= 1;
        verdict?;
        match (outcome, ending) {
            (Ok(Ok(())), Ending::Commit) => return self.net_change(base, &mut before),
            (Ok(Err(Abort::Deliberate)), Ending::Fail) => {}
            (Err(panic), _) if !panic.is::<Deliberate>() => panic::resume_unwind(panic),
            (Err(_), _) => {}
            (Ok(Err(Abort::Error(error))), _) => {
                return Err(Stop::Fault(format!("a transaction failed: {error}")));
            }
            (Ok(_), _) => return Err(Stop::Fault(format!("a transaction did not {ending:?}"))),
        }
        *self = before;
        Ok(())
    }

    /// Runs operations under an assumption that changes no answer, and pops it.
    fn level(&mut self, base: &mut dyn Subject, body: &[Operation]) -> Result<(), Stop> {
        let failed = |error: Error| Stop::Fault(format!("an assumption failed: {error}"));
        let engine = base.untyped().ready().map_err(|error| failed(error.into()))?;
        let mut relations = engine.schema().relations.iter();
        let Some(idle) = relations.position(|relation| relation.name == "idle") else {
            return self.transaction(base, body, Ending::Fail);
        };
        reason::assume(engine, allog::__private::RelationId::at(idle), &[]).map_err(failed)?;
        let before = self.clone();
        body.iter().try_for_each(|operation| self.operation(base, operation))?;
        *self = before;
        reason::pop(base.untyped().start()).map(drop).map_err(failed)
    }

    /// Checks `added` and `removed` after a commit, or after an update outside a transaction.
    fn net_change(&mut self, base: &mut dyn Subject, before: &mut Self) -> Result<(), Stop> {
        // With partitions, even an eager relation waits for an operation in its own.
        let has_eager = self.program.relations.iter().any(|relation| relation.eager);
        if self.depth > 0 || !has_eager || !self.complete || !self.program.partitions.is_empty() {
            return Ok(());
        }
        let (old, new) = (before.model()?, self.model()?);
        for id in (0..self.program.relations.len()).filter(|&id| self.program.relations[id].eager) {
            for (call, has, lacks) in
                [(Call::Added(id), &new, &old), (Call::Removed(id), &old, &new)]
            {
                let expected = has.rows(id).difference(lacks.rows(id)).cloned().collect();
                compare(&call, self.run(base, &call)?, Reply::Rows(expected), true)?;
            }
        }
        Ok(())
    }

    /// Calls that read everything. Slots come before scans, which leave nothing for them to derive.
    fn questions(&mut self) -> Result<Vec<Call>, Stop> {
        let (program, model, mut calls) = (self.program, self.model()?, Vec::new());
        // Which relation is asked for first decides what the others find stored.
        let mut relations = Vec::from_iter(0..program.relations.len());
        fastrand::Rng::with_seed(self.asserted.len() as u64).shuffle(&mut relations);
        for &id in relations.iter().filter(|&&id| program.is_derived(id)) {
            let frame = program.relations[id].columns.first();
            let few = (0..CONSTANTS).map(|index| Vec::from_iter(frame.map(|ty| ty.value(index))));
            let rows = model.rows(id).iter().step_by(model.rows(id).len() / SLOTS_ASKED + 1);
            let filled = rows.map(|row| row[..row.len().min(1)].to_vec());
            for frame in BTreeSet::from_iter(few.chain(filled)) {
                let socratic = !self.complete && self.asserted.len().is_multiple_of(2);
                let call = if socratic { Call::Socratic(id, frame) } else { self.slot(id, frame) };
                calls.push(call);
            }
        }
        for (id, query) in program.queries.iter().enumerate() {
            let answers = model.answers(id);
            let rows = answers.iter().step_by(answers.len() / SLOTS_ASKED + 1);
            for given in BTreeSet::from_iter(rows.map(|row| &row[..query.given.len()])) {
                calls.push(Call::Named(id, given.to_vec()));
            }
        }
        calls.extend(relations.into_iter().map(Call::Scan));
        Ok(calls)
    }

    /// Asks a snapshot one in `step` of the questions, after testing a fact of each relation.
    fn audit_snapshot(&mut self, reader: &Reader, step: usize) -> Result<(), Stop> {
        let (model, mut calls) = (self.model()?, self.questions()?);
        let any_fact = |id| Some(Call::Holds(Fact(id, model.rows(id).last()?.clone())));
        calls.splice(..0, (0..self.program.relations.len()).filter_map(any_fact));
        for call in calls.into_iter().step_by(step) {
            let read =
                |call: &Call| reader(call).map_err(|it| fault(call, format!("failed: {it}")));
            let reply = read(&call)?;
            self.judge_with(&call, reply, &mut |_, call| read(call)).map_err(
                |stop| match stop {
                    Stop::Fault(fault) => Stop::Fault(format!("in a snapshot, {fault}")),
                    Stop::TooLarge => stop,
                },
            )?;
        }
        Ok(())
    }

    fn audit(&mut self, base: &mut dyn Subject) -> Result<(), Stop> {
        self.questions()?.iter().try_for_each(|call| self.call(base, call))?;
        let is_plain =
            reason::assumptions(base.untyped()).is_empty() && self.asserted.len() < MOST_EXPLAINED;
        if is_plain {
            crate::explain::audit(base.untyped(), self.is_lowered).map_err(Stop::Fault)
        } else {
            Ok(())
        }
    }

    /// The call that reads a whole frame-slot.
    fn slot(&self, id: RelationId, frame: Row) -> Call {
        match self.program.relations[id].columns.len() {
            0 | 1 => Call::Holds(Fact(id, frame)),
            _ => Call::Of(id, None, frame),
        }
    }

    fn judge(&mut self, base: &mut dyn Subject, call: &Call, reply: Reply) -> Result<(), Stop> {
        self.judge_with(call, reply, &mut |checker, call| checker.run(base, call))
    }

    fn judge_with(
        &mut self,
        call: &Call,
        reply: Reply,
        ask: &mut dyn FnMut(&mut Self, &Call) -> Result<Reply, Stop>,
    ) -> Result<(), Stop> {
        let complete = match call {
            Call::Holds(_) | Call::Named(..) | Call::Of(_, None, _) => self.complete,
            _ => true,
        };
        compare(call, reply, self.expect(call)?, complete)?;
        if let Call::Socratic(id, frame) = call {
            let query = self.slot(*id, frame.clone());
            let verdict = compare(&query, ask(self, &query)?, self.expect(&query)?, true);
            return verdict.map_err(|stop| match stop {
                Stop::Fault(fault) => Stop::Fault(format!("after `socratic`, {fault}")),
                Stop::TooLarge => stop,
            });
        }
        Ok(())
    }

    /// The right reply to a call, whose change it records.
    fn expect(&mut self, call: &Call) -> Result<Reply, Stop> {
        if matches!(call, Call::Assert(_) | Call::Retract(_) | Call::Extend(..)) {
            self.model = None;
        }
        Ok(match call {
            Call::Assert(fact) => Reply::Bool(self.asserted.insert(fact.clone())),
            Call::Retract(fact) => Reply::Bool(self.asserted.remove(fact)),
            Call::Extend(id, rows) => {
                self.asserted.extend(rows.iter().map(|row| Fact(*id, row.clone())));
                Reply::Nothing
            }
            Call::Holds(Fact(id, row)) => Reply::Bool(self.model()?.rows(*id).contains(row)),
            Call::Of(id, view, frame) => {
                let order = self.program.relations[*id].order(*view);
                let model = self.model()?;
                let slot = model.rows(*id).iter().filter(|row| row[order[0]] == frame[0]);
                let rest = slot.map(|row| Vec::from_iter(order[1..].iter().map(|&at| row[at])));
                Reply::Rows(BTreeSet::from_iter(rest).into_iter().collect())
            }
            Call::Scan(id) => Reply::Rows(self.model()?.rows(*id).iter().cloned().collect()),
            Call::Named(id, given) => {
                let model = self.model()?;
                let shown =
                    model.answers(*id).iter().filter_map(|row| row.strip_prefix(&given[..]));
                Reply::Rows(shown.map(<[_]>::to_vec).collect())
            }
            Call::Socratic(..) | Call::Pad(_) => Reply::Nothing,
            Call::Added(_) | Call::Removed(_) => unreachable!("only a commit calls for these"),
        })
    }
}

fn compare(call: &Call, got: Reply, expected: Reply, complete: bool) -> Result<(), Stop> {
    let complaint = match (&got, &expected) {
        _ if got == expected => return Ok(()),
        (Reply::Bool(false), Reply::Bool(true)) if !complete => return Ok(()),
        (Reply::Rows(got), Reply::Rows(expected)) => {
            let lacking = |of: &[Row], among: &[Row]| {
                let absent = of.iter().filter(|row| among.binary_search(row).is_err());
                Vec::from_iter(absent.take(10).cloned())
            };
            let (wrong, missed) = (lacking(got, expected), lacking(expected, got));
            match got.windows(2).find(|pair| pair[0] == pair[1]) {
                Some(pair) => format!("gave {:?} twice", pair[0]),
                None if wrong.is_empty() && !complete => return Ok(()),
                None => format!("wrongly gave {wrong:?} and missed {missed:?}"),
            }
        }
        _ => format!("gave {got:?}, not {expected:?}"),
    };
    Err(fault(call, complaint))
}

fn fault(call: &Call, complaint: String) -> Stop {
    Stop::Fault(format!("{} {complaint}", show_call(call)))
}
