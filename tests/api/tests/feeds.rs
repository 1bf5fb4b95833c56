//! Subscriptions. The random tests replay the feeds of other programs against the reference evaluator.

use std::collections::BTreeSet;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll, Wake};
use std::time::Duration;

use allog::{Base, Budget, Cancel, Error, Feed, FeedError};

use crate::{Outcome, sorted};

allog::rules! {
    struct Access;
    relation member(u32, u32);
    relation grant(u32, u32);
    relation suspended(u32);
    #[derived]
    #[inverse(reader)]
    relation can_read(u32, u32);
    can_read(user, item) <- member(user, team), grant(team, item), !suspended(user);
}

/// Each change that has come, as its removed and its added rows.
fn changes<T: Clone + PartialOrd + Send + Sync + 'static>(feed: &mut Feed<T>) -> Vec<[Vec<T>; 2]> {
    let all = std::iter::from_fn(|| feed.try_recv().unwrap());
    all.map(|change| [sorted(change.removed), sorted(change.added)]).collect()
}

/// User `n` is in team `n`, which may read item `n`.
fn users(count: u32) -> Result<Access, Error> {
    let mut kb = Access::new();
    kb.member().extend((0..count).map(|n| (n, n)))?;
    kb.grant().extend((0..count).map(|n| (n, n)))?;
    Ok(kb)
}

#[test]
fn a_feed_starts_with_all_rows_and_then_has_each_commit() -> Outcome {
    let mut kb = users(2)?;
    let (mut all, mut one) = (kb.can_read().subscribe()?, kb.can_read().subscribe_of(1)?);
    let (mut readers, mut unknown) = (kb.reader().subscribe_of(7)?, kb.can_read().subscribe_of(9)?);
    kb.transaction(|kb| {
        kb.grant().extend([(1, 7), (1, 8)])?;
        kb.grant().retract(1, 8)?;
        assert!(kb.can_read().holds(1, 7)?);
        kb.grant().retract(1, 1)
    })?;
    kb.member().assert(9, 1)?;
    kb.member().assert(9, 1)?;
    kb.suspended().assert(1)?;
    assert_eq!(
        changes(&mut all),
        [
            [vec![], vec![(0, 0), (1, 1)]],
            [vec![(1, 1)], vec![(1, 7)]],
            [vec![], vec![(9, 7)]],
            [vec![(1, 7)], vec![]]
        ]
    );
    assert_eq!(changes(&mut one), [[vec![], vec![1]], [vec![1], vec![7]], [vec![7], vec![]]]);
    assert_eq!(changes(&mut unknown), [[vec![], vec![]], [vec![], vec![7]]]);
    assert_eq!(
        changes(&mut readers)[1..],
        [[vec![], vec![1]], [vec![], vec![9]], [vec![1], vec![]]]
    );
    drop(kb);
    assert_eq!(all.recv(), Err(FeedError::Closed));
    Ok(())
}

#[test]
fn what_is_undone_or_done_to_a_clone_tells_no_one() -> Outcome {
    let mut kb = users(2)?;
    let mut feed = kb.can_read().subscribe()?;
    let mut late = kb.what_if(|kb| {
        kb.suspended().assert(0)?;
        kb.can_read().subscribe_of(0)
    })?;
    kb.clone().suspended().assert(1)?;
    let token = Cancel::new();
    kb.set_budget(Budget::new().cancel(&token));
    let cancelled = kb.transaction(|kb| {
        kb.suspended().assert(0)?;
        token.cancel();
        kb.suspended().assert(1)
    });
    assert!(matches!(cancelled, Err(Error::Exceeded { .. })));
    assert_eq!(changes(&mut feed).len(), 1);
    assert_eq!(changes(&mut late), [[vec![], vec![0]]]);
    Ok(())
}

#[test]
fn a_commit_costs_the_same_whatever_else_is_stored_or_subscribed_to() -> Outcome {
    let costs = |count: u32, is_whole: bool| -> Result<_, Error> {
        let mut kb = users(count)?;
        let mut feeds = Vec::new();
        for user in 0..count {
            feeds.push(kb.can_read().subscribe_of(user)?);
        }
        let _whole = is_whole.then(|| kb.can_read().subscribe()).transpose()?;
        kb.grant().assert(3, 4)?;
        let granting = kb.cost();
        kb.member().assert(count, 3)?;
        assert_eq!(changes(&mut feeds[3]).len(), 2);
        Ok([granting, kb.cost()])
    };
    assert_eq!(costs(10, false)?, costs(2000, false)?);
    assert_eq!(costs(10, true)?, costs(2000, true)?);
    Ok(())
}

#[test]
fn so_does_one_in_a_program_with_partitions() -> Outcome {
    allog::rules! {
        #![allow(incomplete)]
        struct Split;
        relation source(u32, u32);
        relation far(u32, u32);
        relation near(u32, u32);
        partition here { near }
        partition there { far, source }
        near(x, y) <- far(x, y);
        far(x, y) <- source(x, y);
    }
    let cost = |count: u32| -> Result<_, Error> {
        let mut kb = Split::new();
        kb.source().extend((0..count).map(|n| (n, n)))?;
        let mut feed = kb.near().subscribe()?;
        kb.source().assert(3, 4)?;
        assert_eq!(changes(&mut feed)[1..], [[vec![], vec![(3, 4)]]]);
        Ok(kb.cost())
    };
    assert_eq!(cost(10)?, cost(2000)?);
    Ok(())
}

#[test]
fn a_dropped_feed_costs_nothing() -> Outcome {
    let cost = |drops_whole: bool| -> Result<_, Error> {
        let mut kb = users(10)?;
        let _other = kb.can_read().subscribe_of(0)?;
        kb.can_read().scan()?;
        if drops_whole {
            drop((kb.can_read().subscribe()?, kb.can_read().subscribe_of(3)?));
        }
        kb.grant().assert(3, 4)?;
        Ok(kb.cost())
    };
    assert_eq!(cost(true)?, cost(false)?);

    let mut kb = users(1)?;
    drop(kb.can_read().subscribe()?);
    kb.suspended().assert(0)?;
    assert!(Base::engine(&mut kb).witnesses().is_empty());
    Ok(())
}

#[test]
fn a_subscriber_that_lags_is_told_so_and_holds_up_no_other() -> Outcome {
    let mut kb = users(100)?;
    let (mut slow, mut quick) = (kb.can_read().subscribe()?, kb.can_read().subscribe()?);
    slow.set_capacity(3);
    quick.set_capacity(3);
    for user in 0..10 {
        kb.suspended().assert(user)?;
        assert_eq!(changes(&mut quick).pop(), Some([vec![(user, user)], vec![]]));
    }
    assert_eq!(slow.recv().unwrap().added.len(), 100);
    (0..3).for_each(|user| assert_eq!(slow.recv().unwrap().removed, [(user, user)]));
    kb.suspended().assert(10)?;
    assert_eq!([slow.recv(), slow.recv()], [Err(FeedError::Lagged), Err(FeedError::Lagged)]);
    Ok(())
}

#[test]
fn a_thread_can_wait_for_changes() -> Outcome {
    let mut kb = users(100)?;
    let mut feed = kb.can_read().subscribe()?;
    feed.recv().unwrap();
    assert_eq!(feed.recv_timeout(Duration::ZERO), Ok(None));
    let subscriber = std::thread::spawn(move || {
        Vec::from_iter(std::iter::from_fn(|| feed.recv().ok()).flat_map(|change| change.removed))
    });
    (0..100).try_for_each(|user| kb.suspended().assert(user).map(drop))?;
    drop(kb);
    assert_eq!(subscriber.join().unwrap(), Vec::from_iter((0..100).map(|n| (n, n))));
    Ok(())
}

#[test]
fn a_snapshot_shows_each_change_that_a_subscriber_has_heard_of() -> Outcome {
    let shared = allog::Shared::new(users(300)?)?;
    let mut feed = shared.write(|kb| kb.can_read().subscribe())?;
    assert_eq!(changes(&mut feed).len(), 1);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..300 {
                let (user, item) = feed.recv().unwrap().removed[0];
                assert!(!shared.snapshot().can_read().holds(user, item).unwrap());
            }
        });
        (0..300).try_for_each(|user| shared.write(|kb| kb.suspended().assert(user)).map(drop))
    })
}

#[test]
fn a_task_is_woken_by_its_own_changes() -> Outcome {
    struct Alarm(AtomicUsize);
    impl Wake for Alarm {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }
    fn sendable<T: Send>(future: T) -> T {
        future
    }
    let (mut kb, alarm) = (users(2)?, Arc::new(Alarm(0.into())));
    let (mut feed, waker) = (kb.can_read().subscribe_of(0)?, alarm.clone().into());
    feed.recv().unwrap();
    let (mut next, mut context) = (pin!(sendable(feed.recv_async())), Context::from_waker(&waker));
    assert!(next.as_mut().poll(&mut context).is_pending());
    kb.suspended().assert(1)?;
    assert_eq!(alarm.0.load(Ordering::Relaxed), 0);
    kb.suspended().assert(0)?;
    assert_eq!(alarm.0.load(Ordering::Relaxed), 1);
    assert_eq!(next.poll(&mut context).map(|it| it.unwrap().removed), Poll::Ready(vec![0]));
    Ok(())
}

#[test]
fn a_rule_that_fails_ends_only_its_own_feeds() -> Outcome {
    allog::rules! {
        struct Brittle;
        relation size(u8, u8);
        relation doubled(u8, u8);
        relation start(u8, u64);
        relation counted(u8, u64);
        relation even(u8);
        doubled(x, m) <- size(x, n), let m = n.checked_mul(2).expect("too big");
        counted(x, n) <- start(x, n);
        counted(x, n + 1) <- counted(x, n);
        even(n) <- size(n / 2, _);
    }
    let mut kb = Brittle::new();
    assert!(matches!(kb.even().subscribe(), Err(Error::Unlisted { .. })));
    let (mut small, mut big) = (kb.doubled().subscribe_of(0)?, kb.doubled().subscribe_of(1)?);
    let (mut endless, mut even) = (kb.counted().subscribe()?, kb.even().subscribe_of(4)?);
    kb.set_budget(Budget::new().facts(100));
    kb.size().extend([(0, 1), (1, 200)])?;
    kb.start().assert(0, 0)?;
    kb.size().extend([(0, 2), (2, 2)])?;
    assert!(kb.size().holds(1, 200)? && kb.start().holds(0, 0)?);
    assert_eq!(changes(&mut small)[1..], [[vec![], vec![2]], [vec![], vec![4]]]);
    assert_eq!(changes(&mut even)[1..], [[vec![], vec![()]]]);
    assert_eq!(big.recv().and(big.recv()), Err(FeedError::Panicked));
    let end = endless.recv().and(endless.recv());
    assert!(matches!(end, Err(FeedError::Failed(Error::Exceeded { .. }))));
    Ok(())
}

#[test]
fn freeing_values_confuses_no_feed() -> Outcome {
    allog::rules! {
        struct Names;
        relation given(Symbol, Symbol);
        relation known(Symbol, Symbol);
        known(x, y) <- given(x, y);
    }
    let mut kb = Names::new();
    let (mut all, mut absent) = (kb.known().subscribe()?, kb.known().subscribe_of("absent")?);
    let mut expected = vec![[vec![], vec![]]];
    for number in 0..6000 {
        let row = (format!("x{number}"), format!("y{number}"));
        kb.given().assert(&row.0, &row.1)?;
        kb.given().retract(&row.0, &row.1)?;
        expected.extend([[vec![], vec![row.clone()]], [vec![row], vec![]]]);
    }
    assert!(Base::engine(&mut kb).frames().symbols(0).end() < 6000);
    assert_eq!(changes(&mut all), expected);
    kb.given().assert("absent", "here")?;
    assert_eq!(changes(&mut absent)[1..], [[vec![], vec!["here".to_owned()]]]);
    Ok(())
}

#[test]
fn a_column_that_cannot_be_sent_keeps_only_its_own_relation_from_having_feeds() -> Outcome {
    allog::rules! {
        struct Local;
        relation name(u8, std::rc::Rc<str>);
        relation named(u8);
        named(x) <- name(x, _);
    }
    let mut kb = Local::new();
    let mut feed = kb.named().subscribe()?;
    kb.name().assert(1, "one".into())?;
    assert_eq!(changes(&mut feed)[1..], [[vec![], vec![1]]]);
    Ok(())
}

#[test]
fn a_generic_base_has_feeds() -> Outcome {
    allog::rules! {
        struct Roads<N: Clone + Eq + std::hash::Hash + 'static>;
        relation road(N, N);
        #[derived]
        relation onward(N, N);
        onward(x, z) <- road(x, y), road(y, z);
    }
    let mut kb = Roads::new();
    let mut feed = kb.onward().subscribe_of('a')?;
    kb.road().extend([('a', 'b'), ('b', 'c')])?;
    assert_eq!(changes(&mut feed)[1..], [[vec![], vec!['c']]]);
    Ok(())
}

allog::rules! {
    #![allow(incomplete)]
    struct Mixed;
    relation link(u8, u8);
    relation shut(u8);
    relation open(u8, u8);
    relation reach(u8, u8);
    relation entered(u8, u8);
    #[equivalence]
    relation same(u8, u8);
    #[min]
    relation lowest(u8, u8);
    #[lattice]
    relation highest(u8, u8);
    relation fanned(usize, u8);
    link(x, x) -> ~shut(x);
    link(x, y), ~shut(y) -> open(x, y);
    reach(x, y) <- open(x, y);
    reach(x, z) <- reach(x, y), link(y, z);
    reach(x, y), shut(y) -> entered(y, x);
    same(x, y) :- link(x, y);
    lowest(x, y) :- link(x, y);
    highest(x, y) :- link(x, y);
    highest(x, n) :- link(x, y), highest(y, n);
    fanned(n, 0) <- n = count { link(0, _) }, n > 1;
}

allog::rules! {
    #![allow(incomplete)]
    struct Parted;
    relation link(u8, u8);
    relation shut(u8);
    relation open(u8, u8);
    relation reach(u8, u8);
    relation entered(u8, u8);
    partition outer { link, shut }
    partition middle { open, entered }
    link(x, x) -> ~shut(x);
    link(x, y), ~shut(y) -> open(x, y);
    reach(x, y) <- open(x, y);
    reach(x, z) <- reach(x, y), entered(y, z);
    entered(x, y) <- link(x, y), shut(y);
    open(x, y) -> entered(y, x);
}

/// Applies what a feed has been sent, and compares with the rows that a base has.
type Replay<B> = Box<dyn FnMut(&mut B)>;

fn replay<B: 'static, T: Clone + Ord + Send + Sync + std::fmt::Debug + 'static>(
    mut feed: Feed<T>,
    expected: impl Fn(&mut B) -> BTreeSet<T> + 'static,
) -> Replay<B> {
    let mut rows = BTreeSet::new();
    Box::new(move |kb| {
        for [removed, added] in changes(&mut feed) {
            assert!(removed.iter().all(|row| rows.remove(row)));
            assert!(added.into_iter().all(|row| rows.insert(row)));
        }
        assert_eq!(rows, expected(kb));
    })
}

/// A contradiction leaves its facts, and a proof search may be refused.
fn tolerate<T>(outcome: Result<T, Error>) -> Option<T> {
    match outcome {
        Err(Error::Contradiction(_) | Error::NothingAssumed | Error::Unsound { .. }) => None,
        outcome => Some(outcome.unwrap()),
    }
}

/// Subscribes, assumes, proves and loads at random, and compares each feed with a scan of a clone.
macro_rules! follows_reasoning {
    ($test:ident, $base:ident, $($relation:ident),*) => {
        #[test]
        fn $test() {
            let folder = tempfile::tempdir().unwrap();
            let file = folder.path().join("base");
            for seed in 0..30 {
                let (mut rng, mut kb) = (fastrand::Rng::with_seed(seed), $base::new());
                let mut replays = Vec::<Replay<$base>>::new();
                kb.save(&file).unwrap();
                for _ in 0..60 {
                    let (x, y) = (rng.u8(..4), rng.u8(..4));
                    $(if rng.u8(..24) == 0 {
                        let scan = |kb: &mut $base| BTreeSet::from_iter(kb.$relation().scan().unwrap());
                        let slot = move |kb: &mut $base| {
                            scan(kb).into_iter().filter(|row| row.0 == x.into()).map(|row| row.1).collect()
                        };
                        replays.extend(match rng.bool() {
                            true => tolerate(kb.$relation().subscribe()).map(|it| replay(it, scan)),
                            false => tolerate(kb.$relation().subscribe_of(x.into())).map(|it| replay(it, slot)),
                        });
                    })*
                    match rng.u8(..20) {
                        0..5 => drop(tolerate(kb.link().assert(x, y))),
                        5..8 => drop(tolerate(kb.link().retract(x, y))),
                        8 => drop(tolerate(kb.shut().assert(x))),
                        9 => drop(tolerate(kb.shut().retract(x))),
                        10 => drop(tolerate(kb.shut().assume(x))),
                        11 => drop(tolerate(kb.shut().not().assume(x))),
                        12 => drop(tolerate(kb.link().assume(x, y))),
                        13..16 => drop(tolerate(kb.pop())),
                        16 => drop(tolerate(kb.shut().prove(x, 1))),
                        17 => kb.save(&file).unwrap(),
                        18 => drop(kb.load(&file)),
                        _ => replays.truncate(usize::from(x) + 1),
                    }
                    replays.iter_mut().for_each(|replay| replay(&mut kb.clone()));
                }
            }
        }
    };
}

follows_reasoning!(
    feeds_follow_assumptions_lemmas_and_loads,
    Mixed,
    reach,
    entered,
    same,
    lowest,
    highest,
    fanned
);
follows_reasoning!(feeds_follow_those_across_partitions, Parted, open, reach, entered);
