//! `allog lower` and `allog gen`.

use std::time::SystemTime;
use std::{fs, io};

use crate::{AUNT, Exits, Folder, REACH};

#[test]
fn lower_prints_a_strict_program_for_either_use() {
    let folder = Folder::with(&[("reach.dl", REACH)]);
    for (flags, arrow) in [(&[][..], " <- "), (&["--batch"], " -> ")] {
        let lowered = folder.allog(&["lower", "reach.dl"]).args(flags).exits(0).stdout;
        assert!(lowered.contains(arrow), "{lowered}");
        folder.write("lowered.all", &lowered);
        folder.allog(&["check", "lowered.all"]).exits(0);
    }
}

#[test]
fn a_faulty_program_has_no_products() {
    let folder = Folder::with(&[("a.all", "a(x) <- b(x);\n")]);
    for line in ["lower a.all", "gen a.all", "gen a.all -o out", "run a.all", "build a.all -o out"]
    {
        let failed = folder.allog(&line.split(' ').collect::<Vec<_>>()).exits(1);
        assert_eq!(failed.says("error[unknown-relation]").stdout, "");
    }
    assert!(!folder.path("out").exists());
}

#[test]
fn gen_gives_a_library_an_executable_or_the_plan() {
    let folder = Folder::with(&[("reach.dl", REACH)]);
    let text = |flags: &[&str]| folder.allog(&["gen", "reach.dl"]).args(flags).exits(0).stdout;
    assert!(text(&[]).contains("pub struct Reach") && !text(&[]).contains("fn main"));
    assert!(text(&["--main"]).contains("allog_host::live("));
    assert!(text(&["--main", "--batch"]).contains("allog_host::batch("));
    assert!(text(&["--plan"]).contains("reach") && !text(&["--plan"]).contains("pub struct"));
}

#[test]
fn gen_writes_and_checks_a_file() {
    let folder = Folder::with(&[("a.all", AUNT)]);
    let (write, check) = (["gen", "a.all", "-o", "src/a.rs"], "--check");
    folder.allog(&write).arg(check).exits(1).says("`src/a.rs` is missing");
    assert_eq!(folder.allog(&write).exits(0).stdout, "");
    let written = folder.read("src/a.rs");
    assert_eq!(written, folder.allog(&["gen", "a.all"]).exits(0).stdout);
    assert_eq!(written, folder.allog(&["gen", "a.all", "-o", "-"]).exits(0).stdout);
    folder.allog(&write).arg(check).exits(0);

    let file = fs::File::options().append(true).open(folder.path("src/a.rs")).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    folder.allog(&write).exits(0);
    let modified = folder.path("src/a.rs").metadata().unwrap().modified().unwrap();
    assert_eq!(modified, SystemTime::UNIX_EPOCH, "a current file was written again");

    folder.write("a.all", &AUNT.replace("aunt", "tante"));
    folder.allog(&write).arg(check).exits(1).says("`src/a.rs` is out of date");
    assert_eq!(folder.read("src/a.rs"), written);
}

#[test]
fn no_output_replaces_a_source() {
    let folder = Folder::with(&[("top.all", "include \"a.all\";"), ("a.all", AUNT)]);
    for command in ["gen", "build"] {
        folder.allog(&[command, "top.all", "-o", "./a.all"]).exits(1).says("is a source file");
    }
    assert_eq!(folder.read("a.all"), AUNT);
}

#[test]
fn a_closed_pipe_is_no_fault() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let folder = Folder::with(&[("a.all", AUNT)]);
    assert_eq!(folder.allog(&["gen", "a.all"]).stdout(writer).exits(0).stderr, "");
}
