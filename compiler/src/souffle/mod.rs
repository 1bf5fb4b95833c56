//! Soufflé's dialect, from `.dl` text to a checked [`Program`] of `:-` rules.
//!
//! ```text
//! text ─ preprocess ─ lexer ─ parser ─ components ─┬─ schema (types, relations, functors)
//!                                                  └─ expand ─ typing ─ rewrite ─ translate
//! ```
//!
//! A construct that means something simpler is a rewrite: of the [`tree`] in [`components`] and
//! [`expand`], and of typed rules in [`rewrite`]. The parser refuses by name whatever no later
//! stage handles.

mod components;
mod expand;
mod lexer;
mod names;
mod numbering;
mod parser;
mod preprocess;
mod rewrite;
mod schema;
mod singleton;
mod translate;
mod tree;
mod typing;

use crate::diagnostic::{Diagnostic, Fault, Level, Result};
use crate::options::Options;
use crate::program::{Magic, PerRelation, Program, Relation, RelationKind};
use crate::source::{FileId, ReadFile, Sources};
use crate::spelling;
use expand::Growth;
use rewrite::{Inliner, Relations, Rewriter};
use schema::Schema;
use translate::Output;
use tree::{Clause, Tree};

const MAX_ERRORS: usize = 100;

/// Reads a whole program, without the clauses that have errors.
pub fn read(
    file: FileId,
    options: &Options,
    sources: &mut Sources,
    read: &mut ReadFile,
    errors: &mut Vec<Diagnostic>,
) -> Program {
    let tree = match preprocess::run(file, &options.dialect, sources, read) {
        Ok(text) => components::expand(parser::parse(&text, sources, errors), errors),
        Err(fault) => {
            fault.report(errors);
            Tree::default()
        }
    };
    let (schema, relations) = Schema::new(&tree, options, errors);
    let typed = typed_rules(&tree.clauses, &schema, errors);
    let inliner = Inliner::new(&typed, &relations, &schema, options.target);
    let mut output = Output::new(Relations::new(relations));
    add_rules(typed, &inliner, Rewriter::new(options.target), &mut output, errors);
    numbering::finish(&mut output, &tree, options.target, errors);
    apply_magic_pragmas(&tree, &mut output.relations.all);
    Program {
        name: spelling::ident(&spelling::type_name(sources.path(file))),
        visibility: syn::Visibility::Public(Default::default()),
        signature: Default::default(),
        docs: Vec::new(),
        relations: output.relations.all,
        partitions: Vec::new(),
        facts: output.facts,
        rules: output.rules,
        queries: Vec::new(),
        allowed: Vec::new(),
        explains: false,
        backtracks_by_dependency: false,
    }
}

/// `*` takes in the helpers too. A refusal prevails, whether a pragma or a qualifier makes it.
fn apply_magic_pragmas(tree: &Tree, relations: &mut PerRelation<Relation>) {
    for (name, magic) in &tree.magic {
        let named = relations.iter_mut().filter(|it| name == "*" || *name == it.name);
        named.filter(|it| it.magic != Magic::Refused).for_each(|it| it.magic = *magic);
    }
}

/// Whether there are so many errors that looking for more would only take time.
fn is_hopeless(errors: &[Diagnostic]) -> bool {
    errors.iter().filter(|it| it.level == Level::Error).nth(MAX_ERRORS - 1).is_some()
}

/// Text that can stand in a comment of generated code, where a line break would end the comment
/// and rustc refuses marks that change the direction of writing.
fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown
}

fn typed_rules<'a>(
    clauses: &'a [Clause],
    schema: &Schema,
    errors: &mut Vec<Diagnostic>,
) -> Vec<(typing::Rule, &'a Clause)> {
    let (mut found, mut growth) = (Vec::new(), Growth::default());
    for clause in clauses {
        let typed =
            |(head, body): (_, Vec<_>)| Ok((typing::rule(head, &body, clause, schema)?, clause));
        let outcome = expand::rules(clause).and_then(|rules| {
            growth.add(rules.len(), &clause.at)?;
            rules.into_iter().map(typed).collect::<Result<Vec<_>>>()
        });
        match outcome {
            Ok(rules) => {
                singleton::warn(clause, errors);
                found.extend(rules);
            }
            Err(fault) => {
                fault.report(errors);
                if growth.is_spent() || is_hopeless(errors) {
                    return Vec::new();
                }
            }
        }
    }
    found
}

fn add_rules(
    typed: Vec<(typing::Rule, &Clause)>,
    inliner: &Inliner,
    mut rewriter: Rewriter,
    output: &mut Output,
    errors: &mut Vec<Diagnostic>,
) {
    let mut growth = Growth::default();
    for (rule, clause) in typed {
        if inliner.replaces(rule.head.relation) {
            output.relations.all[rule.head.relation].kind = RelationKind::Helper;
            continue;
        }
        let outcome = inliner.expand(rule, &clause.at).and_then(|rule| {
            let rules = rewriter.rules(rule, clause, &mut output.relations)?;
            growth.add(rules.len(), &clause.at)?;
            rules.iter().try_for_each(|rule| output.add(rule, clause))
        });
        if let Err(fault) = outcome {
            fault.report(errors);
            if growth.is_spent() || is_hopeless(errors) {
                return;
            }
        }
    }
}
