// A snapshot can only be read.

use allog::Base;

allog::rules! {
    #![explain]
    pub struct Shop;
    relation price(item: Symbol, cents: u32);
}

fn main() {
    let snapshot = Shop::new().snapshot().unwrap();
    let _ = snapshot.price().assert("tea", 5);
    let _ = snapshot.price().retract("tea", 5);
    let _ = snapshot.price().assume("tea", 5);
}
