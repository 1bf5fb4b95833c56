//! Alternatives in a path.

use std::collections::BTreeSet;

use crate::{Outcome, sorted};

type Pairs = BTreeSet<(u8, u8)>;

allog::rules! {
    #![allow(whole_relation, derived_whole)]
    struct Mixed;
    #[inverse(a_by_second)] relation a(u8, u8);
    relation b(u8, u8);
    relation c(u8, u8);

    relation datalog(u8, u8);
    relation backward(u8, u8);
    relation forward(u8, u8);
    datalog(x, z) :- (a(x, y) | b(x, y), (y > 2 | c(y, _))), (c(y, z) | let z = y | 1, a(_, z));
    backward(x, z) <-
        (a(x, y) | b(x, y), (y > 2 | c(y, _))), (c(y, z) | let z = y | 1, a_by_second(z, _));
    (a(x, y) | b(x, y), (y > 2 | c(y, _))), (c(y, z) | let z = y | 1, a_by_second(z, _))
        -> forward(x, z);

    relation reach(u8, u8);
    reach(x, z) :- a(x, z) | reach(x, y), (a(y, z) | b(y, z));

    relation lonely(u8, u8);
    lonely(x, y) :- a(x, y), !(b(y, w), (w == x | c(w, _)) | c(x, y));

    // Of the union, of the two side by side, of one relation under overlapping tests, and the least.
    relation totals(u8, usize, usize, u8, u8);
    #[eager] relation stored_totals(u8, usize, usize, u8, u8);
    relation asked_totals(u8, usize, usize, u8, u8);
    group totalled(x, union, both, sum_of, least) {
        c(x, _),
        union = count { a(x, y) | b(x, y) | let y = x, c(y, y) },
        both = count { a(x, _) | b(x, _) },
        sum_of = sum(y) { a(x, y), b(y, _), (y > x | let half = y / 2, half > 0 | c(y, x)) },
        least = min(y) { a(x, y), y > x | b(x, y) | let y = 9 }
    }
    totals(x, u, v, s, l) :- totalled!(x, u, v, s, l);
    stored_totals(x, u, v, s, l) :- totalled!(x, u, v, s, l);
    asked_totals(x, u, v, s, l) <- totalled!(x, u, v, s, l);

    query above(x, limit: u8) = (a(x, y) | reach(y, x), y > limit | let y = limit), !c(y, x);
}

fn pairs(holds: impl Fn(u8, u8) -> bool) -> Pairs {
    (0..6).flat_map(|x| (0..6).map(move |y| (x, y))).filter(|&(x, y)| holds(x, y)).collect()
}

fn compare(kb: &mut Mixed, facts: &[Pairs; 3]) -> Outcome {
    let [a, b, c] = facts.each_ref().map(|facts| move |x, y| facts.contains(&(x, y)));
    let any = |holds: &dyn Fn(u8) -> bool| (0..6).any(holds);
    let joined = pairs(|x, z| {
        any(&|y| {
            (a(x, y) || b(x, y) && (y > 2 || any(&|w| c(y, w))))
                && (c(y, z) || z == y | 1 && any(&|w| a(w, z)))
        })
    });
    assert_eq!(Pairs::from_iter(kb.datalog().scan()?), joined);
    assert_eq!(Pairs::from_iter(kb.backward().scan()?), joined);
    assert_eq!(Pairs::from_iter(kb.forward().scan()?), joined);

    let reach = (0..6).fold(Pairs::new(), |known, _| {
        pairs(|x, z| a(x, z) || any(&|y| known.contains(&(x, y)) && (a(y, z) || b(y, z))))
    });
    assert_eq!(Pairs::from_iter(kb.reach().scan()?), reach);

    let lonely =
        pairs(|x, y| a(x, y) && !c(x, y) && !any(&|w| b(y, w) && (w == x || any(&|v| c(w, v)))));
    assert_eq!(Pairs::from_iter(kb.lonely().scan()?), lonely);

    let count = |holds: &dyn Fn(u8) -> bool| (0..6).filter(|&y| holds(y)).count();
    let totals = Vec::from_iter((0..6).filter(|&x| any(&|y| c(x, y))).map(|x| {
        let summed = pairs(|y, w| a(x, y) && b(y, w) && (y > x || y > 1 || c(y, x)));
        (
            x,
            count(&|y| a(x, y) || b(x, y) || y == x && c(y, y)),
            count(&|y| a(x, y)) + count(&|y| b(x, y)),
            summed.iter().map(|&(y, _)| y).sum(),
            (0..6).find(|&y| a(x, y) && y > x || b(x, y)).unwrap_or(9),
        )
    }));
    assert_eq!(sorted(kb.totals().scan()?), totals);
    assert_eq!(sorted(kb.stored_totals().scan()?), totals);
    assert_eq!(sorted(kb.asked_totals().scan()?), totals);

    for (x, limit) in [(0, 2), (3, 0), (4, 5)] {
        let holds = |y| (a(x, y) || reach.contains(&(y, x)) && y > limit || y == limit) && !c(y, x);
        let expected = Vec::from_iter((0..6).filter(|&y| holds(y)));
        assert_eq!(sorted(kb.above(x, limit)?.map(|row| row.y)), expected);
    }
    Ok(())
}

#[test]
fn alternatives_mean_or_after_every_change() -> Outcome {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut pair = move || (random.u8(..6), random.u8(..6));
        let mut facts = [(); 3].map(|()| Pairs::from_iter((0..seed).map(|_| pair())));
        let mut kb = Mixed::new();
        kb.a().extend(facts[0].clone())?;
        kb.b().extend(facts[1].clone())?;
        kb.c().extend(facts[2].clone())?;
        for turn in 0..30 {
            compare(&mut kb, &facts)?;
            let (x, y) = pair();
            let is_new = !facts[turn % 3].remove(&(x, y)) && facts[turn % 3].insert((x, y));
            match (turn % 3, is_new) {
                (0, true) => kb.a().assert(x, y),
                (0, false) => kb.a().retract(x, y),
                (1, true) => kb.b().assert(x, y),
                (1, false) => kb.b().retract(x, y),
                (_, true) => kb.c().assert(x, y),
                (_, false) => kb.c().retract(x, y),
            }?;
        }
    }
    Ok(())
}

allog::rules! {
    #![explain]
    struct People;
    relation age(Symbol, u8);
    relation title(Symbol, Symbol);
    relation member(Symbol, Symbol);
    relation known(Symbol);
    relation vouched(Symbol, Symbol);
    relation links(Symbol, usize);

    known(x) :- (age(x, v), v > 0 | title(x, v), v != "");
    when member(x, club) {
        (age(x, 99) | title(x, "chair")) -> vouched(x, club);
    }
    links(x, n) :- age(x, _), n = count { title(x, y) | member(x, y) };
}

#[test]
fn a_variable_of_one_alternative_has_its_own_type() -> Outcome {
    let mut kb = People::new();
    kb.age().extend([("Ann", 7), ("Bob", 0)])?;
    kb.title().extend([("Cat", "chair"), ("Dan", "")])?;
    kb.member().extend([("Cat", "chess"), ("Ann", "chess")])?;
    assert_eq!(sorted(kb.known().scan()?), ["Ann", "Cat"]);
    assert_eq!(sorted(kb.vouched().scan()?), [("Cat", "chess")]);
    Ok(())
}

#[test]
fn a_proof_shows_the_written_rule_and_the_alternative_that_held() -> Outcome {
    let mut kb = People::new();
    kb.title().assert("Cat", "chair")?;
    let proof = kb.known().why("Cat")?.expect("it holds").to_string();
    let rule = r#"known(x) :- (age(x, v), v > 0 | title(x, v), v != "");"#;
    let lines = Vec::from_iter(proof.lines());
    assert!(lines[0].ends_with(rule), "{proof}");
    assert_eq!(lines[1], r#"  title("Cat", "chair")  asserted"#);

    kb.age().assert("Cat", 30)?;
    kb.member().assert("Cat", "chair")?;
    let proof = kb.links().why("Cat", 1)?.expect("it holds").to_string();
    assert!(proof.contains("n = count { title(x, y) | member(x, y) };"), "{proof}");
    Ok(())
}

fn mask(bits: u8) -> u8 {
    bits & 4
}

allog::rules! {
    struct Bits;
    relation n(u8);
    relation small(u8);
    relation rust(u8, u8);
    relation either(u8);
    small(x) :- n(x), x < 2;
    rust(x, z) :- n(x), let z = x | 1, x | 2 == 7, if x | 8 > 9, mask(x) | 1 == 5, z == 1 | x;
    either(x) :- n(x), (x == 7 | small(x) | x > 3, x < 5 | if x * x == 9 | for _ in 6..=x, x < 7);
}

#[test]
fn a_bar_inside_a_rust_step_is_rusts() -> Outcome {
    let mut kb = Bits::new();
    kb.n().extend(0..8)?;
    assert_eq!(sorted(kb.rust().scan()?), [(5, 5), (7, 7)]);
    assert_eq!(sorted(kb.either().scan()?), [0, 1, 3, 4, 6, 7]);
    Ok(())
}
