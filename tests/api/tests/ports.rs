//! A program for each kind of thing that Ascent's examples and README show, in the spelling that the
//! tutorial's table gives. Each is also checked after a retraction.

use std::hash::Hash;
use std::rc::Rc;

use allog::lattice::Min;

use crate::{Outcome, sorted};

#[test]
fn built_in_aggregates() -> Outcome {
    allog::rules! {
        struct Weather;
        relation reading(i32);
        relation summary(low: i32, high: i32, usual: i32, total: i32, days: usize);
        summary(low, high, usual.round() as i32, total, days) :-
            low = min(t) { reading(t) },
            high = max(t) { reading(t) },
            usual = mean(t) { reading(t) },
            total = sum(t) { reading(t) },
            days = count { reading(_) };
    }
    let mut kb = Weather::new();
    kb.reading().extend([-4, 3, 9, 12])?;
    assert_eq!(sorted(kb.summary().scan()?), [(-4, 12, 5, 20, 4)]);
    kb.reading().retract(-4)?;
    assert_eq!(sorted(kb.summary().scan()?), [(3, 12, 8, 24, 3)]);
    Ok(())
}

#[test]
fn a_disjunction() -> Outcome {
    allog::rules! {
        struct Tickets;
        relation ticket(u32);
        relation round(u32);
        relation cube(u32);
        relation lucky(u32);
        round(n) :- ticket(n), if n.is_multiple_of(10);
        cube(n * n * n) :- ticket(n), ticket(n * n * n);
        lucky(n) :- (round(n) | cube(n));
    }
    let mut kb = Tickets::new();
    kb.ticket().extend(2..=30)?;
    assert_eq!(sorted(kb.lucky().scan()?), [8, 10, 20, 27, 30]);
    kb.ticket().retract(3)?;
    kb.ticket().retract(20)?;
    assert_eq!(sorted(kb.lucky().scan()?), [8, 10, 30]);
    Ok(())
}

#[test]
fn a_loop_over_a_range_and_over_a_column() -> Outcome {
    allog::rules! {
        struct Bookings;
        relation arrival(u32);
        relation closed(Rc<Vec<u32>>);
        relation busy(u32);
        busy(day + night) :- arrival(day), for night in 0..2;
        busy(day) :- closed(days), for &day in days.iter(), if day != 0;
    }
    let mut kb = Bookings::new();
    kb.arrival().extend([4, 5])?;
    kb.closed().assert(Rc::new(vec![0, 9]))?;
    assert_eq!(sorted(kb.busy().scan()?), [4, 5, 6, 9]);
    kb.arrival().retract(4)?;
    assert_eq!(sorted(kb.busy().scan()?), [5, 6, 9]);
    Ok(())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
struct Task(&'static str);

#[test]
fn a_generic_program() -> Outcome {
    allog::rules! {
        struct Order<T> where T: Clone + Eq + Hash + 'static;
        relation follows(T, T);
        relation after(T, T);
        after(x, y) :- follows(x, y);
        after(x, z) :- after(x, y), follows(y, z);
    }
    let [mix, bake, eat] = ["mix", "bake", "eat"].map(Task);
    let mut kb: Order<Task> = Order::default();
    kb.follows().extend([(eat, bake), (bake, mix)])?;
    assert_eq!(sorted(kb.after().scan()?), [(bake, mix), (eat, bake), (eat, mix)]);
    kb.follows().retract(bake, mix)?;
    assert_eq!(sorted(kb.after().scan()?), [(eat, bake)]);
    Ok(())
}

#[test]
fn a_condition() -> Outcome {
    allog::rules! {
        struct Years;
        relation year(isize);
        relation leap(isize);
        relation common(isize);
        leap(y) :- year(y), if y % 4 == 0 && (y % 100 != 0 || y % 400 == 0);
        common(y) :- year(y), if y % 4 != 0 || y % 100 == 0 && y % 400 != 0;
    }
    let mut kb = Years::new();
    kb.year().extend([1900, 1996, 2000, 2001])?;
    assert_eq!(sorted(kb.leap().scan()?), [1996, 2000]);
    assert_eq!(sorted(kb.common().scan()?), [1900, 2001]);
    kb.year().retract(2000)?;
    assert_eq!(sorted(kb.leap().scan()?), [1996]);
    Ok(())
}

#[test]
fn a_pattern_in_a_step_and_in_an_argument() -> Outcome {
    allog::rules! {
        struct Survey;
        relation answer(Option<u8>);
        relation by_step(u8);
        relation by_argument(u8);
        by_step(mark) :- answer(given), if let Some(mark) = given;
        by_argument(mark) :- answer(Some(mark));
    }
    let mut kb = Survey::new();
    kb.answer().extend([Some(7), None, Some(9)])?;
    assert_eq!([sorted(kb.by_step().scan()?), sorted(kb.by_argument().scan()?)], [[7, 9]; 2]);
    kb.answer().retract(Some(7))?;
    assert_eq!([sorted(kb.by_step().scan()?), sorted(kb.by_argument().scan()?)], [[9]; 2]);
    Ok(())
}

#[test]
fn least_values_through_a_lattice() -> Outcome {
    type Stop = &'static str;
    allog::rules! {
        struct Fares;
        relation ride(Stop, Stop, u32);
        #[lattice] relation fare(Stop, Stop, Min<u32>);
        fare(x, y, Min(price)) :- ride(x, y, price);
        fare(x, z, Min(price + rest)) :- ride(x, y, price), fare(y, z, Min(rest));
        #[min] relation plain(Stop, Stop, u32);
        plain(x, y, price) :- ride(x, y, price);
        plain(x, z, price + rest) :- ride(x, y, price), plain(y, z, rest);
    }
    let mut kb = Fares::new();
    kb.ride().extend([
        ("pier", "mill", 2),
        ("mill", "zoo", 3),
        ("pier", "zoo", 9),
        ("zoo", "mill", 1),
    ])?;
    for cheapest in [[("mill", 2), ("zoo", 5)], [("mill", 10), ("zoo", 9)]] {
        assert_eq!(sorted(kb.fare().of("pier")?.map(|(to, Min(fare))| (to, fare))), cheapest);
        assert_eq!(sorted(kb.plain().of("pier")?), cheapest);
        kb.ride().retract("pier", "mill", 2)?;
    }
    Ok(())
}

#[test]
fn a_binding_that_bounds_a_recursive_value() -> Outcome {
    #[derive(Clone, PartialEq, Eq, Hash)]
    enum Doll {
        Solid,
        Hollow(usize, Box<Doll>),
    }
    impl Doll {
        fn sizes(&self) -> Vec<usize> {
            match self {
                Self::Solid => Vec::new(),
                Self::Hollow(size, inner) => [vec![*size], inner.sizes()].concat(),
            }
        }
    }
    allog::rules! {
        struct Dolls;
        relation doll(Doll, usize);
        doll(Doll::Solid, 1);
        doll(Doll::Hollow(next, Box::new(inner)), next) :- doll(inner, size), let next = 2 * size, next < 10;
    }
    let mut kb = Dolls::new();
    let sizes = sorted(kb.doll().scan()?.map(|(doll, _)| doll.sizes()));
    assert_eq!(sizes, [vec![], vec![2], vec![4, 2], vec![8, 4, 2]]);
    kb.doll().retract(Doll::Solid, 1)?;
    assert_eq!(kb.doll().scan()?.len(), 0);
    Ok(())
}

#[test]
fn a_group_for_a_head() -> Outcome {
    allog::rules! {
        struct Boxes;
        relation loose(char);
        relation boxed(Rc<char>);
        group boxed(item) { boxed(Rc::new(item)) }
        boxed!(c.to_ascii_uppercase()) :- loose(c);
    }
    let mut kb = Boxes::new();
    kb.loose().extend(['a', 'b'])?;
    assert_eq!(sorted(kb.boxed().scan()?), ['A', 'B'].map(Rc::new));
    kb.loose().retract('a')?;
    assert_eq!(sorted(kb.boxed().scan()?), [Rc::new('B')]);
    Ok(())
}

#[test]
fn a_negation() -> Outcome {
    allog::rules! {
        struct Numbers;
        relation number(u32);
        relation composite(u32);
        relation prime(u32);
        composite(n) :- number(n), number(d), d < n, if n.is_multiple_of(d);
        prime(n) :- number(n), !composite(n);
    }
    let mut kb = Numbers::new();
    kb.number().extend(2..=10)?;
    assert_eq!(sorted(kb.prime().scan()?), [2, 3, 5, 7]);
    kb.number().retract(3)?;
    assert_eq!(sorted(kb.prime().scan()?), [2, 5, 7, 9]);
    Ok(())
}

mod parts {
    allog::source! {
        /// Who can get a message to whom. The program says what a `Person` is.
        pub(super) contacts {
            relation knows(Person, Person);
            relation reaches(Person, Person);
            reaches(x, z) :- knows(x, z) | knows(x, y), reaches(y, z);
        }
    }
}

allog::source! { mutual { knows(y, x) :- knows(x, y); } }

#[test]
fn a_program_made_of_sources() -> Outcome {
    type Person = u16;
    allog::rules! {
        struct Village;
        include parts::contacts;
        include mutual;
        knows(10, 20), knows(20, 30);
    }
    let mut kb = Village::new();
    assert_eq!(sorted(kb.reaches().of(30)?), [10, 20, 30]);
    kb.knows().retract(10, 20)?;
    assert_eq!(sorted(kb.reaches().of(30)?), [20, 30]);
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Room(&'static str);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Floor(u8);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
enum Escape {
    SameFloor,
    Downstairs,
}

#[test]
fn a_flow_with_contexts_in_columns() -> Outcome {
    allog::rules! {
        struct House;
        relation door(Room, Floor, Room, Floor);
        relation walk(Room, Floor, Room, Floor);
        relation escape(Escape);
        walk(a, f, b, g) :- door(a, f, b, g);
        walk(a, f, c, h) :- walk(a, f, b, g), walk(b, g, c, h);
        escape(Escape::SameFloor) :- walk(Room("study"), Floor(1), Room("exit"), Floor(1));
        escape(Escape::Downstairs) :- walk(Room("study"), Floor(1), Room("exit"), Floor(0));
    }
    let mut kb = House::new();
    for floor in [0, 1].map(Floor) {
        kb.door().assert(Room("study"), floor.clone(), Room("hall"), floor.clone())?;
        kb.door().assert(Room("hall"), floor.clone(), Room("exit"), floor)?;
    }
    assert_eq!(sorted(kb.escape().scan()?), [Escape::SameFloor]);
    kb.door().assert(Room("hall"), Floor(1), Room("hall"), Floor(0))?;
    kb.door().retract(Room("hall"), Floor(1), Room("exit"), Floor(1))?;
    assert_eq!(sorted(kb.escape().scan()?), [Escape::Downstairs]);
    Ok(())
}

#[test]
fn a_flow_with_contexts_in_records() -> Outcome {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Spot(Room, Floor);
    allog::rules! {
        struct House;
        relation door(Spot, Spot);
        relation walk(Spot, Spot);
        relation escape(Escape);
        walk(a, b) :- door(a, b);
        walk(a, c) :- walk(a, b), walk(b, c);
        escape(Escape::SameFloor) :- walk(Spot(Room("study"), Floor(1)), Spot(Room("exit"), Floor(1)));
        escape(Escape::Downstairs) :- walk(Spot(Room("study"), Floor(1)), Spot(Room("exit"), Floor(0)));
    }
    let at = |room, floor| Spot(Room(room), Floor(floor));
    let mut kb = House::new();
    for floor in [0, 1] {
        kb.door().extend([
            (at("study", floor), at("hall", floor)),
            (at("hall", floor), at("exit", floor)),
        ])?;
    }
    assert_eq!(sorted(kb.escape().scan()?), [Escape::SameFloor]);
    kb.door().assert(at("hall", 1), at("hall", 0))?;
    kb.door().retract(at("hall", 1), at("exit", 1))?;
    assert_eq!(sorted(kb.escape().scan()?), [Escape::Downstairs]);
    Ok(())
}

#[test]
fn chains_between_the_variants_of_one_type() -> Outcome {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
    struct Store(u8);
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
    struct Load(u8);
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum Op {
        Store(Store),
        Load(Load),
        Branch(u8),
    }
    allog::rules! {
        struct Memory;
        relation stores(Store, char);
        relation loads(Load, char);
        relation next(Op, Op);
        relation later(Op, Op);
        relation feeds(Store, Load);
        later(a, b) :- next(a, b);
        later(a, c) :- later(a, b), later(b, c);
        feeds(s, l) :- stores(s, cell), loads(l, cell), let a = Op::Store(s), let b = Op::Load(l), later(a, b);
    }
    let mut kb = Memory::new();
    kb.stores().extend([(Store(0), 'a'), (Store(4), 'b')])?;
    kb.loads().extend([(Load(2), 'a'), (Load(3), 'a'), (Load(3), 'b')])?;
    let (fork, [left, right]) = (Op::Branch(1), [2, 3].map(|at| Op::Load(Load(at))));
    kb.next().extend([
        (Op::Store(Store(0)), fork),
        (fork, left),
        (fork, right),
        (right, Op::Store(Store(4))),
    ])?;
    assert_eq!(sorted(kb.feeds().scan()?), [(Store(0), Load(2)), (Store(0), Load(3))]);
    kb.next().retract(fork, left)?;
    assert_eq!(sorted(kb.feeds().scan()?), [(Store(0), Load(3))]);
    Ok(())
}

#[test]
fn a_recurrence_with_computed_arguments() -> Outcome {
    allog::rules! {
        struct Pell;
        relation index(isize);
        relation pell(isize, isize);
        pell(0, 0) :- index(0);
        pell(1, 1) :- index(1);
        pell(n, 2 * a + b) :- index(n), if n > 1, pell(n - 1, a), pell(n - 2, b);
    }
    let mut kb = Pell::new();
    kb.index().extend(0..7)?;
    assert_eq!(sorted(kb.pell().scan()?.map(|(_, it)| it)), [0, 1, 2, 5, 12, 29, 70]);
    kb.index().retract(4)?;
    assert_eq!(sorted(kb.pell().scan()?), [(0, 0), (1, 1), (2, 2), (3, 5)]);
    Ok(())
}

#[test]
fn four_cases_of_two_tests() -> Outcome {
    allog::rules! {
        struct Rota;
        relation day(u8);
        relation due(u8, u8);
        relation duty(Symbol, u8);
        due(d, 2) :- day(d), if d.is_multiple_of(2);
        due(d, 3) :- day(d), if d.is_multiple_of(3);
        duty("sweep", d) :- day(d), due(d, 2), !due(d, 3);
        duty("mop", d) :- day(d), !due(d, 2), due(d, 3);
        duty("both", d) :- day(d), due(d, 2), due(d, 3);
        duty("rest", d) :- day(d), !due(d, 2), !due(d, 3);
    }
    let mut kb = Rota::new();
    kb.day().extend(1..=9)?;
    let expected =
        [("sweep", &[2, 4, 8][..]), ("mop", &[3, 9]), ("both", &[6]), ("rest", &[1, 5, 7])];
    for (duty, days) in expected {
        assert_eq!(sorted(kb.duty().of(duty)?), days);
    }
    kb.day().retract(6)?;
    assert_eq!((kb.duty().of("both")?.len(), kb.duty().scan()?.len()), (0, 8));
    Ok(())
}

#[test]
fn shared_lists_that_rust_macros_build() -> Outcome {
    #[derive(PartialEq, Eq, Hash)]
    enum Stack<T> {
        Empty,
        Top(T, Rc<Stack<T>>),
    }
    macro_rules! stack {
        () => {
            Rc::new(Stack::Empty)
        };
        ($top:expr; $rest:expr) => {
            Rc::new(Stack::Top($top, $rest))
        };
    }
    allog::rules! {
        struct Coins;
        relation coin(u8);
        relation pile(Rc<Stack<u8>>);
        relation height(Rc<Stack<u8>>, usize);
        relation can_make(Symbol);
        pile(stack!());
        pile(stack!(c; below)) :- coin(c), pile(below), height(below, n), if n < 3;
        height(stack!(), 0);
        height(p, n + 1) :- coin(c), height(below, n), let p = stack!(c; below), pile(p);
        can_make("nothing") :- pile(stack!());
        can_make("five") :- pile(stack!(5; stack!()));
        can_make("ten") :- pile(stack!(10; stack!()));
        can_make("two, five, two") :- pile(stack!(2; stack!(5; stack!(2; stack!()))));
    }
    let mut kb = Coins::new();
    kb.coin().extend([2, 5])?;
    assert_eq!(kb.pile().scan()?.len(), 1 + 2 + 4 + 8);
    assert_eq!(sorted(kb.can_make().scan()?), ["five", "nothing", "two, five, two"]);
    kb.coin().retract(2)?;
    assert_eq!(kb.pile().scan()?.len(), 4);
    assert_eq!(sorted(kb.can_make().scan()?), ["five", "nothing"]);
    Ok(())
}

#[test]
fn a_closure_and_one_of_its_slots() -> Outcome {
    allog::rules! {
        struct Plan;
        relation needs(Task, Task);
        relation waits_for(Task, Task);
        relation before_launch(Task);
        waits_for(x, y) :- needs(x, y);
        waits_for(x, z) :- waits_for(x, y), needs(y, z);
        before_launch(t) :- waits_for(Task("launch"), t);
    }
    let [build, launch, test] = ["build", "launch", "test"].map(Task);
    let mut kb = Plan::new();
    kb.needs().extend([(launch, test), (test, build)])?;
    assert_eq!(sorted(kb.waits_for().scan()?), [(launch, build), (launch, test), (test, build)]);
    assert_eq!(sorted(kb.before_launch().scan()?), [build, test]);
    kb.needs().retract(test, build)?;
    assert_eq!(sorted(kb.before_launch().scan()?), [test]);
    Ok(())
}

#[test]
fn a_typed_points_to_analysis() -> Outcome {
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
    struct Local(char);
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
    struct Site(u8);
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Member(&'static str);
    allog::rules! {
        struct Heap;
        relation new(Local, Site);
        relation copy(to: Local, from: Local);
        relation get(to: Local, base: Local, Member);
        relation set(base: Local, Member, from: Local);
        relation takes(Local, Local);
        relation holds(Local, Site);
        takes(x, x), takes(y, y), takes(x, y) :- copy(x, y);
        takes(x, y) :- get(x, one, m), takes(one, other), set(other, m, y);
        holds(x, site) :- new(x, site) | takes(x, y), holds(y, site);
    }
    // p = new; q = p; r = new; p.next = r; s = q.next
    let mut kb = Heap::new();
    kb.new_().extend([(Local('p'), Site(1)), (Local('r'), Site(2))])?;
    kb.copy().assert(Local('q'), Local('p'))?;
    kb.set().assert(Local('p'), Member("next"), Local('r'))?;
    kb.get().assert(Local('s'), Local('q'), Member("next"))?;
    let held =
        |pairs: &[(char, u8)]| Vec::from_iter(pairs.iter().map(|&(x, at)| (Local(x), Site(at))));
    assert_eq!(sorted(kb.holds().scan()?), held(&[('p', 1), ('q', 1), ('r', 2), ('s', 2)]));
    kb.copy().retract(Local('q'), Local('p'))?;
    assert_eq!(sorted(kb.holds().scan()?), held(&[('p', 1), ('r', 2)]));
    Ok(())
}

fn runner_up(mut marks: Vec<u8>) -> Option<u8> {
    marks.pop().and(marks.pop())
}

#[test]
fn an_aggregate_of_ones_own() -> Outcome {
    allog::rules! {
        struct Exam;
        relation mark(Symbol, u8);
        relation resit(Symbol, u8);
        relation second(u8);
        second(m) :- m = self::runner_up(points) { mark(who, points) | resit(who, points) };
    }
    let mut kb = Exam::new();
    kb.mark().extend([("Ann", 90), ("Bob", 40)])?;
    kb.resit().extend([("Ann", 90), ("Bob", 70)])?;
    assert_eq!(sorted(kb.second().scan()?), [70]);
    kb.resit().retract("Bob", 70)?;
    assert_eq!(sorted(kb.second().scan()?), [40]);
    Ok(())
}

allog::source! {
    optionally_both_ways {
        group when_asked(asked) { if asked }
        linked(y, x) :- when_asked!(self.both_ways), link(x, y);
    }
}

#[test]
fn a_local_value_as_a_parameter() -> Outcome {
    allog::rules! {
        struct Links { both_ways: bool }
        relation link(u8, u8);
        relation linked(u8, u8);
        linked(x, y) :- link(x, y);
        include optionally_both_ways;
    }
    for (both_ways, left) in [(false, &[(3, 4)][..]), (true, &[(3, 4), (4, 3)])] {
        let mut kb = Links::new(both_ways);
        kb.link().extend([(1, 2), (3, 4)])?;
        assert_eq!(kb.linked().holds(2, 1)?, both_ways);
        kb.link().retract(1, 2)?;
        assert_eq!(sorted(kb.linked().scan()?), left);
    }
    Ok(())
}
