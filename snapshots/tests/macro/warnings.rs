#![deny(warnings)]

allog::rules! {
    pub struct Family;
    relation parent(Symbol, Symbol);
    relation child(Symbol);

    child(x) <- parent(x, typo);
    #[allow(singleton)]
    child(x) <- parent(x, allowed);
}

fn main() {}
