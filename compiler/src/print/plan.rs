//! The plan, for a person to read.

use std::fmt::{self, Display, Formatter};

use proc_macro2::TokenStream;

use super::Text;
use crate::plan::{
    IndexId, Method, Op, Operand, Plan, Range, Read, Routine, RoutineId, Setting, Sink, Source,
    Walk,
};
use crate::program::{Comparison, Expr, VarId};
use crate::rust::Speller;

fn list<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

pub fn plan(plan: &Plan, runtime: &TokenStream) -> String {
    Whole { plan, runtime }.to_string()
}

struct Whole<'a> {
    plan: &'a Plan,
    runtime: &'a TokenStream,
}

impl Display for Whole<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = |&id| self.plan.store.names[id].clone();
        for routine in self.plan.routines.iter() {
            if let Setting::Merge { .. } = routine.setting {
                self.routine(f, routine)?;
                writeln!(f)?;
            }
        }
        for stratum in &self.plan.strata {
            write!(f, "stratum {}: ", list(&stratum.relations, name))?;
            let routines: Vec<RoutineId> = match &stratum.method {
                Method::ByFrame { index, exits, steps, .. } => {
                    writeln!(f, "one frame at a time, into {}", self.index(*index))?;
                    exits.iter().map(|exit| exit.0).chain(steps.iter().copied()).collect()
                }
                Method::Closure { homes, kept, rules, rounds } => {
                    let indexes = list(homes.iter().chain(kept), |&id| self.index(id));
                    writeln!(
                        f,
                        "{}, into {indexes}",
                        if rounds.is_some() { "rounds" } else { "closure" }
                    )?;
                    let drops = rounds.iter().flat_map(|it| it.rejects.iter().chain(&it.evicts));
                    rules.iter().chain(drops).map(|rule| rule.routine).collect()
                }
            };
            routines.into_iter().try_for_each(|id| self.routine(f, &self.plan.routines[id]))?;
            if !stratum.frees.is_empty() {
                writeln!(f, "  free {}", list(&stratum.frees, |&id| self.index(id)))?;
            }
            writeln!(f)?;
        }
        let Some(live) = &self.plan.live else { return Ok(()) };
        writeln!(f, "live, with {}", list(&live.indexes, |&id| self.index(id)))?;
        let mut routines: Vec<RoutineId> = live.tasks.iter().map(|task| task.routine).collect();
        routines.sort_unstable();
        routines.dedup();
        routines.into_iter().try_for_each(|id| self.routine(f, &self.plan.routines[id]))
    }
}

impl Whole<'_> {
    /// Such as `edge[1 -> 0]`: the columns of the key, then those of the slot.
    fn index(&self, id: IndexId) -> String {
        let layout = &self.plan.store.indexes[id];
        let (key, rest) = layout.columns.split_at(layout.key);
        let (key, rest) = (list(key, usize::to_string), list(rest, usize::to_string));
        format!("{}[{}]", self.plan.store.names[layout.relation], format!("{key} -> {rest}").trim())
    }

    fn routine(&self, f: &mut Formatter<'_>, routine: &Routine) -> fmt::Result {
        let name = &|var: VarId| routine.vars[var].name.clone().expect("the user has named it");
        let shown =
            Shown { whole: self, routine, text: Text(Speller { runtime: self.runtime, name }) };
        let (name, given) = (&routine.name, shown.vars(&routine.given));
        if let Setting::Merge { .. } = routine.setting {
            writeln!(f, "{name}({given})")?;
            return shown.ops(f, &routine.ops, 1);
        }
        let (text, origin) = &self.plan.rules[routine.rule];
        writeln!(f, "  {name}({given})  // {origin}: {text}")?;
        shown.ops(f, &routine.ops, 2)
    }
}

struct Shown<'a> {
    whole: &'a Whole<'a>,
    routine: &'a Routine,
    text: Text<'a>,
}

impl Shown<'_> {
    fn ops(&self, f: &mut Formatter<'_>, ops: &[Op], mut depth: usize) -> fmt::Result {
        for op in ops {
            writeln!(f, "{}{}", "  ".repeat(depth), self.op(op))?;
            self.ops(f, op.inner(), depth + 1)?;
            depth += usize::from(op.is_loop());
        }
        Ok(())
    }

    fn var(&self, var: VarId) -> String {
        self.routine.vars[var].name.as_ref().map_or(format!("${var}"), ToString::to_string)
    }

    fn vars(&self, vars: &[VarId]) -> String {
        list(vars, |&var| self.var(var))
    }

    fn operands<'a>(&self, operands: impl IntoIterator<Item = &'a Operand>) -> String {
        list(operands, |operand| match *operand {
            Operand::Var(var) => self.var(var),
            Operand::Literal(id) => self.text.constant(&self.whole.plan.store.literals[id].value),
        })
    }

    fn read(&self, read: &Read) -> String {
        format!("{}({})", self.whole.index(read.index), self.operands(&read.key))
    }

    fn source(&self, source: &Source) -> String {
        match source {
            Source::Slot(read) => self.read(read),
            Source::Keys(index) => format!("the frames of {}", self.whole.index(*index)),
            Source::New => "what is new".into(),
            Source::Local(local) | Source::Marks(local) => format!("#{local}"),
            Source::Part { read, prefix } => {
                format!("{} from ({})", self.read(read), self.operands(prefix))
            }
            Source::Meeting { read, other, .. } => format!("{} meeting #{other}", self.read(read)),
            Source::Common { read, marked, .. } => format!("{} & #{marked}", self.read(read)),
        }
    }

    /// Such as `block[-> 0, 1]() by lo, where lo <= a, hi > a`.
    fn range(&self, range: &Range) -> String {
        let limit = |(measure, comparison, value): (&Expr, &Comparison, &Expr)| {
            let [measure, value] = [measure, value].map(|it| self.text.expr(it));
            format!("{measure} {} {value}", comparison.operator())
        };
        let own = range.limits.iter().map(|(comparison, value)| (&range.by, comparison, value));
        let limits = list(own.chain(range.also.iter().map(|it| (&it.0, &it.1, &it.2))), limit);
        format!("{} by {}, where {limits}", self.read(&range.read), self.text.expr(&range.by))
    }

    fn sink(&self, sink: Sink, key: &[Operand]) -> String {
        match sink {
            Sink::Found => "the slot".into(),
            Sink::Pending(_) => format!("pending({})", self.operands(key)),
            Sink::Local(local) => format!("#{local}"),
        }
    }

    fn op(&self, op: &Op) -> String {
        let test = |wanted: &bool| if *wanted { "if" } else { "unless" };
        let name = |id| &self.whole.plan.store.names[id];
        match op {
            Op::Each { source, into } => {
                format!("for {} in {}", self.vars(into), self.source(source))
            }
            Op::EachWithin(range, walk) => {
                let walk = match walk {
                    Walk::All => "",
                    Walk::ToLeast => ", up to the first solution",
                    Walk::ToGreatest => ", down to the first solution",
                };
                format!("for {} in {}{walk}", self.vars(&range.row), self.range(range))
            }
            Op::CountWithin(range) => format!("add the size of {}", self.range(range)),
            Op::EachFrame { index, into } => {
                format!("for {} in the frames of {}", self.vars(into), self.whole.index(*index))
            }
            Op::Search { into, .. } => format!("for {} in the growing slot", self.vars(into)),
            Op::Any { index, wanted } => {
                format!("{} any {}", test(wanted), self.whole.index(*index))
            }
            Op::Has { read, wanted } => format!("{} any {}", test(wanted), self.read(read)),
            Op::Member { source, value, wanted } => {
                format!("{} {} in {}", test(wanted), self.operands([value]), self.source(source))
            }
            Op::Contains { index, row, wanted } => {
                format!("{} ({}) in {}", test(wanted), self.operands(row), self.whole.index(*index))
            }
            Op::Alternative(_) => "alternative".into(),
            Op::Exists { wanted, .. } => format!("{} any of", test(wanted)),
            Op::Compare(var, comparison, other) => {
                format!(
                    "if {} {} {}",
                    self.var(*var),
                    comparison.operator(),
                    self.operands([other])
                )
            }
            Op::Copy(var, other) => format!("let {} = {}", self.var(*var), self.operands([other])),
            Op::Test(value) => format!("if {}", self.text.expr(value)),
            Op::Let { pattern, value, memo, .. } => {
                let once = memo.map(|_| format!(", once for each ({})", self.vars(&value.uses)));
                let (pattern, value) = self.text.binding(pattern, value);
                format!("let {pattern} = {value}{}", once.unwrap_or_default())
            }
            Op::For { pattern, items, .. } => {
                let (pattern, items) = self.text.binding(pattern, items);
                format!("for {pattern} in {items}")
            }
            Op::Aggregate { result, function, with, memo, .. } => {
                let memo = memo
                    .as_ref()
                    .map(|(_, outer)| format!(", once for each ({})", self.vars(outer)));
                format!(
                    "let {} = {}{}",
                    self.var(*result),
                    self.text.aggregate(*function, with.as_ref()),
                    memo.unwrap_or_default()
                )
            }
            Op::Gather { set, filters, depends, .. } => {
                let filter = |(source, keeps): &(Source, bool)| {
                    format!(
                        ", {} {}",
                        if *keeps { "within" } else { "without" },
                        self.source(source)
                    )
                };
                let kept = depends
                    .iter()
                    .map(|(note, vars)| format!(", unless #{note} is ({})", self.vars(vars)));
                format!(
                    "gather #{set}{}",
                    filters.iter().map(filter).chain(kept).collect::<String>()
                )
            }
            Op::Hold { local, read, marks, is_required } => {
                let verb = if *marks {
                    "mark"
                } else if *is_required {
                    "require"
                } else {
                    "hold"
                };
                format!("{verb} #{local} = {}", self.read(read))
            }
            Op::Prefetch { index, frames } => {
                format!("prefetch {} of each in {}", self.whole.index(*index), self.source(frames))
            }
            Op::Remember { set } | Op::Forget(set) => format!("empty #{set}"),
            Op::Unseen { set, vars } => format!("if ({}) is new to #{set}", self.vars(vars)),
            Op::Watch { watch, frame } => {
                format!(
                    "watch {}({})",
                    name(self.whole.plan.store.watches[*watch].relation),
                    self.operands(frame)
                )
            }
            Op::Ask { relation, key } => format!("ask {}({})", name(*relation), self.operands(key)),
            Op::Found => "found".into(),
            Op::Accumulate(value) => {
                format!("add {}", value.as_ref().map_or("1".into(), |it| self.text.expr(it)))
            }
            Op::CountAll(source) => format!("add the size of {}", self.source(source)),
            Op::Put { sink, key, last } => {
                format!("put ({}) in {}", self.operands(last), self.sink(*sink, key))
            }
            Op::PutAll { sink, key, source } => {
                format!("put all of {} in {}", self.source(source), self.sink(*sink, key))
            }
            Op::PutSlots { sink, index, frames } => {
                let frames =
                    frames.as_ref().map_or("the growing slot".into(), |it| self.source(it));
                format!(
                    "put {} of each in {frames} in {}",
                    self.whole.index(*index),
                    self.sink(*sink, &[])
                )
            }
            Op::PutRow { sink, key, row } => {
                format!("put ({}) in {}", self.operands(row), self.sink(*sink, key))
            }
            Op::Conclude { row, is_enough } => {
                format!(
                    "conclude ({}){}",
                    self.operands(row),
                    if *is_enough { " and stop" } else { "" }
                )
            }
            Op::RestsOn(premises) => {
                let names = &self.whole.plan.store.names;
                let premise =
                    |(id, row): &(_, Vec<_>)| format!("{}({})", names[*id], self.operands(row));
                format!("rest on {}", list(premises, premise))
            }
            Op::JoinOf { candidates, value, .. } => {
                let slot = self.source(&Source::Slot(candidates.clone()));
                format!("join {} from some of {slot}", self.vars(&[*value]))
            }
            Op::Passed { count, .. } => format!("tell that {count} steps hold"),
            Op::Wait { frame, kept, .. } => {
                format!(
                    "wait for the answers at ({}), keeping ({})",
                    self.operands(frame),
                    self.vars(kept)
                )
            }
        }
    }
}
