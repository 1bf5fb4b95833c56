//! Names that Rust, the `Base` trait or generated code also has a use for.

use allog::Base;

use crate::{Outcome, sorted};

allog::rules! {
    pub struct Awkward;
    relation cost(Symbol, u32);
    relation transaction(Symbol);
    relation set_budget(Symbol);
    relation clone(Symbol);
    relation default(Symbol);
    relation new(Symbol);
    relation r#type(r#fn: Symbol, r#match: Symbol);
    relation engine(Symbol, Symbol);
    relation a_b(Symbol);
    relation a__b(Symbol);
    relation größe(Symbol);

    transaction(x), set_budget(x), clone(x), default(x), new(x), a_b(x), größe(x) <- cost(x, _);
    engine(r#in, r#loop) :- r#type(r#in, r#loop);
    query r#where(r#as) = engine(r#as, r#ref);
}

#[test]
fn relations_may_share_names_with_traits_and_keywords() -> Outcome {
    let mut kb = Awkward::new();
    Base::transaction(&mut kb, |kb| kb.cost().assert("a", 1))?;
    assert!(kb.transaction().holds("a")? && kb.set_budget().holds("a")?);
    assert!(Awkward::clone(&mut kb).holds("a")? && kb.default().holds("a")?);
    assert!(kb.new_().holds("a")? && kb.größe().holds("a")?);
    assert!(kb.a_b().holds("a")? && !kb.a__b().holds("a")?);

    kb.r#type().assert("b", "c")?;
    assert_eq!(sorted(kb.r#where("b")?.map(|row| row.r#ref)), ["c"]);
    assert!(Base::cost(&mut kb).firings > 0);
    Ok(())
}

allog::rules! {
    pub struct Variables;
    relation step(u32, u32);
    relation far(u32, u32);
    relation near(u32, u32);

    far(frame, rows + 1) <-
        step(frame, slot), step(slot, row), step(row, engine), step(engine, frames),
        step(frames, base), step(base, rows), !step(rows, frame);
    step(key, value), step(value, out), let cx = out + key, let step = cx + value,
        for index in [step], let this = index -> near(key, this);
    query args(given) = step(given, result), step(result, context), step(context, tables);
}

#[test]
fn variables_do_not_capture_those_of_generated_code() -> Outcome {
    let mut kb = Variables::new();
    kb.step().extend((0..6).map(|at| (at, at + 1)))?;
    assert_eq!(sorted(kb.far().scan()?), [(0, 7)]);
    assert_eq!(sorted(kb.near().of(1)?), [6]);
    let rows = kb.args(2)?.map(|row| (row.result, row.context, row.tables));
    assert_eq!(sorted(rows), [(3, 4, 5)]);
    Ok(())
}

/// Generated code must not rely on what names mean where the macro is called.
mod shadowed {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub struct Frame(pub u8);
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub struct Error(pub u8);
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub struct Result(pub u8);
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    pub enum Option {
        Some,
        None,
        Ok,
    }

    use self::Option::{None, Ok, Some};

    pub fn rule_0(frame: Frame) -> Error {
        Error(frame.0)
    }

    allog::rules! {
        pub struct Engine;
        relation input(Frame, Option);
        relation output(Frame, Error, Result);
        output(x, rule_0(x), r) <- input(x, Some), !input(x, None), !input(x, Ok),
            let r = Result(1);
    }

    allog::rules! {
        pub struct Neighbour;
        relation input(Symbol);
    }
}

#[test]
fn the_users_items_may_shadow_the_prelude_and_the_runtime() -> Outcome {
    use shadowed::{Engine, Error, Frame, Neighbour, Option, Result};

    let mut kb = Engine::new();
    kb.input().assert(Frame(4), Option::Some)?;
    assert!(kb.output().holds(Frame(4), Error(4), Result(1))?);
    assert_eq!(Neighbour::new().input().scan()?.len(), 0);
    Ok(())
}

/// Only rustc sees what a macro mentions, so allog cannot step around it.
#[test]
fn a_macro_sees_the_users_constant_and_not_a_relations_number() -> Outcome {
    const QUOTA: usize = 100;
    macro_rules! within_quota {
        ($amount:expr) => {
            $amount <= QUOTA
        };
    }
    allog::rules! {
        struct Limits;
        relation quota(Symbol, usize);
        relation modest(Symbol);
        modest(who) <- quota(who, amount), if within_quota!(amount);
    }

    let mut kb = Limits::new();
    kb.quota().extend([("Ann", 50), ("Bob", 500)])?;
    assert_eq!(sorted(kb.modest().scan()?), ["Ann"]);
    Ok(())
}

#[test]
#[allow(non_camel_case_types, non_upper_case_globals)]
fn the_users_items_may_have_the_names_of_variables_and_columns() -> Outcome {
    const x: u8 = 7;
    struct y;
    const fn len() -> usize {
        2
    }
    allog::rules! {
        struct Points;
        relation point(x: u8, y: u8);
        relation code(len: [u8; len()]);
        relation above(u8, u8);
        above(x, y + 1) <- point(x, y);
        query column(x) = point(x, y);
    }
    impl Points {
        const POINT: (u8, y) = (x, y);
    }

    let mut kb = Points::new();
    kb.point().assert(Points::POINT.0, 1)?;
    assert_eq!(sorted(kb.above().of(7)?), [2]);
    assert_eq!(sorted(kb.column(7)?.map(|row| row.y)), [1]);
    assert!(kb.code().assert([1, 2])?);
    Ok(())
}
