//! Turning groups of ranks into sorted lines of text.
//!
//! The groups are cut into *slabs* of similar size. Each thread sorts and spells one slab, and the
//! texts are written in order, so the file is the same on any number of threads. A group is never
//! cut: if most rows share their first value, one thread does most of the work.

use std::io::{self, Write};

use allog::__private::{sort_rows, threads};

use super::dictionary::{Dictionary, Spelling};
use crate::cores;

/// About how many rows one thread takes at a time: enough to repay starting it.
const SLAB: usize = 1 << 15;

/// How many rows are spelt at a time. A loop that only looks cells up has its cache misses overlap.
const BLOCK: usize = 1 << 9;

/// Consecutive groups. A group is the rows that share their first value.
pub struct Groups<'a> {
    /// The rank of the first group's value.
    pub rank: usize,
    /// The number of the first group's first row.
    pub start: usize,
    /// The row at which each group ends.
    pub ends: &'a [usize],
    /// The ranks of the other columns, row by row.
    pub rest: &'a mut [u32],
}

impl<'a> Groups<'a> {
    /// Splits off the first groups, if there are any.
    fn next_slab(&mut self, width: usize) -> Option<Self> {
        let count = self.ends.partition_point(|&end| end < self.start + SLAB) + 1;
        let ends = self.ends.split_off(..count.min(self.ends.len()))?;
        let end = *ends.last()?;
        let rest = self.rest.split_off_mut(..(end - self.start) * width)?;
        let slab = Self { rank: self.rank, start: self.start, ends, rest };
        (self.rank, self.start) = (self.rank + ends.len(), end);
        Some(slab)
    }

    /// Sorts each group, and writes the lines.
    fn write(
        &mut self,
        columns: &[&Dictionary],
        delimiter: &[u8],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (width, mut start) = (columns.len() - 1, 0);
        let mut firsts = Vec::new();
        let mut lines = Lines { columns, delimiter, others: Vec::new(), text: Vec::new(), out };
        let mut written = 0;
        for (spelling, end) in columns[0].spellings[self.rank..].iter().zip(self.ends) {
            let end = end - self.start;
            sort_rows(&mut self.rest[start * width..end * width], width);
            for _ in start..end {
                firsts.push(spelling);
                if firsts.len() == BLOCK {
                    lines.add(&firsts, &self.rest[written * width..])?;
                    written += BLOCK;
                    firsts.clear();
                }
            }
            start = end;
        }
        lines.add(&firsts, &self.rest[written * width..])?;
        lines.out.write_all(&lines.text)
    }
}

/// Writes the rows in order. `columns` has the dictionary of each.
pub fn write(
    mut groups: Groups<'_>,
    columns: &[&Dictionary],
    delimiter: &[u8],
    threads: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let width = columns.len() - 1;
    let mut texts = vec![Vec::new(); cores::threads_for_files(threads) - 1];
    while let Some(mut own) = groups.next_slab(width) {
        // This thread writes its own slab while the others spell theirs.
        texts.iter_mut().for_each(Vec::clear);
        let slabs = texts.iter_mut().map_while(|text| Some((groups.next_slab(width)?, text)));
        let mut outcome = Ok(());
        let slabs = Vec::from_iter(slabs);
        let spelt = threads::some(slabs.len() + 1).beside(
            slabs,
            |(mut slab, text)| slab.write(columns, delimiter, text),
            &mut || outcome = own.write(columns, delimiter, out),
        );
        outcome.and(spelt.into_iter().try_for_each(|it| it))?;
        texts.iter().try_for_each(|text| out.write_all(text))?;
    }
    Ok(())
}

/// Text on its way out.
struct Lines<'a> {
    columns: &'a [&'a Dictionary],
    delimiter: &'a [u8],
    others: Vec<Spelling>,
    text: Vec<u8>,
    out: &'a mut dyn Write,
}

impl Lines<'_> {
    /// Adds a line for each of `firsts`, with the next ranks of `rest`.
    fn add(&mut self, firsts: &[&Spelling], rest: &[u32]) -> io::Result<()> {
        let (first_column, columns) = (self.columns[0], &self.columns[1..]);
        let rows = firsts.len();
        self.others.clear();
        for (at, column) in columns.iter().enumerate() {
            let rank = |row: usize| rest[row * columns.len() + at] as usize;
            self.others.extend((0..rows).map(|row| column.spellings[rank(row)]));
        }
        // A local vector keeps its length in a register.
        let mut text = std::mem::take(&mut self.text);
        for (row, first) in firsts.iter().enumerate() {
            first_column.append(first, &mut text);
            for (at, column) in columns.iter().enumerate() {
                match *self.delimiter {
                    [byte] => text.push(byte),
                    _ => text.extend_from_slice(self.delimiter),
                }
                column.append(&self.others[at * rows + row], &mut text);
            }
            text.push(b'\n');
        }
        if text.len() >= 1 << 17 {
            self.out.write_all(&text)?;
            text.clear();
        }
        self.text = text;
        Ok(())
    }
}
