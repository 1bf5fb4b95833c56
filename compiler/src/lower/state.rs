//! The program as lowering extends it, and what is known so far of each relation.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use super::computed::Place;
use super::copies::Copies;
use super::narrow::Narrowed;
use super::price::Cause;
use super::shape::{Group, Shape};
use crate::program::{
    Arrow, Atom, Column, Keeping, PerRelation, Program, Relation, RelationId, RelationKind, Rule,
    Step, Term, Type, VarId, Variable,
};
use crate::spelling;

/// How much of a relation must be stored before anything asks for it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    #[default]
    Nothing,
    /// What its `:-` rules conclude. Its `<-` rules stay backward, as the user wrote them.
    Datalog,
    Whole,
}

/// A [`Need`], and the reader that first caused one, unless the relation's declaration did.
#[derive(Clone, Default)]
pub struct Demand {
    pub need: Need,
    pub cause: Option<Rc<Cause>>,
}

pub struct State<'a> {
    pub written: &'a Program,
    pub shape: &'a Shape,
    /// The written program, and then the helpers.
    pub program: Program,
    /// For each relation, its `:-` and `<-` rules.
    pub rules_of: PerRelation<Vec<usize>>,
    pub groups: PerRelation<Group>,
    pub demands: PerRelation<Demand>,
    /// Relations whose need has grown since their rules were last looked at.
    pub raised: Vec<RelationId>,
    /// Rules that have yet to be put in order for their goals.
    pub waiting: VecDeque<usize>,
    /// `<-` rules that could not be turned.
    pub stuck: BTreeSet<usize>,
    pub copies: Copies,
    pub narrowed: Vec<Narrowed>,
    /// For a column that a rule computes from these variables, the table of its values.
    pub tables: BTreeMap<(Place, Vec<VarId>), RelationId>,
    /// The names that a helper must not take.
    taken: BTreeSet<String>,
}

impl<'a> State<'a> {
    pub fn new(written: &'a Program, shape: &'a Shape, demands: PerRelation<Demand>) -> Self {
        let mut rules_of = written.relations.each_with(Vec::new());
        for (id, rule) in written.rules.iter().enumerate() {
            let heads = rule.heads.iter().filter(|_| rule.arrow != Arrow::IfAdded);
            for relation in BTreeSet::from_iter(heads.map(|head| head.relation)) {
                rules_of[relation].push(id);
            }
        }
        Self {
            written,
            shape,
            program: written.clone(),
            rules_of,
            groups: shape.groups.clone(),
            demands,
            raised: Vec::new(),
            waiting: VecDeque::new(),
            stuck: BTreeSet::new(),
            copies: Copies::new(),
            narrowed: Vec::new(),
            tables: BTreeMap::new(),
            taken: super::views::names(written),
        }
    }

    pub fn need(&mut self, relation: RelationId, need: Need, cause: Option<Rc<Cause>>) {
        if self.demands[relation].need < need {
            if self.is_backward(relation) {
                self.demands[relation].cause = cause;
            }
            self.demands[relation].need = need;
            self.raised.push(relation);
        }
    }

    /// Whether a rule with this arrow must run forward for the sake of `relation`.
    pub fn turns(&self, arrow: Arrow, relation: RelationId) -> bool {
        let least = if arrow == Arrow::Datalog { Need::Datalog } else { Need::Whole };
        self.demands[relation].need >= least
    }

    pub fn is_backward(&self, relation: RelationId) -> bool {
        let stays = |&id: &usize| {
            self.stuck.contains(&id) || !self.turns(self.program.rules[id].arrow, relation)
        };
        self.rules_of[relation].iter().any(stays)
    }

    /// Whether the relation is backward, and helpers may be used to keep it so.
    pub fn is_flexible(&self, relation: RelationId) -> bool {
        !self.groups[relation].is_pinned && self.is_backward(relation)
    }

    pub fn has_datalog(&self, relation: RelationId) -> bool {
        self.rules(relation).any(|rule| rule.arrow == Arrow::Datalog)
    }

    pub fn recurses(&self, rule: &Rule, relation: RelationId) -> bool {
        let number = self.groups[relation].number;
        number.is_some() && rule.heads.iter().any(|it| self.groups[it.relation].number == number)
    }

    pub fn rules(&self, relation: RelationId) -> impl Iterator<Item = &Rule> {
        self.rules_of[relation].iter().map(|&id| &self.program.rules[id])
    }

    /// Each head of the relation, as the positions of its rule and of the head in that.
    pub fn heads(&self, relation: RelationId) -> Vec<(usize, usize)> {
        let of_rule = |&id: &usize| {
            let heads = self.program.rules[id].heads.iter().enumerate();
            heads.filter(|(_, head)| head.relation == relation).map(move |(at, _)| (id, at))
        };
        self.rules_of[relation].iter().flat_map(of_rule).collect()
    }

    /// Declares a helper that stands where `owner` does.
    pub fn declare(&mut self, owner: RelationId, name: &str, types: Vec<Type>) -> RelationId {
        let columns = types.into_iter().map(|ty| Column { name: None, ty }).collect();
        let (name, at) =
            (spelling::fresh(name, &mut self.taken), &self.program.relations[owner].at);
        let helper = Relation::plain(name, RelationKind::Helper, columns, at);
        self.rules_of.push(Vec::new());
        self.groups.push(Group::default());
        self.demands.push(Demand::default());
        self.program.relations.push(helper)
    }

    /// Adds a `:-` rule for a helper.
    pub fn add_rule(&mut self, rule: Rule) {
        let id = self.program.rules.len();
        self.rules_of[rule.heads[0].relation].push(id);
        self.waiting.push_back(id);
        self.program.rules.push(Rule { arrow: Arrow::Datalog, layout: None, ..rule });
    }

    /// Whether a derived relation can have facts that none of its rules gives.
    pub fn takes_facts(&self, id: RelationId) -> bool {
        let relation = &self.program.relations[id];
        relation.kind != RelationKind::Helper
            || !relation.inputs.is_empty()
            || self.program.facts.iter().any(|fact| fact.relation == id)
    }

    /// The relation of the facts that were asserted into `source`, and of its lemmas.
    pub fn asserted(&mut self, source: RelationId) -> RelationId {
        self.program.relations.find(|it| it.keeps.copies(source, true)).unwrap_or_else(|| {
            let name = format!("asserted_{}", self.program.relations[source].name);
            let mirror = self.declare(source, &name, self.types(source));
            self.program.relations[mirror].keeps = Keeping::copy_of(source);
            mirror
        })
    }

    pub fn types(&self, relation: RelationId) -> Vec<Type> {
        self.program.relations[relation].columns.iter().map(|it| it.ty.clone()).collect()
    }

    /// A rule that concludes each fact of `from` into itself, for the caller to give another head.
    /// It is shown as a remark on `about`, which has rules.
    pub fn passing_on(&self, from: RelationId, about: RelationId, says: &str) -> Rule {
        let variable = |(number, ty)| Variable {
            name: quote::format_ident!("c{number}"),
            anonymous: false,
            ty: Some(ty),
        };
        let variables = Vec::from_iter(self.types(from).into_iter().enumerate().map(variable));
        let like = self.rules(about).next().expect("it has rules");
        let terms = (0..variables.len()).map(Term::Var).collect();
        let atom = Atom { relation: from, view: None, terms, at: like.heads[0].at.clone() };
        Rule {
            heads: vec![atom.clone()],
            body: vec![Step::Query(atom)],
            filters: 0,
            variables,
            text: format!("{} {says}", self.program.relations[about].name),
            ..like.clone()
        }
    }
}

/// A new `_` in a rule.
pub fn blank(rule: &mut Rule, ty: Type) -> Term {
    let is_free = |name: &String| {
        !rule.text.contains(name) && rule.variables.iter().all(|variable| variable.name != name)
    };
    let name = (1..).map(|number| format!("any_{number}")).find(is_free);
    let name = spelling::ident(&name.expect("the numbers do not end"));
    rule.variables.push(Variable { name, anonymous: true, ty: Some(ty) });
    Term::Var(rule.variables.len() - 1)
}
