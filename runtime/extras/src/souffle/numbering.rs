//! `ord` and the counter, whose numbers the whole process shares.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError, RwLock};

use allog_core::store::frames::Frames;
use allog_core::store::schema::{Domain, Schema};
use allog_core::{Frame, RelationId};

use crate::record::{Field, Record};

#[derive(Default)]
struct Firings {
    numbered: HashMap<Record, i64>,
    noted: Vec<Record>,
}

static FIRINGS: LazyLock<Mutex<Firings>> = LazyLock::new(Mutex::default);

/// Empty until a program that uses `ord` makes a base.
static SYMBOLS: RwLock<Option<HashMap<Box<str>, i64>>> = RwLock::new(None);

fn number_symbols<'a>(symbols: impl IntoIterator<Item = &'a str>) -> i64 {
    let mut numbers = SYMBOLS.write().unwrap_or_else(PoisonError::into_inner);
    let numbers = numbers.get_or_insert_default();
    symbols.into_iter().fold(0, |_, symbol| {
        let (known, next) = (numbers.get(symbol).copied(), numbers.len() as i64);
        known.unwrap_or_else(|| *numbers.entry(symbol.into()).or_insert(next))
    })
}

/// Gives the program's own symbols the lowest numbers, and returns the last of them.
pub fn number_constants(symbols: &[&str]) -> i64 {
    number_symbols(symbols.iter().copied())
}

/// Gives the next numbers to the symbols of a relation's input, row by row as Soufflé does, if the
/// program has a use for them.
pub fn number_loaded(schema: &Schema, relation: RelationId, cells: &[Frame], frames: &Frames) {
    if SYMBOLS.read().unwrap_or_else(PoisonError::into_inner).is_none() {
        return;
    }
    let cells = cells.iter().zip(schema.relations[relation].columns.iter().cycle());
    number_symbols(cells.filter_map(|(&frame, column)| match schema.domains[column.domain] {
        Domain::Symbols { number, .. } => Some(frames.symbols(number).text(frame)),
        _ => None,
    }));
}

fn known_ord(symbol: &str) -> Option<i64> {
    SYMBOLS.read().unwrap_or_else(PoisonError::into_inner).as_ref()?.get(symbol).copied()
}

/// `ord` of a symbol.
pub fn symbol_ord(symbol: &str) -> i64 {
    known_ord(symbol).unwrap_or_else(|| number_symbols([symbol]))
}

fn number(numbers: &mut HashMap<Record, i64>, record: &Record) -> i64 {
    let next = numbers.len() as i64;
    *numbers.entry(record.clone()).or_insert(next)
}

/// `ord` of a record.
pub fn record_ord(record: &Record) -> i64 {
    static RECORDS: LazyLock<Mutex<HashMap<Record, i64>>> = LazyLock::new(Mutex::default);
    match record.is_nil() {
        true => 0,
        false => 1 + number(&mut RECORDS.lock().unwrap_or_else(PoisonError::into_inner), record),
    }
}

/// Announces a firing: a rule, a solution of its body, and one of its counters. It returns 0.
pub fn note_firing(firing: &Record) -> i64 {
    FIRINGS.lock().unwrap_or_else(PoisonError::into_inner).noted.push(firing.clone());
    0
}

/// `autoinc()`: the rank of a firing, in the order in which Soufflé's loops would come to it. One
/// that was not noted takes no number, since a later step of its rule fails.
pub fn counter(firing: &Record) -> i64 {
    let Firings { numbered, noted } = &mut *FIRINGS.lock().unwrap_or_else(PoisonError::into_inner);
    let noted = std::mem::take(noted);
    let ranked = |field| match field {
        Field::Symbol(text) => (known_ord(text).unwrap_or(i64::MAX), field),
        _ => (0, field),
    };
    let mut keyed: Vec<(Vec<_>, _)> =
        noted.iter().map(|it| (it.fields().map(ranked).collect(), it)).collect();
    keyed.sort_unstable_by(|one, other| one.partial_cmp(other).unwrap_or(Ordering::Equal));
    keyed.into_iter().for_each(|(_, firing)| _ = number(numbered, firing));
    numbered.get(firing).copied().unwrap_or(-1)
}
