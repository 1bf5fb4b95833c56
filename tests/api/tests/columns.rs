//! Every type that a column can have.

use std::rc::Rc;

use allog::Error;

use crate::{Outcome, sorted};

/// Has only the traits that a column needs, and `Debug` for the assertions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Admin,
    Guest(u8),
    Named { name: String },
}

/// A test that values go through a rule of each direction, as frames and as what slots hold.
macro_rules! round_trip {
    ($($test:ident: [$($ty:tt)*] = $values:expr;)*) => {$(
        #[test]
        fn $test() -> Outcome {
            allog::rules! {
                struct Copies;
                relation given($($ty)*, $($ty)*);
                relation turned($($ty)*, $($ty)*);
                relation copied($($ty)*, $($ty)*);
                given(x, y) -> turned(y, x);
                copied(x, y) <- turned(x, y);
            }
            let count = $values.len();
            let value = |at: usize| $values.into_iter().nth(at % count).unwrap();
            let mut kb = Copies::new();
            kb.given().extend((1..count).map(|at| (value(at), value(at + 1))))?;
            assert!(kb.given().assert(value(0), value(1))?);
            for at in 0..count {
                assert_eq!(Vec::from_iter(kb.copied().of(value(at + 1))?), [value(at)]);
                assert!(!kb.copied().holds(value(at), value(at))?);
                assert!(kb.given().retract(value(at), value(at + 1))?);
                assert_eq!(kb.copied().scan()?.len(), count - at - 1);
            }
            Ok(())
        }
    )*};
}

round_trip! {
    symbols: [Symbol] = ["", " ", "\0", "a\tb\n", "\"", "größe", "a symbol that is longer than most"];
    bools: [bool] = [false, true];
    chars: [char] = ['\0', 'a', 'ß', char::MAX];
    floats: [f64] = [f64::NEG_INFINITY, -1.5, 0.0, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY];
    i8s: [i8] = [i8::MIN, -1, 0, i8::MAX];
    i16s: [i16] = [i16::MIN, -1, 0, i16::MAX];
    i32s: [i32] = [i32::MIN, -1, 0, i32::MAX];
    i64s: [i64] = [i64::MIN, -1, 0, 1 << 32, i64::MAX];
    i128s: [i128] = [i128::MIN, -1, 0, 1 << 64, i128::MAX];
    isizes: [isize] = [isize::MIN, -1, 0, isize::MAX];
    u8s: [u8] = [0, u8::MAX];
    u16s: [u16] = [0, u16::MAX];
    u32s: [u32] = [0, u32::MAX - 1, u32::MAX];
    u64s: [u64] = [0, 1 << 32, u64::MAX];
    u128s: [u128] = [0, 1 << 64, u128::MAX];
    usizes: [usize] = [0, usize::MAX];
    enums: [Role] = [Role::Admin, Role::Guest(1), Role::Named { name: "a".into() }];
    tuples: [(u8, Option<bool>)] = [(0, None), (0, Some(false)), (1, None)];
    strings: [String] = [String::new(), String::from("a")];
    vectors: [Vec<u8>] = [vec![], vec![0], vec![0, 0]];
    unsendable: [Rc<str>] = [Rc::<str>::from("a"), Rc::from("b")];
}

allog::rules! {
    pub struct Measures;
    relation reading(Symbol, f64);
    relation ratio(Symbol, f64);
    relation score(Symbol, u8);
    relation total(Symbol, u8);
    relation average(Symbol, f64);
    relation role(Symbol, Role);
    relation level(Symbol, u8);
    relation greeting(Symbol, Symbol);

    ratio(x, a / b) <- reading(x, a), reading(x, b), a <= b;
    total(x, n) <- score(x, _), n = sum(s) { score(x, s) };
    average(x, m) <- score(x, _), m = mean(s) { score(x, s) };
    level(x, 9) <- role(x, Role::Admin);
    level(x, n) <- role(x, Role::Guest(n));
    greeting(x, format!("{x} {name}")) <- role(x, r), let Role::Named { name } = r;
}

#[test]
fn nan_is_refused_and_nothing_is_stored() -> Outcome {
    let mut kb = Measures::new();
    assert!(matches!(kb.reading().assert("a", f64::NAN), Err(Error::NotANumber)));
    let rows = [("a", 1.0), ("b", f64::NAN), ("c", 2.0)];
    assert!(matches!(kb.reading().extend(rows), Err(Error::NotANumber)));
    assert_eq!(kb.reading().scan()?.len(), 0);
    assert!(!kb.reading().holds("a", f64::NAN).unwrap_or(false));
    assert!(!kb.reading().retract("a", f64::NAN).unwrap_or(false));
    Ok(())
}

#[test]
fn a_rule_concludes_no_nan() -> Outcome {
    let mut kb = Measures::new();
    kb.reading().extend([("a", 0.0), ("a", 2.0)])?;
    assert_eq!(sorted(kb.ratio().of("a")?), [0.0, 1.0]);
    Ok(())
}

#[test]
fn negative_zero_is_zero() -> Outcome {
    let mut kb = Measures::new();
    assert!(kb.reading().assert("a", -0.0)?);
    assert!(!kb.reading().assert("a", 0.0)?);
    assert_eq!(Vec::from_iter(kb.reading().of("a")?.map(f64::to_bits)), [0]);
    Ok(())
}

#[test]
fn a_sum_that_overflows_is_an_error_and_the_base_lives_on() -> Outcome {
    let mut kb = Measures::new();
    kb.score().extend([("a", 200), ("a", 100)])?;
    let error = kb.total().holds("a", 44).unwrap_err();
    assert!(matches!(error, Error::Overflow { .. }), "{error:?}");
    assert!(error.to_string().contains("sum(s)"), "{error}");
    assert_eq!(sorted(kb.average().of("a")?), [150.0]);
    kb.score().retract("a", 200)?;
    assert_eq!(sorted(kb.total().of("a")?), [100]);
    Ok(())
}

#[test]
fn patterns_take_the_users_types_apart() -> Outcome {
    let mut kb = Measures::new();
    let named = Role::Named { name: "Lee".into() };
    kb.role().extend([("a", Role::Admin), ("a", Role::Guest(2)), ("b", named)])?;
    assert_eq!(sorted(kb.level().scan()?), [("a", 2), ("a", 9)]);
    assert_eq!(sorted(kb.greeting().scan()?), [("b", "b Lee")]);
    Ok(())
}

#[test]
fn a_column_needs_neither_debug_nor_an_order() -> Outcome {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Opaque(u8);
    allog::rules! {
        struct Plain;
        relation has(Symbol, Opaque);
        query owned(x) = has(x, thing);
    }
    let mut kb = Plain::new();
    kb.has().assert("a", Opaque(7))?;
    assert!(kb.owned("a")?.all(|row| row.thing == Opaque(7)));
    assert!(format!("{kb:?}").contains("Plain"));
    Ok(())
}

#[test]
fn a_proof_shows_the_values_that_can_be_shown() -> Result<(), Error> {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    enum Rank {
        Editor,
    }
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Secret;
    allog::rules! {
        #![explain]
        struct Kb;
        relation has(Symbol, Rank, Secret);
        relation edits(Symbol);
        edits(x) <- has(x, r, _), if matches!(r, Rank::Editor);
    }
    let mut kb = Kb::new();
    kb.has().assert("a", Rank::Editor, Secret)?;
    let proof = kb.edits().why("a")?.unwrap().to_string();
    let premises = [r#"  has("a", Editor, _)  asserted"#, "  if matches!(Editor, Rank::Editor)"];
    assert_eq!(proof.lines().skip(1).collect::<Vec<_>>(), premises);
    Ok(())
}
