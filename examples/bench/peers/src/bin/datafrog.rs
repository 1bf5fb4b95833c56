//! The workloads as hand-planned Datafrog joins.

use datafrog::{Iteration, Relation, RelationLeaper};
use peers::Job;

type Pairs = Relation<(u32, u32)>;

fn flipped(pairs: &[(u32, u32)]) -> Pairs {
    pairs.iter().map(|&(a, b)| (b, a)).collect()
}

/// Grows `seed` along `step` in its second column, never entering a `blocked` pair.
fn spread(seed: Vec<(u32, u32)>, step: &Pairs, blocked: &Pairs) -> Pairs {
    let mut iteration = Iteration::new();
    let found = iteration.variable::<(u32, u32)>("found");
    found.extend(seed);
    while iteration.changed() {
        let leapers = (step.extend_with(|&(_, p)| p), blocked.extend_anti(|&(v, _)| v));
        found.from_leapjoin(&found, leapers, |&(v, _), &q| (v, q));
    }
    found.complete()
}

fn main() {
    let mut job = Job::from_args();
    match job.workload.clone().as_str() {
        "closure_dense" | "closure_sparse" => {
            let edge = job.pairs("edge");
            let into = flipped(&edge);
            let mut iteration = Iteration::new();
            let path = iteration.variable::<(u32, u32)>("path");
            path.extend(edge);
            while iteration.changed() {
                path.from_join(&path, &into, |_, &z, &x| (x, z));
            }
            job.finish(&[("path", path.complete().len())])
        }
        "same_generation" => {
            let edge: Pairs = job.pairs("edge").into();
            let mut iteration = Iteration::new();
            let peer = iteration.variable::<(u32, u32)>("peer");
            let half = iteration.variable::<(u32, u32)>("half");
            let siblings = Relation::from_join(&edge, &edge, |_, &x, &y| (x, y));
            peer.extend(siblings.iter().filter(|(x, y)| x != y));
            while iteration.changed() {
                half.from_join(&peer, &edge, |_, &b, &x| (b, x));
                peer.from_join(&half, &edge, |_, &x, &y| (x, y));
            }
            job.finish(&[("peer", peer.complete().len())])
        }
        "reach" => {
            let (edge, source) = (job.pairs("edge"), job.singles("source"));
            let edge: Pairs = edge.into();
            let mut iteration = Iteration::new();
            let reached = iteration.variable::<(u32, ())>("reached");
            reached.extend(source.iter().map(|&(x,)| (x, ())));
            while iteration.changed() {
                reached.from_join(&reached, &edge, |_, _, &y| (y, ()));
            }
            job.finish(&[("reached", reached.complete().len())])
        }
        "triangles" => {
            let edge: Pairs = job.pairs("edge").into();
            let leapers = (edge.extend_with(|&(x, _)| x), edge.extend_with(|&(_, y)| y));
            let triangle = Relation::from_leapjoin(&edge, leapers, |&(x, y), &z| (x, y, z));
            job.finish(&[("triangle", triangle.len())])
        }
        "hops" => {
            let rows = job.triples("road");
            let road: Relation<_> = rows.iter().map(|&(y, z, d)| (y, (z, d))).collect();
            let mut iteration = Iteration::new();
            let trip = iteration.variable::<(u32, u32, u32)>("trip");
            trip.extend(rows);
            while iteration.changed() {
                let within = datafrog::ValueFilter::from(|t: &(u32, u32, u32), r: &(u32, u32)| {
                    t.2 + r.1 <= 20
                });
                let leapers = (road.extend_with(|&(_, y, _)| y), within);
                trip.from_leapjoin(&trip, leapers, |&(x, _, c), &(z, d)| (x, z, c + d));
            }
            job.finish(&[("trip", trip.complete().len())])
        }
        "liveness" => {
            let names = [
                "cfg_edge",
                "var_used_at",
                "var_defined_at",
                "path_assigned_at_base",
                "path_moved_at_base",
            ];
            let [cfg, used, defined, assigned, moved] = names.map(|name| job.symbol_pairs(name));
            let live = spread(used, &flipped(&cfg), &defined.into());
            let initialised = spread(assigned, &cfg.into(), &moved.into());
            job.finish(&[("live", live.len()), ("initialised", initialised.len())])
        }
        _ => std::process::exit(peers::NOT_WRITTEN),
    }
}
