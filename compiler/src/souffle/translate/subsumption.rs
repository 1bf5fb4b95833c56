//! `r(…) <= r(…) :- body.` as `#[drop]` rules.

use crate::program::{Atom, Comparison, Rule, Step, Term};

/// The rules that drop the first proposition of `rule` if the second is another fact and the rest
/// of the body holds.
pub fn rules(mut rule: Rule) -> Vec<Rule> {
    let atoms: Vec<Atom> = rule.body.iter().filter_map(Step::atom).take(2).cloned().collect();
    let [loser, winner] = &atoms[..] else { unreachable!("a subsumption compares two facts") };
    (rule.heads, rule.drops) = (vec![loser.clone()], true);
    let mut differences = Vec::new();
    for (one, other) in loser.terms.iter().zip(&winner.terms) {
        let is_pair = |left: &Term, right: &Term| left == one && right == other;
        let tells_apart = |step: &Step| match step {
            Step::Compare(left, Comparison::Lt | Comparison::Gt | Comparison::Ne, right) => {
                is_pair(left, right) || is_pair(right, left)
            }
            _ => false,
        };
        if one == other {
            continue;
        }
        if one.var().or(other.var()).is_none() || rule.body.iter().any(tells_apart) {
            return vec![rule];
        }
        differences.push(Step::Compare(one.clone(), Comparison::Ne, other.clone()));
    }
    let with = |difference| Rule { body: [&rule.body[..], &[difference]].concat(), ..rule.clone() };
    differences.into_iter().map(with).collect()
}
