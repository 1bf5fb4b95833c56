//! `why` and `why not` speak of the rules that were written, whatever the compiler made of them.

use std::fmt::Display;

use allog::{Base, Step};

use crate::Outcome;

allog::rules! {
    #![explain]
    struct Town;

    relation road(Symbol, Symbol, u32);
    relation closed(Symbol);
    #[inverse(reached_from)]
    relation reach(Symbol, Symbol);
    reach(x, y) :- road(x, y, _), !closed(y);
    reach(x, z) :- reach(y, z), reach(x, y);

    relation fanout(Symbol, usize, usize);
    fanout(x, n, 2 * n) :- road(x, _, _), n = count { road(x, _, _) };

    #[min]
    relation distance(Symbol, u32);
    distance("a", 0);
    distance(y, d + length) :- distance(x, d), road(x, y, length);

    #[equivalence]
    relation district(Symbol, Symbol);
    district(x, y) :- road(x, y, length), length < 3;

    relation link(u32, u32);
    relation below(u32, u32);
    below(x, y) <- link(x, y);
    below(x, z) <- below(x, y), below(y, z);

    relation town(Symbol);
    relation mayor(Symbol, Symbol);
    relation busy(Symbol);
    town(t) -> the m: mayor(t, m), busy(m);

    road("a", "b", 1), road("b", "c", 2), road("c", "a", 4), road("a", "c", 5), road("c", "d", 9);
    closed("d");
    link(1, 2), link(3, 4), below(2, 3);
    town("a"), town("b"), mayor("b", "Bo");
}

fn shown(answer: Option<impl Display>) -> String {
    answer.map_or("none".into(), |it| it.to_string()) + "\n\n"
}

#[test]
fn proofs() -> Outcome {
    let mut kb = Town::new();
    let mayor = kb.mayor().of("a")?.collect::<String>();
    let proofs = [
        kb.reach().why("a", "a")?,
        kb.reached_from().why("b", "a")?,
        kb.fanout().why("a", 2, 4)?,
        kb.distance().why("c", 3)?,
        kb.district().why("c", "a")?,
        kb.below().why(1, 4)?,
        kb.busy().why(&mayor)?,
        kb.busy().why("Bo")?,
        kb.reach().why("a", "d")?,
    ];
    insta::assert_snapshot!(proofs.map(shown).concat());
    Ok(())
}

#[test]
fn failures() -> Outcome {
    let mut kb = Town::new();
    let reasons = [
        kb.reach().why_not("c", "d")?,
        kb.fanout().why_not("a", 3, 6)?,
        kb.distance().why_not("c", 5)?,
        kb.distance().why_not("c", 1)?,
        kb.district().why_not("c", "d")?,
        kb.below().why_not(2, 1)?,
        kb.busy().why_not("Al")?,
        kb.closed().why_not("a")?,
        kb.closed().why_not("d")?,
    ];
    insta::assert_snapshot!(reasons.map(shown).concat());
    Ok(())
}

#[test]
fn a_long_chain_has_a_proof_of_its_own_length() -> Outcome {
    let mut kb = Town::new();
    kb.link().extend((10..5_010).map(|at| (at, at + 1)))?;
    let proof = kb.below().why(10, 5_010)?.expect("it holds");
    let links = proof.steps().iter().filter(|step| matches!(step, Step::Asserted(_)));
    assert_eq!(links.count(), 5_000);
    assert!(kb.cost().frame_slots < 100 * 5_000);
    Ok(())
}
