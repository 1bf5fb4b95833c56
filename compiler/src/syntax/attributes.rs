//! `#[…]` and `#![…]`, doc comments among them.

use proc_macro2::Delimiter;

use super::cursor::{Angles, Cursor};
use super::keeping;
use super::token::{self, Token};
use super::tree::{Attributes, Name};
use super::{Result, error};
use crate::diagnostic::{Code, Level, suggest};
use crate::directive::{Direction, Setting};
use crate::program::ViewKind;

/// What an attribute stands on.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Program,
    Relation,
    /// Or a fact.
    Rule,
    Query,
    Other,
}

const OF_RELATIONS: &[&str] = &[
    "eager",
    "standing",
    "functional",
    "derived",
    "hidden",
    "input",
    "output",
    "printsize",
    "records",
    "inverse",
    "root",
    "name",
];
const OTHERS: &[&str] = &["allow", "drop", "contrapositive", "explain", "backtrack"];

/// Adds the attribute in the brackets `group`.
pub fn add(to: &mut Attributes, group: &Token, place: Place) -> Result<()> {
    let tokens = group.inside(Delimiter::Bracket).unwrap_or_default();
    super::items::refuse_invalid(tokens)?;
    let mut cursor = Cursor::new(tokens, &group.at);
    let Name { text: word, at } = cursor.name("the name of an attribute")?;
    let misplaced = |home: &str| Err(error(&at, format!("`#[{word}]` belongs {home}")).into());
    match word.as_str() {
        "doc" => to.docs.push(string(&mut cursor)?.text),
        "contrapositive" if place != Place::Rule => return misplaced("on a rule"),
        "contrapositive" => to.contrapositive = Some(at),
        "explain" | "backtrack" if place != Place::Program => {
            return misplaced(&format!("on the whole program, as `#![{word}]`"));
        }
        "explain" => to.explains = true,
        "backtrack" => to.by_dependency = Some(is_by_dependency(cursor.parentheses()?)?),
        "allow" if !matches!(place, Place::Program | Place::Rule | Place::Query) => {
            return misplaced("on a rule or a query, or as `#![allow]` on the whole program");
        }
        "allow" => {
            to.allowed.extend(cursor.parentheses()?.list(Angles::Everywhere, "a code", code)?)
        }
        _ if OF_RELATIONS.contains(&word.as_str()) && place != Place::Relation => {
            return misplaced("on a relation");
        }
        _ if keeping::WORDS.contains(&word.as_str()) => {
            if place != Place::Relation {
                return misplaced("on a relation");
            }
            let keep = keeping::read(&word, &mut cursor)?;
            to.keeps.push((Name { text: word, at }, keep));
        }
        "drop" if place != Place::Rule => return misplaced("on a rule"),
        "drop" => to.drops = true,
        "eager" => to.eager = true,
        "standing" => to.standing = true,
        "derived" => to.derived = Some(at),
        "hidden" => to.hidden = true,
        "functional" => to.functional = true,
        "input" => to.io.push((Direction::Input, settings(&mut cursor)?)),
        "output" => to.io.push((Direction::Output, settings(&mut cursor)?)),
        "records" => to.records = Some(string(&mut cursor)?),
        "printsize" => to.print_size = true,
        "name" if to.name.is_some() => return Err(error(&at, "`#[name]` is given twice").into()),
        "name" => to.name = Some(string(&mut cursor)?),
        "inverse" | "root" => to.views.push(view(cursor.parentheses()?, word == "root")?),
        _ => {
            let unknown = error(&at, format!("unknown attribute `{word}`"));
            if let Some(help) = super::ascent::attribute(&word) {
                return Err(unknown.help(help).into());
            }
            return Err(suggest(
                unknown,
                &word,
                OF_RELATIONS.iter().chain(OTHERS).chain(&keeping::WORDS).copied(),
            )
            .into());
        }
    }
    cursor.finish("`]`")
}

fn is_by_dependency(mut cursor: Cursor) -> Result<bool> {
    let way = cursor.take_if(|token| token.is_any(&["dependency", "chronological"]));
    let way = way.ok_or_else(|| cursor.expected("`dependency` or `chronological`"))?;
    cursor.finish("`)`").map(|()| way.is_word("dependency"))
}

fn string(cursor: &mut Cursor) -> Result<Name> {
    cursor.sign('=')?;
    let token = cursor.take_if(|token| token.string().is_some());
    let name = token.and_then(|token| Some(Name { text: token.string()?, at: token.at.clone() }));
    name.ok_or_else(|| cursor.expected("a string"))
}

/// `(key = value, …)`, or nothing.
fn settings(cursor: &mut Cursor) -> Result<Vec<Setting>> {
    let Some(list) = cursor.try_group(Delimiter::Parenthesis) else { return Ok(Vec::new()) };
    list.list(Angles::Everywhere, "an option", |mut part| {
        let at = token::extent(part.rest);
        let key = part.name("the name of an option")?.text;
        part.sign('=')?;
        let value = match part.all("the value of the option")? {
            tokens @ [one] => one.string().unwrap_or_else(|| token::text(tokens)),
            tokens => return Err(error(&token::extent(tokens), "expected a string").into()),
        };
        Ok(Setting { key, value, at })
    })
}

fn code(cursor: Cursor) -> Result<Code> {
    let (text, at) = (token::text(cursor.rest), token::extent(cursor.rest));
    match text.parse::<Code>() {
        Ok(code) if code.level() < Level::Error => Ok(code),
        Ok(code) => Err(error(&at, format!("`{code}` is an error, and cannot be allowed")).into()),
        Err(unknown) => Err(error(&at, unknown.to_string()).into()),
    }
}

fn view(mut cursor: Cursor, is_root: bool) -> Result<(Name, ViewKind)> {
    let name = cursor.name("a name")?;
    let column = |part: Cursor| {
        token::text(part.rest).parse().map_err(|_| part.expected("the number of a column"))
    };
    let kind = if is_root {
        ViewKind::Root
    } else if let Some(order) = cursor.try_group(Delimiter::Parenthesis) {
        ViewKind::Inverse(order.list(Angles::Everywhere, "the number of a column", column)?)
    } else {
        ViewKind::Inverse(vec![1, 0])
    };
    cursor.finish("`)`")?;
    Ok((name, kind))
}
