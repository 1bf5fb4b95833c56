//! Writes a picture as a Mermaid flowchart.
//!
//! Mermaid reads a label in several languages at once, so almost every mark in one has to be
//! escaped.

use std::collections::BTreeMap;
use std::fmt::{Display, Formatter, Result};

use super::model::{Corners, GROUP_FILL, GROUP_STROKE, INK, Picture, Tone};

pub struct Mermaid<'a>(pub &'a Picture);

impl Display for Mermaid<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self(picture) = self;
        writeln!(f, "flowchart {}", picture.flow.code())?;
        for (group, title) in picture.groups.iter().enumerate() {
            writeln!(f, "  subgraph g{group} [{}]", quoted(title.lines()))?;
            self.nodes(f, Some(group), "    ")?;
            writeln!(f, "  end")?;
            writeln!(f, "  style g{group} fill:{GROUP_FILL},stroke:{GROUP_STROKE},color:{INK}")?;
        }
        self.nodes(f, None, "  ")?;
        for edge in &picture.edges {
            let back = if edge.two_way { "<" } else { "" };
            write!(f, "  n{} {back}{}", edge.from, if edge.dashed { "-.->" } else { "-->" })?;
            if !edge.text.is_empty() {
                write!(f, "|{}|", quoted(edge.text.lines()))?;
            }
            writeln!(f, " n{}", edge.to)?;
        }
        for (tone, nodes) in by_tone("n", picture.nodes.iter().map(|node| node.tone)) {
            let (name, fill, stroke) = (tone.name(), tone.fill(), tone.stroke());
            writeln!(f, "  classDef {name} fill:{fill},stroke:{stroke},color:{INK}")?;
            writeln!(f, "  class {} {name}", nodes.join(","))?;
        }
        for (tone, edges) in by_tone("", picture.edges.iter().map(|edge| edge.tone)) {
            writeln!(f, "  linkStyle {} stroke:{}", edges.join(","), tone.stroke())?;
        }
        Ok(())
    }
}

impl Mermaid<'_> {
    fn nodes(&self, f: &mut Formatter<'_>, group: Option<usize>, indent: &str) -> Result {
        self.0.members(group).try_for_each(|(id, node)| match node.corners {
            Corners::Square => writeln!(f, "{indent}n{id}[{}]", quoted(node.lines())),
            Corners::Round => writeln!(f, "{indent}n{id}({})", quoted(node.lines())),
        })
    }
}

/// The names of the nodes or edges of each tone: `prefix` and a position.
fn by_tone(prefix: &str, tones: impl Iterator<Item = Tone>) -> BTreeMap<Tone, Vec<String>> {
    let mut positions = BTreeMap::<_, Vec<_>>::new();
    for (position, tone) in tones.enumerate() {
        positions.entry(tone).or_default().push(format!("{prefix}{position}"));
    }
    positions
}

fn quoted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    format!("\"{}\"", lines.map(escape).collect::<Vec<_>>().join("<br>"))
}

/// A label is read as HTML, Markdown, mathematics and the names of icons, so only what none of them
/// gives a meaning stays as it is.
fn escape(line: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in line.char_indices() {
        let (before, after) = (&line[..at], &line[at + c.len_utf8()..]);
        let is_inert = match c {
            // Digits alone before it would start a list.
            ')' => !before.trim().chars().all(|c| c.is_ascii_digit()),
            '_' => {
                before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric)
            }
            ' ' => at > 0,
            _ => c.is_alphanumeric() || matches!(c, '(' | ','),
        };
        if is_inert {
            escaped.push(c);
        } else {
            escaped += &format!("#{};", u32::from(c));
        }
        // Mermaid's own marks for an entity start with these, so an invisible joiner follows them.
        if matches!(c, 'ﬂ' | '¶') {
            escaped += "#8288;";
        }
    }
    escaped
}
