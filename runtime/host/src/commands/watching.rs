//! A session's side of its watches: starting and stopping them, and asking them again.

use allog::__private::progress;

use super::Session;
use super::error::{Code, Error};
use super::evaluate::Stop;
use super::lexer::Span;
use super::plan::Question;
use super::reply::{Outcome, Reply, print_each};
use super::watch::{Label, Report, Watch};
use crate::console::{Console, excerpt};

impl Session<'_> {
    /// Answers a path, and watches it from now on.
    pub(super) fn watch(&mut self, label: Label, question: Question) -> Result<Reply, Stop> {
        let answers = self.ask(&question)?;
        let printed = print_each(&answers, self.format, self.engine.frames());
        self.watches.retain(|watch| watch.label != label);
        self.watches.push(Watch { label, question, answers: printed });
        Ok(Reply::Answers(answers))
    }

    /// Stops the watch of a path, or all of them.
    pub(super) fn unwatch(&mut self, label: Option<Label>, span: &Span) -> Result<Reply, Error> {
        let before = self.watches.len();
        self.watches.retain(|watch| label.as_ref().is_some_and(|label| watch.label != *label));
        match label {
            Some(label) if self.watches.len() == before => {
                let paths = self.watches.iter().map(|it| format!("`{}`", excerpt(&it.label.text)));
                let help = format!("the watched paths are {}", Vec::from_iter(paths).join(", "));
                let message = format!("`{}` is not watched", excerpt(&label.text));
                Err(Error::new(Code::Evaluation, span, message).help((before > 0).then_some(help)))
            }
            _ => Ok(Reply::Unwatched(before - self.watches.len())),
        }
    }

    /// Differs whenever the answers of some path may.
    fn stamp(&self) -> [u64; 2] {
        [self.engine.base().version(), progress(self.engine.base())]
    }

    /// Adds to the outcome of a command what that has done to the watches.
    pub(super) fn follow_watches(&mut self, outcome: &mut Outcome, console: &mut Console<'_>) {
        if self.watches.is_empty() || self.watched_at == Some(self.stamp()) {
            return;
        }
        // The reply holds frames, which the next question may free.
        outcome.detach(self.format, self.engine.frames());
        let mut watches = std::mem::take(&mut self.watches);
        let mut latest = Vec::from_iter(watches.iter().map(|_| Ok(Vec::new())));
        // One path can store what another reads, or refute an assumption that another rests on.
        while self.watched_at.replace(self.stamp()) != self.watched_at {
            for (watch, answers) in watches.iter().zip(&mut latest).filter(|it| it.1.is_ok()) {
                *answers = self.ask_again(watch, outcome, console);
            }
        }
        for (mut watch, answers) in watches.drain(..).zip(latest) {
            match answers {
                Ok(answers) => outcome.reports.extend(watch.update(answers)),
                // The changes are then told after a later command.
                Err(_) if self.engine.is_cancelled() => self.watched_at = None,
                Err(stop) => {
                    let path = watch.label.text;
                    console
                        .tell(&format!("error: `{}` is no longer watched: {stop}", excerpt(&path)));
                    outcome.reports.push(Report { path, change: Err(stop.to_string()) });
                    continue;
                }
            }
            self.watches.push(watch);
        }
    }

    fn ask_again(
        &mut self,
        watch: &Watch,
        outcome: &mut Outcome,
        console: &mut Console<'_>,
    ) -> Result<Vec<String>, Stop> {
        self.engine.ready()?;
        let answers = self.ask(&watch.question)?;
        self.add_news(outcome, console);
        Ok(print_each(&answers, self.format, self.engine.frames()))
    }
}
