//! Runs random programs through the typed API, and compares with the reference evaluator.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `ALLOG_SEEDS` | The programs to compile, such as `7,100..140` | `0..18` |
//! | `ALLOG_ONLY` | `lemmas`, `demand`, `readers` or `wide` leaves out the other kinds of program, which take longer to compile | All kinds |
//! | `ALLOG_EFFORT` | Multiplies the number of scripts that each program runs | `1` |

#![cfg(test)]

mod case;
mod check;
#[path = "../build/compile.rs"]
mod compile;
mod demand;
mod explain;
mod feeds;
mod lemmas;
mod negation;
#[path = "../build/queried.rs"]
mod queried;
mod script;
mod shrink;
mod subject;
mod wide;
#[path = "../build/wide.rs"]
mod wide_programs;

include!(concat!(env!("OUT_DIR"), "/seeds.rs"));

#[test]
fn the_range_joins_of_random_programs_take_every_form() {
    let seeds = (0..100).filter(|&seed| allog_reference::generate::has_ranges(seed));
    let plan = |seed| {
        let accepted = compile::accept(seed).expect("it is legal");
        let plan =
            accepted.compile(compile::Form::Batch, |it| it.plan()).expect("it is legal").rust;
        assert!(plan.contains(", where "), "seed {seed}");
        plan
    };
    let plans = String::from_iter(seeds.map(plan));
    let ranges = Vec::from_iter(plans.lines().filter(|line| line.contains(", where ")));
    for form in
        ["]() by", "](v", "up to the first", "down to the first", "the size of", " + ", "wrapping"]
    {
        assert!(ranges.iter().any(|line| line.contains(form)), "no range has `{form}`");
    }
}

#[test]
fn the_wide_programs_are_planned_in_every_way() {
    let plan = |seed| compile::run("rules.dl", &wide_programs::Wide::new(seed).text, true).plan();
    let plans = String::from_iter((0..9).flat_map(plan));
    for form in [" meeting #", ") from (", ", once for each (", "require #", "[0, 1 -> 2, 3]"] {
        assert!(plans.contains(form), "no plan has `{form}`");
    }
}

#[test]
fn the_readers_of_random_programs_get_every_helper() {
    let lowered = |seed| {
        let accepted = compile::accept(allog_reference::generate::READERS + seed)?;
        let compile = |form| accepted.compile(form, |it| it.plan());
        let written = compile(compile::Form::Lowered).and(compile(compile::Form::Written));
        written.map(|it| it.lowered + &it.rust)
    };
    let texts = (2..18).step_by(3).map(|seed| lowered(seed).unwrap_or_else(|it| panic!("{it}")));
    let text = String::from_iter(texts);
    for helper in ["_inverse(i64", "_by_", " whole_", " wanted_", " needed_", " frames_of_"] {
        let mut declarations = text.lines().filter(|line| line.starts_with("relation "));
        assert!(declarations.any(|line| line.contains(helper)), "no helper is named `{helper}`");
    }
    assert!(text.contains(" given 1"), "no recursion has goals of two columns");
}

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
    let readers = (0..9 * case::effort()).map(|it| allog_reference::generate::READERS + 1000 + it);
    let faults: Vec<String> = (1000..1000 + 27 * case::effort())
        .chain(readers)
        .filter_map(|seed| check(seed).err())
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
