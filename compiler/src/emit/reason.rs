//! The part of the schema that only a program that reasons has: each rule as data, for proofs and
//! explanations to walk.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;

use super::schema::slice;
use super::{Emitter, number};
use crate::options::Target;
use crate::plan::{Description, Operand, Part};
use crate::print::Conditions;

impl Emitter<'_> {
    pub(super) fn reasons(&self) -> bool {
        self.plan.live.as_ref().is_some_and(|live| live.descriptions.is_some())
    }

    pub(super) fn reasoning(&self, shapes: &[Description]) -> TokenStream {
        let by_dependency = self.plan.program.backtracks_by_dependency;
        let conditions = Conditions::new(self.plan, self.runtime);
        let shapes = slice(shapes, |shape| {
            let variables = slice(&shape.variables, |var| {
                let name = var.name.as_ref().map_or("_".into(), ToString::to_string);
                self.column(&name, var.domain.expect("a shape has only those with frames"))
            });
            let steps = slice(&shape.steps, |(position, part)| {
                let (position, part) = (number(*position), self.part(part, &conditions));
                quote!((#position, Part::#part))
            });
            let (task, indexes) = (self.task(shape.task), self.indexes(&shape.indexes));
            let head = self.terms(&shape.head);
            let describes = shape.describes;
            quote!(RuleOutline { describes: #describes, task: #task, indexes: #indexes, variables: #variables, head: #head, steps: #steps })
        });
        let takes_commands = self.plan.target == Target::Live;
        let relations = self.plan.relations.entries();
        let stand_ins = relations.filter_map(|(id, it)| Some(([id, it.note.stands_for?], it)));
        let stand_ins = slice(stand_ins, |(pair, relation)| {
            let [helper, known] = pair.map(|id| self.relation(id));
            let places = slice(&relation.note.places, |&place| number(place));
            quote!((#helper, #known, #places))
        });
        let queries = if takes_commands { self.plan.program.queries.len() } else { 0 };
        let queries = slice(0..queries, |at| self.named_query(at));
        quote!(Reasoning { rules: #shapes, stand_ins: #stand_ins, by_dependency: #by_dependency, queries: #queries })
    }

    fn named_query(&self, at: usize) -> TokenStream {
        let query = &self.plan.program.queries[at];
        let [given, shown] = [&query.given, &query.shown].map(|variables| {
            slice(variables, |&var| {
                let domain = self.plan.query_vars[at][var].domain;
                let name = query.rule.variables[var].name.unraw().to_string();
                self.column(&name, domain.expect("what a query takes or shows has a type"))
            })
        });
        let task = self.query_task(at);
        let (name, order) = (&query.name, slice(0..query.shown.len(), number));
        quote!(NamedQuery { name: #name, task: #task, given: #given, shown: #shown, order: #order })
    }

    fn part(&self, part: &Part, conditions: &Conditions) -> TokenStream {
        match part {
            Part::Fact(relation, terms) => {
                let (relation, terms) = (self.relation(*relation), self.terms(terms));
                quote!(Fact(#relation, #terms))
            }
            Part::Condition(condition, reads) => {
                let text = conditions.pieces(condition);
                let reads = slice(reads, |&id| self.relation(id));
                quote!(Condition(&[#(#text),*], #reads))
            }
        }
    }

    fn terms(&self, terms: &[Operand]) -> TokenStream {
        slice(terms, |term| match *term {
            Operand::Var(var) => {
                let var = number(var);
                quote!(Term::Var(#var))
            }
            Operand::Literal(literal) => {
                let cell = self.cell(self.plan.store.literals[literal].cell);
                quote!(Term::Const(#cell))
            }
        })
    }
}
