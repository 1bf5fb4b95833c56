//! Saved bases. The input is the body of a file, and gets a checksum that fits.

#![no_main]

use std::fs;

use allog::__private::save::seal;
use allog::__private::save::{encode_base, load_file};
use allog::{Base, Budget, Codecs};
use allog_fuzz::{Tables, World, run};
use allog_host::Mode;

const FACTS: &str = r#"
    assert weight("a", -1.5e300), label(-7, "é\n"), every(true, 'x', -1, 2, 3), raining(), ~wet();
    retract sister("Mary", "Sue");
"#;

const RECORDS: &str =
    r#"assert nested(["a", nil], $Node($Leaf, 0.5, "b")), plain("a", -1, 2, 0.5);"#;

fn save(base: &mut impl Base) -> Vec<u8> {
    encode_base(Base::engine(base), &Codecs::new()).expect("every column has a spelling")
}

fn seed(name: &str, mut base: impl Base, commands: &str) {
    assert_eq!(run(&mut base, Mode::Live, &["-e", commands]).0, 0);
    let file = save(&mut base);
    let envelope = seal(&[]).len();
    fs::write(format!("../corpus/{name}"), &file[envelope - 4..file.len() - 4]).unwrap();
}

/// A refused file changes nothing, and what is accepted can be saved and loaded again.
fn load<B: Base + Default>(file: &[u8]) {
    let mut base = B::default();
    let before = save(&mut base);
    match load_file(Base::engine(&mut base), file, &Codecs::new()) {
        Err(error) => assert_eq!(save(&mut base), before, "{error}"),
        Ok(()) => {
            let again = save(&mut base);
            load_file(Base::engine(&mut B::default()), &again, &Codecs::new()).unwrap();
            base.set_budget(Budget::new().facts(20_000));
            let _ = base.scan_about("John");
        }
    }
}

libfuzzer_sys::fuzz_target!(
    init: {
        allog_fuzz::empty_tables();
        seed("world", World::new(), FACTS);
        seed("tables", Tables::new(), RECORDS);
    },
    |body: &[u8]| {
        let file = seal(body);
        load::<World>(&file);
        load::<Tables>(&file);
        // The envelope is read too.
        let _ = load_file(Base::engine(&mut World::new()), &[&file[..8], body].concat(), &Codecs::new());
    }
);
