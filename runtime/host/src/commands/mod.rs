//! The commands of a live executable.
//!
//! `script` cuts the input into commands, `parser` reads one, `check` resolves it against the
//! schema, `evaluate` runs it and `reply` prints the result. `watching` then asks each path of a
//! `watch` again.
//!
//! A command that fails must change nothing. So wherever it can fail, by a limit, a panic or a
//! cancellation, it runs in a transaction that is then rolled back.

mod about;
mod check;
mod error;
mod evaluate;
mod lexer;
mod literal;
mod nearest;
mod parser;
mod plan;
mod reasons;
mod reply;
mod script;
mod serve;
mod syntax;
mod watch;
mod watching;

use std::panic::{AssertUnwindSafe, catch_unwind};

use allog::__private::{Engine, reason, save, update_all};
use allog::{Codecs, Cost, SaveError};

use crate::arguments::{Arguments, Format, Limits};
use crate::console::{Console, Failure};
use crate::profile::{Phases, timed};
use crate::progress::Task;
use error::{Code, Error};
use evaluate::{Answers, Evaluator, Stop};
use lexer::{Span, Token};
use plan::{Fact, Facts, Plan, Question};
pub use reasons::note;
use reply::{Outcome, Reply};
use script::Input;
pub use script::open;
pub use serve::Requests;
use syntax::Verb;
use watch::{Label, Watch};

/// Runs every command. One that fails is reported and changes nothing, and the others still run.
pub fn run(
    engine: &mut Engine,
    inputs: Vec<Input>,
    shell: Option<&Requests>,
    arguments: &Arguments,
    phases: &mut Phases,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    let (limits, format, can_cancel) = (arguments.limits, arguments.format, shell.is_some());
    let (last, watches, watched_at) = Default::default();
    let mut session = Session { engine, limits, format, can_cancel, last, watches, watched_at };
    if let Some(requests) = shell {
        return serve::serve(&mut session, requests, phases, console);
    }
    let mut outcome = Ok(());
    for mut input in inputs {
        while let Some(tokens) = input.next_command(console.out)? {
            if !session.reply(&input, tokens, phases, console)? {
                outcome = Err(Failure::Reported);
            }
            // After a crash, the replies then say what is stored, but for the command that was running.
            if arguments.store.is_some() {
                console.out.flush()?;
            }
        }
    }
    outcome
}

struct Session<'a> {
    engine: &'a mut Engine,
    limits: Limits,
    format: Format,
    can_cancel: bool,
    /// The cost of the last command that reached the base.
    last: Cost,
    watches: Vec<Watch>,
    /// The state of the base when the watches were last asked.
    watched_at: Option<[u64; 2]>,
}

impl Session<'_> {
    /// Runs a command, prints its result or its error, and says whether it succeeded.
    fn reply(
        &mut self,
        input: &Input,
        tokens: Result<Vec<Token>, Error>,
        phases: &mut Phases,
        console: &mut Console<'_>,
    ) -> Result<bool, Failure> {
        console.busy(Task::Evaluating);
        let done = timed(&mut phases.evaluation, || self.command(input, &tokens?, console));
        console.idle();
        console.warn(self.engine);
        match &done {
            Ok(outcome) => {
                let frames = self.engine.frames();
                timed(&mut phases.writing, || outcome.print(self.format, frames, console.out))?;
            }
            Err(error) => {
                let place = input.locate(&error.span);
                if self.format == Format::Json {
                    writeln!(console.out, "{}", error.json(&place))?;
                }
                console.tell(&error.render(&place));
            }
        }
        Ok(done.is_ok_and(|outcome| outcome.reports.iter().all(|report| report.change.is_ok())))
    }

    fn command(
        &mut self,
        input: &Input,
        tokens: &[Token],
        console: &mut Console<'_>,
    ) -> Result<Outcome, Error> {
        let command = parser::parse(input.text(), tokens)?;
        let (verb, span) = (command.verb, command.span.clone());
        let failed = |message: String| Error::new(Code::Evaluation, &span, message);
        let plan = check::check(self.engine, input.text(), tokens, command)?;
        let label = || Label::new(input.text(), &tokens[1..]);
        if !matches!(plan, Plan::Cost | Plan::Unwatch) {
            self.engine.ready().map_err(|error| failed(allog::Error::from(error).to_string()))?;
        }
        let reply = match plan {
            Plan::About(about) => self.attempt(|engine| about.run(engine)).map(Reply::Known),
            Plan::Cost => return Ok(Outcome::new(verb, Reply::Cost(self.last))),
            Plan::Unwatch => {
                let reply = self.unwatch((tokens.len() > 1).then(label), &span)?;
                return Ok(Outcome::new(verb, reply));
            }
            Plan::File(name) => self.transfer(verb, &name).map(|()| Reply::File(name)),
            Plan::Pop => self.attempt(|engine| Ok(Reply::Popped(reason::pop(engine)?))),
            Plan::Consider(fact, depth) => self.consider(verb, &fact, depth),
            Plan::Change(facts) => self.change(verb, &facts).map(|changed| {
                let unchanged = facts.heads.iter().zip(&changed).filter(|(_, changed)| !**changed);
                for ((_, span), _) in unchanged.filter(|_| verb == Verb::Retract) {
                    console.tell(&not_asserted(input, span));
                }
                Reply::Changed(changed.into_iter().filter(|&changed| changed).count())
            }),
            Plan::Ask(question) if verb == Verb::Watch => self.watch(label(), question),
            Plan::Ask(question) => self.ask(&question).map(Reply::Answers).inspect(|reply| {
                for query in reply.preliminary().iter().filter(|_| verb == Verb::Socratic) {
                    console.tell(&format!("preliminary: {query}"));
                }
            }),
        };
        self.last = self.engine.cost();
        let mut outcome = Outcome::new(verb, reply.map_err(|stop| failed(stop.to_string()))?);
        self.add_news(&mut outcome, console);
        // `prove` says so in its verdict.
        outcome.is_contradictory &= verb != Verb::Prove;
        self.follow_watches(&mut outcome, console);
        Ok(outcome)
    }

    /// Adds to an outcome the contradictions that were just found, and what they have refuted.
    fn add_news(&self, outcome: &mut Outcome, console: &mut Console<'_>) {
        let news = reason::news(self.engine);
        news.contradictions.iter().for_each(|proof| console.tell(&note(proof)));
        outcome.is_contradictory |= !news.contradictions.is_empty();
        outcome.refuted.extend_from_slice(&news.refuted);
    }

    /// Asserts or retracts all of the facts or none, and says of each whether the base changed.
    fn change(&mut self, verb: Verb, facts: &Facts) -> Result<Vec<bool>, Stop> {
        self.attempt(|engine| {
            let schema = engine.schema();
            let cells = facts.cells(schema, engine.frames_mut());
            let mut left = &cells[..];
            let mut updates = facts.heads.iter().map(|&(id, _)| {
                let row = left.split_off(..schema.relations[id].columns.len());
                (id, row.expect("each column has a cell"), verb == Verb::Assert)
            });
            Ok(update_all(engine, &mut updates)?)
        })
    }

    fn consider(&mut self, verb: Verb, fact: &Fact, depth: usize) -> Result<Reply, Stop> {
        self.attempt(|engine| {
            let (id, row) = (fact.relation, fact.row(engine.frames_mut()));
            Ok(match verb {
                Verb::Assume => Reply::Assumed(reason::assume(engine, id, &row)?),
                Verb::Prove => Reply::Verdict(reason::prove(engine, id, &row, depth)?),
                Verb::Why => Reply::Why(reason::why(engine, id, &row)?),
                Verb::WhyNot => Reply::WhyNot(reason::why_not(engine, id, &row)?),
                _ => Reply::Truth(reason::truth(engine, id, &row)?),
            })
        })
    }

    /// Saves or loads the asserted facts.
    fn transfer(&mut self, verb: Verb, name: &str) -> Result<(), Stop> {
        let (path, codecs) = (name.as_ref(), Codecs::new());
        self.attempt(|engine| {
            let outcome = match verb {
                Verb::Save => {
                    save::encode_base(engine, &codecs).and_then(|file| save::write(path, &file))
                }
                _ => save::read(path).and_then(|file| save::load_file(engine, &file, &codecs)),
            };
            outcome.map_err(|cause| {
                let act = if let SaveError::Unsynced(_) = cause { "sync" } else { verb.name() };
                Stop::File(format!("cannot {act} {name:?}: {cause}"))
            })
        })
    }

    fn ask(&mut self, question: &Question) -> Result<Answers, Stop> {
        let time = self.limits.time;
        self.attempt(|engine| Evaluator::new(engine, time).answer(question))
    }

    /// Does `work`, and undoes it if it fails or panics.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Engine) -> Result<T, Stop>) -> Result<T, Stop> {
        // The undo trail is not free, so it is kept only where an operation can fail.
        let fallible = self.engine.base().program.live.is_some_and(|live| live.fallible);
        if !fallible && !self.can_cancel && self.limits == Limits::default() {
            return work(self.engine);
        }
        self.engine.begin();
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self.engine)));
        let outcome = outcome
            .unwrap_or_else(|it| Err(Stop::Panic(crate::panics::describe(&*it, self.engine))));
        match outcome {
            Ok(_) => self.engine.commit()?,
            Err(_) => self.engine.roll_back(),
        }
        outcome
    }
}

fn not_asserted(input: &Input, span: &Span) -> String {
    let text = crate::console::excerpt(&input.text()[span.clone()]);
    format!("note: {}: `{text}` is not asserted, so it is not retracted", input.line_of(span))
}
