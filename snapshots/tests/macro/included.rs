allog::rules! {
    pub struct Family;
    relation parent(Symbol, Symbol);
    include "included.all";
    include "missing.all";
}

fn main() {
    Family::new().parent();
}
