//! Draws the facts around one value as a semantic network, found breadth first up to a limit.
//!
//! A fact of two values is a link, one of a single value is a note on that value's node, and a
//! longer one is a node of its own with a numbered link to each value after the first.

use std::collections::{BTreeMap, BTreeSet};

use allog_compiler::driver::outline::Outline;
use serde_json::Value;

use super::base::{Base, list};
use super::model::{Corners, Edge, Flow, Node, Picture, Text, Tone};
use crate::failure::{Failure, Result};
use crate::report;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Fact {
    relation: String,
    values: Vec<Term>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    Symbol(String),
    /// Any other value that commands can name, as they write it.
    Literal(String),
    /// A value of one of the user's types.
    Opaque(String),
}

/// How far to look.
#[derive(Clone, Copy)]
pub struct Reach {
    pub depth: usize,
    pub limit: usize,
    /// Whether to follow only slots, and not search for the facts that point at a frame.
    pub is_local: bool,
}

pub fn draw(base: &Base, outline: &Outline, frame: &str, reach: Reach) -> Result<Picture> {
    let Reach { depth, limit, is_local } = reach;
    let verb = if is_local { "about" } else { "scan about" };
    let centre = Term::from_argument(frame, outline);
    let (mut facts, mut seen) = (Vec::new(), BTreeSet::new());
    let (mut frontier, mut asked) = (vec![centre.clone()], BTreeSet::from([centre.clone()]));
    for _ in 0..depth {
        let frames = frontier.iter().filter_map(Term::literal);
        let commands: Vec<_> = frames.map(|frame| format!("{verb} {frame}")).collect();
        if commands.is_empty() {
            break;
        }
        let (replies, known) = (base.ask(&commands)?, facts.len());
        let found = replies.iter().flat_map(|reply| list(&reply["facts"]));
        facts.extend(found.map(|it| Fact::new(it, outline)).filter(|it| seen.insert(it.clone())));
        if facts.len() > limit {
            report::note(&format!(
                "only the nearest {limit} facts are drawn; `--limit` draws more"
            ));
            facts.truncate(limit);
            break;
        }
        let values = facts[known..].iter().flat_map(|fact| &fact.values);
        frontier = values
            .filter(|it| it.is_frame(outline) && asked.insert((*it).clone()))
            .cloned()
            .collect();
    }
    if facts.is_empty() {
        return Err(Failure::Message(format!("nothing is known about `{frame}`")));
    }
    Ok(picture(&centre, &facts, outline))
}

fn picture(centre: &Term, facts: &[Fact], outline: &Outline) -> Picture {
    let mut picture = Picture::new(&centre.label(), Flow::Right);
    let first = picture.add(Node::new(&centre.label(), Corners::Round, Tone::Orange));
    let mut frames = BTreeMap::from([(centre, first)]);
    let (mut notes, mut links) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for Fact { relation, values } in facts {
        let nodes = values.iter().map(|value| {
            let mut add = |corners, tone| picture.add(Node::new(&value.label(), corners, tone));
            // That two frames have the same number or flag does not connect them.
            if value == centre || value.is_frame(outline) {
                *frames.entry(value).or_insert_with(|| add(Corners::Round, Tone::Blue))
            } else {
                add(Corners::Round, Tone::Plain)
            }
        });
        match nodes.collect::<Vec<_>>()[..] {
            [] => {}
            [frame] => notes.entry(frame).or_default().push(relation.clone()),
            [from, to] if from == to => {
                notes.entry(from).or_default().push(format!("{relation} itself"))
            }
            [from, to] => links.entry((from, to)).or_default().push(relation.clone()),
            [from, ref rest @ ..] => {
                let hub = picture.add(Node::new(relation, Corners::Square, Tone::Plain));
                links.entry((from, hub)).or_default().push("1".to_owned());
                for (&to, column) in rest.iter().zip(2..) {
                    links.entry((hub, to)).or_default().push(format!("{column}"));
                }
            }
        }
    }
    for (frame, relations) in notes {
        picture.nodes[frame].note = Text::new([relations.join(", ")]);
    }
    for ((from, to), relations) in links {
        let dashed = relations.iter().all(|relation| relation.starts_with('~'));
        let text = Text::new([relations.join(", ")]);
        picture.edges.push(Edge { text, dashed, ..Edge::new(from, to, Tone::Plain) });
    }
    picture
}

impl Fact {
    fn new(json: &Value, outline: &Outline) -> Self {
        let relation = json["relation"].as_str().unwrap_or_default().to_owned();
        let declared =
            outline.relations.iter().find(|it| it.name == relation.trim_start_matches('~'));
        let ty =
            |at: usize| declared.and_then(|it| it.columns.get(at)).map_or("Symbol", String::as_str);
        let values = list(&json["values"]).iter().enumerate();
        Self { values: values.map(|(at, value)| Term::new(value, ty(at))).collect(), relation }
    }
}

impl Term {
    fn new(json: &Value, ty: &str) -> Self {
        match (json.as_str(), ty) {
            (None, _) => Self::Literal(json.to_string()),
            (Some(text), "Symbol") => Self::Symbol(text.to_owned()),
            (Some(text), "char") => Self::Literal(format!("'{}'", text.escape_debug())),
            (Some(text), _) => Self::Opaque(text.to_owned()),
        }
    }

    /// Reads `--frame`. Text such as `7` is a number if some relation's first column could hold
    /// it, and otherwise a symbol.
    fn from_argument(text: &str, outline: &Outline) -> Self {
        let is_literal =
            matches!(serde_json::from_str(text), Ok(Value::Number(_) | Value::Bool(_)));
        let literal = Self::Literal(text.to_owned());
        if (is_literal || text.starts_with('\'')) && literal.is_frame(outline) {
            return literal;
        }
        Self::Symbol(serde_json::from_str(text).unwrap_or_else(|_| text.to_owned()))
    }

    fn literal(&self) -> Option<String> {
        match self {
            Self::Symbol(text) => Some(format!("{text:?}")),
            Self::Literal(text) => Some(text.clone()),
            Self::Opaque(_) => None,
        }
    }

    /// Whether the value can have slots of its own.
    fn is_frame(&self, outline: &Outline) -> bool {
        let Self::Literal(text) = self else { return true };
        let declared = outline.relations.iter().filter(|relation| relation.declared);
        declared.filter_map(|relation| relation.columns.first()).any(|ty| match ty.as_str() {
            "bool" => text.parse::<bool>().is_ok(),
            "char" => text.starts_with('\''),
            "f64" => text.parse::<f64>().is_ok(),
            _ => ty.starts_with(['i', 'u']) && text.trim_start_matches('-').parse::<u128>().is_ok(),
        })
    }

    /// A symbol keeps its quotes only where it could be taken for something else.
    fn label(&self) -> String {
        match self {
            Self::Symbol(text)
                if !text.starts_with(char::is_alphabetic) || text.parse::<bool>().is_ok() =>
            {
                format!("{text:?}")
            }
            Self::Symbol(text) | Self::Literal(text) | Self::Opaque(text) => text.clone(),
        }
    }
}
