//! Recognising the encoding of a file, and reading it as UTF-8.

use std::io::{self, Cursor, Read};

pub type Source = Box<dyn Read + Send>;

/// The text of `source` without a byte-order mark, turned into UTF-8 if it is UTF-16.
///
/// Nothing is validated here. Faults come out as invalid UTF-8, for a caller that knows the line.
pub fn decode(mut source: Source) -> io::Result<Source> {
    let mut head = Vec::with_capacity(1024);
    source.by_ref().take(1024).read_to_end(&mut head)?;
    let refuse = |cause: &str| Err(io::Error::other(cause));
    let (mark, unit): (u64, Option<ReadUnit>) = match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return refuse("it is in UTF-32; save it as UTF-8");
        }
        [0x1f, 0x8b, ..] => return refuse("it is compressed with gzip; unpack it first"),
        [b'P', b'K', 3, 4, ..] => {
            return refuse("it is a workbook or a zip archive; save it as tab-separated text");
        }
        [0xef, 0xbb, 0xbf, ..] => (3, None),
        [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
        [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
        _ => (0, unmarked_utf16(&head)),
    };
    let mut head = Cursor::new(head);
    head.set_position(mark);
    let source = Box::new(head.chain(source));
    Ok(match unit {
        None => source,
        Some(unit) => Box::new(Utf16 { source, unit, raw: Vec::new(), text: Cursor::default() }),
    })
}

type ReadUnit = fn([u8; 2]) -> u16;

/// Text in UTF-8 has no zero bytes. In UTF-16 each tab, line end and digit has one, on one side.
fn unmarked_utf16(head: &[u8]) -> Option<ReadUnit> {
    let count = |unit: ReadUnit| {
        let units = head.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
        units.filter(|unit| matches!(unit, 0x09 | 0x0a | 0x0d | 0x20..0x7f)).count()
    };
    let (little, big) = (count(u16::from_le_bytes), count(u16::from_be_bytes));
    // One stray zero in a long file is not evidence.
    if little.max(big) < (head.len() / 32).max(2) {
        return None;
    }
    Some(if little > big { u16::from_le_bytes } else { u16::from_be_bytes })
}

struct Utf16 {
    source: Source,
    unit: ReadUnit,
    /// What was read and is not yet a whole character.
    raw: Vec<u8>,
    text: Cursor<Vec<u8>>,
}

impl Utf16 {
    /// Never part of UTF-8.
    const INVALID: u8 = 0xff;

    fn refill(&mut self) -> io::Result<()> {
        const STEP: usize = 1 << 16;
        let ended = self.source.by_ref().take(STEP as u64).read_to_end(&mut self.raw)? < STEP;
        let pairs = self.raw.chunks_exact(2);
        let mut units: Vec<u16> = pairs.map(|pair| (self.unit)([pair[0], pair[1]])).collect();
        units.pop_if(|unit| !ended && (0xd800..0xdc00).contains(unit));
        self.raw.drain(..units.len() * 2);
        let mut text = Vec::with_capacity(units.len());
        for c in char::decode_utf16(units) {
            match c {
                Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => text.push(Self::INVALID),
            }
        }
        if ended && self.raw.pop().is_some() {
            text.push(Self::INVALID);
        }
        self.text = Cursor::new(text);
        Ok(())
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.refill()?;
        }
        self.text.read(buffer)
    }
}
