//! Draws the proof that `why` gives, with its conclusion on top.
//!
//! A fact that it uses twice is drawn once. A proof with more facts than the limit is cut short.

use std::collections::BTreeMap;

use serde_json::Value;

use super::base::{Base, list};
use super::model::{Corners, Edge, Flow, Node, Picture, Text, Tone};
use crate::failure::{Failure, Result};
use crate::report;

pub fn draw(base: &Base, fact: &str, limit: usize) -> Result<Picture> {
    let fact = fact.trim().trim_end_matches(';');
    let replies = base.ask(&[format!("why {fact}")])?;
    let steps = replies.last().map_or(&[][..], |reply| list(&reply["proof"]));
    if steps.is_empty() {
        return Err(Failure::Message(format!("`{fact}` has no proof to draw")));
    }

    let mut picture = Picture::new(&format!("why {fact}"), Flow::Up);
    // Breadth first, so that a limit cuts off what is furthest from the conclusion.
    let (mut order, mut nodes) = (vec![0], BTreeMap::from([(0, 0)]));
    while let Some(&position) = order.get(picture.nodes.len()) {
        let (step, id) = (&steps[position], picture.nodes.len());
        let premises = list(&step["premises"]).iter().filter_map(Value::as_u64);
        let mut premises: Vec<_> = premises.map(|it| it as usize).collect();
        premises.dedup();
        let mut is_cut = false;
        for premise in premises {
            if !nodes.contains_key(&premise) && order.len() < limit {
                nodes.insert(premise, order.len());
                order.push(premise);
            }
            match nodes.get(&premise) {
                Some(&from) => picture.edges.push(Edge::new(from, id, Tone::Plain)),
                None => is_cut = true,
            }
        }
        picture.add(node(step, is_cut));
    }
    if order.len() == limit && steps.len() > limit {
        report::note(&format!("{limit} of {} steps are drawn; `--limit` draws more", steps.len()));
    }
    Ok(picture)
}

fn node(step: &Value, is_cut: bool) -> Node {
    let field = |name: &str| step[name].as_str().unwrap_or_default();
    let (corners, tone) = match field("reason") {
        "rule" => (Corners::Square, Tone::Blue),
        "asserted" => (Corners::Square, Tone::Green),
        "assumed" | "lemma" => (Corners::Square, Tone::Orange),
        "contradiction" => (Corners::Square, Tone::Red),
        _ => (Corners::Round, Tone::Plain),
    };
    let reason = if field("reason") == "rule" { "" } else { field("reason") };
    let notes =
        [reason, field("rule"), field("source"), if is_cut { "premises left out" } else { "" }];
    Node { note: Text::new(notes), ..Node::new(field("fact"), corners, tone) }
}
