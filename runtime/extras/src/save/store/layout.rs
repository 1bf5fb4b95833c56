//! Where the parts of a journal lie, as `docs/saved-bases.md` describes it, and how a torn write is told
//! from damage.
//!
//! Stores outlive programs. A change here or in `commits` needs a new version, and every older one
//! must still open.

use std::ops::Range;

use crate::save::format::{self, crc32};

const MAGIC: &[u8; 8] = b"\x89alloj\r\n";

const VERSION: u32 = 1;

/// The length of the file's header.
pub const HEADER: usize = 16;

const RECORD_HEADER: usize = 24;

/// The body of a commit without changes. It follows the last commit of a closed store, so that
/// damage to that one is not taken for a torn write.
pub const SEAL: &[u8] = &[0];

/// What precedes the checkpoint.
pub fn header() -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    bytes.extend(crc32(&bytes).to_le_bytes());
    bytes
}

/// Ties a record to its checkpoint, so that no stale block of an older journal passes for one.
#[derive(Clone, Copy)]
pub struct Salt([u8; 4]);

/// What a record's header says.
struct Record {
    /// How many records precede it.
    number: u64,
    body: Range<usize>,
    checksum: u32,
}

impl Salt {
    /// The checksum with which a checkpoint ends.
    pub fn of(checkpoint: &[u8]) -> Self {
        Self(*checkpoint.last_chunk().expect("a saved base ends in a checksum"))
    }

    /// The last four bytes of a record's header, from the others.
    fn check(self, start: &[u8]) -> [u8; 4] {
        crc32(&[&self.0, start].concat()).to_le_bytes()
    }

    /// The record of a commit.
    pub fn record(self, number: u64, body: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(RECORD_HEADER + body.len());
        bytes.extend((body.len() as u64).to_le_bytes());
        bytes.extend(number.to_le_bytes());
        bytes.extend(crc32(body).to_le_bytes());
        bytes.extend(self.check(&bytes));
        bytes.extend(body);
        bytes
    }

    /// The record that starts at an offset, if its header is sound and it ends within the file.
    fn record_at(self, file: &[u8], offset: usize) -> Option<Record> {
        let (header, rest) = file[offset..].split_first_chunk::<RECORD_HEADER>()?;
        let length = usize::try_from(u64::from_le_bytes(*header.first_chunk()?)).ok()?;
        let (start, check) = header.split_last_chunk()?;
        if length == 0 || length > rest.len() || self.check(start) != *check {
            return None;
        }
        Some(Record {
            number: u64::from_le_bytes(*start[8..].first_chunk()?),
            body: offset + RECORD_HEADER..offset + RECORD_HEADER + length,
            checksum: u32::from_le_bytes(*start.last_chunk()?),
        })
    }
}

/// A journal that has been read.
pub struct Contents {
    bytes: Vec<u8>,
    /// Where the first record starts.
    start: usize,
    /// The bodies of the whole records, without a seal at the end.
    bodies: Vec<Range<usize>>,
    pub is_sealed: bool,
    /// Whether a part of a record follows the whole ones.
    pub is_torn: bool,
}

/// Why a journal cannot be read.
pub enum Flaw {
    /// The part that starts at this offset is damaged.
    At(usize),
    Version(u32),
}

impl Contents {
    pub fn parse(bytes: Vec<u8>) -> Result<Self, Flaw> {
        let (header, rest) = bytes.split_first_chunk::<HEADER>().ok_or(Flaw::At(0))?;
        let (checked, checksum) = header.split_at(HEADER - 4);
        let version = checked.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk);
        let version = version.filter(|_| crc32(checked).to_le_bytes() == checksum);
        match u32::from_le_bytes(*version.ok_or(Flaw::At(0))?) {
            VERSION => {}
            later => return Err(Flaw::Version(later)),
        }
        let checkpoint = format::leading(rest).ok_or(Flaw::At(HEADER))?;
        let (salt, start) = (Salt::of(checkpoint), HEADER + checkpoint.len());

        let (mut bodies, mut end) = (Vec::new(), start);
        let later = loop {
            let Some(Record { number, body, checksum }) = salt.record_at(&bytes, end) else {
                break end;
            };
            if number != bodies.len() as u64 {
                return Err(Flaw::At(end));
            } else if crc32(&bytes[body.clone()]) != checksum {
                break body.end;
            }
            end = body.end;
            bodies.push(body);
        };
        let is_torn = bytes[end..].iter().any(|&byte| byte != 0);
        // A record is begun only once the one before it is durable. One with an earlier number is
        // just a copy, in some value.
        let mut records = (later..bytes.len()).filter_map(|offset| salt.record_at(&bytes, offset));
        if is_torn && records.any(|record| record.number >= bodies.len() as u64) {
            return Err(Flaw::At(end));
        }
        let is_sealed = bodies.pop_if(|body| bytes[body.clone()] == *SEAL).is_some();
        Ok(Self { bytes, start, bodies, is_sealed, is_torn })
    }

    /// A saved base.
    pub fn checkpoint(&self) -> &[u8] {
        &self.bytes[HEADER..self.start]
    }

    /// The offset and the body of each commit.
    pub fn commits(&self) -> impl DoubleEndedIterator<Item = (usize, &[u8])> {
        self.bodies.iter().map(|body| (body.start - RECORD_HEADER, &self.bytes[body.clone()]))
    }

    /// Where the last commit ends.
    pub fn end(&self) -> usize {
        self.bodies.last().map_or(self.start, |body| body.end)
    }
}
