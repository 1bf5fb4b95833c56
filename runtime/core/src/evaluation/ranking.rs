//! Least and greatest values: which facts of a `#[min]` or `#[max]` relation win.
//!
//! Facts that differ only in the ranked column are *rivals*. A conclusion is first a *candidate*,
//! and waits in a [`Queue`] that gives the best first, as in Dijkstra's algorithm. [`Contest::admit`]
//! then compares it with the stored rivals. Bulk and live evaluation differ only in where their
//! candidates come from.
//!
//! A recursion that can improve a value without end runs until a budget stops it.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::store::Tables;
use crate::store::frames::Builtin;
use crate::store::schema::{Column, Domain, Filter, Layout, Order, Ranking, Schema, Type};
use crate::{Frame, IndexId, RelationId};

/// The competition among the facts of one relation.
#[derive(Clone, Copy)]
pub struct Contest {
    /// Its rules.
    pub ranking: &'static Ranking,
    /// Compares its values.
    pub scale: Scale,
    /// That of the index in which rivals share a slot.
    pub layout: &'static Layout,
}

impl Contest {
    /// That of a relation, if it is ranked.
    #[inline]
    pub fn of(schema: &Schema, id: RelationId) -> Option<Self> {
        let relation = schema.relation(id);
        let Some(Filter::Best(ranking)) = relation.filter else { return None };
        let scale = Scale::new(schema, &relation.columns[ranking.column], ranking.order);
        Some(Self { ranking, scale, layout: &schema.indexes[ranking.rivals] })
    }

    /// Whether a row can win at all. In an equivalence the row `(member, leader)` cannot if the
    /// member comes before that leader, since the member can always lead itself.
    #[inline]
    pub fn can_win(self, row: &[Frame]) -> bool {
        self.scale.order != Order::Leader || shuffled(row[1]) <= shuffled(row[0])
    }

    /// A candidate's place in a [`Queue`].
    #[inline]
    pub fn key(self, domains: &Builtin, row: &[Frame]) -> u64 {
        self.scale.key(domains, row[self.ranking.column])
    }

    /// The rows of an index of rivals that compete with `row`, in the relation's column order.
    fn rivals(self, tables: &Tables, index: IndexId, number: u32, row: &[Frame]) -> Vec<Frame> {
        let (others, mut cells) = (&self.layout.columns[self.layout.key..], Vec::new());
        tables[index].for_each_in(number, |rest| {
            let start = cells.len();
            cells.extend_from_slice(row);
            others.iter().zip(rest).for_each(|(&column, &frame)| cells[start + column] = frame);
        });
        cells
    }

    /// The number of the slot that holds the rivals of `row`.
    #[inline]
    fn slot(self, tables: &Tables, index: IndexId, row: &[Frame]) -> u32 {
        match self.layout.columns[..self.layout.key] {
            [] => 0,
            [one] => row[one],
            [one, other] => tables[index].number(&[row[one], row[other]]),
            ref key => tables[index].number(&Vec::from_iter(key.iter().map(|&at| row[at]))),
        }
    }

    /// Judges a candidate. Unless a stored rival beats it, gives the rows that must go for it.
    #[inline]
    pub fn admit(self, tables: &Tables, domains: &Builtin, row: &[Frame]) -> Option<Vec<Frame>> {
        let Ranking { rivals, column, keeps_beaten, .. } = *self.ranking;
        let (number, others) =
            (self.slot(tables, rivals, row), &self.layout.columns[self.layout.key..]);
        let place = others.iter().position(|&it| it == column).unwrap_or(0);
        let values = tables[rivals].at(number).into_iter().skip(place).step_by(others.len());
        let mut verdicts = values.map(|value| self.scale.compare(domains, value, row[column]));
        // Unless beaten facts stay, all that are stored have the same value, so the first tells.
        match if keeps_beaten { verdicts.find(|it| it.is_lt()) } else { verdicts.next() } {
            Some(Ordering::Less) => None,
            Some(Ordering::Greater) => Some(self.rivals(tables, rivals, number, row)),
            _ => Some(Vec::new()),
        }
    }

    /// The best rows in an index of candidates among those that compete with `row`.
    pub(crate) fn best(
        self,
        tables: &Tables,
        domains: &Builtin,
        index: IndexId,
        row: &[Frame],
    ) -> Vec<Frame> {
        let cells = self.rivals(tables, index, self.slot(tables, index, row), row);
        let (rows, column) = (cells.chunks_exact(row.len()), self.ranking.column);
        let values = rows.clone().map(|row| row[column]);
        let best = values.min_by(|&one, &other| self.scale.compare(domains, one, other));
        rows.filter(|row| Some(row[column]) == best).flatten().copied().collect()
    }
}

/// Compares the values of one column.
#[derive(Clone, Copy)]
pub struct Scale {
    order: Order,
    ty: Type,
    /// The number of its domain among those of its kind.
    number: usize,
}

impl Scale {
    /// For a column of a built-in type.
    pub fn new(schema: &Schema, column: &Column, order: Order) -> Self {
        let (Domain::Symbols { number, .. }
        | Domain::Words { number, .. }
        | Domain::Values { number }) = schema.domains[column.domain];
        Self { order, ty: column.ty, number }
    }

    /// A number that is less for a better value. Only symbols that start alike share one.
    #[inline]
    pub fn key(self, domains: &Builtin, frame: Frame) -> u64 {
        const SIGN: u64 = 1 << 63;
        let word = || domains.words[self.number].word(frame);
        let key = match self.ty {
            _ if self.order == Order::Leader => return shuffled(frame),
            Type::Symbol => {
                let text = domains.symbols[self.number].text(frame).bytes();
                text.chain([0; 8]).take(8).fold(0, |key, byte| key << 8 | u64::from(byte))
            }
            Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Isize => word() ^ SIGN,
            Type::F64 if word() >= SIGN => !word(),
            Type::F64 => word() | SIGN,
            Type::I128 | Type::U128 | Type::Rust => frame.into(),
            _ => word(),
        };
        if self.order == Order::Greatest { !key } else { key }
    }

    /// `Less` if `one` is the better value.
    #[inline]
    pub fn compare(self, domains: &Builtin, one: Frame, other: Frame) -> Ordering {
        if self.ty != Type::Symbol || self.order == Order::Leader {
            return self.key(domains, one).cmp(&self.key(domains, other));
        }
        let symbols = &domains.symbols[self.number];
        let ordering = symbols.text(one).cmp(symbols.text(other));
        if self.order == Order::Greatest { ordering.reverse() } else { ordering }
    }
}

/// A different number for each frame, in an order that has nothing to do with theirs. With leaders
/// chosen by it, a value changes its leader about log n times, in whatever order classes merge.
#[inline]
fn shuffled(frame: Frame) -> u64 {
    let mixed = (u64::from(frame) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Candidates, best first.
///
/// One that is better than the last to be taken waits for the next pass. Taking it at once can
/// cost exponential time with negative weights or longest paths; passes are bounded as in the
/// method of Bellman and Ford, and where values never improve along a path there is only one.
#[derive(Clone, Default)]
pub struct Queue {
    /// Keys, and positions in `cells`.
    now: BinaryHeap<Reverse<(u64, usize)>>,
    later: Vec<Reverse<(u64, usize)>>,
    last: u64,
    /// For each candidate its subject, its length and its row.
    cells: Vec<Frame>,
}

impl Queue {
    /// Adds a candidate. The `subject` says which relation it is for.
    #[inline]
    pub fn push(&mut self, key: u64, subject: usize, row: &[Frame]) {
        if self.now.is_empty() && self.later.is_empty() {
            self.cells.clear();
            self.last = 0;
        }
        let entry = Reverse((key, self.cells.len()));
        if key < self.last {
            self.later.push(entry)
        } else {
            self.now.push(entry)
        }
        self.cells.extend([subject as u32, row.len() as u32]);
        self.cells.extend_from_slice(row);
    }

    /// The subject and the row of the next candidate.
    #[inline]
    pub fn pop(&mut self) -> Option<(usize, &[Frame])> {
        if self.now.is_empty() {
            self.now.extend(self.later.drain(..));
        }
        let Reverse((key, at)) = self.now.pop()?;
        self.last = key;
        Some((self.cells[at] as usize, &self.cells[at + 2..][..self.cells[at + 1] as usize]))
    }

    /// Whether the next candidate is as good as the last.
    #[inline]
    pub fn has_tie(&self) -> bool {
        self.now.peek().is_some_and(|next| next.0.0 == self.last)
    }
}
