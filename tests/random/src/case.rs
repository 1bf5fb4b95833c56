//! The tests of one compiled program, and the report of a failure.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use allog_reference::generate::{self, Style};
use allog_reference::print;
use allog_reference::tree::{Keeps, Program};

use crate::check::{Checker, Stop};
use crate::compile::Form;
use crate::script::{self, Operation, Writer};
use crate::shrink::shrink;
use crate::subject::Subject;

/// How many operations, and rows in them, the shrinking of one script may run.
const SHRINKING_WORK: usize = 1_000_000;

pub struct Case {
    pub seed: u64,
    pub attempt: u64,
    /// Which way the program was compiled, so that each gets scripts of its own.
    pub form: u64,
    /// Whether the compiler gave no `incomplete` warning.
    pub complete: bool,
    /// The file that holds the program in strict ALL. The generated Rust is beside it.
    pub lowered: &'static str,
    pub new: fn() -> Box<dyn Subject>,
}

pub fn effort() -> u64 {
    std::env::var("ALLOG_EFFORT").map_or(1, |text| text.parse().expect("ALLOG_EFFORT is a number"))
}

impl Case {
    pub fn live(&self) {
        self.each(16, |writer| writer.live());
        self.each(12, |writer| writer.with_feeds().live());
        if generate::has_ranges(self.seed) {
            self.each(4, |writer| writer.crowded());
            self.each(1, |writer| writer.with_feeds().crowded());
        }
    }

    pub fn bulk(&self) {
        self.each(20, |writer| writer.small());
        let program = self.program();
        // A retraction from one large class changes pairs by the square of its size.
        let has_classes = program.relations.iter().any(|it| it.keeps == Keeps::Equivalence);
        let skipped = if has_classes { 2 } else { 0 };
        for round in 0..effort() {
            let threads = 1 + (self.seed / 2 + self.form + round) as usize % 2;
            // How much data the reference evaluator can take depends on the rules.
            let ran = [900, 250, 60, 10].into_iter().skip(skipped).any(|size| {
                self.passes(&program, self.writer(&program, round).large(size, threads))
            });
            assert!(ran, "even ten rows are too many for the reference evaluator");
        }
    }

    fn program(&self) -> Program {
        let lowered = std::fs::read_to_string(self.lowered).expect("the build script wrote it");
        let labels = lowered.split("new_frame!(\"").skip(1);
        let labels = labels.filter_map(|rest| rest.split_once('"')?.0.split_once('#'));
        let digests = labels.map(|(stem, digest)| (stem.to_owned(), digest.to_owned())).collect();
        Program { digests, ..generate::program(self.seed, self.attempt) }
    }

    fn each(&self, rounds: u64, write: fn(Writer) -> Vec<Operation>) {
        let program = self.program();
        let scripts = (0..rounds * effort()).map(|round| write(self.writer(&program, round)));
        let ran = scripts.map(|script| self.passes(&program, script)).filter(|&ran| ran).count();
        assert!(ran > 0, "every script was too large for the reference evaluator");
    }

    fn writer<'a>(&self, program: &'a Program, round: u64) -> Writer<'a> {
        Writer::new(program, (self.seed * 4 + self.form) << 20 ^ round)
    }

    /// Whether the script could be checked to its end. A fault is a panic.
    fn passes(&self, program: &Program, script: Vec<Operation>) -> bool {
        match self.run(program, &script) {
            Ok(()) => true,
            Err(Stop::TooLarge) => false,
            Err(Stop::Fault(fault)) => panic!("{}", self.report(program, script, fault)),
        }
    }

    fn run(&self, program: &Program, script: &[Operation]) -> Result<(), Stop> {
        let is_lowered = self.form == Form::Lowered as u64;
        let check =
            || Checker::new(program, self.complete, is_lowered).script((self.new)(), script);
        quietly(check).unwrap_or_else(|message| Err(Stop::Fault(message)))
    }

    fn report(&self, program: &Program, script: Vec<Operation>, mut fault: String) -> String {
        let mut work = 0;
        let script = shrink(script, &mut |script| {
            work += script.iter().map(Operation::size).sum::<usize>();
            match (work < SHRINKING_WORK).then(|| self.run(program, script)) {
                Some(Err(Stop::Fault(latest))) => fault = latest,
                _ => return false,
            }
            true
        });
        let Self { seed, lowered, .. } = self;
        let source = match Style::of(*seed) {
            Style::Souffle => print::souffle(program),
            _ => print::all(program),
        };
        let effort =
            if effort() == 1 { String::new() } else { format!("ALLOG_EFFORT={} ", effort()) };
        format!(
            "seed {seed}:\n{source}\nlowered: {lowered}\n\n\
             operations, after which everything is read:\n{}\nfault: {fault}\n\
             rerun: {effort}ALLOG_SEEDS={seed} cargo test -p allog-random seed_",
            script::show(&script, 4)
        )
    }
}

/// Catches a panic and returns its message unprinted, since shrinking repeats it many times.
fn quietly<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    thread_local! {
        /// `Some` while panics are caught.
        static MESSAGE: RefCell<Option<String>> = const { RefCell::new(None) };
    }
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            MESSAGE.with_borrow_mut(|message| match message {
                Some(message) => *message = panic.to_string(),
                None => print(panic),
            });
        }));
    });
    MESSAGE.set(Some("another thread panicked".to_owned()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    let message = MESSAGE.take().unwrap_or_default();
    outcome.map_err(|_| message)
}
