//! The text by which an explanation shows a step that is no proposition.

use proc_macro2::TokenStream;

use super::path::{Printer, relation_names};
use crate::plan::{Condition, Plan};
use crate::program::{PerRelation, Step};

/// Prints the conditions of one plan.
pub struct Conditions<'a> {
    plan: &'a Plan,
    runtime: &'a TokenStream,
    /// What the user knows each relation as.
    names: PerRelation<String>,
}

impl<'a> Conditions<'a> {
    pub fn new(plan: &'a Plan, runtime: &'a TokenStream) -> Self {
        let own = relation_names(&plan.program);
        let name = |id| own[plan.relations[id].note.stands_for.unwrap_or(id)].clone();
        Self { plan, runtime, names: own.ids().map(name).collect() }
    }

    /// Text and names of variables by turns, so that the runtime can put values in for the names.
    pub fn pieces(&self, Condition { rule, step }: &Condition) -> Vec<String> {
        let rule = &self.plan.program.rules[*rule];
        let name = |var: usize| rule.variables[var].name.to_string();
        let text = match step {
            Step::Let(frame, value) if value.makes_frame() => {
                format!("{} is a new frame", name(frame.binds[0]))
            }
            _ => Printer::new(&self.plan.program, &self.names, rule, self.runtime).step(step),
        };
        let names: Vec<String> = step.vars().into_iter().map(name).collect();
        cut_at_variables(text.strip_prefix("let ").unwrap_or(&text), &names)
    }
}

/// Cuts the text of a step at the variables in `names`.
fn cut_at_variables(text: &str, names: &[String]) -> Vec<String> {
    let (mut pieces, mut rest) = (vec![String::new()], text);
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => {
                let mut is_escaped = false;
                let closes = |c: char| {
                    let is_plain = !is_escaped;
                    is_escaped = is_plain && c == '\\';
                    is_plain && c == first
                };
                rest[1..].find(closes).map_or(1, |at| at + 2)
            }
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        let before = pieces.last_mut().expect("there is a first");
        let lead = before.trim_end();
        let is_member = lead.ends_with('.') && !lead.ends_with("..") || lead.ends_with("::");
        if names.iter().any(|name| name == token)
            && !is_member
            && !rest.trim_start().starts_with('(')
        {
            pieces.extend([token.to_owned(), String::new()]);
        } else {
            before.push_str(token);
        }
    }
    pieces
}
