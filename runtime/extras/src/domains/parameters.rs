//! The values that a base is given when it is made.
//!
//! They are kept as one more domain of the user's types, after the others and without frames. So
//! they go wherever the base goes, and have their say in whether it is `Send`.

use std::any::Any;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::sync::Arc;

use allog_core::Frame;
use allog_core::store::frames::{AnyValues, Frames};

/// The struct `T` of all parameters, which the clones of a base share.
pub struct Parameters<T>(Arc<T>);

impl<T> Parameters<T> {
    /// Takes them over.
    pub fn new(values: T) -> Self {
        Self(Arc::new(values))
    }
}

impl<T> Clone for Parameters<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: 'static> AnyValues for Parameters<T> {
    fn end(&self) -> usize {
        0
    }

    fn in_use(&self) -> usize {
        0
    }

    fn any(&self, _: Frame) -> &dyn Any {
        unreachable!("it has no frames")
    }

    fn intern_any(&mut self, _: &dyn Any) -> Option<Frame> {
        None
    }

    fn show(&self, _: Frame) -> String {
        unreachable!("it has no frames")
    }

    fn compare(&self, _: Frame, _: Frame) -> Ordering {
        unreachable!("it has no frames")
    }

    fn sweep(&mut self, _: &[bool]) {}
}

/// Finds the [`Parameters`] of a base, by their number among its domains.
pub struct ParametersKey<T>(usize, PhantomData<fn() -> T>);

impl<T: 'static> ParametersKey<T> {
    /// The key for this number.
    pub const fn new(number: usize) -> Self {
        Self(number, PhantomData)
    }

    /// The result borrows nothing, so a rule can make frames while it goes through a table.
    pub fn get(self, frames: &Frames) -> Arc<T> {
        let values: &dyn Any = frames.values(self.0);
        Arc::clone(&values.downcast_ref::<Parameters<T>>().expect("they have this type").0)
    }
}
