//! Rewrites several heads, disjunction and negated groups into rules with one head and a list of
//! literals.

use super::Result;
use super::tree::{Atom, Clause, Formula, Literal};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::Comparison;

/// Multiplying out is exponential.
const MAX_RULES: usize = 1024;

/// A literal, and whether it must hold or must not.
type Signed<'a> = (&'a Literal, bool);

/// Heads are separated too, because a division by zero in one must not stop the others.
pub fn rules(clause: &Clause) -> Result<Vec<(&Atom, Vec<Literal>)>> {
    let bodies = alternatives(&clause.body, true, MAX_RULES / clause.heads.len());
    let Some(bodies) = bodies else {
        let message =
            format!("a clause that stands for more than {MAX_RULES} rules is not supported");
        let help = "give one of its disjunctions a relation of its own";
        return Err(Diagnostic::new(Code::Unsupported, &clause.at, message).help(help).into());
    };
    let with_head = |head| bodies.iter().map(move |body| (head, literals(body)));
    Ok(clause.heads.iter().flat_map(with_head).collect())
}

/// The literals of a formula that has no alternatives.
pub fn conjunction(formula: &Formula) -> Option<Vec<Literal>> {
    alternatives(formula, true, 1)?.first().map(|body| literals(body))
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
