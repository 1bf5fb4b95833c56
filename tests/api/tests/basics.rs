//! Asserting, asking and retracting.

use crate::{Outcome, sorted};

allog::rules! {
    pub struct Family;
    #[inverse(child)]
    relation parent(Symbol, Symbol);
    relation sister(Symbol, Symbol);
    relation aunt(Symbol, Symbol);
    relation born(who: Symbol, year: u16, place: Symbol);
    relation founder(Symbol);
    relation has_founder();

    aunt(x, y) <- parent(x, p), sister(p, y);
    has_founder() :- founder(_);

    founder("Eve");
    query cousins(x) = aunt(x, a), parent(c, a);
    query births(place) = born(who, year, place);
}

fn family() -> Result<Family, allog::Error> {
    let mut kb = Family::new();
    kb.parent().extend([("John", "Mary"), ("Tim", "Sue"), ("Tom", "Sue")])?;
    kb.sister().extend([("Mary", "Sue"), ("Mary", "Ann")])?;
    Ok(kb)
}

#[test]
fn the_example_of_the_manual() -> Outcome {
    let mut kb = Family::new();
    kb.parent().assert("John", "Mary")?;
    kb.sister().extend([("Mary", "Sue"), ("Mary", "Ann")])?;
    assert!(kb.aunt().holds("John", "Sue")?);
    assert_eq!(kb.aunt().of("John")?.count(), 2);
    kb.parent().retract("John", "Mary")?;
    assert!(!kb.aunt().holds("John", "Sue")?);
    assert_eq!(kb.aunt().of("John")?.count(), 0);
    Ok(())
}

#[test]
fn a_change_says_whether_the_fact_was_asserted() -> Outcome {
    let mut kb = family()?;
    assert!(!kb.parent().assert("John", "Mary")?);
    assert!(!kb.parent().retract("Nobody", "Mary")?);
    assert!(kb.aunt().holds("John", "Sue")?);
    assert!(!kb.aunt().retract("John", "Sue")?, "it is derived, not asserted");
    assert!(kb.aunt().holds("John", "Sue")?);
    Ok(())
}

#[test]
fn a_fact_that_is_asserted_and_derived_survives_the_loss_of_either() -> Outcome {
    let mut kb = family()?;
    assert!(kb.aunt().holds("John", "Sue")?);
    assert!(kb.aunt().assert("John", "Sue")?);
    let mut other = kb.clone();

    assert!(kb.aunt().retract("John", "Sue")?);
    assert!(kb.aunt().holds("John", "Sue")?);
    assert!(other.parent().retract("John", "Mary")?);
    assert_eq!(sorted(other.aunt().of("John")?), ["Sue"]);
    Ok(())
}

#[test]
fn rows_have_the_shape_of_their_columns() -> Outcome {
    let mut kb = Family::new();
    kb.born().extend([("Ann", 1970, "Oslo"), ("Sue", 1972, "Rome")])?;
    kb.founder().extend(["Adam"])?;
    assert_eq!(sorted(kb.born().of("Ann")?), [(1970, "Oslo")]);
    assert_eq!(sorted(kb.born().scan()?), [("Ann", 1970, "Oslo"), ("Sue", 1972, "Rome")]);
    assert_eq!(sorted(kb.founder().scan()?), ["Adam", "Eve"]);
    assert!(kb.has_founder().holds()?);
    assert_eq!(kb.has_founder().scan()?.len(), 1);
    Ok(())
}

#[test]
fn symbols_are_loaded_from_any_kind_of_text() -> Outcome {
    let mut kb = Family::new();
    let owned = vec![(String::from("a"), Box::<str>::from("b"))];
    kb.parent().extend(owned)?;
    kb.parent().extend((0..3).map(|number| (format!("child {number}"), "b")))?;
    kb.parent().extend(std::iter::empty::<(&str, &str)>())?;
    assert_eq!(sorted(kb.child().of("b")?), ["a", "child 0", "child 1", "child 2"]);
    Ok(())
}

#[test]
fn a_fact_of_the_program_is_in_every_new_base_and_can_be_retracted() -> Outcome {
    let mut kb = Family::default();
    assert!(kb.founder().retract("Eve")?);
    assert!(!kb.has_founder().holds()?);
    assert!(Family::default().has_founder().holds()?);
    Ok(())
}

#[test]
fn a_named_query_has_named_fields() -> Outcome {
    let mut kb = family()?;
    let cousins = kb.cousins("John")?.map(|row| (row.a, row.c));
    assert_eq!(sorted(cousins), [("Sue", "Tim"), ("Sue", "Tom")]);
    assert_eq!(kb.cousins("Nobody")?.len(), 0);

    kb.born().assert("Ann", 1970, "Oslo")?;
    let FamilyBirths { who, year } = kb.births("Oslo")?.next().unwrap();
    assert_eq!((who, year), ("Ann", 1970));
    Ok(())
}

#[test]
fn a_clone_goes_its_own_way() -> Outcome {
    let mut kb = family()?;
    assert_eq!(kb.aunt().of("John")?.len(), 2);
    let mut clone = kb.clone();
    clone.sister().retract("Mary", "Ann")?;
    kb.sister().assert("Mary", "Joy")?;
    assert_eq!(sorted(kb.aunt().of("John")?), ["Ann", "Joy", "Sue"]);
    assert_eq!(sorted(clone.aunt().of("John")?), ["Sue"]);
    Ok(())
}

#[test]
fn a_base_and_its_errors_have_the_usual_traits() -> Outcome {
    fn base<T: Clone + Default + std::fmt::Debug + Send + Sync + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    base::<Family>();
    error::<allog::Error>();

    let mut kb = family()?;
    let text = format!("{kb:?}");
    assert!(text.contains("Family") && text.contains("parent"), "{text}");
    let elsewhere = std::thread::spawn(move || kb.aunt().holds("John", "Ann"));
    assert!(elsewhere.join().unwrap()?);
    Ok(())
}

#[test]
fn the_macro_works_inside_a_function() -> Outcome {
    const LIMIT: u32 = 3;
    fn double(number: u32) -> u32 {
        number * 2
    }
    allog::rules! {
        struct Local;
        relation small(u32);
        relation twice(u32, u32);
        twice(x, double(x)) <- small(x), x < LIMIT;
    }
    let mut kb = Local::new();
    kb.small().extend([2, 3])?;
    assert_eq!(sorted(kb.twice().scan()?), [(2, 4)]);
    Ok(())
}
