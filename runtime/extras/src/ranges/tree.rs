//! A B-tree of rows, which counts the rows under each node.
//!
//! The rows are sorted by measure 0. For each further measure, a node knows the row that is highest
//! in it under each child, as in an augmented interval tree. A search skips a child if that row is
//! too low. Nothing here is generic, so it is compiled once for all programs.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use allog_core::Frame;

/// A new tree has this many entries in a node. Changes leave from a quarter to twice as many.
const FANOUT: usize = 32;

/// How rows compare in each of their measures.
pub trait Order {
    /// A number that is no less for a higher row.
    fn key(&self, measure: usize, row: &[Frame]) -> u64;

    /// Compares two rows that have the same key.
    fn break_tie(&self, measure: usize, one: &[Frame], other: &[Frame]) -> Ordering;
}

type Keyed<'a> = (u64, &'a [Frame]);

/// The order of the tree, in which no two rows are equal.
#[inline]
fn compare(order: &dyn Order, one: Keyed<'_>, other: Keyed<'_>) -> Ordering {
    let tied = || order.break_tie(0, one.1, other.1).then_with(|| one.1.cmp(other.1));
    one.0.cmp(&other.0).then_with(tied)
}

/// The key and the position of each row, in the order of a tree.
#[inline]
pub fn sort(cells: &[Frame], width: usize, order: &dyn Order) -> Vec<(u64, u32)> {
    let keys = cells.chunks_exact(width).map(|row| order.key(0, row));
    let mut sorted = Vec::from_iter(keys.zip(0..));
    sorted.sort_unstable_by_key(|&(key, _)| key);
    let keyed = |&(key, at): &(u64, u32)| (key, &cells[at as usize * width..][..width]);
    for tied in sorted.chunk_by_mut(|one, other| one.0 == other.0).filter(|it| it.len() > 1) {
        tied.sort_unstable_by(|one, other| compare(order, keyed(one), keyed(other)));
    }
    sorted
}

/// Rows, end to end, and their keys in one measure.
#[derive(Clone, Default)]
struct Entries {
    keys: Vec<u64>,
    cells: Vec<Frame>,
}

impl Entries {
    #[inline]
    fn row(&self, at: usize, width: usize) -> &[Frame] {
        &self.cells[at * width..][..width]
    }

    #[inline]
    fn insert(&mut self, at: usize, (key, row): Keyed<'_>) {
        self.keys.insert(at, key);
        self.cells.extend_from_slice(row);
        self.cells[at * row.len()..].rotate_right(row.len());
    }

    #[inline]
    fn width(&self) -> usize {
        self.cells.len() / self.keys.len()
    }

    #[inline]
    fn remove(&mut self, at: usize) {
        let width = self.width();
        self.keys.remove(at);
        self.cells.drain(at * width..(at + 1) * width);
    }

    #[inline]
    fn split_off(&mut self, at: usize) -> Self {
        Self { cells: self.cells.split_off(at * self.width()), keys: self.keys.split_off(at) }
    }

    /// The number of entries before a place, which has this key. `is_before` decides the ties.
    #[inline]
    fn count_before(&self, key: u64, width: usize, is_before: &dyn Fn(&[Frame]) -> bool) -> usize {
        let mut low = self.keys.partition_point(|&other| other < key);
        let mut high = low + self.keys[low..].iter().take_while(|&&other| other == key).count();
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = match is_before(self.row(middle, width)) {
                true => (middle + 1, high),
                false => (low, middle),
            };
        }
        low
    }
}

#[derive(Clone, Default)]
struct Node {
    /// The rows of a leaf, or else the first row under each child.
    firsts: Entries,
    /// For each further measure, the highest row under each child. A leaf has only the keys.
    peaks: Vec<Entries>,
    /// Clones of a tree share these until they change.
    children: Option<Arc<Vec<Node>>>,
    /// For each child, the number of rows under it and under those before it.
    ends: Vec<u32>,
}

/// What a change needs to know.
#[derive(Clone, Copy)]
struct Shape<'a> {
    width: usize,
    order: &'a dyn Order,
}

impl Node {
    #[inline]
    fn new(peaks: usize) -> Self {
        Self { peaks: vec![Entries::default(); peaks], ..Self::default() }
    }

    #[inline]
    fn children(&self) -> &[Self] {
        self.children.as_deref().map_or(&[], |children| children)
    }

    #[inline]
    fn children_mut(&mut self) -> &mut Vec<Self> {
        Arc::make_mut(self.children.get_or_insert_default())
    }

    #[inline]
    fn entries(&self) -> usize {
        self.firsts.keys.len()
    }

    #[inline]
    fn rows(&self) -> usize {
        self.ends.last().map_or(self.entries(), |&end| end as usize)
    }

    #[inline]
    fn start_of(&self, child: usize) -> usize {
        child.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
    }

    #[inline]
    fn lists(&mut self) -> impl Iterator<Item = &mut Entries> {
        std::iter::once(&mut self.firsts).chain(&mut self.peaks)
    }

    #[inline]
    fn peak(&self, peak: usize, at: usize, width: usize) -> Keyed<'_> {
        let rows = if self.children().is_empty() { &self.firsts } else { &self.peaks[peak] };
        (self.peaks[peak].keys[at], rows.row(at, width))
    }

    #[inline]
    fn recount(&mut self) {
        let (mut end, children) = (0, self.children.as_deref().map_or(&[][..], |it| it));
        self.ends.clear();
        self.ends.extend(children.iter().map(|child| {
            end += child.rows() as u32;
            end
        }));
    }

    #[inline]
    fn put_row(&mut self, at: usize, (key, row): Keyed<'_>, order: &dyn Order) {
        self.firsts.insert(at, (key, row));
        for (peak, measure) in self.peaks.iter_mut().zip(1..) {
            peak.keys.insert(at, order.key(measure, row));
        }
    }

    /// The caller must count the rows again, here and after [`Self::take_child`].
    #[inline]
    fn put_child(&mut self, at: usize, child: Self, Shape { width, order }: Shape<'_>) {
        self.firsts.insert(at, (child.firsts.keys[0], child.firsts.row(0, width)));
        for (peak, entries) in self.peaks.iter_mut().enumerate() {
            let keys = &child.peaks[peak].keys;
            let top = keys.iter().max();
            let tied = (0..keys.len()).filter(|&at| Some(&keys[at]) == top);
            let tied = tied.map(|at| child.peak(peak, at, width));
            let highest = tied.max_by(|one, other| order.break_tie(peak + 1, one.1, other.1));
            entries.insert(at, highest.expect("no child is empty"));
        }
        self.children_mut().insert(at, child);
    }

    #[inline]
    fn take_child(&mut self, at: usize) -> Self {
        self.lists().for_each(|list| list.remove(at));
        self.children_mut().remove(at)
    }

    #[inline]
    fn append(&mut self, mut other: Self) {
        for (list, more) in self.lists().zip(other.lists()) {
            list.keys.append(&mut more.keys);
            list.cells.append(&mut more.cells);
        }
        if other.children.is_some() {
            self.children_mut().append(other.children_mut());
        }
        self.recount();
    }

    /// Adopts a node as one child, or as two if it has grown too large.
    #[inline]
    fn put_or_split(&mut self, at: usize, mut child: Self, shape: Shape<'_>) {
        if child.entries() > 2 * FANOUT {
            let (half, mut later) = (child.entries() / 2, Self::new(child.peaks.len()));
            later.lists().zip(child.lists()).for_each(|(to, from)| *to = from.split_off(half));
            if child.children.is_some() {
                *later.children_mut() = child.children_mut().split_off(half);
            }
            [&mut child, &mut later].into_iter().for_each(Self::recount);
            self.put_child(at, later, shape);
        }
        if child.entries() > 0 {
            self.put_child(at, child, shape);
        }
        self.recount();
    }

    #[inline]
    fn change(&mut self, (key, row): Keyed<'_>, added: bool, shape: Shape<'_>) {
        let is_before = |other: &[Frame]| compare(shape.order, (key, other), (key, row)).is_le();
        let after = self.firsts.count_before(key, shape.width, &is_before);
        match (self.children().is_empty(), added) {
            (true, true) => self.put_row(after, (key, row), shape.order),
            (true, false) => self.lists().for_each(|list| list.remove(after - 1)),
            (false, _) => {
                let mut at = after.saturating_sub(1);
                let mut child = self.take_child(at);
                child.change((key, row), added, shape);
                if child.entries() < FANOUT / 4 && at < self.children().len() {
                    child.append(self.take_child(at));
                } else if child.entries() < FANOUT / 4 && at > 0 {
                    at -= 1;
                    let later = std::mem::replace(&mut child, self.take_child(at));
                    child.append(later);
                }
                self.put_or_split(at, child, shape);
            }
        }
    }
}

/// What a row must reach in the further measures.
pub struct Sieve<'a> {
    /// The least key in each. Measures past its end are not tested.
    pub least: &'a [u64],
    /// Whether a row passes in a measure in which it has just that key.
    pub passes_tie: &'a dyn Fn(usize, &[Frame]) -> bool,
}

/// Neighbouring rows of one leaf.
#[derive(Default)]
pub struct Run<'a> {
    /// The position of the first in the tree.
    pub start: usize,
    pub cells: &'a [Frame],
    /// Their keys in measure 1, if there is one.
    pub keys: &'a [u64],
}

/// Distinct rows of one width. Each has a position, which counts from the least.
#[derive(Clone)]
pub struct Tree {
    width: usize,
    root: Node,
}

impl Tree {
    #[inline]
    pub fn new(cells: &[Frame], width: usize, measures: usize, order: &dyn Order) -> Self {
        let leaf = |part: &[(u64, u32)]| {
            let mut leaf = Node::new(measures - 1);
            leaf.firsts.keys.extend(part.iter().map(|&(key, _)| key));
            leaf.firsts.cells.reserve_exact(part.len() * width);
            for &(_, at) in part {
                leaf.firsts.cells.extend(cells[at as usize * width..][..width].iter().copied());
            }
            for (peak, measure) in leaf.peaks.iter_mut().zip(1..) {
                let rows = leaf.firsts.cells.chunks_exact(width);
                peak.keys.extend(rows.map(|row| order.key(measure, row)));
            }
            leaf
        };
        let mut level = Vec::from_iter(sort(cells, width, order).chunks(FANOUT).map(leaf));
        while level.len() > 1 {
            let mut parents = vec![Node::new(measures - 1); level.len().div_ceil(FANOUT)];
            for (at, child) in level.into_iter().enumerate() {
                parents[at / FANOUT].put_child(at % FANOUT, child, Shape { width, order });
            }
            parents.iter_mut().for_each(Node::recount);
            level = parents;
        }
        Self { width, root: level.pop().unwrap_or_else(|| Node::new(measures - 1)) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.root.rows()
    }

    /// Adds a row that it lacks, or removes one that it has.
    #[inline]
    pub fn change(&mut self, row: &[Frame], added: bool, order: &dyn Order) {
        let shape = Shape { width: self.width, order };
        self.root.change((order.key(0, row), row), added, shape);
        if self.root.entries() > 2 * FANOUT {
            let parent = Node::new(self.root.peaks.len());
            let child = std::mem::replace(&mut self.root, parent);
            self.root.put_or_split(0, child, shape);
        }
        while self.root.children().len() == 1 {
            self.root = self.root.take_child(0);
        }
    }

    /// The number of rows before a place, which has this key. `is_before` decides the ties.
    #[inline]
    pub fn count_before(&self, key: u64, is_before: &dyn Fn(&[Frame]) -> bool) -> usize {
        let (mut node, mut start) = (&self.root, 0);
        loop {
            let count = node.firsts.count_before(key, self.width, is_before);
            if count == 0 || node.children().is_empty() {
                return start + count;
            }
            (start, node) = (start + node.start_of(count - 1), &node.children()[count - 1]);
        }
    }

    /// Takes from one end of `positions` the next run that may have a row which passes. If none is
    /// left it has no cells.
    #[inline]
    pub fn take_run(
        &self,
        positions: &mut Range<usize>,
        is_forward: bool,
        sieve: &Sieve<'_>,
    ) -> Run<'_> {
        let search = || self.search(&self.root, 0, positions, is_forward, sieve);
        let Some((leaf, start)) = (positions.start < positions.end).then(search).flatten() else {
            positions.end = positions.start;
            return Run::default();
        };
        let (first, end) = (positions.start.max(start), positions.end.min(start + leaf.entries()));
        *positions = if is_forward { end..positions.end } else { positions.start..first };
        let cells = &leaf.firsts.cells[(first - start) * self.width..(end - start) * self.width];
        let keys = leaf.peaks.first().map_or(&[][..], |it| &it.keys[first - start..end - start]);
        Run { start: first, cells, keys }
    }

    /// The nearest leaf under a node whose first row is at `start`, and the same for that leaf.
    #[inline]
    fn search<'a>(
        &self,
        node: &'a Node,
        start: usize,
        positions: &Range<usize>,
        is_forward: bool,
        sieve: &Sieve<'_>,
    ) -> Option<(&'a Node, usize)> {
        if node.children().is_empty() {
            return Some((node, start));
        }
        let first = node.ends.partition_point(|&end| start + end as usize <= positions.start);
        let later =
            node.ends[first..].iter().take_while(|&&end| start + (end as usize) < positions.end);
        let mut children = first..node.children().len().min(first + later.count() + 1);
        let passes = |at: usize| {
            sieve.least.iter().zip(&node.peaks).zip(1..).all(|((&least, peak), measure)| {
                peak.keys[at] > least
                    || peak.keys[at] == least
                        && (sieve.passes_tie)(measure, peak.row(at, self.width))
            })
        };
        loop {
            let at = match is_forward {
                true => children.find(|&at| passes(at)),
                false => children.rfind(|&at| passes(at)),
            }?;
            let (child, start) = (&node.children()[at], start + node.start_of(at));
            if let Some(found) = self.search(child, start, positions, is_forward, sieve) {
                return Some(found);
            }
        }
    }
}
