//! Line editing, history and completion, with the rustyline library.
//!
//! A history file that cannot be read or written is passed over in silence.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::{env, fs};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, highlight, hint, validate};

use super::help;
use crate::failure::{Context, Result};
use crate::report;

pub enum Line {
    Text(String),
    /// Ctrl-C, or a line that is not text.
    Abandoned,
    End,
}

pub struct Editor {
    editor: rustyline::Editor<Completion, FileHistory>,
    history: Option<PathBuf>,
}

impl Editor {
    pub fn new() -> Result<Self> {
        // The prompt belongs on the terminal also when the answers go to a file.
        let is_split = io::stdin().is_terminal() && !io::stdout().is_terminal();
        let config = Config::builder().behavior(if is_split {
            Behavior::PreferTerm
        } else {
            Behavior::Stdio
        });
        let config = config.completion_type(CompletionType::List).max_history_size(1000);
        let editor = config.and_then(|config| rustyline::Editor::with_config(config.build()));
        let mut editor = editor.context(|| "cannot use the terminal")?;
        editor.set_helper(Some(Completion { relations: Vec::new() }));
        // A shell without its history is still a shell, so faults here are passed over.
        let history = history_file().filter(|_| io::stdin().is_terminal());
        _ = history.as_ref().map(|path| editor.load_history(path));
        Ok(Self { editor, history })
    }

    pub fn complete_with(&mut self, relations: &[String]) {
        if let Some(completion) = self.editor.helper_mut() {
            completion.relations = relations.iter().map(|it| help::name(it).into()).collect();
        }
    }

    pub fn read(&mut self, prompt: &str) -> Result<Line> {
        match self.editor.readline(if io::stdin().is_terminal() { prompt } else { "" }) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Abandoned),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                report::error("the line is not valid UTF-8");
                Ok(Line::Abandoned)
            }
            Err(error) => Err(error).context(|| "cannot read a command"),
        }
    }

    /// Adds to the history at once, so that it is kept however the shell ends.
    pub fn remember(&mut self, entry: &str) {
        if self.editor.add_history_entry(entry.trim()).unwrap_or(false)
            && let Some(path) = &self.history
        {
            _ = path.parent().map(fs::create_dir_all);
            _ = self.editor.append_history(path);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    let folder = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = folder("XDG_STATE_HOME").or_else(|| folder("LOCALAPPDATA"));
    Some(state.or_else(|| Some(folder("HOME")?.join(".local/state")))?.join("allog/history"))
}

struct Completion {
    relations: Vec<String>,
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start =
            line[..at].trim_end_matches(|c: char| c.is_alphanumeric() || "_.?".contains(c)).len();
        let before = line[..start].rsplit(';').next().unwrap_or_default().trim();
        if matches!(before.split([' ', '"']).next(), Some("save" | "load")) {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let commands =
            help::COMMANDS.iter().map(|it| (it.0, if it.1.len() > 1 { " " } else { it.1 }));
        let relations = |end| self.relations.iter().map(move |name| (name.as_str(), end));
        let words: Vec<(&str, &str)> = match before {
            _ if before.matches('"').count() % 2 == 1 => Vec::new(),
            "help" => commands.map(|(name, _)| (name, "")).chain(relations("")).collect(),
            // This may be a later line of a command.
            "" if commands.clone().any(|it| it.0.starts_with(&line[start..at])) => {
                commands.collect()
            }
            _ => relations("(").collect(),
        };
        let fitting = words.into_iter().filter(|(word, _)| word.starts_with(&line[start..at]));
        let pair = |(word, end): (&str, &str)| Pair {
            display: word.into(),
            replacement: format!("{word}{end}"),
        };
        Ok((start, fitting.map(pair).collect()))
    }
}

impl hint::Hinter for Completion {
    type Hint = String;
}

impl highlight::Highlighter for Completion {}

impl validate::Validator for Completion {}

impl rustyline::Helper for Completion {}
