//! Propositions and the other steps of a path.

use proc_macro2::TokenStream;

use super::Text;
use crate::program::{
    Atom, Expr, Nested, Pattern, PatternForm, PerRelation, Program, RelationKind, Rule, Step, Term,
    VarId, ViewKind, walk,
};
use crate::rust::Speller;
use crate::spelling;

/// What rules call each relation.
pub fn relation_names(program: &Program) -> PerRelation<String> {
    let methods = program.method_names();
    let name = |id| match program.relations[id].kind {
        RelationKind::Opposite(declared) => format!("~{}", methods[declared]),
        _ => methods[id].to_string(),
    };
    methods.ids().map(name).collect()
}

/// Prints the parts of one rule.
pub struct Printer<'a> {
    program: &'a Program,
    relation_names: &'a PerRelation<String>,
    rule: &'a Rule,
    runtime: &'a TokenStream,
    /// For each variable, whether it is written `_`.
    blank: Vec<bool>,
    /// For each variable, whether a column gives it its type.
    in_column: Vec<bool>,
    /// The variables whose type no text can state: those that `let Some(x)` binds, and no column.
    unstated: Vec<VarId>,
}

impl<'a> Printer<'a> {
    pub fn new(
        program: &'a Program,
        relation_names: &'a PerRelation<String>,
        rule: &'a Rule,
        runtime: &'a TokenStream,
    ) -> Self {
        let mut uses = vec![0; rule.variables.len()];
        rule.heads.iter().flat_map(Atom::vars).for_each(|var| uses[var] += 2);
        walk(&rule.body, &mut |step, _| {
            // Only an argument of a proposition can be left out.
            let weight = if step.atom().is_some() { 1 } else { 2 };
            step.vars().into_iter().for_each(|var| uses[var] += weight);
            if let Step::Aggregate { with, value, .. } = step {
                value.iter().chain(with).flat_map(|it| &it.uses).for_each(|&var| uses[var] += 2);
            }
        });
        // A query has no heads, and shows the variables that it names.
        let blank = (rule.variables.iter().zip(uses))
            .map(|(variable, uses)| uses == 1 && (variable.anonymous || !rule.heads.is_empty()))
            .collect();
        let (mut in_column, mut unstated) = (vec![false; rule.variables.len()], Vec::new());
        let is_printed =
            |head: &&Atom| program.relations[head.relation].kind != RelationKind::Falsum;
        let heads = rule.heads.iter().filter(is_printed);
        heads.flat_map(Atom::vars).for_each(|var| in_column[var] = true);
        walk(&rule.body, &mut |step, _| match step {
            Step::Query(atom) | Step::Retrieve(atom) => {
                atom.vars().for_each(|var| in_column[var] = true);
            }
            Step::Let(pattern, value)
                if value.loss().is_some() || matches!(pattern.form, PatternForm::Record { .. }) =>
            {
                unstated.extend(&pattern.binds);
            }
            _ => {}
        });
        unstated.retain(|&var: &VarId| !in_column[var]);
        Self { program, relation_names, rule, runtime, blank, in_column, unstated }
    }

    pub fn step(&self, step: &Step) -> String {
        match step {
            Step::Query(atom) => self.atom(atom),
            Step::Retrieve(atom) => format!("retrieve {}", self.atom(atom)),
            Step::Not(path) => match &path.steps[..] {
                [Step::Query(atom)] => format!("!{}", self.atom(atom)),
                _ => format!("!({})", self.nested(path)),
            },
            Step::Aggregate { result, function, with, value, path } => {
                let value =
                    value.as_ref().map(|value| format!("({})", self.text(|text| text.expr(value))));
                let result =
                    result.var().map_or_else(|| self.term(result), |var| self.binding(var));
                let function = self.text(|text| text.aggregate(*function, with.as_ref()));
                let (value, path) = (value.unwrap_or_default(), self.nested(path));
                format!("{result} = {function}{value} {{ {path} }}")
            }
            Step::Alternative(path) => format!("({})", self.nested(path)),
            Step::Compare(left, comparison, right) => {
                // Without its types, a comparison reads back as an `if`.
                let is_test = step.vars().iter().any(|var| self.unstated.contains(var));
                let keyword = if is_test { "if " } else { "" };
                format!(
                    "{keyword}{} {} {}",
                    self.term(left),
                    comparison.operator(),
                    self.term(right)
                )
            }
            Step::Same(var, term) => format!("let {} = {}", self.binding(*var), self.term(term)),
            Step::Test(test) => format!("if {}", self.text(|text| text.expr(test))),
            Step::Let(pattern, value) => format!("let {}", self.matching(pattern, "=", value)),
            Step::For(pattern, items) => format!("for {}", self.matching(pattern, "in", items)),
            Step::Unify { whole, pattern, .. } => {
                format!("let {}", self.matching(pattern, "=", &Expr::variable(*whole, None)))
            }
        }
    }

    pub fn atom(&self, atom: &Atom) -> String {
        let tilde = match self.program.relations[atom.relation].kind {
            RelationKind::Falsum => return "false".into(),
            RelationKind::Opposite(_) => "~",
            _ => "",
        };
        let mut terms: Vec<String> = atom.terms.iter().map(|term| self.term(term)).collect();
        let Some(view) = atom.view else {
            return format!("{}({})", self.relation_names[atom.relation], terms.join(", "));
        };
        let view = &self.program.relations[atom.relation].views[view];
        match &view.kind {
            ViewKind::Inverse(order) => terms = order.iter().map(|&i| terms[i].clone()).collect(),
            ViewKind::Root => terms.insert(0, "()".into()),
        }
        format!("{tilde}{}({})", spelling::ident(&view.name), terms.join(", "))
    }

    /// A variable where it gets its value, with its type unless a column tells it.
    pub fn binding(&self, var: VarId) -> String {
        match &self.rule.variables[var].ty {
            Some(ty) if !self.in_column[var] => {
                format!("{}: {}", self.variable(var), self.text(|text| text.ty(ty)))
            }
            _ => self.variable(var),
        }
    }

    fn matching(&self, pattern: &Pattern, sign: &str, value: &Expr) -> String {
        let (left, right) = self.text(|text| text.binding(pattern, value));
        match (value.loss(), pattern.var()) {
            (Some(_), _) => format!("{left} {sign} #[division] {right}"),
            (None, Some(var)) => format!("{} {sign} {right}", self.binding(var)),
            (None, None) => format!("{left} {sign} {right}"),
        }
    }

    fn variable(&self, var: VarId) -> String {
        self.rule.variables[var].name.to_string()
    }

    /// The steps of a path. The language has no empty one.
    pub fn steps(&self, steps: &[Step]) -> Vec<String> {
        match steps {
            [] => vec!["if true".into()],
            [Step::Alternative(_), ..] => {
                vec![Vec::from_iter(steps.iter().map(|step| self.step(step))).join(" | ")]
            }
            _ => steps.iter().map(|step| self.step(step)).collect(),
        }
    }

    fn nested(&self, path: &Nested) -> String {
        self.steps(&path.steps).join(", ")
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) if self.blank[*var] => "_".into(),
            Term::Var(var) => self.variable(*var),
            Term::Const(constant) => self.text(|text| text.constant(constant)),
        }
    }

    fn text<T>(&self, print: impl FnOnce(Text) -> T) -> T {
        let name = &|var: VarId| self.rule.variables[var].name.clone();
        print(Text(Speller { runtime: self.runtime, name }))
    }
}
