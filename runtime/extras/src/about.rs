//! Everything that is known about one frame. It queries that frame's slot in each relation, and
//! does so again until nothing changes, since one query can add to the answers of another.

use std::any::Any;
use std::collections::BTreeSet;
use std::hash::Hash;

use allog_core::engine::Engine;
use allog_core::store::Listing;
use allog_core::store::frames::{AnyValues, Frames};
use allog_core::store::schema::{Column, Domain, RelationKind, Type};
use allog_core::{Frame, RelationId};

use crate::cursor::Facts;
use crate::domains::Word;
use crate::error::Error;
use crate::fact::{Fact, integer};
use crate::reason;

/// Gives the frame of one value in a column, unless the column cannot hold it.
type Lookup<'a> = dyn FnMut(&mut Frames, &Column) -> Option<Frame> + 'a;

/// Facts, each as its relation and its row.
type Found = Vec<(RelationId, Vec<Frame>)>;

/// The facts in the slots and inverse slots of a frame or, with `scans`, all that mention it.
#[inline]
pub fn about(engine: &mut Engine, lookup: &mut Lookup<'_>, scans: bool) -> Result<Found, Error> {
    // Asking for one slot can add to another, or refute the assumption behind it.
    let (mut last, mut refuted) = (None, Vec::new());
    let outcome = loop {
        let found = gather(engine, lookup, scans);
        // Queries have no answers for as long as a refutation is news.
        let is_settled = reason::news(engine).refuted.is_empty();
        reason::refuted_mut(engine).into_iter().for_each(|news| refuted.append(news));
        match found {
            Ok(found) if !is_settled || last.as_ref() != Some(&found) => last = Some(found),
            outcome => break outcome,
        }
    };
    reason::refuted_mut(engine).into_iter().for_each(|news| news.append(&mut refuted));
    outcome
}

#[inline]
fn gather(engine: &mut Engine, lookup: &mut Lookup<'_>, scans: bool) -> Result<Found, Error> {
    let mut found = BTreeSet::<Vec<Frame>>::new();
    for (id, relation) in engine.schema().visible() {
        if !matches!(relation.kind, RelationKind::Declared | RelationKind::Opposite) {
            continue;
        }
        let mut frame = |column: usize| lookup(engine.frames_mut(), relation.columns.get(column)?);
        let mut keep = |listing: Listing<'_>, is_wanted: &dyn Fn(&[Frame]) -> bool| {
            let mut facts = Facts::new(listing);
            while let Some(row) = facts.next_row() {
                found.extend(is_wanted(row).then(|| [&[id.0], row].concat()));
            }
        };
        if scans {
            let frames: Vec<_> = (0..relation.columns.len()).map(frame).collect();
            let mentions = |row: &[Frame]| row.iter().zip(&frames).any(|(a, b)| Some(*a) == *b);
            if frames.iter().any(Option::is_some) {
                keep(engine.scan(id)?, &mentions);
            }
            continue;
        }
        let inverses = relation.views.iter().enumerate();
        let inverses = inverses.filter_map(|(at, view)| Some((Some(at), view.order?[0])));
        let slots = [(None, 0)].into_iter().chain(inverses);
        let slots: Vec<_> = slots.filter_map(|(view, at)| Some((view, frame(at)?))).collect();
        for (view, frame) in slots {
            keep(engine.query(id, view, frame)?, &|_| true);
        }
    }
    Ok(found.iter().map(|row| (RelationId(row[0]), row[1..].to_vec())).collect())
}

/// The same for a Rust value. Text is a symbol too, and an integer fits any type that holds it.
pub fn about_value<T: Clone + Eq + Hash + 'static>(
    engine: &mut Engine,
    value: &T,
    scans: bool,
) -> Result<Vec<Fact>, Error> {
    let domains = engine.schema().domains;
    let mut lookup = |frames: &mut Frames, column: &Column| match domains[column.domain] {
        Domain::Values { number } => custom(frames.values_mut(number), value),
        Domain::Symbols { number, .. } | Domain::Words { number, .. } => {
            builtin(frames, number, column.ty, value)
        }
    };
    let found = about(engine.ready()?, &mut lookup, scans)?;
    Ok(found.iter().map(|(relation, row)| Fact::of_row(engine.base(), *relation, row)).collect())
}

#[inline]
fn custom(values: &mut dyn AnyValues, value: &dyn Any) -> Option<Frame> {
    let mut frame = values.intern_any(value);
    macro_rules! try_each {
        ($($ty:ty)*) => {$(
            if let (None, Some(Ok(value))) = (frame, integer(value).map(<$ty>::try_from)) {
                frame = values.intern_any(&value);
            }
        )*};
    }
    try_each!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
    frame
}

#[inline]
fn builtin(frames: &mut Frames, number: usize, ty: Type, value: &dyn Any) -> Option<Frame> {
    fn word<T: TryFrom<i128> + Word>(integer: Option<i128>) -> Option<u64> {
        T::try_from(integer?).ok().map(T::to_word)
    }
    let integer = integer(value);
    let word = match ty {
        Type::Symbol => {
            let owned = value.downcast_ref::<String>().map(String::as_str);
            let text = owned.or_else(|| value.downcast_ref::<&str>().copied())?;
            return Some(frames.symbols_mut(number).intern(text));
        }
        Type::Bool => value.downcast_ref::<bool>().map(|it| it.to_word()),
        Type::Char => value.downcast_ref::<char>().map(|it| it.to_word()),
        Type::I8 => word::<i8>(integer),
        Type::I16 => word::<i16>(integer),
        Type::I32 => word::<i32>(integer),
        Type::I64 => word::<i64>(integer),
        Type::Isize => word::<isize>(integer),
        Type::U8 => word::<u8>(integer),
        Type::U16 => word::<u16>(integer),
        Type::U32 => word::<u32>(integer),
        Type::U64 => word::<u64>(integer),
        Type::Usize => word::<usize>(integer),
        Type::F64 | Type::I128 | Type::U128 | Type::Rust => None,
    };
    Some(frames.words_mut(number).intern(word?))
}
