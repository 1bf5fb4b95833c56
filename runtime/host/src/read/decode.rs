//! Recognising the compression and the encoding of a file by its first bytes, and reading it as
//! UTF-8.
//!
//! UTF-16 without a byte-order mark is guessed from its zero bytes. A legacy code page is never
//! guessed: it fails as invalid UTF-8, unless an option names it.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use super::gzip::{self, Trailer, Unpacked};

pub type Source = Box<dyn Read + Send>;

/// Never part of UTF-8.
const INVALID: u8 = 0xff;

/// How much is turned into UTF-8 at a time.
const STEP: usize = 1 << 16;

pub struct Text {
    pub source: Source,
    /// It had a byte-order mark, or was not in UTF-8.
    pub is_marked: bool,
    pub trailer: Trailer,
}

/// The text of `source`, unpacked, in UTF-8 and without a byte-order mark. Such a mark overrules
/// `encoding`.
///
/// Nothing is validated here. Faults come out as invalid UTF-8, for a caller that knows the line.
pub fn decode(source: Source, encoding: Option<&str>) -> io::Result<Text> {
    decode_with(source, encoding, Trailer::default())
}

/// The text of a file that is not opened until it is read, since a process can have few open.
pub fn deferred(path: PathBuf, encoding: Option<&'static str>, trailer: Trailer) -> Source {
    Box::new(Deferred { path, encoding, trailer, text: None })
}

struct Deferred {
    path: PathBuf,
    encoding: Option<&'static str>,
    trailer: Trailer,
    text: Option<Source>,
}

impl Read for Deferred {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let text = match self.text.take() {
            Some(text) => text,
            None => {
                let file = Box::new(File::open(&self.path)?);
                decode_with(file, self.encoding, self.trailer.clone())?.source
            }
        };
        self.text.insert(text).read(buffer)
    }
}

fn decode_with(mut source: Source, encoding: Option<&str>, trailer: Trailer) -> io::Result<Text> {
    let mut head = read_head(&mut source)?;
    if head.starts_with(&gzip::MAGIC) {
        source = Box::new(Unpacked::new(Cursor::new(head).chain(source), trailer.clone()));
        head = read_head(&mut source)?;
    }
    if let Some(cause) = other_kind_of_file(&head) {
        return Err(io::Error::other(cause));
    }
    let (mark, convert) = match (&head[..], encoding) {
        ([0xef, 0xbb, 0xbf, ..], _) => (3, None),
        ([0xff, 0xfe, ..], _) => (2, Some(utf16(u16::from_le_bytes))),
        ([0xfe, 0xff, ..], _) => (2, Some(utf16(u16::from_be_bytes))),
        (_, Some(name)) => (0, Some(named(name)?)),
        (_, None) => (0, unmarked_utf16(&head).map(utf16)),
    };
    let is_marked = mark > 0 || convert.is_some();
    let mut head = Cursor::new(head);
    head.set_position(mark);
    let mut source: Source = Box::new(head.chain(source));
    if let Some(convert) = convert {
        let (raw, text) = Default::default();
        source = Box::new(Converted { source, convert, raw, text, ended: false });
    }
    Ok(Text { source, is_marked, trailer })
}

fn read_head(source: &mut Source) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(1024);
    source.by_ref().take(1024).read_to_end(&mut head).map(|_| head)
}

fn other_kind_of_file(head: &[u8]) -> Option<&'static str> {
    Some(match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "it is in UTF-32; save it as UTF-8",
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "it is a workbook or a zip archive; save it as CSV"
        }
        _ if head.starts_with(b"SQLite format 3\0") => {
            "it is an SQLite database; give the option `IO=sqlite`"
        }
        _ => return None,
    })
}

/// Whether a file that starts with this UTF-8, and has no zero bytes, is read as it is.
pub fn is_taken_for_text(head: &str) -> bool {
    !head.starts_with('\u{feff}') && other_kind_of_file(head.as_bytes()).is_none()
}

/// Takes the whole characters out of some bytes, and returns them in UTF-8. The flag says that the
/// file has ended, so that a part of a character is a fault.
type Convert = Box<dyn FnMut(&mut Vec<u8>, bool) -> Vec<u8> + Send>;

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

fn utf16(unit: ReadUnit) -> Convert {
    Box::new(move |raw, ended| {
        let pairs = raw.chunks_exact(2);
        let mut units: Vec<u16> = pairs.map(|pair| unit([pair[0], pair[1]])).collect();
        units.pop_if(|unit| !ended && (0xd800..0xdc00).contains(unit));
        raw.drain(..units.len() * 2);
        let mut text = Vec::with_capacity(units.len());
        for c in char::decode_utf16(units) {
            match c {
                Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => text.push(INVALID),
            }
        }
        if ended && raw.pop().is_some() {
            text.push(INVALID);
        }
        text
    })
}

#[cfg(feature = "encodings")]
fn named(name: &str) -> io::Result<Convert> {
    use encoding_rs::{DecoderResult, Encoding};

    let spellings = [name.into(), name.replace(['-', '_'], ""), name.replace("cp", "ms")];
    let known = |name: &String| Encoding::for_label_no_replacement(name.as_bytes());
    let encoding = spellings.iter().find_map(known).ok_or_else(|| {
        let help = "use a name that browsers know, such as `windows-1252` or `shift_jis`";
        io::Error::other(format!("the encoding `{name}` is unknown\n  = help: {help}"))
    })?;
    let mut decoder = encoding.new_decoder_without_bom_handling();
    Ok(Box::new(move |raw, ended| {
        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        let mut text = vec![0; room.expect("a step is small")];
        let (outcome, _, length) =
            decoder.decode_to_utf8_without_replacement(raw, &mut text, ended);
        raw.clear();
        text.truncate(length);
        text.extend((outcome != DecoderResult::InputEmpty).then_some(INVALID));
        text
    }))
}

#[cfg(not(feature = "encodings"))]
fn named(_: &str) -> io::Result<Convert> {
    Err(crate::console::left_out("encodings"))
}

struct Converted {
    source: Source,
    convert: Convert,
    /// What was read and is not yet a whole character.
    raw: Vec<u8>,
    text: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for Converted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64 && !self.ended {
            self.ended = self.source.by_ref().take(STEP as u64).read_to_end(&mut self.raw)? < STEP;
            self.text = Cursor::new((self.convert)(&mut self.raw, self.ended));
        }
        self.text.read(buffer)
    }
}
