//! Cutting a stream into chunks of whole lines, which threads can parse apart.
//!
//! Whether a lone CR ends a line is decided once, by the start of the file. Quotes are unknown
//! here, so a file that may have them must go through `records`.

use std::io::{self, Read};

use super::Fault;
use super::decode::Source;

/// Small enough to stay in the cache between being read, checked and parsed.
const CHUNK: usize = 1 << 17;

/// Keeps positions in a chunk within 32 bits, and a file that is not text within memory.
pub const LONGEST_LINE: usize = 1 << 28;

pub const TOO_LONG: &str = "the line is longer than 256 MiB";
pub const MIXED_ENDS: &str = "the line ends change from CR to LF here";

#[derive(Clone, Copy, PartialEq, Eq)]
enum LineEnds {
    Unknown,
    /// LF or CRLF. Any other CR is part of a symbol, as it is for Soufflé.
    Feeds,
    /// The first chunk has CRs and no LF.
    Returns,
}

pub struct Chunks {
    source: Source,
    line_ends: LineEnds,
    /// The start of the line that the last chunk would have cut.
    rest: Vec<u8>,
    ended: bool,
}

impl Chunks {
    pub fn new(source: Source) -> Self {
        Self { source, line_ends: LineEnds::Unknown, rest: Vec::new(), ended: false }
    }

    /// The next lines, each ending in LF, or `None` at the end of the file. It takes the memory of
    /// `buffer`.
    ///
    /// The cuts depend on the text alone, not on how much each read returns.
    pub fn next(&mut self, buffer: &mut Vec<u8>) -> Result<Option<Vec<u8>>, Fault> {
        if self.ended {
            return Ok(None);
        }
        let (mut bytes, mut filled) = (std::mem::take(buffer), self.rest.len());
        loop {
            let start = filled;
            if bytes.is_empty() {
                // Fresh zeroed memory takes no room until a file is long enough to reach it.
                bytes = vec![0; start + CHUNK];
            }
            bytes.resize(start + CHUNK, 0);
            bytes[..self.rest.len()].copy_from_slice(&self.rest);
            self.rest.clear();
            filled += self.read(&mut bytes[start..])?;
            bytes.truncate(filled);
            if let Err(at) = self.unify_line_ends(&mut bytes, start) {
                return Err(Fault::at(&bytes[..at], MIXED_ENDS));
            }
            if self.ended {
                if bytes.last().is_some_and(|&last| last != b'\n') {
                    bytes.push(b'\n');
                }
                break;
            }
            if let Some(last) = bytes[start..].iter().rposition(|&byte| byte == b'\n') {
                self.rest.extend(bytes.drain(start + last + 1..));
                break;
            }
            if filled > LONGEST_LINE {
                return Err(Fault::at(&[], TOO_LONG));
            }
        }
        Ok((!bytes.is_empty()).then_some(bytes))
    }

    /// Fills `buffer` unless the source ends.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !self.ended {
            match self.source.read(&mut buffer[filled..]) {
                Ok(0) => self.ended = true,
                Ok(more) => filled += more,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    /// Turns CR into LF where that is the line end, or gives the position of an LF among them.
    fn unify_line_ends(&mut self, bytes: &mut [u8], mut start: usize) -> Result<(), usize> {
        if self.line_ends == LineEnds::Unknown {
            // A CR at the very end may yet be followed by its LF, so it is judged next time.
            start = start.saturating_sub(1);
            let judged = &bytes[start..bytes.len() - usize::from(!self.ended)];
            if bytes[start..].contains(&b'\n') {
                self.line_ends = LineEnds::Feeds;
            } else if judged.contains(&b'\r') {
                self.line_ends = LineEnds::Returns;
            }
        }
        if self.line_ends == LineEnds::Returns {
            for (at, byte) in bytes.iter_mut().enumerate().skip(start) {
                match *byte {
                    b'\n' => return Err(at),
                    b'\r' => *byte = b'\n',
                    _ => {}
                }
            }
        }
        Ok(())
    }
}
