//! Writes a plan as Rust. Emission cannot fail.
//!
//! For a base `Family` the output has three parts:
//!
//! | Part | Holds | Written by |
//! |---|---|---|
//! | The public types | `Family`, a handle for each relation, a row for each named query | [`api`], [`queries`] |
//! | `mod __family` | A function for each entry point of each rule, named numbers, the schema | [`body`], [`constants`], [`schema`] |
//! | `impl __family::UserCode` | The functions and constants that hold some of the user's Rust | The same |
//!
//! [`side`] explains how that keeps generated names and the user's names apart, and [`generics`] what
//! differs for a generic base.

mod aggregate;
mod api;
mod body;
mod checks;
mod code;
mod constants;
mod generics;
mod io;
mod keeping;
mod names;
mod parameters;
mod queries;
mod range;
mod reason;
mod recall;
mod records;
mod rows;
mod schema;
mod side;
mod slots;
mod values;

use std::cell::RefCell;

use proc_macro2::{Ident, Literal, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use crate::diagnostic::Diagnostic;
use crate::options::Target;
use crate::plan::{Plan, RoutineId};
use crate::spelling::visible;
use crate::table::Table;
use constants::Constants;
use generics::Generics;
pub use names::row_type;
use names::{Names, Purpose};
use side::Side;

/// Writes code for one [`Side`] of the generated module.
struct Emitter<'a> {
    plan: &'a Plan,
    /// The path of the `allog` crate, as the user's scope has it.
    runtime: &'a TokenStream,
    side: Side,
    /// The path of that crate's hidden module.
    rt: TokenStream,
    prelude: Prelude,
    shared: &'a Shared,
}

/// What the emitters of both sides must agree on.
struct Shared {
    module: Ident,
    generics: Generics,
    /// The statics that describe the program, its live rules, and the same for proofs.
    program: Ident,
    live: Ident,
    reasoning: Ident,
    /// The function of each routine, and where it stands.
    functions: Table<RoutineId, (Ident, Side)>,
    names: RefCell<Names>,
    constants: RefCell<Constants>,
}

/// `Ok`, `Some` and `None`, which the user's scope may have given other meanings.
struct Prelude {
    ok: TokenStream,
    some: TokenStream,
    none: TokenStream,
}

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// The same tokens, for which rustc shows an error at `span`, and not at the whole macro call.
fn shown_at(tokens: TokenStream, span: Span) -> TokenStream {
    let moved = |mut token: TokenTree| {
        token.set_span(token.span().located_at(span));
        token
    };
    tokens.into_iter().map(moved).collect()
}

/// Doc attributes, one for each line.
fn docs(text: &str) -> TokenStream {
    let lines =
        text.lines().map(|line| if line.is_empty() { String::new() } else { format!(" {line}") });
    quote!(#(#[doc = #lines])*)
}

/// A rule's text and where it is written. `cargo test` runs whatever Markdown takes for code, so
/// neither a rule's strings nor a file's name may start a line or an indented block.
fn rule_docs(text: &str, origin: &str) -> TokenStream {
    let is_plain = origin.chars().all(|c| c.is_alphanumeric() || "_-.:".contains(c));
    let origin = if is_plain { origin.to_owned() } else { format!("`{}`", visible(origin)) };
    docs(&format!("`{}`\n\n{origin}", visible(text)))
}

/// `describe` gives the text of an error that only rustc can decide on.
pub fn emit(
    plan: &Plan,
    runtime: &TokenStream,
    describe: &dyn Fn(&Diagnostic) -> String,
) -> TokenStream {
    let mut names = Names::new(plan);
    let functions = (plan.routines.iter())
        .map(|it| (names.unique(&names::snake(&it.name)), Side::of_routine(plan, it)))
        .collect();
    let shared = Shared {
        module: names::module(&plan.program.name),
        generics: Generics::new(plan),
        program: names.unique("PROGRAM"),
        reasoning: names.unique("REASONING"),
        live: names.unique("LIVE"),
        functions,
        names: RefCell::new(names),
        constants: RefCell::default(),
    };
    let [inside, outside] =
        [Side::Inside, Side::Outside].map(|side| Emitter::new(plan, runtime, side, &shared));

    let entry = match plan.target {
        Target::Library { .. } => outside.api(),
        Target::Batch => outside.main(quote!(batch)),
        Target::Live => outside.main(quote!(live)),
    };
    let schema = inside.schema();
    let [routines, user_routines] = [&inside, &outside].map(Emitter::routines);
    // Constants come last, because each is declared only if something has referred to it.
    let [constants, user_constants] = [&inside, &outside].map(Emitter::constants);

    let (module, exported) = (&shared.module, inside.visibility_to_tables());
    let import = side::import_runtime(runtime, exported.as_ref());
    let (schema, user_schema) = match inside.home_of_tables() {
        Side::Inside => (Some(schema), None),
        Side::Outside => (None, Some(schema)),
    };
    let user_code = quote!(#user_constants #user_routines #user_schema);
    let holder = match inside.is_generic() {
        true => quote!(
            struct UserCode<Base>(::core::marker::PhantomData<Base>);
        ),
        false => quote!(
            enum UserCode {}
        ),
    };
    let holder = quote! {
        /// Holds the items that must see the scope around this module.
        pub(super) #holder
    };
    let (start, parameters) = (outside.implement(outside.holder()), inside.parameters_struct());
    let (holder, user_code) =
        (!user_code.is_empty()).then(|| (holder, quote!(#start { #user_code }))).unzip();
    let checks = outside.checks(describe);
    let (checking, checks) = (outside.checking(&checks), checks.declarations);
    quote! {
        #checking
        #entry
        mod #module {
            #import
            #exported use rt::*;
            #routines
            #holder
            #parameters
            #checks
            #constants
            #schema
        }
        #user_code
    }
}

impl<'a> Emitter<'a> {
    fn new(plan: &'a Plan, runtime: &'a TokenStream, side: Side, shared: &'a Shared) -> Self {
        let (rt, prefix) = match side {
            Side::Inside => (quote!(rt), TokenStream::new()),
            Side::Outside => (quote!(#runtime::__private), quote!(#runtime::__private::)),
        };
        let prelude = Prelude {
            ok: quote!(#prefix Ok),
            some: quote!(#prefix Some),
            none: quote!(#prefix None),
        };
        Self { plan, runtime, side, rt, prelude, shared }
    }

    /// The name of a local variable, which is the same throughout a function.
    fn local(&self, wanted: &str) -> Ident {
        self.shared.names.borrow_mut().local(self.side, Purpose::Own, wanted)
    }

    /// The path to an item that is declared on the side `home`.
    fn path(&self, name: &Ident, home: Side) -> TokenStream {
        let owner = match (self.side, home) {
            (Side::Inside, Side::Inside) => return quote!(#name),
            (Side::Outside, Side::Inside) => self.shared.module.to_token_stream(),
            // In a generic base only the tables do this, and they stand in the holder.
            (Side::Inside, Side::Outside) if self.is_generic() => quote!(Self),
            (Side::Inside, Side::Outside) => quote!(UserCode),
            (Side::Outside, Side::Outside) => self.holder(),
        };
        quote!(#owner::#name)
    }

    /// The type that has the items of the outside, as the user's scope names it.
    fn holder(&self) -> TokenStream {
        let (module, base) = (&self.shared.module, self.base_type());
        if self.is_generic() {
            quote!(#module::UserCode::<#base>)
        } else {
            quote!(#module::UserCode)
        }
    }

    fn main(&self, host: TokenStream) -> TokenStream {
        let engine = self.new_engine(quote!(printable));
        quote! {
            fn main() -> ::std::process::ExitCode {
                ::allog_host::#host(::std::boxed::Box::new(#engine))
            }
        }
    }
}
