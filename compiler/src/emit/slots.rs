//! The expressions by which a routine reads slots, and the statements by which it fills them.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::body::Writer;
use super::code::Scope;
use super::names::take_first_free;
use super::number;
use crate::plan::{IndexId, Local, Operand, Read, Setting, Sink, Source};

impl Writer<'_> {
    pub fn declare(&mut self, local: Local, wanted: &str, is_set: bool) -> Ident {
        self.locals.insert(local, take_first_free(wanted, &mut self.taken));
        let name = self.local(local);
        self.sets.extend(is_set.then(|| name.clone()));
        name
    }

    pub fn local(&self, local: Local) -> Ident {
        self.emitter.local(&self.locals[&local])
    }

    pub fn marks(&self, local: Local) -> Ident {
        self.emitter.local(&format!("{}_marks", self.locals[&local]))
    }

    pub fn index(&mut self, id: IndexId) -> Ident {
        self.indexes.insert(id);
        self.emitter.index_variable(id)
    }

    /// Calls a method of an index: directly in a bulk routine, and in a live one through `cx`,
    /// which counts the cost.
    pub fn call(
        &mut self,
        id: IndexId,
        method: TokenStream,
        argument: Option<TokenStream>,
    ) -> TokenStream {
        if self.routine.setting == Setting::Live {
            let (cx, index, argument) = (&self.cx, self.emitter.index(id), argument.into_iter());
            return quote!(#cx.#method(#index #(, #argument)*));
        }
        let index = self.index(id);
        quote!(#index.#method(#argument))
    }

    pub fn read(
        &mut self,
        read: &Read,
        method: TokenStream,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let key = self.frames(&read.key, scope, out);
        self.call(read.index, method, Some(key))
    }

    /// What a loop goes through: a slot, or the rows of one that has several columns.
    pub fn rows(
        &mut self,
        source: &Source,
        width: usize,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let rows = match source {
            _ if width == 1 => self.source(source, scope, out),
            Source::Slot(read) => self.read(read, quote!(rows), scope, out),
            Source::Part { read, prefix } => {
                let (slot, prefix) =
                    (self.read(read, quote!(slot), scope, out), self.frames(prefix, scope, out));
                let rt = &self.emitter.rt;
                return quote!(#rt::rows_from(#slot, #prefix));
            }
            _ => {
                let slot = self.source(source, scope, out);
                quote!(#slot.rows())
            }
        };
        self.counted(rows)
    }

    /// Has rows count for a profile. A live task counts those that it reads by itself.
    pub fn counted(&self, rows: TokenStream) -> TokenStream {
        let cx = &self.cx;
        if self.routine.setting == Setting::Live { rows } else { quote!(#cx.meter.walk(#rows)) }
    }

    pub fn source(
        &mut self,
        source: &Source,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        match source {
            Source::Meeting { read, other, buffer } => {
                let width = number(self.emitter.plan.store.width(read.index));
                let slot = self.read(read, quote!(slot), scope, out);
                let (buffer, other) = (self.declare(*buffer, "both", true), self.local(*other));
                quote!(#buffer.meet::<#width>(#slot, #other))
            }
            Source::Slot(read) | Source::Part { read, .. } => {
                self.read(read, quote!(slot), scope, out)
            }
            Source::Keys(index) => self.call(*index, quote!(keys), None),
            Source::New => self.emitter.local("fresh").into_token_stream(),
            Source::Local(local) => self.local(*local).into_token_stream(),
            Source::Marks(local) => self.marks(*local).into_token_stream(),
            Source::Common { read, marked, buffer } => {
                let (slot, buffer) = (
                    self.read(read, quote!(slot), scope, out),
                    self.declare(*buffer, "both", true),
                );
                let (marks, held) = (self.marks(*marked), self.local(*marked));
                quote!(#buffer.common(#slot, #marks, #held))
            }
        }
    }

    pub fn put(
        &mut self,
        sink: Sink,
        method: TokenStream,
        key: &[Operand],
        what: TokenStream,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let (cx, db) = (self.cx.clone(), self.emitter.local("db"));
        match sink {
            Sink::Found => quote!(#cx.found.#method(#what);),
            Sink::Local(local) => {
                let set = self.local(local);
                quote!(#set.#method(#what);)
            }
            Sink::Pending(member) => {
                let member = self.emitter.member(self.homes, member);
                let key = self.frames(key, scope, out);
                if self.routine.setting == (Setting::Closure { is_filtered: true }) {
                    return quote!(#cx.offers.#method(#db, &#cx.frames, #member, &#key, #what););
                }
                quote!(#cx.pending.#method(#db, #member, &#key, #what);)
            }
        }
    }

    pub fn frames(
        &mut self,
        operands: &[Operand],
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        let frames: Vec<_> = operands.iter().map(|&it| self.frame(it, scope, out)).collect();
        quote!([#(#frames),*])
    }

    pub fn frame_or_root(
        &mut self,
        operand: Option<Operand>,
        scope: &mut Scope,
        out: &mut TokenStream,
    ) -> TokenStream {
        match operand {
            Some(operand) => self.frame(operand, scope, out),
            None => self.emitter.root_frame(),
        }
    }
}
