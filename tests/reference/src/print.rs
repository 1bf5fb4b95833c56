//! Programs as text, in either language.

use fastrand::Rng;

use crate::tree::{
    Arrow, Atom, Comparison, Expr, Fact, Keeps, Making, Order, Partition, Program, Query, Relation,
    RelationId, Rule, Step, Term, Var, View,
};
use crate::value::{Type, Value};

/// The program as a `.all` file, whose generated type is `Rules`.
///
/// It also has the relation `padding`, which changes no answer. That shares its frames with the
/// first column of `r0`, so a test can load it to spread those frames out.
pub fn all(program: &Program) -> String {
    let mut lines = vec!["pub struct Rules;".to_owned()];
    lines.extend(program.relations.iter().enumerate().map(declaration));
    lines.extend(program.partitions.iter().enumerate().map(partition));
    lines.extend(program.rules.iter().enumerate().map(|(position, each)| {
        let block = (position % 3 == 0).then(|| when(program, each, position / 3)).flatten();
        block.unwrap_or_else(|| rule(program, each, false) + ";")
    }));
    lines.push(format!("relation padding({});", rust_type(&program.relations[0].columns[0])));
    lines.push("query padded(x) = padding(x), r0(x, _);".to_owned());
    lines.extend(program.queries.iter().enumerate().map(|(id, each)| query(program, id, each)));
    lines.extend(program.facts.iter().map(|each| fact(each) + ";"));
    lines.join("\n") + "\n"
}

/// The program and its `padding` as a `.dl` file. It must use nothing that Soufflé's dialect lacks.
pub fn souffle(program: &Program) -> String {
    let mut lines = Vec::new();
    for (id, relation) in program.relations.iter().enumerate() {
        let columns = relation.columns.iter().map(souffle_type).enumerate();
        let columns = list(columns, |(column, ty)| format!("c{column}: {ty}"));
        lines.push(format!(".decl r{id}({columns})"));
        if relation.output {
            lines.push(format!(".output r{id}"));
        }
    }
    let frame = souffle_type(&program.relations[0].columns[0]);
    lines.push(format!(".decl padding(c0: {frame})\n.decl padded(c0: {frame})"));
    lines.push("padded(x) :- r0(x, _), padding(x).".to_owned());
    lines.extend(program.rules.iter().map(|each| rule(program, each, true) + "."));
    lines.extend(program.facts.iter().map(|each| fact(each) + "."));
    lines.join("\n") + "\n"
}

/// The name of a relation, or of one of its views.
pub fn name(relation: RelationId, view: Option<usize>) -> String {
    view.map_or(format!("r{relation}"), |view| format!("r{relation}_{view}"))
}

/// The name of a variable.
pub fn variable(var: Var) -> String {
    let letter = char::from(b"xyzwuvabcdefghijkmnpqst"[var % 23]);
    if var < 23 { letter.to_string() } else { format!("{letter}_{}", var / 23) }
}

/// Values as the arguments of a call.
pub fn values(row: &[Value]) -> String {
    list(row, |value| format!("{value:?}"))
}

/// The text of each item, separated by commas.
pub fn list<T, S: ToString>(
    items: impl IntoIterator<Item = T>,
    text: impl FnMut(T) -> S,
) -> String {
    items.into_iter().map(text).map(|text| text.to_string()).collect::<Vec<_>>().join(", ")
}

/// A fact, without its final punctuation.
pub fn fact(Fact(relation, row): &Fact) -> String {
    format!("r{relation}({})", values(row))
}

fn declaration((id, relation): (RelationId, &Relation)) -> String {
    let views = relation.views.iter().enumerate().map(|(view, kind)| {
        let name = name(id, Some(view));
        match kind {
            View::Inverse(order) if order[..] == [1, 0] => format!("#[inverse({name})] "),
            View::Inverse(order) => format!("#[inverse({name}({}))] ", list(order, |at| at)),
            View::Root => format!("#[root({name})] "),
        }
    });
    let views = String::from_iter(views);
    let eager = if relation.eager { "#[eager] " } else { "" };
    let output = if relation.output { "#[output] " } else { "" };
    let keeps = match relation.keeps {
        Keeps::All => "",
        Keeps::Least => "#[min] ",
        Keeps::Greatest => "#[max] ",
        Keeps::Equivalence => "#[equivalence] ",
    };
    format!("{views}{eager}{output}{keeps}relation r{id}({});", list(&relation.columns, rust_type))
}

fn rust_type(ty: &Type) -> &'static str {
    match ty {
        Type::Symbol => "Symbol",
        Type::Signed => "i64",
        Type::Unsigned => "u64",
        Type::Narrow => "u32",
        Type::Wide => "i128",
        Type::Bool => "bool",
        Type::Tag => "Tag",
    }
}

fn souffle_type(ty: &Type) -> &'static str {
    match ty {
        Type::Symbol => "symbol",
        Type::Signed => "number",
        Type::Unsigned => "unsigned",
        _ => panic!("Soufflé has no type like {ty:?}"),
    }
}

fn partition((id, partition): (usize, &Partition)) -> String {
    let by = partition.by.map(|by| format!(" by r{by}")).unwrap_or_default();
    let slots = list(&partition.slots, |(slot, frames)| match frames[..] {
        [] => format!("r{slot}"),
        _ => format!("r{slot}({})", values(frames)),
    });
    format!("partition p{id}{by} {{ {slots} }}")
}

fn rule(program: &Program, rule: &Rule, souffle: bool) -> String {
    let printer = Printer { program, souffle, written: rule.written, visible: None };
    let heads = list(&rule.heads, |head| printer.atom(head));
    let heads = match rule.making {
        Some(Making::Some(var)) => format!("some {}: {heads}", variable(var)),
        Some(Making::The(var)) => format!("the {}: {heads}", variable(var)),
        None => heads,
    };
    let body = printer.body(&rule.body);
    match rule.arrow {
        Arrow::IfNeeded => format!("{heads} <- {body}"),
        Arrow::IfAdded => format!("{body} -> {heads}"),
        Arrow::Datalog => format!("{heads} :- {body}"),
    }
}

/// The same rule with some of its steps in a `when`, if it has enough. `choice` decides how many.
fn when(program: &Program, whole: &Rule, choice: usize) -> Option<String> {
    let key = usize::from(whole.arrow == Arrow::IfAdded);
    let has_key = matches!(whole.body.first(), Some(Step::Query(_)));
    if matches!(whole.written, Order::Hoisted(_)) || key == 1 && !has_key {
        return None;
    }
    let mut inner = whole.clone();
    let count = 1 + choice.checked_rem(whole.body.len().checked_sub(1)?)?;
    let condition = Vec::from_iter(inner.body.drain(key..key + count));
    let printer = Printer { program, souffle: false, written: whole.written, visible: None };
    Some(format!("when {} {{ {}; }}", printer.path(&condition), rule(program, &inner, false)))
}

fn query(program: &Program, id: usize, query: &Query) -> String {
    let given = Vec::from_iter(query.given.iter().map(|(var, _)| *var));
    let visible = Some([&given[..], &query.shown].concat());
    let printer = Printer { program, souffle: false, written: query.written, visible };
    format!("query q{id}({}) = {};", list(given, variable), printer.body(&query.body))
}

struct Printer<'a> {
    program: &'a Program,
    souffle: bool,
    written: Order,
    /// In a query, the variables whose names do not start with `_`.
    visible: Option<Vec<Var>>,
}

impl Printer<'_> {
    fn body(&self, steps: &[Step]) -> String {
        let mut steps = steps.to_vec();
        if let Order::Hoisted(step) = self.written {
            steps[..=step].rotate_right(1);
        }
        self.path(&steps)
    }

    fn path(&self, steps: &[Step]) -> String {
        let mut steps = Vec::from_iter(steps);
        if let Order::Shuffled(seed) = self.written {
            Rng::with_seed(seed).shuffle(&mut steps);
        }
        list(steps, |step| self.step(step))
    }

    fn step(&self, step: &Step) -> String {
        let keyword = |word| if self.souffle { "" } else { word };
        match step {
            Step::Query(atom) => self.atom(atom),
            Step::Retrieve(atom) => format!("retrieve {}", self.atom(atom)),
            Step::Absent(atom) => format!("!{}", self.atom(atom)),
            Step::Not(path) => format!("!({})", self.path(path)),
            Step::Compare(left, comparison, right) => {
                format!("{} {} {}", self.term(left), self.operator(*comparison), self.term(right))
            }
            Step::If(left, comparison, right) => {
                // After a cast, Rust would read `<` as the start of generic arguments.
                let is_cast = matches!(left, Expr::Length(_));
                let left = if is_cast { self.operand(left) } else { self.expr(left) };
                let operator = self.operator(*comparison);
                format!("{}{left} {operator} {}", keyword("if "), self.expr(right))
            }
            Step::Let(var, value) => {
                format!("{}{} = {}", keyword("let "), self.var(*var), self.expr(value))
            }
            Step::Range(var, from, to) => {
                format!("for {} in {}..{}", self.var(*var), self.expr(from), self.expr(to))
            }
            Step::Among(var, items) => {
                format!("for {} in [{}]", self.var(*var), list(items, |item| self.expr(item)))
            }
            Step::Aggregate(var, function, of, path) => {
                let of = match (of, self.souffle) {
                    (None, false) => String::new(),
                    (None, true) => " :".to_owned(),
                    (Some(of), false) => format!("({})", self.expr(of)),
                    (Some(of), true) => format!(" {} :", self.operand(of)),
                };
                let function = format!("{function:?}").to_lowercase();
                format!("{} = {function}{of} {{ {} }}", self.var(*var), self.path(path))
            }
        }
    }

    fn operator(&self, comparison: Comparison) -> &'static str {
        match comparison {
            Comparison::Eq if self.souffle => "=",
            Comparison::Eq => "==",
            Comparison::Ne => "!=",
            Comparison::Lt => "<",
            Comparison::Le => "<=",
            Comparison::Gt => ">",
            Comparison::Ge => ">=",
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        let relation = &self.program.relations[atom.relation];
        let is_root = atom.view.is_some() && relation.frame(atom.view).is_none();
        let terms = relation.order(atom.view).into_iter().map(|at| self.term(&atom.terms[at]));
        let terms = is_root.then(|| "()".to_owned()).into_iter().chain(terms);
        format!("{}({})", name(atom.relation, atom.view), list(terms, |term| term))
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) => self.var(*var),
            Term::Const(value) => format!("{value:?}"),
            Term::Wildcard => "_".to_owned(),
            Term::Computed(expr) => self.expr(expr),
        }
    }

    fn var(&self, var: Var) -> String {
        let hidden = self.visible.as_ref().is_some_and(|visible| !visible.contains(&var));
        if hidden { format!("_{}", variable(var)) } else { variable(var) }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Var(var) => self.var(*var),
            Expr::Typed(number) if !self.souffle => format!("{number}_i64"),
            Expr::Number(number) | Expr::Typed(number) => number.to_string(),
            Expr::Binary(left, operator, right) => {
                format!("{} {operator} {}", self.operand(left), self.operand(right))
            }
            Expr::Length(var) => format!("{}.len() as i64", self.var(*var)),
            Expr::Cast(var) => format!("{} as i64", self.var(*var)),
            Expr::Quarters(var) => format!("({} * 4.0) as i64", self.var(*var)),
            Expr::Name(suffix) => format!("format!(\"s{{}}\", {})", self.expr(suffix)),
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        match expr {
            Expr::Var(_) | Expr::Number(_) | Expr::Typed(_) => self.expr(expr),
            _ => format!("({})", self.expr(expr)),
        }
    }
}
