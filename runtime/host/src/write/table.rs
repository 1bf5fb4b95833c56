//! A relation sorted by value.
//!
//! Each frame is replaced by the rank of its value in a `dictionary`. A counting sort then deals
//! the rows into one group for each value of the first column. The groups are usually small, and
//! are sorted as integers when they are written. The table is a copy of all the other columns, at
//! four bytes a cell.

use std::io::{self, Write};

use allog::__private::{Engine, Facts, Frame, RelationId, sort_rows};

use super::dictionary::Dictionary;
use super::lines::{self, Groups};
use super::style::{Flaw, Form, Speller, Style};
use crate::console::Failure;
use crate::record::RecordTypes;
use crate::value::Codec;
use crate::{read, split};

/// How many rows are taken at a time. A loop that only looks cells up has its cache misses overlap.
const BLOCK: usize = 1 << 10;

pub struct Table {
    style: Style,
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
    pub fn new(engine: &mut Engine, relation: RelationId, style: Style) -> Result<Self, Failure> {
        let schema = engine.schema();
        let records = RecordTypes::of(&schema.relations[relation]);
        let (mut spellers, mut columns): (Vec<Speller<'_>>, _) = (Vec::new(), Vec::new());
        for (column, codec) in Codec::of_relation(schema, relation).into_iter().enumerate() {
            let record = records.column(column);
            let known = spellers.iter().position(|it| it.codec == codec && it.record == record);
            columns.push(known.unwrap_or(spellers.len()));
            spellers.extend(known.is_none().then_some(Speller { style, codec, record }));
        }
        let mut facts = Facts::new(engine.scan(relation)?);
        let (dictionaries, ends, rest) = (Vec::new(), Vec::new(), Vec::new());
        let mut table = Self { style, rows: facts.remaining(), dictionaries, columns, ends, rest };
        if table.columns.is_empty() || table.rows == 0 {
            return Ok(table);
        }

        // Indexed by frame. The first pass marks the frames in use, and then each gets its rank.
        let end = |it: &Speller<'_>| facts.frames().end(&schema.domains[it.codec.domain]);
        let mut ranks: Vec<Vec<u32>> = spellers.iter().map(|it| vec![0; end(it)]).collect();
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
        for (speller, ranks) in spellers.iter().zip(&mut ranks) {
            let used = (0..).zip(&*ranks).filter_map(|(frame, &used)| (used == 1).then_some(frame));
            let dictionary = Dictionary::new(speller, engine.frames(), used.collect());
            (0..).zip(&dictionary.sorted).for_each(|(rank, &frame)| ranks[frame as usize] = rank);
            table.dictionaries.push(dictionary);
        }

        // For each frame of the first column, the row to which its next fact goes.
        let (mut places, mut end) = (group_sizes, 0);
        for &frame in &table.dictionaries[0].sorted {
            end += std::mem::replace(&mut places[frame as usize], end);
            table.ends.push(end);
        }
        table.rest = vec![0; table.rows * width];
        let (mut facts, mut starts) = (Facts::new(engine.scan(relation)?), Vec::new());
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
        Ok(table)
    }

    /// The first text that the reader would take for something else.
    pub fn flaw(&mut self) -> Option<Flaw> {
        let style = self.style;
        let alone = self.dictionaries.iter_mut().find_map(|dictionary| dictionary.flaw.take());
        if style.is_verbatim || style.form != Form::Plain || alone.is_some() {
            return alone.filter(|_| !style.is_verbatim);
        }
        let first =
            self.dictionaries.first()?.text(self.ends.iter().position(|&end| end > 0)? as u32);
        if !style.has_header && !read::is_taken_for_text(first) {
            let cause = "a file that starts so is taken to be of another kind";
            return Some(Flaw { text: first.into(), cause });
        }
        let may_collide = self.dictionaries.iter().any(|dictionary| dictionary.may_collide);
        may_collide.then(|| self.each_row(&mut |fields| check_line(fields, style.delimiter)))?.err()
    }

    /// Visits the texts of each row, in order.
    pub fn each_row<E>(
        &mut self,
        visit: &mut dyn FnMut(&[&str]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(width) = self.columns.len().checked_sub(1) else {
            return (0..self.rows).try_for_each(|_| visit(&[]));
        };
        let (mut start, mut fields) = (0, Vec::new());
        for (rank, &end) in (0..).zip(&self.ends) {
            sort_rows(&mut self.rest[start * width..end * width], width);
            for row in std::mem::replace(&mut start, end)..end {
                let ranks =
                    [rank].into_iter().chain(self.rest[row * width..][..width].iter().copied());
                fields.clear();
                fields.extend(
                    ranks.zip(&self.columns).map(|(rank, &it)| self.dictionaries[it].text(rank)),
                );
                visit(&fields)?;
            }
        }
        Ok(())
    }

    /// Writes the rows in order, as lines.
    pub fn write(&mut self, threads: usize, out: &mut dyn Write) -> io::Result<()> {
        if self.rows == 0 {
            return Ok(());
        }
        if self.columns.is_empty() {
            return out.write_all(b"()\n");
        }
        let columns: Vec<_> = self.columns.iter().map(|&it| &self.dictionaries[it]).collect();
        let groups = Groups { rank: 0, start: 0, ends: &self.ends, rest: &mut self.rest };
        lines::write(groups, &columns, self.style.delimiter.as_bytes(), threads, out)
    }
}

/// Cuts a line as the reader would.
fn check_line(fields: &[&str], delimiter: &str) -> Result<(), Flaw> {
    /// The reader looks only so far for an LF, and takes a CR for the line end if it finds none.
    const SHORT: usize = 1 << 15;
    let line = fields.join(delimiter);
    let moved = fields.iter().zip(split::fields(&line, delimiter)).find(|(it, read)| *it != read);
    let (text, cause) = match moved {
        Some((text, _)) if delimiter == "\t" => (*text, "a tab separates columns"),
        Some((text, _)) => (*text, "the delimiter would be found in another place"),
        None if line.ends_with('\r') || line.len() > SHORT && line.contains('\r') => {
            let text = fields.iter().rfind(|field| field.contains('\r')).unwrap_or(&"");
            (*text, "a carriage return there is taken for a line end")
        }
        None => return Ok(()),
    };
    Err(Flaw { text: text.into(), cause })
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
