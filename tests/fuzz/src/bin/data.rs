//! Data files, read and written out again. The first byte chooses the reader: `0` the first.

#![no_main]

use std::fs;

use allog_fuzz::{FILES, Tables, run};
use allog_host::Mode;

libfuzzer_sys::fuzz_target!(
    init: {
        allog_fuzz::empty_tables();
        // Otherwise an earlier file would keep the readers of later ones from running.
        assert_eq!(run(&mut Tables::new(), Mode::Batch, &["-D", "-"]).0, 0);
    },
    |bytes: &[u8]| {
        let Some((choice, contents)) = bytes.split_first() else { return };
        let (name, empty) = FILES[usize::from(choice.wrapping_sub(b'0')) % FILES.len()];
        fs::write(name, contents).unwrap();
        run(&mut Tables::new(), Mode::Batch, &["-D", "-"]);
        fs::write(name, empty).unwrap();
    }
);
