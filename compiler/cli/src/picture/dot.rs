//! Writes a picture in DOT, the language of Graphviz, which lays it out.
//!
//! Any text may come from the user's facts, and so is quoted.

use std::fmt::{Display, Formatter, Result};

use super::model::{Corners, GROUP_FILL, GROUP_STROKE, Picture, Text};

pub struct Dot<'a>(pub &'a Picture);

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self(picture) = self;
        writeln!(f, "digraph {} {{", quoted(picture.title.lines()))?;
        writeln!(f, "  graph [rankdir={} fontname=monospace fontsize=11];", picture.flow.code())?;
        writeln!(f, "  node [shape=box fontname=monospace fontsize=11];")?;
        writeln!(f, "  edge [fontname=monospace fontsize=10];")?;
        for (group, title) in picture.groups.iter().enumerate() {
            let title = quoted(title.lines());
            writeln!(f, "  subgraph cluster_{group} {{")?;
            writeln!(
                f,
                r#"    graph [label={title} color="{GROUP_STROKE}" bgcolor="{GROUP_FILL}"];"#
            )?;
            self.nodes(f, Some(group), "    ")?;
            writeln!(f, "  }}")?;
        }
        self.nodes(f, None, "  ")?;
        for edge in &picture.edges {
            let (from, to, stroke) = (edge.from, edge.to, edge.tone.stroke());
            let texts = attribute("label", &edge.text) + &attribute("tooltip", &edge.tooltip);
            let style = if edge.dashed { " style=dashed" } else { "" };
            let heads = if edge.two_way { " dir=both" } else { "" };
            writeln!(f, r#"  n{from} -> n{to} [{texts}color="{stroke}"{style}{heads}];"#)?;
        }
        writeln!(f, "}}")
    }
}

impl Dot<'_> {
    fn nodes(&self, f: &mut Formatter<'_>, group: Option<usize>, indent: &str) -> Result {
        self.0.members(group).try_for_each(|(id, node)| {
            writeln!(
                f,
                r#"{indent}n{id} [label={} {}color="{}" fillcolor="{}" style="filled{}"];"#,
                quoted(node.lines()),
                attribute("tooltip", &node.tooltip),
                node.tone.stroke(),
                node.tone.fill(),
                if node.corners == Corners::Round { ",rounded" } else { "" },
            )
        })
    }
}

fn attribute(name: &str, text: &Text) -> String {
    if text.is_empty() { String::new() } else { format!("{name}={} ", quoted(text.lines())) }
}

/// Graphviz expands both `\N` and `&lt;` in a string.
fn quoted<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let escape = |line: &str| line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.map(escape).collect::<Vec<_>>().join(r"\n"))
}
