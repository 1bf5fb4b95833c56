//! Generated code must compute what the compiler does when it folds constants. Clippy must have
//! nothing to say of that code either, whatever the operands.
#![cfg(test)]

use std::collections::BTreeSet;

allog::include_rules!("operators");

#[test]
fn rules_compute_what_constants_fold_to() {
    let mut base = Operators::new();
    let text = |(formula, values): (&str, &str)| format!("{formula} {values}");
    let computed: BTreeSet<String> = base.computed().scan().unwrap().map(text).collect();
    let folded: BTreeSet<String> = base.folded().scan().unwrap().map(text).collect();
    assert_eq!(Vec::from_iter(computed.symmetric_difference(&folded)), Vec::<&String>::new());
    assert!(computed.contains("/ -7 70 0 -7 -2 0 7 ") && computed.contains("masked "));
    assert!(computed.len() > 130, "{}", computed.len());
}
