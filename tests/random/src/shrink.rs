//! Cuts a failing script down to one that a person can follow.

use crate::script::{Ending, Operation};
use crate::subject::Call;

type Fails<'a> = dyn FnMut(&[Operation]) -> bool + 'a;

/// A script that still `fails`, and from which nothing more could be taken.
pub fn shrink(mut script: Vec<Operation>, fails: &mut Fails) -> Vec<Operation> {
    loop {
        let before = format!("{script:?}");
        script = without_spare_items(script, fails);
        let mut at = 0;
        while let Some(operation) = script.get(at) {
            let with = |parts: &[Operation]| [&script[..at], parts, &script[at + 1..]].concat();
            script = with(&simplify(operation, &mut |parts| fails(&with(parts))));
            at += 1;
        }
        if format!("{script:?}") == before {
            return script;
        }
    }
}

/// What can stand in the place of an operation.
fn simplify(operation: &Operation, fails: &mut Fails) -> Vec<Operation> {
    let extend = |id, rows: &[_]| vec![Operation::Call(Call::Extend(id, rows.to_vec()))];
    match operation {
        Operation::Transaction(body, _) if fails(body) => body.clone(),
        Operation::Transaction(body, ending) => {
            let wrap = |body: &[_], ending| vec![Operation::Transaction(body.to_vec(), ending)];
            let needs_no_panic = *ending == Ending::Panic && fails(&wrap(body, Ending::Fail));
            let ending = if needs_no_panic { Ending::Fail } else { *ending };
            wrap(&shrink(body.clone(), &mut |body| fails(&wrap(body, ending))), ending)
        }
        Operation::Limited(_, call) if fails(&[Operation::Call(call.clone())]) => {
            vec![Operation::Call(call.clone())]
        }
        Operation::Call(Call::Extend(id, rows)) => {
            extend(*id, &without_spare_items(rows.clone(), &mut |rows| fails(&extend(*id, rows))))
        }
        _ => vec![operation.clone()],
    }
}

/// Takes out halves, then quarters, and so on down to single items.
fn without_spare_items<T: Clone>(mut items: Vec<T>, fails: &mut dyn FnMut(&[T]) -> bool) -> Vec<T> {
    let mut length = items.len();
    while length > 0 {
        let mut at = 0;
        while at < items.len() {
            let fewer = [&items[..at], &items[items.len().min(at + length)..]].concat();
            if fails(&fewer) {
                items = fewer;
            } else {
                at += length;
            }
        }
        length /= 2;
    }
    items
}

#[test]
fn only_what_matters_is_left() {
    let threads = |range: std::ops::Range<usize>| Vec::from_iter(range.map(Operation::Threads));
    let script = [threads(0..5), vec![Operation::Transaction(threads(5..9), Ending::Panic)]];
    let mut fails = |script: &[Operation]| {
        let text = crate::script::show(script, 0);
        text.contains("(3)") && text.contains("    set_threads(7)")
    };
    let left = crate::script::show(&shrink(script.concat(), &mut fails), 0);
    assert_eq!(left, "set_threads(3)\ntransaction {\n    set_threads(7)\n} then Fail\n");
}
