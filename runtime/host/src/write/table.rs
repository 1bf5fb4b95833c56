//! A relation sorted by value.
//!
//! Each frame is replaced by the rank of its value. Rows are then dealt into one group for each
//! value of the first column, and the groups, which are small, are sorted as integers.

use std::io::{self, Write};

use allog::__private::{Engine, Facts, Frame, Type};

use super::dictionary::Dictionary;
use super::lines::{self, Groups};
use crate::console::{Failure, excerpt};
use crate::value::Codec;

/// How many rows are taken at a time. A loop that only looks cells up has its cache misses overlap.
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
        let (mut block, width) = (Block::default(), table.columns.len() - 1);
        while block.refill(&mut facts) {
            for &(frame, rows) in &block.runs {
                group_sizes[frame as usize] += rows;
                ranks[0][frame as usize] = 1;
            }
            for (at, &dictionary) in table.columns[1..].iter().enumerate() {
                let ranks = &mut ranks[dictionary][..];
                block.rest.chunks_exact(width).for_each(|row| ranks[row[at] as usize] = 1);
            }
        }
        for (&codec, ranks) in codecs.iter().zip(&mut ranks) {
            let used = (0..).zip(&*ranks).filter_map(|(frame, &used)| (used == 1).then_some(frame));
            let dictionary = Dictionary::new(codec, engine.frames(), used.collect());
            (0..).zip(&dictionary.sorted).for_each(|(rank, &frame)| ranks[frame as usize] = rank);
            table.dictionaries.push(dictionary);
        }

        // By frame: the row at which its group has room.
        let (mut places, mut end) = (group_sizes, 0);
        for &frame in &table.dictionaries[0].sorted {
            end += std::mem::replace(&mut places[frame as usize], end);
            table.ends.push(end);
        }
        table.rest = vec![0; table.rows * width];
        let (mut facts, mut starts) = (engine.scan(relation)?, Vec::new());
        while width > 0 && block.refill(&mut facts) {
            for (at, &dictionary) in table.columns[1..].iter().enumerate() {
                let (ranks, rows) = (&ranks[dictionary][..], block.rest.chunks_exact_mut(width));
                rows.for_each(|row| row[at] = ranks[row[at] as usize]);
            }
            starts.clear();
            starts.extend(block.runs.iter().map(|&(frame, rows)| {
                places[frame as usize] += rows;
                (places[frame as usize] - rows) * width
            }));
            let mut cells = block.rest.iter();
            for (&start, &(_, rows)) in starts.iter().zip(&block.runs) {
                let room = table.rest[start..start + rows * width].iter_mut();
                room.zip(&mut cells).for_each(|(cell, &rank)| *cell = rank);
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
    pub fn write(&mut self, threads: usize, out: &mut dyn Write) -> io::Result<()> {
        if self.rows == 0 {
            return Ok(());
        }
        if self.columns.is_empty() {
            return out.write_all(b"()\n");
        }
        let columns: Vec<_> = self.columns.iter().map(|&it| &self.dictionaries[it]).collect();
        let groups = Groups { rank: 0, start: 0, ends: &self.ends, rest: &mut self.rest };
        lines::write(groups, &columns, threads, out)
    }
}

/// Some rows of a relation.
#[derive(Default)]
struct Block {
    /// The first column, as frames with the number of consecutive rows that have each.
    runs: Vec<(Frame, usize)>,
    /// The other columns, row by row.
    rest: Vec<Frame>,
}

impl Block {
    /// Moves on to the next rows, if there are any.
    fn refill(&mut self, facts: &mut Facts<'_>) -> bool {
        self.runs.clear();
        self.rest.clear();
        for _ in 0..BLOCK {
            let Some([first, others @ ..]) = facts.next_row() else { break };
            match self.runs.last_mut() {
                Some((frame, rows)) if frame == first => *rows += 1,
                _ => self.runs.push((*first, 1)),
            }
            others.iter().for_each(|&frame| self.rest.push(frame));
        }
        !self.runs.is_empty()
    }
}
