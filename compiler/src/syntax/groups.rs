//! Groups: `group name(parameters) { … }`, and their uses, `name!(arguments)`.
//!
//! A use is replaced by the tokens of its group before it is read. Items are spliced in as those of
//! an included file are, and steps or heads come in parentheses. Every token keeps its place in the
//! group, and that place knows the use.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use proc_macro2::Delimiter;
use syn::ext::IdentExt;

use super::attributes::Place;
use super::cursor::{Angles, Cursor};
use super::substitution::Substitution;
use super::token::{self, MAX_DEPTH, TOO_DEEP, Token, TokenKind};
use super::tree::{Name, Tree};
use super::turns::Item;
use super::{Parser, Result, error, items, words};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{Location, Use};

const MAX_NESTING: usize = 16;
/// Of what all the uses in a program stand for, which can double with each group.
const MAX_TOKENS: usize = 200_000;

struct Group {
    name: Name,
    parameters: Vec<Name>,
    body: Vec<Token>,
}

#[derive(Default)]
pub struct Groups {
    /// Each use of one with an error repeats that error, and repeats are merged.
    defined: BTreeMap<String, Result<Rc<Group>>>,
    /// The names of relations and views.
    relations: BTreeSet<String>,
    /// The words of the current item, and the names that its groups' variables were given.
    words: BTreeSet<String>,
    /// Whether those names start with `_`, which a query does not show.
    hides_variables: bool,
    tokens: usize,
    /// After a limit is passed, no use is read.
    overflow: Option<Box<Diagnostic>>,
}

pub fn word(token: &Token) -> Option<String> {
    token.ident().map(|ident| ident.unraw().to_string())
}

/// The name and the parentheses, if the tokens start with `name!(…)`.
pub fn use_at(tokens: &[Token]) -> Option<(String, &Token)> {
    let [name, bang, arguments, ..] = tokens else { return None };
    arguments.parenthesised().filter(|_| bang.is('!'))?;
    Some((word(name)?, arguments))
}

/// A use that is still there when a head is read names no group.
pub fn refuse_unknown(tokens: &[Token]) -> Result<()> {
    let Some((name, _)) = use_at(tokens) else { return Ok(()) };
    let found = error(&tokens[0].at, format!("unknown group `{name}`"));
    Err(found.help(format!("define it: `group {name}(…) {{ … }}`")).into())
}

/// The tokens of some heads, without the parentheses around those that come from groups.
pub fn opened(tokens: &[Token]) -> Vec<Token> {
    let open = |token: &Token| match token.parenthesised().filter(|_| token.is_step) {
        Some([inner @ .., comma]) if comma.is(',') => opened(inner),
        Some(inner) => opened(inner),
        None => vec![token.clone()],
    };
    tokens.iter().flat_map(open).collect()
}

/// The place of some expanded tokens, and that of each group among them.
pub fn extents(tokens: &[Token]) -> Vec<Location> {
    let used = token::flattened(tokens).into_iter().filter(|token| token.is_step);
    let runs = [tokens].into_iter().chain(used.filter_map(Token::parenthesised));
    runs.filter(|run| !run.is_empty()).map(token::extent).collect()
}

impl Group {
    fn holds_items(&self) -> bool {
        self.body.is_empty()
            || self.body.iter().any(|token| token.is(';'))
            || items::keyword(&self.body).is_some()
    }

    fn arguments<'t>(&self, list: &'t Token, at: &Location) -> Result<Vec<&'t [Token]>> {
        let cursor = Cursor::new(list.parenthesised().unwrap_or_default(), &list.at);
        let split = |angles| cursor.list(angles, "an argument", |part| Ok(part.rest));
        // `Map<K, V>` is one argument, and `a < b, c > d` two.
        let (as_values, as_types) = (split(Angles::InExpressions)?, split(Angles::Everywhere)?);
        let (wanted, given) = (self.parameters.len(), as_values.len());
        [as_values, as_types].into_iter().find(|it| it.len() == wanted).ok_or_else(|| {
            let (name, plural) = (&self.name.text, if wanted == 1 { "" } else { "s" });
            let message = format!("`{name}` takes {wanted} argument{plural}, but is given {given}");
            Diagnostic::new(Code::Arity, at, message).label(&self.name.at, "defined here").into()
        })
    }
}

impl Groups {
    /// One with an error may have been meant to.
    pub fn holds_items(&self, name: &Token) -> bool {
        let group = word(name).and_then(|name| self.defined.get(&name));
        group.is_some_and(|group| group.as_ref().map_or(true, |group| group.holds_items()))
    }

    pub fn learn_names(&mut self, tree: &Tree) {
        for relation in &tree.relations {
            let views = relation.attributes.views.iter().map(|(name, _)| name);
            self.relations.extend(views.chain([&relation.name]).map(|name| name.text.clone()));
        }
    }
}

impl Parser<'_, '_> {
    pub(super) fn define(&mut self, mut cursor: Cursor) -> Result<()> {
        let name = cursor.name("the name of the group")?;
        if let Some(Ok(first)) = self.groups.defined.get(&name.text) {
            return Err(twice("the group", &name, &first.name));
        }
        let group = definition(name.clone(), cursor).map(Rc::new);
        self.groups.defined.insert(name.text, group.clone());
        group.map(drop)
    }

    /// Reads the items that a use stands for.
    pub(super) fn use_as_items(&mut self, item: &Item) {
        self.attributes(&item.attributes, Place::Other);
        if item.tokens.len() == item.length {
            self.errors.push(error(&item.tokens[2].at, "expected `;` after this"));
        }
        match self.instance(&item.tokens, true) {
            Ok(tokens) => self.items(&tokens),
            Err(found) => {
                self.tree.partial = true;
                self.errors.push(*found);
            }
        }
    }

    /// The tokens of a rule, a query or a condition, with each use of a group replaced.
    pub(super) fn expand(&mut self, tokens: &[Token], is_rule: bool) -> Result<Vec<Token>> {
        self.groups.hides_variables = !is_rule;
        let expanded = self.expand_at(tokens, 0)?;
        self.note_parameters(&expanded);
        Ok(expanded)
    }

    /// Keeps the variables of groups apart from the words of an item, and of any `when` around it.
    pub(super) fn reserve_words(&mut self, tokens: &[Token]) {
        if !self.in_when {
            self.groups.words.clear();
        }
        if !self.groups.defined.is_empty() {
            self.groups.words.extend(token::flattened(tokens).into_iter().filter_map(word));
        }
    }

    fn expand_at(&mut self, mut tokens: &[Token], depth: usize) -> Result<Vec<Token>> {
        let mut expanded: Vec<Token> = Vec::new();
        while let [first, rest @ ..] = tokens {
            // `path::name!(…)` is a macro of Rust's.
            let has_path = matches!(&expanded[..], [.., one, two] if one.is(':') && two.is(':'));
            let is_use = !has_path
                && use_at(tokens).is_some_and(|(name, _)| self.groups.defined.contains_key(&name));
            let (mut at, mut is_step) = (first.at.clone(), is_use);
            let kind = match &first.kind {
                TokenKind::Group(..) | TokenKind::Ident(_) if depth > MAX_DEPTH => {
                    return Err(error(&first.at, TOO_DEEP).into());
                }
                TokenKind::Group(delimiter, inner) => {
                    TokenKind::Group(*delimiter, self.expand_at(inner, depth + 1)?)
                }
                _ if is_use => {
                    let body = self.instance(tokens, false)?;
                    at = token::extent(&tokens[..3]);
                    TokenKind::Group(Delimiter::Parenthesis, self.expand_at(&body, depth + 1)?)
                }
                other => {
                    is_step = word(first).is_some_and(|it| self.groups.relations.contains(&it));
                    other.clone()
                }
            };
            expanded.push(Token { kind, at, is_step, ..*first });
            tokens = if is_use { &tokens[3..] } else { rest };
        }
        Ok(expanded)
    }

    /// The body of the group whose use the tokens start with, for that use.
    fn instance(&mut self, tokens: &[Token], as_items: bool) -> Result<Vec<Token>> {
        let (name, list) = use_at(tokens).expect("the caller has seen the use");
        let (group, at) = (self.groups.defined[&name].clone()?, token::extent(&tokens[..3]));
        items::refuse_invalid(&tokens[..3])?;
        if group.holds_items() && !as_items {
            let found =
                error(&at, format!("`{name}` holds items, so it cannot be a part of a rule"));
            return Err(found.label(&group.name.at, "a group of steps or heads has no `;`").into());
        }
        let arguments = group.arguments(list, &at)?;
        if self.sources.uses(&at).count() == MAX_NESTING {
            let message = format!("groups are used inside each other over {MAX_NESTING} deep");
            let found = error(&at, message).help("a group cannot use itself");
            self.groups.overflow.get_or_insert(found.into());
        }
        self.groups.overflow.clone().map_or(Ok(()), Err)?;

        let within = self.sources.add_use(Use { group: name, at: at.clone() });
        let mut substitution = Substitution::new(within, MAX_TOKENS - self.groups.tokens);
        for (parameter, argument) in group.parameters.iter().zip(arguments) {
            substitution.pass(&parameter.text, argument);
        }
        let Groups { relations, words: taken, hides_variables, .. } = &mut self.groups;
        if as_items {
            for own in words::hidden_relations(&group.body) {
                let stem = format!("{}_{own}", group.name.text);
                substitution.rename_everywhere(own, || fresh(&stem, relations));
            }
        } else {
            for own in words::variables(&group.body, relations) {
                let hides = *hides_variables && !own.starts_with('_');
                let stem = if hides { format!("_{own}") } else { own.clone() };
                substitution.rename_variable(own, || fresh(&stem, taken));
            }
        }
        let body = substitution.apply(&group.body);
        self.groups.tokens = MAX_TOKENS - substitution.budget;
        if substitution.budget == 0 {
            let message =
                format!("the groups of a program can stand for at most {MAX_TOKENS} tokens");
            return Err(self.groups.overflow.insert(error(&at, message).into()).clone());
        }
        Ok(body)
    }
}

fn definition(name: Name, mut cursor: Cursor) -> Result<Group> {
    items::refuse_invalid(cursor.rest)?;
    let parameters =
        cursor.parentheses()?.list(Angles::Everywhere, "a parameter", |mut part| {
            let name = part.name("the name of a parameter")?;
            part.finish("`,` or `)`").map(|()| name)
        })?;
    for (position, again) in parameters.iter().enumerate() {
        if let Some(first) = parameters[..position].iter().find(|first| first.text == again.text) {
            return Err(twice("the parameter", again, first));
        }
    }
    let body = cursor.try_group(Delimiter::Brace).ok_or_else(|| cursor.expected("`{`"))?;
    Ok(Group { name, parameters, body: body.rest.to_vec() })
}

fn twice(what: &str, again: &Name, first: &Name) -> Box<Diagnostic> {
    let message = format!("{what} `{}` is declared twice", again.text);
    Diagnostic::new(Code::Duplicate, &again.at, message)
        .label(&first.at, "first declared here")
        .into()
}

/// `stem`, or else `stem_2` and so on, which is then taken.
fn fresh(stem: &str, taken: &mut BTreeSet<String>) -> String {
    let mut names =
        [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
    names.find(|name| taken.insert(name.clone())).expect("numbers do not end")
}
