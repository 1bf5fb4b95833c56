//! A picture as nodes, edges and groups: what every subject draws, and every format writes.
//!
//! It has no positions. Text is wrapped and cut here, once for all formats, so a long symbol is not
//! shown whole.

use allog_compiler::driver::visible;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// In columns. Longer text is wrapped.
const LINE_WIDTH: usize = 44;
/// A symbol can hold a whole document.
const MOST_LINES: usize = 12;

pub const INK: &str = "#1f2328";
pub const FAINT_INK: &str = "#59636e";
pub const GROUP_FILL: &str = "#f6f8fa";
pub const GROUP_STROKE: &str = "#afb8c1";

pub struct Picture {
    pub title: Text,
    pub flow: Flow,
    /// The title of each box that holds nodes.
    pub groups: Vec<Text>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

/// The way that most edges point.
#[derive(Clone, Copy)]
pub enum Flow {
    Down,
    Up,
    Right,
}

pub struct Node {
    pub text: Text,
    /// Shown below the text, in smaller type.
    pub note: Text,
    pub tooltip: Text,
    pub corners: Corners,
    pub tone: Tone,
    pub group: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Corners {
    Square,
    Round,
}

/// It joins two different nodes.
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub text: Text,
    pub tooltip: Text,
    pub tone: Tone,
    pub dashed: bool,
    pub two_way: bool,
}

/// A colour only repeats what some text says, so that a picture can be read without it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Plain,
    Blue,
    Orange,
    Green,
    Red,
}

impl Picture {
    pub fn new(title: &str, flow: Flow) -> Self {
        let (groups, nodes, edges) = Default::default();
        Self { title: Text::new([title]), flow, groups, nodes, edges }
    }

    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The nodes of a group, or those outside every group, with their positions.
    pub fn members(&self, group: Option<usize>) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes.iter().enumerate().filter(move |(_, node)| node.group == group)
    }
}

impl Flow {
    /// DOT and Mermaid agree on it.
    pub fn code(self) -> &'static str {
        match self {
            Self::Down => "TB",
            Self::Up => "BT",
            Self::Right => "LR",
        }
    }
}

impl Node {
    pub fn new(text: &str, corners: Corners, tone: Tone) -> Self {
        let (note, tooltip) = Default::default();
        Self { text: Text::new([text]), note, tooltip, corners, tone, group: None }
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.text.lines().chain(self.note.lines())
    }
}

impl Edge {
    pub fn new(from: usize, to: usize, tone: Tone) -> Self {
        let (text, tooltip) = Default::default();
        Self { from, to, text, tooltip, tone, dashed: false, two_way: false }
    }
}

impl Tone {
    pub fn name(self) -> &'static str {
        self.palette().0
    }

    pub fn stroke(self) -> &'static str {
        self.palette().1
    }

    pub fn fill(self) -> &'static str {
        self.palette().2
    }

    fn palette(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Plain => ("plain", "#59636e", "#ffffff"),
            Self::Blue => ("blue", "#2563b0", "#e3f0ff"),
            Self::Orange => ("orange", "#b06000", "#fff1dc"),
            Self::Green => ("green", "#1f7a45", "#e2f6e8"),
            Self::Red => ("red", "#c62836", "#ffebe9"),
        }
    }
}

/// Short lines of characters that every format can hold, once it has quoted its own delimiters.
#[derive(Default)]
pub struct Text(Vec<String>);

impl Text {
    pub fn new(paragraphs: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self(paragraphs.into_iter().flat_map(|text| wrap(&visible(text.as_ref()))).collect())
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// In columns.
    pub fn width(&self) -> usize {
        self.lines().map(UnicodeWidthStr::width).max().unwrap_or(0)
    }
}

fn wrap(mut rest: &str) -> Vec<String> {
    let mut lines = Vec::new();
    while !rest.is_empty() {
        if lines.len() == MOST_LINES {
            lines.push("…".to_owned());
            break;
        }
        let (line, after) = rest.split_at(line_end(rest));
        lines.push(line.trim_end().to_owned());
        rest = after;
    }
    lines
}

/// Prefers the end of a step or an arrow, then that of a word.
fn line_end(text: &str) -> usize {
    let mut columns = 0;
    let Some(most) = text.char_indices().find_map(|(at, c)| {
        columns += c.width().unwrap_or(0);
        (columns > LINE_WIDTH).then_some(at)
    }) else {
        return text.len();
    };
    let after = |mark: &str| text[..most].rfind(mark).map(|at| at + mark.len());
    let step = ["), ", "- ", "> "].into_iter().filter_map(after).max();
    step.or_else(|| after(" ")).unwrap_or(most)
}
