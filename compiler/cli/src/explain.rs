//! `allog explain`, which reads the manual's page on diagnostics.
//!
//! A code has a row in one of the page's tables, and may have a section with the code as its title.

use std::ffi::OsStr;

use allog_compiler::driver::{Code, Level};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, Command};

use crate::failure::Result;
use crate::output;

/// A copy of `docs/diagnostics.md`, since cargo packages nothing from outside a crate's folder.
const PAGE: &str = include_str!("../diagnostics.md");

#[derive(Args)]
pub struct Explain {
    /// The code, as in `error[CODE]`; without one, every code is listed
    #[arg(value_parser = CodeParser, hide_possible_values = true)]
    code: Option<String>,
}

pub fn explain(arguments: &Explain) -> Result {
    let text: String = match &arguments.code {
        None => {
            rows().map(|row| format!("{:<22}{:<9}{}\n", row.code, row.level, row.cause())).collect()
        }
        Some(code) => rows().filter(|row| row.code == code).map(|row| row.in_full()).collect(),
    };
    output::print(&text)
}

struct Row {
    code: &'static str,
    level: String,
    /// The cause, and any advice.
    cells: Vec<String>,
}

impl Row {
    fn cause(&self) -> &str {
        self.cells.first().map_or("", |cell| cell.split(". ").next().unwrap_or(cell))
    }

    fn in_full(&self) -> String {
        format!(
            "{}[{}]: {}.\n{}",
            self.level,
            self.code,
            self.cells.join(".\n"),
            section(self.code)
        )
    }
}

fn rows() -> impl Iterator<Item = Row> {
    let mut in_table = false;
    PAGE.lines().filter_map(move |line| {
        in_table = line.starts_with("| Code |") || in_table && line.starts_with('|');
        let (code, rest) = line.strip_prefix("| `").filter(|_| in_table)?.split_once("` |")?;
        let level = code.parse().map_or(Level::Error, Code::level).to_string();
        let cells = rest.trim_end_matches('|').split(" | ").map(str::trim);
        let cells = cells.filter(|cell| !cell.is_empty() && !cell.eq_ignore_ascii_case(&level));
        Some(Row { code, cells: cells.map(plain).collect(), level })
    })
}

/// The text under the code's heading, with its examples indented and not fenced.
fn section(code: &str) -> String {
    let heading = format!("## `{code}`");
    let lines = PAGE.lines().skip_while(|line| *line != heading).skip(1);
    let (mut text, mut in_example) = (String::new(), false);
    for line in lines.take_while(|line| !line.starts_with("## ")) {
        match line {
            _ if line.starts_with("```") => in_example = !in_example,
            _ if in_example && !line.is_empty() => text += &format!("    {line}\n"),
            _ => text += &(plain(line) + "\n"),
        }
    }
    if text.is_empty() { text } else { text.trim_end().to_owned() + "\n" }
}

/// Leaves of each link only its text.
fn plain(mut markdown: &str) -> String {
    let mut text = String::new();
    while let Some((before, rest)) = markdown.split_once("](")
        && let Some((start, label)) = before.rsplit_once('[')
        && let Some((_, after)) = rest.split_once(')')
    {
        text.extend([start, label]);
        markdown = after;
    }
    (text + markdown).replace("\\|", "|")
}

/// Takes `_` for `-`, as attributes and the macro's warnings spell it.
#[derive(Clone)]
struct CodeParser;

impl TypedValueParser for CodeParser {
    type Value = String;

    fn parse_ref(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        value: &OsStr,
    ) -> clap::error::Result<String> {
        let name = value.to_string_lossy().replace('_', "-");
        PossibleValuesParser::new(rows().map(|row| row.code)).parse_ref(command, arg, name.as_ref())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(rows().map(|row| PossibleValue::new(row.code))))
    }
}
