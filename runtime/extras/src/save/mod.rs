//! Saved bases.
//!
//! `format` turns a file's bytes into sections and back, `values` does so for the values in them,
//! `transfer` moves facts between sections and a base, and `draft` replaces a file in one step.
//! `serde` gives codecs to the user's types, and `store` builds durable folders on all of these.

mod draft;
mod error;
mod format;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "store")]
pub mod store;
mod store_files;
mod transfer;
mod values;
mod words;

use std::fs::File;
use std::io::Write;
use std::path::Path;

pub use draft::Draft;
pub use error::SaveError;
pub use transfer::{encode_base, encode_changes, load_changes, load_file};
pub use values::Codecs;

/// Replaces a file, so that after a crash it is whole: the old one or the new.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), SaveError> {
    let (draft, mut file) = Draft::create(path)?;
    file.write_all(bytes)?;
    draft.publish_synced(file, File::sync_all)
}

/// The bytes of a file that starts like a saved base.
pub fn read(path: &Path) -> Result<Vec<u8>, SaveError> {
    format::read(File::open(path)?)
}

/// Makes a file of any body, for a fuzzer, whose changes would never get past the checksum.
pub fn seal(body: &[u8]) -> Vec<u8> {
    format::seal(|bytes| bytes.extend(body))
}
