//! The bytes of a saved base, as `docs/saved-bases.md` describes them.
//!
//! Files outlive programs. A change here needs a new version, and every older one must still load.

use std::borrow::Cow;
use std::io::Read;
use std::sync::LazyLock;

use allog_core::store::slots::RowList;

use super::error::SaveError::{self, Damaged};

/// The first byte is not text, and the last two show if line ends were converted.
const MAGIC: &[u8; 8] = b"\x89allog\r\n";

const VERSION: u32 = 1;

/// The magic, the version and the length of the body.
const HEADER: usize = 20;

const CHECKSUM: usize = 4;

/// The facts of one relation.
pub struct Section<'a> {
    pub name: &'a str,
    pub columns: Vec<SavedColumn<'a>>,
    pub asserted: RowList,
    /// Facts that the program stated, and that were retracted.
    pub withdrawn: RowList,
}

pub struct SavedColumn<'a> {
    pub name: &'a str,
    pub ty: &'a str,
    pub values: Vec<Cow<'a, [u8]>>,
}

/// A file around the body that `fill` appends.
pub fn seal(fill: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &[0; 8]].concat();
    fill(&mut bytes);
    let length = (bytes.len() - HEADER) as u64;
    bytes[HEADER - 8..HEADER].copy_from_slice(&length.to_le_bytes());
    bytes.extend(crc32(&bytes).to_le_bytes());
    bytes
}

pub fn encode(sections: &[Section<'_>]) -> Vec<u8> {
    seal(|out| {
        put_number(out, sections.len());
        for Section { name, columns, asserted, withdrawn } in sections {
            put_bytes(out, name.as_bytes());
            put_number(out, columns.len());
            for SavedColumn { name, ty, values } in columns {
                put_bytes(out, name.as_bytes());
                put_bytes(out, ty.as_bytes());
                put_number(out, values.len());
                values.iter().for_each(|value| put_bytes(out, value));
            }
            for rows in [asserted, withdrawn] {
                put_number(out, if columns.is_empty() { rows.count.min(1) } else { rows.count });
                rows.cells.iter().for_each(|&cell| put_number(out, cell as usize));
            }
        }
    })
}

pub fn put_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len());
    out.extend_from_slice(bytes);
}

/// The version and the length of the body.
fn header(bytes: &[u8]) -> Result<(u32, u64), SaveError> {
    if bytes.iter().zip(MAGIC).any(|(byte, wanted)| byte != wanted) {
        return Err(SaveError::NotSavedBase);
    }
    let (version, rest) =
        bytes.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk).ok_or(Damaged)?;
    Ok((u32::from_le_bytes(*version), u64::from_le_bytes(*rest.first_chunk().ok_or(Damaged)?)))
}

/// Reads no further than the header promises, and makes room only for what is there.
pub fn read(mut file: impl Read) -> Result<Vec<u8>, SaveError> {
    let mut bytes = Vec::new();
    file.by_ref().take(HEADER as u64).read_to_end(&mut bytes)?;
    let (_, length) = header(&bytes)?;
    // One byte more shows whether anything follows.
    file.take(length.saturating_add(CHECKSUM as u64 + 1)).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The saved base with which some bytes start, by its header alone.
#[cfg(feature = "store")]
pub fn leading(bytes: &[u8]) -> Option<&[u8]> {
    let length = usize::try_from(header(bytes).ok()?.1).ok()?;
    bytes.get(..length.checked_add(HEADER + CHECKSUM)?)
}

pub fn decode(bytes: &[u8]) -> Result<Vec<Section<'_>>, SaveError> {
    let (version, length) = header(bytes)?;
    let (checked, checksum) = bytes.split_last_chunk::<CHECKSUM>().ok_or(Damaged)?;
    let body = checked.get(HEADER..).ok_or(Damaged)?;
    if body.len() as u64 != length || crc32(checked) != u32::from_le_bytes(*checksum) {
        return Err(Damaged);
    }
    if version != VERSION {
        return Err(SaveError::Version(version));
    }
    let mut body = Body(body);
    body.list(Body::section).filter(|_| body.0.is_empty()).ok_or(Damaged)
}

/// What is still to be read. Nothing is reserved by a count in it, and each item takes a byte at
/// least, so memory stays in proportion to the file.
pub struct Body<'a>(pub &'a [u8]);

impl<'a> Body<'a> {
    pub fn number(&mut self) -> Option<usize> {
        let mut number = 0u64;
        for shift in (0..63).step_by(7) {
            let byte = *self.0.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.number()?;
        self.0.split_off(..length)
    }

    fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.bytes()?).ok()
    }

    fn list<T>(&mut self, item: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| item(self)).collect()
    }

    fn section(&mut self) -> Option<Section<'a>> {
        let (name, columns) = (self.text()?, self.list(Self::column)?);
        Some(Section {
            name,
            asserted: self.rows(&columns)?,
            withdrawn: self.rows(&columns)?,
            columns,
        })
    }

    fn column(&mut self) -> Option<SavedColumn<'a>> {
        let (name, ty) = (self.text()?, self.text()?);
        Some(SavedColumn { name, ty, values: self.list(|body| body.bytes().map(Cow::from))? })
    }

    fn rows(&mut self, columns: &[SavedColumn<'_>]) -> Option<RowList> {
        let count = self.number().filter(|&count| count <= 1 || !columns.is_empty())?;
        let mut cells = Vec::new();
        for column in (0..count).flat_map(|_| columns) {
            cells.push(self.number().filter(|&at| at < column.values.len())?.try_into().ok()?);
        }
        Some(RowList { cells, count })
    }
}

/// The CRC-32 of zip and PNG.
pub fn crc32(bytes: &[u8]) -> u32 {
    static TABLE: LazyLock<[u32; 256]> = LazyLock::new(|| {
        let halve = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
        std::array::from_fn(|byte| (0..8).fold(byte as u32, halve))
    });
    let table = &*TABLE;
    !bytes.iter().fold(!0, |crc: u32, &byte| crc >> 8 ^ table[usize::from(crc as u8 ^ byte)])
}

#[test]
fn the_checksum_is_the_usual_one() {
    assert_eq!(crc32(b"123456789"), 0xcbf4_3926);
}
