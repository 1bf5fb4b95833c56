//! Asks a program's live executable for the facts to draw.
//!
//! Each call starts the executable anew, and reads its replies as JSON. So the inputs are loaded
//! and the user's commands are run once for each call.

use std::ffi::{OsStr, OsString};
use std::io::{self, Seek, Write};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::arguments::Scripts;
use crate::failure::{Context, Failure, Result};
use crate::native::Executable;

/// The inputs and the user's commands, from which each call makes the same base anew.
pub struct Base {
    executable: Executable,
    arguments: Vec<OsString>,
    /// What `--script -` read, since that can be read only once.
    _standard_input: NamedTempFile,
}

impl Base {
    pub fn new(executable: Executable, facts: Option<&OsStr>, scripts: &Scripts) -> Result<Self> {
        let mut copy = NamedTempFile::new().context(|| "cannot make a temporary file")?;
        let mut arguments: Vec<OsString> = vec!["--format".into(), "json".into()];
        arguments.extend(facts.into_iter().flat_map(|folder| ["-F".into(), folder.into()]));
        for (flag, value) in &scripts.0 {
            let is_standard_input = *flag == "--script" && value == "-";
            if is_standard_input {
                io::copy(&mut io::stdin(), &mut copy).context(|| "cannot read standard input")?;
            }
            let value = if is_standard_input { copy.path().as_os_str() } else { value };
            arguments.extend([flag.into(), value.into()]);
        }
        Ok(Self { executable, arguments, _standard_input: copy })
    }

    /// The reply to each command. The executable itself tells the user of any error.
    pub fn ask(&self, commands: &[String]) -> Result<Vec<Value>> {
        let script = tempfile::tempfile().and_then(|mut file| {
            commands.iter().try_for_each(|command| writeln!(file, "{command};"))?;
            file.rewind().map(|()| file)
        });
        let executable = self.executable.path();
        let mut run = Command::new(&executable);
        run.args(&self.arguments).args(["--script", "-"]).stderr(Stdio::inherit());
        run.stdin(script.context(|| "cannot make a temporary file")?);
        let run = run.output().context(|| format!("cannot run `{}`", executable.display()))?;
        match run.status.code() {
            Some(0) => {}
            Some(_) => return Err(Failure::PROGRAM),
            None => return Err(Failure::Message(format!("the program stopped ({})", run.status))),
        }
        let text = String::from_utf8_lossy(&run.stdout);
        let replies: Vec<_> = text.lines().collect();
        let ours = &replies[replies.len().saturating_sub(commands.len())..];
        let parsed = ours.iter().map(|reply| serde_json::from_str(reply));
        parsed.collect::<serde_json::Result<_>>().context(|| "cannot read the program's reply")
    }
}

/// The items of a JSON array, and none of anything else.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
