// Included by the serial and the parallel Ascent programs, each of which names its macro `program`.

use ascent::aggregators::{count, max, min, sum};

macro_rules! solve {
    ($job:ident, $load:ident, [$($input:ident),*], [$($output:ident),*], $($rules:tt)*) => {{
        program! { $($rules)* }
        let mut p = AscentProgram::default();
        $(p.$input = $job.$load(stringify!($input)).into_iter().collect();)*
        p.run();
        $job.finish(&[$((stringify!($output), p.$output.len())),*])
    }};
}

include!("ascent_strata.rs");

fn main() {
    let mut job = peers::Job::from_args();
    match job.workload.clone().as_str() {
        "closure_dense" | "closure_sparse" => solve!(job, pairs, [edge], [path],
            relation edge(u32, u32);
            relation path(u32, u32);
            path(x, y) <-- edge(x, y);
            path(x, z) <-- edge(x, y), path(y, z);
        ),
        "same_generation" => solve!(job, pairs, [edge], [peer],
            relation edge(u32, u32);
            relation peer(u32, u32);
            peer(x, y) <-- edge(p, x), edge(p, y), if x != y;
            peer(x, y) <-- edge(a, x), peer(a, b), edge(b, y);
        ),
        "reach" => {
            program! {
                relation edge(u32, u32);
                relation reached(u32);
                reached(y) <-- reached(x), edge(x, y);
            }
            let mut p = AscentProgram {
                edge: job.pairs("edge").into_iter().collect(),
                reached: job.singles("source").into_iter().collect(),
                ..AscentProgram::default()
            };
            p.run();
            job.finish(&[("reached", p.reached.len())])
        }
        "triangles" => solve!(job, pairs, [edge], [triangle],
            relation edge(u32, u32);
            relation triangle(u32, u32, u32);
            triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(x, z);
        ),
        "hops" => solve!(job, triples, [road], [trip],
            relation road(u32, u32, u32);
            relation trip(u32, u32, u32);
            trip(x, y, c) <-- road(x, y, c);
            trip(x, z, c + d) <-- trip(x, y, c), road(y, z, d), if c + d <= 20;
        ),
        "value_flow" => solve!(job, pairs, [assign, deref], [flows, same_value, same_cell],
            relation assign(u32, u32);
            relation deref(u32, u32);
            relation flows(u32, u32);
            relation same_value(u32, u32);
            relation same_cell(u32, u32);
            flows(x, x), flows(y, y), flows(x, y) <-- assign(x, y);
            flows(x, z) <-- assign(x, y), same_cell(y, z);
            flows(x, z) <-- flows(x, y), flows(y, z);
            same_cell(c, d) <-- deref(p, c), same_value(p, q), deref(q, d);
            same_value(x, y) <-- flows(s, x), flows(s, y);
            same_value(x, y) <-- flows(s, x), same_cell(s, t), flows(t, y);
        ),
        "points_to" => solve!(job, symbol_pairs, [address, flow, load, store], [points, holds, alias],
            relation address(u32, u32);
            relation flow(u32, u32);
            relation load(u32, u32);
            relation store(u32, u32);
            relation points(u32, u32);
            relation holds(u32, u32);
            relation alias(u32, u32);
            points(v, o) <-- address(v, o);
            points(t, o) <-- flow(s, t), points(s, o);
            points(t, o) <-- load(t, p), points(p, c), holds(c, o);
            holds(c, o) <-- store(s, p), points(p, c), points(s, o);
            relation written(u32);
            relation read_at(u32, u32);
            written(v) <-- store(_, v);
            read_at(o, w) <-- load(_, w), points(w, o);
            alias(v, w) <-- written(v), points(v, o), read_at(o, w);
        ),
        "liveness" => solve!(job, symbol_pairs,
            [cfg_edge, var_used_at, var_defined_at, path_assigned_at_base, path_moved_at_base],
            [live, initialised],
            relation cfg_edge(u32, u32);
            relation var_used_at(u32, u32);
            relation var_defined_at(u32, u32);
            relation path_assigned_at_base(u32, u32);
            relation path_moved_at_base(u32, u32);
            relation live(u32, u32);
            relation initialised(u32, u32);
            live(v, p) <-- var_used_at(v, p);
            live(v, p) <-- live(v, q), cfg_edge(p, q), !var_defined_at(v, p);
            initialised(m, p) <-- path_assigned_at_base(m, p);
            initialised(m, q) <-- initialised(m, p), cfg_edge(p, q), !path_moved_at_base(m, q);
        ),
        "access" => solve!(job, pairs, [member, subteam, inside, shared, banned], [can_view],
            relation member(u32, u32);
            relation subteam(u32, u32);
            relation inside(u32, u32);
            relation shared(u32, u32);
            relation banned(u32, u32);
            relation belongs(u32, u32);
            relation open_to(u32, u32);
            relation can_view(u32, u32);
            belongs(u, t) <-- member(u, t);
            belongs(u, p) <-- belongs(u, t), subteam(t, p);
            open_to(i, t) <-- shared(i, t);
            open_to(i, t) <-- inside(i, f), open_to(f, t);
            can_view(i, u) <-- open_to(i, t), belongs(u, t), !banned(i, u);
        ),
        "orders" => solve!(job, tuples, [order, customer, product, shop], [line, local, switched],
            relation order(u32, u32, u32, u32, u32, u32, u32, u32);
            relation customer(u32, u32, u32, u32);
            relation product(u32, u32, u32, u32, u32);
            relation shop(u32, u32, u32);
            relation line(u32, u32, u32, u32, u32, u32, u32, u32, u32, u32);
            relation local(u32, u32, u32, u32, u32);
            relation switched(u32, u32, u32, u32, u32, u32);
            line(o, c, r, g, p, k, b, s, d, q * price) <--
                order(o, c, p, s, d, q, _, _), customer(c, r, g, _), product(p, k, b, price, _);
            local(r, g, k, b, d) <-- line(_, _, r, g, _, k, b, s, d, _), shop(s, r, _);
            switched(c, k, a, b, d, e) <--
                line(_, c, _, _, _, k, a, _, d, _), line(_, c, _, _, _, k, b, _, e, _),
                if a != b && d < e;
        ),
        "strata" => strata(job),
        "sales" => solve!(job, tuples, [sale, shop, item], [above_mean, spread, near_best],
            relation sale(u32, u32, u32, u32);
            relation shop(u32, u32);
            relation item(u32);
            relation takings(u32, u32, u32);
            relation above_mean(u32);
            relation spread(u32);
            relation region(u32);
            relation regional(u32, u32);
            relation best(u32, u32);
            relation near_best(u32);
            takings(s, n as u32, t) <--
                shop(s, _),
                agg n = count() in sale(s, _, _, _),
                agg t = sum(a) in sale(s, _, _, a);
            above_mean(id) <-- takings(s, n, t), sale(s, id, _, a), if a * n > *t;
            spread(high - low) <--
                item(i),
                agg low = min(a) in sale(_, _, i, a),
                agg high = max(b) in sale(_, _, i, b);
            region(r), regional(r, t) <-- shop(s, r), takings(s, _, t);
            best(r, m) <-- region(r), agg m = max(t) in regional(r, t);
            near_best(s) <-- best(r, m), shop(s, r), takings(s, _, t), if 2 * t > *m;
        ),
        "papers" => solve!(job, pairs,
            [wrote, reviews, works_in, part_of, cites, appeared],
            [conflict, draws_on, cites_back],
            relation wrote(u32, u32);
            relation reviews(u32, u32);
            relation works_in(u32, u32);
            relation part_of(u32, u32);
            relation cites(u32, u32);
            relation appeared(u32, u32);
            relation conflict(u32, u32);
            relation draws_on(u32, u32);
            relation cites_back(u32, u32);
            conflict(r, p) <--
                reviews(r, p), wrote(a, p), works_in(a, l), part_of(l, i),
                wrote(r, q), wrote(b, q), works_in(b, m), part_of(m, i);
            draws_on(v, w) <--
                appeared(p, v), cites(p, q), cites(q, r), cites(r, s), appeared(s, w), if v != w;
            cites_back(a, b) <--
                wrote(a, p), cites(p, q), wrote(b, q), if a != b,
                wrote(b, r), cites(r, s), wrote(a, s);
        ),
        "links" => solve!(job, symbol_pairs, [link, hosted, titled], [refers, broken, namesake],
            relation link(u32, u32);
            relation hosted(u32, u32);
            relation titled(u32, u32);
            relation refers(u32, u32);
            relation broken(u32, u32);
            relation namesake(u32, u32);
            refers(s, t) <-- link(p, q), hosted(p, s), hosted(q, t), if s != t;
            broken(p, q) <-- link(p, q), !hosted(q, _);
            namesake(p, q) <-- link(p, q), titled(p, t), titled(q, t);
        ),
        _ => std::process::exit(peers::NOT_WRITTEN),
    }
}
