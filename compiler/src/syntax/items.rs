//! Declarations, rules, facts and queries.

use proc_macro2::Delimiter;

use super::attributes::{self, Place};
use super::cursor::{Angles, Cursor, is_colon};
use super::token::{self, Token, TokenKind};
use super::tree::{
    Attributes, Clause, Connective, Name, Partition, Query, Relation, Rule, Step, Type,
};
use super::turns::Item;
use super::{Parser, Result, ascent, error, fragment, groups, header, path, when};
use crate::program::Arrow;

/// The words that start an item, unless a `(` makes them the name of a relation.
const KEYWORDS: [&str; 6] = ["relation", "partition", "query", "include", "group", "when"];

/// Words that a step or an item would be misread by.
const RESERVED: [&str; 7] = ["if", "let", "for", "true", "false", "pub", "struct"];

pub fn keyword(tokens: &[Token]) -> Option<&'static str> {
    match tokens {
        [first, ..] if first.is_any(&["pub", "struct"]) => Some("struct"),
        [_, second, ..]
            if second.parenthesised().is_some() || second.is('!') && !tokens[0].is_word("when") =>
        {
            None
        }
        // A forward rule may start with a variable of this name.
        [first, second, ..]
            if first.is_word("group") && (second.ident().is_none() || second.is_word("as")) =>
        {
            None
        }
        [first, ..] => KEYWORDS.into_iter().find(|word| first.is_word(word)),
        [] => None,
    }
}

pub fn refuse_invalid(tokens: &[Token]) -> Result<()> {
    let invalid = token::flattened(tokens).into_iter().filter_map(|token| match &token.kind {
        TokenKind::Invalid(message) => Some(error(&token.at, message)),
        _ => None,
    });
    // A bracket is often left open by another fault, which is then the one to show.
    let first = invalid.min_by_key(|found| found.message.contains("` is never closed"));
    first.map_or(Ok(()), |found| Err(found.into()))
}

/// Of a rule or a declaration, whose reading takes time by the square of its length.
pub const MAX_TOKENS: usize = 10_000;

pub fn refuse_longer(tokens: &[Token], limit: usize) -> Result<()> {
    if token::flattened(tokens).len() <= limit {
        return Ok(());
    }
    let message = format!("this is too long, or nested too deeply: the limit is {limit} tokens");
    Err(error(&tokens[0].at, message).help("state long lists of values as facts").into())
}

/// How many tokens the next item has before its `;`.
fn item_length(tokens: &[Token]) -> usize {
    let ends_block = |next: &[Token]| match keyword(tokens) {
        Some("when") => when::is_after_block(next),
        Some("struct") => header::is_after_fields(next),
        keyword => matches!(keyword, Some("partition" | "group")),
    };
    // After a forgotten `;`, the next item shows by starting a line that is not indented.
    let starts_item = |position: usize| {
        let (before, token) = (&tokens[position - 1], &tokens[position]);
        let can_end = before.parenthesised().is_some()
            || before.inside(Delimiter::Brace).is_some()
            || matches!(before.kind, TokenKind::Literal(_))
            || keyword(&tokens[position..]).is_some() && before.ident().is_some();
        let can_start = token.is('#')
            || token.is('~')
            || token.ident().is_some() && !token.is_any(&["as", "in", "else", "struct"]);
        can_end && can_start && token.line > before.line && token.column <= tokens[0].column
    };
    let ends = |&position: &usize| {
        tokens[position].is(';')
            || position > 0
                && (tokens[position - 1].inside(Delimiter::Brace).is_some()
                    && ends_block(&tokens[position..])
                    || starts_item(position))
    };
    (0..tokens.len()).find(ends).unwrap_or(tokens.len())
}

impl Parser<'_, '_> {
    pub(super) fn items(&mut self, mut tokens: &[Token]) {
        let is_attribute = |token: &Token| token.inside(Delimiter::Bracket).is_some();
        let mut waiting = Vec::new();
        while !tokens.is_empty() {
            tokens = match tokens {
                [pound, bang, group, rest @ ..]
                    if pound.is('#') && bang.is('!') && is_attribute(group) =>
                {
                    let Attributes { docs, allowed, explains, by_dependency, .. } =
                        self.attributes(std::slice::from_ref(group), Place::Program);
                    self.tree.docs.extend(docs);
                    self.tree.allowed.extend(allowed);
                    self.tree.explains |= explains;
                    self.tree.backtracks_by_dependency =
                        by_dependency.unwrap_or(self.tree.backtracks_by_dependency);
                    rest
                }
                [pound, group, rest @ ..] if pound.is('#') && is_attribute(group) => {
                    waiting.push(group.clone());
                    rest
                }
                [semicolon, rest @ ..] if semicolon.is(';') => rest,
                _ => {
                    let (item, rest) = tokens.split_at(item_length(tokens));
                    let is_ended = rest.first().is_some_and(|token| token.is(';'));
                    let whole = &tokens[..item.len() + usize::from(is_ended)];
                    let attributes = std::mem::take(&mut waiting);
                    self.in_turn(Item { attributes, tokens: whole.to_vec(), length: item.len() });
                    rest
                }
            };
        }
        if let Some(last) = waiting.last() {
            self.errors.push(error(&last.at, "expected an item after this"));
        }
    }

    pub(super) fn attributes(&mut self, groups: &[Token], place: Place) -> Attributes {
        let mut attributes = Attributes::default();
        for group in groups {
            if let Err(found) = attributes::add(&mut attributes, group, place) {
                self.errors.push(*found);
                self.doubt(std::slice::from_ref(group));
            }
        }
        attributes
    }

    fn doubt(&mut self, tokens: &[Token]) {
        let words = token::flattened(tokens).into_iter().filter_map(Token::ident);
        self.tree.doubtful.extend(words.map(|word| syn::ext::IdentExt::unraw(word).to_string()));
    }

    pub(super) fn item_or_error(&mut self, Item { attributes, tokens: whole, length }: &Item) {
        let item = &whole[..*length];
        let keyword = keyword(item);
        let place = match keyword {
            Some("relation") => Place::Relation,
            Some("query" | "when") => Place::Query,
            None => Place::Rule,
            _ => Place::Other,
        };
        let attributes = self.attributes(attributes, place);
        let clause = Clause {
            path: Vec::new(),
            conditions: Vec::new(),
            is_assembled: false,
            attributes,
            text: token::text(whole),
            origin: self.origin(&item[0]),
            at: token::extent(whole),
        };
        let last = &item[item.len() - 1];
        let is_ended = whole.len() > item.len()
            || matches!(keyword, Some("partition" | "group" | "when"))
            || keyword == Some("struct") && header::has_fields(item);
        let ended = || match is_ended {
            true => Ok(()),
            false => Err(error(&last.at, "expected `;` after this").into()),
        };
        let (rules, facts) = (self.tree.rules.len(), self.tree.facts.len());
        let parsed = self.item(Cursor::new(item, &item[0].at), keyword, clause);
        // The items in a block report their own faults.
        let own = if keyword == Some("when") && parsed.is_ok() { &[] } else { item };
        if let Err(found) = refuse_invalid(own).and(parsed).and_then(|()| ended()) {
            let habits = if keyword.is_none() { ascent::habits(item) } else { None };
            self.errors.push(habits.unwrap_or(*found));
            if keyword.is_none() {
                self.tree.rules.truncate(rules);
                self.tree.facts.truncate(facts);
            }
            // A declaration may have been misspelt, or swallowed by what stands before it.
            for pair in item.windows(2).filter(|pair| pair[0].ident().is_some()) {
                if !pair[0].is_any(&RESERVED[..3]) && pair[1].ident().is_some() {
                    self.doubt(&pair[1..]);
                }
            }
        }
    }

    fn item(&mut self, written: Cursor, keyword: Option<&str>, mut clause: Clause) -> Result<()> {
        self.reserve_words(written.rest);
        let expanded;
        let mut cursor = written;
        if matches!(keyword, None | Some("query")) {
            expanded = self.expand(cursor.rest, keyword.is_none())?;
            clause.is_assembled =
                groups::extents(&expanded).len() > 1 || expanded[0].parenthesised().is_some();
            cursor = cursor.over(&expanded);
        }
        let Some(keyword) = keyword else { return self.rule(cursor, clause) };
        if self.in_when && keyword != "when" {
            return Err(
                error(&cursor.rest[0].at, "only rules and facts can stand in a `when`").into()
            );
        }
        if matches!(keyword, "struct" | "include" | "group")
            && self.sources.uses(&clause.at).next().is_some()
        {
            let message = format!("`{keyword}` cannot stand in a group");
            return Err(error(&cursor.rest[0].at, message).help("move it outside").into());
        }
        if !matches!(keyword, "partition" | "group" | "when") {
            refuse_longer(cursor.rest, MAX_TOKENS)?;
        }
        if keyword == "struct" {
            return self.header(cursor, clause.attributes.docs);
        }
        cursor.take(1);
        match keyword {
            "relation" => self.relation(cursor, clause),
            "partition" => self.partition(cursor, clause),
            "query" => self.query(cursor, clause),
            "group" => self.define(cursor),
            "include" => {
                let Some(name) = cursor.take_if(|token| token.string().is_some()) else {
                    self.tree.partial = true;
                    return Err(cursor.expected("a file's name in double quotes"));
                };
                self.include(&name.string().unwrap_or_default(), &name.at)?;
                cursor.finish("`;`")
            }
            _ => self.when(cursor, clause),
        }
    }

    fn relation(&mut self, mut cursor: Cursor, clause: Clause) -> Result<()> {
        if let Some(word) = cursor.take_if(|token| token.is_any(&RESERVED)) {
            let name = token::text(std::slice::from_ref(word));
            let found = error(&word.at, format!("`{name}` is a keyword"));
            return Err(found.help(format!("write `r#{name}`")).into());
        }
        let name = cursor.name("the name of the relation")?;
        let columns =
            cursor.parentheses().and_then(|list| list.list(Angles::Everywhere, "a type", column));
        let (columns, outcome) = match columns {
            Ok(columns) if cursor.rest.first().is_some_and(|next| next.is('=')) => {
                let help = format!("give it its rows from Rust, with `{}().extend(…)`", name.text);
                (Some(columns), Err(cursor.expected("`;`").help(help).into()))
            }
            Ok(columns) => (Some(columns), cursor.finish("`;`")),
            Err(found) => (None, Err(found)),
        };
        let Clause { attributes, at, .. } = clause;
        self.tree.relations.push(Relation { name, attributes, columns, at });
        outcome
    }

    fn partition(&mut self, mut cursor: Cursor, clause: Clause) -> Result<()> {
        self.note_parameters(cursor.rest);
        let name = cursor.name("the name of the partition")?;
        let by = cursor.take_if(|token| token.is_word("by"));
        let by = by.map(|_| cursor.name("the name of a relation")).transpose()?;
        let block = cursor.try_group(Delimiter::Brace).ok_or_else(|| cursor.expected("`{`"))?;
        let slots = block.list(Angles::InExpressions, "the name of a relation", |mut slot| {
            let name = slot.name("the name of a relation")?;
            let frames = slot.try_group(Delimiter::Parenthesis);
            let frames = frames.map(|frames| path::terms(frames, true)).transpose()?;
            slot.finish("`,` or `}`").map(|()| (name, frames))
        })?;
        self.tree.partitions.push(Partition { name, by, slots, at: clause.at });
        Ok(())
    }

    fn query(&mut self, mut cursor: Cursor, mut clause: Clause) -> Result<()> {
        let name = cursor.name("the name of the query")?;
        let mut given = Vec::new();
        let mut rest = || -> Result<Vec<Step>> {
            given = cursor.parentheses()?.list(Angles::Everywhere, "a variable", |part| {
                let (variable, ty) = path::annotated(part, "a variable")?;
                Ok((fragment::variable(variable)?, ty))
            })?;
            cursor.sign('=')?;
            path::steps(cursor)
        };
        let outcome = rest().map(|path| clause.path = path);
        self.tree.queries.push(Query { name, given, clause });
        outcome
    }

    fn rule(&mut self, mut cursor: Cursor, mut clause: Clause) -> Result<()> {
        let tokens = cursor.rest;
        if let [first, second, ..] = tokens
            && let (Some(word), Some(_)) = (first.ident(), second.ident())
            && !first.is_any(&["retrieve", "some", "the", "if", "let", "for"])
            && !second.is_word("as")
        {
            let found = error(&first.at, format!("expected an item, found `{word}`"));
            let known = KEYWORDS[..5].iter().copied().chain(["struct"]);
            return Err(crate::diagnostic::suggest(found, &word.to_string(), known).into());
        }
        if tokens[0].is('.') {
            let found = error(&tokens[0].at, "expected an item, found `.`");
            return Err(found.help("Soufflé's dialect goes in a file named `….dl`").into());
        }
        let find = |first, second| {
            // `:-` is no token of Rust, so a `macro_rules!` forgets that its halves were joined.
            let starts = |token: &Token| token.is_joint(first) || first == ':' && token.is(first);
            tokens.windows(2).position(|pair| starts(&pair[0]) && pair[1].is(second))
        };
        // If `x<-1` was meant as a comparison, the error should say so: `<-` is tried last.
        let arrows =
            [(Arrow::Datalog, ':', '-'), (Arrow::IfAdded, '-', '>'), (Arrow::IfNeeded, '<', '-')];
        let found = arrows.into_iter().find_map(|(arrow, a, b)| Some((arrow, find(a, b)?)));
        let Some((arrow, position)) = found else {
            if clause.attributes.drops {
                return Err(error(&clause.at, "`#[drop]` belongs on a rule").into());
            }
            return self.fact(cursor, clause);
        };
        refuse_longer(tokens, MAX_TOKENS)?;
        if position == 0 {
            let at = token::extent(&tokens[..2]);
            return Err(error(&at, "expected a proposition before the arrow").into());
        }
        let left = cursor.part(position);
        let arrow_at = token::extent(cursor.take(2));
        let (heads, making);
        if arrow == Arrow::IfAdded {
            clause.path = path::steps(left)?;
            (heads, making) = self.heads(cursor, "`,` or `;`")?;
        } else {
            (heads, making) = self.heads(left, "`,` or an arrow")?;
            clause.path = path::steps(cursor)?;
        }
        clause.path.extend(making);
        let forward_only = match heads.connective {
            Connective::All => heads.is_definite.then_some("with `the`"),
            Connective::Any => Some("alternatives"),
            Connective::False => Some("`false`"),
        };
        if let Some(what) = forward_only.filter(|_| arrow == Arrow::IfNeeded) {
            let found = error(&arrow_at, format!("a rule that concludes {what} must run forward"));
            return Err(found.help("write it with `->` or `:-`").into());
        }
        self.tree.rules.push(Rule { arrow, arrow_at, heads, clause });
        Ok(())
    }

    /// A fact that says more than which values stand in which slots is a rule without a path.
    fn fact(&mut self, cursor: Cursor, mut clause: Clause) -> Result<()> {
        let (heads, making) = self.heads(cursor, "`,`, `;` or an arrow")?;
        if let Some(at) = &clause.attributes.contrapositive {
            return Err(error(at, "`#[contrapositive]` belongs on a rule").into());
        }
        let arrow = match heads.connective {
            _ if self.in_when => Arrow::Datalog,
            Connective::All if making.is_empty() => {
                self.tree.facts.extend(heads.atoms);
                return Ok(());
            }
            Connective::False => {
                let found = error(&heads.at, "`false` cannot be a fact");
                return Err(found.help("say what cannot hold: `path -> false;`").into());
            }
            _ => Arrow::IfAdded,
        };
        clause.path = making;
        self.tree.rules.push(Rule { arrow, arrow_at: heads.at.clone(), heads, clause });
        Ok(())
    }
}

fn column(mut cursor: Cursor) -> Result<(Option<Name>, Type)> {
    let mut name = None;
    if is_colon(cursor.rest, 1) {
        name = Some(cursor.name("the name of a column")?);
        cursor.take(1);
    }
    Ok((name, fragment::ty(cursor.all("a type")?)?))
}
