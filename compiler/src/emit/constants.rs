//! A named constant for each number by which the runtime knows a relation, an index, a rule and
//! so on. The number itself is written once, in the constant's declaration.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::names::snake;
use super::side::Side;
use super::{Emitter, number, records};
use crate::plan::{Cell, DomainId, IndexId, Storage, TaskId};
use crate::print::Text;
use crate::program::{self, RecordType, RelationId, Type};
use crate::table::Id;

/// What a constant stands for. Constants are declared in this order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Named {
    Relation(RelationId),
    /// The head of a task that concludes nothing.
    NoRelation,
    View(RelationId, usize),
    Index(IndexId),
    Domain(DomainId),
    /// What turns the values of a domain into frames and back.
    Key(DomainId),
    /// The same, for a column that has another name for the type.
    AliasedKey(DomainId, Type),
    /// What finds the parameters of the base.
    Parameters,
    RootFrame,
    Literal(usize),
    Rule(usize),
    /// A position among the relations of a closure, with the index that it fills.
    Member(IndexId, usize),
    /// The variable whose aggregate is remembered, and the memo's number in its stratum.
    Memo(String, usize),
    /// The variable by which a range is sorted, and the number of that order.
    Order(String, usize),
    Task(TaskId),
    Watch(usize),
    /// The record types of this relation, which later ones may share.
    Definitions(RelationId),
}

/// The constants that code has referred to so far.
#[derive(Default)]
pub struct Constants(BTreeMap<Named, Constant>);

struct Constant {
    name: Ident,
    is_used_outside: bool,
}

impl Emitter<'_> {
    pub(super) fn relation(&self, id: RelationId) -> TokenStream {
        self.refer_to(Named::Relation(id))
    }

    pub(super) fn no_relation(&self) -> TokenStream {
        self.refer_to(Named::NoRelation)
    }

    pub(super) fn view(&self, relation: RelationId, at: usize) -> TokenStream {
        self.refer_to(Named::View(relation, at))
    }

    pub(super) fn index(&self, id: IndexId) -> TokenStream {
        self.refer_to(Named::Index(id))
    }

    /// The local variable in which a bulk routine holds an index.
    pub(super) fn index_variable(&self, id: IndexId) -> Ident {
        self.local(&self.name_of(&Named::Index(id)).to_string().to_lowercase())
    }

    pub(super) fn domain_id(&self, id: DomainId) -> TokenStream {
        self.refer_to(Named::Domain(id))
    }

    /// The key that turns the values of a domain into frames and back.
    pub(super) fn domain(&self, id: DomainId) -> TokenStream {
        self.refer_to(Named::Key(id))
    }

    pub(super) fn aliased_key(&self, id: DomainId, ty: &Type) -> TokenStream {
        self.refer_to(Named::AliasedKey(id, ty.clone()))
    }

    pub(super) fn parameters_key(&self) -> TokenStream {
        self.refer_to(Named::Parameters)
    }

    pub(super) fn root_frame(&self) -> TokenStream {
        self.refer_to(Named::RootFrame)
    }

    /// The frame of a literal, inside a routine.
    pub(super) fn literal_frame(&self, id: usize) -> TokenStream {
        let (constant, cx) = (self.refer_to(Named::Literal(id)), self.local("cx"));
        match self.plan.store.literals[id].cell {
            Cell::Evaluated(_) => quote!(#cx.frames.constant(#constant)),
            Cell::Frame(_) => constant,
        }
    }

    pub(super) fn rule(&self, id: usize) -> TokenStream {
        self.refer_to(Named::Rule(id))
    }

    /// Member `at` of the closure that fills `homes`. The positions after the last member stand
    /// for the facts that each member drops.
    pub(super) fn member(&self, homes: &[IndexId], at: usize) -> TokenStream {
        self.refer_to(Named::Member(homes[at % homes.len()], at))
    }

    pub(super) fn memo(&self, at: usize, variable: String) -> TokenStream {
        self.refer_to(Named::Memo(variable, at))
    }

    pub(super) fn order(&self, at: usize, variable: String) -> TokenStream {
        self.refer_to(Named::Order(variable, at))
    }

    pub(super) fn task(&self, id: TaskId) -> TokenStream {
        self.refer_to(Named::Task(id))
    }

    pub(super) fn watch(&self, id: usize) -> TokenStream {
        self.refer_to(Named::Watch(id))
    }

    pub(super) fn definitions(&self, first: RelationId) -> TokenStream {
        self.refer_to(Named::Definitions(first))
    }

    fn types_of(&self, id: RelationId) -> &[RecordType] {
        self.plan.program.relations[id].records.as_ref().map_or(&[], |records| &records.types)
    }

    /// The declarations that belong on this side.
    pub(super) fn constants(&self) -> TokenStream {
        let declare = |(named, constant): (&Named, &Constant)| {
            let (name, (ty, value)) = (&constant.name, self.type_and_value(named));
            let is_exported = self.side == Side::Inside && constant.is_used_outside;
            let visibility =
                self.visibility_to_tables().or(is_exported.then(|| quote!(pub(super))));
            let allowance =
                (*named == Named::Parameters).then(|| quote!(#[allow(clippy::type_complexity)]));
            quote!(#allowance #visibility const #name: #ty = #value;)
        };
        let constants = self.shared.constants.borrow();
        let own =
            constants.0.iter().filter(|(named, _)| self.home(named) == self.side).map(declare);
        quote!(#(#own)*)
    }

    fn refer_to(&self, named: Named) -> TokenStream {
        self.path(&self.name_of(&named), self.home(&named))
    }

    fn name_of(&self, named: &Named) -> Ident {
        let mut constants = self.shared.constants.borrow_mut();
        let constant = constants.0.entry(named.clone()).or_insert_with(|| {
            let wanted = snake(&self.describe(named)).to_uppercase();
            Constant {
                name: self.shared.names.borrow_mut().unique(&wanted),
                is_used_outside: false,
            }
        });
        constant.is_used_outside |= self.side == Side::Outside;
        constant.name.clone()
    }

    fn home(&self, named: &Named) -> Side {
        match *named {
            Named::Key(id) => Side::of_domain(self.plan, id),
            Named::AliasedKey(..) | Named::Parameters => Side::Outside,
            _ => Side::Inside,
        }
    }

    fn type_and_value(&self, named: &Named) -> (TokenStream, TokenStream) {
        let rt = &self.rt;
        let position = |at: usize| (quote!(usize), number(at).into_token_stream());
        let id = |ty: TokenStream, at: usize| {
            let at = number(at);
            (ty.clone(), quote!(#ty(#at)))
        };
        let frame = |frame: usize| (quote!(#rt::Frame), number(frame).into_token_stream());
        match *named {
            Named::Relation(at) => id(quote!(RelationId), at.position()),
            Named::NoRelation => (quote!(RelationId), quote!(RelationId(u32::MAX))),
            Named::Index(at) => id(quote!(IndexId), at.position()),
            Named::View(_, at)
            | Named::Domain(at)
            | Named::Rule(at)
            | Named::Member(_, at)
            | Named::Memo(_, at)
            | Named::Order(_, at)
            | Named::Watch(at) => position(at),
            Named::Task(at) => id(quote!(TaskId), at.position()),
            Named::Definitions(id) => {
                (quote!(&[Definition]), records::definitions(self.types_of(id)))
            }
            Named::Parameters => self.parameters_key_declaration(),
            Named::RootFrame => frame(0),
            Named::Literal(id) => match self.plan.store.literals[id].cell {
                Cell::Frame(at) => frame(at as usize),
                Cell::Evaluated(at) => position(at),
            },
            Named::AliasedKey(id, ref ty) => {
                let (ty, (key, value)) =
                    (self.spell_owned(ty), self.type_and_value(&Named::Key(id)));
                (quote!(#rt::Aliased<#ty, #key>), quote!(#rt::Aliased::new(#value)))
            }
            Named::Key(id) => {
                let domain = &self.plan.store.domains[id];
                let (ty, at) = (self.owned_type(id), number(domain.number));
                match domain.storage {
                    Storage::Symbols => (quote!(#rt::Text), quote!(#rt::Text(#at))),
                    Storage::Words => (quote!(#rt::Numbers<#ty>), quote!(#rt::Numbers::new(#at))),
                    Storage::Values if self.is_probed(id) => {
                        (quote!(#rt::key!(#ty)), quote!(#rt::Custom::at(#at)))
                    }
                    Storage::Values => (quote!(#rt::Custom<#ty>), quote!(#rt::Custom::new(#at))),
                }
            }
        }
    }

    /// The words of a constant's name.
    fn describe(&self, named: &Named) -> String {
        let (plan, relations) = (self.plan, &self.plan.store.names);
        match *named {
            Named::Relation(id) => relations[id].clone(),
            Named::NoRelation => "no relation".into(),
            Named::View(id, at) => format!("{} view", plan.program.relations[id].views[at].name),
            Named::Index(id) => self.describe_index(id),
            Named::Domain(id) => format!("{} domain", self.describe_domain(id)),
            Named::Key(id) => format!("{} values", self.describe_domain(id)),
            Named::AliasedKey(id, ref ty) => format!("{} as {ty}", self.describe_domain(id)),
            Named::Definitions(id) => {
                format!("{} types", self.types_of(id).first().map_or("no", |ty| &ty.name))
            }
            Named::Parameters => "parameters".into(),
            Named::RootFrame => "root frame".into(),
            Named::Literal(id) => match plan.store.literals[id].cell {
                Cell::Frame(_) => format!("frame of {}", self.describe_literal(id)),
                Cell::Evaluated(_) => self.describe_literal(id),
            },
            Named::Rule(id) => {
                let (_, origin) = &plan.rules[id];
                format!("line {}", origin.rsplit([':', ' ']).next().unwrap_or_default())
            }
            Named::Member(home, at) => {
                let relation = plan.store.indexes[home].relation;
                let stratum = plan.strata.iter().find(|it| it.relations.contains(&relation));
                let drops = stratum.is_some_and(|it| at >= it.relations.len());
                format!("{} {}", if drops { "dropped" } else { "new" }, relations[relation])
            }
            Named::Memo(ref variable, _) => format!("memo of {variable}"),
            Named::Order(ref variable, _) => format!("order of {variable}"),
            Named::Task(id) => {
                let live = plan.live.as_ref().expect("only live rules have tasks");
                plan.routines[live.tasks[id].routine].name.clone()
            }
            Named::Watch(id) => {
                let watch = plan.store.watches[id];
                format!("{} reads {}", relations[watch.reader], relations[watch.relation])
            }
        }
    }

    pub(super) fn describe_literal(&self, id: usize) -> String {
        let text = match &self.plan.store.literals[id].value {
            program::Constant::Record(record) => format!("record {record}"),
            value => Text::outside_rules(self.runtime).constant(value),
        };
        text.replace('-', "minus ").chars().take(24).collect()
    }

    fn describe_index(&self, id: IndexId) -> String {
        let layout = &self.plan.store.indexes[id];
        let names = |columns: &[usize]| {
            Vec::from_iter(columns.iter().map(|&at| self.column_name(layout.relation, at)))
                .join(" ")
        };
        let (key, rest) = layout.columns.split_at(layout.key);
        let mut name = self.plan.store.names[layout.relation].clone();
        if self.plan.store.is_projection(id) {
            name = format!("{name} {}", names(rest));
        }
        match (layout.is_copy, key) {
            (true, _) => format!("asserted {name}"),
            (_, []) => format!("all {name}"),
            _ => format!("{name} by {}", names(key)),
        }
    }

    /// A domain goes by the first column that draws on it.
    fn describe_domain(&self, id: DomainId) -> String {
        let store = &self.plan.store;
        let first = (store.columns.entries())
            .find_map(|(of, columns)| Some((of, columns.iter().position(|&it| it == id)?)));
        match first {
            Some((of, at)) => format!("{} {}", store.names[of], self.column_name(of, at)),
            None => store.domains[id].ty.to_string(),
        }
    }

    fn column_name(&self, relation: RelationId, at: usize) -> String {
        let declared = self.plan.program.relations.get(relation);
        declared.and_then(|it| it.columns[at].name.clone()).unwrap_or(at.to_string())
    }
}
