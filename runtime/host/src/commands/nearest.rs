//! Suggestions for misspelt names.

/// Asks whether `name` stands for the closest of the `known` names, if any is close.
pub fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    let tolerance = name.len().div_ceil(3);
    let candidates = known.filter(|other| other.len().abs_diff(name.len()) <= tolerance);
    let (count, best) = candidates.map(|other| (edits(name, other), other)).min()?;
    (count <= tolerance).then(|| format!("did you mean `{best}`?"))
}

/// How many insertions, deletions, changes and swaps turn one name into the other, ignoring case.
fn edits(from: &str, to: &str) -> usize {
    let [from, to] = [from, to].map(|name| name.to_lowercase().chars().collect::<Vec<_>>());
    let mut table = vec![vec![0; to.len() + 1]; from.len() + 1];
    for i in 0..=from.len() {
        for j in 0..=to.len() {
            if i == 0 || j == 0 {
                table[i][j] = i + j;
                continue;
            }
            let changed = table[i - 1][j - 1] + usize::from(from[i - 1] != to[j - 1]);
            let mut best = changed.min(table[i - 1][j] + 1).min(table[i][j - 1] + 1);
            if i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1] {
                best = best.min(table[i - 2][j - 2] + 1);
            }
            table[i][j] = best;
        }
    }
    table[from.len()][to.len()]
}
