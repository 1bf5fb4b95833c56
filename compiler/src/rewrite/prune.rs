//! Drops what a batch run has no use for: all that is not reachable from an output, or from a
//! possible contradiction, in the dependency graph.

use super::dependencies;
use crate::graph::reachable;
use crate::program::{Keeping, Program, RelationKind};

/// Drops the rules and the inputs that no output depends on, as Soufflé does, so that their files
/// need not exist. A batch run derives its outputs whole, so queries and partitions go too.
pub fn keep_what_outputs_need(program: &mut Program) {
    let mut wanted = Vec::new();
    for (id, relation) in program.relations.entries() {
        if relation.is_reported() || relation.can_clash() {
            wanted.push(id);
        }
        if let RelationKind::Opposite(declared) = relation.kind {
            wanted.push(declared);
        }
    }
    let needed = reachable(&dependencies(program), wanted);
    let mirrored: Vec<_> =
        needed.iter().filter_map(|&id| program.relations[id].keeps.asserted_of).collect();
    for rule in &mut program.rules {
        rule.heads.retain(|head| needed.contains(&head.relation));
    }
    program.rules.retain(|rule| !rule.heads.is_empty());
    for (id, relation) in program.relations.ids().zip(program.relations.iter_mut()) {
        if !needed.contains(&id) {
            relation.keeps = Keeping::default();
            // An `#[asserted]` view reads the file of its source, though it runs none of its rules.
            if !mirrored.contains(&id) {
                relation.inputs.clear();
            }
        }
    }
    program.queries.clear();
    program.partitions.clear();
}
