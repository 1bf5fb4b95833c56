// All errors come at once, and no use of the type adds another.

allog::rules! {
    pub struct Family;
    relation parent(Symbol, Symbol);
    relation sister(Symbol, Symbol);
    relation aunt(Symbol, Symbol);

    aunt(x, y) <- sister(p, y), parent(x, p);
    aunt(x, y) <- parnet(x, y);
    aunt(x, y) <- parent(x, y, y);

    query great_aunts(x) = parent(x, p), aunt(p, a);
}

#[derive(Clone, Debug, Default)]
struct Application {
    family: Family,
}

impl Family {
    fn count_aunts(&mut self) -> Result<usize, allog::Error> {
        Ok(self.aunt().of("John")?.count())
    }
}

fn main() -> Result<(), allog::Error> {
    use allog::Base;

    let mut kb = Application { family: Family::new() }.family;
    kb.transaction(|kb| kb.parent().assert("John", "Mary"))?;
    for FamilyGreatAunts { p, a } in kb.great_aunts("John")? {
        println!("{p} {a} {}", kb.count_aunts()?);
    }
    Ok(())
}
