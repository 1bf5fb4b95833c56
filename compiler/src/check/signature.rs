//! Checks the parameters of a base, and that rules read only those.

use syn::ext::IdentExt;

use super::{duplicate, report, types};
use crate::diagnostic::{Code, Diagnostic, suggest};
use crate::program::{Parameter, Signature};
use crate::syntax::tree::{Name, Tree};

pub fn check(tree: &Tree, base: &syn::Ident, errors: &mut Vec<Diagnostic>) -> Signature {
    let header = tree.headers.first();
    let written = header.and_then(|it| it.parameters.as_deref()).unwrap_or_default();
    let names: Vec<String> = written.iter().map(|it| it.name.unraw().to_string()).collect();
    let mut parameters = Vec::new();
    for (parameter, name) in written.iter().zip(&names) {
        if let Some(first) = names[..parameters.len()].iter().position(|other| other == name) {
            let what = format!("parameter `{name}`");
            errors.push(duplicate(&what, &parameter.at, &written[first].at));
        }
        report(types::of_parameter(&parameter.ty), errors);
        parameters.push(Parameter {
            name: parameter.name.clone(),
            ty: types::of(&parameter.ty.syntax),
            docs: parameter.docs.clone(),
            at: parameter.at.clone(),
        });
    }
    let are_known = !tree.partial && header.is_none_or(|it| it.parameters.is_some());
    let unknown = tree.parameters_read.iter().filter(|it| are_known && !names.contains(&it.text));
    errors.extend(unknown.map(|Name { text, at }| {
        let message = format!("`{base}` has no parameter `{text}`");
        let found = Diagnostic::new(Code::UnboundVariable, at, message);
        let found = suggest(found, text, names.iter().map(String::as_str));
        match found.helps().is_empty() {
            true => found.help(format!("declare it: `struct {base} {{ {text}: … }}`")),
            false => found,
        }
    }));
    let generics = header.map(|it| it.generics.clone()).unwrap_or_default();
    Signature { generics, parameters, at: header.map(|it| it.at.clone()), ..Signature::default() }
}
