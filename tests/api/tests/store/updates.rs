//! Every way of changing a base leaves in its store what `save` would write.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use allog::{Base, Budget, Codecs, Error, Shared, StoreError};
use tempfile::tempdir;

use crate::disk::Disk;
use crate::{Club, facts, files};

allog::rules! {
    #![explain]
    struct Mixed;
    relation edge(u8, u8);
    relation path(u8, u8);
    relation red(u8);
    relation blue(u8);
    relation note(Symbol);
    #[min]
    relation cheapest(u8, u8);
    path(x, y) <- edge(x, y);
    path(x, z) <- path(x, y), edge(y, z);
    red(x) -> ~blue(x);
    edge(0, 1);
    red(0);
}

/// One update, or some in a transaction. It may fail, as on a contradiction.
fn update(kb: &mut Mixed, chance: &mut fastrand::Rng, saved: &Path) -> Result<(), Error> {
    let (x, y) = (chance.u8(..4), chance.u8(..4));
    match chance.u8(..20) {
        0 | 1 => kb.edge().assert(x, y).map(drop),
        2 | 3 => kb.edge().retract(x, y).map(drop),
        4 => kb.edge().extend([(x, y), (y, x), (x, y)]),
        5 => kb.path().assert(x, y).map(drop),
        6 => kb.red().assert(x).map(drop),
        7 => kb.red().retract(x).map(drop),
        8 => kb.blue().assert(x).map(drop),
        9 => kb.blue().retract(x).map(drop),
        10 if y < 2 => kb.red().not().assert(x).map(drop),
        10 => kb.red().not().retract(x).map(drop),
        11 if chance.bool() => kb.cheapest().assert(x, y).map(drop),
        11 => kb.cheapest().retract(x, y).map(drop),
        12 => kb.red().assume(x).map(drop),
        13 | 14 => kb.pop().map(drop),
        15 => kb.red().prove(x, 2).map(drop),
        16 => kb.what_if(|kb| update(kb, chance, saved)),
        17 => kb.load(saved).or(Ok(())),
        _ => kb.transaction(|kb| {
            (0..x + 1).for_each(|_| _ = update(kb, chance, saved));
            if y == 0 { Err(Error::NothingAssumed) } else { Ok(()) }
        }),
    }
}

/// What a base has been given. Retracting shows it even where a fact is also derived, or beaten.
fn given(mut kb: Mixed) -> Vec<bool> {
    let pairs = (0..4).flat_map(|x| (0..4).map(move |y| (x, y)));
    let retract = |(x, y)| {
        [
            kb.red().not().retract(x),
            kb.blue().retract(x),
            kb.red().retract(x),
            kb.edge().retract(x, y),
            kb.path().retract(x, y),
            kb.cheapest().retract(x, y),
        ]
    };
    // A contradiction among the loaded facts is reported by the first call.
    pairs.flat_map(retract).map(|outcome| outcome.unwrap_or(true)).collect()
}

#[test]
fn a_store_has_what_a_save_would() {
    let folder = tempdir().unwrap();
    let (earlier, now) = (folder.path().join("earlier"), folder.path().join("now"));
    for seed in 0..16 {
        let (disk, mut chance) = (Disk::default(), fastrand::Rng::with_seed(seed));
        let (mut kb, mut feeds): (Mixed, _) = (disk.open().unwrap(), Vec::new());
        for step in 0..60 {
            // With a subscriber, no update only collects rows.
            if seed % 2 == 1 && step % 25 == 1 {
                feeds.extend(kb.edge().subscribe());
            }
            _ = update(&mut kb, &mut chance, &earlier);
            if chance.u8(..20) == 0 {
                // So many bytes bring a checkpoint, in whatever state the base is.
                _ = kb.transaction(|kb| {
                    let filler = "x".repeat(20_000);
                    kb.note().assert(&filler)?;
                    kb.note().retract(&filler)?;
                    update(kb, &mut chance, &earlier)
                });
            }
            let mut loaded = Mixed::new();
            kb.save(&now).and_then(|()| loaded.load(&now)).unwrap();
            let reopened = Disk::of(disk.state().image.after_power_cut(None)).open().unwrap();
            assert_eq!(given(reopened), given(loaded), "seed {seed}, step {step}");
            if step % 25 == 0 {
                std::fs::rename(&now, &earlier).unwrap();
                drop(kb);
                kb = disk.open().unwrap();
            }
        }
    }
}

#[test]
fn a_long_transaction_is_stored_whole() {
    let folder = tempdir().unwrap();
    let mut club = Club::open(&folder).unwrap();
    club.transaction(|club| {
        (0..9000).try_for_each(|at| club.member().assert("Ann", at).map(drop))?;
        (10..9000).try_for_each(|at| club.member().retract("Ann", at).map(drop))
    })
    .unwrap();
    let wanted = facts(&mut club);
    drop(club);
    assert_eq!((facts(&mut Club::open(&folder).unwrap()), 11), (wanted.clone(), wanted.0.len()));
}

allog::rules! {
    struct Touchy;
    relation number(u32);
    relation share(u32);
    number(n), let m = 12 / n -> share(m);
}

#[test]
fn a_failed_or_panicking_update_is_not_stored_and_later_ones_are() {
    let folder = tempdir().unwrap();
    let mut kb = Touchy::open(&folder).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| kb.number().assert(0))).is_err());
    kb.set_budget(Budget::new().facts(4));
    assert!(matches!(kb.number().extend(1..9), Err(Error::Exceeded { .. })));
    kb.number().assert(3).unwrap();
    drop(kb);
    assert_eq!(Vec::from_iter(Touchy::open(&folder).unwrap().number().scan().unwrap()), [3]);
}

#[test]
fn a_loaded_fact_that_the_rules_fail_on_can_be_retracted_for_good() {
    let folder = tempdir().unwrap();
    Touchy::open(&folder).unwrap().number().extend([0, 4]).unwrap();
    let mut kb = Touchy::open(&folder).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| kb.share().holds(3))).is_err());
    assert!(kb.number().retract(0).unwrap());
    // This brings a checkpoint, while some facts are in an index and some are not.
    kb.number().extend(vec![6; 20_000]).unwrap();
    drop(kb);
    let mut shares = Vec::from_iter(Touchy::open(&folder).unwrap().share().scan().unwrap());
    shares.sort();
    assert_eq!(shares, [2, 3]);
}

#[test]
fn the_folder_stays_in_proportion_to_the_facts() {
    let folder = tempdir().unwrap();
    let size = || files(folder.path()).values().map(Vec::len).sum::<usize>();
    let members = |count| (0..count).map(|at| (format!("{at:0200}"), at));
    for _ in 0..6 {
        Club::open(&folder).unwrap().member().extend(members(2000)).unwrap();
        assert!((400_000..650_000).contains(&size()), "{}", size());
    }
    let mut club = Club::open(&folder).unwrap();
    for batch in Vec::from_iter(members(2000)).chunks(50) {
        let retract = |club: &mut Club| {
            batch.iter().try_for_each(|(name, team)| club.member().retract(name, *team).map(drop))
        };
        club.transaction(retract).unwrap();
    }
    assert!(size() < 100_000, "{}", size());
}

#[test]
fn a_new_store_takes_the_facts_of_a_base_and_an_old_one_replaces_them() {
    let (folder, codecs) = (tempdir().unwrap(), Codecs::new());
    for name in ["Ann", "Bob"] {
        let mut club = Club::new();
        club.member().assert(name, 1).unwrap();
        let mut club = Club::open_into(club, &folder, &codecs).unwrap();
        assert_eq!(facts(&mut club).0, [("Ann".into(), 1), ("founder".into(), 0)]);
        let second = Club::open_into(club, folder.path().join("second"), &codecs);
        assert!(matches!(second, Err(StoreError::Occupied)));
    }
}

#[test]
fn neither_readers_nor_subscribers_see_a_write_that_the_disk_refuses() {
    let disk = Disk::default();
    let club = Shared::new(disk.open::<Club>().unwrap()).unwrap();
    let mut feed = club.write(|club| club.member().subscribe()).unwrap();
    let next = disk.state().steps;
    disk.state().failing = next..next + 1;
    let join = |name| club.write(|club| club.member().assert(name, 1));
    assert!(matches!(join("Ann"), Err(Error::NotStored { .. })));
    join("Bob").unwrap();
    let seen = ["Ann", "Bob"].map(|name| club.snapshot().member().holds(name, 1).unwrap());
    assert_eq!(seen, [false, true]);
    let told = std::iter::from_fn(|| feed.try_recv().unwrap()).map(|it| (it.added, it.removed));
    let wanted =
        [("founder", 0), ("Bob", 1)].map(|(name, team)| (vec![(name.into(), team)], vec![]));
    assert_eq!(Vec::from_iter(told), wanted);
    let cut = disk.state().image.after_power_cut(None);
    let members = facts(&mut Disk::of(cut).open().unwrap()).0;
    assert_eq!(members, [("Bob".into(), 1), ("founder".into(), 0)]);
}
