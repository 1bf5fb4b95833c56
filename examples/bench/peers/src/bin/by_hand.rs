//! The workloads written by hand over frames and slots, on one thread and without explicit SIMD:
//! a yardstick for what generated code can reach, not a design for the runtime.

use std::{collections::VecDeque, mem};

use foldhash::HashMap;
use peers::Job;

/// The values of one frame-slot: sorted while sparse, a bitmap once that is smaller.
#[derive(Clone)]
enum Set {
    Sparse(Vec<u32>),
    Dense(Vec<u64>),
}
use Set::{Dense, Sparse};

impl Default for Set {
    fn default() -> Self {
        Sparse(Vec::new())
    }
}

impl Set {
    fn len(&self) -> usize {
        match self {
            Sparse(values) => values.len(),
            Dense(words) => words.iter().map(|w| w.count_ones() as usize).sum(),
        }
    }

    fn is_untouched(&self) -> bool {
        matches!(self, Sparse(values) if values.is_empty())
    }

    fn contains(&self, v: u32) -> bool {
        match self {
            Sparse(values) => values.binary_search(&v).is_ok(),
            Dense(words) => words[v as usize / 64] >> (v % 64) & 1 == 1,
        }
    }

    fn each(&self, mut f: impl FnMut(u32)) {
        match self {
            Sparse(values) => values.iter().for_each(|&v| f(v)),
            Dense(words) => {
                for (i, mut word) in words.iter().copied().enumerate() {
                    while word != 0 {
                        f(i as u32 * 64 + word.trailing_zeros());
                        word &= word - 1;
                    }
                }
            }
        }
    }

    fn words(&mut self, frames: usize) -> &mut [u64] {
        if let Sparse(values) = self {
            let mut words = vec![0; frames.div_ceil(64)];
            values.iter().for_each(|&v| words[v as usize / 64] |= 1 << (v % 64));
            *self = Dense(words);
        }
        let Dense(words) = self else { unreachable!() };
        words
    }

    fn insert(&mut self, v: u32, frames: usize) -> bool {
        if let Sparse(values) = self
            && values.len() * 128 < frames
        {
            return values.binary_search(&v).map_err(|at| values.insert(at, v)).is_err();
        }
        let word = &mut self.words(frames)[v as usize / 64];
        mem::replace(word, *word | 1 << (v % 64)) != *word
    }
}

/// One relation: a slot for each frame, and the values whose rules have yet to fire.
struct Slots {
    all: Vec<Set>,
    fresh: Vec<Set>,
    queue: VecDeque<u32>,
}

impl Slots {
    fn new(frames: usize) -> Self {
        Slots {
            all: vec![Set::default(); frames],
            fresh: vec![Set::default(); frames],
            queue: VecDeque::new(),
        }
    }

    fn fresh(&mut self, x: u32) -> &mut Set {
        if self.fresh[x as usize].is_untouched() {
            self.queue.push_back(x);
        }
        &mut self.fresh[x as usize]
    }

    fn add(&mut self, x: u32, v: u32) {
        let frames = self.all.len();
        if self.all[x as usize].insert(v, frames) {
            self.fresh(x).insert(v, frames);
        }
    }

    fn add_all(&mut self, x: u32, values: &Set) {
        let Dense(theirs) = values else { return values.each(|v| self.add(x, v)) };
        let frames = self.all.len();
        let mut ours = mem::take(&mut self.all[x as usize]);
        let words = ours.words(frames);
        if theirs.iter().zip(&*words).fold(0, |any, (t, w)| any | t & !w) != 0 {
            for ((w, f), t) in words.iter_mut().zip(self.fresh(x).words(frames)).zip(theirs) {
                *f |= t & !*w;
                *w |= t;
            }
        }
        self.all[x as usize] = ours;
    }

    fn next(&mut self) -> Option<(u32, Set)> {
        self.queue.pop_front().map(|x| (x, mem::take(&mut self.fresh[x as usize])))
    }

    fn len(&self) -> usize {
        self.all.iter().map(Set::len).sum()
    }
}

/// A bulk-loaded relation in compressed rows.
struct Rows {
    starts: Vec<u32>,
    values: Vec<u32>,
}

impl Rows {
    fn new(frames: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; frames + 2];
        pairs.clone().for_each(|(x, _)| starts[x as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut values = vec![0; starts[frames + 1] as usize];
        for (x, y) in pairs {
            values[starts[x as usize + 1] as usize] = y;
            starts[x as usize + 1] += 1;
        }
        Rows { starts, values }
    }

    fn forward(frames: usize, pairs: &[(u32, u32)]) -> Self {
        Rows::new(frames, pairs.iter().copied())
    }

    fn inverse(frames: usize, pairs: &[(u32, u32)]) -> Self {
        Rows::new(frames, pairs.iter().map(|&(x, y)| (y, x)))
    }

    fn of(&self, x: u32) -> &[u32] {
        &self.values[self.starts[x as usize] as usize..self.starts[x as usize + 1] as usize]
    }
}

#[derive(Default)]
struct Frames(HashMap<u32, u32>);

impl Frames {
    fn id(&mut self, value: u32) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(value).or_insert(next)
    }

    fn pairs(&mut self, pairs: Vec<(u32, u32)>) -> Vec<(u32, u32)> {
        pairs.into_iter().map(|(x, y)| (self.id(x), self.id(y))).collect()
    }
}

/// Counts, for each frame in turn, what it reaches from `seed` along `step` outside `blocked`.
/// Breadth first, so that the memory reads of neighbouring steps overlap.
fn spread(n: usize, seed: &Rows, step: &Rows, blocked: &Rows) -> usize {
    let (mut seen, mut kept) = (vec![0u64; n.div_ceil(64)], Vec::new());
    let visit = |seen: &mut [u64], p: u32| {
        let word = &mut seen[p as usize / 64];
        mem::replace(word, *word | 1 << (p % 64)) != *word
    };
    for x in 0..n as u32 {
        let first = kept.len();
        kept.extend(seed.of(x).iter().filter(|&&p| visit(&mut seen, p)));
        blocked.of(x).iter().for_each(|&p| _ = visit(&mut seen, p));
        let mut next = first;
        while let Some(&p) = kept.get(next) {
            next += 1;
            kept.extend(step.of(p).iter().filter(|&&q| visit(&mut seen, q)));
        }
        kept[first..].iter().chain(blocked.of(x)).for_each(|&p| seen[p as usize / 64] = 0);
    }
    kept.len()
}

fn main() {
    let mut job = Job::from_args();
    let mut frames = Frames::default();
    match job.workload.clone().as_str() {
        // The recursion never changes the frame, so each frame's slot is finished in one local search.
        "closure_sparse" => {
            let edge = frames.pairs(job.pairs("edge"));
            let n = frames.0.len();
            let out = Rows::forward(n, &edge);
            job.finish(&[("path", spread(n, &out, &out, &Rows::forward(n, &[])))])
        }
        "closure_dense" => {
            let edge = frames.pairs(job.pairs("edge"));
            let n = frames.0.len();
            let (into, mut path) = (Rows::inverse(n, &edge), Slots::new(n));
            edge.iter().for_each(|&(x, y)| path.add(x, y));
            while let Some((y, fresh)) = path.next() {
                into.of(y).iter().for_each(|&x| path.add_all(x, &fresh));
            }
            job.finish(&[("path", path.len())])
        }
        "same_generation" => {
            let edge = frames.pairs(job.pairs("edge"));
            let n = frames.0.len();
            let (down, mut peer) = (Rows::forward(n, &edge), Slots::new(n));
            for &(p, x) in &edge {
                down.of(p).iter().filter(|&&y| y != x).for_each(|&y| peer.add(x, y));
            }
            while let Some((a, fresh)) = peer.next() {
                let mut children = Set::default();
                fresh.each(|b| down.of(b).iter().for_each(|&y| _ = children.insert(y, n)));
                down.of(a).iter().for_each(|&x| peer.add_all(x, &children));
            }
            job.finish(&[("peer", peer.len())])
        }
        "reach" => {
            let (edge, source) = (job.pairs("edge"), job.singles("source"));
            let edge = frames.pairs(edge);
            let seed: Vec<_> = source.iter().map(|&(x,)| (0, frames.id(x))).collect();
            let n = frames.0.len();
            let size = spread(
                n,
                &Rows::forward(n, &seed),
                &Rows::forward(n, &edge),
                &Rows::forward(n, &[]),
            );
            job.finish(&[("reached", size)])
        }
        "triangles" => {
            let mut edge = frames.pairs(job.pairs("edge"));
            edge.sort_unstable();
            edge.dedup();
            let n = frames.0.len();
            let (out, mut mark, mut found) =
                (Rows::forward(n, &edge), vec![u32::MAX; n], Vec::new());
            for x in 0..n as u32 {
                out.of(x).iter().for_each(|&z| mark[z as usize] = x);
                for &y in out.of(x) {
                    found.extend(
                        out.of(y).iter().filter(|&&z| mark[z as usize] == x).map(|&z| (x, y, z)),
                    );
                }
            }
            job.finish(&[("triangle", found.len())])
        }
        "hops" => {
            let road = job.triples("road");
            let road: Vec<_> =
                road.iter().map(|&(x, y, c)| (frames.id(x), frames.id(y), c)).collect();
            let n = frames.0.len();
            let out = Rows::new(n, road.iter().zip(0..).map(|(r, i)| (r.0, i)));
            let mut total = 0;
            for x in 0..n as u32 {
                let mut trips = foldhash::HashSet::default();
                let mut stack = vec![(x, 0)];
                while let Some((y, c)) = stack.pop() {
                    let steps =
                        out.of(y).iter().map(|&i| (road[i as usize].1, c + road[i as usize].2));
                    stack.extend(steps.filter(|&trip| trip.1 <= 20 && trips.insert(trip)));
                }
                total += trips.len();
                mem::forget(trips);
            }
            job.finish(&[("trip", total)])
        }
        "value_flow" => {
            let (assign, deref) =
                (frames.pairs(job.pairs("assign")), frames.pairs(job.pairs("deref")));
            let n = frames.0.len();
            let (assigned_from, cells) = (Rows::inverse(n, &assign), Rows::forward(n, &deref));
            let [mut flows, mut sources, mut same_value, mut same_cell, mut bridge] =
                [(); 5].map(|_| Slots::new(n));
            for &(x, y) in &assign {
                [(x, x), (y, y), (x, y)].into_iter().for_each(|(a, b)| flows.add(a, b));
            }
            loop {
                if let Some((y, fresh)) = flows.next() {
                    fresh.each(|z| {
                        sources.add(z, y);
                        flows.add_all(y, &flows.all[z as usize].clone());
                        same_value.add_all(z, &bridge.all[y as usize]);
                    });
                    sources.all[y as usize].each(|x| flows.add_all(x, &fresh));
                    bridge.add_all(y, &fresh);
                    // `same_cell` is symmetric, so it is its own inverse slot.
                    same_cell.all[y as usize].each(|s| bridge.add_all(s, &fresh));
                } else if let Some((s, fresh)) = bridge.next() {
                    flows.all[s as usize].each(|x| same_value.add_all(x, &fresh));
                } else if let Some((p, fresh)) = same_value.next() {
                    for &c in cells.of(p) {
                        fresh.each(|q| cells.of(q).iter().for_each(|&d| same_cell.add(c, d)));
                    }
                } else if let Some((s, fresh)) = same_cell.next() {
                    assigned_from.of(s).iter().for_each(|&x| flows.add_all(x, &fresh));
                    fresh.each(|t| bridge.add_all(s, &flows.all[t as usize]));
                } else {
                    break;
                }
            }
            job.finish(&[
                ("flows", flows.len()),
                ("same_value", same_value.len()),
                ("same_cell", same_cell.len()),
            ])
        }
        "points_to" => {
            let tables = ["address", "flow", "load", "store"].map(|name| job.symbol_pairs(name));
            let [address, flow, load, store] = tables.map(|pairs| frames.pairs(pairs));
            let n = frames.0.len();
            let (targets, loads) = (Rows::forward(n, &flow), Rows::inverse(n, &load));
            let (stored_at, stored_from) = (Rows::forward(n, &store), Rows::inverse(n, &store));
            let [mut points, mut holds, mut readers, mut holders, mut alias] =
                [(); 5].map(|_| Slots::new(n));
            address.iter().for_each(|&(v, o)| points.add(v, o));
            loop {
                if let Some((v, fresh)) = points.next() {
                    targets.of(v).iter().for_each(|&t| points.add_all(t, &fresh));
                    for &p in stored_at.of(v) {
                        points.all[p as usize].each(|c| holds.add_all(c, &fresh));
                    }
                    fresh.each(|c| {
                        if !loads.of(v).is_empty() {
                            holders.add(c, v);
                        }
                        for &t in loads.of(v) {
                            readers.add(c, t);
                            points.add_all(t, &holds.all[c as usize]);
                        }
                        stored_from
                            .of(v)
                            .iter()
                            .for_each(|&s| holds.add_all(c, &points.all[s as usize]));
                    });
                } else if let Some((c, fresh)) = holds.next() {
                    readers.all[c as usize].each(|t| points.add_all(t, &fresh));
                } else {
                    break;
                }
            }
            for v in (0..n).filter(|&v| !stored_from.of(v as u32).is_empty()) {
                points.all[v].each(|o| alias.add_all(v as u32, &holders.all[o as usize]));
            }
            job.finish(&[("points", points.len()), ("holds", holds.len()), ("alias", alias.len())])
        }
        "liveness" => {
            let names = [
                "cfg_edge",
                "var_used_at",
                "var_defined_at",
                "path_assigned_at_base",
                "path_moved_at_base",
            ];
            let tables = names.map(|name| job.symbol_pairs(name));
            let [cfg, rest @ ..] = tables.map(|pairs| frames.pairs(pairs));
            let n = frames.0.len();
            let [used, defined, assigned, moved] = rest.map(|pairs| Rows::forward(n, &pairs));
            let live = spread(n, &used, &Rows::inverse(n, &cfg), &defined);
            let initialised = spread(n, &assigned, &Rows::forward(n, &cfg), &moved);
            job.finish(&[("live", live), ("initialised", initialised)])
        }
        // One question at a time, remembering nothing between them.
        "access_checks" => {
            let tables = ["member", "subteam", "inside", "shared", "banned"]
                .map(|name| frames.pairs(job.pairs(name)));
            let n = frames.0.len();
            let [member, subteam, inside, shared, banned] =
                tables.map(|pairs| Rows::forward(n, &pairs));
            let checks = job.pairs("checks");
            let above = |mut found: Vec<u32>, up: &Rows| {
                let mut seen = Set::default();
                let mut next = 0;
                while let Some(&x) = found.get(next) {
                    next += 1;
                    if seen.insert(x, usize::MAX) {
                        found.extend(up.of(x));
                    }
                }
                seen
            };
            let allowed = checks.iter().filter(|(item, user)| {
                let (Some(&item), Some(&user)) = (frames.0.get(item), frames.0.get(user)) else {
                    return false;
                };
                let (teams, mut open) = (above(member.of(user).to_vec(), &subteam), false);
                above(vec![item], &inside)
                    .each(|i| open |= shared.of(i).iter().any(|&t| teams.contains(t)));
                open && !banned.of(item).contains(&user)
            });
            job.finish(&[("allowed", allowed.count())])
        }
        _ => std::process::exit(peers::NOT_WRITTEN),
    }
}
