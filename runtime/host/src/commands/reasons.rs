//! Proofs and contradictions, as JSON and as notes on standard error.
//!
//! A proof can be very long, so a note shows only its first lines.

use allog::{Proof, Rule, Step, WhyNot};

use super::reply::{json_list, json_string};

/// A note shows this many lines of a proof.
const MOST_LINES: usize = 40;

fn or_null(text: Option<impl ToString>) -> String {
    text.map_or("null".into(), |text| json_string(&text.to_string()))
}

fn rule_fields(rule: Option<Rule>) -> String {
    let (text, source) = (or_null(rule.map(Rule::text)), or_null(rule.map(Rule::source)));
    format!(r#""rule":{text},"source":{source}"#)
}

/// A list of steps, the conclusion first.
pub fn proof_json(proof: &Proof) -> String {
    json_list(proof.steps().iter().map(|step| {
        let reason = match step {
            Step::Asserted(_) => "asserted",
            Step::Assumed(_) => "assumed",
            Step::Derived { .. } => "rule",
            Step::Lemma { .. } => "lemma",
            Step::Contradiction { .. } => "contradiction",
            _ => "condition",
        };
        let fact = match step {
            Step::Contradiction { .. } => "false".into(),
            _ => step.fact().map_or_else(|| step.to_string(), ToString::to_string),
        };
        let (fact, rule) = (json_string(&fact), rule_fields(step.rule()));
        let premises = json_list(step.premises().iter().map(ToString::to_string));
        format!(r#"{{"fact":{fact},"reason":"{reason}",{rule},"premises":{premises}}}"#)
    }))
}

/// A list of the rules that could conclude a fact.
pub fn attempts_json(why_not: &WhyNot) -> String {
    json_list(why_not.attempts.iter().map(|attempt| {
        let passed = json_list(attempt.passed.iter().map(|step| json_string(step)));
        let (rule, stop) = (rule_fields(Some(attempt.rule)), or_null(attempt.stops_at.as_ref()));
        format!(r#"{{{rule},"passed":{passed},"stops_at":{stop}}}"#)
    }))
}

/// What standard error says of a contradiction.
pub fn note(proof: &Proof) -> String {
    let text = proof.to_string();
    let shown = text.lines().take(MOST_LINES).collect::<Vec<_>>().join("\n");
    match text.lines().count().saturating_sub(MOST_LINES) {
        0 => format!("warning: {shown}"),
        more => format!("warning: {shown}\n  … and {more} more lines, which `why` shows"),
    }
}
