//! What the targets share. Those that need files make them in the current folder.

use std::io;
use std::path::Path;

use allog::Base;
use allog_compiler::driver::{self, Compilation, Input, Options, Target};
use allog_host::Mode;

allog::include_rules!("world");
allog::include_rules!("tables");

/// Each file of `tables.dl`, and what it holds when it has no rows.
pub const FILES: [(&str, &str); 7] = [
    ("plain.facts", ""),
    ("guessed.csv", ""),
    ("quoted.facts", ""),
    ("legacy.facts", ""),
    ("rows.json", "[]"),
    ("nested.facts", ""),
    ("nested_rows.json", "[]"),
];

/// Writes each of [`FILES`] without rows.
pub fn empty_tables() {
    FILES.iter().for_each(|(name, empty)| std::fs::write(name, empty).unwrap());
}

/// Takes a program through every stage. What compiles must also compile once it is lowered.
pub fn compile(name: &str, bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let target = if bytes.len().is_multiple_of(2) { Target::Batch } else { Target::Live };
    let compilation = compile_text(name, text, target);
    let messages = |compilation: &Compilation| -> String {
        compilation.diagnostics().iter().map(|found| compilation.render(found, false)).collect()
    };
    messages(&compilation);
    if let Some(lowered) = compilation.lowered() {
        assert!(compilation.rust().is_some() && compilation.outline().is_some());
        let again = compile_text("lowered.all", &lowered, target);
        assert!(!again.failed(), "{lowered}\n{}", messages(&again));
    }
    // Spans keep their texts until the thread ends.
    proc_macro2::extra::invalidate_current_thread_spans();
}

/// The program can include itself a few times under names with its own extension, and no real file.
fn compile_text(name: &str, text: &str, target: Target) -> Compilation {
    let mut copies = std::iter::repeat_n(text, 4);
    let mut read = |path: &Path| {
        let copy = copies.next().filter(|_| path.extension() == Path::new(name).extension());
        copy.map(str::to_owned).ok_or(io::ErrorKind::NotFound.into())
    };
    driver::compile(Input::File(name.into()), &Options { target, ..Options::default() }, &mut read)
}

/// Runs a base as its executable would, and gives the exit status and the standard output.
pub fn run(base: &mut impl Base, mode: Mode, arguments: &[&str]) -> (u8, Vec<u8>) {
    let arguments = arguments.iter().chain(&["--max-facts=20000", "--timeout=1"]).map(Into::into);
    let mut printed = Vec::new();
    let engine = Base::engine(base);
    let status = allog_host::run(engine, mode, arguments.collect(), &mut printed, &mut io::sink());
    (status, printed)
}
