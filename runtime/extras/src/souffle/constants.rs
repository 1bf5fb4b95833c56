//! The record constants of a program.
//!
//! Generated code lists them in one flat table, in prefix order. Nested calls would take rustc
//! minutes for a program that states thousands of records.

use crate::record::{Field, Record};

/// A field, or the start of a record whose fields come next.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "they are those of `Field`")]
pub enum Piece {
    Number(i64),
    Unsigned(u64),
    Float(f64),
    Symbol(&'static str),
    Nil,
    /// A record of so many fields.
    Fields(usize),
    /// A branch of so many fields.
    Branch(&'static str, usize),
}

/// The records that the pieces spell, in their order.
pub fn records(pieces: &[Piece]) -> impl Iterator<Item = Record> {
    // From the end, a record's fields are finished when it is met, and its first is on top.
    let mut finished: Vec<Field<'_>> = Vec::new();
    for &piece in pieces.iter().rev() {
        let mut take =
            |count: usize| Vec::from_iter(finished.drain(finished.len() - count..).rev());
        let field = match piece {
            Piece::Number(value) => Field::Number(value),
            Piece::Unsigned(value) => Field::Unsigned(value),
            Piece::Float(value) => Field::Float(value),
            Piece::Symbol(text) => Field::Symbol(text),
            Piece::Nil => Field::Record(Record::NIL),
            Piece::Fields(count) => Field::Record(Record::new(&take(count))),
            Piece::Branch(name, count) => Field::Record(Record::branch(name, &take(count))),
        };
        finished.push(field);
    }
    finished.into_iter().rev().map(|field| match field {
        Field::Record(record) => record,
        _ => unreachable!("the compiler lists only whole records"),
    })
}

/// A record as the text of a lowered program spells it.
pub fn record(literal: &str) -> Record {
    literal.parse().expect("the compiler writes well-formed records")
}

#[test]
fn pieces_nest_from_the_left() {
    use Piece::*;
    let pieces =
        [Fields(2), Number(1), Branch("B", 2), Symbol("a"), Nil, Nil, Fields(1), Float(0.5)];
    let wanted = [r#"[1, $B("a", nil)]"#, "nil", "[0.5]"].map(record);
    assert_eq!(Vec::from_iter(records(&pieces)), wanted);
}
