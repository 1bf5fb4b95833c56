//! Groups of items, steps and heads, and sources that several programs include.

use std::collections::BTreeMap;

use crate::{Outcome, sorted};

allog::rules! {
    #![explain]
    struct Map;
    relation road(Symbol, Symbol);
    relation pipe(u8, u8);
    closure!(road, drive, Symbol);
    two_way_closure!(pipe, flows, u8);
    two_way_closure!(road, walk, Symbol);
    keyed!(tables, BTreeMap<u8, u8>);

    /// A group may be defined after its uses.
    group closure(edge, path, Node) {
        relation path(from: Node, to: Node);
        path(x, z) :- edge(x, z) | path(x, y), edge(y, z);
    }
    group two_way_closure(edge, path, Node) {
        #[hidden] #[inverse(back)]
        relation link(Node, Node);
        link(x, y), back(x, y) :- edge(x, y);
        closure!(link, path, Node);
    }
    group keyed(name, Value) { relation name(name: u8, Value); }
}

#[test]
fn each_use_has_its_own_rules_and_hidden_relations() -> Outcome {
    let mut kb = Map::new();
    kb.road().extend([("York", "Hull"), ("Hull", "Goole")])?;
    kb.pipe().extend([(1, 2), (3, 2)])?;
    kb.tables().assert(1, BTreeMap::new())?;
    assert_eq!(sorted(kb.drive().of("Hull")?), ["Goole"]);
    assert_eq!(sorted(kb.walk().of("Hull")?), ["Goole", "Hull", "York"]);
    assert_eq!(sorted(kb.flows().of(1)?), [1, 2, 3]);

    let proof = kb.drive().why("York", "Goole")?.expect("it holds").to_string();
    assert!(proof.contains("drive(x, z) :- road(x, z) | drive(x, y), road(y, z);"), "{proof}");

    kb.pipe().retract(3, 2)?;
    assert_eq!(sorted(kb.flows().of(1)?), [1, 2]);
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Point {
    x: u8,
    y: u8,
}

fn double(n: u8) -> u8 {
    2 * n
}

allog::rules! {
    struct Flights;
    relation flight(airline: Symbol, from: Symbol, to: Symbol);
    relation airline(Symbol);
    relation barred(Symbol);
    relation two_legs(Symbol, Symbol);
    relation stranded(Symbol);
    relation linked(Symbol, Symbol);
    relation served(Symbol);
    relation spot(Symbol, Point);
    relation label(Symbol, Symbol, u8);

    group leg(from, to) { flight(airline, from, to), airline(airline), !barred(airline) }
    group leg_either_way(a, b) { leg!(a, b) | leg!(b, a) }
    group both_ways(r, a, b) { r(a, b), r(b, a), }
    group described(place, scale, text, size) {
        spot(place, Point { x, y }),
        spot(place, whole),
        if whole.x == x && Point { x: y, y: x } != whole,
        let text = format!("{place}: {x},{y:02}"),
        let size = [x].into_iter().map(double).sum::<u8>() * scale
    }

    two_legs(airline, z) :- leg!(airline, y), leg!(y, z);
    stranded(x) :- flight(_, x, _), !leg_either_way!(x, _);
    both_ways!(linked, x, y), served(x) :- leg!(x, y);
    both_ways!(linked, "Ayr", "Wick");
    label(x, y, n) :- described!(x, 1 + 2, y, n);
    when leg!(x, _unused) { served(x); }
    query onward(x) = leg!(x, y);
}

#[test]
fn the_variables_of_a_group_are_private_to_each_use() -> Outcome {
    let mut kb = Flights::new();
    kb.airline().extend(["Red", "Blue", "Grey"])?;
    kb.barred().assert("Grey")?;
    kb.flight().extend([
        ("Red", "Oslo", "Rome"),
        ("Blue", "Rome", "Lima"),
        ("Grey", "Bern", "Oslo"),
    ])?;
    assert_eq!(sorted(kb.two_legs().scan()?), [("Oslo", "Lima")]);
    assert_eq!(sorted(kb.stranded().scan()?), ["Bern"]);
    assert_eq!(sorted(kb.linked().of("Rome")?), ["Lima", "Oslo"]);
    assert!(kb.linked().holds("Wick", "Ayr")?);
    assert_eq!(Vec::from_iter(kb.onward("Oslo")?), [FlightsOnward { y: "Rome" }]);

    kb.spot().assert("Oslo", Point { x: 4, y: 5 })?;
    assert_eq!(sorted(kb.label().scan()?), [("Oslo", "Oslo: 4,05", 24)]);

    kb.barred().retract("Grey")?;
    assert_eq!(sorted(kb.two_legs().scan()?), [("Bern", "Rome"), ("Oslo", "Lima")]);
    assert_eq!(kb.stranded().scan()?.len(), 0);
    Ok(())
}

#[test]
fn group_is_still_a_name() -> Outcome {
    allog::rules! {
        struct Names;
        relation group(u8);
        relation large(u8);
        group > 1, group(group) -> large(group);
    }
    let mut kb = Names::new();
    kb.group().extend([1, 2])?;
    assert_eq!(sorted(kb.large().scan()?), [2]);
    Ok(())
}

mod library {
    allog::source! {
        /// What the other two rest on.
        pub(super) edges { relation edge(Node, Node); }
    }
    allog::source! {
        pub(super) paths {
            include library::edges;
            relation path(Node, Node);
            path(x, y) :- edge(x, y);
            path(x, z) :- path(x, y), edge(y, z), x != z;
        }
    }
    allog::source! {
        pub loops {
            include library::edges;
            group on_cycle(node) { path(node, other), edge(other, node), if other != node }
        }
    }
}

#[test]
fn a_source_comes_once_however_it_is_named() -> Outcome {
    use library::edges as renamed;

    type Node = char;
    allog::rules! {
        struct Letters;
        include library::paths;
        include library::loops;
        include renamed;
        relation cyclic(Node);
        cyclic(other) :- on_cycle!(other);
    }
    let mut kb = Letters::new();
    kb.edge().extend([('a', 'b'), ('b', 'a'), ('b', 'c')])?;
    assert_eq!(sorted(kb.cyclic().scan()?), ['a', 'b']);
    kb.edge().retract('b', 'a')?;
    assert_eq!(kb.cyclic().scan()?.len(), 0);
    Ok(())
}
