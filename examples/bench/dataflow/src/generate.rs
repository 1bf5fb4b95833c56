//! Made-up procedures of assignments, branches and counting loops.

use allog::lattice::Interval;
use dataflow::{Action, Op};

pub type Edge = (u32, u32, Action);

const VARIABLES: std::ops::RangeInclusive<char> = 'a'..='l';

/// The variable that loops count by. It is always 1.
const STEP: char = 'z';

pub struct Program {
    pub entries: Vec<u32>,
    pub edges: Vec<Edge>,
    nodes: u32,
    random: fastrand::Rng,
}

impl Program {
    pub fn new(procedures: usize) -> Self {
        let random = fastrand::Rng::with_seed(1);
        let mut program = Self { entries: Vec::new(), edges: Vec::new(), nodes: 0, random };
        for _ in 0..procedures {
            program.nodes += 1;
            program.entries.push(program.nodes);
            let mut at = program.then(program.nodes, Action::Set(STEP, 1));
            for x in VARIABLES {
                let action = program.assignment(x, false);
                at = program.then(at, action);
            }
            program.block(at, 24, 3);
        }
        program
    }

    /// Adds an edge to a new node.
    fn then(&mut self, from: u32, action: Action) -> u32 {
        self.nodes += 1;
        self.edges.push((from, self.nodes, action));
        self.nodes
    }

    fn assignment(&mut self, x: char, may_compute: bool) -> Action {
        let [y, z] = [(); 2].map(|()| self.random.char(VARIABLES));
        let op = [Op::Add, Op::Add, Op::Subtract, Op::Multiply][self.random.usize(..4)];
        match self.random.u8(..10) {
            0 => Action::Read(x),
            4.. if may_compute => Action::Compute(x, y, op, z),
            _ => Action::Set(x, self.random.i64(-3..10)),
        }
    }

    /// Adds so many statements, which nest up to a depth, and gives the node after them.
    fn block(&mut self, mut at: u32, length: usize, depth: usize) -> u32 {
        for _ in 0..length {
            let (x, bound) = (self.random.char(VARIABLES), self.random.i64(1..50));
            let below = Action::Assume(x, Interval::new(i64::MIN, bound - 1));
            let above = Action::Assume(x, Interval::new(bound, i64::MAX));
            at = match self.random.u8(..10) {
                0 | 1 if depth > 0 => {
                    let ends = [below, above].map(|test| {
                        let start = self.then(at, test);
                        self.block(start, 3, depth - 1)
                    });
                    let after = self.then(ends[0], Action::Skip);
                    self.edges.push((ends[1], after, Action::Skip));
                    after
                }
                2 if depth > 0 => {
                    let head = self.then(at, Action::Set(x, 0));
                    let start = self.then(head, below);
                    let end = self.block(start, 4, depth - 1);
                    self.edges.push((end, head, Action::Compute(x, x, Op::Add, STEP)));
                    self.then(head, above)
                }
                _ => {
                    let action = self.assignment(x, true);
                    self.then(at, action)
                }
            };
        }
        at
    }
}
