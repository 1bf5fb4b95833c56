//! The command line of an executable.
//!
//! It is read by hand because every user compiles this crate, and would have to compile a parser
//! library with it.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use allog::Budget;

use crate::console::Failure;

/// Which kind of executable this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// It writes outputs.
    Batch,
    /// It takes commands.
    Live,
}

#[derive(Debug, PartialEq)]
pub struct Arguments {
    pub fact_folder: PathBuf,
    pub destination: Destination,
    pub threads: usize,
    /// In the order given. Never empty in a live executable.
    pub scripts: Vec<Script>,
    pub format: Format,
    /// The folder in which each change is made durable.
    pub store: Option<PathBuf>,
    pub limits: Limits,
    pub profile: bool,
    /// Standard input and output lead to `allog shell`.
    pub serves_shell: bool,
    /// What outputs do unless their options of these names say otherwise.
    pub spreadsheet: bool,
    pub verbatim: bool,
}

/// Where output relations go.
#[derive(Debug, PartialEq)]
pub enum Destination {
    Folder(PathBuf),
    StandardOutput,
}

/// A source of commands.
#[derive(Debug, PartialEq)]
pub enum Script {
    File(PathBuf),
    StandardInput,
    Inline(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

/// What the evaluation of the inputs may take, and then each command.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    pub facts: Option<u64>,
    pub time: Option<Duration>,
}

impl Limits {
    pub fn budget(self) -> Budget {
        let mut budget = Budget::new();
        if let Some(facts) = self.facts {
            budget = budget.facts(facts);
        }
        if let Some(time) = self.time {
            budget = budget.time(time);
        }
        budget
    }
}

pub fn help(mode: Mode) -> String {
    let (purpose, own_options) = match mode {
        Mode::Batch => (
            "Loads the input relations, evaluates the rules and writes the output relations.",
            "  -D, --output-dir DIR   Write NAME.csv in DIR, or to standard output for `-` [default: .]\n      \
             --spreadsheet      Write CSV that is safe to open in a spreadsheet\n      \
             --verbatim         Write symbols as they are, even if they would not read back\n",
        ),
        Mode::Live => (
            "Loads the input relations and runs commands, by default from standard input.\n\n\
             Commands: assert FACT, …;  retract FACT, …;  query PATH;  retrieve PATH;\n          \
             scan PATH;  socratic PATH;  about FRAME;  assume FACT;  pop;  ask FACT;\n          \
             prove FACT depth N;  why [not] FACT;  save \"FILE\";  load \"FILE\";  cost;\n          \
             watch [scan] PATH;  unwatch [PATH];",
            "      --script FILE      Run the commands of FILE, or of standard input for `-`\n  \
             -e COMMAND             Run COMMAND; may be repeated\n      \
             --format FORMAT    `text`, or `json` for one object per command [default: text]\n      \
             --store DIR        Keep the facts in DIR, and make each change durable there\n",
        ),
    };
    format!(
        "{purpose}

Options:
  -F, --fact-dir DIR     Read NAME.facts, .tsv or .csv from DIR [default: .]
{own_options}  -j, --jobs N           Use N threads, or one per core for `auto` [default: 1]
      --max-facts N      Fail an operation that adds more than N facts
      --timeout SECONDS  Fail an operation that takes longer
      --profile          List what each rule cost, and the size of each relation
  -h, --help             Print this help
"
    )
}

/// The arguments, or `None` if they ask for help.
pub fn parse(words: Vec<OsString>, mode: Mode) -> Result<Option<Arguments>, Failure> {
    let mut arguments = Arguments {
        fact_folder: ".".into(),
        destination: Destination::Folder(".".into()),
        threads: 1,
        scripts: Vec::new(),
        format: Format::Text,
        store: None,
        limits: Limits::default(),
        profile: false,
        serves_shell: false,
        spreadsheet: false,
        verbatim: false,
    };
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let Some(word) = word.to_str() else {
            return Err(Failure::Usage(format!("the option {word:?} is not valid UTF-8")));
        };
        let (name, attached) = split(word);
        let mut value = || {
            let value = attached.map(OsString::from).or_else(|| words.next());
            value.ok_or_else(|| Failure::Usage(format!("`{name}` needs a value")))
        };
        match name {
            "-h" | "--help" => return Ok(None),
            "--profile" if attached.is_none() => arguments.profile = true,
            "--serve-shell" if mode == Mode::Live => arguments.serves_shell = true,
            "--spreadsheet" if attached.is_none() => arguments.spreadsheet = true,
            "--verbatim" if attached.is_none() => arguments.verbatim = true,
            "-F" | "--fact-dir" => arguments.fact_folder = value()?.into(),
            "-D" | "--output-dir" => {
                arguments.destination = match value()? {
                    dash if dash == "-" => Destination::StandardOutput,
                    folder => Destination::Folder(folder.into()),
                }
            }
            "-j" | "--jobs" => {
                arguments.threads = convert(name, value()?, "a number or `auto`", threads)?;
            }
            "--script" => arguments.scripts.push(match value()? {
                dash if dash == "-" => Script::StandardInput,
                file => Script::File(file.into()),
            }),
            "-e" => {
                let text = convert(name, value()?, "UTF-8 text", |text| Some(text.to_owned()))?;
                arguments.scripts.push(Script::Inline(text));
            }
            "--format" => arguments.format = convert(name, value()?, "`text` or `json`", format)?,
            "--store" if mode == Mode::Batch => {
                let message = "`--store` needs an executable from `allog build --live`";
                return Err(Failure::Usage(message.into()));
            }
            "--store" => arguments.store = Some(value()?.into()),
            "--max-facts" => {
                let facts = convert(name, value()?, "a whole number", |text| text.parse().ok())?;
                arguments.limits.facts = Some(facts);
            }
            "--timeout" => {
                let time = convert(name, value()?, "a positive number of seconds", seconds)?;
                arguments.limits.time = Some(time);
            }
            _ => return Err(Failure::Usage(format!("unexpected argument `{word}`"))),
        }
    }
    if mode == Mode::Batch && (!arguments.scripts.is_empty() || arguments.format == Format::Json) {
        let message = "`--script`, `-e` and `--format json` are for commands; give some to \
                       `allog run`, or to an executable from `allog build --live`";
        return Err(Failure::Usage(message.into()));
    }
    if mode == Mode::Live && arguments.scripts.is_empty() {
        arguments.scripts.push(Script::StandardInput);
    }
    Ok(Some(arguments))
}

/// Parts an option from a value written in the same word: `-j2`, `-j=2`, `--jobs=2`.
fn split(word: &str) -> (&str, Option<&str>) {
    if word.starts_with("--") {
        return word.split_once('=').map_or((word, None), |(name, value)| (name, Some(value)));
    }
    match word.split_at_checked(2) {
        Some((name, value)) if !value.is_empty() => {
            (name, Some(value.strip_prefix('=').unwrap_or(value)))
        }
        _ => (word, None),
    }
}

fn convert<T>(
    name: &str,
    value: OsString,
    wanted: &str,
    read: fn(&str) -> Option<T>,
) -> Result<T, Failure> {
    let refuse = || Failure::Usage(format!("`{name}` takes {wanted}, not `{}`", value.display()));
    value.to_str().and_then(read).ok_or_else(refuse)
}

fn threads(text: &str) -> Option<usize> {
    match text {
        "auto" | "0" => Some(std::thread::available_parallelism().map_or(1, NonZero::get)),
        _ => text.parse().ok().map(NonZero::get),
    }
}

fn format(text: &str) -> Option<Format> {
    match text {
        "text" => Some(Format::Text),
        "json" => Some(Format::Json),
        _ => None,
    }
}

fn seconds(text: &str) -> Option<Duration> {
    /// Over a century, and still safe to add to a clock reading.
    const LONGEST: f64 = u32::MAX as f64;
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0)?;
    Some(Duration::from_secs_f64(seconds.min(LONGEST)))
}
