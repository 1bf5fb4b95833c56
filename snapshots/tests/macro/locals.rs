// A rule that names a local variable is told of parameters, and no use of the type adds an error.

fn main() {
    let (limit, home) = (5, 'a');
    allog::rules! {
        struct Trips<N: Clone + Eq + std::hash::Hash>;
        relation road(N, N, u32);
        relation near(N);
        near(y) :- road(_, y, n), n < limit;
        near(y) <- road(home, y, _);
        near(home);
    }
    Trips::<char>::new().road().assert(home, 'b', limit).unwrap();

    allog::rules! {
        struct Borrowed<'a> { table: &'a [u32] }
    }
    Borrowed::new(&[1]);
}
