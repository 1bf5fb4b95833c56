//! Several changes as one.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};

use allog::Base;

use crate::{Outcome, sorted};

allog::rules! {
    pub struct Network;
    relation link(u32, u32);
    #[eager]
    relation reach(u32, u32);
    relation share(u32, u32);

    reach(x, y) :- link(x, y);
    reach(x, z) :- reach(x, y), link(y, z);
    link(x, y) -> share(x, 100 / y);
}

fn network() -> Result<Network, allog::Error> {
    let mut kb = Network::new();
    kb.link().extend([(1, 2), (2, 3)])?;
    Ok(kb)
}

#[test]
fn a_commit_gives_its_value_and_its_net_change() -> Outcome {
    let mut kb = network()?;
    let reached = kb.transaction(|kb| {
        kb.link().retract(2, 3)?;
        kb.link().assert(1, 3)?;
        kb.link().assert(3, 9)?;
        let reached = kb.reach().of(1)?.len();
        kb.link().retract(3, 9)?;
        kb.link().assert(2, 4)?;
        Ok::<_, allog::Error>(reached)
    })?;
    assert_eq!(reached, 3);
    assert_eq!(sorted(kb.reach().added()), [(1, 4), (2, 4)]);
    assert_eq!(sorted(kb.reach().removed()), [(2, 3)]);
    Ok(())
}

#[test]
fn an_error_of_the_users_own_rolls_back_only_the_inner_transaction() -> Result<(), Box<dyn Error>> {
    let mut kb = network()?;
    kb.transaction(|kb| {
        kb.link().assert(3, 4)?;
        let inner = kb.transaction(|kb| -> Result<(), Box<dyn Error>> {
            kb.link().retract(1, 2)?;
            Err("changed my mind".into())
        });
        assert_eq!(inner.unwrap_err().to_string(), "changed my mind");
        Ok::<_, allog::Error>(())
    })?;
    assert_eq!(sorted(kb.reach().of(1)?), [2, 3, 4]);
    Ok(())
}

#[test]
fn a_panic_in_a_rule_leaves_the_base_as_it_was() -> Outcome {
    let mut kb = network()?;
    let in_transaction = catch_unwind(AssertUnwindSafe(|| {
        kb.transaction(|kb| {
            kb.link().retract(1, 2)?;
            kb.link().assert(3, 0)
        })
    }));
    assert!(in_transaction.is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| kb.link().assert(3, 0))).is_err());
    assert_eq!(sorted(kb.reach().scan()?), [(1, 2), (1, 3), (2, 3)]);
    assert_eq!(sorted(kb.share().scan()?), [(1, 50), (2, 33)]);
    Ok(())
}

#[test]
fn a_panic_in_the_rows_of_extend_stores_none_of_them() -> Outcome {
    let mut kb = network()?;
    let rows = (5..9).map(|at| if at < 8 { (at, at) } else { panic!("the source failed") });
    assert!(catch_unwind(AssertUnwindSafe(|| kb.link().extend(rows))).is_err());
    assert_eq!(sorted(kb.link().scan()?), [(1, 2), (2, 3)]);
    Ok(())
}
