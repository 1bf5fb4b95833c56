//! The type through which a snapshot has the methods of its relations.

/// Declares what a [`Snapshot`](super::Snapshot) dereferences to, with a method for each relation.
/// Such methods can only belong to a type of the user's crate.
///
/// ```text
/// view! { pub __FamilySnapshot of Family: parent -> FamilyParentRelation = PARENT, … }
/// ```
///
/// It expands among the user's items, so it keeps to the rules of [`methods`](crate::methods), and
/// takes generics as that does.
#[doc(hidden)]
#[macro_export]
macro_rules! __view {
    ($vis:vis $view:ident of $($rest:tt)*) => {
        $crate::__view! { $vis $view ['a [] [] [] ()] of $($rest)* }
    };
    (@handle $handle:ident [$($arguments:tt)*] $base:ty) => {
        $handle<'_, $($arguments)* &$crate::Reader<$base>>
    };
    (@methods $arguments:tt $base:ty: $($method:ident -> $handle:ident = $id:path),*) => {$(
        /// The relation of this name, to read.
        #[inline]
        pub fn $method(&self) -> $crate::__view!(@handle $handle $arguments $base) {
            $handle::__new(&self.0, $id)
        }
    )*};
    (
        $vis:vis $view:ident
        [$a:lifetime [$($declared:tt)*] [$($arguments:tt)*] [$($bounds:tt)*] $unused:ty]
        of $base:ty: $($methods:tt)*
    ) => {
        #[doc = ::core::concat!("The methods of a snapshot of `", ::core::stringify!($base), "`.")]
        $vis struct $view<$($declared)*>($crate::Reader<$base>) $($bounds)*;

        #[allow(dead_code, non_snake_case, clippy::all, reason = "the rules name these")]
        impl<$($declared)*> $view<$($arguments)*> $($bounds)* {
            $crate::__view!(@methods [$($arguments)*] $base: $($methods)*);
        }

        impl<$($declared)*> ::core::convert::From<$crate::Reader<$base>> for $view<$($arguments)*>
        $($bounds)*
        {
            #[inline]
            fn from(__reader: $crate::Reader<$base>) -> Self {
                Self(__reader)
            }
        }

        impl<$($declared)*> ::core::ops::Deref for $view<$($arguments)*> $($bounds)* {
            type Target = $crate::Reader<$base>;

            #[inline]
            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }
    };
}
