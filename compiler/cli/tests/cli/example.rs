//! The example of the command line, as `examples/README.md` runs it.

use crate::{Exits, Folder};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/taint");

#[test]
fn the_taint_analysis_finds_both_leaks() {
    let (program, facts) = (format!("{EXAMPLE}/taint.dl"), format!("{EXAMPLE}/facts"));
    let folder = Folder::with(&[]);
    let finished = folder.allog(&["run", &program, "-F", &facts, "-D", "-"]).exits(0);
    assert_eq!(finished.stdout, include_str!("../../../../examples/taint/expected.txt"));

    let question = r#"query points("text", object);"#;
    let finished = folder.allog(&["run", &program, "-F", &facts, "-e", question]).exits(0);
    assert_eq!(finished.stdout, "object = \"argument q\"\n");
}
