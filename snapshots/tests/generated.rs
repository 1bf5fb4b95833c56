//! The plan and the Rust that the compiler writes, so that a change to either is seen in review.

use std::path::Path;

use allog_compiler::driver::{Compilation, Input, Options, Target, compile};
use allog_snapshots::programs;

fn compiled(path: &str, target: Target) -> Compilation {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    let options = Options { target, ..Options::default() };
    compile(Input::File(path), &options, &mut |path| std::fs::read_to_string(path))
}

fn assert_snapshots(name: &str, path: &str, target: Target) {
    let compilation = compiled(path, target);
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("generated");
    settings.set_prepend_module_to_snapshot(false);
    settings.bind(|| {
        insta::assert_snapshot!(format!("{name}_plan"), compilation.plan().unwrap());
        insta::assert_snapshot!(format!("{name}_rust"), compilation.rust().unwrap());
    });
}

#[test]
fn aunt_as_a_library() {
    assert_snapshots("aunt", "tests/generated/aunt.all", Target::Library { batch: false });
}

#[test]
fn points_to_as_a_batch_executable() {
    assert_snapshots("points_to", "../examples/bench/programs/points_to.dl", Target::Batch);
}

#[test]
fn roles_with_the_users_rust() {
    assert_snapshots("roles", "tests/generated/roles.all", Target::Library { batch: false });
}

#[test]
fn lattices_as_a_library() {
    assert_snapshots("lattices", "tests/generated/lattices.all", Target::Library { batch: false });
}

#[test]
fn ranges_as_a_batch_executable() {
    assert_snapshots("ranges", "tests/generated/ranges.dl", Target::Batch);
}

#[test]
fn thirteen_relations_and_nine_rules_take_at_most_1500_lines() {
    let taint = compiled("../examples/taint/taint.dl", Target::Library { batch: false });
    let lines = taint.rust().unwrap().lines().count();
    assert!(lines <= 1500, "{lines} lines");
}

#[test]
fn records_as_a_batch_executable() {
    assert_snapshots("records", "tests/souffle/records.dl", Target::Batch);
}

/// The random tests run these programs, and check their answers.
#[test]
fn demand_in_a_batch_run() {
    for path in programs("../tests/random/src/demand") {
        let name = format!("demand_{}_plan", path.file_stem().unwrap().display());
        let plan = compiled(path.to_str().unwrap(), Target::Batch).plan().unwrap();
        let mut settings = insta::Settings::clone_current();
        settings.set_snapshot_path("generated");
        settings.set_prepend_module_to_snapshot(false);
        settings.bind(|| insta::assert_snapshot!(name, plan));
    }
}

#[test]
fn an_executable_has_no_generics_and_no_parameters() {
    let refusal = |text: &str, target| {
        let options = Options { target, ..Options::default() };
        let compilation = compile(Input::File("a.all".into()), &options, &mut |_| Ok(text.into()));
        assert!(compilation.failed());
        compilation.diagnostics()[0].message().to_owned()
    };
    let generic = refusal("struct Roads<N>; relation road(N);", Target::Batch);
    assert_eq!(generic, "`Roads` is generic, and an executable needs its types");
    let parameter = refusal("struct Trips { limit: u32 }", Target::Live);
    assert_eq!(parameter, "an executable cannot be given the parameter `limit`");
}
