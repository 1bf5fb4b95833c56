//! The type through which a snapshot has the methods of its relations.

/// Declares what a [`Snapshot`](super::Snapshot) dereferences to, with a method for each relation.
/// Such methods can only belong to a type of the user's crate.
///
/// ```text
/// view! { pub __FamilySnapshot of Family: parent -> FamilyParentRelation = PARENT, … }
/// ```
///
/// It expands among the user's items, so it keeps to the rules of [`methods`](crate::methods).
#[doc(hidden)]
#[macro_export]
macro_rules! __view {
    ($vis:vis $view:ident of $base:ident: $($method:ident -> $handle:ident = $id:path),*) => {
        #[doc = ::core::concat!("The methods of a snapshot of `", ::core::stringify!($base), "`.")]
        $vis struct $view($crate::Reader<$base>);

        #[allow(dead_code, non_snake_case, clippy::all, reason = "the rules name these")]
        impl $view {
            $(
                /// The relation of this name, to read.
                #[inline]
                pub fn $method(&self) -> $handle<'_, &$crate::Reader<$base>> {
                    $handle(&self.0, $id, ::core::marker::PhantomData)
                }
            )*
        }

        impl ::core::convert::From<$crate::Reader<$base>> for $view {
            #[inline]
            fn from(__reader: $crate::Reader<$base>) -> Self {
                Self(__reader)
            }
        }

        impl ::core::ops::Deref for $view {
            type Target = $crate::Reader<$base>;

            #[inline]
            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }
    };
}
