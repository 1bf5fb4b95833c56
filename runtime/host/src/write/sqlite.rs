//! Writing relations to an SQLite database, laid out as Soufflé lays them out.
//!
//! A relation `r` becomes a table `_r`, whose symbols are numbers in `__SymbolTable`, and a view
//! `r` that spells them. All changes to one database are one transaction. A name that the database
//! uses for anything else is refused.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use allog::__private::{Draft, Relation, Type};
use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::Table;
use crate::place;
use crate::sqlite::{Result, SYMBOLS, connect, kind_of, quoted};

/// A database that keeps what it had unless it is committed.
pub struct Database {
    connection: Connection,
    /// If the file is new.
    draft: Option<Draft>,
    /// The tables and views written so far, in lower case, as SQLite compares them.
    taken: Vec<String>,
}

impl Database {
    pub fn open(path: &Path) -> io::Result<Self> {
        let draft = if path.exists() { None } else { Some(Draft::create(path)?.0) };
        let begin = || {
            let path = draft.as_ref().map_or(path, Draft::path);
            let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
            connection.execute_batch(&format!(
                "BEGIN IMMEDIATE;
                 CREATE TABLE IF NOT EXISTS {SYMBOLS} (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE)"
            ))?;
            Result::Ok(connection)
        };
        let connection = begin().map_err(io::Error::other)?;
        Ok(Self { connection, draft, taken: vec![SYMBOLS.to_ascii_lowercase()] })
    }

    /// Replaces what the database has under `name`.
    pub fn write(&mut self, name: &str, relation: &Relation, table: &mut Table) -> io::Result<()> {
        let written = self.create(name, relation).and_then(|()| self.fill(name, relation, table));
        written.map_err(io::Error::other)
    }

    pub fn commit(self) -> io::Result<()> {
        self.connection.execute_batch("COMMIT").map_err(io::Error::other)?;
        drop(self.connection);
        self.draft.map_or(Ok(()), Draft::publish)
    }

    fn create(&mut self, name: &str, relation: &Relation) -> Result<()> {
        let stored = format!("_{name}");
        let names = [name, &stored].map(str::to_ascii_lowercase);
        let kinds = (kind_of(&self.connection, name)?, kind_of(&self.connection, &stored)?);
        let is_free = matches!(
            (kinds.0.as_deref(), kinds.1.as_deref()),
            (None, None) | (Some("view"), Some("table"))
        );
        if !is_free || names.iter().any(|name| self.taken.contains(name)) {
            let help = "the option `name` gives the relation another";
            return Err(
                format!("it uses the name `{name}` for something else\n  = help: {help}").into()
            );
        }
        self.taken.extend(names);

        let (mut cells, mut shown) = (Vec::new(), Vec::new());
        for (at, (column, name)) in
            relation.columns.iter().zip(place::column_names(relation)).enumerate()
        {
            // Without a declared type, an integer too large for SQLite stays exact as text.
            cells.push(format!("\"{at}\""));
            shown.push(match is_text(column.ty) {
                true => format!(
                    "(SELECT symbol FROM {SYMBOLS} WHERE id = t.\"{at}\") AS {}",
                    quoted(&name)
                ),
                false => format!("t.\"{at}\" AS {}", quoted(&name)),
            });
        }
        // A table must have a column, though a relation need not.
        let list =
            |items: Vec<String>| if items.is_empty() { "\"0\"".into() } else { items.join(", ") };
        let (view, stored, cells, shown) =
            (quoted(name), quoted(&stored), list(cells), list(shown));
        for statement in [
            format!("DROP VIEW IF EXISTS {view}"),
            format!("DROP TABLE IF EXISTS {stored}"),
            format!("CREATE TABLE {stored} ({cells})"),
            format!("CREATE VIEW {view} AS SELECT {shown} FROM {stored} AS t"),
        ] {
            self.connection.execute(&statement, [])?;
        }
        Ok(())
    }

    fn fill(&self, name: &str, relation: &Relation, table: &mut Table) -> Result<()> {
        let (stored, arity) = (quoted(&format!("_{name}")), relation.columns.len());
        let marks = if arity == 0 { "NULL".into() } else { vec!["?"; arity].join(", ") };
        let mut insert =
            self.connection.prepare(&format!("INSERT INTO {stored} VALUES ({marks})"))?;
        let mut intern = self.connection.prepare(&format!(
            "INSERT INTO {SYMBOLS} (symbol) VALUES (?1) \
             ON CONFLICT (symbol) DO UPDATE SET symbol = symbol RETURNING id"
        ))?;
        let mut symbols: HashMap<String, i64> = HashMap::new();
        let mut value = |text: &str, ty: Type| {
            Result::Ok(match ty {
                _ if is_text(ty) => Value::Integer(match symbols.get(text) {
                    Some(&id) => id,
                    None => {
                        let id = intern.query_row([text], |row| row.get(0))?;
                        *symbols.entry(text.into()).or_insert(id)
                    }
                }),
                Type::Bool => Value::Integer((text == "true").into()),
                Type::F64 => Value::Real(text.parse()?),
                _ => text.parse().map_or_else(|_| Value::Text(text.into()), Value::Integer),
            })
        };
        table.each_row(&mut |fields| {
            let values = fields.iter().zip(relation.columns).map(|(text, it)| value(text, it.ty));
            insert.execute(params_from_iter(values.collect::<Result<Vec<_>>>()?))?;
            Ok(())
        })
    }
}

fn is_text(ty: Type) -> bool {
    matches!(ty, Type::Symbol | Type::Char | Type::Rust)
}
