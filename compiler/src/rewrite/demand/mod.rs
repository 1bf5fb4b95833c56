//! Derives a relation that is no output of a batch run only as far as its readers need it.
//!
//! This is the demand transformation of Tekle and Liu: magic sets that restrict in place.
//! The *demand* on a column is a relation of the values that readers can ask for there. [`context`]
//! gives it its rules, and [`guard`] has the relation's own rules test it. Each column has its own,
//! so a guard is one test in one set, and a column has one only if every reader gives it values.
//! Where that leaves an endless recursion without any, [`separate`] makes copies after all.
//!
//! Readers are treated before what they read, so demand passes down through their guards.
//!
//! | Column of a recursion | Restricted | How |
//! |---|---|---|
//! | [`carried`] unchanged | Always | The rules that start the recursion test it |
//! | Counted up or down | Always | Counting stops after the last value that is asked for |
//! | Any other | If constants ask, if it may not end, or under `magic` | Demand is a recursion too |
//!
//! The rules derive a subset of what they did, and the demand is finite if that was. So the pass
//! can lose only the time that it takes to find a demand that excludes nothing: a pass over one
//! relation for each read, unless the program asks for magic sets. [`scope`] and [`reads`] keep the
//! answers, the warnings and the stratification as they are.

mod carried;
mod context;
mod equation;
mod guard;
mod reads;
mod scope;
mod separate;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use self::carried::{Carried, premises};
use self::context::{Context, Effort, Surroundings};
use self::reads::Read;
use super::{Rewriter, dependencies, strata};
use crate::graph::reachable;
use crate::program::{Extreme, Integer, Magic, PerRelation, RelationId, Rule, Step, Term, Type};

/// A column of a relation.
type Place = (RelationId, usize);

impl Rewriter<'_> {
    pub(super) fn demand(&mut self) {
        let Outcome { places, gainful, feeds, .. } = self.separate(self.trial());
        if !gainful.is_empty() {
            let wanted = reachable(&feeds, gainful).iter().map(|demand| places[demand]).collect();
            self.split_heads();
            Pass::new(self, Some(wanted)).run();
        }
    }

    /// Restricts all that it can in a copy, since only what lies below a demand shows its worth.
    fn trial(&self) -> Outcome {
        let mut copy = self.clone();
        copy.split_heads();
        Pass::new(&mut copy, None).run()
    }
}

#[derive(Default)]
struct Outcome {
    /// What each relation of demand is for.
    places: BTreeMap<RelationId, Place>,
    /// Those that save work themselves, and do not only pass demand on.
    gainful: Vec<RelationId>,
    /// For each relation, the relations of demand that its rules read.
    feeds: PerRelation<Vec<RelationId>>,
    /// Readers come before what they read.
    unserved: Vec<Unserved>,
}

/// A group that got no demand, though the program asks for one and may not end without it.
#[derive(Clone)]
struct Unserved {
    members: Vec<RelationId>,
    may_not_end: bool,
}

struct Pass<'p, 'a> {
    rewriter: &'p mut Rewriter<'a>,
    /// The columns outside recursions that are to be restricted. `None` stands for all.
    wanted: Option<BTreeSet<Place>>,
    /// For each relation of the program as it came, its rules and the rules that read it.
    rules_of: PerRelation<Vec<usize>>,
    read_by: PerRelation<Vec<usize>>,
    /// For each relation, those whose rules read it. It grows with the program.
    readers: PerRelation<Vec<RelationId>>,
    /// For each rule, the pairs of relations such that its demand on the second reads the first.
    passed: BTreeMap<usize, Vec<(RelationId, RelationId)>>,
    /// The members of recursions that may yet be restricted.
    waiting: BTreeSet<RelationId>,
    /// Relations that are taken to be small: the program lists them, or its constants lead to them.
    small: BTreeSet<RelationId>,
    outcome: Outcome,
}

/// Relations that depend on each other, or one that is in no recursion.
struct Group {
    /// Without the relations of fields, which follow the relations that hold the records.
    members: Vec<RelationId>,
    rules: Vec<usize>,
    is_recursive: bool,
    may_not_end: bool,
    /// A member keeps only its best facts, so it must see all that agree in the restricted column.
    is_selective: bool,
}

impl<'p, 'a> Pass<'p, 'a> {
    fn new(rewriter: &'p mut Rewriter<'a>, wanted: Option<BTreeSet<Place>>) -> Self {
        let relations = &rewriter.program.relations;
        let [mut rules_of, mut read_by] = [(); 2].map(|()| relations.each_with(Vec::new()));
        let mut readers = relations.each_with(Vec::new());
        for (position, rule) in rewriter.program.rules.iter().enumerate() {
            rules_of[rule.heads[0].relation].push(position);
            for id in super::reads(rule) {
                read_by[id].push(position);
                readers[id].push(rule.heads[0].relation);
            }
        }
        let is_listed =
            |&id: &RelationId| rules_of[id].is_empty() && relations[id].inputs.is_empty();
        let small = relations.ids().filter(is_listed).collect();
        let (passed, waiting, outcome) = Default::default();
        Self { rewriter, wanted, rules_of, read_by, readers, passed, waiting, small, outcome }
    }

    fn run(mut self) -> Outcome {
        let groups = self.groups();
        let members = |is_chosen: fn(&&Group) -> bool| {
            groups.iter().filter(is_chosen).flat_map(|group| group.members.iter().copied())
        };
        let needs_endless = reachable(&self.readers, members(|group| group.may_not_end));
        self.waiting.extend(members(|group| group.is_recursive));
        for group in groups.iter().rev() {
            let relations = &self.rewriter.program.relations;
            let is_asked = group.members.iter().any(|&id| relations[id].magic == Magic::Asked);
            let is_vital = needs_endless.contains(&group.members[0]) && !group.is_selective;
            let effort = if is_asked && is_vital { Effort::Join } else { Effort::Pass };
            let known = self.outcome.places.len();
            self.treat(group, is_asked, effort);
            if effort == Effort::Join && self.outcome.places.len() == known {
                let (members, may_not_end) = (group.members.clone(), group.may_not_end);
                self.outcome.unserved.push(Unserved { members, may_not_end });
            }
            group.members.iter().for_each(|id| _ = self.waiting.remove(id));
        }
        let mut feeds = dependencies(&self.rewriter.program);
        feeds.iter_mut().for_each(|read| read.retain(|id| self.outcome.places.contains_key(id)));
        // This comes last, since it hides reads from those who look for them.
        for group in groups.iter().filter(|group| !group.is_selective) {
            group.rules.iter().for_each(|&at| self.supplement(at, &group.members));
        }
        Outcome { feeds, ..self.outcome }
    }

    /// Those that may be restricted, each after those that it reads.
    fn groups(&self) -> Vec<Group> {
        let program = &self.rewriter.program;
        let whole = scope::whole(program);
        let group = |(mut members, is_recursive): (Vec<RelationId>, bool)| {
            members.retain(|&id| !program.relations[id].holds_fields);
            let rules: Vec<usize> =
                members.iter().flat_map(|&id| &self.rules_of[id]).copied().collect();
            let may_not_end =
                rules.iter().any(|&at| scope::may_not_end(&program.rules[at], &members));
            // A recursion over single values costs no more than its demand would.
            let is_wide = members.iter().any(|&id| program.relations[id].columns.len() > 1);
            let is_selective = rules.iter().any(|&at| program.rules[at].drops)
                || members.iter().any(|&id| program.relations[id].keeps.merge.is_some());
            let is_open = !rules.is_empty() && members.iter().all(|id| !whole.contains(id));
            (is_open && (!is_recursive || is_wide || may_not_end)).then_some(Group {
                members,
                rules,
                is_recursive,
                may_not_end,
                is_selective,
            })
        };
        strata(program).into_iter().filter_map(group).collect()
    }

    fn treat(&mut self, group: &Group, is_asked: bool, effort: Effort) {
        let (first, program) = (group.members[0], &self.rewriter.program);
        let rules: Vec<&Rule> = group.rules.iter().map(|&at| &program.rules[at]).collect();
        let is_wanted = |&column: &usize| {
            group.is_recursive
                || self.wanted.as_ref().is_none_or(|it| it.contains(&(first, column)))
        };
        let columns = (0..program.relations[first].columns.len()).filter(is_wanted);
        let carried = columns.filter_map(|column| Carried::find(column, &group.members, &rules));
        let is_ranked = |(&id, &column): (&RelationId, &usize)| {
            program.relations[id].keeps.merge.as_ref().is_some_and(|it| it.1 == column)
        };
        let carried = carried.filter(|it| !it.columns.iter().any(is_ranked));
        let (fixed, counted): (Vec<_>, Vec<_>) = carried.partition(|it| it.towards.is_none());
        let reads = self.reads(&group.members, effort);
        let mut is_restricted = false;
        // With a join, one column's demand may follow from another's, so all are found together.
        if !group.is_recursive || effort == Effort::Pass {
            for carried in fixed {
                is_restricted |= self.restrict_fixed(group, &carried, &reads, effort).is_some();
            }
        }
        if group.is_selective {
            return;
        }
        if group.is_recursive && !is_restricted {
            self.restrict_moving(group, &reads, effort, is_asked || group.may_not_end);
        }
        for carried in counted {
            self.restrict_counted(group, &carried, &reads, effort);
        }
    }

    fn context(&self, around: &Surroundings, argument: &Term, effort: Effort) -> Option<Context> {
        around.context(argument, effort, |it| {
            let width = it.steps.first().map(|source| source.vars().len());
            (it.is_guarded, self.is_small(it), it.steps.len(), Reverse(width))
        })
    }

    fn is_small(&self, context: &Context) -> bool {
        let selects = |step: &Step| match step {
            Step::Same(_, value) => value.var().is_none(),
            _ => step.atom().is_some_and(|atom| {
                self.small.contains(&atom.relation) || atom.vars().count() < atom.terms.len()
            }),
        };
        context.steps.iter().any(selects) || context.steps.iter().all(|it| it.atom().is_none())
    }

    /// The demand on a carried column, if each read from outside has a context for it.
    fn gather(&mut self, carried: &Carried, reads: &[Read], effort: Effort) -> Option<RelationId> {
        let outer = || reads.iter().filter(|read| !read.is_inner);
        let column = |read: &Read| carried.columns[&read.atom.relation];
        let context = |read: &Read| {
            let around = read.surroundings(Vec::new(), carried.towards.is_none());
            self.context(&around, &read.atom.terms[column(read)], effort)
        };
        let contexts: Vec<Context> = outer().map(context).collect::<Option<_>>()?;
        let (&owner, &own_column) = carried.columns.first_key_value()?;
        let demand = self.declare(owner, own_column, "demand");
        self.outcome.places.insert(demand, (owner, own_column));
        if contexts.iter().all(|context| self.is_small(context)) {
            self.small.insert(demand);
        }
        for (read, context) in outer().zip(contexts) {
            self.ask(demand, read, column(read), context);
        }
        Some(demand)
    }

    /// Facts with different values in such a column never meet, so each value is a problem apart.
    fn restrict_fixed(
        &mut self,
        group: &Group,
        carried: &Carried,
        reads: &[Read],
        effort: Effort,
    ) -> Option<()> {
        let program = &self.rewriter.program;
        let is_asserted = |&id: &RelationId| {
            !program.relations[id].inputs.is_empty()
                || program.facts.iter().any(|it| it.relation == id)
        };
        let starts_anywhere = group.is_recursive && group.members.iter().any(is_asserted);
        let place = |&at: &usize| {
            let rule = &program.rules[at];
            let column = carried.columns[&rule.heads[0].relation];
            let starts = starts_anywhere || premises(rule, &group.members).next().is_none();
            (starts && !rule.drops && guard::way_in(rule, column).is_some()).then_some((at, column))
        };
        let guarded: Vec<(usize, usize)> = group.rules.iter().filter_map(place).collect();
        let multiplies = guarded.iter().any(|&(at, _)| scope::multiplies(&program.rules[at]));
        guarded.first()?;
        let first_new = program.rules.len();
        let demand = self.gather(carried, reads, effort)?;
        // A single join is worth less than a recursion, and repays no pass over a derived relation.
        let is_cheap = |rule: &Rule| {
            let source = rule.body.iter().find_map(Step::atom);
            source.is_none_or(|it| it.terms.len() == 1 || self.rules_of[it.relation].is_empty())
        };
        let is_cheap = self.small.contains(&demand)
            || self.rewriter.program.rules[first_new..].iter().all(is_cheap);
        if group.is_recursive || multiplies && is_cheap {
            self.outcome.gainful.push(demand);
        }
        guarded.into_iter().for_each(|(rule, column)| self.restrict(rule, column, demand));
        Some(())
    }

    /// A fact that is past the last value that is asked for leads only to others that are.
    fn restrict_counted(
        &mut self,
        group: &Group,
        carried: &Carried,
        reads: &[Read],
        effort: Effort,
    ) -> Option<()> {
        let (owner, towards) = (group.members[0], carried.towards?);
        let column = carried.columns[&owner];
        // Any other counter can wrap round within a run.
        match (&self.rewriter.program.relations[owner].columns[column].ty, towards) {
            (Type::Integer(Integer::I64), _) | (Type::Integer(Integer::U64), Extreme::Max) => {}
            _ => return None,
        }
        let demand = self.gather(carried, reads, effort)?;
        self.outcome.gainful.push(demand);
        let bound = self.declare(owner, column, "last");
        self.bound(bound, demand, towards);
        for &at in &group.rules {
            let rule = &self.rewriter.program.rules[at];
            if premises(rule, &group.members).next().is_some() {
                self.stop(at, carried.columns[&rule.heads[0].relation], bound, towards);
            }
        }
        Some(())
    }

    /// Magic sets proper: the demand on a head gives the demand on its premises. The columns are a
    /// greatest fixed point, those for which every read has a context given the demand on them all.
    fn restrict_moving(&mut self, group: &Group, reads: &[Read], effort: Effort, is_due: bool) {
        let relations = &self.rewriter.program.relations;
        let places = |&id: &RelationId| (0..relations[id].columns.len()).map(move |at| (id, at));
        // Until a column is known to have a demand, its own relation stands in for that.
        let mut demands: BTreeMap<Place, RelationId> =
            group.members.iter().flat_map(places).map(|place| (place, place.0)).collect();
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, demands.len()) != demands.len() {
            for read in reads {
                for column in 0..read.atom.terms.len() {
                    let place = (read.atom.relation, column);
                    let is_fit = |it: Context| is_due || read.is_inner || self.is_small(&it);
                    if demands.contains_key(&place)
                        && !self.moving_context(read, column, &demands, effort).is_some_and(is_fit)
                    {
                        demands.remove(&place);
                    }
                }
            }
        }
        let has_demand = |&id: &RelationId| demands.keys().any(|place| place.0 == id);
        if effort == Effort::Pass && !group.members.iter().all(has_demand) {
            return;
        }
        for (&(owner, column), demand) in &mut demands {
            *demand = self.declare(owner, column, "needed");
            self.outcome.places.insert(*demand, (owner, column));
            self.outcome.gainful.push(*demand);
        }
        for (&(id, column), &demand) in &demands {
            for read in reads.iter().filter(|read| read.atom.relation == id) {
                let context = self.moving_context(read, column, &demands, effort);
                self.ask(
                    demand,
                    read,
                    column,
                    context.expect("the column was kept for having one"),
                );
            }
        }
        for ((id, column), demand) in demands {
            self.rules_of[id].clone().into_iter().for_each(|at| self.restrict(at, column, demand));
        }
    }

    fn moving_context(
        &self,
        read: &Read,
        column: usize,
        demands: &BTreeMap<Place, RelationId>,
        effort: Effort,
    ) -> Option<Context> {
        let rule = &self.rewriter.program.rules[read.rule];
        let head = rule.heads[0].relation;
        let guards = demands.range((head, 0)..=(head, usize::MAX));
        let guards = guards.filter(|&(&(_, column), _)| guard::way_in(rule, column).is_some());
        let guards = guards.map(|(&(_, column), &demand)| guard::guard(rule, column, demand));
        let around = read.surroundings(guards.collect(), true);
        // Inside the recursion, a demand that does not follow from the head's excludes too little.
        let follows = |it: &Context| !read.is_inner || it.is_guarded || it.steps.is_empty();
        self.context(&around, &read.atom.terms[column], effort).filter(follows)
    }
}
