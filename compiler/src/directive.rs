//! Checks the options of inputs and outputs, which both languages share.
//!
//! An unknown option is a warning and not an error, since Soufflé ignores it too. The names here
//! must be those of the runtime's fields, because emission writes them out.

use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::program::{Io, IoValue};
use crate::source::Location;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

/// `key = value`, with a string's quotes and escapes undone.
#[derive(Clone)]
pub struct Setting {
    pub key: String,
    pub value: String,
    pub at: Location,
}

/// What an option takes.
#[derive(Clone, Copy)]
enum ValueType {
    /// Not empty.
    Text,
    /// One character that is no part of a number otherwise.
    Mark,
    Flag,
    Count,
    Columns,
    Word(&'static [&'static str]),
}

const INPUT_MEDIA: &[&str] = &["file", "stdin", "jsonfile", "json", "sqlite"];
const OUTPUT_MEDIA: &[&str] = &["file", "stdout", "jsonfile", "json", "sqlite"];

const TEXT: &[&str] = &["file", "stdin", "stdout"];
const JSON: &[&str] = &["jsonfile", "json"];
const TEXT_OR_JSON: &[&str] = &["file", "stdin", "stdout", "jsonfile", "json"];
const ANY: &[&str] = &["file", "stdin", "stdout", "jsonfile", "json", "sqlite"];

/// Each option, with the media that it applies to, and its direction if it has only one.
const OPTIONS: [(&str, ValueType, &[&str], Option<Direction>); 14] = [
    ("filename", ValueType::Text, &["file", "jsonfile", "sqlite"], None),
    ("name", ValueType::Text, ANY, None),
    ("delimiter", ValueType::Text, TEXT, None),
    ("headers", ValueType::Flag, TEXT, None),
    ("rfc4180", ValueType::Flag, TEXT, None),
    ("spreadsheet", ValueType::Flag, TEXT, None),
    ("compress", ValueType::Flag, &["file", "stdin", "jsonfile"], None),
    ("format", ValueType::Word(&["list", "object"]), JSON, None),
    ("verbatim", ValueType::Flag, TEXT, Some(Direction::Output)),
    ("columns", ValueType::Columns, TEXT, Some(Direction::Input)),
    ("skip", ValueType::Count, TEXT, Some(Direction::Input)),
    ("decimal", ValueType::Mark, TEXT, Some(Direction::Input)),
    ("thousands", ValueType::Mark, TEXT, Some(Direction::Input)),
    ("encoding", ValueType::Text, TEXT_OR_JSON, Some(Direction::Input)),
];

/// Checks the options of one input or output of a relation with `arity` columns.
pub fn check(
    direction: Direction,
    settings: &[Setting],
    arity: usize,
    found: &mut Vec<Diagnostic>,
) -> Io {
    let mut io = Io::default();
    let is_medium = |setting: &&Setting| setting.key == "IO" || setting.key == "io";
    let media = if direction == Direction::Input { INPUT_MEDIA } else { OUTPUT_MEDIA };
    for setting in settings.iter().filter(is_medium) {
        set(&mut io, "io", value(setting, ValueType::Word(media), arity), found);
    }
    let medium = io.text("io").unwrap_or("file").to_owned();
    for setting in settings.iter().filter(|setting| !is_medium(setting)) {
        let Setting { key, at, .. } = setting;
        let ignored = |why: String| {
            Diagnostic::new(Code::IgnoredOption, at, format!("the option `{key}` is {why}"))
        };
        let wanted = if key == "dbname" && medium == "sqlite" { "filename" } else { key };
        match OPTIONS.iter().find(|option| option.0 == wanted) {
            None => {
                let known = OPTIONS.iter().map(|option| option.0).chain(["IO"]);
                found.push(suggest(ignored("unknown, and is ignored".into()), key, known));
            }
            Some(&(.., Some(only))) if only != direction => {
                let others = if only == Direction::Input { "inputs" } else { "outputs" };
                found.push(ignored(format!("for {others}, and is ignored")));
            }
            Some((_, _, media, _)) if !media.contains(&&*medium) => {
                found.push(ignored(format!("ignored with `IO={medium}`")));
            }
            Some(&(name, ty, ..)) => set(&mut io, name, value(setting, ty, arity), found),
        }
    }
    if let Some((key, message)) = conflict(&io)
        && let Some(setting) = settings.iter().rfind(|setting| setting.key == key)
    {
        found.push(Diagnostic::new(Code::Syntax, &setting.at, message));
    }
    io.options.retain(|option| *option != ("io", IoValue::Word("file")));
    io
}

/// The last of two settings counts.
fn set(
    io: &mut Io,
    key: &'static str,
    value: Result<IoValue, Box<Diagnostic>>,
    found: &mut Vec<Diagnostic>,
) {
    io.options.retain(|(other, _)| *other != key);
    match value {
        Ok(value) => io.options.push((key, value)),
        Err(error) => found.push(*error),
    }
}

fn value(setting: &Setting, ty: ValueType, arity: usize) -> Result<IoValue, Box<Diagnostic>> {
    let Setting { key, value: text, at } = setting;
    let count = |text: &str| text.trim().parse::<u32>().ok().map(|count| count as usize);
    let (value, wanted) = match ty {
        ValueType::Text => {
            let is_sound = !text.is_empty() && !text.contains(['\n', '\r', '\0']);
            (is_sound.then(|| IoValue::Text(text.clone())), "some text on one line".into())
        }
        ValueType::Mark => {
            let is_sound = text.parse().is_ok_and(|c: char| {
                !c.is_alphanumeric() && !c.is_control() && !matches!(c, '+' | '-')
            });
            (is_sound.then(|| IoValue::Text(text.clone())), "one mark, such as `\",\"`".into())
        }
        ValueType::Flag => (text.parse().ok().map(IoValue::Flag), "`true` or `false`".into()),
        ValueType::Count => (count(text).map(IoValue::Count), "a whole number".into()),
        ValueType::Columns => {
            let columns: Option<Vec<_>> = text.split(':').map(count).collect();
            let example: Vec<_> = (0..arity).rev().map(|column| column.to_string()).collect();
            let wanted = format!("a position for each column, such as `\"{}\"`", example.join(":"));
            (columns.filter(|columns| columns.len() == arity).map(IoValue::Columns), wanted)
        }
        ValueType::Word(words) => {
            let word = words.iter().find(|word| *word == text).map(|word| IoValue::Word(word));
            (word, format!("one of `{}`", words.join("`, `")))
        }
    };
    value.ok_or_else(|| {
        let message = format!("`{key}` takes {wanted}, not `{}`", text.escape_debug());
        Diagnostic::new(Code::Syntax, at, message).into()
    })
}

/// An option that the others rule out, and why.
fn conflict(io: &Io) -> Option<(&'static str, &'static str)> {
    let is_quoted = io.is_on("rfc4180") || io.is_on("spreadsheet");
    if is_quoted && io.text("delimiter").is_some_and(|delimiter| delimiter.contains('"')) {
        return Some(("delimiter", "the delimiter of quoted fields cannot hold `\"`"));
    }
    if io.is_on("spreadsheet") && io.get("rfc4180") == Some(&IoValue::Flag(false)) {
        return Some(("rfc4180", "the fields of a spreadsheet are always quoted"));
    }
    let decimal = io.text("decimal");
    (decimal.is_some() && decimal == io.text("thousands"))
        .then_some(("thousands", "one mark cannot both group digits and start the fraction"))
}
