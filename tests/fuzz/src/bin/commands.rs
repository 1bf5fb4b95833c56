//! Commands, read and run.

#![no_main]

use allog_fuzz::{World, run};
use allog_host::Mode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let script = String::from_utf8_lossy(bytes);
    // These would reach any file that the fuzzer thinks of.
    if !script.contains("save") && !script.contains("load") {
        let format = if bytes.len().is_multiple_of(2) { "text" } else { "json" };
        run(&mut World::new(), Mode::Live, &["--format", format, "-e", &script]);
    }
});
