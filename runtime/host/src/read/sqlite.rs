//! Reading a relation from any table or view of an SQLite database.
//!
//! Soufflé stores every value but a symbol as the signed integer that has the same bits, and does
//! not record its type. So in a view that Soufflé made, a column is decoded only if its values
//! cannot be meant as they stand, or all of them are the bits of ordinary floats. Large integers
//! that were meant as such look the same, which is why decoding comes with a warning.

use std::io;
use std::num::FpCategory;
use std::path::Path;

use allog::__private::Type;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Statement};

use super::sink::in_column;
use super::{Fault, Sink};
use crate::console::counted;
use crate::sqlite::{Result, SYMBOLS, connect, kind_of, quoted};

const DECODED: &str = "Soufflé wrote this table, so its integers are read as the bits of floats or \
                       unsigned numbers; to take them as they stand, declare their column `number`";

pub fn read(path: &Path, name: &str, sink: &mut Sink<'_>) -> std::result::Result<(), Fault> {
    read_rows(path, name, sink).map_err(|cause| io::Error::other(cause).into())
}

fn read_rows(path: &Path, name: &str, sink: &mut Sink<'_>) -> Result<()> {
    let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    if kind_of(&connection, name)?.is_none() {
        let help = "the option `name` gives another";
        return Err(format!("it has no table or view `{name}`\n  = help: {help}").into());
    }
    let mut select = connection.prepare(&format!("SELECT * FROM {}", quoted(name)))?;
    let (wanted, found) = (sink.codecs.len(), select.column_count());
    if found < wanted {
        return Err(
            format!("expected {} in `{name}`, found {found}", counted(wanted, "column")).into()
        );
    }
    if found > wanted.max(1) {
        sink.warn(None, "the table has more columns than the relation, and the rest is ignored");
    }
    let mut encodings = vec![None; wanted];
    if is_souffles(&connection, name)? {
        for (column, bits) in encodings.iter_mut().enumerate() {
            *bits = Bits::of(&mut select, column, sink.codecs[column].ty)?;
        }
    }
    if encodings.iter().any(Option::is_some) {
        sink.warn(None, DECODED);
    }
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        for (column, &bits) in encodings.iter().enumerate() {
            let outcome = match (row.get_ref(column)?, bits) {
                (ValueRef::Integer(number), Some(bits)) => sink.set(column, &bits.text(number)),
                (value, _) => set(sink, column, value),
            };
            outcome.map_err(|cause| {
                let cause = in_column(sink.relation, column, column, &cause);
                format!("row {} of `{name}`, {cause}", sink.table.rows + 1)
            })?;
        }
        sink.end_row();
    }
    Ok(())
}

fn set(sink: &mut Sink<'_>, column: usize, value: ValueRef<'_>) -> std::result::Result<(), String> {
    match (value, sink.codecs[column].ty) {
        (ValueRef::Null, Type::Symbol) => {
            sink.warn(None, "NULL is read as the empty symbol");
            sink.set(column, "")
        }
        (ValueRef::Null, _) => Err("NULL cannot be stored".into()),
        (ValueRef::Integer(number @ (0 | 1)), Type::Bool) => {
            sink.set(column, &(number == 1).to_string())
        }
        (ValueRef::Integer(number), _) => sink.set(column, &number.to_string()),
        (ValueRef::Real(number), Type::Symbol) => sink.set(column, &format!("{number:?}")),
        (ValueRef::Real(number), _) => sink.set(column, &number.to_string()),
        (ValueRef::Text(bytes) | ValueRef::Blob(bytes), _) => {
            sink.set(column, str::from_utf8(bytes).or(Err("the value is not valid UTF-8"))?)
        }
    }
}

/// What the integers of one of Soufflé's columns are the bits of.
#[derive(Clone, Copy)]
enum Bits {
    /// From a Soufflé with 32-bit numbers, as it is by default.
    Float32,
    Float64,
    /// A column that fits in 32 bits may be of either width, so a negative value in it is refused.
    Unsigned64,
}

impl Bits {
    /// What a column of type `ty` holds, unless that is plain integers.
    fn of(select: &mut Statement<'_>, column: usize, ty: Type) -> Result<Option<Self>> {
        if !matches!(ty, Type::F64 | Type::U64) {
            return Ok(None);
        }
        let (mut are_narrow, mut are_floats, mut least) = (true, true, None);
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let ValueRef::Integer(bits) = row.get_ref(column)? else { return Ok(None) };
            // The bits of a small integer are those of a subnormal float, or of a NaN.
            let category = match i32::try_from(bits) {
                _ if bits == 0 => continue,
                Ok(bits) => f32::from_bits(bits as u32).classify(),
                Err(_) => f64::from_bits(bits as u64).classify(),
            };
            are_narrow &= i32::try_from(bits).is_ok();
            are_floats &= !matches!(category, FpCategory::Subnormal | FpCategory::Nan);
            least = Some(bits.min(least.unwrap_or(bits)));
        }
        Ok(least.and_then(|least| match ty {
            Type::U64 => (least < 0 && !are_narrow).then_some(Self::Unsigned64),
            _ => are_floats.then_some(if are_narrow { Self::Float32 } else { Self::Float64 }),
        }))
    }

    /// The shortest text of the value, so that 0.1 in 32 bits becomes 0.1 in 64.
    fn text(self, bits: i64) -> String {
        match self {
            Self::Float32 => f32::from_bits(bits as u32).to_string(),
            Self::Float64 => f64::from_bits(bits as u64).to_string(),
            Self::Unsigned64 => (bits as u64).to_string(),
        }
    }
}

/// Whether Soufflé made the view `name`. The tables that allog makes declare no types.
fn is_souffles(connection: &Connection, name: &str) -> Result<bool> {
    let query = "SELECT 1 FROM pragma_table_info(?1) WHERE name = '0' AND type = 'INTEGER'";
    Ok(kind_of(connection, name)?.as_deref() == Some("view")
        && kind_of(connection, SYMBOLS)?.is_some()
        && connection.prepare(query)?.exists([format!("_{name}")])?)
}
