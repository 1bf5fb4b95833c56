//! One writer and several readers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use allog::{Error, Shared};

use crate::Outcome;

allog::rules! {
    struct Bank;
    relation balance(account: u32, cents: i64);
    relation total(i64);
    relation open();
    total(n) :- open(), n = sum(c) { balance(_, c) };
    open();
}

#[test]
fn readers_see_whole_commits_in_order() -> Outcome {
    let mut kb = Bank::new();
    kb.balance().extend([(1, 0), (2, 0)])?;
    let bank = Shared::new(kb)?;
    let read = |bank: Shared<Bank>| {
        let mut last = 0;
        while last < 500 {
            let snapshot = bank.snapshot();
            let [cents] = Vec::from_iter(snapshot.balance().of(1)?)[..] else { panic!("not one") };
            assert!(cents >= last && snapshot.balance().holds(2, -cents)?);
            assert!(snapshot.total().holds(0)?);
            last = cents;
            thread::yield_now();
        }
        Ok(())
    };
    let readers = [bank.clone(), bank.clone()].map(|bank| thread::spawn(move || read(bank)));
    for cents in 0..500 {
        bank.write(|kb| {
            kb.balance().retract(1, cents)?;
            kb.balance().assert(1, cents + 1)?;
            kb.balance().retract(2, -cents)?;
            kb.balance().assert(2, -cents - 1)
        })?;
    }
    readers.into_iter().try_for_each(|reader| reader.join().expect("no reader panics"))
}

#[test]
fn a_write_shows_only_once_it_has_committed() -> Outcome {
    let bank = Shared::new(Bank::new())?;
    let has = |account| bank.snapshot().balance().holds(account, 5);
    let failed = bank.write(|kb| kb.balance().assert(1, 5).and(Err::<(), _>(Error::NotANumber)));
    assert_eq!(failed, Err(Error::NotANumber));
    let panics = |kb: &mut Bank| kb.balance().assert(2, 5).map(|_| panic!("half-way"));
    assert!(catch_unwind(AssertUnwindSafe(|| bank.write(panics))).is_err());
    bank.write(|kb| {
        kb.balance().assert(3, 5)?;
        has(3).map(|is_shown| assert!(!is_shown))
    })?;
    assert_eq!([has(1)?, has(2)?, has(3)?], [false, false, true]);
    Ok(())
}

#[test]
fn a_write_inside_a_write_panics_and_does_not_hang() -> Outcome {
    let (bank, other) = (Shared::new(Bank::new())?, Shared::new(Bank::new())?);
    let nested = |inner: &Shared<Bank>| {
        bank.write(|kb| {
            kb.balance().assert(1, 5)?;
            inner.write(|kb| kb.balance().assert(2, 5))
        })
    };
    let panic = catch_unwind(AssertUnwindSafe(|| nested(&bank))).unwrap_err();
    assert!(panic.downcast_ref::<&str>().unwrap().contains("inside a write to the same base"));
    assert_eq!(bank.snapshot().balance().scan()?.count(), 0);

    assert!(nested(&other)?);
    assert!(bank.snapshot().total().holds(5)?);
    Ok(())
}
