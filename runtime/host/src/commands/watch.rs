//! `watch` and `unwatch`: paths that are asked again after each command, and how their answers differ.

use std::collections::HashSet;
use std::io::{self, Write};

use super::lexer::Token;
use super::plan::Question;
use super::reply::{json_list, json_string};

/// The path of a watch, by which it is known.
#[derive(Clone)]
pub struct Label {
    /// As it was written, but on one line.
    pub text: String,
    words: Vec<String>,
}

impl Label {
    pub fn new(text: &str, tokens: &[Token]) -> Self {
        let words = Vec::from_iter(tokens.iter().map(|token| text[token.span.clone()].to_owned()));
        let mut text = String::new();
        for (at, word) in words.iter().enumerate() {
            let is_apart = at > 0 && tokens[at - 1].span.end < tokens[at].span.start;
            text.extend([if is_apart { " " } else { "" }, word]);
        }
        Self { text, words }
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.words == other.words
    }
}

pub struct Watch {
    pub label: Label,
    pub question: Question,
    /// Each as it is printed, in order. Text outlasts the frames of values that are freed.
    pub answers: Vec<String>,
}

/// What a command has done to a watch.
pub struct Report {
    pub path: String,
    /// The answers that have gone and those that have come, or why the watch has ended.
    pub change: Result<[Vec<String>; 2], String>,
}

/// The answers that are not among `others`.
fn lacking(answers: &[String], others: &[String]) -> Vec<String> {
    let others = HashSet::<&String>::from_iter(others);
    answers.iter().filter(|answer| !others.contains(answer)).cloned().collect()
}

impl Watch {
    /// Takes the answers that hold now, and reports them if they are others.
    pub fn update(&mut self, answers: Vec<String>) -> Option<Report> {
        let old = std::mem::replace(&mut self.answers, answers);
        (old != self.answers).then(|| Report {
            path: self.label.text.clone(),
            change: Ok([lacking(&old, &self.answers), lacking(&self.answers, &old)]),
        })
    }
}

impl Report {
    pub fn text(&self, out: &mut dyn Write) -> io::Result<()> {
        for (sign, answers) in ["-", "+"].iter().zip(self.change.iter().flatten()) {
            for answer in answers {
                let colon = if answer.is_empty() { "" } else { ": " };
                writeln!(out, "{sign} {}{colon}{answer}", self.path)?;
            }
        }
        Ok(())
    }

    pub fn json(&self) -> String {
        let path = json_string(&self.path);
        match &self.change {
            Ok(sides) => {
                let [removed, added] = sides.each_ref().map(|it| json_list(it.iter().cloned()));
                format!(r#"{{"watch":{path},"added":{added},"removed":{removed}}}"#)
            }
            Err(cause) => format!(r#"{{"watch":{path},"error":{}}}"#, json_string(cause)),
        }
    }
}
