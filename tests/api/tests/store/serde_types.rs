//! Columns of the user's own types, with serde, with a codec, and with neither.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::net::Ipv4Addr;

use allog::{Base, Codecs, Error};
use serde::{Deserialize, Serialize};
use tempfile::tempdir;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Role {
    Guest,
    Admin,
    Owner { shares: u128 },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "kind")]
enum Place {
    Host { address: Ipv4Addr },
    Grid { cells: BTreeMap<(u8, u8), Option<String>> },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Opaque(u8);

type Borrowed = &'static str;

allog::rules! {
    struct Typed;
    relation role(Symbol, Role);
    relation places(Vec<Place>);
    relation opaque(Symbol, Opaque);
}

#[test]
fn serde_types_are_saved_and_stored_without_codecs() {
    let folder = tempdir().unwrap();
    let cells = [((1, 2), None), ((3, 4), Some("x".into()))].into();
    let places = vec![Place::Host { address: Ipv4Addr::LOCALHOST }, Place::Grid { cells }];
    let owner = Role::Owner { shares: u128::MAX };
    let mut kb = Typed::open(&folder).unwrap();
    kb.role().assert("Ann", owner.clone()).unwrap();
    kb.places().assert(places.clone()).unwrap();
    let (mut loaded, saved) = (Typed::new(), folder.path().join("saved"));
    kb.save(&saved).and_then(|()| loaded.load(&saved)).unwrap();
    drop(kb);
    for mut kb in [loaded, Typed::open(&folder).unwrap()] {
        assert!(kb.role().holds("Ann", owner.clone()).unwrap());
        assert!(kb.places().holds(places.clone()).unwrap());
    }
}

allog::rules! {
    /// It states facts that no codec can write, and none has to.
    struct Stating;
    relation opaque(Symbol, Opaque);
    relation lossy(Option<Option<u8>>);
    relation borrowed(Borrowed);
    opaque("root", Opaque(0));
    lossy(Some(None));
    lossy(Some(Some(1)));
}

#[test]
fn a_value_that_cannot_be_written_fails_its_commit_by_name() {
    let folder = tempdir().unwrap();
    let mut kb = Stating::open(&folder).unwrap();
    let cause = |outcome| match outcome {
        Err(Error::NotStored { kind: ErrorKind::InvalidInput, cause, .. }) => {
            cause.split_once("allog-journal: ").unwrap().1.to_owned()
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(
        cause(kb.opaque().assert("Ann", Opaque(1))),
        "`opaque` has the type `store::serde_types::Opaque` in column 2, which needs an entry in \
         `Codecs`, or serde's traits and the feature `serde`; for an argument of a generic base, \
         `Codecs::with_serde` makes the entry"
    );
    assert_eq!(
        cause(kb.lossy().retract(Some(None))),
        "`lossy` has a `@serde:Option<Option<u8>>` in column 1 that cannot be saved: serde does not \
         read it back as the same value"
    );
    assert!(cause(kb.borrowed().assert("text")).contains("`@serde:&str`"));
    kb.lossy().retract(Some(Some(1))).unwrap();
    let copy = kb.clone();
    drop(kb);
    for mut kb in [copy, Stating::open(&folder).unwrap()] {
        assert_eq!(Vec::from_iter(kb.opaque().scan().unwrap()), [("root", Opaque(0))]);
        assert_eq!(Vec::from_iter(kb.lossy().scan().unwrap()), [Some(None)]);
    }
}

mod later {
    use super::{Deserialize, Serialize};

    /// It has moved, its variants are in another order, and one is gone.
    #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub enum Role {
        Admin,
        Guest,
    }

    #[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub enum Rank {
        Admin,
    }

    allog::rules! {
        pub struct Moved;
        relation role(Symbol, Role);
    }

    allog::rules! {
        pub struct Renamed;
        relation role(Symbol, Rank);
    }
}

#[test]
fn a_type_may_change_as_far_as_the_values_that_are_left_allow() {
    let (folder, owner) = (tempdir().unwrap(), Role::Owner { shares: 1 });
    let roles = [("Ann", Role::Admin), ("Bob", owner.clone())];
    Typed::open(&folder).unwrap().role().extend(roles).unwrap();
    let error = later::Moved::open(&folder).unwrap_err().to_string();
    assert!(error.contains("`role` has a value in the file that column 2 cannot hold"), "{error}");

    Typed::open(&folder).unwrap().role().retract("Bob", owner).unwrap();
    assert!(later::Moved::open(&folder).unwrap().role().holds("Ann", later::Role::Admin).unwrap());

    let error = later::Renamed::open(&folder).unwrap_err().to_string();
    assert!(error.ends_with("from `@serde:Role` to `@serde:Rank`"), "{error}");
    let codecs = Codecs::new().with_serde::<later::Rank>("Role");
    let mut renamed = later::Renamed::open_with(&folder, &codecs).unwrap();
    assert!(renamed.role().holds("Ann", later::Rank::Admin).unwrap());
}

#[test]
fn a_retraction_finds_its_fact_though_the_codec_now_writes_other_bytes() {
    let folder = tempdir().unwrap();
    let open = |padding: u8| {
        let write = move |value: &Opaque| vec![value.0, padding];
        let codecs =
            Codecs::new().with("Opaque", write, |bytes| bytes.first().copied().map(Opaque));
        Typed::open_with(&folder, &codecs).unwrap()
    };
    open(1).opaque().extend([("Ann", Opaque(1)), ("Bob", Opaque(2))]).unwrap();
    open(2).opaque().retract("Ann", Opaque(1)).unwrap();
    let mut kb = open(3);
    assert!(!kb.opaque().holds("Ann", Opaque(1)).unwrap());
    assert!(kb.opaque().holds("Bob", Opaque(2)).unwrap());
}

allog::rules! {
    struct Limited<N: Clone + Eq + std::hash::Hash + 'static> {
        limit: u32,
    }
    relation weight(N, u32);
    relation light(N);
    light(x) :- weight(x, n), n <= self.limit;
}

#[test]
fn a_generic_base_with_parameters_has_a_store() {
    let (folder, codecs) = (tempdir().unwrap(), Codecs::new().with_serde::<Role>("Role"));
    let open = |limit| Limited::open_into(Limited::<Role>::new(limit), &folder, &codecs).unwrap();
    open(1).weight().assert(Role::Admin, 5).unwrap();
    let is_light = [1, 9].map(|limit| open(limit).light().holds(Role::Admin).unwrap());
    assert_eq!(is_light, [false, true]);
}
