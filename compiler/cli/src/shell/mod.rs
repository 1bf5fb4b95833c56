//! `allog shell`: a line editor in front of a program's live executable.
//!
//! The executable is the one that `run` uses, so no program has to build an editor, and an edited
//! program can be tried beside the running one before it takes its place.

mod base;
mod editor;
mod help;

use std::io::{self, IsTerminal, Write};

use allog_compiler::driver::Target;

use crate::arguments::Shell;
use crate::failure::{Context, Failure, Result};
use crate::native::Executable;
use crate::{commands, report};
use base::{Base, Event, Interrupts, Outcome};
use editor::{Editor, Line};

/// How many lines of one answer a terminal is shown.
const SHOWN: usize = 40;

pub fn shell(arguments: &Shell) -> Result {
    let interrupts = Interrupts::catch()?;
    let mut screen = Screen::new();
    let executable = compile(arguments)?;
    let base = start(&executable, arguments, &interrupts, &mut screen)?;
    let editor = Editor::new()?;
    if io::stdin().is_terminal() {
        screen.print("Commands end in `;`. `help` lists them, Tab completes, and Ctrl-D leaves.");
    }
    let mut session = Session { arguments, interrupts, editor, screen, executable, base };
    let outcome = session.run();
    if arguments.evaluation.store.is_some() {
        session.base.close(&session.interrupts);
    }
    outcome
}

/// Compiles the program as it now is.
fn compile(arguments: &Shell) -> Result<Executable> {
    let options = arguments.levels.options(Target::Live);
    let compilation = commands::compile_and_report(&arguments.file, &options);
    commands::executable(&compilation, &arguments.file)
}

/// Starts a program, which loads its inputs.
fn start(
    executable: &Executable,
    arguments: &Shell,
    interrupts: &Interrupts,
    screen: &mut Screen,
) -> Result<Base> {
    Base::start(&executable.path(), &arguments.evaluation.passed_on(), interrupts, &mut |it| {
        screen.show(it)
    })
}

struct Session<'a> {
    arguments: &'a Shell,
    interrupts: Interrupts,
    editor: Editor,
    screen: Screen,
    /// That of the base.
    executable: Executable,
    base: Base,
}

impl Session<'_> {
    fn run(&mut self) -> Result {
        let (mut entry, mut has_failed) = (String::new(), false);
        while self.screen.outcome.is_ok() {
            self.editor.complete_with(&self.base.relations);
            let line = match self.editor.read(&self.prompt(entry.is_empty()))? {
                Line::Text(line) => line,
                Line::Abandoned => {
                    entry.clear();
                    continue;
                }
                Line::End if entry.is_empty() => break,
                Line::End => {
                    return Err(Failure::Message("the input ends before a command's `;`".into()));
                }
            };
            entry += &line;
            let words: Vec<&str> = entry.trim().trim_end_matches(';').split_whitespace().collect();
            let outcome = match words[..] {
                ["quit" | "exit"] => break,
                ["help"] => self.help(None),
                ["help", topic] => self.help(Some(topic)),
                ["more"] => self.screen.more(),
                ["reload"] => self.reload(),
                _ => {
                    match self.base.run(&entry, &self.interrupts, &mut |it| self.screen.show(it)) {
                        Ok(Outcome::Incomplete) => {
                            entry.push('\n');
                            continue;
                        }
                        Ok(Outcome::Failed) => Err(Failure::Reported(1)),
                        outcome => outcome.map(drop),
                    }
                }
            };
            has_failed |= outcome.is_err();
            if let Err(Failure::Message(message) | Failure::Usage(message)) = outcome {
                report::error(&message);
            }
            self.editor.remember(&std::mem::take(&mut entry));
        }
        match std::mem::replace(&mut self.screen.outcome, Ok(())) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            // Someone at a terminal has seen each error, and gone on.
            Ok(()) if has_failed && !io::stdin().is_terminal() => Err(Failure::Reported(1)),
            outcome => outcome.context(|| "cannot write to standard output"),
        }
    }

    fn help(&mut self, topic: Option<&str>) -> Result {
        help::text(topic, &self.base.relations).map(|text| self.screen.print(&text))
    }

    /// The program's name and the open assumptions, or else dots under them.
    fn prompt(&self, is_first_line: bool) -> String {
        /// More would leave no room to type.
        const LONGEST: usize = 50;
        let name = self.arguments.file.file_stem().unwrap_or_default().to_string_lossy();
        let (all, mut length) = (&self.base.assumptions, 0);
        let fits = |text: &&String| {
            length += text.chars().count() + 2;
            length <= LONGEST
        };
        let hidden = all.len().saturating_sub(all.iter().rev().take_while(fits).count().max(1));
        let older = if hidden > 0 { format!("{hidden} more, ") } else { String::new() };
        let mut newer = all[hidden..].join(", ");
        if let Some((end, _)) = newer.char_indices().nth(LONGEST) {
            newer.replace_range(end.., "…");
        }
        let open = if all.is_empty() { String::new() } else { format!(" [{older}{newer}]") };
        let text = format!("{}{open}", name.replace(char::is_control, " "));
        let width = unicode_width::UnicodeWidthStr::width(&*text);
        if is_first_line { format!("{text}> ") } else { format!("{:>width$}> ", "...") }
    }

    /// Moves to the program and the inputs as they now are, with what was asserted and retracted.
    fn reload(&mut self) -> Result {
        let (assumptions, watches) = (self.base.assumptions.clone(), self.base.watches.clone());
        let outcome = compile(self.arguments).and_then(|executable| {
            self.base = match self.arguments.evaluation.store {
                None => self.successor(&executable)?,
                Some(_) => self.successor_on_store(&executable)?,
            };
            self.executable = executable;
            Ok(())
        });
        if let Err(Failure::Message(message) | Failure::Usage(message)) = &outcome {
            report::error(message);
        }
        for assumption in assumptions.iter().filter(|_| self.base.assumptions.is_empty()) {
            report::note(&format!(
                "the assumption {assumption} is dropped, with all done under it"
            ));
        }
        if outcome.is_ok() {
            report::status("Reloaded", &self.arguments.file.to_string_lossy());
        }
        if self.base.watches.is_empty() && !self.base.has_ended() {
            for path in &watches {
                report::status("Watching", path);
                let command = format!("watch {path};");
                self.base.run(&command, &self.interrupts, &mut |it| self.screen.show(it))?;
            }
        }
        let failure = "the program is not reloaded, and the base is as it was";
        outcome.map_err(|_| Failure::Message(failure.into()))
    }

    /// A new base beside the running one, with the changes of that.
    fn successor(&mut self, executable: &Executable) -> Result<Base> {
        let (interrupts, screen) = (&self.interrupts, &mut self.screen);
        let mut new = start(executable, self.arguments, interrupts, screen)?;
        if !self.base.has_ended() {
            let changes = self.base.changes(interrupts, &mut |it| screen.show(it))?;
            new.apply(&changes, interrupts, &mut |it| screen.show(it))?;
        }
        Ok(new)
    }

    /// A store has one writer, so the old base ends first, and is started again if the new one fails.
    fn successor_on_store(&mut self, executable: &Executable) -> Result<Base> {
        self.base.close(&self.interrupts);
        let mut start = |it| start(it, self.arguments, &self.interrupts, &mut self.screen);
        let new = start(executable);
        if new.is_err() {
            self.base = start(&self.executable)?;
        }
        new
    }
}

/// Standard output, on which long answers are cut.
struct Screen {
    /// How many lines of an answer are shown.
    most: usize,
    /// How many lines the current answer has had.
    lines: usize,
    /// The rest of the last answer that was cut.
    hidden: String,
    outcome: io::Result<()>,
}

impl Screen {
    fn new() -> Self {
        let most = if io::stdout().is_terminal() { SHOWN } else { usize::MAX };
        Self { most, lines: 0, hidden: String::new(), outcome: Ok(()) }
    }

    fn print(&mut self, text: &str) {
        if self.outcome.is_ok() {
            self.outcome = writeln!(io::stdout(), "{text}");
        }
    }

    fn show(&mut self, event: Event<'_>) {
        match event {
            Event::Message(line) => _ = writeln!(io::stderr(), "{line}"),
            Event::Result(line) => {
                if self.lines == 0 {
                    self.hidden.clear();
                }
                self.lines += 1;
                if self.lines <= self.most {
                    self.print(line)
                } else {
                    self.hidden.extend([line, "\n"])
                }
            }
            Event::EndOfCommand => {
                let all = std::mem::take(&mut self.lines);
                if all > self.most {
                    self.print(&format!(
                        "… {} more of {all} lines; `more` shows them",
                        all - self.most
                    ));
                }
            }
        }
    }

    /// Shows the next lines of the last answer.
    fn more(&mut self) -> Result {
        if self.hidden.is_empty() {
            return Err(Failure::Message("the last answer has no more lines".into()));
        }
        std::mem::take(&mut self.hidden).lines().for_each(|line| self.show(Event::Result(line)));
        self.show(Event::EndOfCommand);
        Ok(())
    }
}
