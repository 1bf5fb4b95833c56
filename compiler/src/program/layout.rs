//! A rule as it was written: enough to point at a variable, and to rewrite the path.

use super::{RelationId, Rule, VarId};
use crate::source::Location;

#[derive(Default)]
pub struct Layout {
    /// One for each variable of the rule.
    pub mentions: Vec<Mention>,
    /// The arrow, and the heads with their text. A query has neither.
    pub conclusion: Option<(Location, Location, String)>,
    pub path: Vec<Written>,
    /// The variables in the frame of a `<-` rule's head.
    pub given: Vec<VarId>,
    /// Whether a name stands for two variables only because of the order of the steps.
    pub shadows: bool,
    /// Whether no other order can be offered: its other heads were made from the same path, or an
    /// aggregate has alternatives.
    pub shared: bool,
    /// Whether `path` is not what stands in the rule's own text, because of a `when`, a group or
    /// alternatives.
    pub is_assembled: bool,
}

/// What the user knows a variable as. One that the compiler made borrows from the term it stands
/// for.
#[derive(Clone)]
pub struct Mention {
    pub name: String,
    /// The first occurrence in the path, or else any.
    pub at: Location,
    pub in_head: Option<Location>,
}

impl Rule {
    /// What to call a variable in a message, and where to point.
    pub fn mention(&self, var: VarId) -> Mention {
        let written = self.layout.as_ref().and_then(|layout| layout.mentions.get(var)).cloned();
        written.unwrap_or_else(|| Mention {
            name: self.variables[var].name.to_string(),
            at: self.at.clone(),
            in_head: None,
        })
    }
}

/// One step as written, which may have become several.
pub struct Written {
    pub text: String,
    pub at: Location,
    /// What must be bound before it, a frame aside.
    pub needs: Vec<VarId>,
    /// What is bound after it.
    pub binds: Vec<VarId>,
    pub form: Form,
}

pub enum Form {
    Proposition(Proposition),
    /// A `!` or an aggregate, with the text on either side of its path.
    Nested(String, Vec<Written>, &'static str),
    Other,
}

pub struct Proposition {
    pub relation: RelationId,
    /// The column that it is entered by; none for a slot of the root frame.
    pub frame: Option<usize>,
    pub retrieve: bool,
    /// In column order: the text, and the variables that fix its value if any can.
    pub arguments: Vec<(String, Option<Vec<VarId>>)>,
}
