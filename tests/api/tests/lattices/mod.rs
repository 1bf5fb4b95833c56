//! Lattices and the aggregates that see all their values.

mod aggregates;
mod cases;
mod naive;
mod random;
