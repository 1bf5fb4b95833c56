//! Proofs as values and as text.

use std::fmt;

use crate::fact::Fact;

/// Lines are indented no further than this, so that a long chain does not print a square.
const DEEPEST_INDENT: usize = 24;

/// Why a fact or a contradiction holds. It prints as a tree.
///
/// A fact that is needed twice is one step, and no step rests on itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof(Vec<Step>);

/// One step of a [`Proof`]. It names its premises by their positions in [`Proof::steps`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The fact was asserted, loaded, or stated in the program.
    Asserted(Fact),
    /// The fact is an assumption: an open one, the one that an enclosing lemma refutes, or a fact that was
    /// asserted under that.
    Assumed(Fact),
    /// A rule concludes the fact.
    #[non_exhaustive]
    Derived {
        /// What it concludes.
        fact: Fact,
        /// The rule.
        rule: Rule,
        /// One for each step of the rule's path.
        premises: Vec<usize>,
    },
    /// A test, a `!` or an aggregate that holds, with values in place of its variables.
    Condition(String),
    /// Assuming the opposite of the fact leads to a contradiction.
    #[non_exhaustive]
    Lemma {
        /// What it concludes.
        fact: Fact,
        /// The [`Step::Contradiction`].
        contradiction: usize,
    },
    /// The premises cannot all hold.
    #[non_exhaustive]
    Contradiction {
        /// The `false` rule that says so. Without one they are opposites, or two values in a
        /// functional slot.
        rule: Option<Rule>,
        /// The facts, or one for each step of the rule's path.
        premises: Vec<usize>,
    },
}

/// A rule as the user wrote it. It prints as `file:line: text`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule(&'static str);

impl Rule {
    pub(crate) fn new(place_and_text: &'static str) -> Self {
        Self(place_and_text)
    }

    fn split(self) -> (&'static str, &'static str) {
        let ends_source = |&(at, _): &(usize, &str)| {
            let before = self.0[..at].trim_end_matches(|c: char| c.is_ascii_digit());
            before.len() < at && before.ends_with(':')
        };
        let found = self.0.match_indices(": ").find(ends_source);
        found.map_or(("", self.0), |(at, _)| (&self.0[..at], &self.0[at + 2..]))
    }

    /// Where it stands, as `file:line`.
    pub fn source(self) -> &'static str {
        self.split().0
    }

    /// Its text, on one line.
    pub fn text(self) -> &'static str {
        self.split().1
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Proof {
    /// Leaves out the steps that only restate a premise, as those between helper relations do.
    pub(crate) fn new(steps: Vec<Step>) -> Self {
        let source = |mut at: usize| {
            while let Step::Derived { fact, premises, .. } = &steps[at]
                && let Some(&same) = premises.iter().find(|&&it| steps[it].fact() == Some(fact))
            {
                at = same;
            }
            at
        };
        let (mut order, mut places) = (vec![source(0)], vec![None; steps.len()]);
        let mut kept = Vec::new();
        while let Some(&at) = order.get(kept.len()) {
            let mut step = steps[at].clone();
            for premise in step.premises_mut() {
                let at = source(*premise);
                *premise = *places[at].get_or_insert_with(|| {
                    order.push(at);
                    order.len() - 1
                });
            }
            kept.push(step);
        }
        Self(kept)
    }

    /// All steps. The first is the conclusion.
    pub fn steps(&self) -> &[Step] {
        &self.0
    }
}

impl Step {
    /// The fact that it concludes, unless it is a condition or a contradiction.
    pub fn fact(&self) -> Option<&Fact> {
        match self {
            Self::Asserted(fact)
            | Self::Assumed(fact)
            | Self::Derived { fact, .. }
            | Self::Lemma { fact, .. } => Some(fact),
            Self::Condition(_) | Self::Contradiction { .. } => None,
        }
    }

    /// The rule that it applies.
    pub fn rule(&self) -> Option<Rule> {
        match *self {
            Self::Derived { rule, .. } => Some(rule),
            Self::Contradiction { rule, .. } => rule,
            _ => None,
        }
    }

    /// The positions of the steps that it rests on.
    pub fn premises(&self) -> &[usize] {
        match self {
            Self::Derived { premises, .. } | Self::Contradiction { premises, .. } => premises,
            Self::Lemma { contradiction, .. } => std::slice::from_ref(contradiction),
            _ => &[],
        }
    }

    fn premises_mut(&mut self) -> &mut [usize] {
        match self {
            Self::Derived { premises, .. } | Self::Contradiction { premises, .. } => premises,
            Self::Lemma { contradiction, .. } => std::slice::from_mut(contradiction),
            _ => &mut [],
        }
    }
}

/// One line, without the premises.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Asserted(fact) => write!(f, "{fact}  asserted"),
            Self::Assumed(fact) => write!(f, "{fact}  assumed"),
            Self::Derived { fact, rule, .. } => write!(f, "{fact}  by {rule}"),
            Self::Condition(text) => f.write_str(text),
            Self::Lemma { fact, .. } => {
                let opposite = Fact { negated: !fact.negated, ..fact.clone() };
                write!(f, "{fact}  a lemma: assuming {opposite} gives")
            }
            Self::Contradiction { rule: Some(rule), .. } => write!(f, "a contradiction  by {rule}"),
            Self::Contradiction { rule: None, .. } => f.write_str("a contradiction between"),
        }
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut is_shown, mut unshown) = (vec![false; self.0.len()], vec![(0, 0)]);
        while let Some((at, depth)) = unshown.pop() {
            let step: &Step = &self.0[at];
            let indent = 2 * DEEPEST_INDENT.min(depth);
            write!(f, "{}{:indent$}", if depth == 0 { "" } else { "\n" }, "")?;
            if depth > DEEPEST_INDENT {
                write!(f, "[{depth}] ")?;
            }
            let is_repeat = std::mem::replace(&mut is_shown[at], true);
            match step.fact().filter(|_| is_repeat && !step.premises().is_empty()) {
                Some(fact) => write!(f, "{fact}  see above")?,
                None => {
                    write!(f, "{step}")?;
                    unshown.extend(step.premises().iter().rev().map(|&it| (it, depth + 1)));
                }
            }
        }
        Ok(())
    }
}
