//! Patterns over the user's own types.

use crate::{Outcome, sorted};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
enum Event {
    Open(String),
    Close(String),
    Move { from: String, to: String },
}

allog::rules! {
    struct Log;
    relation event(u8, Event);
    relation maybe(Option<Event>);
    relation names(u8, Event, String);
    relation opened(u8, Event, String);
    relation moved(Event, String, String);
    relation lengths(u8, usize);

    names(at, e, s) :- event(at, e @ (Event::Open(s) | Event::Close(s)));
    names(0, e, s) :- maybe(Some(e @ Event::Open(s) | e @ Event::Move { to: s, .. }));
    opened(at, e, s) <- event(at, e @ Event::Open(s));
    event(_, v), let e @ Event::Move { from, to } = v -> moved(e, from, to);
    lengths(at, n) :-
        event(at, Event::Open(s)),
        for pair @ (one, _) in [(s.clone(), s)].iter(),
        let n = one.len() + pair.1.len();
    query closed(at) = event(at, e @ Event::Close(_s)), let name: String = _s;
}

#[test]
fn a_value_and_its_fields_need_not_be_copy() -> Outcome {
    let (a, b) = (String::from("a"), String::from("b"));
    let (open, close) = (Event::Open(a.clone()), Event::Close(b.clone()));
    let moved = Event::Move { from: a.clone(), to: b.clone() };
    let mut kb = Log::new();
    kb.event().extend([(1, open.clone()), (2, close.clone()), (3, moved.clone())])?;
    kb.maybe().extend([None, Some(close.clone()), Some(moved.clone())])?;

    let names = [
        (0, moved.clone(), b.clone()),
        (1, open.clone(), a.clone()),
        (2, close.clone(), b.clone()),
    ];
    assert_eq!(sorted(kb.names().scan()?), names);
    assert_eq!(sorted(kb.opened().scan()?), names[1..2]);
    assert_eq!(sorted(kb.moved().scan()?), [(moved.clone(), a, b.clone())]);
    assert_eq!(sorted(kb.lengths().scan()?), [(1, 2)]);
    assert_eq!(Vec::from_iter(kb.closed(2)?.map(|row| (row.e, row.name))), [(close, b)]);

    kb.event().retract(1, open)?;
    kb.event().retract(3, moved)?;
    assert_eq!(sorted(kb.names().scan()?), [names[0].clone(), names[2].clone()]);
    assert_eq!((kb.opened().scan()?.len(), kb.moved().scan()?.len()), (0, 0));
    Ok(())
}

allog::rules! {
    struct Parts;
    relation event(u8, Event);
    relation pair(Option<(u8, u8)>);
    relation copy(Option<(u8, u8)>);
    relation file(String);
    relation first(u8);
    relation twice(u8);
    relation written(u8, u8);
    relation both(u8, u8);

    file(name) :- event(1, Event::Open(name));
    copy(p) :- pair(p);
    first(x) :- copy(Some((x, 2)));
    twice(x) :- pair(Some((x, x)));
    written(x, 0) <- pair(Some((x, 2)));
    both(x, y) :- pair(Some((x, y))), pair(Some((y, x)));
}

#[test]
fn a_frame_that_is_only_a_part_of_an_argument_can_be_listed() -> Outcome {
    let mut kb = Parts::new();
    kb.event().extend([(1, Event::Open("a".into())), (1, Event::Close("b".into()))])?;
    kb.pair().extend([None, Some((1, 2)), Some((2, 1)), Some((3, 3))])?;
    assert_eq!(sorted(kb.file().scan()?), ["a"]);
    assert_eq!((sorted(kb.first().scan()?), sorted(kb.twice().scan()?)), (vec![1], vec![3]));
    assert_eq!(sorted(kb.written().scan()?), [(1, 0)]);
    assert_eq!(sorted(kb.both().scan()?), [(1, 2), (2, 1), (3, 3)]);
    kb.pair().retract(Some((1, 2)))?;
    assert_eq!((kb.first().scan()?.len(), kb.both().scan()?.len()), (0, 1));
    Ok(())
}

/// It has no `Clone`.
struct Span(u8, u8);

impl Span {
    fn items(&self) -> Option<Box<dyn Iterator<Item = u8> + '_>> {
        (self.0 < self.1).then(|| Box::new(self.0..self.1) as _)
    }
}

allog::rules! {
    struct Spans;
    relation start(u8);
    relation mark(u8, u8);
    relation covered(u8, u8);
    relation inside(u8, u8);

    covered(x, y) :- start(x), let span = Span(x, 4), if let Some(items) = span.items(), for y in items, y + 1 < span.1;
    start(x), let span = Span(x, 4), mark(x, y), if y < span.1 -> inside(x, y);
}

#[test]
fn a_value_that_no_column_holds_need_not_be_clone() -> Outcome {
    let mut kb = Spans::new();
    kb.start().extend([1, 2, 7])?;
    kb.mark().extend([(1, 2), (1, 3), (1, 4)])?;
    assert_eq!(sorted(kb.covered().scan()?), [(1, 1), (1, 2), (2, 2)]);
    assert_eq!(sorted(kb.inside().scan()?), [(1, 2), (1, 3)]);
    kb.start().retract(1)?;
    assert_eq!((sorted(kb.covered().scan()?), kb.inside().scan()?.len()), (vec![(2, 2)], 0));
    Ok(())
}
