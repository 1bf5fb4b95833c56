//! Rust's spelling of names that come from elsewhere.

use std::collections::BTreeSet;
use std::path::Path;

use proc_macro2::Span;

/// Names that have no raw form, and the generated type's own method.
const RESERVED: [&str; 6] = ["self", "Self", "super", "crate", "new", "_"];

/// A name like `wanted` that Rust can spell and that is not yet `taken`, which it then is.
pub fn fresh(wanted: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name = spell(wanted);
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}

/// The identifier nearest to `name`, raw if it is a keyword.
pub fn ident(name: &str) -> syn::Ident {
    let name = spell(name);
    // syn does not count the keywords of the latest edition.
    match syn::parse_str::<syn::Ident>(&name) {
        Ok(_) if name != "gen" && name != "try" => syn::Ident::new(&name, Span::call_site()),
        _ => syn::Ident::new_raw(&name, Span::call_site()),
    }
}

/// The generated type of a file that names none: its stem in CamelCase.
pub fn type_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let words = stem.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name: String =
        words.flat_map(|word| [word[..1].to_uppercase(), word[1..].into()]).collect();
    if name.starts_with(char::is_alphabetic) && name != "Self" {
        name
    } else {
        format!("Rules{name}")
    }
}

/// The name with `_` for whatever an identifier cannot hold.
pub fn spell(name: &str) -> String {
    let is_identifier = |text: String| syn::parse_str::<syn::Ident>(&text).is_ok();
    let continues = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric(),
        false => is_identifier(format!("a{c}a")),
    };
    let name = name.strip_prefix("r#").unwrap_or(name);
    let mut spelt: String = name.chars().map(|c| if continues(c) { c } else { '_' }).collect();
    let starts = |c: char| c == '_' || c.is_ascii_alphabetic() || is_identifier(c.to_string());
    if !spelt.starts_with(starts) {
        spelt.insert(0, '_');
    }
    if RESERVED.contains(&spelt.as_str()) {
        spelt.push('_');
    }
    spelt
}

/// Gives Rust's escape for whatever breaks a line, steers a terminal, reorders the text around it
/// or is forbidden in XML. Foreign text can then stand in one line of a comment or a message.
pub fn visible(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        let is_format = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || is_format || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

#[test]
fn names_are_spelt_as_rust_allows() {
    let spelt = ["edge", "loop", "gen", "self", "new", "_", "?", "a.b?", "1st", "größe", "a²"];
    let wanted =
        ["edge", "r#loop", "r#gen", "self_", "new_", "__", "__", "a_b_", "_1st", "größe", "a_"];
    assert_eq!(spelt.map(|name| ident(name).to_string()), wanted);
}
