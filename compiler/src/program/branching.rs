//! Multiplies out a body that has alternatives: disjunctive normal form, for both languages.

/// A part of a body, which may stand for several ways to go on.
pub trait Branching: Sized {
    fn alternatives(&self) -> Option<Vec<&[Self]>>;
}

/// How many [`ways`] there are. That is exponential, so ask this first.
pub fn count_ways<T: Branching>(body: &[T]) -> usize {
    let of = |part: &T| match part.alternatives() {
        Some(bodies) => bodies.into_iter().map(count_ways).fold(0, usize::saturating_add),
        None => 1,
    };
    body.iter().map(of).fold(1, usize::saturating_mul)
}

/// The body for each choice of its alternatives, in the order of writing.
pub fn ways<T: Branching>(body: &[T]) -> Vec<Vec<&T>> {
    let mut found = vec![Vec::new()];
    for part in body {
        let Some(bodies) = part.alternatives() else {
            found.iter_mut().for_each(|start| start.push(part));
            continue;
        };
        let ends: Vec<_> = bodies.into_iter().flat_map(ways).collect();
        found = found
            .iter()
            .flat_map(|start| ends.iter().map(|end| [&start[..], end].concat()))
            .collect();
    }
    found
}
