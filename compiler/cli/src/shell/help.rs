//! What `help` prints, and the words that Tab completes.
//!
//! The host defines the commands, so this list has to be kept in step with it.

use crate::failure::{Failure, Result};

/// Each command with its arguments, and what it does.
pub const COMMANDS: [(&str, &str, &str); 22] = [
    ("assert", "FACT, …;", "Add facts"),
    ("retract", "FACT, …;", "Remove facts, and what rested on them"),
    ("query", "PATH;", "Answer a path whose first arguments are known"),
    ("retrieve", "PATH;", "The same from stored facts, with no rule run"),
    ("scan", "PATH;", "The same completely; a first argument may be free"),
    ("socratic", "PATH;", "The same completely, and list the queries that it took"),
    ("about", "FRAME;", "List the facts in every slot of a frame"),
    ("watch", "[scan] PATH;", "Answer, and show what each later command changes"),
    ("unwatch", "[PATH];", "Stop watching a path, or all of them"),
    ("ask", "FACT;", "Say yes, no or unknown"),
    ("assume", "FACT;", "Open a level with a fact in it"),
    ("pop", ";", "Drop the newest level"),
    ("prove", "FACT depth N;", "Decide a fact with at most N assumptions nested"),
    ("why", "[not] FACT;", "Show a proof, or where each rule stops"),
    ("cost", ";", "Show the work of the last command"),
    ("save", "\"FILE\";", "Write the asserted facts to a file"),
    ("load", "\"FILE\";", "Replace the asserted facts with those of a file"),
    ("reload", "", "Move to the edited program and inputs, keeping your changes"),
    ("more", "", "Show the next lines of a long answer"),
    ("help", "[COMMAND | RELATION]", "Show this, or a part of it"),
    ("quit", "", "Leave, as Ctrl-D does"),
    ("exit", "", "The same"),
];

/// The name in `name(column, …)`.
pub fn name(relation: &str) -> &str {
    relation.split('(').next().unwrap_or(relation)
}

pub fn text(topic: Option<&str>, relations: &[String]) -> Result<String> {
    /// A large program's relations would push the commands off the screen.
    const LISTED: usize = 12;
    let command = |(name, arguments, purpose): &(&str, &str, &str)| {
        let space = if arguments.len() > 1 { " " } else { "" };
        format!("  {:<28}{purpose}", format!("{name}{space}{arguments}"))
    };
    let relation = |relation: &String| format!("  {relation}");
    let Some(topic) = topic else {
        let mut lines = vec!["Commands:".to_owned()];
        lines.extend(COMMANDS.iter().map(command));
        lines.push(
            "\nA FACT is like r(\"a\", 1), and a PATH like r(\"a\", x), s(x, y), x != y.".into(),
        );
        lines.push("Ctrl-C cancels a command, and leaves the base as it was.\n\nRelations:".into());
        lines.extend(relations.iter().take(LISTED).map(relation));
        let more = relations.len().saturating_sub(LISTED);
        lines.extend((more > 0).then(|| format!("  … and {more} more, which Tab lists")));
        return Ok(lines.join("\n"));
    };
    let mut lines: Vec<String> = COMMANDS.iter().filter(|it| it.0 == topic).map(command).collect();
    lines.extend(relations.iter().filter(|it| name(it) == topic).map(relation));
    let unknown = || Failure::Message(format!("`{topic}` is neither a command nor a relation"));
    Some(lines.join("\n")).filter(|text| !text.is_empty()).ok_or_else(unknown)
}
