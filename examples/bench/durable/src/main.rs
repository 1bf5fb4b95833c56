//! `durable [FOLDER]`: times durable commits in a store and in SQLite, in a temporary folder inside
//! that one. It stops if the two do not end with the same rows.

use std::path::Path;
use std::time::{Duration, Instant};

use allog::Base;
use anyhow::{Result, ensure};
use rusqlite::Connection;

allog::rules! {
    struct Access;
    relation member(user: Symbol, team: u32);
    relation staffed(u32);
    member(_, team) -> staffed(team);
}

/// A row, and whether it is added.
type Update = (String, u32, bool);

fn member(number: u32) -> (String, u32) {
    (format!("user-{number}"), number % 1000)
}

fn commit_in_store(kb: &mut Access, updates: &[Update]) -> Result<()> {
    kb.transaction(|kb| {
        for (user, team, added) in updates {
            match added {
                true => kb.member().assert(user, *team)?,
                false => kb.member().retract(user, *team)?,
            };
        }
        Ok(())
    })
}

fn commit_in_sqlite(database: &Connection, updates: &[Update]) -> Result<()> {
    database.prepare_cached("BEGIN")?.execute([])?;
    for (user, team, added) in updates {
        let statement = match added {
            true => "INSERT INTO member VALUES (?, ?)",
            false => "DELETE FROM member WHERE user = ? AND team = ?",
        };
        database.prepare_cached(statement)?.execute((user, team))?;
    }
    database.prepare_cached("COMMIT")?.execute([])?;
    Ok(())
}

/// Each adds a new member or removes one, so none is without effect.
fn updates(members: u32, count: usize) -> Vec<Update> {
    let (mut present, mut random) = (Vec::from_iter(0..members), fastrand::Rng::with_seed(1));
    let update = |new| {
        let added = random.bool();
        let number = if added { new } else { present.swap_remove(random.usize(..present.len())) };
        present.extend(added.then_some(new));
        let (user, team) = member(number);
        (user, team, added)
    };
    (members..).take(count).map(update).collect()
}

fn compare(folder: &Path, members: u32, size: usize, commits: usize) -> Result<()> {
    let folder = tempfile::tempdir_in(folder)?;
    let store = folder.path().join("store");
    let mut kb = Access::open(&store)?;
    kb.member().extend((0..members).map(member))?;
    let database = Connection::open(folder.path().join("sqlite"))?;
    database.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         CREATE TABLE member (user TEXT, team INTEGER, PRIMARY KEY (user, team)) WITHOUT ROWID",
    )?;
    let first = (0..members).map(member).map(|(user, team)| (user, team, true));
    commit_in_sqlite(&database, &Vec::from_iter(first))?;

    // The engines take turns, since a disk's speed drifts. The first turn only warms them up.
    let mut times = [Vec::new(), Vec::new()];
    for (turn, updates) in updates(members, (commits + 50) * size).chunks(50 * size).enumerate() {
        for (engine, times) in times.iter_mut().enumerate() {
            for commit in updates.chunks(size) {
                let start = Instant::now();
                match engine {
                    0 => commit_in_store(&mut kb, commit)?,
                    _ => commit_in_sqlite(&database, commit)?,
                }
                times.extend((turn > 0).then(|| start.elapsed()));
            }
        }
    }
    drop(kb);

    let start = Instant::now();
    let mut kb = Access::open(&store)?;
    let count = kb.member().scan()?.len();
    let reopening = start.elapsed();
    let (mut all, mut rows) = (database.prepare("SELECT user, team FROM member")?, 0);
    for row in all.query_map([], |row| Ok((row.get::<_, String>(0)?, row.get(1)?)))? {
        let (user, team) = row?;
        ensure!(kb.member().holds(&user, team)?, "the store lacks {user}");
        rows += 1;
    }
    ensure!(rows == count, "the store has {count} rows, and SQLite {rows}");

    let mean = |times: &Vec<Duration>| times.iter().sum::<Duration>() / times.len() as u32;
    let [ours, theirs] = times.each_ref().map(mean);
    let [our_slowest, their_slowest] = times.map(|it| it.into_iter().max().unwrap_or_default());
    let megabytes = store.join("allog-journal").metadata()?.len() as f64 / 1e6;
    println!(
        "| {members} | {size} | {ours:.1?} | {theirs:.1?} | {:.2} | {our_slowest:.0?} | \
         {their_slowest:.0?} | {megabytes:.1} MB | {reopening:.0?} |",
        ours.as_secs_f64() / theirs.as_secs_f64()
    );
    Ok(())
}

fn main() -> Result<()> {
    // Not the system's temporary folder, which may be in memory.
    let folder = std::env::args_os().nth(1).unwrap_or_else(|| ".".into());
    println!(
        "| Facts | Changes in a commit | allog | SQLite | allog / SQLite | allog's slowest | \
         SQLite's slowest | The store | Reopening |\n{}|",
        "|---".repeat(9)
    );
    for (members, size, commits) in [(10_000, 1, 5000), (1_000_000, 1, 5000), (100_000, 100, 600)] {
        compare(folder.as_ref(), members, size, commits)?;
    }
    Ok(())
}
