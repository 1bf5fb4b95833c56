//! The one entry point of the macro, `build.rs` and the command line. It does no I/O.
//!
//! ```text
//! .all ─ syntax ─ check ─┐
//!                        ├─ access ─ lower ─ access, completeness ─ rewrite ─ plan ─ emit
//! .dl ───── souffle ─────┘
//! ```
//!
//! A stage assumes all that the earlier ones check, and may panic on a program that failed one. So
//! [`compile`] stops after the first stage that reports an error.

#[cfg(feature = "files")]
mod blame;
mod executable;
#[cfg(feature = "files")]
pub mod outline;
mod sift;
#[cfg(feature = "files")]
mod signposts;
mod stand_in;
mod strangers;

use std::path::PathBuf;

use proc_macro2::TokenStream;

#[cfg(feature = "files")]
pub use self::blame::RustcError;
pub use crate::diagnostic::{Code, Diagnostic, Level, UnknownCode};
pub use crate::options::{Dialect, Options, Target};
use crate::program::Program;
pub use crate::source::{FileId, LastToken, Location, ReadFile, Sources};
pub use crate::spelling::visible;
use crate::{access, check, completeness, diagnostic, emit, lower, plan, print, rewrite};

/// A program to compile.
pub enum Input {
    /// The body of a macro call.
    Tokens(TokenStream),
    /// Soufflé's dialect if the name ends in `.dl`, else the rule language.
    File(PathBuf),
}

/// What came of a program. Its products are `None` if it [failed](Self::failed).
pub struct Compilation {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    runtime: TokenStream,
    written: Option<Program>,
    product: Option<(Program, plan::Plan)>,
}

/// Runs every stage up to the plan.
pub fn compile(input: Input, options: &Options, read: &mut ReadFile) -> Compilation {
    let (mut sources, mut found) = (Sources::default(), Vec::new());
    let mut written = match input {
        Input::Tokens(tokens) => Some(check::tokens(tokens, &mut sources, read, &mut found)),
        Input::File(path) => open(path, &mut sources, read, &mut found).map(|file| {
            #[cfg(feature = "files")]
            if crate::disk::is_souffles(sources.path(file)) {
                return crate::souffle::read(file, options, &mut sources, read, &mut found);
            }
            check::file(file, &mut sources, read, &mut found)
        }),
    };
    let mut product = None;
    if let Some(written) = &mut written {
        written.explains |= options.explain;
        if options.target == Target::Batch {
            executable::locate_outputs(written, &sources);
        }
        if !matches!(options.target, Target::Library { .. }) {
            executable::refuse_signature(written, &mut found);
        }
        product = translate(written, options.target, &sources, &mut found);
        strangers::advise(&mut found, written);
        sift::sift(&mut found, written, options, &sources);
    }
    let product = product.filter(|_| !diagnostic::any_error(&found));
    Compilation { sources, diagnostics: found, runtime: options.runtime.clone(), written, product }
}

/// Reads the main file of a program. If that fails, the error lies in an empty file.
fn open(
    path: PathBuf,
    sources: &mut Sources,
    read: &mut ReadFile,
    errors: &mut Vec<Diagnostic>,
) -> Option<FileId> {
    match read(&path) {
        Ok(text) => Some(sources.add(path, text)),
        Err(cause) => {
            let message = format!("cannot read `{}`: {cause}", path.display());
            let at = Location::Text(sources.add(path, String::new()), 0..0);
            errors.push(Diagnostic::new(Code::Include, &at, message));
            None
        }
    }
}

fn translate(
    written: &Program,
    target: Target,
    sources: &Sources,
    found: &mut Vec<Diagnostic>,
) -> Option<(Program, plan::Plan)> {
    access::check(written, found);
    if diagnostic::any_error(found) {
        return None;
    }
    let lowered = lower::lower(written, target, found);
    access::check(&lowered, found);
    completeness::check(&lowered, found);
    if diagnostic::any_error(found) {
        return None;
    }
    let rewritten = rewrite::rewrite(&lowered, target, sources, found);
    (!diagnostic::any_error(found)).then(|| (lowered, plan::plan(rewritten, written, target)))
}

impl Compilation {
    /// Every file that was read.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Errors, warnings and notes, in source order.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any diagnostic is an error.
    pub fn failed(&self) -> bool {
        self.product.is_none()
    }

    /// The program in strict ALL, as source text.
    #[cfg(feature = "files")]
    pub fn lowered(&self) -> Option<String> {
        self.product.as_ref().map(|(lowered, _)| print::source(lowered, &self.runtime))
    }

    /// The plan, for a person to read.
    pub fn plan(&self) -> Option<String> {
        self.product.as_ref().map(|(_, plan)| print::plan(plan, &self.runtime))
    }

    /// The generated Rust. Each call emits it anew.
    pub fn tokens(&self) -> Option<TokenStream> {
        #[cfg(feature = "files")]
        let describe = |fault: &Diagnostic| self.render(fault, false).replacen("error", "", 1);
        #[cfg(not(feature = "files"))]
        let describe = |fault: &Diagnostic| fault.message().to_owned();
        self.tokens_with(&describe)
    }

    /// The same, where `describe` words the errors that only rustc can decide on.
    #[doc(hidden)]
    pub fn tokens_with(&self, describe: &dyn Fn(&Diagnostic) -> String) -> Option<TokenStream> {
        self.product.as_ref().map(|(_, plan)| emit::emit(plan, &self.runtime, describe))
    }

    /// The generated Rust as a formatted file.
    #[cfg(feature = "files")]
    pub fn rust(&self) -> Option<String> {
        self.tokens().map(crate::format::file)
    }

    /// The diagnostic as rustc would show it, without a final line break.
    #[cfg(feature = "files")]
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        diagnostic.render(&self.sources, colour)
    }
}
