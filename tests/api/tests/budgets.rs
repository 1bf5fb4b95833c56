//! Limits on an operation, shown with rules that would never end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use allog::{Base, Budget, Cancel, Error};

use crate::{Outcome, sorted};

allog::rules! {
    pub struct Endless;
    relation forward(Symbol, u64);
    relation backward(Symbol, u64);
    relation asked(u64);
    relation name(Symbol);
    relation known(Symbol);

    forward(x, n) -> forward(x, n + 1);
    backward(x, n + 1) <- backward(x, n);
    asked(n) <- name("deep"), asked(n + 1), asked(n);
    name(x) -> known(x);

    backward("a", 0);
    name("deep");
}

fn assert_exceeded<T: std::fmt::Debug>(outcome: Result<T, Error>, rule: &str) {
    let error = outcome.unwrap_err();
    assert!(matches!(error, Error::Exceeded { .. }), "{error:?}");
    assert!(error.to_string().contains(rule), "{error}");
}

#[test]
fn each_limit_stops_each_direction_and_names_the_busiest_rule() -> Outcome {
    let budgets = [
        Budget::new().facts(1000),
        Budget::new().firings(1000),
        Budget::new().time(Duration::from_millis(20)),
    ];
    for budget in budgets {
        let mut kb = Endless::new();
        kb.set_budget(budget);
        assert_exceeded(kb.forward().assert("a", 0), "forward(x, n + 1)");
        assert_exceeded(kb.forward().extend([("b", 0)]), "forward(x, n + 1)");
        assert_exceeded(kb.backward().of("a").map(Iterator::count), "backward(x, n + 1)");
        assert_exceeded(kb.backward().scan().map(Iterator::count), "backward(x, n + 1)");

        kb.set_budget(Budget::new());
        assert_eq!(kb.forward().scan()?.len(), 0);
        assert!(kb.backward().retract("a", 0)?);
        assert_eq!(kb.backward().scan()?.len(), 0);
    }
    Ok(())
}

#[test]
fn time_stops_an_endless_series_of_goals() {
    let mut kb = Endless::new();
    kb.set_budget(Budget::new().time(Duration::from_millis(20)));
    assert!(matches!(kb.asked().holds(0), Err(Error::Exceeded { .. })));
}

#[test]
fn a_budget_is_for_each_operation() -> Outcome {
    let mut kb = Endless::new();
    kb.set_budget(Budget::new().facts(5).firings(5));
    for number in 0..50 {
        kb.name().assert(&number.to_string())?;
    }
    assert_eq!(kb.known().scan()?.len(), 51);
    Ok(())
}

#[test]
fn an_exceeded_budget_undoes_only_its_own_operation() -> Outcome {
    let mut kb = Endless::new();
    kb.set_budget(Budget::new().firings(100));
    kb.transaction(|kb| {
        kb.name().assert("kept")?;
        assert_exceeded(kb.forward().assert("a", 0), "forward");
        Ok::<_, Error>(())
    })?;
    assert_eq!(sorted(kb.known().scan()?), ["deep", "kept"]);
    assert_eq!(kb.forward().scan()?.len(), 0);
    Ok(())
}

#[test]
fn holds_stops_at_the_first_answer() -> Outcome {
    let mut kb = Endless::new();
    kb.set_budget(Budget::new().firings(100_000));
    assert!(kb.backward().holds("a", 3)?);
    Ok(())
}

#[test]
fn another_thread_cancels_a_running_operation() -> Outcome {
    static RUNNING: AtomicBool = AtomicBool::new(false);
    fn next(number: u64) -> u64 {
        RUNNING.store(true, Ordering::Relaxed);
        number + 1
    }
    allog::rules! {
        struct Counter;
        relation reached(u64);
        reached(n) -> reached(next(n));
    }

    let (mut kb, token) = (Counter::new(), Cancel::new());
    kb.set_budget(Budget::new().cancel(&token));
    let canceller = std::thread::spawn(move || {
        while !RUNNING.load(Ordering::Relaxed) {
            std::thread::yield_now();
        }
        token.cancel();
    });
    assert_exceeded(kb.reached().assert(0), "reached(next(n))");
    canceller.join().unwrap();
    kb.set_budget(Budget::new());
    assert_eq!(kb.reached().scan()?.len(), 0);
    Ok(())
}

#[test]
fn a_large_retraction_that_was_stopped_can_be_made_again() -> Outcome {
    allog::rules! {
        struct Fan;
        relation on();
        relation item(u32);
        #[eager]
        relation lit(u32);
        relation seen(u32);
        lit(n) :- on(), item(n);
        lit(n), item(n) -> seen(n);
    }
    let mut kb = Fan::new();
    kb.item().extend(0..20_000)?;
    kb.on().assert()?;
    let mut stops = 0;
    for firings in (5_000..60_000).step_by(5_000) {
        let mut kb = kb.clone();
        kb.set_budget(Budget::new().firings(firings));
        stops += usize::from(kb.on().retract().is_err());
        kb.set_budget(Budget::new());
        kb.on().retract()?;
        assert_eq!((kb.lit().scan()?.len(), kb.seen().scan()?.len()), (0, 0), "{firings}");
    }
    assert!(stops > 1);
    Ok(())
}
