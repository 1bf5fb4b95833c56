//! `when path { rules }`, whose path becomes a part of each rule.

use proc_macro2::Delimiter;

use super::cursor::Cursor;
use super::token::{self, Token};
use super::tree::{Clause, Rule, Step, StepKind};
use super::{Parser, Result, error, groups, items, path};
use crate::program::Arrow;

/// Of the path, which is copied into each rule.
const MAX_TOKENS: usize = 1000;

/// Whether a pair of braces before `next` is the block of a `when`, and no part of its path.
pub fn is_after_block(next: &[Token]) -> bool {
    match next {
        [bang, next, ..] if bang.is('!') => !next.is('='),
        [word, ..] if word.ident().is_some() => !word.is_any(&["as", "in", "else"]),
        [sign, ..] => ";#~".chars().any(|known| sign.is(known)),
        [] => true,
    }
}

impl Parser<'_, '_> {
    pub(super) fn when(&mut self, mut cursor: Cursor, header: Clause) -> Result<()> {
        let Some(block) = cursor.rest.last().and_then(|last| last.inside(Delimiter::Brace)) else {
            return Err(error(&header.at, "expected a path, and then rules in braces").into());
        };
        let written = cursor.part(cursor.rest.len() - 1);
        let expanded = self.expand(written.rest, false)?;
        let condition = written.over(&expanded);
        items::refuse_longer(condition.rest, MAX_TOKENS)?;
        let steps = path::steps(condition)?;
        let (first, was_inside) =
            (self.tree.rules.len(), std::mem::replace(&mut self.in_when, true));
        self.items(block);
        self.in_when = was_inside;
        let text = token::text(written.rest);
        for Rule { arrow, clause, .. } in &mut self.tree.rules[first..] {
            add_condition(&mut clause.path, &steps, *arrow == Arrow::IfAdded);
            clause.conditions.extend(groups::extents(&expanded));
            clause.is_assembled = true;
            clause.attributes.allowed.extend(&header.attributes.allowed);
            clause.text = format!("when {text} {{ {} }}", clause.text);
        }
        Ok(())
    }
}

/// Puts the condition first or, in a path that `is_keyed`, right after the key.
fn add_condition(path: &mut Vec<Step>, condition: &[Step], is_keyed: bool) {
    let key = path.iter().position(Step::has_key).filter(|_| is_keyed);
    if let Some(StepKind::Either(alternatives)) = key.map(|key| &mut path[key].kind) {
        return alternatives.iter_mut().for_each(|it| add_condition(&mut it.path, condition, true));
    }
    let key = key.map(|key| path.remove(key));
    path.splice(..0, key.into_iter().chain(condition.iter().cloned()));
}
