//! The variables after `some` and `the`, each of which the parser has given a `let`.

use super::Result;
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Expr, Rule, Step, VarId};
use crate::syntax::tree;

pub fn refuse_attributes(written: &tree::Rule) -> Result<()> {
    let attributes = &written.clause.attributes;
    let (Some(made), true) =
        (written.heads.made.first(), attributes.contrapositive.is_some() || attributes.drops)
    else {
        return Ok(());
    };
    let attribute = if attributes.drops { "drop" } else { "contrapositive" };
    let message = format!("a `#[{attribute}]` rule cannot make a frame");
    Err(Diagnostic::new(Code::Unsupported, &made.at, message).into())
}

/// The positions in the body of the steps that make the frames.
pub fn making_steps(written: &tree::Rule, rule: &mut Rule) -> Result<Vec<usize>> {
    let makes = |step: &Step| matches!(step, Step::Let(_, it) if it.makes_frame());
    let mut positions: Vec<_> = (0..rule.body.len()).filter(|&at| makes(&rule.body[at])).collect();
    positions.drain(..positions.len().saturating_sub(written.heads.made.len()));
    for (&position, name) in positions.iter().zip(&written.heads.made) {
        let (earlier, [Step::Let(pattern, value), ..]) = rule.body.split_at_mut(position) else {
            continue;
        };
        if earlier.iter().any(|step| step.vars().contains(&pattern.binds[0])) {
            let message = format!("`{}` is a new frame, so the path cannot mention it", name.text);
            return Err(Diagnostic::new(Code::Duplicate, &name.at, message).into());
        }
        // A word in the arguments of a head's macro may have turned out to be no variable.
        if let Some(operator) = value.operator().cloned() {
            let variable = |&var: &VarId| Expr::variable(var, rule.variables[var].ty.clone());
            *value =
                Expr::apply(operator, value.uses.iter().map(variable).collect(), value.ty.clone());
        }
    }
    Ok(positions)
}
