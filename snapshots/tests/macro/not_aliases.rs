// Only rustc can tell that two names are not one type. Each such fault is one error.

#[derive(Clone, PartialEq, Eq, Hash)]
struct UserId(u32);
#[derive(Clone, PartialEq, Eq, Hash)]
struct GroupId(u32);
type Cost = u64;

allog::rules! {
    struct Site;
    relation member(UserId, GroupId);
    relation admin(UserId);
    relation price(Cost);
    relation coin(u32);

    admin(x) :- member(_, x);
    coin(c) :- price(c);
    query members(group) = member(user, group);
}

fn main() -> Result<(), allog::Error> {
    let mut kb = Site::new();
    kb.member().assert(UserId(1), GroupId(2))?;
    kb.price().assert(5_u64)?;
    assert!(kb.members(GroupId(2))?.any(|row| row.user == UserId(1)));
    Ok(())
}
