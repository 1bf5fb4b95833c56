//! What an executable built by allog needs besides its rules: arguments, data files and commands.
//!
//! A run parses its `arguments`, loads the inputs (`read`) and evaluates the rules. A batch
//! executable then writes the outputs (`write`), and a live one runs `commands`. The other modules
//! serve those.
//!
//! A *frame* is the dense number that stands for a value in the engine. A *domain* is the numbering
//! that the columns of one join share.
//!
//! Only a generated `main` calls this crate, and nothing in it is kept from one release to the
//! next. It works on the untyped engine, so that none of it is compiled again for each program.
//! Every user compiles it once, so whatever it depends on lengthens a first run.

mod arguments;
mod commands;
mod console;
mod cores;
mod field;
mod float;
mod json;
mod panics;
mod place;
mod profile;
mod progress;
mod read;
mod record;
mod sort;
mod split;
#[cfg(feature = "sqlite")]
mod sqlite;
mod store;
mod value;
mod write;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use allog::__private::{Engine, Reasoning, Supervisor, reason, save, threads};

#[doc(hidden)]
pub use arguments::Mode;
use arguments::{Arguments, Script};
use console::{Console, Failure};
use profile::{Phases, timed};
use progress::{Task, Ticker};

/// Where this crate's sources were when it was compiled. The command `allog` packs them from there.
#[doc(hidden)]
pub const SOURCE_FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// How many of the contradictions among the loaded facts are explained.
const MOST_CONTRADICTIONS: usize = 10;

/// Loads the inputs, evaluates the rules and writes the outputs, as the process's arguments say.
#[doc(hidden)]
#[inline(never)]
pub fn batch(engine: Box<Engine>) -> ExitCode {
    allog::__private::return_large_blocks();
    main(engine, Mode::Batch)
}

/// Loads the inputs and runs commands, as the process's arguments say.
#[doc(hidden)]
#[inline(never)]
pub fn live(engine: Box<Engine>) -> ExitCode {
    allog::__private::return_large_blocks();
    main(engine, Mode::Live)
}

/// Converts here, so that the code behind the trait is compiled once, and not with each program.
#[doc(hidden)]
#[inline(never)]
pub fn supervisor(reasoning: &'static Reasoning) -> &'static dyn Supervisor {
    reasoning
}

fn main(engine: Box<Engine>, mode: Mode) -> ExitCode {
    // The process is about to end, which frees a large base much sooner than dropping it would.
    let engine = Box::leak(engine);
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout());
    let is_watched = io::stderr().is_terminal();
    let ticker = if is_watched { Ticker::start(engine) } else { None };
    let colour = is_watched && console::wants_colour();
    let mut console = Console { out: &mut out, err: &mut io::stderr(), ticker, colour };
    let words = std::env::args_os().skip(1).collect();
    panics::hush();
    let status = catch_unwind(AssertUnwindSafe(|| run_on(&mut console, engine, mode, words)));
    console.idle();
    ExitCode::from(status.unwrap_or_else(|payload| {
        console.finish(Err(Failure::Fault(panics::describe(&*payload, engine))))
    }))
}

/// Does the whole job on the given streams, for tests, and gives the exit status.
#[doc(hidden)]
pub fn run(
    engine: &mut Engine,
    mode: Mode,
    words: Vec<OsString>,
    out: &mut dyn Write,
    err: &mut dyn Write,
) -> u8 {
    run_on(&mut Console { out, err, ticker: None, colour: false }, engine, mode, words)
}

fn run_on(console: &mut Console<'_>, engine: &mut Engine, mode: Mode, words: Vec<OsString>) -> u8 {
    let outcome = arguments::parse(words, mode).and_then(|arguments| {
        let Some(arguments) = arguments else {
            return Ok(console.out.write_all(arguments::help(mode).as_bytes())?);
        };
        if arguments.profile {
            profile::start(engine);
        }
        let mut phases = Phases::default();
        let outcome = work(engine, mode, &arguments, &mut phases, console);
        save::store::close(engine);
        console.warn(engine);
        // A run that was stopped by its budget needs the profile most.
        if arguments.profile && !phases.evaluation.is_zero() {
            let rules = engine.schema().rules;
            console.tell(&profile::table(
                rules,
                profile::costs(engine),
                &phases,
                arguments.threads,
            ));
            console.tell(&format!("\n{}", profile::sizes(engine)));
        }
        outcome
    });
    console.finish(outcome)
}

fn work(
    engine: &mut Engine,
    mode: Mode,
    arguments: &Arguments,
    phases: &mut Phases,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    // A mistyped path is reported before the evaluation, which may be long.
    let scripts = commands::open(&arguments.scripts)?;
    let outputs = match mode {
        Mode::Batch => write::outputs(engine.schema(), arguments)?,
        Mode::Live => Vec::new(),
    };
    if let [relation, ..] = read::from_standard_input(engine.schema())[..]
        && arguments.scripts.contains(&Script::StandardInput)
    {
        let message = format!("`{relation}` is read from standard input, so commands cannot be");
        return Err(Failure::Usage(message));
    }
    engine.set_threads(threads::some(arguments.threads));
    let open = |path| timed(&mut phases.loading, || store::open(engine, path, console));
    let store = arguments.store.as_deref().map(open).transpose()?;
    let stored = store.as_ref().map_or(&[][..], |store| &store.known);
    let shell = arguments.serves_shell.then(commands::Requests::listen).transpose()?;
    let budget = arguments.limits.budget();
    engine.set_budget(shell.iter().fold(budget, |budget, shell| budget.cancel(&shell.cancel)));
    timed(&mut phases.loading, || read::load_inputs(engine, stored, arguments, console))?;
    console.busy(Task::Evaluating);
    let found = timed(&mut phases.evaluation, || {
        reason::contradictions(engine.ready()?, MOST_CONTRADICTIONS)
    })?;
    // Only now, so that a run that cannot start leaves the store as it was.
    store.map(|store| store.follow(engine)).transpose()?;
    found.iter().for_each(|proof| console.tell(&commands::note(proof)));
    console.warn(engine);
    let prints = mode == Mode::Live || outputs.iter().any(|output| output.path.is_none());
    if prints {
        console.idle()
    } else {
        console.busy(Task::Writing)
    }
    match mode {
        Mode::Batch => timed(&mut phases.writing, || {
            write::write_outputs(engine, &outputs, arguments.threads, console.out)
        }),
        Mode::Live => commands::run(engine, scripts, shell.as_ref(), arguments, phases, console),
    }
}
