//! `allog shell`, typed into a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use pty_process::blocking::Pty;

use crate::{Exits, Folder};

const PROGRAM: &str = "\
#[input]
relation parent(child: Symbol, Symbol);
relation sister(Symbol, Symbol);
relation aunt(Symbol, Symbol);
relation below(u64, u64);
relation size(u64);
relation spark(u64);
aunt(x, y) <- parent(x, p), sister(p, y);
below(n, m) <- size(n), for m in 0..n;
size(90);
size(99999);
spark(n), let m = n + 1 -> spark(m);
sister(\"Mary\", \"Sue\");
query cousins(x) = aunt(x, a), parent(cousin, a);
";

const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_P: &str = "\x10";

/// The line editor turns bracketed paste on when it starts to read, before it draws the prompt.
const READING: &str = "\x1b[?2004h";

/// It turns that off when the line is done.
const ENTERED: &str = "\x1b[?2004l\n";

/// Long enough to build the runtime on a busy machine. Only a failing test waits for it.
const PATIENCE: Duration = Duration::from_secs(900);

fn family() -> Folder {
    Folder::with(&[("family.all", PROGRAM), ("parent.facts", "John\tMary\nTim\tSue\n")])
}

struct Terminal {
    shell: Child,
    keyboard: Arc<Pty>,
    screen: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn open(folder: &Folder) -> Self {
        let (pty, other_end) = pty_process::blocking::open().unwrap();
        pty.resize(pty_process::Size::new(50, 200)).unwrap();
        let usual = folder.allog(&[]);
        let shell = pty_process::blocking::Command::new(usual.get_program())
            .args(["shell", "family.all"])
            .current_dir(folder.path(""))
            .envs(usual.get_envs().filter_map(|(name, value)| Some((name, value?))))
            .envs([("TERM", "xterm"), ("NO_COLOR", "1")])
            .env("XDG_STATE_HOME", folder.path("state"))
            .spawn(other_end)
            .unwrap();
        let ((sender, screen), keyboard) = (mpsc::channel(), Arc::new(pty));
        let (pty, mut bytes) = (keyboard.clone(), [0; 4096]);
        thread::spawn(move || {
            while let Ok(length @ 1..) = (&*pty).read(&mut bytes) {
                _ = sender.send(bytes[..length].to_vec());
            }
        });
        let mut terminal = Self { shell, keyboard, screen, unread: Vec::new() };
        terminal.prompt("family> ");
        terminal
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        (&*self.keyboard).write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Waits for `text`, and gives what the screen showed before it.
    #[track_caller]
    fn until(&mut self, text: &str) -> String {
        loop {
            if let Some(at) = self.unread.windows(text.len()).position(|it| it == text.as_bytes()) {
                let before = String::from_utf8_lossy(&self.unread[..at]).replace('\r', "");
                self.unread.drain(..at + text.len());
                return before;
            }
            match self.screen.recv_timeout(PATIENCE) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("no {text:?} in {:?}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    /// Waits for the next prompt, and gives the lines that were printed after the typed one.
    #[track_caller]
    fn prompt(&mut self, wanted: &str) -> String {
        let printed = self.until(READING);
        let drawn = self.until("> ") + "> ";
        assert!(drawn.ends_with(wanted), "{drawn:?} after {printed:?}");
        printed.split_once(ENTERED).map_or(String::new(), |(_, lines)| lines.into())
    }

    #[track_caller]
    fn enter(&mut self, line: &str) -> String {
        self.press(line).press("\r").prompt("family> ")
    }

    fn leave(mut self) {
        assert!(self.press("\x04").shell.wait().unwrap().success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.shell.kill();
        _ = self.shell.wait();
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in {text:?}");
}

#[test]
fn lines_are_edited_completed_continued_and_remembered() {
    let folder = family();
    let mut terminal = Terminal::open(&folder);
    assert_eq!(terminal.enter("que\tau\t\"John\", y);"), "y = \"Sue\"\n");
    assert_eq!(
        terminal.enter("uery cous\t\"John\");x\x7f\x01q"),
        "a = \"Sue\", cousin = \"Tim\"\n"
    );

    terminal.press("query parent(\"John\", p), // not yet;\r").prompt("   ...> ");
    terminal.press("sister(p, \";\")\r").prompt("   ...> ");
    assert_eq!(terminal.enter(";"), "none\n");
    terminal.press("assert sister(\r").prompt("   ...> ");
    terminal.press(CTRL_C).prompt("family> ");
    assert_eq!(terminal.enter(&CTRL_P.repeat(3)), "y = \"Sue\"\n");
    terminal.leave();

    let mut terminal = Terminal::open(&folder);
    assert_eq!(terminal.enter(UP), "y = \"Sue\"\n");
    let help = terminal.enter("help");
    let commands = terminal.enter("unheard_of;");
    let commands = commands.split_once("the commands are ").unwrap().1.trim().split(", ");
    commands.for_each(|command| assert_has(&help, &format!("\n  {command}")));
    assert_eq!(terminal.enter("help par\t"), "  parent(child: Symbol, Symbol)\n");
    terminal.leave();
}

#[test]
fn the_prompt_shows_assumptions_and_long_answers_are_cut() {
    let folder = family();
    let mut terminal = Terminal::open(&folder);
    terminal.press("assume sister(\"a\", \"b\");\r").prompt("family [sister(\"a\", \"b\")]> ");
    let both = "family [sister(\"a\", \"b\"), ~aunt(\"c\", \"d\")]> ";
    terminal.press("assume ~aunt(\"c\", \"d\");\r").prompt(both);
    assert_has(&terminal.press("query uncle(1);\r").prompt(both), "error[unknown-relation]");
    assert_eq!(terminal.enter("pop; pop;"), "");

    let first = terminal.enter("query below(90, m);");
    assert!(first.starts_with("m = 0\n"), "{first}");
    assert!(first.ends_with("m = 39\n… 50 more of 90 lines; `more` shows them\n"), "{first}");
    assert!(terminal.enter("more").starts_with("m = 40\n"));
    assert!(terminal.enter("more").ends_with("m = 89\n"));
    assert_has(&terminal.enter("more"), "no more lines");
    terminal.leave();
}

#[test]
fn ctrl_c_cancels_an_operation_and_leaves_the_base_as_it_was() {
    let folder = family();
    let mut terminal = Terminal::open(&folder);
    terminal.enter("assert sister(\"Mary\", \"Ann\");");
    let endless = [
        "assert sister(\"Mary\", \"Eve\"), spark(0);",
        "query below(99999, x), n = count { below(99999, _) };",
    ];
    for command in endless {
        // The line of progress shows that the work has begun.
        terminal.press(command).press(" assert sister(\"Mary\", \"Late\");\r").until("1 s: ");
        terminal.press(CTRL_C).until("the operation was cancelled");
        terminal.until("the later commands are not run");
        terminal.prompt("family> ");
        let after = terminal.enter("query aunt(\"John\", y); scan spark(n);");
        assert_eq!(after, "y = \"Ann\"\ny = \"Sue\"\nnone\n");
    }
    terminal.leave();
}

#[test]
fn a_reload_keeps_what_was_asserted_and_retracted() {
    let folder = family();
    let mut terminal = Terminal::open(&folder);
    terminal.enter("assert sister(\"Mary\", \"Ann\"); retract parent(\"Tim\", \"Sue\");");

    folder.write("family.all", "relation sister(");
    let said = terminal.enter("reload");
    assert!(said.contains("error[syntax]") && said.contains("the base is as it was"), "{said}");
    folder.write("family.all", "relation niece(Symbol, Symbol);");
    assert_has(&terminal.enter("reload"), "`sister` has facts in the file");

    let rule = "relation niece(Symbol, Symbol); niece(y, x) :- aunt(x, y);";
    folder.write("family.all", &format!("{PROGRAM}{rule}"));
    folder.write("parent.facts", "Jane\tMary\nTim\tSue\n");
    terminal.press("assume sister(\"Mary\", \"Eve\");\r").prompt("]> ");
    assert_has(&terminal.enter("reload"), "the assumption sister(\"Mary\", \"Eve\") is dropped");
    assert_eq!(terminal.enter("scan parent(x, y);"), "x = \"Jane\", y = \"Mary\"\n");
    assert_eq!(terminal.enter("scan niece(x, _);"), "x = \"Ann\"\nx = \"Sue\"\n");

    // They are still the user's after the next one.
    folder.write("family.all", PROGRAM);
    terminal.enter("watch parent(\"Eve\", p);");
    terminal.enter("reload");
    let told = terminal.enter("assert parent(\"Eve\", \"Al\");");
    assert_eq!(told, "+ parent(\"Eve\", p): p = \"Al\"\n");
    assert_eq!(terminal.enter("query aunt(\"Jane\", y);"), "y = \"Ann\"\ny = \"Sue\"\n");
    terminal.leave();
}

#[test]
fn without_a_terminal_nothing_is_prompted_or_cut_and_an_error_counts() {
    let folder = family();
    let run = |script: &str, status| {
        folder.write("script", script);
        let script = File::open(folder.path("script")).unwrap();
        folder.allog(&["shell", "family.all"]).stdin(script).exits(status)
    };
    assert_eq!(run("query below(\n90, m);\nquit\npop;", 0).stdout.lines().count(), 90);
    assert_eq!(run("pop;\nquery aunt(\"John\", y);", 1).stdout, "y = \"Sue\"\n");
    run("query aunt(\"John\", y)", 1).says("ends before");
}

#[test]
fn commands_call_named_queries() {
    let folder = family();
    let run = |command, status| folder.allog(&["run", "family.all", "-e", command]).exits(status);
    let joined = run("query parent(\"John\", _p), cousins(\"John\"), parent(cousin, p)", 0);
    assert_eq!(joined.stdout, "a = \"Sue\", cousin = \"Tim\", p = \"Sue\"\n");
    let counted = run("scan parent(x, _), n = count { cousins(x) }", 0);
    assert_eq!(counted.stdout, "x = \"John\", n = 1\nx = \"Tim\", n = 0\n");
    run("query cousins()", 1).says("`cousins` takes 1 argument, not 0");
    run("query cousins(7)", 1).says("error[type]");
    run("query cousins(x)", 1).says("error[unbound-variable]");
    run("query cousin(7)", 1).says("`cousins`");
    run("query aunt(\"John\", a), cousins(a)", 1).says("`cousins` binds `a`");
    run("retrieve cousins(\"John\")", 1).says("are not stored");
    run("assert cousins(\"John\")", 1).says("has no facts of its own");
}
