//! The numbers that stand for values, relations, indexes and tasks.

use std::ops::{Index, IndexMut};

/// The number that stands for a value in its domain. Every cell of a stored fact is one.
pub type Frame = u32;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The one at a position in its table.
            #[inline]
            pub const fn at(position: usize) -> Self {
                Self(position as u32)
            }

            /// Its position in its table.
            #[inline]
            pub const fn position(self) -> usize {
                self.0 as usize
            }
        }

        ids!(@index $name [T]);
        ids!(@index $name Vec<T>);
    )*};
    (@index $name:ident $table:ty) => {
        impl<T> Index<$name> for $table {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[id.position()]
            }
        }

        impl<T> IndexMut<$name> for $table {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.position()]
            }
        }
    };
}

ids! {
    /// A relation of a program. The hidden ones follow the user's.
    RelationId,
    /// An index. Those that the runtime keeps for itself follow the program's.
    IndexId,
    /// One entry point of a live rule.
    TaskId,
}
