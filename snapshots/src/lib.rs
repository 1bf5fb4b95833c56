//! What the tests of allog share.
