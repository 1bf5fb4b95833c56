//! Finds the goals whose ranges hold a fact that has changed.
//!
//! A base keeps a *span* for each range that a goal has read. Between the goal's number and the
//! slot's key it has two *edges* for each measure: the least value and the greatest. An edge is
//! spelt so that it is greater if it lets more rows in, which for the first means inverted. A fact
//! is spelt in the same way, as a span of one point, and lies in those that it exceeds in no edge.
//!
//! That is itself a range, over a [`Tree`] of the spans. A span may hold too much: its edges are
//! never strict, and they cut symbols short.

use std::cmp::Ordering;
use std::ops::Range;

use allog_core::Frame;
use allog_core::evaluation::live::Spans;
use allog_core::store::slots::Follower;

use super::measure::Measure;
use super::readers::{Probe, noted};
use super::tree::{Order, Sieve, Tree};

/// Appends the edges of one measure. `absent` is the cell of an edge without a value.
#[inline]
pub(super) fn push_edges<T: Measure>(span: &mut Vec<u32>, edges: [Option<&T>; 2], absent: u32) {
    for (value, is_lower) in edges.into_iter().zip([true, false]) {
        let start = span.len();
        span.resize(start + T::CELLS, absent);
        value.inspect(|&value| spell_edge(value, is_lower, &mut span[start..]));
    }
}

#[inline]
fn spell_edge<T: Measure>(value: &T, is_lower: bool, cells: &mut [u32]) {
    value.spell(cells);
    if is_lower {
        cells.iter_mut().for_each(|cell| *cell = !*cell);
    }
}

/// Ends a noted span at the row where its walk has stopped, since those beyond cannot matter.
#[inline]
pub fn stop_span<T: Measure>(
    spans: &mut Option<Box<dyn Spans>>,
    at: usize,
    is_ascending: bool,
    measure: T,
) {
    let edge = &mut noted(spans)[at].1[1 + usize::from(is_ascending) * T::CELLS..][..T::CELLS];
    spell_edge(&measure, !is_ascending, edge);
}

/// Where each edge of a span ends. Spans are sorted by their key, and then by their edges.
#[derive(Clone)]
struct Layout {
    ends: [usize; 4],
    edges: usize,
}

impl Layout {
    #[inline]
    fn edge(&self, at: usize) -> Range<usize> {
        at.checked_sub(1).map_or(1, |before| self.ends[before])..self.ends[at]
    }

    #[inline]
    fn slot_key<'a>(&self, span: &'a [u32]) -> &'a [u32] {
        &span[self.ends[self.edges - 1]..]
    }

    /// The key of the slot and the first edge.
    #[inline]
    fn place<'a>(&self, span: &'a [u32]) -> (&'a [u32], &'a [u32]) {
        (self.slot_key(span), &span[self.edge(0)])
    }
}

impl Order for Layout {
    #[inline]
    fn key(&self, measure: usize, span: &[Frame]) -> u64 {
        let lead = if measure == 0 { self.slot_key(span) } else { &[] };
        let cells = lead.iter().chain(&span[self.edge(measure)]);
        cells.take(2).fold(0, |key, &cell| key << 32 | u64::from(cell))
    }

    #[inline]
    fn break_tie(&self, measure: usize, one: &[Frame], other: &[Frame]) -> Ordering {
        match measure {
            0 => (self.slot_key(one), &one[1..]).cmp(&(self.slot_key(other), &other[1..])),
            _ => one[self.edge(measure)].cmp(&other[self.edge(measure)]),
        }
    }
}

#[derive(Clone)]
struct Sorted {
    layout: Layout,
    tree: Tree,
}

impl Follower for Sorted {
    #[inline]
    fn duplicate(&self) -> Box<dyn Follower> {
        Box::new(self.clone())
    }

    #[inline]
    fn changed(&mut self, goal: u32, rest: &[Frame], added: bool) {
        self.tree.change(&[&[goal], rest].concat(), added, &self.layout);
    }
}

/// A fact, by its measures.
pub struct Point {
    span: Vec<u32>,
    layout: Layout,
}

impl Point {
    /// With its first measure.
    #[inline]
    pub fn new<T: Measure>(measure: T) -> Self {
        Self { span: vec![0], layout: Layout { ends: [0; 4], edges: 0 } }.also(Some(measure))
    }

    /// With its second measure. If that overflows, no bound on it keeps the fact out.
    #[inline]
    pub fn also<T: Measure>(mut self, measure: Option<T>) -> Self {
        push_edges(&mut self.span, [measure.as_ref(); 2], 0);
        let Layout { ends, edges } = &mut self.layout;
        ends[*edges..*edges + 2].copy_from_slice(&[self.span.len() - T::CELLS, self.span.len()]);
        *edges += 2;
        self
    }

    /// Answers a probe. These `columns` of the fact are the key of its slot.
    #[inline]
    pub fn search(self, columns: &[usize], probe: &mut Probe<'_>) {
        let Self { span: mut point, layout } = self;
        point.extend(columns.iter().map(|&column| probe.fact[column]));
        let Sorted { tree, .. } = probe.spans.follower(|_| {
            let mut cells = Vec::with_capacity(probe.spans.len() * point.len());
            probe.spans.for_each(|span| cells.extend_from_slice(span));
            let tree = Tree::new(&cells, point.len(), layout.edges, &layout);
            Sorted { layout: layout.clone(), tree }
        });
        let mut widest = point.clone();
        widest[layout.edge(0)].fill(u32::MAX);
        let [start, end] =
            [(&point, Ordering::Less), (&widest, Ordering::Equal)].map(|(it, most)| {
                let is_before = |span: &[u32]| layout.place(span).cmp(&layout.place(it)) <= most;
                tree.count_before(layout.key(0, it), &is_before)
            });
        let least = Vec::from_iter((1..layout.edges).map(|edge| layout.key(edge, &point)));
        let passes = |edge: usize, span: &[u32]| layout.break_tie(edge, span, &point).is_ge();
        let (mut positions, sieve) = (start..end, Sieve { least: &least, passes_tie: &passes });
        while !positions.is_empty() {
            let spans = tree.take_run(&mut positions, true, &sieve).cells.chunks_exact(point.len());
            let holding = spans.filter(|span| (1..layout.edges).all(|edge| passes(edge, span)));
            probe.found.extend(holding.flatten());
        }
    }
}
