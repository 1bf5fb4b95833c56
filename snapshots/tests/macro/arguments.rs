// A wrong call of a handle's method reads like any other wrong call.

allog::rules! {
    pub struct Shop;
    relation price(item: Symbol, cents: u32);
}

fn main() {
    let mut kb = Shop::new();
    let _ = kb.price().assert("tea", "cheap");
    let _ = kb.price().holds("tea");
    let _ = kb.price().added();
}
