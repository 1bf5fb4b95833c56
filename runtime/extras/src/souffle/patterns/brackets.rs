//! The parts of a pattern that match one byte: `[…]`, and escapes such as `\d` and `\x41`.
//!
//! Each function takes its part from the front of `rest`, and gives `None` if it is invalid.

use std::fmt;

/// POSIX's names of the ASCII characters, in order. A letter is its own name.
const NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK alert backspace tab newline vertical-tab \
    form-feed carriage-return SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC IS4 IS3 IS2 IS1 \
    space exclamation-mark quotation-mark number-sign dollar-sign percent-sign ampersand \
    apostrophe left-parenthesis right-parenthesis asterisk plus-sign comma hyphen period slash \
    zero one two three four five six seven eight nine colon semicolon less-than-sign equals-sign \
    greater-than-sign question-mark commercial-at A B C D E F G H I J K L M N O P Q R S T U V W X \
    Y Z left-square-bracket backslash right-square-bracket circumflex underscore grave-accent a b \
    c d e f g h i j k l m n o p q r s t u v w x y z left-curly-bracket vertical-line \
    right-curly-bracket tilde DEL";

/// It displays as a class of fancy-regex.
pub struct ByteSet(Vec<bool>);

impl ByteSet {
    fn of(has: impl Fn(u8) -> bool) -> Self {
        Self((0..=u8::MAX).map(has).collect())
    }

    fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }
}

impl fmt::Display for ByteSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes: Vec<u8> = (0..=u8::MAX).filter(|&byte| self.has(byte)).collect();
        if bytes.is_empty() {
            return f.write_str(r"[^\s\S]");
        }
        f.write_str("[")?;
        for run in bytes.chunk_by(|byte, next| next - byte == 1) {
            write!(f, r"\x{:02x}-\x{:02x}", run[0], run[run.len() - 1])?;
        }
        f.write_str("]")
    }
}

/// One thing between brackets.
pub enum Item {
    /// A character, which can be an end of a range. One above 255 matches no byte.
    Code(u32),
    Class(ByteSet),
}

impl From<Item> for ByteSet {
    fn from(item: Item) -> Self {
        match item {
            Item::Code(code) => Self::of(|byte| u32::from(byte) == code),
            Item::Class(set) => set,
        }
    }
}

/// What follows a `[`, with its `]`.
pub fn bracketed(rest: &mut &[u8]) -> Option<ByteSet> {
    let is_negated = rest.strip_prefix(b"^").map(|after| *rest = after).is_some();
    let mut set = ByteSet::of(|_| false);
    while !rest.starts_with(b"]") {
        let more = match (item(rest)?, *rest) {
            (Item::Code(low), [b'-', after @ ..]) if !after.starts_with(b"]") => {
                *rest = after;
                let Item::Code(high) = item(rest)? else { return None };
                (low <= high).then(|| ByteSet::of(|byte| (low..=high).contains(&byte.into())))?
            }
            (item, _) => item.into(),
        };
        set = ByteSet::of(|byte| set.has(byte) || more.has(byte));
    }
    *rest = &rest[1..];
    Some(ByteSet::of(|byte| set.has(byte) != is_negated))
}

fn item(rest: &mut &[u8]) -> Option<Item> {
    match (*rest.split_off_first()?, *rest) {
        (b'\\', _) => escaped(rest),
        (b'[', &[mark @ (b':' | b'=' | b'.'), ref after @ ..]) => {
            let (name, after) = after.split_at(after.iter().position(|&byte| byte == mark)?);
            *rest = after.strip_prefix(&[mark, b']'])?;
            Some(match mark {
                b':' => Item::Class(named_class(name)?),
                b'.' => Item::Code(named_byte(name)?.into()),
                // GCC's library, which Soufflé is usually built with, takes the two cases of a
                // letter to be equivalent.
                _ => {
                    let named = named_byte(name)?;
                    Item::Class(ByteSet::of(|byte| byte.eq_ignore_ascii_case(&named)))
                }
            })
        }
        (byte, _) => Some(Item::Code(byte.into())),
    }
}

/// What follows a backslash, other than a backreference or a word boundary.
pub fn escaped(rest: &mut &[u8]) -> Option<Item> {
    let letter = *rest.split_off_first()?;
    let mut hexadecimal = |length: usize| {
        let mut digits = rest.split_off(..length)?.iter().map(|&it| char::from(it).to_digit(16));
        digits.try_fold(0, |code, digit| Some(code * 16 + digit?))
    };
    Some(Item::Code(match letter {
        b'd' | b's' | b'w' | b'D' | b'S' | b'W' => {
            let (class, is_negated) = (named_class(&[letter])?, letter.is_ascii_uppercase());
            return Some(Item::Class(ByteSet::of(|byte| class.has(byte) != is_negated)));
        }
        b'x' => hexadecimal(2)?,
        b'u' => hexadecimal(4)?,
        b'c' => u32::from(*rest.split_off_first()?) % 32,
        b'0' => 0,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'v' => 11,
        b'f' => 12,
        b'r' => 13,
        b'1'..=b'9' => return None,
        _ => letter.into(),
    }))
}

fn named_class(name: &[u8]) -> Option<ByteSet> {
    let has: fn(&u8) -> bool = match &name.to_ascii_lowercase()[..] {
        b"alnum" => u8::is_ascii_alphanumeric,
        b"alpha" => u8::is_ascii_alphabetic,
        b"blank" => |byte| matches!(byte, b' ' | b'\t'),
        b"cntrl" => u8::is_ascii_control,
        b"digit" | b"d" => u8::is_ascii_digit,
        b"graph" => u8::is_ascii_graphic,
        b"lower" => u8::is_ascii_lowercase,
        b"print" => |byte| matches!(byte, b' '..=b'~'),
        b"punct" => u8::is_ascii_punctuation,
        b"space" | b"s" => |byte| matches!(byte, b' ' | b'\t'..=b'\r'),
        b"upper" => u8::is_ascii_uppercase,
        b"w" | b"word" => |byte| byte.is_ascii_alphanumeric() || *byte == b'_',
        b"xdigit" => u8::is_ascii_hexdigit,
        b"ascii" => u8::is_ascii,
        _ => return None,
    };
    Some(ByteSet::of(|byte| has(&byte)))
}

fn named_byte(name: &[u8]) -> Option<u8> {
    match name {
        &[byte] => Some(byte),
        _ => NAMES.split(' ').position(|it| it.as_bytes() == name)?.try_into().ok(),
    }
}
