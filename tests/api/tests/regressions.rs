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

#[test]
fn a_let_takes_any_subject_that_rust_does() -> Outcome {
    allog::rules! {
        struct Subjects;
        relation name(Symbol, u32);
        relation odd(Symbol, u32);
        odd(n, (y + 1)) <- name(n, y), let [_, "b"] = n.split('.').collect::<Vec<_>>()[..],
            let true = y > 0 && y < 9, let 1 = match y { 0 => 0, _ => y % 2 };
        query labels(n) = name(n, y), let label: String = format!("{n}:{y}");
    }
    let mut kb = Subjects::new();
    kb.name().extend([("a.b", 1), ("a.b", 2), ("a.c", 1)])?;
    assert_eq!(sorted(kb.odd().scan()?), [("a.b", 2)]);
    let shown: Vec<_> = kb.labels("a.c")?.map(|row| format!("{row:?}")).collect();
    assert_eq!(shown, [r#"SubjectsLabels { y: 1, label: "a.c:1" }"#]);
    Ok(())
}

#[test]
fn an_unrelated_partition_leaves_retraction_lazy() -> Outcome {
    allog::rules! {
        struct Apart;
        relation edge(u32, u32);
        relation path(u32, u32);
        relation other(u32);
        partition own { other }
        path(x, y) <- edge(x, y);
        path(x, z) <- edge(x, y), path(y, z);
    }
    let mut kb = Apart::new();
    kb.edge().extend((0..20).map(|x| (x, x + 1)))?;
    assert_eq!(kb.path().of(0)?.count(), 20);
    kb.edge().retract(19, 20)?;
    assert_eq!(allog::Base::cost(&mut kb).firings, 0);
    assert_eq!(kb.path().of(0)?.count(), 19);
    Ok(())
}
