//! Running the path of a command, as a nested-loop join in the order in which it is written.
//!
//! Each step extends or filters all the solutions of the steps before it. Those are all held in
//! memory, so a path whose early steps match much is slow, however few its answers.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::time::{Duration, Instant};

use allog::__private::{
    Engine, EngineError, Facts, Frame, Frames, Type, reason, retrieve, socratic,
};

use super::plan::{Access, Argument, Call, Home, Operand, Question, Read, Step, Variable};
use super::syntax::Function;
use crate::sort;
use crate::value::{self, Codec, Value};

/// Why a command that has passed its checks did not finish.
pub enum Stop {
    Engine(allog::Error),
    OutOfTime,
    Cancelled,
    Overflow,
    /// Code in a rule panicked, as this describes.
    Panic(String),
    /// A file was not saved or loaded, as this describes.
    File(String),
}

impl From<EngineError> for Stop {
    fn from(error: EngineError) -> Self {
        allog::Error::from(error).into()
    }
}

impl From<allog::Error> for Stop {
    fn from(error: allog::Error) -> Self {
        Self::Engine(error)
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Engine(error) => error.fmt(f),
            Self::OutOfTime => f.write_str("the time limit was exceeded in the command's own path"),
            Self::Cancelled => f.write_str("the operation was cancelled"),
            Self::Overflow => f.write_str("a sum is out of the range of `i128`"),
            Self::Panic(description) | Self::File(description) => f.write_str(description),
        }
    }
}

/// Solutions, end to end, with a cell for each variable.
type Solutions = Vec<Frame>;

/// The distinct answers to a question, sorted.
pub struct Answers {
    pub shown: Vec<(String, Variable)>,
    /// The queries that were run first to make the answers complete.
    pub preliminary: Vec<String>,
    solutions: Solutions,
    /// Where the solution of each answer starts.
    starts: Vec<usize>,
    computed: Computed,
}

impl Answers {
    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    /// The name and the value of each variable of each answer.
    pub fn rows<'a>(
        &'a self,
        frames: &'a Frames,
    ) -> impl Iterator<Item = impl Iterator<Item = (&'a str, Value<'a>)>> {
        self.starts.iter().map(move |&start| {
            self.shown.iter().map(move |(name, variable)| {
                (name.as_str(), self.computed.value(frames, *variable, &self.solutions[start..]))
            })
        })
    }
}

/// The results of aggregates, which belong to no column.
#[derive(Default)]
struct Computed(Vec<Value<'static>>);

impl Computed {
    fn add(&mut self, value: Value<'static>) -> Frame {
        self.0.push(value);
        (self.0.len() - 1) as Frame
    }

    fn value<'a>(&self, frames: &'a Frames, variable: Variable, solution: &[Frame]) -> Value<'a> {
        match variable.home {
            Home::Column(codec) => codec.value(frames, solution[variable.cell]),
            Home::Computed(_) => self.0[solution[variable.cell] as usize].clone(),
        }
    }

    fn operand<'a>(&self, frames: &'a Frames, operand: &Operand, solution: &[Frame]) -> Value<'a> {
        match operand {
            Operand::Variable(variable) => self.value(frames, *variable, solution),
            Operand::Constant(value) => value.clone(),
        }
    }

    /// The order of two operands, each in a solution of its own.
    fn compare(&self, frames: &Frames, sides: [(&Operand, &[Frame]); 2]) -> Ordering {
        if let [(Operand::Variable(left), lefts), (Operand::Variable(right), rights)] = sides
            && let Home::Column(codec) = left.home
            && left.home == right.home
        {
            return codec.compare(frames, lefts[left.cell], rights[right.cell]);
        }
        let [left, right] =
            sides.map(|(operand, solution)| self.operand(frames, operand, solution));
        value::order(&left, &right)
    }
}

pub struct Evaluator<'a> {
    engine: &'a mut Engine,
    /// The engine watches the time while rules run, but a path can be long without any.
    deadline: Option<Instant>,
    width: usize,
    computed: Computed,
    preliminary: Vec<String>,
}

impl<'a> Evaluator<'a> {
    pub fn new(engine: &'a mut Engine, time: Option<Duration>) -> Self {
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        Self { engine, deadline, width: 0, computed: Computed::default(), preliminary: Vec::new() }
    }

    pub fn answer(mut self, question: &Question) -> Result<Answers, Stop> {
        // A spare cell lets solutions without variables be counted like others.
        self.width = question.variables.max(1);
        let mut solutions = self.path(&question.path, vec![0; self.width])?;
        if !reason::news(self.engine).refuted.is_empty() {
            // An assumption was refuted and popped on the way, and the solutions may rest on it.
            solutions.clear();
        }
        let keys: Vec<_> = question.shown.iter().map(|&(_, it)| Operand::Variable(it)).collect();
        let width = self.width;
        let order = |left: usize, right: usize| {
            let mut orders = keys.iter().map(|key| {
                let sides = [left, right].map(|number| (key, &solutions[number * width..]));
                self.computed.compare(self.engine.frames(), sides)
            });
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        let mut starts = sort::positions(solutions.len() / width, &order);
        starts.dedup_by(|left, right| order(*left, *right).is_eq());
        starts.iter_mut().for_each(|number| *number *= width);
        let Self { computed, preliminary, .. } = self;
        Ok(Answers { shown: question.shown.clone(), preliminary, solutions, starts, computed })
    }

    fn path(&mut self, path: &[Step], mut solutions: Solutions) -> Result<Solutions, Stop> {
        for step in path {
            let mut next = Vec::new();
            let mut seen = HashSet::new();
            for solution in solutions.chunks_mut(self.width) {
                if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
                    return Err(Stop::OutOfTime);
                }
                if self.engine.is_cancelled() {
                    return Err(Stop::Cancelled);
                }
                let passes = match step {
                    Step::Read(read) => {
                        self.read(read, solution, &mut next)?;
                        continue;
                    }
                    Step::Call(call) => {
                        self.call(call, solution, &mut next)?;
                        continue;
                    }
                    Step::Not(path) => self.path(path, solution.to_vec())?.is_empty(),
                    Step::Compare(left, comparison, right) => {
                        let sides = [(left, &*solution), (right, &*solution)];
                        comparison.accepts(self.computed.compare(self.engine.frames(), sides))
                    }
                    Step::Aggregate { result, function, argument, path } => {
                        let inner = self.path(path, solution.to_vec())?;
                        let cell = self.aggregate(*function, argument.as_ref(), &inner)?;
                        cell.map(|cell| solution[result.cell] = cell).is_some()
                    }
                    Step::Forget(cells) => {
                        cells.iter().for_each(|&cell| solution[cell] = 0);
                        seen.insert(solution.to_vec())
                    }
                };
                if passes {
                    next.extend_from_slice(solution);
                }
            }
            solutions = next;
        }
        Ok(solutions)
    }

    /// Runs one operation, and appends to `next` the solutions that extend `solution`.
    fn read(&mut self, read: &Read, solution: &[Frame], next: &mut Solutions) -> Result<(), Stop> {
        let mut known = Vec::with_capacity(read.arguments.len());
        for (codec, argument) in &read.arguments {
            known.push(match argument {
                Argument::Known(operand) => match self.frame(*codec, operand, solution) {
                    None => return Ok(()),
                    frame => frame,
                },
                _ => None,
            });
        }
        let Read { relation, view, .. } = *read;
        let frame = read.entry.and_then(|column| known[column]).unwrap_or_default();
        if read.access == Access::Socratic {
            let queries = socratic(self.engine, relation, frame)?;
            self.preliminary.extend(queries.iter().map(ToString::to_string));
        }
        let whole_row: Option<Vec<Frame>> = known.iter().copied().collect();
        let listing = match (read.access, whole_row) {
            (Access::Scan, _) => self.engine.scan(relation)?,
            (Access::Retrieve, _) => retrieve(self.engine, relation, view, frame),
            (_, Some(row)) if view.is_none() => {
                if self.engine.holds(relation, &row)? {
                    next.extend_from_slice(solution);
                }
                return Ok(());
            }
            _ => self.engine.query(relation, view, frame)?,
        };
        let (mut facts, mut row) = (Facts::new(listing), Vec::new());
        while let Some(fact) = facts.next_row() {
            if fact.iter().zip(&known).any(|(frame, known)| known.is_some_and(|it| it != *frame)) {
                continue;
            }
            fact.clone_into(&mut row);
            if !repeats_agree(read, &row, facts.frames()) {
                continue;
            }
            let start = next.len();
            next.extend_from_slice(solution);
            for ((_, argument), &frame) in read.arguments.iter().zip(&row) {
                if let Argument::Bind(cell) = argument {
                    next[start + cell] = frame;
                }
            }
        }
        Ok(())
    }

    /// The same for a named query.
    fn call(&mut self, call: &Call, solution: &[Frame], next: &mut Solutions) -> Result<(), Stop> {
        let given = call.given.iter().map(|(codec, it)| self.frame(*codec, it, solution));
        let Some(given) = given.collect::<Option<Vec<_>>>() else { return Ok(()) };
        let mut answers =
            Facts::new(self.engine.answer(call.query.task, &given, call.query.order)?);
        while let Some(answer) = answers.next_row() {
            let start = next.len();
            next.extend_from_slice(solution);
            call.cells.iter().zip(answer).for_each(|(cell, &frame)| next[start + cell] = frame);
        }
        Ok(())
    }

    /// The frame of an operand in a column, unless the column cannot hold its value.
    fn frame(&mut self, codec: Codec, operand: &Operand, solution: &[Frame]) -> Option<Frame> {
        match operand {
            Operand::Constant(value) => codec.intern(self.engine.frames_mut(), value),
            Operand::Variable(it) if it.home == Home::Column(codec) => Some(solution[it.cell]),
            Operand::Variable(it) => {
                let value = self.computed.value(self.engine.frames(), *it, solution).into_owned();
                codec.intern(self.engine.frames_mut(), &value)
            }
        }
    }

    /// The cell of an aggregate's result, if it has one.
    fn aggregate(
        &mut self,
        function: Function,
        argument: Option<&Operand>,
        solutions: &[Frame],
    ) -> Result<Option<Frame>, Stop> {
        let (frames, solutions) = (self.engine.frames(), solutions.chunks(self.width));
        let Some(argument) = argument else {
            return Ok(Some(self.computed.add(Value::Integer(solutions.len() as i128))));
        };
        if matches!(function, Function::Min | Function::Max) {
            let best = solutions.min_by(|&left, &right| {
                let order = self.computed.compare(frames, [(argument, left), (argument, right)]);
                if function == Function::Min { order } else { order.reverse() }
            });
            return Ok(best.map(|solution| match argument {
                Operand::Variable(variable) => solution[variable.cell],
                Operand::Constant(value) => self.computed.add(value.clone()),
            }));
        }
        let values: Vec<_> =
            solutions.map(|it| self.computed.operand(frames, argument, it)).collect();
        let count = values.len() as f64;
        let result = match (function, sum(&values, argument.home().ty() == Type::F64)?) {
            (Function::Mean, Value::Integer(sum)) => Value::Float(sum as f64 / count),
            (Function::Mean, Value::Float(sum)) => Value::Float(sum / count + 0.0),
            (_, sum) => sum,
        };
        let is_nan = matches!(result, Value::Float(number) if number.is_nan());
        Ok((!is_nan).then(|| self.computed.add(result)))
    }
}

/// Whether the columns that share a new variable hold the same value.
fn repeats_agree(read: &Read, row: &[Frame], frames: &Frames) -> bool {
    read.arguments.iter().zip(row).all(|((codec, argument), &frame)| match *argument {
        Argument::Same(column) => match read.arguments[column].0 {
            other if other == *codec => row[column] == frame,
            other => other.value(frames, row[column]) == codec.value(frames, frame),
        },
        _ => true,
    })
}

fn sum(values: &[Value<'_>], are_floats: bool) -> Result<Value<'static>, Stop> {
    let zero = if are_floats { Value::Float(0.0) } else { Value::Integer(0) };
    // Rounding and overflow must not depend on the order in which facts are stored.
    let order = |left: usize, right: usize| value::order(&values[left], &values[right]);
    let sorted = sort::positions(values.len(), &order);
    sorted.into_iter().try_fold(zero, |sum, at| match (sum, &values[at]) {
        (Value::Float(sum), Value::Float(value)) => Ok(Value::Float(sum + value)),
        (Value::Integer(sum), Value::Integer(value)) => {
            sum.checked_add(*value).map(Value::Integer).ok_or(Stop::Overflow)
        }
        _ => Err(Stop::Overflow),
    })
}
