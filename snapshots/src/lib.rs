//! The tests are in `tests/`.

allog::rules! {
    /// A base of another crate, for a test that does not itself name `allog`.
    pub struct Family;
    relation parent(Symbol, Symbol);
}
