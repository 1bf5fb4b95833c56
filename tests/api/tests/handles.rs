//! What Rust lets a caller do with the handle of a relation, beyond calling its methods.

use crate::{Outcome, sorted};

allog::rules! {
    struct Shop;
    #[inverse(priced)]
    relation price(item: Symbol, cents: u64);
    relation wide(u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, Symbol);
}

impl<'a> ShopPriceRelation<'a> {
    fn cheapest(self) -> Result<Option<&'a str>, allog::Error> {
        Ok(self.scan()?.min_by_key(|&(_, cents)| cents).map(|(item, _)| item))
    }
}

#[test]
fn a_handle_is_a_type_of_the_callers_own() -> Outcome {
    fn is_shared<T: Clone + Send + Sync>(_: &T) {}

    let (mut kb, tea) = (Shop::new(), String::from("tea"));
    is_shared(&kb);
    let mut price: ShopPriceRelation<'_> = kb.price();
    assert!(ShopPriceRelation::assert(&mut price, &tea, 5_000_000_000)?);
    price.extend([(Box::<str>::from("salt"), 40)])?;
    assert_eq!(price.cheapest()?, Some("salt"));
    assert!(kb.priced().retract(40, "salt")?);
    assert_eq!(sorted(kb.priced().scan()?), [(5_000_000_000, "tea")]);
    Ok(())
}

#[test]
fn a_relation_may_have_any_number_of_columns() -> Outcome {
    let mut kb = Shop::new();
    kb.wide().assert(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, "last")?;
    assert_eq!(sorted(kb.wide().of(1)?.map(|row| (row.0, row.17))), [(2, "last")]);
    Ok(())
}
