//! `socratic`, with its preliminary queries as text.

use std::fmt;

use allog_core::base::questions::complete;
use allog_core::engine::Engine;
use allog_core::{Frame, RelationId};

use crate::error::Error;
use crate::fact::Value;

/// A query that `socratic` ran first, and that derived something. It prints as `r("a", _)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Preliminary(String);

impl fmt::Display for Preliminary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Runs the queries after which a slot is complete, and lists those that found something.
#[inline]
pub fn socratic(
    engine: &mut Engine,
    id: RelationId,
    frame: Frame,
) -> Result<Vec<Preliminary>, Error> {
    let frame = if engine.schema().relation(id).columns.is_empty() { 0 } else { frame };
    let queries = engine.operate(|base| complete(base, id, Some(frame)))?;
    let spell = |(id, frame)| {
        let relation = engine.schema().relation(id);
        let mut arguments = vec!["_".to_owned(); relation.columns.len()];
        if let Some(column) = relation.columns.first() {
            arguments[0] = Value::of_frame(engine.base(), column, frame).to_string();
        }
        Preliminary(format!("{}({})", relation.name, arguments.join(", ")))
    };
    Ok(queries.into_iter().map(spell).collect())
}
