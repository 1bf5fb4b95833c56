//! Results: to standard output, or to a file that is never seen half written.
//!
//! A file is written under a temporary name in its folder, and renamed. A process that is killed in
//! between leaves that `.allog-*` file behind.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::failure::{Context, Result};

/// A reader that has gone, as `head` does, has had all that it wanted.
pub fn print(text: &str) -> Result {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context(|| "cannot write to standard output"),
    }
}

/// What a file is for, which decides its permissions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Keeps the permissions of the file that it replaces.
    Text,
    Executable,
}

/// Replaces a file in one step, through any symbolic link, and makes its folder if need be.
pub fn replace(path: &Path, bytes: &[u8], purpose: Purpose) -> Result {
    write_and_rename(path, bytes, purpose).context(|| format!("cannot write `{}`", path.display()))
}

fn write_and_rename(path: &Path, bytes: &[u8], purpose: Purpose) -> io::Result<()> {
    let present = fs::metadata(path).ok();
    match &present {
        // A device or a pipe must not be renamed over.
        Some(present) if !present.is_file() => return fs::write(path, bytes),
        Some(present) if present.permissions().readonly() => {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        _ => {}
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;

    let mut draft = tempfile::Builder::new();
    draft.prefix(".allog-");
    #[cfg(unix)]
    draft.permissions(std::os::unix::fs::PermissionsExt::from_mode(match purpose {
        // The old file may be private, and whoever opens the draft now can read it later.
        Purpose::Text if present.is_some() => 0o600,
        Purpose::Text => 0o666,
        Purpose::Executable => 0o777,
    }));
    let mut draft = draft.tempfile_in(folder)?;
    draft.write_all(bytes)?;
    if let (Some(present), Purpose::Text) = (present, purpose) {
        draft.as_file().set_permissions(present.permissions())?;
        draft.as_file().sync_all()?;
    }
    Ok(draft.into_temp_path().persist(&path)?)
}
