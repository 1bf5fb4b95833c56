//! Makes a program from a seed.
//!
//! Each relation has a level. A rule reads no level above that of its heads, and negates or
//! aggregates only lower ones, so every program is stratified. Arithmetic ends in a `%`, so every
//! model is finite.

mod path;
mod ranges;
mod readers;
mod rule;
mod schema;
mod topics;

use fastrand::Rng;

use crate::tree::{Fact, Program, RelationId};
use crate::value::{Type, Value};
use topics::Topic;

/// Programs mention only so many of the values of each type.
pub const CONSTANTS: usize = 5;

/// The seeds from here on give programs for the helpers of lowering.
pub const READERS: u64 = 1_000_000;

/// The kind of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// `<-` alone.
    Backward,
    /// `->` alone.
    Forward,
    /// `:-` alone.
    Datalog,
    /// All three arrows, but no `<-` rule feeds a `->` rule, a view or a `retrieve` step.
    Mixed,
    /// All three arrows, feeding each other freely.
    Loose,
    /// Any arrows, with partitions.
    Partitioned,
    /// What Soufflé's dialect can say.
    Souffle,
}

impl Style {
    /// The styles take turns, so that any run of seeds has its share of each.
    pub fn of(seed: u64) -> Self {
        use Style::*;
        let turns =
            [Backward, Forward, Datalog, Partitioned, Mixed, Loose, Souffle, Partitioned, Datalog];
        if seed >= READERS { Datalog } else { turns[seed as usize % turns.len()] }
    }

    /// Whether the language promises that every query is complete.
    pub fn is_complete(self) -> bool {
        !matches!(self, Self::Loose | Self::Partitioned)
    }
}

/// Whether the program of a seed has range joins. The reference evaluator takes less data for those,
/// so some programs of each style go without.
pub fn has_ranges(seed: u64) -> bool {
    seed < READERS
        && matches!(Style::of(seed), Style::Datalog | Style::Souffle)
        && seed % 4 != 2
        && seed % 9 != 2
}

/// The program of a seed. Each `attempt` gives another of the same style, for when the compiler
/// rightly refuses one for negating what may be incomplete.
pub fn program(seed: u64, attempt: u64) -> Program {
    let mut generator = Generator {
        rng: Rng::with_seed(Rng::with_seed(seed).u64(..).wrapping_add(attempt)),
        style: Style::of(seed),
        topics: Topic::of(seed),
        program: Program::default(),
        levels: Vec::new(),
        first_backward_level: 0,
        making_level: 0,
        chained: Vec::new(),
        // Relations without rules are never incomplete, so the attempts come to an end.
        highest_negated_level: if attempt < 4 { usize::MAX } else { 0 },
    };
    if seed >= READERS {
        generator.add_readers();
    } else {
        generator.declare();
        generator.add_rules();
        generator.add_queries();
    }
    generator.add_facts();
    if has_ranges(seed) {
        generator.add_ranges();
    }
    generator.program
}

struct Generator {
    rng: Rng,
    style: Style,
    topics: &'static [Topic],
    program: Program,
    /// For each relation. Those of level 0 have no rules.
    levels: Vec<usize>,
    /// No `<-` rule concludes a relation below this level.
    first_backward_level: usize,
    highest_negated_level: usize,
    /// That of the rules which make frames, so that no frame is made from another.
    making_level: usize,
    /// The relations that have a table of chaining rules.
    chained: Vec<RelationId>,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.rng.choice(Vec::from_iter(items))
    }

    fn one_of<T, const N: usize>(&mut self, items: [T; N]) -> T {
        self.rng.choice(items).expect("there is something to choose from")
    }

    fn constant(&mut self, ty: Type) -> Value {
        ty.value(self.rng.usize(..CONSTANTS))
    }

    fn columns(&self, relation: RelationId) -> Vec<Type> {
        self.program.relations[relation].columns.clone()
    }

    fn relations(&self, at: impl Fn(usize) -> bool) -> Vec<RelationId> {
        (0..self.levels.len()).filter(|&relation| at(self.levels[relation])).collect()
    }

    /// Whether a step that runs no rule may read the relation.
    fn may_retrieve(&self, relation: RelationId) -> bool {
        !self.style.is_complete() || self.levels[relation] < self.first_backward_level
    }

    fn add_facts(&mut self) {
        for _ in 0..self.one_of([0, 0, 2, 5, 10]) {
            let relation = self.rng.usize(..self.levels.len());
            let row = self.columns(relation).into_iter().map(|ty| self.constant(ty)).collect();
            self.program.facts.push(Fact(relation, self.program.relations[relation].realize(row)));
        }
    }
}

#[test]
fn the_first_seeds_cover_the_language() {
    let text = String::from_iter((0..60).map(|seed| crate::print::all(&program(seed, 0))));
    let constructs = [
        " <- ",
        " -> ",
        " :- ",
        "!r",
        "!(",
        "retrieve ",
        "let ",
        "if ",
        "..",
        " in [",
        " != ",
        "count {",
        "sum(",
        "min(",
        "max(",
        "mean(",
        "format!",
        "#[eager]",
        "#[inverse(",
        "#[root(",
        "((), ",
        "query ",
        "when ",
        "some ",
        "the ",
        "#[min]",
        "#[max]",
        "#[equivalence]",
        "partition ",
        " by ",
        "Tag(",
        "i128",
        "bool",
        "();",
        "_)",
    ];
    for construct in constructs {
        assert!(text.contains(construct), "no program has `{construct}`");
    }
}
