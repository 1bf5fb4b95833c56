//! What the rules of [`super::random`] mean, found without the engine.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

use allog::Lattice;
use allog::lattice::{BoundedSet, Flat, Intersection, Interval, Max, Min, Set};

pub const THRESHOLDS: &[i64] = &[-1, 0, 4];

/// What has been asserted.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub edge: BTreeSet<(u32, u32, u32)>,
    pub seed: BTreeSet<(u32, u32)>,
    pub origins: BTreeSet<(u32, Set<u32>)>,
}

type Summary = (u32, Vec<(u32, u32)>, u32, u32, String);

/// The facts of each derived relation.
#[derive(Debug, PartialEq)]
pub struct Model {
    pub value: BTreeSet<(u32, Flat<u32>)>,
    pub range: BTreeSet<(u32, Interval)>,
    pub open: BTreeSet<u32>,
    pub sent: BTreeSet<(u32, Interval)>,
    pub origins: BTreeSet<(u32, Set<u32>)>,
    pub dominators: BTreeSet<(u32, Intersection<u32>)>,
    pub weights: BTreeSet<(u32, u32, BoundedSet<u32, 2>)>,
    pub extent: BTreeSet<(Min<u32>, Max<u32>)>,
    pub distance: BTreeSet<(u32, u32)>,
    pub widest: BTreeSet<((u32, u32), u32)>,
    pub unknown: BTreeSet<u32>,
    pub summary: BTreeSet<Summary>,
    pub ranks: BTreeSet<(u32, Vec<u32>, u32)>,
}

/// Joins `start` and all that `rules` conclude, until nothing grows.
fn fixpoint<K: Ord + Clone + Hash, L: Lattice>(
    start: impl Iterator<Item = (K, L)>,
    rules: impl Fn(&BTreeMap<K, L>) -> Vec<(K, L)>,
) -> BTreeMap<K, L> {
    let (mut known, mut found) = (BTreeMap::new(), Vec::from_iter(start));
    loop {
        let next = found.into_iter().fold(known.clone(), |all, it| all.join(&[it].into()));
        if next == known {
            return known;
        }
        (found, known) = (rules(&next), next);
    }
}

impl Facts {
    /// A lattice by node, that starts at the seeds and spreads along the edges.
    fn spread<L: Lattice>(
        &self,
        start: impl Fn(u32, u32) -> L,
        step: impl Fn(&BTreeMap<u32, L>, (u32, u32, u32)) -> Option<L>,
    ) -> BTreeMap<u32, L> {
        fixpoint(self.seed.iter().map(|&(x, n)| (x, start(x, n))), |known| {
            self.edge.iter().filter_map(|&edge| Some((edge.1, step(known, edge)?))).collect()
        })
    }

    fn is_open(&self, x: u32, range: Interval) -> bool {
        self.edge.iter().any(|&(from, _, w)| from == x && range.high() >= w.into())
    }

    fn sent(
        &self,
        known: &BTreeMap<u32, Interval>,
        (x, _, w): (u32, u32, u32),
    ) -> Option<Interval> {
        let range = *known.get(&x).filter(|&&range| self.is_open(x, range))?;
        Some(range + Interval::point(i64::from(w) - 1))
    }

    fn summary(&self, x: u32) -> Option<Summary> {
        let edges = self.edge.iter().filter(|edge| edge.0 == x);
        let all = Vec::from_iter(BTreeSet::from_iter(edges.map(|&(_, y, w)| (w, y))));
        let (nearest, middle) = (all.first()?.1, all[(all.len() - 1) / 2].0);
        let text = Vec::from_iter(all.iter().map(|it| it.0.to_string())).join("+");
        Some((x, all, middle, nearest, text))
    }
}

impl Model {
    pub fn of(facts: &Facts) -> Self {
        let Facts { edge, seed, .. } = facts;
        let value = facts.spread(
            |_, n| Flat::Value(n),
            |known, (y, _, z)| match *known.get(&y)? {
                Flat::Top => Some(Flat::Top),
                value => Some(value.zip_with(*known.get(&z)?, |a, b| (a + b) % 5)),
            },
        );
        let range = facts.spread(
            |_, n| Interval::point(n.into()),
            |known, edge| Some(facts.sent(known, edge)?.widen(THRESHOLDS)),
        );
        let open = range.iter().filter(|&(&x, &range)| facts.is_open(x, range));
        let open = BTreeSet::from_iter(open.map(|(&x, _)| x));
        let seeds = seed.iter().map(|&(x, _)| (x, Set::of(x)));
        let origins = fixpoint(seeds.chain(facts.origins.clone()), |known| {
            edge.iter().filter_map(|&(x, y, _)| Some((y, known.get(&x)?.clone()))).collect()
        });
        let dominators = facts.spread(
            |x, _| Intersection(Set::of(x)),
            |known, (x, y, _)| Some(Intersection(known.get(&x)?.0.clone().with(y))),
        );
        let weights =
            fixpoint(edge.iter().map(|&(x, y, w)| ((x, y), BoundedSet::of(w))), |known| {
                let pairs =
                    known.iter().flat_map(|one| known.keys().map(move |other| (one, other)));
                let pairs = pairs.filter(|((one, _), other)| one.1 == other.0);
                pairs.map(|((one, set), other)| ((one.0, other.1), set.clone())).collect()
            });
        let extent = edge.iter().map(|&(x, _, w)| (Min(x), Max(w))).reduce(|a, b| a.join(&b));
        let distance =
            facts.spread(|_, n| Min(2 * n), |known, (x, _, w)| Some(Min(known.get(&x)?.0 + w)));
        let widest = facts.spread(
            |x, n| Max((n, x)),
            |known, (x, _, w)| Some(Max(known.get(&x)?.0.min((w + 1, x)))),
        );
        let ranks = seed.iter().filter_map(|&(_, k)| {
            let far = crate::sorted(distance.values().map(|it| it.0)).into_iter().rev();
            let nth = *crate::sorted(edge.iter().map(|edge| edge.2)).get(k as usize)?;
            Some((k, far.take(k as usize).collect(), nth))
        });
        let unknown = value.iter().filter(|&(x, &value)| value == Flat::Top && !open.contains(x));
        Self {
            ranks: ranks.collect(),
            summary: seed.iter().filter_map(|&(x, _)| facts.summary(x)).collect(),
            unknown: unknown.map(|(&x, _)| x).collect(),
            sent: edge.iter().filter_map(|&it| Some((it.1, facts.sent(&range, it)?))).collect(),
            open,
            value: value.into_iter().collect(),
            range: range.into_iter().collect(),
            origins: origins.into_iter().collect(),
            dominators: dominators.into_iter().collect(),
            weights: weights.into_iter().map(|((x, y), set)| (x, y, set)).collect(),
            extent: extent.into_iter().collect(),
            distance: distance.into_iter().map(|(x, Min(d))| (x, d)).collect(),
            widest: widest.into_iter().map(|(x, Max(best))| (best, x)).collect(),
        }
    }
}
