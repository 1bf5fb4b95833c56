//! "Did you mean …?", by edit distance with swaps of neighbours (optimal string alignment).

use super::Diagnostic;

/// Comparing two names takes the product of their lengths, so only their starts are compared.
const MOST_LETTERS: usize = 100;

/// Adds the known name that `name` is most likely a misspelling of, if there is one.
pub fn suggest<'a>(
    diagnostic: Diagnostic,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Diagnostic {
    match nearest(name, &Vec::from_iter(known)) {
        Some(nearest) => diagnostic.help(format!("did you mean `{nearest}`?")),
        None => diagnostic,
    }
}

fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let letters = |text: &str| -> String {
        text.chars().flat_map(char::to_lowercase).take(MOST_LETTERS).collect()
    };
    let wanted = letters(name);
    let length = wanted.chars().count();
    let limit = (length / 3).max(usize::from(length > 1));
    let candidates = known.iter().filter(|other| **other != name).filter_map(|&other| {
        let spelt = letters(other);
        let is_near = spelt.chars().count().abs_diff(length) <= limit;
        is_near.then(|| (strsim::osa_distance(&wanted, &spelt), other))
    });
    candidates.min().filter(|&(edits, _)| edits <= limit).map(|(_, nearest)| nearest)
}
