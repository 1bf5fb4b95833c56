//! The one copy of each record, shared by the whole process.

use std::hash::{BuildHasher, Hasher};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use super::{Body, Cell, Field, Node, Text, canonical};
use allog_core::store::slots::{Positions, hasher};

/// A smaller table is not worth sweeping.
const SMALL: usize = 1 << 12;

/// It owns every node, so that dropping a record never frees a chain of them.
#[derive(Default)]
struct Table {
    /// Each after the nodes of its name and its fields.
    nodes: Vec<Arc<Node>>,
    positions: Positions,
    /// How many nodes the last sweep left.
    kept: usize,
}

static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(Mutex::default);

fn lock() -> MutexGuard<'static, Table> {
    let mut table = TABLE.lock().unwrap_or_else(PoisonError::into_inner);
    if table.nodes.len() >= SMALL.max(2 * table.kept) {
        table.sweep();
    }
    table
}

pub(super) fn intern(name: Option<&str>, fields: &[Field<'_>]) -> Arc<Node> {
    let (hash, mut table) = (hash(name, fields), lock());
    let is_it = |node: &Node| {
        !matches!(node.body, Body::Text(_))
            && node.name() == name
            && node.cells().len() == fields.len()
            && node.cells().iter().zip(fields).all(|(cell, field)| cell.holds(field))
    };
    table.find(hash, is_it).unwrap_or_else(|| {
        let body = match (name, fields) {
            (None, [first, second]) => Body::Pair([table.cell(first), table.cell(second)]),
            _ => Body::Other {
                name: name.map(|name| table.text(name)),
                cells: fields.iter().map(|field| table.cell(field)).collect(),
            },
        };
        table.add(Arc::new(Node { hash, body }))
    })
}

pub(super) fn text(text: &str) -> Text {
    lock().text(text)
}

impl Table {
    fn find(&self, hash: u64, is_it: impl Fn(&Node) -> bool) -> Option<Arc<Node>> {
        let position = self.positions.search(short(hash), |at| is_it(&self.nodes[at as usize]));
        Some(self.nodes[position.ok()? as usize].clone())
    }

    fn add(&mut self, node: Arc<Node>) -> Arc<Node> {
        enter(&mut self.positions, &node, self.nodes.len() as u32);
        self.nodes.push(node.clone());
        node
    }

    fn text(&mut self, text: &str) -> Text {
        let hash = hasher().hash_one(text);
        let known = self.find(hash, |node| matches!(&node.body, Body::Text(it) if **it == *text));
        Text(
            known.unwrap_or_else(|| {
                self.add(Arc::new(Node { hash, body: Body::Text(text.into()) }))
            }),
        )
    }

    fn cell(&mut self, field: &Field<'_>) -> Cell {
        match field {
            Field::Number(value) => Cell::Number(*value),
            Field::Unsigned(value) => Cell::Unsigned(*value),
            Field::Float(value) => Cell::Float(canonical(*value)),
            Field::Symbol(text) => Cell::Symbol(self.text(text)),
            Field::Record(record) => Cell::Record(record.clone()),
        }
    }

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
            enter(&mut self.positions, node, position);
        }
    }
}

fn enter(positions: &mut Positions, node: &Node, position: u32) {
    let vacant = positions.search(short(node.hash), |_| false).expect_err("none is accepted");
    positions.fill(vacant, short(node.hash), position);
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
