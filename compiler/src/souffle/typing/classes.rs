//! Groups of expressions that must have the same type, and the types left for each.

use crate::diagnostic::{Code, Diagnostic};
use crate::souffle::schema::Primitive;
use crate::souffle::{Fault, Result};
use crate::source::Location;

/// Which of `number`, `unsigned`, `float` and `symbol` are still possible.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Choice(u8);

impl Choice {
    pub const ANY: Self = Self(0b1111);
    pub const NUMERIC: Self = Self::ANY.without(Primitive::Symbol);
    pub const INTEGER: Self = Self::NUMERIC.without(Primitive::Float);
    pub const SIGNED: Self = Self::NUMERIC.without(Primitive::Unsigned);

    pub const fn only(ty: Primitive) -> Self {
        Self(1 << ty as u8)
    }

    const fn without(self, ty: Primitive) -> Self {
        Self(self.0 & !Self::only(ty).0)
    }

    fn types(self) -> impl Iterator<Item = Primitive> {
        Primitive::ALL.into_iter().filter(move |&ty| self.0 & Self::only(ty).0 != 0)
    }

    fn describe(self) -> String {
        match self {
            Self::NUMERIC => "a numeric type".into(),
            _ => self.types().map(|ty| format!("`{}`", ty.name())).collect::<Vec<_>>().join(" or "),
        }
    }
}

pub type Class = usize;

enum Entry {
    /// With the place that last narrowed the choice.
    Open(Choice, Option<Location>),
    Merged(Class),
}

#[derive(Default)]
pub struct Classes(Vec<Entry>);

impl Classes {
    pub fn add(&mut self, choice: Choice) -> Class {
        self.0.push(Entry::Open(choice, None));
        self.0.len() - 1
    }

    fn root(&self, mut class: Class) -> (Class, Choice, Option<&Location>) {
        loop {
            match &self.0[class] {
                Entry::Open(choice, reason) => return (class, *choice, reason.as_ref()),
                Entry::Merged(other) => class = *other,
            }
        }
    }

    /// The type that the class has, or gets if nothing more is said about it.
    pub fn ty(&self, class: Class) -> Primitive {
        self.root(class).1.types().next().unwrap_or(Primitive::Number)
    }

    /// The expression `at`, which belongs to `class`, has one of the types `found`.
    pub fn narrow(&mut self, class: Class, found: Choice, at: &Location) -> Result<()> {
        let (root, expected, _) = self.root(class);
        let common = Self::common(expected, found, at).map_err(Fault::New)?;
        if common != expected {
            self.0[root] = Entry::Open(common, Some(at.clone()));
        }
        Ok(())
    }

    /// The variable `at`, whose class is `variable`, stands in a place of class `place`.
    pub fn merge(&mut self, place: Class, variable: Class, at: &Location) -> Result<()> {
        let (place, expected, _) = self.root(place);
        let (variable, found, reason) = self.root(variable);
        let common = Self::common(expected, found, at).map_err(|error| match reason {
            Some(reason) => error.label(reason, format!("this makes it {}", found.describe())),
            None => *error,
        })?;
        let reason = if common == found { reason } else { Some(at) }.cloned();
        self.0[place] = Entry::Merged(variable);
        self.0[variable] = Entry::Open(common, reason);
        Ok(())
    }

    fn common(
        expected: Choice,
        found: Choice,
        at: &Location,
    ) -> std::result::Result<Choice, Box<Diagnostic>> {
        if expected.0 & found.0 == 0 {
            let message = format!("expected {}, found {}", expected.describe(), found.describe());
            return Err(Box::new(Diagnostic::new(Code::Type, at, message)));
        }
        Ok(Choice(expected.0 & found.0))
    }
}
