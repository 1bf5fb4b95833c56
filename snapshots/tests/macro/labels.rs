// Every remark shows its place.

#[derive(Clone, PartialEq, Eq, Hash)]
struct UserId(u32);

allog::rules! {
    struct Access;
    relation owner(UserId, Symbol);
    relation admin(UserId);
    relation reads(Symbol, Symbol);

    admin(user) :- owner(_, user);

    group copy(from, to) {
        to(x, y) :- from(x, y);
    }
    copy!(admin, reads);
}

fn main() {}
