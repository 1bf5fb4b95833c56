// rustc finds this one, and still shows the user's own token.

allog::rules! {
    pub struct Words;
    relation word(Symbol);
    relation length(Symbol, usize);

    length(w, n) <- word(w), let n = count_letters(w);
}

fn main() {}
