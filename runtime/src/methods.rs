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

/// Implements groups of methods for a handle, a tuple struct of an `&mut Engine` and a relation.
///
/// ```text
/// methods! {
///     FamilyAgeRelation(who: Symbol in PEOPLE, years: u8 in YEARS) has updates, queries(find)
/// }
/// ```
///
/// A column has a name, a type (in parentheses unless it is one word) and its domain's key. An
/// inverse view follows its columns with `as [years, who]`, the order in which they are stored.
///
/// | Group | Methods |
/// |---|---|
/// | `updates` | `assert`, `retract`, `extend` |
/// | `queries(lookup)`, or `queries(lookup, VIEW)` | `holds`, `scan`, `of` |
/// | `socratic(lookup)` | `socratic` |
/// | `changes` | `added`, `removed` |
/// | `reasoning` | `not`, `ask`, `assume`, `prove`, `why`, `why_not` |
///
/// `lookup` is the key's `find`, or its `intern` if rules can answer for a value that is in no fact.
#[doc(hidden)]
#[macro_export]
macro_rules! __methods {
    ($handle:ident ($($name:ident: $ty:tt in $key:path),*) has $($groups:tt)*) => {
        $crate::__methods!($handle ($($name: $ty in $key),*) as [$($name),*] has $($groups)*);
    };
    (
        $handle:ident $columns:tt as $row:tt
        has $($group:ident $(($($option:tt)*))?),*
    ) => {
        const _: () = {
            #[allow(unused_imports)]
            use $crate::__private::{parameter as depth, parameter as rows};
            const _: () = {
                $crate::__methods!(@parameters $row);
                #[allow(dead_code, reason = "few programs call every method")]
                #[allow(clippy::too_many_arguments, clippy::type_complexity, clippy::unused_unit)]
                impl<'a> $handle<'a> {
                    $($crate::__methods!(@$group 'a $columns $row $($($option)*)?);)*
                }
            };
        };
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
            let __engine = self.0.ready_to_update()?;
            $(let $name = $key.intern(__engine.frames_mut(), &$name)?;)*
            ::core::result::Result::Ok(__engine.assert(self.1, &$row)?)
        }

        /// Retracts a fact, and says whether it was asserted.
        #[inline]
        pub fn retract(
            &mut self,
            $($name: $crate::__column!(type $ty)),*
        ) -> ::core::result::Result<::core::primitive::bool, $crate::Error> {
            let __engine = self.0.start_update();
            $(let $name = $key.find(__engine.frames(), &$name)?;)*
            ::core::result::Result::Ok(__engine.retract(self.1, &$row)?)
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
            let __engine = self.0.start();
            let (mut __cells, mut __count) = (::std::vec::Vec::new(), 0);
            for ($($name),*) in rows {
                $(let $name = $crate::__column!(borrow $ty $name);)*
                $(let $name = $key.intern(__engine.frames_mut(), $name)?;)*
                __cells.extend_from_slice(&$row);
                __count += 1;
            }
            ::core::result::Result::Ok(__engine.extend(self.1, __cells, __count)?)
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
            let __engine = self.0.ready()?;
            $(let $name = $key.$lookup(__engine.frames_mut(), &$name)?;)*
            ::core::result::Result::Ok(__engine.holds(self.1, &$row)?)
        }

        /// Every fact that follows. This costs the whole relation.
        #[inline]
        pub fn scan(
            self,
        ) -> ::core::result::Result<
            $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)>,
            $crate::Error,
        > {
            let __facts = self.0.ready()?.scan(self.1)?;
            ::core::result::Result::Ok($crate::__methods!(@rows __facts $row $($name in $key),*))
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
            let __engine = self.0.ready()?;
            let $first = $first_key.$lookup(__engine.frames_mut(), &$first)?;
            let __facts = __engine.query(self.1, $crate::__methods!(@view $($view)?), $first)?;
            ::core::result::Result::Ok($crate::__methods!(@rows __facts $row $($name in $key),*))
        }
    };
    (@view) => { ::core::option::Option::None };
    (@view $view:path) => { ::core::option::Option::Some($view) };
    (@rows $facts:ident $row:tt $($name:ident in $key:path),*) => {
        $crate::Rows::new($facts, |__frames, __row| {
            #[allow(unused_variables, reason = "`of` leaves out the first column")]
            let $row = $crate::__private::array(__row);
            ($($key.get(__frames, $name)),*)
        })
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
            let __engine = self.0.ready()?;
            // A relation without columns has the root frame's slot alone.
            let __frame = 0;
            $(let __frame = $key.$lookup(__engine.frames_mut(), &$first)?;)?
            $crate::__private::socratic(__engine, self.1, __frame)
        }
    };

    (@changes $a:lifetime ($($name:ident: $ty:tt in $key:path),*) $row:tt) => {
        /// The facts that the last transaction added. An update outside one is one of its own.
        #[inline]
        pub fn added(self) -> $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)> {
            let __facts = $crate::__private::changes(self.0, self.1, true);
            $crate::__methods!(@rows __facts $row $($name in $key),*)
        }

        /// The facts that the last transaction removed. An update outside one is one of its own.
        #[inline]
        pub fn removed(self) -> $crate::Rows<$a, ($($crate::__column!(type $ty $a)),*)> {
            let __facts = $crate::__private::changes(self.0, self.1, false);
            $crate::__methods!(@rows __facts $row $($name in $key),*)
        }
    };

    (@reasoning $a:lifetime $columns:tt $row:tt) => {
        /// The classical negation of this relation, with the same methods.
        #[allow(clippy::should_implement_trait)]
        pub fn not(self) -> Self {
            let __opposite = $crate::__private::reason::opposite(self.0, self.1);
            Self(self.0, __opposite)
        }

        $crate::__methods! { @about_a_fact $columns $row
            /// Whether a fact follows, or its opposite, or neither.
            fn ask() -> $crate::Truth = truth
        }
        $crate::__methods! { @about_a_fact $columns $row
            /// Opens a level with this fact in it, and says whether it stands. If not, it is refuted.
            fn assume() -> ::core::primitive::bool = assume
        }
        $crate::__methods! { @about_a_fact $columns $row
            /// Decides a fact by contradiction, with at most `depth` assumptions nested.
            fn prove(depth: ::core::primitive::usize) -> $crate::Verdict = prove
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
            let __engine = self.0.ready()?;
            $(let $name = $key.intern(__engine.frames_mut(), &$name)?;)*
            $crate::__private::reason::$operation(__engine, self.1, &$row $(, $extra)?)
        }
    };
}

/// How a `Symbol` column differs from the others: the `type` that callers pass and get, the `item`
/// that `extend` takes, and how to `borrow` that.
#[doc(hidden)]
#[macro_export]
macro_rules! __column {
    (type Symbol $($a:lifetime)?) => { &$($a)? ::core::primitive::str };
    (type ($ty:ty) $($a:lifetime)?) => { $ty };
    (type $ty:ident $($a:lifetime)?) => { $ty };
    (item Symbol) => { impl ::core::convert::AsRef<::core::primitive::str> };
    (item $ty:tt) => { $crate::__column!(type $ty) };
    (borrow Symbol $item:ident) => { ::core::convert::AsRef::as_ref(&$item) };
    (borrow $ty:tt $item:ident) => { &$item };
}
