//! Decides which of the stages' findings the user sees.

use std::collections::BTreeSet;

use crate::diagnostic::{Diagnostic, Level};
use crate::options::Options;
use crate::program::{Program, Rule};
use crate::source::{Location, Sources};

/// Leaves one error of a faulty rule and nothing else of it, merges repeats, applies `allow` and
/// `deny`, and puts the rest in source order.
pub fn sift(
    diagnostics: &mut Vec<Diagnostic>,
    written: &Program,
    options: &Options,
    sources: &Sources,
) {
    let queries = written.queries.iter().map(|query| &query.rule);
    let mut rules: Vec<_> =
        written.rules.iter().chain(queries).map(|r| (r.at.extent(), r)).collect();
    rules.sort_by_cached_key(|(extent, _)| extent.start);
    let rule_at = |at: &Location| -> Option<(usize, &Rule)> {
        let start = at.extent().start;
        let index = rules.partition_point(|(extent, _)| extent.start <= start).checked_sub(1)?;
        rules[index].0.contains(&start).then_some((index, rules[index].1))
    };
    // A group of steps lies outside the rule that uses it.
    let rule_of = |found: &Diagnostic| {
        rule_at(&found.at).or_else(|| sources.uses(&found.at).find_map(|used| rule_at(&used.at)))
    };

    let mut faulty = BTreeSet::new();
    diagnostics.retain(|diagnostic| {
        diagnostic.level < Level::Error
            || rule_of(diagnostic).is_none_or(|(index, _)| faulty.insert(index))
    });
    diagnostics.retain(|diagnostic| {
        let code = &diagnostic.code;
        let silenced = options.allow.contains(code)
            || written.allowed.contains(code)
            || rule_of(diagnostic).is_some_and(|(index, rule)| {
                faulty.contains(&index) || rule.allowed.contains(code)
            });
        diagnostic.level == Level::Error || !silenced
    });
    let mut seen = BTreeSet::new();
    diagnostics.retain_mut(|diagnostic| {
        diagnostic.show_uses(sources);
        seen.insert((diagnostic.at.extent().start, diagnostic.code, diagnostic.message.clone()))
    });
    for diagnostic in diagnostics.iter_mut().filter(|found| options.deny.contains(&found.code)) {
        diagnostic.level = Level::Error;
    }
    diagnostics.sort_by_cached_key(|diagnostic| diagnostic.at.extent().start);
}
