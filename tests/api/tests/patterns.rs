//! Patterns that bind a value and a part of it.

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
