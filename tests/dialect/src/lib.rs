//! Each `// case: a | b` line of `answers.dl` lists what `answer("case", _)` must hold.
#![cfg(test)]

mod records;

use allog::{Base, Field, Record};

allog::include_rules!("answers");

fn swap(pair: Record) -> Record {
    Record::new(&pair.fields().rev().collect::<Vec<_>>())
}

fn answers(base: &mut Answers, case: &str) -> String {
    let mut found: Vec<String> = base.answer().of(case).unwrap().map(Into::into).collect();
    found.sort();
    found.join(" | ")
}

#[test]
fn every_case_has_its_answers() {
    let comments = include_str!("answers.dl").lines().filter_map(|line| line.strip_prefix("// "));
    let cases: Vec<_> = comments.filter_map(|comment| comment.split_once(": ")).collect();
    assert!(cases.len() > 30);
    let mut base = Answers::new();
    for (case, wanted) in cases {
        assert_eq!(answers(&mut base, case), wanted, "{case}");
    }
    let warnings = base.take_warnings();
    let causes: Vec<_> =
        warnings.iter().filter_map(|it| it.split(" gives no row").next()).collect();
    assert_eq!(
        causes,
        ["a symbol that `to_number` cannot read", "a `match` with an invalid pattern"]
    );
}

#[test]
fn a_long_list_is_walked_and_withdrawn() {
    let cons = |tail, n| Record::new(&[Field::Number(n), Field::Record(tail)]);
    let list = (0..20_000).fold(Record::NIL, cons);
    let mut base = Answers::new();
    base.list().assert(list.clone()).unwrap();
    assert_eq!(answers(&mut base, "length"), "20000 | 3");
    base.list().retract(list).unwrap();
    assert_eq!(answers(&mut base, "length"), "3");
}

#[test]
fn a_proof_cites_the_lines_of_the_program() {
    let proof = Answers::new().answer().why("length", "3").unwrap().expect("it holds");
    let rule = proof.steps()[0].rule().expect("it is derived");
    assert!(rule.source().contains("answers.dl:") && rule.text().contains(":-"), "{proof}");
}
