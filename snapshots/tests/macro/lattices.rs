#[derive(Clone, PartialEq, Eq, Hash)]
struct Colour(u8);

struct Mode;

allog::rules! {
    struct Paints;
    relation paint(u32, u32);
    #[lattice]
    relation mixed(u32, Colour);
    #[min]
    relation palest(u32, Colour);
    query usual() = n: u32 = Mode(p) { paint(_, p) };
}

fn main() {}
