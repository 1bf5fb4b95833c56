//! The names in generated code. None hides anything that the user's expressions mention.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};

use super::{Emitter, number};
use crate::plan::{Cell, DomainId, IndexId, Kind, Op, Plan, flatten};
use crate::program::{Constant, Query, RelationId, Type};

/// Something that gets a named constant once code refers to it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Named {
    Relation(RelationId),
    Index(IndexId),
    Domain(DomainId),
    Literal(usize),
    Task(usize),
    Watch(usize),
}

#[derive(Default)]
pub struct Names {
    taken: BTreeSet<String>,
    locals: BTreeMap<String, Ident>,
    constants: BTreeMap<Named, (Ident, TokenStream)>,
}

/// Lower-case ASCII words joined by underscores.
pub fn snake(text: &str) -> String {
    let text = text.replace('~', "not ");
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_").to_lowercase();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("n{name}") }
}

/// `FamilyCousins`, for the base `Family` and the name `cousins`.
pub fn compound(base: &Ident, name: &str) -> String {
    let capitalise = |word: &str| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect::<String>()
    };
    let words: String = name.trim_start_matches("r#").split('_').map(capitalise).collect();
    format_ident!("{}{}", base, words).to_string()
}

/// The type of the rows of a named query.
pub fn row_type(base: &Ident, query: &Query) -> Ident {
    Ident::new(&compound(base, &query.name), Span::call_site())
}

pub fn mentions(tokens: &TokenStream, name: &Ident) -> bool {
    tokens.clone().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(&group.stream(), name),
        _ => false,
    })
}

impl Names {
    pub fn new(plan: &Plan) -> Self {
        let mut names = Self::default();
        names.avoid(plan.program.name.to_token_stream());
        for routine in &plan.routines {
            routine.vars.iter().for_each(|var| names.avoid(var.name.to_token_stream()));
            for op in flatten(&routine.ops) {
                match op {
                    Op::Test(it) | Op::Accumulate(Some(it)) => {
                        names.avoid(it.syntax.to_token_stream())
                    }
                    Op::Let { pattern, value, .. } | Op::For { pattern, items: value, .. } => {
                        names.avoid(pattern.syntax.to_token_stream());
                        names.avoid(value.syntax.to_token_stream());
                    }
                    _ => {}
                }
            }
        }
        for literal in &plan.store.literals {
            if let Constant::Rust(value) = &literal.value {
                names.avoid(value.to_token_stream());
            }
        }
        for domain in &plan.store.domains {
            if let Type::Rust(ty) = &domain.ty {
                names.avoid(ty.to_token_stream());
            }
        }
        names
    }

    fn avoid(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Ident(ident) => _ = self.taken.insert(ident.to_string()),
                TokenTree::Group(group) => self.avoid(group.stream()),
                // A format string can name a constant.
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    let fields = text.split('{').skip(1).flat_map(|it| it.split(['}', ':']).next());
                    self.taken.extend(fields.map(str::to_owned));
                }
                TokenTree::Punct(_) => {}
            }
        }
    }

    /// The constants that have been referred to, by kind and number.
    pub fn declarations(self) -> TokenStream {
        self.constants.into_values().map(|(_, declaration)| declaration).collect()
    }

    /// A new name like `wanted`.
    pub fn item(&mut self, wanted: &str) -> Ident {
        let numbered = (2..).map(|number| format!("{wanted}_{number}"));
        let mut candidates = [wanted.to_owned()].into_iter().chain(numbered);
        let name = candidates.find(|name| self.taken.insert(name.clone()));
        crate::spelling::ident(&name.expect("the numbers do not end"))
    }

    /// A name like `wanted` for a parameter, which hides none of the locals so far.
    pub fn unshadowed(&self, wanted: &str) -> Ident {
        let name = crate::spelling::ident(wanted);
        if self.locals.values().any(|local| *local == name) {
            format_ident!("{}_", name)
        } else {
            name
        }
    }

    pub fn local(&mut self, wanted: &str) -> Ident {
        if !self.locals.contains_key(wanted) {
            let name = self.item(wanted);
            self.locals.insert(wanted.to_owned(), name);
        }
        self.locals[wanted].clone()
    }
}

impl Emitter<'_> {
    fn constant(
        &self,
        named: Named,
        describe: impl FnOnce() -> (String, TokenStream, TokenStream),
    ) -> Ident {
        if let Some((name, _)) = self.names.borrow().constants.get(&named) {
            return name.clone();
        }
        let (wanted, ty, value) = describe();
        let mut names = self.names.borrow_mut();
        let name = names.item(&snake(&wanted).to_uppercase());
        names.constants.insert(named, (name.clone(), quote!(const #name: #ty = #value;)));
        name
    }

    fn position(&self, named: Named, at: usize, name: impl FnOnce() -> String) -> Ident {
        self.constant(named, || (name(), quote!(usize), number(at).into_token_stream()))
    }

    pub(super) fn relation(&self, id: RelationId) -> Ident {
        self.position(Named::Relation(id), id, || self.plan.store.names[id].clone())
    }

    pub(super) fn index(&self, id: IndexId) -> Ident {
        self.position(Named::Index(id), id, || {
            let layout = &self.plan.store.indexes[id];
            let name = &self.plan.store.names[layout.relation];
            let column = |&at: &usize| self.column_name(layout.relation, at);
            let key: Vec<String> = layout.columns[..layout.key].iter().map(column).collect();
            let rest: Vec<String> = layout.columns[layout.key..].iter().map(column).collect();
            let name = match self.plan.store.is_projection(id) {
                true => &format!("{name} {}", rest.join(" ")),
                false => name,
            };
            match (layout.is_copy, layout.key) {
                (true, _) => format!("asserted {name}"),
                (_, 0) => format!("all {name}"),
                _ => format!("{name} by {}", key.join(" ")),
            }
        })
    }

    pub(super) fn task(&self, id: usize) -> Ident {
        let routine = self.plan.live.as_ref().map_or(0, |live| live.tasks[id].routine);
        self.position(Named::Task(id), id, || self.plan.routines[routine].name.clone())
    }

    pub(super) fn watch(&self, id: usize) -> Ident {
        let (watch, names) = (self.plan.store.watches[id], &self.plan.store.names);
        self.position(Named::Watch(id), id, || {
            format!("{} reads {}", names[watch.reader], names[watch.relation])
        })
    }

    /// The key that turns the values of a domain into frames and back.
    pub(super) fn domain(&self, id: DomainId) -> Ident {
        self.constant(Named::Domain(id), || {
            let (domain, rt) = (&self.plan.store.domains[id], &self.rt);
            let (ty, at) = (self.owned_type(id), number(domain.number));
            let holders = self.plan.store.columns.iter().enumerate();
            let column = holders
                .flat_map(|(of, columns)| Some((of, columns.iter().position(|&it| it == id)?)))
                .next();
            let name = column.map_or(format!("{} values", domain.ty), |(of, at)| {
                format!("{} {} values", self.plan.store.names[of], self.column_name(of, at))
            });
            match domain.kind {
                Kind::Symbols => (name, quote!(#rt::Text), quote!(#rt::Text(#at))),
                Kind::Words => (name, quote!(#rt::Numbers<#ty>), quote!(#rt::Numbers::new(#at))),
                Kind::Values => (name, quote!(#rt::Custom<#ty>), quote!(#rt::Custom::new(#at))),
            }
        })
    }

    pub(super) fn cell(&self, cell: Cell) -> TokenStream {
        let rt = &self.rt;
        match cell {
            Cell::Frame(frame) => number(frame as usize).into_token_stream(),
            Cell::Evaluated(0) => quote!(#rt::RUST),
            Cell::Evaluated(at) => {
                let at = number(at);
                quote!(#rt::RUST + #at)
            }
        }
    }

    pub(super) fn schema_name(&self) -> Ident {
        self.local("SCHEMA")
    }

    pub(super) fn domain_id(&self, id: DomainId) -> TokenStream {
        number(id).into_token_stream()
    }

    fn column_name(&self, relation: RelationId, at: usize) -> String {
        let declared = self.plan.program.relations.get(relation);
        declared.and_then(|it| it.columns[at].name.clone()).unwrap_or(at.to_string())
    }

    /// The frame of a literal, inside a routine.
    pub(super) fn literal_frame(&self, id: usize) -> TokenStream {
        let (literal, rt, cx) = (&self.plan.store.literals[id], &self.rt, self.local("cx"));
        match literal.cell {
            Cell::Evaluated(at) => {
                let at = number(at);
                quote!(#cx.frames.constant(#at))
            }
            Cell::Frame(frame) => {
                let name = self.constant(Named::Literal(id), || {
                    let text = crate::print::rust::constant(&literal.value).replace('-', "minus ");
                    let name = format!("frame of {}", text.chars().take(24).collect::<String>());
                    (name, quote!(#rt::Frame), number(frame as usize).into_token_stream())
                });
                name.into_token_stream()
            }
        }
    }
}
