//! The attributes that say which facts a relation keeps.

use proc_macro2::Delimiter;

use super::cursor::{Angles, Cursor};
use super::tree::Name;
use super::{Result, token};
use crate::program::Extreme;

pub const WORDS: [&str; 7] =
    ["asserted", "min", "max", "lattice", "equivalence", "choice", "limit"];

/// One of them. A column is given by its name or its number.
pub enum Keep {
    /// With `true`, it has the lemmas too.
    Asserted(Name, bool),
    Best(Extreme, Option<Name>),
    Lattice,
    Equivalence,
    Choice(Vec<Name>),
    Limit(u64),
}

/// Reads what follows `word`, which is one of [`WORDS`].
pub fn read(word: &str, cursor: &mut Cursor) -> Result<Keep> {
    Ok(match word {
        "asserted" => {
            let mut inside = cursor.parentheses()?;
            let name = inside.name("the name of a relation")?;
            let with_lemmas = token::text(inside.rest).replace(' ', "") == ",lemmas";
            if !with_lemmas {
                inside.finish("`)`")?;
            }
            Keep::Asserted(name, with_lemmas)
        }
        "lattice" => Keep::Lattice,
        "equivalence" => Keep::Equivalence,
        "choice" => {
            Keep::Choice(cursor.parentheses()?.list(Angles::Everywhere, "a column", column)?)
        }
        "limit" => {
            let inside = cursor.parentheses()?;
            let size = token::text(inside.rest).replace('_', "").parse();
            Keep::Limit(size.map_err(|_| inside.expected("a number of facts"))?)
        }
        _ => {
            let extreme = if word == "min" { Extreme::Min } else { Extreme::Max };
            Keep::Best(extreme, cursor.try_group(Delimiter::Parenthesis).map(column).transpose()?)
        }
    })
}

fn column(mut cursor: Cursor) -> Result<Name> {
    let text = token::text(cursor.rest);
    if text.parse::<usize>().is_ok() {
        return Ok(Name { text, at: token::extent(cursor.rest) });
    }
    let name = cursor.name("the name or the number of a column")?;
    cursor.finish("`)`").map(|()| name)
}
