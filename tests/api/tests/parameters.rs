//! Values that a base is given when it is made.

use std::cell::Cell;
use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;

use allog::Base;

use crate::{Outcome, sorted};

allog::rules! {
    #![explain]
    struct Trips {
        /// Where every trip starts.
        home: Symbol,
        limit: u32,
        tolls: HashMap<String, u32>,
        rate: f64,
    }
    relation road(Symbol, Symbol, u32);
    #[eager]
    relation trip(Symbol, u32);
    relation short(Symbol, Symbol);
    relation price(Symbol, f64);
    relation tolled(Symbol);

    trip(x, 0) :- let x = self.home;
    trip(y, total) :- trip(x, so_far), road(x, y, length),
        let total = so_far + length + self.tolls.get(y).unwrap_or(&0), total <= self.limit;
    short(x, y) <- road(x, y, length), length * 2 < self.limit, y != self.home;
    price(x, f64::from(length) * self.rate) <- trip(x, length), 0.0 < self.rate;
    tolled(place) :- for place in self.tolls.keys();
    query signs(x) = trip(x, _), let text: Symbol = format!("{} to {x}", self.home);
}

fn trips(limit: u32, rate: f64) -> Result<Trips, allog::Error> {
    let mut kb = Trips::new("York", limit, [("Hull".to_owned(), 5)].into(), rate);
    kb.road().extend([("York", "Hull", 10), ("Hull", "Leeds", 20), ("Hull", "York", 1)])?;
    Ok(kb)
}

#[test]
fn each_base_has_its_own_values() -> Outcome {
    let (mut near, mut far) = (trips(15, 0.5)?, trips(35, 2.0)?);
    assert_eq!(sorted(near.trip().scan()?), [("Hull", 15), ("York", 0)]);
    assert!(far.trip().holds("Leeds", 35)?);
    assert_eq!(near.short().scan()?.len(), 0);
    assert_eq!(sorted(far.short().scan()?), [("York", "Hull")]);
    assert_eq!(sorted(near.price().of("Hull")?), [7.5]);
    assert_eq!(sorted(near.tolled().scan()?), ["Hull"]);
    assert_eq!(sorted(near.signs("Hull")?), [TripsSigns { text: "York to Hull" }]);
    assert_eq!(trips(15, f64::NAN)?.price().scan()?.len(), 0);
    Ok(())
}

#[test]
fn updates_clones_and_proofs_see_them() -> Outcome {
    let mut kb = trips(20, 1.0)?.clone();
    assert!(!kb.trip().holds("Leeds", 20)?);
    kb.road().assert("Hull", "Leeds", 5)?;
    assert_eq!(sorted(kb.trip().added()), [("Leeds", 20)]);
    let proof = kb.trip().why("Leeds", 20)?.unwrap().to_string();
    assert!(proof.contains("20 <= self.limit"), "{proof}");
    kb.road().retract("York", "Hull", 10)?;
    assert_eq!(sorted(kb.trip().scan()?), [("York", 0)]);
    Ok(())
}

#[test]
fn a_saved_base_does_not_hold_them() -> Result<(), allog::SaveError> {
    let folder = tempfile::tempdir().unwrap();
    trips(15, 1.0)?.save(folder.path().join("trips"))?;
    let mut kb = Trips::new("Hull", 10, HashMap::new(), 1.0);
    kb.load(folder.path().join("trips"))?;
    assert_eq!(sorted(kb.trip().scan()?), [("Hull", 0), ("York", 1)]);
    Ok(())
}

trait Context<V> {
    fn step(&self, value: &V) -> Option<V>;
}

/// Neither `Send`, `Clone`, `Eq` nor `Hash`.
struct Halving(Rc<Cell<usize>>);

impl Context<u64> for Halving {
    fn step(&self, value: &u64) -> Option<u64> {
        self.0.set(self.0.get() + 1);
        value.is_multiple_of(2).then_some(value / 2)
    }
}

allog::rules! {
    struct Flow<V: Clone + Eq + Hash, C: Context<V> + ?Sized> {
        context: Rc<C>,
        start: V,
        is_wanted: Box<dyn Fn(&V) -> bool>,
    }
    relation value(V);
    relation wanted(V);
    value(self.start);
    value(next) :- value(v), let Some(next) = self.context.step(&v);
    wanted(v) <- value(v), v != self.start, if (self.is_wanted)(&v);
}

#[test]
fn a_context_needs_no_trait_of_a_column() -> Outcome {
    let calls = Rc::new(Cell::new(0));
    let context: Rc<dyn Context<u64>> = Rc::new(Halving(calls.clone()));
    let mut kb = Flow::new(context.clone(), 24, Box::new(|value| *value > 3));
    kb.set_threads(2);
    assert_eq!(sorted(kb.wanted().scan()?), [6, 12]);
    kb.value().assert(10)?;
    assert_eq!(sorted(kb.clone().wanted().scan()?), [5, 6, 10, 12]);
    assert!(kb.snapshot()?.wanted().holds(10)?);
    assert!(calls.get() >= 6);
    drop(kb);
    assert_eq!(Rc::strong_count(&context), 1);
    Ok(())
}

allog::rules! {
    struct Window { width: i64, least: String }
    relation event(i64);
    relation word(Symbol);
    #[eager]
    relation close(i64, i64);
    relation ending(i64, usize);
    relation late(Symbol);
    close(a, b) :- event(a), event(b), a < b, b <= a + self.width;
    ending(a, n) :- event(a), n = count { event(b), b + self.width >= a, b < a };
    late(w) :- word(w), w > self.least;
}

#[test]
fn a_parameter_bounds_a_range_on_any_number_of_threads() -> Outcome {
    for threads in [1, 3] {
        let mut kb = Window::new(25, "m".into());
        kb.set_threads(threads);
        kb.event().extend((0..5000).map(|at| at * 10))?;
        kb.word().extend(["a", "z"])?;
        assert_eq!(kb.close().scan()?.len(), 2 * 5000 - 3);
        assert_eq!(sorted(kb.ending().of(100)?), [2]);
        kb.set_budget(allog::Budget::new().firings(100));
        kb.event().assert(75)?;
        assert_eq!(kb.close().added().len(), 6);
        assert_eq!(sorted(kb.ending().of(100)?), [3]);
        assert_eq!(sorted(kb.late().scan()?), ["z"]);
    }
    Ok(())
}

#[test]
fn lattices_and_aggregates_take_generics_and_parameters() -> Outcome {
    allog::rules! {
        struct Spread<N, L, W>
        where
            N: Clone + Ord + Hash,
            L: allog::Lattice + Clone + Eq + Hash,
            W: Clone + Ord + Hash + std::ops::Add<Output = W>,
        {
            entry: N,
            first: L,
            zero: W,
            count: usize,
        }
        relation edge(N, N, W);
        #[lattice]
        relation value(N, L);
        #[min]
        relation distance(N, W);
        value(self.entry, self.first);
        distance(self.entry, self.zero);
        value(y, v) :- value(x, v), edge(x, y, _);
        distance(y, d + w) :- distance(x, d), edge(x, y, w);
        query last() = nodes = top(self.count)(n) { distance(n, _) };
    }
    let mut kb = Spread::new('a', (true, false), 0, 2);
    kb.edge().extend([('a', 'b', 5), ('b', 'c', 1), ('a', 'c', 9), ('z', 'c', 1)])?;
    kb.value().assert('z', (false, true))?;
    assert_eq!(sorted(kb.value().of('c')?), [(true, true)]);
    assert_eq!(sorted(kb.distance().of('c')?), [6]);
    kb.edge().retract('z', 'c', 1)?;
    kb.edge().retract('b', 'c', 1)?;
    assert_eq!(sorted(kb.value().of('c')?), [(true, false)]);
    assert_eq!(sorted(kb.distance().of('c')?), [9]);
    assert_eq!(sorted(kb.last()?), [SpreadLast { nodes: vec!['c', 'b'] }]);
    Ok(())
}

#[test]
fn a_generic_base_with_parameters_has_feeds() -> Outcome {
    allog::rules! {
        struct Near<N: Clone + Eq + Hash> { limit: u8 }
        relation road(N, N, u8);
        #[derived]
        relation near(N, N);
        near(x, y) <- road(x, y, n), n * 2 <= self.limit;
    }
    let mut kb = Near::new(4);
    let (mut all, mut one) = (kb.near().subscribe()?, kb.near().subscribe_of('a')?);
    kb.road().extend([('a', 'b', 2), ('a', 'c', 3)])?;
    let added = std::iter::from_fn(|| all.try_recv().unwrap()).flat_map(|change| change.added);
    assert_eq!(sorted(added), [('a', 'b')]);
    let added = std::iter::from_fn(|| one.try_recv().unwrap()).flat_map(|change| change.added);
    assert_eq!(sorted(added), ['b']);
    Ok(())
}

#[test]
fn an_argument_hides_no_function_from_the_facts() -> Outcome {
    fn size() -> u8 {
        3
    }
    allog::rules! {
        struct Sizes { size: u8, r#type: u8, unread: () }
        relation both(u8, u8);
        both(size(), self.size + self.r#type);
    }
    assert_eq!(sorted(Sizes::new(4, 1, ()).both().scan()?), [(3, 5)]);
    Ok(())
}
