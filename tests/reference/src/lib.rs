//! Random programs, and the naive evaluator that says what they mean.

pub mod clauses;
pub mod generate;
pub mod mixed;
pub mod model;
pub mod print;
pub mod tree;
pub mod value;
