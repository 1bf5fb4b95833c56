//! Writes each routine as a function: nested loops over slots, with tests that skip a row.
//! [`super::code`] has the steps that compute, and [`super::slots`] the reading and filling of slots.
//!
//! A routine is a flat list in which a loop runs all that follows it, so how to skip a row depends
//! on where an operation stands: `continue`, `break` or `return`. [`Place`] carries that.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Lifetime;
use syn::ext::IdentExt;

use super::aggregate::Intake;
use super::code::Scope;
use super::names::{Purpose, mentions, snake, take_first_free};
use super::side::{Side, spelt_variables};
use super::{Emitter, number, rule_docs};
use crate::plan::{
    IndexId, Local, Method, OTHERWISE, Op, Operand, Routine, RoutineId, Setting, Sink, Source,
    Walk, flatten, uses,
};
use crate::program::VarId;

/// Where a list of operations stands.
#[derive(Clone)]
pub(super) struct Place {
    /// The statement that gives up on the current row.
    pub skip: TokenStream,
    pub is_in_loop: bool,
    /// The label of the block that [`Op::Found`] leaves.
    pub search: Option<Lifetime>,
    /// The accumulator of the aggregate, and what it takes.
    pub total: Option<(Ident, Intake)>,
    /// The label of the loop whose first solution is the best that it has for the aggregate.
    pub ordered: Option<Lifetime>,
}

/// Writes one routine.
pub(super) struct Writer<'a> {
    pub emitter: &'a Emitter<'a>,
    pub routine: &'a Routine,
    pub cx: Ident,
    /// The indexes that a bulk routine reads, and the sets that it borrows.
    pub indexes: BTreeSet<IndexId>,
    pub sets: Vec<Ident>,
    pub locals: BTreeMap<Local, String>,
    /// The names that its labels, sets and totals have asked for.
    pub taken: BTreeSet<String>,
    /// The Rust name of each variable.
    names: Vec<Ident>,
    /// The indexes that its closure fills, if it is part of one.
    pub homes: &'a [IndexId],
}

impl Emitter<'_> {
    /// The functions that belong on this side.
    pub(super) fn routines(&self) -> TokenStream {
        let homes = self.closure_homes();
        let function = |(id, (name, _)): (RoutineId, &(Ident, Side))| {
            self.shared.names.borrow_mut().forget_locals();
            let routine = &self.plan.routines[id];
            let writer = Writer {
                emitter: self,
                routine,
                cx: self.local("cx"),
                indexes: BTreeSet::new(),
                sets: Vec::new(),
                locals: BTreeMap::new(),
                taken: BTreeSet::new(),
                names: self.variable_names(routine),
                homes: homes.get(&id).copied().unwrap_or_default(),
            };
            writer.function(name)
        };
        let functions = self.shared.functions.entries();
        let functions = functions.filter(|(_, (_, side))| *side == self.side).map(function);
        quote!(#(#functions)*)
    }

    /// For each routine of a closure, the indexes that the closure fills.
    fn closure_homes(&self) -> BTreeMap<RoutineId, &[IndexId]> {
        let mut all = BTreeMap::new();
        for stratum in &self.plan.strata {
            if let Method::Closure { homes, rules, rounds, .. } = &stratum.method {
                let dropping = rounds.iter().flat_map(|it| it.rejects.iter().chain(&it.evicts));
                all.extend(rules.iter().chain(dropping).map(|rule| (rule.routine, &homes[..])));
            }
        }
        all
    }

    /// A variable keeps its name, unless it stands among the user's items and need not.
    fn variable_names(&self, routine: &Routine) -> Vec<Ident> {
        let (spelt, ops) = (spelt_variables(routine), flatten(&routine.ops));
        let written = |var: VarId| routine.vars[var].name.as_ref().map(|it| it.unraw().to_string());
        let (vars, mut taken) = (0..routine.vars.len(), BTreeSet::new());
        let name = |var: VarId| {
            let wanted = match &routine.vars[var].name {
                Some(name) if self.side == Side::Inside || spelt.contains(&var) => {
                    return name.clone();
                }
                Some(name) => name.unraw().to_string().trim_start_matches('_').to_owned(),
                // The planner makes a variable for a column that it only compares with something.
                None => snake(&match ops.iter().find_map(|op| compared_with(op, var)) {
                    Some(Operand::Var(it)) => format!("other {}", written(it).unwrap_or_default()),
                    Some(Operand::Literal(it)) => format!("maybe {}", self.describe_literal(it)),
                    None => "unnamed".into(),
                }),
            };
            let wanted = take_first_free(&wanted, &mut taken);
            self.shared.names.borrow_mut().local(self.side, Purpose::Variable, &wanted)
        };
        vars.map(name).collect()
    }
}

fn compared_with(op: &Op, var: VarId) -> Option<Operand> {
    match *op {
        Op::Compare(left, _, right) if left == var => Some(right),
        Op::Compare(left, _, right) if right == Operand::Var(var) => Some(Operand::Var(left)),
        _ => None,
    }
}

/// A parameter's name, or `_` if the body has no use for it.
fn parameter(name: &Ident, body: &TokenStream) -> TokenStream {
    if mentions(body, name) { quote!(#name) } else { quote!(_) }
}

fn has_loop(ops: &[Op]) -> bool {
    flatten(ops).into_iter().any(|op| op.is_loop() || matches!(op, Op::PutSlots { .. }))
}

impl Writer<'_> {
    fn function(mut self, name: &Ident) -> TokenStream {
        let (emitter, routine) = (self.emitter, self.routine);
        if let Setting::Merge { is_join } = routine.setting {
            return self.merge(name, is_join);
        }
        let (rt, ok, cx) = (&emitter.rt, &emitter.prelude.ok, self.cx.clone());
        let mut scope = Scope::default();
        let given = self.take(&routine.given, &routine.ops, &mut scope);
        let is_given = routine.given.iter().any(|var| uses(&routine.ops).contains(var));
        let top = Place {
            skip: quote!(return #ok(());),
            is_in_loop: false,
            search: None,
            total: None,
            ordered: None,
        };
        let ops = self.ops(&routine.ops, scope, &top);

        let [db, key, new] = ["db", "key", "fresh"].map(|name| emitter.local(name));
        let variables = self.indexes.iter().map(|&id| emitter.index_variable(id));
        let (constants, sets) = (self.indexes.iter().map(|&id| emitter.index(id)), &self.sets);
        let sets = (!sets.is_empty()).then(|| quote!(let [#(#sets),*] = #cx.sets.take();));
        let taking = match routine.setting {
            Setting::Live if is_given => quote!(let [#(#given),*] = #cx.given();),
            Setting::ByFrame { .. } if is_given && given.len() > 1 => {
                quote!(let [#(#given),*] = #rt::array(&#cx.key);)
            }
            Setting::Closure { .. } if is_given => quote!(let [#(#given),*] = #rt::array(#key);),
            _ => TokenStream::new(),
        };
        let is_straight = !routine.ops.iter().any(Op::is_loop);
        let ends_in_call = is_straight && matches!(routine.ops.last(), Some(Op::Conclude { .. }));
        let end = (!ends_in_call).then(|| quote!(#ok(())));
        let body = quote!(#taking #(let #variables = &#db[#constants];)* #sets #ops #end);
        let body = emitter.with_parameters(body, quote!(#cx.frames.alone()?));
        let [db, cx, key, new] = [db, cx, key, new].map(|name| parameter(&name, &body));
        let is_filtered = matches!(routine.setting, Setting::Closure { is_filtered: true });
        let offers = is_filtered.then(|| quote!(, #rt::Offers));
        let shared = quote!(#db: &#rt::Tables, #cx: &mut #rt::Work<'_ #offers>);
        let parameters = match routine.setting {
            Setting::ByFrame { .. } => {
                let frame =
                    given.first().filter(|_| given.len() == 1).cloned().unwrap_or(quote!(_));
                quote!(#shared, #frame: #rt::Frame)
            }
            Setting::Closure { .. } => quote!(#shared, #key: &[#rt::Frame], #new: #rt::Slot<'_>),
            Setting::Live | Setting::Merge { .. } => quote!(#cx: &mut #rt::Cx<'_>),
        };
        let (text, origin) = &emitter.plan.rules[routine.rule];
        // A second join order stands right after the first.
        let about = (!routine.name.ends_with(OTHERWISE)).then(|| rule_docs(text, origin));
        let visibility = emitter.visibility_to_tables();
        quote!(#about #visibility fn #name(#parameters) -> #rt::Flow { #body })
    }

    pub fn name(&self, var: VarId) -> Ident {
        self.names[var].clone()
    }

    /// The number of the memo that remembers the aggregate for `result`.
    pub fn memo(&self, id: usize, result: VarId) -> TokenStream {
        self.emitter.memo(id, self.stem(result))
    }

    /// A pattern for each variable's frame: its name, or `_` if `rest` does not read it.
    pub fn take(&self, vars: &[VarId], rest: &[Op], scope: &mut Scope) -> Vec<TokenStream> {
        let wanted = uses(rest);
        let pattern = |&var: &VarId| {
            scope.bind_frame(var, self.name(var));
            if wanted.contains(&var) { self.name(var).into_token_stream() } else { quote!(_) }
        };
        vars.iter().map(pattern).collect()
    }

    pub fn ops(&mut self, ops: &[Op], mut scope: Scope, place: &Place) -> TokenStream {
        let mut out = TokenStream::new();
        for (at, op) in ops.iter().enumerate() {
            let rest = &ops[at + 1..];
            if op.is_loop() {
                self.repeat(op, rest, scope, place, &mut out);
                break;
            }
            let statement = self.statement(op, rest, &mut scope, place, &mut out);
            out.extend(statement);
        }
        out
    }

    /// A nested list of operations. Skipping a row outside its loops leaves only this block.
    pub fn block(
        &mut self,
        ops: &[Op],
        scope: &Scope,
        total: Option<(Ident, Intake)>,
    ) -> TokenStream {
        let label = self.label("gather");
        let place = Place {
            skip: quote!(break #label;),
            is_in_loop: false,
            search: None,
            total,
            ordered: None,
        };
        let body = self.ops(ops, scope.clone(), &place);
        if mentions(&body, &label.ident) {
            quote!(#label: { #body })
        } else if matches!(ops, [Op::Each { .. } | Op::EachFrame { .. }, ..] | [_])
            && ops[0].range().is_none()
        {
            body
        } else {
            quote!({ #body })
        }
    }

    pub fn label(&mut self, word: &str) -> Lifetime {
        Lifetime::new(&format!("'{}", self.numbered(word)), Span::call_site())
    }

    /// A name that no other block of the routine has.
    pub fn numbered(&mut self, word: &str) -> Ident {
        self.emitter.local(&take_first_free(word, &mut self.taken))
    }

    fn repeat(
        &mut self,
        op: &Op,
        rest: &[Op],
        mut scope: Scope,
        place: &Place,
        out: &mut TokenStream,
    ) {
        let (cx, some) = (self.cx.clone(), &self.emitter.prelude.some);
        let mut inside = Place { skip: quote!(continue;), is_in_loop: true, ..place.clone() };
        let mut first = TokenStream::new();
        if matches!(op, Op::For { .. }) || has_loop(rest) && !matches!(op, Op::Search { .. }) {
            let unstored = match self.routine.setting {
                Setting::ByFrame { is_wide: false } => quote!(#cx.found.size()),
                Setting::ByFrame { is_wide: true } => quote!(#cx.found_rows.size()),
                Setting::Closure { is_filtered: true } => quote!(#cx.offers.size()),
                Setting::Closure { .. } if matches!(op, Op::For { .. }) => {
                    quote!(#cx.pending.size())
                }
                _ => quote!(0),
            };
            first.extend(quote!(#cx.meter.tick(#unstored)?;));
        }
        if matches!(op, Op::EachWithin(..) | Op::Each { source: Source::Part { .. }, .. }) {
            first.extend(quote!(#cx.meter.look(1);));
        }
        let head = match op {
            Op::Each { source: Source::Slot(read), into }
                if self.routine.setting == Setting::Live && into.len() == 1 =>
            {
                let slot = self.read(read, quote!(each), &mut scope, out);
                let frame = self.take(into, rest, &mut scope);
                quote!(for #(#frame)* in #slot)
            }
            Op::Each { source, into } => {
                let rows = self.rows(source, into.len(), &mut scope, out);
                match &self.take(into, rest, &mut scope)[..] {
                    [frame] => quote!(for #frame in #rows),
                    row => quote!(for &[#(#row),*] in #rows),
                }
            }
            Op::EachWithin(range, walk) => {
                if self.routine.setting == Setting::Live {
                    first.extend(quote!(if !#cx.may_go_on() { break; }));
                }
                let rows = self.range(range, *walk, &mut scope, out);
                let label = (*walk != Walk::All).then(|| self.label("nearest"));
                let row = self.take(&range.row, rest, &mut scope);
                let head = label.as_ref().map(|label| quote!(#label:));
                inside.ordered = label.or(inside.ordered);
                quote!(#head for [#(#row),*] in #rows)
            }
            Op::EachFrame { index, into } => {
                match (self.index(*index), &self.take(into, rest, &mut scope)[..]) {
                    (index, [frame]) => quote!(for #frame in #index.frames()),
                    (index, key) => quote!(for [#(#key),*] in #index.long_keys()),
                }
            }
            Op::Search { into, ahead } => {
                if let Some(index) = ahead.map(|index| self.index(index)) {
                    first.extend(quote!(#index.look_ahead(#cx.found.upcoming());));
                }
                let is_read = into.iter().any(|var| uses(rest).contains(var));
                match &self.take(into, rest, &mut scope)[..] {
                    [] | [_] if !is_read => quote!(while #cx.found.next(#cx.meter)?.is_some()),
                    [frame] => quote!(while let #some(#frame) = #cx.found.next(#cx.meter)?),
                    row => quote!(while let #some([#(#row),*]) = #cx.found_rows.next(#cx.meter)?),
                }
            }
            _ => self.for_loop(op, rest, &mut scope, &inside, out, &mut first),
        };
        let body = self.ops(rest, scope, &inside);
        let leaves = matches!(rest.last(), Some(Op::Found | Op::Conclude { is_enough: true, .. }))
            || inside.ordered.is_some();
        let can_go_on = has_loop(rest)
            || mentions(&quote!(#first #body), &Ident::new("continue", Span::call_site()));
        let allowance = (leaves && !can_go_on).then(|| quote!(#[allow(clippy::never_loop)]));
        out.extend(quote!(#allowance #head { #first #body }));
    }

    /// The code of an operation that is no loop. What must precede it goes to `out`.
    fn statement(
        &mut self,
        op: &Op,
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
        out: &mut TokenStream,
    ) -> TokenStream {
        let (emitter, cx, skip) = (self.emitter, self.cx.clone(), &place.skip);
        let require = |test: TokenStream, wanted: bool| match wanted {
            true => quote!(if !#test { #skip }),
            false => quote!(if #test { #skip }),
        };
        match op {
            Op::Any { index, wanted } => require(self.call(*index, quote!(any), None), *wanted),
            Op::Has { read, wanted } => require(self.read(read, quote!(has), scope, out), *wanted),
            Op::Member { source, value, wanted } => {
                let (slot, value) =
                    (self.source(source, scope, out), self.frame(*value, scope, out));
                require(quote!(#slot.contains(#value)), *wanted)
            }
            Op::Contains { index, row, wanted } => {
                let row = self.frames(row, scope, out);
                require(self.call(*index, quote!(contains), Some(quote!(&#row))), *wanted)
            }
            Op::Exists { ops, wanted } => {
                let (label, found) = (self.label("search"), emitter.local("found"));
                let inside = Place {
                    skip: quote!(break #label false;),
                    is_in_loop: false,
                    search: Some(label.clone()),
                    total: None,
                    ordered: None,
                };
                let body = self.ops(ops, scope.clone(), &inside);
                let otherwise = !ops.iter().any(Op::is_loop);
                let label = mentions(&body, &label.ident).then(|| quote!(#label:));
                let search =
                    self.answered(ops, quote!(let #found = #label { #body #otherwise };), place);
                let test = require(quote!(#found), *wanted);
                quote!(#search #test)
            }
            Op::Alternative(ops) => {
                let label = self.label("alternative");
                // As in a loop, a conclusion is not the last thing that the function does.
                let inside =
                    Place { skip: quote!(break #label;), is_in_loop: true, ..place.clone() };
                let body = self.ops(ops, scope.clone(), &inside);
                let label = mentions(&body, &label.ident).then(|| quote!(#label:));
                quote!(#label { #body })
            }
            Op::Gather { set, var, ops, filters, depends } => {
                let name = self.declare(*set, &format!("{}_set", self.stem(*var)), true);
                let mut block = self.block(ops, scope, None);
                for (source, keeps) in filters {
                    let slot = self.source(source, scope, out);
                    block.extend(if *keeps {
                        quote!(#name.keep_only(#slot);)
                    } else {
                        quote!(#name.remove_all(#slot);)
                    });
                }
                let mut gather = quote!(#name.clear(); #block);
                if let Some((note, vars)) = depends {
                    let row: Vec<Operand> = vars.iter().map(|&var| Operand::Var(var)).collect();
                    let (note, row, some) =
                        (self.local(*note), self.frames(&row, scope, out), &emitter.prelude.some);
                    gather = quote!(if #note.replace(#row) != #some(#row) { #gather });
                }
                quote!(#gather let #name = #name.slot(); if #name.is_empty() { #skip })
            }
            Op::Forget(note) => {
                let (name, none) =
                    (self.declare(*note, "gathered_for", false), &emitter.prelude.none);
                quote!(let mut #name = #none;)
            }
            Op::Hold { local, read, marks, is_required } => {
                let relation = emitter.plan.store.indexes[read.index].relation;
                let stem = snake(&emitter.plan.store.names[relation]);
                let name = self.declare(*local, &format!("{stem}_slot"), false);
                let slot = self.read(read, quote!(slot), scope, out);
                if !marks {
                    let test = is_required.then(|| require(quote!(#name.is_empty()), false));
                    return quote!(let #name = #slot; #test);
                }
                let marks = self.marks(*local);
                self.sets.push(marks.clone());
                quote!(let #name = #slot; #marks.mark(#name);)
            }
            Op::Prefetch { index, frames } => {
                let (index, frames) = (self.index(*index), self.source(frames, scope, out));
                quote!(#index.load_slots(#frames);)
            }
            Op::Remember { set } => {
                let (name, rt) = (self.declare(*set, "seen", false), &emitter.rt);
                quote!(let mut #name = #rt::Seen::new();)
            }
            Op::Unseen { set, vars } => {
                let row: Vec<Operand> = vars.iter().map(|&var| Operand::Var(var)).collect();
                let (set, row) = (self.local(*set), self.frames(&row, scope, out));
                require(quote!(#set.admits(&#row)), true)
            }
            Op::Watch { watch, frame } => {
                let (watch, frame) =
                    (emitter.watch(*watch), self.frame_or_root(*frame, scope, out));
                quote!(#cx.watch(#watch, #frame);)
            }
            Op::Passed { count, bound } => {
                let pair = |&(position, var): &(usize, VarId)| {
                    let (position, frame) =
                        (number(position), self.frame(Operand::Var(var), scope, out));
                    quote!((#position, #frame))
                };
                let (count, bound) = (number(*count), Vec::from_iter(bound.iter().map(pair)));
                quote!(#cx.passed(#count, &[#(#bound),*])?;)
            }
            Op::Ask { relation, key } => {
                let (relation, key) = (emitter.relation(*relation), self.frames(key, scope, out));
                require(quote!(#cx.ask(#relation, &#key)), true)
            }
            Op::Found => {
                let label = &place.search;
                if place.is_in_loop { quote!(break #label true;) } else { TokenStream::new() }
            }
            Op::CountAll(source) => {
                let total = place.total.as_ref().map(|(name, _)| name);
                let size = match source {
                    Source::Slot(read) if emitter.plan.store.width(read.index) > 1 => {
                        let width = number(emitter.plan.store.width(read.index));
                        self.read(read, quote!(rows::<_, #width>), scope, out)
                    }
                    _ => self.source(source, scope, out),
                };
                quote!(#total.add(#size.len());)
            }
            Op::CountWithin(range) => {
                let total = place.total.as_ref().map(|(name, _)| name);
                let rows = self.range(range, Walk::All, scope, out);
                quote!(#total.add(#rows.count());)
            }
            Op::Put { sink, key, last } => {
                let frame = self.frame_or_root(*last, scope, out);
                self.put(*sink, quote!(insert), key, frame, scope, out)
            }
            Op::PutAll { sink, key, source } => {
                let mut slot = self.source(source, scope, out);
                // A closure counts these itself, since they may be rows.
                if !matches!(sink, Sink::Pending(_)) {
                    slot = self.counted(slot);
                }
                self.put(*sink, quote!(insert_all), key, slot, scope, out)
            }
            Op::PutSlots { sink, index, frames } => {
                let index = self.index(*index);
                let Some(frames) = frames else {
                    return quote!(#cx.found.follow(#index, #cx.meter)?;);
                };
                let frames = self.source(frames, scope, out);
                self.put(
                    *sink,
                    quote!(insert_slots),
                    &[],
                    quote!(#index, #frames, #cx.meter),
                    scope,
                    out,
                )
            }
            Op::PutRow { sink, key, row } => {
                let row = self.frames(row, scope, out);
                match sink {
                    Sink::Found => quote!(#cx.found_rows.insert(#row);),
                    _ => self.put(*sink, quote!(insert_row), key, quote!(&#row), scope, out),
                }
            }
            Op::Conclude { row, is_enough } => {
                let row = self.frames(row, scope, out);
                match (place.is_in_loop, is_enough) {
                    (false, _) => quote!(#cx.conclude(&#row)),
                    (true, true) => quote!(return #cx.conclude(&#row);),
                    (true, false) => quote!(#cx.conclude(&#row)?;),
                }
            }
            Op::RestsOn(premises) => {
                let premises = premises.iter().map(|(id, row)| {
                    let (relation, row) = (emitter.relation(*id), self.frames(row, scope, out));
                    quote!((#relation, &#row))
                });
                quote!(#cx.via(&[#(#premises),*])?;)
            }
            Op::JoinOf { .. } => self.join_of(op, scope, out),
            Op::Wait { task, watch, frame, kept, may_repeat } => {
                let (task, frame) = (emitter.task(*task), self.frame_or_root(*frame, scope, out));
                let kept: Vec<Operand> = kept.iter().map(|&var| Operand::Var(var)).collect();
                let kept = self.frames(&kept, scope, out);
                let watch =
                    watch.map(|it| emitter.watch(it)).map(|it| quote!(#cx.watch(#it, #frame);));
                quote!(#watch #cx.wait(#task, #frame, &#kept, #may_repeat);)
            }
            Op::Let { memo: Some(memo), .. } => self.recall((op, *memo), rest, scope, place, out),
            _ => self.computation(op, rest, scope, place, out),
        }
    }

    /// Runs `code`, and skips if `ops` in it asked for a goal that is not finished.
    pub fn answered(&mut self, ops: &[Op], code: TokenStream, place: &Place) -> TokenStream {
        if !flatten(ops).into_iter().any(|op| matches!(op, Op::Ask { .. })) {
            return code;
        }
        let (before, cx, skip) = (self.numbered("unanswered"), &self.cx, &place.skip);
        quote!(let #before = #cx.unanswered(); #code if #cx.unanswered() > #before { #skip })
    }
}
