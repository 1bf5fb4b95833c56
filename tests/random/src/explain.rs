//! Checks `why` and `why not` on programs with any kind of step.

use std::collections::BTreeSet;

use allog::__private::{Engine, Facts, RelationId, RelationKind, reason};
use allog::{Fact, Step};

/// How many facts of each relation are explained.
const SAMPLES: usize = 3;

/// Each proof must consist of facts that hold, end in facts that are asserted, and have no circle.
pub fn audit(engine: &mut Engine, is_lowered: bool) -> Result<(), String> {
    let relations = engine.schema().relations;
    if relations[0].opposite.is_none() {
        return Ok(());
    }
    let (mut holding, mut asserted, mut samples) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    engine.ready().map_err(|error| format!("{error:?}"))?;
    // In a lowered text, helpers are relations like any other, which proofs may name.
    let is_helper = |id: RelationId| relations[id].kind == RelationKind::Helper;
    let is_shown = |&id: &RelationId| {
        relations[id].kind == RelationKind::Declared
            || relations[id].name.starts_with("real_")
            || is_lowered && is_helper(id)
    };
    for id in (0..relations.len()).map(RelationId::at).filter(is_shown) {
        let (mut facts, mut rows) =
            (Facts::new(engine.scan(id).map_err(|it| format!("{it:?}"))?), Vec::new());
        while let Some(row) = facts.next_row() {
            rows.push(row.to_vec());
        }
        holding.extend(rows.iter().map(|row| Fact::of_row(engine.base(), id, row).to_string()));
        if relations[id].kind != RelationKind::Declared {
            continue;
        }
        let given = reason::asserted(engine, id);
        asserted.extend(given.iter().map(|row| Fact::of_row(engine.base(), id, row).to_string()));
        samples.extend(rows.iter().step_by(rows.len() / SAMPLES + 1).map(|row| (id, row.clone())));
    }
    for (id, row) in samples {
        let fact = Fact::of_row(engine.base(), id, &row);
        let proof = reason::why(engine, id, &row).map_err(|error| error.to_string())?;
        let proof = proof.ok_or(format!("{fact} has no proof"))?;
        let (steps, mut is_proved) = (proof.steps(), vec![false; proof.steps().len()]);
        let is_sound = |step: &Step| match step {
            Step::Asserted(fact) => asserted.contains(&fact.to_string()),
            Step::Derived { fact, .. } => holding.contains(&fact.to_string()),
            step => matches!(step, Step::Condition(_)),
        };
        while let Some(at) = (0..steps.len()).rfind(|&at| {
            !is_proved[at] && steps[at].premises().iter().all(|&premise| is_proved[premise])
        }) {
            is_proved[at] = true;
        }
        if steps[0].fact() != Some(&fact) || !is_proved[0] || !steps.iter().all(is_sound) {
            return Err(format!("this is no proof of {fact}:\n{proof}"));
        }
        if reason::why_not(engine, id, &row) != Ok(None) {
            return Err(format!("`why not` denies {fact}"));
        }
    }
    Ok(())
}
