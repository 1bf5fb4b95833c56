//! `--store`, with processes that are killed and a file size that runs out.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use crate::{Exits, Folder};

const PROGRAM: &str =
    "relation entry(u32, Symbol);\nrelation seen(u32);\nentry(n, _) -> seen(n);\n";

const RUN: [&str; 4] = ["run", "log.all", "--store", "store"];

fn log() -> Folder {
    Folder::with(&[("log.all", PROGRAM)])
}

fn spawn(folder: &Folder, arguments: &[&str]) -> (Child, BufReader<ChildStdout>) {
    let mut command = folder.allog(arguments);
    command.env("XDG_STATE_HOME", folder.path("state"));
    let streams = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = streams.spawn().unwrap();
    let replies = BufReader::new(child.stdout.take().unwrap());
    (child, replies)
}

/// A command of two facts, long enough that some dozens bring a checkpoint.
fn command(number: usize) -> String {
    format!("assert entry({number}, \"a\"), entry({number}, \"{number:0500}\");\n")
}

/// How many commands the store has. They must be the first ones, and whole.
fn stored(folder: &Folder) -> usize {
    let count = "scan seen(n), c = count { entry(n, _) }";
    let printed = folder.allog(&RUN).args(["-e", count]).exits(0).stdout;
    for (number, line) in printed.lines().enumerate() {
        assert_eq!(line, format!("n = {number}, c = 2"));
    }
    printed.lines().count()
}

#[test]
fn a_killed_run_keeps_each_command_that_it_has_answered() {
    let (folder, mut first) = (log(), 0);
    for answers in [1, 70, 150] {
        let (mut child, mut replies) = spawn(&folder, &[&RUN[..], &["--format", "json"]].concat());
        let mut input = child.stdin.take().unwrap();
        let writer = std::thread::spawn(move || {
            (first..).try_for_each(|number| input.write_all(command(number).as_bytes()))
        });
        assert_eq!(replies.by_ref().lines().take(answers).count(), answers);
        folder.allog(&RUN).exits(1).says("the store store is in use by another writer");
        child.kill().unwrap();
        child.wait().unwrap();
        writer.join().unwrap().unwrap_err();
        let answered = first + answers + replies.lines().count();
        first = stored(&folder);
        assert!(first >= answered, "{first} of {answered}");
    }
}

#[cfg(unix)]
#[test]
fn a_command_that_does_not_fit_on_the_disk_fails_and_is_undone() {
    let folder = log();
    folder.allog(&["build", "log.all", "--live", "-o", "log"]).exits(0);
    let long = format!("assert entry(7, \"{}\");\nquery seen(7);\n", "x".repeat(9000));
    folder.write("script", &[command(0), long, command(1)].concat());
    let limited = "trap '' XFSZ; ulimit -f 8; exec ./log --store store --script script";
    let finished = folder.command("sh", &["-c", limited]).exits(1);
    finished.says("the change is undone, since it cannot be stored in store/allog-journal: ");
    assert_eq!((&*finished.stdout, stored(&folder)), ("none\n", 2));
}

#[test]
fn the_shell_hands_its_store_over_at_a_reload() {
    let folder = log();
    let (mut shell, mut replies) = spawn(&folder, &["shell", "log.all", "--store", "store"]);
    let mut ask = |commands: &str| {
        writeln!(shell.stdin.as_mut().unwrap(), "{commands}query seen(0);").unwrap();
        replies.by_ref().lines().next().unwrap().unwrap()
    };
    assert_eq!(ask(&command(0)), "yes");
    folder.write("log.all", "relation seen(u32);\n");
    assert_eq!(ask(&format!("reload\n{}", command(1))), "yes");
    folder.write("log.all", PROGRAM);
    assert_eq!(ask(&format!("reload\n{}", command(2))), "yes");

    let said = String::from_utf8(shell.wait_with_output().unwrap().stderr).unwrap();
    for part in ["`entry` has facts in the file", "the program is not reloaded", "Reloaded"] {
        assert!(said.contains(part), "{said}");
    }
    assert_eq!(stored(&folder), 3);
}

#[test]
fn a_run_on_a_store_writes_no_outputs() {
    log().allog(&RUN).args(["-D", "out"]).exits(2).says("takes commands and writes no outputs");
}
