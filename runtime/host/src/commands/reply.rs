//! What a command prints, as text or as JSON.
//!
//! Other programs read the JSON, `allog graph` among them, so its members are an interface.

use std::io::{self, Write};

use allog::__private::Frames;
use allog::{Cost, Fact, Proof, Truth, Verdict, WhyNot};

use super::evaluate::Answers;
use super::reasons::{attempts_json, proof_json};
use super::syntax::Verb;
use super::watch::Report;
use crate::arguments::Format;
pub use crate::json::string as json_string;
use crate::value::Value;

pub enum Reply {
    /// How many of the facts were newly asserted, or were asserted until now.
    Changed(usize),
    Answers(Answers),
    Known(super::about::Known),
    Cost(Cost),
    /// Whether the assumption stands.
    Assumed(bool),
    Popped(Fact),
    /// The file that was saved or loaded.
    File(String),
    Truth(Truth),
    Verdict(Verdict),
    Why(Option<Proof>),
    WhyNot(Option<WhyNot>),
    /// How many watches have been stopped.
    Unwatched(usize),
    /// Any other reply, as it is printed.
    Printed(Vec<u8>),
}

/// A reply, and what happened on the way to it.
pub struct Outcome {
    pub verb: Verb,
    pub reply: Reply,
    pub refuted: Vec<Fact>,
    pub is_contradictory: bool,
    pub reports: Vec<Report>,
}

impl Outcome {
    pub fn new(verb: Verb, reply: Reply) -> Self {
        Self { verb, reply, refuted: Vec::new(), is_contradictory: false, reports: Vec::new() }
    }

    /// Makes it independent of the frames.
    pub fn detach(&mut self, format: Format, frames: &Frames) {
        let mut bytes = Vec::new();
        let written = match format {
            Format::Text => self.reply.text(frames, &mut bytes),
            Format::Json => self.reply.json(self.verb, frames, &mut bytes),
        };
        written.expect("a vector takes any bytes");
        self.reply = Reply::Printed(bytes);
    }

    pub fn print(&self, format: Format, frames: &Frames, out: &mut dyn Write) -> io::Result<()> {
        if format == Format::Text {
            self.refuted.iter().try_for_each(|fact| writeln!(out, "refuted {fact}"))?;
            if self.is_contradictory {
                writeln!(out, "contradiction")?;
            }
            self.reply.text(frames, out)?;
            return self.reports.iter().try_for_each(|report| report.text(out));
        }
        write!(out, r#"{{"command":"{}","#, self.verb.name())?;
        if !self.refuted.is_empty() {
            let facts = self.refuted.iter().map(|fact| json_string(&fact.to_string()));
            write!(out, r#""refuted":{},"#, json_list(facts))?;
        }
        if self.is_contradictory {
            write!(out, r#""contradiction":true,"#)?;
        }
        self.reply.json(self.verb, frames, out)?;
        if !self.reports.is_empty() {
            write!(out, r#","changes":{}"#, json_list(self.reports.iter().map(Report::json)))?;
        }
        writeln!(out, "}}")
    }
}

/// The name of a variant, as commands print it.
fn word(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

impl Reply {
    pub fn preliminary(&self) -> &[String] {
        match self {
            Self::Answers(answers) => &answers.preliminary,
            _ => &[],
        }
    }

    fn text(&self, frames: &Frames, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Known(known) => known.text(frames, out),
            Self::Printed(bytes) => out.write_all(bytes),
            Self::Unwatched(_) => Ok(()),
            Self::Changed(_) | Self::Assumed(_) | Self::Popped(_) | Self::File(_) => Ok(()),
            Self::Truth(truth) => writeln!(out, "{}", word(truth)),
            Self::Verdict(verdict) => writeln!(out, "{}", word(verdict)),
            Self::Why(Some(proof)) => writeln!(out, "{proof}"),
            Self::Why(None) => {
                writeln!(out, "it does not follow; `why not` shows where rules stop")
            }
            Self::WhyNot(Some(reasons)) => writeln!(out, "{reasons}"),
            Self::WhyNot(None) => writeln!(out, "it does follow; `why` shows how"),
            Self::Cost(cost) => {
                writeln!(out, "frame_slots = {}, firings = {}", cost.frame_slots, cost.firings)
            }
            Self::Answers(answers) if answers.is_empty() => writeln!(out, "none"),
            Self::Answers(answers) if answers.shown.is_empty() => writeln!(out, "yes"),
            Self::Answers(answers) => answers.rows(frames).try_for_each(|row| {
                write_answer(row, Format::Text, out)?;
                writeln!(out)
            }),
        }
    }

    fn json(&self, verb: Verb, frames: &Frames, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Known(known) => known.json(frames, out)?,
            Self::Printed(bytes) => return out.write_all(bytes),
            Self::Unwatched(count) => write!(out, r#""stopped":{count}"#)?,
            Self::Changed(count) => write!(out, r#""changed":{count}"#)?,
            Self::Assumed(stands) => write!(out, r#""stands":{stands}"#)?,
            Self::Popped(fact) => write!(out, r#""popped":{}"#, json_string(&fact.to_string()))?,
            Self::File(name) => write!(out, r#""file":{}"#, json_string(name))?,
            Self::Truth(truth) => write!(out, r#""answer":"{}""#, word(truth))?,
            Self::Verdict(verdict) => write!(out, r#""verdict":"{}""#, word(verdict))?,
            Self::Why(proof) => {
                write!(out, r#""proof":{}"#, proof.as_ref().map_or("null".into(), proof_json))?;
            }
            Self::WhyNot(reasons) => {
                write!(
                    out,
                    r#""attempts":{}"#,
                    reasons.as_ref().map_or("null".into(), attempts_json)
                )?;
            }
            Self::Cost(cost) => {
                write!(out, r#""frame_slots":{},"firings":{}"#, cost.frame_slots, cost.firings)?;
            }
            Self::Answers(answers) => {
                write!(out, r#""answers":["#)?;
                for (at, row) in answers.rows(frames).enumerate() {
                    write!(out, "{}", if at == 0 { "" } else { "," })?;
                    write_answer(row, Format::Json, out)?;
                }
                write!(out, "]")?;
            }
        }
        if verb == Verb::Socratic {
            let queries = self.preliminary().iter().map(|it| json_string(it));
            write!(out, r#","preliminary":{}"#, json_list(queries))?;
        }
        Ok(())
    }
}

fn write_answer<'a>(
    row: impl Iterator<Item = (&'a str, Value<'a>)>,
    format: Format,
    out: &mut dyn Write,
) -> io::Result<()> {
    if format == Format::Text {
        return row.enumerate().try_for_each(|(at, (name, value))| {
            write!(out, "{}{name} = {value}", if at == 0 { "" } else { ", " })
        });
    }
    write!(out, "{{")?;
    for (at, (name, value)) in row.enumerate() {
        let comma = if at == 0 { "" } else { "," };
        write!(out, "{comma}{}:{}", json_string(name), json_value(&value))?;
    }
    write!(out, "}}")
}

/// Each answer by itself. In text, one without variables is empty.
pub fn print_each(answers: &Answers, format: Format, frames: &Frames) -> Vec<String> {
    let print = |row| {
        let mut bytes = Vec::new();
        write_answer(row, format, &mut bytes).expect("a vector takes any bytes");
        String::from_utf8(bytes).expect("it was written as text")
    };
    answers.rows(frames).map(print).collect()
}

pub fn json_value(value: &Value<'_>) -> String {
    match value {
        Value::Symbol(text) => json_string(text),
        Value::Rust(text) => json_string(text),
        Value::Char(c) => json_string(&c.to_string()),
        Value::Float(number) if number.is_infinite() => json_string(&number.to_string()),
        _ => value.to_string(),
    }
}

pub fn json_list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(","))
}
