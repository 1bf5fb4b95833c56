//! Gives each proposition of an ordered body the inverse or root slot that it is entered by.
//!
//! An inverse slot is an index on another column, and a root slot is a scan. One that the user
//! declared is used in place of a new one. A view sees only stored facts, so where a relation stays
//! backward the proposition reads one of its [copies](super::copies).

use std::collections::BTreeSet;

use super::copies::{Copies, redirect};
use super::entry::{Entry, Start, reads};
use super::ranges::narrow_reads;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{
    PerRelation, Program, Relation, RelationId, RelationKind, Rule, View, ViewKind, opposite,
};
use crate::spelling;

pub struct Views<'a> {
    relations: &'a mut PerRelation<Relation>,
    copies: &'a Copies,
    /// The names that a new view must not take.
    taken: BTreeSet<String>,
}

/// Every name of a relation, a view or a query.
pub fn names(program: &Program) -> BTreeSet<String> {
    let mut names: BTreeSet<_> = program.queries.iter().map(|query| query.name.clone()).collect();
    for (relation, method) in program.relations.iter().zip(program.method_names()) {
        names.extend([relation.name.clone(), method.to_string()]);
        names.extend(relation.views.iter().map(|view| view.name.clone()));
    }
    names
}

/// A name for the facts of a relation with the column `frame` first.
pub fn name_by(relation: &Relation, frame: usize) -> String {
    match &relation.columns[frame].name {
        _ if relation.columns.len() == 2 => format!("{}_inverse", relation.name),
        Some(column) => format!("{}_by_{column}", relation.name),
        None => format!("{}_by_{frame}", relation.name),
    }
}

impl<'a> Views<'a> {
    pub fn new(
        program: &Program,
        relations: &'a mut PerRelation<Relation>,
        copies: &'a Copies,
    ) -> Self {
        Self { relations, copies, taken: names(program) }
    }

    /// Sets the view of each proposition of `rule`. The note, if any, says what it reads whole.
    pub fn assign(&mut self, start: Start, rule: &mut Rule) -> Option<Diagnostic> {
        let mut note: Option<Diagnostic> = None;
        let narrow = narrow_reads(&rule.body, Vec::from_iter(start.bound()), &rule.variables, None);
        for (read, is_narrow) in reads(&start, &mut rule.body).into_iter().zip(narrow) {
            let relation = read.atom.relation;
            let views = &self.relations[relation].views;
            let asked_for = read.atom.view.is_some_and(|view| views[view].kind == ViewKind::Root);
            let declared = match self.relations[relation].kind {
                RelationKind::Opposite(declared) => declared,
                _ => relation,
            };
            match (&read.entry, self.copy(relation, &read.entry)) {
                (Entry::Key | Entry::Slot, _) => read.atom.view = None,
                (_, Some((copy, frame))) => *read.atom = redirect(read.atom, copy, frame),
                (Entry::Inverse(columns), _) => {
                    read.atom.view = Some(self.inverse(declared, columns))
                }
                (Entry::Root, _) => read.atom.view = Some(self.root(declared)),
            }
            // A forward rule is not local to begin with; only its cross products are news.
            let expected = asked_for || is_narrow || read.nested && matches!(start, Start::Key);
            if read.entry == Entry::Root && !expected {
                let original = self.relations[relation].rearranges.as_ref().map(|copy| copy.of);
                let name = &self.relations[original.unwrap_or(relation)].name;
                let reader = if rule.heads.is_empty() { "query" } else { "rule" };
                let first = note.unwrap_or_else(|| {
                    let message = format!("this {reader} reads the whole of `{name}`");
                    Diagnostic::new(Code::WholeRelation, &rule.at, message).help(
                        "connect it to the other steps by a variable or a constant, or accept \
                         the cost with `#[allow(whole_relation)]` in a `.all` file, or with \
                         `--allow whole-relation`",
                    )
                });
                note = Some(first.label(&read.atom.at, "none of its arguments is known here"));
            }
        }
        note
    }

    /// The copy that serves an entry, and the column that is its frame.
    fn copy(&self, id: RelationId, entry: &Entry) -> Option<(RelationId, Option<usize>)> {
        let columns = if let Entry::Inverse(columns) = entry { &columns[..] } else { &[] };
        let mut frames = columns.iter().copied().map(Some).chain([None]);
        frames.find_map(|frame| Some((*self.copies.get(&(id, frame))?, frame)))
    }

    /// A view whose frame is one of `columns`.
    fn inverse(&mut self, id: RelationId, columns: &[usize]) -> usize {
        let relation = &self.relations[id];
        let fits = |view: &View| matches!(&view.kind, ViewKind::Inverse(order) if columns.contains(&order[0]));
        if let Some(declared) = relation.views.iter().position(fits) {
            return declared;
        }
        let (frame, arity) = (columns[0], relation.columns.len());
        let name = name_by(relation, frame);
        let order = [frame].into_iter().chain((0..arity).filter(|&column| column != frame));
        self.declare(id, &name, ViewKind::Inverse(order.collect()))
    }

    fn root(&mut self, id: RelationId) -> usize {
        let Relation { name, views, .. } = &self.relations[id];
        match views.iter().position(|view| view.kind == ViewKind::Root) {
            Some(declared) => declared,
            None => self.declare(id, &format!("all_{name}"), ViewKind::Root),
        }
    }

    fn declare(&mut self, id: RelationId, wanted: &str, kind: ViewKind) -> usize {
        let name = spelling::fresh(wanted, &mut self.taken);
        for id in [id].into_iter().chain(opposite(self.relations, id)) {
            self.relations[id].views.push(View { name: name.clone(), kind: kind.clone() });
        }
        self.relations[id].views.len() - 1
    }
}
