//! What an executable built by allog needs besides its rules: arguments, data files and commands.
//!
//! The generated `main` calls [`batch`] or [`live`]. Both work on the untyped engine, so that none
//! of this crate is compiled again for each program.

mod arguments;
mod commands;
mod console;
mod read;
mod sort;
mod value;
mod write;

use std::ffi::OsString;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use allog::__private::Engine;

use arguments::Arguments;
#[doc(hidden)]
pub use arguments::Mode;
use console::{Console, Failure};

/// Loads the inputs, evaluates the rules and writes the outputs, as the process's arguments say.
#[inline(never)]
pub fn batch(engine: Box<Engine>) -> ExitCode {
    main(engine, Mode::Batch)
}

/// Loads the inputs and runs commands, as the process's arguments say.
#[inline(never)]
pub fn live(engine: Box<Engine>) -> ExitCode {
    main(engine, Mode::Live)
}

fn main(engine: Box<Engine>, mode: Mode) -> ExitCode {
    // The process is about to end, which frees a large base much sooner than dropping it would.
    let engine = Box::leak(engine);
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout());
    let mut err = io::stderr();
    let words = std::env::args_os().skip(1).collect();
    // A panic in one of the user's expressions has printed its message, and is a fault like others.
    let status = catch_unwind(AssertUnwindSafe(|| run(engine, mode, words, &mut out, &mut err)));
    ExitCode::from(status.unwrap_or(1))
}

/// Does the whole job, and gives the exit status.
#[doc(hidden)]
pub fn run(
    engine: &mut Engine,
    mode: Mode,
    words: Vec<OsString>,
    out: &mut dyn Write,
    err: &mut dyn Write,
) -> u8 {
    let console = &mut Console { out, err };
    let outcome = arguments::parse(words, mode).and_then(|arguments| match arguments {
        None => Ok(console.out.write_all(arguments::help(mode).as_bytes())?),
        Some(arguments) => work(engine, mode, &arguments, console),
    });
    console.warn(engine);
    console.finish(outcome)
}

fn work(
    engine: &mut Engine,
    mode: Mode,
    arguments: &Arguments,
    console: &mut Console<'_>,
) -> Result<(), Failure> {
    // A mistyped path is reported before the evaluation, which may be long.
    let scripts = commands::open(&arguments.scripts)?;
    if mode == Mode::Batch {
        write::check_destination(engine.schema(), &arguments.destination)?;
    }
    engine.set_threads(arguments.threads);
    engine.set_budget(arguments.limits.budget());
    read::load_inputs(engine, &arguments.fact_folder, arguments.threads)?;
    engine.ready()?;
    console.warn(engine);
    match mode {
        Mode::Batch => write::write_outputs(engine, &arguments.destination, console.out),
        Mode::Live => commands::run(engine, scripts, arguments, console),
    }
}
