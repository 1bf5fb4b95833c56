//! The spellings and the types of the aggregates.

use crate::{Outcome, sorted};

/// The commonest value, and the greatest of those that tie.
fn mode<T: Clone + PartialEq>(values: Vec<T>) -> Option<T> {
    values.chunk_by(T::eq).max_by_key(|run| run.len()).map(|run| run[0].clone())
}

fn starting_with(prefix: &str) -> impl FnOnce(Vec<String>) -> Option<usize> {
    move |values| Some(values.iter().filter(|it| it.starts_with(prefix)).count())
}

#[allow(non_camel_case_types)]
#[derive(Clone)]
struct top {
    k: u32,
}

fn median(k: u32) -> u32 {
    k + 1
}

allog::rules! {
    struct Shop;
    relation offer(item: Symbol, shop: Symbol, price: u32, rating: f64);
    relation wanted(item: Symbol, count: u8, separator: Symbol);

    relation cheapest(Symbol, Symbol, u32);
    cheapest(i, s, p) :- wanted(i, _, _), row = arg_min(q, (t, q)) { offer(i, t, q, _) }, let (s, p) = row;

    query shops(i) = all = collect(s) { offer(i, s, _, _) };
    query best(i) = shop = arg_max(r, s) { offer(i, s, _, r) }, rating = percentile(50.5)(r) { offer(i, _, _, r) };
    query ends(i) = wanted(i, _k, _), dear = top(_k)(p, s) { offer(i, s, p, _) }, let cheap = bottom(1)(p) { offer(i, _, p, _) };
    query listed(i) = wanted(i, _, _by), text = join(_by)(s.trim()) { offer(i, s, _, _) };
    query usual(i: Symbol) = shop: Symbol = self::mode(s) { offer(_, s, _, _) }, let n: usize = self::starting_with(i)(s) { offer(_, s, _, _) };

    // The names of aggregates are still free for the user's own things.
    relation join(u32);
    relation collect(u32);
    collect(median(top)) :- join(k), let it = top { k }, let top = it.k;
}

#[test]
fn each_aggregate_gives_what_the_manual_says() -> Outcome {
    let mut kb = Shop::new();
    kb.wanted().extend([("tea", 2, " or "), ("jam", 2, "")])?;
    kb.offer().extend([
        ("tea", "tom ", 3, 4.5),
        ("tea", "bob", 3, 4.5),
        ("tea", "cy", 5, 1.0),
        ("t", "cy", 1, 0.0),
    ])?;
    assert_eq!(Vec::from_iter(kb.cheapest().scan()?), [("tea", "bob", 3)]);
    assert_eq!(Vec::from_iter(kb.shops("tea")?.map(|it| it.all)), [["bob", "cy", "tom "]]);
    assert_eq!(Vec::from_iter(kb.shops("jam")?.map(|it| it.all.len())), [0]);
    assert_eq!(Vec::from_iter(kb.best("tea")?.map(|it| (it.shop, it.rating))), [("bob", 4.5)]);
    assert_eq!(kb.best("jam")?.count(), 0);
    let dear = vec![(5, "cy".to_owned()), (3, "tom ".to_owned())];
    assert_eq!(Vec::from_iter(kb.ends("tea")?.map(|it| (it.dear, it.cheap))), [(dear, vec![3])]);
    assert_eq!(Vec::from_iter(kb.listed("tea")?.map(|it| it.text)), ["bob or cy or tom"]);
    assert_eq!(Vec::from_iter(kb.listed("jam")?.map(|it| it.text)), [""]);
    assert_eq!(Vec::from_iter(kb.usual("t")?.map(|it| (it.shop, it.n))), [("cy", 1)]);
    Ok(())
}

#[test]
fn their_names_keep_their_other_meanings() -> Outcome {
    let mut kb = Shop::new();
    kb.join().assert(1)?;
    assert_eq!(sorted(kb.collect().scan()?), [2]);
    Ok(())
}
