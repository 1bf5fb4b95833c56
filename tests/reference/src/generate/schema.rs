//! Relations, views and partitions.

use super::{Generator, Style, Topic};
use crate::tree::{Partition, Relation, RelationId, View};
use crate::value::Type;

impl Generator {
    pub(super) fn declare(&mut self) {
        let (common, rare) = (self.any_type(), self.any_type());
        // Two frames are too few to make a graph.
        let needs_symbols = common == Type::Bool || self.topics.contains(&Topic::Frames);
        let common = if needs_symbols { Type::Symbol } else { common };
        let top = self.rng.usize(1..=3);
        self.first_backward_level = match self.style {
            Style::Backward | Style::Loose | Style::Partitioned => 1,
            Style::Mixed => self.rng.usize(1..=top),
            Style::Forward | Style::Datalog | Style::Souffle => top + 1,
        };
        for level in 0..=top {
            let count = if level == 0 { self.rng.usize(3..=4) } else { self.rng.usize(1..=3) };
            for position in 0..count {
                let arity = self.one_of([0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 4]);
                let column = |_| self.one_of([common, common, common, common, rare, Type::Signed]);
                let columns = Vec::from_iter((0..arity).map(column));
                let columns = match (level, position) {
                    (0, 1) if self.chance(70) => vec![common, Type::Signed],
                    (_, 0) if level == 0 || self.chance(70) => vec![common; 2],
                    _ => columns,
                };
                self.add_relation(level, columns);
            }
        }
        self.declare_topics(common, top);
        if self.style == Style::Partitioned {
            for _ in 0..self.rng.usize(1..=3) {
                self.add_partition(common);
            }
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        use Type::*;
        match self.style {
            Style::Souffle => self.one_of([Symbol, Symbol, Signed, Unsigned]),
            _ => self.one_of([Symbol, Symbol, Symbol, Signed, Unsigned, Narrow, Wide, Bool, Tag]),
        }
    }

    pub(super) fn add_relation(&mut self, level: usize, columns: Vec<Type>) -> RelationId {
        self.levels.push(level);
        let (mut views, mut eager) = (Vec::new(), false);
        if self.style != Style::Souffle {
            eager = self.chance(15);
            let may_view = self.may_retrieve(self.levels.len() - 1);
            if may_view && columns.len() > 1 && self.chance(30) {
                let mut order = Vec::from_iter(0..columns.len());
                while order[0] == 0 {
                    self.rng.shuffle(&mut order);
                }
                views.push(View::Inverse(order));
            }
            if may_view && !columns.is_empty() && self.chance(8) {
                views.push(View::Root);
            }
        }
        let output = level > 0 && self.chance(60);
        self.program.relations.push(Relation {
            ranged: false,
            columns,
            eager,
            output,
            views,
            ..Relation::default()
        });
        self.levels.len() - 1
    }

    fn add_partition(&mut self, common: Type) {
        let (by_value, by_frame) = self.one_of([(false, false), (false, true), (true, false)]);
        let mut slots = Vec::new();
        for relation in 0..self.levels.len() {
            let frame = self.columns(relation).first().copied();
            if by_value && frame != Some(common) || self.chance(40) {
                continue;
            }
            let mut frames = Vec::new();
            // A partition lists its frames as literals, which a tag is not.
            if let Some(ty) = frame.filter(|&ty| by_frame && ty != Type::Tag) {
                frames.extend((0..self.rng.usize(..4)).map(|_| self.constant(ty)));
                frames.sort();
                frames.dedup();
            }
            slots.push((relation, frames));
        }
        if slots.is_empty() {
            slots.push((0, Vec::new()));
        }
        let by = by_value.then(|| {
            let tenant = self.one_of([Type::Bool, Type::Symbol, common]);
            self.add_relation(0, vec![common, tenant])
        });
        self.program.partitions.push(Partition { by, slots });
    }
}
