//! Least values, subsumption and equivalences under random updates, against naive fixpoints.

use std::collections::BTreeSet;

use allog::{Base, Error};

use crate::Outcome;

allog::rules! {
    pub struct Roads;
    relation road(u32, u32, u32);

    #[min(length)]
    relation route(from: u32, to: u32, length: u32);
    route(x, y, w) :- road(x, y, w);
    route(x, z, d + w) :- route(x, y, d), road(y, z, w);

    // Here a fact can lead to one that beats it.
    #[max]
    relation level(u32, u32);
    level(y, (n + w).min(7)) :- level(x, n), road(x, y, w);

    // The recursion passes through a relation that keeps everything.
    #[min]
    relation near(u32, u32);
    relation step(u32, u32);
    step(y, d + w) :- near(x, d), road(x, y, w);
    near(y, d) :- step(y, d);

    #[max]
    relation widest(u32, u32);
    widest(x, w) :- road(x, _, w);

    relation bargain(u32, u32);
    bargain(y, w) :- road(_, y, w);
    #[drop]
    bargain(y, w) :- bargain(y, w), bargain(z, v), z <= y, v <= w, z + v < y + w;

    #[equivalence]
    relation same(u32, u32);
    same(x, y) :- road(x, y, 0);
    same(a, b) :- road(x, a, 1), same(x, y), road(y, b, 1);
    relation bridge(u32, u32);
    bridge(x, y) :- road(x, y, _), !same(x, y);
    #[eager]
    relation class(u32, u32);
    class(x, n) :- road(x, _, _), n = count { same(_, x) };
    relation exit(u32, u32);
    exit(x, z) <- same(x, y), road(y, z, 3);
}

type Pairs = BTreeSet<(u32, u32)>;

/// What has been asserted.
#[derive(Clone, Debug, Default)]
struct Facts {
    road: BTreeSet<(u32, u32, u32)>,
    /// Into each of `level`, `step`, `widest` and `same`.
    pairs: [Pairs; 4],
}

fn closure(mut pairs: Pairs, more: impl Fn(&Pairs) -> Vec<(u32, u32)>) -> Pairs {
    let mut size = usize::MAX;
    while std::mem::replace(&mut size, pairs.len()) != pairs.len() {
        pairs.extend(more(&pairs));
    }
    pairs
}

fn unbeaten(all: Pairs, beats: impl Fn((u32, u32), (u32, u32)) -> bool) -> Pairs {
    all.iter().copied().filter(|&own| !all.iter().any(|&it| it != own && beats(it, own))).collect()
}

impl Facts {
    fn steps(&self, from: &Pairs, most: u32) -> Vec<(u32, u32)> {
        let onward = |&(x, d): &(u32, u32)| {
            self.road.iter().filter(move |it| it.0 == x).map(move |it| (it.1, most.min(d + it.2)))
        };
        from.iter().flat_map(onward).collect()
    }

    fn shortest(&self, from: Pairs) -> Pairs {
        unbeaten(closure(from, |it| self.steps(it, 40)), |a, b| a.0 == b.0 && a.1 < b.1)
    }

    fn equivalent(&self) -> Pairs {
        let of = |w| self.road.iter().filter(move |it| it.2 == w).map(|it| (it.0, it.1));
        closure(of(0).chain(self.pairs[3].clone()).collect(), |same| {
            let mut more: Vec<_> = same.iter().map(|&(x, y)| (y, x)).collect();
            for &(x, y) in same {
                more.extend(same.range((y, 0)..(y + 1, 0)).map(|it| (x, it.1)));
                for (_, a) in of(1).filter(|it| it.0 == x) {
                    more.extend(of(1).filter(|it| it.0 == y).map(|it| (a, it.1)));
                }
            }
            more
        })
    }

    fn check(&self, kb: &mut Roads, x: u32) -> Outcome {
        let [level, step, widest, _] = self.pairs.clone();
        let greatest = |all| unbeaten(all, |a, b| a.0 == b.0 && a.1 > b.1);
        let (near, same) = (self.shortest(step.clone()), self.equivalent());
        let roads = || self.road.iter().copied();
        let class = |x| same.iter().filter(|it| it.1 == x).count() as u32;
        let exits = roads().filter(|it| it.2 == 3 && same.contains(&(x, it.0)));
        let wanted: [Pairs; 10] = [
            self.shortest(self.steps(&Pairs::from([(x, 0)]), 40).into_iter().collect()),
            greatest(closure(level, |it| self.steps(it, 7))),
            step.into_iter().chain(self.steps(&near, u32::MAX)).collect(),
            near,
            greatest(roads().map(|it| (it.0, it.2)).chain(widest).collect()),
            unbeaten(roads().map(|it| (it.1, it.2)).collect(), |a, b| a.0 <= b.0 && a.1 <= b.1),
            roads().map(|it| (it.0, it.1)).filter(|it| !same.contains(it)).collect(),
            roads().map(|it| (it.0, class(it.0))).collect(),
            exits.map(|it| (x, it.1)).collect(),
            same.clone(),
        ];
        let found: [Pairs; 10] = [
            kb.route().of(x)?.collect(),
            kb.level().scan()?.collect(),
            kb.step().scan()?.collect(),
            kb.near().scan()?.collect(),
            kb.widest().scan()?.collect(),
            kb.bargain().scan()?.collect(),
            kb.bridge().scan()?.collect(),
            kb.class().scan()?.collect(),
            kb.exit().of(x)?.map(|z| (x, z)).collect(),
            kb.same().scan()?.collect(),
        ];
        for (number, (found, wanted)) in found.iter().zip(&wanted).enumerate() {
            assert_eq!(found, wanted, "relation {number} at {x}, given {self:?}");
        }
        Ok(())
    }

    /// Asserts a fact or retracts one, here and in `kb`.
    fn change(&mut self, kb: &mut Roads, random: &mut fastrand::Rng) -> Outcome {
        let (x, y, which) = (random.u32(..8), random.u32(..8), random.usize(..12));
        let Some(pairs) = self.pairs.get_mut(which) else {
            let old = self.road.iter().nth(random.usize(..24)).copied();
            let road @ (x, y, w) = old.unwrap_or((x, y, random.u32(..4)));
            match old {
                Some(_) => assert_eq!(kb.road().retract(x, y, w)?, self.road.remove(&road)),
                None => assert_eq!(kb.road().assert(x, y, w)?, self.road.insert(road)),
            }
            return Ok(());
        };
        let old = pairs.iter().nth(random.usize(..4)).copied();
        let (x, y) = old.unwrap_or((x, y));
        let is_change = match (which, old.is_some()) {
            (0, false) => kb.level().assert(x, y),
            (0, true) => kb.level().retract(x, y),
            (1, false) => kb.step().assert(x, y),
            (1, true) => kb.step().retract(x, y),
            (2, false) => kb.widest().assert(x, y),
            (2, true) => kb.widest().retract(x, y),
            (_, false) => kb.same().assert(x, y),
            (_, true) => kb.same().retract(x, y),
        };
        assert_eq!(is_change?, old.is_some() && pairs.remove(&(x, y)) || pairs.insert((x, y)));
        Ok(())
    }

    fn load(&self) -> Result<Roads, Error> {
        let (mut kb, [level, step, widest, same]) = (Roads::new(), self.pairs.clone());
        kb.road().extend(self.road.clone())?;
        kb.level().extend(level)?;
        kb.step().extend(step)?;
        kb.widest().extend(widest)?;
        kb.same().extend(same)?;
        Ok(kb)
    }
}

#[test]
fn nothing_goes_stale_under_random_updates() -> Outcome {
    for seed in 0..6 {
        let (mut random, mut facts) = (fastrand::Rng::with_seed(seed), Facts::default());
        let mut kb = Roads::new();
        for _ in 0..120 {
            match random.u8(..12) {
                0 => kb = facts.load()?,
                1 => drop(kb.transaction(|kb| {
                    let mut inside = facts.clone();
                    (0..3).try_for_each(|_| inside.change(kb, &mut random))?;
                    inside.check(kb, 0).and(Err::<(), _>(Error::NotANumber))
                })),
                _ => facts.change(&mut kb, &mut random)?,
            }
            facts.check(&mut kb, random.u32(..8))?;
        }
    }
    Ok(())
}

allog::rules! {
    pub struct Large;
    #[equivalence]
    relation same(u32, u32);
    relation arc(u32, u32, i64);
    #[min]
    relation distance(u32, i64);
    distance(y, d + w) :- distance(x, d), arc(x, y, w);

    relation offer(u32, Symbol);
    #[min]
    relation first(u32, Symbol);
    first(x, name) :- offer(x, name);
    first(y, name) :- first(x, name), arc(x, y, _);
}

#[test]
fn a_class_grows_in_near_linear_time_from_either_end() -> Outcome {
    const SIZE: u32 = 2_000;
    for order in [Vec::from_iter(0..SIZE), (0..SIZE).rev().collect()] {
        let (mut kb, mut firings) = (Large::new(), 0);
        kb.same().extend((0..=SIZE).map(|x| (x, x)))?;
        for x in order {
            kb.same().assert(x, x + 1)?;
            firings += kb.cost().firings;
        }
        assert!(firings < 100 * u64::from(SIZE), "{firings}");
        assert!(kb.same().holds(SIZE, 0)? && kb.cost().frame_slots < 10);
    }
    Ok(())
}

#[test]
fn detours_that_improve_a_path_do_not_multiply_the_work() -> Outcome {
    // Taking the best candidate at once would find each of the 2^30 lengths in turn.
    let mut kb = Large::new();
    for at in 0..30 {
        let (x, gain) = (2 * at, 1 << (30 - at));
        kb.arc().extend([(x, x + 2, 0), (x, x + 1, gain), (x + 1, x + 2, -gain - gain / 2)])?;
    }
    kb.set_budget(allog::Budget::new().firings(100_000));
    kb.distance().assert(0, 0)?;
    assert_eq!(Vec::from_iter(kb.distance().of(60)?), [1 - (1 << 30)]);
    Ok(())
}

#[test]
fn symbols_are_ranked_by_their_whole_text() -> Outcome {
    let mut kb = Large::new();
    kb.arc().extend([(1, 3, 0), (2, 3, 0)])?;
    kb.offer().extend([(1, "department b"), (2, "department a")])?;
    assert_eq!(Vec::from_iter(kb.first().of(3)?), ["department a"]);
    kb.offer().assert(1, "department")?;
    assert_eq!(Vec::from_iter(kb.first().of(3)?), ["department"]);
    Ok(())
}
