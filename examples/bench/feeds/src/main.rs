//! Times a commit that changes what one user can read, beside feeds, and prints a Markdown table.

use std::time::{Duration, Instant};

use allog::{Error, Feed};

allog::rules! {
    struct Access;
    relation member(user: u32, team: u32);
    relation grant(team: u32, item: u32);
    relation suspended(user: u32);
    relation can_read(user: u32, item: u32);
    can_read(user, item) <- !suspended(user), member(user, team), grant(team, item);
}

const ROUNDS: u32 = 20_000;

/// Each team has ten users and five items.
fn base(users: u32) -> Result<Access, Error> {
    let mut kb = Access::new();
    kb.member().extend((0..users).map(|user| (user, user / 10)))?;
    kb.grant().extend((0..users / 2).map(|item| (item / 5, item)))?;
    kb.can_read().scan()?;
    Ok(kb)
}

/// The mean time to suspend a user or to end that, and then to `learn` how many rows are involved.
fn time(
    mut kb: Access,
    users: u32,
    mut learn: impl FnMut(&mut Access, u32) -> Result<usize, Error>,
) -> Result<Duration, Error> {
    let (start, mut rows) = (Instant::now(), 0);
    for user in (0..ROUNDS).map(|round| round * 7919 % users) {
        kb.suspended().assert(user)?;
        learn(&mut kb, user)?;
        kb.suspended().retract(user)?;
        rows += learn(&mut kb, user)?;
    }
    assert_eq!(rows, 5 * ROUNDS as usize);
    Ok(start.elapsed() / (2 * ROUNDS))
}

fn added<T: Clone + Send + Sync + 'static>(feed: &mut Feed<T>) -> usize {
    feed.try_recv().expect("it keeps up").expect("a change has come").added.len()
}

fn main() -> Result<(), Error> {
    println!(
        "| Users | No feed, and a query of that user | One feed of all | A feed for each user |"
    );
    println!("|---|---|---|---|");
    for users in [1_000, 100_000] {
        let asking = time(base(users)?, users, |kb, user| Ok(kb.can_read().of(user)?.len()))?;

        let mut kb = base(users)?;
        let mut feed = kb.can_read().subscribe()?;
        added(&mut feed);
        let whole = time(kb, users, |_, _| Ok(added(&mut feed)))?;

        let (mut kb, mut feeds) = (base(users)?, Vec::new());
        for user in 0..users {
            feeds.push(kb.can_read().subscribe_of(user)?);
        }
        feeds.iter_mut().for_each(|feed| _ = added(feed));
        let each = time(kb, users, |_, user| Ok(added(&mut feeds[user as usize])))?;
        println!("| {users} | {asking:.1?} | {whole:.1?} | {each:.1?} |");
    }
    Ok(())
}
