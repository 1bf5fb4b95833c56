//! `check`, `lower`, `gen`, `run` and `build`, and the steps that other subcommands share with
//! them.
//!
//! Each calls the compiler's one entry point and reports its diagnostics. The user's Rust is
//! checked only when an executable is built, so rustc's errors are traced back to the rules here.

use std::fs;
use std::path::Path;

use allog_compiler::disk;
use allog_compiler::driver::{self, Code, Compilation, Diagnostic, Input, Level, Options, Target};

use crate::arguments::{Build, Check, Generate, Lower, MessageFormat, Run};
use crate::failure::{Context, Failure, Result};
use crate::native::{self, Executable, Outcome};
use crate::{fix, output, report};

/// Some constructs exist only in a batch run.
fn checked_for(is_batch: bool) -> Target {
    if is_batch { Target::Batch } else { Target::Library { batch: false } }
}

pub fn check(arguments: &Check) -> Result {
    let options = arguments.levels.options(checked_for(arguments.batch));
    let mut failed = false;
    for file in &arguments.files {
        if arguments.fix {
            fix::program(file, &options)?;
        }
        let compilation = compile(file, &options);
        match arguments.message_format {
            MessageFormat::Human => report::diagnostics(&compilation, compilation.diagnostics()),
            MessageFormat::Json => output::print(&report::json(&compilation))?,
        }
        failed |= compilation.failed();
    }
    if failed { Err(Failure::PROGRAM) } else { Ok(()) }
}

pub fn lower(arguments: &Lower) -> Result {
    let options = arguments.levels.options(checked_for(arguments.batch));
    let compilation = compile_and_report(&arguments.file, &options);
    output::print(&compilation.lowered().ok_or(Failure::PROGRAM)?)
}

pub fn generate(arguments: &Generate) -> Result {
    let options = arguments.levels.options(arguments.target());
    let compilation = compile_and_report(&arguments.file, &options);
    let text = if arguments.plan { compilation.plan() } else { compilation.rust() };
    let text = text.ok_or(Failure::PROGRAM)?;
    let file = arguments.output.as_ref().filter(|path| arguments.check || path.as_os_str() != "-");
    let Some(path) = file else { return output::print(&text) };

    refuse_to_overwrite_source(&compilation, path)?;
    // Git may have changed the line ends of a file that was checked in.
    let is_current = path.is_file()
        && fs::read_to_string(path).is_ok_and(|present| present.replace("\r\n", "\n") == text);
    match (is_current, arguments.check) {
        (true, _) => Ok(()),
        (false, false) => output::replace(path, text.as_bytes(), output::Purpose::Text),
        (false, true) => Err(Failure::Message(format!(
            "`{}` is {}; run the same command without `--check` to write it",
            path.display(),
            if path.exists() { "out of date" } else { "missing" },
        ))),
    }
}

pub fn run(arguments: &Run) -> Result {
    if arguments.wants_outputs_of_store() {
        let message =
            "with `--store`, a run takes commands and writes no outputs; use `-e 'scan …'`";
        return Err(Failure::Usage(message.into()));
    }
    let options = arguments.levels.options(arguments.target());
    let compilation = compile_and_report(&arguments.file, &options);
    native::execute(&executable(&compilation, &arguments.file)?, &arguments.passed_on())
}

pub fn build(arguments: &Build) -> Result {
    let target = if arguments.live { Target::Live } else { Target::Batch };
    let compilation = compile_and_report(&arguments.file, &arguments.levels.options(target));
    refuse_to_overwrite_source(&compilation, &arguments.output)?;
    let executable = executable(&compilation, &arguments.file)?;
    let cached = executable.path();
    let bytes = fs::read(&cached).context(|| format!("cannot read `{}`", cached.display()))?;
    output::replace(&arguments.output, &bytes, output::Purpose::Executable)
}

fn compile(file: &Path, options: &Options) -> Compilation {
    driver::compile(Input::File(file.to_owned()), options, &mut disk::read)
}

pub fn compile_and_report(file: &Path, options: &Options) -> Compilation {
    let compilation = compile(file, options);
    // A batch run is expected to read whole relations, which is what notes tell of.
    let least = if options.target == Target::Batch { Level::Warning } else { Level::Note };
    // Many a good program stores relations whole, so only `check` remarks on it.
    let is_advice =
        |found: &Diagnostic| (found.code(), found.level()) == (Code::DerivedWhole, Level::Note);
    let shown = compilation.diagnostics().iter().filter(|it| it.level() >= least && !is_advice(it));
    report::diagnostics(&compilation, shown);
    compilation
}

/// The program's executable in the cache.
pub fn executable(compilation: &Compilation, file: &Path) -> Result<Executable> {
    let rust = compilation.rust().ok_or(Failure::PROGRAM)?;
    let features = compilation.host_features();
    let rejection = match native::build(&rust, &features, file)? {
        Outcome::Built(executable) => return Ok(executable),
        Outcome::Rejected(rejection) => rejection,
    };
    let blamed = rejection.errors.iter().filter_map(|error| compilation.blame(&rust, error));
    let mut blamed: Vec<_> = blamed.collect();
    if blamed.is_empty() {
        return Err(Failure::Message(format!(
            "rustc could not compile the code generated for `{}`, which `allog gen --main` shows:\n{}",
            file.display(),
            rejection.transcript.trim_end(),
        )));
    }
    // A rule has a function for each way into it, and each repeats the fault.
    blamed.sort_by_key(|found| (report::start(found), found.message().to_owned()));
    blamed.dedup_by_key(|found| (report::start(found), found.message().to_owned()));
    report::diagnostics(compilation, &blamed);
    Err(Failure::PROGRAM)
}

pub fn refuse_to_overwrite_source(compilation: &Compilation, output: &Path) -> Result {
    let Ok(real) = output.canonicalize() else { return Ok(()) };
    if compilation.sources().paths().any(|path| path.canonicalize().is_ok_and(|path| path == real))
    {
        let message = format!("the output `{}` is a source file of the program", output.display());
        return Err(Failure::Message(message));
    }
    Ok(())
}
