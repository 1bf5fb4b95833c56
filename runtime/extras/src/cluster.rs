//! Renumbers loaded frames so that those which facts connect lie together.
//!
//! What rules derive about a frame mostly stays within its connected component. Once a component is
//! one range of numbers, its slots are short bitmaps however many other frames there are.

use allog_core::Frame;
use allog_core::base::loading::{Loaded, Renumbering};
use allog_core::store::frames::Frames;
use allog_core::store::schema::{Domain, Relation, Schema};
use allog_core::store::slots::RowList;

use crate::components::Components;

/// The domains that are worth renumbering, as positions in [`Schema::domains`].
pub struct Clusters(pub &'static [usize]);

impl Renumbering for Clusters {
    fn renumber(&self, schema: &Schema, frames: &mut Frames, loaded: &mut Loaded) {
        let is_builtin = |id: &&usize| !matches!(schema.domains[**id], Domain::Values { .. });
        for &id in self.0.iter().filter(is_builtin) {
            let numbers = cluster(schema, frames, &loaded.rows, id);
            if numbers.is_sorted() {
                continue;
            }
            frames.renumber(id, &schema.domains[id], &numbers);
            let gone = loaded.last.iter_mut().map(|(id, _, rows)| (schema.relation(*id), rows));
            for (relation, rows) in schema.relations.iter().zip(&mut loaded.rows).chain(gone) {
                for at in columns_in(relation, id) {
                    let cells = rows.cells.iter_mut().skip(at).step_by(relation.columns.len());
                    cells.for_each(|cell| *cell = numbers[*cell as usize]);
                }
            }
        }
    }
}

fn columns_in(relation: &Relation, domain: usize) -> Vec<usize> {
    (0..relation.columns.len()).filter(|&at| relation.columns[at].domain == domain).collect()
}

/// The new numbers of the domain at position `id`.
fn cluster(schema: &Schema, frames: &Frames, loaded: &[RowList], id: usize) -> Vec<Frame> {
    let domain = &schema.domains[id];
    // Generated code knows the frames of literals by number.
    let fixed = domain.literals();
    let mut components = Components::default();
    components.grow(frames.end(domain));
    for (relation, rows) in schema.relations.iter().zip(loaded) {
        for pair in columns_in(relation, id).windows(2) {
            let rows = rows.cells.chunks_exact(relation.columns.len());
            rows.map(|row| (row[pair[0]], row[pair[1]]))
                .filter(|&(one, other)| one.min(other) as usize >= fixed)
                .for_each(|(one, other)| _ = components.join(one, other));
        }
    }
    components.numbers(fixed)
}
