//! `allog graph`.
//!
//! A subject ([`rules`], [`network`] or [`proof`]) makes a [`Picture`], and a format ([`dot`],
//! [`mermaid`] or [`svg`]) writes it. Neither knows of the other.

mod base;
mod dot;
mod layout;
mod mermaid;
mod model;
mod network;
mod proof;
mod route;
mod rules;
mod svg;

use std::ffi::OsString;
use std::path::PathBuf;

use allog_compiler::driver::Target;
use clap::builder::RangedU64ValueParser;
use clap::{ArgGroup, Args, ValueEnum, ValueHint};

use self::base::Base;
use crate::arguments::{Levels, Scripts};
use crate::commands::{compile_and_report, executable, refuse_to_overwrite_source};
use crate::failure::{Failure, Result};
use crate::output;

const FACTS: &str = "Pictures of facts";

#[derive(Args)]
#[command(group = ArgGroup::new("facts").args(["frame", "why"]))]
#[command(group = ArgGroup::new("inputs").args(["--script", "-e", "fact_dir", "limit"]).multiple(true).requires("facts"))]
pub struct Graph {
    /// The program
    file: PathBuf,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format [default: by OUT's extension (.dot, .gv, .mmd, .svg), else dot]
    #[arg(long)]
    format: Option<Format>,
    /// Draw only this relation and what it depends on; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with = "facts")]
    relation: Vec<String>,
    /// What to show of each rule [default: text for up to 12 rules, else line]
    #[arg(long, conflicts_with = "facts")]
    rules: Option<rules::Detail>,
    /// Draw the rules as a batch run directs them
    #[arg(long, conflicts_with = "facts")]
    batch: bool,
    /// Draw the network around a frame: a symbol, or a literal as commands write it
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, help_heading = FACTS)]
    frame: Option<String>,
    /// How many links to follow from the frame
    #[arg(long, value_name = "N", default_value = "2", value_parser = positive())]
    #[arg(requires = "frame", help_heading = FACTS)]
    depth: usize,
    /// Follow only slots, and do not search for the facts that point at a frame
    #[arg(long, requires = "frame", help_heading = FACTS)]
    local: bool,
    /// Draw the proof of a fact
    #[arg(long, value_name = "FACT", help_heading = FACTS)]
    why: Option<String>,
    /// Draw at most N facts, the nearest first
    #[arg(long, value_name = "N", default_value = "100", value_parser = positive())]
    #[arg(help_heading = FACTS)]
    limit: usize,
    /// Read each input from DIR/NAME.facts [default: .]
    #[arg(short = 'F', long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(help_heading = FACTS)]
    fact_dir: Option<OsString>,
    #[command(flatten, next_help_heading = FACTS)]
    scripts: Scripts,
    #[command(flatten)]
    levels: Levels,
}

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Dot,
    Mermaid,
    Svg,
}

impl Graph {
    fn file_to_write(&self) -> Option<&PathBuf> {
        self.output.as_ref().filter(|path| path.as_os_str() != "-")
    }

    fn format(&self) -> Result<Format> {
        let extension = self.file_to_write().and_then(|path| path.extension());
        let extension = extension.map(|it| it.to_string_lossy().to_lowercase());
        match (self.format, extension.as_deref()) {
            (Some(format), _) => Ok(format),
            (None, None | Some("dot" | "gv")) => Ok(Format::Dot),
            (None, Some("mmd" | "mermaid")) => Ok(Format::Mermaid),
            (None, Some("svg")) => Ok(Format::Svg),
            (None, Some(other)) => Err(Failure::Usage(format!(
                "`.{other}` names no format; end the name in .dot, .mmd or .svg, or give `--format`"
            ))),
        }
    }
}

pub fn graph(arguments: &Graph) -> Result {
    let format = arguments.format()?;
    let target = match (&arguments.frame, &arguments.why) {
        (None, None) => Target::Library { batch: arguments.batch },
        _ => Target::Live,
    };
    let compilation = compile_and_report(&arguments.file, &arguments.levels.options(target));
    let outline = compilation.outline().ok_or(Failure::PROGRAM)?;
    if let Some(path) = arguments.file_to_write() {
        refuse_to_overwrite_source(&compilation, path)?;
    }
    let base = || {
        let executable = executable(&compilation, &arguments.file)?;
        Base::new(executable, arguments.fact_dir.as_deref(), &arguments.scripts)
    };
    let picture = match (&arguments.frame, &arguments.why) {
        (Some(frame), _) => {
            let Graph { depth, limit, local, .. } = *arguments;
            network::draw(
                &base()?,
                &outline,
                frame,
                network::Reach { depth, limit, is_local: local },
            )?
        }
        (_, Some(fact)) => proof::draw(&base()?, fact, arguments.limit)?,
        _ => rules::draw(&outline, &arguments.relation, arguments.rules)?,
    };
    let text = match format {
        Format::Dot => dot::Dot(&picture).to_string(),
        Format::Mermaid => mermaid::Mermaid(&picture).to_string(),
        Format::Svg => svg::Svg(&picture).to_string(),
    };
    match arguments.file_to_write() {
        Some(path) => output::replace(path, text.as_bytes(), output::Purpose::Text),
        None => output::print(&text),
    }
}
