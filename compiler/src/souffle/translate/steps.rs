//! Flattens the conditions and expressions of one rule into steps.

use std::collections::{BTreeSet, HashMap};

use super::code::{self, Code, Shape};
use super::{Output, fold};
use crate::program::{
    Atom, Comparison, Constant, Function, Nested, Pattern, Step, Term, VarId, Variable,
};
use crate::souffle::names::Names;
use crate::souffle::schema::Primitive;
use crate::souffle::tree::{Clause, Fold};
use crate::souffle::typing::{self, Condition, Role, Scalar, Value};

/// A deeper expression is cut into several steps, since syn and rustc recurse over it.
const MAX_HEIGHT: usize = 4;

/// The body of the rule, or of an aggregate.
#[derive(Default)]
struct Path<'a> {
    depth: usize,
    steps: Vec<Step>,
    /// How often each expression occurs.
    occurrences: HashMap<&'a Value, usize>,
    /// The variables that hold those that occur again.
    computed: HashMap<&'a Value, Code>,
}

struct Translation<'a> {
    rule: &'a typing::Rule,
    clause: &'a Clause,
    output: &'a mut Output,
    names: Names<'a>,
    variables: Vec<Variable>,
    /// The depth of the path that each variable belongs to.
    depths: Vec<usize>,
    path: Path<'a>,
}

/// The head, the body and the variables. Here and below, `None` means that a body cannot hold.
pub fn translate(
    rule: &typing::Rule,
    clause: &Clause,
    output: &mut Output,
) -> Option<(Atom, Vec<Step>, Vec<Variable>)> {
    let mut names = Names::new(&clause.text);
    let variable = |(variable, ty): &(typing::Variable, Primitive)| Variable {
        name: match &variable.role {
            Role::Written(name) => names.written(name),
            Role::Wildcard | Role::Discard => names.fresh("_any"),
            Role::Result => names.fresh("result"),
        },
        anonymous: variable.role == Role::Wildcard,
        ty: Some(ty.rust()),
    };
    let variables = rule.variables.iter().map(variable).collect();
    let depths = rule.variables.iter().map(|(variable, _)| variable.depth).collect();
    let mut it =
        Translation { rule, clause, output, names, variables, depths, path: Path::default() };
    it.body(&rule.body, &rule.head.arguments, false)?;
    let head = it.atom(&rule.head);
    let body = it.in_running_order();
    Some((head, body, it.variables))
}

fn term(code: &Code) -> Option<Term> {
    let integer =
        |negative, magnitude: u64| Constant::Integer { negative, magnitude: magnitude.into() };
    Some(Term::Const(match &code.shape {
        Shape::Variable(var) => return Some(Term::Var(*var)),
        Shape::Constant(Scalar::Number(value)) => integer(*value < 0, value.unsigned_abs()),
        Shape::Constant(Scalar::Unsigned(value)) => integer(false, *value),
        // Adding zero turns -0.0 into 0.0.
        Shape::Constant(Scalar::Float(value)) => Constant::Float(value + 0.0),
        Shape::Constant(Scalar::Symbol(text)) => Constant::Symbol(text.clone()),
        Shape::Call | Shape::Operator | Shape::Quotient => return None,
    }))
}

impl<'a> Path<'a> {
    fn count(&mut self, value: &'a Value) {
        let occurrences = self.occurrences.entry(value).or_default();
        *occurrences += 1;
        if *occurrences == 1 {
            value.operands().iter().for_each(|operand| self.count(operand));
        }
    }
}

impl<'a> Translation<'a> {
    /// `results` are the values that will be computed from the body's solutions.
    fn body(&mut self, body: &'a [Condition], results: &'a [Value], merge: bool) -> Option<()> {
        let values = body.iter().flat_map(Condition::values).chain(results);
        values.for_each(|value| self.path.count(value));
        let mut conditions = body.iter().peekable();
        while let Some(condition) = conditions.next() {
            match condition {
                Condition::False => return None,
                Condition::Atom(atom) => self.query(atom, merge),
                Condition::Negated(atom) => self.negation(atom),
                Condition::Compare(sides, test) => self.compare(sides, *test)?,
                Condition::Aggregate(aggregate) => {
                    // `n = count : …` needs no variable in between.
                    let named = conditions.peek().and_then(|next| receiver(aggregate, next));
                    conditions.next_if(|_| named.is_some());
                    self.aggregate(aggregate, named.unwrap_or(aggregate.result))?;
                }
            }
        }
        Some(())
    }

    fn is_wildcard(&self, term: &Term) -> bool {
        term.var().is_some_and(|var| self.variables[var].anonymous)
    }

    fn atom(&mut self, atom: &'a typing::Atom) -> Atom {
        let argument = |argument| {
            let code = self.value(argument, None);
            term(&code).unwrap_or_else(|| Term::Var(self.bind(code, None)))
        };
        let terms = atom.arguments.iter().map(argument).collect();
        Atom { relation: atom.relation, view: None, terms, at: atom.at.clone() }
    }

    fn query(&mut self, atom: &'a typing::Atom, merge_wildcards: bool) {
        let mut atom = self.atom(atom);
        let kept: Vec<_> =
            (0..atom.terms.len()).filter(|&at| !self.is_wildcard(&atom.terms[at])).collect();
        if merge_wildcards && kept.len() < atom.terms.len() {
            atom = self.output.project(atom, kept, self.clause);
        }
        self.path.steps.push(Step::Query(atom));
    }

    fn negation(&mut self, atom: &'a typing::Atom) {
        let atom = self.atom(atom);
        let outer: BTreeSet<_> =
            atom.vars().filter(|&var| !self.variables[var].anonymous).collect();
        let (outer, at) = (outer.into_iter().collect(), atom.at.clone());
        self.path.steps.push(Step::Not(Nested { outer, steps: vec![Step::Query(atom)], at }));
    }

    fn compare(&mut self, [left, right]: &'a [Value; 2], test: Comparison) -> Option<()> {
        let is_equality = test == Comparison::Eq;
        let [first, second] = [left, right].map(|side| side.variable().filter(|_| is_equality));
        let (a, b) = (self.value(left, second), self.value(right, first));
        let step = match (&a.shape, &b.shape) {
            (Shape::Constant(a), Shape::Constant(b)) => {
                return fold::compare(a, test, b).then_some(());
            }
            (Shape::Variable(a), Shape::Variable(b)) if a == b => {
                return matches!(test, Comparison::Eq | Comparison::Le | Comparison::Ge)
                    .then_some(());
            }
            (Shape::Variable(var), _) if is_equality && !b.uses.contains(var) => {
                self.assign(*var, b)
            }
            (_, Shape::Variable(var)) if is_equality && !a.uses.contains(var) => {
                self.assign(*var, a)
            }
            _ => match (term(&a), term(&b)) {
                (Some(a), Some(b)) => Step::Compare(a, test, b),
                _ => Step::Test(code::compare(&a, test, &b)),
            },
        };
        self.path.steps.push(step);
        Some(())
    }

    fn aggregate(&mut self, it: &'a typing::Aggregate, result: VarId) -> Option<()> {
        let ty = self.rule.variables[result].1;
        let depth = self.path.depth;
        let around =
            std::mem::replace(&mut self.path, Path { depth: depth + 1, ..Path::default() });
        let holds = self.body(&it.body, it.target.as_slice(), it.merges_wildcards);
        let value = it.target.as_ref().map(|target| self.value(target, None).into_expr());
        if self.path.steps.is_empty() {
            // A path cannot be empty, and this step has exactly one solution.
            let once = self.fresh("_once", Primitive::Number);
            self.bind(Code::zero(Primitive::Number), Some(once));
        }
        let steps = holds.map(|()| self.in_running_order());
        self.path = around;
        let Some(steps) = steps else {
            let is_zero = matches!(it.fold, Fold::Count | Fold::Sum);
            return is_zero.then(|| self.bind(Code::zero(ty), Some(result))).map(drop);
        };
        let read =
            steps.iter().flat_map(Step::vars).chain(value.iter().flat_map(|it| it.uses.clone()));
        let outer: BTreeSet<_> = read.filter(|&var| self.depths[var] <= depth).collect();
        let function = match it.fold {
            Fold::Count => Function::Count,
            Fold::Sum if ty == Primitive::Float => Function::Sum,
            Fold::Sum => Function::WrappingSum,
            Fold::Min => Function::Min,
            Fold::Max => Function::Max,
            Fold::Mean => Function::Mean,
        };
        let path = Nested { outer: outer.into_iter().collect(), steps, at: it.at.clone() };
        self.path.steps.push(Step::Aggregate { result: Term::Var(result), function, value, path });
        Some(())
    }

    /// If the value needs a variable, it gets `into`, which is known to equal it.
    fn value(&mut self, value: &'a Value, into: Option<VarId>) -> Code {
        if let Some(known) = self.path.computed.get(value) {
            return known.clone();
        }
        let mut code = match value {
            Value::Variable(var) => return self.variable(*var, self.rule.variables[*var].1),
            Value::Constant(at) => return Code::constant(self.rule.constants[*at].clone()),
            Value::Unary(operator, operand) => code::unary(*operator, &self.value(operand, None)),
            Value::Binary(operator, operands) => {
                let (mut a, mut b) =
                    (self.value(&operands[0], None), self.value(&operands[1], None));
                if code::is_general_power(*operator, &a, &b) {
                    (a, b) = (self.stored(a, None), self.stored(b, None));
                }
                code::binary(*operator, &a, &b)
            }
        };
        let repeats = self.path.occurrences.get(value).is_some_and(|&count| count > 1);
        if code.value().is_none()
            && (repeats || code.shape == Shape::Quotient || code.height >= MAX_HEIGHT)
        {
            code = self.stored(code, into);
            self.path.computed.insert(value, code.clone());
        }
        code
    }

    fn variable(&self, var: VarId, ty: Primitive) -> Code {
        Code::variable(var, &self.variables[var].name, ty)
    }

    fn fresh(&mut self, stem: &str, ty: Primitive) -> VarId {
        let name = self.names.fresh(stem);
        self.variables.push(Variable { name, anonymous: false, ty: Some(ty.rust()) });
        self.depths.push(self.path.depth);
        self.variables.len() - 1
    }

    /// A variable that holds the value.
    fn stored(&mut self, code: Code, into: Option<VarId>) -> Code {
        if let Shape::Variable(_) = code.shape {
            return code;
        }
        let ty = code.ty;
        let var = self.bind(code, into);
        self.variable(var, ty)
    }

    fn bind(&mut self, code: Code, into: Option<VarId>) -> VarId {
        let into = into.filter(|var| !code.uses.contains(var));
        let var = into.unwrap_or_else(|| self.fresh("value", code.ty));
        self.path.steps.push(self.assign(var, code));
        var
    }

    fn assign(&self, var: VarId, code: Code) -> Step {
        if let Some(term) = term(&code) {
            return Step::Same(var, term);
        }
        let name = &self.variables[var].name;
        let pattern = match code.shape {
            Shape::Quotient => syn::parse_quote!(Some(#name)),
            _ => syn::parse_quote!(#name),
        };
        Step::Let(Pattern { syntax: Box::new(pattern), binds: vec![var] }, code.into_expr())
    }

    /// The steps of the path as written, except that each waits for the values that it needs.
    fn in_running_order(&mut self) -> Vec<Step> {
        let mut waiting = std::mem::take(&mut self.path.steps);
        let mut bound: Vec<bool> =
            self.depths.iter().map(|&depth| depth < self.path.depth).collect();
        let mut steps = Vec::new();
        while let Some(next) = waiting.iter().position(|step| step.can_run(|var| bound[var])) {
            waiting[next].vars().into_iter().for_each(|var| bound[var] = true);
            steps.push(waiting.remove(next));
        }
        debug_assert!(waiting.is_empty(), "typing found every variable to be bound");
        steps.extend(waiting);
        steps
    }
}

/// The variable that `condition` equates with the aggregate's result, unless the aggregate reads it.
fn receiver(aggregate: &typing::Aggregate, condition: &Condition) -> Option<VarId> {
    let Condition::Compare([left, right], Comparison::Eq) = condition else { return None };
    let (left, right) = (left.variable()?, right.variable()?);
    let other = match aggregate.result {
        result if result == right => left,
        result if result == left => right,
        _ => return None,
    };
    (!aggregate.outer.contains(&other)).then_some(other)
}
