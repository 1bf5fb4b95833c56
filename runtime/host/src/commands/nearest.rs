//! Suggestions for misspelt names.
//!
//! Names are compared by their optimal string alignment distance: the insertions, deletions,
//! changes and swaps between them, ignoring case. One edit is allowed for every three letters.

/// Asks whether `name` stands for the closest of the `known` names, if any is close.
pub fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let tolerance = name.len().div_ceil(3);
    let candidates = known.filter(|other| other.len().abs_diff(name.len()) <= tolerance);
    let edits = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let (count, best) = candidates.map(|other| (edits(other), other)).min()?;
    (count <= tolerance).then(|| format!("did you mean `{best}`?"))
}
