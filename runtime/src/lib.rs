//! The runtime of allog.
