//! What snapshots copy and free, in bytes allocated.

use std::sync::Arc;

use allocation_counter::measure;
use allog::{Base, Error, Shared};

use crate::Outcome;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Token(u32);

// Each kind of state that grows with a base: values of three sorts, indexes with short keys, long keys
// and one huge slot, asserted facts, heights, goals, watches, sorted copies, and spans.
allog::rules! {
    struct Site;
    relation name(u32, Symbol);
    relation token(u32, Token);
    relation grant(tenant: u8, user: u32, role: u32);
    relation link(u32, u32);
    #[eager]
    relation reach(u32, u32);
    relation label(u32, Symbol);
    relation granted(u32, u32);
    relation next_grant(u32, u32);
    relation both(u32, u32, u32);
    relation pair(u32, u32, u32);

    reach(x, y) :- link(x, y);
    reach(x, z) :- reach(x, y), link(y, z);
    label(x, text) <- link(x, y), name(y, text);
    pair(x, u, r), link(u, r) -> both(x, u, r);
    granted(u, r) <- link(u, r), grant(0, u, r);
    next_grant(u, v) <- link(u, _), v = min(w) { grant(0, w, _), w > u };
}

fn add(kb: &mut Site, user: u32) -> Outcome {
    let other = user + 1_000_000;
    kb.name().assert(other, &format!("user {user}"))?;
    kb.token().assert(user, Token(user))?;
    kb.grant().assert(0, user, other)?;
    kb.link().assert(user, other)?;
    kb.pair().assert(user, user, other)?;
    kb.reach().assert(user, user)?;
    assert_eq!(kb.label().of(user)?.len(), 1);
    Ok(())
}

fn remove(kb: &mut Site, user: u32) -> Outcome {
    let other = user + 1_000_000;
    kb.name().retract(other, &format!("user {user}"))?;
    kb.token().retract(user, Token(user))?;
    kb.grant().retract(0, user, other)?;
    kb.link().retract(user, other)?;
    kb.pair().retract(user, user, other)?;
    kb.reach().retract(user, user).map(drop)
}

fn site(users: u32) -> Result<Site, Error> {
    let mut kb = Site::new();
    (0..users).try_for_each(|user| add(&mut kb, user))?;
    Ok(kb)
}

fn allocated(work: impl FnOnce() -> Outcome) -> u64 {
    measure(|| work().unwrap()).bytes_total
}

#[test]
fn a_commit_and_a_read_allocate_what_they_touch() -> Outcome {
    let [small, large] = [1200, 8000].map(|users| {
        let mut kb = site(users).unwrap();
        // This leaves a span, and a sorted copy of the huge slot.
        (0..3).for_each(|user| assert!(kb.next_grant().holds(user, user + 1).unwrap()));
        let (_old, _clone) = (kb.snapshot().unwrap(), kb.clone());
        let shared = Shared::new(kb).unwrap();
        let commit = |at| {
            shared.write(|kb| remove(kb, 100 + at * 7).and_then(|()| add(kb, users + at)))?;
            let (snapshot, user) = (shared.snapshot(), 101 + at * 7);
            assert!(snapshot.granted().holds(user, user + 1_000_000)?);
            assert_eq!(snapshot.granted().of(user - 1)?.len(), 0);
            Ok(())
        };
        let bytes = Vec::from_iter((0..60).map(|at| allocated(|| commit(at))));
        (bytes[0], bytes.iter().sum::<u64>() / 60)
    });
    // The first commit finds everything shared, and a copy of anything would take 4 bytes a user.
    assert!(large.0 < small.0 + 8000 && large.1 < small.1 + 8000, "{small:?} and {large:?} bytes");
    Ok(())
}

allog::rules! {
    struct Weather;
    relation wet(u32);
    relation dry(u32);
    wet(x) -> ~dry(x);
}

#[test]
fn lemmas_are_shared_too() {
    let [small, large] = [100, 800].map(|days| {
        let mut kb = Weather::new();
        kb.dry().extend(0..2 * days).unwrap();
        (0..days).for_each(|day| assert!(!kb.wet().assume(day).unwrap()));
        let shared = Shared::new(kb).unwrap();
        let old = shared.snapshot();
        // Each commit withdraws a lemma, and learns another.
        let commit =
            |day| shared.write(|kb| kb.dry().retract(day).and(kb.wet().assume(days + day)));
        let most = (0..20).map(|day| allocated(|| commit(day).map(drop))).max().unwrap();
        let new = shared.snapshot();
        assert!(old.wet().not().holds(3).unwrap() && !old.wet().not().holds(days).unwrap());
        assert!(!new.wet().not().holds(3).unwrap() && new.wet().not().holds(days).unwrap());
        most
    });
    assert!(large < small * 5 / 4, "{small} and {large} bytes");
}

#[test]
fn memory_stays_level_while_facts_come_and_go() -> Outcome {
    let shared = Shared::new(site(200)?)?;
    let churn = |users: std::ops::Range<u32>| {
        let step = |user| {
            shared.write(|kb| remove(kb, user).and_then(|()| add(kb, user + 200)))?;
            shared.snapshot().granted().of(user + 1).map(drop)
        };
        measure(|| users.into_iter().try_for_each(step).unwrap()).bytes_current
    };
    let (first, later) = (churn(0..2000), churn(2000..6000));
    assert!(later < first / 2, "{first} bytes at first, and {later} more later");
    Ok(())
}

#[test]
fn an_old_version_is_freed_with_its_last_snapshot() -> Outcome {
    allog::rules! {
        struct Files;
        relation file(Arc<u32>);
    }
    let (mut kb, contents) = (Files::new(), Arc::new(u32::MAX));
    kb.file().assert(contents.clone())?;
    let snapshot = kb.snapshot()?;
    let second = snapshot.clone();
    kb.file().retract(contents.clone())?;
    // So many new values that the base frees the unused ones.
    (0..6000).try_for_each(|at| kb.file().assert(Arc::new(at)).map(drop))?;
    drop(snapshot);
    assert!(second.file().holds(contents.clone())? && Arc::strong_count(&contents) == 2);
    drop(second);
    assert_eq!(Arc::strong_count(&contents), 1);
    Ok(())
}
