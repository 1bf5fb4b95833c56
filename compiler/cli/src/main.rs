//! The `allog` command: its subcommands, and the exit status of each way to fail.
//!
//! `commands` has those that compile a program, and `native` turns the result into an executable.
//! The rules never run in this process: `run` becomes that executable, and `shell` and `picture`
//! talk to it.

mod arguments;
mod commands;
mod explain;
mod failure;
mod fix;
mod native;
mod output;
mod picture;
mod report;
mod shell;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::{Build, Check, Generate, Lower, Run, Shell};
use explain::Explain;
use failure::{Context, Failure, Result};
use native::cache;
use picture::Graph;

/// Rust expressions are parsed and printed by recursion. Pages that stay untouched cost nothing.
const STACK_BYTES: usize = 256 << 20;

/// Compiles Datalog and Access-Limited Logic to Rust, and runs it.
///
/// A FILE whose name ends in .dl is in Soufflé's dialect, any other in allog's rule language.
#[derive(Parser)]
#[command(name = "allog", version)]
enum Command {
    /// Report errors and warnings
    Check(Check),
    /// Print a program in strict Access-Limited Logic
    Lower(Lower),
    /// Print or write the generated Rust
    Gen(Generate),
    /// Compile a program, load its inputs, and write its outputs or run commands
    Run(Run),
    /// Make a standalone executable that takes the flags of `run`
    Build(Build),
    /// Load a program and its inputs, and take commands interactively
    Shell(Shell),
    /// Draw the rules, the network around a frame, or a proof
    Graph(Graph),
    /// Explain an error or warning
    Explain(Explain),
    /// Show or clear the cache of built programs
    Cache {
        #[command(subcommand)]
        action: Option<cache::command::Action>,
    },
    /// Print a script that makes a shell complete allog's arguments
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    let command = Command::parse();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| match command {
        Command::Check(check) => commands::check(&check),
        Command::Lower(lower) => commands::lower(&lower),
        Command::Gen(generate) => commands::generate(&generate),
        Command::Run(run) => commands::run(&run),
        Command::Build(build) => commands::build(&build),
        Command::Shell(arguments) => shell::shell(&arguments),
        Command::Graph(graph) => picture::graph(&graph),
        Command::Explain(code) => explain::explain(&code),
        Command::Cache { action } => cache::command::cache(action),
        Command::Completions { shell } => completions(shell),
    });
    let outcome = worker
        .context(|| "cannot start a thread")
        .and_then(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Reported(status)) => ExitCode::from(status),
        Err(Failure::Usage(message)) => {
            report::error(&message);
            ExitCode::from(2)
        }
        Err(Failure::Message(message)) => {
            report::error(&message);
            ExitCode::FAILURE
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Result {
    let mut command = Command::command();
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "allog", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}
