//! Help for a variable that was perhaps meant as a parameter, or as a local of the function around
//! the macro. Only rustc knows of those, so the help is given wherever there could be one.

use std::collections::BTreeMap;

use syn::ext::IdentExt;

use crate::diagnostic::Diagnostic;
use crate::program::Program;
use crate::source::Location;

/// Adds it to all that was found at such a variable, since only one finding may be shown.
pub fn advise(diagnostics: &mut [Diagnostic], program: &Program) {
    let stranger = |it: &Diagnostic| Some((it.at.extent().start, it.stranger.clone()?));
    let strangers: BTreeMap<_, _> = diagnostics.iter().filter_map(stranger).collect();
    let base = &program.name;
    for found in diagnostics {
        let Some(name) = strangers.get(&found.at.extent().start) else { continue };
        if program.signature.parameters.iter().any(|it| it.name.unraw() == name) {
            found.help = vec![format!("the parameter is written `self.{name}`")];
        } else if matches!(found.at, Location::Tokens(..)) {
            found.help.push(format!(
                "rules cannot see a local variable; to pass one, declare a parameter, as in \
                 `struct {base} {{ {name}: … }}`, and write `self.{name}`"
            ));
        }
    }
}
