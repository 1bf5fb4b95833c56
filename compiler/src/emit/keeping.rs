//! The parts of the schema that say which facts a relation keeps, and the code that merges rivals.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;
use syn::spanned::Spanned;

use super::body::Writer;
use super::code::Scope;
use super::{Emitter, number, shown_at};
use crate::plan::{DeltaRule, IndexId, Op, Operand, Rivals, Rounds};
use crate::program::{Expr, Extreme, Merge, RelationId};
use crate::rewrite::{Filter, Ranking};

impl Emitter<'_> {
    /// Fields of the runtime's `Relation`.
    pub(super) fn keeping(&self, id: RelationId) -> Vec<TokenStream> {
        let (relation, declared) = (&self.plan.relations[id], &self.plan.program.relations);
        let others = [
            (quote!(mirror), declared.find(|it| it.keeps.copies(id, true))),
            (quote!(asserted_view), declared.find(|it| it.keeps.copies(id, false))),
            (quote!(inlet), relation.note.inlet),
            (quote!(counted_from), relation.note.counted_from),
        ];
        let named = |(field, other): (TokenStream, Option<RelationId>)| {
            other.map(|id| self.relation(id)).map(|other| quote!(#field: Some(#other)))
        };
        let filter = relation.note.filter.as_ref().map(|filter| match filter {
            Filter::Best(ranking) => self.ranking(ranking, relation.rivals.expect("it is ranked")),
            Filter::Choice(keys) => {
                let keys = keys.iter().map(|key| key.iter().map(|&column| number(column)));
                let keys = keys.map(|columns| quote!(&[#(#columns),*]));
                quote!(Choice(&[#(#keys),*]))
            }
            Filter::Spanning => quote!(Spanning),
        });
        let filter = filter.map(|filter| quote!(filter: Some(&Filter::#filter)));
        others.into_iter().filter_map(named).chain(filter).collect()
    }

    fn ranking(&self, ranking: &Ranking, rivals: Rivals) -> TokenStream {
        let Ranking { is_best_first, keeps_beaten, .. } = ranking;
        let merge = rivals.merge.map(|id| self.function(id));
        let (column, rivals, candidates) = (
            number(ranking.column),
            self.index(rivals.kept),
            self.option(rivals.candidates.map(|id| self.index(id))),
        );
        let order = match ranking.merge {
            Some(Merge::Extreme(Extreme::Min)) => quote!(Least),
            Some(Merge::Extreme(Extreme::Max)) => quote!(Greatest),
            None => quote!(Leader),
            Some(Merge::Join(_)) => {
                return quote!(Joined(Joined {
                    join: #merge, rivals: #rivals, candidates: #candidates, keeps_beaten: #keeps_beaten
                }));
            }
        };
        let comparer = self.option(merge);
        quote!(Best(Ranking {
            column: #column, order: Order::#order, comparer: #comparer, rivals: #rivals, candidates: #candidates,
            is_best_first: #is_best_first, keeps_beaten: #keeps_beaten
        }))
    }

    /// The method of a stratum that runs in rounds. `rules` describes a list of its rules.
    pub(super) fn rounds(
        &self,
        rounds: &Rounds,
        homes: &[IndexId],
        closure: TokenStream,
        rules: impl Fn(&[DeltaRule]) -> TokenStream,
    ) -> TokenStream {
        let (rejects, evicts) = (rules(&rounds.rejects), rules(&rounds.evicts));
        let members = rounds.limits.iter().map(|limit| self.member(homes, limit.0));
        let sizes = rounds.limits.iter().map(|limit| Literal::u64_unsuffixed(limit.1));
        quote!(Rounds {
            closure: #closure, rejects: #rejects, evicts: #evicts, limits: &[#((#members, #sizes)),*]
        })
    }
}

impl Writer<'_> {
    /// The function of a routine that merges two values.
    pub fn merge(&self, name: &Ident, is_join: bool) -> TokenStream {
        let (emitter, rt) = (self.emitter, &self.emitter.rt);
        let domain = self.domain(0).expect("it is that of a column");
        let visibility = emitter.visibility_to_tables();
        let [Op::Let { value: value @ Expr { ty: Some(ty), .. }, .. }] = &self.routine.ops[..]
        else {
            unreachable!("it is one `let`")
        };
        if !is_join {
            // With the column's own tokens, rustc complains of a missing order there.
            let ty = self.spell(|speller| speller.ty(ty));
            let stored = shown_at(quote!(#rt::stored!(#ty)), ty.span());
            let ty = if emitter.is_probed(domain) { stored } else { ty };
            return quote!(#visibility fn #name() -> #rt::Comparer { #rt::Comparer::of::<#ty>() });
        }
        let [joining, frames, given] = ["joining", "frames", "given"].map(|it| emitter.local(it));
        let (key, join, [one, other]) =
            (emitter.domain(domain), self.rust(value), [0, 1].map(|var| self.name(var)));
        quote! {
            #visibility fn #name(#joining: #rt::Joining<'_>) -> ::core::option::Option<#rt::Frame> {
                #joining.run(
                    |#frames, #given| #key.get(#frames, #given),
                    |#frames, #given| #key.intern(#frames, #given),
                    |#one, #other| #join,
                )
            }
        }
    }

    pub fn join_of(&mut self, op: &Op, scope: &mut Scope, out: &mut TokenStream) -> TokenStream {
        let Op::JoinOf { candidates, value, join, is_recursive } = op else {
            unreachable!("it is one")
        };
        let (emitter, cx) = (self.emitter, self.cx.clone());
        let (rt, join, values) =
            (&emitter.rt, emitter.function(*join), emitter.local("candidates"));
        let row = self.frames(&[&candidates.key[..], &[Operand::Var(*value)]].concat(), scope, out);
        let slot = self.read(candidates, quote!(each), scope, out);
        let relation = emitter.plan.store.indexes[candidates.index].relation;
        let call = match is_recursive.then(|| emitter.relation(relation)) {
            Some(relation) => quote!(check_join(#cx, #join, #relation, #values, &#row)),
            None => quote!(ground_join(#cx, #join, #values, &#row)),
        };
        quote!(let #values = #slot; #rt::#call?;)
    }
}
