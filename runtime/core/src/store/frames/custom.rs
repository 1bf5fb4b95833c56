//! Domains of the user's own types. They stay behind trait objects, so that the engine is not generic.

use std::any::Any;
use std::cmp::Ordering;

use crate::Frame;

/// The values of one such type. It can be downcast through [`Any`].
pub trait AnyValues: Any {
    /// No frame has this number or a higher one.
    fn end(&self) -> usize;
    /// The number of frames in use.
    fn in_use(&self) -> usize;
    /// The value of a frame.
    fn any(&self, frame: Frame) -> &dyn Any;
    /// The frame of a value, new if need be, unless it has another type.
    fn intern_any(&mut self, value: &dyn Any) -> Option<Frame>;
    /// A value as `Debug` writes it, or else `_`.
    fn show(&self, frame: Frame) -> String;
    /// The order of two values, in an executable. Free frames come first.
    fn compare(&self, left: Frame, right: Frame) -> Ordering;
    /// What the parts beside the core know of its type.
    fn annex(&self) -> &dyn Any {
        &()
    }
    /// Frees the frames that are not marked.
    fn sweep(&mut self, marked: &[bool]);
    /// [Settles](crate::store::slots::layers::settle) its layers, if it has any.
    fn settle(&mut self) {}
}

/// All such domains of a base, as nested pairs that end in `()`.
pub trait CustomDomains: 'static {
    /// The domain at a position.
    fn domain(&self, number: usize) -> &dyn AnyValues;
    /// The same, for changing.
    fn domain_mut(&mut self, number: usize) -> &mut dyn AnyValues;
    /// The number of frames in use.
    fn frames_in_use(&self) -> usize;
}

impl CustomDomains for () {
    fn domain(&self, _: usize) -> &dyn AnyValues {
        unreachable!("the schema names a domain that the base lacks")
    }

    fn domain_mut(&mut self, _: usize) -> &mut dyn AnyValues {
        unreachable!("the schema names a domain that the base lacks")
    }

    fn frames_in_use(&self) -> usize {
        0
    }
}

impl<First: AnyValues, Rest: CustomDomains> CustomDomains for (First, Rest) {
    fn domain(&self, number: usize) -> &dyn AnyValues {
        if number == 0 { &self.0 } else { self.1.domain(number - 1) }
    }

    fn domain_mut(&mut self, number: usize) -> &mut dyn AnyValues {
        if number == 0 { &mut self.0 } else { self.1.domain_mut(number - 1) }
    }

    fn frames_in_use(&self) -> usize {
        self.0.in_use() + self.1.frames_in_use()
    }
}
