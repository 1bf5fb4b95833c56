//! Compiles one generated `main.rs`, with one call of rustc.
//!
//! rustc reports in JSON. An error with a place in that file is the user's, and becomes a
//! [`Rejection`]. Any other failure, such as a missing linker, is the toolchain's.

use std::env::consts::EXE_SUFFIX;
use std::ffi::OsString;
use std::path::Path;

use allog_compiler::driver::RustcError;
use serde_json::Value;

use super::cache::Draft;
use super::runtime;
use super::toolchain::{self, Toolchain};
use crate::failure::{Failure, Result};

const SOURCE: &str = "main.rs";

pub const FLAGS: &[&str] = &[
    "--edition=2024",
    "--crate-name=rules",
    "--error-format=json",
    "-Awarnings",
    "-Copt-level=3",
    // Arithmetic in the user's expressions must not wrap in silence.
    "-Coverflow-checks=on",
    "-Cstrip=symbols",
];

/// What rustc found wrong in the code.
pub struct Rejection {
    pub errors: Vec<RustcError>,
    /// All that it said, as it would have shown it.
    pub transcript: String,
}

pub fn file_name() -> String {
    format!("rules{EXE_SUFFIX}")
}

/// Leaves the executable in the draft's product.
pub fn build(
    toolchain: &Toolchain,
    libraries: &Path,
    rust: &str,
    draft: &Draft,
) -> Result<Option<Rejection>> {
    draft.write(SOURCE, rust)?;
    let assign = |name: &str, path: &Path| {
        OsString::from_iter([name.as_ref(), "=".as_ref(), path.as_os_str()])
    };
    let mut rustc = toolchain.rustc(draft.scratch(), FLAGS);
    rustc.arg(SOURCE).arg("-o").arg(draft.product().join(file_name()));
    rustc.arg("-L").arg(assign("dependency", libraries));
    for name in runtime::CRATES {
        rustc.arg("--extern").arg(assign(name, &libraries.join(format!("lib{name}.rlib"))));
    }
    let compiled = toolchain::output(&mut rustc)?;
    if compiled.status.success() {
        return Ok(None);
    }

    let (mut errors, mut transcript) = (Vec::new(), String::new());
    for line in String::from_utf8_lossy(&compiled.stderr).lines() {
        let message = serde_json::from_str::<Value>(line).unwrap_or_default();
        errors.extend(located_error(&message));
        transcript += message["rendered"].as_str().unwrap_or(&format!("{line}\n"));
    }
    if errors.is_empty() {
        let mut message = format!("rustc failed ({}):\n{}", compiled.status, transcript.trim_end());
        if transcript.contains("linker `") && transcript.contains("` not found") {
            message += "\nhelp: Rust needs a C linker; install gcc or clang, or on Windows the \
                        Visual Studio build tools";
        }
        return Err(Failure::Message(message));
    }
    Ok(Some(Rejection { errors, transcript }))
}

fn located_error(message: &Value) -> Option<RustcError> {
    if message["level"] != "error" {
        return None;
    }
    let primary = message["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
    let mut span = primary;
    while span["file_name"] != SOURCE {
        span = span["expansion"].get("span")?;
    }
    let offset = |key: &str| usize::try_from(span[key].as_u64()?).ok();
    Some(RustcError {
        message: message["message"].as_str()?.to_owned(),
        bytes: offset("byte_start")?..offset("byte_end")?,
        label: primary["label"].as_str().map(str::to_owned),
    })
}
