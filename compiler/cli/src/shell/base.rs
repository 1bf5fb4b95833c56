//! A live executable at the other end of two pipes. The host's `commands/serve.rs` has the
//! protocol.
//!
//! One request is answered at a time. The executable can end at any moment, as when it runs out of
//! memory, and its facts end with it unless it has a store.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;

use crate::failure::{Context, Failure, Result};

/// What an executable says while it works.
pub enum Event<'a> {
    /// A line for standard output.
    Result(&'a str),
    /// A line for standard error.
    Message(&'a str),
    EndOfCommand,
}

pub type Show<'a> = dyn FnMut(Event<'_>) + 'a;

pub enum Outcome {
    Done,
    /// A command has failed, and has said why.
    Failed,
    /// The last command has no `;` yet, so none has run.
    Incomplete,
}

/// Passes Ctrl-C on as a `cancel` request. It holds the executable's input while a request runs.
pub struct Interrupts(Arc<Mutex<Option<ChildStdin>>>);

impl Interrupts {
    pub fn catch() -> Result<Self> {
        let ours = Self(Arc::default());
        let theirs = Self(ours.0.clone());
        let cancel =
            move || theirs.pipe().iter_mut().for_each(|it| _ = it.write_all(b"cancel 0\n"));
        ctrlc::set_handler(cancel).context(|| "cannot catch Ctrl-C").map(|()| ours)
    }

    fn pipe(&self) -> MutexGuard<'_, Option<ChildStdin>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Base {
    child: Child,
    replies: BufReader<ChildStdout>,
    /// Each as `name(column, …)`.
    pub relations: Vec<String>,
    /// Oldest first.
    pub assumptions: Vec<String>,
    /// The paths that are watched.
    pub watches: Vec<String>,
}

impl Base {
    /// Waits until the inputs are loaded and evaluated.
    pub fn start(
        executable: &Path,
        arguments: &[OsString],
        interrupts: &Interrupts,
        show: &mut Show<'_>,
    ) -> Result<Self> {
        let mut command = Command::new(executable);
        command.args(arguments).arg("--serve-shell").stdin(Stdio::piped()).stdout(Stdio::piped());
        // In a group of its own, it is not ended by the terminal's Ctrl-C.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x200);
        let mut child =
            command.spawn().context(|| format!("cannot run `{}`", executable.display()))?;
        let replies = BufReader::new(child.stdout.take().expect("it was asked for"));
        let (relations, assumptions, watches) = Default::default();
        let mut base = Self { child, replies, relations, assumptions, watches };
        let Some(status) = base.exchange("", interrupts, show) else {
            // Unless a signal ended it, it has said why.
            return Err(match base.child.wait().ok().and_then(|it| it.code()?.try_into().ok()) {
                Some(status @ 1..) => Failure::Reported(status),
                _ => base.loss(),
            });
        };
        base.relations = strings(&status["relations"]);
        Ok(base)
    }

    /// Has it close its store and end, and waits for that.
    pub fn close(&mut self, interrupts: &Interrupts) {
        self.exchange("close 0\n", interrupts, &mut |_| {});
        _ = self.child.wait();
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    pub fn run(
        &mut self,
        text: &str,
        interrupts: &Interrupts,
        show: &mut Show<'_>,
    ) -> Result<Outcome> {
        let status = self.request("run", text, interrupts, show)?;
        Ok(match (status["incomplete"] == true, status["failed"] == true) {
            (true, _) => Outcome::Incomplete,
            (_, true) => Outcome::Failed,
            _ => Outcome::Done,
        })
    }

    /// What was asserted and retracted since the start, for [`Self::apply`].
    pub fn changes(&mut self, interrupts: &Interrupts, show: &mut Show<'_>) -> Result<String> {
        let status = self.request("changes", "", interrupts, show)?;
        Ok(status["changes"].as_str().unwrap_or_default().to_owned())
    }

    pub fn apply(&mut self, changes: &str, interrupts: &Interrupts, show: &mut Show<'_>) -> Result {
        self.request("apply", changes, interrupts, show).map(drop)
    }

    fn request(
        &mut self,
        verb: &str,
        text: &str,
        interrupts: &Interrupts,
        show: &mut Show<'_>,
    ) -> Result<Value> {
        let request = format!("{verb} {}\n{text}", text.len());
        let status = self.exchange(&request, interrupts, show).ok_or_else(|| self.loss())?;
        match status["error"].as_str() {
            Some(message) => Err(Failure::Message(message.into())),
            None => Ok(status),
        }
    }

    /// Sends a request, and shows what comes back up to the status, unless the executable ends
    /// first.
    fn exchange(
        &mut self,
        request: &str,
        interrupts: &Interrupts,
        show: &mut Show<'_>,
    ) -> Option<Value> {
        self.assumptions.clear();
        let mut pipe = interrupts.pipe();
        self.child.stdin.as_mut()?.write_all(request.as_bytes()).ok()?;
        *pipe = self.child.stdin.take();
        drop(pipe);
        let status = self.listen(show);
        self.child.stdin = interrupts.pipe().take();
        self.assumptions = strings(&status.as_ref()?["assumptions"]);
        self.watches = strings(&status.as_ref()?["watches"]);
        status
    }

    fn listen(&mut self, show: &mut Show<'_>) -> Option<Value> {
        let mut bytes = Vec::new();
        while self.replies.read_until(b'\n', &mut bytes).ok()? > 0 {
            let line = String::from_utf8_lossy(&bytes);
            let line = line.strip_suffix('\n').unwrap_or(&line);
            // What has no tag was printed by a rule.
            let (untagged, tagged) = line.split_once('\x01').unwrap_or((line, ""));
            if !untagged.is_empty() {
                show(Event::Result(untagged));
            }
            match tagged.split_at_checked(1) {
                Some(("=", status)) => return serde_json::from_str(status).ok(),
                Some(("o", line)) => show(Event::Result(line)),
                Some(("e", line)) => show(Event::Message(line)),
                Some((".", _)) => show(Event::EndOfCommand),
                _ => {}
            }
            bytes.clear();
        }
        None
    }

    fn loss(&mut self) -> Failure {
        _ = self.child.kill();
        let status = self.child.wait().map_or_else(|it| it.to_string(), |it| it.to_string());
        Failure::Message(format!("the program has ended ({status}); `reload` starts it afresh"))
    }
}

impl Drop for Base {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn strings(list: &Value) -> Vec<String> {
    let items = list.as_array().into_iter().flatten();
    items.filter_map(Value::as_str).map(String::from).collect()
}
