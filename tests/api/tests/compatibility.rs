//! What a user may write beside the generated items, and a new trait or method could break.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe, catch_unwind};

use allog::{Base, Error, Rows};

use crate::{Outcome, sorted};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Rank(u8);
type Age = u8;

allog::rules! {
    struct Club;
    relation rank(Symbol, Rank);
    relation age(Symbol, Age);
    relation reads(Symbol, Symbol);
    relation snapshot(u8);
    relation subscribe(u8);

    rank("Ann", Rank(1)), rank("Bob", Rank(2)), age("Ann", 30);
    query ranks() = rank(who, rank);
    query ages(who) = age(who, years);
}

impl Copy for ClubRanks<'_> {}

impl Ord for ClubRanks<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.rank, self.who).cmp(&(self.rank, other.who))
    }
}

impl PartialOrd for ClubRanks<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Copy for ClubAges {}

#[test]
fn a_row_with_a_users_type_leaves_copy_and_order_to_the_user() -> Outcome {
    let mut kb = Club::new();
    let rows = sorted(kb.ranks()?);
    let first = rows[0];
    assert_eq!(format!("{first:?}"), r#"ClubRanks { who: "Bob", rank: Rank(2) }"#);
    assert_ne!(first, ClubRanks { who: "Bob", rank: Rank(1) });
    assert_eq!(HashSet::from([first, rows[1], rows.clone()[0]]).len(), 2);
    Ok(())
}

#[test]
fn the_fields_of_a_row_decide_the_types_of_their_values() {
    assert_eq!(ClubRanks { who: "Eve", rank: Default::default() }.rank.0, 0);
    assert_eq!(size_of_val(&ClubAges { years: 30 }), size_of::<Age>());
}

impl ClubReadsRelation<'_> {
    fn subscribe(&mut self, who: &str) -> Result<bool, Error> {
        self.assert(who, "news")
    }
}

trait Renew {
    fn subscribe_of(self) -> Result<usize, Error>;
}

impl Renew for &mut ClubReadsRelation<'_> {
    fn subscribe_of(self) -> Result<usize, Error> {
        Ok(usize::from(self.holds("Ann", "news")?))
    }
}

#[test]
fn a_users_methods_on_a_handle_win_over_those_of_feeds() -> Outcome {
    let mut kb = Club::new();
    assert!(kb.reads().subscribe("Ann")?);
    assert_eq!(kb.reads().subscribe_of()?, 1);
    Ok(())
}

#[test]
fn a_relation_wins_over_a_method_of_its_name() -> Outcome {
    let mut kb = Club::new();
    assert!(kb.snapshot().assert(1)? && kb.subscribe().assert(2)?);
    let snapshot = Base::snapshot(&mut kb)?;
    assert_eq!(sorted(snapshot.snapshot().scan()?), [1]);
    Ok(())
}

#[test]
fn a_users_trait_may_have_any_associated_type_beside_base() {
    trait Screen {
        type View: Default;
    }
    impl Screen for Club {
        type View = Rank;
    }
    fn blank<B: Base + Screen>() -> B::View {
        B::View::default()
    }
    assert_eq!(blank::<Club>(), Rank(0));
}

#[test]
fn a_base_has_every_auto_trait() -> Outcome {
    fn has_all<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(it: T) -> T {
        it
    }
    fn is_unpin<T: Unpin>() {}

    is_unpin::<Rows<'_, PhantomPinned>>();
    let kb = has_all(Club::new());
    assert!(catch_unwind(|| kb.clone().age().holds("Ann", 30)).unwrap()?);
    Ok(())
}
