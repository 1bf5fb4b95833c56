//! What a base that reasons keeps beside its facts: the open assumptions, the lemmas and the clashes.
//!
//! These must be undone together with the facts, so each change to them is a [`Revision`] on the trail.

use std::any::Any;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use allog_core::base::attachment::{Attachment, Needs};
use allog_core::store::Tables;
use allog_core::store::frames::Marks;
use allog_core::store::schema::{RelationKind, Schema};
use allog_core::store::slots::layers::writable;
use allog_core::{Frame, RelationId};

use super::claim::Claim;
use super::grounds::{Cause, Ground, Lemma, Threat, all_grounds};
use super::layered::{ByClaim, Keys};
use super::outline::RuleOutline;
use crate::fact::Fact;
use crate::proof::Proof;

#[derive(Clone)]
pub struct Beliefs {
    schema: &'static Schema,
    /// For each relation, the rules that conclude it.
    pub rules: Arc<[&'static [RuleOutline]]>,
    /// The assumption of each level of the trail.
    pub assumptions: Vec<Claim>,
    /// The same facts, to look them up.
    pub assumed: HashMap<Claim, Assumed>,
    pub lemmas: Lemmas,
    /// The contradictions that the base holds.
    pub standing: Clashes,
    /// Those that the running operation may have made or mended.
    pub touched: Vec<Clash>,
    /// The new ones, until an operation has reported them or refuted an assumption.
    pub unreported: Vec<Clash>,
    /// Whether any fact may meet its opposite, so that no question may stop at its first proof.
    pub is_wary: bool,
    /// While `prove` runs, the first clash makes all further work pointless.
    pub halts_on_clash: bool,
    pub undecided: Option<Arc<Undecided>>,
    pub news: News,
}

/// A fact that is an open assumption.
#[derive(Clone, Copy)]
pub struct Assumed {
    /// The oldest level that assumes it.
    pub level: usize,
    /// The user has asserted it too.
    pub is_asserted: bool,
}

/// The facts that a finished proof search has left open. It would have been the same search for any
/// of them, so until the base changes, asking about each in turn costs one search and not many.
pub struct Undecided {
    /// That of the base when the search ended.
    pub version: u64,
    pub depth: usize,
    pub claims: HashSet<Claim>,
}

/// What has happened since the user's call began.
#[derive(Clone, Default)]
pub struct News {
    /// The assumptions that were refuted, in that order.
    pub refuted: Vec<Fact>,
    /// The first few of the new contradictions that no assumption is to blame for.
    pub contradictions: Vec<Proof>,
}

/// A change to the beliefs.
pub enum Revision {
    /// A level was opened.
    Assumed {
        claim: Claim,
        was_asserted: bool,
    },
    /// The user asserted or retracted a fact under an assumption. `flips` says that this changes
    /// [`Assumed::is_asserted`] for it.
    Said {
        claim: Claim,
        added: bool,
        flips: bool,
    },
    Lemma {
        lemma: Arc<Lemma>,
        added: bool,
    },
    Clash {
        clash: Clash,
        added: bool,
    },
}

impl Beliefs {
    #[inline]
    pub fn new(schema: &'static Schema, rules: Arc<[&'static [RuleOutline]]>) -> Self {
        Self {
            schema,
            rules,
            assumptions: Vec::new(),
            assumed: HashMap::new(),
            lemmas: Lemmas::default(),
            standing: Clashes::default(),
            touched: Vec::new(),
            unreported: Vec::new(),
            is_wary: false,
            halts_on_clash: false,
            undecided: None,
            news: News::default(),
        }
    }
}

impl Attachment for Beliefs {
    #[inline]
    fn duplicate(&self) -> Box<dyn Attachment> {
        Box::new(self.clone())
    }

    /// Notes the contradictions that the fact may have made or mended.
    #[inline]
    fn fact_changed(&mut self, tables: &Tables, id: RelationId, row: &[Frame], added: bool) {
        let relation = self.schema.relation(id);
        if !added && self.standing.is_empty() {
            return;
        }
        let is_negative = relation.kind == RelationKind::Opposite;
        self.is_wary |= is_negative;
        let clash = |cause, id| Clash { cause, claim: Claim::new(id, row) };
        if let Some(opposite) = relation.opposite.filter(|&it| tables.contains(it, row)) {
            self.touched.push(clash(Cause::Opposites, if is_negative { opposite } else { id }));
        }
        if relation.kind == RelationKind::Falsum {
            self.touched.push(clash(Cause::Falsum, id));
        }
        if relation.functional && !added {
            self.touched.extend(self.standing.in_slot(id, row[0]));
        } else if relation.functional && tables.primary(id).rows_in(row[0]) > 1 {
            self.touched.push(clash(Cause::SecondValue, id));
        }
    }

    #[inline]
    fn apply(&mut self, change: &dyn Any, undoes: bool) {
        match change.downcast_ref().expect("only revisions are noted") {
            Revision::Assumed { claim, was_asserted } if !undoes => {
                let assumed = Assumed { level: self.assumptions.len(), is_asserted: *was_asserted };
                self.assumed.entry(claim.clone()).or_insert(assumed);
                self.assumptions.push(claim.clone());
            }
            Revision::Assumed { claim, .. } => {
                self.assumptions.pop();
                if self.assumed[claim].level == self.assumptions.len() {
                    self.assumed.remove(claim);
                }
            }
            Revision::Said { claim, flips: true, .. } => {
                self.assumed.get_mut(claim).expect("it is assumed").is_asserted ^= true;
            }
            Revision::Said { .. } => {}
            Revision::Lemma { lemma, added } => self.lemmas.set(lemma, *added != undoes),
            Revision::Clash { clash, added } if *added != undoes => self.standing.insert(clash),
            Revision::Clash { clash, .. } => self.standing.remove(clash),
        }
    }

    #[inline]
    fn reset(&mut self) {
        (self.halts_on_clash, self.news) = Default::default();
        self.touched.clear();
    }

    #[inline]
    fn needs(&self) -> Needs {
        Needs {
            all_answers: self.is_wary,
            halt: self.halts_on_clash && !self.touched.is_empty(),
            updates: !self.assumptions.is_empty() || !self.lemmas.is_empty(),
            operation: !self.unreported.is_empty(),
            no_answers: !self.news.refuted.is_empty(),
        }
    }

    #[inline]
    fn mark_frames(&self, marks: &mut Marks) {
        let lemmas = self.lemmas.iter();
        for node in lemmas.flat_map(|lemma| all_grounds(&lemma.grounds)).flat_map(|it| &it.nodes) {
            marks.mark(self.schema.relation(node.claim.relation).columns, &node.claim.row);
            if let Ground::Rule(rule, bindings) = &node.ground {
                marks.mark(rule.variables, bindings);
            }
        }
    }
}

/// A contradiction.
#[derive(Clone, PartialEq, Eq)]
pub struct Clash {
    pub cause: Cause,
    pub claim: Claim,
}

impl Clash {
    #[inline]
    fn key(&self) -> Vec<Frame> {
        self.claim.key(&[self.cause as Frame])
    }

    #[inline]
    fn from_key(key: &[Frame]) -> Self {
        let cause = [Cause::Opposites, Cause::SecondValue, Cause::Falsum][key[0] as usize];
        Self { cause, claim: Claim::from_key(&key[1..]) }
    }
}

/// A set, in the order of causes and then of facts.
#[derive(Clone, Default)]
pub struct Clashes {
    keys: Arc<Keys>,
    len: usize,
}

impl Clashes {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn contains(&self, clash: &Clash) -> bool {
        self.keys.contains(&clash.key())
    }

    #[inline]
    pub fn insert(&mut self, clash: &Clash) {
        self.len += usize::from(!self.contains(clash));
        writable(&mut self.keys).set(clash.key(), true);
    }

    #[inline]
    pub fn remove(&mut self, clash: &Clash) {
        self.len -= usize::from(self.contains(clash));
        writable(&mut self.keys).set(clash.key(), false);
    }

    /// Those of one functional slot.
    #[inline]
    pub fn in_slot(&self, id: RelationId, frame: Frame) -> Vec<Clash> {
        let slot = Clash { cause: Cause::SecondValue, claim: Claim::new(id, &[frame]) }.key();
        self.keys.starting_with(slot).map(Clash::from_key).collect()
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Clash> {
        self.keys.starting_with(Vec::new()).map(Clash::from_key)
    }
}

#[derive(Clone, Default)]
pub struct Lemmas {
    by_claim: Arc<ByClaim>,
    len: usize,
    /// The key of a threat, followed by that of a lemma.
    threatened: Arc<Keys>,
}

impl Lemmas {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn get(&self, claim: &Claim) -> Option<&Arc<Lemma>> {
        self.by_claim.get(claim)
    }

    /// In no order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &Arc<Lemma>> {
        self.by_claim.iter()
    }

    #[inline]
    fn set(&mut self, lemma: &Arc<Lemma>, is_in: bool) {
        self.len = self.len + usize::from(is_in) - usize::from(self.get(&lemma.claim).is_some());
        writable(&mut self.by_claim).set(&lemma.claim, is_in.then_some(lemma));
        let threatened = writable(&mut self.threatened);
        for threat in lemma.threats.iter().flatten() {
            threatened.set(lemma.claim.key(&threat.key()), is_in);
        }
    }

    #[inline]
    pub fn threatened_by(&self, threat: &Threat) -> impl Iterator<Item = &Arc<Lemma>> {
        let prefix = threat.key();
        let start = prefix.len();
        let keys = self.threatened.starting_with(prefix);
        keys.map_while(move |key| self.get(&Claim::from_key(&key[start..])))
    }
}
