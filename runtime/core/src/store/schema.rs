//! The relations, domains and indexes of a program, as static tables that generated code fills in.
//!
//! Entries refer to each other by position, and nothing checks that they agree: a wrong table gives
//! wrong answers or a panic.

use std::any::Any;

use crate::{Frame, IndexId, RelationId};

/// A frame or, with [`RUST`] added, the number of a constant that only Rust can evaluate.
pub type Constant = u32;

/// See [`Constant`].
pub const RUST: Constant = 1 << 31;

/// What a program stores.
pub struct Schema {
    /// The name of the generated type.
    pub name: &'static str,
    /// The user's relations.
    pub relations: &'static [Relation],
    /// Relations that hold what the computing steps of if-added rules have found.
    pub hidden: &'static [Relation],
    /// The sets of values that columns draw on.
    pub domains: &'static [Domain],
    /// Every index that anything may use.
    pub indexes: &'static [Layout],
    /// Each rule as `file:line: text`.
    pub rules: &'static [&'static str],
}

impl Schema {
    /// A relation, hidden or not.
    #[inline]
    pub fn relation(&self, id: RelationId) -> &'static Relation {
        let at = id.position();
        self.relations.get(at).unwrap_or_else(|| &self.hidden[at - self.relations.len()])
    }

    /// The relations that are not hidden, each with its number.
    pub fn visible(&self) -> impl Iterator<Item = (RelationId, &'static Relation)> + Clone + use<> {
        (0..).map(RelationId).zip(self.relations)
    }

    /// All relations, each with its number.
    pub fn all(&self) -> impl Iterator<Item = (RelationId, &'static Relation)> + use<> {
        (0..).map(RelationId).zip(self.relations.iter().chain(self.hidden))
    }

    /// Whether a relation is hidden, and holds what an if-added rule has computed.
    pub(crate) fn is_computation(&self, id: RelationId) -> bool {
        let stands = self.relation(id).goals.is_some_and(|it| it.upkeep == Upkeep::Standing);
        stands && id.position() >= self.relations.len()
    }

    /// The number of relations, hidden or not.
    pub fn relation_count(&self) -> usize {
        self.relations.len() + self.hidden.len()
    }
}

/// A relation.
pub struct Relation {
    /// As files and commands spell it.
    pub name: &'static str,
    /// Where it comes from.
    pub kind: RelationKind,
    /// `~r` for `r` and `r` for `~r`, in a base that reasons.
    pub opposite: Option<RelationId>,
    /// Two facts in one slot are a contradiction.
    pub functional: bool,
    /// Only rules may give it facts.
    pub derived: bool,
    /// Its if-needed rules could contradict a fact of the opposite, so they are kept running for
    /// each frame that has one.
    pub guarded: bool,
    /// Its columns.
    pub columns: &'static [Column],
    /// Its other names.
    pub views: &'static [View],
    /// What the parts beside the core know of it, such as its files.
    pub annex: &'static (dyn Any + Sync),
    /// Transactions report what they change in it.
    pub eager: bool,
    /// The index in its own column order, keyed by its frame or by a hidden relation's inputs.
    pub primary: IndexId,
    /// If it has rules, the copy of the primary layout that holds the asserted facts alone.
    pub asserted: Option<IndexId>,
    /// The relation that holds a copy of its asserted facts and its lemmas, for rewritten rules.
    pub mirror: Option<RelationId>,
    /// Its `#[asserted]` view, which is the same without the lemmas.
    pub asserted_view: Option<RelationId>,
    /// If it keeps only some facts, the relation that takes all that is asserted or concluded.
    pub inlet: Option<RelationId>,
    /// Which of its conclusions it stores, unless all. Only the parts beside the core can read this.
    pub filter: Option<&'static (dyn Any + Sync)>,
    /// It is an equivalence that is only counted, from this relation of members and leaders.
    pub counted_from: Option<RelationId>,
    /// The index that loaded facts go to, if it is not the primary one.
    pub loads_into: Option<IndexId>,
    /// The facts that the program states.
    pub facts: &'static [&'static [Constant]],
    /// Its rank in the order of dependency.
    pub stratum: usize,
    /// How its if-needed rules run, if it has any.
    pub goals: Option<Goals>,
    /// A plain query finds all that follows.
    pub complete: bool,
}

impl Relation {
    /// What generated code leaves unsaid.
    pub const PLAIN: Self = Self {
        name: "",
        kind: RelationKind::Declared,
        opposite: None,
        functional: false,
        derived: false,
        guarded: false,
        columns: &[],
        views: &[],
        annex: &(),
        eager: false,
        primary: IndexId(0),
        asserted: None,
        mirror: None,
        asserted_view: None,
        inlet: None,
        filter: None,
        counted_from: None,
        loads_into: None,
        facts: &[],
        stratum: 0,
        goals: None,
        complete: true,
    };
}

/// Where a relation comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RelationKind {
    /// The user declared it.
    Declared,
    /// It is the classical negation of a declared one.
    Opposite,
    /// Each of its facts is a way in which a `false` rule holds.
    Falsum,
    /// The compiler made it, and users cannot name it.
    Helper,
}

/// How the goals of a relation run. A goal is a slot whose if-needed rules have been asked to run.
#[derive(Clone, Copy)]
pub struct Goals {
    /// What happens to a goal when something that it read changes.
    pub upkeep: Upkeep,
    /// Its rules can wait for goals of its own stratum.
    pub recursive: bool,
    /// No rule or partition reads what its goals store, so `holds` may stop at the first proof.
    pub unseen: bool,
}

/// See [`Goals::upkeep`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Upkeep {
    /// It runs again when it is next asked.
    Lazy,
    /// It runs again at once if it has lost its answers, because other rules read them.
    Observed,
    /// It runs again at once.
    Standing,
}

/// A column of a relation.
pub struct Column {
    /// Empty if it has none.
    pub name: &'static str,
    /// The type of its values.
    pub ty: Type,
    /// A position in [`Schema::domains`].
    pub domain: usize,
}

impl Column {
    /// A column.
    pub const fn new(name: &'static str, ty: Type, domain: usize) -> Self {
        Self { name, ty, domain }
    }
}

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "they are Rust's types")]
pub enum Type {
    Symbol,
    Bool,
    Char,
    I8,
    I16,
    I32,
    I64,
    I128,
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    Usize,
    F64,
    Rust,
}

/// Another name for the facts of a relation.
pub struct View {
    /// As commands spell it.
    pub name: &'static str,
    /// Argument `i` is column `order[i]`. A root view has none.
    pub order: Option<&'static [usize]>,
    /// The index that is keyed by its frame.
    pub index: IndexId,
}

/// The values of the columns that rules join. The program's literals have its first frames.
#[allow(missing_docs, reason = "`number` counts among the domains of one kind")]
pub enum Domain {
    Symbols { number: usize, constants: &'static [&'static str] },
    Words { number: usize, constants: &'static [u64] },
    Values { number: usize },
}

impl Domain {
    /// The number of the program's literals in it.
    pub fn literals(&self) -> usize {
        match self {
            Self::Symbols { constants, .. } => constants.len(),
            Self::Words { constants, .. } => constants.len(),
            Self::Values { .. } => 0,
        }
    }
}

/// The columns of an index.
pub struct Layout {
    /// Whose facts it holds.
    pub relation: RelationId,
    /// Column `i` of the index is column `columns[i]` of the relation. One that lasts only for a
    /// part of bulk evaluation may leave columns out.
    pub columns: &'static [usize],
    /// How many of these are the key.
    pub key: usize,
}

impl Layout {
    /// A layout.
    pub const fn new(relation: RelationId, columns: &'static [usize], key: usize) -> Self {
        Self { relation, columns, key }
    }
}

/// The frames that a function is given, as an array.
#[inline]
pub fn array<const N: usize>(frames: &[Frame]) -> [Frame; N] {
    *frames.first_chunk().expect("the plan and the schema agree")
}
