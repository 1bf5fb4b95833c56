//! Cutting a line without quotes into fields.
//!
//! The reader does so to load a row, and the writer to see whether a row would read back. Brackets
//! are counted as Soufflé counts them, with no regard for quotes or types, so a `[` in a symbol can
//! swallow a comma.

/// The fields of `line`. As in Soufflé, a delimiter with a comma does not count inside `[…]`.
pub fn fields<'a>(line: &'a str, delimiter: &str) -> impl Iterator<Item = &'a str> {
    let (mut rest, mut brackets) = (Some(line), delimiter.contains(','));
    std::iter::from_fn(move || {
        let text = rest?;
        let end = field_end(text, delimiter, &mut brackets);
        rest = text.get(end + delimiter.len()..);
        Some(&text[..end])
    })
}

/// The length of the first field. A bracket that is never closed clears `brackets`, which keeps
/// the time for a line linear.
pub fn field_end(text: &str, delimiter: &str, brackets: &mut bool) -> usize {
    let next = |from: usize| {
        let found = match *delimiter.as_bytes() {
            [byte] => text.as_bytes()[from..].iter().position(|&other| other == byte),
            _ => text[from..].find(delimiter),
        };
        found.map_or(text.len(), |at| from + at)
    };
    let first = next(0);
    let (mut start, mut end, mut depth) = (0, first, 0usize);
    while *brackets {
        for byte in text[start..end].bytes() {
            depth = (depth + usize::from(byte == b'[')).saturating_sub(usize::from(byte == b']'));
        }
        if depth == 0 {
            return end;
        }
        *brackets = end < text.len();
        (start, end) = (end, next((end + delimiter.len()).min(text.len())));
    }
    first
}

#[test]
fn only_closed_brackets_hold_commas() {
    let cut = |line, delimiter| fields(line, delimiter).collect::<Vec<_>>();
    assert_eq!(cut("[1, [a, b]], nil, ", ", "), ["[1, [a, b]]", "nil", ""]);
    assert_eq!(cut("a],[b,c", ","), ["a]", "[b", "c"]);
    assert_eq!(cut("[a\tb]", "\t"), ["[a", "b]"]);
    assert_eq!(cut("", "§"), [""]);
}
