//! A crate in which nothing is called `allog`, and whose lints generated code must pass.

#![forbid(unsafe_code)]
#![deny(missing_docs, missing_debug_implementations, rust_2018_idioms, unreachable_pub, warnings)]

logic::rules! {
    pub struct Roads;
    #[inverse(entered_from)]
    relation road(Symbol, Symbol);
    relation closed(Symbol);
    relation reach(Symbol, Symbol);
    relation after(Symbol, Symbol);
    #[eager]
    relation exits(Symbol, usize);

    reach(x, y) <- road(x, y), !closed(y);
    reach(x, z) :- reach(x, y), reach(y, z);
    exits(x, n) :- road(x, _), n = count { road(x, _) };
    after(x, y) :- closed(x), y = min(z) { closed(z), z > x };
    query loops(x) = reach(x, y), reach(y, x);
}

logic::rules! {
    /// A second base in the module, with the same names.
    pub struct Rails;
    relation road(u8, u8);
    relation reach(u8, u8);

    reach(x, y + 1) <- road(x, y);
    query loops(x) = reach(x, y);
}

logic::rules! {
    /// A generic base, with a parameter.
    pub struct Paths<N: Clone + Eq + std::hash::Hash> {
        /// Where they start.
        start: N,
    }
    relation step(N, N);
    query first() = step(self.start, to);
}

#[test]
fn a_generic_base_passes_the_lints() -> Result<(), logic::Error> {
    let mut paths = Paths::new('a');
    paths.step().extend([('a', 'b'), ('b', 'c')])?;
    assert_eq!(Vec::from_iter(paths.first()?), [PathsFirst { to: 'b' }]);
    Ok(())
}

type Cost = u32;
logic::include_rules!("tours");

#[test]
fn a_file_has_generics_parameters_and_aliases_too() -> Result<(), logic::Error> {
    let mut tours = Tours::new('a', 5);
    tours.leg().extend([('a', 'b', 4), ('b', 'c', 2), ('a', 'b', 3)])?;
    assert_eq!(tours.reached()?.max(), Some(ToursReached { place: 'c', cost: 5 }));
    Ok(())
}

#[test]
fn two_bases_share_a_module() -> Result<(), logic::Error> {
    let (mut roads, mut rails) = (Roads::new(), Rails::new());
    roads.road().extend([("a", "b"), ("b", "a")])?;
    rails.road().assert(1, 2)?;
    assert_eq!(roads.loops("a")?.count(), 2);
    assert_eq!(rails.loops(1)?.map(|row| row.y).collect::<Vec<_>>(), [3]);
    Ok(())
}

#[test]
fn bases_in_a_function_see_its_items() -> Result<(), logic::Error> {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Id(u8);
    const FIRST: Id = Id(1);
    fn next(id: Id) -> Id {
        Id(id.0 + 1)
    }
    logic::rules! {
        struct Chain;
        relation start(Id);
        relation after(Id, Id);
        start(FIRST);
        after(x, next(x)) <- start(x);
    }
    logic::rules! {
        struct Other;
        relation start(Id);
    }
    assert!(Chain::new().after().holds(Id(1), Id(2))?);
    assert!(!Other::new().start().holds(Id(1))?);
    Ok(())
}
