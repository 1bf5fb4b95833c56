//! Relations that hold something other than all that is asserted and concluded.

use super::{Expr, Operator, RelationId, Type};

/// What a relation keeps. The default is every fact.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Keeping {
    /// `#[asserted(r)]`: the facts that were asserted into `r`, and no others.
    pub asserted_of: Option<RelationId>,
    /// `#[asserted(r, lemmas)]`: also those that a refutation has put in `r`.
    pub with_lemmas: bool,
    /// `#[min]`, `#[max]` or `#[lattice]`: the facts that agree in the other columns become one, by
    /// merging their values in this one.
    pub merge: Option<(Merge, usize)>,
    /// `#[equivalence]`: the reflexive, symmetric and transitive closure of its facts.
    pub equivalence: bool,
    /// `#[choice(…)]`: for each list of columns, one of the facts that agree in them.
    pub choices: Vec<Vec<usize>>,
    /// `#[limit(n)]`: its recursion stops after the round in which it reaches this size.
    pub limit: Option<u64>,
}

/// What two values come to.
#[derive(Clone, PartialEq, Eq)]
pub enum Merge {
    /// The better one.
    Extreme(Extreme),
    /// This expression, in which they are the variables 0 and 1. It must be associative, commutative
    /// and idempotent, and the column must be the last.
    Join(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    Min,
    Max,
}

impl Keeping {
    /// A copy of all that is put in `source`. Rules that the compiler writes must see lemmas too.
    pub fn copy_of(source: RelationId) -> Self {
        Self { asserted_of: Some(source), with_lemmas: true, ..Self::default() }
    }

    /// Whether it holds what is asserted into `source`, with the lemmas or without.
    pub fn copies(&self, source: RelationId, with_lemmas: bool) -> bool {
        self.asserted_of == Some(source) && self.with_lemmas == with_lemmas
    }

    /// Whether it must see all that is concluded before it can tell what it holds.
    pub fn is_selective(&self) -> bool {
        Self { asserted_of: None, with_lemmas: false, ..self.clone() } != Self::default()
    }
}

impl Merge {
    /// By the type's implementation of `allog::Lattice`.
    pub fn by_trait(ty: &Type) -> Self {
        Self::Join(of_both(Operator::Join, ty))
    }

    /// As an expression over two values of a type, like that of [`Self::Join`].
    pub fn expr(&self, ty: &Type) -> Expr {
        match self {
            Self::Extreme(Extreme::Min) => of_both(Operator::Min, ty),
            Self::Extreme(Extreme::Max) => of_both(Operator::Max, ty),
            Self::Join(join) => join.clone(),
        }
    }

    pub fn is_join(&self) -> bool {
        matches!(self, Self::Join(_))
    }
}

fn of_both(operator: Operator, ty: &Type) -> Expr {
    let operands = [0, 1].map(|var| Expr::variable(var, Some(ty.clone())));
    Expr::apply(operator, operands.into(), Some(ty.clone()))
}

impl Extreme {
    pub fn name(self) -> &'static str {
        match self {
            Self::Min => "min",
            Self::Max => "max",
        }
    }
}
