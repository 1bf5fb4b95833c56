//! A relation sorted by value.
//!
//! Each frame is replaced by the rank of its value. Rows are then dealt into one group for each
//! value of the first column, and the groups, which are small, are sorted as integers.

use std::io::{self, Write};

use allog::__private::{Engine, Facts, Frame, Type};

use super::dictionary::{Dictionary, Spelling};
use crate::console::{Failure, excerpt};
use crate::sort;
use crate::value::Codec;

/// How many bytes are written at a time.
const BUFFER: usize = 1 << 17;

/// How many cells are taken at a time. A loop that only looks them up has its cache misses overlap.
const BLOCK: usize = 1 << 10;

pub struct Table {
    rows: usize,
    dictionaries: Vec<Dictionary>,
    /// The dictionary of each column. The first column has the first.
    columns: Vec<usize>,
    /// For each rank of the first column, the row at which its group ends.
    ends: Vec<usize>,
    /// The ranks of the other columns, row by row.
    rest: Vec<u32>,
}

impl Table {
    /// Reads a relation, unless one of its values would not read back from a file.
    pub fn new(engine: &mut Engine, relation: usize) -> Result<Self, Failure> {
        let schema = engine.schema();
        let mut codecs: Vec<Codec> = Vec::new();
        let mut columns = Vec::new();
        for codec in Codec::of_relation(schema, relation) {
            let known = codecs.iter().position(|&other| other == codec);
            columns.push(known.unwrap_or(codecs.len()));
            codecs.extend(known.is_none().then_some(codec));
        }
        let mut facts = engine.scan(relation)?;
        let (dictionaries, ends, rest) = (Vec::new(), Vec::new(), Vec::new());
        let mut table = Self { rows: facts.remaining(), dictionaries, columns, ends, rest };
        if table.columns.is_empty() || table.rows == 0 {
            return Ok(table);
        }

        // By frame: at first whether it is used, and then its rank.
        let end = |codec: &Codec| facts.frames().end(&schema.domains[codec.domain]);
        let mut ranks: Vec<Vec<u32>> = codecs.iter().map(|codec| vec![0; end(codec)]).collect();
        let mut group_sizes = vec![0usize; ranks[0].len()];
        let (mut block, arity) = (Vec::new(), table.columns.len());
        while next_block(&mut facts, &mut block) {
            block.iter().step_by(arity).for_each(|&frame| group_sizes[frame as usize] += 1);
            for (column, &dictionary) in table.columns.iter().enumerate() {
                let ranks = &mut ranks[dictionary];
                block[column..].iter().step_by(arity).for_each(|&frame| ranks[frame as usize] = 1);
            }
        }
        for (&codec, ranks) in codecs.iter().zip(&mut ranks) {
            let used = (0..).zip(&*ranks).filter_map(|(frame, &used)| (used == 1).then_some(frame));
            let dictionary = Dictionary::new(codec, engine.frames(), used.collect());
            (0..).zip(&dictionary.sorted).for_each(|(rank, &frame)| ranks[frame as usize] = rank);
            table.dictionaries.push(dictionary);
        }

        // Each group's end starts at its beginning, and moves as rows are dealt to it.
        let mut start = 0;
        for &frame in &table.dictionaries[0].sorted {
            table.ends.push(start);
            start += group_sizes[frame as usize];
        }
        drop(group_sizes);
        let width = arity - 1;
        table.rest = vec![0; table.rows * width];
        let mut facts = engine.scan(relation)?;
        while next_block(&mut facts, &mut block) {
            for (column, &dictionary) in table.columns.iter().enumerate() {
                let cells = block[column..].iter_mut().step_by(arity);
                cells.for_each(|cell| *cell = ranks[dictionary][*cell as usize]);
            }
            for row in block.chunks(arity) {
                let end = &mut table.ends[row[0] as usize];
                let cells = table.rest[*end * width..].iter_mut();
                row[1..].iter().zip(cells).for_each(|(&rank, cell)| *cell = rank);
                *end += 1;
            }
        }

        if let Some((text, cause)) = table.unreadable(&codecs) {
            let (name, text) = (schema.relations[relation].name, String::from_utf8_lossy(text));
            return Err(Failure::Fault(format!(
                "cannot write `{name}`: `{}` would not read back, because {cause}",
                excerpt(&text)
            )));
        }
        Ok(table)
    }

    /// A text that the reader would take for something else, and why.
    fn unreadable(&self, codecs: &[Codec]) -> Option<(&[u8], &'static str)> {
        let mut has_final_return = false;
        for (dictionary, codec) in self.dictionaries.iter().zip(codecs) {
            if !matches!(codec.ty, Type::Symbol | Type::Char | Type::Rust) {
                continue;
            }
            for text in (0..dictionary.sorted.len()).map(|rank| dictionary.text(rank as u32)) {
                match text.iter().find(|byte| matches!(byte, b'\t' | b'\n' | 0)) {
                    Some(b'\t') => return Some((text, "a tab separates columns")),
                    Some(b'\n') => return Some((text, "a line feed ends a row")),
                    Some(_) => return Some((text, "zero bytes are the sign of UTF-16")),
                    None => has_final_return |= text.ends_with(b"\r"),
                }
            }
        }
        let mut firsts = self.groups().map(|(rank, _)| self.dictionaries[0].text(rank));
        if let Some(text) = firsts.next().filter(|text| text.starts_with("\u{feff}".as_bytes())) {
            return Some((text, "it would start the file with a byte-order mark"));
        }
        if !has_final_return {
            return None;
        }
        let width = self.columns.len() - 1;
        let lasts: Vec<u32> = match width {
            0 => self.groups().map(|(rank, _)| rank).collect(),
            _ => self.rest.chunks(width).map(|row| row[width - 1]).collect(),
        };
        let mut lasts = lasts.iter().map(|&rank| self.dictionaries[self.columns[width]].text(rank));
        let text = lasts.find(|text| text.ends_with(b"\r"))?;
        Some((text, "a carriage return in the last column is part of the line end"))
    }

    /// The rank and the rows of each group that has any.
    fn groups(&self) -> impl Iterator<Item = (u32, std::ops::Range<usize>)> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        let rows = starts.zip(&self.ends).map(|(start, &end)| start..end);
        (0..).zip(rows).filter(|(_, rows)| !rows.is_empty())
    }

    /// Writes the rows in order.
    pub fn write(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.rows == 0 {
            return Ok(());
        }
        let Some(width) = self.columns.len().checked_sub(1) else { return out.write_all(b"()\n") };
        let mut rest = std::mem::take(&mut self.rest);
        let (mut block, mut buffer) = (Vec::new(), Vec::with_capacity(BUFFER * 2));
        for (first, rows) in self.groups() {
            let cells = &mut rest[rows.start * width..rows.end * width];
            sort_rows(cells, width);
            for row in 0..rows.len() {
                block.push(first);
                cells[row * width..][..width].iter().for_each(|&rank| block.push(rank));
                if block.len() >= BLOCK {
                    self.spell(&block, &mut buffer);
                    block.clear();
                }
                if buffer.len() >= BUFFER {
                    out.write_all(&buffer)?;
                    buffer.clear();
                }
            }
        }
        self.rest = rest;
        self.spell(&block, &mut buffer);
        out.write_all(&buffer)
    }

    /// Appends the lines of rows of ranks.
    fn spell(&self, ranks: &[u32], buffer: &mut Vec<u8>) {
        let columns: Vec<_> = self.columns.iter().map(|&it| &self.dictionaries[it]).collect();
        let cells = ranks.iter().zip(columns.iter().cycle());
        let spellings: Vec<Spelling> =
            cells.map(|(&rank, it)| it.spellings[rank as usize]).collect();
        for row in spellings.chunks(columns.len()) {
            for (spelling, dictionary) in row.iter().zip(&columns) {
                dictionary.append(spelling, buffer);
                buffer.push(b'\t');
            }
            buffer.pop();
            buffer.push(b'\n');
        }
    }
}

/// Replaces `block` with the next rows, if there are any.
fn next_block(facts: &mut Facts<'_>, block: &mut Vec<Frame>) -> bool {
    block.clear();
    while block.len() < BLOCK
        && let Some(row) = facts.next_row()
    {
        row.iter().for_each(|&frame| block.push(frame));
    }
    !block.is_empty()
}

fn sort_rows(cells: &mut [u32], width: usize) {
    match width {
        _ if cells.len() <= width => {}
        1 => cells.sort_unstable(),
        2 => {
            let (pairs, _) = cells.as_chunks_mut();
            pairs.sort_unstable_by_key(|&[high, low]| u64::from(high) << 32 | u64::from(low));
        }
        _ => {
            let row = |number: usize| &cells[number * width..][..width];
            let order =
                sort::positions(cells.len() / width, &|left, right| row(left).cmp(row(right)));
            let sorted: Vec<u32> = order.into_iter().flat_map(row).copied().collect();
            cells.copy_from_slice(&sorted);
        }
    }
}
