//! Lets a goal enter a rule that computes its frame.
//!
//! ```text
//! visible(8 * a + m, n) :- neighbours([a, m], n).
//! ```
//!
//! A goal cannot run `8 * a + m` backward. But each record that `neighbours` can start with is in
//! some stored relation, which its rules lead to. So a forward rule computes the frame of each of
//! those, and files it in a *table*. The goal looks its frame up there and asks for one slot of
//! `neighbours`, which stays backward.
//!
//! The table also sees values for which the rule does not hold, so its computation must be one that
//! cannot fail or warn.

use super::fields;
use super::state::{Need, State, blank};
use crate::order::flow::{self, Vars};
use crate::program::{
    Arithmetic, Atom, Expr, Operator, Overflow, PatternForm, RelationId, Risk, Rule, Step, Term,
    Type, VarId, walk,
};

/// The search for a table's sources gives up after looking at so many relations.
const MOST_VISITS: usize = 200;
/// Each source costs a forward rule.
const MOST_SOURCES: usize = 12;

/// A rule, one of its heads, and a column of that.
pub type Place = (usize, usize, usize);

/// How a goal gives values to the steps of a rule.
pub enum Entrance {
    /// Its frame is one of theirs.
    Direct,
    /// This step takes the frame apart.
    Fields(Box<Step>),
    Table(Table),
}

/// The plan of a table, with a column for the computed value and one for each of the `seeds`.
pub struct Table {
    place: Place,
    /// The variables of one proposition from which the value is computed, and the steps for that.
    pub seeds: Vec<VarId>,
    recipe: Vec<Step>,
    /// Together they hold every row of values that the seeds can have.
    sources: Vec<Source>,
}

enum Source {
    /// Some columns of a stored relation.
    Stored(RelationId, Vec<usize>),
    /// Some columns of what is asserted into a derived relation.
    Asserted(RelationId, Vec<usize>),
    /// The values that another rule computes.
    Computed(Table),
}

/// The search for the sources of one table.
struct Search<'s> {
    found: Vec<Source>,
    seen: Vec<(RelationId, Vec<usize>)>,
    /// The tables that wait for this one, and itself. One that fed itself might not end.
    open: &'s [Place],
    visits: &'s mut usize,
}

impl State<'_> {
    /// How a goal that gives this column can enter its rule, if it can.
    pub fn entrance(&self, place: Place) -> Option<Entrance> {
        let mut rule = self.part((place.0, place.1));
        rule.body.truncate(rule.body.len() - rule.filters);
        let given = rule.heads[0].terms.get(place.2).and_then(Term::var);
        let Some(var) = given.filter(|&var| is_computed(var, &rule.body)) else {
            return Some(Entrance::Direct);
        };
        if self.groups[rule.heads[0].relation].is_pinned {
            return None;
        }
        let helps = |step: &Step| !is_computed(var, &[&rule.body, &[step.clone()][..]].concat());
        let fields =
            fields::taking_apart(&rule, var).filter(helps).map(Box::new).map(Entrance::Fields);
        fields.or_else(|| self.plan_table(place, &[], &mut 0).map(Entrance::Table))
    }

    /// Whether goals can enter each rule of a relation by this column.
    pub fn can_enter(&self, relation: RelationId, column: usize) -> bool {
        let heads = self.heads(relation);
        let computes = |&(id, head): &(usize, usize)| {
            !matches!(self.entrance((id, head, column)), Some(Entrance::Direct))
        };
        heads.iter().all(|&(id, head)| self.entrance((id, head, column)).is_some())
            && !(self.is_cheap(relation) && heads.iter().any(computes))
    }

    /// Whether each rule only picks and reshapes the facts of one stored relation. Storing the
    /// result then costs no more than a table would.
    pub fn is_cheap(&self, relation: RelationId) -> bool {
        self.rules(relation).all(|rule| {
            let mut is_cheap = rule.body.iter().filter_map(Step::atom).count() <= 1;
            walk(&rule.body, &mut |step, _| {
                is_cheap &= step.atom().is_none_or(|atom| !self.is_backward(atom.relation));
            });
            is_cheap
        })
    }

    fn plan_table(&self, place: Place, open: &[Place], visits: &mut usize) -> Option<Table> {
        if open.contains(&place) {
            return None;
        }
        let (rule, open) = (self.part((place.0, place.1)), [open, &[place]].concat());
        let result = rule.heads[0].terms[place.2].var()?;
        let mut steps = Vec::from_iter(rule.body.iter().filter_map(|step| match step {
            Step::Query(atom) => self.unpacking(atom, &rule.variables),
            Step::Let(pattern, value) => Some(Step::Let(pattern.clone(), infallible(value)?)),
            Step::Same(..) | Step::Unify { .. } => {
                (flow::risk(step) == Risk::None).then(|| step.clone())
            }
            _ => None,
        }));
        let atoms = self.stored_first(&rule);
        let mut plan = |steps: &[Step]| {
            atoms.iter().find_map(|atom| {
                let (seeds, recipe) = recipe(result, atom, steps, &rule)?;
                let mut search =
                    Search { found: Vec::new(), seen: Vec::new(), open: &open, visits };
                let is_found =
                    self.find_sources(atom.relation, columns(atom, &seeds)?, &mut search);
                is_found.then_some(Table { place, seeds, recipe, sources: search.found })
            })
        };
        plan(&steps).or_else(|| {
            // The table may join too, if that leaves something dearer to the goals.
            let (at_hand, left): (Vec<&Atom>, Vec<&Atom>) = atoms.iter().partition(|atom| {
                let id = atom.relation;
                !self.is_backward(id) || self.has_datalog(id) && self.is_cheap(id)
            });
            steps.extend(at_hand.into_iter().cloned().map(Step::Query));
            (!left.is_empty()).then(|| plan(&steps))?
        })
    }

    /// The propositions that can give a rule's variables their values, the cheapest first.
    fn stored_first<'r>(&self, rule: &'r Rule) -> Vec<&'r Atom> {
        let mut atoms = Vec::from_iter(rule.body.iter().filter_map(Step::atom));
        atoms.retain(|atom| !self.program.relations[atom.relation].holds_fields);
        atoms.sort_by_key(|atom| self.is_backward(atom.relation));
        atoms
    }

    /// Adds sources that hold every row of these columns of a relation, and says whether it could.
    fn find_sources(&self, relation: RelationId, wanted: Vec<usize>, search: &mut Search) -> bool {
        // A fact that a recursion passes on came from one of its other rules.
        if search.seen.contains(&(relation, wanted.clone())) {
            return true;
        }
        search.seen.push((relation, wanted.clone()));
        *search.visits += 1;
        if *search.visits > MOST_VISITS || search.found.len() >= MOST_SOURCES {
            return false;
        }
        if !self.is_backward(relation) {
            search.found.push(Source::Stored(relation, wanted));
            return true;
        }
        search
            .found
            .extend(self.takes_facts(relation).then(|| Source::Asserted(relation, wanted.clone())));
        self.heads(relation).into_iter().all(|(id, head)| {
            let rule = &self.program.rules[id];
            let vars = wanted.iter().map(|&column| rule.heads[head].terms[column].var());
            let Some(vars) = vars.collect::<Option<Vec<VarId>>>() else { return false };
            let (found, seen) = (search.found.len(), search.seen.len());
            for atom in self.stored_first(rule) {
                let Some(columns) = columns(atom, &vars) else { continue };
                if self.find_sources(atom.relation, columns, search) {
                    return true;
                }
                search.found.truncate(found);
                search.seen.truncate(seen);
            }
            let [column] = wanted[..] else { return false };
            let table = is_computed(vars[0], &rule.body)
                .then(|| self.plan_table((id, head, column), search.open, search.visits));
            table.flatten().map(|table| search.found.push(Source::Computed(table))).is_some()
        })
    }

    /// The proposition that looks a goal's frame up in a table, which is declared if it is new.
    pub fn look_up(&mut self, table: Table) -> Atom {
        let (id, head, column) = table.place;
        let rule = self.part((id, head));
        let head = &rule.heads[0];
        let seeds = table.seeds.iter().copied().map(Term::Var);
        let terms = Vec::from_iter([head.terms[column].clone()].into_iter().chain(seeds));
        let mut atom = Atom { terms, view: None, ..head.clone() };
        let key = (table.place, table.seeds.clone());
        if let Some(&known) = self.tables.get(&key) {
            return Atom { relation: known, ..atom };
        }

        let ty = |var: VarId| rule.variables[var].ty.clone().expect("an argument has a type");
        let name = format!("frames_of_{}", self.program.relations[head.relation].name);
        atom.relation = self.declare(head.relation, &name, atom.vars().map(ty).collect());
        self.program.relations[atom.relation].lists_frames = true;
        self.tables.insert(key, atom.relation);
        for source in table.sources {
            let (relation, columns) = match source {
                Source::Stored(relation, columns) => (relation, columns),
                Source::Asserted(relation, columns) => (self.asserted(relation), columns),
                Source::Computed(table) => (self.look_up(table).relation, vec![0]),
            };
            let mut rule = Rule { heads: vec![atom.clone()], filters: 0, ..rule.clone() };
            let term = |(column, ty)| match columns.iter().position(|&it| it == column) {
                Some(seed) => Term::Var(table.seeds[seed]),
                None => blank(&mut rule, ty),
            };
            let terms = self.types(relation).into_iter().enumerate().map(term).collect();
            let mut body = vec![Step::Query(Atom { relation, terms, ..atom.clone() })];
            // Two seeds can come from one column.
            for (seed, column) in columns.iter().enumerate() {
                let first = columns[..seed].iter().position(|other| other == column);
                let same =
                    |first: usize| Step::Same(table.seeds[seed], Term::Var(table.seeds[first]));
                body.extend(first.map(same));
            }
            body.extend(table.recipe.iter().cloned());
            self.add_rule(Rule { body, ..rule });
        }
        self.need(atom.relation, Need::Whole, None);
        atom
    }
}

/// The columns of a proposition in which these variables stand, if it has them all.
fn columns(atom: &Atom, vars: &[VarId]) -> Option<Vec<usize>> {
    vars.iter().map(|&var| atom.terms.iter().position(|term| term.var() == Some(var))).collect()
}

/// Those variables of `atom`, and those of the `steps`, that it takes to compute `result`. A
/// proposition among the steps is also kept if it only tests them.
fn recipe(
    result: VarId,
    atom: &Atom,
    steps: &[Step],
    rule: &Rule,
) -> Option<(Vec<VarId>, Vec<Step>)> {
    let (mut bound, mut ran) = (Vars::from_iter(atom.vars()), Vec::new());
    while !bound.contains(&result) {
        let binds = |step: &Step| Vars::from_iter(step.vars()).difference(&bound).count() > 0;
        let can_run = |step: &Step| match step.atom() {
            Some(joined) => joined.vars().any(|var| bound.contains(&var)),
            None => flow::can_run(step, &bound),
        };
        let step = steps.iter().find(|step| can_run(step) && binds(step))?;
        let (read, new): (Vec<VarId>, _) = step.vars().iter().partition(|var| bound.contains(var));
        bound.extend(&new);
        ran.push((step, read, new));
    }
    let (mut needed, mut recipe) = (Vars::from([result]), Vec::new());
    for (step, read, new) in ran.into_iter().rev() {
        if new.iter().any(|var| needed.contains(var)) {
            needed.extend(read);
            recipe.insert(0, without_spare_fields(step, &needed, rule));
        }
    }
    let is_test = |step: &&Step| {
        step.atom().is_some_and(|it| !it.is(atom) && it.vars().all(|var| needed.contains(&var)))
    };
    let is_new = |step: &&Step| {
        !recipe.iter().any(|other| other.atom().zip(step.atom()).is_some_and(|(a, b)| a.is(b)))
    };
    recipe.extend(Vec::from_iter(steps.iter().filter(is_test).filter(is_new).cloned()));
    let seeds = Vec::from_iter(Vars::from_iter(atom.vars()).intersection(&needed).copied());
    (!seeds.is_empty()).then_some((seeds, recipe))
}

fn without_spare_fields(step: &Step, needed: &Vars, rule: &Rule) -> Step {
    let mut step = step.clone();
    if let Step::Let(pattern, _) | Step::Unify { pattern, .. } = &mut step
        && let PatternForm::Record { branch, fields } = pattern.form.clone()
    {
        let vars = fields.into_iter().map(|it| Some(it?.0).filter(|var| needed.contains(var)));
        *pattern = fields::record(branch, vars, &rule.variables).unwrap_or_else(|| pattern.clone());
    }
    step
}

/// An expression that cannot fail, and that agrees with `value` wherever that does not.
fn infallible(value: &Expr) -> Option<Expr> {
    let wrapping = if value.risk == Risk::None { value.clone() } else { wrapping(value) };
    (wrapping.risk == Risk::None).then_some(wrapping)
}

/// The expression with sums and products that wrap. It loses the user's spelling, in which a
/// literal may have no type to call a method on.
fn wrapping(value: &Expr) -> Expr {
    if let (Some(constant), Some(ty)) = (value.value(), &value.ty) {
        return Expr::constant(constant.clone(), ty.clone());
    }
    let Some(operator) = value.operator() else { return value.clone() };
    let operator = match operator {
        Operator::Arithmetic(
            it @ (Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Multiply),
            Overflow::Checked,
        ) if matches!(value.ty, Some(Type::Integer(_))) => {
            Operator::Arithmetic(*it, Overflow::Wrapping)
        }
        other => other.clone(),
    };
    Expr::apply(operator, value.operands().iter().map(wrapping).collect(), value.ty.clone())
}

/// Whether a variable is the result of a computation, and of nothing else. A goal that gave it
/// could only compare, after finding every solution of the steps.
pub fn is_computed(var: VarId, steps: &[Step]) -> bool {
    // Giving a value gives all that it is equal to or made of.
    let mut parts = Vars::from([var]);
    flow::saturate(steps, &mut parts, |position, parts, _| match &steps[position] {
        Step::Same(_, Term::Var(_)) => true,
        Step::Unify { whole, .. } => parts.contains(whole),
        _ => false,
    });
    let has_part = |vars: &[VarId]| vars.iter().any(|var| parts.contains(var));
    let is_read = |step: &Step| match step {
        Step::Query(_) | Step::Retrieve(_) | Step::Same(_, Term::Const(_)) => {
            has_part(&step.vars())
        }
        _ => false,
    };
    let computes = |step: &Step| match step {
        Step::Let(pattern, _) | Step::For(pattern, _) => has_part(&pattern.binds),
        Step::Aggregate { result, .. } => has_part(result.var().as_slice()),
        _ => false,
    };
    steps.iter().any(computes) && !steps.iter().any(is_read)
}
