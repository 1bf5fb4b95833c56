//! What must not grow with the data: the cost of a question, the stack, and memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use allog::{Base, Cost, Error};

use crate::Outcome;

allog::rules! {
    pub struct Access;
    relation member(Symbol, Symbol);
    relation subteam(Symbol, Symbol);
    relation shared(Symbol, Symbol);
    relation banned(Symbol, Symbol);
    relation belongs(Symbol, Symbol);
    relation can_view(Symbol, Symbol);
    #[eager]
    relation size(Symbol, usize);
    relation badge(Symbol, Symbol, Vec<u8>);

    belongs(u, t) :- member(u, t);
    belongs(u, p) :- belongs(u, t), subteam(t, p);
    can_view(d, u) :- shared(d, t), belongs(u, t), !banned(d, u);
    size(t, n) :- member(_, t), n = count { member(_, t) };
    member(u, t) -> badge(u, format!("{u} of {t}"), t.as_bytes().to_vec());
}

fn add_organisation(kb: &mut Access, org: usize) -> Outcome {
    let name = |kind, number: usize| format!("{org}/{kind}{number}");
    kb.member().extend((0..30).map(|user| (name("user", user), name("team", user % 7))))?;
    kb.subteam().extend((1..7).map(|team| (name("team", team), name("team", team / 2))))?;
    kb.shared().extend((0..10).map(|doc| (name("doc", doc), name("team", doc % 7))))?;
    kb.banned().extend([(name("doc", 1), name("user", 3))])
}

/// Says whether it had the expected outcome.
type Operation = fn(&mut Access) -> Result<bool, Error>;

/// The cost of each of a series of operations on organisation 0, among so many others.
fn costs(others: usize) -> Result<Vec<Cost>, Error> {
    let mut kb = Access::new();
    // Some come first, so that the frames of organisation 0 get other numbers too.
    for org in (1..=others / 2).chain([0]).chain(others / 2 + 1..=others) {
        add_organisation(&mut kb, org)?;
    }
    let operations: [Operation; 7] = [
        |kb| kb.can_view().holds("0/doc1", "0/user6"),
        |kb| Ok(!kb.can_view().holds("0/doc1", "0/user3")?),
        |kb| Ok(kb.can_view().of("0/doc2")?.len() == 12),
        |kb| kb.member().assert("0/user30", "0/team5"),
        |kb| kb.subteam().retract("0/team5", "0/team2"),
        |kb| Ok(kb.can_view().of("0/doc2")?.len() == 8),
        |kb| kb.member().retract("0/user2", "0/team2"),
    ];
    let cost = |operation: Operation| {
        assert!(operation(&mut kb)?);
        Ok(kb.cost())
    };
    operations.into_iter().map(cost).collect()
}

#[test]
fn cost_is_the_same_whatever_else_is_in_the_base() -> Outcome {
    let alone = costs(0)?;
    assert!(alone[0].frame_slots > 0 && alone[0].firings > 0, "{alone:?}");
    assert_eq!(alone, costs(99)?);
    Ok(())
}

allog::rules! {
    pub struct Chain;
    relation next(u32, u32);
    relation done(u32);
    relation after(u32, u32);
    relation lit(u32);

    done(x) <- next(x, y), done(y);
    after(x, y) <- next(x, y);
    after(x, z) <- after(x, y), next(y, z);
    lit(x), next(x, y) -> lit(y);
}

#[test]
fn a_long_chain_needs_no_deep_stack() -> Outcome {
    const END: u32 = 200_000;
    let mut kb = Chain::new();
    kb.next().extend((0..END).map(|at| (at, at + 1)))?;
    kb.done().assert(END)?;
    kb.lit().assert(0)?;
    let answers = |kb: &mut Chain| -> Result<_, Error> {
        Ok((kb.done().holds(0)?, kb.lit().holds(END)?, kb.after().of(0)?.len() as u32))
    };
    assert_eq!(answers(&mut kb)?, (true, true, END));
    kb.next().retract(END / 2, END / 2 + 1)?;
    assert_eq!(answers(&mut kb)?, (false, false, END / 2));
    assert!(kb.done().holds(END / 2 + 1)?);
    Ok(())
}

thread_local! {
    /// For each thread, since tests run side by side.
    static BYTES_HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES_HELD.set(BYTES_HELD.get() + layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES_HELD.set(BYTES_HELD.get() - layout.size() as isize);
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Checks that the last three quarters of many rounds need little more than the first did.
fn assert_bounded(round: fn(&mut Access, &str, &str) -> Outcome) -> Outcome {
    const ROUNDS: usize = 24_000;
    let start = BYTES_HELD.get();
    let mut kb = Access::new();
    add_organisation(&mut kb, 0)?;
    let mut peaks = [0; 2];
    for number in 0..ROUNDS {
        round(&mut kb, &format!("visitor {number:040}"), &format!("party {number:040}"))?;
        let peak = &mut peaks[usize::from(number >= ROUNDS / 4)];
        *peak = (BYTES_HELD.get() - start).max(*peak);
    }
    assert!(peaks[1] < peaks[0] * 3 / 2, "bytes held, early and late: {peaks:?}");
    Ok(())
}

#[test]
fn retracted_facts_give_their_memory_back() -> Outcome {
    assert_bounded(|kb, user, team| {
        kb.member().assert(user, team)?;
        kb.subteam().assert(team, "0/team6")?;
        assert!(kb.can_view().holds("0/doc6", user)?);
        kb.member().retract(user, team)?;
        kb.subteam().retract(team, "0/team6")?;
        assert!(!kb.can_view().holds("0/doc6", user)?);
        Ok(())
    })
}

#[test]
fn questions_about_strangers_keep_no_memory() -> Outcome {
    assert_bounded(|kb, user, document| {
        assert!(!kb.can_view().holds("0/doc6", user)?);
        assert_eq!(kb.can_view().of(document)?.len(), 0);
        Ok(())
    })
}

#[test]
fn failed_transactions_keep_no_memory() -> Outcome {
    assert_bounded(|kb, user, team| {
        let outcome = kb.transaction(|kb| -> Result<(), Box<dyn std::error::Error>> {
            kb.member().assert(user, team)?;
            Err("refused".into())
        });
        assert!(outcome.is_err());
        Ok(())
    })
}

allog::rules! {
    struct Rings;
    relation link(u32, u32);
    relation fed(u32);
    fed(x), link(x, y) -> fed(y);
}

#[test]
fn a_million_changes_to_a_recursion_need_no_more_memory_than_the_first() -> Outcome {
    const NODES: u32 = 1000;
    let (start, mut kb, mut peaks) = (BYTES_HELD.get(), Rings::new(), [0; 2]);
    kb.link().extend((0..NODES).flat_map(|at| [1, 7].map(|step| (at, (at + step) % NODES))))?;
    kb.fed().assert(0)?;
    for round in 0..250_000 {
        let (at, stranger) = (round * 13 % NODES, NODES + round);
        let next = (at + [1, 7][(round / NODES % 2) as usize]) % NODES;
        assert!(kb.link().retract(at, next)? && kb.link().assert(next, stranger)?);
        assert!(kb.link().assert(at, next)? && kb.link().retract(next, stranger)?);
        let peak = &mut peaks[usize::from(round >= 25_000)];
        *peak = (BYTES_HELD.get() - start).max(*peak);
    }
    assert_eq!(kb.fed().scan()?.len() as u32, NODES);
    assert!(peaks[1] < peaks[0] * 11 / 10, "bytes held, early and late: {peaks:?}");
    Ok(())
}

allog::rules! {
    struct Walks;
    relation edge(u8, u8);
    relation start(u8);
    relation stop(u8);
    relation reached(u8, u8);
    relation walk(u8, u8);
    relation stuck(u8);
    relation again(u8, u8);

    start(a), edge(a, b), edge(b, c), edge(c, d), edge(d, e), edge(e, f) -> reached(a, f);
    walk(a, f) <- edge(a, b), edge(b, c), edge(c, d), edge(d, e), edge(e, f);
    stuck(a) <- start(a), !(edge(a, b), edge(b, c), edge(c, d), edge(d, e), edge(e, f), stop(f));
    again(a, b) <- edge(a, b);
    again(a, f) <- again(a, b), again(b, c), again(c, d), again(d, e), again(e, f), a != f;
}

#[test]
fn a_chain_of_steps_costs_its_ends_and_not_its_paths() -> Outcome {
    const NODES: u8 = 20;
    let mut kb = Walks::new();
    kb.edge().extend((0..NODES).flat_map(|from| (0..NODES).map(move |to| (from, to))))?;
    kb.set_budget(allog::Budget::new().firings(u64::from(NODES).pow(3) * 2));
    let is_cheap = |kb: &mut Walks| kb.cost().frame_slots < 3000;
    assert!(kb.start().assert(0)? && is_cheap(&mut kb));
    assert_eq!(kb.reached().of(0)?.len(), NODES.into());
    assert!(kb.walk().of(0)?.len() == NODES.into() && is_cheap(&mut kb));
    assert!(kb.stuck().holds(0)? && is_cheap(&mut kb));
    assert_eq!(kb.again().of(0)?.len(), NODES.into());
    assert!(kb.start().retract(0)? && kb.reached().of(0)?.len() == 0);
    Ok(())
}
