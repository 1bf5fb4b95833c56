//! The rules of `allog:sets`, against small models and against Sandewall's table.

use std::collections::BTreeSet;

use allog::Error;

use crate::{Outcome, sorted};

allog::rules! {
    struct Sets;
    include "allog:sets";

    relation denied(Symbol, u8, Symbol, Symbol);
    denied(a, 0, "", b) <- ~subset(a, b);
    denied(a, 1, "", b) <- ~disjoint(a, b);
    denied(a, 2, "", b) <- ~overlap(a, b);
    denied(a, 3, k, b) <- ~each_each(a, k, b);
    denied(a, 4, k, b) <- ~each_some(a, k, b);
    denied(a, 5, k, b) <- ~some_each(a, k, b);
    denied(a, 6, k, b) <- ~some_some(a, k, b);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Subset,
    Disjoint,
    Overlap,
    EachEach,
    EachSome,
    SomeEach,
    SomeSome,
}
use Form::*;

/// Two positions in [`SETS`], and between them a form with its verb, if it takes one.
type Sentence = (usize, Form, &'static str, usize);

const SETS: [&str; 5] = ["a", "b", "c", "d", "e"];

fn sentences() -> Vec<Sentence> {
    let plain = [Subset, Disjoint, Overlap].map(|form| (form, ""));
    let verbs = [EachEach, EachSome, SomeEach, SomeSome].map(|form| [(form, "r"), (form, "~r")]);
    let links = plain.into_iter().chain(verbs.into_iter().flatten());
    let pairs = || (0..SETS.len()).flat_map(|a| (0..SETS.len()).map(move |b| (a, b)));
    links.flat_map(|(form, verb)| pairs().map(move |(a, b)| (a, form, verb, b))).collect()
}

/// Calls a method of the sentence's relation with its arguments.
macro_rules! on {
    ($kb:expr, $method:ident, $sentence:expr) => {{
        let (a, form, verb, b) = $sentence;
        let (a, b) = (SETS[a], SETS[b]);
        match form {
            Subset => $kb.subset().$method(a, b),
            Disjoint => $kb.disjoint().$method(a, b),
            Overlap => $kb.overlap().$method(a, b),
            EachEach => $kb.each_each().$method(a, verb, b),
            EachSome => $kb.each_some().$method(a, verb, b),
            SomeEach => $kb.some_each().$method(a, verb, b),
            SomeSome => $kb.some_some().$method(a, verb, b),
        }
    }};
}

fn is_denied(kb: &mut Sets, (a, form, verb, b): Sentence) -> Result<bool, Error> {
    kb.denied().holds(SETS[a], form as u8, verb, SETS[b])
}

/// Three things, some sets of them, and one relation among them.
struct Model {
    sets: [Vec<usize>; SETS.len()],
    relation: u16,
}

impl Model {
    fn new(random: &mut fastrand::Rng) -> Self {
        let sets = SETS.map(|_| (0..3).filter(|_| random.bool()).collect());
        Self { sets, relation: random.u16(..) }
    }

    fn relates(&self, x: usize, verb: &str, y: usize) -> bool {
        (self.relation >> (3 * x + y) & 1 == 1) == (verb == "r")
    }

    fn satisfies(&self, (a, form, verb, b): Sentence) -> bool {
        let (a, b) = (&self.sets[a], &self.sets[b]);
        let relates = |x: &usize, y: &usize| self.relates(*x, verb, *y);
        match form {
            Subset => a.iter().all(|x| b.contains(x)),
            Disjoint => !a.iter().any(|x| b.contains(x)),
            Overlap => a.iter().any(|x| b.contains(x)),
            EachEach => a.iter().all(|x| b.iter().all(|y| relates(x, y))),
            EachSome => a.iter().all(|x| b.iter().any(|y| relates(x, y))),
            SomeEach => b.iter().all(|y| a.iter().any(|x| relates(x, y))),
            SomeSome => a.iter().any(|x| b.iter().any(|y| relates(x, y))),
        }
    }

    /// Makes the last set a defined one, and tells the base so.
    fn define(&mut self, kb: &mut Sets, kind: u8, verb: &str) -> Outcome {
        let (a, b) = (&self.sets[0], &self.sets[1]);
        let belongs = |&x: &usize| match kind {
            0 => a.contains(&x) && b.contains(&x),
            1 => !a.contains(&x),
            2 => a.iter().all(|&y| self.relates(x, verb, y)),
            3 => a.iter().any(|&y| self.relates(x, verb, y)),
            4 => a.iter().all(|&y| self.relates(y, verb, x)),
            _ => a.iter().any(|&y| self.relates(y, verb, x)),
        };
        self.sets[4] = (0..3).filter(belongs).collect();
        match kind {
            0 => kb.intersection().assert("e", "a", "b"),
            1 => kb.complement().assert("e", "a"),
            2 => kb.those_to_each().assert("e", verb, "a"),
            3 => kb.those_to_some().assert("e", verb, "a"),
            4 => kb.those_by_each().assert("e", verb, "a"),
            _ => kb.those_by_some().assert("e", verb, "a"),
        }
        .map(drop)
    }

    fn sample(&self, random: &mut fastrand::Rng) -> Vec<Sentence> {
        let mut truths = Vec::from_iter(sentences().into_iter().filter(|&it| self.satisfies(it)));
        random.shuffle(&mut truths);
        truths.truncate(random.usize(2..12));
        truths
    }
}

#[test]
fn no_answer_is_false_in_a_model_of_the_facts() -> Outcome {
    let (mut yeses, mut noes) = (0, 0);
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut kb, mut model) = (Sets::new(), Model::new(&mut random));
        model.define(&mut kb, random.u8(..6), ["r", "~r"][random.usize(..2)])?;
        for (name, _) in SETS.iter().zip(&model.sets).filter(|(_, set)| set.len() == 1) {
            kb.individual().assert(name)?;
        }
        for fact in model.sample(&mut random) {
            on!(kb, assert, fact)?;
        }
        for question in sentences() {
            let (yes, no) = (on!(kb, holds, question)?, is_denied(&mut kb, question)?);
            assert!(
                if model.satisfies(question) { !no } else { !yes },
                "seed {seed}: {question:?}"
            );
            (yeses, noes) = (yeses + usize::from(yes), noes + usize::from(no));
        }
    }
    assert!(yeses > 10_000 && noes > 5000, "{yeses} {noes}");
    Ok(())
}

/// A link as the table writes it: a form, a verb, and whether the verb is reversed.
type Link = (Form, &'static str, bool);

/// The products of two links. A reversed `Subset` is a superset.
fn products((p, k, is_back): Link, (q, j, is_also_back): Link) -> Option<Link> {
    let (sub, sup) = (Some(false), Some(true));
    let inclusion = |form, is_back| (form == Subset).then_some(is_back);
    let clash = k != j && is_back != is_also_back;
    let (left, right) = (inclusion(p, is_back), inclusion(q, is_also_back));
    Some(match (p, q) {
        (Subset, Subset) if left == right => (p, k, is_back),
        (_, Disjoint | EachEach | EachSome) if left == sub => (q, j, is_also_back),
        (_, Overlap | SomeEach | SomeSome) if left == sup => (q, j, is_also_back),
        (Disjoint | EachEach | SomeEach, _) if right == sup => (p, k, is_back),
        (Overlap | EachSome | SomeSome, _) if right == sub => (p, k, is_back),
        (EachEach, Overlap) => (EachSome, k, is_back),
        (Overlap, EachEach) => (SomeEach, j, is_also_back),
        (Overlap, EachSome) => (SomeSome, j, is_also_back),
        (SomeEach, Overlap) => (SomeSome, k, is_back),
        (EachSome, EachEach) | (EachEach, SomeEach) if clash => (Disjoint, "", false),
        _ => return None,
    })
}

fn reversed((form, verb, is_back): Link) -> Link {
    match form {
        Disjoint | Overlap => (form, verb, false),
        EachSome => (SomeEach, verb, !is_back),
        SomeEach => (EachSome, verb, !is_back),
        _ => (form, verb, !is_back),
    }
}

/// All that the table gives, applied naively.
fn chained(facts: &[Sentence]) -> BTreeSet<Sentence> {
    let mut links = BTreeSet::from_iter(facts.iter().map(|&(a, p, k, b)| (a, (p, k, false), b)));
    loop {
        let mut next = links.clone();
        for &(a, p, b) in &links {
            next.insert((b, reversed(p), a));
            let onward = links.iter().filter(|(from, ..)| *from == b);
            next.extend(onward.filter_map(|&(_, q, c)| Some((a, products(p, q)?, c))));
        }
        if std::mem::replace(&mut links, next).len() == links.len() {
            let forward = links.into_iter().filter(|(_, (.., is_back), _)| !is_back);
            return forward.map(|(a, (p, k, _), b)| (a, p, k, b)).collect();
        }
    }
}

#[test]
fn every_yes_of_the_table_is_found_after_a_retraction_too() -> Outcome {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut kb, mut facts) = (Sets::new(), Model::new(&mut random).sample(&mut random));
        facts.iter().try_for_each(|&fact| on!(kb, assert, fact).map(drop))?;
        on!(kb, retract, facts.pop().unwrap())?;
        let mut fresh = Sets::new();
        facts.iter().try_for_each(|&fact| on!(fresh, assert, fact).map(drop))?;
        let expected = chained(&facts);
        for question in sentences() {
            let yes = on!(kb, holds, question)?;
            assert!(yes || !expected.contains(&question), "seed {seed}: {question:?} in {facts:?}");
            assert_eq!(yes, on!(fresh, holds, question)?, "seed {seed}: {question:?}");
        }
    }
    Ok(())
}

#[test]
fn emptiness_spreads_against_the_direction_of_existence() -> Outcome {
    let mut kb = Sets::new();
    kb.each_some().extend([("rider", "rides", "unicorn"), ("man", "loves", "woman")])?;
    kb.disjoint().assert("unicorn", "unicorn")?;
    assert!(kb.disjoint().holds("rider", "rider")? && kb.subset().holds("rider", "woman")?);
    assert!(kb.each_each().holds("rider", "~loves", "man")?);
    assert!(!kb.overlap().holds("woman", "woman")?);
    kb.some_some().assert("man", "rides", "horse")?;
    assert!(kb.overlap().holds("woman", "woman")?);
    Ok(())
}

#[test]
fn a_defined_set_carries_an_implication_and_answers_which() -> Outcome {
    let mut kb = Sets::new();
    // Every farmer who owns a donkey is rich.
    kb.those_to_some().assert("donkey owner", "owns", "donkey")?;
    kb.intersection().assert("both", "farmer", "donkey owner")?;
    kb.subset().extend([
        ("both", "rich"),
        ("Pedro", "farmer"),
        ("Juan", "farmer"),
        ("Chico", "donkey"),
    ])?;
    kb.individual().extend(["Pedro", "Juan", "Chico"])?;
    kb.each_each().assert("Pedro", "owns", "Chico")?;
    assert_eq!(sorted(kb.superset().of("rich")?), ["Pedro", "both", "rich"]);
    assert!(kb.some_some().holds("rich", "owns", "donkey")?);
    kb.subset().retract("Chico", "donkey")?;
    assert!(!kb.subset().holds("Pedro", "rich")?);
    Ok(())
}
