//! Checks the three forms of `partition`: whole relations, listed frames, and one for each owner.

use std::collections::BTreeMap;

use super::schema::Schema;
use super::types::shown;
use super::{Result, duplicate, report, rule};
use crate::diagnostic::{Code, Diagnostic};
use crate::program::{Atom, Partition, PartitionSlot, RelationId};
use crate::syntax::tree::{Name, Term, Tree};

pub fn all(
    tree: &Tree,
    schema: &Schema,
    heads: &[&Atom],
    errors: &mut Vec<Diagnostic>,
) -> Vec<Partition> {
    let (mut partitions, mut names) = (Vec::new(), BTreeMap::new());
    for written in &tree.partitions {
        let Name { text: name, at } = &written.name;
        if let Some(first) = names.insert(name, at) {
            errors.push(duplicate(&format!("partition `{name}`"), at, first));
        }
        let by = written.by.as_ref().and_then(|by| report(owners(by, schema, heads), errors));
        let slots = written.slots.iter();
        let slots =
            slots.filter_map(|(name, frames)| report(slot(name, frames, by, schema), errors));
        let slots = slots.flat_map(|slot| {
            let opposite = schema.opposites.get(&slot.relation);
            let twin = opposite.map(|&relation| PartitionSlot { relation, ..slot.clone() });
            [slot].into_iter().chain(twin)
        });
        let (name, slots, at) = (name.clone(), slots.collect(), written.at.clone());
        partitions.push(Partition { name, by, slots, at });
    }
    partitions
}

fn relation(name: &Name, schema: &Schema) -> Result<RelationId> {
    let (relation, view) = schema.look_up(name)?;
    if view.is_some() {
        let message = format!("a partition cannot name the view `{}`", name.text);
        let help = format!("name its relation, `{}`", schema.relations[relation].name);
        return Err(Diagnostic::new(Code::Unsupported, &name.at, message).help(help).into());
    }
    Ok(relation)
}

/// The relation after `by`.
fn owners(name: &Name, schema: &Schema, heads: &[&Atom]) -> Result<RelationId> {
    let (id, Name { text, at }) = (relation(name, schema)?, name);
    if schema.relations[id].columns.len() != 2 {
        let message = format!("`{text}` must have two columns: a frame, and its partition");
        let found = Diagnostic::new(Code::Arity, at, message);
        return Err(found.label(&schema.relations[id].at, "declared here").into());
    }
    match heads.iter().find(|head| head.relation == id) {
        Some(head) => {
            let message = format!("partitions follow asserted facts, but `{text}` has a rule");
            Err(Diagnostic::new(Code::Unsupported, at, message)
                .label(&head.at, "derived here")
                .into())
        }
        None => Ok(id),
    }
}

fn slot(
    name: &Name,
    frames: &Option<Vec<Term>>,
    by: Option<RelationId>,
    schema: &Schema,
) -> Result<PartitionSlot> {
    let (relation, Name { text, at }) = (relation(name, schema)?, name);
    let refuse = |code, message: String| Err(Diagnostic::new(code, at, message).into());
    let own = schema.relations[relation].columns.first().map(|column| &column.ty);
    let frames = match (own, frames.as_deref(), by) {
        (None, None | Some([]), None) | (Some(_), None, None) => None,
        (None, ..) => return refuse(Code::Arity, format!("`{text}` has no column for a frame")),
        (Some(_), Some(_), Some(_)) => {
            return refuse(Code::Syntax, "a partition with `by` cannot list frames too".into());
        }
        (Some(_), Some([]), None) => {
            return refuse(
                Code::Syntax,
                format!("list some frames, or write `{text}` alone for all"),
            );
        }
        (Some(ty), Some(frames), None) => {
            Some(frames.iter().map(|frame| rule::ground(frame, ty)).collect::<Result<_>>()?)
        }
        (Some(ty), None, Some(by)) => {
            let (owners, wanted) =
                (&schema.relations[by].name, &schema.relations[by].columns[0].ty);
            schema.aliases.equate([ty, wanted], || {
                let (ty, wanted) = (shown(ty), shown(wanted));
                let message =
                    format!("the frames of `{text}` are `{ty}`, but `{owners}` has `{wanted}`");
                Diagnostic::new(Code::Type, at, message)
            })?;
            None
        }
    };
    Ok(PartitionSlot { relation, frames })
}
