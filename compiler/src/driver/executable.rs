//! What only an executable needs to know of a program's inputs and outputs.

use quote::ToTokens;

use super::Compilation;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Expr, Functor, Io, Operator, Program, Rule, Step, Type, walk};
use crate::source::{Location, Sources};

/// Notes where each output with text in it is declared, for the error if it would not read back.
pub fn locate_outputs(program: &mut Program, sources: &Sources) {
    for relation in program.relations.iter_mut() {
        let mut types = relation.columns.iter().map(|column| &column.ty);
        if let (Some(io), &Location::Text(file, ref bytes)) =
            (relation.outputs.first_mut(), &relation.at)
            && types.any(|ty| matches!(ty, Type::Symbol | Type::Char) || ty.is_custom())
        {
            let name = sources.path(file).file_name().unwrap_or_default();
            io.origin =
                format!("{}:{}", name.display(), sources.line_and_column(file, bytes.start).0);
        }
    }
}

/// Refuses generics and parameters, which only Rust code can fill in.
pub fn refuse_signature(program: &Program, errors: &mut Vec<Diagnostic>) {
    let (base, signature) = (&program.name, &program.signature);
    let (at, message, instead) = match (signature.parameters.first(), &signature.at) {
        (_, Some(at)) if signature.is_generic() => (
            at,
            format!("`{base}` is generic, and an executable needs its types"),
            "name the types",
        ),
        (Some(first), _) => (
            &first.at,
            format!("an executable cannot be given the parameter `{}`", first.name),
            "put the value in a relation, which a file or a command can fill",
        ),
        _ => return,
    };
    let help = format!("use the rules from Rust, through `rules!` or `build.rs`; or {instead}");
    errors.push(Diagnostic::new(Code::Unsupported, at, message).help(help));
}

/// Whether a rule uses `match`.
fn has_pattern(rule: &Rule) -> bool {
    fn matches(expr: &Expr) -> bool {
        matches!(expr.operator(), Some(Operator::Functor(Functor::Match)))
            || expr.operands().iter().any(matches)
    }
    let mut found = false;
    walk(&rule.body, &mut |step, _| {
        if let Step::Test(expr) | Step::Let(_, expr) = step {
            // A `.all` file, such as a lowered one, calls it as Rust.
            found |= matches(expr)
                || expr.written().is_some_and(|rust| {
                    rust.to_token_stream().to_string().contains("souffle :: matches")
                });
        }
    });
    found
}

impl Compilation {
    /// The features of `allog-host` that an executable of this program needs.
    pub fn host_features(&self) -> Vec<&'static str> {
        let relations = self.written.iter().flat_map(|program| &program.relations);
        let all: Vec<&Io> = relations.flat_map(|it| it.inputs.iter().chain(&it.outputs)).collect();
        let features = [
            ("encodings", all.iter().any(|io| io.get("encoding").is_some())),
            ("regex", self.written.iter().flat_map(|program| &program.rules).any(has_pattern)),
            ("sqlite", all.iter().any(|io| io.text("io") == Some("sqlite"))),
        ];
        features.into_iter().filter_map(|(name, is_needed)| is_needed.then_some(name)).collect()
    }
}
