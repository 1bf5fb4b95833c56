//! Generated code neither captures the user's names nor is broken by them. See `build.rs`.

#![allow(dead_code, non_snake_case, non_upper_case_globals, reason = "the crowd's names")]

use logic as renamed;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Grade {
    High,
}

fn sum(items: &[u32]) -> u32 {
    items.iter().sum()
}

#[track_caller]
fn expect<T: Ord + std::fmt::Debug>(found: impl Iterator<Item = T>, wanted: &[T]) {
    let mut found = Vec::from_iter(found);
    found.sort();
    assert_eq!(found, wanted);
}

/// It runs among the crowd, so it binds only reserved names, which `assert_eq!` does not.
macro_rules! check {
    () => {
        check!(Crowded::new());
    };
    ($new:expr) => {
        let mut __kb = $new;
        __kb.road().extend([(1, 2), (2, 3), (3, 3)]).unwrap();
        __kb.quota().assert("Ann", 5).unwrap();
        __kb.grade().assert("Ann", crate::Grade::High).unwrap();

        crate::expect(__kb.bonus().of(crate::Grade::High).unwrap(), &[5]);
        crate::expect(__kb.allowed().of("Ann").unwrap(), &[5]);
        crate::expect(__kb.reach().of(1).unwrap(), &[2, 3]);
        crate::expect(__kb.entered_from().of(3).unwrap(), &[2, 3]);
        crate::expect(__kb.fan().of(1).unwrap(), &[(2, 1)]);
        crate::expect(__kb.spare().of("Ann").unwrap(), &[1, 2, 4]);
        crate::expect(__kb.granted("Ann").unwrap().map(|__row| __row.amount), &[5]);
        crate::expect(__kb.onward(1).unwrap().map(|__row| __row.c), &[3]);
        crate::expect(__kb.onto().of(1).unwrap(), &[2]);
        crate::expect(__kb.beside().of(2).unwrap(), &[2, 3]);
        assert!(__kb.reach().why(1, 3).unwrap().is_some());
    };
}

include!(concat!(env!("OUT_DIR"), "/crowded.rs"));
