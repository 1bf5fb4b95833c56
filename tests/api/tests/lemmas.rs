//! What a lemma rests on, and what holds under an assumption.

use allog::{Base, Error, Step, Truth, Verdict};

use crate::Outcome;

allog::rules! {
    struct Town;
    relation locked(Symbol);
    relation enters(Symbol);
    relation steals(Symbol);
    enters(x), locked(x), !~steals(x) -> false;
    steals(x) -> enters(x);

    relation boasts(Symbol);
    boasts(x), !~boasts(x) -> false;

    relation licensed(Symbol);
    relation drives(Symbol);
    relation drunk(Symbol);
    drives(x), !licensed(x) -> false;
    drives(x), drunk(x), !licensed("the mayor") -> false;

    relation sick(Symbol);
    relation fever(Symbol);
    relation rests(Symbol);
    ~sick(x) -> ~fever(x);
    sick(x) -> rests(x);
}

#[test]
fn a_lemma_that_would_withdraw_its_own_ground_is_not_kept() -> Outcome {
    let mut kb = Town::new();
    kb.locked().assert("Bob")?;
    assert!(!kb.enters().assume("Bob")? && !kb.steals().assume("Bob")?);
    assert_eq!((kb.enters().ask("Bob")?, kb.steals().ask("Bob")?), (Truth::No, Truth::Unknown));
    kb.locked().retract("Bob")?;
    assert_eq!(kb.enters().ask("Bob")?, Truth::Unknown);
    Ok(())
}

#[test]
fn a_lemma_that_needs_its_own_absence_is_not_kept() -> Outcome {
    let mut kb = Town::new();
    assert!(!kb.boasts().assume("Bob")?);
    assert_eq!(kb.boasts().ask("Bob")?, Truth::Unknown);
    Ok(())
}

#[test]
fn an_assumption_holds_whatever_else_had_made_it_true() -> Outcome {
    let mut kb = Town::new();
    kb.fever().assert("Ann")?;
    assert_eq!(kb.sick().prove("Ann", 1)?, Verdict::Proved);
    kb.sick().assert("Bob")?;
    assert!(kb.sick().assume("Ann")? && kb.sick().assume("Bob")? && kb.sick().assume("Cy")?);
    assert!(kb.fever().retract("Ann")? && kb.sick().retract("Bob")? && !kb.sick().retract("Cy")?);
    for patient in ["Ann", "Bob", "Cy"] {
        assert!(kb.rests().holds(patient)?);
        let proof = kb.sick().why(patient)?.expect("it is assumed");
        assert!(matches!(proof.steps(), [Step::Assumed(_)]), "{proof}");
    }
    Ok(())
}

#[test]
fn a_contradiction_that_needed_a_retraction_leaves_no_lemma() -> Outcome {
    let mut kb = Town::new();
    kb.licensed().assert("Ann")?;
    kb.drives().assume("Ann")?;
    kb.licensed().retract("Ann")?;
    assert_eq!(kb.refuted().len(), 1);
    assert_eq!((kb.licensed().ask("Ann")?, kb.drives().ask("Ann")?), (Truth::Yes, Truth::Unknown));
    Ok(())
}

#[test]
fn a_needless_retraction_costs_no_lemma_and_an_assertion_counts_as_assumed() -> Outcome {
    let mut kb = Town::new();
    kb.licensed().extend(["Ann", "Bob"])?;
    kb.drives().assume("Ann")?;
    kb.licensed().retract("Bob")?;
    kb.drunk().assert("Ann")?;
    let proof = kb.drives().not().why("Ann")?.expect("it is a lemma").to_string();
    assert!(proof.contains(r#"drunk("Ann")  assumed"#) && !proof.contains("asserted"), "{proof}");
    Ok(())
}

#[test]
fn an_assertion_outlives_the_lemma_that_the_same_call_withdraws() -> Outcome {
    allog::rules! {
        struct Queue;
        relation waits(u8);
        ~waits(1), !waits(0) -> false;
    }
    let mut kb = Queue::new();
    assert!(!kb.waits().not().assume(1)?);
    kb.waits().extend([0, 1])?;
    assert!(kb.waits().holds(1)?);
    Ok(())
}

allog::rules! {
    #![backtrack(dependency)]
    struct Trip;
    relation packs(Symbol);
    relation rains();
    relation dry();
    dry() :- packs("shoes"), !rains();
    false :- packs("sandals"), !dry();
    packs("tent"), packs("hotel key") -> false;
}

#[test]
fn an_assumption_is_blamed_for_what_it_takes_away() -> Outcome {
    let mut kb = Trip::new();
    kb.packs().extend(["shoes", "sandals"])?;
    kb.packs().assume("book")?;
    assert!(!kb.rains().assume()?);
    assert_eq!((kb.assumptions().len(), kb.rains().ask()?), (1, Truth::No));
    Ok(())
}

#[test]
fn a_level_that_is_made_again_keeps_an_assertion_that_had_changed_nothing() -> Outcome {
    let mut kb = Trip::new();
    for assumption in ["tent", "book"] {
        kb.packs().assume(assumption)?;
        kb.packs().assert("map")?;
    }
    kb.packs().assert("hotel key")?;
    assert_eq!((kb.packs().ask("tent")?, kb.packs().ask("map")?), (Truth::No, Truth::Yes));
    Ok(())
}

#[test]
fn a_refused_search_names_what_the_user_wrote() {
    allog::rules! {
        #![explain]
        struct Mixed;
        #[equivalence]
        relation same(u8, u8);
        #[min]
        relation price(u8, u8);
        relation offer(u8, u8);
        #[drop]
        offer(a, b) :- offer(a, b), offer(c, d), c < a, d < b;
        relation person(Symbol);
        relation mother(Symbol, Symbol);
        relation woman(Symbol);
        person(x) -> the m: mother(x, m), woman(m);
    }
    let mut kb = Mixed::new();
    let refusals = [
        (kb.same().prove(1, 2, 1), "the `#[equivalence]` in "),
        (kb.price().prove(1, 2, 1), "a relation that keeps only some facts"),
        (kb.offer().prove(1, 2, 1), "a relation that keeps only some facts"),
        (kb.woman().prove("Ann", 1), "`the`"),
    ];
    for (refusal, what) in refusals {
        let Err(error @ Error::Unsound { .. }) = refusal else { panic!("{refusal:?}") };
        let start = format!("a proof by contradiction cannot use {what}");
        assert!(error.to_string().starts_with(&start), "{error}");
    }
}

#[test]
fn an_asserted_view_has_no_lemmas_but_rules_that_the_compiler_writes_see_them() -> Outcome {
    allog::rules! {
        struct Family;
        relation known(Symbol, Symbol);
        relation mother(Symbol, Symbol);
        #[asserted(mother)]
        relation stated(Symbol, Symbol);
        relation on_record(Symbol, Symbol);
        relation person(Symbol);
        relation woman(Symbol);
        known(x, m), ~mother(x, m) -> false;
        on_record(x, m) :- stated(x, m);
        person(x) -> the m: mother(x, m), woman(m);
    }
    let mut kb = Family::new();
    kb.known().assert("Ann", "Eve")?;
    assert!(!kb.mother().not().assume("Ann", "Eve")?);
    kb.person().assert("Ann")?;
    assert_eq!(Vec::from_iter(kb.woman().scan()?), ["Eve"]);
    assert!(!kb.on_record().holds("Ann", "Eve")?);
    kb.mother().assert("Ann", "Eve")?;
    assert!(kb.on_record().holds("Ann", "Eve")?);
    Ok(())
}
