// A type that lacks a trait gives one error, on its first column.

#[derive(Clone, Debug, PartialEq, Eq)]
enum Role {
    Admin,
    Guest(u8),
}

struct Bare;

allog::rules! {
    #![explain]
    struct Site;
    relation role(Symbol, Role);
    relation rank(Role, u8);
    relation level(Symbol, u8);
    relation thing(Bare);

    role("Ann", Role::Admin);
    level(x, n) :- role(x, r), rank(r, n);
    role(x, Role::Guest(n)) :- level(x, n);
    query roles(x) = role(x, r), thing(t);
}

allog::rules! {
    struct Roads<N: Clone + Eq>;
    relation road(N, N);
    road(x, z) :- road(x, y), road(y, z);
}

fn main() -> Result<(), allog::Error> {
    let mut kb = Site::new().clone();
    kb.role().assert("Bob", Role::Guest(1))?;
    kb.thing().extend([Bare])?;
    assert!(kb.roles("Bob")?.any(|row| row.r == Role::Admin));
    Roads::new().road().assert('a', 'b').map(drop)
}
