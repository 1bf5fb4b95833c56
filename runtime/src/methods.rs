//! The methods of a relation's handle, such as `assert` and `holds`, written once for all relations.
//!
//! A method takes one argument for each column, and Rust has no generics over the number of
//! arguments. So this is a macro and not a generic type: it serves any number of columns, rustdoc
//! and error messages show the columns' own names and types, a handle stays a type of the user's
//! crate, and nothing here is compiled until it is used.
//!
//! The macro expands among the user's items, and `macro_rules!` does not protect it from them: a
//! `const row` there would turn `let row` into a pattern. So every path here is absolute, every
//! local starts with `__`, which is reserved, and every parameter is first imported as
//! [`parameter`]. `tests/strict/build.rs` declares items with all these names.

/// Imported under a parameter's name, this hides a constant, static or unit struct of that name.
/// A parameter may shadow a function, but not those.
pub fn parameter() {}

/// What the updates of a `#[derived]` relation require, and no type has. Without those methods,
/// rustc would only say that it cannot find them.
#[diagnostic::on_unimplemented(
    message = "this relation is `#[derived]`, so only rules can change its facts",
    label = "`assert`, `retract` and `extend` are refused here",
    note = "change the facts that its rules read, or remove `#[derived]` from its declaration"
)]
pub trait Assertable {
    /// Ends a call that cannot be made.
    fn refused() -> !;
}

/// Declares a handle, and implements groups of methods for it. It wraps a tuple struct of a
/// [`Source`](crate::source::Source) and a relation, and only one whose source is the base can write.
///
/// The methods of feeds belong to that inner struct, which the handle dereferences to. So they give
/// way to those of a user's own `impl` or trait. Any new method must go there too.
///
/// ```text
/// methods! {
///     pub FamilyAgeRelation(who: Symbol in PEOPLE, years: u8 in YEARS)
///     reads queries(find); writes updates; feeds in __FamilyAgeRelation
/// }
/// ```
///
/// A column has a name, a type (in parentheses unless it is one word) and its domain's key. An
/// inverse view follows its columns with `as [years, who]`, the order in which they are stored.
///
/// The handle of a generic base is followed by a lifetime for it, the generics as they are declared
/// and as they are passed, their bounds, and a type that uses them:
/// `['a [N, const K: usize,] [N, K,] [where N: Clone] (fn(&N),)]`.
///
/// | Group | Methods |
/// |---|---|
/// | `updates` | `assert`, `retract`, `extend` |
/// | `no_updates` | The same, such that a call does not compile |
/// | `queries(lookup)`, or `queries(lookup, VIEW)` | `holds`, `scan`, `of` |
/// | `socratic(lookup)` | `socratic` |
/// | `feeds`, or `feeds(VIEW)` | `subscribe`, `subscribe_of` |
/// | `changes` | `added`, `removed` |
/// | `reasoning` | `not`, `ask`, `why`, `why_not` |
/// | `assuming` | `assume`, `prove` |
///
/// `lookup` is the key's `find`, or its `intern` if rules can answer for a value that is in no fact.
#[doc(hidden)]
#[macro_export]
macro_rules! __methods {
    ($vis:vis $handle:ident ($($columns:tt)*) $($rest:tt)*) => {
        $crate::__methods! { $vis $handle ['a [] [] [] ()] ($($columns)*) $($rest)* }
    };
    (
        $vis:vis $handle:ident $generics:tt ($($name:ident: $ty:tt in $key:path),*)
        reads $($groups:tt)*
    ) => {
        $crate::__methods! {
            $vis $handle $generics ($($name: $ty in $key),*) as [$($name),*] reads $($groups)*
        }
    };
    (
        $vis:vis $handle:ident
        [$a:lifetime [$($declared:tt)*] [$($arguments:tt)*] [$($bounds:tt)*] $unused:ty]
        $columns:tt as $row:tt
        reads $($read:ident $(($($option:tt)*))?),*;
        writes $($write:ident),*; feeds $(($view:path))? in $inner:ident
    ) => {
        /// A relation, as the method of its name gives it. That of a snapshot can only read.
        #[allow(clippy::type_complexity)]
        $vis struct $handle<$a, $($declared)* __S = &$a mut $crate::__private::Engine>(
            $inner<$a, $($arguments)* __S>,
        ) $($bounds)*;

        /// More methods of a relation.
        #[allow(clippy::type_complexity)]
        $vis struct $inner<$a, $($declared)* __S = &$a mut $crate::__private::Engine>(
            __S,
            $crate::__private::RelationId,
            ::core::marker::PhantomData<(&$a (), $unused)>,
        ) $($bounds)*;

        const _: () = {
            #[allow(unused_imports)]
            use $crate::__private::{Source as __Source, Visit as __Visit};
            #[allow(unused_imports)]
            use $crate::__private::{parameter as depth, parameter as rows};
            const _: () = {
                $crate::__methods!(@parameters $row);
                #[allow(dead_code, reason = "few programs call every method")]
                #[allow(clippy::too_many_arguments, clippy::type_complexity, clippy::unused_unit)]
                impl<$a, $($declared)* __S: __Source<$a> + $a> $handle<$a, $($arguments)* __S>
                $($bounds)*
                {
                    #[inline]
                    fn __new(__source: __S, __id: $crate::__private::RelationId) -> Self {
                        Self($inner(__source, __id, ::core::marker::PhantomData))
                    }

                    $($crate::__methods!(@$read $a $columns $row $($($option)*)?);)*
                }

                #[allow(dead_code, reason = "few programs call every method")]
                #[allow(clippy::too_many_arguments, clippy::type_complexity, clippy::unused_unit)]
                impl<$a, $($declared)*> $handle<$a, $($arguments)*> $($bounds)* {
                    $($crate::__methods!(@$write $a $columns $row);)*
                }

                #[allow(dead_code, reason = "few programs call every method")]
                #[allow(clippy::type_complexity, clippy::unused_unit)]
                impl<$a, $($declared)*> $inner<$a, $($arguments)*> $($bounds)* {
                    $crate::__methods!(@feeds $columns $row $($view)?);
                }
            };
        };

        impl<$a, $($declared)*> ::core::ops::Deref for $handle<$a, $($arguments)*> $($bounds)* {
            type Target = $inner<$a, $($arguments)*>;

            #[inline]
            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<$a, $($declared)*> ::core::ops::DerefMut for $handle<$a, $($arguments)*> $($bounds)* {
            #[inline]
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    };
    (@parameters [$($name:ident),*]) => {
        #[allow(unused_imports)]
        use $crate::__private::{$(parameter as $name),*};
    };

    (@updates $a:lifetime ($($name:ident: $ty:tt in $key:path),*) $row:tt) => {
        /// Asserts a fact, and says whether it was not asserted before.
        #[inline]
        pub fn assert(
            &mut self,
            $($name: $crate::__column!(type $ty)),*
        ) -> ::core::result::Result<::core::primitive::bool, $crate::Error> {
            let __engine = self.0.0.ready_to_update()?;
            $(let $name = $key.intern(__engine.frames_mut(), &$name)?;)*
            ::core::result::Result::Ok(__engine.assert(self.0.1, &$row)?)
        }

        /// Retracts a fact, and says whether it was asserted.
        #[inline]
        pub fn retract(
            &mut self,
            $($name: $crate::__column!(type $ty)),*
        ) -> ::core::result::Result<::core::primitive::bool, $crate::Error> {
            let __engine = self.0.0.start_update();
            $(let $name = $key.find(__engine.frames(), &$name)?;)*
            ::core::result::Result::Ok(__engine.retract(self.0.1, &$row)?)
        }

        $crate::__methods!(@extend ($($name: $ty in $key),*) $row);
    };
    (@extend () $row:tt) => {};
    (@extend ($($name:ident: $ty:tt in $key:path),*) $row:tt) => {
        /// Asserts many facts at once. Before the first query, this is the fast way to load.
        pub fn extend(
            &mut self,
            rows: impl ::core::iter::IntoIterator<Item = ($($crate::__column!(item $ty)),*)>,
        ) -> ::core::result::Result<(), $crate::Error> {
            let __engine = self.0.0.start();
            let (mut __cells, mut __count) = (::std::vec::Vec::new(), 0);
            for ($($name),*) in rows {
                $(let $name = $crate::__column!(borrow $ty $name);)*
                $(let $name = $key.intern(__engine.frames_mut(), $name)?;)*
                __cells.extend_from_slice(&$row);
                __count += 1;
            }
            ::core::result::Result::Ok(__engine.extend(self.0.1, __cells, __count)?)
        }
    };

    (@no_updates $a:lifetime ($($name:ident: $ty:tt in $key:path),*) $row:tt) => {
        $crate::__methods!(@refused assert($($crate::__column!(type $ty)),*) -> ::core::primitive::bool);
        $crate::__methods!(@refused retract($($crate::__column!(type $ty)),*) -> ::core::primitive::bool);
        $crate::__methods!(@refused extend(impl ::core::iter::IntoIterator) -> ());
    };
    (@refused $method:ident($($ty:ty),*) -> $answer:ty) => {
        #[doc(hidden)]
        pub fn $method(&mut self, $(_: $ty),*) -> ::core::result::Result<$answer, $crate::Error>
        where
            Self: $crate::__private::Assertable,
        {
            <Self as $crate::__private::Assertable>::refused()
        }
    };

    (
        @queries $a:lifetime ($($name:ident: $ty:tt in $key:path),*) $row:tt
        $lookup:ident $(, $view:path)?
    ) => {
        /// Whether a fact follows.
        #[inline]
        pub fn holds(
            &mut self,
            $($name: $crate::__column!(type $ty)),*
        ) -> ::core::result::Result<::core::primitive::bool, $crate::Error> {
            #[allow(unused_mut)]
            let mut __visit = __Source::visit(&mut self.0.0)?;
            $(let $name = $crate::__methods!(@$lookup __visit $key, $name);)*
            __Visit::holds(__visit, self.0.1, &$row)
        }

        /// Every fact that follows. This costs the whole relation.
        #[inline]
        pub fn scan(
            self,
        ) -> ::core::result::Result<
            $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)>,
            $crate::Error,
        > {
            let __visit = __Source::into_visit(self.0.0)?;
            __Visit::scan(__visit, self.0.1, $crate::__methods!(@decode $row $($name: $ty in $key),*))
        }

        $crate::__methods!(@of $a ($($name: $ty in $key),*) $row $lookup $($view)?);
    };
    (@of $a:lifetime () $($unused:tt)*) => {};
    (
        @of $a:lifetime
        ($first:ident: $first_ty:tt in $first_key:path $(, $name:ident: $ty:tt in $key:path)*)
        $row:tt $lookup:ident $($view:path)?
    ) => {
        /// The other columns of the facts that have this first one.
        #[inline]
        pub fn of(
            self,
            $first: $crate::__column!(type $first_ty),
        ) -> ::core::result::Result<
            $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)>,
            $crate::Error,
        > {
            #[allow(unused_mut)]
            let mut __visit = __Source::into_visit(self.0.0)?;
            let $first = $crate::__methods!(@$lookup __visit $first_key, $first);
            __Visit::query(
                __visit,
                self.0.1,
                $crate::__methods!(@view $($view)?),
                $first,
                $crate::__methods!(@decode $row $($name: $ty in $key),*),
            )
        }
    };
    (@view) => { ::core::option::Option::None };
    (@view $view:path) => { ::core::option::Option::Some($view) };
    (@find $visit:ident $key:path, $name:ident) => { $key.find(__Visit::frames(&$visit), &$name)? };
    (@intern $visit:ident $key:path, $name:ident) => {
        $key.intern(__Visit::engine(&mut $visit).frames_mut(), &$name)?
    };
    (@decode $row:tt $($name:ident: $ty:tt in $key:path),*) => {
        |__decoder, __row| {
            #[allow(unused_variables, reason = "`of` leaves out the first column")]
            let $row = $crate::__private::array(__row);
            ($($crate::__column!(get $ty __decoder $key, $name)),*)
        }
    };

    (
        @socratic $a:lifetime ($($first:ident: $ty:tt in $key:path $(, $($others:tt)*)?)?)
        $row:tt $lookup:ident
    ) => {
        /// Runs the queries after which this slot is complete, and lists those that helped.
        #[inline]
        pub fn socratic(
            &mut self,
            $($first: $crate::__column!(type $ty))?
        ) -> ::core::result::Result<::std::vec::Vec<$crate::Preliminary>, $crate::Error> {
            let mut __visit = __Source::visit(&mut self.0.0)?;
            __Visit::prepare_to_complete(&mut __visit, self.0.1);
            // A relation without columns has the root frame's slot alone.
            let __frame = 0;
            $(let __frame = $crate::__methods!(@$lookup __visit $key, $first);)?
            __Visit::socratic(__visit, self.0.1, __frame)
        }
    };

    (@changes $a:lifetime ($($name:ident: $ty:tt in $key:path),*) $row:tt) => {
        /// The facts that the last transaction added. An update outside one is one of its own.
        #[inline]
        pub fn added(self) -> $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)> {
            let __facts = $crate::__private::changes(self.0.0, self.0.1, true);
            $crate::Rows::new(__facts, $crate::__methods!(@decode $row $($name: $ty in $key),*))
        }

        /// The facts that the last transaction removed. An update outside one is one of its own.
        #[inline]
        pub fn removed(self) -> $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)> {
            let __facts = $crate::__private::changes(self.0.0, self.0.1, false);
            $crate::Rows::new(__facts, $crate::__methods!(@decode $row $($name: $ty in $key),*))
        }
    };

    // With `for`, a column that cannot be sent to another thread is an error only where one subscribes.
    (@feeds ($($name:ident: $ty:tt in $key:path),*) $row:tt $($view:path)?) => {
        /// A feed of every fact that follows now, and then of what each commit adds and removes.
        #[inline]
        pub fn subscribe(
            &mut self,
        ) -> ::core::result::Result<$crate::Feed<($($crate::__column!(sent $ty)),*)>, $crate::Error>
        where
            for<'__x> ($($crate::__column!(sent $ty)),*):
                ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync,
        {
            let __view = $crate::__methods!(@view $($view)?);
            let __decode = $crate::__methods!(@to_send $row $($name: $ty in $key),*);
            let __whole = ::core::option::Option::None;
            $crate::__private::subscribe(self.0.ready()?, self.1, __view, __whole, __decode)
        }

        $crate::__methods!(@feed_of ($($name: $ty in $key),*) $row $($view)?);
    };
    (@feed_of () $row:tt) => {};
    (
        @feed_of ($first:ident: $first_ty:tt in $first_key:path $(, $name:ident: $ty:tt in $key:path)*)
        $row:tt $($view:path)?
    ) => {
        /// The same for the facts that have this first column, as rows of the others.
        #[inline]
        pub fn subscribe_of(
            &mut self,
            $first: $crate::__column!(type $first_ty),
        ) -> ::core::result::Result<$crate::Feed<($($crate::__column!(sent $ty)),*)>, $crate::Error>
        where
            for<'__x> ($($crate::__column!(sent $ty)),*):
                ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync,
        {
            let (__engine, __view) = (self.0.ready()?, $crate::__methods!(@view $($view)?));
            let __frame = $first_key.intern(__engine.frames_mut(), &$first)?.into();
            let __decode = $crate::__methods!(@to_send $row $($name: $ty in $key),*);
            $crate::__private::subscribe(__engine, self.1, __view, __frame, __decode)
        }
    };
    (@to_send $row:tt $($name:ident: $ty:tt in $key:path),*) => {
        |__frames: &$crate::__private::Frames, __row: &[$crate::__private::Frame]| {
            #[allow(unused_variables, reason = "`subscribe_of` leaves out the first column")]
            let $row = $crate::__private::array(__row);
            ($($crate::__column!(send $ty $key.get(__frames, $name))),*)
        }
    };

    (@reasoning $a:lifetime $columns:tt $row:tt) => {
        /// The classical negation of this relation, with the same methods.
        #[allow(clippy::should_implement_trait)]
        pub fn not(self) -> Self {
            let __opposite = $crate::__private::reason::opposite(__Source::engine(&self.0.0), self.0.1);
            Self::__new(self.0.0, __opposite)
        }

        $crate::__methods! { @about_a_fact $columns $row
            /// Whether a fact follows, or its opposite, or neither.
            fn ask() -> $crate::Truth = truth
        }
        $crate::__methods! { @about_a_fact $columns $row
            /// A proof of a fact, if it follows.
            fn why() -> ::core::option::Option<$crate::Proof> = why
        }
        $crate::__methods! { @about_a_fact $columns $row
            /// The step at which each rule for a fact stops, unless it follows.
            fn why_not() -> ::core::option::Option<$crate::WhyNot> = why_not
        }
    };
    (@assuming $a:lifetime $columns:tt $row:tt) => {
        $crate::__methods! { @about_a_fact $columns $row
            /// Opens a level with this fact in it, and says whether it stands. If not, it is refuted.
            fn assume() -> ::core::primitive::bool = assume
        }
        $crate::__methods! { @about_a_fact $columns $row
            /// Decides a fact by contradiction, with at most `depth` assumptions nested.
            fn prove(depth: ::core::primitive::usize) -> $crate::Verdict = prove
        }
    };
    (
        @about_a_fact ($($name:ident: $ty:tt in $key:path),*) $row:tt
        #[$doc:meta]
        fn $method:ident($($extra:ident: $extra_ty:ty)?) -> $answer:ty = $operation:ident
    ) => {
        #[$doc]
        pub fn $method(
            &mut self,
            $($name: $crate::__column!(type $ty),)*
            $($extra: $extra_ty)?
        ) -> ::core::result::Result<$answer, $crate::Error> {
            let mut __visit = __Source::visit(&mut self.0.0)?;
            let __engine = __Visit::engine(&mut __visit);
            $(let $name = $key.intern(__engine.frames_mut(), &$name)?;)*
            $crate::__private::reason::$operation(__engine, self.0.1, &$row $(, $extra)?)
        }
    };
}

/// How a `Symbol` column differs from the others: the `type` that callers pass and get, the `item`
/// that `extend` takes, how to `borrow` that, how to `get` the value of a frame, and the type that a
/// feed is `sent` and how to `send` it.
#[doc(hidden)]
#[macro_export]
macro_rules! __column {
    (type Symbol $($a:lifetime)?) => { &$($a)? ::core::primitive::str };
    (type ($ty:ty) $($a:lifetime)?) => { $ty };
    (type $ty:ident $($a:lifetime)?) => { $ty };
    (item Symbol) => { impl ::core::convert::AsRef<::core::primitive::str> };
    (item $ty:tt) => { $crate::__column!(type $ty) };
    (sent Symbol) => { ::std::string::String };
    (sent $ty:tt) => { $crate::__column!(type $ty) };
    (send Symbol $value:expr) => { <::std::string::String as ::core::convert::From<_>>::from($value) };
    (send $ty:tt $value:expr) => { $value };
    (borrow Symbol $item:ident) => { ::core::convert::AsRef::as_ref(&$item) };
    (borrow $ty:tt $item:ident) => { &$item };
    (get Symbol $decoder:ident $key:path, $frame:ident) => { $decoder.text($key, $frame) };
    (get $ty:tt $decoder:ident $key:path, $frame:ident) => { $key.get($decoder.frames, $frame) };
}
