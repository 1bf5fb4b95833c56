//! The smallest programs that show a fault which the random tests once found.

use crate::{Outcome, sorted};

#[test]
fn a_later_step_does_not_keep_an_aggregate_from_being_computed() -> Outcome {
    allog::rules! {
        struct Late;
        relation a(u32);
        relation b(u32);
        relation c(u32, u32);
        relation out(u32, usize);
        a(x), n = count { b(x) }, c(x, _) -> out(x, n);
    }
    let mut kb = Late::new();
    kb.a().assert(1)?;
    kb.c().assert(1, 2)?;
    assert_eq!(sorted(kb.out().of(1)?), [0]);
    Ok(())
}

#[test]
fn a_scan_finds_frames_through_a_copy_of_a_variable() -> Outcome {
    allog::rules! {
        struct Copied;
        relation given(u32);
        relation copy(u32);
        copy(y) :- given(x), let y = x;
    }
    let mut kb = Copied::new();
    kb.given().assert(1)?;
    assert_eq!(sorted(kb.copy().scan()?), [1]);
    Ok(())
}

#[test]
fn a_later_group_of_steps_does_not_keep_an_aggregate_from_being_computed() -> Outcome {
    allog::rules! {
        struct Late;
        relation a(u32);
        relation b(u32, u32);
        relation c(u32, u32);
        relation d(u32);
        relation out(u32, usize);
        a(x), b(x, y), n = count { a(y) }, c(x, z), d(z) -> out(x, n);
    }
    let mut kb = Late::new();
    kb.b().assert(1, 1)?;
    kb.a().assert(1)?;
    kb.c().assert(1, 2)?;
    kb.d().assert(2)?;
    assert_eq!(sorted(kb.out().of(1)?), [1]);
    Ok(())
}
