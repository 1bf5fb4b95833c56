//! The names of the frames that `some` and `the` make.
//!
//! A name is `stem(values)#digest`. Where the values can be read back from it, the digest is the 8
//! digits that stand for the rule. Otherwise they are abridged, and 32 digits stand for the rule
//! and the values together. Saved bases hold these names, so the scheme must never change.

#![allow(deprecated, reason = "`SipHasher` is the one hasher whose algorithm std has fixed")]

use std::fmt::{Debug, Display};
use std::hash::{Hash, Hasher, SipHasher};

/// How many characters of the values a name shows.
const SHOWN: usize = 48;
/// Not a comma, so that a name can stand unquoted in a file.
const SEPARATOR: char = '/';

/// The name for a label, `stem#digest`, and some values.
#[doc(hidden)]
#[macro_export]
macro_rules! __new_frame {
    ($label:literal) => { $label };
    ($label:literal $(, $value:expr)+ $(,)?) => {{
        use $crate::naming::*;
        let mut name = FrameName::new($label);
        $((&&&FramePart(&$value)).add_to_frame_name(&mut name);)+
        name.into_symbol()
    }};
}

/// Ends the operation, because `the` has found these frames.
#[doc(hidden)]
#[macro_export]
macro_rules! __several_frames {
    ($($frame:expr),*) => {
        $crate::naming::several_frames(($(&$frame),*))?
    };
}

/// Always fails.
pub fn several_frames<T>(_frames: T) -> allog_core::meter::Flow {
    Err(allog_core::meter::Stop::SeveralFrames)
}

/// A name that is being put together.
pub struct FrameName {
    label: &'static str,
    shown: Vec<String>,
    is_exact: bool,
    digest: Digest,
}

impl FrameName {
    /// One without values.
    pub fn new(label: &'static str) -> Self {
        let mut digest = Digest([1, 2].map(|key| SipHasher::new_with_keys(key, 0)));
        digest.write_text(label);
        Self { label, shown: Vec::new(), is_exact: true, digest }
    }

    fn show(&mut self, text: &str) {
        // The digest of a frame that was made earlier would crowd out the rest.
        let is_digest =
            |end: &str| matches!(end.len(), 8 | 32) && end.bytes().all(|it| it.is_ascii_hexdigit());
        let short = text.rsplit_once('#').filter(|(_, end)| is_digest(end)).map_or(text, |it| it.0);
        let is_awkward = |c: char| c.is_control() || "\"\\,".contains(c);
        let shown: String =
            short.chars().take(SHOWN + 1).map(|c| if is_awkward(c) { '_' } else { c }).collect();
        self.is_exact &= shown == text && !text.contains(SEPARATOR);
        self.shown.push(shown);
    }

    /// The finished name.
    pub fn into_symbol(self) -> String {
        let (stem, rule) = self.label.rsplit_once('#').unwrap_or((self.label, ""));
        let mut values = self.shown.join(SEPARATOR.encode_utf8(&mut [0; 4]));
        match values.char_indices().nth(SHOWN) {
            Some((end, _)) => values.replace_range(end.., ".."),
            None if self.is_exact => return format!("{stem}({values})#{rule}"),
            None => {}
        }
        let [high, low] = self.digest.0.map(|half| half.finish());
        format!("{stem}({values})#{high:016x}{low:016x}")
    }
}

/// 128 bits that do not depend on the width of a `usize`.
struct Digest([SipHasher; 2]);

impl Digest {
    fn write_text(&mut self, text: &str) {
        self.write(&(text.len() as u64).to_le_bytes());
        self.write(text.as_bytes());
    }
}

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0.iter_mut().for_each(|half| half.write(bytes));
    }

    fn write_usize(&mut self, number: usize) {
        self.write_u64(number as u64);
    }

    fn write_isize(&mut self, number: isize) {
        self.write_i64(number as i64);
    }

    fn finish(&self) -> u64 {
        self.0[0].finish()
    }
}

/// One value. Method lookup takes the first of the three traits below that its type allows.
pub struct FramePart<'a, T>(pub &'a T);

/// A type whose values all print differently.
pub trait PrintsExactly: Display {}

macro_rules! print_exactly {
    ($($ty:ty),*) => { $(impl PrintsExactly for $ty {})* };
}
print_exactly!(&str, String, bool, char, f64, i8, i16, i32, i64, i128, isize);
print_exactly!(u8, u16, u32, u64, u128, usize);

/// The value is its text.
pub trait ExactFramePart {
    /// Adds the value.
    fn add_to_frame_name(&self, name: &mut FrameName);
}

impl<T: PrintsExactly> ExactFramePart for &&FramePart<'_, T> {
    fn add_to_frame_name(&self, name: &mut FrameName) {
        let text = self.0.to_string();
        name.digest.write_text(&text);
        name.show(&text);
    }
}

/// The value is its hash, and can be shown.
pub trait ShownFramePart {
    /// Adds the value.
    fn add_to_frame_name(&self, name: &mut FrameName);
}

impl<T: Hash + Debug> ShownFramePart for &FramePart<'_, T> {
    fn add_to_frame_name(&self, name: &mut FrameName) {
        self.0.hash(&mut name.digest);
        name.show(&format!("{:?}", self.0).replace(", ", " ").replace('"', "'"));
        name.is_exact = false;
    }
}

/// The value is its hash.
pub trait OpaqueFramePart {
    /// Adds the value.
    fn add_to_frame_name(&self, name: &mut FrameName);
}

impl<T: Hash> OpaqueFramePart for FramePart<'_, T> {
    fn add_to_frame_name(&self, name: &mut FrameName) {
        self.0.hash(&mut name.digest);
        name.show("_");
        name.is_exact = false;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn plain_values_are_shown_whole() {
        assert_eq!(
            __new_frame!("gift#0badcafe", "Ann", -3_i64, true),
            "gift(Ann/-3/true)#0badcafe"
        );
        assert_eq!(__new_frame!("king#0badcafe"), "king#0badcafe");
    }

    #[test]
    fn other_values_are_abridged_and_the_digest_never_changes() {
        #[derive(Hash)]
        struct Secret(u8);
        assert_eq!(
            __new_frame!("y#0badcafe", "a\tb", "x(c)#0badcafe"),
            "y(a_b/x(c))#c13109d3d0691cb64b6124baa993be4a"
        );
        assert!(__new_frame!("y#0badcafe", Some("a"), Secret(1)).starts_with("y(Some('a')/_)#"));
        assert_ne!(__new_frame!("y#0badcafe", Secret(1)), __new_frame!("y#0badcafe", Secret(2)));
    }

    #[test]
    fn different_values_get_different_names() {
        let long = "é".repeat(60);
        let texts = ["", "a", "/", "a/", "/a", "_", ",", "\"", "a#0badcafe", &long, &long[2..]];
        let pairs = texts.iter().flat_map(|a| texts.map(|b| __new_frame!("y#0badcafe", *a, b)));
        assert_eq!(BTreeSet::from_iter(pairs).len(), texts.len().pow(2));
    }

    #[test]
    fn a_name_made_from_names_stays_short() {
        let next = |name: &String| Some(__new_frame!("mother#0badcafe", name.as_str()));
        let line = BTreeSet::from_iter(std::iter::successors(Some("Ann".into()), next).take(500));
        assert_eq!(line.len(), 500);
        assert!(line.iter().all(|name| name.len() <= 91));
    }
}
