//! A program of the rule language, as it was written.

use std::cell::Cell;

use crate::diagnostic::Code;
use crate::directive::{Direction, Setting};
use crate::program::branching::Branching;
use crate::program::{Arrow, Function, VarId, ViewKind};
use crate::source::Location;

/// The items of the main text and of all that it includes.
#[derive(Default)]
pub struct Tree {
    pub headers: Vec<Header>,
    pub docs: Vec<String>,
    pub allowed: Vec<Code>,
    pub explains: bool,
    pub backtracks_by_dependency: bool,
    pub relations: Vec<Relation>,
    pub partitions: Vec<Partition>,
    pub facts: Vec<Atom>,
    pub rules: Vec<Rule>,
    pub queries: Vec<Query>,
    /// Each `self.name`.
    pub parameters_read: Vec<Name>,
    /// Names that an item with an error may have been meant to declare.
    pub doubtful: Vec<String>,
    /// Some text could not be read, so any name may be declared in it.
    pub partial: bool,
}

#[derive(Clone)]
pub struct Name {
    /// Without any `r#`.
    pub text: String,
    pub at: Location,
}

/// `pub struct Name;`, or `pub struct Name<T> { parameter: T }`
pub struct Header {
    pub name: syn::Ident,
    pub visibility: syn::Visibility,
    pub generics: syn::Generics,
    /// `None` after a syntax error.
    pub parameters: Option<Vec<Parameter>>,
    pub at: Location,
}

pub struct Parameter {
    pub name: syn::Ident,
    pub ty: Type,
    pub docs: Vec<String>,
    pub at: Location,
}

#[derive(Default)]
pub struct Attributes {
    pub docs: Vec<String>,
    pub allowed: Vec<Code>,
    /// `#[name = "…"]`
    pub name: Option<Name>,
    pub views: Vec<(Name, ViewKind)>,
    /// Each with the word that it starts with.
    pub keeps: Vec<(Name, super::keeping::Keep)>,
    /// `#[drop]`
    pub drops: bool,
    pub eager: bool,
    pub standing: bool,
    /// Each `#[input]` and `#[output]`, with its options.
    pub io: Vec<(Direction, Vec<Setting>)>,
    pub print_size: bool,
    pub records: Option<Name>,
    pub functional: bool,
    /// Where `#[derived]` stands.
    pub derived: Option<Location>,
    pub hidden: bool,
    /// Where `#[contrapositive]` stands.
    pub contrapositive: Option<Location>,
    pub explains: bool,
    /// Whether `#![backtrack]` says `dependency`.
    pub by_dependency: Option<bool>,
}

pub struct Relation {
    pub name: Name,
    pub attributes: Attributes,
    /// `None` if they have a syntax error.
    pub columns: Option<Vec<(Option<Name>, Type)>>,
    /// From the word `relation` on.
    pub at: Location,
}

#[derive(Clone)]
pub struct Type {
    pub syntax: syn::Type,
    pub at: Location,
}

pub struct Partition {
    pub name: Name,
    pub by: Option<Name>,
    pub slots: Vec<(Name, Option<Vec<Term>>)>,
    pub at: Location,
}

/// What rules and queries have in common.
pub struct Clause {
    pub path: Vec<Step>,
    /// The paths of the `when` blocks around it, whose steps are among its own.
    pub conditions: Vec<Location>,
    /// Whether its steps do not simply stand side by side in its text.
    pub is_assembled: bool,
    pub attributes: Attributes,
    pub text: String,
    pub origin: String,
    pub at: Location,
}

pub struct Rule {
    pub arrow: Arrow,
    pub arrow_at: Location,
    pub heads: Heads,
    pub clause: Clause,
}

/// What a rule concludes.
pub struct Heads {
    pub connective: Connective,
    /// The variables after `some` or `the`. The path ends in one `let` for each.
    pub made: Vec<Name>,
    /// Whether the word is `the`.
    pub is_definite: bool,
    pub atoms: Vec<Atom>,
    pub text: String,
    pub at: Location,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Connective {
    /// `a, b`
    All,
    /// `a | b`
    Any,
    /// `false`, which has no atoms.
    False,
}

pub struct Query {
    pub name: Name,
    pub given: Vec<(Mention, Option<Type>)>,
    /// Its path is empty if the query has a syntax error.
    pub clause: Clause,
}

#[derive(Clone)]
pub struct Atom {
    /// Written with `~`.
    pub is_opposite: bool,
    pub name: Name,
    pub terms: Vec<Term>,
    pub at: Location,
}

#[derive(Clone)]
pub struct Step {
    pub kind: StepKind,
    pub text: String,
    pub at: Location,
}

#[derive(Clone)]
pub enum StepKind {
    Query(Atom),
    Retrieve(Atom),
    Not(Vec<Step>),
    /// `a | b`
    Either(Vec<Alternative>),
    Aggregate(Box<Aggregate>),
    Test(Expr),
    Let(Box<Binding>),
    For(Box<Binding>),
}

#[derive(Clone)]
pub struct Alternative {
    pub path: Vec<Step>,
    pub at: Location,
}

#[derive(Clone)]
pub struct Aggregate {
    pub result: Term,
    pub ty: Option<Type>,
    pub function: Function,
    /// The function's argument, or the user's own aggregate.
    pub with: Option<Expr>,
    pub value: Option<Expr>,
    pub path: Vec<Step>,
    /// The text before the braces.
    pub opening: String,
}

/// `pattern: ty = value`, or the same with `in`.
#[derive(Clone)]
pub struct Binding {
    pub pattern: Pattern,
    pub ty: Option<Type>,
    pub value: Expr,
    /// `#[division]`
    pub division: bool,
}

#[derive(Clone)]
pub struct Term {
    pub form: Form,
    pub text: String,
    pub at: Location,
}

#[derive(Clone)]
pub enum Form {
    Wildcard,
    Variable(Mention),
    Expr(Expr),
    /// With the expression that builds the value, if the pattern leaves nothing open.
    Pattern(Pattern, Option<Expr>),
}

pub type Expr = Fragment<syn::Expr>;
pub type Pattern = Fragment<syn::Pat>;

/// A piece of Rust, and each occurrence of a variable that it reads or binds.
#[derive(Clone)]
pub struct Fragment<T> {
    pub syntax: Box<T>,
    pub mentions: Vec<Mention>,
    pub at: Location,
}

#[derive(Clone)]
pub struct Mention {
    pub ident: syn::Ident,
    /// Without any `r#`.
    pub name: String,
    /// Otherwise it is a variable only if the rule has one of that name, as in a macro's arguments.
    pub certain: bool,
    pub at: Location,
    /// Filled in when scopes are resolved.
    pub var: Cell<Option<VarId>>,
}

impl<T> Fragment<T> {
    /// The variables, each once.
    pub fn vars(&self) -> Vec<VarId> {
        let mut vars = Vec::new();
        for var in self.mentions.iter().filter_map(|mention| mention.var.get()) {
            if !vars.contains(&var) {
                vars.push(var);
            }
        }
        vars
    }

    /// What `ident` stands for here.
    pub fn var(&self, ident: &syn::Ident) -> Option<VarId> {
        self.mentions.iter().find(|mention| mention.ident == *ident)?.var.get()
    }
}

impl Term {
    pub fn mentions(&self) -> &[Mention] {
        match &self.form {
            Form::Wildcard => &[],
            Form::Variable(mention) => std::slice::from_ref(mention),
            Form::Expr(expr) => &expr.mentions,
            Form::Pattern(pattern, _) => &pattern.mentions,
        }
    }

    pub fn vars(&self) -> Vec<VarId> {
        self.mentions().iter().filter_map(|mention| mention.var.get()).collect()
    }

    /// The expression that has the term's value, unless it is a variable or leaves a part open.
    pub fn value(&self) -> Option<&Expr> {
        match &self.form {
            Form::Expr(expr) | Form::Pattern(_, Some(expr)) => Some(expr),
            _ => None,
        }
    }
}

impl Step {
    pub fn atom(&self) -> Option<&Atom> {
        match &self.kind {
            StepKind::Query(atom) | StepKind::Retrieve(atom) => Some(atom),
            _ => None,
        }
    }

    /// Whether it is a positive proposition, or one of its alternatives has one.
    pub fn has_key(&self) -> bool {
        let mut inner = self.alternatives().into_iter().flatten().flatten();
        self.atom().is_some() || inner.any(Self::has_key)
    }

    /// Those outside any path that it holds.
    pub fn mentions(&self) -> Vec<&Mention> {
        match &self.kind {
            StepKind::Query(atom) | StepKind::Retrieve(atom) => {
                atom.terms.iter().flat_map(Term::mentions).collect()
            }
            StepKind::Not(_) | StepKind::Either(_) => Vec::new(),
            StepKind::Aggregate(it) => {
                let with = it.with.iter().flat_map(|with| &with.mentions);
                it.result.mentions().iter().chain(with).collect()
            }
            StepKind::Test(test) => test.mentions.iter().collect(),
            StepKind::Let(it) | StepKind::For(it) => {
                it.pattern.mentions.iter().chain(&it.value.mentions).collect()
            }
        }
    }

    /// What an aggregate reads of each solution.
    pub fn aggregated(&self) -> &[Mention] {
        let StepKind::Aggregate(aggregate) = &self.kind else { return &[] };
        aggregate.value.as_ref().map_or(&[], |value| &value.mentions)
    }

    /// The paths inside it.
    pub fn paths(&self) -> Vec<&[Self]> {
        match &self.kind {
            StepKind::Not(path) => vec![path],
            StepKind::Aggregate(aggregate) => vec![&aggregate.path],
            _ => self.alternatives().unwrap_or_default(),
        }
    }
}

impl Branching for Step {
    fn alternatives(&self) -> Option<Vec<&[Self]>> {
        let StepKind::Either(alternatives) = &self.kind else { return None };
        Some(alternatives.iter().map(|it| &it.path[..]).collect())
    }
}

/// The steps of a path and of the paths inside it, each after those that it holds.
pub fn all_steps(path: &[Step]) -> Vec<&Step> {
    let mut all = Vec::new();
    for step in path {
        all.extend(step.paths().into_iter().flat_map(all_steps));
        all.push(step);
    }
    all
}
