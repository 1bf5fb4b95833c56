//! How a proposition reaches its facts: the index, the key, and the goal to ask or slot to watch.
//!
//! The known columns are the key, so each new pattern of them makes another index. A goal must
//! watch every slot that it reads, or it would stay finished when that slot changes.

use std::collections::BTreeSet;

use super::clause::Var;
use super::join::{Bound, Joiner, is_known};
use super::store::Watch;
use super::{DomainId, IndexId, Op, Operand, Origin, Read, Source};
use crate::program::{Atom, Comparison, Term, VarId, ViewKind};

/// The columns of a proposition whose values are known, and the others.
pub fn known_and_free(atom: &Atom, bound: &Bound) -> (Vec<usize>, Vec<usize>) {
    (0..atom.terms.len()).partition(|&column| is_known(&atom.terms[column], bound))
}

/// Those of `columns` whose variables later steps read, or the proposition itself repeats.
pub fn needed_columns(
    atom: &Atom,
    mut columns: Vec<usize>,
    wanted: &BTreeSet<VarId>,
) -> Vec<usize> {
    columns.retain(|&column| {
        let var = atom.terms[column].var();
        var.is_some_and(|var| wanted.contains(&var))
            || atom.vars().filter(|&it| Some(it) == var).count() > 1
    });
    columns
}

impl Joiner<'_> {
    pub fn operand(&mut self, term: &Term, domain: DomainId) -> Operand {
        match term {
            Term::Var(var) => Operand::Var(*var),
            Term::Const(value) => Operand::Literal(self.store.literal(domain, value)),
        }
    }

    pub fn argument(&mut self, atom: &Atom, column: usize) -> Operand {
        self.operand(&atom.terms[column], self.store.columns[atom.relation][column])
    }

    pub fn arguments(
        &mut self,
        atom: &Atom,
        columns: impl IntoIterator<Item = usize>,
    ) -> Vec<Operand> {
        columns.into_iter().map(|column| self.argument(atom, column)).collect()
    }

    /// The slot that has these columns of a proposition as its key.
    pub fn read(&mut self, atom: &Atom, key: &[usize]) -> Read {
        Read {
            index: self.store.index(atom.relation, key),
            key: self.arguments(atom, key.to_vec()),
        }
    }

    /// Variables to take these columns of a row, and the tests by which they match the proposition.
    /// A variable for which `is_shared` fails is left unbound.
    pub fn take_row(
        &mut self,
        atom: &Atom,
        columns: impl IntoIterator<Item = usize>,
        bound: &Bound,
        is_shared: impl Fn(VarId) -> bool,
    ) -> (Vec<VarId>, Vec<Op>) {
        let (mut into, mut tests) = (Vec::new(), Vec::new());
        for column in columns {
            let var = atom.terms[column].var();
            let is_first = |var: &VarId| !bound.contains(var) && !into.contains(var);
            if let Some(var) = var.filter(|var| is_shared(*var) && is_first(var)) {
                into.push(var);
                continue;
            }
            let own = self.vars.len();
            self.vars
                .push(Var { name: None, domain: Some(self.store.columns[atom.relation][column]) });
            into.push(own);
            if var.is_none_or(&is_shared) {
                tests.push(Op::Compare(own, Comparison::Eq, self.argument(atom, column)));
            }
        }
        (into, tests)
    }

    /// The watch by which a goal records that it reads a proposition's slot, and the slot's frame.
    /// A slot of the goal's own frame needs no record, since a change there finds the goal
    /// directly.
    pub fn watch(&mut self, atom: &Atom, asks: bool) -> (Option<usize>, Option<Operand>) {
        let column = match atom.view.map(|view| &self.store.views[atom.relation][view].kind) {
            None => (!atom.terms.is_empty()).then_some(0),
            Some(ViewKind::Inverse(order)) => Some(order[0]),
            Some(ViewKind::Root) => None,
        };
        let frame = column.map(|column| self.argument(atom, column));
        let Some(reader) = &self.mode.reader else { return (None, frame) };
        let origin = match frame.and_then(Operand::var) {
            Some(var) if reader.own_frame == Some(var) => Origin::Own,
            Some(var) if reader.computed.contains(&var) => Origin::Computed,
            _ => Origin::Stored,
        };
        let (reader, relation, monotone) = (reader.relation, atom.relation, !self.mode.is_nested);
        let watch = self.store.watch(Watch { reader, relation, column, origin, monotone, asks });
        ((origin != Origin::Own).then_some(watch), frame)
    }

    /// Watches the slot of a proposition if a goal reads it, and asks for its goal if it `asks`.
    pub fn announce(&mut self, atom: &Atom, asks: bool, ops: &mut Vec<Op>) {
        if self.mode.reader.is_some()
            && let (Some(watch), frame) = self.watch(atom, asks)
        {
            ops.push(Op::Watch { watch, frame });
        }
        if asks {
            let home = self.at_hand(atom);
            let key = self.arguments(atom, 0..self.store.indexes[home].key);
            ops.push(Op::Ask { relation: atom.relation, key });
        }
    }

    /// Places a proposition. `wanted` are the variables that later steps read.
    pub fn enter(
        &mut self,
        atom: &Atom,
        bound: &Bound,
        wanted: &BTreeSet<VarId>,
        ops: &mut Vec<Op>,
    ) {
        let (known, free) = known_and_free(atom, bound);
        if free.is_empty() {
            ops.push(self.test_fact(atom, bound));
        } else if !self.only_tests(atom, bound, wanted) {
            let (read, into, tests) = self.open_slot(atom, bound, wanted);
            ops.push(Op::Each { source: Source::Slot(read), into });
            ops.extend(tests);
        } else if known.is_empty() {
            ops.push(Op::Any { index: self.at_hand(atom), wanted: true });
        } else {
            ops.push(self.test_columns(atom, known, bound));
        }
    }

    /// Tests whether any fact has the `known` columns. Of two, the older one is the key, so that there
    /// is nothing to hash, and the slot can be found outside a loop.
    fn test_columns(&mut self, atom: &Atom, mut known: Vec<usize>, bound: &Bound) -> Op {
        if known.len() != 2 || !self.would_narrow(atom, &known) {
            return Op::Has { read: self.narrow_read(atom, &known, &[]), wanted: true };
        }
        known.sort_by_key(|&at| bound.iter().position(|&var| atom.terms[at].var() == Some(var)));
        let read = Read {
            index: self.store.index_in_order(atom.relation, known.clone(), 1),
            key: vec![self.argument(atom, known[0])],
        };
        Op::Member {
            source: Source::Slot(read),
            value: self.argument(atom, known[1]),
            wanted: true,
        }
    }

    /// Places the proposition that the new rows of a closure's rule fill.
    pub fn enter_new(
        &mut self,
        atom: &Atom,
        bound: &Bound,
        wanted: &BTreeSet<VarId>,
        ops: &mut Vec<Op>,
    ) {
        let (columns, source) = (self.mode.new_columns.clone(), Source::New);
        if let [column] = columns[..]
            && is_known(&atom.terms[column], bound)
        {
            return ops.push(Op::Member {
                source,
                value: self.argument(atom, column),
                wanted: true,
            });
        }
        let (into, mut tests) = self.take_row(atom, columns, bound, |_| true);
        if into.iter().any(|var| wanted.contains(var)) {
            ops.push(Op::Each { source, into });
            ops.append(&mut tests);
        } else if !tests.is_empty() {
            let search = [Op::Each { source, into }].into_iter().chain(tests).chain([Op::Found]);
            ops.push(Op::Exists { ops: search.collect(), wanted: true });
        }
    }

    /// The slot that a proposition's known arguments select, and then as [`Self::take_row`].
    pub fn open_slot(
        &mut self,
        atom: &Atom,
        bound: &Bound,
        wanted: &BTreeSet<VarId>,
    ) -> (Read, Vec<VarId>, Vec<Op>) {
        let (known, free) = known_and_free(atom, bound);
        let needed = needed_columns(atom, free, wanted);
        let read = self.narrow_read(atom, &known, &needed);
        let columns = self.store.indexes[read.index].columns[known.len()..].to_vec();
        let (into, tests) = self.take_row(atom, columns, bound, |_| true);
        (read, into, tests)
    }

    /// Like [`Self::read`]. Where a wide relation needs a new index anyway, that has only the
    /// `needed` columns, and so fewer cells and no repeated rows.
    fn narrow_read(&mut self, atom: &Atom, key: &[usize], needed: &[usize]) -> Read {
        if !self.would_narrow(atom, key) {
            return self.read(atom, key);
        }
        let index = self.store.index_in_order(atom.relation, [key, needed].concat(), key.len());
        Read { index, key: self.arguments(atom, key.to_vec()) }
    }

    /// Whether a wide relation needs a new index for this key, which may then leave columns out.
    pub fn would_narrow(&mut self, atom: &Atom, key: &[usize]) -> bool {
        let at_hand = self.at_hand(atom);
        let at_hand = &self.store.indexes[at_hand];
        let may_narrow =
            self.mode.is_bulk && !self.mode.counts && !self.mode.growing.contains(&atom.relation);
        may_narrow && atom.terms.len() > 2 && at_hand.columns[..at_hand.key] != *key
    }

    /// An index of the relation that exists anyway.
    pub fn at_hand(&mut self, atom: &Atom) -> IndexId {
        let listed = self.mode.at_hand.iter().find(|(relation, _)| *relation == atom.relation);
        listed.map_or_else(|| self.store.primary(atom.relation), |&(_, index)| index)
    }

    fn test_fact(&mut self, atom: &Atom, bound: &Bound) -> Op {
        // If the key is the argument that was bound first, its slot can be found outside a loop.
        let age =
            |column: usize| bound.iter().position(|&var| atom.terms[column].var() == Some(var));
        let index = match atom.terms.len() {
            1 if self.mode.is_bulk => self.store.primary(atom.relation),
            2 if self.mode.is_bulk => {
                self.store.index(atom.relation, &[usize::from(age(1) < age(0))])
            }
            _ => self.at_hand(atom),
        };
        let layout = self.store.indexes[index].clone();
        let mut row = self.arguments(atom, layout.columns);
        match self.store.width(index) {
            0 => Op::Has { read: Read { index, key: row }, wanted: true },
            1 => {
                let value = row.pop().expect("it has a column");
                Op::Member { source: Source::Slot(Read { index, key: row }), value, wanted: true }
            }
            _ => Op::Contains { index, row, wanted: true },
        }
    }
}
