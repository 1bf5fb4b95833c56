//! The examples of Crawford and Kuipers's paper on Access-Limited Logic, by figure and section.

use crate::{Outcome, sorted};

#[test]
fn figure_1_a_query_runs_an_if_needed_rule() -> Outcome {
    allog::rules! {
        struct Figure;
        relation r1(Symbol, Symbol);
        relation r2(Symbol, Symbol);
        partition only { r1("c"), r2("c") }
        r1("c", x) <- r2("c", x);
        r2("c", "c");
    }
    assert_eq!(sorted(Figure::new().r1().of("c")?), ["c"]);
    Ok(())
}

#[test]
fn figure_2_closure_fires_a_rule_whose_key_came_first() -> Outcome {
    allog::rules! {
        struct Figure;
        relation r1(Symbol, Symbol);
        relation r2(Symbol, Symbol);
        relation r3(Symbol, Symbol);
        r1(x, x), r2(x, x) -> r3(x, x);
        r1("c", "c");
    }
    let mut kb = Figure::new();
    assert!(!kb.r3().holds("c", "c")?);
    kb.r2().assert("c", "c")?;
    assert!(kb.r3().holds("c", "c")?);
    Ok(())
}

#[test]
fn figure_3_an_if_added_rule_waits_for_someone_to_ask_for_its_key() -> Outcome {
    allog::rules! {
        #![allow(incomplete)]
        struct Figure;
        relation r1(Symbol, Symbol);
        relation r2(Symbol, Symbol);
        relation r3(Symbol, Symbol);
        r1("c", x) <- r2("c", x);
        r1("c", x) -> r3("c", x);
        r2("c", "c");
    }
    let mut kb = Figure::new();
    assert_eq!(kb.r3().of("c")?.len(), 0);
    assert!(kb.r1().holds("c", "c")?);
    assert_eq!(sorted(kb.r3().of("c")?), ["c"]);

    let mut kb = Figure::new();
    let first = kb.r3().socratic("c")?[0].to_string();
    assert!(first.contains(r#"r1("c""#), "{first}");
    assert_eq!(sorted(kb.r3().of("c")?), ["c"]);
    Ok(())
}

#[test]
fn figure_4_back_chaining_stops_at_a_partition() -> Outcome {
    allog::rules! {
        #![allow(incomplete)]
        struct Figure;
        relation r1(Symbol, Symbol);
        relation r2(Symbol, Symbol);
        relation r3(Symbol, Symbol);
        partition near { r1("c") }
        partition far { r2("c"), r3("c") }
        r1("c", x) <- r2("c", x);
        r2("c", x) <- r3("c", x);
        r3("c", "c");
    }
    let mut kb = Figure::new();
    assert_eq!(kb.r1().of("c")?.len(), 0);
    assert_eq!(sorted(kb.r2().of("c")?), ["c"]);
    assert_eq!(sorted(kb.r1().of("c")?), ["c"]);

    let mut kb = Figure::new();
    let first = kb.r1().socratic("c")?[0].to_string();
    assert!(first.contains(r#"r2("c""#), "{first}");
    assert_eq!(sorted(kb.r1().of("c")?), ["c"]);
    Ok(())
}

#[test]
fn section_3_4_2_an_operation_runs_in_the_union_of_its_partitions() -> Outcome {
    allog::rules! {
        #![allow(incomplete)]
        struct Overlap;
        relation a(Symbol);
        relation b(Symbol);
        relation c(Symbol);
        relation d(Symbol);
        partition left { a, b }
        partition right { b, c }
        a(x) <- b(x);
        b(x) <- c(x);
        c(x) <- d(x);
        d("k");
    }
    let mut kb = Overlap::new();
    assert!(!kb.a().holds("k")?);
    assert!(kb.b().holds("k")?);
    assert!(kb.a().holds("k")?);
    Ok(())
}

#[test]
fn section_3_4_4_a_rule_that_asks_for_its_own_head_ends() -> Outcome {
    allog::rules! {
        struct Circle;
        relation q(Symbol);
        q(x) <- q(x);
        q("c");
    }
    let mut kb = Circle::new();
    assert!(kb.q().holds("c")? && !kb.q().holds("d")?);
    kb.q().retract("c")?;
    assert!(!kb.q().holds("c")?);
    Ok(())
}

#[test]
fn section_3_4_6_a_fact_for_another_partition_is_queued_there() -> Outcome {
    allog::rules! {
        #![allow(incomplete)]
        struct Queue;
        relation sold(Symbol);
        relation billed(Symbol);
        relation taxed(Symbol);
        relation reported(Symbol);
        partition sales { sold, reported }
        partition accounts { billed, taxed }
        sold(x) -> billed(x);
        billed(x) -> taxed(x);
        reported(x) <- taxed(x);
    }
    let mut kb = Queue::new();
    kb.sold().assert("lamp")?;
    assert!(!kb.reported().holds("lamp")?);
    assert!(kb.taxed().holds("lamp")?);
    assert!(kb.reported().holds("lamp")?);
    Ok(())
}
