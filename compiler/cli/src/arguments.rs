//! The flags of the subcommands. Their doc comments are the help text.
//!
//! Flags for the run itself are passed on to the program's executable, which parses them again. A
//! new one has to be added in the host's `arguments.rs` too.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use allog_compiler::driver::{Code, Dialect, Level, Options, Target};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, ValueEnum};

#[derive(Args)]
pub struct Check {
    /// The programs, each checked by itself
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Apply the cures that diagnostics offer, then report what is left
    #[arg(long)]
    pub fix: bool,
    /// Text on standard error, or one JSON object per diagnostic on standard output
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// Check as for a batch run, which derives every output eagerly
    #[arg(long)]
    pub batch: bool,
    #[command(flatten)]
    pub levels: Levels,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

#[derive(Args)]
pub struct Lower {
    /// The program
    pub file: PathBuf,
    /// Lower as for a batch run, which derives every output eagerly
    #[arg(long)]
    pub batch: bool,
    #[command(flatten)]
    pub levels: Levels,
}

#[derive(Args)]
pub struct Generate {
    /// The program
    pub file: PathBuf,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write nothing, and fail unless OUT is up to date
    #[arg(long, requires = "output")]
    pub check: bool,
    /// Give the plan instead of the code
    #[arg(long)]
    pub plan: bool,
    /// Generate as for a batch run, which derives every output eagerly
    #[arg(long)]
    pub batch: bool,
    /// Generate the main.rs of an executable: that of `build --live`, or with --batch of `build`
    #[arg(long)]
    pub main: bool,
    #[command(flatten)]
    pub levels: Levels,
}

impl Generate {
    pub fn target(&self) -> Target {
        match (self.main, self.batch) {
            (false, batch) => Target::Library { batch },
            (true, true) => Target::Batch,
            (true, false) => Target::Live,
        }
    }
}

#[derive(Args)]
pub struct Run {
    /// The program
    pub file: PathBuf,
    #[command(flatten)]
    evaluation: Evaluation,
    /// Write each output to DIR/NAME.csv, or with `-` to standard output [default: .]
    #[arg(short = 'D', long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    output_dir: Option<OsString>,
    /// Write outputs as CSV that is safe to open in a spreadsheet
    #[arg(long)]
    spreadsheet: bool,
    /// Write symbols as they are, even where they would not read back
    #[arg(long)]
    verbatim: bool,
    #[command(flatten)]
    scripts: Scripts,
    /// How commands print their results [default: text]
    #[arg(long, value_parser = ["text", "json"])]
    format: Option<String>,
    /// List what each rule cost, and the size of each relation
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    pub levels: Levels,
}

impl Run {
    pub fn target(&self) -> Target {
        let is_batch = self.scripts.0.is_empty() && self.evaluation.store.is_none();
        if is_batch { Target::Batch } else { Target::Live }
    }

    /// Whether it would wait for commands on standard input, where the user expects outputs.
    pub fn wants_outputs_of_store(&self) -> bool {
        self.evaluation.store.is_some() && self.output_dir.is_some() && self.scripts.0.is_empty()
    }

    /// The arguments of the executable, which gives them their meaning.
    pub fn passed_on(&self) -> Vec<OsString> {
        let single = [
            ("-D", self.output_dir.clone()),
            ("--format", self.format.clone().map(OsString::from)),
        ];
        (single.into_iter().filter_map(|(flag, value)| Some((flag, value?))))
            .chain(self.scripts.0.iter().cloned())
            .flat_map(|(flag, value)| [flag.into(), value])
            .chain(self.evaluation.passed_on())
            .chain(self.spreadsheet.then(|| "--spreadsheet".into()))
            .chain(self.verbatim.then(|| "--verbatim".into()))
            .chain(self.profile.then(|| "--profile".into()))
            .collect()
    }
}

#[derive(Args)]
pub struct Shell {
    /// The program
    pub file: PathBuf,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub levels: Levels,
}

// The flags that `run` and `shell` share.
#[derive(Args)]
pub struct Evaluation {
    /// Read each input from DIR/NAME.facts, or else .tsv or .csv [default: .]
    #[arg(short = 'F', long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    fact_dir: Option<OsString>,
    /// Keep the facts in DIR, and make each command's changes durable there
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub store: Option<OsString>,
    /// The number of threads, or `auto` [default: 1]
    #[arg(short, long, value_name = "N")]
    jobs: Option<OsString>,
    /// Fail an operation that adds more than N facts
    #[arg(long, value_name = "N")]
    max_facts: Option<OsString>,
    /// Fail an operation that takes longer than this
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<OsString>,
}

impl Evaluation {
    pub fn passed_on(&self) -> Vec<OsString> {
        let flags = [
            ("-F", &self.fact_dir),
            ("--store", &self.store),
            ("-j", &self.jobs),
            ("--max-facts", &self.max_facts),
            ("--timeout", &self.timeout),
        ];
        flags
            .into_iter()
            .filter_map(|(flag, value)| Some([flag.into(), value.clone()?]))
            .flatten()
            .collect()
    }
}

/// Each `--script` and `-e` with its value. The order between the two flags matters, and a derived
/// parser would lose it.
pub struct Scripts(pub Vec<(&'static str, OsString)>);

impl Args for Scripts {
    fn augment_args(command: clap::Command) -> clap::Command {
        let repeated = |flag| {
            Arg::new(flag).action(ArgAction::Append).value_parser(clap::value_parser!(OsString))
        };
        let script =
            "Run the commands in FILE, or with `-` on standard input, and write no outputs";
        let inline = "Run COMMAND and write no outputs; may be repeated";
        let file = repeated("--script").value_hint(clap::ValueHint::FilePath);
        command
            .arg(file.long("script").value_name("FILE").help(script))
            .arg(repeated("-e").short('e').value_name("COMMAND").help(inline))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Scripts {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut by_position = BTreeMap::new();
        for flag in ["--script", "-e"] {
            let positions = matches.indices_of(flag).into_iter().flatten();
            let values = matches.get_many::<OsString>(flag).into_iter().flatten();
            by_position.extend(positions.zip(values.map(|value| (flag, value.clone()))));
        }
        Ok(Self(by_position.into_values().collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|scripts| *self = scripts)
    }
}

#[derive(Args)]
pub struct Build {
    /// The program
    pub file: PathBuf,
    /// Where to put the executable
    #[arg(short, long, value_name = "EXE")]
    pub output: PathBuf,
    /// Make one that takes commands instead of writing the outputs
    #[arg(long)]
    pub live: bool,
    #[command(flatten)]
    pub levels: Levels,
}

#[derive(Args)]
#[command(next_help_heading = "Diagnostics")]
pub struct Levels {
    /// Make a warning or note an error; `warnings` stands for every warning
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = codes)]
    deny: Vec<Codes>,
    /// Leave a warning or note out, even if it is denied
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = allowable_codes)]
    allow: Vec<Codes>,
    /// Look in DIR too for the files that a .dl program includes; may be repeated
    #[arg(short = 'I', long, value_name = "DIR", help_heading = "Preprocessor")]
    include_dir: Vec<PathBuf>,
    /// Define macros for a .dl program, as in -M "DEBUG DEPTH=3"; may be repeated
    #[arg(short = 'M', long = "macro", value_name = "MACROS", help_heading = "Preprocessor")]
    macros: Vec<String>,
}

impl Levels {
    pub fn options(&self, target: Target) -> Options {
        Options {
            target,
            deny: self.deny.concat(),
            allow: self.allow.concat(),
            dialect: Dialect {
                include_folders: self.include_dir.clone(),
                macros: self
                    .macros
                    .iter()
                    .flat_map(|it| it.split_whitespace())
                    .map(Into::into)
                    .collect(),
                ..Dialect::default()
            },
            ..Options::default()
        }
    }
}

/// What one name on the command line stands for.
type Codes = Box<[Code]>;

fn codes(name: &str) -> Result<Codes, String> {
    match name {
        "warnings" => Ok(Code::warnings().collect()),
        _ => name.parse::<Code>().map(|code| [code].into()).map_err(|error| error.to_string()),
    }
}

fn allowable_codes(name: &str) -> Result<Codes, String> {
    let codes = codes(name)?;
    if codes.iter().any(|code| code.level() == Level::Error) {
        return Err(format!("`{name}` is an error; only warnings and notes can be allowed"));
    }
    Ok(codes)
}
