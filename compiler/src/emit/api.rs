//! The typed API: the base, a handle for each relation, and the view that a snapshot has of them.
//!
//! A handle's methods are the same for every relation, so the runtime's `methods!` has them. This
//! module tells it the columns, and which groups of methods the relation has.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{format_ident, quote};

use super::names::{compound, mentions, row_type, snake, view_type};
use super::values::Spelt;
use super::{Emitter, docs};
use crate::program::{Place, RelationId, RelationKind, Type, ViewKind};
use crate::spelling::{self, visible};

/// A relation under one of its names.
struct Handle<'a> {
    method: Ident,
    name: &'a str,
    relation: RelationId,
    view: Option<usize>,
    /// Argument `i` is this column of the relation.
    order: Vec<usize>,
}

pub(super) fn written_docs(lines: &[String], fallback: &str) -> TokenStream {
    if lines.is_empty() { docs(fallback) } else { quote!(#(#[doc = #lines])*) }
}

/// The lints that a method of the base can draw only through its name or its columns.
pub(super) fn allow_users_names() -> TokenStream {
    quote! {
        #[allow(
            dead_code,
            non_snake_case,
            clippy::len_without_is_empty,
            clippy::self_named_constructors,
            clippy::should_implement_trait,
            clippy::wrong_self_convention,
            reason = "the rules decide which methods there are, and what they are called"
        )]
    }
}

impl Emitter<'_> {
    /// The public types, and their implementations.
    pub(super) fn api(&self) -> TokenStream {
        let (program, runtime, rt) = (&self.plan.program, self.runtime, &self.rt);
        let (base, visibility) = (&program.name, &program.visibility);
        let (mut accessors, mut handles) = (TokenStream::new(), TokenStream::new());
        let mut viewed = Vec::new();
        let ((marker_type, marker), generics) = (self.marker(), self.generics_for_macros());
        let (bounds, arguments) = (&self.shared.generics.bounds, program.signature.generic_names());
        let arguments = quote!('_ #(, #arguments)*);
        let mut taken: BTreeSet<_> =
            program.queries.iter().map(|it| row_type(base, it).to_string()).collect();
        for handle in self.handles() {
            let mut name = compound(base, &handle.method.to_string()) + "Relation";
            while !taken.insert(name.clone()) {
                name.push('X');
            }
            let (ty, method) = (spelling::ident(&name), &handle.method);
            let (about, id) = (self.about(&handle), self.relation(handle.relation));
            accessors.extend(quote! {
                #about
                #[inline]
                pub fn #method(&mut self) -> #ty<#arguments> { #ty::__new(&mut self.0, #id) }
            });
            viewed.push(quote!(#method -> #ty = #id));
            let (methods, inner) = (self.methods(&handle), format_ident!("__{}", ty));
            handles.extend(quote!(#rt::methods! { #visibility #ty #generics #methods in #inner }));
        }

        let (about, store) = (written_docs(&program.docs, "A rule base."), self.store_type());
        let is_nested = store.to_string() != "()" || self.is_generic();
        let allow_store = is_nested.then(|| quote!(#[allow(clippy::type_complexity)]));
        let ((make, constructor), allow_names) = (self.constructor(), allow_users_names());
        let ([formatter, this], queries) = (["f", "base"].map(|it| self.local(it)), self.queries());
        let (view, view_type) = (view_type(base), self.instance_of(&view_type(base)));
        let (declaration, ty) = (self.base_declaration(), self.base_type());
        let [own, clone, debug, as_base] = [
            quote!(#ty),
            quote!(::core::clone::Clone for #ty),
            quote!(::core::fmt::Debug for #ty),
            quote!(#runtime::Base for #ty),
        ]
        .map(|subject| self.implement(subject));
        // A derived one would need `T: Clone`, though the base may hold no `T`.
        let clone = self.is_generic().then(|| {
            quote!(#clone { fn clone(&self) -> Self { Self(::core::clone::Clone::clone(&self.0) #marker) } })
        });
        let derive = clone.is_none().then(|| quote!(#[derive(Clone)]));
        quote! {
            #about
            #derive
            #allow_store
            #visibility struct #declaration(#rt::Engine<#store> #marker_type) #bounds;

            #allow_names
            #own {
                #make
                #accessors
            }

            #clone
            #constructor

            #debug {
                fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    #rt::describe(&self.0, #formatter)
                }
            }

            #as_base {
                type __View = #view_type;
                fn __engine_ref(#this: &Self) -> &#rt::Engine {
                    &#this.0
                }
                fn engine(#this: &mut Self) -> &mut #rt::Engine {
                    &mut #this.0
                }
            }

            #rt::view! { #visibility #view #generics of #ty: #(#viewed),* }
            #handles
            #queries
        }
    }

    fn handles(&self) -> Vec<Handle<'_>> {
        let (program, mut handles) = (&self.plan.program, Vec::new());
        for ((id, relation), method) in program.relations.entries().zip(program.method_names()) {
            if relation.kind != RelationKind::Declared {
                continue;
            }
            let order = (0..relation.columns.len()).collect();
            handles.push(Handle { method, name: &relation.name, relation: id, view: None, order });
            for (at, view) in relation.views.iter().enumerate() {
                if let ViewKind::Inverse(order) = &view.kind {
                    handles.push(Handle {
                        method: spelling::ident(&view.name),
                        name: &view.name,
                        relation: id,
                        view: Some(at),
                        order: order.clone(),
                    });
                }
            }
        }
        handles
    }

    /// The relation's doc comment, or else its name with those of its columns.
    fn about(&self, handle: &Handle<'_>) -> TokenStream {
        let relation = &self.plan.program.relations[handle.relation];
        let names: Option<Vec<&str>> =
            handle.order.iter().map(|&at| relation.columns[at].name.as_deref()).collect();
        let columns = names.map(|names| format!("({})", names.join(", "))).unwrap_or_default();
        written_docs(&relation.docs, &visible(&format!("The relation `{}{columns}`.", handle.name)))
    }

    /// The columns and the groups of methods, as `methods!` takes them.
    fn methods(&self, handle: &Handle<'_>) -> TokenStream {
        let (id, relations) = (handle.relation, &self.plan.relations);
        let (declared, domains) = (&self.plan.program.relations[id], &self.plan.store.columns[id]);
        let wanted = (declared.columns.iter().enumerate())
            .map(|(at, it)| it.name.as_deref().map_or(format!("column_{at}"), snake));
        // `prove` has a parameter of its own.
        let others = self.reasons().then(|| format_ident!("depth"));
        let spelt = |(at, &domain)| self.spelt(domain, &Place::Column(declared.name.clone(), at));
        let spelt = Vec::from_iter(domains.iter().enumerate().map(spelt));
        let names = self.parameter_names(wanted, others, &spelt);
        let columns = handle.order.iter().map(|&at| {
            let (name, ty, key) = (&names[at], self.column_type(&spelt[at].ty), &spelt[at].key);
            quote!(#name: #ty in #key)
        });

        let invents =
            [id].into_iter().chain(relations[id].opposite).any(|it| relations[it].invents);
        let lookup = if invents { quote!(intern) } else { quote!(find) };
        let (stored, queries) = match handle.view.map(|at| self.view(id, at)) {
            Some(view) => (quote!(as [#(#names),*]), quote!(queries(#lookup, #view))),
            None => (TokenStream::new(), quote!(queries(#lookup), socratic(#lookup))),
        };
        let updates = if declared.derived { quote!(no_updates) } else { quote!(updates) };
        let view = handle.view.map(|at| self.view(id, at)).map(|view| quote!((#view)));
        let changes = declared.eager.then(|| quote!(, changes));
        let (reasoning, assuming) =
            self.reasons().then(|| (quote!(, reasoning), quote!(, assuming))).unzip();
        let writes = quote!(#updates #changes #assuming; feeds #view);
        quote!((#(#columns),*) #stored reads #queries #reasoning; writes #writes)
    }

    /// A column's type as one token tree.
    fn column_type(&self, ty: &Type) -> TokenStream {
        if *ty == Type::Symbol {
            return quote!(Symbol);
        }
        let ty = self.spell_owned(ty);
        match &Vec::from_iter(ty.clone())[..] {
            [TokenTree::Ident(_)] => ty,
            _ => quote!((#ty)),
        }
    }

    /// Distinct names for parameters, as near to `wanted` as may be. Each hides the user's item of
    /// its name, so none is a word of the types `beside` it, such as the `len` of `[u8; len()]`.
    pub(super) fn parameter_names<'a>(
        &self,
        wanted: impl Iterator<Item = String>,
        others: Option<Ident>,
        beside: impl IntoIterator<Item = &'a Spelt>,
    ) -> Vec<Ident> {
        let custom = beside.into_iter().filter(|it| it.ty != Type::Symbol);
        let types = custom.map(|it| self.spell_owned(&it.ty));
        let mut taken = quote!(#(#types)* #others);
        let name = |wanted: String| {
            let mut name = spelling::ident(&wanted);
            while mentions(&taken, &name) {
                name = format_ident!("{}_", name);
            }
            taken.extend([TokenTree::Ident(name.clone())]);
            name
        };
        wanted.map(name).collect()
    }
}
