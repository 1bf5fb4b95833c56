//! What Rust calls each relation.

use std::collections::BTreeSet;

use super::{PerRelation, Program, Relation};
use crate::spelling::{fresh, ident, spell};

impl Program {
    /// A distinct Rust identifier for each relation, which no query or view has either.
    pub fn method_names(&self) -> PerRelation<syn::Ident> {
        let views = self.relations.iter().flat_map(|relation| &relation.views);
        let mut taken: BTreeSet<String> = views.map(|view| view.name.clone()).collect();
        taken.extend(self.queries.iter().map(|query| query.name.clone()));
        // Names that Rust can spell are served first, so that they stay as they are.
        let keeps: Vec<bool> = (self.relations.iter())
            .map(|Relation { name, .. }| spell(name) == *name && taken.insert(name.clone()))
            .collect();
        let name = |(relation, keeps): (&Relation, bool)| match keeps {
            true => ident(&relation.name),
            false => ident(&fresh(&relation.name, &mut taken)),
        };
        self.relations.iter().zip(keeps).map(name).collect()
    }
}
