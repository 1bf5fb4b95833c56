//! The procedural macro behind `allog::rules!`.
