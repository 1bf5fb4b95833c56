//! `about FRAME` and `scan about FRAME`, which list the facts around one value.
//!
//! `about` reads the facts that start with the value. Finding the others takes `scan`, which reads
//! whole relations.

use std::cmp::Ordering;
use std::io::{self, Write};

use allog::__private::{Engine, Frame, Frames, RelationId, Schema, about};

use super::error::{Code, Error};
use super::evaluate::Stop;
use super::reply::{json_string, json_value};
use super::syntax::{Term, TermKind};
use crate::value::{Codec, Value};

/// What to look for.
pub struct About {
    frame: Value<'static>,
    scans: bool,
}

/// Facts, by relation and then by value.
pub struct Known {
    schema: &'static Schema,
    facts: Vec<(RelationId, Vec<Frame>)>,
}

impl About {
    pub fn new(frame: Term, scans: bool) -> Result<Self, Error> {
        match frame.kind {
            TermKind::Literal(frame) => Ok(Self { frame, scans }),
            _ => Err(Error::new(Code::UnboundVariable, &frame.span, "`about` needs a literal")
                .help("a symbol goes in double quotes".to_owned())),
        }
    }

    pub fn run(&self, engine: &mut Engine) -> Result<Known, Stop> {
        let schema = engine.schema();
        let mut facts = about(
            engine,
            &mut |frames, column| Codec::new(schema, column).intern(frames, &self.frame),
            self.scans,
        )?;
        for group in facts.chunk_by_mut(|one, other| one.0 == other.0) {
            let codecs = Codec::of_relation(schema, group[0].0);
            group.sort_by(|(_, one), (_, other)| {
                let compare =
                    |(at, it): (usize, &Codec)| it.compare(engine.frames(), one[at], other[at]);
                codecs
                    .iter()
                    .enumerate()
                    .map(compare)
                    .find(|it| it.is_ne())
                    .unwrap_or(Ordering::Equal)
            });
        }
        Ok(Known { schema, facts })
    }
}

impl Known {
    /// The name of each fact's relation, and its values as `show` writes them.
    fn shown(
        &self,
        frames: &Frames,
        show: fn(&Value<'_>) -> String,
    ) -> impl Iterator<Item = (&str, Vec<String>)> {
        self.facts.iter().map(move |(relation, row)| {
            let cells = Codec::of_relation(self.schema, *relation).into_iter().zip(row);
            let values = cells.map(|(codec, &frame)| show(&codec.value(frames, frame)));
            (self.schema.relations[*relation].name, values.collect())
        })
    }

    pub fn text(&self, frames: &Frames, out: &mut dyn Write) -> io::Result<()> {
        if self.facts.is_empty() {
            return writeln!(out, "none");
        }
        let mut facts = self.shown(frames, |value| value.to_string());
        facts.try_for_each(|(relation, values)| writeln!(out, "{relation}({})", values.join(", ")))
    }

    pub fn json(&self, frames: &Frames, out: &mut dyn Write) -> io::Result<()> {
        let facts = self.shown(frames, json_value).map(|(relation, values)| {
            format!(r#"{{"relation":{},"values":[{}]}}"#, json_string(relation), values.join(","))
        });
        write!(out, r#""facts":[{}]"#, Vec::from_iter(facts).join(","))
    }
}
