//! Writes a picture as a self-contained SVG image, with no script, style sheet or link.
//!
//! Unlike the other formats it needs positions, which `layout` gives.

use std::collections::BTreeSet;
use std::fmt::{Display, Formatter, Result};

use super::layout::{self, Area, Font, MAIN, Point, Route, SMALL};
use super::model::{
    Corners, Edge, FAINT_INK, Flow, GROUP_FILL, GROUP_STROKE, INK, Node, Picture, Text, Tone,
};

const MARGIN: f64 = 16.0;
const FONTS: &str = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace";

pub struct Svg<'a>(pub &'a Picture);

impl Display for Svg<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self(picture) = self;
        let layout = layout::arrange(picture);
        let page = grown(layout.extent(), MARGIN);
        let (Point { x, y }, Area { width, height, .. }) = (page.corner(), page);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="{x:.0} {y:.0} {width:.0} {height:.0}" font-family="{FONTS}" text-anchor="middle">"#
        )?;
        title(f, &picture.title)?;
        let tones: BTreeSet<_> = picture.edges.iter().map(|edge| edge.tone).collect();
        tones.into_iter().try_for_each(|tone| arrowhead(f, tone))?;
        rectangle(f, grown(page, 1.0), 0, "#ffffff", "none")?;
        for &area in &layout.groups {
            rectangle(f, area, 8, GROUP_FILL, GROUP_STROKE)?;
        }
        let edges = || picture.edges.iter().zip(&layout.edges);
        edges().try_for_each(|(edge, route)| line(f, edge, route, picture.flow))?;
        // Text comes last, so that no line crosses it.
        for (text, area) in picture.groups.iter().zip(&layout.groups) {
            let (width, height, corner) = (SMALL.width(text), SMALL.height(text), area.corner());
            let centre = Point::new(corner.x + width / 2.0 + 8.0, corner.y + height / 2.0 + 3.0);
            label(f, text, Area { centre, width, height }, FAINT_INK, GROUP_FILL)?;
        }
        for (edge, route) in edges().filter(|(edge, _)| !edge.text.is_empty()) {
            label(f, &edge.text, route.label, edge.tone.stroke(), "#ffffff")?;
        }
        picture.nodes.iter().zip(&layout.nodes).try_for_each(|(it, &area)| node(f, it, area))?;
        writeln!(f, "</svg>")
    }
}

fn grown(area: Area, margin: f64) -> Area {
    Area { width: area.width + 2.0 * margin, height: area.height + 2.0 * margin, ..area }
}

fn arrowhead(f: &mut Formatter<'_>, tone: Tone) -> Result {
    writeln!(
        f,
        r#"<marker id="{}" markerWidth="8" markerHeight="7" refX="8" refY="3.5" orient="auto-start-reverse" markerUnits="userSpaceOnUse"><path d="M0 0L8 3.5L0 7z" fill="{}"/></marker>"#,
        tone.name(),
        tone.stroke(),
    )
}

fn node(f: &mut Formatter<'_>, node: &Node, area: Area) -> Result {
    writeln!(f, "<g>")?;
    title(f, &node.tooltip)?;
    let radius = if node.corners == Corners::Round { 13 } else { 2 };
    rectangle(f, area, radius, node.tone.fill(), node.tone.stroke())?;
    let top = area.centre.y - (MAIN.height(&node.text) + SMALL.height(&node.note)) / 2.0;
    lines(f, &node.text, Point::new(area.centre.x, top), MAIN, INK)?;
    let below = Point::new(area.centre.x, top + MAIN.height(&node.text));
    lines(f, &node.note, below, SMALL, FAINT_INK)?;
    writeln!(f, "</g>")
}

fn line(f: &mut Formatter<'_>, edge: &Edge, route: &Route, flow: Flow) -> Result {
    write!(f, r#"<path d=""#)?;
    let mut last: Option<Point> = None;
    for &[start, end] in route.points.as_chunks().0 {
        match (last.replace(end), flow) {
            (None, _) => write!(f, "M")?,
            (Some(last), Flow::Right) => {
                let x = last.x.midpoint(start.x);
                write!(f, "C{x:.1} {:.1} {x:.1} {:.1} ", last.y, start.y)?;
            }
            (Some(last), Flow::Down | Flow::Up) => {
                let y = last.y.midpoint(start.y);
                write!(f, "C{:.1} {y:.1} {:.1} {y:.1} ", last.x, start.x)?;
            }
        }
        write!(f, "{:.1} {:.1}L{:.1} {:.1}", start.x, start.y, end.x, end.y)?;
    }
    let (stroke, head) = (edge.tone.stroke(), edge.tone.name());
    write!(f, r#"" fill="none" stroke="{stroke}" stroke-width="1.2" marker-end="url(#{head})""#)?;
    if edge.two_way {
        write!(f, r#" marker-start="url(#{head})""#)?;
    }
    write!(f, "{}>", if edge.dashed { r#" stroke-dasharray="5 3""# } else { "" })?;
    title(f, &edge.tooltip)?;
    writeln!(f, "</path>")
}

fn label(f: &mut Formatter<'_>, text: &Text, area: Area, ink: &str, paper: &str) -> Result {
    rectangle(f, grown(area, 1.0), 2, paper, "none")?;
    lines(f, text, Point::new(area.centre.x, area.corner().y), SMALL, ink)
}

fn rectangle(f: &mut Formatter<'_>, area: Area, radius: u8, fill: &str, stroke: &str) -> Result {
    let (Point { x, y }, Area { width, height, .. }) = (area.corner(), area);
    writeln!(
        f,
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" rx="{radius}" fill="{fill}" stroke="{stroke}"/>"#
    )
}

/// Hangs the text from the middle of its upper edge.
fn lines(f: &mut Formatter<'_>, text: &Text, top: Point, font: Font, ink: &str) -> Result {
    text.lines().zip(0u32..).try_for_each(|(line, row)| {
        let (x, y) = (top.x, top.y + font.line_height * (f64::from(row) + 0.76));
        let (size, line) = (font.size, escape(line));
        writeln!(
            f,
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" fill="{ink}" xml:space="preserve">{line}</text>"#
        )
    })
}

fn title(f: &mut Formatter<'_>, text: &Text) -> Result {
    if text.is_empty() {
        return Ok(());
    }
    writeln!(f, "<title>{}</title>", text.lines().map(escape).collect::<Vec<_>>().join("\n"))
}

fn escape(line: &str) -> String {
    line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
