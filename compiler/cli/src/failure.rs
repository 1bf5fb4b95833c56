//! Why a command stops, which `main` turns into a message and an exit status.
//!
//! A fault that has been shown already must be [`Failure::Reported`], or it is shown twice.

use std::fmt::Display;

pub type Result<T = ()> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The user has been told, and only the exit status is left to give.
    Reported(u8),
    /// To be shown after `error: `, with exit status 1.
    Message(String),
    /// The same with exit status 2, for arguments that make no sense together.
    Usage(String),
}

impl Failure {
    /// The program has errors, and they have been shown.
    pub const PROGRAM: Self = Self::Reported(1);
}

pub trait Context<T> {
    /// Puts what was being attempted before the cause.
    fn context<S: Display>(self, attempt: impl FnOnce() -> S) -> Result<T>;
}

impl<T, E: Display> Context<T> for std::result::Result<T, E> {
    fn context<S: Display>(self, attempt: impl FnOnce() -> S) -> Result<T> {
        self.map_err(|cause| Failure::Message(format!("{}: {cause}", attempt())))
    }
}
