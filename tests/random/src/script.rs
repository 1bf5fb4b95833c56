//! Random sequences of operations.

use std::fmt::Write;

use allog_reference::generate::CONSTANTS;
use allog_reference::print;
use allog_reference::tree::{Fact, Program, RelationId, Row};
use allog_reference::value::{Type, Value};
use fastrand::Rng;

use crate::feeds::Topic;
use crate::subject::Call;

/// Values so far apart that a slot of hundreds of them is no bitmap.
const SPARSE: usize = 141;

#[derive(Clone, Debug)]
pub enum Operation {
    Call(Call),
    /// A call under a budget, which it may or may not exceed.
    Limited(Limit, Call),
    Transaction(Vec<Operation>, Ending),
    /// Goes on with a clone, and checks the original at the end.
    Clone,
    /// Takes a snapshot, which is read now in part, and whole after further changes.
    Snapshot,
    Threads(usize),
    /// Has a stratum derived again in bulk as soon as a change has cost it so much.
    Ceiling(u64),
    /// Reads the whole of a clone, which leaves the base with as much still to derive as it had.
    Audit,
    Subscribe(Topic),
    /// Drops the oldest feed.
    Unsubscribe,
}

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Facts(u8),
    Firings(u8),
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Commit,
    Fail,
    Panic,
    /// It is no transaction, but a level that is popped, if the program has assumptions.
    Pop,
}

impl Operation {
    /// Roughly how much work it is to check.
    pub fn size(&self) -> usize {
        match self {
            Self::Call(Call::Extend(_, rows)) => 1 + rows.len() * 4,
            Self::Transaction(body, _) => 1 + body.iter().map(Self::size).sum::<usize>(),
            Self::Call(Call::Pad(values)) => values.len() / 4,
            Self::Audit | Self::Snapshot => 20,
            _ => 1,
        }
    }
}

pub struct Writer<'a> {
    program: &'a Program,
    rng: Rng,
    /// How many values of each type to draw from.
    values: usize,
    /// How far apart they are, beyond the constants of the program.
    stride: usize,
    /// What has been asserted at some time, so that most retractions take something away.
    seen: Vec<Fact>,
    /// Changes and questions go to the relations of the range joins.
    only_ranged: bool,
    has_feeds: bool,
}

impl<'a> Writer<'a> {
    pub fn new(program: &'a Program, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let values = rng.usize(3..=CONSTANTS + 2);
        let seen = program.facts.clone();
        Self { program, rng, values, stride: 1, seen, only_ranged: false, has_feeds: false }
    }

    /// Has the script subscribe to relations now and then.
    pub fn with_feeds(self) -> Self {
        Self { has_feeds: true, ..self }
    }

    /// Changes and questions of every kind over a few values, with an audit after each.
    pub fn live(mut self) -> Vec<Operation> {
        let mut script = if self.rng.bool() { self.load(Self::few_rows) } else { Vec::new() };
        script.extend(self.operations(30, 0));
        if self.rng.bool() {
            script.insert(0, Operation::Ceiling([0, 10, 50][self.rng.usize(..3)]));
        }
        self.with_snapshots(script)
    }

    /// The same over slots that are long enough to be sorted for a range. Scans between the changes
    /// leave goals finished, and sorted copies made, for the next change to meet.
    pub fn crowded(mut self) -> Vec<Operation> {
        (self.values, self.only_ranged) = (self.rng.usize(12..50), true);
        let mut script = self.load(|writer, relation| {
            let size = if writer.program.relations[relation].ranged { 28 } else { 3 };
            (0..size).map(|_| writer.any_row(relation)).collect()
        });
        script.extend(self.rng.bool().then_some(Operation::Ceiling(10)));
        for _ in 0..6 {
            let scans = (0..self.program.relations.len()).map(Call::Scan);
            script.extend(scans.filter(|_| self.rng.u8(..4) > 0).map(Operation::Call));
            script.extend((0..8).map(|_| self.operation(1)));
            script.extend(self.rng.bool().then_some(Operation::Clone));
            script.extend((self.rng.u8(..4) == 0).then_some(Operation::Call(Call::Pad(100..5000))));
        }
        self.with_snapshots(script)
    }

    /// Loads a few rows into each relation, and reads everything.
    pub fn small(mut self) -> Vec<Operation> {
        let mut script = vec![Operation::Threads(self.rng.usize(1..=2))];
        script.extend(self.load(Self::few_rows));
        script.push(Operation::Audit);
        script
    }

    /// Loads about `size` rows into each relation, reads everything, and changes a little.
    pub fn large(mut self, size: usize, threads: usize) -> Vec<Operation> {
        let mut script = vec![Operation::Threads(threads)];
        self.values = [size / 4, size, size * 2][self.rng.usize(..3)].max(CONSTANTS);
        if self.values == size && self.rng.bool() {
            self.stride = SPARSE;
            script.push(Operation::Call(Call::Pad(0..size * SPARSE)));
        }
        script.extend(self.load(|writer, relation| writer.many_rows(relation, size)));
        script.push(Operation::Audit);
        let scans = (0..self.program.relations.len()).map(Call::Scan);
        script.extend(Vec::from_iter(scans.filter(|_| self.rng.bool()).map(Operation::Call)));
        let ending = [Ending::Commit, Ending::Fail][self.rng.usize(..2)];
        let changes = Vec::from_iter((0..size / 8).map(|_| Operation::Call(self.change())));
        script.push(Operation::Transaction(changes, ending));
        script.extend((0..8).map(|_| Operation::Call(self.change())));
        script.push(Operation::Audit);
        self.with_snapshots(script)
    }

    /// Adds a few to half of the scripts. None interrupts the loading.
    fn with_snapshots(&mut self, mut script: Vec<Operation>) -> Vec<Operation> {
        let is_load = |it: &&Operation| {
            matches!(
                it,
                Operation::Call(Call::Extend(..) | Call::Pad(_))
                    | Operation::Threads(_)
                    | Operation::Ceiling(_)
            )
        };
        let first = script.iter().take_while(is_load).count();
        for _ in 0..if self.rng.bool() { script.len() / 16 + 1 } else { 0 } {
            script.insert(self.rng.usize(first..=script.len()), Operation::Snapshot);
        }
        script
    }

    fn load(&mut self, mut rows: impl FnMut(&mut Self, RelationId) -> Vec<Row>) -> Vec<Operation> {
        let mut script = Vec::new();
        for relation in 0..self.program.relations.len() {
            if self.rng.u8(..100) < if self.program.is_derived(relation) { 20 } else { 95 } {
                let rows = rows(self, relation);
                script.push(Operation::Call(self.extend(relation, rows)));
            }
        }
        self.rng.shuffle(&mut script);
        // A relation without columns has no `extend`, and after an `assert` loading is not bulk.
        let is_nullary = |id: &RelationId| self.program.relations[*id].columns.is_empty();
        script
            .sort_by_key(|it| matches!(it, Operation::Call(Call::Extend(id, _)) if is_nullary(id)));
        script
    }

    fn extend(&mut self, relation: RelationId, rows: Vec<Row>) -> Call {
        self.seen.extend(rows.iter().map(|row| Fact(relation, row.clone())));
        Call::Extend(relation, rows)
    }

    fn few_rows(&mut self, relation: RelationId) -> Vec<Row> {
        let most = 1 + 5 * self.program.relations[relation].columns.len();
        (0..self.rng.usize(..=most)).map(|_| self.any_row(relation)).collect()
    }

    /// Rows of two shapes, so that slots of different forms meet.
    fn many_rows(&mut self, relation: RelationId, size: usize) -> Vec<Row> {
        let (values, side) = (self.values, size.isqrt() + 1);
        let shapes = [self.rng.u8(..5), self.rng.u8(..5)];
        let offset = self.rng.usize(..values) * self.rng.usize(..2);
        let row = |number: usize| {
            self.row(relation, |rng, column| match (shapes[number % 2], column) {
                // Hubs, outward and inward.
                (0, 0) | (1, 1) => rng.usize(..2).min(rng.usize(..2)),
                // A dense block.
                (2, _) => offset + rng.usize(..side),
                // Chains.
                (3, _) => number / 2 + column + number / 32,
                _ => rng.usize(..values),
            })
        };
        (0..size).map(row).collect()
    }

    fn row(
        &mut self,
        relation: RelationId,
        mut index: impl FnMut(&mut Rng, usize) -> usize,
    ) -> Row {
        let declared = &self.program.relations[relation];
        let value = |(column, ty): (usize, &Type)| {
            let index = index(&mut self.rng, column);
            ty.value(if index < CONSTANTS { index } else { index * self.stride })
        };
        declared.realize(declared.columns.iter().enumerate().map(value).collect())
    }

    fn any_row(&mut self, relation: RelationId) -> Row {
        let values = self.values;
        self.row(relation, |rng, _| rng.usize(..values))
    }

    fn value(&mut self, ty: Type) -> Value {
        ty.value(self.rng.usize(..self.values))
    }

    fn relation(&mut self, derived: bool) -> RelationId {
        let all = 0..self.program.relations.len();
        let all = all.filter(|&id| !self.only_ranged || self.program.relations[id].ranged);
        let wanted = Vec::from_iter(all.filter(|&id| self.program.is_derived(id) == derived));
        self.rng.choice(wanted).unwrap_or(0)
    }

    fn operations(&mut self, count: usize, depth: usize) -> Vec<Operation> {
        let audit = (!self.has_feeds).then_some(Operation::Audit);
        (0..count).flat_map(|_| [Some(self.operation(depth)), audit.clone()]).flatten().collect()
    }

    fn topic(&mut self) -> Topic {
        let derived = self.rng.u8(..100) < 90;
        let id = self.relation(derived);
        let (relation, row) = (&self.program.relations[id], self.any_row(id));
        if row.is_empty() || self.rng.bool() {
            return Topic(id, None, Vec::new());
        }
        let view = self.rng.choice(0..relation.views.len()).filter(|_| self.rng.bool());
        let view = view.filter(|_| relation.frame(view).is_some());
        Topic(id, view, vec![row[relation.order(view)[0]]])
    }

    fn operation(&mut self, depth: usize) -> Operation {
        match self.has_feeds.then(|| self.rng.u8(..100)) {
            Some(0..20) => return Operation::Subscribe(self.topic()),
            Some(20..24) => return Operation::Unsubscribe,
            _ => {}
        }
        let call = if self.rng.u8(..100) < 55 { self.change() } else { self.question() };
        match self.rng.u8(..100) {
            0..10 if depth < 3 => {
                let count = self.rng.usize(..6);
                let endings =
                    [Ending::Commit, Ending::Commit, Ending::Fail, Ending::Panic, Ending::Pop];
                let ending = endings[self.rng.usize(..endings.len())];
                Operation::Transaction(self.operations(count, depth + 1), ending)
            }
            10..15 => Operation::Limited(Limit::Facts(self.rng.u8(..5)), call),
            15..21 => Operation::Limited(Limit::Firings(self.rng.u8(..8)), call),
            21 => Operation::Limited(Limit::Cancelled, call),
            22..24 if depth == 0 => Operation::Clone,
            // So many new frames that the base frees those which no fact mentions, and reuses them.
            24 => Operation::Call(Call::Pad(100..5000)),
            _ => Operation::Call(call),
        }
    }

    fn change(&mut self) -> Call {
        let derived = self.rng.u8(..100) < 20;
        let relation = self.relation(derived);
        let fact = Fact(relation, self.any_row(relation));
        let old = self.rng.choice(&self.seen).cloned();
        match (self.rng.u8(..100), old) {
            (0..35, Some(old)) => Call::Retract(old),
            (35..43, Some(old)) => Call::Assert(old),
            (43..48, _) => Call::Retract(fact),
            (48..55, _) => {
                let rows = (0..self.rng.usize(..6)).map(|_| self.any_row(relation)).collect();
                self.extend(relation, rows)
            }
            _ => {
                self.seen.push(fact.clone());
                Call::Assert(fact)
            }
        }
    }

    fn question(&mut self) -> Call {
        let derived = self.rng.u8(..100) < 90;
        let id = self.relation(derived);
        let (program, row) = (self.program, self.any_row(id));
        let relation = &program.relations[id];
        match self.rng.u8(..100) {
            0..8 => Call::Scan(id),
            8..18 => Call::Socratic(id, row.into_iter().take(1).collect()),
            18..33 if !program.queries.is_empty() => {
                let query = self.rng.usize(..program.queries.len());
                let given = program.queries[query].given.iter();
                Call::Named(query, given.map(|(_, ty)| self.value(*ty)).collect())
            }
            33..75 if row.len() > 1 => {
                let view = self.rng.choice(0..relation.views.len()).filter(|_| self.rng.bool());
                let view = view.filter(|_| relation.frame(view).is_some());
                Call::Of(id, view, vec![row[relation.order(view)[0]]])
            }
            _ => Call::Holds(Fact(id, row)),
        }
    }
}

/// The script as it would look in Rust, more or less.
pub fn show(script: &[Operation], indent: usize) -> String {
    let mut text = String::new();
    for operation in script {
        let line = match operation {
            Operation::Call(call) => show_call(call),
            Operation::Limited(limit, call) => format!("{} under {limit:?}", show_call(call)),
            Operation::Transaction(body, ending) => {
                format!(
                    "transaction {{\n{}{:indent$}}} then {ending:?}",
                    show(body, indent + 4),
                    ""
                )
            }
            Operation::Clone => "kb = kb.clone()".to_owned(),
            Operation::Snapshot => "kb.snapshot()".to_owned(),
            Operation::Threads(threads) => format!("set_threads({threads})"),
            Operation::Ceiling(work) => format!("set_ceiling(Some({work}))"),
            Operation::Audit => "read everything from a clone".to_owned(),
            Operation::Subscribe(topic) => format!("subscribe to {topic:?}"),
            Operation::Unsubscribe => "drop the oldest feed".to_owned(),
        };
        writeln!(text, "{:indent$}{line}", "").expect("a string takes any text");
    }
    text
}

pub fn show_call(call: &Call) -> String {
    let on = |id, view, method, row: &[Value]| {
        format!("{}().{method}({})", print::name(id, view), print::values(row))
    };
    match call {
        Call::Assert(Fact(id, row)) => on(*id, None, "assert", row),
        Call::Retract(Fact(id, row)) => on(*id, None, "retract", row),
        Call::Holds(Fact(id, row)) => on(*id, None, "holds", row),
        Call::Extend(id, rows) => format!("r{id}().extend({rows:?})"),
        Call::Of(id, view, frame) => on(*id, *view, "of", frame),
        Call::Pad(values) => format!("padding().extend(the values at {values:?})"),
        Call::Scan(id) => on(*id, None, "scan", &[]),
        Call::Socratic(id, frame) => on(*id, None, "socratic", frame),
        Call::Added(id) => on(*id, None, "added", &[]),
        Call::Removed(id) => on(*id, None, "removed", &[]),
        Call::Named(id, given) => format!("q{id}({})", print::values(given)),
    }
}
