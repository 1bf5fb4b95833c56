//! Relations that keep only some facts, in a batch run.

use crate::{Exits, Folder};

const PROGRAM: &str = r#"
relation road(u32, u32, f64);
road(1, 2, 7.5); road(1, 3, 1.0); road(3, 2, 2.5); road(2, 1, 1.0); road(2, 4, -0.5); road(1, 4, 3.0);

#[output] #[min] relation distance(u32, f64);
distance(1, 0.0); distance(4, 9.0);
distance(y, d + w) :- distance(x, d), road(x, y, w);

// Both of two equally short ways stay.
#[output] relation arrival(to: u32, length: f64, from: u32);
arrival(1, 0.0, 1);
arrival(y, d + w, x) :- arrival(x, d, _), road(x, y, w);
#[drop] arrival(x, d, p) :- arrival(x, d, p), arrival(x, e, _), e < d;

// `passes` is read outside its recursion, so it must not keep what earlier sets gave it.
#[output] #[lattice] relation from(u32, allog::lattice::Set<u32>);
#[output] relation passes(u32, usize);
relation sent(u32, allog::lattice::Set<u32>);
from(x, allog::lattice::Set::of(x)) :- road(x, _, w), w > 2.0;
sent(y, s) :- from(x, s), road(x, y, _);
from(y, s) :- sent(y, s);
passes(y, s.len()) :- sent(y, s);
#[output] #[lattice] relation hops(u32, (allog::lattice::Min<u32>, bool));
hops(1, (allog::lattice::Min(0), false));
hops(y, (allog::lattice::Min(h.0.0 + 1), h.1 || w < 0.0)) :- hops(x, h), road(x, y, w);
#[output] #[min] relation first(u32, (u32, u32));
first(1, (0, 1));
first(y, (f.0 + 1, x)) :- first(x, f), road(x, y, _);
#[output] relation exits(u32, Symbol, f64);
exits(x, t, m) :- road(x, _, _), t = join("+")(y) { road(x, y, _) }, m = median(w) { road(x, _, w) };

#[output] relation span(i32, i32);
span(1, 4); span(2, 3); span(3, 8); span(8, 9); span(20, 21);
span(a, d) :- span(a, b), span(c, d), a <= c, c <= b;
#[drop] span(a, b) :- span(a, b), span(c, d), c <= a, b <= d, if (a, b) != (c, d);

#[output] #[choice(child)] relation tree(parent: u32, child: u32);
tree(0, 1);
tree(x, y) :- tree(_, x), road(x, y, _);

#[printsize] #[limit(47)] relation natural(u32);
natural(0);
natural(n + 1) :- natural(n);

relation number(u32);
for n in 0..100_000 -> number(n);
#[printsize] #[equivalence] relation parity(u32, u32);
parity(n, n + 2) :- number(n);
parity(x, z) :- parity(x, y), parity(y, z);
#[output] relation crossing(u32, u32);
crossing(x, y) :- road(x, y, _), !parity(x, y);
"#;

#[test]
fn each_way_to_select_facts() {
    let folder = Folder::with(&[("keep.all", PROGRAM)]);
    let run = folder.allog(&["run", "keep.all", "-D", "."]).exits(0);
    assert_eq!(run.stdout, format!("natural\t47\nparity\t{}\n", 2 * 50_001_u64.pow(2)));
    let rows = |name| folder.read(&format!("{name}.csv")).replace('\t', " ").replace('\n', ", ");
    assert_eq!(rows("distance"), "1 0, 2 3.5, 3 1, 4 3, ");
    assert_eq!(rows("arrival"), "1 0 1, 2 3.5 3, 3 1 1, 4 3 1, 4 3 2, ");
    assert_eq!(rows("from"), "1 {1, 3}, 2 {1, 3}, 3 {1, 3}, 4 {1, 3}, ");
    assert_eq!(rows("passes"), "1 2, 2 2, 3 2, 4 2, ");
    let hops = "1 (Min(0), false), 2 (Min(1), false), 3 (Min(1), false), 4 (Min(1), true), ";
    assert_eq!(rows("hops"), hops);
    assert_eq!(rows("first"), "1 (0, 1), 2 (1, 1), 3 (1, 1), 4 (1, 1), ");
    assert_eq!(rows("exits"), "1 2+3+4 3, 2 1+4 -0.5, 3 2 2.5, ");
    assert_eq!(rows("span"), "1 9, 20 21, ");
    assert_eq!(rows("tree"), "0 1, 1 2, 1 3, 1 4, ");
    assert_eq!(rows("crossing"), "1 2, 1 4, 2 1, 3 2, ");

    folder.allog(&["check", "--batch", "keep.all"]).exits(0);
    let live = folder.allog(&["check", "keep.all"]).exits(1);
    live.says("the choice in `tree` cannot be live").says("`natural` cannot be live");
    live.says("this subsumption in `span` cannot be live");
}
