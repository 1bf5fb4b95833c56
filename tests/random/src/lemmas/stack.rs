//! What the user has put in a base, level by level. It knows nothing of rules: the base says which
//! assumptions it has refuted.

use allog_reference::clauses::{Literal, Set};

#[derive(Clone, Default)]
struct Level {
    assumption: Option<Literal>,
    /// Each assertion, with `true`, and each retraction, in order.
    updates: Vec<(Literal, bool)>,
}

/// The bottom of the base, and a level for each open assumption.
#[derive(Clone)]
pub struct Stack(Vec<Level>);

fn updated(set: Set, level: &Level) -> Set {
    let update =
        |set, &(fact, added): &(Literal, bool)| set & !(1 << fact) | Set::from(added) << fact;
    level.updates.iter().fold(set, update)
}

impl Stack {
    pub fn new() -> Self {
        Self(vec![Level::default()])
    }

    pub fn asserted(&self) -> Set {
        self.0.iter().fold(0, updated)
    }

    /// Oldest first.
    pub fn assumptions(&self) -> Vec<Literal> {
        self.0.iter().filter_map(|level| level.assumption).collect()
    }

    pub fn assumed(&self) -> Set {
        self.assumptions().into_iter().fold(0, |set, fact| set | 1 << fact)
    }

    pub fn update(&mut self, fact: Literal, added: bool) {
        self.0.last_mut().expect("the bottom stays").updates.push((fact, added));
    }

    pub fn assume(&mut self, fact: Literal) {
        self.0.push(Level { assumption: Some(fact), updates: Vec::new() });
    }

    pub fn pop(&mut self) -> Option<Literal> {
        self.0.pop_if(|level| level.assumption.is_some())?.assumption
    }

    /// Drops the level of a refuted assumption, and returns what had been asserted in it.
    pub fn refute(&mut self, fact: Literal, by_dependency: bool) -> Set {
        let oldest = self.0.iter().position(|level| level.assumption == Some(fact));
        let level = self.0.remove(oldest.filter(|_| by_dependency).unwrap_or(self.0.len() - 1));
        assert_eq!(level.assumption, Some(fact), "it is not the level that should go");
        updated(0, &level)
    }
}
