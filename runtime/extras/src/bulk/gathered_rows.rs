//! The same as [`super::gathered`] for a slot with several columns. It notices a repeated row in a
//! bitmap while the frames are small, and in a hash table after that.

use allog_core::Frame;
use allog_core::meter::{Flow, Meter};
use allog_core::store::slots::{Form, RowSet, Slot, bit_of, word_of};

/// A larger bitmap would miss the cache more often than a hash table of one slot does.
const MOST_BITS: u32 = 24;

/// How repeats are noticed.
enum Sieve {
    /// The plan has shown that no row can be derived twice.
    Needless,
    /// The frames of a row, each cut to the bits of its column, are a position in a bitmap.
    Packed {
        bits: Vec<u32>,
        marks: Vec<u32>,
    },
    Hashed(RowSet),
}

/// A set of rows of two or more frames.
pub struct GatheredRows {
    width: usize,
    /// The first `len` rows are the set. The rest is room to write ahead.
    cells: Vec<Frame>,
    len: usize,
    sieve: Sieve,
    next: usize,
    /// How many rows it has been given, repeats included.
    pub(super) offered: usize,
}

/// The position of a row in the bitmap, if its frames are small enough.
#[inline(always)]
fn pack(bits: &[u32], row: &[Frame]) -> Option<u32> {
    let (mut position, mut excess) = (0, 0);
    for (&frame, &bits) in row.iter().zip(&bits[..row.len()]) {
        position = position << bits | frame;
        excess |= frame >> bits;
    }
    (excess == 0).then_some(position)
}

impl GatheredRows {
    pub(super) fn new(width: usize, distinct: bool) -> Self {
        let sieve = match distinct {
            true => Sieve::Needless,
            false => Sieve::Packed { bits: vec![0; width], marks: vec![0] },
        };
        Self { width, cells: Vec::new(), len: 0, sieve, next: 0, offered: 0 }
    }

    /// Adds a row.
    #[inline(always)]
    pub fn insert<const N: usize>(&mut self, row: [Frame; N]) {
        self.insert_row(&row);
    }

    #[inline(always)]
    pub(super) fn insert_row(&mut self, row: &[Frame]) {
        let is_new = match &mut self.sieve {
            Sieve::Needless => true,
            Sieve::Packed { bits, marks } => match pack(bits, row) {
                Some(position) => {
                    let word = &mut marks[word_of(position)];
                    std::mem::replace(word, *word | bit_of(position)) & bit_of(position) == 0
                }
                None => self.widen(row),
            },
            Sieve::Hashed(set) => set.insert(row).1,
        };
        let start = self.len * row.len();
        if self.cells.len() < start + row.len() {
            self.grow();
        }
        self.cells[start..][..row.len()].copy_from_slice(row);
        self.len += usize::from(is_new);
        self.offered += 1;
    }

    #[cold]
    fn grow(&mut self) {
        self.cells.resize((self.len + self.len / 4 + 16) * self.width, 0);
    }

    /// Takes in a row that does not fit the bitmap, and is therefore new.
    #[cold]
    fn widen(&mut self, new: &[Frame]) -> bool {
        let Sieve::Packed { bits, marks } = &mut self.sieve else { return true };
        for (bits, frame) in bits.iter_mut().zip(new) {
            *bits = (*bits).max(Frame::BITS - frame.leading_zeros());
        }
        let rows = self.cells[..self.len * self.width].chunks_exact(self.width).chain([new]);
        let total: u32 = bits.iter().sum();
        if total <= MOST_BITS {
            *marks = vec![0; (1usize << total).div_ceil(32)];
            rows.flat_map(|row| pack(bits, row)).for_each(|at| marks[word_of(at)] |= bit_of(at));
        } else {
            let mut set = RowSet::new(self.width);
            rows.for_each(|row| _ = set.insert(row));
            self.sieve = Sieve::Hashed(set);
        }
        true
    }

    /// The number of rows.
    #[inline]
    pub fn size(&self) -> usize {
        self.len
    }

    pub(super) fn slot(&self) -> Slot<'_> {
        Slot { cells: &self.cells[..self.len * self.width], form: Form::Loose }
    }

    pub(super) fn clear(&mut self) {
        let cells = &self.cells[..self.len * self.width];
        match &mut self.sieve {
            Sieve::Needless => {}
            Sieve::Packed { bits, marks } if self.width == 2 => {
                let positions = cells.as_chunks::<2>().0.iter().flat_map(|row| pack(bits, row));
                positions.for_each(|at| marks[word_of(at)] = 0);
            }
            Sieve::Packed { bits, marks } => {
                let positions = cells.chunks_exact(self.width).flat_map(|row| pack(bits, row));
                positions.for_each(|at| marks[word_of(at)] = 0);
            }
            Sieve::Hashed(set) => set.clear(),
        }
        (self.len, self.next) = (0, 0);
    }

    pub(super) fn resume_at(&mut self, next: usize) {
        self.next = next;
    }

    /// The next row that the running rule has not seen.
    #[inline(always)]
    pub fn next<const N: usize>(&mut self, meter: &mut Meter) -> Flow<Option<[Frame; N]>> {
        if self.next % 1024 == 1023 {
            meter.check(self.len)?;
        }
        let row = self.cells.as_chunks().0[..self.len].get(self.next).copied();
        self.next += 1;
        Ok(row)
    }
}

#[test]
fn gathered_rows_are_a_set_as_their_frames_grow() {
    let mut random = fastrand::Rng::with_seed(4);
    for width in [2, 3] {
        let mut gathered = GatheredRows::new(width, false);
        for spread in [1, 3, 3, 40, 200, 5, 1 << 20, 4] {
            let mut model: Vec<Vec<Frame>> = Vec::new();
            for _ in 0..300 {
                let row: Vec<Frame> = (0..width).map(|_| random.u32(..spread)).collect();
                gathered.insert_row(&row);
                model.extend((!model.contains(&row)).then_some(row));
            }
            assert_eq!(gathered.slot().cells, model.concat());
            gathered.clear();
        }
    }
}
