//! Finds a set of chaining rules that is associative: whatever follows as `P(QR)` follows as
//! `(PQ)R`.
//!
//! The check is symbolic. It unfolds one rule's second step by another rule, takes the variables of
//! the result for distinct values, and derives the head from the left. So a rule may have further
//! columns, constants and propositions, as it does when a column names the relation that is
//! chained.

use std::collections::{BTreeMap, BTreeSet};

use crate::program::{Arrow, Atom, Constant, RelationId, Rule, Step, Term, VarId};

/// An if-needed rule such as `q(x, z) <- r(x, y), p(y, z)`: it has only propositions, starts at its
/// own frame, and *goes on* from another.
pub struct Chain<'a> {
    /// Among the program's rules.
    pub position: usize,
    /// The position in the body of the step that goes on.
    pub step: usize,
    rule: &'a Rule,
}

impl<'a> Chain<'a> {
    pub fn new(position: usize, rule: &'a Rule, backward: &BTreeSet<RelationId>) -> Option<Self> {
        let frame_of = |atom: &Atom| atom.terms.first().and_then(Term::var);
        let frame = frame_of(&rule.heads[0]).filter(|_| rule.arrow == Arrow::IfNeeded)?;
        let atom = |step: &'a Step| step.atom().filter(|_| matches!(step, Step::Query(_)));
        let atoms: Vec<&Atom> = rule.body.iter().map(atom).collect::<Option<_>>()?;
        let goes_on = |&at: &usize| {
            atoms[at].view.is_none() && frame_of(atoms[at]).is_some_and(|it| it != frame)
        };
        let steps = (1..atoms.len()).filter(goes_on);
        let step = steps.max_by_key(|&at| backward.contains(&atoms[at].relation))?;
        let starts = atoms[0].view.is_none() && frame_of(atoms[0]) == Some(frame);
        starts.then_some(Self { position, step, rule })
    }

    pub fn head(&self) -> &'a Atom {
        &self.rule.heads[0]
    }

    pub fn right(&self) -> &'a Atom {
        self.atoms().nth(self.step).expect("it was found there")
    }

    fn atoms(&self) -> impl Iterator<Item = &'a Atom> + use<'a> {
        self.rule.body.iter().filter_map(Step::atom)
    }

    /// All propositions but the one that goes on.
    fn others(&self) -> impl Iterator<Item = &'a Atom> {
        self.atoms().enumerate().filter(|(at, _)| *at != self.step).map(|(_, atom)| atom)
    }
}

/// Leaves out rules until the rest are associative.
pub fn subset(chains: Vec<Chain<'_>>) -> Vec<Chain<'_>> {
    // A transitive rule is associative by itself, so the others go first.
    let (transitive, mut chains): (Vec<_>, Vec<_>) = (chains.into_iter())
        .partition(|chain| chain.atoms().all(|atom| atom.relation == chain.head().relation));
    chains.extend(transitive);
    let mut set = Set { kept: vec![true; chains.len()], chains: &chains, ..Set::default() };
    for (at, chain) in chains.iter().enumerate() {
        set.by_head.entry(chain.head().relation).or_default().push(at);
        set.by_right.entry(chain.right().relation).or_default().push(at);
    }
    let mut has_shrunk = true;
    while std::mem::take(&mut has_shrunk) {
        for (at, outer) in chains.iter().enumerate() {
            let inners = || set.find(&set.by_head, outer.right().relation);
            if set.kept[at] && !inners().all(|inner| set.rotates(outer, inner)) {
                (set.kept[at], has_shrunk) = (false, true);
            }
        }
    }
    let mut kept = set.kept.into_iter();
    chains.retain(|_| kept.next() == Some(true));
    chains
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    /// A variable of the outer rule, or of the inner one.
    Of(bool, VarId),
    Constant(Constant),
}

type Fact = (RelationId, Vec<Value>);

fn value(term: &Term, is_inner: bool) -> Value {
    match term {
        Term::Var(var) => Value::Of(is_inner, *var),
        Term::Const(it) => Value::Constant(it.clone()),
    }
}

#[derive(Default)]
struct Set<'a> {
    chains: &'a [Chain<'a>],
    kept: Vec<bool>,
    by_head: BTreeMap<RelationId, Vec<usize>>,
    by_right: BTreeMap<RelationId, Vec<usize>>,
}

impl Set<'_> {
    fn find<'s>(
        &'s self,
        by: &'s BTreeMap<RelationId, Vec<usize>>,
        id: RelationId,
    ) -> impl Iterator<Item = &'s Chain<'s>> {
        by.get(&id).into_iter().flatten().filter(|&&at| self.kept[at]).map(|&at| &self.chains[at])
    }

    /// Whether `P(QR)` also follows as `(PQ)R`, where `outer` joins `P` to a fact that `inner` made
    /// of `Q` and `R`.
    fn rotates(&self, outer: &Chain<'_>, inner: &Chain<'_>) -> bool {
        let mut same: BTreeMap<Value, Value> = BTreeMap::new();
        let resolve = |same: &BTreeMap<Value, Value>, value: Value| {
            std::iter::successors(Some(value), |it| same.get(it).cloned())
                .last()
                .expect("it starts")
        };
        for (asked, given) in outer.right().terms.iter().zip(&inner.head().terms) {
            match (resolve(&same, value(asked, false)), resolve(&same, value(given, true))) {
                (one, other) if one == other => {}
                (var @ Value::Of(..), other) | (other, var @ Value::Of(..)) => {
                    same.insert(var, other);
                }
                // The rules never meet at two different literals, but may at a computed constant.
                (Value::Constant(one), Value::Constant(other)) => {
                    return ![one, other].iter().any(|it| matches!(it, Constant::Computed(_)));
                }
            }
        }
        let fact = |atom: &Atom, is_inner: bool| -> Fact {
            let values = atom.terms.iter().map(|term| resolve(&same, value(term, is_inner)));
            (atom.relation, values.collect())
        };
        let mut facts: Vec<Fact> = outer.others().map(|atom| fact(atom, false)).collect();
        facts.extend(inner.atoms().map(|atom| fact(atom, true)));
        // Only these may be second steps: they were derived before the fact that they make up.
        for right in inner.atoms().take(1).chain([inner.right()]).map(|atom| fact(atom, true)) {
            let mut derived = Vec::new();
            for chain in self.find(&self.by_right, right.0) {
                let mut rows = Vec::from_iter(matched(chain.right(), &right, &BTreeMap::new()));
                for atom in chain.others() {
                    let ways = |row| facts.iter().filter_map(move |fact| matched(atom, fact, row));
                    rows = rows.iter().flat_map(ways).collect();
                }
                derived.extend(rows.iter().map(|row| conclusion(chain.head(), row)));
            }
            facts.extend(derived);
        }
        facts.contains(&fact(outer.head(), false))
    }
}

type Row = BTreeMap<VarId, Value>;

/// The variables of `row`, and those that `atom` must have to be `fact`.
fn matched(atom: &Atom, (relation, values): &Fact, row: &Row) -> Option<Row> {
    let mut row = (atom.relation == *relation).then(|| row.clone())?;
    let agrees = |(term, given): (&Term, &Value)| match term {
        Term::Var(var) => row.entry(*var).or_insert_with(|| given.clone()) == given,
        Term::Const(_) => value(term, false) == *given,
    };
    atom.terms.iter().zip(values).all(agrees).then_some(row)
}

fn conclusion(head: &Atom, row: &Row) -> Fact {
    let value =
        |term: &Term| term.var().map_or_else(|| value(term, false), |var| row[&var].clone());
    (head.relation, head.terms.iter().map(value).collect())
}
