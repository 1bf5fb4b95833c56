//! Runs random programs through the typed API, and compares with the reference evaluator.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `ALLOG_SEEDS` | The programs to compile, such as `7,100..140` | `0..18` |
//! | `ALLOG_ONLY` | `lemmas` leaves out the other kinds of program, which take longer to compile | All kinds |
//! | `ALLOG_EFFORT` | Multiplies the number of scripts that each program runs | `1` |

#![cfg(test)]

mod case;
mod check;
#[path = "../build/compile.rs"]
mod compile;
mod explain;
mod lemmas;
mod negation;
mod script;
mod shrink;
mod subject;

include!(concat!(env!("OUT_DIR"), "/seeds.rs"));

/// The compiler is far quicker than rustc, so it is given more programs than are run.
#[test]
fn the_compiler_accepts_legal_programs_and_its_own_output() {
    use compile::Form;

    let check = |seed| {
        let accepted = compile::accept(seed)?;
        let compile = |form| accepted.compile(form, |it| Some(it.tokens()?.to_string()));
        let (written, lowered) = (compile(Form::Written)?, compile(Form::Lowered)?);
        compile(Form::Batch)?;
        assert_eq!(written.complete, lowered.complete, "seed {seed}");
        assert_eq!(written.rust, compile(Form::Written)?.rust, "seed {seed}");
        Ok(())
    };
    let faults: Vec<String> =
        (1000..1000 + 27 * case::effort()).filter_map(|seed| check(seed).err()).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
