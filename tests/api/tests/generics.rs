//! Bases that are generic over the types of their columns.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::hash::Hash;
use std::rc::Rc;

use allog::{Base, Codecs};

use crate::{Outcome, sorted};

allog::rules! {
    #![explain]
    pub struct Roads<N: Clone + Eq + Hash + Debug + 'static>;
    #[inverse(entered_from)]
    relation road(N, N);
    relation closed(N);
    relation name(N, Symbol);
    relation height(N, i32);
    #[eager]
    relation reach(N, N);
    relation exits(N, usize);
    #[eager]
    relation level(N, N);

    reach(x, y) :- road(x, y), !closed(y);
    reach(x, z) :- reach(x, y), reach(y, z);
    exits(x, n) <- road(x, _), n = count { road(x, _) };
    level(x, y) :- height(x, a), height(y, b), b > a, b <= a + 10;
    query named(x) = reach(x, place), name(place, text);
    query steps(x) = road(x, y), let both: Vec<N> = vec![x, y.clone()];
}

impl<N: Clone + Eq + Hash + Debug + 'static> Roads<N> {
    fn along(places: &[N]) -> Result<Self, allog::Error> {
        let mut kb = Self::default();
        kb.road().extend(places.windows(2).map(|pair| (pair[0].clone(), pair[1].clone())))?;
        Ok(kb)
    }
}

#[test]
fn each_instance_has_its_own_types() -> Outcome {
    let (mut letters, mut words) = (Roads::along(&['a', 'b', 'c'])?, Roads::<Rc<str>>::new());
    words.road().assert("York".into(), "Hull".into())?;
    assert_eq!(sorted(letters.reach().of('a')?), ['b', 'c']);
    assert_eq!(sorted(words.entered_from().of("Hull".into())?), ["York".into()]);

    let mut copy = letters.clone();
    letters.closed().assert('c')?;
    assert_eq!(sorted(letters.reach().removed()), [('a', 'c'), ('b', 'c')]);
    assert!(copy.reach().holds('a', 'c')?);
    assert_eq!(sorted(letters.exits().of('a')?), [1]);
    assert!(format!("{letters:?}").starts_with("Roads { road: 2 stored"));
    Ok(())
}

#[test]
fn rows_are_generic_over_their_fields() -> Outcome {
    let mut kb = Roads::along(&[1_u8, 2, 3])?;
    kb.name().assert(3, "Hull")?;
    let rows: Vec<RoadsNamed<'_, u8>> = kb.named(1)?.collect();
    assert_eq!(rows, [RoadsNamed { place: 3, text: "Hull" }]);
    assert_eq!(sorted(kb.steps(1)?), [RoadsSteps { y: 2, both: vec![1, 2] }]);
    Ok(())
}

#[test]
fn a_generic_base_reasons() -> Outcome {
    let mut kb = Roads::along(&[(0, 0), (0, 1)])?;
    let proof = kb.reach().why((0, 0), (0, 1))?.unwrap().to_string();
    assert!(proof.contains("road((0, 0), (0, 1))  asserted"), "{proof}");
    let is_reached = kb.what_if(|kb| {
        kb.road().assume((0, 1), (1, 1))?;
        kb.reach().holds((0, 0), (1, 1))
    })?;
    assert!(is_reached && !kb.reach().holds((0, 0), (1, 1))?);
    assert!(!kb.reach().not().holds((0, 0), (1, 1))?);
    assert_eq!(kb.about(&(0, 0))?.len(), 3);
    Ok(())
}

#[test]
fn a_generic_base_has_snapshots() -> Outcome {
    let shared = allog::Shared::new(Roads::along(&['a', 'b'])?)?;
    let before = shared.snapshot();
    shared.write(|kb| kb.road().assert('a', 'c'))?;
    let after = shared.snapshot();
    let exits = std::thread::spawn(move || after.exits().of('a').map(sorted)).join().unwrap()?;
    assert_eq!(exits, [2]);
    assert_eq!(sorted(before.steps('a')?), [RoadsSteps { y: 'b', both: vec!['a', 'b'] }]);
    assert!(before.reach().why('a', 'b')?.is_some());
    Ok(())
}

#[test]
fn a_generic_base_has_ranges_and_threads() -> Outcome {
    let level = |threads| {
        let mut kb = Roads::along(&Vec::from_iter((0..60).map(|at: i32| at.to_string())))?;
        kb.set_threads(threads);
        kb.height().extend((0..3000).map(|at| (at.to_string(), at * 5)))?;
        assert_eq!(kb.reach().scan()?.len(), 60 * 59 / 2);
        let rows = Vec::from_iter(kb.level().scan()?);
        kb.height().assert("new".into(), 7)?;
        assert_eq!(kb.level().added().len(), 4);
        assert!(kb.cost().firings < 100);
        std::thread::spawn(move || kb.closed().assert("0".into())).join().unwrap()?;
        Ok::<_, allog::Error>(rows)
    };
    let rows = level(1)?;
    assert_eq!(rows.len(), 2 * 3000 - 3);
    assert_eq!(rows, level(3)?);
    Ok(())
}

#[test]
fn a_generic_base_is_saved_by_the_type_of_its_instance() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("roads");
    let codecs = Codecs::new().with("Cell", |it: &[u8; 2]| it.to_vec(), |it| it.try_into().ok());
    Roads::along(&[[0, 0], [0, 1_u8]])?.save_with(&path, &codecs)?;
    let mut kb = Roads::<[u8; 2]>::new();
    kb.load_with(&path, &codecs)?;
    assert!(kb.reach().holds([0, 0], [0, 1])?);
    assert!(Roads::<String>::new().load_with(&path, &codecs).is_err());
    Ok(())
}

trait Atoms {
    type Origin: Copy + Eq + Hash;
    type Loan: Copy + Ord + Hash;
    const FIRST: Self::Origin;
}

/// Has no trait that a column needs, and is neither `Send` nor `'static`.
struct Compiler<'a>(#[allow(dead_code)] Rc<Cell<&'a ()>>);

impl Atoms for Compiler<'_> {
    type Origin = char;
    type Loan = u8;
    const FIRST: char = 'a';
}

allog::rules! {
    struct Borrows<T, Point = u32, const WIDTH: usize = { 1 + 1 }>
    where
        T: Atoms,
        Point: Copy + Eq + Hash + for<'a> std::ops::Add<&'a Point, Output = Point>;
    relation issued(T::Origin, T::Loan, Point);
    relation outlives(T::Origin, <T as Atoms>::Origin);
    relation subset(T::Origin, T::Origin);
    relation requires(T::Origin, T::Loan);
    relation later(T::Loan, [Point; WIDTH]);

    subset(T::FIRST, T::FIRST);
    requires(o, l) :- issued(o, l, _);
    requires(b, l) :- requires(a, l), subset(a, b);
    later(l, [p + &p; WIDTH]) :- issued(_, l, p);
    query oldest(o) = first = min(l) { requires(o, l) };
}

#[test]
fn columns_may_be_associated_types() -> Outcome {
    fn requires<T: Atoms<Origin: 'static, Loan: 'static>>(
        _: &T,
        (origin, loan): (T::Origin, T::Loan),
    ) -> Result<Borrows<T>, allog::Error> {
        let mut kb = Borrows::<T>::new();
        kb.issued().assert(T::FIRST, loan, 4)?;
        kb.subset().assert(T::FIRST, origin)?;
        Ok(kb.clone())
    }
    fn is_shareable(_: &(impl Send + Sync)) {}

    let local = ();
    let mut kb = requires(&Compiler(Rc::new(Cell::new(&local))), ('b', 7))?;
    is_shareable(&kb);
    assert_eq!(sorted(kb.requires().scan()?), [('a', 7), ('b', 7)]);
    assert_eq!(sorted(kb.later().of(7)?), [[8, 8]]);
    assert_eq!(sorted(kb.oldest('b')?), [BorrowsOldest { first: 7 }]);
    Ok(())
}

#[test]
fn a_generic_function_declares_a_base_of_its_own() -> Outcome {
    fn ascents<N: Clone + Ord + Hash + 'static>(
        edges: &[(N, N)],
    ) -> Result<BTreeSet<(N, N)>, allog::Error> {
        allog::rules! {
            struct Closure<N: Clone + Ord + Hash>;
            relation edge(N, N);
            relation path(N, N);
            path(x, y) :- edge(x, y), x < y;
            path(x, z) :- path(x, y), path(y, z);
        }
        let mut kb = Closure::<N>::new();
        kb.edge().extend(edges.iter().cloned())?;
        Ok(kb.path().scan()?.collect())
    }
    assert_eq!(ascents(&[(1, 2), (2, 3), (3, 0)])?, [(1, 2), (1, 3), (2, 3)].into());
    assert_eq!(ascents(&[("b", "a"), ("a", "c")])?, [("a", "c")].into());
    Ok(())
}
