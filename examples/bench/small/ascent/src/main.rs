//! A points-to analysis through Ascent's macro. `../allog` holds the same program.

ascent::ascent! {
    struct Analysis;

    relation address(u32, u32);
    relation flow(u32, u32);
    relation load(u32, u32);
    relation store(u32, u32);
    relation points(u32, u32);
    relation holds(u32, u32);

    points(v, o) <-- address(v, o);
    points(t, o) <-- flow(s, t), points(s, o);
    points(t, o) <-- load(t, p), points(p, c), holds(c, o);
    holds(c, o) <-- store(s, p), points(p, c), points(s, o);
}

fn main() {
    let mut analysis = Analysis::default();
    analysis.address.extend([(1, 10), (2, 20)]);
    analysis.flow.extend([(1, 3)]);
    analysis.store.extend([(2, 3)]);
    analysis.load.extend([(4, 1)]);
    analysis.run();
    println!("points\t{}", analysis.points.len());
}
