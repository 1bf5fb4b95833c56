//! What the readers of one snapshot share: a pool of private bases in which their rules run, and the
//! symbols that those rules have made.

mod decoder;
mod pool;
mod shelf;

pub use decoder::{Decoder, Texts};
pub use pool::Pool;
