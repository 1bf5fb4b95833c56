//! The reference evaluator: the stratified model of a program, by the naive method.
//!
//! It ignores arrows and partitions, runs each body from left to right, and starts from nothing
//! every time.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

use crate::print;
use crate::tree::{
    Arrow, Atom, Comparison, Expr, Fact, Function, Keeps, Making, Order, Program, REAL_FRAME,
    RelationId, Row, Rule, Step, Term, Var,
};
use crate::value::Value;

/// Everything that follows from a program and some facts.
pub struct Model {
    tables: Vec<Table>,
    /// For each named query, its given values followed by its shown values.
    answers: Vec<BTreeSet<Row>>,
    effort_left: Cell<usize>,
}

/// The model takes more effort to compute than was allowed.
#[derive(Debug)]
pub struct TooLarge;

#[derive(Default)]
struct Table {
    keeps: Keeps,
    rows: BTreeSet<Row>,
    /// The rows that have a value in a column.
    with: HashMap<(usize, Value), Vec<Row>>,
}

impl Table {
    /// Whether no stored row is better than a new one. A worse one is removed.
    fn admits(&mut self, row: &Row) -> bool {
        let (Keeps::Least | Keeps::Greatest, [group @ .., value]) = (self.keeps, &row[..]) else {
            return true;
        };
        let next = self.rows.range(group.to_vec()..).next();
        let Some(rival) = next.filter(|it| it.starts_with(group)).cloned() else { return true };
        if (*value < rival[group.len()]) != (self.keeps == Keeps::Least) {
            return false;
        }
        for key in rival.iter().copied().enumerate() {
            self.with.entry(key).or_default().retain(|other| *other != rival);
        }
        self.rows.remove(&rival)
    }
}

/// The value of each variable that has one.
#[derive(Clone, Default)]
struct Bindings(Vec<(Var, Value)>);

impl Bindings {
    fn get(&self, wanted: Var) -> Option<Value> {
        self.0.iter().find(|(var, _)| *var == wanted).map(|(_, value)| *value)
    }

    fn value(&self, var: &Var) -> Value {
        self.get(*var).expect("an earlier step binds it")
    }
}

impl Model {
    /// Computes the model, looking at no more than `effort` rows on the way.
    ///
    /// The program's own facts count only if they are in `asserted`, since they can be retracted.
    pub fn new(
        program: &Program,
        asserted: &BTreeSet<Fact>,
        effort: usize,
    ) -> Result<Self, TooLarge> {
        let tables = program
            .relations
            .iter()
            .map(|it| Table { keeps: it.keeps, ..Table::default() })
            .collect();
        let mut model = Self { tables, answers: Vec::new(), effort_left: Cell::new(effort) };
        for Fact(relation, row) in asserted {
            model.insert(*relation, row.clone());
        }

        let (strata, rules) = (strata(program), rules(program));
        for stratum in BTreeSet::from_iter(&strata) {
            let mut grew = true;
            while std::mem::take(&mut grew) {
                for rule in &rules {
                    for head in rule.heads.iter().filter(|head| strata[head.relation] == *stratum) {
                        for mut solution in model.solve(&rule.body, &Bindings::default())? {
                            solution.0.extend(model.frame(program, rule, &solution));
                            let row = head.terms.iter().map(|term| bound(term, &solution));
                            grew |= model.insert(head.relation, row.collect());
                        }
                    }
                }
            }
        }

        for query in &program.queries {
            let vars = || query.given.iter().map(|(var, _)| var).chain(&query.shown);
            let solutions = model.solve(&query.body, &Bindings::default())?;
            let rows =
                solutions.iter().map(|solution| vars().map(|var| solution.value(var)).collect());
            model.answers.push(rows.collect());
        }
        Ok(model)
    }

    /// The facts of a relation.
    pub fn rows(&self, relation: RelationId) -> &BTreeSet<Row> {
        &self.tables[relation].rows
    }

    /// The answers to a named query, each its given values followed by its shown values.
    pub fn answers(&self, query: usize) -> &BTreeSet<Row> {
        &self.answers[query]
    }

    /// The value of the variable after `some` or `the`.
    fn frame(&self, program: &Program, rule: &Rule, solution: &Bindings) -> Option<(Var, Value)> {
        let (var, stem, values) = match rule.making? {
            Making::Some(var) => {
                let others = program.naming_vars(rule);
                (var, print::variable(var), others.iter().map(|it| solution.value(it)).collect())
            }
            Making::The(var) => {
                let (Atom { relation, terms, .. }, real) = (&rule.heads[0], REAL_FRAME.into());
                let row = Vec::from_iter(terms.iter().map(|term| known(term, solution)));
                if self
                    .rows(*relation)
                    .contains(&Vec::from_iter(row.iter().map(|it| it.unwrap_or(real))))
                {
                    return Some((var, real));
                }
                (var, print::name(*relation, None), Vec::from_iter(row.into_iter().flatten()))
            }
        };
        let shown = Vec::from_iter(values.iter().map(|it| format!("{it:?}").replace('"', "")));
        let shown = if shown.is_empty() { String::new() } else { format!("({})", shown.join("/")) };
        Some((var, format!("{stem}{shown}#{}", program.digests[&stem]).as_str().into()))
    }

    fn insert(&mut self, relation: RelationId, row: Row) -> bool {
        let table = &mut self.tables[relation];
        if table.rows.contains(&row) || !table.admits(&row) {
            return false;
        }
        for (column, value) in row.iter().enumerate() {
            table.with.entry((column, *value)).or_default().push(row.clone());
        }
        table.rows.insert(row)
    }

    /// One entry for each way through the path, so two that differ only at a `_` both appear.
    fn solve(&self, path: &[Step], start: &Bindings) -> Result<Vec<Bindings>, TooLarge> {
        let mut solutions = vec![start.clone()];
        for step in path {
            let mut next = Vec::new();
            for bindings in &solutions {
                next.extend(self.step(step, bindings)?);
            }
            solutions = next;
        }
        Ok(solutions)
    }

    fn step(&self, step: &Step, bindings: &Bindings) -> Result<Vec<Bindings>, TooLarge> {
        let value = |expr| evaluate(expr, bindings);
        let test = |holds: bool| Vec::from_iter(holds.then(|| bindings.clone()));
        let bind = |var: &Var, values: BTreeSet<Value>| {
            let each = values.into_iter();
            each.filter_map(|value| unify(&[Term::Var(*var)], &[value], bindings)).collect()
        };
        Ok(match step {
            Step::Query(atom) | Step::Retrieve(atom) => self.matches(atom, bindings)?,
            Step::Absent(atom) => test(self.matches(atom, bindings)?.is_empty()),
            Step::Not(path) => test(self.solve(path, bindings)?.is_empty()),
            Step::Compare(left, comparison, right) => {
                test(compare(bound(left, bindings), *comparison, bound(right, bindings)))
            }
            Step::If(left, comparison, right) => {
                test(compare(value(left), *comparison, value(right)))
            }
            Step::Let(var, expr) => bind(var, [value(expr)].into()),
            Step::Range(var, from, to) => bind(
                var,
                (value(from).integer::<i64>()..value(to).integer()).map(Value::Number).collect(),
            ),
            Step::Among(var, items) => bind(var, items.iter().map(value).collect()),
            Step::Aggregate(var, function, of, path) => {
                let of = of.as_ref().unwrap_or(&Expr::Number(1));
                let solutions = self.solve(path, bindings)?;
                let values = Vec::from_iter(solutions.iter().map(|inner| evaluate(of, inner)));
                bind(var, aggregate(*function, &values).into_iter().collect())
            }
        })
    }

    fn matches(&self, atom: &Atom, bindings: &Bindings) -> Result<Vec<Bindings>, TooLarge> {
        let table = &self.tables[atom.relation];
        let mut columns = atom.terms.iter().enumerate();
        let key = columns.find_map(|(column, term)| Some((column, known(term, bindings)?)));
        let rows: Vec<&Row> = match key {
            Some(key) => table.with.get(&key).into_iter().flatten().collect(),
            None => table.rows.iter().collect(),
        };
        self.effort_left.set(self.effort_left.get().checked_sub(rows.len() + 1).ok_or(TooLarge)?);
        Ok(rows.into_iter().filter_map(|row| unify(&atom.terms, row, bindings)).collect())
    }
}

/// The program's rules and those of its equivalences. `the` comes last, when what is real is known.
fn rules(program: &Program) -> Vec<Rule> {
    let mut rules = program.rules.clone();
    for relation in 0..program.relations.len() {
        let pair =
            |vars: [Var; 2]| Atom { relation, view: None, terms: vars.map(Term::Var).into() };
        let rule = |head, body: &[[Var; 2]]| Rule {
            arrow: Arrow::Datalog,
            heads: vec![pair(head)],
            making: None,
            body: body.iter().map(|&vars| Step::Query(pair(vars))).collect(),
            written: Order::Unchanged,
        };
        if program.relations[relation].keeps == Keeps::Equivalence {
            rules.extend([rule([1, 0], &[[0, 1]]), rule([0, 2], &[[0, 1], [1, 2]])]);
        }
    }
    rules.sort_by_key(|rule| matches!(rule.making, Some(Making::The(_))));
    rules
}

/// The least levels at which a relation is no lower than what it reads, and above what it negates
/// or aggregates. A best value is read only once it is final, and `the` looks only once what is
/// real is.
fn strata(program: &Program) -> Vec<usize> {
    let mut levels = vec![0; program.relations.len()];
    loop {
        let before = levels.clone();
        for rule in &program.rules {
            for step in &rule.body {
                for atom in step.atoms() {
                    let first = rule.heads[0].relation;
                    let keeps = program.relations[atom.relation].keeps;
                    let waits = !step.is_monotone()
                        || program.relations[first].described.is_some()
                        || matches!(keeps, Keeps::Least | Keeps::Greatest)
                            && atom.relation != first;
                    let mut least = levels[atom.relation] + usize::from(waits);
                    if let Some(Making::The(_)) = rule.making {
                        least = least.max(levels[first]);
                    }
                    assert!(least < levels.len(), "the program is not stratified");
                    for head in &rule.heads {
                        levels[head.relation] = levels[head.relation].max(least);
                    }
                }
            }
        }
        if levels == before {
            return levels;
        }
    }
}

fn known(term: &Term, bindings: &Bindings) -> Option<Value> {
    match term {
        Term::Var(var) => bindings.get(*var),
        Term::Const(value) => Some(*value),
        Term::Wildcard => None,
        Term::Computed(expr) => Some(evaluate(expr, bindings)),
    }
}

fn bound(term: &Term, bindings: &Bindings) -> Value {
    known(term, bindings).expect("an earlier step binds it")
}

fn unify(terms: &[Term], row: &[Value], bindings: &Bindings) -> Option<Bindings> {
    let mut extended = Bindings(Vec::with_capacity(bindings.0.len() + terms.len()));
    extended.0.extend(&bindings.0);
    let fits = terms.iter().zip(row).all(|(term, value)| match term {
        Term::Wildcard => true,
        Term::Var(var) if extended.get(*var).is_none() => {
            extended.0.push((*var, *value));
            true
        }
        _ => bound(term, &extended) == *value,
    });
    fits.then_some(extended)
}

fn compare(left: Value, comparison: Comparison, right: Value) -> bool {
    match comparison {
        Comparison::Eq => left == right,
        Comparison::Ne => left != right,
        Comparison::Lt => left < right,
        Comparison::Le => left <= right,
        Comparison::Gt => left > right,
        Comparison::Ge => left >= right,
    }
}

fn evaluate(expr: &Expr, bindings: &Bindings) -> Value {
    let number = |expr| evaluate(expr, bindings).integer::<i64>();
    match expr {
        Expr::Var(var) | Expr::Cast(var) => bindings.value(var),
        Expr::Number(number) | Expr::Typed(number) => Value::Number(*number),
        Expr::Binary(left, operator, right) => Value::Number(match operator {
            '+' => number(left) + number(right),
            '-' => number(left) - number(right),
            '*' => number(left) * number(right),
            '%' => number(left) % number(right),
            _ => panic!("`{operator}` is no operator"),
        }),
        Expr::Length(var) => Value::Number(bindings.value(var).text().len() as i64),
        Expr::Quarters(var) => {
            let Value::Float(bits) = bindings.value(var) else {
                panic!("only a mean has quarters")
            };
            Value::Number((f64::from_bits(bits) * 4.0) as i64)
        }
        Expr::Name(suffix) => Value::from(format!("s{}", number(suffix)).as_str()),
    }
}

fn aggregate(function: Function, values: &[Value]) -> Option<Value> {
    let sum = || values.iter().map(Value::integer::<i64>).sum::<i64>();
    match function {
        Function::Count => Some(Value::Number(values.len() as i64)),
        Function::Sum => Some(Value::Number(sum())),
        Function::Min => values.iter().min().copied(),
        Function::Max => values.iter().max().copied(),
        Function::Mean if values.is_empty() => None,
        Function::Mean => Some(Value::Float((sum() as f64 / values.len() as f64).to_bits())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::Relation;

    const X: Term = Term::Var(0);
    const Y: Term = Term::Var(1);
    const Z: Term = Term::Var(2);
    const EDGE: RelationId = 0;
    const PATH: RelationId = 1;
    const RESULT: RelationId = 2;

    fn atom(relation: RelationId, terms: [Term; 2]) -> Atom {
        Atom { relation, view: None, terms: terms.into() }
    }

    fn query(relation: RelationId, terms: [Term; 2]) -> Step {
        Step::Query(atom(relation, terms))
    }

    /// The pairs `(x, y)` that satisfy `body`, over the edges 1 → 2 ⇄ 3 → 4 and their closure.
    fn pairs(body: Vec<Step>) -> Vec<(i64, i64)> {
        let rule = |head, body| Rule {
            arrow: Arrow::Datalog,
            heads: vec![head],
            making: None,
            body,
            written: Order::Unchanged,
        };
        let rules = vec![
            rule(atom(RESULT, [X, Y]), body),
            rule(atom(PATH, [X, Z]), vec![query(PATH, [X, Y]), query(EDGE, [Y, Z])]),
            rule(atom(PATH, [X, Y]), vec![query(EDGE, [X, Y])]),
        ];
        let program =
            Program { relations: vec![Relation::default(); 3], rules, ..Program::default() };
        let edges = [[1, 2], [2, 3], [3, 2], [3, 4]];
        let edges = edges.map(|edge| Fact(EDGE, edge.map(Value::Number).into()));
        let model = Model::new(&program, &edges.into(), 1000).unwrap();
        model.rows(RESULT).iter().map(|row| (row[0].integer(), row[1].integer())).collect()
    }

    #[test]
    fn negation_waits_for_recursion() {
        let one_way = vec![query(PATH, [X, Y]), Step::Absent(atom(PATH, [Y, X]))];
        assert_eq!(pairs(one_way), [(1, 2), (1, 3), (1, 4), (2, 4), (3, 4)]);
    }

    #[test]
    fn a_wildcard_is_counted() {
        let path = vec![query(PATH, [X, Z]), query(EDGE, [Z, Term::Wildcard])];
        let count = Step::Aggregate(1, Function::Count, None, path);
        let body = vec![query(EDGE, [Term::Wildcard, X]), count];
        assert_eq!(pairs(body), [(2, 3), (3, 3), (4, 0)]);
    }

    #[test]
    fn only_count_and_sum_have_a_value_without_solutions() {
        let over_edges = |function, result| {
            let path = vec![query(EDGE, [X, Z])];
            let aggregate = Step::Aggregate(result, function, Some(Expr::Var(2)), path);
            vec![query(EDGE, [Term::Wildcard, X]), aggregate]
        };
        assert_eq!(pairs(over_edges(Function::Sum, 1)), [(2, 3), (3, 6), (4, 0)]);
        assert_eq!(pairs(over_edges(Function::Min, 1)), [(2, 3), (3, 2)]);
        assert_eq!(pairs(over_edges(Function::Max, 1)), [(2, 3), (3, 4)]);
        let mean = [over_edges(Function::Mean, 3), vec![Step::Let(1, Expr::Quarters(3))]];
        assert_eq!(pairs(mean.concat()), [(2, 12), (3, 12)]);
    }

    #[test]
    fn let_compares_with_a_bound_variable() {
        let next = Expr::Binary(Expr::Var(0).into(), '+', Expr::Number(1).into());
        assert_eq!(pairs(vec![query(EDGE, [X, Y]), Step::Let(1, next)]), [(1, 2), (2, 3), (3, 4)]);
    }
}
