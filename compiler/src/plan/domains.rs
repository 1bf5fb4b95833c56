//! Which columns share their frames. A *domain* numbers the values of some columns from zero.
//!
//! Only columns that a rule joins must share one, and union-find over columns and variables finds
//! those. Keeping the others apart keeps each domain dense, and with it the bitmaps and the tables
//! of slots. A join that is missed here would compare the numbers of two domains, and answer
//! wrongly.

use std::collections::BTreeMap;

use super::store::Store;
use crate::program::{
    Comparison, Constant, Integer, PerRelation, Program, RelationKind, Rule, Step, Term, Type, walk,
};
use crate::rewrite::Note;

/// A position in [`Store::domains`].
pub type DomainId = usize;

pub struct Domain {
    pub ty: Type,
    pub storage: Storage,
    /// Its position among the domains with that storage.
    pub number: usize,
    /// The literals that have its first frames.
    pub constants: Vec<Constant>,
}

/// How the runtime keeps the values of a domain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Symbols,
    Words,
    Values,
}

/// A constant of the program, in one domain.
pub struct Literal {
    pub domain: DomainId,
    pub value: Constant,
    pub cell: Cell,
}

/// How the frame of a constant is found.
#[derive(Clone, Copy)]
pub enum Cell {
    Frame(u32),
    /// Each base evaluates it, as its constant of this number.
    Evaluated(usize),
}

fn storage_of(ty: &Type) -> Storage {
    match ty {
        Type::Symbol => Storage::Symbols,
        Type::Record | Type::Rust(_) | Type::Integer(Integer::I128 | Integer::U128) => {
            Storage::Values
        }
        _ => Storage::Words,
    }
}

/// Columns and variables, in classes.
#[derive(Default)]
struct Classes {
    parents: Vec<usize>,
    types: Vec<Option<Type>>,
}

impl Classes {
    /// Adds a class for each type, and returns the first.
    fn add(&mut self, types: impl Iterator<Item = Option<Type>>) -> usize {
        let first = self.types.len();
        self.types.extend(types);
        self.parents.extend(first..self.types.len());
        first
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// The earlier root stays, so a class with a column has one as its root.
    fn unite(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.parents[one.max(other)] = one.min(other);
    }
}

/// A store with the domains of all columns, and those of each rule's variables.
pub fn infer(
    program: &Program,
    notes: &PerRelation<Note>,
    rules: &[Rule],
) -> (Store, Vec<Vec<Option<DomainId>>>) {
    let mut classes = Classes::default();
    let columns: PerRelation<usize> = (program.relations.iter())
        .map(|relation| classes.add(relation.columns.iter().map(|column| Some(column.ty.clone()))))
        .collect();
    let column_count = classes.types.len();
    for partition in &program.partitions {
        for (by, slot) in
            partition.by.iter().flat_map(|by| partition.slots.iter().map(move |it| (by, it)))
        {
            if !program.relations[slot.relation].columns.is_empty() {
                classes.unite(columns[*by], columns[slot.relation]);
            }
        }
    }
    for (id, relation) in program.relations.entries() {
        let declared = match relation.kind {
            RelationKind::Opposite(declared) => Some(declared),
            _ => None,
        };
        if let Some(source) = notes[id].stands_for.or(declared) {
            for at in 0..program.relations[source].columns.len() {
                let place = notes[id].places.get(at).copied().unwrap_or(at);
                classes.unite(columns[source] + at, columns[id] + place);
            }
        }
    }
    let mut variables = Vec::new();
    for rule in rules {
        let first = classes.add(rule.variables.iter().map(|variable| variable.ty.clone()));
        variables.push(first..classes.types.len());
        let mut atoms: Vec<_> = rule.heads.iter().collect();
        walk(&rule.body, &mut |step, _| match step {
            Step::Compare(Term::Var(one), Comparison::Eq | Comparison::Ne, Term::Var(other))
            | Step::Same(one, Term::Var(other)) => classes.unite(first + one, first + other),
            _ => atoms.extend(step.atom()),
        });
        for atom in atoms {
            for (column, term) in atom.terms.iter().enumerate() {
                term.var()
                    .inspect(|var| classes.unite(first + var, columns[atom.relation] + column));
            }
        }
    }

    let mut store = Store::default();
    // Variables that meet no column seldom need a frame, so those of one type share a domain.
    // So does each of the user's types: the runtime cannot move its values between domains.
    let mut known: BTreeMap<Result<usize, String>, DomainId> = BTreeMap::new();
    let mut counts = [0; 3];
    let mut domain_of = |node: usize| {
        let root = classes.root(node);
        let ty = classes.types[root].clone()?;
        let class = if root < column_count && storage_of(&ty) != Storage::Values {
            Ok(root)
        } else {
            Err(ty.to_string())
        };
        Some(*known.entry(class).or_insert_with(|| {
            let storage = storage_of(&ty);
            let number = counts[storage as usize];
            counts[storage as usize] += 1;
            store.domains.push(Domain { ty, storage, number, constants: Vec::new() });
            store.domains.len() - 1
        }))
    };
    let of_columns = (program.relations.iter().zip(columns))
        .map(|(relation, first)| {
            (first..first + relation.columns.len()).flat_map(&mut domain_of).collect()
        })
        .collect();
    let variables =
        variables.into_iter().map(|nodes| nodes.map(&mut domain_of).collect()).collect();
    store.columns = of_columns;
    store.names = program.relations.iter().map(|relation| relation.name.clone()).collect();
    store.views = program.relations.iter().map(|relation| relation.views.clone()).collect();
    store.leaders = notes.ids().filter(|&id| notes[id].has_leaders).collect();
    store.fields =
        program.relations.ids().filter(|&id| program.relations[id].holds_fields).collect();
    (store, variables)
}
