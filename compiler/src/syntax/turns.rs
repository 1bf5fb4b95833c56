//! The order in which items are read. They may be written in any, but a rule cannot be read before
//! every group and the name of every relation is known.

use super::token::Token;
use super::tree::Tree;
use super::{Parser, groups, items};

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Turn {
    /// With the includes and the definitions of groups.
    #[default]
    Declarations,
    /// The uses of groups of items, which may declare more.
    Uses,
    Rules,
}

#[derive(Default)]
pub struct Turns {
    now: Turn,
    waiting: Vec<Item>,
}

pub struct Item {
    /// The brackets of each.
    pub attributes: Vec<Token>,
    /// With the `;`, if there is one.
    pub tokens: Vec<Token>,
    /// Without it.
    pub length: usize,
}

impl Parser<'_, '_> {
    /// Reads an item now, or keeps it for its turn.
    pub(super) fn in_turn(&mut self, item: Item) {
        let tokens = &item.tokens[..item.length];
        let is_use = tokens.len() == 3 && groups::use_at(tokens).is_some();
        let turn = match items::keyword(tokens) {
            None if is_use && self.turns.now == Turn::Declarations => Turn::Uses,
            None if is_use && self.groups.holds_items(&tokens[0]) => Turn::Uses,
            None | Some("query" | "when") => Turn::Rules,
            Some(_) => Turn::Declarations,
        };
        match turn {
            _ if turn > self.turns.now => self.turns.waiting.push(item),
            Turn::Uses => self.use_as_items(&item),
            _ => self.item_or_error(&item),
        }
    }

    pub(super) fn finish(mut self) -> Tree {
        for turn in [Turn::Uses, Turn::Rules] {
            self.turns.now = turn;
            self.groups.learn_names(&self.tree);
            std::mem::take(&mut self.turns.waiting).into_iter().for_each(|it| self.in_turn(it));
        }
        self.tree
    }
}
