//! Reading a run of tokens from the left, and cutting it at commas.

use proc_macro2::Delimiter;
use syn::ext::IdentExt;

use super::token::Token;
use super::tree::Name;
use super::{Result, error};
use crate::diagnostic::Diagnostic;
use crate::source::Location;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    pub rest: &'a [Token],
    /// Where to point if something is missing at the end.
    last: &'a Location,
}

/// Where a `<` opens generic arguments, whose commas separate nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum Angles {
    Everywhere,
    /// After `::`, and in the type after a `:`.
    InExpressions,
}

impl<'a> Cursor<'a> {
    pub fn new(rest: &'a [Token], around: &'a Location) -> Self {
        Self { rest, last: around }
    }

    /// A cursor over other tokens, which stand for its own.
    pub fn over(self, rest: &'a [Token]) -> Self {
        Self { rest, ..self }
    }

    pub fn take(&mut self, count: usize) -> &'a [Token] {
        let (taken, rest) = self.rest.split_at(count);
        (self.rest, self.last) = (rest, taken.last().map_or(self.last, |token| &token.at));
        taken
    }

    pub fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<&'a Token> {
        self.rest.first().is_some_and(wanted).then(|| &self.take(1)[0])
    }

    /// Takes all that is left, which must be something.
    pub fn all(&mut self, what: &str) -> Result<&'a [Token]> {
        if self.rest.is_empty() { Err(self.expected(what)) } else { Ok(self.take(self.rest.len())) }
    }

    /// A cursor over the next `count` tokens, which this one skips.
    pub fn part(&mut self, count: usize) -> Self {
        Self { last: self.last, rest: self.take(count) }
    }

    pub fn expected(&self, what: &str) -> Box<Diagnostic> {
        Box::new(match self.rest.first() {
            Some(found) => error(&found.at, format!("expected {what}, found {}", found.describe())),
            None => error(self.last, format!("expected {what}")),
        })
    }

    pub fn finish(&self, what: &str) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected(what)) }
    }

    pub fn sign(&mut self, sign: char) -> Result<()> {
        let token = self.take_if(|token| token.is(sign));
        token.map(drop).ok_or_else(|| self.expected(&format!("`{sign}`")))
    }

    /// Keywords count too.
    pub fn name(&mut self, what: &str) -> Result<Name> {
        let token = self.take_if(|token| token.ident().is_some_and(|ident| ident != "_"));
        let name = |token: &Token| {
            Some(Name { text: token.ident()?.unraw().to_string(), at: token.at.clone() })
        };
        token.and_then(name).ok_or_else(|| self.expected(what))
    }

    pub fn try_group(&mut self, delimiter: Delimiter) -> Option<Self> {
        let group = self.take_if(|token| token.inside(delimiter).is_some())?;
        Some(Self::new(group.inside(delimiter)?, &group.at))
    }

    pub fn parentheses(&mut self) -> Result<Self> {
        self.try_group(Delimiter::Parenthesis).ok_or_else(|| self.expected("`(`"))
    }

    /// Parses each part between commas. The last comma may have nothing after it.
    pub fn list<T>(
        mut self,
        angles: Angles,
        what: &str,
        mut parse: impl FnMut(Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut parts = Vec::new();
        while !self.rest.is_empty() {
            match self.until_comma(angles) {
                0 => return Err(self.expected(what)),
                length => parts.push(parse(self.part(length))?),
            }
            self.take_if(|token| token.is(','));
        }
        Ok(parts)
    }

    fn until_comma(&self, angles: Angles) -> usize {
        let (mut depth, mut in_type) = (0_usize, angles == Angles::Everywhere);
        for (position, token) in self.rest.iter().enumerate() {
            let follows = |sign| position > 0 && self.rest[position - 1].is(sign);
            if token.is(',') && depth == 0 {
                return position;
            } else if token.is('<') && (in_type || depth > 0 || follows(':') || position == 0) {
                depth += 1;
            } else if token.is('>') && !follows('-') {
                depth = depth.saturating_sub(1);
            } else if depth == 0 && angles == Angles::InExpressions {
                let ends = token.is('=') || token.is_word("in");
                in_type = !ends && (in_type || is_colon(self.rest, position));
            }
        }
        self.rest.len()
    }
}

/// Whether the token at `position` is a `:` that is no half of a `::`.
pub fn is_colon(tokens: &[Token], position: usize) -> bool {
    let is_double = |first: usize| {
        tokens[first].is_joint(':') && tokens.get(first + 1).is_some_and(|next| next.is(':'))
    };
    tokens.get(position).is_some_and(|token| token.is(':'))
        && !is_double(position)
        && !position.checked_sub(1).is_some_and(is_double)
}
