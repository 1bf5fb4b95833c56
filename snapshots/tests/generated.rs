//! The plan and the Rust that the compiler writes, so that a change to either is seen in review.

use std::path::Path;

use allog_compiler::driver::{Input, Options, Target, compile};

fn assert_snapshots(name: &str, path: &str, target: Target) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    let options = Options { target, ..Options::default() };
    let compilation =
        compile(Input::File(path), &options, &mut |path| std::fs::read_to_string(path));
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
