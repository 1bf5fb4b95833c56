//! Classical negation, the stack of assumptions, and proof by contradiction.

use std::panic::{AssertUnwindSafe, catch_unwind};

use allog::{Base, Budget, Error, Fact, Truth, Verdict};

use crate::Outcome;

allog::rules! {
    /// The two examples of the negation paper, and more.
    struct Garden;
    relation waters(Symbol, Symbol);
    relation bloom(Symbol);
    relation happy(Symbol);
    waters("Mary", "flowers"), bloom("flowers") -> happy("Mary");
    ~waters("Mary", "flowers") -> ~bloom("flowers");

    relation dry(Symbol);
    relation rained(Symbol);
    #[contrapositive]
    rained(x) -> ~dry(x);

    #[functional]
    relation colour(Symbol, Symbol);

    relation lawyer(Symbol);
    relation banker(Symbol);
    relation rich(Symbol);
    lawyer("John") | banker("John");
    rich(x) :- lawyer(x);
    rich(x) :- banker(x);

    relation plant(Symbol);
    relation weed(Symbol);
    relation sown(Symbol);
    weed(x) :- plant(x), !sown(x);
}

fn texts(facts: Vec<Fact>) -> Vec<String> {
    facts.iter().map(Fact::to_string).collect()
}

fn unhappy() -> Result<Garden, Error> {
    let mut kb = Garden::new();
    kb.happy().not().assert("Mary")?;
    Ok(kb)
}

#[test]
fn each_proof_needs_its_depth() -> Outcome {
    let mut kb = unhappy()?;
    assert_eq!(kb.happy().prove("Mary", 0)?, Verdict::Disproved);
    assert_eq!(kb.bloom().prove("flowers", 1)?, Verdict::Unknown);
    assert_eq!(kb.bloom().prove("flowers", 2)?, Verdict::Disproved);
    assert_eq!(kb.rich().prove("John", 1)?, Verdict::Unknown);
    assert_eq!(kb.rich().prove("John", 2)?, Verdict::Proved);
    assert_eq!(kb.lawyer().prove("John", usize::MAX)?, Verdict::Unknown);
    Ok(())
}

#[test]
fn a_refutation_pops_and_may_cascade() -> Outcome {
    let mut kb = unhappy()?;
    assert!(kb.bloom().assume("flowers")?);
    assert_eq!(texts(kb.assumptions()), [r#"bloom("flowers")"#]);
    assert!(!kb.waters().assume("Mary", "flowers")?);
    assert_eq!(texts(kb.refuted()), [r#"waters("Mary", "flowers")"#, r#"bloom("flowers")"#]);
    assert_eq!(kb.bloom().ask("flowers")?, Truth::No);
    assert_eq!(kb.waters().ask("Mary", "flowers")?, Truth::Unknown);
    assert_eq!(kb.pop(), Err(Error::NothingAssumed));
    Ok(())
}

#[test]
fn a_lemma_goes_with_its_grounds_only() -> Outcome {
    let mut kb = unhappy()?;
    kb.bloom().prove("flowers", 2)?;
    kb.happy().not().assert("John")?;
    kb.happy().not().retract("John")?;
    assert_eq!(kb.bloom().ask("flowers")?, Truth::No);
    kb.happy().not().retract("Mary")?;
    assert_eq!(kb.bloom().ask("flowers")?, Truth::Unknown);
    Ok(())
}

#[test]
fn a_contrapositive_runs_the_other_way() -> Outcome {
    let mut kb = Garden::new();
    kb.dry().assert("lawn")?;
    assert_eq!(kb.rained().ask("lawn")?, Truth::No);
    Ok(())
}

#[test]
fn a_contradiction_stays_until_a_cause_is_retracted() -> Outcome {
    let mut kb = Garden::new();
    kb.colour().assert("rose", "red")?;
    let Err(Error::Contradiction(proof)) = kb.colour().assert("rose", "white") else {
        panic!("a functional slot holds one value");
    };
    assert_eq!(proof.steps().iter().filter_map(allog::Step::fact).count(), 2);
    assert_eq!((kb.colour().of("rose")?.len(), kb.contradictions()?), (2, vec![proof]));
    assert_eq!(kb.rich().prove("John", 2)?, Verdict::Contradiction);
    kb.colour().retract("rose", "red")?;
    assert_eq!(kb.contradictions()?, []);
    Ok(())
}

#[test]
fn what_if_pops_however_it_ends() -> Outcome {
    let mut kb = Garden::new();
    let early: Outcome = kb.what_if(|kb| {
        kb.lawyer().not().assume("John")?;
        assert!(kb.banker().holds("John")?);
        Err(Error::NotANumber)
    });
    assert_eq!(early, Err(Error::NotANumber));
    let panics = |kb: &mut Garden| assert_eq!(kb.lawyer().assume("Ann"), Ok(false));
    assert!(catch_unwind(AssertUnwindSafe(|| kb.what_if(panics))).is_err());
    assert_eq!((kb.assumptions(), kb.rich().scan()?.len()), (vec![], 0));
    Ok(())
}

#[test]
fn a_search_honours_the_budget() -> Outcome {
    let mut kb = unhappy()?;
    kb.set_budget(Budget::new().firings(1));
    assert!(matches!(kb.bloom().prove("flowers", 2), Err(Error::Exceeded { .. })));
    kb.set_budget(Budget::new());
    assert_eq!((kb.assumptions(), kb.bloom().ask("flowers")?), (vec![], Truth::Unknown));
    Ok(())
}

#[test]
fn a_search_refuses_negation_as_failure() {
    let refused = Garden::new().weed().prove("nettle", 1);
    assert!(matches!(refused, Err(Error::Unsound { rule, .. }) if rule.contains("!sown(x)")));
}

#[test]
fn dependency_directed_backtracking_keeps_the_innocent() -> Outcome {
    allog::rules! {
        #![backtrack(dependency)]
        struct Trip;
        relation pack(Symbol);
        pack("tent"), pack("hotel key") -> false;
    }
    let mut kb = Trip::new();
    kb.pack().assume("tent")?;
    kb.pack().assume("book")?;
    kb.pack().assert("hotel key")?;
    assert_eq!(texts(kb.refuted()), [r#"pack("tent")"#]);
    assert_eq!(texts(kb.assumptions()), [r#"pack("book")"#]);
    assert_eq!(kb.pack().ask("tent")?, Truth::No);
    Ok(())
}

#[test]
fn a_lemma_that_rests_on_an_equivalence_goes_with_it() -> Outcome {
    allog::rules! {
        struct Aliases;
        #[equivalence]
        relation same(u8, u8);
        relation apart(u8, u8);
        false :- apart(x, y), same(x, y);
    }
    let mut kb = Aliases::new();
    kb.same().extend([(1, 2), (2, 3)])?;
    assert!(!kb.apart().assume(1, 3)?);
    kb.same().retract(2, 3)?;
    assert_eq!(kb.apart().ask(1, 3)?, Truth::Unknown);
    kb.apart().assert(1, 3)?;
    assert!(!kb.same().assume(2, 3)?);
    assert_eq!(kb.same().ask(2, 3)?, Truth::No);
    Ok(())
}

#[test]
fn a_least_value_is_no_ground_once_it_is_beaten() -> Outcome {
    allog::rules! {
        struct Shop;
        relation offer(u8, u32);
        #[min]
        relation price(u8, u32);
        relation buy(u8);
        price(item, p) :- offer(item, p);
        false :- buy(item), price(item, p), p > 10;
    }
    let mut kb = Shop::new();
    kb.offer().assert(1, 20)?;
    kb.price().assert(2, 20)?;
    assert!(matches!(kb.buy().prove(1, 1), Err(Error::Unsound { .. })));
    for item in [1, 2] {
        assert!(!kb.buy().assume(item)?);
        assert_eq!(kb.buy().ask(item)?, Truth::No);
        kb.offer().assert(item, 5)?;
        assert_eq!(kb.buy().ask(item)?, Truth::Unknown);
    }
    Ok(())
}
