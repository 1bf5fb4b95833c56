//! Random graphs of several shapes.

use super::{Dice, Files, rows};

pub fn closure_dense(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.side(3000));
    vec![("edge", rows(dice.pairs(&ids, &ids, 4 * ids.len())))]
}

pub fn closure_sparse(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(500_000));
    let mut edges = Vec::new();
    for (n, &id) in ids.iter().enumerate().skip(1) {
        let parents = if dice.chance(0.1) { 2 } else { 1 };
        edges.extend(dice.assign(&[id], &ids[n / 8..=n / 3], parents));
    }
    dice.rng.shuffle(&mut edges);
    vec![("edge", rows(edges))]
}

pub fn same_generation(dice: &mut Dice) -> Files {
    let width = dice.side(600);
    let ids = dice.ids(20 * width);
    let layers = ids.chunks(width).zip(ids.chunks(width).skip(1));
    let edges = layers.flat_map(|(above, below)| dice.assign(below, above, 2));
    vec![("edge", rows(edges.map(|[child, parent]| [parent, child])))]
}

pub fn reach(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(1_000_000));
    vec![
        ("edge", rows(dice.pairs(&ids, &ids, 4 * ids.len()))),
        ("source", rows(ids[..3].iter().map(|id| [id]))),
    ]
}

pub fn triangles(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(100_000));
    let edges = (0..10 * ids.len()).map(|_| [dice.skewed(&ids, 3), dice.skewed(&ids, 3)]);
    vec![("edge", rows(edges))]
}

pub fn hops(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(20_000));
    let roads = dice.pairs(&ids, &ids, 3 * ids.len());
    vec![("road", rows(roads.into_iter().map(|[x, y]| [x, y, dice.rng.u32(1..=9)])))]
}

/// With these degrees a wave neither dies out nor takes in every node.
pub fn strata(dice: &mut Dice) -> Files {
    let ids = dice.ids(dice.scaled(200_000));
    vec![
        ("link", rows(dice.pairs(&ids, &ids, 3 * ids.len() / 2))),
        ("shortcut", rows(dice.pairs(&ids, &ids, ids.len() / 4))),
        ("wave0", rows(ids[..ids.len() / 10].iter().map(|id| [id]))),
    ]
}
