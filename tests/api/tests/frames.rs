//! Inverses, `when`, and heads that make frames.

use std::collections::BTreeSet;

use allog::{Base, Budget, Error};

use crate::{Outcome, sorted};

allog::rules! {
    struct Town;
    relation person(Symbol);
    relation orphan(Symbol);
    relation bore(Symbol, Symbol);
    relation gives(Symbol, Symbol);
    #[inverse(child)]
    relation mother(Symbol, Symbol);
    relation woman(Symbol);
    #[inverse(gift_by)]
    relation giver(Symbol, Symbol);
    relation taker(Symbol, Symbol);
    relation wish(Symbol, Symbol);
    relation kind(Symbol, Symbol);

    child(m, c) <- bore(m, c);
    person(x), !orphan(x) -> the m: mother(x, m), woman(m);
    when person(x) {
        gives(x, y) -> some gift: giver(gift, x), taker(gift, y);
        some gift: wish(x, gift) <- orphan(x);
        kind(x, y) :- giver(gift, x), taker(gift, y), orphan(y);
    }
}

/// A fact that can be asserted: a relation's number, and two names of which it may use one.
type Stated = (u8, &'static str, &'static str);

const NAMES: [&str; 3] = ["Ann", "Bob", "Cy"];

fn change(kb: &mut Town, (relation, a, b): Stated, is_asserted: bool) -> Result<bool, Error> {
    match (relation, is_asserted) {
        (0, true) => kb.person().assert(a),
        (0, false) => kb.person().retract(a),
        (1, true) => kb.orphan().assert(a),
        (1, false) => kb.orphan().retract(a),
        (2, true) => kb.gives().assert(a, b),
        (2, false) => kb.gives().retract(a, b),
        (3, true) => kb.bore().assert(b, a),
        (3, false) => kb.bore().retract(b, a),
        (_, true) => kb.child().assert(b, a),
        (_, false) => kb.mother().retract(a, b),
    }
}

/// What the rules should give, with each made frame named without its digest. `None` if someone
/// who needs a mother has several.
fn model(stated: &BTreeSet<Stated>) -> Option<BTreeSet<String>> {
    let has = |relation, a, b| stated.contains(&(relation, a, b));
    let mut facts = BTreeSet::new();
    for x in NAMES {
        let real = NAMES.into_iter().filter(|m| has(3, x, m) || has(4, x, m));
        let mut mothers: Vec<String> = real.map(String::from).collect();
        if has(0, x, "") && !has(1, x, "") {
            match mothers.len() {
                0 => mothers.push(format!("mother({x})")),
                1 => {}
                _ => return None,
            }
            facts.insert(format!("woman {}", mothers[0]));
        }
        facts.extend(mothers.iter().map(|m| format!("mother {x} {m}")));
        if has(0, x, "") && has(1, x, "") {
            facts.insert(format!("wish {x} gift({x})"));
        }
        for y in NAMES.into_iter().filter(|y| has(0, x, "") && has(2, x, y)) {
            facts.extend([format!("giver gift({x}/{y}) {x}"), format!("taker gift({x}/{y}) {y}")]);
            facts.extend(has(1, y, "").then(|| format!("kind {x} {y}")));
        }
    }
    Some(facts)
}

fn contents(kb: &mut Town) -> Result<BTreeSet<String>, Error> {
    let plain = |name: &str| name.split('#').next().unwrap().to_owned();
    let pair = |relation, (a, b): (&str, &str)| format!("{relation} {} {}", plain(a), plain(b));
    let mut facts = Vec::from_iter(kb.woman().scan()?.map(|m| format!("woman {}", plain(m))));
    facts.extend(kb.mother().scan()?.map(|row| pair("mother", row)));
    facts.extend(kb.taker().scan()?.map(|row| pair("taker", row)));
    for x in NAMES {
        facts.extend(kb.gift_by().of(x)?.map(|gift| format!("giver {} {x}", plain(gift))));
        facts.extend(kb.wish().of(x)?.map(|gift| format!("wish {x} {}", plain(gift))));
        facts.extend(kb.kind().of(x)?.map(|y| format!("kind {x} {y}")));
    }
    let distinct = BTreeSet::from_iter(facts.iter().cloned());
    assert_eq!(distinct.len(), facts.len(), "two frames stand for the same values");
    Ok(distinct)
}

#[test]
fn random_changes_leave_what_the_rules_say() -> Outcome {
    let mut refusals = 0;
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut kb, mut stated) = (Town::new(), BTreeSet::new());
        for step in 0..60 {
            let (relation, is_asserted) = (random.u8(..5), random.bool());
            let [a, b] = [(); 2].map(|()| NAMES[random.usize(..3)]);
            let fact = (relation, a, if relation < 2 { "" } else { b });
            let mut next = stated.clone();
            _ = if is_asserted { next.insert(fact) } else { next.remove(&fact) };
            let context = format!("seed {seed}, step {step}: {fact:?} in {stated:?}");
            match change(&mut kb, fact, is_asserted) {
                Ok(_) => stated = next,
                Err(Error::SeveralFrames { .. }) if model(&next).is_none() => refusals += 1,
                Err(error) => panic!("{context}: {error}"),
            }
            assert_eq!(Some(contents(&mut kb)?), model(&stated), "{context}");
        }
    }
    assert!(refusals > 20, "{refusals}");
    Ok(())
}

#[test]
fn a_made_frame_has_one_name_in_every_base_and_can_be_passed_back() -> Outcome {
    let (mut loaded, mut live) = (Town::new(), Town::new());
    loaded.person().extend(["Bob", "Ann"])?;
    live.person().assert("Ann")?;
    let name = live.mother().of("Ann")?.next().unwrap().to_owned();
    assert_eq!(name, "mother(Ann)#85f262bc");
    assert_eq!(sorted(loaded.child().of(&name)?), ["Ann"]);
    live.person().assert(&name)?;
    assert!(live.mother().of(&name)?.all(|her| her.starts_with("mother(mother(Ann))#")));
    Ok(())
}

#[test]
fn loaded_facts_with_several_frames_are_an_error_until_one_goes() -> Outcome {
    let mut kb = Town::new();
    kb.person().extend(["Ann"])?;
    kb.mother().extend([("Ann", "Mary"), ("Ann", "Sue")])?;
    let error = kb.woman().holds("Sue").unwrap_err().to_string();
    assert!(error.starts_with("`the` finds several frames in frames.rs:"), "{error}");
    kb.mother().retract("Ann", "Mary")?;
    assert!(kb.woman().holds("Sue")?);
    Ok(())
}

#[test]
fn a_frame_is_read_with_its_derived_and_inverse_slots() -> Outcome {
    let mut kb = Town::new();
    kb.person().extend(["Ann", "Bob"])?;
    kb.bore().extend([("Ann", "Bob"), ("Eve", "Ann")])?;
    let shown = |facts: Vec<allog::Fact>| sorted(facts.iter().map(ToString::to_string));
    let own = shown(kb.about("Ann")?);
    let mothers = [r#"mother("Ann", "Eve")"#, r#"mother("Bob", "Ann")"#];
    assert_eq!(own[..3], [r#"bore("Ann", "Bob")"#, mothers[0], mothers[1]]);
    assert_eq!(own[3..], [r#"person("Ann")"#, r#"woman("Ann")"#]);
    let mut all = shown(kb.scan_about(&"Ann".to_owned())?);
    all.retain(|fact| !own.contains(fact));
    assert_eq!(all, [r#"bore("Eve", "Ann")"#]);
    assert!(kb.about("Nobody")?.is_empty() && kb.about(&7)?.is_empty());
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Rank {
    Mate,
}

allog::rules! {
    struct Lines;
    relation person(Symbol);
    relation father(Symbol, Symbol);
    relation ship(Symbol, Rank, f64);
    relation post(Symbol, Rank, Symbol);
    relation pay(Symbol, f64);
    relation captain(Symbol, Symbol);
    relation berths(Rank, u8);

    #[allow(endless)]
    person(x) -> some f: father(x, f), person(f);
    ship(s, rank, wage) -> some p: post(s, rank, p), pay(p, wage * 2.0);
    the c: captain(c, s) :- ship(s, _, _);
}

#[test]
fn a_budget_stops_endless_frames() -> Outcome {
    let mut kb = Lines::new();
    kb.set_budget(Budget::new().facts(5000));
    assert!(matches!(kb.person().assert("Adam"), Err(Error::Exceeded { .. })));
    assert_eq!(kb.father().scan()?.count(), 0);
    Ok(())
}

#[test]
fn a_frame_can_be_of_any_type() -> Outcome {
    let mut kb = Lines::new();
    kb.berths().assert(Rank::Mate, 44)?;
    assert_eq!(kb.about(&Rank::Mate)?[0].values[1], allog::Value::Integer(44));
    assert_eq!(kb.scan_about(&44)?.len(), 1);
    assert_eq!(kb.scan_about(&300)?.len(), 0);
    Ok(())
}

#[test]
fn frames_are_made_from_any_values_and_found_from_any_column() -> Outcome {
    let mut kb = Lines::new();
    kb.ship().assert("Argo", Rank::Mate, 1.5)?;
    let (post, pay) = kb.pay().scan()?.next().unwrap();
    assert!(post.starts_with("p(Argo/Mate/1.5)#") && pay == 3.0, "{post}");
    assert!(kb.captain().scan()?.next().unwrap().0.starts_with("captain(Argo)#"));
    kb.captain().assert("Jason", "Argo")?;
    assert_eq!(sorted(kb.captain().scan()?), [("Jason", "Argo")]);
    Ok(())
}

allog::rules! {
    #![explain]
    struct Guesses;
    relation person(Symbol);
    #[inverse(child)]
    relation mother(Symbol, Symbol);
    relation woman(Symbol);
    relation older(Symbol, Symbol);
    relation guess(u8);
    relation wrong(Symbol);

    person(x) -> the m: mother(x, m), woman(m);
    older(x, z) <- older(x, y), older(y, z);
    when woman(x) { older(x, y) <- child(x, y); }
    wrong(x) <- person(x), guess(0);
    ~wrong(x) <- person(x);
}

#[test]
fn a_made_frame_gives_way_to_an_assumed_one_until_that_is_popped() -> Outcome {
    let mut kb = Guesses::new();
    kb.person().assert("Ann")?;
    kb.older().assert("Ann", "Bob")?;
    let made = sorted(kb.woman().scan()?.map(String::from));
    kb.child().assume("Mary", "Ann")?;
    assert_eq!(sorted(kb.woman().scan()?), ["Mary"]);
    assert_eq!(sorted(kb.older().of("Mary")?), ["Ann", "Bob"]);
    kb.pop()?;
    assert_eq!(sorted(kb.woman().scan()?), made);
    assert_eq!(kb.older().of("Mary")?.len(), 0);
    assert_eq!(sorted(kb.older().of(&made[0])?), ["Ann", "Bob"]);
    Ok(())
}

#[test]
fn a_frame_is_read_from_the_base_that_refutations_leave() -> Outcome {
    let mut kb = Guesses::new();
    kb.person().assert("Ann")?;
    kb.guess().assume(0)?;
    for name in ["Bob", "Cy", "Di"] {
        kb.older().assume("Ann", name)?;
    }
    let known = kb.about("Ann")?;
    assert_eq!(kb.refuted().len(), 4);
    assert_eq!(kb.assumptions(), []);
    assert_eq!(known, kb.about("Ann")?);
    Ok(())
}
