//! The rules of `allog:taxonomy`.

use crate::{Outcome, sorted};

allog::rules! {
    struct Zoo;
    include "allog:taxonomy";

    relation outside(Symbol, Symbol);
    outside(x, class) <- ~isa(x, class);

    subset("penguin", "bird"); subset("bird", "animal"); subset("cat", "mammal");
    subset("mammal", "animal"); disjoint("mammal", "bird");
    usually("animal", "moves", "walks"); usually("bird", "moves", "flies");
    usually("penguin", "moves", "swims"); usually("animal", "eats", "food");
}

fn values(kb: &mut Zoo, thing: &str, slot: &str) -> Result<Vec<String>, allog::Error> {
    let found = kb.has().of(thing)?.filter(|(other, _)| *other == slot);
    Ok(sorted(found.map(|(_, value)| value.to_owned())))
}

#[test]
fn membership_goes_up_and_exclusion_goes_down() -> Outcome {
    let mut kb = Zoo::new();
    kb.isa().assert("Tweety", "penguin")?;
    assert_eq!(sorted(kb.isa().of("Tweety")?), ["animal", "bird", "penguin"]);
    assert_eq!(sorted(kb.instance().of("animal")?), ["Tweety"]);
    assert_eq!(sorted(kb.kind_of().of("cat")?), ["animal", "mammal"]);
    assert_eq!(sorted(kb.outside().of("Tweety")?), ["cat", "mammal"]);
    kb.subset().retract("penguin", "bird")?;
    assert_eq!(sorted(kb.isa().of("Tweety")?), ["penguin"]);
    assert_eq!(kb.outside().of("Tweety")?.count(), 0);
    Ok(())
}

#[test]
fn the_nearest_class_wins_slot_by_slot() -> Outcome {
    let mut kb = Zoo::new();
    kb.isa().assert("Tweety", "bird")?;
    assert_eq!(values(&mut kb, "Tweety", "moves")?, ["flies"]);
    // The shorter way to `bird` makes it no nearer than `penguin`.
    kb.isa().assert("Tweety", "penguin")?;
    assert_eq!(values(&mut kb, "Tweety", "moves")?, ["swims"]);
    assert_eq!(values(&mut kb, "Tweety", "eats")?, ["food"]);
    kb.given().assert("Tweety", "moves", "skis")?;
    assert_eq!(values(&mut kb, "Tweety", "moves")?, ["skis"]);
    kb.given().retract("Tweety", "moves", "skis")?;
    kb.isa().retract("Tweety", "penguin")?;
    assert_eq!(values(&mut kb, "Tweety", "moves")?, ["flies"]);
    Ok(())
}

#[test]
fn unrelated_classes_that_disagree_give_a_conflict_and_no_value() -> Outcome {
    let mut kb = Zoo::new();
    kb.usually().extend([("quaker", "war", "against"), ("republican", "war", "for")])?;
    kb.usually().extend([("quaker", "votes", "yes"), ("republican", "votes", "yes")])?;
    kb.isa().extend([("Nixon", "quaker"), ("Nixon", "republican")])?;
    let conflicts =
        [("war", "against", "quaker", "republican"), ("war", "for", "republican", "quaker")];
    assert_eq!(sorted(kb.conflict().of("Nixon")?), conflicts);
    assert_eq!(sorted(kb.has().of("Nixon")?), [("votes", "yes")]);
    kb.subset().assert("quaker", "republican")?;
    assert_eq!(values(&mut kb, "Nixon", "war")?, ["against"]);
    // Equal classes do not hide each other.
    kb.subset().assert("republican", "quaker")?;
    assert_eq!(sorted(kb.conflict().of("Nixon")?), conflicts);
    Ok(())
}
