//! Puts a random program through the compiler. Each error is a report for a person to read.

use std::panic;

use allog_compiler::driver::{self, Code, Compilation, Input, Options, Target};
use allog_reference::generate::{self, Style};
use allog_reference::print;
use allog_reference::tree::Program;

/// A program that the compiler has no right to refuse.
pub struct Accepted {
    #[cfg_attr(test, expect(dead_code, reason = "only the build script passes it on"))]
    pub attempt: u64,
    pub program: Program,
    seed: u64,
}

/// A way of compiling a program. None may change an answer. All but the first add `#![explain]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Written,
    /// With `batch(true)`.
    Batch,
    /// From the text that `allog lower` prints.
    Lowered,
}

pub struct Compiled {
    pub rust: String,
    pub lowered: String,
    /// Whether no rule drew the `incomplete` warning, which is a promise that none can miss.
    pub complete: bool,
}

/// The first program of a seed that negates nothing which may be incomplete.
pub fn accept(seed: u64) -> Result<Accepted, String> {
    for attempt in 0.. {
        let candidate = Accepted { attempt, program: generate::program(seed, attempt), seed };
        let may_be_refused = !Style::of(seed).is_complete() && attempt < 10;
        let (file, text) = candidate.source();
        let is_refused = |batch| {
            let compilation = candidate.guard(&text, || run(file, &text, batch))?;
            Ok::<_, String>(has(&compilation, Code::IncompleteNegation))
        };
        if !(may_be_refused && (is_refused(false)? || is_refused(true)?)) {
            return Ok(candidate);
        }
    }
    unreachable!("the last attempt is accepted")
}

impl Accepted {
    /// `emit` gives the Rust, which takes far longer to format than to generate.
    pub fn compile(
        &self,
        form: Form,
        emit: fn(&Compilation) -> Option<String>,
    ) -> Result<Compiled, String> {
        let (file, text) = match form {
            Form::Lowered => {
                ("rules.all", self.compile(Form::Written, |_| Some(String::new()))?.lowered)
            }
            _ => self.source(),
        };
        let explains = form != Form::Written && file.ends_with(".all");
        let text = if explains { format!("#![explain]\n{text}\nrelation idle();\n") } else { text };
        let outcome = self.guard(&text, || {
            let compilation = run(file, &text, form == Form::Batch);
            let complete = !has(&compilation, Code::Incomplete);
            match (emit(&compilation), compilation.lowered()) {
                (Some(rust), Some(lowered)) if complete || !Style::of(self.seed).is_complete() => {
                    Ok(Compiled { rust, lowered, complete })
                }
                _ => Err(faults(&compilation)),
            }
        });
        outcome?.map_err(|faults| self.report(&text, &faults))
    }

    fn source(&self) -> (&'static str, String) {
        match Style::of(self.seed) {
            Style::Souffle => ("rules.dl", print::souffle(&self.program)),
            _ => ("rules.all", print::all(&self.program)),
        }
    }

    fn guard<T>(&self, text: &str, work: impl FnOnce() -> T) -> Result<T, String> {
        panic::catch_unwind(panic::AssertUnwindSafe(work)).map_err(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str);
            let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
            self.report(text, &format!("the compiler panicked: {message}"))
        })
    }

    fn report(&self, text: &str, fault: &str) -> String {
        let seed = self.seed;
        format!(
            "seed {seed}:\n{text}\n{fault}\nrerun: ALLOG_SEEDS={seed} cargo test -p allog-random"
        )
    }
}

pub fn run(file: &str, text: &str, batch: bool) -> Compilation {
    let options = Options {
        target: Target::Library { batch },
        allow: vec![Code::Singleton, Code::WholeRelation, Code::DerivedWhole],
        ..Options::default()
    };
    driver::compile(Input::File(file.into()), &options, &mut |_| Ok(text.to_owned()))
}

fn has(compilation: &Compilation, code: Code) -> bool {
    compilation.diagnostics().iter().any(|diagnostic| diagnostic.code() == code)
}

pub fn faults(compilation: &Compilation) -> String {
    let rendered = compilation.diagnostics().iter().map(|each| compilation.render(each, false));
    Vec::from_iter(rendered).join("\n")
}
