//! A step that builds a record or takes one apart, and remembers its result by frames.

use proc_macro2::TokenStream;
use quote::quote;

use super::Prelude;
use super::body::{Place, Writer};
use super::code::Scope;
use super::names::mentions;
use crate::plan::{Op, Operand, uses};

impl Writer<'_> {
    /// Looks the step up in its memo, and otherwise runs it, which only a rule that is alone may do.
    pub fn recall(
        &mut self,
        (op, memo): (&Op, usize),
        rest: &[Op],
        scope: &mut Scope,
        place: &Place,
        out: &mut TokenStream,
    ) -> TokenStream {
        let (Prelude { some, none, .. }, cx) = (&self.emitter.prelude, self.cx.clone());
        let operands = |vars: &[_]| Vec::from_iter(vars.iter().copied().map(Operand::Var));
        let (inputs, wanted) = (self.frames(&operands(&op.uses()), scope, out), uses(rest));
        let results: Vec<_> = op.binds().into_iter().filter(|var| wanted.contains(var)).collect();
        let stem = results.first().map_or("record".into(), |&var| self.stem(var));
        let (memo, known) = (self.emitter.memo(memo, stem), self.emitter.local("known"));

        let (label, mut inside, mut steps) = (self.label("record"), scope.clone(), quote!());
        let fails = Place { skip: quote!(break #label #none;), ..place.clone() };
        let step = self.computation(op, rest, &mut inside, &fails, &mut steps);
        steps.extend(step);
        let frames = self.frames(&operands(&results), &mut inside, &mut steps);
        let label = mentions(&steps, &label.ident).then(|| quote!(#label:));

        let (results, skip) = (self.take(&results, rest, scope), &place.skip);
        quote! {
            let #known = match #cx.records.find(#memo, &#inputs) {
                #some(#known) => #known,
                #none => {
                    #cx.frames.alone()?;
                    let #known = #label { #steps #some(#frames) };
                    #cx.records.keep(#memo, &#inputs, #known)
                }
            };
            let #some([#(#results),*]) = #known else { #skip };
        }
    }
}
