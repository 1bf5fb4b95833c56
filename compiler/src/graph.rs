//! Strongly connected components, by Tarjan's algorithm with an explicit stack, and reachability.
//!
//! They are too small to put a graph library in the macro's build.

use std::collections::BTreeSet;

use crate::table::{Id, Table};

/// The components of the graph in which node `n` points to `edges[n]`. Each comes after all that
/// it points to, and lists its nodes in ascending order.
pub fn components<I: Id>(edges: &[Vec<I>]) -> Vec<Vec<I>> {
    const UNSEEN: usize = usize::MAX - 1;
    const PLACED: usize = usize::MAX;
    // For an open node, the lowest position in `open` that it is known to reach.
    let mut low = vec![UNSEEN; edges.len()];
    let (mut open, mut found) = (Vec::new(), Vec::new());
    for root in 0..edges.len() {
        let mut path = Vec::new();
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                low[node] = open.len();
                path.push((node, open.len(), 0));
                open.push(node);
            }
            let Some((node, position, next)) = path.last_mut() else { break };
            match edges[*node].get(*next).map(|target| target.position()) {
                Some(target) if low[target] == UNSEEN => entering = Some(target),
                Some(target) => {
                    low[*node] = low[*node].min(low[target]);
                    *next += 1;
                }
                None => {
                    if low[*node] == *position {
                        let mut component = open.split_off(*position);
                        component.iter().for_each(|&member| low[member] = PLACED);
                        component.sort_unstable();
                        found.push(component.into_iter().map(I::at).collect());
                    }
                    path.pop();
                }
            }
        }
    }
    found
}

/// For each node, the position of its component among the [`components`].
pub fn component_numbers<I: Id>(edges: &Table<I, Vec<I>>) -> Table<I, usize> {
    let mut numbers = edges.each_with(0);
    for (number, members) in components(edges).into_iter().enumerate() {
        members.into_iter().for_each(|member| numbers[member] = number);
    }
    numbers
}

/// All that `edges` lead to from `starts`, and those themselves.
pub fn reachable<I: Id>(
    edges: &Table<I, Vec<I>>,
    starts: impl IntoIterator<Item = I>,
) -> BTreeSet<I> {
    let (mut reached, mut open) = (BTreeSet::new(), Vec::from_iter(starts));
    while let Some(node) = open.pop() {
        if reached.insert(node) {
            open.extend(&edges[node]);
        }
    }
    reached
}

#[test]
fn components_follow_what_they_point_to() {
    let edges = [vec![1_usize], vec![2, 3], vec![1], vec![], vec![4, 0]];
    assert_eq!(components(&edges), [vec![3], vec![1, 2], vec![0], vec![4]]);
}
