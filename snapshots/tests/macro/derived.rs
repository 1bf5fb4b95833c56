allog::rules! {
    struct Access;
    relation grant(Symbol, Symbol);
    #[derived]
    #[inverse(reader)]
    relation can_read(Symbol, Symbol);
    can_read(user, item) :- grant(user, item);
}

fn main() -> Result<(), allog::Error> {
    let mut kb = Access::new();
    kb.can_read().assert("Eve", "plans")?;
    kb.reader().retract("plans", "Eve")?;
    kb.can_read().extend([("Eve", "plans")])
}
