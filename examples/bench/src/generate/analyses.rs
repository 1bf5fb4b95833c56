//! Made-up programs for the three program analyses.

use super::{Dice, Files, rows};

pub fn value_flow(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(20) * 300);
    let groups: Vec<&[u32]> = ids.chunks(300).collect();
    let mut nearby = |count: usize| {
        rows((0..count).map(|_| {
            let group = dice.pick(&groups);
            [dice.pick(group), dice.pick(group)]
        }))
    };
    vec![("assign", nearby(ids.len() * 8 / 10)), ("deref", nearby(ids.len() / 2))]
}

/// Modules of functions. Most values stay in their function, and some pass to another of the module.
pub fn points_to(dice: &mut Dice) -> Files {
    const FUNCTIONS: usize = 80;
    const VARIABLES: usize = 40;
    let [mut address, mut flow, mut load, mut store] = [const { Vec::new() }; 4];
    for function in 0..dice.scaled(12) * FUNCTIONS {
        let variable =
            |dice: &mut Dice, of: usize| format!("function{of}_v{}", dice.below(VARIABLES));
        let local = |dice: &mut Dice| [variable(dice, function), variable(dice, function)];
        for site in 0..2 {
            address.push([variable(dice, function), format!("function{function}_alloc{site}")]);
        }
        for _ in 0..14 {
            let callee = function - function % FUNCTIONS + dice.below(FUNCTIONS);
            flow.push([variable(dice, function), variable(dice, callee)]);
        }
        flow.extend((0..36).map(|_| local(dice)));
        load.extend((0..12).map(|_| local(dice)));
        store.extend((0..6).map(|_| local(dice)));
    }
    vec![
        ("address", rows(address)),
        ("flow", rows(flow)),
        ("load", rows(load)),
        ("store", rows(store)),
    ]
}

/// Long functions of statements, each with its own branches and loops. Most variables live for a
/// few statements, and some for much of their function.
pub fn liveness(dice: &mut Dice) -> Files {
    const POINTS: usize = 32;
    const MOST_STATEMENTS: usize = 400;
    let total = dice.scaled(4 * MOST_STATEMENTS);
    let functions = total.div_ceil(MOST_STATEMENTS);
    let statements = total / functions;
    let [mut edges, mut used, mut defined, mut assigned, mut moved] = [const { Vec::new() }; 5];
    for function in 0..functions {
        let point = |statement: usize, n: usize| format!("f{function}:bb{statement}[{n}]");
        for statement in 0..statements {
            let here = |n| point(statement, n);
            edges.extend((1..POINTS).map(|n| [here(n - 1), here(n)]));
            edges.extend((0..2).map(|_| [(); 2].map(|()| here(1 + dice.below(POINTS - 1)))));
            edges.push([here(POINTS - 1), point(statement + 1, 0)]);
        }
        for variable in 0..8 * statements {
            let [name, path] = ["_", "mp"].map(|kind| format!("f{function}:{kind}{variable}"));
            let first = dice.below(statements);
            let longest = if dice.chance(0.05) { statements } else { 3 };
            let length = 1 + dice.below(longest.min(statements - first));
            let mut inside = || point(first + dice.below(length), dice.below(POINTS));
            used.extend([[name.clone(), inside()], [name.clone(), inside()]]);
            defined.push([name, point(first, 0)]);
            assigned.push([path.clone(), point(first, 0)]);
            moved.push([path, point(first + length, 0)]);
        }
    }
    vec![
        ("cfg_edge", rows(edges)),
        ("var_used_at", rows(used)),
        ("var_defined_at", rows(defined)),
        ("path_assigned_at_base", rows(assigned)),
        ("path_moved_at_base", rows(moved)),
    ]
}
