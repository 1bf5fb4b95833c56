//! The one copy of each record, shared by the whole process.

use std::hash::{BuildHasher, Hasher};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use super::{Cell, Field, Node, canonical};
use allog_core::store::slots::{Positions, hasher};

/// A smaller table is not worth sweeping.
const SMALL: usize = 1 << 12;

/// It owns every node, so that dropping a record never frees a chain of them.
#[derive(Default)]
struct Table {
    /// Each after the nodes of its fields.
    nodes: Vec<Arc<Node>>,
    positions: Positions,
    /// How many nodes the last sweep left.
    kept: usize,
}

static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(Mutex::default);

pub(super) fn intern(name: Option<&str>, fields: &[Field<'_>]) -> Arc<Node> {
    let hash = hash(name, fields);
    let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
    if table.nodes.len() >= SMALL.max(2 * table.kept) {
        table.sweep();
    }
    let is_it = |position: u32| {
        let node = &table.nodes[position as usize];
        node.name.as_deref() == name
            && node.cells.len() == fields.len()
            && node.cells.iter().zip(fields).all(|(cell, field)| cell.holds(field))
    };
    match table.positions.search(short(hash), is_it) {
        Ok(position) => table.nodes[position as usize].clone(),
        Err(vacant) => {
            let cells = fields.iter().map(Cell::new).collect();
            let node = Arc::new(Node { hash, name: name.map(Into::into), cells });
            let position = table.nodes.len() as u32;
            table.positions.fill(vacant, short(hash), position);
            table.nodes.push(node.clone());
            node
        }
    }
}

impl Table {
    /// Frees the nodes that no one else holds. From the newest, one pass takes a whole list.
    fn sweep(&mut self) {
        let before = self.nodes.len();
        let newest_first = std::mem::take(&mut self.nodes).into_iter().rev();
        self.nodes = newest_first.filter(|node| Arc::strong_count(node) > 1).collect();
        self.nodes.reverse();
        self.kept = self.nodes.len();
        if self.kept == before {
            return;
        }
        self.positions = Positions::default();
        for (node, position) in self.nodes.iter().zip(0..) {
            let vacant = self.positions.search(short(node.hash), |_| false).unwrap_err();
            self.positions.fill(vacant, short(node.hash), position);
        }
    }
}

fn hash(name: Option<&str>, fields: &[Field<'_>]) -> u64 {
    let mut hasher = hasher().build_hasher();
    hasher.write(name.unwrap_or_default().as_bytes());
    for field in fields {
        match field {
            Field::Number(value) => hasher.write_i64(*value),
            Field::Unsigned(value) => hasher.write_u64(*value),
            Field::Float(value) => hasher.write_u64(canonical(*value).to_bits()),
            Field::Symbol(text) => {
                hasher.write_usize(text.len());
                hasher.write(text.as_bytes());
            }
            Field::Record(record) => hasher.write_u64(record.hash_code()),
        }
    }
    hasher.finish()
}

fn short(hash: u64) -> u32 {
    (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}
