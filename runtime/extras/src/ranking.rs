//! Least and greatest values: which facts of a `#[min]` or `#[max]` relation win.
//!
//! Facts that differ only in the ranked column are *rivals*. A conclusion is first a *candidate*,
//! and waits in a queue that gives the best first, as in Dijkstra's algorithm. `Contest::admit`
//! then compares it with the stored rivals. Bulk and live evaluation differ only in where their
//! candidates come from.
//!
//! A recursion that can improve a value without end runs until a budget stops it.

use std::any::Any;
use std::cmp::Ordering;

use allog_core::evaluation::Rivalry;
use allog_core::store::Tables;
use allog_core::store::frames::{Access, AnyValues, Frames};
use allog_core::store::schema::{Column, Domain, Layout, Relation, Schema, Type};
use allog_core::{Frame, IndexId};

use crate::comparing::{Comparer, ValueQueue};
use crate::joining::Joined;

/// Which conclusions a relation stores.
pub enum Filter {
    /// Those that no rival beats.
    Best(Ranking),
    /// The join of the rivals.
    Joined(Joined),
    /// For each list of columns, the first of those that agree in them.
    Choice(&'static [&'static [usize]]),
    /// The pairs that earlier ones do not already connect.
    Spanning,
}

impl Filter {
    /// That of a relation, if it has one.
    #[inline]
    pub(crate) fn of(relation: &Relation) -> Option<&'static Self> {
        (relation.filter? as &dyn Any).downcast_ref()
    }

    /// The judge of a relation that keeps only its best facts.
    #[inline]
    pub fn rivalry(relation: &Relation) -> Option<&'static dyn Rivalry> {
        match Self::of(relation)? {
            Self::Best(ranking) => Some(ranking),
            Self::Joined(joined) => Some(joined),
            _ => None,
        }
    }

    /// How the facts of a relation are joined, if it is a lattice.
    #[inline]
    pub(crate) fn joined(relation: &Relation) -> Option<&'static Joined> {
        if let Self::Joined(joined) = Self::of(relation)? { Some(joined) } else { None }
    }
}

/// How the facts of a relation compete.
#[derive(Clone, Copy)]
pub struct Ranking {
    /// The column that decides.
    pub column: usize,
    /// Which of its values wins.
    pub order: Order,
    /// Gives the order of those values, unless their type is built in.
    pub comparer: Option<fn() -> Comparer>,
    /// The index in which rivals share a slot.
    pub rivals: IndexId,
    /// In a live base, the same index of the relation that has all candidates.
    pub candidates: Option<IndexId>,
    /// The best candidates go first. Otherwise all of a round go together.
    pub is_best_first: bool,
    /// A fact stays when a better one arrives, which may rest on it.
    pub keeps_beaten: bool,
}

/// See [`Ranking::order`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The least.
    Least,
    /// The greatest.
    Greatest,
    /// The first in a fixed shuffle of the frames. An equivalence picks the leader of a class so.
    Leader,
}

impl Rivalry for Ranking {
    #[inline]
    fn key(&self, tables: &Tables, frames: &mut Frames, row: &[Frame]) -> Option<u64> {
        let contest = Contest::new(tables.schema, self);
        contest.can_win(row).then(|| contest.key(&Access::Alone(frames), row).unwrap_or(0))
    }

    #[inline]
    fn admit(&self, tables: &Tables, frames: &mut Frames, row: &mut [Frame]) -> Option<Vec<Frame>> {
        let candidates = self.candidates.expect("a live base keeps them");
        tables.contains(tables.schema.indexes[candidates].relation, row).then_some(())?;
        Contest::new(tables.schema, self).admit(tables, &Access::Alone(frames), row)
    }

    #[inline]
    fn indexes(&self) -> Vec<IndexId> {
        self.candidates.into_iter().chain([self.rivals]).collect()
    }

    #[inline]
    fn best(&self, tables: &Tables, frames: &mut Frames, row: &[Frame]) -> Vec<Frame> {
        let candidates = self.candidates.expect("a live base keeps them");
        Contest::new(tables.schema, self).best(tables, &Access::Alone(frames), candidates, row)
    }
}

/// The competition among the facts of one relation.
#[derive(Clone, Copy)]
pub(crate) struct Contest {
    /// Its rules.
    pub ranking: Ranking,
    /// Compares its values.
    pub scale: Scale,
    /// That of the index in which rivals share a slot.
    pub layout: &'static Layout,
}

impl Contest {
    #[inline]
    pub fn new(schema: &Schema, ranking: &Ranking) -> Self {
        let layout = &schema.indexes[ranking.rivals];
        let column = &schema.relation(layout.relation).columns[ranking.column];
        let comparer = ranking.comparer.map(|comparer| comparer());
        let scale = Scale { comparer, ..Scale::new(schema, column, ranking.order) };
        Self { ranking: *ranking, scale, layout }
    }

    /// Whether a row can win at all. In an equivalence the row `(member, leader)` cannot if the
    /// member comes before that leader, since the member can always lead itself.
    #[inline]
    pub fn can_win(&self, row: &[Frame]) -> bool {
        self.scale.order != Order::Leader || shuffled(row[1]) <= shuffled(row[0])
    }

    /// A candidate's place in the queue, unless no number can stand for its value.
    #[inline]
    pub fn key(&self, domains: &Access<'_>, row: &[Frame]) -> Option<u64> {
        let (scale, value) = (&self.scale, row[self.ranking.column]);
        let Some(comparer) = &scale.comparer else { return Some(scale.key(domains, value)) };
        let key = (comparer.key)(scale.values(domains), value)?;
        Some(if scale.order == Order::Greatest { !key } else { key })
    }

    /// Puts a candidate without a [key](Self::key) in a queue of its own kind.
    #[inline]
    pub fn enqueue(
        &self,
        queue: &mut Option<Box<dyn ValueQueue>>,
        domains: &Access<'_>,
        row: &[Frame],
    ) {
        let (scale, value) = (&self.scale, row[self.ranking.column]);
        let comparer = scale.comparer.expect("other values have keys");
        let queue = queue.get_or_insert_with(|| (comparer.queue)(scale.order == Order::Greatest));
        queue.push(scale.values(domains), value, row);
    }

    /// The rows of an index of rivals that compete with `row`, in the relation's column order.
    #[inline]
    fn rivals(&self, tables: &Tables, index: IndexId, number: u32, row: &[Frame]) -> Vec<Frame> {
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
    fn slot(&self, tables: &Tables, index: IndexId, row: &[Frame]) -> u32 {
        match self.layout.columns[..self.layout.key] {
            [] => 0,
            [one] => row[one],
            [one, other] => tables[index].number(&[row[one], row[other]]),
            ref key => tables[index].number(&Vec::from_iter(key.iter().map(|&at| row[at]))),
        }
    }

    /// Judges a candidate. Unless a stored rival beats it, gives the rows that must go for it.
    #[inline]
    pub fn admit(
        &self,
        tables: &Tables,
        domains: &Access<'_>,
        row: &[Frame],
    ) -> Option<Vec<Frame>> {
        let Ranking { rivals, column, keeps_beaten, .. } = self.ranking;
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
    #[inline]
    fn best(
        &self,
        tables: &Tables,
        domains: &Access<'_>,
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
pub(crate) struct Scale {
    order: Order,
    ty: Type,
    /// The number of its domain among those of its kind.
    number: usize,
    comparer: Option<Comparer>,
}

impl Scale {
    /// For a column of a built-in type.
    #[inline]
    pub fn new(schema: &Schema, column: &Column, order: Order) -> Self {
        let (Domain::Symbols { number, .. }
        | Domain::Words { number, .. }
        | Domain::Values { number }) = schema.domains[column.domain];
        Self { order, ty: column.ty, number, comparer: None }
    }

    #[inline]
    fn values<'a>(&self, domains: &'a Access<'_>) -> &'a dyn AnyValues {
        let Access::Alone(frames) = domains else { unreachable!("rounds have one thread") };
        frames.values(self.number)
    }

    /// A number that is less for a better value. Only symbols that start alike share one.
    #[inline]
    pub fn key(&self, domains: &Access<'_>, frame: Frame) -> u64 {
        const SIGN: u64 = 1 << 63;
        let word = || domains.builtin().words[self.number].word(frame);
        let key = match self.ty {
            _ if self.order == Order::Leader => return shuffled(frame),
            Type::Symbol => {
                let text = domains.builtin().symbols[self.number].text(frame).bytes();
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
    pub fn compare(&self, domains: &Access<'_>, one: Frame, other: Frame) -> Ordering {
        let ordering = if let Some(comparer) = &self.comparer {
            (comparer.compare)(self.values(domains), one, other)
        } else if self.ty == Type::Symbol && self.order != Order::Leader {
            let symbols = &domains.builtin().symbols[self.number];
            symbols.text(one).cmp(symbols.text(other))
        } else {
            return self.key(domains, one).cmp(&self.key(domains, other));
        };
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
