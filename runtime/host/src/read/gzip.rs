//! Unpacking a file that turns out to be compressed.
//!
//! A gzip file is one or more members, end to end. As for zlib, and so for Soufflé, whatever
//! follows a member and does not start another ends the text. A member that is damaged is an error.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::bufread::GzDecoder;

/// The first bytes of a member.
pub const MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Tells, once the text has been read, whether more than zero padding followed it.
#[derive(Clone, Default)]
pub struct Trailer(Arc<AtomicBool>);

impl Trailer {
    pub fn was_ignored(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A stream after the bytes that were read to see whether a member starts.
type Member<R> = GzDecoder<io::Chain<&'static [u8], BufReader<R>>>;

pub struct Unpacked<R> {
    /// `None` after the last.
    member: Option<Member<R>>,
    trailer: Trailer,
}

impl<R: Read> Unpacked<R> {
    pub fn new(packed: R, trailer: Trailer) -> Self {
        Self { member: Some(GzDecoder::new([].chain(BufReader::new(packed)))), trailer }
    }

    fn next_member(&self, mut rest: BufReader<R>) -> io::Result<Option<Member<R>>> {
        let mut start = Vec::new();
        rest.by_ref().take(MAGIC.len() as u64).read_to_end(&mut start)?;
        if !start.is_empty() && MAGIC.starts_with(&start) {
            return Ok(Some(GzDecoder::new(MAGIC[..start.len()].chain(rest))));
        }
        let mut bytes = start.into_iter().map(Ok).chain(rest.bytes());
        let other = bytes.find(|byte| !matches!(byte, Ok(0))).transpose()?;
        self.trailer.0.store(other.is_some(), Ordering::Relaxed);
        Ok(None)
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let length = member.read(buffer).map_err(|error| match error.raw_os_error() {
                Some(_) => error,
                None => io::Error::other("its gzip data is damaged or cut short"),
            })?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            if let Some(ended) = self.member.take() {
                self.member = self.next_member(ended.into_inner().into_inner().1)?;
            }
        }
        Ok(0)
    }
}
