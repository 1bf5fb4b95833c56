//! Programs in the rule language.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| allog_fuzz::compile("program.all", bytes));
