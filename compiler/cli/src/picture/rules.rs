//! Draws the rules, as a graph of what depends on what.
//!
//! Arrows follow the facts: from relations into a rule, and from it to its heads. In a large
//! program some lines and texts are left out, as the constants here say.

use std::collections::{BTreeMap, BTreeSet};

use allog_compiler::driver::outline::{Direction, Outline, Read, Rule};
use clap::ValueEnum;

use super::model::{Corners, Edge, Flow, Node, Picture, Text, Tone};
use crate::failure::{Failure, Result};

/// With more rules than this, their texts would crowd out the structure.
const MOST_TEXTS: usize = 12;
/// A relation that more rules than this read is named in each of them, since that many lines from
/// one box would cross the whole picture.
const MOST_READERS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Detail {
    /// The rule as it was written
    Text,
    /// Its arrow and line number
    Line,
}

pub fn draw(outline: &Outline, wanted: &[String], detail: Option<Detail>) -> Result<Picture> {
    let (relations, rules) = select(outline, wanted)?;
    let by_size = if rules.len() <= MOST_TEXTS { Detail::Text } else { Detail::Line };
    let files: BTreeSet<_> = rules.iter().map(|rule| place(rule).0).collect();

    let detail = detail.unwrap_or(by_size);
    let hubs = hubs(&rules);

    let mut picture = Picture::new(&outline.name, Flow::Down);
    let (mut nodes, mut groups) = (BTreeMap::new(), BTreeMap::new());
    for relation in relations {
        let (mut node, home) = relation_node(outline, relation, hubs.get(&relation));
        node.group = home.map(|home| {
            *groups.entry(home).or_insert_with(|| {
                picture
                    .groups
                    .push(Text::new([format!("partition {}", outline.partitions[home].title)]));
                picture.groups.len() - 1
            })
        });
        nodes.insert(relation, picture.add(node));
    }
    for rule in rules {
        let is_named = |read: &&Read| {
            hubs.contains_key(&read.relation)
                && read.gap.is_none()
                && !rule.heads.contains(&read.relation)
        };
        let (named, drawn): (Vec<_>, Vec<_>) = rule.reads.iter().partition(is_named);
        let mut node = rule_node(rule, detail, files.len() > 1);
        if detail == Detail::Line {
            let name = |read: &Read| {
                format!("{} {}", manner(read, detail), outline.relations[read.relation].name)
            };
            let names: BTreeSet<_> = named.into_iter().map(name).collect();
            node.note = Text::new(names.iter().map(|name| name.trim_start()));
        }
        // A rule stands in the partition whose operations run it.
        let trigger = match rule.direction {
            Direction::IfAdded => rule.reads.first().map(|read| &read.relation),
            _ => rule.heads.first(),
        };
        node.group = trigger.and_then(|relation| picture.nodes[nodes[relation]].group);
        let (tone, id) = (node.tone, picture.add(node));
        let (mut heads, mut seen) = (BTreeSet::from_iter(&rule.heads), BTreeSet::new());
        for read in drawn {
            if seen.insert((read.relation, manner(read, detail), read.gap.is_some())) {
                let edge = read_edge(read, detail, Edge::new(nodes[&read.relation], id, tone));
                let two_way = edge.text.is_empty() && heads.remove(&read.relation);
                // A recursive rule stands above its head, with the other rules for that.
                let (from, to) = if two_way { (edge.to, edge.from) } else { (edge.from, edge.to) };
                picture.edges.push(Edge { from, to, two_way, ..edge });
            }
        }
        picture.edges.extend(heads.into_iter().map(|head| Edge::new(id, nodes[head], tone)));
    }
    Ok(picture)
}

/// The relations that too many rules read to draw a line to each, with the number of those rules.
fn hubs(rules: &[&Rule]) -> BTreeMap<usize, usize> {
    let mut readers = BTreeMap::new();
    for rule in rules {
        let reads: BTreeSet<_> = rule.reads.iter().map(|read| read.relation).collect();
        reads.into_iter().for_each(|relation| *readers.entry(relation).or_default() += 1);
    }
    // The lines of a derived relation are the structure of the program.
    for head in rules.iter().flat_map(|rule| &rule.heads) {
        readers.remove(head);
    }
    readers.retain(|_, count| *count > MOST_READERS);
    readers
}

/// What the wanted relations depend on, or everything if none is named.
fn select<'a>(outline: &'a Outline, wanted: &[String]) -> Result<(BTreeSet<usize>, Vec<&'a Rule>)> {
    let position = |name: &String| {
        let found = outline.relations.iter().position(|relation| relation.name == *name);
        found.ok_or_else(|| Failure::Message(format!("the program has no relation `{name}`")))
    };
    let mut open: Vec<usize> = wanted.iter().map(position).collect::<Result<_>>()?;
    let mut needed = BTreeSet::new();
    while let Some(relation) = open.pop() {
        if needed.insert(relation) {
            let rules = outline.rules.iter().filter(|rule| rule.heads.contains(&relation));
            open.extend(rules.flat_map(|rule| &rule.reads).map(|read| read.relation));
        }
    }
    let is_shown =
        |rule: &&Rule| wanted.is_empty() || rule.heads.iter().any(|it| needed.contains(it));
    let rules: Vec<_> = outline.rules.iter().filter(is_shown).collect();
    if wanted.is_empty() {
        needed.extend((0..outline.relations.len()).filter(|&id| outline.relations[id].declared));
    }
    for rule in &rules {
        needed.extend(rule.reads.iter().map(|read| &read.relation).chain(&rule.heads));
    }
    Ok((needed, rules))
}

/// Also gives the partition to draw it in. Boxes cannot overlap, so a note names any others.
fn relation_node(outline: &Outline, id: usize, readers: Option<&usize>) -> (Node, Option<usize>) {
    let relation = &outline.relations[id];
    let (mut notes, mut home) = (vec![relation.attributes.join(", ")], None);
    for (position, partition) in outline.partitions.iter().enumerate() {
        for (_, frames) in partition.slots.iter().filter(|(slot, _)| *slot == id) {
            let title = &partition.title;
            match (frames, home) {
                (None, None) => home = Some(position),
                (None, Some(_)) => notes.push(format!("also in {title}")),
                (Some(frames), _) => notes.push(format!("in {title} for {}", frames.join(", "))),
            }
        }
    }
    notes.extend(readers.map(|count| format!("read by {count} rules")));
    notes.extend(relation.doubtful.then(|| "may be incomplete".to_owned()));
    let tone = if relation.doubtful { Tone::Red } else { Tone::Plain };
    let tooltip = Text::new([format!("{}({})", relation.name, relation.columns.join(", "))]);
    let node = Node::new(&relation.name, Corners::Square, tone);
    (Node { note: Text::new(notes), tooltip, ..node }, home)
}

fn rule_node(rule: &Rule, detail: Detail, name_files: bool) -> Node {
    let (arrow, words, tone) = match rule.direction {
        Direction::IfNeeded => ("<-", "if needed", Tone::Blue),
        Direction::IfAdded => ("->", "if added", Tone::Orange),
        Direction::Query => ("query", "query", Tone::Green),
    };
    let caption = format!("{words}, {}", rule.origin);
    match detail {
        Detail::Text => {
            Node { note: Text::new([caption]), ..Node::new(&rule.text, Corners::Round, tone) }
        }
        Detail::Line => {
            let place = if name_files { &rule.origin } else { place(rule).1 };
            let node = Node::new(&format!("{arrow} {place}"), Corners::Round, tone);
            Node { tooltip: Text::new([&rule.text, &caption]), ..node }
        }
    }
}

/// The file and the line.
fn place(rule: &Rule) -> (&str, &str) {
    rule.origin.rsplit_once(':').unwrap_or(("", &rule.origin))
}

fn manner(read: &Read, detail: Detail) -> String {
    let view = read.view.as_deref().filter(|_| detail == Detail::Text);
    let words = [read.under, read.stored_only.then_some("retrieve"), view];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn read_edge(read: &Read, detail: Detail, plain: Edge) -> Edge {
    let (warning, tone) =
        if read.gap.is_some() { ("may miss facts", Tone::Red) } else { ("", plain.tone) };
    let (text, tooltip) = (Text::new([&manner(read, detail), warning]), Text::new(&read.gap));
    Edge { text, tooltip, tone, dashed: read.under.is_some(), ..plain }
}
