//! One vector that holds all slots of an index, with a free list for each size of block. It never
//! shrinks, so an index keeps the memory of its largest state.

/// The sizes of blocks go 2, 3, 4, 6, 8, 12 and so on, so a third of a block at most is spare.
fn class_of(cells: usize) -> usize {
    let below = cells.max(2) - 1;
    let power = below.ilog2() as usize;
    if power == 0 { 0 } else { 2 * power - 1 + (below >> (power - 1) & 1) }
}

fn size_of_class(class: usize) -> usize {
    (2 + class % 2) << (class / 2)
}

/// The size of the block that [`Arena::allocate`] gives for `cells`.
#[inline]
pub(super) fn capacity(cells: usize) -> usize {
    size_of_class(class_of(cells))
}

#[derive(Clone, Default)]
pub(super) struct Arena {
    pub cells: Vec<u32>,
    /// For each size, a linked list of free blocks. A link is a position plus one.
    free: Vec<u32>,
}

impl Arena {
    pub fn of(cells: Vec<u32>) -> Self {
        Self { cells, free: Vec::new() }
    }

    /// Where the next block goes if none is reused.
    #[inline]
    pub fn end(&self) -> u32 {
        u32::try_from(self.cells.len()).expect("an index of over 2^32 cells")
    }

    /// A block with arbitrary contents.
    pub fn allocate(&mut self, cells: usize) -> u32 {
        let class = class_of(cells);
        if let Some(next @ 1..) = self.free.get_mut(class) {
            let at = *next - 1;
            *next = self.cells[at as usize];
            return at;
        }
        let at = self.end();
        self.cells.resize(at as usize + size_of_class(class), 0);
        at
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.free.clear();
    }

    /// Takes back a block of two or more cells.
    pub fn release(&mut self, at: u32, capacity: usize) {
        let class = class_of(capacity + 1) - 1;
        if self.free.len() <= class {
            self.free.resize(class + 1, 0);
        }
        self.cells[at as usize] = std::mem::replace(&mut self.free[class], at + 1);
    }
}

#[test]
fn a_block_is_the_smallest_that_fits() {
    assert_eq!([1, 2, 3, 4, 5, 6, 7, 8, 9, 13].map(capacity), [2, 2, 3, 4, 6, 6, 8, 8, 12, 16]);
}
