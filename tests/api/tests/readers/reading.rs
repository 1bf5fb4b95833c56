//! What a snapshot answers.

use std::collections::{BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use allog::{Base, Budget, Error, Reader, Snapshot, Truth};

use crate::{Outcome, sorted};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Badge(u8);

allog::rules! {
    #![explain]
    struct Family;
    #[inverse(child)]
    relation parent(Symbol, Symbol);
    relation sister(Symbol, Symbol);
    relation aunt(Symbol, Symbol);
    relation greeting(Symbol, Symbol);
    relation aunts(Symbol, usize);
    relation badge(Symbol, Badge);
    relation next_badge(Symbol, Badge);
    relation count_up(Symbol, u64);
    relation guests(u32);
    relation share(u32, u32);
    relation is_large();

    aunt(x, y) <- parent(x, p), sister(p, y);
    greeting(x, format!("Dear {y}")) <- aunt(x, y);
    aunts(x, n) <- parent(x, _), n = count { aunt(x, _) };
    next_badge(x, Badge(b.0 + 1)) <- badge(x, b);
    count_up(x, n + 1) <- count_up(x, n);
    share(n, 100u32.checked_div(n).expect("no zero")) <- guests(n);
    query cousins(x) = aunt(x, aunt), parent(cousin, aunt);
}

fn family() -> Result<Family, Error> {
    let mut kb = Family::new();
    kb.parent().extend([("John", "Mary"), ("Tim", "Sue")])?;
    kb.sister().extend([("Mary", "Sue"), ("Mary", "Ann")])?;
    Ok(kb)
}

#[test]
fn a_snapshot_has_every_way_to_read_and_keeps_its_time() -> Outcome {
    fn is_shared<T: Clone + Send + Sync + 'static>(_: &T) {}

    let mut kb = family()?;
    kb.badge().assert("John", Badge(1))?;
    kb.is_large().assert()?;
    // One goal is finished in the base, and the others are left to the reader.
    assert_eq!(kb.aunt().of("Tim")?.len(), 0);
    let snapshot: Snapshot<Family> = kb.snapshot()?;
    is_shared(&snapshot);
    kb.sister().retract("Mary", "Sue")?;
    kb.sister().assert("Sue", "Mary")?;
    kb.parent().assert("Eve", "Mary")?;
    kb.is_large().retract()?;

    assert!(snapshot.aunt().holds("John", "Sue")? && !kb.aunt().holds("John", "Sue")?);
    assert!(!snapshot.aunt().holds("Tim", "Mary")? && kb.aunt().holds("Tim", "Mary")?);
    assert!(snapshot.is_large().holds()? && !snapshot.parent().holds("Eve", "Mary")?);
    assert_eq!(sorted(snapshot.aunt().of("John")?), ["Ann", "Sue"]);
    assert_eq!(snapshot.aunt().of("Eve")?.len(), 0);
    assert_eq!(sorted(snapshot.aunt().scan()?), [("John", "Ann"), ("John", "Sue")]);
    assert_eq!(sorted(snapshot.parent().scan()?), [("John", "Mary"), ("Tim", "Sue")]);
    assert_eq!(sorted(snapshot.child().of("Mary")?), ["John"]);
    assert_eq!(sorted(snapshot.aunts().of("John")?), [2]);
    assert_eq!(sorted(snapshot.next_badge().of("John")?), [Badge(2)]);
    assert_eq!(snapshot.aunt().socratic("John")?, []);
    let cousins = snapshot.cousins("John")?.map(|row| (row.cousin, row.aunt));
    assert_eq!(sorted(cousins), [("Tim", "Sue")]);

    let proof = snapshot.aunt().why("John", "Sue")?.expect("it follows");
    assert!(proof.to_string().contains(r#"sister("Mary", "Sue")"#), "{proof}");
    assert!(snapshot.aunt().why_not("Eve", "Ann")?.is_some());
    assert_eq!(snapshot.aunt().ask("Eve", "Ann")?, Truth::Unknown);
    let about = snapshot.about("Mary")?.into_iter().map(|fact| fact.to_string());
    let expected =
        [r#"parent("John", "Mary")"#, r#"sister("Mary", "Ann")"#, r#"sister("Mary", "Sue")"#];
    assert_eq!(sorted(about), expected);
    assert!(format!("{snapshot:?}").contains("parent: 2 stored"));
    Ok(())
}

#[test]
fn reads_nest_and_computed_symbols_last_as_long_as_the_snapshot() -> Outcome {
    let snapshot = family()?.snapshot()?;
    let mut found = Vec::new();
    for (child, _) in snapshot.parent().scan()? {
        for greeting in snapshot.greeting().of(child)? {
            found.push((greeting, snapshot.aunt().of(child)?.len()));
        }
    }
    // So many new values that the reader's base is replaced.
    for number in 0..20_000 {
        assert!(!snapshot.greeting().holds("John", &format!("Dear {number}"))?);
    }
    assert_eq!(sorted(found), [("Dear Ann", 2), ("Dear Sue", 2)]);
    assert_eq!(sorted(snapshot.greeting().of("John")?), ["Dear Ann", "Dear Sue"]);
    Ok(())
}

#[test]
fn freeing_values_does_not_disturb_a_snapshot() -> Outcome {
    let (mut kb, mut snapshots) = (family()?, Vec::new());
    let name = |round: u32, at: u32| format!("{round}/{at}");
    for round in 0..6 {
        (0..3000).try_for_each(|at| kb.sister().assert("Sue", &name(round, at)).map(drop))?;
        snapshots.push((round, kb.snapshot()?));
        (0..3000).try_for_each(|at| kb.sister().retract("Sue", &name(round, at)).map(drop))?;
    }
    for (round, snapshot) in snapshots {
        let expected = sorted((0..3000).map(|at| format!("Dear {}", name(round, at))));
        assert_eq!(sorted(snapshot.greeting().of("Tim")?), expected);
    }
    Ok(())
}

#[test]
fn a_readers_budget_or_panic_is_its_own() -> Outcome {
    let mut kb = family()?;
    kb.count_up().assert("a", 0)?;
    kb.guests().extend([0, 4])?;
    let snapshot = kb.snapshot()?;
    let (limited, strict) = (Budget::new().facts(50), Budget::new().firings(0));
    let endless = snapshot.with_budget(limited.clone()).count_up().of("a").map(Iterator::count);
    assert!(matches!(endless, Err(Error::Exceeded { .. })));
    assert!(snapshot.with_budget(strict).aunt().of("John").is_err());
    assert_eq!(snapshot.aunt().of("John")?.len(), 2);

    assert!(catch_unwind(AssertUnwindSafe(|| snapshot.share().holds(0, 0))).is_err());
    assert!(snapshot.share().holds(4, 25)? && kb.share().holds(4, 25)?);

    kb.set_budget(limited);
    assert!(kb.snapshot()?.count_up().of("a").is_err());
    Ok(())
}

#[test]
fn no_snapshot_shows_a_part_of_a_transaction() -> Outcome {
    let mut kb = family()?;
    let inside = kb.transaction(|kb| kb.sister().retract("Mary", "Sue").and(kb.snapshot()));
    assert_eq!(inside.unwrap_err(), Error::InTransaction);
    assert!(kb.snapshot()?.aunt().holds("John", "Sue")?);
    Ok(())
}

#[test]
fn a_snapshot_has_the_assumptions_of_its_time() -> Outcome {
    let mut kb = family()?;
    kb.aunt().not().assert("Tim", "Ann")?;
    assert!(kb.sister().assume("Sue", "Mary")?);
    let snapshot = kb.snapshot()?;
    kb.pop()?;
    assert_eq!(snapshot.assumptions().len(), 1);
    assert!(snapshot.aunt().holds("Tim", "Mary")? && !kb.aunt().holds("Tim", "Mary")?);
    assert_eq!(snapshot.aunt().ask("Tim", "Ann")?, Truth::No);
    assert!(snapshot.aunt().not().holds("Tim", "Ann")? && snapshot.contradictions()?.is_empty());
    Ok(())
}

allog::rules! {
    struct Border;
    relation friend(Symbol, Symbol);
    relation vouched(Symbol);
    relation trusted(Symbol);
    relation about(Symbol);
    partition front { trusted }
    partition back { friend, vouched }

    vouched(x) <- friend(x, _);
    #[allow(incomplete)]
    trusted(x) <- vouched(x);
}

#[test]
fn socratic_completes_a_slot_for_every_thread() -> Outcome {
    let mut kb = Border::new();
    kb.friend().extend((0..400).map(|at| (at.to_string(), "Bob")))?;
    let snapshot = kb.snapshot()?;
    assert!(!snapshot.trusted().holds("0")?);
    let complete = |first: u32| {
        let names = (first..400).step_by(4).map(|at| at.to_string());
        names.for_each(|name| assert_eq!(snapshot.trusted().socratic(&name).unwrap().len(), 1));
    };
    thread::scope(|scope| (0..4).for_each(|first| _ = scope.spawn(move || complete(first))));
    let check =
        || (0..400).for_each(|at| assert!(snapshot.trusted().holds(&at.to_string()).unwrap()));
    thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(check)));
    assert!(!kb.trusted().holds("0")?);
    Ok(())
}

#[test]
fn a_relation_wins_over_an_operation_of_its_name() -> Outcome {
    let mut kb = Border::new();
    kb.about().assert("tea")?;
    let snapshot = kb.snapshot()?;
    assert!(snapshot.about().holds("tea")?);
    assert_eq!(Reader::about(&snapshot, "tea")?.len(), 1);
    Ok(())
}

allog::rules! {
    struct Calendar;
    relation booked(room: u32, day: u32);
    query next(room, day) = later = min(other) { booked(room, other), other > day };
}

#[test]
fn each_snapshot_has_the_ranges_of_its_time() -> Outcome {
    let (mut kb, mut random) = (Calendar::new(), fastrand::Rng::with_seed(1));
    // One slot is too large to copy, and those of the later rooms come after the first sorted copy.
    let mut model = BTreeSet::from_iter((0..3000).map(|at| (0, at * 997)));
    kb.booked().extend(model.iter().copied())?;
    let mut held = VecDeque::new();
    for commit in 0..150 {
        for _ in 0..40 {
            let (room, day) =
                (random.u32(..=commit / 2) * random.u32(..2), random.u32(..3_000_000));
            let old = model.range((room, day)..).next().copied().filter(|_| random.u8(..4) == 0);
            match old {
                Some(old) => assert_eq!(kb.booked().retract(old.0, old.1)?, model.remove(&old)),
                None => assert_eq!(kb.booked().assert(room, day)?, model.insert((room, day))),
            }
        }
        held.truncate(if commit % 50 == 49 { 0 } else { 3 });
        held.push_front((kb.snapshot()?, model.clone()));
        for (snapshot, model) in held.iter().cycle().take(40) {
            let (room, day) =
                (random.u32(..=commit / 2) * random.u32(..2), random.u32(..3_000_000));
            let expected = model.range((room, day + 1)..(room + 1, 0)).next().map(|it| it.1);
            assert_eq!(snapshot.next(room, day)?.next().map(|row| row.later), expected);
        }
    }
    Ok(())
}
