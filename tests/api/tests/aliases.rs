//! An alias is the type that it names.

use std::time::Duration;

use allog::{Base, Codecs, Error, Value};

use crate::{Outcome, sorted};

type Cost = u8;
type Flag = bool;
type Count = usize;
type Weight = f64;

allog::rules! {
    struct Shop;
    relation price(Symbol, Symbol, Cost);
    relation total(Symbol, Cost);
    relation wrapped(Symbol, Cost);
    relation average(Symbol, Weight);
    relation items(Symbol, Count);
    relation cheap(Symbol, Symbol);

    price("bakery", "bun", 2), price("bakery", "cake", 200);
    total(s, n) :- price(s, _, _), n = sum(p) { price(s, _, p) };
    wrapped(s, n) :- price(s, _, _), n = wrapping_sum(p) { price(s, _, p) };
    average(s, m) :- price(s, _, _), m = mean(p) { price(s, _, p) };
    items(s, n) :- price(s, _, _), n = count { price(s, _, _) };
    cheap(s, i) :- price(s, i, p), p < 10, price(s, i, 1..=2), price(s, _, q), p + 1 < q;
    query halves(s, least) = price(s, item, _p), _p - 2 >= least, let half = _p / 2;
    query most(s) = top = max(p / 2 + 1) { price(s, _, p) };
}

#[test]
fn an_alias_of_an_integer_has_literals_arithmetic_and_aggregates() -> Outcome {
    let mut kb = Shop::new();
    assert_eq!(sorted(kb.total().of("bakery")?), [202]);
    assert_eq!(sorted(kb.average().of("bakery")?), [101.0]);
    assert_eq!(sorted(kb.items().of("bakery")?), [2]);
    assert_eq!(sorted(kb.cheap().of("bakery")?), ["bun"]);
    assert_eq!(Vec::from_iter(kb.halves("bakery", 5)?), [ShopHalves { item: "cake", half: 100 }]);
    assert_eq!(Vec::from_iter(kb.most("bakery")?), [ShopMost { top: 101 }]);

    kb.price().assert("bakery", "tart", 55)?;
    assert_eq!(sorted(kb.wrapped().of("bakery")?), [1]);
    assert!(matches!(kb.total().of("bakery"), Err(Error::Overflow { .. })));
    Ok(())
}

allog::rules! {
    struct Scales;
    relation load(Symbol, Weight);
    relation ratio(Symbol, Weight);
    #[eager]
    relation total(Symbol, Weight);
    relation heavy(Symbol);

    load("cart", 1.5);
    ratio(x, a / b) <- load(x, a), load(x, b), a <= b;
    total(x, t) :- load(x, _), t = sum(w) { load(x, w) };
    heavy(x) :- load(x, w), w > 1.0;
    query loads(x) = load(x, weight);
}

#[test]
fn an_alias_of_f64_has_neither_nan_nor_a_second_zero() -> Outcome {
    let mut kb = Scales::new();
    kb.load().extend([("sky", f64::INFINITY), ("sky", f64::NEG_INFINITY), ("cart", -0.0)])?;
    assert_eq!(sorted(kb.total().scan()?), [("cart", 1.5)]);
    assert!(!kb.load().assert("cart", 0.0)?);
    assert!(matches!(kb.load().assert("cart", f64::NAN), Err(Error::NotANumber)));
    assert_eq!(sorted(kb.ratio().of("cart")?), [0.0, 1.0]);
    assert_eq!(sorted(kb.heavy().scan()?), ["cart", "sky"]);
    assert_eq!(sorted(kb.loads("cart")?.map(|row| row.weight)), [0.0, 1.5]);
    kb.load().extend([("sky", 1.0), ("cart", 1.0)])?;
    assert_eq!(sorted(kb.total().scan()?), [("cart", 2.5)]);
    Ok(())
}

/// Shortest and longest paths, with lengths of one type.
macro_rules! extremes {
    ($($test:ident: $length:ty,)*) => {$(
        #[test]
        fn $test() -> Outcome {
            allog::rules! {
                struct Paths;
                relation road(char, char, $length);
                #[min]
                relation shortest(char, char, $length);
                #[max]
                relation dearest(char, $length);
                shortest(x, y, d) :- road(x, y, d);
                shortest(x, z, d + e) :- shortest(x, y, d), road(y, z, e);
                dearest(x, d) :- road(x, _, d);
                query middle() = length = median(d) { road(_, _, d) };
            }
            let of = |length: u8| <$length>::from(length);
            let mut kb = Paths::new();
            let roads = [('a', 'b', 1), ('b', 'c', 2), ('a', 'c', 9), ('c', 'a', 4)];
            kb.road().extend(roads.map(|(from, to, length)| (from, to, of(length))))?;
            assert_eq!(sorted(kb.shortest().of('a')?), [('a', of(7)), ('b', of(1)), ('c', of(3))]);
            kb.road().retract('b', 'c', of(2))?;
            assert_eq!(sorted(kb.shortest().of('a')?), [('a', of(13)), ('b', of(1)), ('c', of(9))]);
            assert_eq!(sorted(kb.dearest().of('a')?), [of(9)]);
            assert_eq!(Vec::from_iter(kb.middle()?), [PathsMiddle { length: of(4) }]);
            Ok(())
        }
    )*};
}

extremes! {
    min_and_max_take_an_alias_of_an_integer: Cost,
    min_and_max_take_an_alias_of_a_float: Weight,
}

#[test]
fn facts_show_an_alias_or_a_generic_type_as_what_it_is() -> Outcome {
    allog::rules! {
        struct Kb<N: Clone + Eq + std::hash::Hash>;
        relation has(Cost, Weight, N, u128);
    }
    let mut kb = Kb::new();
    kb.has().assert(7, 0.5, 'a', 1)?;
    let values = [Value::Integer(7), Value::Float(0.5), Value::Char('a'), Value::Integer(1)];
    assert_eq!(kb.about(&7_i64)?[0].values, values);
    assert_eq!(kb.scan_about(&1)?.len(), 1);
    assert_eq!(kb.about(&263)?, []);
    Ok(())
}

allog::rules! {
    struct Aliased;
    relation item(Cost, Weight, Flag);
}

allog::rules! {
    struct Plain;
    relation item(u8, f64, bool);
}

allog::rules! {
    struct Generic<N: Clone + Eq + std::hash::Hash>;
    relation item(N, f64, bool);
}

#[test]
fn an_alias_is_saved_as_the_type_that_it_names() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let [first, second] = ["first", "second"].map(|name| folder.path().join(name));
    let (mut plain, mut aliased) = (Plain::new(), Aliased::new());
    plain.item().assert(7, 0.1, true)?;
    plain.save(&first)?;
    aliased.load(&first)?;
    assert_eq!(sorted(aliased.item().scan()?), [(7, 0.1, true)]);
    aliased.save(&second)?;
    assert_eq!(std::fs::read(&first)?, std::fs::read(&second)?);

    let mut generic = Generic::<u8>::new();
    generic.load(&first)?;
    assert!(generic.item().holds(7, 0.1, true)?);
    let error = Generic::<u16>::new().load(&first).unwrap_err().to_string();
    assert!(error.contains("from `u8` to `u16`"), "{error}");
    Ok(())
}

#[test]
fn what_a_codec_has_saved_loads_with_it() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let [coded, plain] = ["coded", "plain"].map(|name| folder.path().join(name));
    let codecs = Codecs::new().with("Cost", |it: &Cost| vec![!it], |it| it.first().map(|it| !it));
    let mut kb = Aliased::new();
    kb.item().assert(7, 0.5, false)?;
    kb.save_with(&coded, &codecs)?;
    kb.save(&plain)?;
    for path in [&coded, &plain] {
        let (mut aliased, mut spelt_out) = (Aliased::new(), Plain::new());
        aliased.load_with(path, &codecs)?;
        spelt_out.load_with(path, &codecs)?;
        assert_eq!(sorted(aliased.item().scan()?), [(7, 0.5, false)]);
        assert_eq!(sorted(spelt_out.item().scan()?), [(7, 0.5, false)]);
    }
    assert!(Aliased::new().load(&coded).is_err());
    Ok(())
}

#[test]
fn sum_adds_any_type_that_rust_can() -> Outcome {
    allog::rules! {
        struct Tasks<T: Clone + Eq + std::hash::Hash + std::iter::Sum>;
        relation takes(Symbol, T);
        query all() = time = sum(t) { takes(_, t) };
    }
    let mut kb = Tasks::new();
    kb.takes()
        .extend([("a", 1), ("b", 2)].map(|(task, time)| (task, Duration::from_secs(time))))?;
    assert_eq!(sorted(kb.all()?), [TasksAll { time: Duration::from_secs(3) }]);
    let mut kb = Tasks::new();
    kb.takes().extend([("a", 200_u8), ("b", 100)])?;
    assert!(matches!(kb.all(), Err(Error::Overflow { .. })));
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
struct Place(char);
type Town = Place;
type Fare = Cost;

allog::rules! {
    struct Joins;
    relation fare(Town, Fare);
    relation cost(Place, Cost);
    relation coin(u8);
    relation pair((Cost, Town));
    relation twin((u8, self::Place));
    relation weight(Weight);
    relation gauge(f64);
    #[eager]
    relation exact(self::Place, u8);
    relation both((Cost, Town));
    relation known(Weight);
    #[equivalence]
    relation alike(Cost, u8);
    relation owner(Cost, Symbol);
    partition purse by owner { coin }

    exact(t, c) :- fare(t, c), cost(t, c), coin(c);
    both(p) :- pair(p), twin(p);
    known(w) :- weight(w), gauge(w);
    query payable(town) = fare(town, price), coin(price);
}

#[test]
fn a_variable_joins_columns_that_spell_one_type_differently() -> Outcome {
    let mut kb = Joins::new();
    kb.fare().extend([(Place('a'), 1), (Place('b'), 2)])?;
    kb.cost().extend([(Place('b'), 2), (Place('a'), 3), (Place('a'), 1)])?;
    kb.coin().extend([5, 2])?;
    assert_eq!(sorted(kb.exact().scan()?), [(Place('b'), 2)]);
    kb.coin().assert(1)?;
    assert_eq!(sorted(kb.exact().added()), [(Place('a'), 1)]);
    assert_eq!(Vec::from_iter(kb.payable(Place('b'))?), [JoinsPayable { price: 2 }]);

    kb.pair().extend([(1, Place('a')), (2, Place('a'))])?;
    kb.twin().assert((2, Place('a')))?;
    assert_eq!(sorted(kb.both().scan()?), [(2, Place('a'))]);
    kb.weight().extend([0.5, 1.5])?;
    kb.gauge().assert(1.5)?;
    assert_eq!(sorted(kb.known().scan()?), [1.5]);
    kb.alike().assert(1, 2)?;
    assert!(kb.alike().holds(2, 1)?);
    Ok(())
}

#[test]
fn a_bound_can_make_an_associated_type_a_number() -> Outcome {
    allog::rules! {
        struct Stock<I: Iterator<Item = u8>>;
        relation item(I::Item);
        relation wanted(u8);
        query found() = item(n), wanted(n);
    }
    let mut kb = Stock::<std::ops::Range<u8>>::new();
    kb.item().extend([1, 2])?;
    kb.wanted().extend([2, 3])?;
    assert_eq!(sorted(kb.found()?), [StockFound { n: 2 }]);
    Ok(())
}
