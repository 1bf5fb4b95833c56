//! A crash after each write, sync and rename, on a disk that works and on one that fails.

use std::io::ErrorKind;
use std::ops::Range;

use allog::{Base, Error};

use crate::disk::{Disk, Image};
use crate::{Club, Facts, facts};

type Commit = fn(&mut Club) -> Result<(), Error>;

/// Two of these fill the journal, which then gets a new checkpoint.
fn long(letter: &str) -> String {
    letter.repeat(17_000)
}

/// `None` closes the store and opens it again.
const SCRIPT: &[Option<Commit>] = &[
    Some(|club| club.member().extend([("Ann", 1), ("Bob", 1), ("Cy", 2)])),
    Some(|club| club.member().assert("Dee", 3).map(drop)),
    Some(|club| club.member().retract("founder", 0).map(drop)),
    None,
    Some(|club| {
        club.transaction(|club| {
            club.member().retract("Ann", 1)?;
            club.transaction(|club| club.closed().assert())?;
            club.member().assert("Ann", 2).map(drop)
        })
    }),
    Some(|club| club.member().assert(&long("x"), 4).map(drop)),
    Some(|club| club.member().retract(&long("x"), 4).map(drop)),
    Some(|club| club.member().assert("Eve", 5).map(drop)),
    Some(|club| club.closed().retract().map(drop)),
    None,
    Some(|club| club.member().retract("Bob", 1).map(drop)),
];

/// A run of the script, in which the disk's steps are watched.
struct Run {
    disk: Disk,
    chance: fastrand::Rng,
    /// A base without a store, which has had the acknowledged commits.
    model: Club,
    /// What a failed commit would have made, if the store has said that it could not erase it.
    in_doubt: Option<Facts>,
    refusals: usize,
}

impl Run {
    fn new(failing: Range<usize>, watched: Range<usize>) -> Self {
        let (disk, chance) = (Disk::default(), fastrand::Rng::with_seed(failing.end as u64));
        disk.state().failing = failing;
        disk.state().watched = watched;
        let mut run = Self { disk, chance, model: Club::new(), in_doubt: None, refusals: 0 };
        let mut club = run.open();
        for line in SCRIPT {
            match line {
                Some(commit) => run.commit(&mut club, *commit),
                None => {
                    drop(club);
                    club = run.open();
                }
            }
        }
        drop(club);
        let last = run.disk.state().image.clone();
        run.disk.state().history.push(last);
        run.crash_in_history(None);
        run
    }

    fn open(&mut self) -> Club {
        let club = std::iter::repeat_with(|| self.disk.open()).take(9).flatten().next().unwrap();
        self.crash_in_history(None);
        // A copy is read, so that the base itself goes on collecting rows.
        let found = facts(&mut Club::clone(&club));
        if self.in_doubt.take().as_ref() == Some(&found) {
            self.model = Club::clone(&club);
        }
        assert_eq!(found, facts(&mut self.model));
        club
    }

    fn commit(&mut self, club: &mut Club, commit: Commit) {
        let mut next = self.model.clone();
        commit(&mut next).unwrap();
        let (outcome, wanted) = (commit(club), facts(&mut next));
        self.crash_in_history(Some(wanted.clone()));
        match outcome {
            Ok(()) if wanted == facts(&mut self.model) => {}
            Ok(()) => (self.model, self.in_doubt) = (next, None),
            Err(Error::NotStored { kind, cause, .. }) => {
                assert_eq!(kind, ErrorKind::StorageFull);
                self.refusals += 1;
                if cause.contains("a crash may bring it back") {
                    self.in_doubt = Some(wanted);
                }
            }
            Err(error) => panic!("{error}"),
        }
        assert_eq!(facts(&mut club.clone()), facts(&mut self.model), "memory");
        // Now that the call has returned, the disk has no choice.
        let mut state = self.disk.state();
        if state.watched.contains(&state.steps) {
            let now = state.image.clone();
            state.history.push(now);
        }
        drop(state);
        self.crash_in_history(None);
    }

    /// Each crash must leave the acknowledged commits, and perhaps the one that was running.
    fn crash_in_history(&mut self, running: Option<Facts>) {
        let history = std::mem::take(&mut self.disk.state().history);
        let allowed = [Some(facts(&mut self.model)), running, self.in_doubt.clone()];
        let chances = if self.disk.state().failing.is_empty() { 12 } else { 1 };
        for image in history {
            let cuts = (0..chances).map(|_| image.after_power_cut(Some(&mut self.chance)));
            for crashed in cuts.chain([image.after_power_cut(None), image.clone()]) {
                let found = Some(recover(crashed));
                assert!(allowed.contains(&found), "steps {:?} fail", self.disk.state().failing);
            }
        }
    }
}

/// The facts of a store after a crash. A further commit must survive a further one.
fn recover(image: Image) -> Facts {
    let disk = Disk::of(image);
    let mut club: Club = disk.open().unwrap();
    let found = facts(&mut club);
    club.member().assert("newcomer", 9).unwrap();
    let cut = disk.state().image.after_power_cut(None);
    assert_eq!(facts(&mut Disk::of(cut).open().unwrap()), facts(&mut club));
    found
}

#[test]
fn a_crash_after_any_step_keeps_each_acknowledged_commit() {
    let run = Run::new(0..0, 0..usize::MAX);
    assert_eq!(run.refusals, 0);
    let mut journal = allog::__private::save::store::Folder::open(&run.disk, "allog-journal");
    let length = journal.as_mut().unwrap().as_mut().unwrap().read().unwrap().len();
    assert!(length < 1000, "the script has passed a checkpoint");
}

#[test]
fn a_failed_step_fails_its_commit_in_memory_and_on_disk() {
    let steps = Run::new(0..0, 0..0).disk.state().steps;
    for failures in 1..=3 {
        let runs = (0..steps).map(|at| Run::new(at..at + failures, at..at + failures + 4));
        assert!(runs.map(|run| run.refusals).sum::<usize>() >= 2 * SCRIPT.iter().flatten().count());
    }
}

#[test]
fn a_commit_writes_what_it_changes_and_syncs_once() {
    let disk = Disk::default();
    let mut club: Club = disk.open().unwrap();
    club.member().extend((0..20_000).map(|at| (format!("member {at}"), at))).unwrap();
    club.member().assert("Ann", 1).unwrap();
    let work = || {
        let state = disk.state();
        (state.steps, state.bytes_written)
    };
    let (steps, bytes) = work();
    club.member().assert("Bob", 1).unwrap();
    assert_eq!(work(), (steps + 2, bytes + 34));

    assert!(!club.member().assert("Bob", 1).unwrap());
    assert!(club.transaction(|club| club.staffed().holds(1)).unwrap());
    assert_eq!(work(), (steps + 2, bytes + 34), "nothing has changed");
}
