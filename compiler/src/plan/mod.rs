//! Decides how a lowered program runs: its domains and indexes, and the loops of each rule.
//!
//! [`bulk`] plans the first evaluation of the if-added rules and [`live`] everything after it. Both
//! have [`join`] turn a path into [`Op`]s, which [`tune`] then improves. A *routine* is one such
//! list for one way of entering a rule, and becomes one generated function.
//!
//! The plan holds no Rust but the user's own, and leaves no choice to emission. It is made without
//! any facts, so it can be slow on skewed data, and each new pattern of bound columns costs an
//! index.

mod bulk;
mod by_frame;
mod choose;
mod clause;
mod closure;
mod domains;
mod explain;
mod hidden;
mod join;
mod live;
mod meet;
mod merges;
mod narrow;
mod ops;
mod prefixes;
mod ranges;
mod reach;
mod read;
mod records;
mod repeats;
mod replay;
mod rounds;
mod sets;
mod store;
mod tune;

pub use bulk::{Method, Stratum};
pub use clause::Var;
pub use closure::DeltaRule;
pub use domains::{Cell, DomainId, Literal, Storage};
pub use explain::{Condition, Description, Part};
pub use live::{Live, OTHERWISE, Role, TaskId};
pub use ops::*;
pub use reach::{Upkeep, Via};
pub use rounds::{Rivals, Rounds};
pub use store::{IndexId, Origin, Store};

use crate::options::Target;
use crate::program::{Atom, PerRelation, Program, RelationId, RelationKind, VarId, ViewKind};
use crate::rewrite::{Note, Rewritten};
use crate::table::{Table, id};
use clause::Clauses;

pub struct Plan {
    /// The lowered program, with only the views that the user wrote. Its rules serve only to be
    /// quoted.
    pub program: Program,
    pub target: Target,
    pub store: Store,
    /// The user's relations, then the hidden ones.
    pub relations: PerRelation<Relation>,
    /// The text and origin of each rule and named query.
    pub rules: Vec<(String, String)>,
    pub routines: Table<RoutineId, Routine>,
    pub strata: Vec<Stratum>,
    pub live: Option<Live>,
    /// For each named query, the domains of its variables.
    pub query_vars: Vec<Vec<Var>>,
}

/// How a relation is kept.
#[derive(Default)]
pub struct Relation {
    /// The index that is keyed by its frame.
    pub primary: IndexId,
    /// A copy of the asserted facts alone, if rules add others.
    pub asserted: Option<IndexId>,
    /// The index that takes loaded facts, if the first stratum to read them needs another.
    pub loads_into: Option<IndexId>,
    pub note: Note,
    pub rivals: Option<Rivals>,
    pub views: Vec<IndexId>,
    pub facts: Vec<Vec<Cell>>,
    pub stratum: usize,
    pub goals: Option<Goals>,
    pub opposite: Option<RelationId>,
    /// No rule that it depends on can miss a conclusion.
    pub complete: bool,
    /// A query can find facts about a value that the base has not seen.
    pub invents: bool,
}

impl Relation {
    /// If this is a copy that lowering made, what its proposition says of the user's relation.
    fn original(&self, atom: &Atom) -> Option<Atom> {
        let relation = self.note.stands_for.filter(|_| !self.note.places.is_empty())?;
        let terms = self.note.places.iter().map(|&place| atom.terms[place].clone()).collect();
        Some(Atom { relation, view: None, terms, at: atom.at.clone() })
    }
}

/// How the if-needed rules of a relation run.
#[derive(Clone, Copy)]
pub struct Goals {
    pub upkeep: Upkeep,
    pub recursive: bool,
    /// Nothing can tell which goals were run, so a test may stop at its first proof.
    pub unseen: bool,
}

id! {
/// A routine of [`Plan::routines`].
RoutineId
}

/// One entry point of one rule.
pub struct Routine {
    /// Words that say what it does.
    pub name: String,
    /// A position in [`Plan::rules`].
    pub rule: usize,
    pub setting: Setting,
    pub vars: Vec<Var>,
    /// The frames that it starts from.
    pub given: Vec<VarId>,
    pub ops: Vec<Op>,
}

/// What runs a routine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    /// A search from one frame. A wide slot has several columns.
    ByFrame {
        is_wide: bool,
    },
    /// A semi-naive evaluation. A filtered one stores only some of its conclusions.
    Closure {
        is_filtered: bool,
    },
    Live,
    /// The merging of rivals. The routine is one `let`, over the two values that it is given.
    Merge {
        is_join: bool,
    },
}

/// What the parts of the planner share.
struct Planner {
    store: Store,
    /// For each relation, whether it has if-needed rules.
    backward: PerRelation<bool>,
    routines: Table<RoutineId, Routine>,
}

/// Plans what lowering and rewriting have made of `written`.
pub fn plan(rewritten: Rewritten, written: &Program, target: Target) -> Plan {
    let Rewritten { mut program, mut notes } = rewritten;
    let can_clash = program.relations.iter().any(|relation| relation.can_clash());
    let reasons = can_clash || explain::is_asked_for(&program, target);
    if reasons {
        explain::add_opposites(&mut program);
        notes.extend(program.relations.iter().skip(notes.len()).map(|_| Note::default()));
    }
    let (mut clauses, mut store) = Clauses::new(&program, &notes);
    let mut relations = describe(&program, notes, written, &clauses, &mut store);
    let backward = relations.ids().map(|id| clauses.is_backward(id)).collect();
    let mut planner = Planner { store, backward, routines: Table::default() };

    planner.merges(&program, &clauses, &mut relations);
    let (mut strata, is_bulk) = planner.bulk(&program, &clauses, &relations);
    let leads = planner.reach(&program, &clauses, &mut relations);
    let is_left_over = |id: RelationId| {
        let relation = &program.relations[id];
        relation.is_reported() && !is_bulk[id]
    };
    let is_live = target != Target::Batch || reasons || relations.ids().any(is_left_over);
    let live = is_live.then(|| {
        let as_lowered = reasons.then(|| clauses.clone());
        planner.narrow_goals((&program, written), &mut clauses, &mut relations);
        let is_pure = planner.hide_computations(&program, &mut clauses, &mut relations);
        let mut live = planner.live(&program, &clauses, &mut relations, leads, &is_bulk, &is_pure);
        planner.merge_tasks(&clauses, &relations, &mut live);
        live.descriptions =
            as_lowered.map(|it| planner.explain(&program, &it, &relations, &mut live));
        // Contradictions are looked for when the base warms.
        live.finishes_evaluation |= can_clash;
        live
    });
    planner.schedule_indexes(&program, &mut strata, &mut relations, live.as_ref());

    for (relation, planned) in program.relations.iter_mut().zip(&relations) {
        relation.views.truncate(planned.views.len());
    }
    let query_vars = clauses.queries.iter().map(|query| query.vars.clone()).collect();
    let Planner { store, routines, .. } = planner;
    Plan {
        program,
        target,
        store,
        relations,
        rules: clauses.texts,
        routines,
        strata,
        live,
        query_vars,
    }
}

/// What is known of each relation before any rule is planned.
fn describe(
    program: &Program,
    notes: PerRelation<Note>,
    written: &Program,
    clauses: &Clauses,
    store: &mut Store,
) -> PerRelation<Relation> {
    let mut relations = Table::default();
    for ((id, relation), note) in program.relations.entries().zip(notes) {
        let primary = store.primary(id);
        let as_written = match relation.kind {
            RelationKind::Opposite(declared) => written.relations.get(declared),
            _ => written.relations.get(id),
        };
        let views =
            relation.views.iter().take(as_written.map_or(0, |it| it.views.len())).map(|view| {
                match &view.kind {
                    ViewKind::Inverse(order) => store.index_in_order(id, order.clone(), 1),
                    ViewKind::Root => primary,
                }
            });
        let views = views.collect();
        let is_derived = clauses.of(id).next().is_some() || note.filter.is_some();
        let (asserted, rivals) =
            (is_derived.then(|| store.copy_of(primary)), Rivals::new(id, &note, store));
        relations.push(Relation { primary, asserted, views, note, rivals, ..Relation::default() });
    }
    for (id, relation) in program.relations.entries() {
        if let RelationKind::Opposite(declared) = relation.kind {
            (relations[id].opposite, relations[declared].opposite) = (Some(declared), Some(id));
        }
    }
    for fact in &program.facts {
        let cell = |(column, value)| store.cell(store.columns[fact.relation][column], value);
        let row = fact.values.iter().enumerate().map(cell).collect();
        relations[fact.relation].facts.push(row);
    }
    relations
}
