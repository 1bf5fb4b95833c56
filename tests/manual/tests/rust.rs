//! The manual's examples in Rust. Each module is named after its page and line.

#![allow(dead_code, reason = "an example may show more than it uses")]

use std::process::{ExitCode, Termination};
use std::sync::{Mutex, PoisonError};

include!(concat!(env!("OUT_DIR"), "/rust-examples.rs"));

fn run<T: Termination>(main: fn() -> T) {
    // The current folder is one for the whole process.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let folder = tempfile::tempdir().unwrap();
    std::env::set_current_dir(&folder).unwrap();
    assert_eq!(main().report(), ExitCode::SUCCESS);
}
