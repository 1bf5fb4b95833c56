//! Whether speed depends on the order in which the conditions of a rule are written.

use std::collections::BTreeSet;
use std::fs;

use anyhow::Result;
use fastrand::Rng;

use crate::batch::{cores, run};
use crate::table::{Table, number, time};
use crate::workshop::{Workshop, program};

/// A program with few orders gives the same ones again and again.
const DRAWS: usize = 100;

pub fn compare(workshop: &Workshop) -> Result<()> {
    let (options, folder) = (workshop.options, workshop.scratch("shuffled")?);
    let columns = [("Workload", 15), ("As written", 0), ("Shuffled / as written", 24)];
    let table = Table::new("Shuffled rule bodies", &columns);
    for name in options.workloads() {
        let (facts, text) = (workshop.facts(name)?, fs::read_to_string(program(name))?);
        let written = run(&workshop.executable(&program(name))?, &facts, cores(), options.runs)?;
        let (mut rng, mut seen) = (Rng::with_seed(options.seed), BTreeSet::from([text.clone()]));
        let orders = (0..DRAWS).map(|_| shuffled(&text, &mut rng));
        let mut ratios = Vec::new();
        for order in orders.filter(|it| seen.insert(it.clone())).take(options.shuffles.into()) {
            let path = folder.join(format!("{name}_{}.dl", ratios.len() + 1));
            fs::write(&path, order)?;
            let shuffled = run(&workshop.executable(&path)?, &facts, cores(), options.runs)?;
            shuffled.must_agree_with(&written, &path.display().to_string())?;
            ratios.push(number(shuffled.seconds / written.seconds));
        }
        table.row([name.into(), time(written.seconds), ratios.join(", ")]);
    }
    println!("\nThe shuffled programs are in {}.", folder.display());
    Ok(())
}

/// The programs have one rule on a line, and no strings.
fn shuffled(program: &str, rng: &mut Rng) -> String {
    let line = |line: &str| match line.strip_suffix('.').and_then(|rule| rule.split_once(" :- ")) {
        Some((head, body)) => {
            let mut conditions = conditions(body);
            rng.shuffle(&mut conditions);
            format!("{head} :- {}.\n", conditions.join(", "))
        }
        None => format!("{line}\n"),
    };
    program.lines().map(line).collect()
}

fn conditions(body: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |c| {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        c == ',' && depth == 0
    };
    body.split(separates).map(str::trim).collect()
}

#[test]
fn a_body_is_cut_only_at_its_own_commas() {
    let found = conditions("a(x, y), n = count : { b(x, _), c(x) }, x != y");
    assert_eq!(found, ["a(x, y)", "n = count : { b(x, _), c(x) }", "x != y"]);
}
