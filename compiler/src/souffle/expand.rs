//! Rewrites several heads, disjunction and negated groups into rules with one head and a list of
//! literals.
//!
//! That is disjunctive normal form, which can grow exponentially, so the number of rules has a
//! limit.

use super::tree::{self, Atom, Clause, Formula, Literal};
use super::{Fault, Result};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::Comparison;
use crate::source::Location;

/// Multiplying out is exponential.
pub const MAX_RULES: usize = 1024;

/// The conditions that multiplying out may add to one clause.
const MAX_COPIES: usize = 32 * MAX_RULES;

/// The rules that it may add to a whole program.
const MAX_GROWTH: usize = 10_000;

/// Counts the rules that a program has gained.
#[derive(Default)]
pub struct Growth(usize);

impl Growth {
    /// One rule has become so many.
    pub fn add(&mut self, rules: usize, at: &Location) -> Result<()> {
        self.0 += rules.saturating_sub(1);
        if !self.is_spent() {
            return Ok(());
        }
        let message = format!(
            "a program to which disjunctions and heads add more than {MAX_GROWTH} rules is not supported"
        );
        let help = "give its largest disjunctions relations of their own";
        Err(Diagnostic::new(Code::Unsupported, at, message).help(help).into())
    }

    pub fn is_spent(&self) -> bool {
        self.0 > MAX_GROWTH
    }
}

/// A literal, and whether it must hold or must not.
type Signed<'a> = (&'a Literal, bool);

pub fn too_many_rules(at: &Location) -> Fault {
    let message = format!(
        "a clause that multiplies out to more than {MAX_RULES} rules, or to {MAX_COPIES} \
         conditions, is not supported"
    );
    let help = "give one of its disjunctions a relation of its own";
    Diagnostic::new(Code::Unsupported, at, message).help(help).into()
}

/// Heads are separated too, because a division by zero in one must not stop the others.
pub fn rules(clause: &Clause) -> Result<Vec<(&Atom, Vec<Literal>)>> {
    let bodies = bodies(&clause.body, clause.heads.len(), &clause.at)?;
    let with_head = |head| bodies.iter().map(move |body| (head, body.clone()));
    Ok(clause.heads.iter().flat_map(with_head).collect())
}

/// The alternatives of a formula, each of which is going to be used `copies` times.
pub fn bodies(formula: &Formula, copies: usize, at: &Location) -> Result<Vec<Vec<Literal>>> {
    let size = |literal: &Literal| 1 + tree::parts(literal.operands()).len() / 8;
    let is_small = |bodies: &Vec<Vec<Signed>>| {
        bodies.iter().flatten().map(|it| size(it.0)).sum::<usize>() * copies <= MAX_COPIES
    };
    let bodies = alternatives(formula, true, MAX_RULES / copies).filter(is_small);
    Ok(bodies.ok_or_else(|| too_many_rules(at))?.iter().map(|body| literals(body)).collect())
}

/// The ways in which the formula has the truth value `holds`, unless there are more than `limit`.
fn alternatives(formula: &Formula, holds: bool, limit: usize) -> Option<Vec<Vec<Signed<'_>>>> {
    let found = match (formula, holds) {
        (Formula::Literal(literal), _) => vec![vec![(literal, holds)]],
        (Formula::Not(inner), _) => alternatives(inner, !holds, limit)?,
        (Formula::All(parts), true) | (Formula::Any(parts), false) => {
            let mut product = vec![Vec::new()];
            for part in parts {
                let ends = alternatives(part, holds, limit / product.len())?;
                if let [end] = &ends[..] {
                    product.iter_mut().for_each(|start: &mut Vec<_>| start.extend(end));
                    continue;
                }
                let extend = |start: &Vec<_>| -> Vec<_> {
                    ends.iter().map(|end| [&start[..], end].concat()).collect()
                };
                product = product.iter().flat_map(extend).collect();
            }
            product
        }
        (Formula::Any(parts), true) | (Formula::All(parts), false) => {
            let mut sum = Vec::new();
            for part in parts {
                sum.extend(alternatives(part, holds, limit - sum.len())?);
            }
            sum
        }
    };
    (found.len() <= limit).then_some(found)
}

fn literals(body: &[Signed]) -> Vec<Literal> {
    let signed = |&(literal, holds): &Signed| match literal.clone() {
        literal if holds => literal,
        Literal::Atom(atom) => Literal::Negated(atom),
        Literal::Negated(atom) => Literal::Atom(atom),
        Literal::Text(test, operands, holds) => Literal::Text(test, operands, !holds),
        Literal::Truth(truth) => Literal::Truth(!truth),
        Literal::Compare(left, test, right) => Literal::Compare(left, opposite(test), right),
    };
    body.iter().map(signed).collect()
}

fn opposite(test: Comparison) -> Comparison {
    match test {
        Comparison::Eq => Comparison::Ne,
        Comparison::Ne => Comparison::Eq,
        Comparison::Lt => Comparison::Ge,
        Comparison::Le => Comparison::Gt,
        Comparison::Gt => Comparison::Le,
        Comparison::Ge => Comparison::Lt,
    }
}
