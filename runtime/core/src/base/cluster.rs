//! Renumbers loaded frames so that those which facts connect lie together.
//!
//! What rules derive about a frame mostly stays within its connected component. Once a component is
//! one range of numbers, its slots are short bitmaps however many other frames there are.

use crate::RelationId;
use crate::store::Components;
use crate::store::frames::Frames;
use crate::store::schema::{Domain, Relation, Schema};
use crate::store::slots::RowList;

fn columns_in(relation: &Relation, domain: usize) -> Vec<usize> {
    (0..relation.columns.len()).filter(|&at| relation.columns[at].domain == domain).collect()
}

/// Renumbers the domain at position `id`. Nothing may hold one of its frames yet but `loaded`,
/// which has the rows of each relation, and `others`.
pub(super) fn cluster(
    schema: &Schema,
    frames: &mut Frames,
    loaded: &mut [RowList],
    others: &mut [(RelationId, usize, RowList)],
    id: usize,
) {
    let domain = &schema.domains[id];
    // Generated code knows the frames of literals by number.
    let fixed = domain.literals();
    if matches!(domain, Domain::Values { .. }) {
        return;
    }
    let mut components = Components::default();
    components.grow(frames.end(domain));
    for (relation, rows) in schema.relations.iter().zip(&*loaded) {
        for pair in columns_in(relation, id).windows(2) {
            let rows = rows.cells.chunks_exact(relation.columns.len());
            rows.map(|row| (row[pair[0]], row[pair[1]]))
                .filter(|&(one, other)| one.min(other) as usize >= fixed)
                .for_each(|(one, other)| _ = components.join(one, other));
        }
    }
    let numbers = components.numbers(fixed);
    if numbers.is_sorted() {
        return;
    }
    frames.renumber(id, domain, &numbers);
    let others = others.iter_mut().map(|(id, _, rows)| (schema.relation(*id), rows));
    for (relation, rows) in schema.relations.iter().zip(loaded).chain(others) {
        for column in columns_in(relation, id) {
            let cells = rows.cells.iter_mut().skip(column).step_by(relation.columns.len());
            cells.for_each(|cell| *cell = numbers[*cell as usize]);
        }
    }
}
