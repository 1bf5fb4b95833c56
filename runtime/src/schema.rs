//! The static description of a rule base, which generated code fills in.

use crate::Frame;
use crate::bulk::Stratum;
use crate::io::Io;
use crate::live::rules::{Goals, Live};
use crate::ranking::Filter;

/// A position in [`Schema::relations`], continued by [`Schema::hidden`].
pub type RelationId = usize;

/// A position in [`Schema::indexes`].
pub type IndexId = usize;

/// A frame or, with [`RUST`] added, the number of a constant that only Rust can evaluate.
pub type Constant = u32;

/// See [`Constant`].
pub const RUST: Constant = 1 << 31;

/// A compiled program.
pub struct Schema {
    /// The name of the generated type.
    pub name: &'static str,
    /// The user's relations.
    pub relations: &'static [Relation],
    /// Relations that hold what the computing steps of if-added rules have found.
    pub hidden: &'static [Relation],
    /// The sets of values that columns draw on.
    pub domains: &'static [Domain],
    /// The domains that are worth renumbering for locality before evaluation.
    pub clustered: &'static [usize],
    /// Every index that anything may use.
    pub indexes: &'static [Layout],
    /// Each rule as `file:line: text`.
    pub rules: &'static [&'static str],
    /// The first evaluation of the if-added rules, in order.
    pub strata: &'static [Stratum],
    /// The rules as they answer queries and follow updates. A batch run seldom has them.
    pub live: Option<&'static Live>,
}

impl Schema {
    /// The named queries, if the program takes commands.
    pub fn queries(&self) -> &'static [NamedQuery] {
        self.live.and_then(|live| live.reasoning).map_or(&[], |reasoning| reasoning.queries)
    }

    #[inline]
    pub(crate) fn relation(&self, id: RelationId) -> &'static Relation {
        self.relations.get(id).unwrap_or_else(|| &self.hidden[id - self.relations.len()])
    }

    pub(crate) fn relation_count(&self) -> usize {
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
    /// A slot is kept current while the opposite has facts there.
    pub guarded: bool,
    /// Its columns.
    pub columns: &'static [Column],
    /// Its other names.
    pub views: &'static [View],
    /// Where it is read from.
    pub inputs: &'static [Io],
    /// Where it is written to.
    pub outputs: &'static [Io],
    /// Its declaration as `file:line`, if an executable may refuse to write it.
    pub origin: &'static str,
    /// Its size is printed.
    pub print_size: bool,
    /// The types of its columns if one holds records, as [`crate::souffle::Shapes`] reads them.
    pub records: &'static str,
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
    /// The relation that takes its asserted facts in its place, since it keeps only some.
    pub inlet: Option<RelationId>,
    /// Which of its conclusions it stores, unless all.
    pub filter: Option<&'static Filter>,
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
        guarded: false,
        columns: &[],
        views: &[],
        inputs: &[],
        outputs: &[],
        origin: "",
        print_size: false,
        records: "",
        eager: false,
        primary: 0,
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

/// A named query, for commands.
pub struct NamedQuery {
    /// As the program spells it.
    pub name: &'static str,
    /// The position of its task.
    pub task: usize,
    /// Its parameters.
    pub given: &'static [Column],
    /// The variables in its answers.
    pub shown: &'static [Column],
    /// Zero, one and so on: a position for each of those.
    pub order: &'static [usize],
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

/// The shape of an index.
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
