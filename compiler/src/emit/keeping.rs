//! The parts of the schema that say which facts a relation keeps.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{Emitter, number};
use crate::plan::{DeltaRule, IndexId, Rivals, Rounds};
use crate::program::{Extreme, RelationId};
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
        let order = match ranking.extreme {
            Some(Extreme::Min) => quote!(Least),
            Some(Extreme::Max) => quote!(Greatest),
            None => quote!(Leader),
        };
        let (column, rivals, candidates) = (
            number(ranking.column),
            self.index(rivals.kept),
            self.option(rivals.candidates.map(|id| self.index(id))),
        );
        quote!(Best(Ranking {
            column: #column, order: Order::#order, rivals: #rivals, candidates: #candidates,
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
