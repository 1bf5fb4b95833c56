//! Programs in Soufflé's dialect.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| allog_fuzz::compile("program.dl", bytes));
