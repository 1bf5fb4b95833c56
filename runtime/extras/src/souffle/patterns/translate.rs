//! Rewrites a pattern of C++ in the syntax of fancy-regex.
//!
//! The two give different meanings to much of the same text: `\h`, `\<`, `[a&&b]`, `a*+`. So
//! nothing is passed through. Whatever matches one byte is written as an explicit set of bytes.

use super::brackets::{self, ByteSet, Item};

/// The pattern, anchored at both ends. `None` if it is invalid.
pub fn whole_text(mut pattern: &[u8]) -> Option<String> {
    let mut translation = Translation::default();
    while let Some(&byte) = pattern.split_off_first() {
        match byte {
            b'(' => translation.open(&mut pattern)?,
            b')' => translation.close()?,
            b'*' | b'+' | b'?' | b'{' => translation.repeat(&quantifier(byte, &mut pattern)?)?,
            b'|' => translation.unrepeatable("|"),
            b'^' => translation.unrepeatable(r"\A"),
            b'$' => translation.unrepeatable(r"\z"),
            b'.' => translation.atom(r"[^\n\r]"),
            b'[' => translation.atom(&brackets::bracketed(&mut pattern)?.to_string()),
            b'\\' => translation.escape(&mut pattern)?,
            _ => translation.atom(&ByteSet::from(Item::Code(byte.into())).to_string()),
        }
    }
    translation.open_groups.is_empty().then(|| format!(r"\A(?:{})\z", translation.text))
}

#[derive(Default)]
struct Translation {
    text: String,
    /// Where in `text` the thing starts that a quantifier would now repeat.
    repeatable: Option<usize>,
    /// Whether that thing ends in a quantifier already.
    is_repeated: bool,
    /// Each with its start in `text`.
    open_groups: Vec<(Group, usize)>,
    captures: usize,
}

#[derive(PartialEq)]
enum Group {
    /// With its number, from 1.
    Capture(usize),
    Plain,
    Lookahead,
}

impl Translation {
    fn atom(&mut self, text: &str) {
        (self.repeatable, self.is_repeated) = (Some(self.text.len()), false);
        self.text += text;
    }

    fn unrepeatable(&mut self, text: &str) {
        self.repeatable = None;
        self.text += text;
    }

    fn repeat(&mut self, quantifier: &str) -> Option<()> {
        let start = self.repeatable?;
        // C++ reads `a*+` as `(?:a*)+`.
        if std::mem::replace(&mut self.is_repeated, true) {
            self.text.insert_str(start, "(?:");
            self.text.push(')');
        }
        self.text += quantifier;
        Some(())
    }

    fn open(&mut self, rest: &mut &[u8]) -> Option<()> {
        let (group, text) = match rest {
            [b'?', b':', ..] => (Group::Plain, "(?:"),
            [b'?', b'=', ..] => (Group::Lookahead, "(?="),
            [b'?', b'!', ..] => (Group::Lookahead, "(?!"),
            [b'?', ..] => return None,
            _ => {
                self.captures += 1;
                (Group::Capture(self.captures), "(")
            }
        };
        *rest = &rest[text.len() - 1..];
        self.open_groups.push((group, self.text.len()));
        self.unrepeatable(text);
        Some(())
    }

    fn close(&mut self) -> Option<()> {
        let (group, start) = self.open_groups.pop()?;
        self.repeatable = (group != Group::Lookahead).then_some(start);
        self.is_repeated = false;
        // fancy-regex refuses to repeat an empty group.
        self.text += if self.text.ends_with("(?:") { "x{0})" } else { ")" };
        Some(())
    }

    fn escape(&mut self, rest: &mut &[u8]) -> Option<()> {
        match rest.first()? {
            &letter @ (b'b' | b'B') => {
                *rest = &rest[1..];
                self.unrepeatable(if letter == b'b' { r"\b" } else { r"\B" });
            }
            b'1'..=b'9' => {
                let number = number(rest)?;
                let is_open = self.open_groups.iter().any(|it| it.0 == Group::Capture(number));
                if is_open || number > self.captures {
                    return None;
                }
                self.atom(&format!(r"\k<{number}>"));
            }
            _ => self.atom(&ByteSet::from(brackets::escaped(rest)?).to_string()),
        }
        Some(())
    }
}

/// The quantifier that starts with `first`, with its `?` if it is lazy.
fn quantifier(first: u8, rest: &mut &[u8]) -> Option<String> {
    let mut text = char::from(first).to_string();
    if first == b'{' {
        let least = number(rest)?;
        text = match skip(rest, b',').then(|| number(rest)) {
            None => format!("{{{least}}}"),
            Some(None) => format!("{{{least},}}"),
            Some(Some(most)) => (least <= most).then(|| format!("{{{least},{most}}}"))?,
        };
        skip(rest, b'}').then_some(())?;
    }
    text.extend(skip(rest, b'?').then_some('?'));
    Some(text)
}

fn skip(rest: &mut &[u8], byte: u8) -> bool {
    rest.strip_prefix(&[byte]).map(|after| *rest = after).is_some()
}

/// Takes a decimal number, unless there is none or it is too large.
fn number(rest: &mut &[u8]) -> Option<usize> {
    let (digits, after) = rest.split_at(rest.iter().take_while(|it| it.is_ascii_digit()).count());
    let number: u32 = str::from_utf8(digits).ok()?.parse().ok()?;
    *rest = after;
    number.try_into().ok()
}
