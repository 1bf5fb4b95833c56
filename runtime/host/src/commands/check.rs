//! From the syntax of a command to its plan: resolving names, checking types and binding variables.
//!
//! One pass goes through the steps from left to right, and never reorders them. A step whose first
//! argument is still unknown would read a whole relation, so it is refused unless the command is a
//! `scan`.

use allog::__private::{Engine, Files, NamedQuery, RelationId, RelationKind, Schema, Type, reason};
use allog::Record;
use allog::souffle::FieldType;

use super::error::{Code, Error};
use super::lexer::{Span, Token};
use super::nearest;
use super::plan::{
    Access, Argument, Call, Fact, Facts, Home, Operand, Plan, Question, Read, Step, Variable,
};
use super::syntax::{self, Body, Command, Comparison, Function, Proposition, Term, TermKind, Verb};
use crate::console::{counted, excerpt};
use crate::value::{Codec, Value, describe, out_of_range, range};

pub fn check(
    engine: &Engine,
    text: &str,
    tokens: &[Token],
    command: Command,
) -> Result<Plan, Error> {
    let (schema, queries) = (engine.schema(), reason::named_queries(engine));
    let (scope, last_uses) = (Vec::new(), Vec::new());
    let mut checker =
        Checker { schema, queries, text, verb: command.verb, scope, last_uses, step: 0 };
    match command.body {
        _ if command.verb == Verb::Unwatch => Ok(Plan::Unwatch),
        Body::Frame { frame, scans } => super::about::About::new(frame, scans).map(Plan::About),
        Body::File(name) => Ok(Plan::File(name)),
        Body::Empty => Ok(if command.verb == Verb::Pop { Plan::Pop } else { Plan::Cost }),
        Body::Fact(fact, depth) => Ok(Plan::Consider(checker.fact(&fact)?, depth)),
        Body::Path(path) => checker.question(&path).map(Plan::Ask),
        Body::Scan(path) => Checker { verb: Verb::Scan, ..checker }.question(&path).map(Plan::Ask),
        Body::Facts => {
            // A fault of syntax goes first, wherever it is.
            let (mut facts, mut outcome) = (Facts::default(), Ok(()));
            super::parser::facts(text, tokens, &mut |fact| {
                if outcome.is_ok() {
                    outcome = checker.update(&fact).map(|fact| facts.push(fact));
                }
            })?;
            outcome.map(|()| Plan::Change(facts))
        }
    }
}

struct Checker<'a> {
    schema: &'a Schema,
    queries: &'static [NamedQuery],
    text: &'a str,
    verb: Verb,
    /// The variables that are known here, in order of first appearance.
    scope: Vec<(&'a str, Variable)>,
    /// For each variable, the last top-level step that mentions it.
    last_uses: Vec<usize>,
    /// The number of the current top-level step.
    step: usize,
}

/// The relation that a proposition names. A view names it with the columns in another order.
struct Target<'t> {
    relation: RelationId,
    view: Option<usize>,
    /// The column of each term, the root frame left out.
    order: Vec<usize>,
    terms: &'t [Term],
    from_root: bool,
}

impl<'a> Checker<'a> {
    fn name(&self, span: &Span) -> &'a str {
        let name = &self.text[span.clone()];
        name.strip_prefix("r#").unwrap_or(name)
    }

    fn shown(&self, span: &Span) -> String {
        excerpt(&self.text[span.clone()])
    }

    fn find(&self, name: &Span) -> Result<(RelationId, Option<usize>), Error> {
        let (wanted, relations) = (self.name(name), self.schema.visible());
        let declared = relations.filter(|(_, relation)| relation.kind == RelationKind::Declared);
        let own = declared.clone().map(|(id, relation)| (relation.name, (id, None)));
        let views = declared.flat_map(|(id, relation)| {
            relation.views.iter().enumerate().map(move |(at, view)| (view.name, (id, Some(at))))
        });
        let known = own.chain(views);
        if let Some((_, found)) = known.clone().find(|(name, _)| *name == wanted) {
            return Ok(found);
        }
        if self.named_query(name).is_some() {
            let message = format!("`{wanted}` is a named query, and has no facts of its own");
            return Err(Error::new(Code::UnknownRelation, name, message));
        }
        let names = known.map(|(name, _)| name).chain(self.queries.iter().map(|it| it.name));
        let message = format!("there is no relation `{}`", self.shown(name));
        Err(Error::new(Code::UnknownRelation, name, message).help(nearest::suggest(wanted, names)))
    }

    fn target<'t>(&self, proposition: &'t Proposition) -> Result<Target<'t>, Error> {
        let (mut relation, view) = self.find(&proposition.name)?;
        if proposition.negated {
            let message = "this base was compiled without classical negation";
            let missing = || Error::new(Code::Unsupported, &proposition.span, message);
            relation = self.schema.relations[relation].opposite.ok_or_else(missing)?;
        }
        let declared = &self.schema.relations[relation];
        let order = view.map(|view| declared.views[view].order);
        let from_root = order == Some(None);
        let order = order.flatten().map_or((0..declared.columns.len()).collect(), <[_]>::to_vec);
        let (name, mut terms) = (self.name(&proposition.name), &proposition.terms[..]);
        let wanted = order.len() + usize::from(from_root);
        if terms.len() != wanted {
            let (wanted, found) = (counted(wanted, "argument"), terms.len());
            let message = format!("`{name}` takes {wanted}, not {found}");
            return Err(Error::new(Code::Arity, &proposition.span, message));
        }
        if from_root {
            if !matches!(terms[0].kind, TermKind::Root) {
                let message = format!("the first argument of `{name}` is the root frame, `()`");
                return Err(Error::new(Code::Type, &terms[0].span, message));
            }
            terms = &terms[1..];
        }
        Ok(Target { relation, view, order, terms, from_root })
    }

    /// A fact to assert or to retract.
    fn update(&mut self, written: &Proposition) -> Result<Fact, Error> {
        let fact = self.fact(written)?;
        if !self.schema.relations[fact.relation].derived {
            return Ok(fact);
        }
        let (name, verb) = (self.name(&written.name), self.verb.name());
        let message = format!("`{name}` is `#[derived]`, so only rules can change its facts");
        Err(Error::new(Code::DerivedOnly, &written.name, message)
            .help(format!("{verb} the facts that its rules read")))
    }

    fn fact(&mut self, fact: &Proposition) -> Result<Fact, Error> {
        let Target { relation, order, terms, .. } = self.target(fact)?;
        let codecs = Codec::of_relation(self.schema, relation);
        let mut values: Vec<_> = codecs.into_iter().map(|it| (it, Value::Bool(false))).collect();
        for (term, column) in terms.iter().zip(order) {
            if let Some(record) = self.record(term, relation, column)? {
                values[column].1 = record;
                continue;
            }
            if matches!(term.kind, TermKind::Variable | TermKind::Wildcard) {
                let name = self.shown(&term.span);
                let is_symbol = values[column].0.ty == Type::Symbol && name != "_";
                let message = format!("a fact cannot hold the variable `{name}`");
                return Err(Error::new(Code::UnboundVariable, &term.span, message)
                    .help(is_symbol.then(|| format!("write \"{name}\" for a symbol"))));
            }
            values[column].1 = self.constant(term, values[column].0.ty)?;
        }
        Ok(Fact { relation, values, span: fact.span.clone() })
    }

    /// The value of a term, if it is a record in a column of records.
    fn record(
        &self,
        term: &Term,
        relation: RelationId,
        column: usize,
    ) -> Result<Option<Value<'static>>, Error> {
        let record = match &term.kind {
            TermKind::Record(record) => record.clone(),
            TermKind::Variable if self.name(&term.span) == "nil" => Record::NIL,
            _ => return Ok(None),
        };
        let Some(records) = Files::of(&self.schema.relations[relation]).records else {
            return Ok(None);
        };
        let FieldType::Record(ty) = records.columns[column] else { return Ok(None) };
        if records.admits(column, record.clone()) {
            return Ok(Some(Value::Record(record)));
        }
        let message =
            format!("`{}` is not of the type `{}`", self.shown(&term.span), records.types[ty].name);
        Err(Error::new(Code::Type, &term.span, message)
            .help("an unsigned field is written as `2u`, and a float as `2.0`".to_owned()))
    }

    /// The value of a literal in a column.
    fn constant(&self, term: &Term, ty: Type) -> Result<Value<'static>, Error> {
        let text = || self.shown(&term.span);
        let message = match &term.kind {
            TermKind::Literal(value) if value.fits(ty) => return Ok(value.clone()),
            &TermKind::Literal(Value::Integer(n)) if ty == Type::F64 && n as f64 as i128 == n => {
                return Ok(Value::Float(n as f64));
            }
            TermKind::Literal(Value::Integer(_) | Value::Huge(_)) if range(ty).is_some() => {
                out_of_range(&text(), ty)
            }
            _ if ty == Type::Rust => "a command cannot write a value of a Rust type, other than a record in a column of records".into(),
            _ => format!("expected {}, found `{}`", describe(ty), text()),
        };
        Err(Error::new(Code::Type, &term.span, message))
    }

    fn question(&mut self, path: &[syntax::Step]) -> Result<Question, Error> {
        let access = if matches!(self.verb, Verb::Query | Verb::Watch) {
            Access::Query
        } else {
            Access::Socratic
        };
        let mut groups = Vec::new();
        for (number, step) in path.iter().enumerate() {
            self.step = number;
            groups.push(self.steps(std::slice::from_ref(step), access)?);
        }
        let (hidden, shown): (Vec<_>, Vec<_>) =
            self.scope.iter().partition(|(name, _)| name.starts_with('_'));
        let mut steps = Vec::new();
        for (number, group) in groups.into_iter().enumerate() {
            let cells = hidden.iter().map(|&(_, variable): &(&str, Variable)| variable.cell);
            let dead: Vec<usize> = cells.filter(|&cell| self.last_uses[cell] == number).collect();
            let has_any =
                |read: &Read| read.arguments.iter().any(|it| matches!(it.1, Argument::Any));
            let repeats =
                !dead.is_empty() || matches!(&group[0], Step::Read(read) if has_any(read));
            steps.extend(group);
            // After the last step, sorting the answers merges them.
            steps.extend((repeats && number + 1 < path.len()).then_some(Step::Forget(dead)));
        }
        let shown = shown.into_iter().map(|(name, variable)| (name.into(), variable)).collect();
        Ok(Question { variables: self.last_uses.len(), shown, path: steps })
    }

    fn steps(&mut self, path: &[syntax::Step], access: Access) -> Result<Vec<Step>, Error> {
        let mut steps = Vec::new();
        for step in path {
            match step {
                syntax::Step::Proposition { proposition, stored } => {
                    let stored = *stored || self.verb == Verb::Retrieve;
                    let access = if stored { Access::Retrieve } else { access };
                    steps.push(match self.named_query(&proposition.name) {
                        Some(query) => Step::Call(self.call(query, proposition, access)?),
                        None => Step::Read(self.read(proposition, access)?),
                    });
                }
                syntax::Step::Not(path) => steps.push(Step::Not(self.inner(path, None)?.0)),
                syntax::Step::Compare(left, comparison, right) => {
                    let (left, right) = self.pair(left, right)?;
                    steps.push(Step::Compare(left, *comparison, right));
                }
                syntax::Step::Aggregate { result, function, argument, path } => {
                    steps.extend(self.aggregate(result, *function, argument.as_ref(), path)?);
                }
            }
        }
        Ok(steps)
    }

    /// The path of a `!` or an aggregate, and a term in its scope.
    fn inner(
        &mut self,
        path: &[syntax::Step],
        term: Option<&Term>,
    ) -> Result<(Vec<Step>, Option<Operand>), Error> {
        let outer = self.scope.len();
        // A `!` or a count that missed a fact would give a wrong answer, so these steps must be
        // complete.
        let steps = self.steps(path, Access::Socratic)?;
        let operand = term.map(|term| self.operand(term)).transpose()?;
        self.scope.truncate(outer);
        Ok((steps, operand))
    }

    fn aggregate(
        &mut self,
        result: &Term,
        function: Function,
        term: Option<&Term>,
        path: &[syntax::Step],
    ) -> Result<Vec<Step>, Error> {
        let (path, argument) = self.inner(path, term)?;
        let home = match (function, argument.as_ref().map(Operand::home), term) {
            (Function::Min | Function::Max, Some(home), _) => home,
            (Function::Sum, Some(home), _) if range(home.ty()).is_some() => {
                Home::Computed(Type::I128)
            }
            (_, Some(home), _) if home.ty() == Type::F64 || range(home.ty()).is_some() => {
                Home::Computed(Type::F64)
            }
            (_, Some(home), Some(term)) => {
                let message = format!("expected a number, found {}", describe(home.ty()));
                return Err(Error::new(Code::Type, &term.span, message));
            }
            _ => Home::Computed(Type::Usize),
        };
        let (variable, test) = match result.kind {
            TermKind::Variable if self.lookup(result).is_none() => {
                (self.bind(self.name(&result.span), home), None)
            }
            TermKind::Wildcard => (self.bind("_", home), None),
            _ => (self.bind("_", home), Some(self.like(result, home)?)),
        };
        let test = test.map(|it| Step::Compare(it, Comparison::EQUAL, Operand::Variable(variable)));
        let step = Step::Aggregate { result: variable, function, argument, path };
        Ok([step].into_iter().chain(test).collect())
    }

    fn read(&mut self, proposition: &Proposition, mut access: Access) -> Result<Read, Error> {
        let target = self.target(proposition)?;
        let mut entry = target.order.first().copied().filter(|_| !target.from_root);
        let is_closed = match entry {
            Some(column) => {
                !self.is_known(&target.terms[0])
                    && self.record(&target.terms[0], target.relation, column)?.is_none()
            }
            None => false,
        };
        if is_closed && (self.verb != Verb::Scan || access == Access::Retrieve) {
            return Err(self.no_access(proposition, &target));
        }
        if access == Access::Socratic && self.schema.relations[target.relation].complete {
            access = Access::Query;
        } else if access == Access::Socratic && target.view.is_some() {
            // The engine finds preliminary queries for a relation's own slots only.
            access = Access::Scan;
        }
        if is_closed || access == Access::Scan {
            (access, entry) = (Access::Scan, None);
        }
        let codecs = Codec::of_relation(self.schema, target.relation);
        let mut arguments: Vec<_> = codecs.into_iter().map(|it| (it, Argument::Any)).collect();
        for (term, &column) in target.terms.iter().zip(&target.order) {
            let codec = arguments[column].0;
            if let Some(record) = self.record(term, target.relation, column)? {
                arguments[column].1 = Argument::Known(Operand::Constant(record));
                continue;
            }
            arguments[column].1 = match (&term.kind, self.lookup(term)) {
                (TermKind::Wildcard, _) => Argument::Any,
                (TermKind::Variable, None) => {
                    Argument::Bind(self.bind(self.name(&term.span), Home::Column(codec)).cell)
                }
                (TermKind::Variable, Some(variable)) => {
                    let operand = self.like(term, Home::Column(codec))?;
                    let binds =
                        |it: &Argument| matches!(*it, Argument::Bind(c) if c == variable.cell);
                    let binder = arguments.iter().position(|(_, argument)| binds(argument));
                    binder.map_or(Argument::Known(operand), Argument::Same)
                }
                _ => Argument::Known(Operand::Constant(self.constant(term, codec.ty)?)),
            };
        }
        Ok(Read { relation: target.relation, view: target.view, entry, access, arguments })
    }

    fn named_query(&self, name: &Span) -> Option<&'static NamedQuery> {
        self.queries.iter().find(|query| query.name == self.name(name))
    }

    /// The variables of a named query's answers come into scope under their own names.
    fn call(
        &mut self,
        query: &'static NamedQuery,
        call: &Proposition,
        access: Access,
    ) -> Result<Call, Error> {
        let (schema, name) = (self.schema, query.name);
        let refuse = |code, message| Err(Error::new(code, &call.span, message));
        let is_complete = schema.relations.iter().all(|relation| relation.complete);
        if call.negated {
            return refuse(Code::Unsupported, format!("the named query `{name}` has no opposite"));
        } else if access == Access::Retrieve {
            return refuse(
                Code::Unsupported,
                format!("the answers of the named query `{name}` are not stored"),
            );
        } else if access != Access::Query && !is_complete {
            return refuse(
                Code::Unsupported,
                format!(
                    "the named query `{name}` may miss answers, so only a plain `query` can call it"
                ),
            );
        } else if call.terms.len() != query.given.len() {
            let (wanted, found) = (counted(query.given.len(), "argument"), call.terms.len());
            return refuse(Code::Arity, format!("`{name}` takes {wanted}, not {found}"));
        }
        let (mut given, mut cells) = (Vec::new(), Vec::new());
        for (term, column) in call.terms.iter().zip(query.given) {
            let codec = Codec::new(schema, column);
            given.push((
                codec,
                match term.kind {
                    TermKind::Variable | TermKind::Wildcard => {
                        self.like(term, Home::Column(codec))?
                    }
                    _ => Operand::Constant(self.constant(term, codec.ty)?),
                },
            ));
        }
        for column in query.shown {
            if self.scope.iter().any(|&(other, _)| other == column.name) {
                return refuse(
                    Code::Unsupported,
                    format!("`{name}` binds `{}`, which an earlier step has bound", column.name),
                );
            }
            cells.push(self.bind(column.name, Home::Column(Codec::new(schema, column))).cell);
        }
        Ok(Call { query, given, cells })
    }

    fn no_access(&self, proposition: &Proposition, target: &Target<'_>) -> Error {
        let (name, first) = (self.name(&proposition.name), &target.terms[0].span);
        let relation = &self.schema.relations[target.relation];
        let term_of = |column: &usize| {
            let mut terms = target.terms.iter().zip(&target.order);
            terms.find_map(|(term, other)| (other == column).then_some(term))
        };
        let own: Vec<usize> = (0..target.order.len()).collect();
        let views = relation.views.iter().filter_map(|view| Some((view.name, view.order?)));
        let mut ways = [(relation.name, &own[..])].into_iter().chain(views);
        let way = ways.find(|(_, order)| term_of(&order[0]).is_some_and(|it| self.is_known(it)));
        let other_way = way.map_or(String::new(), |(name, order)| {
            let terms = order.iter().filter_map(term_of).map(|term| self.shown(&term.span));
            let mark = if proposition.negated && !name.starts_with('~') { "~" } else { "" };
            format!("write `{mark}{name}({})`, or ", terms.collect::<Vec<_>>().join(", "))
        });
        let message =
            format!("the first argument of `{name}`, `{}`, is not known", self.shown(first));
        let cure = match self.verb {
            Verb::Watch => "use `watch scan`",
            Verb::Scan => "scan without `retrieve`",
            _ => "use `scan`",
        };
        Error::new(Code::AccessPath, first, message)
            .help(format!("{other_way}{cure}, which reads the whole relation"))
    }

    fn lookup(&self, term: &Term) -> Option<Variable> {
        let name = matches!(term.kind, TermKind::Variable).then(|| self.name(&term.span))?;
        self.scope.iter().find_map(|&(other, variable)| (other == name).then_some(variable))
    }

    fn is_known(&self, term: &Term) -> bool {
        matches!(term.kind, TermKind::Literal(_) | TermKind::Record(_) | TermKind::Root)
            || self.lookup(term).is_some()
    }

    fn bind(&mut self, name: &'a str, home: Home) -> Variable {
        let variable = Variable { cell: self.last_uses.len(), home };
        self.last_uses.push(self.step);
        self.scope.push((name, variable));
        variable
    }

    /// A term whose value must be known.
    fn operand(&mut self, term: &Term) -> Result<Operand, Error> {
        if let TermKind::Literal(value) = &term.kind {
            return Ok(Operand::Constant(value.clone()));
        }
        if let TermKind::Record(_) = term.kind {
            let message = "a record can only be an argument of a proposition";
            return Err(Error::new(Code::Unsupported, &term.span, message));
        }
        let Some(variable) = self.lookup(term) else {
            let message = format!("`{}` is not bound by an earlier step", self.shown(&term.span));
            let names = self.scope.iter().map(|&(name, _)| name).filter(|name| name.len() > 1);
            return Err(Error::new(Code::UnboundVariable, &term.span, message)
                .help(nearest::suggest(self.name(&term.span), names)));
        };
        self.last_uses[variable.cell] = self.step;
        Ok(Operand::Variable(variable))
    }

    /// A term whose value is known, and comparable with one of `other`. Any two integer types are.
    fn like(&mut self, term: &Term, other: Home) -> Result<Operand, Error> {
        let operand = self.operand(term)?;
        let (own, wanted) = (operand.home(), other.ty());
        let message = match own.ty() {
            ty if range(ty).is_some() && range(wanted).is_some() => return Ok(operand),
            _ if matches!(operand, Operand::Constant(_)) => {
                return self.constant(term, wanted).map(Operand::Constant);
            }
            Type::Rust if wanted == Type::Rust && own != other => {
                format!("`{}` is of another Rust type", self.shown(&term.span))
            }
            ty if ty == wanted => return Ok(operand),
            ty => {
                let name = self.shown(&term.span);
                format!("expected {}, but `{name}` is {}", describe(wanted), describe(ty))
            }
        };
        Err(Error::new(Code::Type, &term.span, message))
    }

    /// The sides of a comparison. A literal takes the type of a variable.
    fn pair(&mut self, left: &Term, right: &Term) -> Result<(Operand, Operand), Error> {
        let swap = matches!(left.kind, TermKind::Literal(_));
        let (leader, follower) = if swap { (right, left) } else { (left, right) };
        let leader = self.operand(leader)?;
        let follower = self.like(follower, leader.home())?;
        Ok(if swap { (follower, leader) } else { (leader, follower) })
    }
}
