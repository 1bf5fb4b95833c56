//! Strongly connected components. It is small enough not to put a graph library in the macro's build.

/// The components of the graph in which node `n` points to `edges[n]`. Each comes after all that
/// it points to, and lists its nodes in ascending order.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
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
            match edges[*node].get(*next) {
                Some(&target) if low[target] == UNSEEN => entering = Some(target),
                Some(&target) => {
                    low[*node] = low[*node].min(low[target]);
                    *next += 1;
                }
                None => {
                    if low[*node] == *position {
                        let mut component = open.split_off(*position);
                        component.iter().for_each(|&member| low[member] = PLACED);
                        component.sort_unstable();
                        found.push(component);
                    }
                    path.pop();
                }
            }
        }
    }
    found
}

#[test]
fn components_follow_what_they_point_to() {
    let edges = [vec![1], vec![2, 3], vec![1], vec![], vec![4, 0]];
    assert_eq!(components(&edges), [vec![3], vec![1, 2], vec![0], vec![4]]);
}
