//! A checked program: names resolved, types known, nested terms flattened into steps.
//!
//! Both languages end here. Lowering maps a program to another without `:-` rules.
//!
//! In Datalog's words, a *proposition* is an atom and a *path* is a body. The first argument of a
//! proposition is its *frame*, and the facts of one relation about one frame are a *slot*.

pub mod branching;
mod expr;
mod io;
mod keeping;
pub mod layout;
mod names;
mod operator;
mod record;
mod rule;
mod signature;
mod types;

pub use expr::*;
pub use io::*;
pub use keeping::*;
pub use operator::*;
pub use record::*;
pub use rule::*;
pub use signature::*;
pub use types::*;

use crate::diagnostic::Code;
use crate::source::Location;
use crate::table::{Table, id};

/// Implements the other traits of comparison for types that implement `Ord` by hand.
macro_rules! equal_by_order {
    ($($ty:ty),*) => {$(
        impl PartialOrd for $ty {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $ty {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $ty {}
    )*};
}
use equal_by_order;

id! {
    /// A relation of [`Program::relations`], or a hidden one that the planner adds after those.
    RelationId
}

/// A `T` for each relation.
pub type PerRelation<T> = Table<RelationId, T>;

#[derive(Clone)]
pub struct Program {
    /// The generated type.
    pub name: syn::Ident,
    pub visibility: syn::Visibility,
    pub signature: Signature,
    pub docs: Vec<String>,
    pub relations: PerRelation<Relation>,
    pub partitions: Vec<Partition>,
    pub facts: Vec<Fact>,
    pub rules: Vec<Rule>,
    pub queries: Vec<Query>,
    /// Warnings that `#![allow(…)]` turns off.
    pub allowed: Vec<Code>,
    /// `#![explain]`
    pub explains: bool,
    /// `#![backtrack(dependency)]`
    pub backtracks_by_dependency: bool,
}

#[derive(Clone)]
pub struct Relation {
    /// As files and commands spell it, which Rust may not be able to.
    pub name: String,
    pub kind: RelationKind,
    pub docs: Vec<String>,
    pub columns: Vec<Column>,
    pub views: Vec<View>,
    pub keeps: Keeping,
    /// `#[eager]`: all of its facts are kept derived.
    pub eager: bool,
    /// `#[standing]`: a slot that was asked for once is kept current.
    pub standing: bool,
    /// `#[functional]`: two facts in one slot are a contradiction.
    pub functional: bool,
    /// `#[derived]`: only rules give it facts. Its opposite has the same.
    pub derived: bool,
    /// It has `:-` rules that run backward. While `~r` has a fact about a frame, that frame's slot
    /// is kept current, so that a contradiction is found without being asked for.
    pub guarded: bool,
    /// It is a helper that holds some of the facts of this relation.
    pub part_of: Option<RelationId>,
    /// Its first column is a record and the others are its fields, so a slot has one row at most.
    pub holds_fields: bool,
    /// It is a helper of lowering, each of whose facts is one of another relation.
    pub rearranges: Option<Rearranged>,
    /// It is a helper of lowering that only tells a goal where to start. Proofs leave it out.
    pub lists_frames: bool,
    pub magic: Magic,
    pub inputs: Vec<Io>,
    pub outputs: Vec<Io>,
    /// `#[printsize]`, Soufflé's `.printsize`.
    pub print_size: bool,
    /// `#[records = "…"]`: the Soufflé types by which files hold its `allog::Record` columns.
    pub records: Option<RecordTypes>,
    pub at: Location,
}

/// The relation that a helper has facts of.
#[derive(Clone)]
pub struct Rearranged {
    pub of: RelationId,
    /// For each column of that relation, the helper's.
    pub places: Vec<usize>,
}

/// What a `.dl` program says of magic sets for a relation.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Magic {
    #[default]
    Unsaid,
    /// `magic`, or `.pragma "magic-transform"`.
    Asked,
    /// `no_magic`, or `.pragma "magic-transform-exclude"`.
    Refused,
}

/// Where a relation comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelationKind {
    Declared,
    /// `~r`, the classical negation of a declared relation.
    Opposite(RelationId),
    /// The head of one `false` rule. Its columns are the variables of the rule's path.
    Falsum,
    /// The compiler made it, and users cannot name it.
    Helper,
}

impl Relation {
    /// Whether a batch run writes it or its size.
    pub fn is_reported(&self) -> bool {
        !self.outputs.is_empty() || self.print_size
    }

    /// Whether its facts can make a contradiction that the program itself provides for.
    pub fn can_clash(&self) -> bool {
        self.functional || matches!(self.kind, RelationKind::Opposite(_) | RelationKind::Falsum)
    }

    /// A relation without attributes.
    pub fn plain(name: String, kind: RelationKind, columns: Vec<Column>, at: &Location) -> Self {
        Self {
            name,
            kind,
            docs: Vec::new(),
            columns,
            views: Vec::new(),
            keeps: Keeping::default(),
            eager: false,
            standing: false,
            functional: false,
            derived: false,
            guarded: false,
            part_of: None,
            holds_fields: false,
            rearranges: None,
            lists_frames: false,
            magic: Magic::default(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            print_size: false,
            records: None,
            at: at.clone(),
        }
    }
}

/// `~r` for `r` and `r` for `~r`, if the program has both.
pub fn opposite(relations: &PerRelation<Relation>, id: RelationId) -> Option<RelationId> {
    match relations[id].kind {
        RelationKind::Opposite(declared) => Some(declared),
        _ => relations.find(|other| other.kind == RelationKind::Opposite(id)),
    }
}

#[derive(Clone)]
pub struct Column {
    pub name: Option<String>,
    pub ty: Type,
}

/// Another name for the facts of a relation, under which a path enters them differently.
#[derive(Clone)]
pub struct View {
    pub name: String,
    pub kind: ViewKind,
}

#[derive(Clone, PartialEq, Eq)]
pub enum ViewKind {
    /// `#[inverse(name)]` is `[1, 0]`, and `#[inverse(name(2, 0, 1))]` any other order:
    /// argument `i` of the view is column `order[i]` of the relation.
    Inverse(Vec<usize>),
    /// `#[root(name)]`: `name((), a, b)` reads every fact, as a slot of the root frame `()`.
    Root,
}

#[derive(Clone)]
pub struct Partition {
    pub name: String,
    /// `by tenant`: a binary relation without rules, from frames to the partitions that hold them.
    pub by: Option<RelationId>,
    pub slots: Vec<PartitionSlot>,
    pub at: Location,
}

#[derive(Clone)]
pub struct PartitionSlot {
    pub relation: RelationId,
    /// `None` stands for every frame.
    pub frames: Option<Vec<Constant>>,
}

/// A fact that is asserted into every new base.
#[derive(Clone)]
pub struct Fact {
    pub relation: RelationId,
    /// In the relation's own column order.
    pub values: Vec<Constant>,
    pub at: Location,
}

/// `query name(given…) = path;`
#[derive(Clone)]
pub struct Query {
    pub name: String,
    pub docs: Vec<String>,
    pub given: Vec<VarId>,
    /// The fields of a row: the path's other variables, except those that start with `_`.
    pub shown: Vec<VarId>,
    /// It has no heads. Its arrow is `:-` until it is lowered, and then `<-`.
    pub rule: Rule,
}
